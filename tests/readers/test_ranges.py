"""Worksheet ranges, in which every number is a float."""

import re

import pytest

import mortxl as mx
from mortxl.readers.formats.grid import Grid
from mortxl.readers.reading import scale_from_cells, table_from_counts, table_from_rates


def matrix(corner, *values):
    return [[corner, 2000.0, 2001.0], [60.0, *values[:2]], [61.0, *values[2:]]]


@pytest.mark.parametrize("corner", [None, "", "Age", "Age \\ Year", "Year", "anything at all"])
def test_counts_with_any_corner_and_a_margin(corner):
    deaths = [[None] * 5, *([None, *row, ""] for row in matrix(corner, 61.0, 62.0, 63.0, 64.0)), [None] * 5]
    table = table_from_counts(Grid(deaths), Grid(matrix(corner, 2000.0, 2001.0, 2002.0, 2003.0)), "Fund")
    assert (table.name, table.ages, table.years, table.m.loc[61, 2000]) == ("Fund", (60, 61), (2000, 2001), 63 / 2002)


@pytest.mark.parametrize("error", ["#N/A", "#SPILL!"])
def test_an_error_cell_is_named(error):
    deaths = Grid(matrix("Age", 1.0, 2.0, 3.0, error), "sheet Deaths", first_row=5, first_column=26)
    with pytest.raises(mx.MortxlError, match=re.escape(f"sheet Deaths, cell AB7 (age 61 in 2001) holds '{error}'")):
        table_from_counts(deaths, Grid(matrix("Age", *[99.0] * 4)))


@pytest.mark.parametrize(
    ("corner", "measure", "held"), [("m", "q", "m"), ("q", "m", "q"), ("Age", "m", "m"), ("", "q", "q")]
)
def test_the_corner_outranks_the_measure(corner, measure, held):
    table = table_from_rates(Grid(matrix(corner, 0.1, 0.2, 0.3, 0.4)), measure)
    assert getattr(table, held).loc[61, 2001] == 0.4


@pytest.mark.parametrize(
    "top",
    [[], [["x", "qx"]], [["Age", "Rate"]], [["PMA 2000 table", None]], [["q", "all years"]], [["Age", "GAM 1983"]]],
)
def test_two_columns_are_a_static_table(top):
    table = table_from_rates(Grid([*top, [0.0, 0.1], [1.0, 0.2], [2.0, 1.0]]))
    assert (table.ages, table.years, table.q.iloc[:, 0].tolist()) == ((0, 1, 2), (), [0.1, 0.2, 1.0])


@pytest.mark.parametrize(
    "rows",
    [[[0.1, 0.2], [0.3, 0.4]], [[60.0, 0.1, 0.2], [61.0, 0.3, 0.4]], [[2000.0, 2001.0], [0.1, 0.2]], [[None]], []],
)
def test_a_range_without_its_headings_is_refused(rows):
    with pytest.raises(mx.MortxlError):
        table_from_rates(Grid(rows))


def test_scale():
    scale = scale_from_cells(Grid([[60.0, -0.01], [61.0, 0.02]]))
    assert (scale.years, scale.rates.iloc[:, 0].tolist(), scale.values.flags.writeable) == ((), [-0.01, 0.02], False)
