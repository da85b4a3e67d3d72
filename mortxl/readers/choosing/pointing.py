"""Finding the columns and populations that the user names, and listing those that there are."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from mortxl.base.errors import MortxlError, needs_argument, suggest
from mortxl.base.notes import note
from mortxl.readers.advice import Advice, Refusal
from mortxl.readers.choosing.durations import duration_of_rows
from mortxl.readers.formats.grid import argument, cut_short, listed, shown
from mortxl.readers.languages import fold
from mortxl.readers.layout.periods import period_of
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.view import counts_up
from mortxl.readers.layout.words import EXPOSURES, words_of

_LETTERS = re.compile(r"([A-Z]{1,3})(?::([A-Z]{1,3}))?")
_DEATHS = ("deaths", "dx")


def in_columns(source: str, strips: list[Strip], names: Sequence[str]) -> list[Strip]:
    """The strips that have all these headings, or else any of them. Deaths bring their exposures along."""
    found = [set(column_called(source, strips, name)) for name in names]
    pointed = set.intersection(*found) or set.union(*found)
    measures = {strip.meaning.measure for strip in pointed}
    if measures <= set(_DEATHS):
        pointed.update(strip for strip in strips if strip.meaning.measure in (*EXPOSURES, "ex"))
    elif measures <= set(EXPOSURES):
        pointed.update(strip for strip in strips if strip.meaning.measure in _DEATHS)
    return [replace(strip, aside=False) for strip in strips if strip in pointed]


def column_called(source: str, strips: list[Strip], name: str) -> list[Strip]:
    """Find a column's strips by its whole heading, or else its letter, or else some words of its headings or title."""
    by_heading = _exactly(strips, name, _labels)
    by_letter = _by_letter(strips, name)
    if by_heading and by_letter and name.isupper() and set(by_heading) != set(by_letter):
        note(f"{shown(name)} is taken as the heading of {_whereabouts(by_heading[0])}, and not as a column letter.")
    found = by_heading or by_letter or by_some_words(strips, name)
    if not found:
        headings = [heading for strip in strips for heading in strip.headings]
        raise MortxlError(
            f"{source} has no column of figures {name!r}.{suggest(name, headings[:5000])} "
            f"It has {columns_on_offer(strips)}."
        )
    return found


def by_some_words(strips: list[Strip], name: str) -> list[Strip]:
    """The strips that have every word of `name` in their headings, or else with their labels, or their titles."""
    return (
        _with_words(strips, name, lambda strip: strip.headings)
        or _with_words(strips, name, _labels)
        or _with_words(strips, name, lambda strip: strip.context + _labels(strip))
    )


def of_population(strips: list[Strip], name: str) -> list[Strip]:
    """Keep the strips of the named population. Any other label filters only the measures that carry that label."""
    if named := _exactly(strips, name, lambda strip: strip.names):
        return named
    bearing = set(_exactly(strips, name, _labels) or by_some_words(strips, name))
    measures = {strip.meaning.measure for strip in bearing}
    return [strip for strip in strips if strip in bearing or strip.meaning.measure not in measures]


def check_population(source: str, labels: Iterable[str], population: Sequence[str], strips: list[Strip]) -> None:
    """Refuse a population that is not among the labels, which would otherwise choose nothing."""
    known = {fold(label): label for label in labels if label}
    for name in population:
        if fold(name) not in known and not _with_words(strips, name, _labels):
            choices = [label for strip in strips for label in (*strip.names, *strip.tags) if label]
            has = f"Its labels are {listed(choices)}" if choices else f"It has {columns_on_offer(strips)}"
            nearest = suggest(name, list(known.values())[:5000])
            raise MortxlError(f"{source} has no population {name!r}.{nearest} {has}.")


def several_populations(source: str, labels: Sequence[tuple[str, ...]]) -> MortxlError:
    """The refusal that lists the choices in the first place where some labels differ."""
    places = ([own[i] for own in labels if i < len(own)] for i in range(max(map(len, labels))))
    differing = [found for found in places if len(set(found)) > 1]
    in_words = [found for found in differing if not all(map(str.isdecimal, found))]  # names say more than codes
    choices = next(iter(in_words or differing), [label for own in labels for label in own])
    if all(map(duration_of_rows, choices)):
        return MortxlError(
            f"{source} splits its figures by duration: {listed(choices)}. A select table must hold q or survivors, for "
            "two durations or more. Deaths and exposures must be added up over the durations, by the age attained."
        )
    return needs_argument(
        "population",
        f"{source} holds several sets of figures: {listed(choices)}. Choose with {argument('population')}, "
        "adding to any choice that you have already made.",
    )


def several_columns(source: str, strips: list[Strip]) -> MortxlError:
    """The refusal that lists columns, any of which could be the one meant."""
    how = "a few words of its headings are enough"
    advice = []
    if strips[0].meaning.measure in (*_DEATHS, *EXPOSURES):
        how = "if there are several of each, name both the deaths and the exposures"
    elif counts_up(dict.fromkeys(strip.label for strip in strips)):
        advice.append(Advice("If they are years since selection", {"by": "duration"}))
    return Refusal(
        f"{source} holds several sets of figures: {columns_on_offer(strips)}. Choose with {argument('column')}: {how}.",
        "needs-argument",
        "column",
        advice,
    )


def columns_on_offer(strips: list[Strip]) -> str:
    """Each heading once, with where it first stands. The years of a matrix are not listed one by one."""
    first_with: dict[tuple[str, str], Strip] = {}
    for strip in strips:
        headings = [heading for heading in strip.headings if not period_of(heading)]
        name = " ".join(headings) or ("years" if strip.headings else "")
        is_matrix = len(headings) < len(strip.headings)
        first_with.setdefault((name, "" if is_matrix else _whereabouts(strip)), strip)
    offers = []
    for (name, _), strip in first_with.items():
        where = _whereabouts(strip)
        offers.append(f"{listed([name])} ({where})" if name and where else where or listed([name]))
    return cut_short(offers)


def _whereabouts(strip: Strip) -> str:
    return strip.view.column_name(strip.column) if strip.view.grid.has_addresses else ""


def _labels(strip: Strip) -> tuple[str, ...]:
    return (*strip.headings, " ".join(strip.headings), *strip.tags)


def _exactly(strips: list[Strip], name: str, labels_of: Callable[[Strip], tuple[str, ...]]) -> list[Strip]:
    """The strips with this label. Case is ignored unless a short name matches exactly, which tells lx from Lx."""
    as_written = [strip for strip in strips if name in labels_of(strip)]
    if as_written and len(name) <= 4:
        return as_written
    return [strip for strip in strips if fold(name) in map(fold, labels_of(strip))]


def _with_words(strips: list[Strip], name: str, labels_of: Callable[[Strip], tuple[str, ...]]) -> list[Strip]:
    wanted = set(words_of(name).split())
    return [
        strip
        for strip in strips
        if wanted and wanted <= {word for label in labels_of(strip) for word in words_of(label).split()}
    ]


def is_letter(name: str) -> bool:
    """Whether a column's name could be its letter."""
    return bool(_LETTERS.fullmatch(name))


def _by_letter(strips: list[Strip], name: str) -> list[Strip]:
    """The strips in the column with a letter such as D, or in a range of columns such as D:F."""
    match = _LETTERS.fullmatch(name.upper())
    if not match:
        return []
    first = match[1].rjust(3)
    last = (match[2] or match[1]).rjust(3)
    lettered = [strip for strip in strips if strip.view.grid.has_addresses and not strip.view.turned]
    return [strip for strip in lettered if first <= strip.view.grid.letter(strip.column).rjust(3) <= last]
