"""The strips of an SOA table. Its class and axes say what it holds, though in some files they are wrong."""

import re
from dataclasses import replace

import numpy as np

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.soa import SoaCell, SoaGrid, SoaTable
from mortxl.readers.layout.labels import Age, age_of
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.view import View
from mortxl.readers.layout.words import Meaning, meaning_of

MORTALITY = "mortality"
SCALE = "improvement scale"
_MORTALITY_CLASSES = re.compile("mortality|cso|group life|life table", re.IGNORECASE)
_OTHER_CLASSES = {"Termination Voluntary": "lapses or withdrawals", "ADB, AD&D": "accidental deaths only"}
_MISCLASSED = {"factors": "adjustment factors", "remarriage": "remarriage"}
"""Words in the names of tables that the SOA classes as mortality, and what those tables are."""


def kind_of_soa_table(name: str, content: str) -> str:
    """Classify an SOA table as MORTALITY or SCALE, or else describe what it holds."""
    if meaning_of(content).measure == "improvement":
        return SCALE
    if not _MORTALITY_CLASSES.search(content):
        return _OTHER_CLASSES.get(content, content.lower())
    return next((kind for word, kind in _MISCLASSED.items() if word in name.lower()), MORTALITY)


def soa_strips(grid: SoaGrid) -> list[Strip]:
    """A strip for each table, year and duration."""
    kind = kind_of_soa_table(grid.name, grid.content)
    if kind not in (MORTALITY, SCALE):
        raise MortxlError(f"{grid.source} is a table of {kind} (classed as {grid.content!r}), which is not mortality.")
    view = View(grid, grid.rows, 0, None)
    by_table = [_strips_of_table(view, table) for table in grid.tables]
    strips = [strip for own in by_table for strip in own]
    if not strips:
        raise MortxlError(f"{grid.source} holds no values.")
    measure = "improvement"
    if kind == MORTALITY:
        measure = "lx" if _are_survivors(strips) else "qx"
    is_select = any(strip.headings for strip in strips)
    ages = [{age for strip in own for _, age in strip.rows} for own in by_table]
    are_rivals = not is_select and len(set().union(*ages)) < sum(map(len, ages))
    named = []
    for table, own in zip(grid.tables, by_table, strict=True):
        described = table if are_rivals else grid.tables[0]
        sex = meaning_of(grid.name).sex or meaning_of(described.description).sex or meaning_of(grid.description).sex
        title = re.split(r"\.? *Minimum", table.description)[0]
        headings: tuple[str, ...] = ()
        if is_select:
            headings = ("qx",)  # the ultimate rates, by attained age
        elif are_rivals:
            headings = (title,)
        for strip in own:
            meaning = Meaning(measure, sex, strip.meaning.period)
            named.append(replace(strip, meaning=meaning, own=meaning, headings=strip.headings or headings))
    return named


def _strips_of_table(view: View, table: SoaTable) -> list[Strip]:
    grid = view.grid
    assert isinstance(grid, SoaGrid)
    if table.scaling not in ("", "0"):
        raise MortxlError(f"{grid.source} has a scaling factor. Copy its rates into a sheet, as plain fractions.")
    if "monthly mortality" in table.description.lower():
        raise MortxlError(f"{grid.source} holds monthly rates at central ages, not yearly rates of mortality.")
    cells = table.cells
    if cells and period_of(cells[0].first):
        cells = [cell._replace(first=cell.second, second=cell.first) for cell in cells]
    _check_axes(grid.source, table, cells)
    by_second: dict[tuple[str, int], list[tuple[int, Age]]] = {}
    for cell in cells:
        age = age_of(cell.first)
        if age is None:
            raise MortxlError(f"{grid.place(cell.row, 0)} has {cell.first!r} where an age should be.")
        by_second.setdefault((cell.second, cell.column), []).append((cell.row, age))
    is_last = table is grid.tables[-1]
    is_first_year = not is_last and "select" in table.description.lower()
    is_ultimate = is_last and len(grid.tables) > 1 and len(by_second) == 1
    strips = []
    for (second, column), rows in by_second.items():
        period = period_of(second)
        headings: tuple[str, ...] = ()
        if not period and not is_ultimate and (second or is_first_year):
            headings = (f"duration {second or 1}",)
        meaning = Meaning(period=period)
        strips.append(Strip(view, column, rows, meaning, names=(grid.name,), headings=headings, context=(grid.name,)))
    return strips


def _check_axes(source: str, table: SoaTable, cells: list[SoaCell]) -> None:
    axes = [axis.lower() for axis in table.axes]
    is_by_year = bool(cells) and period_of(cells[0].second) and sorted(axes) == ["age", "year"]
    is_by_duration = len(axes) == 2 and axes[0] == "age" and axes[1].startswith("du")
    if axes != ["age"] and not is_by_year and not is_by_duration:
        raise MortxlError(
            f"{source} is by {' and '.join(axes) or 'nothing'}, with time counted from a claim or a base year. "
            "mortxl reads tables by age alone, or by age with calendar year or policy duration."
        )


def _are_survivors(strips: list[Strip]) -> bool:
    """Whether the figures are survivors, which start high and never rise, and not death rates."""
    grid = strips[0].view.grid
    for strip in strips:
        figures = np.array([grid.number(row, strip.column) for row, _ in strip.rows])
        alive = figures[figures > 0]
        if alive.size and np.median(alive) > 1:
            return True
        if (np.diff(alive) > 0).any():
            return False
    first = [grid.number(row, strips[0].column) for row, _ in strips[0].rows]
    return bool(np.nanmax(first) > 0.5 and len(set(first)) > 1)
