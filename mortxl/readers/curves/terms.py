"""The labels of a curve: terms, such as '6 Mo' or '1Y6M'; and dates, as text that sorts."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache

from mortxl.readers.formats.grid import tidy
from mortxl.readers.languages import fold

_YEARS = "years?|yrs?|jahren?|jahr|ans?|annees?|anos?|anni|jaren|jaar"
_MONTHS = "months?|mths?|mnths?|mos?|monaten?|monat|mois|meses|mesi|maanden"
# How many of each make a year.
_IN_A_HEADING = {
    r"half.?years": 2,
    "quarters?|qtrs?": 4,
    _YEARS: 1,
    _MONTHS: 12,
    "weeks?|wks?": 52,
    "days?|tagen?|jours": 365,
}
_IN_A_LABEL = {f"y|j|{_YEARS}": 1, f"m|mt|{_MONTHS}": 12, "w|weeks?|wks?": 52, "d|days?": 365}
_PART = r"(\d+(?:[.,]\d+)?)[ -]?([a-z]+) ?"
_LONGEST_HEADING = 60
# From the surest sign of a column of terms to the least sure.
_TERM_HEADINGS = (
    r"term|maturit|tenor|laufzeit|looptijd|echeance|plazo|scadenza|期限|年期|만기",
    rf"year|month|\b(?:{_YEARS}|{_MONTHS}|days|weeks|quarters)\b",
    r"^(?:t|n|ttm|time|period|horizon|duration|key|series key|data type fm)(?: ?\(.*\))?:?$",
)
RATE_WORDS = "rate|yield|spot"
HOW_OFTEN_PUBLISHED = r"month.end|end.of.(?:the.)?month|monthly average|year.end \d"
_MONTH_NAMES = "january february march april may june july august september october november december"
_TIME = re.compile(r"[ t]\d\d?:\d\d[0-9:.+z]*(?: [ap]m)?$")
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<year>(?:19|20)?\d\d)"
_NAME = r"(?P<month>[a-z]{3,9})"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?))?",
        rf"{_YEAR}[-/m](?P<month>\d\d)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_YEAR}[- ]?{_NAME}(?:[- ]?(?P<day>\d\d?))?",
        rf"(?P<day>\d\d?)[-/. ]*{_NAME}[-/., ]*{_ANY_YEAR}",
        rf"{_NAME}[-. ]*{_ANY_YEAR}",
        rf"{_NAME}[-. ]+(?P<day>\d\d?)[-, ]+{_ANY_YEAR}",
    )
]
_EITHER_WAY = re.compile(r"(\d\d?)([-/.])(\d\d?)\2((?:19|20)?\d\d)")
_A_MONTH = rf"(?:{'|'.join(name[:3] for name in _MONTH_NAMES.split())})[a-z]*"
_DATE_IN_A_TITLE = re.compile(
    rf"\b(?:\d{{4}}-\d\d-\d\d|\d\d?[-/. ]\d\d?[-/. ]\d{{4}}|(?:\d\d?[- ])?{_A_MONTH}[- ](?:\d\d?, )?\d{{4}})\b"
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_EXCEL_DAYS = range(20_000, 80_000)


def words(*cells: object) -> str:
    """Cells as one lower-case text, in which to look for words."""
    return fold(" ".join(map(tidy, cells)).replace("_", " "))


def labelled_term(cell: object) -> float | None:
    """The years in a label that has its own unit."""
    return _labelled_term(cell) if isinstance(cell, str) and len(cell) < 30 else None


@lru_cache(maxsize=4096)
def _labelled_term(label: str) -> float | None:
    text = re.sub(r"^([ym]) ?(\d+)$", r"\2\1", words(label))
    if not re.fullmatch(f"(?:{_PART}){{1,3}}", text):
        return None
    years = 0.0
    for count, word in re.findall(_PART, text):
        in_a_year = [size for unit, size in _IN_A_LABEL.items() if re.fullmatch(unit, word)]
        if not in_a_year:
            return None
        years += float(count.replace(",", ".")) / in_a_year[0]
    return years


def term_heading_rank(cell: object) -> int | None:
    """0 for a heading such as 'Maturity', more for one that is less sure to head terms, and None for any other."""
    if not isinstance(cell, str) or labelled_term(cell) is not None:
        return None
    text = words(cell)
    if len(text) > _LONGEST_HEADING or re.search(f"{RATE_WORDS}|%|per ?cent|curve|{HOW_OFTEN_PUBLISHED}", text):
        return None
    return next((rank for rank, pattern in enumerate(_TERM_HEADINGS) if re.search(pattern, text)), None)


def in_a_year(heading: str) -> int | None:
    """How many of the unit that a heading names first make a year: 12 for 'Term (mths)'."""
    text = words(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    if letter := re.search(r"[(\[]([ymwd])[)\]]| ([ymwd])$", text):
        return {"y": 1, "m": 12, "w": 52, "d": 365}[letter[1] or letter[2]]
    found = [
        (match.start(), size)
        for unit, size in _IN_A_HEADING.items()
        if (match := re.search(rf"\b(?:{unit})\b", text.replace("monthly", "month")))
    ]
    return min(found)[1] if found else None


def years_in(count: float, per_year: int) -> float:
    """Convert a count of months or other periods to years. The Bank of England's nearly whole counts are rounded."""
    if per_year > 1 and abs(count - round(count)) < 1e-4:
        count = round(count)
    return count / per_year


