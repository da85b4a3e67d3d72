"""Reading a table or a scale: from a file, or from a worksheet's range by the same layout finder."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import filterfalse
from pathlib import PurePosixPath
from typing import Literal

import pandas as pd

from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import collect_notes
from mortxl.base.writing import PathLike
from mortxl.readers.advice import Arguments, about_exposures, advice_tried
from mortxl.readers.assembling.counts import counts_table, holds_counts
from mortxl.readers.assembling.rates import rates_table, scale_of
from mortxl.readers.checks import with_notes
from mortxl.readers.choosing.choose import Chosen, choose
from mortxl.readers.choosing.measures import Purpose
from mortxl.readers.choosing.pointing import by_some_words, check_population, is_letter
from mortxl.readers.choosing.request import Request
from mortxl.readers.formats.grid import Grid, argument, listed, tidy
from mortxl.readers.formats.soa import SoaGrid, base_year_of, described
from mortxl.readers.formats.sources import File, exposures_beside, find_path, grids_of, pick_files
from mortxl.readers.frames import Frame
from mortxl.readers.layout.blocks import cut_to
from mortxl.readers.layout.soa_tables import soa_strips
from mortxl.readers.layout.strips import Strip, find_strips
from mortxl.readers.layout.view import NoTable
from mortxl.readers.layout.words import VAGUE, Meaning, meaning_of, meanings_of
from mortxl.readers.library import library_file_for
from mortxl.tables.recipe import Recipe
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table

Source = PathLike | pd.DataFrame


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pause garbage collection, which would scan every cell repeatedly and double the time to read a large file."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@dataclass
class Reading:
    """The user's request and everything found so far, which can still be shown after an error."""

    request: Request
    sheet: str | None = None
    files: list[File | Frame] = field(default_factory=list)
    found: list[Strip] = field(default_factory=list)
    unread_sheets: dict[str, str] = field(default_factory=dict)
    """Why each of some sheets gave no figures."""
    labels: set[str] = field(default_factory=set)

    @_collector_paused()
    def table(self, source: Source, exposures: Source | None = None, exposures_cells: str | None = None) -> Table:
        """The table in `source`, with its exposures if they are elsewhere."""

        def read_with(arguments: Arguments) -> Table:
            return self._again(arguments)._table(source, exposures, arguments.get("exposures_cells", exposures_cells))

        with advice_tried(read_with):
            return self._table(source, exposures, exposures_cells)

    def scale(self, source: PathLike, force: bool | None = None) -> Scale:
        """The improvement scale in `source`."""
        with advice_tried(lambda arguments: self._again(arguments)._scale(source, force)):
            return self._scale(source, force)

    def _again(self, arguments: Arguments) -> "Reading":
        """A new reading, with some further arguments."""
        changes = {name: value for name, value in arguments.items() if name not in ("column", "exposures_cells")}
        columns = tuple(arguments.get("column", self.request.columns))
        return Reading(replace(self.request, columns=columns, **changes), self.sheet)

    def _table(self, source: Source, exposures: Source | None, exposures_cells: str | None) -> Table:
        request = self.request
        with collect_notes() as notes:
            first, *paired = self._find("source", source)
            if exposures is not None or exposures_cells is not None:
                paired = self._find("exposures", source if exposures is None else exposures)[-1:]
            top = self._choose(first, self._open(first, self.sheet, request.cells, ("death", "exposure")), "table")
            if not paired and not holds_counts(top) and isinstance(first, File) and (beside := exposures_beside(first)):
                paired = [beside]
            if paired or (holds_counts(top) and not _has_rates_asked_for(top)):
                if request.per is not None and top.first_of("deaths", "dx"):
                    raise MortxlError(f"{first.name} is read as counts, not rates. Leave out {argument('per')}.")
                table = counts_table(top, self._exposures(paired[0], exposures_cells) if paired else top)
            else:
                table = rates_table(top)
        recipe = Recipe(base_year=base_year_of(self.found[0].view.grid))
        return with_notes(replace(table, name=self._name(top), sources=self._sources(), recipe=recipe), notes)

    def _scale(self, source: PathLike, force: bool | None) -> Scale:
        file = self._find("source", source)[0]
        chosen = self._choose(file, self._open(file, self.sheet, self.request.cells), "scale")
        return replace(scale_of(chosen, force), name=self._name(chosen), sources=self._sources())

    def _sources(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(str(file.path) for file in self.files if isinstance(file, File)))

    def _find(self, what: str, source: Source) -> list[File | Frame]:
        if isinstance(source, pd.DataFrame):
            return [Frame("the DataFrame of exposures" if what == "exposures" else "the DataFrame", source)]
        path = library_file_for(source, self.request.sex) or find_path(what, source)
        files, code = pick_files(path, self.request.sex, self.request.population)
        self.labels.add(code)
        return [*files]

    def _exposures(self, file: File | Frame, cells: str | None) -> Chosen:
        """Choose the exposures. In another file, use the sheet and headings that chose the deaths, if it has them."""
        like = None if isinstance(file, Frame) or str(file.path) in self._sources() else self.sheet
        with about_exposures():
            strips = self._open(file, None, cells, ("exposure",), like)
        columns = tuple(name for name in self.request.columns if by_some_words(strips, name))
        return self._choose(file, strips, "exposures", replace(self.request, columns=columns, cells=cells))

    def _open(
        self,
        file: File | Frame,
        sheet: str | None,
        cells: str | None,
        preferred: tuple[str, ...] = (),
        like: str | None = None,
    ) -> list[Strip]:
        named_sheet, _, address = (cells or "").rpartition("!")
        sheet = named_sheet.strip("'") or sheet
        if isinstance(file, File):
            grids = grids_of(file, None if sheet is None else tidy(sheet), self.request.decimal, preferred)
        elif sheet is None:
            grids = [file.grid(self.request.decimal)]
        else:
            raise MortxlError(f"A DataFrame has no sheets. Leave out {argument('sheet')}.")
        grids = [grid for grid in grids if grid.sheet == like] or grids
        self.files.append(file)
        if address:
            grids = [cut_to(_only_sheet(file, grids), address)]
        strips = _named_by_file(file, self._strips(file, grids))
        self.found += strips
        return strips

    def _choose(
        self, file: File | Frame, strips: list[Strip], purpose: Purpose, request: Request | None = None
    ) -> Chosen:
        self.labels.update(label for strip in strips for label in (*strip.names, *strip.tags, *strip.headings))
        check_population(file.name, self.labels, self.request.population, self.found)
        return choose(file.name, strips, request or self.request, purpose)

    def _strips(self, file: File | Frame, grids: list[Grid]) -> list[Strip]:
        """The strips of every sheet that has any. A faulty sheet stops the reading, as it may be the one meant."""
        names = meanings_of(grid.sheet for grid in grids)
        strips: list[Strip] = []
        faults: list[MortxlError] = []
        for grid in map(described, grids):
            try:
                if isinstance(grid, SoaGrid):
                    strips += soa_strips(grid)
                else:
                    strips += find_strips(grid, names[grid.sheet], pointed=bool(self.request.columns))
            except MortxlError as error:
                if len(grids) == 1:
                    raise
                self.unread_sheets[grid.sheet] = str(error)
                if not isinstance(error, NoTable):
                    faults.append(error)
        with_tables = [strip.view.grid.sheet for strip in strips]
        if faults:
            self.found += strips
            others = f" To read another sheet alone, choose among {listed(with_tables)} with {argument('sheet')}."
            raise faults[0].reworded(f"{faults[0]}{others if with_tables else ''}")
        if not strips:
            raise needs_argument(
                "sheet",
                f"No sheet of {file.name} holds a table with ages and figures beside them. Its sheets are "
                f"{listed(self.unread_sheets)}: name one with {argument('sheet')} to see why.",
            )
        return strips

    def _name(self, chosen: Chosen) -> str:
        """What the file calls its population, or else the file's name; and the choice that was made."""
        names = next(iter(chosen.strips.values()))[0].names or self.request.population
        stem = PurePosixPath(self.files[0].name).stem if isinstance(self.files[0], File) else ""
        is_only_a_measure = stem.isalpha() and meaning_of(stem).measure
        name = ", ".join(filter(None, names)) or ("" if is_only_a_measure else stem)
        return ", ".join(filter(None, [name, *filterfalse(is_letter, self.request.columns)]))


