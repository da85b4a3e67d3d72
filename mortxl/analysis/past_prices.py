"""An annuity as it would have been priced at a past date, against its cost on the rates that followed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mortxl.analysis.measures import percent_above
from mortxl.analysis.priced_range import MAX_AGE_PRICED
from mortxl.base.arguments import ages_listed, several, whole
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes
from mortxl.models.fit import Fit
from mortxl.pricing.contracts import Contract
from mortxl.pricing.interest import Discount
from mortxl.pricing.payments import payments_of, schedule_of
from mortxl.pricing.survival import ROUNDING, follow
from mortxl.tables.lookup import Lookup
from mortxl.tables.table import Table

USUAL_AGES = (70, 80, 90)
PremiumAges = int | str | Sequence[int] | None


def ages_to_price(data: Table, asked_for: PremiumAges) -> list[int]:
    """Return the distinct ages asked for, or else the usual ages within the data, or else the data's last age."""
    first_age = data.ages[0]
    last_age = data.ages[-1]
    ages: Sequence[float] = []
    if isinstance(asked_for, str):
        ages = ages_listed(asked_for, "premium_ages")
    elif asked_for is not None:
        ages = several(asked_for)
    if not ages:
        return [age for age in USUAL_AGES if first_age <= age <= last_age] or [last_age]
    checked = [whole("A premium age", age, first_age, MAX_AGE_PRICED) for age in ages]
    return list(dict.fromkeys(checked))


class PastAnnuities(NamedTuple):
    """Annuities that start in one past year, each cut to the part of its term that the data show."""

    year: int
    ages: Ints
    terms: Floats
    """The years of payment that can be seen, at each age."""
    contract: Contract
    """The contract with its full term, before that is cut to the years observed."""
    discount: Discount
    costs: Floats
    """The annuities' values on the mortality that was later observed."""

    @property
    def years_seen(self) -> Floats:
        """The years from the annuities' start to the end of each observed term, including any deferral."""
        return self.contract.deferral + self.terms

    @property
    def horizon(self) -> int:
        """The number of years of mortality rates needed to value the annuities."""
        return int(np.ceil(self.years_seen.max() - ROUNDING))

    def values_on(self, table: Table) -> Floats:
        """Value the annuity at each age on this table."""
        terms = self.terms[:, None]
        contract = replace(self.contract, term=terms, guarantee=np.minimum(self.contract.guarantee, terms))
        alive = follow(Lookup.read(table, self.year), self.ages[:, None].astype(float), self.horizon)
        payments = payments_of(contract, schedule_of(contract, self.horizon), alive)
        return np.asarray((payments.amounts * self.discount.factors(payments.times) * payments.chances).sum(axis=1))

    def prices_from(self, fit: Fit, forecast: Table) -> Floats:
        """Price the annuities on `forecast`, or on a longer one if needed; NaN if the model cannot go so far."""
        if self.horizon > len(forecast.years):
            try:
                with collect_notes():  # a doubtful forecast shows in its error
                    forecast = fit.forecast(self.horizon, forecast.ages[-1])
            except MortxlError:
                return np.full(len(self.ages), np.nan)
        return self.values_on(forecast)

    def rows(self, prices: Floats) -> list[dict[str, object]]:
        """Return the rows of `Backtest.past_prices`, which compare each price with the actual cost."""
        return [
            {
                "year": self.year,
                "age": age,
                "years_seen": years,
                "premium": price,
                "actual": cost,
                "error": percent_above(price, cost),
            }
            for age, years, price, cost in zip(self.ages, self.years_seen, prices, self.costs, strict=True)
        ]


def past_annuities(
    data: Table, year: int, ages: Sequence[int], contract: Contract, discount: Discount
) -> PastAnnuities | None:
    """Return the annuities starting in `year` for which the data show a life-contingent payment, or else None."""
    if data.axis.grouped or not data.has_consecutive_years:
        return None
    years_observed = np.array([_years_observed(data, age, year) for age in ages])
    periods_seen = np.floor((years_observed - contract.deferral) * contract.frequency + ROUNDING)
    terms = np.minimum(contract.term, periods_seen / contract.frequency)
    # Payments that are certain cost the same on every model, and would only flatter them all.
    years_certain = 0.0
    if not contract.deferral:
        years_certain = max(float(contract.guarantee), 1 / contract.frequency if contract.in_advance else 0)
    seen = terms > years_certain + ROUNDING
    if not seen.any():
        return None
    annuities = PastAnnuities(year, np.array(ages)[seen], terms[seen], contract, discount, costs=np.empty(0))
    costs = annuities.values_on(data)
    paid = costs > 0
    if not paid.any():
        return None
    return annuities._replace(ages=annuities.ages[paid], terms=annuities.terms[paid], costs=costs[paid])


def _years_observed(data: Table, age: int, year: int) -> int:
    """How long a life of this age can be followed, before the data's last year, their last age or a missing rate."""
    cohort_q = np.diagonal(data.arrays.q[age - data.ages[0] :, year - data.years[0] :])
    missing = np.flatnonzero(np.isnan(cohort_q))
    return int(missing[0]) if missing.size else len(cohort_q)
