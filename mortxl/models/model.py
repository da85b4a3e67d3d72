"""What every model is (a specification), and what fitting one gives (an estimate)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.models.estimation.cohorts import Cohorts
from mortxl.models.estimation.links import LOGIT_FORCE
from mortxl.models.estimation.observations import Observations
from mortxl.models.laws.age_curves import AgeCurve
from mortxl.models.options import Configured, Pairs, index_option, one_of, option, read_pairs
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import MIN_YEARS
from mortxl.models.projection.tail import YearlyCurve, tail_start, with_tail
from mortxl.tables.paths import Surface
from mortxl.tables.recipe import Convergence

Parameters = dict[str, pd.Series | float]
LOGISTIC_TAIL = AgeCurve(LOGIT_FORCE)


@dataclass(frozen=True, kw_only=True, eq=False)
class Estimate(ABC):
    """A model's parameters on some observations, able to give rates for its years or for the future."""

    data: Observations
    n_params: float
    converged: bool = True
    binomial: bool = False
    weights: Floats | None = None
    """The cells' weights in the likelihood, where they are not simply those of the data."""
    transition_age: int | None = None
    remarks: tuple[str, ...] = ()
    """What the model chose and why: for the fit's notes, but no cause for a warning."""
    cautions: tuple[str, ...] = ()
    """Notes that fitting it together with others may change, and so are made only once it is final."""
    tail: AgeCurve = field(default=LOGISTIC_TAIL)
    """The curve that continues the rates past the last age: the model's own, if it has one."""
    convergence: Convergence | None = None
    """The record of convergence, if the forecast has a long-term rate."""
    assumptions: str = ""
    """What its forecast assumes that the data did not decide, for the forecast's description."""
    about_paths: str = ""
    """The note to give to anyone who simulates from this estimate."""

    @abstractmethod
    def rates(self, future: Future | None) -> Surface:
        """q at the data's ages: in the data's years if `future` is None, else in the years after them."""

    @abstractmethod
    def parameters(self) -> Parameters:
        """Series by age, year or cohort, and single numbers."""

    def surface(self, future: Future | None, x: Floats) -> Surface:
        """`rates`, at ages `x` that begin with the data's and may go on past them."""
        inside = self.rates(future)
        if len(x) == len(self.data.x):
            return inside
        tail = YearlyCurve(self.tail, self.data, tail_start(self.data, self.tail))
        return with_tail(inside, inside, tail, x, future)

    def grid(self, future: Future | None = None, x: Floats | None = None) -> Floats:
        """The central q, ages by years."""
        if x is None:
            x = self.data.x
        years = self.data.m.shape[1] if future is None else future.horizon
        rows = np.arange(len(x))[:, None]
        (central,) = self.surface(future, x)(rows, np.arange(years))
        return central


@dataclass(frozen=True, kw_only=True)
class Model(Configured, ABC):
    """A model and its options. The class's docstring says when to use it."""

    source: ClassVar[str]
    min_ages: ClassVar[int] = 2
    min_years: ClassVar[int] = MIN_YEARS
    by_age: ClassVar[bool] = True
    """Whether it has parameters for each age, as against a formula in age."""
    borrows: ClassVar[Literal["never", "if given", "always"]] = "never"
    """Whether it uses a reference. One that always does ties the shocks of several populations together itself."""

    weights: Pairs = option(
        (), partial(read_pairs, low=0, high=1), "Weights of years, from 0 to 1, such as `{2020-2021:0}`"
    )
    jump_off: str = one_of("fitted", "observed", meaning="Which rates of the last year a forecast starts from")

    @property
    @abstractmethod
    def formula(self) -> str:
        """The model in symbols."""

    @property
    def takes_zeros(self) -> bool:
        """Whether the model smooths across ages well enough to accept an age with no deaths or no exposure."""
        return False

    @property
    def fitted_first(self) -> "Model":
        """The part that meets the data, and so decides which data are needed: itself, unless it has a base."""
        return self

    @abstractmethod
    def estimate(self, data: Observations) -> Estimate:
        """Fit the model."""

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        """Fit data that differ a little from those of `earlier`, which may serve as a start."""
        return self.estimate(data)

    @property
    def updates(self) -> bool:
        """Whether `updated` can stand for a refit to each of many next years."""
        return False

    def updated(self, expected: Estimate, next_m: Floats) -> Estimate:
        """An estimate with a path for each row of `next_m`: the forecast if those rates ended `expected`'s data."""
        raise NotImplementedError

    def together(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """Several populations' estimates, with whatever ties their forecasts to each other."""
        return list(estimates)


@dataclass(frozen=True, kw_only=True)
class IndexModel(Model):
    """A model whose forecast follows period indices."""

    index: str = index_option("rwd", "auto", meaning="How period indices are projected")


def age_series(data: Observations, values: Floats) -> pd.Series:
    """A parameter for each age."""
    return pd.Series(values, index=pd.Index(data.axis.starts, name="age"))


def year_series(data: Observations, values: Floats) -> pd.Series | float:
    """A parameter for each year; one number if the table is static."""
    if not data.years:
        return float(values[0])
    return pd.Series(values, index=pd.Index(data.years, name="year"))


def cohort_series(data: Observations, values: Floats) -> pd.Series:
    """A parameter for each cohort, from the oldest."""
    return pd.Series(values, index=pd.Index(Cohorts.of(data).birth_years(len(values)), name="cohort"))


def numbered(letter: str, rows: Sequence[object] | Floats) -> list[str]:
    """['k'] for one row, ['k1', 'k2'] for two."""
    return [letter] if len(rows) == 1 else [f"{letter}{i + 1}" for i in range(len(rows))]
