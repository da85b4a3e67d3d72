"""The one-year view of Richards, Currie and Ritchie (2014): simulate a year, refit, and forecast again."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.base.notes import collect_notes
from mortxl.models.auto import priors
from mortxl.models.auto.ensemble import Auto
from mortxl.models.blend.average import Average
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model
from mortxl.models.projection.future import ALONE, Future, Sharing
from mortxl.models.projection.simulation import NEXT_YEAR, Simulation, refit_all
from mortxl.tables.paths import Surface
from mortxl.tables.rates import m_from_q

_PATHS_AT_ONCE = 200


def one_year_on(
    model: Model,
    estimate: Estimate,
    x: Floats,
    horizon: int,
    refits: int,
    seed: int,
    executor: Executor | None,
    sharing: Sharing = ALONE,
) -> Callable[[], Iterator[Surface]]:
    """Paths of one simulated year, then the forecast of the model refitted with that year in its data."""
    data = estimate.data
    simulated = Simulation([estimate], x, 1, refits, seed, {"process", "drift"}, sharing)
    next_q = np.concatenate([surface(np.arange(len(x)), np.array([0])) for surface in simulated()])
    # Auto is refitted to the year as it was before being widened, or the young would move the older ages' forecasts.
    widening = _Widening.of(model, estimate, x, horizon)
    unwidened_q = next_q if widening is None else widening.undone(next_q)
    own_seed = seed + sharing.position  # the chance in a population's deaths is its own
    observed = np.array([_observed_m(data, q, own_seed, number) for number, q in enumerate(unwidened_q)])

    if model.updates:
        expected_m = m_from_q(estimate.grid(Future(1))[:, 0], data.conversion)
        with collect_notes():  # a refit's notes repeat the fit's
            expected = model.refit(_with_next_year(data, np.where(np.isnan(observed[0]), np.nan, expected_m)), estimate)
        later_years = partial(_updated_forecasts, model, expected, observed)
    else:
        refitted = refit_all(partial(_refit, model, estimate, observed), refits, executor)
        later_years = partial(_refitted_forecasts, refitted)

    def surfaces() -> Iterator[Surface]:
        for first in range(0, refits, _PATHS_AT_ONCE):
            block = slice(first, first + _PATHS_AT_ONCE)
            with collect_notes():
                later = later_years(block, Future(horizon), x)
            if widening is not None:
                later = partial(widening.of_later_years, later)
            yield partial(_cells, next_q[block], later)

    return surfaces


@dataclass(frozen=True, eq=False)
class _Widening:
    """Auto's widening of each path's departure from the central ln m at young ages."""

    factors: Floats
    """The widening factor for each age."""
    central_q: Floats
    """The central forecast of q, ages by years, starting in the simulated year."""
    conversion: str

    @classmethod
    def of(cls, model: Model, estimate: Estimate, x: Floats, horizon: int) -> "_Widening | None":
        """Return the model's widening, or None if no age is widened. Ages past the data follow the last one fitted."""
        factors = priors.widening(np.minimum(x, estimate.data.x[-1]))
        if not isinstance(model.fitted_first, Auto | Average) or (factors == 1).all():
            return None
        with collect_notes():
            return cls(factors, estimate.grid(Future(horizon + 1), x), estimate.data.conversion)

    def undone(self, next_q: Floats) -> Floats:
        """The simulated year's rates (paths, ages) as they were before they were widened."""
        return self._stretched(next_q, self.central_q[:, 0], 1 / self.factors)

    def of_later_years(self, later: Surface, rows: Ints, columns: Ints) -> Floats:
        """Cells of the new forecasts, which start a year after the simulated one."""
        return self._stretched(later(rows, columns), self.central_q[rows, columns + 1], self.factors[rows])

    def _stretched(self, q: Floats, central_q: Floats, factors: Floats) -> Floats:
        changed = factors != 1
        central = LOG_M.of_q(central_q[changed], self.conversion)
        departures = LOG_M.of_q(q[:, changed], self.conversion) - central
        stretched = q.copy()
        stretched[:, changed] = LOG_M.to_q(central + factors[changed] * departures, self.conversion)
        return stretched


def _observed_m(data: Observations, true_q: Floats, seed: int, number: int) -> Floats:
    """Simulate a year's observed m, by drawing deaths at a path's rates on the last year's exposures."""
    m = m_from_q(true_q[: len(data.x)], data.conversion)
    if data.exposures is None:
        return m
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(NEXT_YEAR, number)))
    lived = _last_exposures(data)
    return random.poisson(m * lived) / np.where(lived > 0, lived, np.nan)


def _last_exposures(data: Observations) -> Floats:
    return data.lived[:, np.flatnonzero(data.active)[-1]]


def _with_next_year(data: Observations, m: Floats) -> Observations:
    return replace(
        data,
        years=(*data.years, data.years[-1] + 1),
        m=np.column_stack([data.m, m]),
        exposures=None if data.exposures is None else np.column_stack([data.exposures, _last_exposures(data)]),
        year_weights=np.append(data.year_weights, 1.0),
    )


def _refit(model: Model, estimate: Estimate, observed: Floats, number: int) -> Estimate:
    return model.refit(_with_next_year(estimate.data, observed[number]), estimate)


def _refitted_forecasts(refitted: list[Estimate], block: slice, future: Future, x: Floats) -> Surface:
    tables = np.array([refit.grid(future, x) for refit in refitted[block]])
    return lambda rows, columns: tables[:, rows, columns]


def _updated_forecasts(
    model: Model, expected: Estimate, observed: Floats, block: slice, future: Future, x: Floats
) -> Surface:
    return model.updated(expected, observed[block]).surface(future, x)


def _cells(next_q: Floats, later: Surface, rows: Ints, columns: Ints) -> Floats:
    """Return q in some cells, where column 0 is the simulated year and the new forecast follows it."""
    rows, columns = np.broadcast_arrays(rows, columns)
    with collect_notes():
        forecast = later(rows, np.maximum(columns - 1, 0))
    return np.where(columns == 0, next_q[:, rows], forecast)
