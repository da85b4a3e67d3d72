"""What Import data takes from another mortxl workbook: its data and model, its basis, or all of its inputs."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import dropwhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay, with_name
from mortxl.base.options import BASIS_OPTIONS, MULTIPLIER, TABLE
from mortxl.experience_study.recommendation import in_words
from mortxl.readers.files import read_grids
from mortxl.readers.formats.grid import SheetRows, is_number, tidy
from mortxl.readers.library import in_library
from mortxl.readers.reading import table_under_heading
from mortxl.reports.blocks import Cell, plain
from mortxl.tables.sexes import TWO_SEXES
from mortxl.tables.table import Table, title_of
from mortxl.worksheet.cells import cell_of, is_blank
from mortxl.worksheet.templates import provenance, record
from mortxl.worksheet.templates.contents import (
    FITTING,
    IMPORTING,
    INPUTS,
    KIND_LABEL,
    OWN_TABLES,
    PASTE_ROW,
    REFERENCE,
    TABLE_ROW,
    VERSION_LABEL,
    data_sheets,
    reference_slot,
)
from mortxl.worksheet.templates.inputs import Inputs, Write, data_writes
from mortxl.worksheet.templates.populations import filled_slots, labelled
from mortxl.worksheet.templates.settings import PASTED, SETTINGS

_ENDINGS = (".xlsm", ".xlsx", ".ods")
_OF_THE_MODEL = ("ages", "years", "model", "together")
_NOT_STUDIED = ("before_retirement", "spouse_table", "spouse_multiplier", "spouse_age_rating")
"""A study says nothing about these options unless it states them."""
_RECOMMENDATION = "Recommendation"
_BY_AGE = "Multipliers"
_MULTIPLIER_COLUMN = 7
"""The column of the multiplier on the Recommendation sheet, counted from 0."""


class Taken(NamedTuple):
    """What an import brings: the sentences that say so, the values of settings, and the cells of other sheets."""

    sentences: list[str]
    settings: dict[str, Cell]
    writes: list[Write]


def from_workbook(inputs: Inputs, files: Sequence[str]) -> Taken | None:
    """Take inputs from another mortxl workbook. Return None if the file is not a template, or if the settings name one
    of its sheets to be read alone.
    """
    file = Path(files[0])
    if len(files) > 1 or file.suffix.lower() not in _ENDINGS or not _is_template(file):
        return None
    sheets = {grid.sheet: SheetRows(map(list, grid.rows), grid.day_zero) for grid in read_grids(file)}
    if tidy(inputs.settings["sheet"]).casefold() in map(str.casefold, sheets):
        return None
    try:
        source = Inputs(sheets).checking_only(("sex", "population"))
        slots = filled_slots(source) if provenance.slots(inputs.template) else []
        with collect_notes() as notes:
            tables = {slot: labelled(source, slot) for slot in slots}
            references = {slot: _reference_of(source, slot) for slot in slots}
    except MortxlError as error:
        raise error.reworded(f"In {file.name}: {error}") from None
    replay(with_name(f"In {file.name}", text) for text in notes)

    transfer = _Transfer(source, inputs, file.name)
    for slot, table in tables.items():
        transfer.take_data(slot, table, references[slot])
    transfer.take_basis()
    if source.kind == inputs.kind:
        transfer.take_the_rest()
    return transfer.result()


def entry(inputs: Inputs, key: str) -> Any:
    """What a setting's cell holds, in a form that can be written to another."""
    return _copied(inputs.written(key))


def is_changed(inputs: Inputs, key: str) -> bool:
    """Whether a setting's cell holds something that it does not hold in a new workbook."""
    return entry(inputs, key) not in (None, _when_new(key))


def filled_sheets(inputs: Inputs) -> list[str]:
    """The input sheets that have more than a row of headings."""
    return [name for name in inputs.template.inputs if sum(not is_blank([row]) for row in inputs.grid(name).rows) > 1]


def extent_of(table: Table) -> str:
    """Describe a table's ages and years, as in 'ages 50-99, 1974-2012'."""
    years = f"{table.years[0]}-{table.years[-1]}" if table.years else "no year"
    return f"ages {table.axis.extent}, {years}"


def padded(rows: list[list[Cell]]) -> list[list[Cell]]:
    """The rows, all as long as the longest."""
    width = max(map(len, rows))
    return [[*row, *[None] * (width - len(row))] for row in rows]


