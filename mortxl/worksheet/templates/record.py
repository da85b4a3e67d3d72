"""The Record sheet: the inputs as they are now, beside those that made each output.

Plain formulas compare the two, so an output shows that it is out of date even with macros off.
"""

from collections.abc import Collection
from datetime import date, datetime, time
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

from mortxl.readers.formats.grid import is_number
from mortxl.reports.blocks import Cell, Formula
from mortxl.worksheet.cells import Rows, cell_of
from mortxl.worksheet.templates.contents import (
    IMPORTING,
    PREVIOUS,
    PREVIOUS_MEMBERS,
    PRODUCTS,
    TABLE_ROW,
    Template,
    setting_name,
)
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.settings import SETTINGS

NOT_RUN = "Not run yet."
CURRENT = "Up to date with the inputs."
CHANGED = "OUT OF DATE: the inputs have changed since. Run it again."
NOW_COLUMN = 2
EMPTY = "(empty)"
UNUSED = "(not used)"
_LETTERS = "fv"
"""The letters that the check sum looks for in text. They tell f from m, and advance from arrears."""
_WITH_DATES_AS_TEXT = ("Members", "Records", PREVIOUS, PREVIOUS_MEMBERS, PRODUCTS)
_DATE_LENGTH = 10
_DIGITS = "0123456789"


class Area(NamedTuple):
    """The part of an input sheet in which a figure's position is watched, as well as the total."""

    rows: int
    columns: int


_LISTS = {"Portfolio": Area(20_000, 16), "Members": Area(20_000, 26), "Yield curve": Area(2000, 4)}
_LISTS[PRODUCTS] = Area(40, 100)
_LISTS["Records"] = _LISTS[PREVIOUS_MEMBERS] = _LISTS["Members"]
_LISTS["Inflation curve"] = _LISTS["Yield curve"]


def _area(sheet: str) -> Area:
    return _LISTS.get(sheet, Area(160, 260))


def watched(template: Template) -> list[str]:
    """The settings that can change a result."""
    return [key for key in template.settings if key not in IMPORTING]


def labels(template: Template) -> list[str]:
    """Return the labels for column A of the Record sheet."""
    sums = []
    for sheet in template.inputs:
        sums += [f"{sheet}: total", f"{sheet}: check sum"]
        if sheet in _WITH_DATES_AS_TEXT:
            sums.append(f"{sheet}: digits in text")
    return [*(SETTINGS[key].label for key in watched(template)), *sums]


def now(inputs: Inputs) -> list[Formula]:
    """Return the live formulas for column B of the Record sheet, with their present values."""
    cells = [_setting_now(inputs, key) for key in watched(inputs.template)]
    for sheet in inputs.template.inputs:
        rows = [[_as_stored(cell, inputs.day_zero) for cell in row] for row in inputs.sheets[sheet]]
        cells.append(_total(sheet, rows))
        cells.append(check_sum(sheet, rows))
        if sheet in _WITH_DATES_AS_TEXT:
            cells.append(_digit_sum(sheet, rows))
    return cells


def _as_stored(cell: Any, day_zero: date) -> Any:
    """Return a cell's value as a formula sees it, so that a date is a number of days."""
    return to_excel(cell, datetime.combine(day_zero, time())) if isinstance(cell, date) else cell


def _setting_now(inputs: Inputs, key: str) -> Formula:
    name = setting_name(key)
    value = cell_of(_as_stored(inputs.written(key), inputs.day_zero))
    return Formula(f'IF(TRIM({name})="","{EMPTY}",{name})', EMPTY if value is None else value)


def _all_columns(sheet: str) -> str:
    return f"'{sheet}'!$A:$ZZ"


def _total(sheet: str, rows: Rows) -> Formula:
    total = sum(cell for row in rows for cell in row if is_number(cell))
    return Formula(f"SUM({_all_columns(sheet)})", total)


