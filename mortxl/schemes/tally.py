"""A valuation's results, added up batch by batch."""

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats, Ints
from mortxl.pricing.payments import Schedule
from mortxl.pricing.survival import ROUNDING
from mortxl.readers.lists.problems import Problems
from mortxl.schemes.batches import Batch, Pricer
from mortxl.schemes.scenarios import ScenarioTotals

_MOST_YEARS_PAID = 1000


class Tally:
    """The results so far. Rows are numbered from 0 by their index."""

    def __init__(self, benefits: pd.DataFrame, pricer: Pricer, problems: Problems) -> None:
        self.pricer = pricer
        self.problems = problems
        """The rows that run off their tables."""
        self.factors = np.zeros(len(benefits))
        """The value of 1 a year to each row."""
        self.timed_factors = np.zeros(len(benefits))
        """The same, with each payment multiplied by its time."""
        self.paid_by_year = np.zeros(_MOST_YEARS_PAID)
        self.value_by_year = np.zeros(_MOST_YEARS_PAID)
        self.scenarios = None
        if any(lookup.path_count for lookup in pricer.lookups):
            self.scenarios = ScenarioTotals(pricer.lookups, benefits)

    def add(self, batch: Batch) -> None:
        """Value one of `in_batches`."""
        priced = self.pricer.price(batch)
        for row, fault in priced.faults().items():
            self.problems.by_row[int(batch.rows[row])] = fault
        if self.problems.by_row:
            return

        payments = priced.payments
        present_values = priced.value_if_paid * payments.chances
        self.factors[batch.rows] = present_values.sum(axis=1)
        self.timed_factors[batch.rows] = np.vecdot(present_values, payments.times)

        pensions = batch.column("amount")
        years = _year_of_payment(priced.schedule)
        self.paid_by_year += _total_by_year(years, pensions, payments.amounts * payments.chances)
        self.value_by_year += _total_by_year(years, pensions, present_values)
        if self.scenarios is not None:
            self.scenarios.add(priced, pensions)

    def cash_flows(self) -> pd.DataFrame:
        """By year, to the last whose payments are more than a billionth of the largest year's."""
        paid = self.paid_by_year
        years = int(np.flatnonzero(paid > 1e-9 * paid.max()).max(initial=0)) + 1
        columns = {"payments": paid[:years], "present_value": self.value_by_year[:years]}
        return pd.DataFrame(columns, index=pd.RangeIndex(1, years + 1, name="year"))


def _total_by_year(years: Ints, pensions: Floats, for_pension_of_1: Floats) -> Floats:
    """If all the lives are paid at the same times, `years` has one row, and the lives are added up first."""
    amounts = pensions.T @ for_pension_of_1 if len(years) == 1 else pensions * for_pension_of_1
    return np.asarray(np.bincount(years.ravel(), amounts.ravel(), _MOST_YEARS_PAID), dtype=float)


def _year_of_payment(schedule: Schedule) -> Ints:
    """From 0. On an anniversary, a payment in advance is in the new year, and one in arrears in the old."""
    nudged = schedule.times + np.where(schedule.opens_period, ROUNDING, -ROUNDING)
    return np.maximum(np.ceil(nudged).astype(int) - 1, 0)