class _Transfer:
    """Gathers what goes from one workbook to another, and keeps track of what does not."""

    def __init__(self, source: Inputs, target: Inputs, file_name: str) -> None:
        self.source = source
        self.target = target
        self.file_name = file_name
        self.parts: list[str] = []
        """What is taken, in words."""
        self.remarks: list[str] = []
        self.settings: dict[str, Cell] = {}
        self.writes: list[Write] = []
        self.used: set[str] = set(IMPORTING)
        """The source's settings and sheets that are accounted for."""
        self.filled = filled_sheets(source)

    def take_data(self, slot: str | None, table: Table, reference: Table | None) -> None:
        """Take one population with its reference, and the settings of the model."""
        target = self.target
        if target.template.is_by_sex and table.sex not in TWO_SEXES:
            self.remarks.append(f"Its data need Sex to be female or male in {self.file_name}, to have a place here.")
            return
        if slot and not target.template.is_by_sex and slot != self._one_of(filled_slots(self.source)):
            self.remarks.append(f"Its {slot} data are left out, because of {target.label_and_cell('sex')}.")
            return
        place = table.sex if target.template.is_by_sex else None
        self._write_table(table, place)
        self.writes += provenance.remembering(target.template, place, table)
        self.used |= {*data_sheets(slot), "population", "sex"}
        self.settings["population"] = table.name or None
        if place is None:
            self.settings["sex"] = table.sex
        self.parts.append(f"the data for {title_of(table)} ({extent_of(table)}), to sheet {data_sheets(place).deaths}")
        if reference is not None and target.template.references:
            self._write_table(reference, reference_slot(place))
            if place is None:
                known = replace(reference, name="", sex=table.sex)
                self.writes += provenance.remembering(target.template, REFERENCE, known)
            self.used |= set(data_sheets(reference_slot(slot)))
            self.parts.append("their reference")
        for key in _OF_THE_MODEL:
            self._take_setting(key)

    def take_basis(self) -> None:
        """Take the basis of each sex that has a table: every option, the sheets it names and a study's multiplier."""
        source, target = self.source, self.target
        sexes = [sex for sex in TWO_SEXES if self._option(sex, "table") is not None]
        if source.kind == target.kind and not sexes:  # a model's forecast may have a multiplier or an age rating
            sexes = [sex for sex in TWO_SEXES if self._option(sex, "multiplier") or self._option(sex, "age_rating")]
        if source.settings.get("sex") in TWO_SEXES and "table" in source.settings:
            sexes = [sex for sex in sexes if sex == source.settings["sex"]]
        if not sexes or _key_of(target, sexes[0], "table") is None:
            return
        if "table" not in target.settings:
            if len(sexes) == 1:
                self.remarks.append("It has no basis for the other sex, whose own settings here are as they were.")
        elif "table" in source.settings and len(sexes) > 1:  # neither has a table for each sex
            self._take_setting("sex")
        else:
            wanted = sexes[0] if "table" in source.settings else self._one_of(sexes)
            if wanted not in sexes:
                self.remarks.append(f"Its basis is left out, because of {target.label_and_cell('sex')}.")
                return
            sexes = [wanted]
            self.settings["sex"] = wanted
        self.used.add("sex")
        self.parts.append("the basis" if len(sexes) > 1 else f"the {sexes[0]} basis")
        kept = []
        for sex in sexes:
            for name in BASIS_OPTIONS:
                key = _key_of(target, sex, name)
                if key is None:
                    continue
                if source.kind == "experience" != target.kind and name in _NOT_STUDIED and not self._option(sex, name):
                    kept += [SETTINGS[key].label] if is_changed(target, key) else []
                else:
                    self._take_option(sex, name, key)
        if kept:
            self.remarks.append(f"The study does not state these, which are as they were: {'; '.join(kept)}.")
        if source.kind == "experience":
            self._take_recommendation(sexes)

    def take_the_rest(self) -> None:
        """Take the list, and every other sheet and setting that two workbooks of the same kind both have."""
        slots = provenance.slots(self.source.template)
        of_data = {name for slot in slots for name in (*data_sheets(slot), *data_sheets(reference_slot(slot)))}
        for name in self.filled:
            if name not in of_data:
                self._take_sheet(name)
        of_basis = {_key_of(self.source, sex, name) for sex in TWO_SEXES for name in BASIS_OPTIONS}
        for key in self.source.template.settings:
            if key not in {*self.used, *of_basis, *FITTING, *_OF_THE_MODEL}:
                self._take_setting(key)
        self._take_end_of_study()
        if "price_on" in self.target.settings and self.settings.get("year") is None:  # a rate card needs its year
            self.settings.pop("year", None)
        if "interest" in self.source.settings and "discount" in self.target.settings:  # a pricing workbook's older name
            rate = entry(self.source, "interest") or self.source.settings["interest"]
            self.settings["discount"] = f"{100 * rate:.10g}%" if is_number(rate) else rate
            self.used.add("interest")

    def result(self) -> Taken:
        """Return what has been gathered, with sentences that list what is taken and what is not."""
        source = self.source
        if not self.parts and not self.settings:
            problem = f"{self.file_name} has no data, basis or list for which this workbook has a place."
            raise MortxlError(" ".join([problem, *self.remarks]))
        sentences = [f"Imported from {self.file_name}: {'; '.join(self.parts) or 'only settings'}."]
        stated = [key for key, value in self.settings.items() if value not in (None, _when_new(key)) or key == "model"]
        if stated:
            sentences.append(f"Settings taken: {'; '.join(SETTINGS[key].label for key in stated)}.")
        left = [f"sheet {name}" for name in self.filled if name not in self.used]
        left += [SETTINGS[key].label for key in source.settings if key not in self.used and is_changed(source, key)]
        if left:
            self.remarks.append(f"Not taken: {'; '.join(left)}.")
        return Taken([*sentences, *self.remarks], self.settings, self.writes)

    def _one_of(self, sexes: Sequence[Any]) -> str:
        """The sex to take, for a workbook that has room for only one."""
        sex = self.settings.get("sex") or self.target.settings["sex"]
        if sex in TWO_SEXES:
            return str(sex)
        if len(sexes) == 1:
            return str(sexes[0])
        raise self.target.at("sex", MortxlError(f"{self.file_name} holds both sexes. Say here which one to take."))

    def _option(self, sex: str, name: str) -> Any:
        key = _key_of(self.source, sex, name)
        return None if key is None else entry(self.source, key)

    def _take_option(self, sex: str, name: str, key: str) -> None:
        source_key = _key_of(self.source, sex, name)
        if source_key is None:
            self.settings[key] = _when_new(key)
            return
        self.used.add(source_key)
        value = self.settings[key] = entry(self.source, source_key)
        if BASIS_OPTIONS[name].kind is TABLE and self._is_own_table(tidy(value)):
            self._take_sheet(OWN_TABLES)
        if name == "scale" and tidy(value).lower() == PASTED:
            self._take_sheet(f"{sex.title()} scale")

    def _is_own_table(self, name: str) -> bool:
        if not name or in_library(name) or OWN_TABLES not in self.filled:
            return False
        try:
            with collect_notes():  # a run will give them
                table_under_heading(self.source.grid(OWN_TABLES), name)
        except MortxlError:
            return False
        return True

    def _take_recommendation(self, sexes: Sequence[str]) -> None:
        if self.target.kind == "experience":
            self.remarks.append("No recommended multiplier was taken, since the same records would then count twice.")
            return
        if fault := _why_not_current(self.source):
            self.remarks.append(
                f"The study {fault}, so this is its standard, with NO recommended multiplier. "
                f"Press Run study in {self.file_name}, save it, and import it again."
            )
            return
        rows = self.source.sheets[_RECOMMENDATION][TABLE_ROW:]
        recommended = {row[0]: row[_MULTIPLIER_COLUMN] for row in rows if len(row) > _MULTIPLIER_COLUMN}
        recommended |= _multipliers_by_age(self.source)
        for sex in sexes:
            key = _key_of(self.target, sex, "multiplier")
            found = recommended.get(sex, recommended.get("all"))
            if key is None or found is None:
                self.remarks.append(f"The study recommends no {sex} multiplier.")
                continue
            own = self.settings[key]
            self.settings[key] = found if own is None else _product(own, found)
            times = "" if own is None else f", times the standard's {tidy(own)}"
            self.parts.append(f"the recommended {sex} multiplier, {found}{times}")

    def _take_end_of_study(self) -> None:
        """Take a study's end date. Up to format 3 it was the day after the last, so it moves a day between formats."""
        for old, new, days in (("end", "last_day", -1), ("last_day", "end", 1)):
            if old in self.source.template.settings and new in self.target.template.settings:
                day = self.source.checking_only([old]).settings[old]
                self.settings[new] = None if day is None else str(day + days)
                self.used.add(old)

    def _take_setting(self, key: str) -> None:
        if key in self.source.template.settings and key in self.target.template.settings:
            self.settings[key] = entry(self.source, key)
            self.used.add(key)

    def _take_sheet(self, name: str) -> None:
        if name in self.used or name not in self.filled or name not in self.target.template.inputs:
            return
        rows = dropwhile(lambda row: is_blank([row]), self.source.grid(name).rows)
        self._clear_above_the_table(name)
        self.writes.append(Write(name, PASTE_ROW, 1, padded([list(map(_copied, row)) for row in rows]), clear=True))
        self.used.add(name)
        self.parts.append(f"sheet {name}")

    def _write_table(self, table: Table, slot: str | None) -> None:
        for name in data_sheets(slot):
            self._clear_above_the_table(name)
        self.writes += data_writes(table, slot)

    def _clear_above_the_table(self, name: str) -> None:
        """Clear any caption or pasted text above a table, because it belongs to the figures being replaced."""
        if not is_blank(self.target.grid(name).rows[: PASTE_ROW - 1]):
            self.writes.append(Write(name, 1, 1, [[name], [INPUTS[name]]], clear=True))


