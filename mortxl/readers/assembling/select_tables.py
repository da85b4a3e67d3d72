"""A select table, in the American layout (rows by age at selection) or the British (rows by age attained)."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Serious, note
from mortxl.readers.assembling.gather import figures_in, naming
from mortxl.readers.assembling.refusals import check_probabilities
from mortxl.readers.choosing.choose import Chosen
from mortxl.readers.choosing.durations import Duration, durations_of
from mortxl.readers.choosing.measures import UNNAMED
from mortxl.readers.choosing.request import RowAges
from mortxl.readers.choosing.shapes import glance
from mortxl.readers.formats.grid import argument
from mortxl.readers.formats.soa import SoaGrid
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import speaks_of
from mortxl.tables.table import Selection, Table

_OLDEST_SELECTED = 105

Columns = list[tuple[Duration, "pd.Series[float]"]]
"""Each duration's figures by the age of their row, with the ultimate ones last."""


def select_table(chosen: Chosen) -> Table | None:
    """The select table among the chosen figures; None if they are not by duration."""
    request = chosen.request
    source = chosen.source
    candidates = [strip for measure in (*UNNAMED, "q", "qx", "lx") for strip in chosen.strips.get(measure, [])]
    durations = durations_of(candidates + chosen.rivals, request.by)
    if not durations:
        return None
    if request.measure == "m":
        raise MortxlError(f"{source} is a select table, which must hold q or survivors, not m.")
    rates = {strip: each for strip, each in durations.items() if not _holds_survivors(strip)}
    are_survivors = request.measure == "lx" or len(rates) < min(2, len(durations))
    if are_survivors:
        durations = {strip: each for strip, each in durations.items() if strip not in rates} or durations
    else:
        durations = rates
        check_probabilities(list(durations), request.per)
    columns = _columns(source, durations, 1 if are_survivors else request.per)
    rows = request.rows or _stated_rows(durations) or _guessed_rows(list(durations), columns, are_survivors)
    by_attained_age = _by_attained_age(columns, rows)
    if are_survivors:
        by_attained_age = _q_from_survivors(by_attained_age)
    period = next(iter(durations)).meaning.period
    with naming(source):
        return _table(by_attained_age, period.year if period else None, chosen)


def _holds_survivors(strip: Strip) -> bool:
    is_lx = strip.meaning.measure == "lx" or re.match(r"l[_(]?\[", strip.headings[-1] if strip.headings else "")
    return bool(is_lx) and glance(strip)[1].max(initial=0) >= 1


def _columns(source: str, durations: dict[Strip, Duration], per: float | None) -> Columns:
    numbers = sorted({duration.number for duration in durations.values() if duration.number is not None})
    if not numbers or numbers[0] > 1 or len(numbers) != numbers[-1] - numbers[0] + 1:
        raise MortxlError(f"{source} has the durations {numbers}. A select table needs each, from 0 or from 1.")
    columns: Columns = []
    for number in (*numbers, None):
        strips = [strip for strip, duration in durations.items() if duration.number == number]
        if not strips:
            continue
        by_year = figures_in([strip.taken_as(strip.meaning.measure or "q") for strip in strips], per)
        if len(by_year) > 1 or any(age.width for cells in by_year.values() for age in cells):
            raise MortxlError(f"{source} is a select table, which must be for single ages and one year.")
        (cells,) = by_year.values()
        figures = pd.Series({age.start: figure for age, figure in cells.items()}, dtype=float).dropna()
        columns.append((durations[strips[0]], figures))
    return columns


def _stated_rows(durations: dict[Strip, Duration]) -> RowAges | None:
    """By the notation, or by the heading of the ages. A column of attained ages beside them shows that they are not."""
    notations = {duration.rows for duration in durations.values() if duration.number is not None} - {None}
    ultimate = {duration.rows for duration in durations.values() if duration.number is None} - {None}
    context = next(iter(durations)).context
    attained = speaks_of("attained age", context)
    if len(notations) == 1:
        return notations.pop()
    if "select age" in ultimate or speaks_of("select age", context) or (attained or "").startswith("beside"):
        return "select age"
    return "attained age" if attained else None


