"""Dates as lists write them, and the exact ages that follow. Those born on 29 February age on 1 March."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.readers.formats.grid import DAY_ZERO_1900, argument, is_number, shown, tidy
from mortxl.readers.languages import fold, vocabulary
from mortxl.readers.layout.periods import period_of

DateOrder = Literal["dmy", "mdy"]
DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
DateLike = str | date | np.datetime64
_TIME = re.compile(
    r"(?:,? |(?<=[0-9])[t:])[0-9]{1,2}:[0-9]{2}.*$"  # after a space, or as ISO and SAS join it on
    r"|(?<=[-/.a-z][0-9]{2})[ -][0-9]{2}\.[0-9]{2}\.[0-9]{2}.*$"  # with points, as Oracle and Db2 write it
    r"|(?<=[0-9]{4}) [0-9]{1,2}\.[0-9]{2}(?:\.[0-9]{2}.*| ?[ap]m)$"
    r"|(?<=^[0-9]{8})(?:[t ]?[0-9]{6}z?|[.,]0+)$"  # after eight digits; pandas adds .0 to those
    r"|(?<=^[0-9]{7})[.,]0+$"
    r"|(?<=^[0-9]{4}-[0-9]{2}-[0-9]{2})(?:z|[-+][0-9]{2}:[0-9]{2})$"  # a time zone alone, as in XML
)
_TIME_BEFORE_YEAR = re.compile(r"(?<=[a-z]{3} [0-9]{2}) [0-9:]{8}(?: [a-z]+)?(?= [0-9]{4}$)")
_YEAR = "(1[89][0-9]{2}|2[01][0-9]{2})"
_MONTH = "(0?[1-9]|1[0-2])"
_YEAR_FIRST = re.compile(r"([0-9]{3,4})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{1,2})\.?")
_COMPACT = re.compile(f"{_YEAR}([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{4}|[0-9]{2})\.?")
_COMPACT_YEAR_LAST = re.compile(f"([0-3]?[0-9])([0-3][0-9]){_YEAR}")
"""Matches a date such as 31011950, whose leading 0 a spreadsheet may drop. Its year starts where the month is in
19500131, so no date fits both forms.
"""
_YEAR_AND_MONTH = re.compile(f"{_YEAR}(?:[-/m]|[年년] ?){_MONTH}(?:[月월]|[-/]00)?")
_MONTH_AND_YEAR = re.compile(rf"(?![1-9]\.){_MONTH}[-/.]{_YEAR}")
_EAST_ASIAN = re.compile(r"(.+?[年년]) ?([0-9]{1,2}) ?[月월] ?([0-9]{1,2}) ?[日일]?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SERIAL_NUMBERS = range(2200, 110_000)
"""Days as a spreadsheet counts them, from 1906 to 2201 in the 1900 system. Smaller numbers are more likely years."""
_DAY_NUMBER = re.compile(r"[1-9][0-9]{3,5}(?:[.,][0-9]+)?")
_DUMMIES = {
    date(9999, 12, 31): ("99991231", "31129999", "12319999", "99999999", "9999-99-99", "2958465", "2957003"),
    date(4712, 12, 31): ("47121231", "31124712", "12314712"),
    date(2999, 12, 31): ("29991231", "31122999", "12312999", "401768"),
}
"""What databases and spreadsheets hold in place of no date, as digits or as a number of days."""
_DUMMY_SPELT = {spelling: day for day, spellings in _DUMMIES.items() for spelling in spellings}
MIDDLE_OF_MONTH = 15
_LONGEST_DATE = 100
_TAIWAN = 1911
Dates = NDArray[np.datetime64]
"""Whole days. NaT is a date that is not given."""
NO_DATE: np.datetime64 = np.datetime64("NaT", "D")


class Written(NamedTuple):
    """A date's parts as they were written."""

    year: int
    """The year, which is under 100 if it was written with no century."""
    first: int
    second: int
    """The month and the day; or, if the order is open, the two numbers before the year."""
    order_is_open: bool = False
    has_day: bool = True
    """Whether a day was given. If not, the middle of the month is used."""

    @property
    def shows(self) -> DateOrder | None:
        """The only order in which it is a date, if there is only one."""
        if self.order_is_open and self.first > 12 >= self.second:
            return "dmy"
        if self.order_is_open and self.second > 12 >= self.first:
            return "mdy"
        return None

    @property
    def is_ambiguous(self) -> bool:
        """Whether it is a different date in each order."""
        return self.order_is_open and self.first != self.second and max(self.first, self.second) <= 12

    def as_date(self, order: DateOrder | None, latest_year: int) -> date:
        """Convert to a date, or raise ValueError. A two-digit year is the latest that is not after `latest_year`."""
        year = self.year if self.year >= 100 else latest_year - (latest_year - self.year) % 100
        if self.order_is_open and (order or self.shows) == "dmy":
            return date(year, self.second, self.first)
        return date(year, self.first, self.second)


