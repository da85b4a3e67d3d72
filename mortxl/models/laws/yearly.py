"""Laws of mortality, fitted to each year on its own."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.models.estimation.families import weights_where_known
from mortxl.models.estimation.links import LOG_FORCE, LOG_M, LOGIT_FORCE, LOGIT_M, LinkFunction
from mortxl.models.estimation.observations import Observations
from mortxl.models.laws.age_curves import AgeCurve, MakehamCurve, decades
from mortxl.models.model import Estimate, IndexModel, Parameters, year_series
from mortxl.models.options import one_of
from mortxl.models.projection.dynamics import Dynamics, fit_dynamics
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import fill_missing_years, weighted_indices
from mortxl.tables.paths import Surface


@dataclass(frozen=True, kw_only=True)
class Law(IndexModel):
    """A curve in age. Over several years its coefficients are the period indices."""

    min_ages = 3
    min_years = 1
    by_age = False
    right_side: ClassVar[str]
    curves: ClassVar[dict[str, AgeCurve]]
    """The curve for each method. Poisson likelihood is on m, which is the force at age x + 1/2."""

    method: str = one_of("least squares", "poisson", meaning="How it is fitted; least squares is weighted by exposure")

    @property
    def curve(self) -> AgeCurve:
        """The curve that this law and method fit."""
        return self.curves[self.method]

    @property
    def formula(self) -> str:
        return f"{self.curve.link.text} = {self.right_side}"

    @abstractmethod
    def named(self, coefficients: Floats, last: float) -> dict[str, Floats]:
        """The law's usual parameters, from (coefficients, years) of a curve in decades from age `last`."""

    def estimate(self, data: Observations) -> Estimate:
        z = decades(data.x, data.x[-1])
        if self.method == "poisson":
            by_year, converged = self._by_likelihood(data, z)
        else:
            by_year = self._by_least_squares(data, z)
            converged = True
        return LawEstimate(
            data=data,
            n_params=by_year.size,
            converged=converged,
            tail=self.curve,
            law=self,
            coefficients=data.in_all_years(by_year.T),
        )

    def _by_likelihood(self, data: Observations, z: Floats) -> tuple[Floats, bool]:
        """Fit by Poisson likelihood. Return (years that count, coefficients), and whether every year converged."""
        if "least squares" in self.curves:  # a law with no other method takes rates alone as equal exposures
            data.require_exposures(self.text, self.name)
        data.note_zeros_kept(data.m == 0)
        return self.curve.fit_poisson(z, data.died.T[data.active], data.lived.T[data.active])

    def _by_least_squares(self, data: Observations, z: Floats) -> Floats:
        """Return (years that count, coefficients) by least squares, weighting ages by exposure (Su and Yue, 2019)."""
        curve = self.curve
        values = data.observed(curve.link).T[data.active]
        ages_known = np.count_nonzero(~np.isnan(values), axis=1)
        if ages_known.min() < curve.size:
            raise MortxlError(f"Too little data for {self.text}: each year needs rates at {curve.size} ages.")
        exposures = data.lived.T[data.active]
        return curve.fit(z, np.nan_to_num(values), weights_where_known(values, exposures))


@dataclass(frozen=True, kw_only=True, eq=False)
class LawEstimate(Estimate):
    """A law's coefficients for each year."""

    law: Law
    coefficients: Floats

    @cached_property
    def _dynamics(self) -> Dynamics:
        return fit_dynamics(weighted_indices(self.coefficients, self.data.year_weights), self.law.index)

    def rates(self, future: Future | None) -> Surface:
        data = self.data
        curve = self.law.curve
        z = decades(data.x, data.x[-1])
        jump: Floats = np.zeros(len(z))
        if future is None:
            paths = fill_missing_years(self.coefficients)[None]
        else:
            paths = self._dynamics.project(future)
            if self.law.jump_off == "observed":
                jump = self._jump(z)
        by_path_and_year = paths.transpose(0, 2, 1)

        def surface(rows: Ints, columns: Ints) -> Floats:
            rows, columns = np.broadcast_arrays(rows, columns)
            predictor = curve.predictor(by_path_and_year[:, columns], z[rows])
            return curve.link.to_q(predictor + jump[rows], data.conversion)

        return surface

    def parameters(self) -> Parameters:
        named = self.law.named(self.coefficients, self.data.x[-1])
        return {name: year_series(self.data, values) for name, values in named.items()}

    def _jump(self, z: Floats) -> Floats:
        """Observed less fitted in the last year of full weight; 0 at an age with no rate then."""
        curve = self.law.curve
        last = self.data.jump_column
        observed = self.data.observed(curve.link)[:, last]
        return np.nan_to_num(observed - curve.predictor(self.coefficients[:, last], z))


