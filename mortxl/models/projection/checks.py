"""Signs that a forecast should not be used as it stands."""

from collections.abc import Iterator

import numpy as np

from mortxl.base.notes import note_serious
from mortxl.models.estimation.observations import Observations
from mortxl.tables.checks import DOUBTFUL_FORECAST, reasons_to_doubt
from mortxl.tables.frames import describe_cells
from mortxl.tables.table import Table

_BAND_WIDTH = 15
_LARGEST_JUMP = 0.15
"""The largest accepted jump in ln m over a band of ages, on top of three standard errors of chance."""


def doubt_forecast(model: str, data: Observations, forecast: Table) -> None:
    """Say where a forecast breaks with the data, or with what is known of human mortality."""
    reasons = [*_jump_from_data(data, forecast), *_lasting_rise(data, forecast), *reasons_to_doubt(forecast).values()]
    for reason in reasons:
        note_serious(f"Doubtful forecast from {model}: {reason}.", DOUBTFUL_FORECAST, model=model)


def _jump_from_data(data: Observations, forecast: Table) -> Iterator[str]:
    """The first band of ages in which the first forecast year is far from each of the last three observed."""
    first_m = forecast.arrays.m[:, 0]
    recent = np.flatnonzero(data.active)[-3:]
    bands = max(round(np.ptp(data.x) / _BAND_WIDTH), 1)
    for rows in np.array_split(np.arange(len(data.x)), bands):
        cells = np.ix_(rows, recent)
        died = data.died[cells].sum(axis=0)
        expected = first_m[rows] @ data.lived[cells]
        counted = (died > 0) & (expected > 0)
        if not counted.any():
            continue
        jumps = np.log(expected[counted] / died[counted])
        chance = 0 if data.exposures is None else 3 / np.sqrt(died[counted])
        if (np.abs(jumps) > _LARGEST_JUMP + chance).all():
            ages = f"{data.axis.starts[rows[0]]}-{data.axis.ends[rows[-1]]}"
            yield f"at ages {ages} it starts {np.expm1(jumps[-1]):+.0%} from the last observed rates"
            return


def _lasting_rise(data: Observations, forecast: Table) -> Iterator[str]:
    """Report a rise in q of over 25%, averaged over three years of age either side to damp a noisy age or cohort."""
    q = forecast.arrays.q[: len(data.x)]
    near = np.where(np.abs(data.x[:, None] - data.x) <= 3, 1.0, 0.0)
    mean_rise = near @ np.log(q / q[:, :1]) / near.sum(axis=1, keepdims=True)
    risen = mean_rise > np.log(1.25)
    if risen.any():
        yield f"q around {describe_cells(risen, data.axis, forecast.years)} is over 25% above its first year"