def written(cell: object, day_zero: date = DAY_ZERO_1900) -> Written | None:
    """The parts of a date that is stored, spelt or counted from `day_zero`; None if the cell is no such thing."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    if not isinstance(cell, date):
        cell = from_day_number(cell, day_zero) or _DUMMY_SPELT.get(tidy(cell).removesuffix(".0")) or cell
    if isinstance(cell, date):
        return Written(cell.year, cell.month, cell.day)
    text = fold(tidy(cell)[:_LONGEST_DATE]).strip("'#")
    text = _TIME.sub("", _TIME_BEFORE_YEAR.sub("", text))
    if match := _YEAR_LAST.fullmatch(text) or _COMPACT_YEAR_LAST.fullmatch(text):
        return Written(int(match[3]), int(match[1]), int(match[2]), order_is_open=True)
    if match := _YEAR_AND_MONTH.fullmatch(text):
        return _without_day(int(match[1]), int(match[2]))
    if match := _COMPACT.fullmatch(text) or _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
        return Written(year + _TAIWAN if len(match[1]) == 3 else year, month, day)
    if is_number(cell):
        return None
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return _without_day(int(match[2]), int(match[1]))
    if (match := _EAST_ASIAN.fullmatch(text)) and (period := period_of(match[1])):
        return Written(period.first, int(match[2]), int(match[3]))
    return _with_month_in_words(text)


def from_day_number(cell: object, day_zero: date) -> date | None:
    """The date that a spreadsheet's number of days stands for; None if the cell is no such number."""
    text = tidy(cell)
    if not _DAY_NUMBER.fullmatch(text):
        return None
    days = int(float(text.replace(",", ".")))
    return day_zero + timedelta(days=days) if days in _SERIAL_NUMBERS else None


def day_number_as_text(cell: object, day_zero: date) -> object:
    """A number of days as 1950-01-31, which means the same in every date system. Any other cell is left as it is."""
    day = from_day_number(cell, day_zero)
    return cell if day is None else day.isoformat()


def _without_day(year: int, month: int) -> Written:
    return Written(year, month, MIDDLE_OF_MONTH, has_day=False)


def _with_month_in_words(text: str) -> Written | None:
    """As in '1 Feb 1950', 'February 1st, 1950', '01FEB1950', '1950-Feb-01' and 'Feb 1950'."""
    numbers = re.findall("[0-9]+", text)
    words = re.findall("[a-z]{3,}", text)
    if len(numbers) not in (1, 2):
        return None
    months = [number for number, name in enumerate(_MONTHS, 1) if any(map(vocabulary("month", name).fullmatch, words))]
    if len(months) != 1:
        return None
    if len(numbers) == 1:
        cannot_be_a_day = re.fullmatch(f"{_YEAR}|3[2-9]|[4-9][0-9]", numbers[0])
        return _without_day(int(numbers[0]), months[0]) if cannot_be_a_day and len(words) == 1 else None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return Written(int(year), months[0], int(day)) if len(year) in (2, 4) and len(day) <= 2 else None


