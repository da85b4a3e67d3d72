"""Making the simulated paths of several fits share their shocks, as their past years did."""

import copy
from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.base.notes import note
from mortxl.models.fit import Fit, observations_of
from mortxl.models.projection.future import Sharing
from mortxl.models.projection.indices import covariance_root
from mortxl.tables.checks import COVID_YEARS

_FEWEST_CHANGES = 5


def linked(fits: Mapping[str, Fit]) -> dict[str, Fit]:
    """The same fits, with paths that share shocks when given the same seed. Those fitted together already do."""
    groups = {fit._sharing.group for fit in fits.values()}
    if len(fits) < 2 or (len(groups) == 1 and None not in groups):
        return dict(fits)
    return with_mixes(fits, _estimated_mixes(fits))


def with_mixes(fits: Mapping[str, Fit], mixes: Floats) -> dict[str, Fit]:
    """Copies of the fits as one group. Each has a row of `mixes`: its weights on the group's independent shocks."""
    group = object()
    copies = {}
    for position, (name, fit) in enumerate(fits.items()):
        copies[name] = copy.copy(fit)
        copies[name]._sharing = Sharing(tuple(np.trim_zeros(mixes[position], "b").tolist()), position, group)
    return copies


def _estimated_mixes(fits: Mapping[str, Fit]) -> Floats:
    """A root of the correlation matrix of the populations' yearly changes in mortality."""
    names = list(fits)
    changes = pd.DataFrame({name: _yearly_changes(fit) for name, fit in fits.items()}).dropna().to_numpy().T
    if changes.shape[1] < _FEWEST_CHANGES or (changes.std(axis=1) < 1e-10).any():
        note(
            f"The past years of {' and '.join(names)} are too few or too smooth to show how they move together. Their "
            "simulated paths share every shock, which is a prudent assumption for the total of their pensions."
        )
        return np.ones((len(fits), 1))

    standardised = (changes - changes.mean(axis=1, keepdims=True)) / changes.std(axis=1, keepdims=True)
    mixes = covariance_root(standardised, freedom=standardised.shape[1])
    correlation = mixes @ mixes.T
    pairs = [f"{names[i]} and {names[j]} {correlation[i, j]:.2f}" for i, j in combinations(range(len(names)), 2)]
    note(f"Simulated paths share shocks, by the correlation of past yearly changes: {'; '.join(pairs)}.")
    if len({(fit.model, fit.data.ages, fit.data.years) for fit in fits.values()}) > 1:
        note(
            "These fits differ in model, ages or years, so their shocks do not line up and their paths may be less "
            "correlated than their past changes were. To measure the risk of a total, fit one model to the same ages "
            "and years."
        )
    return mixes


def _yearly_changes(fit: Fit) -> pd.Series:
    """The change in the fitted ln m, averaged over ages by their deaths, between ordinary years."""
    data = observations_of(fit)
    log_m = np.log(fit.table.arrays.m[: len(data.x)])
    level = pd.Series(np.average(log_m, axis=0, weights=data.died.sum(axis=1)), index=list(data.years))
    ordinary = (data.year_weights == 1) & ~np.isin(data.years, COVID_YEARS)
    return level.where(ordinary).diff()
