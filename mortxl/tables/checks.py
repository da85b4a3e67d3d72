"""Signs that data, or a forecast, should not be used as they stand."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.base.notes import Serious
from mortxl.tables.ages import AgeAxis
from mortxl.tables.frames import describe_cells
from mortxl.tables.table import Table

COVID_YEARS = (2020, 2021, 2022)
LAST_YEAR_BEFORE_COVID = COVID_YEARS[0] - 1

_TREND_YEARS = 10
_FEWEST_TREND_YEARS = 3
_FEWEST_DEATHS = 10
"""The fewest deaths in an average year for a trend to be tested. With fewer, their logs are too skewed."""
_MEMORY = 0.8
"""In the trend, each year has this much of the weight of the year after it."""
_WINTERS = 0.018
"""The standard deviation of a year's deaths about their trend, in a population too large for chance to matter."""
_STANDARD_ERRORS = 2.5
_OWN_STANDARD_ERRORS = 1.5
"""The margin in units of the years' own scatter. It is lower, as one bad year in ten inflates that scatter."""
_LEAST_EXCESS = 0.10
"""The least log excess of deaths that is reported, since a hard winter adds more deaths than a mild one saves."""
_LEAST_COVID_EXCESS = 0.02
DOUBTFUL_FORECAST = "doubtful-forecast"
"""The code of each note that doubts a forecast."""
# Yearly changes in q that no national population has kept up for long.
_FASTEST_FALL = 0.06
_FASTEST_RISE = 0.02
_YEARS = 20
_FIRST_AGE = 30
"""The lowest age used to measure dispersion. Below it, mortality is too far from a smooth slope in age."""
_FEWEST_CONTRASTS = 8
_SMOOTHING_AGES = 5
_GOMPERTZ_SLOPE = 0.1

_LEAST_DISPERSION = 3
_NATIONAL_ROUGHNESS = 0.10
"""National rates are rough too, through cohorts and misstated ages, but by less than this share of each rate."""
_NATIONAL_DISPERSION = 1_000
"""The roughness of national rates stays below this many times the variance of a head count."""


class Departure(NamedTuple):
    """How far one year's deaths are from the trend of earlier years."""

    year: int
    log_ratio: float
    """ln(actual deaths / deaths on trend)."""
    chance: float
    """The standard error of `log_ratio` from the chance in the deaths alone."""
    is_far: bool
    """Whether it is more than chance and ordinary winters explain."""

    @property
    def share(self) -> float:
        """The departure as a proportion: -0.1 means a tenth fewer deaths than on trend."""
        return float(np.expm1(self.log_ratio))


def last_year_departure(years: Ints, actual: Floats, expected: Floats, per_death: float | None = 1) -> Departure | None:
    """The last year's actual / expected deaths, against a line through the logs of the ten years before it.

    Covid years are no part of the line. `expected` may be on any table, since its level and trend cancel.
    `per_death` is the variance of the deaths over their mean: 1 for head counts, more for amounts, and None where
    only the scatter of the years can tell. There is no result if years or deaths are too few to draw a line.
    """
    usable = (actual > 0) & (expected > 0) & ((years < COVID_YEARS[0]) | (years > COVID_YEARS[-1]))
    earlier = np.flatnonzero(usable[:-1])[-_TREND_YEARS:]
    if len(earlier) < _FEWEST_TREND_YEARS or not expected[-1] > 0:
        return None
    if per_death is not None and actual[earlier].mean() < _FEWEST_DEATHS * per_death:
        return None
    log_ratios = np.log(np.maximum(actual / np.maximum(expected, 1e-300), 1e-9))
    line = np.column_stack([np.ones(len(earlier)), years[earlier] - years[-1]])
    root_weights = np.sqrt(_MEMORY) ** np.arange(len(earlier))[::-1]
    least_squares = np.linalg.pinv(line * root_weights[:, None]) * root_weights
    coefficients = least_squares @ log_ratios[earlier]
    gap = float(log_ratios[-1] - coefficients[0])

    # The gap has the last year's own error, and that of the line where it reaches that year.
    influence = least_squares[0] ** 2
    widening = np.sqrt(1 + influence.sum())
    residuals = log_ratios[earlier] - line @ coefficients
    scatter = widening * np.sqrt(residuals @ residuals / (len(earlier) - 2))
    if per_death is None:
        chance = scatter
    else:
        on_trend = expected[-1] * np.exp(coefficients[0])
        chance = np.sqrt(per_death * (1 / on_trend + influence @ (1 / actual[earlier])))
    margin = max(_STANDARD_ERRORS * np.hypot(chance, widening * _WINTERS), _OWN_STANDARD_ERRORS * scatter)

    # An excess that the year before shared, as after Covid, is no fault of the last year's.
    sudden = log_ratios[-1] - log_ratios[-2] > _LEAST_EXCESS / 2
    far_above = sudden and gap > max(margin, _LEAST_EXCESS)
    return Departure(int(years[-1]), gap, float(chance), bool(gap < -margin or far_above))


