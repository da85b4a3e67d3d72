"""Pricing many pensions at once, in batches that share their tables and frequency, and adding up the results."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.pricing.contracts import Contract
from mortxl.pricing.interest import Discount, Inflation
from mortxl.pricing.life import Life
from mortxl.pricing.payments import Payments, Schedule, payments_of, schedule_of
from mortxl.pricing.survival import Survival, follow
from mortxl.schemes.members import LINKED
from mortxl.schemes.mortality import NO_TABLE
from mortxl.tables.lookup import Lookup

_CELLS_AT_ONCE = 100_000
_USUAL_YEARS_PAID = 60


@dataclass(frozen=True)
class Batch:
    """Some rows of the benefits, which share their tables and their frequency of payment."""

    rows: Ints
    """Their positions, from 0."""
    table: int
    spouse_table: int
    frequency: int
    figures: dict[str, Floats]
    """Each column of the benefits, for all the rows of all the batches."""

    def column(self, name: str) -> Floats:
        """One figure for each life, down a column."""
        return self.figures[name][self.rows][:, None]


def in_batches(benefits: pd.DataFrame) -> list[Batch]:
    """Rows that are paid at the same times are put together, so that they share one schedule.

    Beyond that they are in order of age, so that their schedules are alike in length.
    """
    numeric = benefits.select_dtypes(["number", "bool"])
    figures = {str(name): column.to_numpy(dtype=float) for name, column in numeric.items()}
    has_own_times = (figures["deferral"] > 0) | np.isfinite(figures["term"])
    has_guarantee = figures["guarantee"] > 0
    order = np.lexsort([figures["age"], has_guarantee, figures["in_advance"], has_own_times])  # by the last key first
    shared = benefits[["table", "spouse_table", "frequency"]].reset_index(drop=True).iloc[order]
    batches = []
    for _, group in shared.groupby(list(shared.columns)):
        table, spouse_table, frequency = map(int, group.iloc[0])
        rows = group.index.to_numpy()
        size = max(_CELLS_AT_ONCE // (_USUAL_YEARS_PAID * frequency), 1)
        for first in range(0, len(rows), size):
            batches.append(Batch(rows[first : first + size], table, spouse_table, frequency, figures))
    return batches


class Group:
    """The members of a batch, or their spouses, followed through their table."""

    def __init__(self, lookup: Lookup, ages: Floats, contract: Contract, multiplier: Floats | None = None) -> None:
        self.lookup = lookup
        self.ages = ages
        self.multiplier = None if multiplier is None or (multiplier == 1).all() else multiplier
        self.years = contract.last_payment_time
        self.survival: Survival = follow(lookup, ages, self.years.max(), multiplier=self.multiplier)
        self.longest_life = lookup.longest_life(ages.min())

    def faults(self, times: Floats) -> dict[int, str]:
        """By row, why a life cannot be followed to the last of its `times`."""
        alive_at_end = self.survival.at(times[:, -1:])
        suspects = set(np.flatnonzero(np.isnan(alive_at_end)).tolist())
        suspects.add(int((self.ages + self.years).argmax()))  # for any note on the table's highest ages
        faults = {}
        for row in suspects:
            try:
                Life(self.lookup, self.ages[row, 0]).require_rates(alive_at_end[row], self.years[row, 0])
            except MortxlError as error:
                faults[row] = str(error)
        return faults


class Priced(NamedTuple):
    """A batch's payments, for a pension of 1 a year today. Lives are down, and payments across."""

    contract: Contract
    schedule: Schedule
    members: Group
    spouses: Group | None
    payments: Payments
    value_if_paid: Floats

    def faults(self) -> dict[int, str]:
        """By row, why a member or a spouse runs off the table."""
        of_spouses = self.spouses.faults(self.schedule.times) if self.spouses else {}
        return of_spouses | self.members.faults(self.schedule.times)


@dataclass(frozen=True)
class Pricer:
    """What all the batches of one valuation share."""

    lookups: list[Lookup]
    discount: Discount
    inflation: Inflation | None
    woolhouse: bool

    def price(self, batch: Batch) -> Priced:
        """One of `in_batches`."""
        contract = self._contract_of_batch(batch)
        lookup = self.lookups[batch.table]
        members = Group(lookup, batch.column("age"), contract, batch.column("multiplier"))
        groups = [members]
        spouses = None
        if batch.spouse_table != NO_TABLE:
            spouses = Group(self.lookups[batch.spouse_table], batch.column("spouse_age"), contract)
            groups.append(spouses)

        schedule = schedule_of(contract, max(group.longest_life for group in groups))
        payments = payments_of(contract, schedule, *(group.survival for group in groups))
        if np.any(contract.deferral):
            payments = payments._replace(amounts=self.revalued(batch) * payments.amounts)
        value_if_paid = payments.amounts * self.discount.factors(payments.times)
        return Priced(contract, schedule, members, spouses, payments, value_if_paid)

    def revalued(self, batch: Batch) -> Floats:
        """What 1 a year today has become when the pension starts. Part of a year earns its part."""
        deferral = batch.column("deferral")
        rate = batch.column("revaluation")
        at_fixed_rate = (1 + _fixed(rate)) ** deferral
        if self.inflation is None:
            return at_fixed_rate
        return np.where(rate == LINKED, self.inflation.index(deferral), at_fixed_rate)

    def contract_of(self, benefit: pd.DataFrame) -> Contract:
        """The terms of one row of the benefits."""
        (batch,) = in_batches(benefit)
        return self._contract_of_batch(batch)

    def _contract_of_batch(self, batch: Batch) -> Contract:
        """With a row for each life."""
        escalation = batch.column("escalation")
        return Contract(
            term=batch.column("term"),
            deferral=batch.column("deferral"),
            in_advance=batch.column("in_advance").astype(bool),
            frequency=batch.frequency,
            escalation=_fixed(escalation),
            guarantee=batch.column("guarantee"),
            spouse_share=batch.column("survivor") * batch.column("married"),
            inflation=self.inflation,
            is_linked=escalation == LINKED,
            woolhouse=self.woolhouse,
        )


def _fixed(rates: Floats) -> Floats:
    return np.where(rates == LINKED, 0.0, rates)
