"""A slow, obvious pricer: the conventions of docs/pricing.md, one payment at a time.

It imports nothing from mortxl or numpy, and must stay so: it is what the core is checked against.
Times and ages are exact fractions, so that no rounding decides on which side of a birthday a payment falls.
"""

import math
from bisect import bisect_right
from calendar import monthrange
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cache, cached_property
from itertools import count, pairwise
from typing import NamedTuple

NEGLIGIBLE = 1e-17


@cache
def exact(number):
    return Fraction(number).limit_denominator(10**7)


@dataclass(frozen=True)
class Rates:
    """`q(age, year)` up to `last_age`. If that age is an open group, `open_m(year)` is its death rate."""

    q: Callable
    last_age: int
    open_m: Callable | None = None


class SurvivalStep(NamedTuple):
    """A time with neither a birthday nor a new year inside it, so that one rate applies throughout."""

    begins: Fraction
    ends: Fraction
    since_birthday: float
    q: float
    constant_force: bool
    alive_at_first: float

    def alive(self, time):
        elapsed = float(time - self.begins)
        if self.constant_force:
            return self.alive_at_first * (1 - self.q) ** elapsed
        left_at_first = 1 - self.since_birthday * self.q
        left_now = 1 - (self.since_birthday + elapsed) * self.q
        return self.alive_at_first * left_now / left_at_first

    def time_lived(self):
        length = float(self.ends - self.begins)
        alive_at_last = self.alive(self.ends)
        if not self.constant_force or self.q == 0:
            return length * (self.alive_at_first + alive_at_last) / 2
        if self.q == 1:
            return 0.0
        force = -math.log(1 - self.q)
        return (self.alive_at_first - alive_at_last) / force


@dataclass(frozen=True)
class Life:
    """Aged exactly `age` when the fraction `start` of the calendar year `year` has gone. Times count from then."""

    rates: Rates
    age: float
    year: int
    basis: str = "cohort"
    fractional: str = "uniform"
    limit_age: int | None = None
    start: float = 0
    multiplier: float = 1

    def rate(self, age, year):
        """q for a whole age in a calendar year, and whether the force is constant."""
        constant_force = self.fractional == "constant force"
        last_age = self.rates.last_age
        if self.basis == "period":
            year = self.year
        if self.limit_age is not None and age + 1 >= self.limit_age:
            return 1.0, constant_force
        if self.rates.open_m and age >= last_age:
            year_at_last_age = max(year - (age - last_age), self.year)
            return 1 - math.exp(-self.multiplier * self.rates.open_m(year_at_last_age)), True
        if age > last_age >= 110:
            return 1.0, constant_force
        q = self.rates.q(age, year)
        return (1.0 if q == 1 else min(self.multiplier * q, 1.0)), constant_force

    def walk(self):
        """From now until nobody is left, stopping at every birthday and every new year."""
        time = Fraction(0)
        alive = 1.0
        while alive > NEGLIGIBLE:
            age = exact(self.age) + time
            year = self.year + exact(self.start) + time
            ends = time + min(1 - age % 1, 1 - year % 1)
            q, constant_force = self.rate(math.floor(age), math.floor(year))
            stretch = SurvivalStep(time, ends, float(age % 1), q, constant_force, alive)
            yield stretch
            time = ends
            alive = stretch.alive(ends)

    @cached_property
    def stretches(self):
        return list(self.walk())

    @property
    def dead_by(self):
        return self.stretches[-1].ends

    def alive(self, time):
        if time >= self.dead_by:
            return 0.0
        begun = bisect_right(self.stretches, time, key=lambda stretch: stretch.begins)
        return self.stretches[begun - 1].alive(time)

    def expectancy(self):
        return sum(stretch.time_lived() for stretch in self.stretches)

    def curtate_expectancy(self):
        return sum(self.alive(years) for years in range(1, math.ceil(self.dead_by) + 1))


def discount(interest, time):
    """The value now of 1 at `time`, at a flat rate or on a dict of spot rates by term."""
    time = float(time)
    if not isinstance(interest, dict):
        return (1 + interest) ** -time
    earlier_term = 0
    earlier_price = 1.0
    for term in sorted(interest):
        price = (1 + interest[term]) ** -term
        if time <= term:
            yearly_factor = (price / earlier_price) ** (1 / (term - earlier_term))
            return earlier_price * yearly_factor ** (time - earlier_term)
        earlier_term = term
        earlier_price = price
    return (1 + interest[max(interest)]) ** -time


def simpson(function, low, high, steps=2000):
    width = (high - low) / steps
    inner = sum((4 if step % 2 else 2) * function(low + step * width) for step in range(1, steps))
    return (function(low) + inner + function(high)) * width / 3


@cache
def mean_within_limits(mean, deviation, floor, cap):
    """The mean of a normal variable that is held between two limits, integrated between one kink and the next."""

    def weighted(x):
        density = math.exp(-(((x - mean) / deviation) ** 2) / 2) / (deviation * math.sqrt(2 * math.pi))
        return min(cap, max(floor, x)) * density

    low, high = mean - 8 * deviation, mean + 8 * deviation
    edges = [low, *(limit for limit in (floor, cap) if low < limit < high), high]
    return sum(simpson(weighted, *piece) for piece in pairwise(edges))


