"""One curve's cells, and what the words around them say. Its code comes first, then its headings, then the titles."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from mortxl.base.curves import CurveMeasure
from mortxl.base.errors import MortxlError
from mortxl.readers.curves.publishers import BANK_OF_ENGLAND, Compounding, Kind, Publication
from mortxl.readers.curves.terms import RATE_WORDS, words
from mortxl.readers.formats.grid import Grid, is_figure

LONGEST_TERM = 1000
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
    "inflation": rf"(?!{_LINKED})(?<!net of )(?:inflation|break.?even|\b(?:rpi|cpih?|hicp)\b)",
}
_ORIGIN = r"\b(?:from|not) [^,.;()]*?(?= to |[,.;()]|$)"


@dataclass(frozen=True, eq=False, slots=True)
class Quotes:
    """The figures of one curve on one date. `terms`, `rows` and `columns` run in step."""

    grid: Grid
    terms: Sequence[float]
    """The term of each figure, in years."""
    rows: Sequence[int]
    columns: Sequence[int]
    headings: tuple[str, ...]
    """What is written over or beside these figures alone, other than their date."""
    titles: str
    """The words that apply to the whole table."""
    written_date: str = ""
    date: str = ""
    """The date in a form that sorts, such as '2024-12-31'. It is empty if the written date is ambiguous."""
    publication: Publication | None = None
    """The publication whose conventions apply, if one is known."""
    coded: bool = False
    """Whether a code says which published curve this is, so that no other words need be read."""
    across: bool = False
    like_bonds: bool = False
    """Whether the terms are written as they are over the US Treasury's par yields."""
    terms_are_headed: bool = True
    beside: str = ""
    """The words over the table's other columns."""
    remarks: tuple[str, ...] = ()
    """Notes for the user, if this curve is the one taken."""

    @property
    def name(self) -> str:
        """Its headings as one text."""
        return " ".join(self.headings)

    @property
    def letter(self) -> str:
        """Its column's letter, if it runs down."""
        return "" if self.across else self.grid.letter(self.columns[0])

    def cells(self) -> Iterator[tuple[float, int, int]]:
        """The term, row and column of each figure."""
        return zip(self.terms, self.rows, self.columns, strict=True)

    def has_figures(self) -> bool:
        """Whether any rate is given. There is none for a holiday, or for a month still to come."""
        return any(is_figure(self.grid.cell(row, column)) for _, row, column in self.cells())


def checked_term(grid: Grid, row: int, column: int, years: float) -> float:
    """Return the term in years, or refuse it if it is negative or too long."""
    if not 0 <= years <= LONGEST_TERM:
        raise MortxlError(
            f"{grid.place(row, column)}: a term must be from 0 to {LONGEST_TERM:,} years, not {years:g}. Give the "
            "time to each payment, not its date. If the terms are months or days, say so in their heading."
        )
    return years


def stated_kinds(quotes: Quotes) -> list[Kind]:
    """The kinds of rate that the code, headings or titles state. There are several if the words leave a doubt."""
    publication = quotes.publication
    if publication and publication.kind and quotes.coded:
        return [publication.kind]
    own = words(*quotes.headings)
    kinds = _found(_KINDS, own)
    if not kinds and re.search(r"\bpar$", own):
        return ["par"]
    if not kinds:
        kinds = _found(_KINDS, quotes.titles)
        if "discount" in kinds and (stated_per(own) in (100, 10000) or re.search(RATE_WORDS, f"{own} {quotes.titles}")):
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
    """The kinds of compounding that the headings or titles state. There are several if the words leave a doubt."""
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
    """The unit that a text states: 1 for fractions, 100 for percent, 10000 for basis points, or else None."""
    if re.search(r"\bas (?:a )?(?:fraction|decimal)s?\b|\((?:fraction|decimal)s?\)", text):
        return 1
    if re.search(r"(?<!\d)(?<!\d )(?:\bbps?\b|basis points?)", text):
        return 10000
    if re.search(r"%|per ?cent|\bpct\b|prozent", text):
        return 100
    return None


def _found(patterns: dict[_Meaning, str], text: str) -> list[_Meaning]:
    """The meanings whose patterns match a text, ignoring remarks on origin such as 'derived from par yields'."""
    text = re.sub(_ORIGIN, "", text).strip()
    return [meaning for meaning, pattern in patterns.items() if re.search(pattern, text)]
