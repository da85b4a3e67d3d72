"""The one data type: observations, fitted rates, forecasts and published life tables are all a Table."""

import hashlib
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import Span, choice, span
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import note
from mortxl.base.showing import plot_of
from mortxl.tables.ages import AgeAxis
from mortxl.tables.frames import Labelled, to_matrix
from mortxl.tables.plausibility import check_counts, check_m, check_q
from mortxl.tables.rates import CONVERSIONS, UNIFORM, Conversion, m_from_q, q_from_m
from mortxl.tables.recipe import Recipe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Selection:
    """Select rates by attained age (down) and whole years since selection (across), beside the ultimate rates.

    When the table is adjusted or projected, each select rate keeps its proportion to the ultimate rate at its age.
    """

    first_age: int
    select_q: Floats
    ultimate_q: Floats

    @property
    def period(self) -> int:
        """The years for which selection lasts."""
        return self.select_q.shape[1]

    def rates(self, ultimate_q: Floats, ages: Ints, durations: Ints) -> Floats:
        """The rates at these attained ages and durations, where the table now has `ultimate_q`. NaN if it has none."""
        rows = ages - self.first_age
        inside = (rows >= 0) & (rows < len(self.select_q))
        rows = np.clip(rows, 0, len(self.select_q) - 1)
        published = np.where(inside, self.select_q[rows, np.minimum(durations, self.period - 1)], np.nan)
        published_ultimate = np.where(self.ultimate_q > 0, self.ultimate_q, np.nan)[rows]
        select = np.minimum(published * (ultimate_q / published_ultimate), 1)
        is_over = (durations >= self.period) | (np.isnan(select) & (ultimate_q == 1))
        return np.where(is_over, ultimate_q, select)

    def rated(self, years: int) -> "Selection":
        """For lives treated as `years` older than they are."""
        return replace(self, first_age=self.first_age - years)


