"""A contract's payments: when each is due, how much it is, and the chance that it is made."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.pricing.contracts import Contract
from mortxl.pricing.survival import Survival

_AN_INSTANT = 1e-11
"""Woolhouse's rule takes a year's end this much early, so that it is in that year's segment of interest."""


class Schedule(NamedTuple):
    """Periods across, and lives down; or a single row, where all the lives have the same.

    A life with fewer periods than others has amounts of 0 after them.
    """

    times: Floats
    yearly_amounts: Floats
    """An annuity's amount a year, or the sum insured, in each period."""
    must_be_alive_at: Floats
    """The payment's own time; or for a guaranteed payment, the time at which the annuity starts."""
    opens_period: Flags
    """Whether a payment belongs to the time after it, as one in advance does."""


class Payments(NamedTuple):
    """Payments across; lives or paths down."""

    times: Floats
    amounts: Floats
    chances: Floats
    chances_to_spouse: Floats | None = None
    """The part of each chance that is of payment to a widowed spouse."""


def schedule_of(contract: Contract, longest_life: float) -> Schedule:
    """The periods to the end of the term, or until just after `longest_life` years, when all have died."""
    frequency = contract.frequency
    deferral = _shared(contract.deferral)
    in_advance = _shared(contract.in_advance)
    years_that_can_be_paid = np.maximum(longest_life - deferral, contract.guarantee)
    if contract.woolhouse:
        years_that_can_be_paid = np.ceil(years_that_can_be_paid)
    periods_in_term = np.rint(contract.term * frequency)
    period_count = _shared(np.minimum(periods_in_term, np.ceil(years_that_can_be_paid * frequency) + 1))
    period = np.arange(max(int(period_count.max()), 1))[None]

    anniversaries = period[:, ::frequency] // frequency
    amount_in_each_year = _escalated(contract, anniversaries) + contract.increase * anniversaries
    yearly_amounts = amount_in_each_year.repeat(frequency, axis=1)[:, : period.size]
    if (period_count < period.size).any():
        yearly_amounts = np.where(period < period_count, yearly_amounts, 0.0)

    # Past its own last period, a life repeats that period's time, so that it needs no more of the table.
    period_end = np.minimum(period + 1.0, period_count)
    periods_waited = np.maximum(period_end - np.where(in_advance, 1.0, 0.0), 0)
    times = deferral + periods_waited / frequency

    must_be_alive_at = times
    if np.count_nonzero(contract.guarantee):
        is_guaranteed = period < np.rint(_shared(contract.guarantee) * frequency)
        must_be_alive_at = np.where(is_guaranteed, deferral, times)
    schedule = Schedule(times, yearly_amounts, must_be_alive_at, in_advance)
    if contract.woolhouse and frequency > 1:
        return _by_woolhouse(contract, schedule, period_count)
    return schedule


def _shared(term: ArrayLike) -> NDArray[Any]:
    """A column with a row for each life; or with one row for them all, if they have the same."""
    column = np.asarray(term).reshape(-1, 1)
    return column[:1] if len(column) == 1 or (column == column[0]).all() else column


def _escalated(contract: Contract, anniversaries: Ints) -> Floats:
    """The amount a year after so many anniversaries, for 1 at the start."""
    at_fixed_rate = (1 + contract.escalation) ** anniversaries
    if contract.inflation is None:
        return np.asarray(at_fixed_rate)
    index_at_start = contract.inflation.index(np.asarray(contract.deferral))
    index_at_anniversary = contract.inflation.index(contract.deferral + anniversaries)
    return np.where(contract.is_linked, index_at_anniversary / index_at_start, at_fixed_rate)


def _by_woolhouse(contract: Contract, schedule: Schedule, period_count: Floats) -> Schedule:
    """The two-term rule: a year's m payments in advance are worth (m+1)/2m at its start and (m-1)/2m at its end.

    Summed over years, that is the yearly annuity in advance less (m-1)/2m of the difference between the pure
    endowments at its start and its end. In arrears the shares change places. Years that are guaranteed or cut short,
    even in part, keep their own payments.
    """
    m = contract.frequency
    period = np.arange(schedule.times.shape[1])[None]
    year = period // m
    is_ruled = (year * m >= np.round(contract.guarantee * m)) & ((year + 1) * m <= period_count)
    opens_year = period % m == 0
    closes_year = period % m == m - 1

    share_at_end = np.where(contract.in_advance, m - 1, m + 1) / (2 * m)
    shares = np.select([opens_year, closes_year], [1 - share_at_end, share_at_end], 0.0)
    times = contract.deferral + np.where(closes_year, year + 1 - _AN_INSTANT, year)
    return Schedule(
        times=np.where(is_ruled, times, schedule.times),
        yearly_amounts=np.where(is_ruled, m * shares, 1) * schedule.yearly_amounts,
        must_be_alive_at=np.where(is_ruled, times, schedule.must_be_alive_at),
        opens_period=np.where(is_ruled, ~closes_year, schedule.opens_period),
    )


def payments_of(contract: Contract, schedule: Schedule, member: Survival, spouse: Survival | None = None) -> Payments:
    """Every payment, and the chance that it is made. The two lives are independent."""
    if contract.kind == "annuity":
        return _annuity_payments(contract, schedule, member, spouse)
    return _insurance_payments(contract, schedule, member, spouse)


def _annuity_payments(contract: Contract, schedule: Schedule, member: Survival, spouse: Survival | None) -> Payments:
    amounts = schedule.yearly_amounts / contract.frequency
    if spouse is None or contract.status:
        return Payments(schedule.times, amounts, _in_force(contract, schedule.must_be_alive_at, member, spouse))
    member_is_paid = member.at(schedule.must_be_alive_at)
    spouse_is_paid = contract.spouse_share * ((1 - member_is_paid) * spouse.at(schedule.times))
    return Payments(schedule.times, amounts, member_is_paid + spouse_is_paid, spouse_is_paid)


def _insurance_payments(contract: Contract, schedule: Schedule, member: Survival, spouse: Survival | None) -> Payments:
    start_of_cover = np.full((1, 1), contract.deferral)
    in_force = _in_force(contract, np.hstack([start_of_cover, schedule.times]), member, spouse)
    dies_in_period = in_force[:, :-1] - in_force[:, 1:]
    on_death = Payments(schedule.times, schedule.yearly_amounts, dies_in_period)
    if contract.kind == "death":
        return on_death

    final_amount = schedule.yearly_amounts[:, -1:] if contract.term else np.ones((1, 1))
    on_survival = Payments(schedule.times[:, -1:], final_amount, in_force[:, -1:])
    if contract.kind == "pure endowment":
        return on_survival

    return Payments(
        np.hstack([on_death.times, on_survival.times]),
        np.hstack([on_death.amounts, on_survival.amounts]),
        np.hstack([on_death.chances, on_survival.chances]),
    )


def _in_force(contract: Contract, times: Floats, member: Survival, spouse: Survival | None) -> Floats:
    """The chance that the life, or the status of the two lives, has lasted."""
    member_alive = member.at(times)
    if spouse is None:
        return member_alive
    spouse_alive = spouse.at(times)
    both_alive = member_alive * spouse_alive
    if contract.status == "joint":
        return both_alive
    return member_alive + spouse_alive - both_alive
