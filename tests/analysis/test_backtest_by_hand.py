"""Every figure of a small backtest, worked out again from single fits."""

from concurrent.futures import ThreadPoolExecutor
from math import log
from statistics import fmean

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.analysis import backtest as backtesting
from mortxl.analysis import measures
from mortxl.analysis.backtest import Backtest
from mortxl.base.tasks import watch_progress
from tests.analysis.by_hand import annuity_on, cohort_q, extent, mape_of, population, rmse_of, spy_on
from tests.tables_for_tests import with_deaths

DATA = population(ages=(81, 89), years=(2000, 2009), name="Here")
ONE_WINDOW = DATA.select(years=(2000, 2007))
LONG = population(years=(1990, 2014))


def annuity_error(forecast, first, last, interest):
    errors = []
    for age in range(first, min(last, 88) + 1):
        price = annuity_on(cohort_q(forecast, age, 2), interest)
        cost = annuity_on(cohort_q(DATA, age, 2, forecast.years[0]), interest)
        errors.append(100 * abs(price - cost) / cost)
    return fmean(errors)


def test_every_figure_of_a_window():
    result = mx.backtest(DATA, "LC", 6, 2, 2, "86-88; 82-83", interest=0.1, paths=19, seed=7)
    fit = mx.fit(DATA.select(years=(2002, 2007)), "LC")
    fitted, forecast, observed = fit.table.q, fit.forecast(2), DATA.q
    covered = measures.covered(fit.simulate(2, 19, seed=2009), DATA.select(years=(2008, 2009)), 2009)

    def fit_errors(first, last):
        return [rmse_of(fitted, observed, first, last), mape_of(fitted, observed, first, last)]

    def forecast_errors(first, last):
        return [
            rmse_of(forecast.q, observed, first, last),
            mape_of(forecast.q, observed, first, last),
            covered[first - 81 : last - 80].mean(),
            annuity_error(forecast, first, last, 0.1),
        ]

    labels = ["Here", "LC", 2002]
    rows = [
        [*labels, "fit", "86-88", *fit_errors(86, 88), np.nan, np.nan, ""],
        [*labels, "fit", "82-83", *fit_errors(82, 83), np.nan, np.nan, ""],
        [*labels, "forecast", "86-88", *forecast_errors(86, 88), ""],
        [*labels, "forecast", "82-83", *forecast_errors(82, 83), ""],
    ]
    for found, expected in zip(result.errors.to_numpy().tolist()[4:], rows, strict=True):
        assert found == approx(expected, nan_ok=True)

    rss = ((fitted - fit.data.q) ** 2).to_numpy().sum()
    parameters = 9 + 9 + 6 - 2
    aics = [54 * log(rss / 54) + 2 * parameters, -2 * fit.loglik + 2 * parameters]
    summary = [*labels, *fit_errors(82, 88), *forecast_errors(82, 88), *aics, np.nan, True, "", ""]
    assert result.windows.iloc[1].tolist() == approx(summary, nan_ok=True)
    assert result.windows.columns[3:7].tolist() == ["fit_rmse", "fit_mape", "forecast_rmse", "forecast_mape"]
    assert result.ranking.loc["LC", "forecast_mape"] == approx(result.windows["forecast_mape"].mean())
    assert result.scores["points"].tolist() == [3] * 8
    assert result.best == "LC"
    assert result.notes == ()


@pytest.mark.parametrize("paths", [0, 19])
def test_extrapolation_is_measured_at_ages_that_the_model_did_not_see(paths):
    data = population(ages=(76, 89), years=(2000, 2007))
    result = mx.backtest(data, "CBD", 6, 2, bands=[(87, 89)], fit_ages=(76, 86), paths=paths)
    fit = mx.fit(data.select((76, 86), (2000, 2005)), "CBD")
    expected = [mape_of(table.q, data.q, 87, 89) for table in (fit.extend(89), fit.forecast(2, 89))]
    assert result.errors["mape"].tolist() == approx(expected)
    assert result.windows["coverage"].isna().item() == (paths == 0)