def check_sum(sheet: str, rows: Rows) -> Formula:
    """The sum of each cell's weight times (its row + the square root of its column), which changes if a cell moves."""
    height, width = _area(sheet)
    value = sum(
        _weight(cell) * (row + column**0.5)
        for row, cells in enumerate(rows[:height], 1)
        for column, cell in enumerate(cells[:width], 1)
    )
    # INDEX on whole columns keeps the area in place when a user deletes or inserts rows.
    columns = _all_columns(sheet)
    area = f"INDEX({columns},1,1):INDEX({columns},{height},{width})"
    place = f"(ROW({area})+SQRT(COLUMN({area})))"
    letters = "".join(f'+ISNUMBER(SEARCH("{letter}",{area}))' for letter in _LETTERS)
    of_numbers = f"SUMPRODUCT({area},{place})"
    of_texts = f"SUMPRODUCT(ISTEXT({area})*(LEN({area}){letters})*{place})"
    return Formula(f"{of_numbers}+{of_texts}", value)


def _digit_sum(sheet: str, rows: Rows) -> Formula:
    """Return a check sum of the digits that end each text, weighted by their places. It is slow to calculate, so it
    covers only the cells that are now filled.
    """
    filled = [
        (row, column, cell)
        for row, cells in enumerate(rows[: _area(sheet).rows], 1)
        for column, cell in enumerate(cells[: _area(sheet).columns], 1)
        if isinstance(cell, str) and cell
    ]
    value = 0.0
    for row, column, text in filled:
        for place, letter in enumerate(text.rjust(_DATE_LENGTH)[-_DATE_LENGTH:], 1):
            value += place**2 * ((_DIGITS + letter).index(letter) + 1) * (row + column**0.5)
    columns = _all_columns(sheet)
    height = max((row for row, _, _ in filled), default=1)
    width = max((column for _, column, _ in filled), default=1)
    area = f"INDEX({columns},1,1):INDEX({columns},{height},{width})"
    ending = f'RIGHT(REPT(" ",{_DATE_LENGTH})&{area},{_DATE_LENGTH})'
    letters = {place: f"MID({ending},{place},1)" for place in range(1, _DATE_LENGTH + 1)}
    digits = "+".join(f'{place**2}*FIND({letter},"{_DIGITS}"&{letter})' for place, letter in letters.items())
    return Formula(f'SUMPRODUCT(ISTEXT({area})*({area}<>"")*({digits})*(ROW({area})+SQRT(COLUMN({area}))))', value)


def _weight(cell: Any) -> float:
    """Return a cell's weight in a check sum: a number itself, or a text's length plus 1 for each of _LETTERS in it."""
    if isinstance(cell, str):
        return len(cell) + len(set(_LETTERS) & set(cell.lower()))
    return cell if is_number(cell) else 0


def then(template: Template, present: list[Formula], used: Collection[str]) -> list[Cell]:
    """An output's column: the present values of the settings that it `used`, and of the data."""
    column: list[Cell] = [cell.value for cell in present]
    for position, key in enumerate(watched(template)):
        if key not in used:
            column[position] = UNUSED
    return column


def column_of(template: Template, output: str) -> int:
    """An output's column, from 1."""
    return NOW_COLUMN + 1 + template.outputs.index(output)


def freshness(template: Template, output: str, value: str) -> Formula:
    """The line on an output sheet that says whether it is up to date."""
    setting_rows = range(TABLE_ROW + 1, TABLE_ROW + 1 + len(watched(template)))
    sum_rows = range(setting_rows.stop, TABLE_ROW + 1 + len(labels(template)))
    own_column = column_of(template, output)
    settings_now = _reference(NOW_COLUMN, setting_rows)
    settings_then = _reference(own_column, setting_rows)
    sums_now = _reference(NOW_COLUMN, sum_rows)
    sums_then = _reference(own_column, sum_rows)

    settings_changed = f'SUMPRODUCT(({settings_then}<>"{UNUSED}")*({settings_now}<>{settings_then}))'
    sums_changed = f"SUMPRODUCT(--(ABS({sums_now}-{sums_then})>0.00000000001*ABS({sums_then})))"
    verdict = f'IF(IFERROR({settings_changed}+{sums_changed},1)=0,"{CURRENT}","{CHANGED}")'
    return Formula(f'IF(COUNT({sums_then})=0,"{NOT_RUN}",{verdict})', value)


def _reference(column: int, rows: range) -> str:
    letter = get_column_letter(column)
    return f"Record!${letter}${rows[0]}:${letter}${rows[-1]}"
