"""Choosing one population's figures among all that a source holds, or saying what the choices are."""

import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.readers.choosing.checks import note_other_event, note_swapped_sexes
from mortxl.readers.choosing.durations import durations_of
from mortxl.readers.choosing.measures import UNNAMED, Purpose, as_counts, relevant, settled
from mortxl.readers.choosing.pointing import columns_on_offer, in_columns, of_population, several_populations
from mortxl.readers.choosing.request import Request
from mortxl.readers.formats.grid import argument, is_figure, listed, shown
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.words import EXPOSURES, kind_of, meaning_of, sex_marked_in, sexes_by_one_letter
from mortxl.tables.sexes import SEXES, Sex

_DEFAULT_SHEET_NAME = re.compile(r"\w+ ?[0-9]")


class Chosen(NamedTuple):
    """One population's strips by measure. Under None are figures that nothing names."""

    source: str
    request: Request
    sex: Sex | None
    strips: dict[str | None, list[Strip]]
    rivals: list[Strip]
    """Figures under no known heading that could be death rates too."""
    was_picked: bool
    """Whether the user picked these figures out from others."""
    found: list[Strip]
    """All the figures in the source."""

    def first_of(self, *measures: str | None) -> list[Strip]:
        """The strips of the first of these measures that there is; none if there is none."""
        return next((self.strips[measure] for measure in measures if measure in self.strips), [])


def choose(source: str, found: list[Strip], request: Request, purpose: Purpose = "table") -> Chosen:
    """The strips of the columns, population and sex that were asked for."""
    if request.measure == "counts":
        strips = as_counts(source, found, request)
    elif request.columns:
        strips = in_columns(source, found, request.columns)
        if request.sex:
            note_name_of_other_sex(strips, found, request.sex)
    else:
        strips = [strip for strip in found if not strip.aside]
    strips, rivals = relevant(settled(strips, request, purpose), request, purpose)
    for name in request.population:
        strips = of_population(strips, name)
    of_any_sex = strips
    strips, sex = of_sex(source, strips, rivals, request)
    _note_mark_of_other_sex(source, strips, request)
    _check_sheets(source, strips)
    if len({strip.names for strip in strips}) > 1:
        raise several_populations(source, [strip.names for strip in strips])
    if purpose == "table" and sex in ("female", "male"):
        note_swapped_sexes(source, of_any_sex, request.per)
    if purpose == "table" and not request.columns and not request.population:
        note_other_event(source, strips)
    by_measure: dict[str | None, list[Strip]] = {}
    for strip in strips:
        by_measure.setdefault(strip.meaning.measure, []).append(strip)
    views = {strip.view for strip in strips}
    rivals = [strip for strip in rivals if strip.view in views and strip.meaning.sex in (None, sex)]
    was_picked = request.points or len(strips) < len(found)
    return Chosen(source, request, sex, by_measure, rivals, was_picked, found)


def _check_sheets(source: str, strips: list[Strip]) -> None:
    """Ask which sheet is meant, unless each holds a different year or sex, or they pair deaths with exposures."""
    sheets: dict[str, list[Strip]] = {}
    for strip in strips:
        sheets.setdefault(strip.view.grid.sheet, []).append(strip)
    if len(sheets) == 1:
        return
    measures = [frozenset(strip.meaning.measure for strip in own) for own in sheets.values()]
    periods = [frozenset(strip.meaning.period for strip in own) for own in sheets.values()]
    sexes = [frozenset(strip.meaning.sex for strip in own) for own in sheets.values()]
    only_counts = frozenset().union(*measures) <= {"deaths", *EXPOSURES}
    paired = len(set(measures)) == 2 and {"deaths"} in measures and only_counts
    each_has_one_year = all(len(own) == 1 and None not in own for own in periods)
    parts = set(zip(measures, sexes, periods if each_has_one_year else [None] * len(sheets), strict=True))
    alike = len(set(measures)) == 1 and len({None in own for own in sexes}) == 1
    # A year in a table's heading, as in qx(1994), is the base year of a table of its own.
    has_base_years = any(strip.has_year_in_name for strip in strips)
    if len(parts) < len(sheets) or not (paired or alike) or (has_base_years and not paired):
        raise needs_argument(
            "sheet", f"{source} has tables on the sheets {listed(sheets)}. Choose with {argument('sheet')}."
        )


