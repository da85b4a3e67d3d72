"""A scheme's expected payments, by year from the valuation, and by calendar year and status."""

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.pricing.survival import ROUNDING
from mortxl.schemes.members import IN_PAYMENT, NOT_YET_PAID

NO_STATUS = ""
STATUSES = (*IN_PAYMENT, *NOT_YET_PAID, NO_STATUS)
_MOST_YEARS_PAID = 1000
_PARTS = 2 * _MOST_YEARS_PAID
_NEGLIGIBLE = 1e-9
"""The last years are left out if their payments are under this share of the largest year's."""


class CashFlows:
    """Accumulates a scheme's expected payments and their present values.

    Each year from the valuation is split at 31 December into two parts. Both kinds of year are then sums of two parts,
    so that each payment is placed only once. A spouse's pension stays under the status of its member.
    """

    def __init__(self, statuses: pd.Series, first_year: int | None, year_gone: float) -> None:
        """`year_gone` is the part of the calendar year that has passed, counted in months as payments are."""
        numbers = pd.Index(STATUSES).get_indexer(pd.Index(statuses))
        self._status_numbers = np.where(numbers < 0, STATUSES.index(NO_STATUS), numbers)
        self._first_year = first_year
        self._year_gone = year_gone
        self._paid = np.zeros((len(STATUSES), _PARTS))
        self._values = np.zeros((len(STATUSES), _PARTS))

    def add(
        self, rows: Ints, times: Floats, opens_period: Flags | bool, pensions: Floats, paid: Floats, values: Floats
    ) -> None:
        """Add payments, with lives down and payments across. `paid` and `values` are for a pension of 1."""
        # On the turn of a year, a payment in advance is in the new year, and one in arrears in the old.
        nudged = np.maximum(times + np.where(opens_period, ROUNDING, -ROUNDING), 0)
        parts = nudged.astype(int) + (nudged + self._year_gone).astype(int)
        statuses = self._status_numbers[rows][:, None]
        if len(parts) == 1:  # all the lives are paid at the same times, so those of each status are added up first
            every_status = np.arange(len(STATUSES))
            pensions_by_status = (pensions * (statuses == every_status)).T
            paid, values, statuses = pensions_by_status @ paid, pensions_by_status @ values, every_status[:, None]
        else:
            paid, values = pensions * paid, pensions * values
        places = (statuses * _PARTS + parts).ravel()
        for totals, amounts in ((self._paid, paid), (self._values, values)):
            totals += np.bincount(places, amounts.ravel(), totals.size).reshape(totals.shape)

    def by_year_from_valuation(self) -> pd.DataFrame:
        """The payments and their present value, in years that count from 1."""
        paid, values = (_in_pairs(parts).sum(axis=0) for parts in (self._paid, self._values))
        return _until_negligible({"payments": paid, "present_value": values}, first_year=1)

    def by_calendar_year(self) -> pd.DataFrame:
        """Return payments and present values by calendar year (from 1 if undated), then each status's payments."""
        # The first calendar year has only one part, so an empty one goes before it.
        paid, values = (_in_pairs(np.pad(parts, ((0, 0), (1, 1)))) for parts in (self._paid, self._values))
        columns = {"payments": paid.sum(axis=0), "present_value": values.sum(axis=0)}
        columns |= {STATUSES[number]: paid[number] for number in np.unique(self._status_numbers)}
        return _until_negligible(columns, self._first_year or 1)


def _in_pairs(parts: Floats) -> Floats:
    return np.asarray(parts[:, ::2] + parts[:, 1::2])


def _until_negligible(columns: dict[str, Floats], first_year: int) -> pd.DataFrame:
    paid = columns["payments"]
    count = int(np.flatnonzero(paid > _NEGLIGIBLE * paid.max()).max(initial=0)) + 1
    years = pd.RangeIndex(first_year, first_year + count, name="year")
    return pd.DataFrame({name: figures[:count] for name, figures in columns.items()}, index=years)
