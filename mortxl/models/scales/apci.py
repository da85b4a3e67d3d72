"""An age-period-cohort-improvement model in the style of the CMI's. It is not the CMI's model."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_FIT_YEARS, MAX_HORIZON
from mortxl.base.arrays import Floats, Ints
from mortxl.base.notes import note
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Model, Parameters, age_series, year_series
from mortxl.models.options import Pairs, number_option, option, whole_option
from mortxl.models.scales.ages import FEWEST_AGES, FIRST_AGE_PROJECTED, HighestAges, adults_of, with_children
from mortxl.models.scales.apci_fit import ApciFit, ApciTerms, cohort_numbers, fit_apci
from mortxl.models.scales.estimate import FEWEST_YEARS, ScaleEstimate, borrowed_uncertainty, doubt_covid_as_trend
from mortxl.models.scales.options import knots_of, long_term_rate_of, read_by_age, read_long_term_rate
from mortxl.tables.long_term import OfAge, along_cohorts, at_each_age, level
from mortxl.tables.recipe import Convergence, percent

_USUAL_RATE = 0.015
_HIGHEST_AGES = (100, 110)
_read_periods = partial(read_by_age, low=1, high=MAX_HORIZON)


@dataclass(frozen=True, kw_only=True)
class AgePeriodCohortImprovement(Model):
    """Smoothed age, period and cohort improvements, converging to a long-term rate. It is not the CMI's own model."""

    name = "APCI"
    source = "In the style of the CMI's Mortality Projections Model; see [MP and APCI](scales.md)"
    min_ages = FEWEST_AGES
    min_years = FEWEST_YEARS

    long_term_rate: float | Pairs | None = option(
        None,
        read_long_term_rate,
        "The yearly fall in ln m: one rate, which tapers to zero over ages 85-110, or rates at some ages. By default "
        "1.5%",
    )
    s_kappa: float = number_option(7, 0, 12, "Period smoothing: the penalty on kappa is 10 to this power")
    s_alpha: float = number_option(7, 0, 12, "The smoothing of alpha: its penalty is 10 to this power")
    s_beta: float = number_option(9, 0, 12, "The smoothing of beta: its penalty is 10 to this power")
    s_gamma: float = number_option(7, 0, 12, "The smoothing of gamma: its penalty is 10 to this power")
    age_period_years: Pairs = option(
        ((50, 10.0), (60, 20.0), (80, 20.0), (95, 5.0)),
        _read_periods,
        "The number of years to converge, given at some ages",
    )
    cohort_years: Pairs = option(
        ((20, 10.0), (50, 40.0), (60, 40.0), (95, 5.0)),
        _read_periods,
        "Years until a cohort's own improvement ends, by its age in the last year",
    )
    last_years: int = whole_option(41, FEWEST_YEARS, MAX_FIT_YEARS, "The greatest number of years that are fitted")

    @property
    def formula(self) -> str:
        return "ln m(x,t) = alpha(x) + beta(x) (t - mean t) + kappa(t) + gamma(t-x), each smoothed"

    def estimate(self, data: Observations) -> ScaleEstimate:
        data.require_exposures(self.name, "MP")
        if len(data.years) > self.last_years and data.active[-self.last_years :].sum() >= self.min_years:
            data = data.cut(columns=slice(-self.last_years, None))
            note(f"APCI fits the last {self.last_years} years, {data.years[0]}-{data.years[-1]}.")
        if self.long_term_rate is None:
            note(f"APCI assumes a long-term rate of {percent(_USUAL_RATE)}. Give yours as APCI(long_term_rate=1.25%).")
        doubt_covid_as_trend(self, data)
        adults = adults_of(self, data, FIRST_AGE_PROJECTED, _HIGHEST_AGES[0])
        adults.note_zeros_kept(adults.m == 0)
        found = fit_apci(adults, (self.s_alpha, self.s_beta, self.s_kappa, self.s_gamma))
        log_m, childrens_parameters = with_children(self, data, found.log_m, LOG_M)

        highest_ages = HighestAges.of(data, *_HIGHEST_AGES)
        age_period, cohort = _last_improvements(adults, found.terms)
        long_term = long_term_rate_of(_USUAL_RATE if self.long_term_rate is None else self.long_term_rate)
        projection = _Projection(
            age_period=highest_ages.by_age(adults.x, age_period),
            cohort=partial(_of_cohorts_seen, highest_ages.by_age(adults.x, cohort), adults.axis.starts[0]),
            long_term=long_term.at,
            age_period_years=knots_of(self.age_period_years).at,
            cohort_years=knots_of(self.cohort_years).at,
        )
        share = partial(at_each_age, level(0), long_term.unit_shift_at, projection.age_period_years)
        start = data.years[-1]
        return ScaleEstimate(
            data=data,
            n_params=round(found.effective_parameters + childrens_parameters),
            converged=found.converged,
            remarks=(
                "APCI is in the style of the CMI's model, but it is not that model, and will not give the CMI's "
                "figures.",
            ),
            convergence=Convergence(start, share, fixed_until=start, of_log_m=True, caveat=long_term.how_it_shifts),
            assumptions=f"converging to {long_term.text} from {start}{long_term.taper_text}",
            about_paths=borrowed_uncertainty(self.name),
            model=self,
            link=LOG_M,
            graduated=log_m,
            falls=projection.falls,
            highest_ages=highest_ages,
            shown=_parameters(adults, found),
        )


@dataclass(frozen=True)
class _Projection:
    """The inputs to APCI's projection, each by age. The first two are the improvements in the last year of the data."""

    age_period: OfAge
    cohort: OfAge
    long_term: OfAge
    age_period_years: OfAge
    cohort_years: OfAge

    def falls(self, ages: Floats, steps: Ints) -> Floats:
        """Return the yearly falls in ln m. The age-period part converges to the long-term rate, the cohort part to
        zero.
        """
        age_period = at_each_age(self.age_period, self.long_term, self.age_period_years, ages, steps)
        cohort = along_cohorts(self.cohort, level(0), self.cohort_years, ages, steps)
        return age_period + cohort


def _of_cohorts_seen(improvement: OfAge, first_age: int, ages: Floats) -> Floats:
    """A cohort that is too young to be in the data has no improvement of its own.

    Lending it the youngest's, which rests on one cell, can move a deferred life's expectancy by years.
    """
    return np.where(ages >= first_age, improvement(ages), 0.0)


def _last_improvements(data: Observations, terms: ApciTerms) -> tuple[Floats, Floats]:
    """The fall in ln m into the last year, by age: its age-period part and its cohort part."""
    cohorts = cohort_numbers(data)[:, -1]
    age_period = -terms.beta + terms.kappa[-2] - terms.kappa[-1]
    cohort = terms.gamma[cohorts - 1] - terms.gamma[cohorts]
    return age_period, cohort


def _parameters(data: Observations, found: ApciFit) -> Parameters:
    terms = found.terms
    age_period, cohort = _last_improvements(data, terms)
    first_cohort = data.years[0] - int(data.x[-1])
    birth_years = pd.Index(first_cohort + np.arange(len(terms.gamma)), name="cohort")
    return {
        "alpha": age_series(data, terms.alpha),
        "beta": age_series(data, terms.beta),
        "kappa": year_series(data, terms.kappa),
        "gamma": pd.Series(terms.gamma, index=birth_years),
        "initial improvement, age-period": age_series(data, age_period),
        "initial improvement, cohort": age_series(data, cohort),
        "edf": found.effective_parameters,
        "penalty": found.penalty,
    }
