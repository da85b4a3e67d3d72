"""Rates past the last age of the data."""

from dataclasses import dataclass

import numpy as np

from mortxl.base.arguments import keyword
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.observations import Observations
from mortxl.models.laws.age_curves import AgeCurve, decades
from mortxl.models.projection.future import Future
from mortxl.tables.paths import Surface

# A curve through two or three ages extrapolates wildly.
MIN_AGES = 10
CREDIBLE_AGE = 120
CREDIBLE_Q = 0.4


@dataclass(frozen=True)
class YearlyCurve:
    """A curve fitted, for each year and path on its own, to a model's rates from row `first` up."""

    curve: AgeCurve
    data: Observations
    first: int

    def weights(self, future: Future | None) -> Floats:
        """Exposures as (years, ages). Future years, and years that do not count, take the latest before them."""
        data = self.data
        counted = np.flatnonzero(data.active)
        if future is None:
            counted_so_far = np.cumsum(data.active)
            columns = counted[np.maximum(counted_so_far - 1, 0)]
        else:
            columns = counted[-1:]
        # The floor lets ages with no exposure still determine the curve when no others are left.
        return np.maximum(data.lived[self.first :, columns].T, 0.5)

    def coefficients(self, rates: Surface, columns: Ints, future: Future | None) -> Floats:
        """Fit the curve and return (paths, columns, coefficients). A year that is asked for several times is fitted
        once.
        """
        data = self.data
        rows = np.arange(self.first, len(data.x))
        distinct, position = np.unique(columns, return_inverse=True)
        values = self.curve.link.of_q(rates(rows, distinct[:, None]), data.conversion)
        weights = self.weights(future)
        if future is None:
            weights = weights[distinct]
        z = decades(data.x[rows], data.x[-1])
        return self.curve.fit(z, values, weights)[:, position]


def tail_start(data: Observations, curve: AgeCurve) -> int:
    """The row from which a tail's curve must be fitted, at the latest."""
    latest_age = data.axis.ends[-1] - MIN_AGES + 1
    early_enough = np.flatnonzero(np.array(data.axis.starts) <= latest_age)
    if len(early_enough) == 0 or len(data.x) < curve.size:
        raise MortxlError(
            f"Rates beyond the data must come from at least {MIN_AGES} ages, and only {data.axis.extent} could be "
            f"fitted. Fit more ages, or leave out {keyword('max_age')}."
        )
    return min(int(early_enough[-1]), len(data.x) - curve.size)


def with_tail(inside: Surface, source: Surface, tail: YearlyCurve, x: Floats, future: Future | None) -> Surface:
    """`inside`, continued to ages `x` with the shape of a curve fitted to `source`.

    The tail starts from the last rate inside, so there is no jump. It never falls with age, and is
    steepened where it would leave q at 120 too low to believe.
    """
    data = tail.data
    curve = tail.curve
    last_row = len(data.x) - 1
    central = future is None or future.central
    z_credible = decades(np.array(CREDIBLE_AGE), data.x[-1])
    credible = curve.link.of_q(np.array(CREDIBLE_Q + 1e-9), data.conversion)

    def surface(rows: Ints, columns: Ints) -> Floats:
        q = inside(np.minimum(rows, last_row), columns)
        rows, columns = np.broadcast_arrays(rows, columns)
        beyond = rows > last_row
        if not beyond.any():
            return q
        years, year = np.unique(columns[beyond], return_inverse=True)  # a year's curve serves all its ages
        coefficients = tail.coefficients(source, years, future)
        last_q = inside(np.full(len(years), last_row), years)
        start = curve.link.of_q(last_q, data.conversion)
        z = decades(x[rows[beyond]], data.x[-1])
        predictor = start[:, year] + curve.rise(coefficients[:, year], z)
        if z_credible > 0:
            shortfall = np.maximum(credible - start - curve.rise(coefficients, z_credible), 0)
            predictor += shortfall[:, year] * np.minimum(z / z_credible, 1)
            if central and shortfall.any():
                note(
                    "The rates extrapolated to the highest ages are steepened in some years, so that q at "
                    f"{CREDIBLE_AGE} is not under {CREDIBLE_Q}."
                )
        q[:, beyond] = np.maximum(curve.link.to_q(predictor, data.conversion), last_q[:, year])
        return q

    return surface
