"""Whether the best model's lead in a backtest is more than chance could give."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mortxl.base.arrays import Floats

LEVEL = 0.9
_SAME = 1e-9
"""Errors that differ by less, in points of MAPE, are the same."""


def leads_over(
    windows: pd.DataFrame, ranking: pd.DataFrame, train: int, test: int, expanding: bool = False
) -> pd.DataFrame:
    """For each ranked model: how far its forecast MAPE is `behind` the best's, that gap's interval, and a verdict.

    Populations share their good and bad years, so their windows of one start count as one.
    """
    ranked = ranking["forecast_mape"].dropna().index
    errors = windows.pivot(index=["population", "train_start"], columns="model", values="forecast_mape")[ranked]
    errors = errors.dropna(how="all")  # as in the ranking, a window in which every model failed does not count
    # As in the ranking, each population counts the same, however many windows it has.
    weights = 1 / errors.groupby("population").transform("size")
    weight_of_start = weights.groupby("train_start").sum()
    by_start = errors.mul(weights, axis=0).groupby("train_start").sum().div(weight_of_start, axis=0)
    shares = (weight_of_start / weight_of_start.sum()).to_numpy()
    starts = by_start.index.to_numpy()
    in_training = _nested_overlap(starts - starts[0] + train) if expanding else _overlap(starts, train)
    overlap = (in_training + _overlap(starts, test)) / 2

    rows = []
    for model in ranked:
        gaps = (by_start[model] - by_start[ranked[0]]).to_numpy()
        behind = float(shares @ gaps)
        margin = 0.0 if model == ranked[0] else _margin(gaps, shares, overlap)
        rows.append((behind, behind - margin, behind + margin, bool(behind - margin > _SAME)))
    return pd.DataFrame(rows, index=ranked, columns=["behind", "low", "high", "worse"])


def _overlap(starts: Floats, years: int) -> Floats:
    """The share of a run of so many years that each two windows have in common."""
    return np.maximum(1 - np.abs(starts[:, None] - starts) / years, 0)


def _nested_overlap(lengths: Floats) -> Floats:
    """For runs of years that start together, the share of the longer of each two that the shorter has too."""
    return np.minimum.outer(lengths, lengths) / np.maximum.outer(lengths, lengths)


def _margin(gaps: Floats, shares: Floats, overlap: Floats) -> float:
    """Half the width of Student's interval for the mean gap, if windows are correlated as much as they overlap.

    Correlated gaps both scatter less and average out less. The degrees of freedom are Satterthwaite's.
    """
    count = len(gaps)
    if count < 2:
        return np.nan
    about_mean = (np.eye(count) - 1 / count) @ overlap
    variance_of_one = ((gaps - gaps.mean()) ** 2).sum() / np.trace(about_mean)
    variance_of_mean = variance_of_one * (shares @ overlap @ shares)
    freedom = np.trace(about_mean) ** 2 / np.trace(about_mean @ about_mean)
    return float(stdtrit(freedom, (1 + LEVEL) / 2) * np.sqrt(variance_of_mean))
