"""Actual over expected deaths, with its interval and its credibility (Atkinson, 2019)."""

import numpy as np
import pandas as pd
from scipy.stats import chi2

from mortxl.base.arrays import Floats

FULL_CREDIBILITY = 1082
"""The deaths that put a ratio within 5% of the truth, nine times in ten."""


def ratios(sums: pd.DataFrame, level: float, full_credibility: float, *, binomial: bool) -> pd.DataFrame:
    """From each group's `exposure`, `actual` and `expected`; and any of those by `_amount`, and `expected_squared`."""
    actual = sums["actual"]
    expected = sums["expected"].replace(0, np.nan)
    fewest, most = _poisson_interval(actual, level)
    deaths_needed = full_credibility * (1 - actual / sums["exposure"] if binomial else 1)
    columns = {
        "exposure": sums["exposure"],
        "actual": actual,
        "expected": sums["expected"],
        "ratio": actual / expected,
        "lower": fewest / expected,
        "upper": most / expected,
        "credibility": _credibility(actual, deaths_needed),
    }
    if "actual_amount" in sums:
        columns |= _by_amounts(sums, level, full_credibility, binomial)
    return pd.DataFrame(columns)


def _by_amounts(sums: pd.DataFrame, level: float, full_credibility: float, binomial: bool) -> dict[str, pd.Series]:
    expected = sums["expected_amount"].replace(0, np.nan)
    ratio = sums["actual_amount"] / expected
    variance_per_ratio = sums["expected_squared"] / expected**2
    # As so many deaths of equal pensions, whose count would vary as much.
    fewest, most = _poisson_interval(ratio / variance_per_ratio, level)
    if binomial:
        surviving = 1 - sums["actual_amount"] / sums["exposure_amount"]
        amount_needed = full_credibility * surviving * sums["expected_squared"] / expected
        credibility = _credibility(sums["actual_amount"], amount_needed)
    else:
        dispersion = sums["expected"] * variance_per_ratio
        credibility = _credibility(sums["actual"], full_credibility * dispersion)
    return {
        "exposure_amount": sums["exposure_amount"],
        "actual_amount": sums["actual_amount"],
        "expected_amount": sums["expected_amount"],
        "ratio_amount": ratio,
        "lower_amount": fewest * variance_per_ratio,
        "upper_amount": most * variance_per_ratio,
        "credibility_amount": credibility,
        "standard_error_amount": np.sqrt(ratio * variance_per_ratio),
    }


def _poisson_interval(count: pd.Series, level: float) -> tuple[Floats, Floats]:
    """Garwood's (1936) exact interval for the mean of a count."""
    tail = (1 - level) / 2
    return np.nan_to_num(chi2.ppf(tail, 2 * count)) / 2, chi2.ppf(1 - tail, 2 * count + 2) / 2


def _credibility(actual: pd.Series, needed: pd.Series | float) -> pd.Series:
    """By limited fluctuation."""
    return ((actual / needed).abs() ** 0.5).clip(upper=1)
