"""The dates of payments and of increases, as times from the valuation.

These times are counted in calendar months, so that a monthly payment falls exactly on the day of an increase, or on an
end date, when the calendar says that it does.
"""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import shown, tidy
from mortxl.readers.lists.dates import DateOrder, Dates, one_date, written

_LONGEST_MONTH = 31
_A_PAST_YEAR = 1901
"""A non-leap year, which is used for a day that is given with no year, such as 1 April."""


def years_by_months(dates: Dates | np.datetime64, day: np.datetime64) -> Floats:
    """Return the years from `day` to each date. Every month is a twelfth, and its last day counts as the 31st."""
    return (_in_months(dates) - _in_months(day)) / 12


def _in_months(dates: Dates | np.datetime64) -> Floats:
    days = np.asarray(dates, dtype="datetime64[D]")
    months = days.astype("datetime64[M]")
    is_last_day = (days + np.timedelta64(1, "D")).astype("datetime64[M]") != months
    days_gone = np.where(is_last_day, _LONGEST_MONTH - 1, (days - months) / np.timedelta64(1, "D"))
    return np.asarray((months - np.datetime64("2000-01")) / np.timedelta64(1, "M") + days_gone / _LONGEST_MONTH)


def date_after(day: np.datetime64, years: float) -> datetime.date | None:
    """The date that `years_by_months` puts so long after `day`; or None if that time falls on no date."""
    near = day + np.timedelta64(round(years * 365.25), "D") + np.arange(-5, 6).astype("timedelta64[D]")
    found = near[abs(years_by_months(near, day) - years) < 1e-9]
    return found[0].item() if len(found) else None


def next_occurrence(times: Floats, times_a_year: Floats | int) -> Floats:
    """Move each time that has passed forward by whole periods, to its next occurrence. Others are unchanged."""
    periods_behind = np.maximum(np.ceil(-times * times_a_year - 1e-9), 0)
    return np.asarray(np.maximum(times + periods_behind / times_a_year, 0))


def day_of_year(cell: object, order: DateOrder | None = None) -> np.datetime64 | None:
    """A day with no year, such as '1 April', 'April' or '15/04', as a date long past. None for anything else."""
    text = tidy(cell) if isinstance(cell, str) else ""
    numbers = re.findall("[0-9]+", text)
    has_month_in_words = bool(re.search(r"[^\W\d]{3}", text))
    if any(len(each) > 2 for each in numbers) or len(numbers) > (1 if has_month_in_words else 2):
        return None
    if has_month_in_words:
        parts = written(f"{text if numbers else f'1 {text}'} {_A_PAST_YEAR}")
    else:
        parts = written(f"{'/'.join(numbers)}/{_A_PAST_YEAR}") if len(numbers) == 2 else None
    if parts is None or (parts.is_ambiguous and order is None):
        return None
    try:
        return np.datetime64(parts.as_date(order, _A_PAST_YEAR), "D")
    except ValueError:
        return None


@dataclass(frozen=True)
class IncreaseDate:
    """The day of the year on which pensions rise, or the date of one of those rises."""

    date: np.datetime64
    text: str

    @classmethod
    def read(cls, name: str, value: object) -> "IncreaseDate":
        """Read an increase date from a user's argument, such as '1 April' or 2026-04-01."""
        if (day := day_of_year(value)) is not None:
            return cls(day, f"{day.item():%d %B}".lstrip("0"))
        try:
            date = one_date(name, value)
        except MortxlError:
            raise MortxlError(
                f"{name} must be a day such as '1 April', or a date such as 2026-04-01; not {shown(value)}.",
                "invalid-value",
                name,
            ) from None
        return cls(date, f"{date} and its anniversaries")
