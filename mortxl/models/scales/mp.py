"""The SOA's method for its Scale MP, on any population."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.base.arguments import MAX_HORIZON
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.links import LOG_Q
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Model, age_series
from mortxl.models.options import Pairs, number_option, one_of, option, whole_option
from mortxl.models.scales.ages import FEWEST_AGES, HighestAges, adults_of, with_children
from mortxl.models.scales.estimate import FEWEST_YEARS, ScaleEstimate, borrowed_uncertainty, doubt_covid_as_trend
from mortxl.models.scales.options import long_term_rate_of, read_long_term_rate
from mortxl.models.scales.surface_graduation import ORDER, graduate_surface
from mortxl.tables.long_term import LongTermRate, OfAge, SoaMethod

_MP_2020_RATES = ((62, 0.0135), (80, 0.011), (95, 0.004), (115, 0.0))
_FIRST_AGE_GRADUATED = 15


@dataclass(frozen=True, kw_only=True)
class ScaleMP(Model):
    """The SOA's method for Scale MP: recent graduated improvements, converging to a long-term rate that you set."""

    name = "MP"
    aliases = ("Scale-MP",)
    source = "The Society of Actuaries' Scales MP-2016 to MP-2020; see [MP and APCI](scales.md)"
    min_ages = FEWEST_AGES
    min_years = FEWEST_YEARS

    long_term_rate: float | Pairs = option(
        _MP_2020_RATES,
        read_long_term_rate,
        "Rates at some ages, by default those of MP-2020; or one rate, which tapers to zero over ages 85-110",
    )
    horizontal_years: int = whole_option(10, 1, MAX_HORIZON, "Years to converge at each age")
    diagonal_years: int = whole_option(20, 1, MAX_HORIZON, "Years to converge along each cohort")
    diagonal_weight: float = number_option(0.5, 0, 1, "The weight of the convergence along cohorts")
    edition: str = one_of("MP-2020", "MP-2019", meaning="Above age 95, MP-2019 tapers each year's rate at 95")
    step_back: int = whole_option(
        2,
        0,
        10,
        "How many of the last years are projected instead of graduated, because graduation is unreliable there",
    )
    age_smoothing: float = number_option(400, 0.01, 1e8, "The penalty on third differences over ages")
    year_smoothing: float = number_option(100, 0.01, 1e8, "The penalty on third differences over years")

    @property
    def formula(self) -> str:
        return (
            "q(x,t) = q(x,t-1) (1 - i(x,t)); i is from ln q graduated over age and year, "
            "then converges to a long-term rate by age and by cohort"
        )

    def estimate(self, data: Observations) -> ScaleEstimate:
        start = int(np.flatnonzero(data.active)[-1]) - self.step_back
        if start <= np.flatnonzero(data.active)[0]:
            raise MortxlError(f"Too little data for {self.text}: it needs at least {self.step_back + 2} years.")
        doubt_covid_as_trend(self, data)
        adults = adults_of(self, data, _FIRST_AGE_GRADUATED, SoaMethod.TAPER[0])
        adults_log_q, effective_parameters = self._graduated(adults)
        log_q, childrens_parameters = with_children(self, data, adults_log_q, LOG_Q)

        highest_ages = HighestAges.of(data, *SoaMethod.TAPER)
        initial = highest_ages.by_age(data.x, -np.expm1(log_q[:, start] - log_q[:, start - 1]))
        long_term = long_term_rate_of(self.long_term_rate)
        method = SoaMethod(self.horizontal_years, self.diagonal_years, self.diagonal_weight, self.edition == "MP-2019")
        start_year = data.years[start]
        convergence = method.convergence(start_year, long_term)
        if self.jump_off == "observed":
            convergence = convergence.from_base_year(data.years[data.jump_column])
        return ScaleEstimate(
            data=data,
            n_params=round(effective_parameters + childrens_parameters),
            remarks=(f"MP's improvements are graduated up to {start_year}, and projected from then on.",),
            convergence=convergence,
            assumptions=f"converging to {long_term.text} from {start_year}{long_term.taper_text}",
            about_paths=borrowed_uncertainty(self.name),
            model=self,
            link=LOG_Q,
            graduated=log_q[:, : start + 1],
            falls=partial(_falls_in_log_q, method, initial, long_term),
            highest_ages=highest_ages,
            shown={
                "initial improvement": age_series(data, initial(data.x)),
                "long-term rate": age_series(data, long_term.at(data.x)),
                "last year graduated": float(start_year),
            },
        )

    def _graduated(self, data: Observations) -> tuple[Floats, float]:
        """ln q, by least squares with weights that are the exposures over their mean; and its effective parameters."""
        if data.exposures is None:
            note("With no exposures, MP gives every cell the same weight.")
        log_q = data.observed(LOG_Q)
        counted = ~np.isnan(log_q)
        weights = np.where(counted, data.weights * data.lived / data.lived[counted].mean(), 0.0)
        # A difference between groups of ages is larger than one between single ages.
        age_smoothing = self.age_smoothing / max(data.axis.widths) ** (2 * ORDER)
        return graduate_surface(np.nan_to_num(log_q), weights, age_smoothing, self.year_smoothing)


def _falls_in_log_q(method: SoaMethod, initial: OfAge, long_term: LongTermRate, ages: Floats, steps: Ints) -> Floats:
    return -np.log1p(-method.rates(initial, long_term.at, ages, steps))
