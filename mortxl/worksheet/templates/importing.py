"""The Import data button."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from mortxl.base.errors import MortxlError
from mortxl.experience_study.reading import EXPERIENCE_LIST
from mortxl.readers.files import read, read_grids
from mortxl.readers.formats.grid import Grid, is_figure, tidy
from mortxl.readers.lists.records import ListKind, sheet_with_lives
from mortxl.reports.blocks import Cell, plain
from mortxl.schemes.members import MEMBER_LIST
from mortxl.tables.sexes import Sex
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import PASTE_ROW
from mortxl.worksheet.templates.inputs import Inputs, Write, data_writes, setting_write
from mortxl.worksheet.templates.provenance import remembering
from mortxl.worksheet.templates.settings import SETTINGS

_LISTS = {"Members": MEMBER_LIST, "Records": EXPERIENCE_LIST}
_STAYS_TEXT = re.compile(r"^0[0-9]|%|[0-9]{16}|[0-9][-/]|\.[0-9]+\.|[eE]")


def import_files(inputs: Inputs, files: Sequence[str]) -> tuple[str, list[Write]]:
    """A message, and the data for the input sheets. A second file holds the exposures; or the file holds members."""
    sheet = inputs.template.inputs[0]
    if sheet in _LISTS and (lives := _list_of_lives(inputs, files[0], _LISTS[sheet])):
        rows = [[_as_cell(lives, cell) for cell in row] for row in lives.rows if any(map(tidy, row))]
        message = f"Imported {Path(files[0]).name} to the {sheet} sheet."
        return message, [Write(sheet, PASTE_ROW, 1, _padded(rows), clear=True)]
    tables: dict[str | None, Table]
    if inputs.template.is_by_sex:
        tables = dict(_table_of_each_sex(inputs, files).items())
    else:
        tables = {None: _read_files(inputs, files, inputs.settings["sex"])}
    file = Path(files[0])
    writes = []
    for slot, table in tables.items():
        name = table.name or file.stem
        writes += data_writes(table, slot)
        writes += remembering(inputs.template, slot, replace(table, name=_name_from_content(table, file)))
    writes.append(setting_write(inputs, SETTINGS["population"].label, name))
    years = f"{table.years[0]}-{table.years[-1]}" if table.years else "no year"
    message = f"Imported {file.name}: ages {table.axis.extent}, {years}."
    if not all(map(inputs.is_empty, inputs.template.references)):
        message += " The reference sheets are as they were."
    return message, writes


def _list_of_lives(inputs: Inputs, file: str, kind: ListKind) -> Grid | None:
    """The sheet of a file that has such a list's headings. None if it has none, and could be a nation's data."""
    could_be_data = inputs.template.is_by_sex
    if could_be_data and (Path(file).is_dir() or Path(file).suffix.lower() in (".zip", ".xml")):
        return None
    grids = read_grids(file, inputs.settings["sheet"])
    lives = sheet_with_lives(grids, kind, inputs.settings["columns"] or {})
    return lives if could_be_data else lives or grids[0]


def _as_cell(grid: Grid, cell: object) -> Cell:
    """A date stays text, which no spreadsheet will turn round; so does a reference such as 007."""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    if isinstance(cell, str) and not _STAYS_TEXT.search(cell.strip()):
        with suppress(ValueError, OverflowError):
            return plain(grid.number_in(cell)) if is_figure(cell) else plain(cell)
    return plain(cell)


def _padded(rows: list[list[Cell]]) -> list[list[Cell]]:
    width = max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in rows]


def _name_from_content(table: Table, file: Path) -> str:
    """A file's own name may be anything, so the user is free to give its data a better one before the first run."""
    if not file.is_dir() and table.name.casefold() in file.name.casefold():
        return ""
    return table.name


def _read_files(inputs: Inputs, files: Sequence[str], sex: Sex | None) -> Table:
    settings = inputs.settings
    return read(
        files[0],
        exposures=files[1] if len(files) > 1 else None,
        sex=sex,
        sheet=settings["sheet"],
        measure=settings["measure"],
        population=settings["label"],
    )


def _table_of_each_sex(inputs: Inputs, files: Sequence[str]) -> dict[str, Table]:
    tables = {"female": _read_files(inputs, files, "female"), "male": _read_files(inputs, files, "male")}
    if tables["female"].fingerprint != tables["male"].fingerprint:
        return tables
    # The file holds one table, and does not say whose.
    if "sex" not in inputs.settings:
        raise MortxlError("This file holds one table, and no list of members. Paste it on the sheets of its own sex.")
    sex = inputs.settings["sex"]
    if sex not in tables:
        raise inputs.at("sex", MortxlError("This file holds one table. Say here which sex it is for."))
    return {sex: tables[sex]}
