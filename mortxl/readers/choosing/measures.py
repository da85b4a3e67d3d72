"""Settling what a column holds: by the user's word, then its own heading, then a title that its figures bear out."""

from itertools import product
from typing import Literal

from mortxl.base.errors import needs_argument
from mortxl.base.notes import note
from mortxl.readers.choosing.pointing import column_called
from mortxl.readers.choosing.request import Request
from mortxl.readers.choosing.shapes import could_be_death_rates, falls_by, rises_like_death_rates, start_from_a_radix
from mortxl.readers.formats.grid import argument, shown
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.view import View
from mortxl.readers.layout.words import EXPOSURES, RATES, VAGUE, words_of

Purpose = Literal["table", "exposures", "scale"]
UNNAMED = (*VAGUE, None)
_AS_ASKED = {"m": ("m",), "q": ("q", "qx"), "lx": ("lx",)}
_LOOSE_WORDS = ("other", "lx", "population")
"""Measures whose words have other uses, as in 'Contingent survivors' and 'General population'."""


def as_counts(source: str, strips: list[Strip], request: Request) -> list[Strip]:
    """For measure='counts': the first column that was named holds deaths, and the second exposures."""
    if len(request.columns) != 2:
        if request.columns or {strip.meaning.measure for strip in strips} <= set(UNNAMED):
            raise needs_argument(
                "column", f"For counts, name two columns with {argument('column')}: deaths, then exposures."
            )
        return [strip for strip in strips if not strip.aside]
    deaths, exposures = (column_called(source, strips, name) for name in request.columns)
    return [*(strip.taken_as("deaths") for strip in deaths), *(strip.taken_as("exposure") for strip in exposures)]


def settled(strips: list[Strip], request: Request, purpose: Purpose) -> list[Strip]:
    """The strips, less any measure that the user or the figures contradict."""
    if purpose == "exposures":
        return strips
    if purpose == "scale":
        return _as_instructed(strips, ("improvement",), request)
    first_in_column = {(strip.view, strip.column, strip.meaning.measure): strip for strip in reversed(strips)}
    is_misnamed = {place: _is_misnamed(strip, request) for place, strip in first_in_column.items()}
    strips = [
        strip.taken_as(None) if is_misnamed[strip.view, strip.column, strip.meaning.measure] else strip
        for strip in strips
    ]
    if request.measure != "counts":
        strips = _as_life_table(strips)
    if request.measure in _AS_ASKED:
        return _as_instructed(strips, _AS_ASKED[request.measure], request)
    return strips


def _as_life_table(strips: list[Strip]) -> list[Strip]:
    """Relabel 'population' and 'deaths' columns as a life table's lx and dx, if the first falls by the second."""
    first_in_column = {(strip.view, strip.column): strip for strip in reversed(strips)}
    columns = [strip for strip in first_in_column.values() if not any(map(period_of, strip.headings))]
    deaths = [strip for strip in columns if strip.meaning.measure in ("deaths", "dx")]
    alive = [strip for strip in columns if strip.meaning.measure in ("lx", "population", None)]
    measures: dict[tuple[View, int], str] = {}
    for survivors, died in product([strip for strip in alive if deaths and start_from_a_radix([strip])], deaths):
        if survivors.view is died.view and falls_by(survivors, died):
            measures[survivors.view, survivors.column] = "lx"
            measures[died.view, died.column] = "dx"
    return [
        strip.taken_as(measures[strip.view, strip.column]) if (strip.view, strip.column) in measures else strip
        for strip in strips
    ]


def _is_misnamed(strip: Strip, request: Request) -> bool:
    """Whether death rates stand under a word that would make them something else."""
    measure = strip.meaning.measure
    from_title = strip.own.measure is None
    if measure == "improvement":
        return from_title and rises_like_death_rates(strip)
    is_symbol = bool(strip.headings) and len(words_of(strip.headings[-1])) <= 3
    if (measure in _LOOSE_WORDS and not is_symbol) or (from_title and measure in ("deaths", "exposure")):
        return could_be_death_rates(strip, request.per)
    return False


def _as_instructed(strips: list[Strip], wanted: tuple[str, ...], request: Request) -> list[Strip]:
    measures = {strip.meaning.measure for strip in strips}
    has_counts = "deaths" in measures and measures & set(EXPOSURES)
    if has_counts or measures & {*wanted, *UNNAMED}:
        return strips
    if not request.points:
        stray = (*_LOOSE_WORDS, "improvement")
        return [s.taken_as(None) if s.meaning.measure in stray and not s.own.measure else s for s in strips]
    if contrary := next((strip for strip in strips if strip.own.measure), None):
        note(f"The figures headed {shown(contrary.label)} are read as {request.measure or 'improvements'}, as asked.")
    return [strip.taken_as(None) for strip in strips]


def relevant(strips: list[Strip], request: Request, purpose: Purpose) -> tuple[list[Strip], list[Strip]]:
    """The strips that could serve the purpose; and others, under no known heading, that could be rival death rates."""
    if purpose == "scale":
        named = [strip for strip in strips if strip.meaning.measure == "improvement"]
        return named or [strip for strip in strips if strip.meaning.measure in UNNAMED] or strips, []
    strips = [strip for strip in strips if strip.meaning.measure not in ("improvement", "other")] or strips
    measures: dict[View, set[str | None]] = {}
    for strip in strips:
        measures.setdefault(strip.view, set()).add(strip.meaning.measure)
    could_be_rates: dict[tuple[View, int, tuple[str, ...]], bool] = {}
    kept = []
    rivals = []
    for strip in strips:
        beside = measures[strip.view]
        if strip.meaning.measure or beside <= {None, "lx"}:
            kept.append(strip)
            continue
        # The first year speaks for the rest. In a long file, the labels of the rows tell the measures apart.
        series = (strip.view, strip.column, strip.tags)
        if series not in could_be_rates:
            is_derived = _is_headed(strip, "derived")
            could_be_rates[series] = purpose == "table" and not is_derived and could_be_death_rates(strip, request.per)
        if not could_be_rates[series]:
            continue
        if not beside & {*RATES, "deaths", "dx"}:
            kept.append(strip.taken_as(next((vague for vague in VAGUE if vague in beside), None)))
        elif not _is_headed(strip, "force"):
            rivals.append(strip)
    return kept, rivals


def _is_headed(strip: Strip, measure: str) -> bool:
    return any(vocabulary("measure", measure).search(words_of(label)) for label in (strip.label, *strip.row_labels))