class Arrays(NamedTuple):
    """A table's numbers as read-only arrays, ages down and years across. NaN is a missing cell."""

    m: Floats
    q: Floats
    deaths: Floats | None = None
    exposures: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Death rates by age and year, with deaths and exposures where they are known. Immutable.

    Make one with `from_counts`, `from_m`, `from_q` or `mortxl.read`. A static table has no years and
    one column, which serves every year. In an age group, m and q are rates for one year, not for the
    whole width of the group.

    Attributes
    ----------
    years : tuple of int
        The calendar year of each column.
    conversion : {"uniform", "constant force"}
        How m and q are related: q = m / (1 + m/2), or q = 1 - exp(-m).
    name, sex : str
        Whose mortality it is, where that is known.
    notes : tuple of str
        What was assumed or repaired in making it.

    Examples
    --------
    >>> import mortxl as mx
    >>> mx.sample(sex="female").select(ages=(65, 98))
    <Table: Denmark, female, ages 65-98, years 1974-2012, deaths and exposures>
    """

    arrays: Arrays
    axis: AgeAxis
    years: tuple[int, ...]
    conversion: Conversion = UNIFORM
    name: str = ""
    sex: str | None = None
    forecast_from: int | None = None
    """The first year that is forecast or projected, if the table is known to have any."""
    sources: tuple[str, ...] = ()
    """The files that it was read from, which no output may overwrite."""
    notes: tuple[str, ...] = ()
    """What was assumed or repaired in making it."""
    selection: Selection | None = None
    recipe: Recipe = Recipe()

    def __post_init__(self) -> None:
        for array in self.arrays:
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def from_counts(
        cls, deaths: Labelled, exposures: Labelled, *, name: str = "", conversion: Conversion = UNIFORM
    ) -> "Table":
        """A table of deaths and central exposures. A cell with no exposure has no rate.

        Parameters
        ----------
        deaths : DataFrame or Series
            Ages down and years across; a Series by age makes a static table. Ages may be 65, "1-4" or "110+".
        exposures : DataFrame or Series
            Person-years lived, in the same cells.
        name : str
            The population's name, for headings.
        conversion : {"uniform", "constant force"}
            How m and q are related: q = m / (1 + m/2), or q = 1 - exp(-m).

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> table = mx.Table.from_counts(pd.Series({65: 10, 66: 24}), pd.Series({65: 1000, 66: 2000}))
        >>> table.m["all years"].to_dict()
        {65: 0.01, 66: 0.012}
        """
        conversion = choice("conversion", conversion, CONVERSIONS)
        died = to_matrix("deaths", deaths)
        lived = to_matrix("exposures", exposures)
        check_counts(died, lived)
        m = died.values / np.where(lived.values > 0, lived.values, np.nan)
        arrays = Arrays(m, q_from_m(m, conversion), died.values, lived.values)
        return cls(arrays, died.ages, died.years, conversion, name)

    @classmethod
    def from_m(cls, m: Labelled, *, name: str = "", conversion: Conversion = UNIFORM) -> "Table":
        """A table of central death rates.

        Parameters
        ----------
        m : DataFrame or Series
            Ages down and years across; a Series by age makes a static table.
        name, conversion
            As in `from_counts`.

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> mx.Table.from_m(pd.Series({100: 0.5})).q["all years"].to_dict()
        {100: 0.4}
        """
        conversion = choice("conversion", conversion, CONVERSIONS)
        rates = to_matrix("rates", m)
        check_m(rates)
        arrays = Arrays(rates.values, q_from_m(rates.values, conversion))
        return cls(arrays, rates.ages, rates.years, conversion, name)

    @classmethod
    def from_q(cls, q: Labelled, *, name: str = "", conversion: Conversion = UNIFORM) -> "Table":
        """A table of one-year probabilities of death.

        Parameters
        ----------
        q : DataFrame or Series
            Ages down and years across; a Series by age makes a static table.
        name, conversion
            As in `from_counts`.

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> mx.Table.from_q(pd.Series({98: 0.3, 99: 0.4, 100: 1.0}))
        <Table: ages 98-100, static, rates>
        """
        conversion = choice("conversion", conversion, CONVERSIONS)
        rates = to_matrix("rates", q)
        check_q(rates)
        arrays = Arrays(m_from_q(rates.values, conversion), rates.values)
        return cls(arrays, rates.ages, rates.years, conversion, name)

    @property
    def ages(self) -> tuple[int, ...]:
        """The first age of each row."""
        return self.axis.starts

    @property
    def description(self) -> str:
        """In one line: whose mortality it is, and each adjustment, projection or forecast that made it."""
        return self.recipe.text or title_of(self)

    @property
    def has_consecutive_years(self) -> bool:
        """Whether no year is left out between the first and the last."""
        return not self.years or self.years[-1] - self.years[0] == len(self.years) - 1

    @property
    def m(self) -> pd.DataFrame:
        """Central death rates."""
        return frame_like(self, self.arrays.m)

    @property
    def q(self) -> pd.DataFrame:
        """Probabilities of death within a year. In a select table these are the ultimate rates."""
        return frame_like(self, self.arrays.q)

    @property
    def select_q(self) -> pd.DataFrame | None:
        """A select table's q[x]+t in its first year, with x down and t across from 0. None for any other table."""
        if self.selection is None:
            return None
        period = self.selection.period
        durations = np.arange(period)
        select_ages = np.arange(self.ages[0] - period + 1, self.ages[-1] + 1)
        ages = select_ages[:, None] + durations
        ultimate = np.pad(self.arrays.q[:, 0], period - 1, constant_values=np.nan)[ages - select_ages[0]]
        rates = self.selection.rates(ultimate, ages, durations)
        rows = pd.Index(select_ages, name="select age")
        return pd.DataFrame(rates, index=rows, columns=pd.Index(durations, name="duration")).dropna(how="all")

    @property
    def deaths(self) -> pd.DataFrame | None:
        """Deaths, or None for a table of rates alone."""
        return None if self.arrays.deaths is None else frame_like(self, self.arrays.deaths)

    @property
    def exposures(self) -> pd.DataFrame | None:
        """Central exposures in person-years, or None for a table of rates alone."""
        return None if self.arrays.exposures is None else frame_like(self, self.arrays.exposures)

    @cached_property
    def fingerprint(self) -> str:
        """SHA-256 of the ages, years and numbers: the same for the same data, wherever they came from."""
        digest = hashlib.sha256(repr((self.axis.labels, self.years, self.conversion)).encode())
        _, q, deaths, exposures = self.arrays
        figures = [q] if deaths is None else [deaths, exposures]
        if self.selection is not None:
            figures.append(self.selection.select_q)
        for array in figures:
            digest.update(np.nan_to_num(np.asarray(array), nan=-1.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def select(self, ages: Span | None = None, years: Span | None = None) -> "Table":
        """Part of the table.

        Parameters
        ----------
        ages : (first, last), optional
            Both inclusive. One age, a range, or text such as "65-99" will do too. By default, all.
        years : (first, last), optional
            Likewise.

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx
        >>> mx.sample(sex="male").select(ages=(65, 67), years=2012).ages
        (65, 66, 67)
        """
        rows = slice(None) if ages is None else self._rows(*span("ages", ages))
        columns = slice(None) if years is None else self._columns(*span("years", years))
        m, q, deaths, exposures = self.arrays
        arrays = Arrays(m[rows, columns], q[rows, columns])
        if deaths is not None and exposures is not None:
            arrays = arrays._replace(deaths=deaths[rows, columns], exposures=exposures[rows, columns])
        return replace(self, arrays=arrays, axis=self.axis.cut(rows), years=self.years[columns])

    def to_frame(self) -> pd.DataFrame:
        """The figures in long format, with a row for each year and age. The name, sex and conversion are not in it.

        Returns
        -------
        DataFrame
            `year`, `age`, and then `deaths` and `exposure` if the table has them, or else `q`. A static table has no
            `year`. An age group keeps its label, such as "1-4" or "110+".

        Examples
        --------
        >>> import mortxl as mx
        >>> list(mx.sample().to_frame())
        ['year', 'age', 'deaths', 'exposure']
        """
        if self.selection is not None:
            note("The frame has only this table's ultimate rates. Its select rates are in select_q.")
        _, q, deaths, exposures = self.arrays
        figures = {"q": q} if deaths is None or exposures is None else {"deaths": deaths, "exposure": exposures}
        frame = pd.DataFrame({name: values.T.flatten() for name, values in figures.items()})
        frame.insert(0, "age", pd.Series(self.axis.labels * q.shape[1]))
        if self.years:
            frame.insert(0, "year", np.repeat(self.years, len(self.ages)))
        return frame

    def plot(self, kind: Literal["rates", "trends", "improvements"] = "rates") -> "Figure":
        """Draw the table. It needs matplotlib.

        Parameters
        ----------
        kind : {"rates", "trends", "improvements"}
            q by age in up to five years; q by year at up to five ages; or a map of the yearly improvements.

        Returns
        -------
        matplotlib.figure.Figure
            Use its `savefig` or `show`. A notebook displays it.

        Examples
        --------
        >>> import mortxl as mx
        >>> figure = mx.sample().plot("improvements")
        """
        return plot_of(self, kind)

    def _rows(self, first: int, last: int) -> slice:
        starts = self.axis.starts
        ends = self.axis.ends.tolist()
        if first < starts[0] or last > ends[-1]:
            raise MortxlError(f"Ages {first}-{last} were asked for, but the table has {self.axis.extent}.")
        # The last age may name its group by either end, as in ages=(65, 95) for 65-69 ... 95-99.
        if first not in starts or (last not in ends and last not in starts):
            raise MortxlError(f"Ages {first}-{last} would split an age group. Choose ages where groups meet.")
        if last in ends:
            last_row = ends.index(last)
        else:
            last_row = starts.index(last)
            note(f"Age {last} is in the group {self.axis.labels[last_row]}, so the whole of that group is selected.")
        return slice(starts.index(first), last_row + 1)

    def _columns(self, first: int, last: int) -> slice:
        if not self.years:
            raise MortxlError("This is a static table: it has no years to select.")
        for year in (first, last):
            if year not in self.years:
                raise MortxlError(
                    f"Years {first}-{last} were asked for, but the table has no {year}: "
                    f"it covers {self.years[0]}-{self.years[-1]}."
                )
        return slice(self.years.index(first), self.years.index(last) + 1)

    def __repr__(self) -> str:
        years = f"years {self.years[0]}-{self.years[-1]}" if self.years else "static"
        holds = "rates" if self.arrays.deaths is None else "deaths and exposures"
        if self.selection is not None:
            holds += f", select for {counted(self.selection.period, 'year')}"
        parts = [self.name, self.sex, f"ages {self.axis.extent}", years, holds]
        return f"<Table: {', '.join(part for part in parts if part)}>"


def frame_like(table: Table, values: Floats) -> pd.DataFrame:
    """A copy of `values`, labelled with the table's ages and years."""
    columns = pd.Index(table.years or ["all years"], name="year")
    return pd.DataFrame(values, index=pd.Index(table.ages, name="age"), columns=columns, copy=True)


def rates_like(table: Table, q: Floats, axis: AgeAxis | None = None, years: tuple[int, ...] | None = None) -> Table:
    """Computed probabilities for the same population, on its own ages and years unless others are given."""
    return replace(
        table,
        arrays=Arrays(m_from_q(q, table.conversion), q),
        axis=table.axis if axis is None else axis,
        years=table.years if years is None else years,
    )


def with_open_rate(table: Table, m: Floats) -> Table:
    """The table with a new m in its open group, which is priced on m. Its q follows, unless it is printed as 1."""
    new_m = table.arrays.m.copy()
    new_q = table.arrays.q.copy()
    new_m[-1] = m
    new_q[-1] = np.where(new_q[-1] == 1, 1.0, q_from_m(m, table.conversion))
    return replace(table, arrays=Arrays(new_m, new_q))


def title_of(table: Table) -> str:
    """The population's name and sex, for headings."""
    name_gives_sex = table.sex in re.findall("[a-z]+", table.name.lower())
    parts = (table.name,) if name_gives_sex else (table.name, table.sex)
    return ", ".join(part for part in parts if part) or "Population"


def require_table(what: str, value: object) -> Table:
    """`value`, if it is a Table."""
    if not isinstance(value, Table):
        raise MortxlError(
            f"{what} must be a Table, not a {type(value).__name__}. Make one with mortxl.read, "
            "Table.from_counts or Table.from_q, or forecast one with fit.forecast."
        )
    return value
