"""A workbook that was saved by a release still runs, and gives the figures that it was saved with."""

import pytest
from pytest import approx

from mortxl.worksheet.templates.saved_books import run_workbook
from tests.marks import slow
from tests.worksheet.books import FIXTURES, table


def nearly(cell):
    """The last digits of a fit differ between machines."""
    return approx(cell, rel=1e-5, abs=1e-6) if isinstance(cell, float) else cell


@pytest.mark.parametrize(
    ("kind", "sheets"),
    [
        ("pricing", ["Prices", "Forecast"]),
        slow("portfolio", ["Valuation", "Risk"]),
        slow("experience", ["Recommendation", "Actual to expected"]),
        slow("valuation", ["Results", "Sensitivities", "Risk", "Member values"]),
    ],
)
def test_format_3(kind, sheets, tmp_path):
    saved = FIXTURES / f"format-3-{kind}.xlsm"
    run_workbook(saved, out := tmp_path / "out.xlsm")
    for sheet in sheets:
        then, now = table(saved, sheet), table(out, sheet)
        assert len(then) > 2
        now = [row for row in now if not str(row[0]).startswith("fixed increases")]  # which came later
        then, now = ([row for row in rows if any(cell is not None for cell in row)] for rows in (then, now))
        assert now == [tuple(map(nearly, row)) for row in then]
