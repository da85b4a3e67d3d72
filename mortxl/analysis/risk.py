"""Capital for longevity risk: the standard formula's stress, and value at risk."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, overload

import numpy as np
import pandas as pd

from mortxl.analysis.measures import percent_above
from mortxl.analysis.priced_range import MAX_AGE_PRICED, horizon_for, require_fit_by_year
from mortxl.base.arguments import MAX_HORIZON, number
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note, note_serious
from mortxl.models.fit import Fit, before_covid
from mortxl.models.linking import linked
from mortxl.models.projection.simulation import DEFAULT_RISKS, Risk
from mortxl.tables.adjustments import adjust
from mortxl.tables.checks import COVID_YEARS, LAST_YEAR_BEFORE_COVID
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.table import Table

STRESS = 0.8
"""Solvency II's standard formula for longevity: mortality 20% lower at every age, for ever."""
MORTALITY_STRESS = 1.15
"""Solvency II's standard formula for mortality risk, where deaths cost money: mortality 15% higher."""
SOLVENCY_LEVEL = 0.995
DEFAULT_PATHS = 5000
DEFAULT_REFITS = 1000
_FEWEST_IN_TAIL = 4.999
"""A value at risk is called rough if fewer than five paths lie beyond it. The figure allows for rounding."""


@overload
def longevity_risk(
    fit: Fit,
    price: Callable[[Mortality], float | Floats],
    paths: int = ...,
    refits: int = ...,
    seed: int = ...,
    *,
    level: float = ...,
    horizon: int | None = ...,
    risks: str | Sequence[Risk] = ...,
    executor: Executor | None = ...,
) -> pd.DataFrame: ...


@overload
def longevity_risk(
    fit: Mapping[str, Fit],
    price: Callable[[Mapping[str, Mortality]], float | Floats],
    paths: int = ...,
    refits: int = ...,
    seed: int = ...,
    *,
    level: float = ...,
    horizon: int | None = ...,
    risks: str | Sequence[Risk] = ...,
    executor: Executor | None = ...,
) -> pd.DataFrame: ...


