"""A table made ready for fitting: which cells count, and what stands in for those with no usable rate."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.links import LinkFunction
from mortxl.models.options import Pairs
from mortxl.tables.ages import AgeAxis
from mortxl.tables.frames import describe_cells
from mortxl.tables.table import Table

# A year or an age with fewer cells than this cannot pin down parameters of its own.
ENOUGH_CELLS = 3
_YEARS_LISTED = 6


@dataclass(frozen=True)
class Observations:
    """Closed ages by consecutive years. A cell that does not count has weight 0 and m of NaN."""

    axis: AgeAxis
    years: tuple[int, ...]
    m: Floats
    exposures: Floats | None
    year_weights: Floats
    conversion: str
    sex: str | None
    reference: tuple["Observations", ...] = ()
    """Other populations, for a model that borrows from them."""

    @cached_property
    def x(self) -> Floats:
        """The age of each row."""
        return self.axis.centres

    @cached_property
    def weights(self) -> Floats:
        """The weight of each cell."""
        return np.where(np.isnan(self.m), 0.0, self.year_weights)

    @cached_property
    def active(self) -> Flags:
        """The years that count."""
        return self.year_weights > 0

    @cached_property
    def jump_column(self) -> int:
        """The last year of full weight, whose observed rates a forecast may start from."""
        return int(np.flatnonzero(self.year_weights == self.year_weights.max())[-1])

    @cached_property
    def lived(self) -> Floats:
        """Exposures of the cells that count, else 0; all 1 for a table of rates alone."""
        exposures = 1.0 if self.exposures is None else self.exposures
        return np.where(np.isnan(self.m), 0.0, exposures)

    @cached_property
    def died(self) -> Floats:
        """Deaths to match `lived`."""
        return np.where(np.isnan(self.m), 0.0, self.m) * self.lived

    @cached_property
    def positive_m(self) -> Floats:
        """m with no zeros, for a log scale.

        A cell with no deaths gets half a death, or its age's pooled rate if that is lower: half a death
        in a tiny exposure would be an enormous rate.
        """
        zero = self.m == 0
        if not zero.any():
            return self.m
        if self.exposures is None:
            return np.where(zero, np.nan, self.m)
        died = self.died.sum(axis=1)
        lived = self.lived.sum(axis=1)
        seen = died > 0
        pooled = np.exp(np.interp(self.x, self.x[seen], np.log(died[seen] / lived[seen])))
        half_a_death = 0.5 / np.where(zero, self.lived, 1)
        return np.where(zero, np.minimum(half_a_death, pooled[:, None]), self.m)

    def observed(self, link: LinkFunction) -> Floats:
        """The rates on a model's scale, NaN where they do not count; says what was done to get them."""
        values = link.observe(self.positive_m, self.conversion)
        zero = self.m == 0
        if zero.any():
            done = "left out" if self.exposures is None else "counted as at most half a death"
            note(f"There are no deaths at {self.place(zero)}. Zero has no logarithm, so each such cell is {done}.")
        lost = np.isnan(values) & ~np.isnan(self.positive_m)
        if lost.any():
            note(f"The rate at {self.place(lost)} is too high for {link.text}, so it is left out.")
        return values

    def in_all_years(self, values: Floats) -> Floats:
        """Rows of values in the years that count, spread over all the years with NaN in the others."""
        spread = np.full((len(values), len(self.active)), np.nan)
        spread[:, self.active] = values
        return spread

    def note_zeros_kept(self, where: Flags) -> None:
        """Say so if a likelihood is given cells with no deaths."""
        if where.any():
            note(f"There are no deaths at {self.place(where)}. The likelihood uses these zeros as they are.")

    def place(self, where: Flags) -> str:
        """Marked cells, in words."""
        return describe_cells(where, self.axis, self.years)

    def require_exposures(self, what: str, instead: str = "LC or CBD") -> None:
        """Refuse a table of rates alone."""
        if self.exposures is None:
            raise MortxlError(
                f"{what} needs deaths and exposures, but this table holds rates alone. "
                f"Supply them, or use {instead}, which can fit rates."
            )

    def cut(self, rows: slice = slice(None), columns: slice = slice(None)) -> "Observations":
        """Some of the ages or years."""
        return replace(
            self,
            axis=self.axis.cut(rows),
            years=self.years[columns],
            m=self.m[rows, columns],
            exposures=None if self.exposures is None else self.exposures[rows, columns],
            year_weights=self.year_weights[columns],
        )


