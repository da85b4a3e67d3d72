"""The chance of being alive at any time, from the rates that a life meets."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.tables.lookup import Lookup, Rates

_Value = TypeVar("_Value", bound=np.generic)
ROUNDING = 1e-9
"""A time in years that is this close to a whole number counts as that number."""
_LINES_A_YEAR = 3


@dataclass(frozen=True)
class Survival:
    """Chances of being alive. Arrays have a row for each life or path, and a column for each calendar year.

    A life aged 65.25 spends the first 0.75 of each calendar year at one age and the rest at the next.
    NaN marks a cell that the table lacks, and spreads to all later times.
    """

    before_birthday: Rates
    after_birthday: Rates
    age_fraction: Floats
    """The part of a year of age already lived at the start of each calendar year; a column."""
    year_gone: float = 0.0
    """The part of the first calendar year that has passed at the valuation, when all are alive."""

    @property
    def years(self) -> int:
        """The number of calendar years covered."""
        return self.before_birthday.q.shape[1]

    @cached_property
    def at_whole_years(self) -> Floats:
        """The probability of being alive 0, 1, 2 ... years from the start of the first calendar year."""
        yearly: Floats
        if self.age_fraction.any():
            yearly = self._to_birthday * _through(self.after_birthday, 0.0, self.age_fraction)
        else:
            yearly = 1 - self.before_birthday.q
        at_start = np.ones((len(yearly), 1))
        return np.concatenate([at_start, np.cumprod(yearly, axis=1)], axis=1)

    @cached_property
    def _to_birthday(self) -> Floats:
        """The probability of surviving from the start of each calendar year to the next birthday."""
        return _through(self.before_birthday, self.age_fraction, 1.0)

    def at(self, times: Floats) -> Floats:
        """Return the probability of being alive at `times` from the valuation, given as one row or one for each row
        here.
        """
        if not self.year_gone:
            return self._since_new_year(times)
        return self._since_new_year(times + self.year_gone) / self._alive_at_valuation

    @cached_property
    def _alive_at_valuation(self) -> Floats:
        return self._since_new_year(np.array([[self.year_gone]]))

    def _since_new_year(self, times: Floats) -> Floats:
        times = np.minimum(times, self.years)
        whole_years = np.floor(times)
        part_of_year = times - whole_years
        year = whole_years.astype(int)
        if not part_of_year.any():
            return _pick(self.at_whole_years, year)
        if times.shape[1] > self.years and self.is_straight_lines:  # drawing the lines pays if there are many times
            return self._on_straight_lines(year, part_of_year)
        return _pick(self.at_whole_years, year) * self._into_year(np.minimum(year, self.years - 1), part_of_year)

    @cached_property
    def is_straight_lines(self) -> bool:
        """Whether deaths are uniform in every year of age, and no rate is lacking."""
        if self.before_birthday.constant_force.any() or self.after_birthday.constant_force.any():
            return False
        return not np.isnan(self.at_whole_years[:, -1]).any()

    def _on_straight_lines(self, year: Ints, part_of_year: Floats) -> Floats:
        """With uniform deaths, survival in each calendar year is two straight lines that meet at the birthday:

            alive = alive at the birthday + deaths a year x time to the birthday

        A third, level line gives the new year itself, so that whole years have no error of rounding.
        """
        alive_at_new_year = self.at_whole_years[:, :-1]
        alive_at_birthday = alive_at_new_year * self._to_birthday
        alive_at_last_birthday = alive_at_new_year / (1 - self.age_fraction * self.before_birthday.q)

        height = np.zeros((*self.at_whole_years.shape, _LINES_A_YEAR))  # by life, year and line
        height[:, :, 0] = self.at_whole_years
        height[:, :-1, 1] = alive_at_birthday
        height[:, :-1, 2] = alive_at_birthday
        deaths_a_year = np.zeros(height.shape)
        deaths_a_year[:, :-1, 1] = alive_at_last_birthday * self.before_birthday.q
        deaths_a_year[:, :-1, 2] = alive_at_birthday * self.after_birthday.q

        time_to_birthday = (1 - self.age_fraction) - part_of_year
        line = _row_starts(height) + (_LINES_A_YEAR * year + (part_of_year > 0))  # the next line after the new year
        line += time_to_birthday < 0  # and the next again after the birthday
        return height.take(line) + deaths_a_year.take(line) * time_to_birthday

    def lines_in(self, years: range) -> Floats:
        """Return the straight lines of survival, as (lives, 3, calendar years), for a life alive at the valuation.

        The three figures are the chance of being alive at the birthday, and the deaths a year before and after it.
        """
        known = slice(years.start, min(years.stop, self.years))
        alive_at_new_year = self.at_whole_years[:, known] / self._alive_at_valuation
        q_before, q_after = self.before_birthday.q[:, known], self.after_birthday.q[:, known]
        count = q_before.shape[1]
        lines = np.zeros((len(q_before), 3, len(years)))
        alive_at_birthday = alive_at_new_year * self._to_birthday[:, known]
        lines[:, 0, :count] = alive_at_birthday
        lines[:, 1, :count] = alive_at_new_year * q_before / (1 - self.age_fraction * q_before)
        lines[:, 2, :count] = alive_at_birthday * q_after
        lines[:, 0, count:] = self.at_whole_years[:, -1:] / self._alive_at_valuation  # level past its reach
        return lines

    def years_lived(self) -> Floats:
        """The time lived in each year, for each life alive at the start of the first."""
        fraction = self.age_fraction
        to_birthday = self._to_birthday
        lived = (1 - fraction) * _mean_alive(to_birthday, self.before_birthday.constant_force)
        if fraction.any():
            to_year_end = _through(self.after_birthday, 0.0, fraction)
            lived = lived + to_birthday * fraction * _mean_alive(to_year_end, self.after_birthday.constant_force)
        return self.at_whole_years[:, :-1] * lived

    def on_paths(self, paths: slice) -> "Survival":
        """Return the survival on a slice of the paths. A life on a plain table is the same on all of them."""
        before = self.before_birthday
        after = self.after_birthday
        if len(before.q) == 1:
            return self
        return replace(
            self, before_birthday=before._replace(q=before.q[paths]), after_birthday=after._replace(q=after.q[paths])
        )

    def _into_year(self, year: Ints, part_of_year: Floats) -> Floats:
        """Return the probability of surviving from the start of `year` through `part_of_year`."""
        fraction_reached = self.age_fraction + part_of_year
        alive = _through(_in_year(self.before_birthday, year), self.age_fraction, np.minimum(fraction_reached, 1))
        if self.age_fraction.any():
            alive = alive * _through(_in_year(self.after_birthday, year), 0.0, np.maximum(fraction_reached - 1, 0))
        return alive


def follow(
    lookup: Lookup, ages: Floats, years: float, *, simulated: bool = False, multiplier: Floats | None = None
) -> Survival:
    """The survival of lives of these exact `ages` (a column), for `years` or until all are dead.

    If `simulated`, there is one life, and it has a row for each of the lookup's paths.
    """
    years_ahead = np.arange(max(years_to_follow(lookup, ages.min(), years), 1))
    ages_at_new_year = ages_at_start_of_year(lookup, ages)
    whole_ages = np.floor(ages_at_new_year).astype(int)
    age_fraction = ages_at_new_year - whole_ages

    def rates_from(first_ages: Ints) -> Rates:
        if multiplier is None and len(first_ages) > 1:
            return _cohort_rates(lookup, first_ages, years_ahead)
        cells = lookup.cells(first_ages + years_ahead, years_ahead)
        rates = lookup.rates(cells, multiplier)
        if simulated and lookup.path_count:
            return rates._replace(q=lookup.simulated_q(cells))
        return rates

    before = rates_from(whole_ages)
    after = rates_from(whole_ages + 1) if age_fraction.any() else before
    if lookup.year_gone:  # a year of age that ended before the valuation is known to have been lived through
        is_over = (whole_ages < np.floor(ages)) & (years_ahead == 0)
        before = before._replace(q=np.where(is_over, 0.0, before.q))
    survival = Survival(before, after, age_fraction, lookup.year_gone)
    if np.isnan(before.q).any() or np.isnan(after.q).any():
        return _without_cells_never_reached(survival)
    return survival


def _cohort_rates(lookup: Lookup, whole_ages: Ints, years_ahead: Ints) -> Rates:
    """Lives of one whole age meet the same rates, so these are looked up once for each age."""
    youngest = whole_ages.min()
    each_age = np.arange(youngest, whole_ages.max() + 1)[:, None]
    rates = lookup.rates(lookup.cells(each_age + years_ahead, years_ahead))
    cohort = whole_ages[:, 0] - youngest
    return Rates(rates.q[cohort], rates.constant_force[cohort])


def ages_at_start_of_year(lookup: Lookup, ages: Floats) -> Floats:
    """Convert ages at the valuation to ages on 1 January, rounded so that a birthday on that day stays on it."""
    if not lookup.year_gone:
        return ages
    return np.round(ages - lookup.year_gone, 12)


def years_to_follow(lookup: Lookup, age: float, years: float) -> int:
    """The calendar years that `years` touch, or fewer if a life of this age cannot last so long."""
    longest_life = lookup.longest_life(age) + math.ceil(lookup.year_gone)
    return int(min(np.ceil(lookup.year_gone + years - ROUNDING), longest_life))


def _without_cells_never_reached(survival: Survival) -> Survival:
    """Set q to 1 in cells that follow certain death. Nobody reaches them, so the table need not have them."""
    before = survival.before_birthday
    after = survival.after_birthday
    dies_before_birthday = before.q == 1
    # With uniform deaths, a q of 1 met after a birthday leaves some alive at the new year. They finish that year of
    # age at the new year's rate, and only if the table has none is it taken to be 1 again.
    no_rate_next_year = np.pad(np.isnan(before.q[:, 1:]), ((0, 0), (0, 1)))
    meets_a_q_of_1 = (after.q == 1) & (survival.age_fraction > 0)
    dies_after_birthday = meets_a_q_of_1 & (after.constant_force | no_rate_next_year)
    doomed = np.maximum.accumulate(dies_before_birthday | dies_after_birthday, axis=1)
    doomed_in_earlier_year = np.pad(doomed[:, :-1], ((0, 0), (1, 0)))
    return replace(
        survival,
        before_birthday=before._replace(q=np.where(doomed_in_earlier_year, 1.0, before.q)),
        after_birthday=after._replace(q=np.where(doomed_in_earlier_year | dies_before_birthday, 1.0, after.q)),
    )


def _through(rates: Rates, start: Floats | float, end: Floats | float) -> Floats:
    """Return the probability of surviving from fraction `start` to fraction `end` of a year of age (Dickson, Hardy and
    Waters, 3.3).
    """
    q = rates.q
    alive = (1 - end * q) / (1 - start * q)
    if rates.constant_force.any():
        elapsed = np.where((q == 1) & (end - start < ROUNDING), 0, np.maximum(end - start, 0))  # alive on the day
        alive = np.where(rates.constant_force, (1 - q) ** elapsed, alive)
    takes_time = np.greater(end, start)
    return alive if takes_time.all() else np.where(takes_time, alive, 1.0)


def _mean_alive(survived: Floats, constant_force: Flags) -> Floats:
    """The mean share alive over a stretch of time that the share `survived` get through."""
    with_uniform_deaths = (1 + survived) / 2
    if not constant_force.any():
        return with_uniform_deaths
    p = np.clip(survived, 1e-300, 1 - 1e-12)  # the formula is 0/0 at p = 1
    with_constant_force = np.where(survived == 0, 0.0, (p - 1) / np.log(p))
    return np.where(constant_force, with_constant_force, with_uniform_deaths)


def _in_year(rates: Rates, year: Ints) -> Rates:
    return Rates(_pick(rates.q, year), _pick(rates.constant_force, year))


def _pick(values: NDArray[_Value], columns: Ints) -> NDArray[_Value]:
    """Each row's own columns, where either side may have a single row that serves for all."""
    if len(columns) == 1:
        return values[:, columns[0]]
    return values.take(_row_starts(values) + columns)  # as take_along_axis does, but faster


def _row_starts(values: NDArray[_Value]) -> Ints:
    """Where each row begins, as `take` counts the cells; a column."""
    return np.arange(len(values))[:, None] * values[0].size
