"""Improvement scales: the yearly fall in mortality, by age and perhaps by year."""

from dataclasses import dataclass

import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.tables.ages import AgeAxis
from mortxl.tables.frames import Labelled, to_matrix
from mortxl.tables.recipe import Convergence

# No published scale comes near this, and nearly every scale written in percent passes it.
_LARGEST = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Scale:
    """Improvement rates: q(x, t) = q(x, t-1) * (1 - rate(x, t)). Immutable.

    A negative rate is a worsening, and NaN a missing cell. A one-dimensional scale has no years and one
    column, which serves every year. Make one with `from_rates` or `mortxl.read_scale`.

    Attributes
    ----------
    years : tuple of int
        The calendar year of each column.
    name, sex : str
        What it is called and whom it is for, where that is known.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> mx.Scale.from_rates(pd.Series({65: 0.015, 66: 0.014}), name="AA")
    <Scale: AA, ages 65-66, all years>
    """

    values: Floats
    axis: AgeAxis
    years: tuple[int, ...]
    name: str = ""
    sources: tuple[str, ...] = ()
    """The files that it was read from, which no output may overwrite."""
    sex: str | None = None
    convergence: Convergence | None = None

    def __post_init__(self) -> None:
        self.values.flags.writeable = False

    @classmethod
    def from_rates(cls, rates: Labelled, *, name: str = "") -> "Scale":
        """A scale of yearly improvements in q, where 0.01 is 1% a year.

        Parameters
        ----------
        rates : Series or DataFrame
            By age, or with ages down and years across.
        name : str
            What it is called, for headings.

        Returns
        -------
        Scale

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> mx.Scale.from_rates(pd.DataFrame({2021: [0.02], 2022: [0.01]}, index=[65])).years
        (2021, 2022)
        """
        matrix = to_matrix("improvement rates", rates, signed=True)
        large = abs(matrix.values) >= _LARGEST
        if large.any():
            raise MortxlError(
                f"The improvement rate is {matrix.values[large][0]:g} at {matrix.place(large)}, which is too large "
                "for one year. If these are percentages, divide them by 100."
            )
        return cls(matrix.values, matrix.ages, matrix.years, name)

    @property
    def rates(self) -> pd.DataFrame:
        """The rates, with ages down and years across."""
        ages = pd.Index(self.axis.starts, name="age")
        years = pd.Index(self.years or ["all years"], name="year")
        return pd.DataFrame(self.values, index=ages, columns=years, copy=True)

    def __repr__(self) -> str:
        years = f"years {self.years[0]}-{self.years[-1]}" if self.years else "all years"
        return f"<Scale: {', '.join(part for part in (self.name, f'ages {self.axis.extent}', years) if part)}>"