def of_sex(source: str, strips: list[Strip], rivals: list[Strip], request: Request) -> tuple[list[Strip], Sex | None]:
    """The strips of the sex that was asked for, and that sex. For a total that is not given, those of both."""
    sex = request.sex
    if not any(strip.meaning.sex for strip in strips):
        strips = _guessed_from_names(strips, request)
    elif sex and request.columns:
        strips = _less_titles_that_contradict(strips, sex)
    found = {strip.meaning.sex for strip in strips}
    known = [each for each in SEXES if each in found]
    if not known:
        _check_label_only(source, strips, rivals, request)
        return strips, sex
    unknown = [strip for strip in (*strips, *rivals) if not strip.meaning.sex]
    others = f", and figures of no known sex from {unknown[0].place}" if unknown else ""
    if sex is None and len(found) > 1:
        headed = [strip for strip in strips if strip.own.sex and strip.headings and not strip.is_of_a_year]
        sexes_by_column = {(strip.view, strip.column): strip.meaning.sex for strip in headed}
        is_by_column = len(set(sexes_by_column.values())) > 1 and len({strip.view.grid.sheet for strip in strips}) == 1
        columns = f", or with {argument('column')} among {columns_on_offer(headed)}" if is_by_column else ""
        raise needs_argument("sex", f"{source} holds {listed(known)}{others}. Choose with {argument('sex')}{columns}.")
    sex = sex or known[0]
    wanted = {"female", "male"} if sex == "total" and known == ["female", "male"] else {sex}
    if not wanted <= found:
        columns = f" To take a column whatever its label, point to it with {argument('column')}." if unknown else ""
        raise MortxlError(f"{source} has no figures for the sex {sex!r}, only for {listed(known)}{others}.{columns}")
    # A sheet that names no sex may be the exposures that go with these deaths, or a rival to them.
    sexed = {strip.view for strip in strips if strip.meaning.sex}
    if lost := next((strip for strip in strips if not strip.meaning.sex and strip.view in sexed), None):
        if len(known) == 1 and any(_is_block_over(lost, strip) for strip in strips if strip.meaning.sex):
            raise needs_argument(
                "cells",
                f"The table from {lost.place} has no sex in its heading, and a later one has {sex!r}. The captions "
                "may be below their tables instead of above them. Point to the table that you mean with "
                f"{argument('cells')}.",
            )
        note(f"The figures from {lost.place} name no known sex, and are left out.")
    return [strip for strip in strips if strip.meaning.sex in wanted or strip.view not in sexed], sex


def _is_block_over(upper: Strip, lower: Strip) -> bool:
    """Whether two strips are in one column, and only a line of text between them gives the lower its sex."""
    is_same_column = (upper.view, upper.column) == (lower.view, lower.column)
    return is_same_column and not lower.own.sex and upper.rows[-1][0] < lower.rows[0][0]


def note_name_of_other_sex(pointed: list[Strip], found: list[Strip], sex: Sex) -> None:
    """Warn if the chosen column's name suggests the other sex, as when PFA92, beside PMA92, is read as male."""
    sexes = sexes_by_one_letter(name for strip in found for name in _names(strip))
    named = [name for strip in pointed if not strip.meaning.sex for name in _names(strip) if name in sexes]
    if named and all(sexes[name] != sex for name in named):
        _note_contradiction(named[0], sexes[named[0]], sex)


def _note_mark_of_other_sex(source: str, strips: list[Strip], request: Request) -> None:
    """Warn if a name such as Rates_M_2030.csv or XY_FEM suggests the other sex. The nearest name decides."""
    if not request.sex or any(strip.meaning.sex for strip in strips):
        return
    first = strips[0]
    m_is_a_rate = (request.measure or first.meaning.measure) in ("m", *UNNAMED)
    for name in (*reversed(first.headings), first.view.grid.sheet, PurePosixPath(source).name):
        if marked := sex_marked_in(name, m_is_a_rate):
            if marked != request.sex:
                _note_contradiction(name, marked, request.sex)
            return


def _note_contradiction(name: str, by_name: Sex, as_asked: Sex) -> None:
    note_serious(
        f"{shown(name)} looks {by_name} by its name, but is labelled {as_asked}, as asked.",
        "sex-contradicts-name",
        "sex",
    )


def _names(strip: Strip) -> tuple[str, ...]:
    return (*strip.headings, *strip.tags, strip.view.grid.sheet)


def _guessed_from_names(strips: list[Strip], request: Request) -> list[Strip]:
    """Guess the sexes from headings or sheet names that differ by one letter, such as PMA92 and PFA92."""
    sexes = sexes_by_one_letter(name for strip in strips for name in _names(strip))
    if not sexes:
        return strips
    if taken := [name for name, sex in sexes.items() if sex == request.sex]:
        note(f"{listed(taken)} is taken to be {request.sex}, on the evidence of one letter of its name.")
    guessed = []
    for strip in strips:
        sex = next((sexes[name] for name in _names(strip) if name in sexes), None)
        guessed.append(replace(strip, meaning=strip.meaning._replace(sex=sex), own=strip.own._replace(sex=sex)))
    return guessed


def _less_titles_that_contradict(strips: list[Strip], sex: Sex) -> list[Strip]:
    """Ignore a title that contradicts the sex the user gave for a chosen column, unless its heading names a sex."""
    if any(strip.own.sex or strip.meaning.sex == sex for strip in strips) or len({s.view for s in strips}) > 1:
        return strips
    note(f"The title in {strips[0].view.grid.source} says {strips[0].meaning.sex}. It is read as {sex}, as asked.")
    return [replace(strip, meaning=strip.meaning._replace(sex=None)) for strip in strips]


def _check_label_only(source: str, strips: list[Strip], rivals: list[Strip], request: Request) -> None:
    """If the source names no sex, check that it is safe to label it as asked: all its text must be understood."""
    if not request.sex or request.points or request.population:
        return
    if set(rivals) - set(durations_of([*strips, *rivals], request.by)):
        raise needs_argument(
            "column",
            f"{source} does not say which figures are {request.sex}: it has {columns_on_offer([*strips, *rivals])}. "
            f"Choose with {argument('column')}.",
        )
    first = strips[0]
    sheet = [] if _DEFAULT_SHEET_NAME.fullmatch(first.view.grid.sheet) else [first.view.grid.sheet]
    for text in filter(None, (*first.context, *first.headings, *first.tags, *sheet)):
        is_understood = (
            is_figure(text)
            or kind_of(text)
            or (meaning_of(text).names_column and len(text.split()) <= 3 and text.isascii())
        )
        if not is_understood:
            note(
                f"{source} names no sex that mortxl knows. It is labelled {request.sex} as asked. Check that this "
                f"agrees with its text {shown(text)}."
            )
            return
