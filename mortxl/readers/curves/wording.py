"""What the words around a curve say of it. Its code comes first, then its own headings, then the titles."""

import re
from typing import TypeVar

from mortxl.readers.curves.publishers import BANK_OF_ENGLAND, Compounding, CurveMeasure, Kind
from mortxl.readers.curves.quotes import Quotes
from mortxl.readers.curves.terms import RATE_WORDS, words

_Meaning = TypeVar("_Meaning")

_KINDS: dict[Kind, str] = {
    "spot": r"spot|zero|\bzc\b",
    "par": r"\bpar(?:[ -](?:real )?(?:yield|yld|rate|curve|coupon|swap|bond|%)| ?[()])",
    "forward": r"forward(?!.looking)|\bfwds?\b",
    "discount": r"discount ?factor|^df$",
}
_HALF_YEARLY = r"semi.?annual(?:ly)?|half.?yearly"
_COMPOUNDINGS: dict[Compounding, str] = {
    "annual": r"(?<!semi.)(?<!semi)annual(?:ly)? compound|compound(?:ed annually|ing:? annual)"
    r"|effective (?:annual|rate|yield)|annual effective",
    "continuous": r"continuous|force of interest|\bcont\.? comp|stetig",
    "half-yearly": rf"(?:{_HALF_YEARLY})[ ,]+(?:compound|basis|spot|rate|yield|coupon|par|zero)|\((?:{_HALF_YEARLY})\)"
    rf"|(?:compound\w*|convertible|basis|convention):? (?:{_HALF_YEARLY})|bond.equivalent|coupon.equivalent",
    "quarterly": r"(?:compound\w*|convertible):? quarterly|quarterly compound",
    "monthly": r"(?:compound\w*|convertible):? monthly|monthly compound",
}
# In a title these may mean something else: continued, in force, published twice a year.
_IN_A_HEADING: dict[Compounding, str] = {
    "annual": r"\beffective\b",
    "continuous": r"\bcont\b|\bforce\b|\bcc\b",
    "half-yearly": rf"{_HALF_YEARLY}|\bbey\b",
}
_LINKED = r"(?:inflation|index|rpi|cpi).(?:linked|indexed|adjusted|protected)"
_MEASURES: dict[CurveMeasure, str] = {
    "nominal": "nominal",
    "real": rf"\breal\b(?!.(?:world|time))|{_LINKED}|\btips\b",
    "inflation": rf"(?!{_LINKED})(?:inflation|break.?even|\b(?:rpi|cpih?|hicp)\b)",
}
_ORIGIN = r"\b(?:from|not) [^,.;()]*?(?= to |[,.;()]|$)"


def stated_kinds(quotes: Quotes) -> list[Kind]:
    """None, one, or several if the words leave a doubt."""
    publication = quotes.publication
    if publication and publication.kind and quotes.coded:
        return [publication.kind]
    own = words(*quotes.headings)
    kinds = _found(_KINDS, own)
    if not kinds and re.search(r"\bpar$", own):
        return ["par"]
    if not kinds:
        kinds = _found(_KINDS, quotes.titles)
        if "discount" in kinds and (stated_per(own) or re.search(RATE_WORDS, f"{own} {quotes.titles}")):
            kinds.remove("discount")
    if set(kinds) == {"spot", "par"}:
        return ["spot"]
    if set(kinds) == {"spot", "discount"}:
        return ["spot"] if re.search("rate|yield", own) else ["discount"]
    is_instantaneous = "instantaneous" in f"{own} {quotes.titles}" or publication == BANK_OF_ENGLAND
    if kinds == ["forward"] and is_instantaneous:
        return ["instantaneous forward"]
    return kinds


def stated_compoundings(quotes: Quotes) -> list[Compounding]:
    """None, one, or several if the words leave a doubt."""
    if quotes.coded:
        return []
    own = words(*quotes.headings)
    return _found(_COMPOUNDINGS, own) or _found(_IN_A_HEADING, own) or _found(_COMPOUNDINGS, quotes.titles)


def stated_measure(quotes: Quotes) -> CurveMeasure | None:
    """Whether the rates are nominal, real or of inflation, if that is plain."""
    usual = quotes.publication.measure if quotes.publication else None
    if quotes.coded:
        return usual
    found = _found(_MEASURES, words(*quotes.headings)) or _found(_MEASURES, quotes.titles)
    if not found:
        return usual
    return found[0] if len(found) == 1 else None


def stated_per(text: str) -> int | None:
    """What some words say that the figures are per."""
    if re.search(r"(?<!\d)(?<!\d )(?:\bbps?\b|basis points?)", text):
        return 10000
    if re.search(r"%|per ?cent|\bpct\b|prozent", text):
        return 100
    return None


def _found(patterns: dict[_Meaning, str], text: str) -> list[_Meaning]:
    """What a text says, leaving aside where the figures came from: 'derived from par yields'."""
    text = re.sub(_ORIGIN, "", text).strip()
    return [meaning for meaning, pattern in patterns.items() if re.search(pattern, text)]
