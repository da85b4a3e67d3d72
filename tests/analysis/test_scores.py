"""Points and rankings, from made-up errors."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from pytest import approx

from mortxl.analysis.backtest import _points, rank_models, score_models

AVERAGED = ["forecast_mape", "forecast_rmse", "fit_mape", "annuity_error", "coverage", "aic_rss"]


@pytest.mark.parametrize(
    ("errors", "points"),
    [
        ([0.4, 0.1, 0.3, 0.2], [0, 3, 1, 2]),
        ([2, 1, 1, 2, nan, 5], [0.5, 2.5, 2.5, 0.5, 0, 0]),
        ([nan, 7], [0, 3]),
        ([1, 1, 1, 1], [1.5] * 4),
        ([0, 0, 1], [2.5, 2.5, 1]),
        ([5, 5 + 1e-12], [2.5, 2.5]),
        ([5, 5 + 1e-6], [3, 2]),
        ([1e-12, 2e-12], [3, 2]),
    ],
)
def test_the_least_errors_get_three_two_and_one_and_ties_share(errors, points):
    assert _points(np.array(errors, dtype=float)).tolist() == points


def test_scores_are_on_means_over_the_windows():
    rows = [
        # Z's RMSE is the least, but it lacks a window that the others have.
        ("65-84", "Z", 1990, 0.1, 9.0),
        ("65-84", "Z", 1995, nan, 7.0),
        ("65-84", "A", 1990, 0.2, 1.0),
        ("65-84", "A", 1995, 0.8, 2.0),
        ("65-84", "M", 1990, 0.3, 3.0),
        ("65-84", "M", 1995, 0.5, 4.0),
        # Nobody has a MAPE for 1995, so that counts against nobody.
        ("85-99", "Z", 1990, 1.0, 5.0),
        ("85-99", "Z", 1995, 2.0, nan),
        ("85-99", "A", 1990, 3.0, 6.0),
        ("85-99", "A", 1995, 4.0, nan),
    ]
    errors = pd.DataFrame(rows, columns=["ages", "model", "train_start", "rmse", "mape"])
    scores = score_models(errors.assign(population="P", phase="fit"))
    assert scores.columns.tolist() == ["population", "phase", "ages", "measure", "model", "value", "points"]
    assert scores["measure"].tolist() == ["rmse"] * 5 + ["mape"] * 5
    assert "".join(scores["model"]) == "ZAMZA" * 2
    assert scores["value"].tolist() == approx([nan, 0.5, 0.4, 1.5, 3.5, 8, 1.5, 3.5, 5, 6], nan_ok=True)
    assert scores["points"].tolist() == [0, 2, 3, 3, 2, 1, 3, 2, 3, 2]


def ranking_of(rows):
    """Each of a window's figures is its forecast MAPE plus a number of its own."""
    windows = pd.DataFrame(rows, columns=["population", "model", "train_start", "error"])
    for offset, column in enumerate(AVERAGED):
        windows[column] = windows["error"] + offset
    windows["failure"] = np.where(windows["error"].isna(), "It failed.", "")
    models = windows["model"].unique()
    points = [("fit", model, place) for place, model in enumerate(models)] * 2
    points += [("forecast", model, 10 * place) for place, model in enumerate(models)] * 3
    return rank_models(windows, pd.DataFrame(points, columns=["phase", "model", "points"]))


def test_each_population_has_the_same_weight_in_the_ranking():
    errors = {"A": (1, 3, 7), "B": (5, 5, 3), "C": (nan, nan, 1)}
    places = [("P", 1990), ("P", 1995), ("Q", 1990)]
    ranking = ranking_of(
        [(name, model, year, own[i]) for i, (name, year) in enumerate(places) for model, own in errors.items()]
    )
    assert ranking.index.tolist() == ["B", "A", "C"]
    assert ranking.columns.tolist() == [*AVERAGED, "forecast_points", "fit_points", "failures"]
    assert ranking.loc["B"].tolist() == [4, 5, 6, 7, 8, 9, 30, 2, 0]
    assert ranking.loc["A", "forecast_mape"] == 4.5
    assert ranking.loc["C"].tolist() == approx([nan] * 6 + [60, 4, 2], nan_ok=True)


def test_a_population_with_no_figure_for_any_model_leaves_the_others_to_count():
    ranking = ranking_of([("P", "A", 1990, nan), ("P", "B", 1990, nan), ("Q", "A", 1990, 2.2), ("Q", "B", 1990, 2.1)])
    assert list(ranking["forecast_mape"].items()) == [("B", 2.1), ("A", 2.2)]


def test_models_that_tie_keep_the_order_in_which_they_were_named():
    names = [f"model {number}" for number in range(40, 0, -1)]
    ranking = ranking_of([("P", name, 1990, 1 + place % 2 - place * 1e-13) for place, name in enumerate(names)])
    assert ranking.index.tolist() == names[::2] + names[1::2]
