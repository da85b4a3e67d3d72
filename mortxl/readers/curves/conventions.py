"""How a curve is quoted: by the user's word, else the file's, else its publisher's custom."""

import re
from dataclasses import dataclass
from statistics import median_low
from typing import get_args

from mortxl.base.arguments import SUSPECT_RATE
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.readers.curves.publishers import EIOPA, Compounding, Kind, Rates, named_in
from mortxl.readers.curves.quotes import Quotes, curve_argument, stated_compoundings, stated_kinds, stated_per
from mortxl.readers.curves.terms import words
from mortxl.readers.formats.grid import listed, tidy

UNITS = {1: "fractions", 100: "percent", 10000: "basis points"}
# Unmarked figures that peak in this range are too large for fractions or discount factors, and too small for points.
_PLAINLY_PERCENT = (1.5, 25)
_BOND_WORDS = r"swap|\bytm\b|yields? to maturity|redemption|constant maturity"
_KIND_NAMES = {"par": "par yields", "discount": "discount factors"}


@dataclass(frozen=True)
class Quoting:
    """What the user has said of a curve. None leaves the file to speak."""

    kind: Kind | None = None
    compounding: Compounding | None = None
    per: int | None = None


def conventions(quotes: Quotes, figures: Rates, given: Quoting) -> tuple[Kind, Compounding, int]:
    """The kind of the figures, their compounding and what they are per. What is assumed is noted."""
    kind = _kind(quotes, figures, given.kind)
    if kind == "discount":
        return kind, "annual", _per_of_factors(quotes, given.per)
    compounding = given.compounding or _compounding(quotes, kind)
    per = _per(quotes, figures, given.per)
    _note_reading(quotes, given, kind, compounding, per)
    return kind, compounding, per


def _kind(quotes: Quotes, figures: Rates, given: Kind | None) -> Kind:
    stated = stated_kinds(quotes)
    source = quotes.grid.source
    argument = curve_argument("kind")
    if given == "forward" and stated == ["instantaneous forward"]:
        return stated[0]
    if given:
        return given
    if stated == ["discount"] and max(figures.values()) < SUSPECT_RATE:
        note_serious(
            f"{source} speaks of discount factors, but its figures are small and were read as spot rates.",
            "curve-kind",
            "kind",
        )
        return "spot"
    if stated == ["forward"]:
        raise MortxlError(
            f"{source} holds forward rates. If each runs from the term before to its own, pass 'forward' as "
            f"{argument}; if each is the rate at its term, 'instantaneous forward'."
        )
    if len(stated) > 1:
        raise MortxlError(f"{source} speaks of {listed(stated)} rates. Say which these are, with {argument}.")
    if stated:
        return stated[0]
    if quotes.publication and quotes.publication.kind:
        return quotes.publication.kind
    if quotes.across and quotes.written_date:
        raise MortxlError(
            f"{source} does not say what its rates are, and bonds' yields are not spot rates. "
            f"Say with {argument}: {listed(get_args(Kind))}."
        )
    if quotes.like_bonds or re.search(_BOND_WORDS, f"{words(*quotes.headings)} {quotes.titles}"):
        note_serious(
            f"{source} was read as spot rates. If it holds swap rates or bond yields, pass 'par' as {argument}.",
            "curve-kind",
            "kind",
        )
    return "spot"


