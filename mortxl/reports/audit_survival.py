"""The Audit sheet's table for each life: the rate that it meets in each step, and its chance of being alive."""

from typing import NamedTuple

import numpy as np

from mortxl.pricing.survival_steps import SurvivalStep
from mortxl.reports.blocks import PRICE, RATE, TEXT, WHOLE, Block, Cell, Formula
from mortxl.tables.lookup import Lookup
from mortxl.tables.table import Table

_SAME_RATE = 1e-13


class AgeRating(NamedTuple):
    """A life's own age rating, with the tables as they were before it."""

    years: int
    table: Table
    younger_table: Table
    changes_at: int
    """The age below which `younger_table` applies."""

    def rates_behind(self, step: SurvivalStep) -> tuple[float, float, float] | None:
        """Return the base-year q at the rated age and at the actual age, and the improved q at the actual age.

        None if the step's rate does not follow from those, as when the rating comes after the improvements.
        """
        table = self.younger_table if step.age < self.changes_at else self.table
        row, rated_row = step.age - table.ages[0], step.age + self.years - table.ages[0]
        if len(table.years) < 2 or step.year not in table.years or not 0 <= row < len(table.ages):
            return None
        q = table.arrays.q
        at_rated_age, at_own_age = float(q[np.clip(rated_row, 0, len(q) - 1), 0]), float(q[row, 0])
        improved = float(q[row, table.years.index(step.year)])
        follows = at_own_age > 0 and abs(min(at_rated_age * improved / at_own_age, 1) - step.table_q) < _SAME_RATE
        return (at_rated_age, at_own_age, improved) if follows else None


class AuditedLife(NamedTuple):
    """The member or the spouse in an audited annuity, with that life's age and mortality."""

    lookup: Lookup
    age: float
    multiplier: float = 1.0
    table_name: str = ""
    """The named range in which formulas look up each q. If it is empty, each q is written as a number."""
    rating: AgeRating | None = None


class Walk(NamedTuple):
    """A life's survival steps, and the first row of their table."""

    life: AuditedLife
    steps: list[SurvivalStep]
    first_row: int

    def alive_at(self, time_cell: str, time: float) -> Formula:
        """Return the formula for the probability of survival to a time, using the step in which that time falls."""
        last_row = self.first_row + len(self.steps) - 1

        def column(letter: str) -> str:
            return f"${letter}${self.first_row}:${letter}${last_row}"

        def in_step(letter: str) -> str:
            return f"INDEX({column(letter)},MATCH({time_cell},{column('A')},1))"

        begins, ends, q, fraction, alive, force = map(in_step, "ABFGHI")
        text = _through(alive, q, fraction, force, f"(MIN({time_cell},{ends})-{begins})")
        step = self.steps[int(np.searchsorted([each.begins for each in self.steps], time, "right")) - 1]
        return Formula(text, step.alive_at(time))

    def block(self, age: str, multiplier: str, rating: str) -> Block:
        """Return the survival table. The arguments are the addresses of the cells that hold the life's inputs."""
        rows: list[list[object]] = []
        for row, step in enumerate(self.steps, self.first_row):
            alive: Cell = 1.0
            if rows:
                above = row - 1
                text = _through(f"H{above}", f"F{above}", f"G{above}", f"I{above}", f"(B{above}-A{above})")
                alive = Formula(text, step.alive)
            q = f"IF(E{row}=1,1,MIN({multiplier}*E{row},1))"
            if step.in_open_group:  # where it is the force that is multiplied
                q = f"1-(1-E{row})^{multiplier}"
            table_q, *of_rating = self._rate_in_basis(step, row, rating)
            rows.append(
                [
                    *(step.begins, step.ends, step.age, step.year, table_q),
                    Formula(q, step.q),
                    Formula(f"{age}+A{row}-C{row}", step.since_birthday),
                    alive,
                    step.constant_force,
                    *of_rating,
                ]
            )
        headings = ["From (years)", "To (years)", "Age", "Calendar year", "q in the basis", "q for this life"]
        headings += ["Years since birthday", "Alive at first", "Constant force", "Rated age"]
        headings += ["Base q at the rated age", "Base q at own age", "Improved q at own age"]
        width = max(map(len, rows))
        rows = [cells + [None] * (width - len(cells)) for cells in rows]
        formats = [PRICE, PRICE, WHOLE, WHOLE, RATE, RATE, PRICE, RATE, TEXT, WHOLE, RATE]
        return Block.of(headings[:width], rows, formats)

    def _rate_in_basis(self, step: SurvivalStep, row: int, rating_cell: str) -> list[Cell]:
        """Return the cell for the step's q, followed by any cells that derive it from an age rating."""
        table, rating = self.life.table_name, self.life.rating
        if rating:
            rated_age = Formula(f"C{row}+{rating_cell}", step.age + rating.years)
            if rates := rating.rates_behind(step):
                return [Formula(f"MIN(K{row}*M{row}/L{row},1)", step.table_q), rated_age, *rates]
            return [step.table_q, rated_age]
        if table and step.is_in_table:
            in_table = f"INDEX({table},MATCH(C{row},INDEX({table},0,1),0),MATCH(D{row},INDEX({table},1,0),0))"
            return [Formula(in_table, step.table_q)]
        return [step.table_q]


def _through(alive: str, q: str, fraction: str, force: str, elapsed: str) -> str:
    """Return the formula for survival part-way through a step, with uniform deaths or a constant force of mortality."""
    uniform = f"(1-({fraction}+{elapsed})*{q})/(1-{fraction}*{q})"
    return f'{alive}*IF({elapsed}<0.000000001,1,IF({force}="yes",(1-{q})^{elapsed},{uniform}))'