def closed_ages(table: Table) -> Table:
    """The table without its open age group, which is never fitted as if it were a single age."""
    if not table.axis.open_ended:
        return table
    if len(table.ages) == 1:
        raise MortxlError(f"The table holds only the open age group {table.ages[0]}+, which cannot be fitted.")
    note(f"The open age group {table.ages[-1]}+ is left out of the fit: it is not a single age.")
    return table.select(ages=(table.ages[0], table.ages[-1] - 1))


def prepare(table: Table, weights: Pairs, by_age: bool) -> Observations:
    """The observations in a table of closed ages. `by_age` says that the model has parameters for each age."""
    years = table.years
    _require_consecutive(years)
    outside = [year for year, _ in weights if year not in years]
    if outside:
        note(f"A weight for a year outside those fitted has no effect: {_years_in_words(outside)}.")
    year_weights = weights_of_years(years, weights)

    ages_with_deaths = np.count_nonzero(table.arrays.m > 0, axis=0)
    bare = (year_weights > 0) & (ages_with_deaths < min(ENOUGH_CELLS, len(table.ages)))
    if bare.any():
        year_weights[bare] = 0.0
        if not year_weights.any():
            raise MortxlError(f"Too little data to fit: no year has deaths at {ENOUGH_CELLS} ages or more.")
        note(
            f"There are too few deaths or rates in {_years_in_words(np.array(years)[bare].tolist())}, so the fit "
            "gives them a weight of 0."
        )

    m = np.where(year_weights > 0, table.arrays.m, np.nan)
    data = Observations(table.axis, years, m, table.arrays.exposures, year_weights, table.conversion, table.sex)
    missing = np.isnan(m) & data.active
    if missing.any():
        note(
            f"There is no rate at {data.place(missing)}, because a figure is missing or the exposure is 0. Each such "
            "cell is left out of the fit."
        )
    if not by_age:
        return data
    enough = min(ENOUGH_CELLS, int(data.active.sum()))
    return _with_thin_ages_filled(_without_thin_top_ages(data, enough), enough)


def weights_of_years(years: tuple[int, ...], weights: Pairs) -> Floats:
    """1 unless another is given. A static table has one column, of weight 1."""
    if not years:
        return np.ones(1)
    given = dict(weights)
    return np.array([given.get(year, 1.0) for year in years])


def _require_consecutive(years: tuple[int, ...]) -> None:
    for year, following in pairwise(years):
        if following != year + 1:
            raise MortxlError(
                f"The year {year + 1} is not in the table, and a model needs consecutive years. "
                "Add it, with empty cells if there are no figures."
            )


def _without_thin_top_ages(data: Observations, enough: int) -> Observations:
    """Up to the last age that has deaths in `enough` years."""
    usable = np.flatnonzero(np.count_nonzero(data.m > 0, axis=1) >= enough)
    if len(usable) == 0:
        raise MortxlError(f"Too little data to fit: no age has deaths in {enough} years or more.")
    stop = usable[-1] + 1
    if stop == len(data.x):
        return data
    note(f"Ages from {data.axis.starts[stop]} have too few deaths to fit: their rates are extrapolated.")
    return data.cut(rows=slice(stop))


def _with_thin_ages_filled(data: Observations, enough: int) -> Observations:
    """An age with rates in fewer than `enough` years takes the others from its neighbours, straight in ln m."""
    known = ~np.isnan(data.positive_m)
    thin_age = np.count_nonzero(known, axis=1, keepdims=True) < enough
    year_has_rates = known.any(axis=0)
    holes = thin_age & year_has_rates & ~known
    if not holes.any():
        return data
    note(f"The rate at {data.place(holes)} is taken from the ages beside it, because that age has too little data.")
    m = data.m.copy()
    lived = data.lived.copy()
    for column in np.flatnonzero(holes.any(axis=0)):
        rows = holes[:, column]
        around = known[:, column]
        logs = np.log(data.positive_m[around, column])
        m[rows, column] = np.exp(np.interp(data.x[rows], data.x[around], logs))
        lived[rows, column] = np.interp(data.x[rows], data.x[around], data.lived[around, column])
    return replace(data, m=m, exposures=None if data.exposures is None else lived)


def _years_in_words(years: list[int]) -> str:
    listed = ", ".join(map(str, years[:_YEARS_LISTED]))
    if len(years) > _YEARS_LISTED:
        return f"{listed} and {len(years) - _YEARS_LISTED} more"
    return listed
