"""From what a spreadsheet hands over to plain cells, and from ranges of arguments to a grid of results."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import Grid, day_zero_of

Rows = Sequence[Sequence[Any]]
ERRORS = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2050: "#CALC!",
}
_COM_ERROR = -2146828288
"""COM hands an error cell over as this plus Excel's number for it. Real numbers always come as floats."""
_OMITTED = -2147352572
_ROWS_OF_A_SHEET = (2**16, 2**20, 2**24)
"""The number of rows on a sheet in an .xls file, in most workbooks, and in Calc's very large sheets."""


def error_text(number: int) -> str:
    """Return the text of an Excel error number, such as '#N/A' for 2042."""
    return ERRORS.get(number, f"#ERROR {number}")


def cell_of(value: Any) -> Any:
    """Convert a value to a plain cell: None for a blank or an omitted argument, and text for an error."""
    is_com_code = type(value) is int and -(2**31) <= value < -(2**30)
    if is_com_code:
        return None if value == _OMITTED else error_text(value - _COM_ERROR)
    if isinstance(value, str) and not value.strip():
        return None
    return value


def is_blank(rows: Rows) -> bool:
    """Whether no cell holds anything."""
    return all(cell_of(cell) is None for row in rows for cell in row)


def is_one_cell(rows: Rows) -> bool:
    """Whether the rows hold a single cell rather than a range."""
    return len(rows) == 1 and len(rows[0]) == 1


def as_rows(value: Any) -> Rows:
    """Return one cell, one row or a range as a list of rows, without changing the cells."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if value and isinstance(value[0], list | tuple):
        return value
    return [value]


def cut_whole_columns(values: Sequence[Any]) -> list[Any]:
    """A function's arguments, with any whole columns ended at the last row that one of them uses.

    They stay equally long, and keep two rows, because a single cell would stand for every life.
    """

    def is_whole(value: Any) -> bool:
        return isinstance(value, list | tuple) and len(value) in _ROWS_OF_A_SHEET

    height = max([2, *(_rows_used(value) for value in values if is_whole(value))])
    return [value[:height] if is_whole(value) else value for value in values]


def _rows_used(rows: Rows) -> int:
    used = len(rows)
    if is_blank(as_rows(rows[-1])):
        while used and rows[used - 1] == rows[-1]:
            used -= 1
    return used


def clean(rows: Rows) -> list[list[Any]]:
    """Convert rows to plain cells, in which a blank is None and an error is text."""
    return [[cell if type(cell) is float else cell_of(cell) for cell in row] for row in rows]


def grid(name: str, rows: Rows) -> Grid:
    """Return an argument's cells as a grid. Only values arrive, so a message cannot give their true address."""
    return Grid(clean(rows), f"{name} (taking its first cell as A1)", day_zero=day_zero_of(rows))


def usable(name: str, rows: Rows) -> list[list[Any]]:
    """Convert rows to plain cells, and raise an error if any cell holds a spreadsheet error."""
    cells = clean(rows)
    for row in cells:
        for cell in row:
            if isinstance(cell, str) and cell.startswith("#"):
                raise MortxlError(f"{name} is the error {cell}. Correct the cell that it comes from.")
    return cells
