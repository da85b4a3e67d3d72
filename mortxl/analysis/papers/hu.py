"""Hu (2014): five models at ages 65-89, chosen out of sample and used to price an annuity."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from mortxl.analysis.bounds import BOUNDS, HU_RATES, price_bounds
from mortxl.analysis.measures import half_bic, mape
from mortxl.analysis.papers.protocol import Exhibit, Figure, Study, years_within
from mortxl.base.arrays import Floats
from mortxl.models.fit import Fit
from mortxl.models.fitting import fit
from mortxl.pricing.prices import annuity
from mortxl.tables.rates import CONSTANT_FORCE, q_from_m
from mortxl.tables.table import Table

_MODELS = {
    "LC": "LC(method=poisson)",
    "RH": "RH(cohort_index=auto)",
    "CBD": "CBD(method=binomial)",
    "BMS": "BMS",
    "HU": "HU",
}
_BANDS = ((65, 89), (65, 69), (75, 79), (85, 89))
_THESIS_CHOICES = {
    ("GBR_NP", "female"): "BMS",
    ("GBR_NP", "male"): "RH",
    ("JPN", "female"): "BMS",
    ("JPN", "male"): "BMS",
    ("POL", "female"): "RH",
    ("POL", "male"): "BMS",
    ("TWN", "female"): "BMS",
    ("TWN", "male"): "HU",
}
_SIGNIFICANCE = 0.05
_AGE = 67
_TERM = 20
_PATHS = 5000


class _Merit(NamedTuple):
    """The criteria for choosing a model, in order of priority. Lower is better."""

    bands_failed_out_of_sample: int
    cohort_mape: float
    bands_failed_in_sample: int


def _figures(table: Table, country: str, as_published: bool) -> Iterator[Figure]:
    data = _on_constant_force(table.select((65, 89), years_within(table, 1947, 2009)))
    seen = data.select(years=(data.years[0], 1989))
    unseen = data.select(years=(1990, 2009))
    observed_cohort = _cohort_rates(unseen)
    fits = {}
    merits = {}
    for name, model in _MODELS.items():
        to_2009 = fit(data, model, index="auto")
        forecast = fit(seen, model, index="auto").forecast(len(unseen.years))
        in_sample = to_2009.table.m - to_2009.data.m
        out_of_sample = forecast.m - unseen.m
        cohort = _cohort_rates(forecast)

        yield Figure("BIC", name, "65-89", half_bic(to_2009))
        yield from _residual_figures("A", name, in_sample)
        yield from _residual_figures("B", name, out_of_sample)
        yield from _cohort_figures(name, cohort)

        fits[name] = to_2009
        cohort_mape = mape(cohort[np.newaxis], observed_cohort[np.newaxis])
        merits[name] = _Merit(_bands_failed(out_of_sample), cohort_mape, _bands_failed(in_sample))
    yield from _cohort_figures("Observed", observed_cohort)

    chosen = min(merits, key=lambda name: merits[name])
    for name in _MODELS:
        yield Figure("Chosen", name, "chosen", 1 if name == chosen else 0)
    if as_published:
        chosen = _THESIS_CHOICES.get((country, str(table.sex)), chosen)
    yield from _annuity_figures(fits[chosen], as_published)


def _on_constant_force(table: Table) -> Table:
    """Return the table with the same m, and with q = 1 - exp(-m), as for a constant force of mortality."""
    arrays = table.arrays._replace(q=q_from_m(table.arrays.m, CONSTANT_FORCE))
    return replace(table, arrays=arrays, conversion=CONSTANT_FORCE)


def _cohort_rates(table: Table) -> Floats:
    """m for those aged 67 in the table's first year, as they grow older."""
    return np.diagonal(table.m.loc[_AGE:].to_numpy())


def _cohort_figures(name: str, rates: Floats) -> Iterator[Figure]:
    for age, m in enumerate(rates, start=_AGE):
        yield Figure("C cohort", name, age, m)


def _residual_figures(scenario: str, name: str, residuals: pd.DataFrame) -> Iterator[Figure]:
    for first, last in _BANDS:
        band = f"{first}-{last}"
        values = residuals.loc[first:last].to_numpy()
        yield Figure(f"{scenario} residuals", name, band, 10_000 * np.nanmean(values))
        yield Figure(f"{scenario} p-values", name, band, _p_value(values))
        yield Figure(f"{scenario} absolute residuals", name, band, 10_000 * np.nanmean(np.abs(values)))


def _bands_failed(residuals: pd.DataFrame) -> int:
    p_values = [_p_value(residuals.loc[first:last].to_numpy()) for first, last in _BANDS]
    passed = [p_value for p_value in p_values if p_value > _SIGNIFICANCE]
    return len(p_values) - len(passed)


def _p_value(residuals: Floats) -> float:
    """Return the p-value of a two-sided t-test that the mean residual is zero."""
    values = residuals[~np.isnan(residuals)]
    count = len(values)
    t = abs(values.mean()) / values.std(ddof=1) * np.sqrt(count)
    return float(2 * stdtr(count - 1, -t))


def _annuity_figures(chosen: Fit, as_published: bool) -> Iterator[Figure]:
    paths = chosen.simulate(_TERM, _PATHS)
    prices = price_bounds(paths, _AGE, HU_RATES, term=_TERM)
    if as_published:
        for bound, level in BOUNDS.items():
            if level is not None:
                rates = paths.quantile(1 - level)  # high mortality makes a low price
                prices[bound] = [annuity(rates, _AGE, interest, _TERM) for interest in HU_RATES]
    for interest in HU_RATES:
        for bound in BOUNDS:
            yield Figure("Annuity", f"at {interest:.1%}", bound, prices[bound][interest])


def _scenario_exhibits(letter: str, caption: str) -> tuple[Exhibit, ...]:
    unit = "Mean x 10,000"
    return (
        Exhibit(f"{letter} residuals", f"{caption} Modelled less observed m.", unit, "0.0", relative=False),
        Exhibit(f"{letter} p-values", f"{caption} A t-test that the mean residual is zero.", "p-value", "0.000"),
        Exhibit(f"{letter} absolute residuals", caption, unit, "0.0", relative=False),
    )


STUDY = Study(
    "hu",
    "Hu (2014), five models at ages 65-89",
    "Annuities use the model that the thesis chose, and a bound is the price on the table of each rate's own bound, "
    "not a quantile of the price.",
    (
        Exhibit("BIC", "The log-likelihood less (K/2) ln N, to 2009. BMS fits fewer years.", "BIC", "#,##0"),
        *_scenario_exhibits("A", "In sample, to 2009."),
        *_scenario_exhibits("B", "Fitted to 1989, and tested on 1990-2009."),
        Exhibit("C cohort", "The cohort aged 67 in 1990, fitted to 1989.", "m", "0.0000", chart="line", item="Age"),
        Exhibit(
            "Chosen",
            "1 marks the model with most bands passing the t-test in B, then the least MAPE in C, then most in A.",
            "Chosen",
            "0",
            relative=False,
            chart="",
        ),
        Exhibit("Annuity", "Age 67 in 2010, 20 years, in arrears, on the chosen model.", "Price", item="Bound"),
    ),
    _figures,
)