def _is_template(file: Path) -> bool:
    try:
        (about,) = read_grids(file, "About")
    except MortxlError:
        return False
    return {KIND_LABEL, VERSION_LABEL} <= {tidy(row[0]) for row in about.rows if row}


def _reference_of(source: Inputs, slot: str | None) -> Table | None:
    sheets = data_sheets(reference_slot(slot))
    if sheets.deaths not in source.template.inputs or source.is_empty(sheets.deaths):
        return None
    return source.table_on(sheets)


def _key_of(inputs: Inputs, sex: str, name: str) -> str | None:
    """The setting that holds an option of one sex's basis, if the workbook has one."""
    return next((key for key in (f"{sex}_{name}", name) if key in inputs.template.settings), None)


def _when_new(key: str) -> Cell:
    setting = SETTINGS[key]
    return plain(setting.default if setting.shown is None else setting.shown)


def _copied(cell: Any) -> Cell:
    """Return a cell's value for copying. A date becomes text, so that no spreadsheet swaps its day and month."""
    return f"{cell:%Y-%m-%d}" if isinstance(cell, date) else plain(cell_of(cell))


def _multipliers_by_age(study: Inputs) -> dict[str, str]:
    """Return a study's multipliers by age for each sex, as text for a setting. Before format 4 they were on the
    Recommendation sheet, already in that form.
    """
    rows = study.sheets[_BY_AGE][TABLE_ROW:] if _BY_AGE in study.template.outputs else []
    found: dict[str, dict[int, float]] = {}
    for sex, age, multiplier in (row[:3] for row in rows if len(row) >= 3 and all(map(is_number, row[1:3]))):
        found.setdefault(sex, {})[int(age)] = multiplier
    return {sex: in_words(by_age) for sex, by_age in found.items()}


