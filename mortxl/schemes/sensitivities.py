"""What a scheme's total becomes when one assumption is moved.

Each batch is priced once. A change of interest then needs only new discounts, a change of increases only new amounts,
and a change of mortality only new chances.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.base.notes import collect_notes
from mortxl.base.tasks import run_tasks
from mortxl.pricing.increases import Increase
from mortxl.pricing.payment_calendar import PaymentCalendar
from mortxl.pricing.payments import calendar_for, guaranteed_periods, payments_of, yearly_amounts_of
from mortxl.pricing.survival import Survival
from mortxl.schemes.batches import Batch, Group, Priced, Pricer, in_batches
from mortxl.schemes.defaults import note_convention
from mortxl.schemes.mortality import Role, SchemeMortality
from mortxl.schemes.scheme import Scheme
from mortxl.tables.adjustments import adjust, rated_on_same_ages
from mortxl.tables.long_term import USUAL_TAPER, USUAL_YEARS, LongTermRate, StraightLine, with_long_term_shift
from mortxl.tables.recipe import percent
from mortxl.tables.table import Table

_TIMES_USUAL_BATCH = 2
"""Most of the work here is by year and not by payment, so more lives are taken at once."""


def changes_in_total(
    scheme: Scheme, interest: float, inflation: float, multiplier: float, long_term_rate: float
) -> pd.Series:
    """Return the change in the liability when each assumption is moved down and up by its step."""
    with collect_notes():  # the valuation has given them
        benefits, pricer = scheme.prepared
    moves: dict[str, Callable[[_PricedBatch], float]] = {}
    for shift in (-interest, interest):
        moved = scheme.with_interest_shift(shift)
        other = replace(pricer, discount=moved.discount, discount_before_retirement=moved.discount_before_retirement)
        moves[f"interest {_signed(shift)}"] = partial(_PricedBatch.at_interest_of, other=other)

    has_fixed_increases = any(not each.index for each in scheme.increases_in_use)
    if has_fixed_increases and not any(each.index for each in scheme.increases_in_use):
        note_convention(
            "No pension follows inflation, so it has no effect. The fixed increases have sensitivities of their own."
        )
    for shift in (-inflation, inflation):
        other = replace(pricer, inflation=scheme.with_inflation_shift(shift).increases.inflation)
        moves[f"inflation {_signed(shift)}"] = partial(_PricedBatch.at_inflation_of, other=other)

    mortalities = _mortalities(scheme.mortality, multiplier, long_term_rate)
    with collect_notes():
        for name, mortality in mortalities.items():
            other = replace(pricer, lookups=[mortality.lookup(key) for key in pricer.table_keys])
            moves[name] = partial(_PricedBatch.on_tables_of, other=other)
        for shift in (-inflation, inflation) if has_fixed_increases else ():  # last, so no row of a saved range moves
            moves[f"fixed increases {_signed(shift)}"] = partial(_PricedBatch.with_fixed_increases_moved, shift=shift)

        def changes_in(batch: Batch) -> list[float]:
            priced = _PricedBatch(pricer, batch)
            return [move(priced) - priced.value for move in moves.values()]

        by_batch = run_tasks("Valuing", changes_in, in_batches(benefits, _TIMES_USUAL_BATCH))
    changes = pd.Series(np.sum(by_batch, axis=0), index=list(moves))
    for name, mortality in mortalities.items():
        if np.isnan(changes[name]):  # a life runs off the changed table, and a full valuation says which
            changes[name] = replace(scheme, mortality=mortality).total() - scheme.total()
    return changes


def _signed(shift: float) -> str:
    return f"{'-' if shift < 0 else '+'}{percent(abs(shift))}"


def _mortalities(mortality: SchemeMortality, multiplier: float, long_term_rate: float) -> dict[str, SchemeMortality]:
    def with_each_table(change: Callable[[Table, float], Table], by: float) -> SchemeMortality:
        return mortality.changed(lambda _role, _sex, table: change(table, by))

    changed = {f"mortality {_signed(shift)}": with_each_table(adjust, 1 + shift) for shift in (-multiplier, multiplier)}
    if mortality.year is not None and mortality.direction == "cohort":
        for shift in (-long_term_rate, long_term_rate):
            changed[f"long-term rate {_signed(shift)}"] = _with_long_term_shift(mortality, shift)
    changed["a year younger"] = with_each_table(rated_on_same_ages, -1)
    changed["a year older"] = with_each_table(rated_on_same_ages, 1)
    return changed


def _with_long_term_shift(mortality: SchemeMortality, shift: float) -> SchemeMortality:
    """Shift the long-term rate, using each table's own convergence, or else the usual one from the valuation year."""
    assert mortality.year is not None
    usual = StraightLine(USUAL_YEARS).convergence(mortality.year, LongTermRate.flat(0, USUAL_TAPER))

    def shifted(_role: Role, _sex: str, table: Table) -> Table:
        if len(table.years) <= 1:
            return table
        if table.recipe.convergence is None:
            note_convention(
                f"The basis has no long-term rate of its own, so the sensitivity to that rate is added to its "
                f"improvements. It is phased in over {USUAL_YEARS} years, and tapered over ages "
                f"{USUAL_TAPER[0]}-{USUAL_TAPER[1]}."
            )
        elif table.recipe.convergence.caveat:
            note_convention(table.recipe.convergence.caveat)
        return with_long_term_shift(table, shift, table.recipe.convergence or usual)

    return mortality.changed(shifted)


