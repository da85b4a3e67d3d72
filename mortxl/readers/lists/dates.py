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
from mortxl.readers.formats.grid import argument, is_number, shown, tidy
from mortxl.readers.languages import fold, vocabulary
from mortxl.readers.layout.periods import period_of

DateOrder = Literal["dmy", "mdy"]
DATE_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy")
DateLike = str | date | np.datetime64
_TIME = re.compile(r"[ t][0-9]{1,2}:[0-9]{2}.*$")
_YEAR_FIRST = re.compile(r"([0-9]{3,4})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{1,2})\.?")
_COMPACT = re.compile(r"(1[89][0-9]{2}|2[01][0-9]{2})([01][0-9])([0-3][0-9])")
_YEAR_LAST = re.compile(r"([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+([0-9]{4}|[0-9]{2})")
_EAST_ASIAN = re.compile(r"(.+?[年년]) ?([0-9]{1,2}) ?[月월] ?([0-9]{1,2}) ?[日일]?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_BEFORE_EXCELS_FIRST_DAY = date(1899, 12, 30)
_SERIAL_NUMBERS = range(2200, 110_000)
"""Days as a spreadsheet counts them, from 1906 to 2201. Smaller numbers are more likely years."""
_TAIWAN = 1911
Dates = NDArray[np.datetime64]
"""Whole days. NaT is a date that is not given."""
NO_DATE: np.datetime64 = np.datetime64("NaT", "D")


class Written(NamedTuple):
    """A date's parts as they were written."""

    year: int
    """Under 100 if it has no century."""
    first: int
    second: int
    """The month and the day; or, if the order is open, the two numbers before the year."""
    order_is_open: bool = False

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
        """A year with no century is the latest that is not after `latest_year`. Raises ValueError if it is no date."""
        year = self.year if self.year >= 100 else latest_year - (latest_year - self.year) % 100
        if self.order_is_open and (order or self.shows) == "dmy":
            return date(year, self.second, self.first)
        return date(year, self.first, self.second)


def written(cell: object) -> Written | None:
    """The parts of a date, stored or spelt; None if the cell is no such thing."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[D]").item()
    if isinstance(cell, date):
        return Written(cell.year, cell.month, cell.day)
    text = _TIME.sub("", fold(tidy(cell)))
    if match := _COMPACT.fullmatch(text) or _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
        return Written(year + _TAIWAN if len(match[1]) == 3 else year, month, day)
    if match := _YEAR_LAST.fullmatch(text):
        return Written(int(match[3]), int(match[1]), int(match[2]), order_is_open=True)
    if (match := _EAST_ASIAN.fullmatch(text)) and (period := period_of(match[1])):
        return Written(period.first, int(match[2]), int(match[3]))
    if text.isdecimal() or is_number(cell):
        return _from_serial_number(float(text or "nan"))
    return _with_month_in_words(text)


def _from_serial_number(number: float) -> Written | None:
    if not _SERIAL_NUMBERS.start <= number < _SERIAL_NUMBERS.stop:
        return None
    return written(_BEFORE_EXCELS_FIRST_DAY + timedelta(days=int(number)))


def _with_month_in_words(text: str) -> Written | None:
    """As in '1 Feb 1950', 'February 1st, 1950', '01FEB1950' and '1950-Feb-01'."""
    numbers = re.findall("[0-9]+", text)
    words = re.findall("[a-z]{3,}", text)
    months = [number for number, name in enumerate(_MONTHS, 1) if any(map(vocabulary("month", name).fullmatch, words))]
    if len(numbers) != 2 or len(months) != 1:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return Written(int(year), months[0], int(day)) if len(year) in (2, 4) else None


def order_shown(source: str, dates: Iterable[Written]) -> DateOrder | None:
    """The order of day and month that some dates show between them."""
    examples = {each.shows: each for each in dates if each.shows}
    if len(examples) > 1:
        raise MortxlError(
            f"{source} has dates with the day first ({_spelt(examples['dmy'])}) and with the month first "
            f"({_spelt(examples['mdy'])}). Write them all one way, best as 1950-01-31."
        )
    return next(iter(examples), None)


def ambiguity(place: str, cell: object) -> MortxlError:
    """The refusal for a date that could be read either way."""
    return needs_argument(
        "dates",
        f"{place} holds {shown(cell)}, and nothing shows whether the day or the month comes first. "
        f"Say 'dmy' or 'mdy' with {argument('dates')}, or write dates as 1950-01-31.",
    )


def one_date(name: str, value: object) -> np.datetime64:
    """An argument that is a date."""
    parts = written(value)
    if parts and parts.is_ambiguous:
        raise MortxlError(f"{name} is {shown(value)}, which could have its day or its month first. Write 2026-01-31.")
    if parts and parts.year >= 100:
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
    """A valuation date is the start of that day; but 31 December is its close, which is the start of the next year."""
    next_day = date + np.timedelta64(1, "D")
    day = next_day if year_of(next_day) > year_of(date) else date
    year = int(year_of(day))
    year_gone = (day - new_year(year)) / (new_year(year + 1) - new_year(year))
    return ValuationDate(day, year, float(year_gone), str(date) if day == date else f"the close of {date}")


def year_of(dates: Dates | np.datetime64) -> Ints:
    """The calendar years."""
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
    """From `day` to each date, in whole years and a part of the next; negative for a date that has passed."""
    return exact_ages(np.full(dates.shape, day), dates)
