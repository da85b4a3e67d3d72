"""Years as publishers write them, in the Western calendar and in those of Taiwan and Japan."""

import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from mortxl.readers.formats.grid import tidy
from mortxl.readers.languages import fold, spellings

FIRST_YEAR = 1000
LAST_YEAR = 3999
_LONGEST = 60
_LONGEST_SPAN = 30  # which keeps out months, as in 2016-03
_TO = spellings("age", "to")
_UNTIL = spellings("age", "to under")

_YEAR = re.compile(
    r"(?:(?:[xy]|yr|year)[ _]?)?(?P<first>[0-9]{4})"
    rf"(?:[.,]0+|jj00| ?(?:[-/:~]|{_TO}|(?P<until>{_UNTIL})) ?(?P<last>[0-9]{{4}}|[0-9]{{2}}))?"
    r"(?P<side>[-+])? ?(?P<mark>\*+|[pre]\)?|\([^()]*\)|\[[^][]*\])?"
)
_PROVISIONAL = re.compile(r"[(\[]?(?:p|prov\w*\.?|prelim\w*\.?|vorl\w*\.?)[)\]]?")
_MONTH = "[a-z]{3,9}"
_DATE = re.compile(
    r"(?:([0-9]{4})[-/.][0-9]{1,2}[-/.][0-9]{1,2}"
    rf"|(?:[0-9]{{1,2}}[-/. ]+(?:[0-9]{{1,2}}|{_MONTH})|{_MONTH}[-/. ]+[0-9]{{1,2}})[-/., ]+([0-9]{{4}}))"
    r"(?:[ t][0-9:.+z]+)?"
)
_TAIWAN = 1911
_YEAR_BEFORE_ERA = {"民國": _TAIWAN, "民国": _TAIWAN, "昭和": 1925, "平成": 1988, "令和": 2018}
_LONGEST_JAPANESE_ERA = 64
_EAST_ASIAN_YEAR = re.compile(
    f"(?:中華)?(?P<era>{'|'.join(_YEAR_BEFORE_ERA)})? ?(?<![0-9])(?P<first>[0-9]{{1,4}}|元)"
    r"(?: ?[年년]? ?[-~至] ?(?P<last>[0-9]{1,4}))? ?(?:\([0-9]{4}\) ?)?[年년](?![齡齢龄])度?"
)


class Period(NamedTuple):
    """A calendar year or several. `side` is '-' or '+' for before or after a change of territory."""

    first: int
    last: int
    side: str = ""

    @property
    def year(self) -> int:
        """The middle year, which represents the period."""
        return (self.first + self.last) // 2


def period_of(cell: object) -> Period | None:
    """The years in 2016, 'X2016', '2017-2019', '2022/24', '民國110年', or a date."""
    if isinstance(cell, date):
        return _checked(cell.year, cell.year)
    text = tidy(cell)
    return _period(text) if len(text) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _period(text: str) -> Period | None:
    text = fold(text)
    if match := _DATE.fullmatch(text):
        year = int(match[1] or match[2])
        return _checked(year, year)
    if match := _YEAR.fullmatch(text):
        first = int(match["first"])
        ending = match["last"] or match["first"]
        last = int(ending) if len(ending) == 4 else first + (int(ending) - first) % 100
        if match["until"]:  # the Dutch "2016 tot 2021" ends with 2020
            last -= 1
        return _checked(first, last, match["side"] or "")
    if match := _EAST_ASIAN_YEAR.fullmatch(text):
        return _in_era(match)
    return None


def east_asian_period_in(title: str) -> Period | None:
    """The years in a title such as '民國110年全國簡易生命表' or '令和3年簡易生命表'."""
    match = _EAST_ASIAN_YEAR.search(fold(title))
    return _in_era(match) if match else None


def in_taiwans_calendar(label: str) -> str:
    """Mark a bare year such as 110, under a Chinese heading, so that `period_of` reads it in Taiwan's calendar."""
    return f"{label}年" if re.fullmatch("[0-9]{2,3}", label) else label


def _in_era(match: re.Match[str]) -> Period | None:
    first = 1 if match["first"] == "元" else int(match["first"])
    last = int(match["last"] or first)
    if match["era"]:
        offset = _YEAR_BEFORE_ERA[match["era"]]
    elif _LONGEST_JAPANESE_ERA < first < 200:
        offset = _TAIWAN
    else:
        offset = 0
    return _checked(first + offset, last + offset)


def _checked(first: int, last: int, side: str = "") -> Period | None:
    if FIRST_YEAR <= first <= last <= min(first + _LONGEST_SPAN, LAST_YEAR):
        return Period(first, last, side)
    return None


def notes_on_years(source: str, labels: Iterable[str]) -> Iterator[str]:
    """Notes on any years that are marked as provisional, or are assumed to be in Taiwan's calendar."""
    provisional = []
    of_no_era = []
    for label in dict.fromkeys(labels):
        western = _YEAR.fullmatch(fold(label))
        eastern = _EAST_ASIAN_YEAR.search(fold(label))
        if western and _PROVISIONAL.fullmatch(western["mark"] or ""):
            provisional.append(western["first"])
        elif eastern and not eastern["era"] and len(eastern["first"]) < 4 and (period := _in_era(eastern)):
            of_no_era.append(f"{eastern['first']} is {period.first}")
    if provisional:
        yield f"{source} marks {', '.join(provisional)} as provisional. Late reports may yet add to those deaths."
    if of_no_era:
        yield f"The years in {source} are taken to be in Taiwan's calendar: {of_no_era[-1]}."
