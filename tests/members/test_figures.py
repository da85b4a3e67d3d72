"""The quick reading of usual figures, against the careful reading of every cell and against the digits written."""

from decimal import Decimal
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortxl.base.notes import collect_notes
from mortxl.readers.formats.grid import Grid
from mortxl.readers.lists import cells
from mortxl.readers.lists.records import ListKind, read_records

PIECES = [
    *"0123456789",
    "00",
    "123",
    "999",
    *".,.,",
    *"$\u00a3\u20ac%-+e_' \n",
    "\u0663",
    "\uff11",
    "\u00b2",
    "nan",
    "inf",
]
NEARLY_FIGURES = st.lists(st.sampled_from(PIECES), max_size=7).map("".join)
FIGURES = st.from_regex(r"[$\u00a3\u20ac]?[0-9]{1,4}([.,][0-9]{3}){0,3}([.,][0-9]{0,24})?", fullmatch=True)
CELLS = FIGURES | NEARLY_FIGURES | st.none() | st.booleans() | st.floats()


def read(column, mark):
    """The amounts, the bad rows and the notes."""
    grid = Grid([["id", "amount"], *(["a", cell] for cell in column)], decimal=mark)
    with collect_notes() as notes:
        records = read_records(grid, ListKind(["id", "amount"], [["amount"]]))
        amounts = cells.money(records, "amount")
    return amounts, records.problems.by_row, notes


def assert_read_alike(column, mark):
    quick, *said_if_quick = read(column, mark)
    with patch.object(cells, "_usual_figures", lambda distinct, _mark: [np.nan] * len(distinct)):
        careful, *said_if_careful = read(column, mark)
    np.testing.assert_array_equal(quick, careful)
    assert said_if_quick == said_if_careful


@pytest.mark.parametrize("mark", [".", ",", None])
def test_the_quick_reading_changes_nothing_in_awkward_cells(mark):
    assert_read_alike(["9" * 400, "1,23", "0,123", "1.2.3", ".", "", "1_000", "1\n"], mark)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.lists(CELLS, min_size=1, max_size=8), st.sampled_from([".", ",", None]))
def test_the_quick_reading_changes_no_figure_refusal_or_note(column, mark):
    assert_read_alike(column, mark)


@pytest.mark.parametrize("mark", ".,")
@given(pence=st.integers(0, 10**11 - 1), form=st.sampled_from(["{:.2f}", "{:,.2f}", "\u00a3{:,.2f}", "${:.2f}"]))
def test_usual_amounts_need_no_careful_reading(mark, pence, form):
    pounds = Decimal(pence) / 100
    text = form.format(pounds)
    if mark == ",":
        text = text.translate(str.maketrans(".,", ",."))
    with patch.object(Grid, "number_in", side_effect=AssertionError):
        amounts, bad_rows, _ = read([text, ""], mark)
    np.testing.assert_array_equal(amounts, [float(pounds), np.nan])
    assert not bad_rows
