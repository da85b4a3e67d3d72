"""Whether the best model's lead in a backtest is real."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mortxl.base.arrays import Floats

LEVEL = 0.9
DIFFERENCES = ["behind", "low", "high", "worse"]
"""The columns of `Backtest.leads`."""
RATIOS = ["ratio", "ratio_low", "ratio_high", "windows_lost", "lost_latest", "worse"]
"""The columns of `Backtest.ratios`."""
_SAME = 1e-9
"""Errors within this many percentage points are treated as equal, and an error below it as mere rounding."""


def leads_over(
    windows: pd.DataFrame,
    ranking: pd.DataFrame,
    train: int,
    test: int,
    expanding: bool = False,
    measure: str = "forecast_mape",
) -> pd.DataFrame:
    """Each ranked model's `measure` against the best's, as a difference and as a ratio, and a verdict.

    The verdict is on the ratio. The differences of a model that gets steadily worse are so scattered that their
    interval reaches zero, however far behind it is. A model that did better in the latest window is not called worse.

    Populations share their good and bad years, so their windows of one start count as one. If `windows` has the
    column `years_seen`, that takes the place of `test`.
    """
    ranked = ranking[measure].dropna().index
    errors = windows.pivot(index=["population", "train_start"], columns="model", values=measure)[ranked]
    errors = errors.dropna(how="all")  # as in the ranking, a window in which every model failed does not count
    # As in the ranking, each population counts the same, however many windows it has.
    weights = 1 / errors.groupby("population").transform("size")
    weight_of_start = weights.groupby("train_start").sum()
    by_start = errors.mul(weights, axis=0).groupby("train_start").sum().div(weight_of_start, axis=0)
    shares = (weight_of_start / weight_of_start.sum()).to_numpy()
    starts = by_start.index.to_numpy()

    if "years_seen" in windows:
        years_tested = windows.groupby("train_start")["years_seen"].mean()[starts].to_numpy()
    else:
        years_tested = np.full(len(starts), test)
    in_test = _overlap(starts, years_tested)
    in_latest_training = _overlap(starts, np.full(len(starts), train))
    in_all_training = _nested_overlap(starts - starts[0] + train) if expanding else in_latest_training

    rows = []
    for model in ranked:
        own, best = by_start[model].to_numpy(), by_start[ranked[0]].to_numpy()
        gaps = own - best
        log_ratios = np.log(np.maximum(own, _SAME) / np.maximum(best, _SAME))
        behind = float(shares @ gaps)
        log_ratio = float(shares @ log_ratios)
        margin = log_margin = 0.0
        if model != ranked[0]:
            margin = _margin(gaps, shares, (in_all_training + in_test) / 2)
            log_margin = _margin(log_ratios, shares, (in_latest_training + in_test) / 2)
        lost = gaps > _SAME
        rows.append(
            {
                "behind": behind,
                "low": behind - margin,
                "high": behind + margin,
                "ratio": np.exp(log_ratio),
                "ratio_low": np.exp(log_ratio - log_margin),
                "ratio_high": np.exp(log_ratio + log_margin),
                "windows_lost": int(lost.sum()),
                "lost_latest": bool(lost[-1]),
                "worse": bool(log_ratio - log_margin > _SAME and lost[-1]),
            }
        )
    return pd.DataFrame(rows, index=ranked, columns=list(dict.fromkeys([*DIFFERENCES, *RATIOS])))


def _overlap(starts: Floats, years: Floats) -> Floats:
    """Return the overlap of each pair of periods, as a share of the geometric mean of their lengths."""
    ends = starts + years
    in_common = np.maximum(np.minimum.outer(ends, ends) - np.maximum.outer(starts, starts), 0)
    return in_common / np.sqrt(np.outer(years, years))


def _nested_overlap(lengths: Floats) -> Floats:
    """Return the overlap of each pair of periods that start together: the shorter length over the longer."""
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
