"""Several indices as one system: random walks with drift, and AR(1) series, with correlated shocks.

Each is y(t) = intercept + coefficient y(t-1) + shock. They are seemingly unrelated regressions (Zellner, 1962), so
the likelihood's maximum is found by repeating generalised least squares.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import covariance_root, years_seen, years_unseen_at_end

_ROUNDS = 500
_SETTLED = 1e-11
_FEWEST_STEPS = 4


@dataclass(frozen=True)
class System:
    """All the series, as one population sees them: it projects its `own` two. Populations draw the same shocks."""

    series: Floats
    """The indices, as (series, years), with NaN in years that do not count."""
    reverting: Flags
    """Which are AR(1), as against random walks with drift."""
    hold: bool
    """Whether an AR(1) that would not revert becomes a random walk with no drift."""
    intercepts: Floats
    coefficients: Floats
    free_coefficients: Floats
    """The coefficients as estimated, before any series was held as a random walk."""
    root: Floats
    """root @ root.T is the covariance of one year's shocks."""
    start: Floats
    steps: int
    """How many yearly steps were seen."""
    gap: int
    """Years at the end that had no weight."""
    own: tuple[int, int] = (0, 1)

    @classmethod
    def of_pairs(cls, pairs: Sequence[Floats], hold: bool) -> list["System"]:
        """Fit the system to each population's common index and own index. A shared common index counts once."""
        if len({pair.shape for pair in pairs}) > 1:
            raise MortxlError("Populations that LiLee fits together need the same years. Select those they share.")
        series: list[Floats] = []
        reverting: list[bool] = []
        rows = []
        for common, own in pairs:
            same = [row for row, other in enumerate(series) if np.array_equal(other, common, equal_nan=True)]
            if not same:
                same = [len(series)]
                series.append(common)
                reverting.append(False)
            rows.append((same[0], len(series)))
            series.append(own)
            reverting.append(True)
        system = cls._fit(np.array(series), np.array(reverting), hold)
        return [replace(system, own=own_rows) for own_rows in rows]

    @classmethod
    def _fit(cls, series: Floats, reverting: Flags, hold: bool) -> "System":
        series = np.where(np.isnan(series).any(axis=0), np.nan, series)
        seen = ~np.isnan(series[0, :-1] + series[0, 1:])
        if seen.sum() < _FEWEST_STEPS:
            raise MortxlError(
                f"LiLee needs at least {_FEWEST_STEPS + 1} consecutive years that have weight in the fit."
            )
        before = series[:, :-1][:, seen]
        after = series[:, 1:][:, seen]

        held = np.zeros(len(series), dtype=bool)
        intercepts, coefficients = _regress(before, after, reverting, held)
        free = coefficients
        while hold and (unstable := reverting & ~held & (np.abs(coefficients) >= 1)).any():
            free = np.where(held, free, coefficients)
            held |= unstable
            intercepts, coefficients = _regress(before, after, reverting, held)
        free = np.where(held, free, coefficients)

        shocks = after - intercepts[:, None] - coefficients[:, None] * before
        steps = shocks.shape[1]
        root = covariance_root(shocks, freedom=steps)
        start = series[:, years_seen(series)[-1]]
        return cls(
            series, reverting, hold, intercepts, coefficients, free, root, start, steps, years_unseen_at_end(series)
        )

    @property
    def free_coefficient(self) -> float:
        """The AR(1) coefficient of the population's own index, as estimated."""
        return float(self.free_coefficients[self.own[1]])

    def with_own_series(self, pair: Floats) -> "System":
        """Estimate the system again, with this population's two series replaced."""
        series = self.series.copy()
        series[list(self.own)] = pair
        return replace(self._fit(series, self.reverting, self.hold), own=self.own)

    def project(self, future: Future) -> Floats:
        """The population's two indices. An intercept's standard error is a shock's over the root of `steps`."""
        own = list(self.own)
        width = self.root.shape[1]
        normals = future.shocks(width, self.gap + future.horizon) + future.drift_errors(width) / np.sqrt(self.steps)
        levels = self.root[own] @ normals + self.intercepts[own, None]
        last = self.start[own]
        for year in range(levels.shape[2]):
            levels[:, :, year] += self.coefficients[own] * last
            last = levels[:, :, year]
        return levels[:, :, self.gap :]

    def next_year(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the population's two indices, a year after the data."""
        root = self.root[list(self.own)]
        return self.project(Future(1))[0, :, 0], (self.gap + 1) * root @ root.T

    def a_year_on(self, shocks: Floats) -> "System":
        """Return the system after a year with these shocks to the two indices. The drift is again the mean step."""
        start = self.start.copy()
        start[list(self.own)] = self.next_year()[0] + shocks
        intercepts = self.intercepts.copy()
        intercepts[self.own[0]] += shocks[0] / (self.steps + self.gap + 1)
        return replace(self, start=start, intercepts=intercepts, steps=self.steps + 1, gap=0)


def _regress(before: Floats, after: Floats, reverting: Flags, held: Flags) -> tuple[Floats, Floats]:
    """Each series' intercept and coefficient, from its steps: after - before = intercept + (coefficient - 1) before."""
    count, steps = before.shape
    used = np.column_stack([~held, reverting & ~held]).ravel()
    design = block_diag(*(np.column_stack([np.ones(steps), each]) for each in before))[:, used]
    changes = (after - before).ravel()

    found = np.linalg.lstsq(design, changes)[0]
    # With hardly more steps than unknowns the likelihood has no maximum, so each series keeps its own least squares.
    rounds = _ROUNDS if steps > 2 * count else 0
    for _ in range(rounds):
        shocks = (changes - design @ found).reshape(count, steps)
        weighted = design.T @ np.kron(np.linalg.pinv(shocks @ shocks.T), np.eye(steps))
        earlier = found
        found = np.linalg.lstsq(weighted @ design, weighted @ changes)[0]
        if np.abs(found - earlier).max() < _SETTLED:
            break

    every = np.zeros(2 * count)
    every[used] = found
    return every[0::2], 1 + every[1::2]
