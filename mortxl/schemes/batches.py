"""Pricing many pensions at once, in batches that share their tables and frequency, and adding up the results."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.pricing.contracts import Contract
from mortxl.pricing.increases import Increase, Inflation
from mortxl.pricing.interest import Discount
from mortxl.pricing.life import Life
from mortxl.pricing.payments import Payments, Schedule, payments_of, schedule_of
from mortxl.pricing.survival import Survival, follow
from mortxl.schemes.mortality import NO_TABLE, TableKey
from mortxl.tables.lookup import Lookup

_CELLS_AT_ONCE = 150_000
_USUAL_YEARS_PAID = 60
_BYTES_KEPT = 64_000_000


@dataclass(frozen=True)
class Batch:
    """Some rows of the benefits, which share their tables, their frequency of payment and the kinds of their terms."""

    rows: Ints
    """The positions of the batch's rows in the benefits, counting from 0."""
    table: int
    spouse_table: int
    frequency: int
    escalation: Increase
    revaluation: Increase
    """Escalation and revaluation each have one index, floor and cap for the batch, and a rate for each life."""
    figures: dict[str, Floats]
    """Each column of the benefits, for all the rows of all the batches."""

    def column(self, name: str) -> Floats:
        """Return one field of the benefits as a column, with a row for each life in the batch."""
        return self.figures[name][self.rows][:, None]


