"""Ways of telling the time for some lives: when each has its birthdays, and when each calendar year starts."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.readers.lists.dates import Dates, new_year, year_of

_FIRST_YEAR = 1500
_NEW_YEARS = new_year(np.arange(_FIRST_YEAR, 2600)).astype(float)
_IS_LEAP = np.diff(_NEW_YEARS) == 366
_DAYS_TO_MARCH = 59
"""The days before 1 March in a common year. A life born on 29 February has its birthday on 1 March in such years."""
MEAN_YEAR = 365.25


def as_days(dates: Dates | np.datetime64) -> Floats:
    """Convert dates to days since 1 January 1970, with NaN where no date is given."""
    return np.where(np.isnat(dates), np.nan, np.asarray(dates).astype("datetime64[D]").view(np.int64))


@dataclass(frozen=True)
class DayCount(ABC):
    """A way of measuring time and age for some lives. `births` and all other times are in its own unit."""

    births: Floats
    has_years: ClassVar[bool] = True
    a_year: ClassVar[float] = MEAN_YEAR
    """The mean length of a year."""
    ages_in_a_year: ClassVar[tuple[int, ...]] = (-1, 0)
    """The ages that a life can have in a calendar year, less the one that it reaches in that year."""

    def of(self, lives: Ints | slice) -> Self:
        """Return the day count for a subset of the lives."""
        return replace(self, births=self.births[lives])

    @cached_property
    def birth_years(self) -> Ints:
        """The calendar year of each birth."""
        return self.year_at(self.births)

    def ages_at(self, times: Floats) -> Floats:
        """Return exact ages: whole years, plus the fraction of the time from one birthday to the next."""
        year = self.year_at(times)
        year = year - (self.birthdays(year) > times)
        last = self.birthdays(year)
        return year - self.birth_years + (times - last) / (self.birthdays(year + 1) - last)

    @abstractmethod
    def year_at(self, times: Floats) -> Ints:
        """The calendar year of each time."""

    @abstractmethod
    def new_year(self, year: int) -> float:
        """The time at which a calendar year starts."""

    @abstractmethod
    def birthdays(self, year: Ints | int) -> Floats:
        """The time at which each life's age becomes that year less its year of birth."""

    @abstractmethod
    def time_of(self, date: np.datetime64) -> float:
        """Return the time at which a date starts."""


@dataclass(frozen=True)
class Birthdays(DayCount):
    """A day count in days, which uses each life's true birthdays."""

    def year_at(self, times: Floats) -> Ints:
        roughly = ((times - _NEW_YEARS[0] + 3) / 365.2425).astype(int)
        return roughly - (_NEW_YEARS[roughly] > times) + _FIRST_YEAR

    def new_year(self, year: int) -> float:
        return float(_NEW_YEARS[year - _FIRST_YEAR])

    def birthdays(self, year: Ints | int) -> Floats:
        day_of_common_year, is_after_february = self._day_of_birth
        leap_day = _IS_LEAP[year - _FIRST_YEAR] & is_after_february
        return _NEW_YEARS[year - _FIRST_YEAR] + day_of_common_year + leap_day

    def time_of(self, date: np.datetime64) -> float:
        return float(as_days(date))

    @cached_property
    def _day_of_birth(self) -> tuple[Floats, np.ndarray]:
        day = self.births - _NEW_YEARS[self.birth_years - _FIRST_YEAR]
        is_leap = _IS_LEAP[self.birth_years - _FIRST_YEAR]
        is_after_february = day >= _DAYS_TO_MARCH + is_leap
        return day - (is_leap & is_after_february), is_after_february


@dataclass(frozen=True)
class MeanYears(Birthdays):
    """A day count with a birthday every 365.25 days, as in R's survival package. One can drift over a new year."""

    ages_in_a_year = (-2, -1, 0, 1)

    def birthdays(self, year: Ints | int) -> Floats:
        return self.births + MEAN_YEAR * (year - self.birth_years)

    def ages_at(self, times: Floats) -> Floats:
        return (times - self.births) / MEAN_YEAR


@dataclass(frozen=True)
class Years(DayCount):
    """A day count in calendar years and their fractions, for records that give ages and a time of birth."""

    a_year = 1.0

    def year_at(self, times: Floats) -> Ints:
        return np.floor(times).astype(int)

    def new_year(self, year: int) -> float:
        return float(year)

    def birthdays(self, year: Ints | int) -> Floats:
        return self.births + (year - self.birth_years)

    def time_of(self, date: np.datetime64) -> float:
        return float(in_years(np.asarray(date)))


@dataclass(frozen=True)
class Ages(Years):
    """A day count for records that give only ages. Everyone is born at time 0, so that a time is an age."""

    has_years = False
    ages_in_a_year = (0,)


def in_years(dates: Dates) -> Floats:
    """Convert dates to decimal years, such as 1950.5 for the middle of 1950."""
    year = np.where(np.isnat(dates), 1970, year_of(dates))
    return year + (dates - new_year(year)) / (new_year(year + 1) - new_year(year))
