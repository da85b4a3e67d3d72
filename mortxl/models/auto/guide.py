"""What Auto takes from a reference: the mean of its populations' ln m, fitted and then forecast."""

from collections.abc import Sequence

import numpy as np

from mortxl.base.arguments import MAX_HORIZON
from mortxl.base.arrays import Floats, Ints
from mortxl.models.auto import priors
from mortxl.models.auto.estimate import AutoEstimate
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate
from mortxl.models.projection.future import Future
from mortxl.tables.rates import m_from_q

YEARS_AHEAD = MAX_HORIZON + 1
"""The one-year view refits with a year more, and may then forecast as far as any fit."""
_HIGHEST_Q = 1 - 1e-9


def guide_for(data: Observations, references: Sequence[Estimate]) -> Floats:
    """ln m at the data's ages, in its years and YEARS_AHEAD more. Each population counts the same."""
    return np.mean([_on_grid_of(data, reference) for reference in references], axis=0)


def covid_in_guide(data: Observations, references: Sequence[AutoEstimate]) -> Floats:
    """The part of the guide that is Covid's excess."""
    excesses = []
    for reference in references:
        own = reference.data
        excess = reference.covid_excess(data.years[-1] - own.years[-1] + YEARS_AHEAD)
        excesses.append(_interpolation(own.x, data.x) @ excess[:, np.maximum(_columns_in(own, data), 0)])
    return np.mean(excesses, axis=0)


def _columns_in(reference: Observations, data: Observations) -> Ints:
    """The reference's column for each year of the guide. It is negative before the reference starts."""
    return np.arange(len(data.years) + YEARS_AHEAD) + data.years[0] - reference.years[0]


def _interpolation(known_ages: Floats, wanted_ages: Floats) -> Floats:
    """The weights of linear interpolation: (wanted ages, known ages)."""
    return np.column_stack([np.interp(wanted_ages, known_ages, unit) for unit in np.eye(len(known_ages))])


def _on_grid_of(data: Observations, reference: Estimate) -> Floats:
    own = reference.data
    x = np.concatenate([own.x, data.x[data.x > own.x[-1]]])
    horizon = data.years[-1] - own.years[-1] + YEARS_AHEAD
    q = np.hstack([reference.grid(None, x), reference.grid(Future(horizon), x)])
    log_m = np.log(m_from_q(np.minimum(q, _HIGHEST_Q), own.conversion))

    # Before the reference starts, it is taken to have improved at the usual pace.
    columns = _columns_in(own, data)
    years_before = np.maximum(-columns, 0)
    log_m = log_m[:, np.maximum(columns, 0)] + priors.usual_improvement(x)[:, None] * years_before

    # Ages may be grouped otherwise. What is interpolated is the departure from the usual line in age.
    weights = _interpolation(x, data.x)
    return priors.usual_level(data.x)[:, None] + weights @ (log_m - priors.usual_level(x)[:, None])