class _PricedBatch:
    """A batch as it was valued. Each public method gives its value after one change."""

    def __init__(self, pricer: Pricer, batch: Batch) -> None:
        self.pricer = pricer
        self.batch = batch
        self.priced = priced = pricer.price(batch)
        self.pensions = batch.column("amount")[:, 0]
        self.retirement = batch.column("deferral")
        self.present_values = priced.value_if_paid * priced.payments.chances
        self.lump_sums_if_paid: Floats = np.zeros(len(self.pensions))
        self.lump_sum_values: Floats = np.zeros(len(self.pensions))
        if priced.lump_sum is not None and priced.lump_sum_value_if_paid is not None:
            self.lump_sums_if_paid = priced.lump_sum_value_if_paid[:, 0]
            self.lump_sum_values = self.lump_sums_if_paid * priced.lump_sum.chances[:, 0]
        self.value = float(self.pensions @ self.present_values.sum(axis=1) + self.lump_sum_values.sum())

    def at_interest_of(self, other: Pricer) -> float:
        """Value the batch's expected payments at the interest rates of `other`."""
        factors = np.vecdot(self._expected_payments, other.discounts(self.batch, self.priced.payments.times))
        value = self.pensions @ factors
        if cash := self.priced.lump_sum:
            value += np.sum(cash.amounts * cash.chances * other.discounts(self.batch, cash.times))
        return float(value)

    def at_inflation_of(self, other: Pricer) -> float:
        """Value the batch at the inflation of `other`. Each increase follows its index within its floor and cap."""
        if not (self.batch.escalation.index or self.batch.revaluation.index):
            return self.value
        return self._with_increases(other, self.batch)

    def with_fixed_increases_moved(self, shift: float) -> float:
        """Value the batch with `shift` added to its fixed increases. A level pension stays level."""
        if not any(np.any(each.rate) and not each.index for each in (self.batch.escalation, self.batch.revaluation)):
            return self.value

        def moved(increase: Increase) -> Increase:
            return increase if increase.index else Increase(np.where(increase.rate != 0, increase.rate + shift, 0))

        escalation, revaluation = moved(self.batch.escalation), moved(self.batch.revaluation)
        return self._with_increases(self.pricer, replace(self.batch, escalation=escalation, revaluation=revaluation))

    def on_tables_of(self, other: Pricer) -> float:
        """Value the batch on the mortality tables of `other`; NaN if a life runs off a table."""
        priced = self.priced
        groups = other.groups(self.batch, priced.contract)
        if _longest_life(groups) != _longest_life(priced.groups):  # as an open age group may make it
            return _PricedBatch(other, self.batch).value
        survivals = [group.survival for group in groups]
        reaches_retirement: Floats = np.ones(len(self.pensions))
        if self.retirement.any():
            reaches_retirement = survivals[0].at(self.retirement)[:, 0]
        if self._by_year and all(survival.is_straight_lines for survival in survivals):
            factors = self._by_year.factors(reaches_retirement, *survivals)
        else:
            factors = np.vecdot(priced.value_if_paid, payments_of(priced.contract, priced.schedule, *survivals).chances)
        return float(self.pensions @ factors + self.lump_sums_if_paid @ reaches_retirement)

    def _with_increases(self, pricer: Pricer, batch: Batch) -> float:
        amounts = yearly_amounts_of(pricer.contract_of_batch(batch), self.priced.schedule.times)
        values = self.pensions * np.vecdot(self._present_values_if_level, amounts) + self.lump_sum_values
        return float(values @ (pricer.revalued(batch) / self.pricer.revalued(self.batch))[:, 0])

    @cached_property
    def _expected_payments(self) -> Floats:
        return self.priced.payments.amounts * self.priced.payments.chances

    @cached_property
    def _present_values_if_level(self) -> Floats:
        return self.present_values / yearly_amounts_of(self.priced.contract, self.priced.schedule.times)

    @cached_property
    def _by_year(self) -> "_PaymentsByYear | None":
        survivals = [group.survival for group in self.priced.groups]
        calendar = calendar_for(self.priced.contract, self.priced.schedule, *survivals)
        return _PaymentsByYear(self.priced, calendar) if calendar else None


