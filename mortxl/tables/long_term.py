"""A long-term rate of improvement, and the ways in which today's improvements give way to it.

Every way is linear in the long-term rate. So the effect of moving that rate is found by converging from nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.base.arguments import yearly_rate
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.tables.by_age import ByAge, Knots
from mortxl.tables.improvement import improvements
from mortxl.tables.rates import q_from_m
from mortxl.tables.recipe import CentralRates, Convergence, percent
from mortxl.tables.table import Table, rates_like, with_open_rate

OfAge = Callable[[Floats], Floats]
"""A function that returns a figure for any ages."""
USUAL_TAPER = (85, 110)
USUAL_YEARS = 20


def level(figure: float) -> OfAge:
    """Return a function that gives the same figure at every age."""
    return partial(np.full_like, fill_value=figure, dtype=float)


@dataclass(frozen=True, eq=False)
class LongTermRate:
    """A long-term rate by age: linear between given ages, level beyond them, and optionally tapered."""

    knots: Knots
    taper: tuple[int, int] | None = None
    """The ages between which the rate falls to zero."""

    @classmethod
    def flat(cls, rate: float, taper: tuple[int, int] | None = None) -> "LongTermRate":
        """Make a long-term rate that is the same at all ages, apart from any taper."""
        return cls(Knots(np.zeros(1), np.array([rate])), taper)

    @classmethod
    def by_age(cls, rates: ByAge, taper: tuple[int, int] | None = None) -> "LongTermRate":
        """Make a long-term rate from the user's rates at some ages."""
        return cls(Knots.read("long_term_rate", rates, yearly_rate), taper)

    def at(self, ages: Floats) -> Floats:
        """The rate at each of these ages."""
        return self.knots.at(ages) * self._kept_by_taper(ages)

    def unit_shift_at(self, ages: Floats) -> Floats:
        """How far the rate moves at each age, when 'the long-term rate' moves by 1."""
        if self._falls_to_nothing:
            return self.at(ages) / self.knots.figures.max()
        return self._kept_by_taper(ages)

    @property
    def how_it_shifts(self) -> str:
        """A sentence for a sensitivity test on how the rate is shifted, or '' if no explanation is needed."""
        if not self._falls_to_nothing:
            return ""
        return (
            f"The long-term rate differs by age. Its sensitivity moves the highest, {percent(self.knots.figures.max())}"
            ", by the whole step and the others in proportion."
        )

    @property
    def text(self) -> str:
        """The rate in words, without its taper."""
        if len(self.knots.ages) == 1:
            return f"{percent(self.knots.figures[0])} a year"
        return f"({self.knots.text})"

    @property
    def taper_text(self) -> str:
        """The taper in words, to end a description, or '' if there is none."""
        if self.taper is None:
            return ""
        return f", tapered over ages {self.taper[0]}-{self.taper[1]}"

    @property
    def _falls_to_nothing(self) -> bool:
        figures = self.knots.figures
        return bool(figures[-1] == 0 and figures.min() == 0 and figures.max() > 0)

    def _kept_by_taper(self, ages: Floats) -> Floats:
        if self.taper is None:
            return np.ones(np.shape(ages))
        return np.interp(ages, self.taper, [1.0, 0.0])


def rates_in_text(text: str) -> dict[float, float]:
    """Parse rates by age from text such as '62:1.35%, 80:1.1%', with or without braces round it."""
    separator = ";" if ";" in text else ","
    pairs = [pair.split(":") for pair in text.strip().strip("{}").split(separator)]
    try:
        rates = {float(age): yearly_rate(f"long_term_rate at age {age.strip()}", rate) for age, rate in pairs}
    except MortxlError:
        raise
    except ValueError:
        raise MortxlError(f"A long-term rate by age is written as 62:1.35%, 115:0, not as {text!r}.") from None
    if len(rates) < len(pairs):
        raise MortxlError(f"The long-term rate {text!r} gives the same age twice.")
    return rates


def cubic(initial: Floats, long_term: Floats, period: Floats, steps: Ints) -> Floats:
    """Interpolate from the initial to the long-term rate over `period` years, by a cubic that is level at both ends."""
    u = np.clip(steps / period, 0, 1)
    return long_term + (initial - long_term) * (1 - 3 * u**2 + 2 * u**3)


def at_each_age(initial: OfAge, long_term: OfAge, period: OfAge, ages: Floats, steps: Ints) -> Floats:
    """Each age converges on its own. The result is ages by steps, which are years since the start."""
    age = ages[:, None]
    return cubic(initial(age), long_term(age), period(age), steps)


def along_cohorts(initial: OfAge, long_term: OfAge, period: OfAge, ages: Floats, steps: Ints) -> Floats:
    """Each cohort converges to the rate of the age that it will then have reached, and after that takes each age's."""
    age_at_start = ages[:, None] - steps
    years = period(age_at_start)
    return cubic(initial(age_at_start), long_term(age_at_start + np.maximum(years, steps)), years, steps)