def _why_not_current(study: Inputs) -> str:
    """Say why a study's recommendation is not up to date, or return '' if it is. The line on its sheet is not used,
    because it may not have been recalculated before saving.
    """
    column = record.column_of(study.template, _RECOMMENDATION)
    now = [cell.value for cell in record.now(study)]
    rows = study.sheets["Record"][TABLE_ROW : TABLE_ROW + len(now)]
    then = [row[column - 1] if len(row) >= column else None for row in rows]
    if is_blank([then]):
        return "has not been run"
    return "" if len(then) == len(now) and all(map(_is_same, then, now)) else "is out of date"


def _is_same(then: Any, now: Any) -> bool:
    if is_number(then) and is_number(now):
        return math.isclose(then, now, rel_tol=1e-11)
    return bool(then == record.UNUSED) or tidy(then).casefold() == tidy(now).casefold()


def _product(first: Any, second: Any) -> str:
    """Multiply two multipliers. If both vary by age, the product is not linear, so it is given at every age."""
    factors = [MULTIPLIER.read("The study's multiplier", each) for each in (first, second)]
    level = math.prod(each for each in factors if not isinstance(each, dict))
    by_age = [dict(sorted(each.items())) for each in factors if isinstance(each, dict)]
    if not by_age:
        return f"{100 * level:.10g}%"
    ages = sorted({age for each in by_age for age in each})
    if len(by_age) > 1:
        ages = list(range(math.floor(ages[0]), math.ceil(ages[-1]) + 1))
    figures = level * np.prod([np.interp(ages, list(each), list(each.values())) for each in by_age], axis=0)
    return ", ".join(f"{age:g}:{100 * figure:.10g}%" for age, figure in zip(ages, figures, strict=True))
