"""Time series of a model's indices: the random walk with drift, and years that do not count."""

from dataclasses import dataclass

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError, remedy
from mortxl.models.projection.future import Future

MIN_YEARS = 3


@dataclass(frozen=True)
class RandomWalk:
    """k(t) = k(t-1) + drift + a normal shock, for several indices together."""

    start: Floats
    drift: Floats
    root: Floats
    """root @ root.T is the covariance of one year's shocks."""
    span: int
    """The years over which the drift was measured."""
    gap: int = 0
    """Years at the end of the data that had no weight, and so are already uncertain."""

    @classmethod
    def fit(cls, indices: Floats) -> "RandomWalk":
        """Fit the walk to (indices, years), NaN in years that do not count. The drift is the mean yearly change."""
        seen = years_seen(indices)
        values = indices[:, seen]
        span = int(seen[-1] - seen[0])
        drift = (values[:, -1] - values[:, 0]) / span
        # A step across n years has n times the drift and n times the variance.
        step_years = np.diff(seen)
        shocks = (np.diff(values) - drift[:, None] * step_years) / np.sqrt(step_years)
        root = covariance_root(shocks, freedom=len(step_years) - 1)
        return cls(values[:, -1], drift, root, span, years_unseen_at_end(indices))

    def project(self, future: Future) -> Floats:
        """Project the indices. The drift's standard error is a shock's standard deviation over the square root of
        `span` (Lee and Carter, 1992).
        """
        width = self.root.shape[1]
        # With years first, as they are drawn, each year's step is added to a whole row of paths at once.
        normals = future.shocks(width, self.gap + future.horizon).transpose(2, 0, 1)
        normals += future.drift_errors(width)[:, :, 0] / np.sqrt(self.span)
        steps = self._correlated(normals)
        steps += self.drift
        steps[0] += self.start
        levels = steps.cumsum(axis=0, out=steps)
        return levels[self.gap :].transpose(1, 2, 0)

    def _correlated(self, normals: Floats) -> Floats:
        if self.root.shape[1] == 1:  # the same product, but faster
            return normals * self.root[:, 0]
        return normals @ self.root.T


def years_seen(indices: Floats) -> Ints:
    """The columns in which the indices have a value."""
    return np.flatnonzero(~np.isnan(indices[0]))


def years_unseen_at_end(indices: Floats) -> int:
    """How many columns follow the last that has a value."""
    return indices.shape[1] - 1 - int(years_seen(indices)[-1])


def covariance_root(shocks: Floats, freedom: int) -> Floats:
    """R with R @ R.T = shocks @ shocks.T / freedom, even when that matrix is singular."""
    triangle = np.linalg.qr(shocks.T).R
    # Fixing the signs makes a seed give the same paths under every linear algebra library.
    signs = np.where(np.diagonal(triangle) < 0, -1, 1)
    return triangle.T * signs / np.sqrt(freedom)


def fill_missing_years(indices: Floats) -> Floats:
    """Fill years of NaN with a random walk's expectation: straight across gaps, along the drift at the ends."""
    if not np.isnan(indices).any():
        return indices
    seen = years_seen(indices)
    first = seen[0]
    last = seen[-1]
    years = np.arange(indices.shape[1])
    drift = (indices[:, last] - indices[:, first]) / max(last - first, 1)
    interpolated = np.array([np.interp(years, seen, index[seen]) for index in indices])
    years_outside = years - np.clip(years, first, last)
    return interpolated + drift[:, None] * years_outside


def weighted_indices(indices: Floats, year_weights: Floats) -> Floats:
    """Indices as the time series should see them.

    A year of weight 0 is missing. A year of weight w keeps only w of its departure from the path
    through the years of full weight.
    """
    full = year_weights == 1
    if full.sum() < MIN_YEARS:
        raise MortxlError(
            f"A forecast needs at least {MIN_YEARS} years of data with weight 1, and this fit has {full.sum()}. "
            f"{how_to_extend_ages()}"
        )
    if full.all():
        return indices
    path = fill_missing_years(np.where(full, indices, np.nan))
    return np.where(year_weights > 0, path + year_weights * (indices - path), np.nan)


def how_to_extend_ages() -> str:
    """The advice for a fit that cannot be forecast, but can still give rates at higher ages."""
    return f"To extend the fitted rates to higher ages, use {remedy('extend-ages', 'fit.extend(max_age)')}."