def as_written(cell: object) -> str:
    """A date's text, less the midnight that a workbook adds."""
    return tidy(cell).removesuffix(" 00:00:00")


def is_date(cell: object) -> bool:
    """Whether a cell could be a date, a month or a year."""
    text = _bare(tidy(cell))
    return bool(_EITHER_WAY.fullmatch(text) or _plain_date(text))


def is_month(cell: object) -> bool:
    """Whether a cell is the name of a month."""
    return _month_number(tidy(cell).lower().rstrip(".")) is not None


def sortable_dates(labels: Iterable[str], month_first: bool = False) -> dict[str, str]:
    """Each label's date. One such as 01/02/2024 is left out, unless the others or `month_first` show its order."""
    dates = {label: _plain_date(_bare(label)) for label in dict.fromkeys(labels)}
    either_way = {label: match for label in dates if (match := _EITHER_WAY.fullmatch(_bare(label)))}
    by_day = {label: _text(match[4], match[3], match[1]) for label, match in either_way.items()}
    by_month = {label: _text(match[4], match[1], match[3]) for label, match in either_way.items()}
    day_first_fits = all(by_day.values())
    month_first_fits = all(by_month.values())
    dotted = all(match[2] == "." for match in either_way.values())
    if day_first_fits and (dotted or not month_first_fits):
        dates.update(by_day)
    elif month_first_fits and (month_first or not day_first_fits):
        dates.update(by_month)
    return {label: day for label, day in dates.items() if day}


def date_in(text: str) -> str:
    """The day or month that some titles name, if they name just one and it can be read in only one way."""
    found = _DATE_IN_A_TITLE.findall(text)
    dates = {day for each in found for day in sortable_dates([re.sub(r"(?<=\d) (?=\d)", "-", each)]).values()}
    return dates.pop() if len(dates) == 1 else ""


def _bare(text: str) -> str:
    return _TIME.sub("", text.lower())


def _plain_date(text: str) -> str | None:
    if re.fullmatch("[0-9]{5}", text) and int(text) in _EXCEL_DAYS:
        return (_EXCEL_DAY_ZERO + timedelta(int(text))).isoformat()
    for form in _FORMS:
        if match := form.fullmatch(text):
            return _text(match["year"], match["month"], match.groupdict().get("day"))
    return None


def _month_number(text: str) -> int | None:
    names = enumerate(_MONTH_NAMES.split(), 1)
    return next((number for number, name in names if len(text) >= 3 and name.startswith(text)), None)


def _text(year: str, month: str | None, day: str | None) -> str | None:
    if len(year) == 2:
        year = f"19{year}" if int(year) >= 50 else f"20{year}"
    if month is None:
        return year
    month_number = int(month) if month.isdecimal() else _month_number(month)
    try:
        full = date(int(year), month_number or 0, int(day or 1)).isoformat()
    except ValueError:
        return None
    return full if day else full[:7]