def longevity_risk(
    fit: Fit | Mapping[str, Fit],
    price: Callable[[Any], float | Floats],
    paths: int = DEFAULT_PATHS,
    refits: int = DEFAULT_REFITS,
    seed: int = 1,
    *,
    level: float = SOLVENCY_LEVEL,
    horizon: int | None = None,
    risks: str | Sequence[Risk] = DEFAULT_RISKS,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """A liability's best estimate, its Solvency II stress, and its run-off and one-year value at risk.

    Parameters
    ----------
    fit : Fit, or a dict of them
        A model fitted to several years, or one for each sex.
    price : function
        Values the liability on a Table or on Paths, as ``lambda table: mx.annuity(table, 65, 0.02)`` does. Given a
        dict of fits, it gets a dict of tables with the same keys.
    paths : int
        The simulated futures behind the run-off figure.
    refits : int
        The one-year figure refits the model to this many simulated next years. 0 leaves it out.
    seed : int
        The same seed gives the same simulations.
    level : float
        The quantile that is the value at risk, from 0.5 to 0.9999. By default Solvency II's 99.5%.
    horizon : int, optional
        The years that the tables cover, at ages up to 120. By default, enough for the youngest age fitted.
    risks : str or list
        Those of `Fit.simulate`, for the run-off figure.
    executor : concurrent.futures.Executor, optional
        Runs the refits side by side. The results are the same without it.

    Returns
    -------
    DataFrame
        The rows are 'best estimate', 'stress', 'run-off VaR' and 'one-year VaR'. Each has its `value`, the `capital`
        by which that exceeds the best estimate, and that excess in `percent`. The stress is q 20% lower, or with a
        note 15% higher if that costs more, as it does for a death benefit.

    Examples
    --------
    >>> import mortxl as mx
    >>> fit = mx.fit(mx.sample(sex="male").select(ages=(60, 95), years=(1983, 2012)), "CBD")
    >>> risk = mx.longevity_risk(fit, lambda table: mx.annuity(table, 65, 0.02), paths=1000, refits=0)
    >>> risk["value"].round(1).to_dict()
    {'best estimate': 14.5, 'stress': 15.7, 'run-off VaR': 15.9}
    """
    given = fit if isinstance(fit, Mapping) else {"": fit}
    fits = {name: require_fit_by_year(each) for name, each in given.items()}
    if horizon is None:
        horizon = horizon_for(*(each.data.ages[0] for each in fits.values()))

    def price_on(tables: Mapping[str, Mortality]) -> Floats:
        return np.atleast_1d(price(tables if isinstance(fit, Mapping) else tables[""]))

    return capital_for(TrendRisk(fits, price_on, horizon, paths, refits, seed, read_level(level), risks, executor))


def capital_for(trend: "TrendRisk") -> pd.DataFrame:
    """Calculate the table that `longevity_risk` returns: the best estimate, the stress and the values at risk."""
    forecasts = trend.forecasts()

    def price_at(multiplier: float) -> float:
        return float(trend.price_on({name: adjust(table, multiplier) for name, table in forecasts.items()})[0])

    values = {"best estimate": float(trend.price_on(forecasts)[0]), "stress": worse_stress(price_at)}
    values["run-off VaR"] = trend.quantile("run-off VaR", trend.run_off_prices)
    if trend.refits:
        values["one-year VaR"] = trend.one_year_var(values["best estimate"])
    return capital_table(values)


def read_level(level: float) -> float:
    """Check the confidence level of a value at risk, and return it."""
    return number("level", level, 0.5, 0.9999)


@dataclass(frozen=True)
class TrendRisk:
    """How a liability is priced on some models' tables or paths, and how those are simulated."""

    fits: Mapping[str, Fit]
    price_on: Callable[[Mapping[str, Mortality]], Floats]
    horizon: int
    paths: int = DEFAULT_PATHS
    refits: int = DEFAULT_REFITS
    seed: int = 1
    level: float = SOLVENCY_LEVEL
    risks: str | Sequence[Risk] = DEFAULT_RISKS
    executor: Executor | None = None

    def forecasts(self) -> dict[str, Table]:
        """Each model's central forecast."""
        return {name: fit.forecast(self.horizon, MAX_AGE_PRICED) for name, fit in self.fits.items()}

    @cached_property
    def run_off_paths(self) -> dict[str, Paths]:
        """Each model's simulated futures."""
        return {
            name: fit.simulate(
                self.horizon, self.paths, self.seed, MAX_AGE_PRICED, risks=self.risks, executor=self.executor
            )
            for name, fit in self._linked_fits.items()
        }

    @cached_property
    def run_off_prices(self) -> Floats:
        """The price on each of the simulated run-off paths."""
        return self.price_on(self.run_off_paths)

    def one_year_var(self, best_estimate: float) -> float:
        """Return the one-year value at risk. If the data end in Covid, a note compares it with the pre-Covid one."""
        value = self.quantile("one-year VaR", self._one_year_prices())
        if any(before_covid(fit) for fit in self.fits.values()):
            self._note_risk_before_covid(percent_above(value, best_estimate))
        return value

    def quantile(self, measure: str, prices: Floats) -> float:
        """Return the upper quantile of the prices, since high prices are adverse for annuities and insurances alike."""
        if len(prices) * (1 - self.level) < _FEWEST_IN_TAIL:
            note(
                f"The {measure} rests on fewer than five of its {len(prices):,} paths, so it is rough. Use more paths."
            )
        return float(np.quantile(prices, self.level))

    @cached_property
    def _linked_fits(self) -> dict[str, Fit]:
        return linked(self.fits)

    def _one_year_prices(self) -> Floats:
        simulated = {
            name: fit.simulate_one_year(self.horizon, self.refits, self.seed, MAX_AGE_PRICED, executor=self.executor)
            for name, fit in self._linked_fits.items()
        }
        return self.price_on(simulated)

    def _note_risk_before_covid(self, percent: float) -> None:
        earlier_fits = {name: before_covid(fit) or fit for name, fit in self.fits.items()}
        earlier = replace(self, fits=earlier_fits, horizon=min(self.horizon + len(COVID_YEARS), MAX_HORIZON))
        try:
            with collect_notes():  # they repeat those of the figures asked for
                best_estimate = float(self.price_on(earlier.forecasts())[0])
                value = self.quantile("one-year VaR", earlier._one_year_prices())
        except MortxlError:  # the liability cannot be priced on those years' tables
            return
        note_serious(
            f"The one-year VaR is {percent:.1f}% above the best estimate, on data that end in the Covid years. "
            f"On the years up to {LAST_YEAR_BEFORE_COVID} it is {percent_above(value, best_estimate):.1f}%.",
            "covid-in-one-year-risk",
        )


def worse_stress(price_at: Callable[[float], float]) -> float:
    """The price under whichever of the two stresses costs more."""
    with_longer_lives = price_at(STRESS)
    with_more_deaths = price_at(MORTALITY_STRESS)
    if with_more_deaths <= with_longer_lives or np.isclose(with_more_deaths, with_longer_lives, rtol=1e-12, atol=0):
        return with_longer_lives
    note("This liability rises when more people die, so its stress is mortality 15% higher, and not 20% lower.")
    return with_more_deaths


def capital_table(values: dict[str, float]) -> pd.DataFrame:
    """Each measure's value, and its excess over the best estimate."""
    best_estimate = values["best estimate"]
    rows = [(value, value - best_estimate, percent_above(value, best_estimate)) for value in values.values()]
    return pd.DataFrame(rows, index=pd.Index(list(values), name="measure"), columns=["value", "capital", "percent"])
