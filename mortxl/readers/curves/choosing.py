"""Choosing one curve from those in a file: by column, sheet, kind and date."""

import re
from collections import defaultdict
from collections.abc import Callable

from mortxl.base.errors import MortxlError, needs_argument, suggest
from mortxl.base.notes import note
from mortxl.readers.curves.advice import curve_argument
from mortxl.readers.curves.publishers import BANK_OF_ENGLAND, Kind
from mortxl.readers.curves.quotes import Quotes, stated_kinds, stated_measure
from mortxl.readers.curves.terms import RATE_WORDS, sortable_dates, words
from mortxl.readers.formats.grid import cut_short, listed

History = list[Quotes]
"""One curve on each of its dates."""


def choose_curve(source: str, found: list[Quotes], column: str | None, date: str | None, kind: Kind | None) -> Quotes:
    """Choose the curve that was asked for, or the only one that could be meant."""
    everything = _histories(found)
    histories = everything if column is None else _called(source, everything, column)
    if date is not None:
        histories = [history for history in histories if history[0].written_date] or histories
    histories = _on_one_sheet(source, histories, kind)
    if len(histories) > 1:
        histories = _likeliest(histories, kind)
    if len(histories) > 1:
        raise MortxlError(_several_curves(histories))
    chosen = _on_date(histories[0], date)
    if column is None:
        _note_others(chosen, everything)
    return chosen


def several_sheets(source: str, sheets: list[str]) -> MortxlError:
    """The refusal that lists sheets."""
    return needs_argument(
        "sheet",
        f"{source}: say which sheet holds the curve, with {curve_argument('sheet')}. The choices are {listed(sheets)}.",
    )


def _histories(found: list[Quotes]) -> list[History]:
    histories = defaultdict(list)
    for quotes in found:
        place = None if quotes.written_date else (quotes.rows[0], quotes.columns[0])
        histories[quotes.grid.sheet, quotes.headings, place].append(quotes)
    return list(histories.values())


def _called(source: str, histories: list[History], name: str) -> list[History]:
    """Find curves by a whole heading, or else a column letter, some words of the headings, or the kind of curve."""
    wanted = words(name)
    some = set(re.findall(r"\w+", wanted))

    def has_words(*texts: str | None) -> bool:
        return bool(some) and some <= set(re.findall(r"\w+", words(*texts)))

    def on_any_date(test: Callable[[Quotes], bool]) -> list[History]:
        matches = ([quotes for quotes in history if test(quotes)] for history in histories)
        return [history for history in matches if history]

    by_heading = on_any_date(lambda quotes: wanted in map(words, (*quotes.headings, quotes.name, quotes.written_date)))
    if wanted and by_heading:
        return by_heading
    by_letter = on_any_date(lambda quotes: not quotes.across and name.upper() == quotes.letter)
    by_words = [history for history in histories if has_words(history[0].name)]
    # In EIOPA's sheets AT is both Austria's code and Mexico's column.
    if by_letter and by_words and by_letter != by_words and len(name) > 1:
        raise MortxlError(
            f"{source}: {name!r} could be {_described(by_letter[0])} or {_described(by_words[0])}. Give its heading."
        )
    by_meaning = [h for h in histories if has_words(h[0].name, stated_measure(h[0]), *stated_kinds(h[0]))]
    if found := by_letter or by_words or by_meaning:
        return found
    headings = [heading for history in histories for heading in history[0].headings]
    raise MortxlError(f"{source} has no curve {name!r}.{suggest(name, headings[:5000], 0.7)} {_on_offer(histories)}")


def _is_of_kind(history: History, kind: Kind | None) -> bool:
    stated = stated_kinds(history[0])
    return stated == [kind or "spot"] or (kind == "forward" and stated == ["instantaneous forward"])


def _on_one_sheet(source: str, histories: list[History], kind: Kind | None) -> list[History]:
    sheets = list(dict.fromkeys(history[0].grid.sheet for history in histories))
    if len(sheets) == 1:
        return histories
    if all(history[0].publication == BANK_OF_ENGLAND for history in histories):
        whole = [h for h in histories if _is_of_kind(h, kind) and "short end" not in h[0].titles]
        if len(whole) == 1:
            return whole
    raise several_sheets(source, sheets)


