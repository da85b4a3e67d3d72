"""Bounds on a price or a life expectancy, from simulated paths."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from mortxl.base.arguments import checked_keywords, several, yearly_rate
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.pricing.interest import Interest, SegmentRates, is_curve
from mortxl.pricing.life_tables import life_expectancy
from mortxl.pricing.prices import value_of
from mortxl.pricing.terms import Direction, Kind, Timing, terms_among
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.rates import Conversion

BOUNDS = {"95% lower": 0.025, "70% lower": 0.15, "best estimate": None, "70% upper": 0.85, "95% upper": 0.975}
"""Each bound's quantile. The best estimate is not one: it is the value on the central forecast."""
HU_RATES = (0.005, 0.015, 0.025)


@checked_keywords
def price_bounds(
    paths: Paths,
    age: float,
    interests: Interest | Iterable[float | str] = HU_RATES,
    *,
    kind: Kind = "annuity",
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int = 1,
    escalation: float | str = 0,
    guarantee: float = 0,
    increase: float = 0,
    year: int | None = None,
    basis: Direction = "cohort",
    limit_age: int | None = None,
    fractional: Conversion = "uniform",
    spouse: Mortality | None = None,
    spouse_age: float | None = None,
    survivor: float | str | None = None,
) -> pd.DataFrame:
    """Hu's (2014) table: a price's best estimate and its 70% and 95% bounds, at each rate of interest or on a curve.

    Parameters
    ----------
    paths : Paths
        Simulated mortality, from `Fit.simulate`.
    age : float
        The life's exact age at the start of `year`.
    interests : float, str, list, Series or dict
        One or several yearly effective rates (0.02 or '2%'). A Series or dict is one curve of spot rates by term.
    year : int, optional
        The contract starts with this year. By default it is the first year simulated.
    kind : {'annuity', 'death', 'endowment', 'pure endowment'}
        An annuity of 1 a year, or one of the kinds of `insurance` for 1.
    term, deferral, timing, frequency, escalation, guarantee, increase, basis, limit_age, fractional
        The contract's payments, and how the life is followed through the table, as in `annuity`.
    spouse, spouse_age, survivor
        A second life, as in `annuity`.

    Returns
    -------
    DataFrame
        A row for each rate, or one called 'curve' or 'segment rates'. A bound is a quantile of the prices on the
        paths, and the `best estimate` is the price on their central forecast.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(60, 95), years=(1983, 2012))
    >>> paths = mx.fit(data, "LC").simulate(20, paths=1000)
    >>> mx.price_bounds(paths, 67, [0.015], term=20).loc[0.015].round(1).to_dict()
    {'95% lower': 12.5, '70% lower': 12.6, 'best estimate': 12.8, '70% upper': 13.0, '95% upper': 13.2}
    """
    if not isinstance(paths, Paths):
        raise MortxlError("Bounds need simulated paths. Make them with fit.simulate.")
    terms = terms_among(locals())
    central_terms = terms.copy()
    if isinstance(spouse, Paths):
        central_terms["spouse"] = spouse.central

    def bounds_at(interest: Interest) -> dict[str, float]:
        prices = value_of(paths, age, interest, **terms)
        best_estimate = value_of(paths.central, age, interest, **central_terms)
        return _bounds_of(prices, best_estimate)

    if is_curve(interests) or isinstance(interests, SegmentRates):
        return _by_interest({_label_of(interests): bounds_at(interests)})
    return _by_interest({_label_of(rate): bounds_at(rate) for rate in several(interests)})


def bounds_from_prices(interest: Interest, prices: Floats, best_estimate: float) -> pd.DataFrame:
    """The table of `price_bounds`, if the price on each path is already known."""
    return _by_interest({_label_of(interest): _bounds_of(prices, best_estimate)})


def _label_of(interest: Interest) -> str | float:
    if isinstance(interest, SegmentRates):
        return "segment rates"
    if is_curve(interest):
        return "curve"
    return yearly_rate("interest", interest)


def _by_interest(rows: dict[str | float, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows.values(), index=pd.Index(list(rows), name="interest"), columns=list(BOUNDS))


def expectancy_bounds(paths: Paths, ages: Sequence[float], year: int | None = None) -> pd.DataFrame:
    """Return the best estimate of cohort life expectancy, and its 70% and 95% bounds, by age."""
    rows = {}
    for age in ages:
        expectancies = life_expectancy(paths, age, year)
        best_estimate = life_expectancy(paths.central, age, year)
        rows[age] = _bounds_of(expectancies, best_estimate)
    return pd.DataFrame(rows.values(), index=pd.Index(list(rows), name="age"), columns=list(BOUNDS))


def _bounds_of(on_paths: float | Floats, best_estimate: float | Floats) -> dict[str, float]:
    return {
        name: float(best_estimate if level is None else np.quantile(on_paths, level)) for name, level in BOUNDS.items()
    }
