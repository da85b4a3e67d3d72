"""Exposures from a population. One that is counted on 1 January or 31 December is averaged over each year."""

import re
from collections.abc import Iterable
from itertools import filterfalse
from typing import Literal

import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, note_serious
from mortxl.readers.assembling.gather import gather_counts
from mortxl.readers.formats.grid import cut_short, tidy
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import CountDay, count_day_in, is_remark, speaks_of_population
from mortxl.tables.frames import Labelled

Counts = dict[int | None, "pd.Series[float]"]
"""A population by age, under each year; or under None if it has no year."""

_DAY_NAMES = {"start of year": "1 January", "end of year": "31 December"}
_NEW_YEAR = re.compile(r"[0-9]{4}[-/.]0?1[-/.]0?1(?![0-9])")
_YEAR_END = re.compile(r"[0-9]{4}[-/.]12[-/.]31")


def with_exposures(
    deaths: Labelled, died: list[Strip], lived: list[Strip], by_birth_year: bool
) -> tuple[Labelled, Labelled]:
    """The deaths (or rates) that came from `died`, and the exposures in `lived`.

    If a population is averaged, both are for those years of the deaths that have a population.
    """
    source = lived[0].view.grid.source
    measure = lived[0].meaning.measure
    if measure not in ("population", None):
        return deaths, gather_counts(lived)
    is_population = bool(measure) or any(map(speaks_of_population, lived[0].context))
    stands_alone = is_population and lived[0].view.grid is not died[0].view.grid
    lived = [strip.taken_as("population") for strip in lived]
    by_day = _by_day(lived, died, stands_alone)
    days = " and ".join(name for day, name in _DAY_NAMES.items() if day in by_day)
    if days and "mid-year" in by_day:
        lived = by_day["mid-year"]
    elif days and None not in by_day:
        spans_years = any(period.last > period.first for strip in (*died, *lived) if (period := strip.meaning.period))
        if by_birth_year or spans_years:
            _note_not_averaged(source, days, "", "Give the years of exposure instead.")
            return deaths, gather_counts(lived)
        exposures = _averaged(source, days, *_at_start_and_end(by_day), deaths)
        return deaths[exposures.columns] if isinstance(exposures, pd.DataFrame) else deaths, exposures
    population = gather_counts(lived)
    if None in by_day:
        _check_no_extra_year(source, population, deaths)
    if measure or speaks_of_population(source):
        note("The population is used as the exposure. That is right for a mid-year or average population.")
    return deaths, population


def _by_day(lived: list[Strip], died: list[Strip], stands_alone: bool) -> dict[CountDay | None, list[Strip]]:
    """Group the strips by the day of their count. Years such as 1959- and 1959+ mark the HMD's 1 January counts."""
    has_sides = set(map(_side, lived)) >= {"-", "+"} and not any(map(_side, died))
    # Some programs write every year as its first day, and then the deaths have that date too.
    day_of_deaths = _day_of_date(died[0])
    by_day: dict[CountDay | None, list[Strip]] = {}
    for strip in lived:
        dated = _day_of_date(strip)
        day = _stated_day(strip, stands_alone) or (dated if dated != day_of_deaths else None)
        if day is None and has_sides:
            day = "start of year"
        by_day.setdefault(day, []).append(strip)
    return by_day


def _stated_day(strip: Strip, stands_alone: bool) -> CountDay | None:
    """Find the day of the count in the strip's headings, or in a label, title or name that mentions the population.

    A line such as "As at 31 December" counts only if the population `stands_alone`, with no deaths on its sheet.
    """
    lines = [heading for heading in reversed(strip.headings) if not period_of(heading)]
    lines += filter(speaks_of_population, (*strip.tags, *strip.context, strip.view.grid.source))
    if stands_alone:
        lines += filterfalse(is_remark, strip.context)
    return next(filter(None, map(count_day_in, lines)), None)


def _day_of_date(strip: Strip) -> CountDay | None:
    """The day of the count, if the strip's year is written as a date such as 31.12.2020."""
    for text in (*strip.headings, *map(tidy, strip.view.rows[strip.rows[0][0]])):
        if len(text) > len("2020.00") and strip.meaning.period and period_of(text) == strip.meaning.period:
            if _NEW_YEAR.match(text) or re.match(r"0?1[-/.]0?1[-/.]", text):
                return "start of year"
            if _YEAR_END.match(text) or re.match(r"(?:31[-/.]12|12[-/.]31)[-/.]", text):
                return "end of year"
            return None if text[:4].isdecimal() else count_day_in(text)
    return None


