"""Reading and writing a Calc document's cells, and changing how they are shown."""

from __future__ import annotations

from itertools import groupby
from typing import Any

_CONTENTS = 1 | 2 | 4 | 16  # numbers, dates, text and formulas, but not formats
_POINT = 2540 / 72  # Calc measures in hundredths of a millimetre


def read_cells(sheet: Any) -> list[list[Any]]:
    """Read a sheet from A1 to its last used cell. Errors are read as text, as UNO's None would look blank."""

    def value_of(cell: Any, row: int, column: int) -> Any:
        if cell is None:
            return sheet.getCellByPosition(column, row).getString()
        return None if cell == "" else cell

    rows = _used(sheet, 0).getDataArray()
    return [[value_of(cell, i, j) for j, cell in enumerate(row)] for i, row in enumerate(rows)]


def write_cells(sheet: Any, row: int, column: int, cells: list[list[Any]], clear: bool) -> None:
    """Write cells from a row and column counted from 1. Text stays text; a formula comes as {'formula': text}."""
    top = row - 1
    left = column - 1
    if clear:
        _used(sheet, top).clearContents(_CONTENTS)
    if not cells:
        return
    values = tuple(tuple(as_cell(None if isinstance(cell, dict) else cell) for cell in each) for each in cells)
    area = sheet.getCellRangeByPosition(left, top, left + len(cells[0]) - 1, top + len(cells) - 1)
    area.setDataArray(values)
    for i, each in enumerate(cells):
        for j, cell in enumerate(each):
            if isinstance(cell, dict):
                area.getCellByPosition(j, i).setFormula(cell["formula"])
        for is_empty, run in groupby(enumerate(each), lambda numbered: numbered[1] is None):
            if is_empty:  # or they would hold empty text
                columns = [j for j, _ in run]
                area.getCellRangeByPosition(columns[0], i, columns[-1], i).clearContents(_CONTENTS)


def display(document: Any, steps: list[list[Any]]) -> list[str]:
    """Carry out the worker's steps, and give the sheets on which any failed. One that fails stops no other."""
    failed = []
    for kind, name, *details in steps:
        try:
            _STEPS[kind](document, document.getSheets().getByName(name), *details)
        except Exception:
            failed.append(name)
    return failed


def _point_name(document: Any, sheet: Any, name: str, area: str) -> None:
    document.NamedRanges.getByName(name).setContent(sheet.getCellRangeByName(area).AbsoluteName)


def _size_rows(document: Any, sheet: Any, first: int, last: int, height: float) -> None:
    rows = sheet.getCellRangeByPosition(0, first - 1, 0, last - 1).getRows()
    rows.IsVisible = height > 0
    if height > 0:
        rows.Height = round(height * _POINT)


def _show_columns(document: Any, sheet: Any, first: int, last: int, is_shown: int) -> None:
    sheet.getCellRangeByPosition(first - 1, 0, last - 1, 0).getColumns().IsVisible = bool(is_shown)


def _show_sheet(document: Any, sheet: Any, is_shown: int) -> None:
    if sheet.IsVisible != bool(is_shown):
        sheet.IsVisible = bool(is_shown)
    if sheet.IsVisible != bool(is_shown):  # Calc says nothing if the document's structure is protected
        raise PermissionError(sheet.Name)


def _bring_to_front(document: Any, sheet: Any) -> None:
    _show_sheet(document, sheet, 1)
    view = document.getCurrentController()
    view.setActiveSheet(sheet)
    if not view.hasFrozenPanes():
        view.setFirstVisibleRow(0)


_STEPS: dict[str, Any] = {
    "name": _point_name,
    "rows": _size_rows,
    "columns": _show_columns,
    "sheet": _show_sheet,
    "front": _bring_to_front,
}


def as_cell(value: Any) -> Any:
    """Convert a value to text or a float, the only types that Calc accepts."""
    if value is None:
        return ""
    return value if isinstance(value, str) else float(value)


def _used(sheet: Any, top: int) -> Any:
    cursor = sheet.createCursor()
    cursor.gotoEndOfUsedArea(False)
    end = cursor.getRangeAddress()
    return sheet.getCellRangeByPosition(0, top, end.EndColumn, max(end.EndRow, top))