def _guessed_rows(strips: list[Strip], columns: Columns, are_survivors: bool) -> RowAges:
    """At any one age, selection wears off: the rates rise with duration. Often that holds in one layout only."""
    grid = strips[0].view.grid
    if len(columns) == 2 and columns[1][0] == Duration(None, "attained age"):
        return "select age"  # with one select year, the two layouts are the same
    fits_american = not _falls_with_duration(_by_attained_age(columns, "select age"))
    fits_british = not are_survivors and not _falls_with_duration(_by_attained_age(columns, "attained age"))
    # The CMI heads its last column "Durations 2+".
    is_headed_as_british = any(re.search(r"[a-z] ?[0-9]+ ?\+$", strip.label) for strip in strips)
    last_ages = [figures.index.max() for duration, figures in columns if duration.number is not None]
    each_ends_a_year_older = len(last_ages) > 1 and set(np.diff(last_ages)) == {1}
    is_too_old_to_select = last_ages[-1] > _OLDEST_SELECTED and not isinstance(grid, SoaGrid)
    rows: RowAges = "select age"
    if each_ends_a_year_older or (fits_british and (not fits_american or is_headed_as_british or is_too_old_to_select)):
        rows = "attained age"
    if rows == "attained age" or not isinstance(grid, SoaGrid):
        taken = "the age at selection" if rows == "select age" else "the age attained, as in British tables"
        other = "attained age" if rows == "select age" else "select age"
        text = (
            f"{grid.source} is read as a select table, and the age of each row as {taken}. "
            f"If that is wrong, pass {other!r} for {argument('rows')}."
        )
        is_a_toss_up = rows == "select age" and fits_american == fits_british
        note(
            Serious(f"{text} Its figures do not show which is right.", "select-layout", "rows")
            if is_a_toss_up
            else text
        )
    return rows


def _falls_with_duration(by_attained_age: pd.DataFrame) -> bool:
    rates: Floats = by_attained_age.to_numpy()
    return bool((rates[:, 1:] < 0.995 * rates[:, :-1]).any())


def _by_attained_age(columns: Columns, rows: RowAges) -> pd.DataFrame:
    """A column for each year since selection, and then the ultimate one, which may be empty."""
    period = sum(duration.number is not None for duration, _ in columns)
    shifted = {period: pd.Series(dtype=float)}
    for years_on, (duration, figures) in enumerate(columns):
        is_by_select_age = (duration.rows if duration.number is None and duration.rows else rows) == "select age"
        shifted[years_on] = figures.set_axis(figures.index + years_on) if is_by_select_age else figures
    frame = pd.DataFrame(shifted).sort_index(axis=1)
    return frame.reindex(range(int(frame.index.min()), int(frame.index.max()) + 1))


def _q_from_survivors(alive: pd.DataFrame) -> pd.DataFrame:
    """A year later, each life is a year older and in the next column."""
    next_columns = [*alive.columns[1:], alive.columns[-1]]
    a_year_later = alive[next_columns].shift(-1).set_axis(alive.columns, axis=1)
    return (1 - a_year_later / alive.replace(0, np.nan)).iloc[:-1]


def _table(rates: pd.DataFrame, year: int | None, chosen: Chosen) -> Table:
    published = rates.iloc[:, -1]
    ultimate = rates.ffill(axis=1).iloc[:, -1]
    stand_ins = ultimate.index[published.isna() & ultimate.notna()]
    if published.isna().all():
        note(f"{chosen.source} has no ultimate rates. Those of the longest duration at each age stand in for them.")
    elif len(stand_ins) > rates.shape[1] or (stand_ins > published.last_valid_index()).any():
        note(
            f"{chosen.source} has no ultimate rates at some ages from {stand_ins[0]} to {stand_ins[-1]}. "
            "Those of the longest duration stand in for them."
        )
    table = Table.from_q(ultimate.to_frame(year) if year else ultimate, conversion=chosen.request.conversion)
    selection = Selection(table.ages[0], rates.to_numpy()[:, :-1], ultimate.to_numpy())
    return replace(table, selection=selection)
