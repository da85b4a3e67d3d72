"""A fitted model, and everything that it can give."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_HORIZON, MAX_PATHS, whole
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Note, collect_notes, in_order, note_serious, replay
from mortxl.base.showing import SummaryText, in_brief, plot_of, summary_of
from mortxl.models.catalogue import parse_model
from mortxl.models.checks import LAST_AGE_COMPARED, doubt_total_deaths, note_life_expectancies, years_left_out
from mortxl.models.estimation.goodness import Goodness, goodness
from mortxl.models.estimation.observations import Observations
from mortxl.models.fit_data import Estimated, estimate_from
from mortxl.models.fit_tables import ages_to_evaluate, continued_table, fitted_table
from mortxl.models.model import Model, Parameters
from mortxl.models.projection.future import ALONE, Future
from mortxl.models.projection.one_year import one_year_on
from mortxl.models.projection.simulation import (
    BOOTSTRAPS,
    DEFAULT_RISKS,
    Risk,
    Simulation,
    bootstrap_refits,
    read_risks,
    reused,
)
from mortxl.tables.checks import LAST_YEAR_BEFORE_COVID, covid_departures, doubts_about_last_years
from mortxl.tables.improvement import improvements
from mortxl.tables.joining import after_history, observed_or_fitted
from mortxl.tables.paths import Paths
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table, frame_like, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_REFITS = 20_000
_MAX_SEED = 2**53


class Fit:
    """A fitted model. Make one with `mortxl.fit`.

    `table` holds the fitted rates and `params` the parameters. `loglik`, `deviance`, `aic`, `bic` and `residuals`
    say how well it fits, and `notes` what was assumed. `extend`, `forecast`, `simulate` and `simulate_one_year`
    carry it to higher ages and later years.

    Examples
    --------
    >>> import mortxl as mx
    >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
    >>> fit = mx.fit(data, "LC(method=poisson)")
    >>> list(fit.params)
    ['a', 'b', 'k']
    >>> round(fit.loglik, 1), round(fit.bic, 1)
    (-4734.6, 10096.8)
    """

    model: str
    """The model's text, with every option that is not at its default."""
    formula: str
    data: Table
    """The observations fitted."""
    table: Table
    """The fitted rates."""
    n_params: int
    converged: bool
    transition_age: int | None
    """Where the law takes over, in a synthesis model."""
    notes: tuple[str, ...]
    """What was assumed, repaired or chosen."""

    def __init__(
        self,
        data: Table,
        model: Model,
        *,
        compare_before_covid: bool = False,
        reference: Sequence[Table] = (),
        estimated: Estimated | None = None,
    ) -> None:
        data, estimate, estimate_notes = estimated or estimate_from(data, model, reference)
        with collect_notes() as notes:
            replay([*estimate_notes, *estimate.cautions])
            left_out = years_left_out(estimate.data)
            replay(doubts_about_last_years(data, left_out))
            before_covid = None
            if compare_before_covid and covid_departures(data, left_out):
                before_covid = _fit_before_covid(data, model, reference)
            if data.years != estimate.data.years:
                data = data.select(years=(estimate.data.years[0], data.years[-1]))
            table = fitted_table(model.text, estimate, data, reference)
            doubt_total_deaths(model.text, data, table.arrays.q, estimate.data.year_weights)
            if not estimate.converged:
                note_serious(
                    f"The fit of {model.text} did not converge. Compare it with a simpler model.",
                    "not-converged",
                    model=model.text,
                )
        self._model = model
        self._estimate = estimate
        self._with_model: Callable[[Model], Fit] = partial(Fit, data, reference=reference)
        self._sharing = ALONE
        self._before_covid: Fit | None = before_covid
        self.model = model.text
        self.formula = model.formula
        self.data = data
        self.table = table
        self.n_params = int(estimate.n_params)
        self.converged = bool(estimate.converged)
        self.transition_age = estimate.transition_age
        fit_notes = in_order([*notes, *self._compare_before_covid()])
        replay(fit_notes)
        self.notes = (*fit_notes, *estimate.remarks)
        self.table = replace(self.table, notes=in_order([*data.notes, *fit_notes]))

    @property
    def params(self) -> Parameters:
        """By name: Series indexed by age, year or cohort, and single numbers such as `transition_age`."""
        found = self._estimate.parameters()
        return {name: value.copy() if isinstance(value, pd.Series) else value for name, value in found.items()}

    @property
    def loglik(self) -> float:
        """Poisson log-likelihood of the deaths (binomial for a binomial fit); NaN for rates alone."""
        return self._goodness.loglik

    @property
    def deviance(self) -> float:
        """The deviance that goes with `loglik`."""
        return self._goodness.deviance

    @property
    def aic(self) -> float:
        """-2 loglik + 2 n_params."""
        return -2 * self.loglik + 2 * self.n_params

    @property
    def bic(self) -> float:
        """-2 loglik + n_params ln(cells)."""
        return float(-2 * self.loglik + self.n_params * np.log(self._goodness.cells))

    @property
    def residuals(self) -> pd.DataFrame:
        """Deviance residuals by age and year; for rates alone, ln(observed m / fitted m)."""
        residuals = self._goodness.residuals
        unfitted = len(self.data.ages) - len(residuals)
        return frame_like(self.data, np.pad(residuals, ((0, unfitted), (0, 0)), constant_values=np.nan))

    def extend(self, max_age: int) -> Table:
        """The fitted rates, continued to higher ages.

        Parameters
        ----------
        max_age : int
            The last age. Past the data, rates follow the model's formula in age, or a logistic tail if it has none.

        Returns
        -------
        Table
            Rates in the years fitted.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
        >>> table = mx.fit(data, "CBD").extend(110)
        >>> table.ages[-1], table.years[-1]
        (110, 2012)
        """
        return self._table(None, max_age)

    def forecast(self, horizon: int, max_age: int | None = None, *, history: bool = False) -> Table:
        """The central forecast.

        Parameters
        ----------
        horizon : int
            How many years after the data to forecast.
        max_age : int, optional
            The last age, reached as in `extend`. By default the last of the data.
        history : bool
            Start with the years of the data, for a cohort that lives through both. They hold the observed rates,
            and the fitted ones in cells and at ages that have none.

        Returns
        -------
        Table
            Rates in those years. Its notes say if the forecast is doubtful.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
        >>> table = mx.fit(data, "CBD").forecast(3, max_age=100)
        >>> table.years, table.ages[-1]
        ((2013, 2014, 2015), 100)
        """
        future = self._table(Future(whole("horizon", horizon, 1, MAX_HORIZON)), max_age)
        if history:
            return after_history(observed_or_fitted(self.data, self._table(None, max_age)), future)
        return replace(future, forecast_from=future.years[0])

    def scale(self, horizon: int, max_age: int | None = None) -> Scale:
        """The model's yearly improvements in q, fitted and then forecast, to apply to another table.

        Parameters
        ----------
        horizon, max_age
            As in `forecast`.

        Returns
        -------
        Scale
            From the second year of the data.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
        >>> mx.fit(data, "CBD").scale(8).years[-1]
        2020
        """
        from_fitted = self
        if "jump_off=observed" in self.model:  # the step from fitted rates to observed ones is no improvement
            model = parse_model(self.model.replace("jump_off=observed", "jump_off=fitted"))
            from_fitted = self._with_model(model)
        future = from_fitted.forecast(horizon, max_age)
        return improvements(after_history(from_fitted._table(None, max_age), future))

    def simulate(
        self,
        horizon: int,
        paths: int = 1000,
        seed: int = 1,
        max_age: int | None = None,
        *,
        risks: str | Sequence[Risk] = DEFAULT_RISKS,
        refits: int = 200,
        executor: Executor | None = None,
    ) -> Paths:
        """Simulated futures of the true rates, without the chance in any one population's deaths.

        Parameters
        ----------
        horizon : int
            How many years after the data to simulate.
        paths : int
            How many futures.
        seed : int
            The same seed gives the same paths.
        max_age : int, optional
            The last age, reached as in `extend`. By default the last of the data.
        risks : str, or list of {"process", "drift", "semiparametric", "block"}
            What varies between paths, as a list or as text with commas: each year's shocks ("process"), the error in
            the trend ("drift"), and the error in the parameters by at most one bootstrap, which redraws the deaths
            ("semiparametric") or blocks of residuals ("block").
        refits : int
            How many times a bootstrap refits the model. The paths are shared among the refits.
        executor : concurrent.futures.Executor, optional
            Where to run the refits. By default, one after another in this process.

        Returns
        -------
        Paths
            To price on, as on a Table, with a value for each path.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
        >>> paths = mx.fit(data, "CBD").simulate(10, paths=200)
        >>> mx.annuity(paths, 65, "3%", term=10).shape
        (200,)
        """
        central = self.forecast(horizon, max_age)
        chosen = read_risks(risks)
        paths = whole("paths", paths, 1, MAX_PATHS)
        seed = whole("seed", seed, 0, _MAX_SEED)
        estimates = [self._estimate]
        for kind in chosen.intersection(BOOTSTRAPS):  # at most one
            refits = min(whole("refits", refits, 1, _MAX_REFITS), paths)
            own_seed = seed + self._sharing.position  # the chance in a population's deaths is its own
            estimates = bootstrap_refits(self._model, self._estimate, kind, refits, own_seed, executor)
        x = ages_to_evaluate(central.axis, self.data.axis).centres
        simulation = Simulation(estimates, x, len(central.years), paths, seed, chosen, self._sharing)
        return Paths(central, paths, reused(simulation))

    def simulate_one_year(
        self,
        horizon: int,
        paths: int = 1000,
        seed: int = 1,
        max_age: int | None = None,
        *,
        executor: Executor | None = None,
    ) -> Paths:
        """The tables that might be held a year from now: each adds one simulated year to the data and refits.

        This is the one-year view of Richards, Currie and Ritchie (2014).

        Parameters
        ----------
        horizon : int
            How many years after the data each table covers. The first is the simulated year.
        paths : int
            How many tables, and so how many refits.
        seed, max_age, executor
            As in `simulate`.

        Returns
        -------
        Paths
            To price on, as on a Table, with a value for each path.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(60, 89), years=(1980, 2012))
        >>> paths = mx.fit(data, "CBD").simulate_one_year(10, paths=20)
        >>> mx.annuity(paths, 65, "3%", term=10).shape
        (20,)
        """
        central = self.forecast(horizon, max_age)
        paths = whole("paths", paths, 1, _MAX_REFITS)
        seed = whole("seed", seed, 0, _MAX_SEED)
        x = ages_to_evaluate(central.axis, self.data.axis).centres
        surfaces = one_year_on(self._model, self._estimate, x, len(central.years), paths, seed, executor, self._sharing)
        return Paths(central, paths, surfaces)

    def summary(self) -> SummaryText:
        """The model, how well it fits, the range of each parameter, and the notes.

        Returns
        -------
        str
            It shows as text at a prompt, and as tables in a notebook. Serious notes come first.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
        >>> mx.fit(data, "LC").summary().splitlines()[0]
        'LC fitted to Denmark, male'
        """
        return summary_of(self)

    def plot(self, kind: Literal["parameters", "rates", "residuals", "improvements", "fan"] = "parameters") -> "Figure":
        """Draw the fit. It needs matplotlib.

        Parameters
        ----------
        kind : {"parameters", "rates", "residuals", "improvements", "fan"}
            The parameters by age, year and cohort; the observed and fitted rates; a map of the residuals; a map of
            the improvements, observed and then forecast; or a fan of `simulate(30)` at three ages.

        Returns
        -------
        matplotlib.figure.Figure
            Use its `savefig` or `show`. A notebook displays it.

        Examples
        --------
        >>> import mortxl as mx
        >>> data = mx.sample(sex="male").select(ages=(65, 95), years=(1993, 2012))
        >>> figure = mx.fit(data, "LC").plot("residuals")
        """
        return plot_of(self, kind)

    def __repr__(self) -> str:
        years = f", years {self.data.years[0]}-{self.data.years[-1]}" if self.data.years else ""
        text = f"{self.model} on {title_of(self.data)}, ages {self.data.axis.extent}{years}"
        return in_brief("Fit", text, [*self.data.notes, *self.notes])

    def _repr_html_(self) -> str:
        return self.summary().html

    @cached_property
    def _goodness(self) -> Goodness:
        return goodness(self._estimate, self.table.arrays.q[: len(self._estimate.data.x)])

    def _compare_before_covid(self) -> list[Note]:
        """A note of life expectancy on this fit, and on the one that stops before Covid, if there is one."""
        if self._before_covid is None:
            return []
        horizon = LAST_AGE_COMPARED + self.data.years[-1] - LAST_YEAR_BEFORE_COVID
        last_age = max(LAST_AGE_COMPARED, self.data.ages[0])
        try:
            with collect_notes():  # they concern forecasts that nobody asked for
                forecast = self.forecast(horizon, last_age)
                earlier_forecast = self._before_covid.forecast(horizon, last_age)
        except MortxlError:
            return []
        with collect_notes() as notes:
            note_life_expectancies(self.model, forecast, earlier_forecast, int(self.data.axis.ends[-1]))
        return notes

    def _table(self, future: Future | None, max_age: int | None) -> Table:
        return continued_table(self.model, self._estimate, self.table, future, max_age)


def before_covid(fitted: Fit) -> Fit | None:
    """The same model on the years up to 2019, if `fitted` ends in Covid years that are off trend."""
    return fitted._before_covid


def with_model(fitted: Fit, model: str) -> Fit:
    """Another model fitted to the same data, with the same reference and the same group."""
    return fitted if model == fitted.model else fitted._with_model(parse_model(model))


def observations_of(fitted: Fit) -> Observations:
    """The cells that were fitted, with their weights."""
    return fitted._estimate.data


def _fit_before_covid(data: Table, model: Model, reference: Sequence[Table]) -> Fit | None:
    try:
        with collect_notes():
            return Fit(data.select(years=(data.years[0], LAST_YEAR_BEFORE_COVID)), model, reference=reference)
    except MortxlError:  # too few years are left for this model
        return None
