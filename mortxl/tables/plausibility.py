"""What human mortality looks like, and the refusal of numbers that cannot be what they are said to be.

The bounds are wide. They pass every population in the Human Mortality Database that was tried, and the SOA's tables
for disabled lives and for preferred risks; they stop rates that are a hundred times out, and figures of other kinds.
"""

from typing import NamedTuple

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, remedy
from mortxl.tables.frames import Matrix

_FLATTEST = 0.01
_STEEPEST = 0.25
"""The bounds on the yearly rise in ln m with age. For nearly all populations it is from 0.07 to 0.13."""
_SHORTEST_SPAN_FOR_SLOPE = 15
_ENOUGH_DEATHS = 20
_SUDDEN_DROP = 0.3
"""The ratio to the previous column's rates below which a drop counts as sudden. A wrong unit leaves a tenth or less,
and forty years of improvement at 2.5% leave more than this ratio.
"""
_UNITS = {100: "percentages", 1000: "per 1,000", 10_000: "per 10,000", 100_000: "per 100,000"}


class Slope(NamedTuple):
    """The yearly rise in ln m with age."""

    estimate: float
    standard_error: float


def lowest_rate(ages: Floats) -> Floats:
    """Return the lowest plausible death rates: about a tenth of Japanese women's in 2019, the lowest of any nation."""
    return 1e-5 + 1.1e-4 * np.exp(0.1 * (np.minimum(ages, 100) - 50))


def highest_rate(ages: Floats) -> Floats:
    """Return the highest plausible death rates: above those of disabled lives, or any nation in an ordinary year."""
    return 0.1 + 0.02 * np.exp(0.1 * (ages - 50))


def fault_in_rates(ages: Floats, rates: Floats) -> str | None:
    """How rates by age (down) and year (across) are unlike human mortality; None if they could be it."""
    rates = np.where((rates > 0) & (ages < 100)[:, None], rates, np.nan)
    year_before = np.full(len(ages), np.nan)
    for column in rates.T:
        known = ~np.isnan(column)
        if fault := _fault_in_level(ages[known], column[known], may_be_low=_follows_from(year_before, column)):
            return fault
        if known.any():
            year_before = column
    return _fault_in_slope(slope_of_rates(ages, rates))


def fault_in_counts(ages: Floats, deaths: Floats, exposures: Floats) -> str | None:
    """Say how deaths and exposures are unlike human mortality, allowing for chance if deaths are few; else None."""
    known = ~np.isnan(deaths + exposures) & (ages < 100)[:, None]
    died = np.where(known, deaths, 0).sum(axis=1)
    lived = np.where(known, exposures, 0).sum(axis=1)
    fewest = lived @ lowest_rate(ages)
    if fewest >= _ENOUGH_DEATHS and died.sum() < fewest:
        return f"there are only {died.sum():,.0f} deaths in {lived.sum():,.0f} years of exposure"
    if died[ages >= 5].sum() > max(lived[ages >= 5] @ highest_rate(ages[ages >= 5]), _ENOUGH_DEATHS):
        return f"there are {died.sum():,.0f} deaths in only {lived.sum():,.0f} years of exposure"
    solid = (died >= 5) & (lived > 0)
    return _fault_in_slope(_slope(ages[solid], died[solid] / lived[solid]))


def slope_of_rates(ages: Floats, rates: Floats) -> Slope | None:
    """Estimate the slope of ln m from each age's median rate over the years; None if there are too few adult ages."""
    known = (rates > 0).any(axis=1)
    return _slope(ages[known], np.nanmedian(np.where(rates[known] > 0, rates[known], np.nan), axis=1))


def advice_on_units(ages: Floats, rates: Floats) -> str:
    """Suggest the unit, such as per 1,000, that would make rates that are too high plausible, if there is one."""
    units = [per for per in _UNITS if np.nanmax(rates) <= 2 * per and not fault_in_rates(ages, rates / per)]
    if not units or (np.nanmax(rates) > 1 and not _fault_in_every_year(ages, rates)):
        return ""
    # The bounds are over a hundredfold apart, so several units can pass; most would then be wrong tenfold.
    units = [per for per in units if _is_ordinary(ages, rates / per)] or units
    keywords = " or ".join(f"per={per}" for per in units)
    advice = remedy("rates-per", f"divide them by that, or read the file with {keywords} (--per)")
    return f" If they are {' or '.join(_UNITS[per] for per in units)}, {advice}."


def _is_ordinary(ages: Floats, rates: Floats) -> bool:
    """Whether the rates are from half to 15 times Japanese women's at the oldest ages, where peoples differ least."""
    adult = (rates > 0) & ((ages >= 50) & (ages < 100))[:, None]
    if not adult.any():
        return False
    oldest = adult & (ages > ages[adult.any(axis=1)].max() - 10)[:, None]
    return bool(0.5 < np.median(_times_japan(ages, rates)[oldest]) < 15)


def level_in_old_age(ages: Floats, rates: Floats) -> float:
    """The typical rate at 75 to 95, as a multiple of Japanese women's; NaN if there is none."""
    old = (rates > 0) & (rates < 1) & ((ages >= 75) & (ages < 95))[:, None]
    return float(np.median(_times_japan(ages, rates)[old])) if old.any() else np.nan


def _times_japan(ages: Floats, rates: Floats) -> Floats:
    return rates / (10 * lowest_rate(ages))[:, None]


