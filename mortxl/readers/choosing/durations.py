"""The headings of a select table: q[x]+1, q[x-1]+1, Duration 2, Ultimate, or plain 0, 1, 2."""

import re
from typing import NamedTuple

from mortxl.readers.choosing.request import By, RowAges
from mortxl.readers.languages import fold, spellings, vocabulary
from mortxl.readers.layout.strips import Strip
from mortxl.readers.layout.view import counts_up
from mortxl.readers.layout.words import kind_of, speaks_of, words_of

_SYMBOL = r"(?:1000)?[ql]?"
_BY_SELECT_AGE = re.compile(rf"{_SYMBOL}\[[xy]\]\+([0-9]+)")
_BY_ATTAINED_AGE = re.compile(rf"{_SYMBOL}\[[xy]-([0-9]+)\]\+[0-9]+")
_AT_SELECTION = re.compile(rf"{_SYMBOL}\[[xy]\]|select")
_LATER_ULTIMATE = re.compile(rf"{_SYMBOL}[xy]\+[0-9]+")
_ULTIMATE = re.compile(r"(?:q[xy]?)?ult(?:imate)?\.?")
_PLAIN_SYMBOL = re.compile(r"(?:1000)?[ql][xy]")
_NUMBERED = re.compile(
    f"(?:q[xy]? ?)?(?:{spellings('heading', 'duration')}|year|sel(?:ect)?)s?\\.? ?"
    r"([0-9]{1,3}) ?(\+|and over|or more)?"
)


class Duration(NamedTuple):
    """What a heading says of the years since selection."""

    number: int | None
    """The duration as printed, counted from 0 or from 1. It is None for the ultimate rates."""
    rows: RowAges | None = None
    """What its notation shows the ages of the rows to be."""


def durations_of(strips: list[Strip], by: By | None) -> dict[Strip, Duration]:
    """The strips that make a select table, with the duration of each; none if they are no such table."""
    if by in ("year", "birth year"):
        return {}
    found = {strip: duration for strip in strips if (duration := _stated(strip))}
    numbered = {strip: _bare_label(strip) for strip in strips if strip not in found and _bare_label(strip)}
    labels = list(dict.fromkeys(numbered.values()))
    if counts_up(labels) and (by or labels[0] == "0" or _is_called_select(strips, found)):
        for strip, label in numbered.items():
            found[strip] = Duration(None if label.endswith("+") else int(label))
    if by == "duration" and not any(duration.number is not None for duration in found.values()):
        return {strip: Duration(number) for number, strip in enumerate(strips)}
    has_select_rates = any(duration.number is not None for duration in found.values())
    return found if has_select_rates and len({duration.number for duration in found.values()}) > 1 else {}


def duration_of_rows(label: str) -> Duration | None:
    """Read the duration from a row label in a long file. The label is a column's heading followed by its cell."""
    heading, _, cell = label.rpartition(" ")
    if not vocabulary("heading", "duration").search(words_of(heading)):
        return None
    if vocabulary("heading", "part of year").search(words_of(heading)):
        return None
    if cell.isdecimal():
        return Duration(int(cell))
    return Duration(None) if re.fullmatch(r"[0-9]+\+", cell) or _ULTIMATE.fullmatch(fold(cell)) else None


def _stated(strip: Strip) -> Duration | None:
    if of_rows := next(filter(None, map(duration_of_rows, strip.row_labels)), None):
        return of_rows
    for label in (*reversed(strip.headings), *strip.tags):
        text = fold(label)
        if match := _NUMBERED.fullmatch(text.replace("_", " ")):
            return Duration(None if match[2] else int(match[1]))
        symbol = re.sub(r"[\s_(){}]", "", text)
        if match := _BY_SELECT_AGE.fullmatch(symbol):
            return Duration(int(match[1]), "select age")
        if match := _BY_ATTAINED_AGE.fullmatch(symbol):
            return Duration(int(match[1]), "attained age")
        if _AT_SELECTION.fullmatch(symbol):
            return Duration(0)
        if _LATER_ULTIMATE.fullmatch(symbol):
            return Duration(None, "select age")
        if _ULTIMATE.fullmatch(symbol):
            return Duration(None)
    is_plain = bool(strip.headings) and _PLAIN_SYMBOL.fullmatch(re.sub(r"[\s_(){}]", "", strip.headings[-1]))
    return Duration(None, "attained age") if is_plain else None


def _bare_label(strip: Strip) -> str:
    own = strip.headings[-1] if strip.headings else ""
    return own if re.fullmatch(r"[0-9]{1,3}\+?", own) else ""


def _is_called_select(strips: list[Strip], found: dict[Strip, Duration]) -> bool:
    """Whether anything says that headings 1, 2, 3 are durations, since they could also be sexes or quintiles."""
    texts = [*strips[0].context, *strips[0].headings]
    named = any(kind_of(text) == "duration" or re.search(r"\b(?:select|duration)", fold(text)) for text in texts)
    return bool(found or named or speaks_of("select age", texts))