def _only_sheet(file: File | Frame, grids: list[Grid]) -> Grid:
    filled = [grid for grid in grids if grid.rows] or grids
    if len(filled) > 1:
        sheets = listed(grid.sheet for grid in filled)
        raise needs_argument(
            "sheet", f"{file.name} has the sheets {sheets}. Say which has those cells, with {argument('sheet')}."
        )
    if not filled[0].has_addresses:
        raise MortxlError(f"{file.name} is XML, which has no cells. Leave out {argument('cells')}.")
    return filled[0]


def _named_by_file(file: File | Frame, strips: list[Strip]) -> list[Strip]:
    """Take the measure or sex from a plain file name such as 'deaths_male.csv', where the cells do not give it."""
    stem = PurePosixPath(file.name).stem
    said = meaning_of(re.sub(r"(?i)(?<![a-z])[a-z](?![a-z0-9])", " ", stem))
    measure = None
    cells_are_silent = {strip.meaning.measure for strip in strips} <= {None, *VAGUE}
    if cells_are_silent and said.measure in ("deaths", "exposure", "m", "qx", "improvement"):
        # Like a bare q, a file's name does not show that the rates span their age groups.
        measure = "q" if said.measure == "qx" else said.measure
    sex = None if any(strip.meaning.sex for strip in strips) else said.sex
    if not measure and not sex:
        return strips
    return [replace(strip, meaning=strip.meaning.over(Meaning(measure, sex))) for strip in strips]