def _fault_in_every_year(ages: Floats, rates: Floats) -> bool:
    """Whether the rates are implausible in every year, rather than in one bad cell among good ones."""
    years = [column for column in rates.T if (column > 0).any()]
    return all(fault_in_rates(ages, column[:, None]) or np.nanmedian(column) > 1 for column in years)


def _follows_from(earlier: Floats, later: Floats) -> bool:
    """Whether rates go on from those before with no sudden drop. A long projection falls below any nation's rates."""
    ratios = later / earlier
    ratios = ratios[~np.isnan(ratios)]
    return bool(ratios.size and np.percentile(ratios, 10) > _SUDDEN_DROP)


def _fault_in_level(ages: Floats, rates: Floats, may_be_low: bool) -> str | None:
    for youngest in (0, 80):
        judged = ages >= youngest
        if not may_be_low and judged.any() and np.median(rates[judged] / lowest_rate(ages[judged])) < 1:
            return f"they are far too low ({_example(ages[judged], rates[judged])})"
    judged = ages >= 5
    if judged.any() and np.median(rates[judged] / highest_rate(ages[judged])) > 1:
        return f"they are far too high ({_example(ages[judged], rates[judged])})"
    return None


def _example(ages: Floats, rates: Floats) -> str:
    nearest = abs(ages - 65).argmin()
    return f"{rates[nearest]:.3g} at age {ages[nearest]:.0f}"


def _slope(ages: Floats, rates: Floats) -> Slope | None:
    """Estimate the slope of ln m by least squares at ages 40 to 95; None if those ages are too few."""
    adult = (ages >= 40) & (ages <= 95)
    if adult.sum() < 4 or np.ptp(ages[adult]) < _SHORTEST_SPAN_FOR_SLOPE:
        return None
    x = ages[adult] - ages[adult].mean()
    y = np.log(rates[adult]) - np.log(rates[adult]).mean()
    estimate = (x @ y) / (x @ x)
    residuals = y - estimate * x
    return Slope(estimate, np.sqrt(residuals @ residuals / (len(x) - 2) / (x @ x)))


def _fault_in_slope(slope: Slope | None) -> str | None:
    if slope is None:
        return None
    if slope.estimate + 2 * slope.standard_error < _FLATTEST:
        return "they do not rise with age"
    if slope.estimate - 2 * slope.standard_error > _STEEPEST:
        return f"they rise by {np.expm1(slope.estimate):.0%} with each year of age, where about 10% is usual"
    return None


def check_same_cells(deaths: Matrix, exposures: Matrix) -> None:
    """Deaths and exposures must cover the same ages and years."""
    if deaths.years != exposures.years:
        odd = min(set(deaths.years) ^ set(exposures.years))
        raise MortxlError(
            f"Deaths and exposures cover different years: deaths {_extent(deaths.years)}, exposures "
            f"{_extent(exposures.years)}; {odd} is in only one of them. Give both for the same years."
        )
    if deaths.ages != exposures.ages:
        raise MortxlError(
            f"Deaths and exposures cover different ages: deaths {deaths.ages.extent} in {len(deaths.ages)} "
            f"rows, exposures {exposures.ages.extent} in {len(exposures.ages)}. Give both for the same ages."
        )


def check_counts(deaths: Matrix, exposures: Matrix) -> None:
    """Deaths and exposures must cover the same cells, and be the right way round."""
    check_same_cells(deaths, exposures)
    known = ~np.isnan(deaths.values + exposures.values)
    died = deaths.values[known].sum()
    lived = exposures.values[known].sum()
    if not lived:
        raise MortxlError("No cell has both deaths and an exposure above zero.")
    if np.array_equal(deaths.values, exposures.values, equal_nan=True) and known.sum() > 1:
        raise MortxlError("Deaths and exposures are the same numbers: one of them was given twice.")
    all_centenarians = deaths.ages.starts[0] >= 100
    highest_overall_rate = 1.5 if all_centenarians else 1
    if died > lived * highest_overall_rate:
        raise MortxlError(
            f"Deaths ({died:,.0f} in all) exceed exposures ({lived:,.0f}). They look swapped, or the exposures are in "
            "thousands. Check both."
        )


def check_q(q: Matrix) -> None:
    """Refuse a probability of death above 1."""
    above = q.values > 1
    if above.any():
        raise MortxlError(
            f"q is {q.values[above][0]:g} at {q.place(above)}, but a probability cannot exceed 1.{_advice(q)}"
        )


def check_m(m: Matrix) -> None:
    """A central rate may pass 1 at the highest ages or in a thin cell, but not throughout."""
    known = ~np.isnan(m.values)
    under_90 = (np.array(m.ages.starts) < 90)[:, None] & known
    above = m.values > 1
    often_above_1_under_90 = (above & under_90).sum() > 0.1 * under_90.sum()
    if often_above_1_under_90 or np.median(m.values[known]) > 2:
        raise MortxlError(
            f"m is {m.values[above][0]:g} at {m.place(above)}, which is too high for a death rate.{_advice(m)}"
        )


def _advice(rates: Matrix) -> str:
    return advice_on_units(rates.ages.centres, rates.values) or " Correct it, or check what these figures are."


def _extent(years: tuple[int, ...]) -> str:
    return f"{years[0]}-{years[-1]}" if years else "no year"