def _compounding(quotes: Quotes, kind: Kind) -> Compounding:
    stated = stated_compoundings(quotes)
    source = quotes.grid.source
    argument = curve_argument("compounding")
    if len(stated) == 1:
        return stated[0]
    if "annual" in stated:
        note_serious(
            f"{source} speaks of {listed(stated)} compounding, and was read as annual. Or pass {argument}.",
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
        raise MortxlError(f"{source} does not make plain {what}. Say with {argument}: {listed(get_args(Compounding))}.")
    named = named_in(f"{quotes.titles} {words(*quotes.headings)}")
    if named and named.compounding not in (None, "annual"):
        note_serious(
            f"{source} was read as annual rates, but it names {named.publisher}, whose compounding is "
            f"{named.compounding}. If the rates are as published, pass {named.compounding!r} as {argument}.",
            "curve-compounding",
            "compounding",
        )
    elif named and named.compounding is None:
        note(f"{source} was read as annual rates. Check that with {named.publisher}, or pass {argument}.")
    return "annual"


def _marked_terms(quotes: Quotes) -> set[float]:
    """The terms whose figures have a % sign of their own, which has made them fractions."""
    return {term for term, row, column in quotes.cells() if "%" in tidy(quotes.grid.cell(row, column))}


def _per_of_factors(quotes: Quotes, given: int | None) -> int:
    if _marked_terms(quotes):
        return 1
    return given or stated_per(words(*quotes.headings)) or 1


def _per(quotes: Quotes, figures: Rates, given: int | None) -> int:
    source = quotes.grid.source
    ask = f"Say with {curve_argument('per')}: 1 if 2% is written 0.02, 100 if 2, or 10000 if 200."
    if marked := _marked_terms(quotes):
        for term, figure in figures.items():
            if term not in marked and abs(figure) >= SUSPECT_RATE:
                raise MortxlError(
                    f"{source}: the rate for {term:g} years is {figure:g}, with no % sign as others have."
                )
        return 1
    if given:
        return given
    sizes = [abs(figure) for figure in figures.values()]
    published = quotes.publication.per if quotes.publication else None
    own = stated_per(words(*quotes.headings))
    in_titles = None if quotes.coded else stated_per(quotes.titles)
    stated = own or in_titles or published
    if stated == 1:
        return 1
    if max(sizes) < SUSPECT_RATE:
        # A cell that shows 2% holds 0.02, so under such a heading small figures could be either.
        if stated:
            says = "the heading says" if own or in_titles else "its publisher writes"
            raise MortxlError(f"{source}: {says} {UNITS[stated]}, but the rates are as small as fractions. {ask}")
        return 1
    if stated:
        return stated
    low, high = _PLAINLY_PERCENT
    if stated_per(quotes.beside) == 100 or (low <= max(sizes) < high and median_low(sizes) >= SUSPECT_RATE):
        note(f"{source}: the rates were read as percentages. If they are not, pass {curve_argument('per')}.")
        return 100
    raise needs_argument(
        "kind",
        f"{source} does not give the unit of its rates, which reach {max(sizes):g}. {ask} "
        f"For discount factors, pass 'discount' as {curve_argument('kind')}.",
    )


def _note_reading(quotes: Quotes, given: Quoting, kind: Kind, compounding: Compounding, per: int) -> None:
    """One note, unless the file or the user has said it all, or the file is a plain list of annual spot rates."""
    source = quotes.grid.source
    reading = f"{_KIND_NAMES.get(kind, f'{kind} rates')} with {compounding} compounding"
    overrule = f"If that is wrong, pass {curve_argument('kind')} or {curve_argument('compounding')}."
    kind_is_said = given.kind or stated_kinds(quotes)
    compounding_is_said = given.compounding or stated_compoundings(quotes)
    publication = quotes.publication
    if publication == EIOPA or (kind_is_said and compounding_is_said):
        pass
    elif publication:
        unit = f", in {UNITS[per]}" if per > 1 else ""
        note(f"{source} was taken for a curve of {publication.publisher}, and read as {reading}{unit}. {overrule}")
    elif quotes.written_date and not compounding_is_said:
        note(f"{source} was read as {reading}. {overrule}")
    if kind == "par":
        note(f"{source}: par yields are not spot rates. They were interpolated in straight lines, and bootstrapped.")
    if kind == "instantaneous forward":
        note(f"{source}: the forward rates were joined by straight lines, so the spot rates are approximate.")
