"""What figures look like, whatever they are called. A word is believed only if the figures under it could be that."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.readers.layout.strips import Strip
from mortxl.tables.plausibility import fault_in_rates, slope_of_rates

_CLEAR_RISE = 0.04
"""A rise in ln m per year of age that marks death rates. No improvement scale rises so fast through adult life."""
_FEWEST_AGES = 5
_END_OF_CHILDHOOD = 10
"""The age below which life expectancy may rise with age."""
_LONGEST_EXPECTANCY = 95
_FASTEST_FALL_IN_EXPECTANCY = 1.1
"""The most that life expectancy can fall per year of age: one year, plus a little for rounding."""
_ROUNDING = 2e-5
"""The rounding allowed in a life table, as a share of its radix: two lives in 100,000."""


def glance(strip: Strip) -> tuple[Floats, Floats]:
    """A strip's ages in order, and its figures. Cells that are blank or are not numbers are passed over."""
    figures = {}
    for row, age in strip.rows:
        with suppress(MortxlError):
            figure = strip.view.grid.number(*strip.view.locate(row, strip.column))
            if not np.isnan(figure):
                figures[age.start] = figure
    ages = sorted(figures)
    return np.array(ages, dtype=float), np.array([figures[age] for age in ages])


def could_be_death_rates(strip: Strip, per: float | None = None) -> bool:
    """Whether the figures are fractions that pass for human mortality."""
    ages, figures = glance(strip)
    rates = figures / (per or strip.meaning.per or 1)
    if not ((rates > 0) & (rates < 1)).any() or rates.min() < 0 or rates.max() > 2:
        return False
    return not fault_in_rates(ages, rates[:, None])


def rises_like_death_rates(strip: Strip) -> bool:
    """Whether the figures clearly rise with age as death rates do, over enough ages to be sure."""
    ages, figures = glance(strip)
    slope = slope_of_rates(ages, figures[:, None])
    return could_be_death_rates(strip) and slope is not None and slope.estimate > _CLEAR_RISE


def survivors_in(strip: Strip) -> tuple[Floats, Floats] | None:
    """The ages and figures from the first that is not 0, if they never rise after it."""
    ages, figures = glance(strip)
    start = int((figures > 0).argmax()) if figures.any() else len(figures)
    alive = figures[start:]
    if len(alive) < 2 or (np.diff(alive) > 0).any() or alive[-1] == alive[0] or alive[-1] < 0:
        return None
    return ages[start:], alive


def fall_like_expectancies(strip: Strip) -> bool:
    """Whether the figures fall by under 1 with each year of age, as life expectancies and annuity values do.

    Survivors out of 100 fall as slowly only while they are still near 100, and survivors out of 1 never pass 1.
    """
    ages, figures = glance(strip)
    adult = ages >= _END_OF_CHILDHOOD
    if adult.sum() < 2 or not 1 < figures.max() < _LONGEST_EXPECTANCY or start_from_a_radix([strip]):
        return False
    falls = -np.diff(figures[adult]) / np.diff(ages[adult])
    return bool(falls.max() > 0 and ((falls >= 0) & (falls <= _FASTEST_FALL_IN_EXPECTANCY)).all())


def start_from_a_radix(strips: Sequence[Strip]) -> bool:
    """Whether all the figures fall with age as survivors do, and most from 1, 1,000, 100,000 or the like."""
    runs = [survivors_in(strip) for strip in strips]
    radixes = [np.log10(run[1][0]) for run in runs if run]
    return len(radixes) == len(runs) and 2 * sum(power >= 0 and power.is_integer() for power in radixes) > len(runs)


def falls_by(alive: Strip, deaths: Strip) -> bool:
    """Whether some figures fall at each age by the deaths, as a life table's survivors do."""
    ages, survivors = glance(alive)
    deaths_ages, died = glance(deaths)
    if len(ages) < _FEWEST_AGES or not np.array_equal(ages[:-1], deaths_ages[: len(ages) - 1]):
        return False
    return bool(np.allclose(-np.diff(survivors), died[: len(ages) - 1], rtol=0.01, atol=_ROUNDING * survivors[0]))


def start_in_one_calendar_year(strips: Sequence[Strip]) -> bool:
    """Whether each later year's survivors start a year of age younger, which shows that they are generations."""
    starts = [(strip.meaning.period, survivors_in(strip)) for strip in strips]
    calendar_years = [period.year + run[0][0] for period, run in starts if period and run]
    return len(calendar_years) > 1 and len(set(calendar_years[:3])) == 1
