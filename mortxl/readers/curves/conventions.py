"""Deciding how a curve is quoted: from the user's arguments, or else the file, or else its publisher's custom."""

import re
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low
from typing import get_args

from mortxl.base.arguments import SUSPECT_RATE
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.readers.curves.advice import HEADINGS, say, say_otherwise, say_small_unit
from mortxl.readers.curves.percent_cells import shown_as_percentages
from mortxl.readers.curves.publishers import EIOPA, Compounding, Kind, Rates, named_in
from mortxl.readers.curves.quotes import Quotes, stated_compoundings, stated_kinds, stated_per
from mortxl.readers.curves.terms import RATE_WORDS, words
from mortxl.readers.formats.grid import listed, tidy
from mortxl.readers.formats.sources import File

UNITS = {1: "fractions", 100: "percent", 10000: "basis points"}
# Unmarked figures that peak in this range are too large for fractions or discount factors, and too small for points.
_PLAINLY_PERCENT = (1.5, 25)
_HIGH_FOR_A_FRACTION = 0.1
_BOND_WORDS = (
    r"swap|\bytm\b|yields? to maturity|redemption|constant maturity"
    r"|\bcmt\b|benchmark|(?:treasury|gilt|bond) yield"
)
_LEVEL_WORDS = r"accumulat|cumulative|\bindex$|\bprices?$"
_KIND_NAMES = {"par": "par yields", "discount": "discount factors"}
_SHORT_PERIODS: tuple[tuple[str, int, Compounding, float], ...] = (
    ("month", 12, "monthly", 0.01),
    ("quarter", 4, "quarterly", 0.015),
)
"""Each period, how many make a year, its compounding, and the highest rate that is likely for one such period."""
_YEARLY = r"annual|\bp\.?a\b|(?:per|a) (?:annum|year)|yearly"


@dataclass(frozen=True)
class Quoting:
    """What the user has said about how a curve is quoted. None means that it is to be worked out from the file."""

    kind: Kind | None = None
    compounding: Compounding | None = None
    per: int | None = None
    file: File | None = None
    """The curve's file. It is None for worksheet cells, which should be annual spot rates and whose formats are hidden.
    """


def conventions(quotes: Quotes, figures: Rates, given: Quoting) -> tuple[Kind, Compounding, int]:
    """The kind of the figures, their compounding and what they are per. What is assumed is noted."""
    kind = _kind(quotes, figures, given.kind)
    if kind == "discount":
        return kind, "annual", _per_of_factors(quotes, given.per)
    compounding = given.compounding or _compounding(quotes, kind)
    per = _per(quotes, figures, given)
    _note_reading(quotes, given, kind, compounding, per)
    _query_levels(quotes, figures)
    if given.compounding != "annual":
        _query_rates_by_period(quotes, {term: figure / per for term, figure in figures.items()})
    return kind, compounding, per


def _kind(quotes: Quotes, figures: Rates, given: Kind | None) -> Kind:
    stated = stated_kinds(quotes)
    source = quotes.grid.source
    if given == "forward" and stated == ["instantaneous forward"]:
        return stated[0]
    if given:
        return given
    if stated == ["discount"] and max(figures.values()) < SUSPECT_RATE:
        note_serious(
            f"{source} mentions discount factors, but its figures are small and were read as spot rates.",
            "curve-kind",
            "kind",
        )
        return "spot"
    if stated == ["forward"] and HEADINGS["forward"] not in f"{words(*quotes.headings)} {quotes.titles}":
        raise needs_argument(
            "kind",
            f"{source} holds forward rates. If each runs from the term before to its own, {say('kind', 'forward')}. "
            f"If each is the rate at its term, {say('kind', 'instantaneous forward')}.",
        )
    if len(stated) > 1:
        raise needs_argument(
            "kind", f"{source} mentions {listed(stated)} rates. To say which these are, {say('kind', *stated)}."
        )
    if stated:
        return stated[0]
    if quotes.publication and quotes.publication.kind:
        return quotes.publication.kind
    if quotes.across and quotes.written_date:
        raise needs_argument(
            "kind",
            f"{source} does not say what its rates are, and bonds' yields are not spot rates. "
            f"To say what they are, {say('kind', *get_args(Kind))}.",
        )
    if quotes.like_bonds or re.search(_BOND_WORDS, f"{words(*quotes.headings)} {quotes.titles}"):
        note_serious(
            f"{source} was read as spot rates. If it holds swap rates or bond yields, {say('kind', 'par')}. "
            f"If not, {say('kind', 'spot')}.",
            "curve-kind",
            "kind",
        )
    return "spot"