def _longest_life(groups: list[Group]) -> int:
    return max(group.longest_life for group in groups)


class _PaymentsByYear:
    """Each year's payments, added up once into the weights that they put on that year's lines of survival.

    The weights are by life, by each of the three figures of `PaymentCalendar.lines`, and by year. Where both lives
    must be alive, there is one for each pair of a member's figure and a spouse's.
    """

    def __init__(self, priced: Priced, calendar: PaymentCalendar) -> None:
        self.contract = contract = priced.contract
        self.calendar = calendar
        values = np.broadcast_to(priced.value_if_paid, priced.payments.chances.shape)
        is_guaranteed = guaranteed_periods(contract, values.shape[1])
        guaranteed = values[:, : is_guaranteed.shape[1]] * is_guaranteed
        self.guaranteed_value = guaranteed.sum(axis=1)
        guaranteed_by_day = calendar.by_year_and_day(guaranteed).mT
        others_by_day = calendar.by_year_and_day(values).mT
        others_by_day -= guaranteed_by_day

        members_days = calendar.days(priced.members.survival)
        self.on_member = members_days @ others_by_day
        if priced.spouses:
            spouses_days = calendar.days(priced.spouses.survival)
            self.guaranteed_on_spouse = spouses_days @ guaranteed_by_day
            self.on_spouse = spouses_days @ others_by_day
            each_pair = (members_days[:, :, None] * spouses_days[:, None]).reshape(len(values), -1, calendar.frequency)
            self.on_both = (each_pair @ others_by_day).reshape(len(values), 3, 3, -1)

    def factors(self, reaches_retirement: Floats, member: Survival, spouse: Survival | None = None) -> Floats:
        """The value of 1 a year to each life. A guaranteed payment needs only that the member reached retirement."""
        contract = self.contract
        members_lines = self.calendar.lines(member)
        to_member = _by_life(self.on_member, members_lines) + reaches_retirement * self.guaranteed_value
        factors = np.ravel(contract.member_share) * to_member
        if spouse is None:
            return factors
        spouses_lines = self.calendar.lines(spouse)
        in_guarantee = _by_life(self.guaranteed_on_spouse, spouses_lines)
        while_spouse_lives = _by_life(self.on_spouse, spouses_lines) + in_guarantee
        while_both_live = _by_life(np.einsum("lmsy,lsy->lmy", self.on_both, spouses_lines), members_lines)
        while_member_is_paid = while_both_live + reaches_retirement * in_guarantee
        has_qualified = reaches_retirement if contract.spouse_needs_start else 1
        return factors + np.ravel(contract.spouse_share) * (has_qualified * while_spouse_lives - while_member_is_paid)


def _by_life(weights: Floats, lines: Floats) -> Floats:
    return np.asarray(np.vecdot(weights.reshape(len(lines), -1), lines.reshape(len(lines), -1)))
