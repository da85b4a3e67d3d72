"""The Cairns-Blake-Dowd family: period indices on fixed functions of age, with or without a cohort index."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.models.estimation.checks import doubt_cohort_trend
from mortxl.models.estimation.engine import maximise
from mortxl.models.estimation.factors import DETRENDED, FactorEstimate
from mortxl.models.estimation.links import LOGIT_Q
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.problem import LIKELIHOOD_LINKS, Problem
from mortxl.models.estimation.structure import Structure
from mortxl.models.laws.age_curves import AgeCurve
from mortxl.models.lee_carter import CLIP
from mortxl.models.model import IndexModel
from mortxl.models.options import index_option, one_of, whole_option


@dataclass(frozen=True, kw_only=True)
class CairnsBlakeDowd(IndexModel):
    """Two indices and no parameters by age: for ages from about 60, and for small populations."""

    name = "CBD"
    aliases = ("Cairns-Blake-Dowd", "M5")
    source = "Cairns, Blake and Dowd (2006)"
    min_ages = 3
    by_age = False

    method: str = one_of("least squares", "poisson", "binomial", meaning="How it is fitted (`poisson` is on ln m)")
    clip: int = whole_option(0, 0, 20, CLIP)

    @property
    def formula(self) -> str:
        return f"{LIKELIHOOD_LINKS.get(self.method, LOGIT_Q).text} = k1(t) + (x - mean x) k2(t)"

    def estimate(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, self.method, LOGIT_Q, self.clip)
        u = data.x - data.x.mean()
        start = problem.start(b=np.column_stack([np.ones_like(u), u]), static=False)
        solution = maximise(problem.family, Structure(a=False), start)
        return problem.estimate(solution, shown=("k",), tail=AgeCurve(problem.link))


@dataclass(frozen=True, kw_only=True)
class CohortModel(IndexModel):
    """A model with a cohort index, fitted by likelihood."""

    min_ages = 5
    min_years = 5

    method: str = one_of("poisson", "binomial", meaning="The likelihood (`binomial` is on logit q)")
    clip: int = whole_option(0, 0, 20, CLIP)
    cohort_index: str = index_option(
        "arima(1,1,0)", DETRENDED, "rwd", "auto", meaning="How the cohort index is projected (`detrended` is safest)"
    )


@dataclass(frozen=True, kw_only=True)
class FixedAgeModel(CohortModel):
    """A cohort model whose period indices multiply known functions of age."""

    right_side: ClassVar[str]
    cohort_degree: ClassVar[int]
    """g is orthogonal to polynomials in the cohort up to this degree, which the other terms absorb."""

    @property
    def formula(self) -> str:
        return f"{LIKELIHOOD_LINKS[self.method].text} = {self.right_side} + g(t-x)"

    @abstractmethod
    def age_functions(self, u: Floats) -> list[Floats]:
        """What each period index multiplies, for u = age less the mean age."""

    def estimate(self, data: Observations) -> FactorEstimate:
        problem = Problem(self, data, self.method, clip=self.clip, cohort=True)
        u = data.x - data.x.mean()
        start = problem.start(b=np.column_stack(self.age_functions(u)), static=self.by_age)
        structure = problem.with_cohorts(Structure(a=self.by_age), self.cohort_degree)
        shown = ("a", "k") if self.by_age else ("k",)
        solution = maximise(problem.family, structure, start)
        estimate = problem.estimate(solution, shown=shown, cohort_index=self.cohort_index)
        doubt_cohort_trend(self.text, estimate)
        return estimate


@dataclass(frozen=True, kw_only=True)
class M6(FixedAgeModel):
    """CBD for a population with cohort effects, at ages from about 60."""

    name = "M6"
    source = "Cairns and others (2009)"
    by_age = False
    right_side = "k1(t) + u k2(t)"
    cohort_degree = 1

    def age_functions(self, u: Floats) -> list[Floats]:
        return [np.ones_like(u), u]


@dataclass(frozen=True, kw_only=True)
class M7(FixedAgeModel):
    """M6 with curvature in age: a close fit at ages from about 55. Forecast with `cohort_index=detrended`."""

    name = "M7"
    source = "Cairns and others (2009)"
    by_age = False
    right_side = "k1(t) + u k2(t) + (u^2 - mean u^2) k3(t)"
    cohort_degree = 2

    def age_functions(self, u: Floats) -> list[Floats]:
        return [np.ones_like(u), u, u**2 - (u**2).mean()]


@dataclass(frozen=True, kw_only=True)
class Plat(FixedAgeModel):
    """Lee-Carter's level by age with CBD's indices and a cohort index: for wide ranges of adult ages."""

    name = "Plat"
    source = "Plat (2009)"
    right_side = "a(x) + k1(t) - u k2(t) + max(-u, 0) k3(t)"
    cohort_degree = 2

    terms: int = whole_option(3, 2, 3, "The number of period indices; 2 leaves out k3, and is enough at older ages")

    @property
    def formula(self) -> str:
        full = super().formula
        return full if self.terms == 3 else full.replace(" + max(-u, 0) k3(t)", "")

    def age_functions(self, u: Floats) -> list[Floats]:
        functions = [np.ones_like(u), -u]
        if self.terms == 3:
            functions.append(np.maximum(-u, 0))
        return functions