def _compounding(quotes: Quotes, kind: Kind) -> Compounding:
    stated = stated_compoundings(quotes)
    source = quotes.grid.source
    if len(stated) == 1:
        return stated[0]
    if "annual" in stated:
        note_serious(
            f"{source} mentions {listed(stated)} compounding, and was read as annual. To say which applies, "
            f"{say('compounding', *stated)}.",
            "curve-compounding",
            "compounding",
        )
        return "annual"
    if not stated and quotes.publication and quotes.publication.compounding:
        return quotes.publication.compounding
    if not stated and kind == "instantaneous forward":
        return "continuous"
    if stated or quotes.publication or kind == "par":
        what = "how often its bonds pay coupons" if kind == "par" else "how its rates are compounded"
        raise needs_argument(
            "compounding",
            f"{source} does not say clearly {what}. To say so, {say('compounding', *get_args(Compounding))}.",
        )
    named = named_in(f"{quotes.titles} {words(*quotes.headings)}")
    if named and named.compounding not in (None, "annual"):
        note_serious(
            f"{source} was read as annual rates, but it names {named.publisher}, whose compounding is "
            f"{named.compounding}. If the rates are as published, {say('compounding', named.compounding)}.",
            "curve-compounding",
            "compounding",
        )
    elif named and named.compounding is None:
        note(f"{source} was read as annual rates. Check that {named.publisher} publishes them with annual compounding.")
    return "annual"


def _marked_terms(quotes: Quotes) -> set[float]:
    """The terms whose figures have a % sign of their own, which has made them fractions."""
    return {term for term, row, column in quotes.cells() if "%" in tidy(quotes.grid.cell(row, column))}


def _per_of_factors(quotes: Quotes, given: int | None) -> int:
    if _marked_terms(quotes):
        return 1
    return given or stated_per(words(*quotes.headings)) or 1


def _per(quotes: Quotes, figures: Rates, given: Quoting) -> int:
    source = quotes.grid.source
    ask = f"To say whether 2% is written as 0.02, 2 or 200, {say('per', *UNITS)}."
    if marked := _marked_terms(quotes):
        for term, figure in figures.items():
            if term not in marked and abs(figure) >= SUSPECT_RATE:
                raise MortxlError(
                    f"{source}: the rate for {term:g} years is {figure:g}, with no % sign, although other rates have "
                    "one. Write all the rates the same way."
                )
        return 1
    if given.per:
        return given.per
    sizes = [abs(figure) for figure in figures.values()]
    published = quotes.publication.per if quotes.publication else None
    own = stated_per(words(*quotes.headings))
    in_titles = None if quotes.coded else stated_per(quotes.titles)
    stated = own or in_titles or published
    if stated == 1:
        return 1
    could_be_either = max(sizes) < 1 and (stated or max(sizes) >= _HIGH_FOR_A_FRACTION)
    if could_be_either and given.file and shown_as_percentages(given.file, quotes.grid.sheet) >= set(figures.values()):
        return 1
    if max(sizes) < SUSPECT_RATE:
        # A cell that shows 2% holds 0.02, so under such a heading small figures could be either.
        if stated and (given.file or stated != 100 or quotes.publication):
            says = "the heading says" if own or in_titles else "its publisher writes"
            raise needs_argument(
                "per",
                f"{source}: {says} {UNITS[stated]}, but the rates are as small as fractions. "
                f"If they are fractions, {say('per', 1)}. If not, {say_small_unit(stated)}.",
            )
        if could_be_either:
            _note_fractions(source, [abs(figures[term]) for term in sorted(figures)])
        return 1
    if stated:
        return stated
    low, high = _PLAINLY_PERCENT
    if stated_per(quotes.beside) == 100 or (low <= max(sizes) < high and median_low(sizes) >= SUSPECT_RATE):
        note(f"{source}: the rates were read as percentages. If they are not, {say('per', 1, 10000)}.")
        return 100
    raise needs_argument(
        "kind",
        f"{source} does not give the unit of its rates, which reach {max(sizes):g}. {ask} "
        f"For discount factors, {say('kind', 'discount')}.",
    )