def _gompertz_parameters(coefficients: Floats, last: float, link: LinkFunction) -> dict[str, Floats]:
    """B and C of the force B C^x, from a line in the log of its value at mid-year or of its sum over the year.

    The first is B C^x C^(1/2), and the second B C^x (C - 1) / ln C.
    """
    log_c = coefficients[1] / 10
    finite_log_c = np.clip(np.where(log_c == 0, 1e-300, log_c), -300, 300)
    log_of_mean_growth = np.log(np.expm1(finite_log_c) / finite_log_c)
    log_within_year = log_c / 2 if link.measure == "m" else log_of_mean_growth
    log_b = coefficients[0] - last * log_c - log_within_year
    return {"B": np.exp(np.minimum(log_b, 700)), "C": np.exp(finite_log_c)}


@dataclass(frozen=True, kw_only=True)
class Gompertz(Law):
    """A force of mortality B C^x: close from about 60 to 95, and on the heavy side past 100."""

    name = "Gompertz"
    aliases = ("G",)
    source = "Su and Yue (2019), eq. 8 and 18"
    right_side = "ln(B(t) (C(t) - 1) / ln C(t)) + x ln C(t)"
    curves: ClassVar = {"least squares": AgeCurve(LOG_FORCE), "poisson": AgeCurve(LOG_M)}

    @property
    def formula(self) -> str:
        return "m(x,t) = B(t) C(t)^(x + 0.5)" if self.method == "poisson" else super().formula

    def named(self, coefficients: Floats, last: float) -> dict[str, Floats]:
        return _gompertz_parameters(coefficients, last, self.curve.link)


@dataclass(frozen=True, kw_only=True)
class Makeham(Law):
    """Gompertz plus a constant, never negative: for ranges that start in early adulthood."""

    name = "Makeham"
    source = "Makeham (1860)"
    min_ages = 4
    right_side = "ln(A(t) + B(t) C(t)^(x + 0.5))"
    curves: ClassVar = {"poisson": MakehamCurve(LOG_M)}

    method: str = one_of("poisson", meaning="How it is fitted; rates with no exposures are given equal weights")

    def named(self, coefficients: Floats, last: float) -> dict[str, Floats]:
        return {"A": np.maximum(coefficients[2], 0), **_gompertz_parameters(coefficients, last, LOG_M)}


@dataclass(frozen=True, kw_only=True)
class Logistic(Law):
    """A force that levels off at 1: the usual choice past 100."""

    name = "Logistic"
    aliases = ("Kannisto", "Log")
    source = "Su and Yue (2019), eq. 14"
    right_side = "beta0(t) + beta1(t) (x + 0.5)"
    curves: ClassVar = {"least squares": AgeCurve(LOGIT_FORCE), "poisson": AgeCurve(LOGIT_M)}

    def named(self, coefficients: Floats, last: float) -> dict[str, Floats]:
        slope = coefficients[1] / 10
        return {"beta0": coefficients[0] - slope * (last + 0.5), "beta1": slope}


@dataclass(frozen=True, kw_only=True)
class CoaleKisker(Law):
    """A slope in age that itself changes steadily: it follows the slowing of mortality in the nineties."""

    name = "CK"
    aliases = ("Coale-Kisker",)
    source = "Su and Yue (2019), eq. 11-13, after Coale and Kisker (1990)"
    min_ages = 4
    right_side = "alpha(t) + k85(t) (x - 84) - s(t) (x - 84)(x - 85) / 2"
    curves: ClassVar = {"least squares": AgeCurve(LOG_M, 3), "poisson": AgeCurve(LOG_M, 3)}

    def named(self, coefficients: Floats, last: float) -> dict[str, Floats]:
        at_84 = self.curve.predictor(coefficients.T, decades(np.array(84), last))
        at_85 = self.curve.predictor(coefficients.T, decades(np.array(85), last))
        # x^2 has the coefficient -s / 2, and z^2 a hundred times that.
        return {"alpha": at_84, "k85": at_85 - at_84, "s": -coefficients[2] / 50}