def _likeliest(histories: list[History], kind: Kind | None) -> list[History]:
    """Narrow down the curves, preferring spot rates (or the kind asked for) and columns that are headed as rates."""
    of_kind = [history for history in histories if _is_of_kind(history, kind)]
    if kind not in (None, "spot"):
        return of_kind or histories
    possible = [history for history in histories if history in of_kind or not stated_kinds(history[0])]
    if any(history[0].written_date and not history[0].headings for history in possible):
        return possible
    for lowest in (-1, 0):
        rates = [history for history in possible if re.search(RATE_WORDS, words(*history[0].headings[lowest:]))]
        if len(rates) == 1:
            return rates
    return of_kind or possible or histories


def _note_others(chosen: Quotes, histories: list[History]) -> None:
    """Note the other curves on the sheet, unless they are the same rates quoted in another way."""
    others = [h for h in histories if h[0].grid is chosen.grid and chosen not in h]
    rivals = [history for history in others if stated_kinds(history[0]) in ([], stated_kinds(chosen))]
    if rivals:
        note(
            f"{chosen.grid.source}: {_described([chosen])} was taken, and not "
            f"{', '.join(map(_described, rivals[:10]))}. To choose another, give {curve_argument('column')}."
        )


def _described(history: History) -> str:
    first = history[0]
    name = repr(first.headings[0] if first.publication and first.headings and not first.coded else first.name[:120])
    if len(history) > 1:
        return name if first.headings else "one for each date"
    place = f"row {first.rows[0] + first.grid.first_row}" if first.across else f"column {first.letter}"
    return f"{name} ({place})" if first.headings else place


def _on_offer(histories: list[History]) -> str:
    offers = list(dict.fromkeys(map(_described, histories)))
    return f"Its curves are {cut_short(offers)}."


def _several_curves(histories: list[History]) -> str:
    firsts = [history[0] for history in histories]
    ways = [curve_argument("column")]
    if any(quotes.written_date and not quotes.headings for quotes in firsts):
        ways.append(curve_argument("date"))
    if any(quotes.across and not quotes.headings and not quotes.written_date for quotes in firsts):
        ways.append(curve_argument("cells"))
    return f"{firsts[0].grid.source}: say which curve, with {' or '.join(dict.fromkeys(ways))}. {_on_offer(histories)}"


def _on_date(history: History, date: str | None) -> Quotes:
    source = history[0].grid.source
    argument = curve_argument("date")
    if date is None and len(history) == 1:
        return history[0]
    if not history[0].written_date:
        raise MortxlError(f"{source} has no dates to choose from. Leave out {argument}.")
    history = [quotes for quotes in history if quotes.has_figures()] or history
    matches = history if date is None else _dated(history, date)
    if len(matches) > 1 and not all(quotes.date for quotes in matches):
        raise MortxlError(
            f"{source} does not show whether its dates start with the day or the month. Give one as it is written, "
            f"with {argument}: {listed(quotes.written_date for quotes in matches)}."
        )
    latest = max(quotes.date for quotes in matches)
    chosen = [quotes for quotes in matches if quotes.date == latest]
    if len(chosen) > 1:
        places = listed(quotes.grid.place(quotes.rows[0], quotes.columns[0]) for quotes in chosen)
        raise needs_argument(
            "cells" if chosen[0].across else "column",
            f"{source} has several curves for {latest}, at {places}. "
            f"Point to one with {curve_argument('cells' if chosen[0].across else 'column')}.",
        )
    if len(matches) > 1 or date is None:
        within = "" if date is None else f" in {date}"
        taken = latest or chosen[0].written_date
        note(
            f"{source}: the curve of {taken} was taken, because it is the latest{within}. To choose another, give "
            f"{argument}."
        )
    return chosen[0]


def _dated(history: History, date: str) -> History:
    """The curve of a day; all those of a month or a year; or a month's curve, for any day in it."""
    if as_written := [quotes for quotes in history if quotes.written_date.lower() == date.lower()]:
        return as_written
    source = history[0].grid.source
    wanted = sortable_dates([date]).get(date)
    if wanted is None:
        raise MortxlError(f"{curve_argument('date')} must be such as 2024-12-31 or 2024-12, not {date!r}.")
    matches = [q for q in history if q.date and (q.date.startswith(wanted) or wanted.startswith(q.date))]
    if matches:
        return matches
    dates = sorted(quotes.date for quotes in history if quotes.date)
    if not dates:
        written = listed(quotes.written_date for quotes in history)
        raise MortxlError(f"{source} has no curve written {date!r}. Its dates are {written}.")
    nearest = [day for day in dates if day < wanted][-1:] + [day for day in dates if day > wanted][:1]
    raise MortxlError(
        f"{source} has no curve for {wanted}. Its dates run from {dates[0]} to {dates[-1]}. Choose another, "
        f"such as the nearest: {' and '.join(nearest)}."
    )