def _has_rates_asked_for(chosen: Chosen) -> bool:
    """Whether the rates asked for stand beside the counts. Without deaths, m still needs its exposures."""
    measure = chosen.request.measure
    if measure == "m":
        return bool(chosen.first_of("m") and chosen.first_of("deaths", "dx"))
    return (measure == "q" and bool(chosen.first_of("q", "qx"))) or (measure == "lx" and "lx" in chosen.strips)


def table_from_counts(deaths: Grid, exposures: Grid, name: str = "") -> Table:
    """Build a table from headed ranges of deaths and exposures: matrices by age and year, or two columns each."""
    with collect_notes() as notes:
        table = counts_table(_chosen(deaths, "table"), _chosen(exposures, "exposures"))
    return with_notes(replace(table, name=name), notes)


def table_from_rates(cells: Grid, measure: Literal["m", "q"] = "q") -> Table:
    """Build a table from one range with its headings. `measure` applies only if the cells do not say what they hold."""
    cells, base_year = _without_base_year(cells)
    with collect_notes() as notes:
        chosen = _chosen(cells, "table", Request(usual_measure=measure))
        table = counts_table(chosen, chosen) if holds_counts(chosen) else rates_table(chosen)
    return with_notes(replace(table, recipe=Recipe(base_year=base_year)), notes)


def table_under_heading(cells: Grid, heading: str) -> Table:
    """Build a table from the column with this heading, among several columns of q beside the same ages."""
    request = Request(columns=(heading,), usual_measure="q")
    with collect_notes() as notes:
        table = rates_table(choose(cells.source, find_strips(cells, pointed=True), request, "table"))
    return with_notes(table, notes)


def scale_from_cells(cells: Grid) -> Scale:
    """Build a scale from improvement rates with their headings: a matrix by age and year, or two columns."""
    return scale_of(_chosen(cells, "scale"))


def heading_of_ages(table: Table) -> str:
    """The heading of a table's ages in cells. It includes any base year, to pass that from one formula to the next."""
    return "age" if table.recipe.base_year is None else f"age (base year {table.recipe.base_year})"


def _without_base_year(cells: Grid) -> tuple[Grid, int | None]:
    """The cells with a plain heading in place of `heading_of_ages`, and the year that it gave."""
    corner = cells.rows[0][0] if cells.rows and cells.rows[0] else None
    said = re.fullmatch(r"age \(base year ([0-9]{4})\)", str(corner))
    if said is None:
        return cells, None
    return replace(cells, rows=[["age", *cells.rows[0][1:]], *cells.rows[1:]]), int(said[1])


def _chosen(grid: Grid, purpose: Purpose, request: Request | None = None) -> Chosen:
    return choose(grid.source, find_strips(grid), request or Request(), purpose)