def test_the_simulations_of_a_window(monkeypatch):
    simulations = spy_on(monkeypatch, mx.Fit, "simulate")
    coverages = spy_on(monkeypatch, measures, "covered")
    mx.backtest(ONE_WINDOW, "CBD", 6, 2, paths=23, seed=5)
    assert [(each.horizon, each.paths, each.seed) for each in simulations] == [(2, 23, 2005)]
    assert [each.seed for each in coverages] == [2005]


def test_a_model_that_drops_early_years_is_measured_on_those_it_keeps(monkeypatch):
    later = mx.fit(DATA.select(years=(2002, 2005)), "CBD")
    monkeypatch.setattr("mortxl.models.population.Fit", lambda data, model, **_: later)
    windows = mx.backtest(ONE_WINDOW, "CBD", 6, 2, paths=0).windows
    assert windows["fit_mape"].item() == approx(mape_of(later.table.q, DATA.q))


def test_the_transition_age_is_the_fits():
    fit = mx.fit(DATA.select(years=(2000, 2005)), "LC+Gompertz")
    windows = mx.backtest(ONE_WINDOW, "LC+Gompertz", 6, 2, paths=0).windows
    assert windows["transition_age"].item() == fit.transition_age


class Planned(Exception):
    """Stops a backtest once its trials are known."""


@pytest.fixture
def trials_of(monkeypatch):
    def stop(label, work, trials, executor):
        raise Planned(trials)

    def trials(*values, **named):
        with pytest.raises(Planned) as stopped:
            mx.backtest(*values, **named)
        return stopped.value.args[0]

    monkeypatch.setattr(backtesting, "run_tasks", stop)
    return trials


def test_the_default_protocol_is_su_and_yues(trials_of):
    trials = trials_of(LONG, "LC")
    years = [(*extent(trial.train.data)[2:], *extent(trial.test)[2:]) for trial in trials]
    assert years == [(1990, 1999, 2000, 2004), (1995, 2004, 2005, 2009), (2000, 2009, 2010, 2014)]
    assert [trial.seed for trial in trials] == [1991, 1996, 2001]
    assert trials[0].bands == [(82, 84), (85, 88)]
    assert trials[0].paths == 199
    assert trials[0].costs[0] == approx(annuity_on(cohort_q(LONG, 82, 5, 2000), 0.02))


def test_no_window_runs_past_the_data(trials_of):
    assert [trial.train.data.years[0] for trial in trials_of(LONG.select(years=(1990, 2013)), "LC")] == [1990, 1995]
    assert len(trials_of(DATA, "LC", 1, 1, 1, seed=0)) == 9


@pytest.mark.parametrize(
    ("ages", "bands"), [((85, 88), [(85, 88)]), ((82, 84), [(82, 84)]), ((84, 85), [(84, 84), (85, 85)])]
)
def test_the_usual_bands_split_at_85(trials_of, ages, bands):
    assert trials_of(LONG.select(ages), "LC")[0].bands == bands


def test_a_band_of_age_groups_ends_with_its_last_group(trials_of):
    groups = mx.Table.from_q(LONG.q.iloc[:3].set_axis([80, 85, 90]))
    assert trials_of(groups, "LC")[0].bands == [(80, 84), (85, 94)]


def test_a_band_given_twice_counts_once(trials_of):
    assert trials_of(LONG, "LC", bands="82-84, 83, 82-84")[0].bands == [(82, 84), (83, 83)]


