"""What a workbook knows of whose data it holds, and how the Record sheet keeps that.

The rows are under the record of the inputs. A workbook that has none yet gets them when a button next succeeds.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter

from mortxl.readers import sample
from mortxl.readers.formats.grid import is_number, tidy
from mortxl.reports.blocks import Cell, plain
from mortxl.tables.sexes import SEXES
from mortxl.tables.table import Table
from mortxl.worksheet.templates import landmarks, record
from mortxl.worksheet.templates.contents import REFERENCE, TABLE_ROW, Template, data_sheets
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.writes import Write

HEADINGS = ("Whose data are on", "Population", "Sex", "Known by q at")
_POPULATION_COLUMN = 2
_SEX_COLUMN = 3


class Known(NamedTuple):
    """Whose some figures are. '' and None mean that it is not known."""

    population: str
    sex: str | None
    population_cell: str = ""
    """Where the Record sheet says so, if it does."""
    sex_cell: str = ""


def heading_row(template: Template) -> int:
    """On the Record sheet, from 1."""
    return TABLE_ROW + len(record.labels(template)) + 2


def slots(template: Template) -> list[str | None]:
    """The `slot` of `data_sheets`, for each population that a template holds."""
    return [sex for sex in (None, "female", "male") if data_sheets(sex).deaths in template.inputs]


def remembering(template: Template, slot: str | None, table: Table) -> list[Write]:
    """The cells that record a table's name and sex, for as long as a slot holds its figures."""
    marks = landmarks.landmarks_of(table)
    unused = [None] * (landmarks.COUNT - len(marks))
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
    """Whether those were this table's figures."""
    row = _row_of(inputs.template, slot)
    marks = [_text_at(inputs, row, _SEX_COLUMN + number) for number in range(1, landmarks.COUNT + 1)]
    return landmarks.has_landmarks(table, marks)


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
    marks = landmarks.landmarks_of(table)
    for sex in SEXES:
        if landmarks.has_landmarks(sample.sample(sex=sex), marks):
            return Known("", sex)
    return None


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