@dataclass(frozen=True)
class Rise:
    """A fixed `rate`; or, with `inflation` as a rate or a dict of spot rates, a margin over that within limits."""

    rate: float = 0
    inflation: float | dict | None = None
    floor: float = -math.inf
    cap: float = math.inf
    volatility: float = 0

    def due_at(self, time):
        """It takes the inflation of the year to that time, or of the first year if that one has already begun."""
        if self.inflation is None:
            return self.rate
        start = max(time - 1, 0)
        unlimited = discount(self.inflation, start) / discount(self.inflation, start + 1) - 1 + self.rate
        if self.volatility:
            return mean_within_limits(round(unlimited, 13), self.volatility, self.floor, self.cap)
        return min(self.cap, max(self.floor, unlimited))

    def revalued(self, years):
        """The growth of the whole period, between what the floor and the cap would each have given."""
        if self.inflation is None or not years:
            return (1 + self.rate) ** float(years)
        years = float(years)
        growth = (discount(self.inflation, years) ** (-1 / years) + self.rate) ** years
        least = (1 + self.floor) ** years if self.floor > -1 else 0
        return min((1 + self.cap) ** years, max(least, growth))


class Payment(NamedTuple):
    time: Fraction
    amount: float
    chance: float


@dataclass(frozen=True)
class Policy:
    life: Life
    kind: str = "annuity"
    term: float | None = None
    deferral: float = 0
    timing: str = "arrears"
    frequency: int = 1
    escalation: float | Rise = 0
    guarantee: float = 0
    increase: float = 0
    spouse: Life | None = None
    survivor: float | str | None = None

    def in_force(self, time):
        """The chance that the first life is alive, or that both are ("joint"), or either ("last")."""
        if self.survivor == "joint":
            return self.life.alive(time) * self.spouse.alive(time)
        if self.survivor == "last":
            return 1 - (1 - self.life.alive(time)) * (1 - self.spouse.alive(time))
        return self.life.alive(time)

    def periods(self):
        """The beginning, the end and the yearly amount of each period, while anything could be paid."""
        deferral = exact(self.deferral)
        all_dead = max(life.dead_by for life in (self.life, self.spouse) if life)
        rise = self.escalation if isinstance(self.escalation, Rise) else Rise(self.escalation)
        escalated = 1
        for number in count():
            since_start = Fraction(number, self.frequency)
            begins = deferral + since_start
            if self.term is not None and since_start >= exact(self.term):
                return
            if begins > all_dead and since_start >= exact(self.guarantee):
                return
            anniversaries = math.floor(since_start)
            if number and since_start == anniversaries:
                escalated *= 1 + rise.due_at(begins)
            amount = escalated + self.increase * anniversaries
            yield begins, begins + Fraction(1, self.frequency), amount

    def annuity_payments(self):
        deferral = exact(self.deferral)
        guarantee_ends = deferral + exact(self.guarantee)
        for begins, ends, amount in self.periods():
            time = begins if self.timing == "advance" else ends
            chance = self.in_force(deferral if begins < guarantee_ends else time)
            if self.spouse and self.survivor not in ("joint", "last"):
                chance += self.survivor * (1 - chance) * self.spouse.alive(time)
            yield Payment(time, amount / self.frequency, chance)

    def death_benefits(self):
        for begins, ends, amount in self.periods():
            yield Payment(ends, amount, self.in_force(begins) - self.in_force(ends))

    def maturity_benefit(self):
        """The sum insured of the last period, paid on survival to its end."""
        time = exact(self.deferral) + exact(self.term)
        amounts = [1, *(amount for _, _, amount in self.periods())]
        return Payment(time, amounts[-1], self.in_force(time))

    @cached_property
    def payments(self):
        if self.kind == "annuity":
            return list(self.annuity_payments())
        if self.kind == "death":
            return list(self.death_benefits())
        if self.kind == "endowment":
            return [*self.death_benefits(), self.maturity_benefit()]
        return [self.maturity_benefit()]

    def value(self, interest):
        return sum(amount * chance * discount(interest, time) for time, amount, chance in self.payments)

    def duration(self, interest):
        weighted = sum(time * amount * chance * discount(interest, time) for time, amount, chance in self.payments)
        return weighted / self.value(interest)

    def net_premium(self, interest, premium_term=None, premium_frequency=1):
        """By default premiums are due until an annuity starts, or until an insurance's cover ends."""
        if premium_term is not None:
            stop = exact(premium_term)
        elif self.kind == "annuity":
            stop = exact(self.deferral)
        elif self.term is not None:
            stop = exact(self.deferral) + exact(self.term)
        else:
            stop = math.inf
        premiums = 0.0
        for number in count():
            time = Fraction(number, premium_frequency)
            if time >= stop or self.in_force(time) == 0:
                return self.value(interest) / premiums
            premiums += self.in_force(time) * discount(interest, time) / premium_frequency

    def year_of(self, payment):
        """From 1. A payment on an anniversary ends a year if it is in arrears, and begins one if in advance."""
        if self.timing == "advance":
            return math.floor(payment.time) + 1
        return math.ceil(payment.time)


