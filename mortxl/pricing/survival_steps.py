"""One life's way through its table, a step at a time, to be shown line by line."""

import math
from typing import NamedTuple

import numpy as np

from mortxl.pricing.survival import ROUNDING
from mortxl.tables.lookup import Lookup

_NOBODY = 1e-16


class SurvivalStep(NamedTuple):
    """A time with no birthday or new year inside it, so that one rate applies. Times are from the valuation."""

    begins: float
    ends: float
    age: int
    year: int | None
    table_q: float
    q: float
    """The table's q after the life's own multiplier."""
    constant_force: bool
    in_open_group: bool
    is_in_table: bool
    """False past the end of the table, where q is 1."""
    since_birthday: float
    alive: float
    """The probability of being alive when the step begins."""

    def alive_at(self, time: float) -> float:
        """Return the probability of being alive at a time in this step, or at the step's end for a later time."""
        elapsed = min(time, self.ends) - self.begins
        if elapsed < ROUNDING:
            return self.alive
        if self.constant_force:
            return self.alive * (1 - self.q) ** elapsed
        return self.alive * (1 - (self.since_birthday + elapsed) * self.q) / (1 - self.since_birthday * self.q)


def survival_steps(lookup: Lookup, age: float, years: float, multiplier: float = 1.0) -> list[SurvivalStep]:
    """List a life's steps for `years`, or until nobody is left. It must already have been priced on this table."""
    steps: list[SurvivalStep] = []
    time = 0.0
    alive = 1.0
    while not steps or (alive > _NOBODY and time < years - ROUNDING):
        whole_age = math.floor(age + time + ROUNDING)
        years_ahead = math.floor(lookup.year_gone + time + ROUNDING)
        ends = whole_age + 1 - age
        year = lookup.year
        if lookup.by_cohort and year is not None:
            ends = min(ends, years_ahead + 1 - lookup.year_gone)
            year += years_ahead
        cells = lookup.cells(np.array([whole_age]), np.array([years_ahead])).nearest()
        rates = lookup.rates(cells)
        table_q = float(np.nan_to_num(rates.q.item(), nan=1.0))
        q = float(np.nan_to_num(lookup.rates(cells, np.array(multiplier)).q.item(), nan=1.0))
        in_open_group = lookup.table.axis.open_ended and whole_age >= lookup.table.ages[-1]
        step = SurvivalStep(
            begins=time,
            ends=ends,
            age=whole_age,
            year=year,
            table_q=table_q,
            q=q,
            constant_force=bool(rates.constant_force.item()),
            in_open_group=in_open_group,
            is_in_table=not cells.certain_death.item(),
            since_birthday=age + time - whole_age,
            alive=alive,
        )
        steps.append(step)
        time = ends
        alive = step.alive_at(ends)
    return steps
