"""Su and Yue's (2019) synthesis: a base model, with a law fitted to its rates from a transition age up."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from mortxl.base.arguments import MAX_AGE
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.laws.age_curves import ClosedCurve, decades
from mortxl.models.laws.yearly import CoaleKisker, Gompertz, Law, Logistic, Makeham
from mortxl.models.model import Estimate, Model, Parameters, year_series
from mortxl.models.options import Configured, number_option, one_of, whole_option
from mortxl.models.projection.future import Future
from mortxl.models.projection.tail import YearlyCurve, tail_start, with_tail
from mortxl.tables.paths import Surface
from mortxl.tables.rates import q_from_m
from mortxl.tables.recipe import Convergence

# Coale and Kisker's (1990) choices.
_CLASSIC_M110 = {"male": 1.0, "female": 0.8}
_CLASSIC_TRANSITION = 85


@dataclass(frozen=True, kw_only=True)
class Join(Configured):
    """A law as the second part of a synthesis model."""

    law: ClassVar[Law]

    transition: int | None = whole_option(
        None, 0, MAX_AGE, "The first age at which the law is used; by default the age with the least RMSE"
    )
    blend: int = whole_option(0, 0, 50, "Ages over which the base gives way to the law, linearly")

    def place(self, base: Estimate) -> tuple[YearlyCurve, int]:
        """The curve to fit, and the first row that it replaces."""
        if self.transition is None:
            row = self._search(base)
        else:
            row = self._row_of(base.data, self.transition, ages_needed=self.law.curve.size)
        return YearlyCurve(self.law.curve, base.data, row), row

    def target(self, data: Observations) -> Floats:
        """What the search for a transition age compares the fitted q with."""
        return q_from_m(data.m, data.conversion)

    def _row_of(self, data: Observations, age: int, ages_needed: int) -> int:
        allowed = data.axis.starts[: len(data.x) - ages_needed + 1]
        if age not in allowed:
            ages = f"from {allowed[0]} to {allowed[-1]}" if allowed else "with more ages above it"
            raise MortxlError(
                f"{self.name} cannot start at age {age}: with ages {data.axis.extent} fitted, "
                f"the transition must be an age of the table {ages}."
            )
        return allowed.index(age)

    def _search(self, base: Estimate) -> int:
        """Every row that leaves the law enough points is tried at once; the least RMSE on q wins."""
        data = base.data
        curve = self.law.curve
        rows = np.arange(len(data.x))
        if len(rows) < curve.size:
            raise MortxlError(f"Too little data for {self.name}: it needs at least {curve.size} ages.")
        # The axes from here on are the rows tried, the years that count, and the ages.
        first_rows = np.arange(len(rows) - curve.size + 1)[:, None, None]
        base_q = base.grid().T[data.active]
        exposures = YearlyCurve(curve, data, first=0).weights(None)[data.active]
        weights = np.where(rows >= first_rows, exposures, 0.0)
        z = decades(data.x, data.x[-1])
        coefficients = curve.fit(z, curve.link.of_q(base_q, data.conversion), weights)
        law_q = curve.link.to_q(curve.predictor(coefficients[..., None, :], z), data.conversion)
        joined_q = base_q + law_share(data, first_rows, self.blend) * (law_q - base_q)

        errors = joined_q - self.target(data).T[data.active]
        yearly_rmse = np.sqrt(np.nanmean(errors**2, axis=2))
        rmse = yearly_rmse @ data.year_weights[data.active]
        least_but_for_rounding = rmse <= rmse.min() * (1 + 1e-9) + 1e-15
        return int(np.flatnonzero(least_but_for_rounding)[0])


@dataclass(frozen=True, kw_only=True)
class JoinGompertz(Join):
    law = Gompertz()
    name = Gompertz.name
    aliases = Gompertz.aliases


@dataclass(frozen=True, kw_only=True)
class JoinMakeham(Join):
    law = Makeham()
    name = Makeham.name
    aliases = Makeham.aliases


@dataclass(frozen=True, kw_only=True)
class JoinLogistic(Join):
    law = Logistic()
    name = Logistic.name
    aliases = Logistic.aliases

    def _search(self, base: Estimate) -> int:
        return 0  # Su and Yue fit it to all ages


@dataclass(frozen=True, kw_only=True)
class JoinCoaleKisker(Join):
    law = CoaleKisker()
    name = CoaleKisker.name
    aliases = CoaleKisker.aliases

    form: str = one_of("fitted", "classic", meaning="CK only: least squares, or from ages 84 and 85 to `m110`")
    m110: float | None = number_option(None, 0.3, 2, "CK only: m at 110; by default 1.0 for men and 0.8 for women")

    def place(self, base: Estimate) -> tuple[YearlyCurve, int]:
        if self.form == "classic":
            return self._place_classic(base.data)
        if self.m110 is not None:
            raise MortxlError(
                "The option m110 applies only to the classic form of CK. Write CK(form=classic, m110=...)."
            )
        return super().place(base)

    def _place_classic(self, data: Observations) -> tuple[YearlyCurve, int]:
        """The curve passes through the transition age, the age before it, and m at 110."""
        m110 = self._closing_rate(data.sex)
        age = _CLASSIC_TRANSITION if self.transition is None else self.transition
        row = self._row_of(data, age, ages_needed=1)
        if row == 0 or data.x[row] >= 105:
            raise MortxlError("The classic CK needs a transition age above the first age fitted, and below 105.")
        curve = ClosedCurve(LOG_M, z_110=float(decades(np.array(110.0), data.x[-1])), m_110=m110)
        return YearlyCurve(curve, data, row - 1), row

    def _closing_rate(self, sex: str | None) -> float:
        if self.m110 is not None:
            return self.m110
        if sex not in _CLASSIC_M110:
            raise MortxlError(
                "The classic CK closes at m(110) = 1.0 for men and 0.8 for women, and this table's sex is "
                "not one of them. Write CK(form=classic, m110=1.0), or another rate."
            )
        return _CLASSIC_M110[sex]


def law_share(data: Observations, first: Ints | int, blend: int) -> Floats:
    """The law's weight at each age: Su and Yue's eq. 1, for a blend of any length."""
    return np.clip((data.x - data.x[first] + 1) / (blend + 1), 0, 1)


@dataclass(frozen=True, kw_only=True)
class Synthesis(Model):
    """Any model, handing over to a law at the oldest ages. Its worth is the ages beyond the data."""

    name = "Synthesis"
    source = "Su and Yue (2019)"

    base: Model = field()
    join: Join = field()

    @property
    def text(self) -> str:
        return f"{self.base.text}+{self.join.text}"

    @property
    def formula(self) -> str:
        return f"{self.base.formula}; from the transition age, {self.join.law.formula}"

    @property
    def fitted_first(self) -> Model:
        return self.base

    def estimate(self, data: Observations) -> Estimate:
        return self._joined_to(self.base.estimate(data))

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        assert isinstance(earlier, SynthesisEstimate)
        return self._joined_to(self.base.refit(data, earlier.base))

    def together(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        bases = [each.base for each in estimates if isinstance(each, SynthesisEstimate)]
        return [self._joined_to(base) for base in self.base.together(bases)]

    def _joined_to(self, base: Estimate) -> Estimate:
        if base.data.exposures is None:
            note("With no exposures, the law gives every age the same weight.")
        law, first = self.join.place(base)
        return SynthesisEstimate(
            data=base.data,
            n_params=base.n_params + law.curve.size * int(base.data.active.sum()),
            converged=base.converged,
            binomial=base.binomial,
            weights=base.weights,
            transition_age=base.data.axis.starts[first],
            remarks=base.remarks,
            cautions=base.cautions,
            tail=law.curve,
            convergence=self._convergence(base, first),
            assumptions=base.assumptions,
            about_paths=base.about_paths,
            base=base,
            join=self.join,
            law=law,
            first=first,
        )

    def _convergence(self, base: Estimate, first: int) -> Convergence | None:
        if base.convergence is None:
            return None
        caveat = (
            f"From age {base.data.axis.starts[first]} the rates come from a mortality law. The sensitivity to the "
            f"long-term rate moves them as it would move those of {self.base.name} alone. {base.convergence.caveat}"
        )
        return replace(base.convergence, caveat=caveat.strip())


@dataclass(frozen=True, kw_only=True, eq=False)
class SynthesisEstimate(Estimate):
    """A base estimate, and where the law takes over."""

    base: Estimate
    join: Join
    law: YearlyCurve
    first: int

    def rates(self, future: Future | None) -> Surface:
        return self._joined(self.base.rates(future), future)

    def surface(self, future: Future | None, x: Floats) -> Surface:
        base = self.base.rates(future)
        inside = self._joined(base, future)
        if len(x) == len(self.data.x):
            return inside
        tail = self.law
        if not isinstance(tail.curve, ClosedCurve):  # which age 110 holds in place
            tail = replace(tail, first=min(tail.first, tail_start(self.data, tail.curve)))
        return with_tail(inside, base, tail, x, future)

    def parameters(self) -> Parameters:
        data = self.data
        law = self.join.law
        every_year = np.arange(len(data.active))
        coefficients = self.law.coefficients(self.base.rates(None), every_year, None)[0]
        found = self.base.parameters()
        for name, values in law.named(coefficients.T, data.x[-1]).items():
            distinct_name = f"{name} ({law.name})" if name in found else name
            found[distinct_name] = year_series(data, values)
        found["transition_age"] = float(data.axis.starts[self.first])
        return found

    def _joined(self, base: Surface, future: Future | None) -> Surface:
        data = self.data
        curve = self.law.curve
        shares = law_share(data, self.first, self.join.blend)
        z = decades(data.x, data.x[-1])

        def surface(rows: Ints, columns: Ints) -> Floats:
            q = base(rows, columns)
            rows, columns = np.broadcast_arrays(rows, columns)
            above = rows >= self.first
            if above.any():
                coefficients = self.law.coefficients(base, columns[above], future)
                law_q = curve.link.to_q(curve.predictor(coefficients, z[rows[above]]), data.conversion)
                share = shares[rows[above]]
                q[:, above] = (1 - share) * q[:, above] + share * law_q
            return q

        return surface