def doubts_about_data(table: Table) -> list[str]:
    """Notes on a last year far off trend, data that end in Covid, and counts that seem to be money."""
    doubts = doubts_about_last_years(table)
    per_death = dispersion(table.axis, table.arrays.m, table.arrays.exposures)
    if per_death > 1:
        doubts.append(describe_dispersion(per_death))
    return doubts


def doubts_about_last_years(table: Table, left_out: Collection[int] = ()) -> list[str]:
    """A note if the table ends off trend, once the years `left_out` are set aside."""
    experience = _yearly_experience(table, left_out)
    if experience is None:
        return []
    last = last_year_departure(*experience)
    if last is None:
        return []
    if last.is_far and last.share < 0:
        return [
            _describe_last_year(
                last, "Deaths that are reported late can cause this, and annuities are then overpriced."
            )
        ]
    covid = covid_departures(table, left_out)
    if covid:
        return [_describe_covid(covid)]
    if last.is_far:
        return [_describe_last_year(last, "An epidemic or missing exposure can cause this.")]
    return []


def covid_departures(table: Table, left_out: Collection[int] = ()) -> list[Departure]:
    """Return the Covid years' departures from trend, if the table ends in one and any of them is above trend."""
    if set(COVID_YEARS).isdisjoint(table.years):
        return []
    experience = _yearly_experience(table, left_out)
    if experience is None or experience.years[-1] not in COVID_YEARS:
        return []
    years, actual, expected, per_death = experience
    departures = []
    for year in np.intersect1d(years, COVID_YEARS):
        so_far = years <= year
        departure = last_year_departure(years[so_far], actual[so_far], expected[so_far], per_death)
        if departure is not None:
            departures.append(departure)
    for each in departures:
        if each.log_ratio > max(_LEAST_COVID_EXCESS, _STANDARD_ERRORS * each.chance):
            return departures
    return []


class _Experience(NamedTuple):
    """The arguments of `last_year_departure`."""

    years: Ints
    actual: Floats
    expected: Floats
    per_death: float | None


