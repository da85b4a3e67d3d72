"""A template's input cells, read as settings and tables; and the cells that are written back to it."""

import copy
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from mortxl.base.arguments import choice, squashed
from mortxl.base.errors import MortxlError, suggest
from mortxl.base.notes import note_serious, replay
from mortxl.readers.formats.grid import Grid, day_zero_of, is_number, tidy
from mortxl.readers.lists.dates import day_number_as_text, one_date
from mortxl.readers.reading import table_from_counts, table_from_rates
from mortxl.reports import views
from mortxl.reports.blocks import Cell, plain
from mortxl.tables.table import Table
from mortxl.worksheet.cells import cell_of, is_blank, usable
from mortxl.worksheet.templates.contents import (
    FORMAT_VERSION,
    INPUTS,
    KIND_LABEL,
    PASTE_ROW,
    PREVIOUS,
    VERSION_LABEL,
    DataSheets,
    data_sheets,
)
from mortxl.worksheet.templates.kinds import TEMPLATES, template_of
from mortxl.worksheet.templates.settings import OWN_DATA, SETTINGS, Setting

Sheets = Mapping[str, list[list[Any]]]
"""The rows of each sheet, by its name."""
SHEETS_READ = ("About", "Settings", "Record", *INPUTS)
_REQUIRED = ("date", "discount")
_REQUIRED_FOR_A_CARD = ("year", "premium_ages", "purchase_price")
_BASE_TABLES = ("male_table", "female_table")


