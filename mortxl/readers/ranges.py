"""Worksheet ranges to tables, by the layout finder that files use."""

import re
from dataclasses import replace
from typing import Literal

from mortxl.base.notes import collect_notes
from mortxl.readers.assembling.counts import counts_table, holds_counts
from mortxl.readers.assembling.rates import rates_table, scale_of
from mortxl.readers.checks import with_notes
from mortxl.readers.choosing.choose import Chosen, choose
from mortxl.readers.choosing.measures import Purpose
from mortxl.readers.choosing.request import Request
from mortxl.readers.formats.grid import Grid
from mortxl.readers.layout.strips import find_strips
from mortxl.tables.recipe import Recipe
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table


def table_from_counts(deaths: Grid, exposures: Grid, name: str = "") -> Table:
    """From two ranges with their headings: matrices by age and year, or two columns each."""
    with collect_notes() as notes:
        table = counts_table(_chosen(deaths, "table"), _chosen(exposures, "exposures"))
    return with_notes(replace(table, name=name), notes)


def table_from_rates(cells: Grid, measure: Literal["m", "q"] = "q") -> Table:
    """From one range with its headings. `measure` counts only if the cells do not say."""
    cells, base_year = _without_base_year(cells)
    with collect_notes() as notes:
        chosen = _chosen(cells, "table", Request(usual_measure=measure))
        table = counts_table(chosen, chosen) if holds_counts(chosen) else rates_table(chosen)
    return with_notes(replace(table, recipe=Recipe(base_year=base_year)), notes)


def table_under_heading(cells: Grid, heading: str) -> Table:
    """One of several columns of q beside the same ages."""
    request = Request(columns=(heading,), usual_measure="q")
    with collect_notes() as notes:
        table = rates_table(choose(cells.source, find_strips(cells, pointed=True), request, "table"))
    return with_notes(table, notes)


def scale_from_cells(cells: Grid) -> Scale:
    """From improvement rates with their headings: a matrix by age and year, or two columns."""
    return scale_of(_chosen(cells, "scale"))


def heading_of_ages(table: Table) -> str:
    """In cells a base table carries its base year in this heading, from one formula to the next."""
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
