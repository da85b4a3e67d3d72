"""Two questions of an experience: whether its last year is complete, and whether one multiplier fits all ages."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy
from scipy.stats import chi2, nbinom

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.experience_study.cells import StudyCells
from mortxl.experience_study.laws import Maximum, maximise_poisson
from mortxl.experience_study.observed import Observed
from mortxl.tables.checks import COVID_YEARS

SIGNIFICANT = 0.05
_CHANCE_OF_FALSE_ALARM = 0.01
_YEAR_TO_YEAR = 0.025
"""The standard deviation of a year's deaths about their trend, through winters and epidemics."""
_USUAL_TREND = -0.01
_SPREAD_OF_TRENDS = 0.015
_FEWEST_EARLIER_DEATHS = 10
_FEWEST_EXPECTED_IN_A_BAND = 10
_MOST_BANDS = 8


class LastYear(NamedTuple):
    """The deaths in a study's last year, against those that the earlier years suggest."""

    year: int
    actual: float
    expected: float
    is_short: bool

    @property
    def text(self) -> str:
        """The comparison in words, with advice if the year looks under-reported."""
        text = f"{self.year} has {self.actual:,.0f} deaths, and the earlier years suggest {self.expected:,.0f}."
        if self.is_short:
            text += (
                f" That year looks under-reported by {1 - self.actual / self.expected:.0%}, so end the study earlier."
            )
        return text


def last_year_of(observed: Observed) -> LastYear | None:
    """Compare the last year's deaths with those that earlier years suggest, or return None if there are too few. The
    earlier years give a Gompertz curve, a level for each sex and a trend.
    """
    cells = StudyCells(observed)
    labels = cells.labels
    deaths = cells.figures["actual"].to_numpy()
    exposures = cells.figures["exposure"].to_numpy()
    last = int(labels["year"].max())
    is_last = (labels["year"] == last).to_numpy()
    is_earlier = ~is_last & ~labels["year"].isin(COVID_YEARS).to_numpy()
    if deaths[is_earlier].sum() < deaths[~is_last].sum() / 3:  # too few are clear of Covid
        is_earlier = ~is_last
    if deaths[is_earlier].sum() < _FEWEST_EARLIER_DEATHS:
        return None

    decades = (labels["age"].to_numpy() - np.average(labels["age"], weights=deaths)) / 10
    terms = [np.ones(len(labels)), decades]
    if labels["sex"][is_earlier & (deaths > 0)].nunique() > 1:
        terms.append((labels["sex"] == "male").to_numpy(dtype=float))
    design = np.column_stack(terms)
    try:
        curve = _poisson_regression(design[is_earlier], deaths[is_earlier], exposures[is_earlier])
    except MortxlError:
        return None
    on_curve = exposures * np.exp(design @ curve.estimates)
    by_year = pd.DataFrame({"actual": deaths, "expected": on_curve})[is_earlier].groupby(labels["year"]).sum()
    log_level, variance = _trend_at(last, by_year)
    expected = float(on_curve[is_last].sum() * np.exp(log_level))
    actual = float(deaths[is_last].sum())
    # Poisson deaths, around a mean that is itself uncertain.
    shape = 1 / (variance + _YEAR_TO_YEAR**2)
    chance = nbinom.cdf(actual, shape, shape / (shape + expected))
    return LastYear(last, actual, expected, bool(chance < _CHANCE_OF_FALSE_ALARM))


def _trend_at(year: int, by_year: pd.DataFrame) -> tuple[float, float]:
    """ln(actual / expected) carried to `year`, and its variance. With few deaths the trend is near the usual one."""
    ratios = (by_year["actual"] / by_year["expected"]).to_numpy()
    weights = 1 / (1 / by_year["expected"].to_numpy() + _YEAR_TO_YEAR**2)
    design = np.column_stack([np.ones(len(by_year)), by_year.index.to_numpy() - year])
    prior = np.diag([0, 1 / _SPREAD_OF_TRENDS**2])
    covariance = np.linalg.inv(design.T @ (weights[:, None] * design) + prior)
    level, _ = covariance @ (design.T @ (weights * (ratios - 1)) + prior @ [0, _USUAL_TREND])
    return float(np.log(max(1 + level, 0.01))), float(covariance[0, 0])


def _poisson_regression(design: Floats, deaths: Floats, expected: Floats) -> Maximum:
    start = np.zeros(design.shape[1])
    start[0] = np.log(deaths.sum() / expected.sum())
    return maximise_poisson(deaths @ design, design, expected, start)


class AgeShape(NamedTuple):
    """Actual over expected as `level` x exp(`slope` x decades from the `pivot` age), and two tests of no shape."""

    pivot: float
    level: float
    slope: float
    p_slope: float
    p_bands: float

    def ratio_at(self, ages: Floats) -> Floats:
        """Return actual over expected at these ages, on the fitted line."""
        return self.level * np.exp(self.slope * (ages - self.pivot) / 10)

    @property
    def is_flat(self) -> bool:
        """Whether one multiplier fits, by both tests together."""
        return not np.fmin(self.p_slope, self.p_bands) < SIGNIFICANT / 2


def shape_of(by_age: pd.DataFrame, amounts: bool) -> AgeShape:
    """Test one sex's ratios for a shape by age, by likelihood ratio. Amounts count as an equivalent number of lives."""
    by_age = by_age[by_age["expected_amount" if amounts else "expected"] > 0]
    ages = by_age.index.to_numpy(dtype=float)
    deaths = by_age["actual"].to_numpy()
    expected = by_age["expected"].to_numpy()
    if amounts:
        per_death = by_age["expected_squared"].sum() / by_age["expected_amount"].sum()
        deaths = by_age["actual_amount"].to_numpy() / per_death
        expected = by_age["expected_amount"].to_numpy() / per_death
    pivot = float(np.average(ages, weights=expected))
    ratio = deaths.sum() / expected.sum()
    if np.count_nonzero(deaths) < 3:
        return AgeShape(pivot, ratio, 0.0, np.nan, np.nan)
    design = np.column_stack([np.ones(len(ages)), (ages - pivot) / 10])
    try:
        level, slope = _poisson_regression(design, deaths, expected).estimates
    except MortxlError:  # the deaths do not determine a slope
        return AgeShape(pivot, ratio, 0.0, np.nan, np.nan)
    on_line = expected * np.exp(design @ [level, slope])
    p_slope = chi2.sf(2 * xlogy(deaths, on_line / (ratio * expected)).sum(), 1)
    return AgeShape(pivot, float(np.exp(level)), float(slope), float(p_slope), _p_of_bands(deaths, ratio * expected))


def _p_of_bands(deaths: Floats, fitted: Floats) -> float:
    """Return the p-value of one multiplier against one for each of some age bands with similar expected deaths."""
    count = int(min(fitted.sum() // _FEWEST_EXPECTED_IN_A_BAND, _MOST_BANDS))
    bands = pd.factorize(((np.cumsum(fitted) - fitted / 2) / fitted.sum() * count).astype(int))[0]
    if bands.max() < 2:
        return np.nan
    in_bands = np.bincount(bands, deaths)
    return float(chi2.sf(2 * xlogy(in_bands, in_bands / np.bincount(bands, fitted)).sum(), bands.max()))