def in_batches(benefits: pd.DataFrame, times_usual_size: int = 1) -> list[Batch]:
    """Split the benefits into batches, grouping rows that are paid at the same times so that they share a schedule.

    Beyond that they are in order of age, so that their schedules are alike in length.
    """
    _keep_working_memory()
    numeric = benefits.select_dtypes(["number", "bool"])
    figures = {str(name): column.to_numpy(dtype=float) for name, column in numeric.items()}
    has_own_times = (figures["deferral"] > 0) | np.isfinite(figures["term"])
    has_guarantee = figures["guarantee"] > 0
    order = np.lexsort([figures["age"], has_guarantee, figures["in_advance"], has_own_times])  # by the last key first
    shared = {name: figures[name] for name in ("table", "spouse_table", "frequency", "spouse_needs_start")}
    shared |= {name: np.isnan(figures[name]) for name in ("first_payment", "next_increase")}
    links = {}
    for name in ("escalation", "revaluation"):
        figures[name], shared[name], links[name] = _rates_and_links(benefits[name])
    batches = []
    for _, group in pd.DataFrame(shared).iloc[order].groupby(list(shared)):
        rows = group.index.to_numpy()
        table, spouse_table, frequency = (int(shared[name][rows[0]]) for name in ("table", "spouse_table", "frequency"))
        size = max(times_usual_size * _CELLS_AT_ONCE // (_USUAL_YEARS_PAID * frequency), 1)
        for first in range(0, len(rows), size):
            part = rows[first : first + size]
            escalation, revaluation = (
                replace(links[name][int(shared[name][rows[0]])], rate=figures[name][part][:, None]) for name in links
            )
            batches.append(Batch(part, table, spouse_table, frequency, escalation, revaluation, figures))
    return batches


def _keep_working_memory() -> None:
    """On Linux, the memory that one batch frees would be given back to the system and fetched again for the next.

    That takes as long as the arithmetic. Once a large array has been freed, the allocator keeps about twice as much
    for reuse (see M_MMAP_THRESHOLD in `man mallopt`). This one is never written to, so it costs nothing.
    """
    np.empty(_BYTES_KEPT // 2, dtype=np.uint8)


def _rates_and_links(increases: pd.Series) -> tuple[Floats, Floats, list[Increase]]:
    """Each row's fixed rate or margin; the number of its index and limits; and those, as increases with no rate."""
    objects = increases.to_numpy()
    _, first_rows, codes = np.unique(list(map(id, objects)), return_index=True, return_inverse=True)
    distinct = objects[first_rows]
    keys = [(each.index, each.floor, each.cap) for each in distinct]
    links = sorted(set(keys))
    rates = np.array([each.rate for each in distinct], dtype=float)
    numbers = np.array([links.index(key) for key in keys], dtype=float)
    return rates[codes], numbers[codes], [Increase(0.0, *link) for link in links]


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
    lump_sum: Payments | None
    """The cash at retirement, if any life has some: one payment, in money and not for a pension of 1."""
    lump_sum_value_if_paid: Floats | None

    @property
    def groups(self) -> list[Group]:
        """The members, and then their spouses if they have any."""
        return [self.members, self.spouses] if self.spouses else [self.members]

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
    discount_before_retirement: Discount | None = None
    table_keys: tuple[TableKey, ...] = ()
    """Which table each of the lookups is, so that the same can be taken from another basis."""

    def price(self, batch: Batch) -> Priced:
        """Calculate the payments of one batch from `in_batches`, and their present values if paid."""
        contract = self.contract_of_batch(batch)
        groups = self.groups(batch, contract)
        members = groups[0]
        spouses = groups[1] if len(groups) > 1 else None
        schedule = schedule_of(contract, max(group.longest_life for group in groups))
        payments = payments_of(contract, schedule, *(group.survival for group in groups))
        revalued = self.revalued(batch)
        if np.any(contract.deferral):
            payments = payments._replace(amounts=revalued * payments.amounts)
        value_if_paid = payments.amounts * self.discounts(batch, payments.times)

        cash = batch.column("separate_lump_sum") + batch.column("commuted_cash")
        if not cash.any():
            return Priced(contract, schedule, members, spouses, payments, value_if_paid, None, None)
        retirement = batch.column("deferral")
        lump_sum = Payments(retirement, revalued * cash, members.survival.at(retirement))
        lump_sum_value = lump_sum.amounts * self.discounts(batch, retirement)
        return Priced(contract, schedule, members, spouses, payments, value_if_paid, lump_sum, lump_sum_value)

    def groups(self, batch: Batch, contract: Contract) -> list[Group]:
        """The members, and then their spouses if they have any."""
        members = Group(self.lookups[batch.table], batch.column("age"), contract, batch.column("multiplier"))
        if batch.spouse_table == NO_TABLE:
            return [members]
        return [members, Group(self.lookups[batch.spouse_table], batch.column("spouse_age"), contract)]

    def revalued(self, batch: Batch) -> Floats:
        """What 1 a year today has become when the pension starts. Part of a year earns its part."""
        return batch.revaluation.over_whole_period(self.inflation, batch.column("deferral"))

    def discounts(self, batch: Batch, times: Floats) -> Floats:
        """The value now of 1 at each time. Any rate before retirement applies until the row's pension starts."""
        if self.discount_before_retirement is None:
            return self.discount.factors(times)
        until_retirement = np.minimum(times, batch.column("deferral"))
        after_retirement = self.discount.factors(times) / self.discount.factors(until_retirement)
        return self.discount_before_retirement.factors(until_retirement) * after_retirement

    def contract_of(self, benefit: pd.DataFrame) -> Contract:
        """The terms of one row of the benefits."""
        (batch,) = in_batches(benefit)
        return self.contract_of_batch(batch)

    def contract_of_batch(self, batch: Batch) -> Contract:
        """Return the batch's terms as one Contract, with a row for each life."""
        first_payment, next_increase = batch.column("first_payment"), batch.column("next_increase")
        return Contract(
            term=batch.column("term"),
            deferral=batch.column("deferral"),
            in_advance=batch.column("in_advance").astype(bool),
            frequency=batch.frequency,
            escalation=batch.escalation,
            guarantee=batch.column("guarantee"),
            spouse_share=batch.column("survivor") * batch.column("married"),
            inflation=self.inflation,
            woolhouse=self.woolhouse,
            first_payment=None if np.isnan(first_payment).all() else first_payment,
            next_increase=None if np.isnan(next_increase).all() else next_increase,
            member_share=1 - batch.column("commutation"),
            spouse_needs_start=bool(batch.column("spouse_needs_start").all()),
        )
