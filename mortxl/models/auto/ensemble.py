"""Auto: four age-period-cohort models, weighted by how well each explains the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.notes import note, serious_notes_only
from mortxl.models.auto.estimate import AutoEstimate
from mortxl.models.auto.guide import YEARS_AHEAD, guide_for
from mortxl.models.auto.log_rates import LogRates
from mortxl.models.auto.next_year import Updates
from mortxl.models.auto.order import shifts_to_keep_order
from mortxl.models.auto.priors import VARIANTS, shares_of
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model
from mortxl.models.options import number_option
from mortxl.models.projection.future import Future
from mortxl.tables.checks import COVID_YEARS

_COVID_SHOCK = 100.0
"""In the Covid years a one-off shock may be ten times its usual size."""
_MOST_YEARS = 60
_AGE_EXPLAINED = 75
_GAP_WORTH_A_NOTE = 0.1


@dataclass(frozen=True, kw_only=True)
class Auto(Model):
    """The default: it separates trend, one-off shocks and cohorts, and allows for the trend changing."""

    name = "Auto"
    source = "mortxl's own; see [Auto](auto.md)"
    min_ages = 3
    borrows = "if given"

    pull: float = number_option(0.015, 0, 0.2, "With a reference, the share of the gap to it that closes each year")

    @property
    def formula(self) -> str:
        return "ln m(x,t) = a(x) - r(x) t + sum of bj(x) kj(t) + b0(x) g(t-x), averaged over four priors"

    def estimate(self, data: Observations) -> Estimate:
        if len(data.years) > _MOST_YEARS and data.active[-_MOST_YEARS:].sum() >= self.min_years:
            data = data.cut(columns=slice(-_MOST_YEARS, None))
            note(f"Auto fits the last {_MOST_YEARS} years, {data.years[0]}-{data.years[-1]}.")
        estimate = self._estimate(data, real_years=data.years, guide=self._guide(data))
        _note_covid(estimate)
        _note_pull(estimate)
        return replace(estimate, n_params=round(estimate.effective_parameters()), remarks=_explain(estimate))

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        assert isinstance(earlier, AutoEstimate)
        # A simulated next year is an ordinary one, even if it is called 2020.
        estimate = self._estimate(data, real_years=earlier.data.years, guide=earlier.log_rates.guide)
        years_on = len(data.years) - len(earlier.data.years)
        shift = None if earlier.shift is None else earlier.shift[:, years_on:]
        return replace(estimate, n_params=earlier.n_params, shift=shift)

    @property
    def updates(self) -> bool:
        return self.jump_off == "fitted"

    def updated(self, expected: Estimate, next_m: Floats) -> Estimate:
        assert isinstance(expected, AutoEstimate)
        return Updates.of(expected, next_m)

    def together(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """The central forecasts are kept in order. Ages that not all have move with the highest that all do."""
        own = [each for each in estimates if isinstance(each, AutoEstimate)]
        if len(own) < 2:
            return list(estimates)
        shared_ages = min(len(each.data.x) for each in own)
        forecasts = np.array([each.log_m_ahead(Future(YEARS_AHEAD))[0, :shared_ages] for each in own])
        ordered: list[Estimate] = []
        for each, shift in zip(own, shifts_to_keep_order(forecasts), strict=True):
            rows = np.minimum(np.arange(len(each.data.x)), shared_ages - 1)
            shifted = replace(each, shift=shift[rows])
            ordered.append(replace(shifted, remarks=_explain(shifted)))
        return ordered

    def _guide(self, data: Observations) -> Floats | None:
        if not data.reference:
            return None
        with serious_notes_only("The reference"):
            references = [self._of_reference(each) for each in data.reference]
            return guide_for(data, references)

    def _of_reference(self, data: Observations) -> AutoEstimate:
        data = data.cut(columns=slice(-_MOST_YEARS, None))
        return replace(self._estimate(data, real_years=data.years, guide=None), from_observed=False)

    def _estimate(self, data: Observations, real_years: tuple[int, ...], guide: Floats | None) -> AutoEstimate:
        log_rates, converged = LogRates.crude(data, self._shocks(data, real_years), guide).settled()
        posteriors = log_rates.posteriors
        return AutoEstimate(
            data=data,
            n_params=0,
            converged=converged,
            log_rates=log_rates,
            means=np.array([each.mean for each in posteriors]),
            shares=shares_of(np.array([each.evidence for each in posteriors])),
            from_observed=self.jump_off == "observed",
            pull=self.pull,
        )

    def _shocks(self, data: Observations, real_years: tuple[int, ...]) -> tuple[float, ...]:
        """How many times the usual variance each year's one-off shock has. A weight of w allows 1 / w^2."""
        given = dict(self.weights)
        shocks = []
        for year, weight in zip(data.years, data.year_weights.tolist(), strict=True):
            if year in COVID_YEARS and year in real_years and year not in given:
                shocks.append(_COVID_SHOCK)
            elif weight > 0:
                shocks.append(1 / weight**2)
            else:  # the year has no data, so its shock meets none
                shocks.append(1.0)
        return tuple(shocks)


def _explain(estimate: AutoEstimate) -> tuple[str, ...]:
    largest_first = np.argsort(-estimate.shares, kind="stable")
    shares = "; ".join(f"{VARIANTS[i].name} {estimate.shares[i]:.0%}" for i in largest_first)
    row = int(np.abs(estimate.data.x - _AGE_EXPLAINED).argmin())
    age = estimate.data.axis.starts[row]
    soon, later = estimate.improvement()
    blended_with = "the reference's" if estimate.log_rates.dimensions.guided else "the usual pace"
    in_order = () if estimate.shift is None else ("Its forecast is kept in order with those fitted together with it.",)
    return (
        f"Auto weights its four models by how probable each makes the data: {shares}.",
        f"At age {age} it projects improvement of {soon[row]:.1%} a year at first, from the recent trend, "
        f"moving to {later[row]:.1%}, which blends the whole period's trend with {blended_with}.",
        *in_order,
    )


def _note_covid(estimate: AutoEstimate) -> None:
    years = estimate.data.years
    allowed = dict(zip(years, estimate.log_rates.dimensions.shocks, strict=True))
    struck = [year for year in COVID_YEARS if allowed.get(year) == _COVID_SHOCK]
    if not struck:
        return
    shocks = dict(zip(years, estimate.one_off_shocks(), strict=True))
    sizes = ", ".join(f"{year} {shocks[year]:+.0%}" for year in struck)
    if estimate.log_rates.dimensions.guided:
        sizes += ", beyond the reference's own"
    note(
        f"Auto treats the Covid years as one-off shocks to mortality ({sizes}) and does not project them. "
        f"To count them as ordinary years, write Auto(weights={{{struck[0]}-{struck[-1]}:1}})."
    )


def _note_pull(estimate: AutoEstimate) -> None:
    if not estimate.log_rates.dimensions.guided or estimate.pull == 0:
        return
    deaths_by_age = estimate.data.died.sum(axis=1)
    gap = np.expm1(np.average(estimate.gap_from_reference(), weights=deaths_by_age))
    if abs(gap) >= _GAP_WORTH_A_NOTE:
        note(
            f"Mortality is {abs(gap):.0%} {'above' if gap > 0 else 'below'} the reference's, and Auto closes "
            f"{estimate.pull:.1%} of that gap each year. If the gap will last, write Auto(pull=0)."
        )
