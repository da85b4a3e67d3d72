"""The windows of years and the bands of ages in a backtest, and the trial of one model on one window."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mortxl.analysis import measures
from mortxl.analysis.past_prices import PastAnnuities
from mortxl.base.arguments import Span, span
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import CONVENTION, collect_notes
from mortxl.models.fit import Fit
from mortxl.models.model import Model
from mortxl.models.population import Population, fit_together
from mortxl.pricing.interest import Discount
from mortxl.tables.table import Table

AgeBand = tuple[int, int]
"""A first and a last age."""
Bands = str | Sequence[Span] | None
_OLDEST_OLD = 85
ResultRow = dict[str, object]


def read_bands(bands: Bands, table: Table) -> list[AgeBand]:
    """Return the distinct age bands given, or the usual bands if none are given."""
    if bands is None:
        return usual_bands(table, table.ages[0])
    if isinstance(bands, str):
        bands = bands.replace(";", ",").split(",")
    age_bands = list(dict.fromkeys(span("A band of ages", band) for band in bands))
    if not age_bands:
        raise MortxlError("bands is empty. Give at least one band of ages, such as 65-84.")
    for band in age_bands:
        table.select(ages=band)  # which refuses ages that the table lacks
    return age_bands


def usual_bands(table: Table, first: int) -> list[AgeBand]:
    """The table's ages from `first` on, split at 85."""
    last = int(table.axis.ends[-1])
    if first < _OLDEST_OLD and _OLDEST_OLD in table.ages:
        return [(first, _OLDEST_OLD - 1), (_OLDEST_OLD, last)]
    return [(first, last)]


def rows_in(band: AgeBand, ages: Sequence[int]) -> list[bool]:
    """For each age, whether the band has it."""
    first, last = band
    return [first <= age <= last for age in ages]


class WindowTrial(NamedTuple):
    """The inputs for testing one model on one backtest window of one population."""

    population: str
    model: Model
    start: int
    """The year that names the window. An expanding one is fitted to earlier years too."""
    train: Population
    """The population, with no data from outside the training years."""
    test: Table
    bands: list[AgeBand]
    fit_ages: Span | None
    discount: Discount
    costs: Floats
    """What annuities over the test years turned out to be worth."""
    paths: int
    seed: int
    per_death: float
    """The variance of deaths over their mean in the training years, for the coverage of intervals."""
    annuities: PastAnnuities | None
    """The user's own annuities, starting in the first test year; None if the data show none of their payments."""


class WindowResult(NamedTuple):
    """What a trial adds to a backtest's tables."""

    summary: ResultRow
    """The row of `Backtest.windows`."""
    errors: list[ResultRow]
    """The rows of `Backtest.errors`."""
    outcomes: list[ResultRow]
    """The rows of `Backtest.outcomes`."""
    prices: list[ResultRow]
    """The rows of `Backtest.past_prices`."""


class _Comparison(NamedTuple):
    """A model's figures beside what happened. Every array has a row for each of `ages`."""

    ages: tuple[int, ...]
    fitted_q: Floats
    train_q: Floats
    forecast_q: Floats
    test_q: Floats
    covered: Floats
    annuity_errors: Floats

    def errors(self, phase: str, band: AgeBand) -> dict[str, float]:
        """Return the measures of error over a band of ages, for the phase 'fit' or 'forecast'."""
        rows = rows_in(band, self.ages)
        if phase == "fit":
            return {
                "rmse": measures.rmse(self.fitted_q[rows], self.train_q[rows]),
                "mape": measures.mape(self.fitted_q[rows], self.train_q[rows]),
            }
        return {
            "rmse": measures.rmse(self.forecast_q[rows], self.test_q[rows]),
            "mape": measures.mape(self.forecast_q[rows], self.test_q[rows]),
            "coverage": measures.mean_of_known(self.covered[rows]),
            "annuity_error": measures.mean_of_known(self.annuity_errors[rows]),
        }


