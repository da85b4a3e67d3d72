"""Simulated pensioners, for trying an experience study."""

import numpy as np
import pandas as pd

from mortxl.experience_study.day_count import MEAN_YEAR, as_days

NAME = "Sample scheme (simulated pensioners)"
START = "2016-01-01"
END = "2026-01-01"
_GOMPERTZ_SLOPE = 0.112
_LOG_FORCE_OF_MEN_AT_75 = np.log(0.026)
_WOMEN = -0.27
_FOR_TWICE_THE_PENSION = -0.12
_IMPROVEMENT = 0.01


def sample_records(count: int = 4000) -> pd.DataFrame:
    """The records of simulated pensioners, from 2016 to 2025. Those with larger pensions live longer.

    Parameters
    ----------
    count : int
        How many.

    Returns
    -------
    DataFrame
        As an administrator might send them, and the same each time.

    Examples
    --------
    >>> import mortxl as mx
    >>> list(mx.sample_records())
    ['Member id', 'Sex', 'Date of birth', 'Date retired', 'Date of death', 'Pension', 'Section']
    """
    numbers = np.arange(1, count + 1)

    def draw(prime: int) -> np.ndarray:
        """Return evenly spread numbers from 0 to 1, the same on any machine, from multiples of an irrational."""
        return numbers * np.sqrt(prime) % 1

    start, end = (float(as_days(np.datetime64(day))) for day in (START, END))
    age_at_start = 54 + 38 * (1 - np.sqrt(draw(2)))
    births = np.floor(start - MEAN_YEAR * age_at_start)
    retirements = np.floor(births + MEAN_YEAR * (58 + 5 * draw(3)))
    is_woman = draw(5) < 0.45
    pensions = np.round(7000 * (draw(7) / (1.02 - draw(7))) ** 0.45 + 300, -1)

    first_days = np.maximum(retirements, start)
    log_force = _LOG_FORCE_OF_MEN_AT_75 + _GOMPERTZ_SLOPE * ((first_days - births) / MEAN_YEAR - 75)
    log_force += _WOMEN * is_woman + _FOR_TWICE_THE_PENSION * np.log2(pensions / 7000)
    ageing = _GOMPERTZ_SLOPE - _IMPROVEMENT
    luck = numbers**2 * np.sqrt(11) % 1
    years_left = np.log1p(-ageing * np.log(luck) / np.exp(log_force)) / ageing
    deaths = first_days + np.ceil(MEAN_YEAR * years_left)

    def as_text(days: np.ndarray) -> np.ndarray:
        return days.astype(int).astype("datetime64[D]").astype(str)

    return pd.DataFrame(
        {
            "Member id": [f"SIM{number:04}" for number in numbers],
            "Sex": np.where(is_woman, "F", "M"),
            "Date of birth": as_text(births),
            "Date retired": as_text(retirements),
            "Date of death": np.where(deaths <= end, as_text(deaths), ""),
            "Pension": pensions,
            "Section": np.where(draw(13) < 0.4, "Staff", "Works"),
        }
    )