def _yearly_experience(table: Table, left_out: Collection[int]) -> _Experience | None:
    """The recent years' deaths, and those expected at each age's rate over all of these years."""
    if not table.years:
        return None
    counted = np.array([year not in left_out for year in table.years]) & ~np.isnan(table.arrays.m).all(axis=0)
    columns = np.flatnonzero(counted)[-(_TREND_YEARS + len(COVID_YEARS) + 1) :]
    if len(columns) <= _FEWEST_TREND_YEARS:
        return None
    recent_m = table.arrays.m[:, columns]
    known = ~np.isnan(recent_m)
    m = np.where(np.isfinite(recent_m), recent_m, 0.0)
    if table.arrays.exposures is None:
        lived = known * _stationary_population(table, m.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
        per_death = None
    else:
        lived = np.where(known, table.arrays.exposures[:, columns], 0.0)
        per_death = dispersion(table.axis, recent_m, lived)
    died = m * lived
    pooled_m = died.sum(axis=1) / np.maximum(lived.sum(axis=1), 1e-300)
    return _Experience(np.array(table.years)[columns], died.sum(axis=0), pooled_m @ lived, per_death)


def _stationary_population(table: Table, m: Floats) -> Floats:
    """Weights for rates that come without exposures: the years lived at each age of a life table."""
    widths = np.diff(table.ages, append=table.ages[-1] + 1).astype(float)
    return widths * np.exp(-np.cumsum(m * widths))


def _describe_last_year(last: Departure, cause: str) -> str:
    side = "below" if last.share < 0 else "above"
    return Serious(
        f"Deaths in {last.year}, the last year, are {abs(last.share):.0%} {side} the trend of the years before, and a "
        f"forecast starts from there. {cause} Unless the change is real and will last, end the years at "
        f"{last.year - 1}, or add weights={{{last.year}:0}} to the model's options.",
        "last-year-off-trend",
    )


def _describe_covid(departures: list[Departure]) -> str:
    sizes = ", ".join(f"{each.year} {each.share:+.0%}" for each in departures)
    return Serious(
        f"The data end in the Covid years, when deaths were off the earlier trend ({sizes}). They cannot show how "
        "much of that will last, so prices and values at risk may move a long way with the next year's data. "
        f"Add later years if there are any, or compare with years that end at {LAST_YEAR_BEFORE_COVID}.",
        "ends-in-covid",
    )


def reasons_to_doubt(forecast: Table) -> dict[str, str]:
    """For each kind of fault that the forecast has, what it is and where."""
    return _in_pace(forecast) | _in_level(forecast)


def _in_pace(forecast: Table) -> dict[str, str]:
    q = forecast.arrays.q
    years = q.shape[1] - 1
    if not years:
        return {}
    has_rates = (q[:, 0] > 0) & (q[:, -1] > 0)
    change = np.log(np.where(has_rates, q[:, -1], 1) / np.where(has_rates, q[:, 0], 1)) / years
    allowance = 0.25 / years  # over a few years, a cohort passing through can move one age a long way
    reasons = {}
    for verb, excess in (("falls", -change - _FASTEST_FALL), ("rises", change - _FASTEST_RISE)):
        if excess.max() > allowance:
            row = int(excess.argmax())
            pace = abs(np.expm1(change[row]))
            reasons[verb] = f"q at age {forecast.ages[row]} {verb} by {pace:.1%} a year for {years} years"
    return reasons


def _in_level(forecast: Table) -> dict[str, str]:
    q = forecast.arrays.q
    ages = forecast.axis.centres[:, None]
    highest_so_far = np.maximum.accumulate(np.where(ages >= 50, q, 0), axis=0)
    faults = {
        "q is over 0.95 at {}": (q > 0.95) & (ages < 105),
        "q at {} is less than half of that at a younger age": (q < 0.5 * highest_so_far) & (ages >= 50),
        "q is under 0.1 at {}": (q < 0.1) & (ages >= 100),
    }
    return {
        fault: fault.format(describe_cells(cells, forecast.axis, forecast.years))
        for fault, cells in faults.items()
        if cells.any()
    }


def dispersion(axis: AgeAxis, m: Floats, exposures: Floats | None) -> float:
    """The variance of deaths over their mean, if it is beyond that of any head count; otherwise exactly 1.

    Deaths and exposures divided by it carry as much chance as head counts of that size (Wedderburn, 1974).
    """
    if exposures is None:
        return 1.0
    measured, roughness = measure_dispersion(axis, m, exposures)
    if measured > _NATIONAL_DISPERSION:
        return measured
    if measured > _LEAST_DISPERSION and roughness > _NATIONAL_ROUGHNESS:
        return measured
    return 1.0


def measure_dispersion(axis: AgeAxis, m: Floats, exposures: Floats) -> tuple[float, float]:
    """In recent years, the variance of deaths over their mean, and the noise in a rate as a share of the rate.

    Actual / expected is differenced between neighbouring ages, and then years. That removes whatever belongs to an
    age or to a year, so no model is needed.
    """
    ages = axis.centres
    rows = np.flatnonzero(ages >= _FIRST_AGE)
    if axis.open_ended:
        rows = rows[:-1]
    columns = np.flatnonzero(~np.isnan(m).all(axis=0))[-_YEARS:]
    cells = (rows[:, None], columns)
    recent_m = m[cells]
    has_rate = np.isfinite(recent_m)
    lived = np.where(has_rate, exposures[cells], 0.0)
    died = np.where(has_rate, recent_m, 0.0) * lived
    expected = _smooth_deaths(ages[rows], died, lived)
    expected = np.where(expected > 1e-12, expected, np.nan)

    contrasts = np.diff(died / expected, axis=0)
    poisson_variances = 1 / expected[1:] + 1 / expected[:-1]
    cells_in_contrast = 2
    if len(columns) > 1:
        contrasts = np.diff(contrasts, axis=1)
        poisson_variances = poisson_variances[:, 1:] + poisson_variances[:, :-1]
        cells_in_contrast = 4
    known = ~np.isnan(contrasts)
    if known.sum() < _FEWEST_CONTRASTS:
        return 1.0, 0.0

    # With these weights, one death in a tiny exposure counts for no more than any other death.
    poisson_variances = poisson_variances[known]
    weights = 1 / poisson_variances**2
    total_weight = weights.sum()
    variance = (contrasts[known] ** 2 * weights).sum() / total_weight
    poisson_variance = (poisson_variances * weights).sum() / total_weight
    return float(variance / poisson_variance), float(np.sqrt(variance / cells_in_contrast))


def describe_dispersion(per_death: float) -> str:
    """Return a note that says how over-dispersed the deaths are, and how a fit allows for it."""
    rounded = float(f"{per_death:.2g}")
    return (
        f"The deaths are over-dispersed: their variance is about {rounded:,.0f} times that of a head count, as when "
        "they are amounts of money or policies. A fit divides deaths and exposures by that, which leaves the rates "
        "unchanged and allows for their greater random variation."
    )


def _smooth_deaths(ages: Floats, died: Floats, lived: Floats) -> Floats:
    """Deaths on a Gompertz slope, scaled to the actual deaths around each age and then in each year."""
    on_slope = lived * np.exp(_GOMPERTZ_SLOPE * (ages[:, None] - 100))
    near = np.exp(-0.5 * ((ages[:, None] - ages) / _SMOOTHING_AGES) ** 2)
    by_age = near @ died.sum(axis=1) / np.maximum(near @ on_slope.sum(axis=1), 1e-300)
    expected = on_slope * by_age[:, None]
    return expected * died.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-300)