def _at_start_and_end(by_day: dict[CountDay | None, list[Strip]]) -> tuple[Counts, Counts, set[int | None]]:
    """The population at the start of each year and at its end; and the years under which the source has a count.

    When the territory changes, the count marked - closes the old year, and the count marked + opens the new one.
    """
    on_1_january = by_day.get("start of year", [])
    january = _counts(on_1_january)
    old_territory = _counts([strip for strip in on_1_january if _side(strip) == "-"])
    december = _counts(by_day.get("end of year", []))
    at_start = _moved(december, 1) | january
    at_end = _moved(january | old_territory, -1) | december
    return at_start, at_end, {*january, *december}


def _side(strip: Strip) -> str:
    return strip.meaning.period.side if strip.meaning.period else ""


def _counts(strips: list[Strip]) -> Counts:
    if not strips:
        return {}
    counts = gather_counts(strips)
    return {year: column for year, column in _by_year(counts).items() if column.notna().any()}


def _by_year(figures: Labelled) -> Counts:
    if isinstance(figures, pd.Series):
        return {None: figures}
    return {int(year): figures[year] for year in figures.columns}


def _moved(counts: Counts, years: Literal[-1, 1]) -> Counts:
    return {year + years: column for year, column in counts.items() if year is not None}


def _averaged(
    source: str, days: str, at_start: Counts, at_end: Counts, counted: set[int | None], deaths: Labelled
) -> Labelled:
    exposures: Counts = {}
    with_one_count = []
    left_out = []
    for year, died in _by_year(deaths).items():
        if year in at_start and year in at_end:
            if not at_start[year].index.equals(at_end[year].index):
                raise MortxlError(f"The populations on {days} in {source} cover different ages. Give the same ages.")
            exposures[year] = (at_start[year] + at_end[year]) / 2
        elif died.isna().all():
            continue
        elif year in counted:
            exposures[year] = at_start[year] if year in at_start else at_end[year]
            with_one_count.append(year)
        else:
            left_out.append(year)
    if not exposures:
        raise MortxlError(
            f"{source} has no population for any year of the deaths. Give it for the start and the end of each year."
        )
    if len(with_one_count) < len(exposures):
        note(
            f"The population in {source} is counted on {days}. Each year's exposure is the mean of the counts at "
            "its start and at its end."
        )
    if with_one_count:
        when = f" for {_listed_years(with_one_count)}" if None not in with_one_count else ""
        _note_not_averaged(source, days, when, "Give the counts at both ends of each year of the deaths.")
    if left_out:
        note(f"The deaths of {_listed_years(left_out)} are left out, because {source} has no population for them.")
    return exposures[None] if None in exposures else pd.DataFrame(exposures)


def _listed_years(years: Iterable[int | None]) -> str:
    return cut_short([str(year) for year in years])


def _note_not_averaged(source: str, days: str, when: str, remedy: str) -> None:
    note_serious(
        f"The population in {source} is counted on {days}, and cannot be averaged over the year{when}. It is used "
        f"there as it stands, which can make the rates wrong by several per cent, and by more at high ages. {remedy}",
        "population-not-averaged",
        "exposures",
    )


def _check_no_extra_year(source: str, population: Labelled, deaths: Labelled) -> None:
    """Refuse a population with one more year than the deaths, since it may be counted at the turn of the year."""
    if not isinstance(population, pd.DataFrame) or not isinstance(deaths, pd.DataFrame):
        return
    years = set(map(int, deaths.columns))
    for extra, day in ((max(years) + 1, "1 January"), (min(years) - 1, "31 December")):
        if set(map(int, population.columns)) >= years | {extra}:
            raise MortxlError(
                f"Deaths and exposures cover different years: {extra} is only in {source}. If that is a population "
                f"on {day}, write 'Population on {day}' in a line above it, and it will be averaged over each year. "
                "If it is a mid-year population or an exposure, give both for the same years."
            )