class Inputs:
    """A template's inputs, read from each sheet's cells from A1. Sheets not in SHEETS_READ need only a name."""

    def __init__(self, sheets: Sheets) -> None:
        self.sheets = sheets
        self.day_zero = day_zero_of(sheets.get("Settings", []))
        self.data_used: dict[str | None, Table] = {}
        """The populations that the work has read so far, as they were labelled; by sex, where a template has two."""
        self._tables: dict[DataSheets, Table] = {}
        about = {tidy(row[0]): row[1] for row in sheets.get("About", []) if len(row) > 1}
        self.kind = about.get(KIND_LABEL)
        version = about.get(VERSION_LABEL)
        if self.kind not in TEMPLATES or not isinstance(version, int | float):
            raise MortxlError(
                "This is not a mortxl template, or its About sheet was changed. To make one, choose New workbook on "
                "the mortxl tab or menu, or run the command mortxl new."
            )
        if version > FORMAT_VERSION:
            raise MortxlError(f"This workbook has format version {version:g}, from a newer mortxl. Upgrade mortxl.")
        self.version = version
        self.template = template_of(self.kind, version)
        for name in ("Settings", *self.template.inputs, *self.template.outputs, "Record"):
            if name not in sheets:
                raise MortxlError(f"The sheet {name} is missing. Give it back its name, or start from a new template.")

    def row_of(self, label: str) -> int:
        """The row, from 1, of a label on the Settings sheet."""
        for number, row in enumerate(self.sheets["Settings"], 1):
            if row and tidy(row[0]) == label:
                return number
        raise MortxlError(f"The Settings sheet has no row labelled {label!r} in column A. Put it back.")

    def written(self, key: str) -> Any:
        """What a setting's cell holds."""
        row = self.sheets["Settings"][self.row_of(SETTINGS[key].label) - 1]
        return row[1] if len(row) > 1 else None

    def label_and_cell(self, key: str) -> str:
        """How a note names a setting, such as 'Years (cell B12)'."""
        label = SETTINGS[key].label
        return f"{label} (cell B{self.row_of(label)})"

    def at(self, key: str, error: MortxlError) -> MortxlError:
        """Return the error with the address of a setting's cell at the start of its message."""
        return error.reworded(f"Sheet Settings, cell B{self.row_of(SETTINGS[key].label)}: {error}")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Every setting of this template, checked. One error lists all the faults, including the previous basis's."""
        values, faults = self._read_settings()
        is_card = "price_on" in self.template.settings
        for key in (*_REQUIRED, *(_REQUIRED_FOR_A_CARD if is_card else ())):
            if key in values and values[key] is None:
                faults[key] = MortxlError(f"{SETTINGS[key].label} is empty. Fill it in.")
        has_no_table = all(key in values and values[key] is None for key in _BASE_TABLES)
        if has_no_table and values.get("price_on") != OWN_DATA:
            otherwise = "change Price on to own data" if is_card else "for the one sex that is in the list"
            problem = f"Choose a table for each sex, or {otherwise}."
            faults[_BASE_TABLES[0]] = MortxlError(problem, argument="table")
        placed = [self.at(key, faults[key]) for key in self.template.settings if key in faults]
        _raise_together([*placed, *self._read_previous()[1]])
        if "last_day" in values:  # a study ends at the start of the next day
            values["end"] = None if values["last_day"] is None else values["last_day"] + 1
        return values

    def checking_only(self, keys: Collection[str]) -> "Inputs":
        """Return a copy that checks only the settings in `keys`. Any other invalid setting counts as empty."""
        values, faults = self._read_settings()
        _raise_together([self.at(key, error) for key, error in faults.items() if key in keys])
        lenient = copy.copy(self)
        lenient.settings = {key: SETTINGS[key].default for key in faults} | values
        return lenient

    def _read_settings(self) -> tuple[dict[str, Any], dict[str, MortxlError]]:
        values = {}
        faults = {}
        for key in self.template.settings:
            cell = cell_of(self.written(key))
            try:
                values[key] = _setting_from(SETTINGS[key], cell, self.day_zero)
            except MortxlError as error:
                faults[key] = error
        return values, faults

    def doubt_small_rates(self) -> None:
        """Give a serious note for each rate that looks as if a cell's format had divided it by 100."""
        entries = [(key, self.label_and_cell(key), self.written(key)) for key in self.template.settings]
        keys = {squashed(SETTINGS[key].label): key for key in self.settings if key in SETTINGS}
        for row in self.sheets[PREVIOUS][PASTE_ROW:] if PREVIOUS in self.template.inputs else []:
            if len(row) > 1 and (key := keys.get(squashed(tidy(row[0])))):
                entries.append((key, f"{SETTINGS[key].label} on sheet {PREVIOUS}", row[1]))
        for key, name, rate in entries:
            setting = SETTINGS[key]
            if setting.number_format.endswith("%") and is_number(rate) and 0 < rate <= setting.doubted_up_to:
                note_serious(
                    f"{name} is only {100 * rate:g}%. If {10_000 * rate:g}% is meant, type just "
                    f"{10_000 * rate:g}, because the cell shows percentages. To keep {100 * rate:g}%, type "
                    f"'{100 * rate:g}% with the apostrophe, which makes it text.",
                    "small-rate",
                    key,
                )

    def with_settings(self, changes: Mapping[str, Any]) -> "Inputs":
        """Return a copy of the inputs in which some settings have other values."""
        changed = copy.copy(self)
        changed.settings = {**self.settings, **changes}
        changed.data_used = {}
        return changed

    def grid(self, name: str) -> Grid:
        """An input sheet, without the title and instruction that came with it."""
        rows = [list(row) for row in self.sheets[name]]
        title_and_instruction = (name, INPUTS[name])
        for row, our_text in zip(rows, title_and_instruction, strict=False):
            if row and row[0] == our_text:
                row[0] = None
        return Grid(rows, f"sheet {name}", day_zero=self.day_zero)

    def is_empty(self, name: str, *, below_headings: bool = False) -> bool:
        """Whether nothing has been put on an input sheet."""
        return is_blank(self.grid(name).rows[PASTE_ROW if below_headings else 0 :])

    def previous_settings(self) -> dict[str, Any]:
        """Return the settings to which the sheet for the previous basis gives other values."""
        values, faults = self._read_previous()
        _raise_together(faults)
        return values

    def _read_previous(self) -> tuple[dict[str, Any], list[MortxlError]]:
        keys = {SETTINGS[key].label: key for key in self.template.settings}
        rows = self.sheets[PREVIOUS][PASTE_ROW:] if PREVIOUS in self.template.inputs else []
        values = {}
        faults = []
        for number, row in enumerate(rows, PASTE_ROW + 1):
            label, cell = [*map(cell_of, row), None, None][:2]
            if label is None and cell is None:
                continue
            column = "A"
            try:
                key = keys[_label_among(label, list(keys))]
                column = "B"
                if cell is None and key in _REQUIRED:
                    raise MortxlError(f"{SETTINGS[key].label} is empty. Fill it in.")
                values[key] = _setting_from(SETTINGS[key], cell, self.day_zero)
            except MortxlError as error:
                faults.append(error.reworded(f"Sheet {PREVIOUS}, cell {column}{number}: {error}"))
        return values, faults

    def table_on(self, sheets: DataSheets) -> Table:
        """Read all of one population's figures. `populations.data_in` labels them and selects the ages and years."""
        if sheets not in self._tables:
            self._tables[sheets] = self._read_table(sheets)
        replay(self._tables[sheets].notes)
        return self._tables[sheets]

    def _read_table(self, sheets: DataSheets) -> Table:
        if self.is_empty(sheets.deaths):
            raise MortxlError(f"Sheet {sheets.deaths} is empty. Paste a table in its cell A4, or use Import data.")
        if not self.is_empty(sheets.exposures):
            return table_from_counts(self.grid(sheets.deaths), self.grid(sheets.exposures))
        try:
            return table_from_rates(self.grid(sheets.deaths))
        except MortxlError as error:
            raise MortxlError(
                f"Sheet {sheets.exposures} is empty, so sheet {sheets.deaths} was read as rates. {error}"
            ) from None


