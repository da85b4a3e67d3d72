"""What a workbook knows of whose data it holds, and how the Record sheet keeps that.

The rows are under the record of the inputs. A workbook that has none yet gets them when a button next succeeds.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from openpyxl.utils import get_column_letter

from mortxl.readers import sample
from mortxl.readers.formats.grid import is_number, tidy
from mortxl.reports.blocks import Cell, plain
from mortxl.tables.sexes import SEXES
from mortxl.tables.table import Table
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.contents import PASTE_ROW, REFERENCE, TABLE_ROW, Template, data_sheets
from mortxl.worksheet.templates.inputs import Inputs, Write

LANDMARK_COUNT = 9
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_FEWEST_COMPARED = 2
HEADINGS = ("Whose data are on", "Population", "Sex", "Known by q at")
_POPULATION_COLUMN = 2
_SEX_COLUMN = 3
_IMPORT_HEADINGS = ("Imported to", "From", "Check sum")
_ROWS_TO_IMPORTS = 6
"""The number of rows from the headings of the populations to those of the imports."""


def landmarks_of(table: Table) -> list[str]:
    """Return a few rates that identify a table, such as '70, 1990: 0.0412345'. Multiples of the golden ratio spread
    them over the ages and the years.
    """
    rates = list(_rates_by_place(table).items())
    if not rates:
        return []
    positions = {int(number * _GOLDEN_RATIO % 1 * len(rates)) for number in range(1, LANDMARK_COUNT + 1)}
    return [": ".join(rates[position]) for position in sorted(positions)]


def has_landmarks(table: Table, landmarks: Iterable[str]) -> bool:
    """Whether a table has enough of the landmarks' ages and years, and the same rate at most of them."""
    rates = _rates_by_place(table)
    same = 0
    compared = 0
    for landmark in landmarks:
        place, _, rate = landmark.partition(": ")
        if place in rates:
            compared += 1
            if rates[place] == rate:
                same += 1
    return compared >= _FEWEST_COMPARED and same > compared / 2


def _rates_by_place(table: Table) -> dict[str, str]:
    """Return q to six digits by age and year. Rates of 0 or 1 are left out, as any two populations may share them."""
    q = table.arrays.q
    years = table.years or ("any year",)
    cells = np.argwhere((q > 0) & (q < 1))
    return {f"{table.ages[row]}, {years[column]}": f"{q[row, column]:.6g}" for row, column in cells}


class Known(NamedTuple):
    """The population and the sex to which some figures belong. '' and None mean that they are not known."""

    population: str
    sex: str | None
    population_cell: str = ""
    """The cell of the Record sheet that names the population, if there is one."""
    sex_cell: str = ""


def heading_row(template: Template) -> int:
    """Return the row, counted from 1, of the populations' headings on the Record sheet."""
    return TABLE_ROW + len(record.labels(template)) + 2


def slots(template: Template) -> list[str | None]:
    """The `slot` of `data_sheets`, for each population that a template holds."""
    return [sex for sex in (None, "female", "male") if data_sheets(sex).deaths in template.inputs]


def remembering(template: Template, slot: str | None, table: Table) -> list[Write]:
    """The cells that record a table's name and sex, for as long as a slot holds its figures."""
    marks = landmarks_of(table)
    unused = [None] * (LANDMARK_COUNT - len(marks))
    row: list[Cell] = [data_sheets(slot).deaths, plain(table.name), table.sex, *marks, *unused]
    return [
        Write("Record", heading_row(template), 1, [list(HEADINGS)]),
        Write("Record", _row_of(template, slot), 1, [row]),
    ]


def last_held(inputs: Inputs, slot: str | None) -> Known | None:
    """Whose figures a slot held when a button last succeeded, whatever it holds now."""
    row = _row_of(inputs.template, slot)
    if _text_at(inputs, row, 1) != data_sheets(slot).deaths:
        return None
    return _known_from(inputs, (row, _POPULATION_COLUMN), (row, _SEX_COLUMN))