@pytest.mark.parametrize(
    ("data", "names"),
    [([DATA, LONG, DATA], ["Here", "Population", "Here (3)"]), ({"men": DATA, 2: DATA}, ["men", "2"])],
)
def test_each_population_has_a_name_of_its_own(trials_of, data, names):
    assert [trial.population for trial in trials_of(data, "LC", 5, 5, 50)] == names


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"train": 0}, "^train must be at least 1"),
        ({"train": 3001}, "^train must be at most"),
        ({"test": 0}, "^test must be at least 1"),
        ({"test": 301}, "^test must be at most"),
        ({"step": 0}, "^step must be at least 1"),
        ({"step": 3001}, "^step must be at most"),
        ({"paths": 18}, "^paths must be at least 19"),
        ({"paths": 20_001}, "^paths must be at most"),
        ({"seed": -1}, "^seed must be at least 0"),
        ({"seed": 2**53}, "^seed must be at most"),
        ({"bands": []}, "^bands is empty"),
        ({"bands": "90-80"}, "^A band of ages runs backwards"),
        ({"bands": "82-89"}, "the table has 82-88"),
        ({"fit_ages": (83, 86)}, "first age, 82"),
        ({"train": 21}, "^Population has 25 years.* needs 26"),
        ({"data": []}, "no population"),
        ({"data": [3]}, "^The data to backtest must be a Table"),
        ({"data": {"men": 3}}, "^The population men must be a Table"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.backtest(**{"data": LONG, "models": "CBD", **arguments})


def test_progress_is_reported_and_the_executor_is_used(monkeypatch):
    progress = []
    with ThreadPoolExecutor(1) as executor, watch_progress(lambda *state: progress.append(state)):
        submitted = spy_on(monkeypatch, executor, "submit")
        mx.backtest(ONE_WINDOW, "CBD", 6, 2, paths=0, executor=executor)
    assert len(submitted) == 1
    assert progress[-1] == ("Backtesting", 1, 1)


def test_a_failure_has_rows_with_no_figures():
    failing = "CBD(weights={2000:0, 2001:0, 2002:0, 2003:0})"
    with pytest.warns(mx.MortxlWarning, match="failed on Here, training from 2000, so that is left out. Too little"):
        result = mx.backtest(DATA, failing, 6, 2, 2, paths=0)
    assert result.windows["converged"].tolist() == [False, True]
    assert result.errors["mape"].isna().tolist() == [True] * 4 + [False] * 4
    assert result.errors["failure"].str.startswith("Too little").tolist() == [True] * 4 + [False] * 4


def test_a_backtest_in_which_everything_fails_is_refused():
    with pytest.raises(mx.MortxlError, match=r"^No model could be backtested\. Too little data for LC"):
        mx.backtest(ONE_WINDOW, "LC", 1, 7)


def test_the_best_is_the_first_in_the_ranking():
    ranking = pd.DataFrame({"forecast_mape": [1.0, np.nan]}, index=["LC", "CBD"])
    assert Backtest(None, None, None, ranking, ()).best == "LC"
    with pytest.raises(mx.MortxlError, match="no best one"):
        _ = Backtest(None, None, None, ranking * np.nan, ()).best


def test_cells_with_no_deaths_are_noted():
    def none_die(deaths, _):
        deaths.loc[81, 2007] = 0

    notes = mx.backtest(with_deaths(ONE_WINDOW, none_die), "CBD", 6, 2, paths=0).notes
    assert notes == ("Cells with no deaths are left out of MAPE, which divides by the observed rate.",)


WINDOWS = pd.DataFrame(
    [
        ("P", "Z", 1990, "Singular.", "Odd."),
        ("P", "A", 1990, "", "Slow."),
        ("P", "Z", 1995, "Empty.", ""),
        ("P", "A", 1995, "Sparse.", ""),
        ("P", "Z", 2000, "", "Rough."),
        ("P", "A", 2000, "", ""),
    ],
    columns=["population", "model", "train_start", "failure", "notes"],
)


def test_failures_and_remarks_are_summed_up():
    with pytest.warns(mx.MortxlWarning) as caught:
        backtesting._note_failures(WINDOWS)
        backtesting._note_remarks(WINDOWS)
    assert [str(each.message) for each in caught] == [
        "Every model failed on P, training from 1995, so that is left out. Empty.",
        "Z is not ranked on P: it failed on training from 1990. Singular.",
        "2 of the backtest's 6 fits have notes, listed with its windows. The first, for A from 1990: Slow.",
    ]