def is_month_end(day):
    return day.day == monthrange(day.year, day.month)[1]


def months_later(day, months):
    """The same day of another month. The last day of a month stays the last."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = monthrange(year, month + 1)[1]
    return date(year, month + 1, last if is_month_end(day) else min(day.day, last))


def years_between(earlier, later):
    """Every month is a twelfth of a year, and its last day is the 31st."""
    first, second = (31 if is_month_end(day) else day.day for day in (earlier, later))
    return later.year - earlier.year + (later.month - earlier.month + Fraction(second - first, 31)) / 12


class Due(NamedTuple):
    """An expected payment, and the year from the valuation in which it falls."""

    time: Fraction
    expected: float
    year: int


@dataclass(frozen=True, kw_only=True)
class Pension:
    """A scheme's pension, followed through the calendar from the valuation `day`."""

    life: Life
    day: date
    amount: float
    frequency: int = 1
    timing: str = "arrears"
    retires_on: date | None = None
    """None for a pension that is in payment."""
    retires_in: Fraction = Fraction(0)
    escalation: Rise = Rise()
    revaluation: Rise = Rise()
    increase_date: date | None = None
    next_payment: date | None = None
    end_date: date | None = None
    guarantee_ends: date | Fraction | None = None
    """A date; or a time, for a pension in payment whose days of payment are not known."""
    spouse: Life | None = None
    survivor: float = 0
    spouse_needs_retirement: bool = False
    lump_sum: float = 0
    commutation: float = 0
    commutation_factor: float = 0

    @property
    def starts_on(self):
        return self.retires_on or self.day

    def time_of(self, day):
        return self.retires_in + years_between(self.starts_on, day)

    def pay_days(self):
        """The date and the time of each payment, for ever."""
        months = 12 // self.frequency
        first = self.next_payment or self.starts_on
        for number in count(0 if self.next_payment or self.timing == "advance" else 1):
            day = months_later(first, number * months)
            if day >= self.day:
                yield day, self.time_of(first) + Fraction(number, self.frequency)

    def rises_on_dates(self):
        """The date of each rise, and what it multiplies the pension by."""
        known = self.increase_date or months_later(self.day, 12)
        days = (months_later(known, 12 * years) for years in count())
        for number, day in enumerate(day for day in days if day >= self.starts_on):
            part = min(years_between(self.retires_on, day), 1) if self.retires_in and number == 0 else 1
            yield day, (1 + self.escalation.due_at(self.time_of(day))) ** float(part)

    def pensions(self):
        """The date, the time and the amount a year of each payment, were it to be made."""
        amount = self.amount * self.revaluation.revalued(self.retires_in)
        rises = self.rises_on_dates()
        rise_day, factor = next(rises)
        for paid_before, (day, time) in enumerate(self.pay_days()):
            if self.increase_date or self.next_payment:
                while rise_day <= day:
                    amount *= factor
                    rise_day, factor = next(rises)
            elif paid_before and paid_before % self.frequency == 0:
                amount *= 1 + self.escalation.due_at(self.retires_in + paid_before // self.frequency)
            yield day, time, amount

    def is_guaranteed(self, day, time):
        """A payment on the guarantee's last day is for the period before it only if it is in arrears."""
        if self.guarantee_ends is None:
            return False
        due = day if isinstance(self.guarantee_ends, date) else time
        return due < self.guarantee_ends or (due == self.guarantee_ends and self.timing == "arrears")

    @cached_property
    def payments(self):
        retires = self.life.alive(self.retires_in)
        cash = self.lump_sum + self.commutation * self.commutation_factor * self.amount
        cash *= self.revaluation.revalued(self.retires_in)
        payments = [Due(self.retires_in, cash * retires, math.floor(self.retires_in) + 1)]
        all_dead = max(life.dead_by for life in (self.life, self.spouse) if life)
        for day, time, amount in self.pensions():
            if (self.end_date and day > self.end_date) or (time > all_dead and not self.is_guaranteed(day, time)):
                break
            to_member = retires if self.is_guaranteed(day, time) else self.life.alive(time)
            share = (1 - self.commutation) * to_member
            if self.spouse:
                has_died = (retires if self.spouse_needs_retirement else 1) - to_member
                share += self.survivor * has_died * self.spouse.alive(time)
            year = math.floor(time) + 1 if self.next_payment or self.timing == "advance" else math.ceil(time)
            payments.append(Due(time, share * amount / self.frequency, year))
        return payments

    def discount(self, time, interest, before_retirement=None):
        if before_retirement is None:
            return discount(interest, time)
        after = discount(interest, time) / discount(interest, self.retires_in)
        return discount(before_retirement, self.retires_in) * after
