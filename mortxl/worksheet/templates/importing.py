"""The Import data button."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

from mortxl.base.errors import MortxlError
from mortxl.experience_study.fields import EXPERIENCE_LIST
from mortxl.readers.files import read, read_grids
from mortxl.readers.formats.grid import Grid, Percentage, is_figure, tidy
from mortxl.readers.lists.cells import decimal_mark, is_in_percent
from mortxl.readers.lists.dates import day_number_as_text, one_date
from mortxl.readers.lists.headings import recognised
from mortxl.readers.lists.layout import ListKind, other_sheets_like, sheet_with_lives
from mortxl.reports.blocks import Cell, plain
from mortxl.schemes.fields import MEMBER_LIST
from mortxl.tables.sexes import TWO_SEXES, Sex
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import IMPORTING, PASTE_ROW, PREVIOUS, data_sheets
from mortxl.worksheet.templates.inputs import Inputs, Write, data_writes, setting_write
from mortxl.worksheet.templates.leftovers import holds_the_sample, to_clear
from mortxl.worksheet.templates.other_workbooks import (
    Taken,
    entry,
    extent_of,
    filled_sheets,
    from_workbook,
    is_changed,
    padded,
)
from mortxl.worksheet.templates.populations import filled_slots
from mortxl.worksheet.templates.provenance import remembering, remembering_import, slots
from mortxl.worksheet.templates.settings import BOTH, OWN_DATA, SETTINGS, STANDARD

_LISTS = {"Members": MEMBER_LIST, "Records": EXPERIENCE_LIST}
_DATE_FIELD = re.compile(r"(?:.*_)?(?:birth|date|end|start)|entry|exit|died|next_payment")
_ROWS_WITH_HEADINGS = 50
_STAYS_TEXT = re.compile(r"^0[0-9]|%|[0-9]{16}|[0-9][-/]|\.[0-9]+\.|[eE]")


def import_files(inputs: Inputs, files: Sequence[str]) -> tuple[str, list[Write]]:
    """Import data, a list of lives or another template's inputs, and return a message and the cells to write.

    A second file holds the exposures.
    """
    inputs = inputs.checking_only((*IMPORTING, "sex", "columns"))
    taken = _from_template(inputs, files) or _from_list(inputs, files[0]) or _from_data(inputs, files)
    _choose_what_is_priced(inputs, taken)
    sheets_written = {write.sheet for write in taken.writes}
    sentences = [*taken.sentences, *_what_is_replaced(inputs, taken, sheets_written)]
    keys, sheets = to_clear(inputs, taken.settings, sheets_written)
    if keys or sheets:
        names = [*(SETTINGS[key].label for key in keys), *(f"sheet {name}" for name in sheets)]
        sentences.append(f"These were the sample's, and are now empty: {'; '.join(names)}.")
        sentences.append("Check the other settings, such as the basis and benefits, which may be the sample's too.")
    settings = taken.settings | dict.fromkeys(keys)
    if sheets_written & _sheets_of_data(inputs):
        sentences += _what_else_bears_on_the_data(inputs, settings, sheets_written | set(sheets))
    writes = [
        *taken.writes,
        *(Write(name, PASTE_ROW + (name == PREVIOUS), 1, [], clear=True) for name in sheets),
        *(setting_write(inputs, SETTINGS[key].label, value) for key, value in settings.items()),
    ]
    return " ".join(sentences), [*writes, *remembering_import(inputs.template, writes, files)]


def _from_template(inputs: Inputs, files: Sequence[str]) -> Taken | None:
    taken = from_workbook(inputs, files)
    if taken:
        _keep_dates(inputs, taken, read_grids(files[0], "About")[0].day_zero)
    return taken


def _from_list(inputs: Inputs, file: str) -> Taken | None:
    sheet = inputs.template.inputs[0]
    if sheet not in _LISTS or not (lives := _list_of_lives(inputs, file, _LISTS[sheet])):
        return None
    in_percent = {column for column, heading in _possible_headings(lives.rows) if is_in_percent(heading)}
    readers = _readers_of_amounts(inputs, lives, _LISTS[sheet])
    rows = [
        [_as_cell(readers.get(column, lives), cell, column in in_percent) for column, cell in enumerate(row)]
        for row in lives.rows
        if any(map(tidy, row))
    ]
    write = Write(sheet, PASTE_ROW, 1, padded(rows), clear=True)
    taken = Taken([f"Imported {Path(file).name} to the {sheet} sheet."], {}, [write])
    _keep_dates(inputs, taken, lives.day_zero)
    return taken


def _readers_of_amounts(inputs: Inputs, lives: Grid, kind: ListKind) -> dict[int, Grid]:
    """Return a grid with the decimal mark of each column of amounts. With no mark, a doubtful figure stays text."""
    readers = {}
    for column, heading in _possible_headings(lives.rows) if lives.mark else ():
        if any("amount" in field for field in recognised([heading], kind.fields, inputs.settings["columns"] or {})):
            cells = (lives.cell(row, column) for row in range(len(lives.rows)))
            spellings = [cell for cell in cells if isinstance(cell, str)]
            readers[column] = Grid([], decimal=decimal_mark(lives, heading, spellings, is_money=True))
    return readers


def _possible_headings(rows: Sequence[Sequence[object]]) -> list[tuple[int, str]]:
    """The words near the top of a list, each with its column."""
    cells = ((column, cell) for row in rows[:_ROWS_WITH_HEADINGS] for column, cell in enumerate(row))
    return list(dict.fromkeys((at, cell) for at, cell in cells if isinstance(cell, str) and not is_figure(cell)))


def _keep_dates(inputs: Inputs, taken: Taken, day_zero: date) -> None:
    """Convert day numbers from another date system to text, because they would mean other dates in this workbook."""
    if day_zero == inputs.day_zero:
        return
    for key, value in taken.settings.items():
        if SETTINGS[key].read is one_date:
            taken.settings[key] = plain(day_number_as_text(value, day_zero))
    mapped = inputs.settings.get("columns") or {}
    if "columns" in taken.settings:
        stated = taken.settings["columns"]
        mapped = SETTINGS["columns"].read(SETTINGS["columns"].label, stated) if stated else {}
    for write in taken.writes:
        if write.sheet not in _LISTS:
            continue
        of_dates = {
            column: heading
            for column, heading in _possible_headings(write.cells)
            if any(map(_DATE_FIELD.fullmatch, recognised([heading], _LISTS[write.sheet].fields, mapped)))
        }
        for row in write.cells:
            for column in of_dates:
                row[column] = plain(day_number_as_text(row[column], day_zero))
        known = f"Dates under {', '.join(of_dates.values())} are kept as text. " if of_dates else ""
        taken.sentences.append(
            f"The file counts days from {day_zero}, and this workbook from {inputs.day_zero}. {known}If another "
            "column shows its dates as plain numbers, format them as dates in the file, and import it again."
        )


def _from_data(inputs: Inputs, files: Sequence[str]) -> Taken:
    tables: dict[str | None, Table]
    if inputs.template.is_by_sex:
        tables = dict(_table_of_each_sex(inputs, files).items())
    else:
        tables = {None: _read_files(inputs, files, inputs.settings["sex"])}
    file = Path(files[0])
    writes = []
    for slot, table in tables.items():
        writes += data_writes(table, slot)
        writes += remembering(inputs.template, slot, replace(table, name=_name_from_content(table, file)))
    return Taken([f"Imported {file.name}: {extent_of(table)}."], {"population": table.name or file.stem}, writes)


def _sheets_of_data(inputs: Inputs) -> set[str]:
    return {data_sheets(slot).deaths for slot in slots(inputs.template)}


def _choose_what_is_priced(inputs: Inputs, taken: Taken) -> None:
    """Set the workbook to price on what was just imported, unless it has data of its own or compares the two."""
    if "price_on" not in inputs.settings or "price_on" in taken.settings:
        return
    has_table = any(taken.settings.get(f"{sex}_table") for sex in TWO_SEXES)
    wanted = STANDARD if has_table else OWN_DATA
    now = inputs.settings["price_on"]
    if now in (wanted, BOTH):
        return
    if all(holds_the_sample(inputs, slot) for slot in filled_slots(inputs)):
        taken.settings["price_on"] = wanted
        taken.sentences.append(f"{SETTINGS['price_on'].label} is now {wanted}.")
    else:
        taken.sentences.append(f"{inputs.label_and_cell('price_on')} is still {now}.")


def _what_is_replaced(inputs: Inputs, taken: Taken, sheets_written: Collection[str]) -> list[str]:
    names = [f"sheet {name}" for name in filled_sheets(inputs) if name in sheets_written]
    for key, value in taken.settings.items():
        old = entry(inputs, key)
        if is_changed(inputs, key) and old != value:
            is_percentage = SETTINGS[key].number_format.endswith("%") and isinstance(old, float)
            names.append(f"{SETTINGS[key].label} (was {f'{100 * old:g}%' if is_percentage else tidy(old)})")
    return [f"This replaced: {'; '.join(names)}."] if names else []


def _what_else_bears_on_the_data(inputs: Inputs, settings: Collection[str], sheets: Collection[str]) -> list[str]:
    sentences = []
    for key in ("ages", "years"):
        if key not in settings and inputs.settings[key] is not None:
            sentences.append(f"{inputs.label_and_cell(key)} is still {tidy(inputs.written(key))}.")
    for slot in filled_slots(inputs):
        if data_sheets(slot).deaths not in sheets:
            sentences.append(f"The {slot} data are as they were.")
    if any(name not in sheets and not inputs.is_empty(name) for name in inputs.template.references):
        sentences.append("The reference sheets are as they were.")
    return sentences


def _list_of_lives(inputs: Inputs, file: str, kind: ListKind) -> Grid | None:
    """Return the sheet of a file that holds a list of lives, or None if none does and it could be national data."""
    could_be_data = inputs.template.is_by_sex
    if could_be_data and (Path(file).is_dir() or Path(file).suffix.lower() in (".zip", ".xml")):
        return None
    grids = read_grids(file, inputs.settings["sheet"])
    columns = inputs.settings["columns"] or {}
    lives = sheet_with_lives(grids, kind, columns)
    if lives and (others := other_sheets_like(lives, grids, kind, columns)):
        # Once one sheet has been imported, no later run could tell that the others were left out.
        problem = (
            f"Sheet {lives.sheet} holds lives, and so may {', '.join(others)}. To use them all, copy them into one "
            "list. To import only one sheet, give its name here."
        )
        raise inputs.at("sheet", MortxlError(problem, "unused-sheet", "sheet"))
    return lives if could_be_data else lives or grids[0]


def _as_cell(grid: Grid, cell: object, in_percent: bool) -> Cell:
    """Convert an imported value to a cell. A date stays text, so that no spreadsheet swaps its day and month. So does a
    reference such as 007.

    So does a percentage, or a figure under a heading in percent, because a button is not told the formats of cells.
    """
    if isinstance(cell, Percentage):
        return f"{100 * cell:.15g}%"
    if in_percent and is_figure(cell):
        return tidy(cell)
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    if isinstance(cell, str) and not _STAYS_TEXT.search(cell.strip()):
        with suppress(ValueError, OverflowError):
            return plain(grid.number_in(cell)) if is_figure(cell) else plain(cell)
    return plain(cell)


def _name_from_content(table: Table, file: Path) -> str:
    """Return the population's name, or '' if it only repeats the file's name, so that the user can choose one."""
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
    try:
        tables = {"female": _read_files(inputs, files, "female"), "male": _read_files(inputs, files, "male")}
    except MortxlError:
        with suppress(MortxlError):  # the file may hold only one sex, and say which
            table = _read_files(inputs, files, None)
            if table.sex in ("female", "male"):
                return {table.sex: table}
        raise
    if tables["female"].fingerprint != tables["male"].fingerprint:
        return tables
    # The file holds one table, and does not say whose.
    if "sex" not in inputs.settings:
        lacks = "no list of members" if "Members" in inputs.template.inputs else "does not say which sex it is for"
        raise MortxlError(f"This file holds one table, and {lacks}. Paste it on the sheets of its own sex.")
    sex = inputs.settings["sex"]
    if sex not in tables:
        raise inputs.at("sex", MortxlError("This file holds one table. Say here which sex it is for."))
    return {sex: tables[sex]}