def _label_among(label: Any, labels: list[str]) -> str:
    try:
        return choice("The setting", label, labels)
    except MortxlError:  # there are too many to list
        raise MortxlError(f"There is no setting {tidy(label)!r}.{suggest(tidy(label), labels)}") from None


def _raise_together(faults: Sequence[MortxlError]) -> None:
    if len(faults) == 1:
        raise faults[0]
    if faults:
        raise MortxlError(" ".join([f"{len(faults)} settings need correcting.", *map(str, faults)]))


def _setting_from(setting: Setting, cell: Any, day_zero: date) -> Any:
    given = setting.default if cell is None else cell
    value = usable(setting.label, [[given]])[0][0]
    if value is None:
        return setting.default
    if setting.read is one_date or setting is SETTINGS["increase_date"]:
        value = day_number_as_text(value, day_zero)
    return setting.read(setting.label, value)


class Write(NamedTuple):
    """Cells to put on a sheet, from a row and column counted from 1."""

    sheet: str
    row: int
    column: int
    cells: list[list[Cell]]
    clear: bool = False
    """Whether first to empty every row from `row` down."""


def data_writes(table: Table, sex: str | None = None) -> list[Write]:
    """Return the writes that put a table on the input sheets. A table of rates alone goes on the sheet of deaths."""
    if table.deaths is None:
        deaths = views.rates(table, "q").cells
        exposures = []
    else:
        deaths = views.rates(table, "deaths").cells
        exposures = views.rates(table, "exposures").cells
    sheets = data_sheets(sex)
    return [
        Write(sheets.deaths, PASTE_ROW, 1, deaths, clear=True),
        Write(sheets.exposures, PASTE_ROW, 1, exposures, clear=True),
    ]


def setting_write(inputs: Inputs, label: str, value: Cell) -> Write:
    """Return the write that puts a value beside a label on the Settings sheet."""
    return Write("Settings", inputs.row_of(label), 2, [[plain(value)]])
