"""What MP and APCI share: graduated rates up to a year, and improvements that converge after it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.base.notes import note_serious, serious_notes_only
from mortxl.models.auto.ensemble import Auto
from mortxl.models.estimation.links import LinkFunction
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model, Parameters
from mortxl.models.projection.future import Future
from mortxl.models.projection.tail import YearlyCurve, tail_start, with_tail
from mortxl.models.scales.ages import FIRST_AGE_PROJECTED, HighestAges
from mortxl.tables.checks import COVID_YEARS
from mortxl.tables.paths import Surface

FEWEST_YEARS = 5
_YEARS_THAT_SET_THE_TREND = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class ScaleEstimate(Estimate):
    """A fitted MP or APCI. Both are deterministic, so paths vary around the forecast as Auto's do around its own."""

    model: Model
    link: LinkFunction
    graduated: Floats
    """The log rates at the data's ages, in its years up to the start of the convergence."""
    falls: Callable[[Floats, Ints], Floats]
    """The yearly fall in the log rate: at some ages, so many years after that start."""
    highest_ages: HighestAges
    shown: Parameters

    def parameters(self) -> Parameters:
        return self.shown

    def rates(self, future: Future | None) -> Surface:
        return self.surface(future, self.data.x)

    def surface(self, future: Future | None, x: Floats) -> Surface:
        years_fitted = len(self.data.years)
        if future is None:
            return self._cells_of(self._log_rates(x, years_fitted))
        log_rates = self._log_rates(x, years_fitted + future.horizon)
        if self.model.jump_off == "observed":
            log_rates += self._step_to_observed(log_rates, x)[:, None]
        central = self._cells_of(log_rates[:, years_fitted:])
        if future.central:
            return central
        return self._with_departures(central, future, x)

    def _log_rates(self, x: Floats, years: int) -> Floats:
        """Return the graduated and then projected log rates, ages by years, from the first year of the data."""
        past = self._up_to_start(x)
        steps = np.arange(1, years - past.shape[1] + 1)
        falls = self.falls(np.maximum(x, FIRST_AGE_PROJECTED), steps)
        return np.hstack([past, past[:, -1:] - falls.cumsum(axis=1)])

    def _up_to_start(self, x: Floats) -> Floats:
        """The highest ages have their own rates at the start, and go back from there by the tapered improvements."""
        own = self.graduated[self.data.x <= self.highest_ages.last_own]
        higher = slice(len(own), None)
        improvements = self.highest_ages.kept(x[higher])[:, None] * -np.expm1(np.diff(own[-1]))
        since_first_year = np.pad(np.log1p(-improvements), ((0, 0), (1, 0))).cumsum(axis=1)
        tapered = self._at_start(x)[higher, None] + since_first_year - since_first_year[:, -1:]
        return np.vstack([own, tapered])

    def _at_start(self, x: Floats) -> Floats:
        """Return the log rates in the year that convergence starts, with a tail past the data's ages."""
        if len(x) == len(self.data.x):
            return self.graduated[:, -1]
        inside = self._cells_of(self.graduated)
        tail = YearlyCurve(self.tail, self.data, tail_start(self.data, self.tail))
        last_column = np.array([self.graduated.shape[1] - 1])
        (q,) = with_tail(inside, inside, tail, x, None)(np.arange(len(x)), last_column)
        return self.link.of_q(q, self.data.conversion)

    def _step_to_observed(self, log_rates: Floats, x: Floats) -> Floats:
        """Return observed less fitted log rates at jump-off. Past the data, the last age's step fades over 20 years of
        age, so that the end of the table does not move.
        """
        data = self.data
        column = data.jump_column
        steps = np.nan_to_num(data.observed(self.link)[:, column] - log_rates[: len(data.x), column])
        return np.interp(x, [*data.x, data.x[-1] + 20], [*steps, 0.0])

    def _cells_of(self, log_rates: Floats) -> Surface:
        q = self.link.to_q(log_rates, self.data.conversion)[None]
        return lambda rows, columns: q[:, rows, columns]

    def _with_departures(self, central: Surface, future: Future, x: Floats) -> Surface:
        autos_paths = self._auto.surface(future, x)
        autos_central = self._auto.grid(Future(future.horizon), x)

        def surface(rows: Ints, columns: Ints) -> Floats:
            ratio = autos_paths(rows, columns) / autos_central[rows, columns]
            return np.minimum(central(rows, columns) * ratio, 1.0)

        return surface

    @cached_property
    def _auto(self) -> Estimate:
        with serious_notes_only("Auto, which gives the paths"):
            return Auto(weights=self.model.weights).estimate(self.data)


def borrowed_uncertainty(name: str) -> str:
    """Return the note that tells anyone who simulates MP or APCI that the paths borrow Auto's uncertainty."""
    return (
        f"{name} gives one projection, with no uncertainty of its own. Its simulated paths vary around it as Auto's "
        "paths vary around Auto's forecast, on the same data. They do not allow for the difference between the two "
        "forecasts."
    )


def doubt_covid_as_trend(model: Model, data: Observations) -> None:
    """Warn if Covid years are among the last few, from which MP and APCI take their initial improvements."""
    recent = [year for year, counts in zip(data.years, data.active, strict=True) if counts]
    recent = recent[-_YEARS_THAT_SET_THE_TREND:]
    struck = [year for year in COVID_YEARS if year in recent]
    if struck and not any(year in COVID_YEARS for year, _ in model.weights):
        note_serious(
            f"{model.name} treats the deaths from Covid as a change of trend, and projects it. To leave those years "
            f"out, write {model.name}(weights={{{struck[0]}-{struck[-1]}:0}}).",
            "covid-as-trend",
            model=model.text,
        )
