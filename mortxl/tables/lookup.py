"""The one place that turns a life's age, and the years since the valuation, into a cell of a table and its rate."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mortxl.base.arguments import MAX_AGE, choice, keyword, number, whole
from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import note
from mortxl.tables.ages import ENDS_FROM
from mortxl.tables.paths import Mortality, Paths, along_one_life, central_of
from mortxl.tables.rates import CERTAIN_M, CONSTANT_FORCE, CONVERSIONS, UNIFORM, q_from_m
from mortxl.tables.table import Table

Direction = Literal["cohort", "period"]
"""The argument `basis`: whether a life follows the table's diagonal (cohort) or one year's column (period)."""
DIRECTIONS: tuple[Direction, ...] = ("cohort", "period")

# An open group is followed until only e^-40 of it is left, or for this many years.
_NEGLIGIBLE_FORCE = 40
_LONGEST_IN_OPEN_GROUP = 400


class Cells(NamedTuple):
    """Where some lives are in a table. Off its edge, `rows` and `columns` give the nearest cell."""

    rows: Ints
    columns: Ints
    past_last_age: Flags
    past_last_year: Flags
    certain_death: Flags
    """True at or past the closing age, where q is 1 whatever the table says."""

    def nearest(self) -> "Cells":
        """Return these cells with the nearest cell standing in for any that the table lacks."""
        nowhere = np.zeros_like(self.past_last_age)
        return self._replace(past_last_age=nowhere, past_last_year=nowhere)


class Rates(NamedTuple):
    """The mortality rates in some cells. q is NaN where the table has no rate."""

    q: Floats
    constant_force: Flags
    """Where the force is constant within the year of age; elsewhere deaths are uniform."""


@dataclass(frozen=True)
class Lookup:
    """A table or its simulated paths, and the rules for following a life through it."""

    mortality: Mortality
    table: Table
    """`mortality` itself, or the central forecast of its paths."""
    first_column: int
    by_cohort: bool
    limit_age: int | None
    constant_force: bool
    select_age: int | None = None
    """The age at which the life was selected, on a select table."""
    year_gone: float = 0.0
    """The part of the first calendar year that has passed at the valuation."""

    @classmethod
    def read(
        cls,
        mortality: Mortality,
        year: int | None = None,
        basis: str = "cohort",
        limit_age: int | None = None,
        fractional: str = UNIFORM,
        select_age: int | None = None,
    ) -> "Lookup":
        """Build a lookup from the arguments that every pricing function takes."""
        table = central_of("The table", mortality)
        if table.axis.grouped:
            raise MortxlError(
                f"Pricing needs single ages, and this table has age groups ({table.axis.labels[-2]}, ...). "
                "Use data by single year of age."
            )
        by_cohort = choice("basis", basis, DIRECTIONS) == "cohort" and len(table.years) > 1
        first_column = _column_of(table, year)
        if by_cohort and not table.has_consecutive_years:
            raise MortxlError(
                f"The cohort basis needs a table of consecutive years. With this table, {how_to_use_period_rates()}."
            )
        if limit_age is not None:
            limit_age = whole("limit_age", limit_age, 1, MAX_AGE + 1)
        constant_force = choice("fractional", fractional, CONVERSIONS) == CONSTANT_FORCE
        return cls(mortality, table, first_column, by_cohort, limit_age, constant_force, _selected(table, select_age))

    @property
    def year(self) -> int | None:
        """The calendar year at whose start ages are measured, if the table has several."""
        if len(self.table.years) > 1:
            return self.table.years[self.first_column]
        return None

    @property
    def path_count(self) -> int:
        """The number of simulated paths; 0 for a plain table."""
        return len(self.mortality) if isinstance(self.mortality, Paths) else 0

    @property
    def closing_age(self) -> float:
        """The first whole age at which q is taken to be 1; infinite if there is none."""
        closing = np.inf
        last_age = self.table.ages[-1]
        if last_age >= ENDS_FROM and not self.table.axis.open_ended:
            closing = last_age + 1
        if self.limit_age is not None:
            closing = min(closing, self.limit_age - 1)
        return closing

    def starting_age(self, name: str, age: object) -> float:
        """Check that a life can start from `age` on this table, and return it. Errors call the argument `name`."""
        value = number(name, age, 0, MAX_AGE)
        axis = self.table.axis
        if value < axis.starts[0]:
            raise MortxlError(f"{name} is {value:g}, but the table covers ages {axis.extent}.")
        if value >= axis.starts[-1] + 1 and not axis.open_ended:
            raise MortxlError(
                f"{name} is {value:g}, but the table covers ages {axis.extent}. Forecast with a higher "
                f"{keyword('max_age')}."
            )
        if self.limit_age is not None and value >= self.limit_age:
            raise MortxlError(
                f"{name} is {value:g}, which nobody reaches when the limiting age is {self.limit_age}. Give a lower "
                f"age, or raise {keyword('limit_age')}."
            )
        if self.select_age is not None and value < self.select_age:
            raise MortxlError(f"{name} is {value:g}, which is before the age at selection ({self.select_age}).")
        return value

    def longest_life(self, age: float) -> int:
        """Whole years after which a life of this age is dead, or has run off the table."""
        if self.limit_age is not None:
            return self.limit_age - int(age)
        age_after_table = self.table.ages[-1] + 1
        years = max(age_after_table + 1 - int(age), 1)
        if self.table.axis.open_ended:
            open_rates = self.table.arrays.m[-1]
            lowest = open_rates[open_rates > 0].min(initial=CERTAIN_M)
            years += min(int(_NEGLIGIBLE_FORCE / lowest), _LONGEST_IN_OPEN_GROUP)
        return years

    def cells(self, ages: Ints, years_ahead: Ints) -> Cells:
        """The cells of lives who have these whole `ages` that many calendar years after the valuation."""
        last_row = len(self.table.ages) - 1
        last_column = self.table.arrays.q.shape[1] - 1
        rows = np.maximum(ages - self.table.ages[0], 0)
        if self.table.axis.open_ended:  # a life keeps the rate of the year in which it joined the open group
            years_in_group = np.maximum(rows - last_row, 0)
            rows = rows - years_in_group
            years_ahead = np.maximum(years_ahead - years_in_group, 0)
        columns = np.full(rows.shape, self.first_column)
        if self.by_cohort:
            columns += years_ahead
        return Cells(
            rows=np.minimum(rows, last_row),
            columns=np.minimum(columns, last_column),
            past_last_age=rows > last_row,
            past_last_year=columns > last_column,
            certain_death=ages >= self.closing_age,
        )

    def rates(self, cells: Cells, multiplier: Floats | None = None) -> Rates:
        """The rates in the table, or in the central forecast of paths. Each life may have its own `multiplier`."""
        q = self._select_rates(self.table.arrays.q[cells.rows, cells.columns], cells.rows)
        if multiplier is not None:
            q = np.where(q == 1, 1.0, np.minimum(multiplier * q, 1))
        constant_force = np.full(q.shape, self.constant_force)
        if self.table.axis.open_ended:  # whose m holds for ever, unless it means certain death
            m = self.table.arrays.m[cells.rows, cells.columns]
            means_certain_death = m >= CERTAIN_M
            if multiplier is not None:
                m = multiplier * m
            in_open_group = (cells.rows == len(self.table.ages) - 1) & ~means_certain_death
            q = np.where(in_open_group, q_from_m(np.where(m > 0, m, np.nan), CONSTANT_FORCE), q)
            constant_force |= in_open_group & ~cells.certain_death
        return Rates(_with_edges(q, cells), constant_force)

    def simulated_q(self, cells: Cells) -> Floats:
        """q on the paths, as (paths, years), for one life's cells."""
        assert isinstance(self.mortality, Paths)
        q = along_one_life(self.mortality, cells.rows[0], cells.columns[0])
        return _with_edges(self._select_rates(q[:, None], cells.rows), cells)[:, 0]

    def _select_rates(self, ultimate_q: Floats, rows: Ints) -> Floats:
        if self.select_age is None or self.table.selection is None:
            return ultimate_q
        ages = self.table.ages[0] + rows
        return self.table.selection.rates(ultimate_q, ages, durations=np.maximum(ages - self.select_age, 0))


