"""The ages that MP and APCI leave to a rule: children, and the very old."""

from dataclasses import dataclass

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.links import LinkFunction
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Model
from mortxl.tables.by_age import Knots
from mortxl.tables.long_term import OfAge
from mortxl.tables.rates import m_from_q

FIRST_AGE_PROJECTED = 20
"""Younger ages improve as this one does."""
FEWEST_AGES = 4
_CHILDRENS_SMOOTHING = 1e5
"""The smoothing for children's ages: about 3 years either side with 1,000 deaths a year, and 10 years with 10."""
_DEATHS_BEHIND_A_RATE = 100


@dataclass(frozen=True)
class HighestAges:
    """Above one age, improvements are those of that age, falling in a line to nothing at another."""

    last_own: float
    end: float

    def kept(self, ages: Floats) -> Floats:
        """Return the share of the improvement kept at each age, from 1 at `last_own` to 0 at `end`."""
        return np.interp(ages, [self.last_own, self.end], [1.0, 0.0])

    def by_age(self, ages: Floats, improvements: Floats) -> OfAge:
        """Improvements at the data's ages, continued to every age."""
        own = (ages >= FIRST_AGE_PROJECTED) & (ages <= self.last_own)
        return Knots(np.append(ages[own], self.end), np.append(improvements[own], 0.0)).at

    @classmethod
    def of(cls, data: Observations, last_own: int, end: int) -> "HighestAges":
        """Make the rule for these data. It starts from an earlier age than `last_own` if the data stop short of it."""
        return cls(float(data.x[data.x <= last_own][-1]), end)


def adults_of(model: Model, data: Observations, first_age: int, last_own: int) -> Observations:
    """The ages that the method graduates."""
    if np.count_nonzero((data.x >= FIRST_AGE_PROJECTED) & (data.x <= last_own)) < FEWEST_AGES:
        raise MortxlError(
            f"Too little data for {model.text}: it needs at least {FEWEST_AGES} ages between {FIRST_AGE_PROJECTED} "
            f"and {last_own}, and these data have ages {data.axis.extent}."
        )
    return data.cut(rows=slice(int(np.count_nonzero(data.x < first_age)), None))


def with_children(model: Model, data: Observations, adults: Floats, link: LinkFunction) -> tuple[Floats, float]:
    """The log rates of the adults' ages, after those of any younger; and the effective parameters that those add.

    Childhood is too steep for the adults' smoothing over age, so each such age is graduated over the years alone.
    """
    count = len(data.x) - len(adults)
    if count == 0:
        return adults, 0.0
    note(
        f"{model.name} is a method for adults. Each age under {data.axis.starts[count]} is smoothed on its own, "
        f"and then improves as age {FIRST_AGE_PROJECTED} does."
    )
    observed = link.observe(data.positive_m, data.conversion)
    children = [_over_years(data, row, observed[row], link) for row in range(count)]
    log_rates, effective_parameters = zip(*children, strict=True)
    return np.vstack([log_rates, adults]), sum(effective_parameters)


def _over_years(data: Observations, row: int, observed: Floats, link: LinkFunction) -> tuple[Floats, float]:
    """Whittaker's graduation, the stiffer the fewer the deaths, at the level that gives the age's total of deaths."""
    weights = np.where(np.isnan(observed), 0.0, data.weights[row])
    actual = weights @ data.died[row]
    deaths_a_year = _DEATHS_BEHIND_A_RATE if data.exposures is None else max(actual / weights.sum(), 1)
    differences = np.diff(np.eye(len(observed)), 2, axis=0)
    roughness = _CHILDRENS_SMOOTHING / deaths_a_year * differences.T @ differences
    smoother = np.linalg.solve(np.diag(weights) + roughness, np.diag(weights))
    log_rates = smoother @ np.nan_to_num(observed)
    if actual > 0:
        m = m_from_q(link.to_q(log_rates, data.conversion), data.conversion)
        log_rates += np.log(actual / (weights @ (data.lived[row] * m)))
    return log_rates, float(np.trace(smoother))
