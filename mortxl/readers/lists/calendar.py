"""Exact ages and parts of a year, from dates. Those born on 29 February have their birthday on 1 March."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mortxl.base.arrays import Floats, Ints

Dates = NDArray[np.datetime64]
"""Whole days. NaT is a date that is not given."""
NO_DATE: np.datetime64 = np.datetime64("NaT", "D")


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