def _selected(table: Table, select_age: object) -> int | None:
    """Return the age at selection, if any, after checking that the table has select rates for it."""
    select_q = table.select_q
    if select_q is None and select_age is not None:
        raise MortxlError(
            f"An age at selection is given, but {table.description} is not a select table. Leave out "
            f"{keyword('select_age')}."
        )
    if select_q is None:
        return None
    if select_age is None:
        note(f"{table.description} is a select table. No age at selection is given, so its ultimate rates are used.")
        return None
    age = whole("select_age", select_age)
    ages_at_selection = select_q.index[select_q[0] < 1]
    if age not in ages_at_selection:
        raise MortxlError(
            f"The age at selection is {age}, but the table has select rates only for ages "
            f"{ages_at_selection.min()}-{ages_at_selection.max()}."
        )
    return age


def _column_of(table: Table, year: object) -> int:
    """The column of the valuation year. A table of one column serves every year."""
    if year is None:
        return 0
    year = whole("year", year, 0, 9999)
    if len(table.years) <= 1:
        return 0
    if year not in table.years:
        problem = f"The year {year} is not in the table, which covers {table.years[0]}-{table.years[-1]}."
        if year < table.years[0] and table.arrays.deaths is None and table.forecast_from in (None, table.years[0]):
            problem += f" A model's central forecast can start in the years of its data: {how_to_add_history()}."
        raise MortxlError(problem, "year-not-in-table", "year")
    return table.years.index(year)


def how_to_add_history() -> str:
    """The advice for a life that starts before a forecast does."""
    return remedy("needs-history", "forecast with history=True")


def _with_edges(q: Floats, cells: Cells) -> Floats:
    """Set q to 1 from the closing age, and to NaN in any other cell that is off the table."""
    off_the_table = cells.past_last_age | cells.past_last_year
    if off_the_table.any():
        q = np.where(off_the_table, np.nan, q)
    if cells.certain_death.any():
        q = np.where(cells.certain_death, 1.0, q)
    return q


def how_to_use_period_rates() -> str:
    """The advice for a table whose years are too few to follow a cohort."""
    return remedy("needs-period-basis", "use basis=period")
