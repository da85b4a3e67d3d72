"""What Auto allows for Covid: large shocks in 2020-2022 that fade, and two unsettled years after them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.models.estimation.observations import Observations
from mortxl.tables.checks import COVID_YEARS

# Variances are multiples of that of an ordinary year's one-off shock, and are added to it.
_SHOCK_VARIANCE = 99.0
"""A Covid year's shock may be ten times the usual size."""
_UNSETTLED_VARIANCE = {2023: 24.0, 2024: 5.25}
"""These years' shocks may be 5 and 2.5 times the usual size, as with weights of 0.2 and 0.4."""
_SHARE_LEFT = 0.4
"""How much of a Covid year's shock is left a year later."""


class Covid(NamedTuple):
    """The Covid allowance for one set of data. Its calendar years may lie before or after the data's."""

    first_year: int = 0
    """The first year of the data."""
    struck: tuple[int, ...] = ()
    """The years in which a large shock starts."""
    unsettled: tuple[int, ...] = ()
    share_left: float = 0.0

    def covariance(self, count: int) -> Floats:
        """What it adds to the covariance of the one-off shocks, over so many years from the first."""
        years = self.first_year + np.arange(count)
        years_since = years - np.array(self.struck, dtype=int)[:, None]
        left = np.where(years_since >= 0, self.share_left ** np.maximum(years_since, 0), 0.0)
        own = [_UNSETTLED_VARIANCE[year] if year in self.unsettled else 0.0 for year in years.tolist()]
        return _SHOCK_VARIANCE * left.T @ left + np.diag(own)


NO_COVID = Covid()


def fading_shocks(data: Observations, weights: Mapping[int, float]) -> Covid:
    """The allowance that lets each shock fade. Data that show none of Covid's years get none, and so no hindsight.

    A year that the user gave a weight has that instead. A weight of 0 hides the year, but its shock still fades.
    """
    weighted = {year for year in data.years if weights.get(year)}
    struck = tuple(year for year in COVID_YEARS if year not in weighted)
    unsettled = tuple(year for year in _UNSETTLED_VARIANCE if year not in weighted)
    in_data = set(COVID_YEARS).intersection(data.years)
    if in_data and in_data <= weighted:  # the user has said what to make of Covid
        return NO_COVID
    counted = {year for year, counts in zip(data.years, data.active, strict=True) if counts}
    if counted.isdisjoint(struck + unsettled):
        return NO_COVID
    return Covid(data.years[0], struck, unsettled, _SHARE_LEFT)


def one_off_shocks(data: Observations, weights: Mapping[int, float]) -> Covid:
    """The allowance in which each shock ends with its year, and every later year is an ordinary one."""
    struck = tuple(year for year in COVID_YEARS if year in data.years and year not in weights)
    return Covid(data.years[0], struck) if struck else NO_COVID