def order_shown(source: str, dates: Iterable[Written]) -> DateOrder | None:
    """The order of day and month that some dates show between them."""
    examples = {each.shows: each for each in dates if each.shows}
    if len(examples) > 1:
        raise MortxlError(
            f"{source} has dates with the day first ({_spelt(examples['dmy'])}) and with the month first "
            f"({_spelt(examples['mdy'])}). Write them all one way, preferably as 1950-01-31."
        )
    return next(iter(examples), None)


def order_in_heading(heading: str) -> DateOrder | None:
    """The order that a heading such as 'Born (dd/mm/yyyy)' or 'Geburt TT.MM.JJJJ' states."""
    if re.search(r"(?:dd|tt|jj|gg)\W?mm\W?(?:yy|jj|aa)", fold(heading)):
        return "dmy"
    return "mdy" if re.search(r"mm\W?dd\W?yy", fold(heading)) else None


def ambiguity(place: str, cell: object) -> MortxlError:
    """The refusal for a date that could be read either way."""
    return needs_argument(
        "dates",
        f"{place} holds {shown(cell)}, and nothing shows whether the day or the month comes first. "
        f"Say 'dmy' or 'mdy' with {argument('dates')}, or write dates as 1950-01-31.",
    )


def one_date(name: str, value: object) -> np.datetime64:
    """Read an argument as a date, refusing one that is incomplete or ambiguous."""
    parts = written(value)
    if parts and parts.is_ambiguous:
        raise MortxlError(
            f"{name} is {shown(value)}, which could have its day or its month first. Write it in the form 2026-01-31."
        )
    if parts and parts.year >= 100 and parts.has_day:
        with suppress(ValueError):
            return np.datetime64(parts.as_date(None, parts.year), "D")
    raise MortxlError(f"{name} must be a date such as 2026-01-31, not {shown(value)}.")


def _spelt(parts: Written) -> str:
    return f"{parts.first}/{parts.second}/{parts.year}"


class ValuationDate(NamedTuple):
    """The start of a day, as a valuation counts time."""

    day: np.datetime64
    year: int
    year_gone: float
    """The part of the calendar year that has passed."""
    text: str
    """The date as it was given."""


def valuation_date_of(date: np.datetime64) -> ValuationDate:
    """Take a valuation date as the start of that day, but 31 December as the start of the next year."""
    next_day = date + np.timedelta64(1, "D")
    day = next_day if year_of(next_day) > year_of(date) else date
    year = int(year_of(day))
    year_gone = (day - new_year(year)) / (new_year(year + 1) - new_year(year))
    return ValuationDate(day, year, float(year_gone), str(date) if day == date else f"the close of {date}")


def year_of(dates: Dates | np.datetime64) -> Ints:
    """The calendar year of each date."""
    return np.asarray(dates).astype("datetime64[Y]").astype(int) + 1970


def new_year(years: Ints | int) -> Dates:
    """1 January of each year."""
    return (np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]")


def birthdays(births: Dates, ages: Ints) -> Dates:
    """The days on which these whole ages are reached."""
    month_of_birth = births.astype("datetime64[M]")
    days_into_month = births - month_of_birth.astype("datetime64[D]")
    month = month_of_birth + (12 * ages).astype("timedelta64[M]")
    return month.astype("datetime64[D]") + days_into_month


def exact_ages(births: Dates, dates: Dates | np.datetime64) -> Floats:
    """Whole years, plus the days since the last birthday over the days to the next. NaN where a date is not given."""
    known = ~np.isnat(births) & ~np.isnat(dates)
    age_this_year = np.where(known, year_of(dates), 0) - np.where(known, year_of(births), 0)
    whole = np.where(birthdays(births, age_this_year) > dates, age_this_year - 1, age_this_year)
    last_birthday = birthdays(births, whole)
    return whole + (dates - last_birthday) / (birthdays(births, whole + 1) - last_birthday)


def years_until(dates: Dates, day: np.datetime64) -> Floats:
    """The time from `day` to each date, in years and fractions of a year. It is negative for a date that has passed."""
    return exact_ages(np.full(dates.shape, day), dates)
