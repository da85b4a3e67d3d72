"""Whether a forecast rests on a trend in the cohort index, which the data cannot tell from age and period."""

from dataclasses import replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.notes import Note, note, note_serious
from mortxl.models.estimation.factors import DETRENDED, FactorEstimate
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import MIN_YEARS

_YEARS_AHEAD = 10
# Gaps in ln q between forecasts with and without detrending. benchmarks/cohort_forecasts.py gives the errors at each.
_WIDE_GAP = 0.1
_SERIOUS_GAP = 0.2


def doubt_cohort_trend(model: str, estimate: FactorEstimate) -> None:
    """Point to detrending where it would change the forecast by much."""
    can_forecast = np.count_nonzero(estimate.data.year_weights == 1) >= MIN_YEARS
    if estimate.cohort_index == DETRENDED or not can_forecast:
        return
    gap = np.abs(_log_q_ahead(estimate, "rwd") - _log_q_ahead(estimate, DETRENDED)).mean()
    options = f"cohort_index={DETRENDED}"
    if "b0" in estimate.shown:  # where b0 varies with age, detrending alone is not safe
        options += " and cohort_age=constant"
    advice = (
        f"{model} has a trend in its cohort index. The other terms offset it in the data but not in a forecast, so a "
        f"forecast may be badly wrong. To forecast, use {options}."
    )
    if gap > _SERIOUS_GAP:
        note_serious(advice, "cohort-trend", model=model)
    elif gap > _WIDE_GAP:
        note(Note(advice, "cohort-trend", model=model))


def _log_q_ahead(estimate: FactorEstimate, cohort_index: str) -> Floats:
    """At each age. Random walks stand in for any ARIMA, which would take far longer than the fit."""
    walking = replace(estimate, index="rwd", cohort_index=cohort_index)
    return np.log(walking.grid(Future(_YEARS_AHEAD))[:, -1])