def _note_fractions(source: str, sizes: list[float]) -> None:
    """Note that the rates were read as fractions, although 0.15 may mean 0.15% when rates are low. The note is serious
    if large figures have few decimals or double along the curve.
    """
    highest = max(sizes)
    text = (
        f"{source}: the rates were read as fractions, so {highest:g} is {100 * highest:g}% a year. "
        f"If that is right, {say('per', 1)}. If they are in percent, {say_small_unit(100)}."
    )
    looks_like_percent = highest > 2 * sizes[0] or all(round(size, 2) == size for size in sizes)
    if highest >= _HIGH_FOR_A_FRACTION and looks_like_percent:
        note_serious(text, "curve-unit", "per")
    else:
        note(text)


def _query_levels(quotes: Quotes, figures: Rates) -> None:
    """Warn if the figures look like an index that starts near 1 and only rises, which could pass for percentages."""
    heading = words(*quotes.headings)
    in_order = [figures[term] for term in sorted(figures)]
    only_rises = in_order[0] >= 1 and all(later > earlier for earlier, later in pairwise(in_order))
    if only_rises and re.search(_LEVEL_WORDS, heading) and not re.search(f"{RATE_WORDS}|%|percent", heading):
        note_serious(
            f"{quotes.grid.source}: {quotes.name!r} looks like an index, but was read as rates. Give yearly rates, "
            "with 'rate' in their heading.",
            "index-as-rates",
        )


def _query_rates_by_period(quotes: Quotes, rates: Rates) -> None:
    """Warn if small rates for each month or quarter may be rates per period, as projection models hold them."""
    if quotes.publication or re.search(_YEARLY, f"{words(*quotes.headings)} {quotes.titles}") or len(rates) < 3:
        return
    for period, in_a_year, compounding, highest in _SHORT_PERIODS:
        has_each_period = all(abs((end - start) * in_a_year - 1) < 0.1 for start, end in pairwise(sorted(rates)))
        if has_each_period and all(0 < rate < highest for rate in rates.values()):
            note_serious(
                f"{quotes.grid.source} has a rate for each {period}, and none is above {max(rates.values()):.2%}. "
                f"They were read as rates a year. If that is right, put 'a year' in their heading. If they are rates "
                f"a {period}, multiply them by {in_a_year} and {say('compounding', compounding)}.",
                "rates-by-period",
            )


def _note_reading(quotes: Quotes, given: Quoting, kind: Kind, compounding: Compounding, per: int) -> None:
    """Note how the curve was read, unless the file or the user stated it all, or it is a plain worksheet range."""
    source = quotes.grid.source
    reading = f"{_KIND_NAMES.get(kind, f'{kind} rates')} with {compounding} compounding"
    overrule = f"If that is wrong, {say_otherwise()}."
    kind_is_said = given.kind or stated_kinds(quotes)
    compounding_is_said = given.compounding or stated_compoundings(quotes)
    publication = quotes.publication
    if publication == EIOPA or (kind_is_said and compounding_is_said):
        pass
    elif publication:
        unit = f", in {UNITS[per]}" if per > 1 else ""
        note(f"{source} was taken for a curve of {publication.publisher}, and read as {reading}{unit}. {overrule}")
    elif given.file or (quotes.written_date and not compounding_is_said):
        note(f"{source} was read as {reading}. {overrule}")
    if kind == "par":
        note(
            f"{source}: par yields are not spot rates. They were interpolated linearly, and bootstrapped to give spot "
            "rates."
        )
    if kind == "instantaneous forward":
        note(f"{source}: the forward rates were joined by straight lines, so the spot rates are approximate.")
