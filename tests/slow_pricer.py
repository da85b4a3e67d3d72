"""A slow, obvious pricer: the conventions of docs/pricing.md, one payment at a time.

It imports nothing from mortxl or numpy, and must stay so: it is what the core is checked against.
Times and ages are exact fractions, so that no rounding decides on which side of a birthday a payment falls.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from itertools import count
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
            date = self.year + exact(self.start) + time
            ends = time + min(1 - age % 1, 1 - date % 1)
            q, constant_force = self.rate(math.floor(age), math.floor(date))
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
    escalation: float = 0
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
        for number in count():
            since_start = Fraction(number, self.frequency)
            begins = deferral + since_start
            if self.term is not None and since_start >= exact(self.term):
                return
            if begins > all_dead and since_start >= exact(self.guarantee):
                return
            anniversaries = math.floor(since_start)
            amount = (1 + self.escalation) ** anniversaries + self.increase * anniversaries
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
