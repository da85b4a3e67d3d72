"""How far a population's mortality lies from that of its reference."""

from collections.abc import Sequence

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.models.estimation.observations import Observations
from mortxl.models.projection.indices import MIN_YEARS
from mortxl.tables.checks import COVID_YEARS

_YEARS_OF_TREND = 20


def gap_to_reference(x: Floats, log_m: Floats, year: int, reference: Sequence[Observations]) -> Floats:
    """`log_m`, which is at ages `x` in `year`, less the reference's. Each of its populations counts the same.

    Ages that the reference lacks take the gap of the nearest that it has.
    """
    gaps = []
    for each in reference:
        level = _level_in(year, each)
        shared = np.isfinite(level) & (each.x >= x[0]) & (each.x <= x[-1])
        if not shared.any():
            raise MortxlError(
                f"Blend needs {MIN_YEARS} years of each reference's rates up to {year - 1}, other than the Covid years."
            )
        ages = each.x[shared]
        gaps.append(np.interp(x, ages, np.interp(ages, x, log_m) - level[shared]))
    return np.mean(gaps, axis=0)


def _level_in(year: int, data: Observations) -> Floats:
    """At each age, the least-squares line through the last 20 years' ln m. It is NaN where there are too few."""
    years = np.array(data.years)
    usable = np.flatnonzero(data.active & (years < year) & ~np.isin(years, COVID_YEARS))[-_YEARS_OF_TREND:]
    log_m = np.log(data.positive_m[:, usable])
    weights = np.where(np.isnan(log_m), 0.0, data.year_weights[usable])
    enough = np.count_nonzero(weights, axis=1) >= MIN_YEARS

    design = np.vander(years[usable] - year, 2, increasing=True)
    information = np.einsum("at,ti,tj->aij", weights[enough], design, design)
    score = (weights * np.nan_to_num(log_m))[enough] @ design
    level = np.full(len(data.x), np.nan)
    level[enough] = np.linalg.solve(information, score[:, :, None])[:, 0, 0]
    return level
