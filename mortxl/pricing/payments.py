"""A contract's payments: when each is due, how much it is, and the chance that it is made."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mortxl.base.arrays import Flags, Floats
from mortxl.pricing.contracts import Contract
from mortxl.pricing.increases import Increase
from mortxl.pricing.payment_calendar import PaymentCalendar
from mortxl.pricing.survival import ROUNDING, Survival

_AN_INSTANT = 1e-11
"""Woolhouse's rule takes a year's end this much early, so that it is in that year's segment of interest."""


class Schedule(NamedTuple):
    """The payment schedule, with periods across and lives down, or a single row if all the lives have the same.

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
    """The payments of a contract, with payments across and lives or paths down."""

    times: Floats
    amounts: Floats
    chances: Floats
    """The expected part of each amount that is paid."""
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

    # Past its own last period, a life repeats that period's time, so that it needs no more of the table.
    period_end = np.minimum(period + 1.0, period_count)
    periods_waited = np.maximum(period_end - np.where(in_advance, 1.0, 0.0), 0)
    times = deferral + periods_waited / frequency
    if contract.first_payment is not None:
        times = times + _shared(contract.first_payment)

    yearly_amounts = yearly_amounts_of(contract, times)
    if (period_count < period.size).any():
        yearly_amounts = np.where(period < period_count, yearly_amounts, 0.0)

    must_be_alive_at = times
    if np.count_nonzero(contract.guarantee):
        is_guaranteed = period < np.rint(_shared(contract.guarantee) * frequency)
        must_be_alive_at = np.where(is_guaranteed, deferral, times)
    schedule = Schedule(times, yearly_amounts, must_be_alive_at, in_advance)
    return _by_woolhouse(contract, schedule, period_count) if _takes_woolhouses_rule(contract) else schedule


def _takes_woolhouses_rule(contract: Contract) -> bool:
    has_dates = contract.first_payment is not None or contract.next_increase is not None
    return contract.woolhouse and contract.frequency > 1 and not has_dates


def guaranteed_periods(contract: Contract, period_count: int) -> Flags:
    """Whether each of so many periods is guaranteed, as far as the last that is for any life."""
    guaranteed = np.rint(_shared(contract.guarantee) * contract.frequency)
    return np.asarray(np.arange(min(guaranteed.max(), period_count)) < guaranteed)


def calendar_for(contract: Contract, schedule: Schedule, *survivals: Survival) -> PaymentCalendar | None:
    """Return a calendar that values many lives' annuity payments quickly, or None if that method does not apply."""
    member = survivals[0]
    if len(member.age_fraction) == 1 or contract.frequency == 1 or _takes_woolhouses_rule(contract):
        return None
    if not all(each.is_straight_lines and each.year_gone == member.year_gone for each in survivals):
        return None
    return PaymentCalendar(schedule.times, contract.frequency, member.year_gone)


def _shared(term: ArrayLike) -> NDArray[Any]:
    """Return a contract term as a column with a row for each life, or with one row if all the lives have the same."""
    column = np.asarray(term).reshape(-1, 1)
    return column[:1] if len(column) == 1 or (column == column[0]).all() else column


def yearly_amounts_of(contract: Contract, times: Floats) -> Floats:
    """The amount a year at each of the payments, for 1 at the start."""
    if contract.next_increase is not None:
        return _with_rises_on_a_date(contract, times)
    years = np.arange(math.ceil(times.shape[1] / contract.frequency))[None]
    rises = _of_shared_rate(contract).rises(contract.inflation, _shared(contract.deferral) + years[:, :-1])
    amount_in_each_year = _compounded(1 + rises) + contract.increase * years
    return np.asarray(amount_in_each_year.repeat(contract.frequency, axis=1)[:, : times.shape[1]])


def _with_rises_on_a_date(contract: Contract, times: Floats) -> Floats:
    """Return the yearly amounts when increases fall on a fixed date. A payment due on that date includes the increase,
    and a deferred pension's first increase is for part of a year.
    """
    assert contract.next_increase is not None
    next_increase, deferral = _shared(contract.next_increase), _shared(contract.deferral)
    first_rise = next_increase + np.maximum(np.ceil(deferral - next_increase - ROUNDING), 0)
    rises_so_far = np.maximum(np.floor(times - first_rise + ROUNDING).astype(int) + 1, 0)

    later_years = np.arange(max(int(rises_so_far.max()), 1))[None]
    rises = _of_shared_rate(contract).rises(contract.inflation, first_rise + later_years - 1)
    part_of_first = np.where(deferral > 0, np.clip(first_rise - deferral, 0, 1), 1)
    amounts = _compounded((1 + rises) ** np.where(later_years == 0, part_of_first, 1))
    return np.take_along_axis(amounts, rises_so_far, axis=1)


def _of_shared_rate(contract: Contract) -> Increase:
    return replace(contract.escalation, rate=_shared(contract.escalation.rate))


def _compounded(factors: Floats) -> Floats:
    """Return the cumulative products of the factors along each row, starting from 1."""
    return np.concatenate([np.ones((len(factors), 1)), np.cumprod(factors, axis=1)], axis=1)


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
    keeps_all = np.all(contract.member_share == 1)
    if contract.status:
        in_force = _in_force(contract, schedule.must_be_alive_at, member, spouse)
        return Payments(schedule.times, amounts, in_force if keeps_all else contract.member_share * in_force)
    member_is_paid = _chances_member_is_paid(contract, schedule, member)
    to_member = member_is_paid if keeps_all else contract.member_share * member_is_paid
    if spouse is None:
        return Payments(schedule.times, amounts, to_member)
    has_qualified = member.at(_shared(contract.deferral)) if contract.spouse_needs_start else 1
    to_spouse = contract.spouse_share * ((has_qualified - member_is_paid) * _chances_alive(contract, schedule, spouse))
    return Payments(schedule.times, amounts, to_member + to_spouse, to_spouse)


def _chances_alive(contract: Contract, schedule: Schedule, life: Survival) -> Floats:
    """Return the probability that the life is alive at each of an annuity's payments."""
    calendar = calendar_for(contract, schedule, life)
    return calendar.alive(life) if calendar else life.at(schedule.times)


def _chances_member_is_paid(contract: Contract, schedule: Schedule, member: Survival) -> Floats:
    """Return the chance that the member is alive at each payment, or for a guaranteed one, at the annuity's start."""
    calendar = calendar_for(contract, schedule, member)
    if calendar is None:
        return member.at(schedule.must_be_alive_at)
    is_paid = calendar.alive(member)
    is_guaranteed = guaranteed_periods(contract, is_paid.shape[1])
    if is_guaranteed.size:
        np.copyto(is_paid[:, : is_guaranteed.shape[1]], member.at(_shared(contract.deferral)), where=is_guaranteed)
    return is_paid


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
