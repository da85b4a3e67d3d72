"""The ages and years that a price rests on: how far a forecast must run, and which of its notes matter."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortxl.base.arguments import MAX_AGE, MAX_HORIZON, number, whole
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Note, collect_notes, replay
from mortxl.models.estimation.observations import Observations
from mortxl.models.fit import Fit, observations_of
from mortxl.models.projection.checks import doubt_forecast
from mortxl.tables.checks import DOUBTFUL_FORECAST
from mortxl.tables.table import Table

MAX_AGE_PRICED = 120
_DISCLOSED_AGE = 65
_DISCLOSED_YEARS_AHEAD = 20
_YEARS_OF_MARGIN = 3
_FEWEST_YEARS = 2
"""A forecast needs two years, because a table of one year would be taken for a static table."""


def horizon_for(*ages: float | None) -> int:
    """The years that a forecast to age 120 needs, to see the youngest of these lives out."""
    youngest = min(number("age", age, 0, MAX_AGE) for age in ages if age is not None)
    years_of_age = MAX_AGE_PRICED + 1 - int(youngest)
    return max(years_of_age, 1)


def horizon_from(fit: Fit, year: int | None, *ages: float | None) -> int:
    """`horizon_for`, when the lives have those ages at the start of `year` and not of the first year forecast."""
    lifetime = horizon_for(*ages)
    if year is None:
        return lifetime
    first_year_forecast = max(fit.data.years, default=0) + 1
    wait = whole("year", year) - first_year_forecast
    return lifetime + max(wait, 0)


def require_fit_by_year(fit: object) -> Fit:
    """Return `fit`, or raise an error if it is not a Fit that can be forecast."""
    if not isinstance(fit, Fit) or not fit.data.years:
        raise MortxlError(
            "This needs a model fitted to several years. Fit one to data by calendar year, and give that fit."
        )
    return fit


@dataclass(frozen=True)
class PricedRange:
    """Lives are followed from age `youngest`, for `years`, and the oldest of them then has the age `oldest`."""

    youngest: int
    oldest: float = math.inf
    years: float = math.inf
    start: int | None = None
    """The year of the valuation; None for the first that the table has."""
    by_cohort: bool = True
    spare_ages: int = 0
    spare_years: int = 0
    """A table may have to start at a lower age, and end in a later year, than the price itself needs."""

    @property
    def first_age(self) -> int:
        """The age at which a table must start."""
        return max(self.youngest - self.spare_ages, 0)

    def with_room_for_disclosures(self) -> "PricedRange":
        """Widen the range for life expectancies at 65, now and in 20 years, and for rating lives a year younger."""
        first_age = max(min(self.youngest, _DISCLOSED_AGE) - 1, 0)
        wait = max(first_age - (_DISCLOSED_AGE - _DISCLOSED_YEARS_AHEAD), 0)
        return replace(self, spare_ages=self.youngest - first_age, spare_years=wait + _YEARS_OF_MARGIN)

    @classmethod
    def of_contract(cls, ages: Iterable[float], terms: Mapping[str, Any]) -> "PricedRange":
        """Return the range that a contract needs at these ages. Invalid terms are left for the pricing to refuse."""
        checked = [number("age", age, 0, MAX_AGE) for age in ages]
        years = _years_of_contract(terms)
        oldest = min(max(checked) + years, _positive(terms.get("limit_age"), math.inf))
        year = terms.get("year")
        return cls(
            youngest=int(min(checked)),
            oldest=float(np.ceil(oldest)) - 1,
            years=float(np.ceil(years)),
            start=None if year is None else whole("year", year),
            by_cohort=str(terms.get("basis")).strip().lower() != "period",
        )

    def rated(self, age_rating: int) -> "PricedRange":
        """Return the range of the underlying table that is used when lives are rated `age_rating` years older."""
        return replace(self, youngest=max(self.youngest + age_rating, 0), oldest=self.oldest + age_rating)

    def last_year(self, first_year: int, last_age: int = MAX_AGE_PRICED) -> int:
        """Return the last year whose rates are used, in a table that starts in `first_year` and ends at `last_age`."""
        start = first_year if self.start is None else self.start
        if not self.by_cohort:
            return start + self.spare_years
        years_of_age = min(max(last_age, MAX_AGE_PRICED), self.oldest) + 1 - self.first_age
        return start + int(max(min(self.years, years_of_age), 1)) - 1 + self.spare_years

    def horizon(self, fitted: Fit) -> int:
        """The years that a model must forecast."""
        last_observed = max(fitted.data.years, default=0)
        years_ahead = self.last_year(last_observed + 1) - last_observed
        return min(max(years_ahead, _FEWEST_YEARS), MAX_HORIZON)

    def last_age_in(self, table: Table) -> int:
        """Return the highest age whose rates are used, if the table is extended to age 120."""
        return int(max(min(self.oldest, MAX_AGE_PRICED), table.ages[0]))


def forecast_for(fitted: Fit, priced: PricedRange) -> Table:
    """A model's forecast to age 120, for long enough to price on, with notes only on what is priced.

    If the valuation is in a year of the data, the table starts with the observed rates.
    """
    history = priced.start is not None and priced.start <= max(fitted.data.years, default=0)
    with collect_notes():
        table = fitted.forecast(priced.horizon(fitted), MAX_AGE_PRICED, history=history)
    notes = notes_on_forecast(fitted, priced)
    replay(notes)
    return replace(table, notes=(*fitted.table.notes, *notes))


def require_year_ahead(fitted: Fit, priced: PricedRange) -> None:
    """Refuse a valuation year that is not after the data, because simulated paths start only then."""
    last_observed = require_fit_by_year(fitted).data.years[-1]
    if priced.start is not None and priced.start <= last_observed:
        raise MortxlError(
            f"Risk is measured from a year after the data, which end in {last_observed}. "
            f"For the risk as it stood in {priced.start}, end the years at {priced.start - 1}."
        )


def notes_on_forecast(fitted: Fit, priced: PricedRange) -> list[Note]:
    """Return the notes on a model's forecast that concern the ages and years priced."""
    priced = replace(priced, spare_ages=0, spare_years=0)
    with collect_notes() as at_every_age:
        forecast = fitted.forecast(priced.horizon(fitted), priced.last_age_in(fitted.data))
    data = observations_of(fitted)
    starts = np.array(data.axis.starts)
    first_row = max(int(np.count_nonzero(starts <= priced.youngest)) - 1, 0)
    first_row = min(first_row, len(forecast.ages) - 1)
    at_ages_priced = forecast.select(ages=(forecast.ages[first_row], forecast.axis.ends[-1]))
    with collect_notes() as notes:
        replay(text for text in at_every_age if text.code != DOUBTFUL_FORECAST)
        if priced.last_year(forecast.years[0]) >= forecast.years[0]:
            doubt_forecast(fitted.model, _at_ages(data, slice(first_row, len(forecast.ages))), at_ages_priced)
    return notes


@contextmanager
def forecasts_already_noted(fits: Iterable[Fit]) -> Iterator[None]:
    """Suppress repeated notes on these fits' forecasts and highest ages within the block. Other notes pass on."""
    with collect_notes() as notes:
        yield
    models = set()
    with collect_notes() as on_high_ages:
        for fitted in fits:
            fitted.extend(MAX_AGE_PRICED)
            models.add(fitted.model)
    doubts = [text for text in notes if text.code == DOUBTFUL_FORECAST and text.model in models]
    replay(text for text in notes if text not in (*doubts, *on_high_ages))


def _at_ages(data: Observations, rows: slice) -> Observations:
    exposures = None if data.exposures is None else data.exposures[rows]
    return replace(data, axis=data.axis.cut(rows), m=data.m[rows], exposures=exposures)


def _years_of_contract(terms: Mapping[str, Any]) -> float:
    """Return the years from the valuation to the last payment or premium."""
    benefits = _positive(terms.get("deferral"), 0) + _positive(terms.get("term"), math.inf)
    return max(benefits, _positive(terms.get("premium_term"), 0))


def _positive(value: object, otherwise: float) -> float:
    if isinstance(value, int | float) and value > 0:
        return value
    return otherwise