@dataclass(frozen=True)
class StraightLine:
    """A forecast's own improvements give way to the long-term rate by the same share each year."""

    years: int

    def reached(self, steps: Ints) -> Floats:
        """Return the weight of the long-term rate, from 0 to 1, at each number of years since the start."""
        return np.clip(steps / self.years, 0, 1)

    def convergence(self, start: int, rate: LongTermRate) -> Convergence:
        """Return the record of this convergence that the resulting table or scale carries."""
        return Convergence(start, partial(self._share, rate), fixed_until=start, caveat=rate.how_it_shifts)

    def _share(self, rate: LongTermRate, ages: Floats, steps: Ints) -> Floats:
        return rate.unit_shift_at(ages)[:, None] * self.reached(steps)


@dataclass(frozen=True)
class SoaMethod:
    """The method of Scales MP-2016 to MP-2020: a blend of convergence at each age and convergence along cohorts."""

    horizontal_years: int = 10
    diagonal_years: int = 20
    diagonal_weight: float = 0.5
    tapers_from_95: bool = False
    """Until MP-2019, each year's rates above 95 were that at 95, falling in a line to nothing at 115."""

    FIRST_AGE = 20
    TAPER = (95, 115)
    _LAST_AGE = 120

    @property
    def years(self) -> int:
        """The number of years until the long-term rate applies at every age."""
        return max(self.horizontal_years, self.diagonal_years)

    @property
    def text(self) -> str:
        """The method's name, with its settings if they differ from the SOA's own."""
        name = "the method of MP-2019" if self.tapers_from_95 else "the method of MP-2020"
        if self == SoaMethod(tapers_from_95=self.tapers_from_95):
            return name
        return (
            f"{name} ({self.horizontal_years} years by age, {self.diagonal_years} by cohort "
            f"with weight {self.diagonal_weight:g})"
        )

    def rates(self, initial: OfAge, long_term: OfAge, ages: Floats, steps: Ints) -> Floats:
        """Return the improvements in q, with ages down and years since the start across."""
        if not self.tapers_from_95:
            return self._blended(initial, long_term, ages, steps)
        kept = np.interp(ages, self.TAPER, [1.0, 0.0])
        return kept[:, None] * self._blended(initial, long_term, np.minimum(ages, self.TAPER[0]), steps)

    def convergence(self, start: int, rate: LongTermRate) -> Convergence:
        """Return the record of this convergence that the resulting table or scale carries."""
        share = partial(self.rates, level(0), rate.unit_shift_at)
        return Convergence(start, share, fixed_until=start, caveat=rate.how_it_shifts)

    def _blended(self, initial: OfAge, long_term: OfAge, ages: Floats, steps: Ints) -> Floats:
        def from_first_age(age: Floats) -> Floats:
            return initial(np.maximum(age, self.FIRST_AGE))

        horizontal = at_each_age(initial, long_term, level(self.horizontal_years), ages, steps)
        diagonal = along_cohorts(from_first_age, long_term, self._diagonal_period, ages, steps)
        return (1 - self.diagonal_weight) * horizontal + self.diagonal_weight * diagonal

    def _diagonal_period(self, ages: Floats) -> Floats:
        return np.clip(self._LAST_AGE - ages, 1, self.diagonal_years)


def with_long_term_shift(table: Table, shift: float, convergence: Convergence) -> Table:
    """The table with a long-term rate that is higher by `shift`. A table that ends goes on ending."""
    years = np.arange(min(table.years[0], convergence.start), table.years[-1] + 1)
    extra = shift * convergence.shares(table.axis.centres, years)
    if convergence.forecast is None:
        ratios = _ratios_from_falls_in_q(table, extra)
    else:
        ratios = _ratios_from_falls_in_log_m(convergence.forecast, np.add(table.ages, convergence.rating), years, extra)
    # The convergence may have begun before the table's first year, or before its base year.
    fixed = min(convergence.fixed_until, years[-1]) - years[0]
    factors = np.where(years > convergence.fixed_until, ratios / ratios[:, [fixed]], 1.0)[:, -len(table.years) :]

    m, q, _, _ = table.arrays
    shifted = rates_like(table, np.where(q == 1, 1.0, np.minimum(q * factors, 1)))
    if table.axis.open_ended:
        return with_open_rate(shifted, m[-1] * factors[-1])
    return shifted


def _ratios_from_falls_in_q(table: Table, extra: Floats) -> Floats:
    """Return the ratio of new q to old q after `extra` improvements in q. The table's first improvement stands in for
    earlier ones, which matter only at second order.
    """
    own = np.nan_to_num(improvements(table).values)
    own = np.pad(own, ((0, 0), (extra.shape[1] - own.shape[1], 0)), mode="edge")
    return np.cumprod(1 - extra / np.where(own < 1, 1 - own, 1), axis=1)


def _ratios_from_falls_in_log_m(forecast: CentralRates, ages: Ints, years: Ints, extra: Floats) -> Floats:
    """Return the ratio of new q to old q after `extra` falls in ln m, at the underlying forecast's nearest age and
    year.
    """
    rows = np.maximum(np.searchsorted(forecast.ages, ages, side="right") - 1, 0)
    columns = np.clip(years - forecast.first_year, 0, forecast.m.shape[1] - 1)
    m = forecast.m[np.ix_(rows, columns)]
    return q_from_m(m * np.exp(-extra.cumsum(axis=1)), forecast.conversion) / q_from_m(m, forecast.conversion)
