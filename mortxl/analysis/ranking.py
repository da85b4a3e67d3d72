"""From a backtest's errors to its scores and its ranking, and whether the best model's lead is more than chance."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mortxl.base.arrays import Floats

_POINTS_BY_PLACE = (3, 2, 1)
_TIED = 1e-9
"""Errors that differ by less than this share of themselves are tied."""
_RANKED_DECIMALS = 9
_SCORED = ["rmse", "mape"]
_AVERAGED = ["forecast_mape", "forecast_rmse", "fit_mape", "annuity_error", "coverage", "aic_rss"]
LEVEL = 0.9
_SAME = 1e-9
"""Errors that differ by less, in points of MAPE, are the same."""


def score_models(errors: pd.DataFrame) -> pd.DataFrame:
    """A row for each population, phase, band, measure and model: its mean error over the windows, and its points."""
    keys = ["population", "phase", "ages"]
    means = _means_over_windows(errors, keys, _SCORED)
    scores = means.reset_index().melt([*keys, "model"], var_name="measure")

    contest = [*keys, "measure"]
    values = scores["value"].to_numpy()
    points = np.zeros(len(scores))
    for rows in scores.groupby(contest).indices.values():
        points[rows] = _points(values[rows])
    return scores[[*contest, "model", "value"]].assign(points=points)


def rank_models(windows: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, best first by forecast MAPE, averaged over windows and then over populations."""
    means = _means_over_windows(windows, ["population"], _AVERAGED)
    # A population that has no such figure for any model leaves the others to count.
    some_model_has = means.notna().groupby("population").transform("any")
    lacking = means.isna() & some_model_has
    incomplete = lacking.groupby("model").any()
    ranking = means.groupby("model", sort=False).mean().mask(incomplete)

    points = scores.groupby(["phase", "model"])["points"].sum()
    ranking["forecast_points"] = points["forecast"]
    ranking["fit_points"] = points["fit"]
    failed = windows["failure"] != ""
    ranking["failures"] = failed.groupby(windows["model"]).sum()

    best_first = ranking["forecast_mape"].round(_RANKED_DECIMALS).sort_values(kind="stable")
    return ranking.loc[best_first.index]


def _means_over_windows(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """By `keys` and model. A model that lacks a window which another has gets NaN, and so gains nothing by it."""
    values = rows[columns]
    by_window = [rows[key] for key in (*keys, "train_start")]
    by_model = [rows[key] for key in (*keys, "model")]
    some_model_has = values.notna().groupby(by_window).transform("any")
    lacking = values.isna() & some_model_has
    incomplete = lacking.groupby(by_model).any()
    return values.groupby(by_model, sort=False).mean().mask(incomplete)


def _points(errors: Floats) -> Floats:
    """Tied models share the points of the places that they fill. A model with no error to show gets none."""
    points = np.zeros(len(errors))
    for model, error in enumerate(errors):
        if np.isnan(error):
            continue
        ahead = np.count_nonzero(errors < error * (1 - _TIED))
        tied = np.count_nonzero(np.isclose(errors, error, rtol=_TIED, atol=0))
        points[model] = sum(_POINTS_BY_PLACE[ahead : ahead + tied]) / tied
    return points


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