def was_held(inputs: Inputs, slot: str | None, table: Table) -> bool:
    """Whether a slot held this table's figures when a button last succeeded."""
    row = _row_of(inputs.template, slot)
    marks = [_text_at(inputs, row, _SEX_COLUMN + number) for number in range(1, LANDMARK_COUNT + 1)]
    return has_landmarks(table, marks)


def from_earlier_runs(inputs: Inputs, slot: str | None) -> Iterator[Known]:
    """What the settings said for each output that was made from exactly the figures that a slot holds now."""
    template = inputs.template
    rows = {label: row for row, label in enumerate(record.labels(template), TABLE_ROW + 1)}
    sheet = data_sheets(slot).deaths
    check_sum = record.check_sum(sheet, inputs.sheets[sheet]).value
    for output in template.outputs:
        column = record.column_of(template, output)
        check_sum_then = _cell_at(inputs, rows[f"{sheet}: check sum"], column)
        if is_number(check_sum_then) and math.isclose(check_sum_then, float(check_sum), rel_tol=1e-11):
            yield _known_from(inputs, (rows["Population"], column), (rows["Sex"], column))


def from_the_sample(table: Table) -> Known | None:
    """The sex of these figures, if they are the sample's. It may go by any name."""
    marks = landmarks_of(table)
    for sex in SEXES:
        if has_landmarks(sample.sample(sex=sex), marks):
            return Known("", sex)
    return None


def remembering_import(template: Template, writes: Sequence[Write], files: Sequence[str]) -> list[Write]:
    """The cells that record which files filled each input sheet, with a check sum that shows any later change."""
    top = heading_row(template) + _ROWS_TO_IMPORTS
    names = plain(" and ".join(Path(file).name for file in files))
    remembered = [Write("Record", top, 1, [list(_IMPORT_HEADINGS)])]
    for write in writes:
        if write.sheet in template.inputs and write.row >= PASTE_ROW:
            check_sum = record.check_sum(write.sheet, write.cells).value
            row: list[Cell] = [write.sheet, names if write.cells else None, check_sum]
            remembered.append(Write("Record", top + 1 + template.inputs.index(write.sheet), 1, [row]))
    return remembered


def source_in_words(inputs: Inputs) -> str:
    """Where a workbook's data came from, for its report."""
    sentences = ["The sheets of a mortxl workbook."]
    top = heading_row(inputs.template) + _ROWS_TO_IMPORTS
    for row, sheet in enumerate(inputs.template.inputs, top + 1):
        files, then = _text_at(inputs, row, 2), _cell_at(inputs, row, 3)
        if files and is_number(then) and not inputs.is_empty(sheet):
            now = float(record.check_sum(sheet, inputs.sheets[sheet][PASTE_ROW - 1 :]).value)
            since = "" if math.isclose(then, now, rel_tol=1e-11) else ", but has been changed since"
            sentences.append(f"Sheet {sheet} was imported from {files}{since}.")
    return " ".join(sentences)


def _row_of(template: Template, slot: str | None) -> int:
    return heading_row(template) + 1 + [*slots(template), REFERENCE].index(slot)


def _known_from(inputs: Inputs, population_at: tuple[int, int], sex_at: tuple[int, int]) -> Known:
    population = _text_at(inputs, *population_at)
    sex = _text_at(inputs, *sex_at).lower()
    return Known(
        population="" if population in (record.EMPTY, record.UNUSED) else population,
        sex=sex if sex in SEXES else None,
        population_cell=_address(*population_at),
        sex_cell=_address(*sex_at),
    )


def _address(row: int, column: int) -> str:
    return f"{get_column_letter(column)}{row}"


def _cell_at(inputs: Inputs, row: int, column: int) -> Any:
    rows = inputs.sheets["Record"]
    if row > len(rows) or column > len(rows[row - 1]):
        return None
    return rows[row - 1][column - 1]


def _text_at(inputs: Inputs, row: int, column: int) -> str:
    cell = _cell_at(inputs, row, column)
    return "" if cell is None else tidy(cell)