def try_window(trial: WindowTrial) -> WindowResult:
    """Run the trial. A failure is recorded, in rows with no figures, and stops nothing else."""
    failure = ""
    with collect_notes() as notes:
        try:
            fit = _fit(trial)
            forecast, covered = _forecast(trial, fit)
            comparison = _compare(trial, fit, forecast, covered)
            summary = _summarise(fit, comparison, trial.bands)
        except MortxlError as error:
            failure = str(error)
            summary = {"converged": False}

    labels: ResultRow = {
        "population": trial.population,
        "model": trial.model.text,
        "train_start": trial.start,
        "failure": failure,
    }
    errors = []
    for phase in ("fit", "forecast"):
        for first, last in trial.bands:
            row = {**labels, "phase": phase, "ages": f"{first}-{last}"}
            if not failure:
                row.update(comparison.errors(phase, (first, last)))
            errors.append(row)
    outcomes = [] if failure else [labels | row for row in _outcomes(trial, comparison)]
    prices = []
    if annuities := trial.annuities:
        premiums = np.full(len(annuities.ages), np.nan) if failure else annuities.prices_from(fit, forecast)
        prices = [labels | row for row in annuities.rows(premiums)]
    on_this_window = " ".join(text for text in notes if text.code != CONVENTION)
    return WindowResult({**labels, **summary, "notes": on_this_window}, errors, outcomes, prices)


def _outcomes(trial: WindowTrial, comparison: _Comparison) -> Iterator[ResultRow]:
    """Yield the mean forecast and observed q by band and year, both over the cells that have an observed rate."""
    forecast_q = np.where(np.isnan(comparison.test_q), np.nan, comparison.forecast_q)
    for first, last in trial.bands:
        rows = rows_in((first, last), comparison.ages)
        forecasts = measures.mean_over_ages(forecast_q[rows])
        observations = measures.mean_over_ages(comparison.test_q[rows])
        for year, forecast, observed in zip(trial.test.years, forecasts, observations, strict=True):
            yield {"ages": f"{first}-{last}", "year": year, "forecast": forecast, "observed": observed}


def _fit(trial: WindowTrial) -> Fit:
    """Fit the model to the training years. A model that cannot use a reference population is fitted without it."""
    seen = trial.train.as_seen_by(trial.model).with_data(lambda data: data.select(ages=trial.fit_ages))
    if seen.group is None:
        return seen.fit(trial.model, compare_before_covid=False)
    return fit_together(seen.group.members, trial.model)[seen.name]


def _forecast(trial: WindowTrial, fit: Fit) -> tuple[Table, Floats]:
    """The central forecast of the test years, and where its intervals covered what happened."""
    test = trial.test
    horizon = len(test.years)
    last_age = int(test.axis.ends[-1])
    if not trial.paths:
        return fit.forecast(horizon, last_age), np.full(test.arrays.q.shape, np.nan)
    simulated = fit.simulate(horizon, trial.paths, trial.seed, last_age)
    return simulated.central, measures.covered(simulated, test, trial.seed, trial.per_death)


def _compare(trial: WindowTrial, fit: Fit, forecast: Table, covered: Floats) -> _Comparison:
    train, test = trial.train.data, trial.test
    fitted = fit.table
    if trial.fit_ages is not None:
        fitted = fit.extend(int(test.axis.ends[-1]))
    # Some models leave out the early years of the window.
    train_q = train.arrays.q[:, -len(fitted.years) :]

    prices = measures.annuity_values(forecast, trial.discount)
    annuity_errors = 100 * np.abs(prices / trial.costs - 1)
    return _Comparison(test.ages, fitted.arrays.q, train_q, forecast.arrays.q, test.arrays.q, covered, annuity_errors)


def _summarise(fit: Fit, comparison: _Comparison, bands: list[AgeBand]) -> ResultRow:
    """The errors from the first age of any band to the last, and the fit's own figures."""
    youngest = min(first for first, _ in bands)
    oldest = max(last for _, last in bands)
    in_sample = comparison.errors("fit", (youngest, oldest))
    out_of_sample = comparison.errors("forecast", (youngest, oldest))
    return {
        "fit_rmse": in_sample["rmse"],
        "fit_mape": in_sample["mape"],
        "forecast_rmse": out_of_sample["rmse"],
        "forecast_mape": out_of_sample["mape"],
        "coverage": out_of_sample["coverage"],
        "annuity_error": out_of_sample["annuity_error"],
        "aic_rss": measures.aic_of_squares(fit.table.arrays.q, fit.data.arrays.q, fit.n_params),
        "aic": fit.aic,
        "transition_age": np.nan if fit.transition_age is None else fit.transition_age,
        "converged": fit.converged,
    }
