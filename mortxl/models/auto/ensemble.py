"""Auto: four age-period-cohort models, weighted by how well each explains the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.notes import Note, note, serious_notes_only
from mortxl.models.auto.covid import Covid, fading_shocks, one_off_shocks
from mortxl.models.auto.estimate import AutoEstimate
from mortxl.models.auto.guide import YEARS_AHEAD, covid_in_guide, guide_for
from mortxl.models.auto.log_rates import LogRates
from mortxl.models.auto.next_year import Updates
from mortxl.models.auto.order import shifts_to_keep_order
from mortxl.models.auto.priors import VARIANTS, shares_of
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model
from mortxl.models.options import number_option, one_of
from mortxl.models.projection.future import Future
from mortxl.tables.checks import COVID_YEARS

_MOST_YEARS = 60
_AGE_EXPLAINED = 75
_GAP_WORTH_A_NOTE = 0.1
# The annuity that shows how much the treatment of Covid matters.
_AGE_PRICED = 65
_SHORTEST_TERM = 20
_INTEREST = 0.03


@dataclass(frozen=True, kw_only=True)
class Auto(Model):
    """The default: it separates trend, one-off shocks and cohorts, and allows for the trend changing."""

    name = "Auto"
    source = "mortxl's own; see [Auto](auto.md)"
    min_ages = 3
    borrows = "if given"

    pull: float = number_option(0.015, 0, 0.2, "With a reference, the share of the gap to it that closes each year")
    covid: str = one_of("fading", "one-off", meaning="Whether the shocks of 2020-2022 fade, or end with their years")

    @property
    def formula(self) -> str:
        return "ln m(x,t) = a(x) - r(x) t + sum of bj(x) kj(t) + b0(x) g(t-x), averaged over four priors"

    def estimate(self, data: Observations) -> Estimate:
        if len(data.years) > _MOST_YEARS and data.active[-_MOST_YEARS:].sum() >= self.min_years:
            data = data.cut(columns=slice(-_MOST_YEARS, None))
            note(f"Auto fits the last {_MOST_YEARS} years, {data.years[0]}-{data.years[-1]}.")
        guide, excess_in_guide = self._guide(data)
        estimate = replace(self._estimate(data, self._covid(data), guide), covid_in_guide=excess_in_guide)
        _note_covid(estimate)
        _note_pull(estimate)
        n_params = round(estimate.effective_parameters())
        return replace(estimate, n_params=n_params, remarks=_explain(estimate), about_paths=_covid_ahead(estimate))

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        assert isinstance(earlier, AutoEstimate)
        # The earlier allowance for Covid is kept, so after data to 2019 a simulated 2020 is an ordinary year.
        estimate = self._estimate(data, earlier.log_rates.dimensions.covid, earlier.log_rates.guide)
        years_on = len(data.years) - len(earlier.data.years)
        shift = None if earlier.shift is None else earlier.shift[:, years_on:]
        return replace(estimate, n_params=earlier.n_params, shift=shift, covid_in_guide=earlier.covid_in_guide)

    @property
    def updates(self) -> bool:
        return self.jump_off == "fitted"

    def updated(self, expected: Estimate, next_m: Floats) -> Estimate:
        assert isinstance(expected, AutoEstimate)
        return Updates.of(expected, next_m)

    def together(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """The central forecasts are kept in order. Ages that not all have move with the highest that all do.

        What is left of Covid is no part of that order, or a gap that it made would be kept for ever.
        """
        own = [each for each in estimates if isinstance(each, AutoEstimate)]
        if len(own) < 2:
            return list(estimates)
        shared_ages = min(len(each.data.x) for each in own)
        forecasts = np.array([each.without_covid(YEARS_AHEAD)[:shared_ages] for each in own])
        ordered: list[Estimate] = []
        for each, shift in zip(own, shifts_to_keep_order(forecasts), strict=True):
            rows = np.minimum(np.arange(len(each.data.x)), shared_ages - 1)
            shifted = replace(each, shift=shift[rows])
            ordered.append(replace(shifted, remarks=_explain(shifted)))
        return ordered

    def _guide(self, data: Observations) -> tuple[Floats, Floats] | tuple[None, None]:
        """The reference's ln m, and the part of it that is Covid's excess."""
        if not data.reference:
            return None, None
        with serious_notes_only("The reference"):
            references = [self._of_reference(each) for each in data.reference]
            return guide_for(data, references), covid_in_guide(data, references)

    def _of_reference(self, data: Observations) -> AutoEstimate:
        data = data.cut(columns=slice(-_MOST_YEARS, None))
        return replace(self._estimate(data, self._covid(data), guide=None), from_observed=False)

    def _estimate(self, data: Observations, covid: Covid, guide: Floats | None) -> AutoEstimate:
        log_rates, converged = LogRates.crude(data, covid, guide).settled()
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

    def _covid(self, data: Observations) -> Covid:
        allowance = fading_shocks if self.covid == "fading" else one_off_shocks
        return allowance(data, dict(self.weights))


def _explain(estimate: AutoEstimate) -> tuple[str, ...]:
    largest_first = np.argsort(-estimate.shares, kind="stable")
    shares = "; ".join(f"{VARIANTS[i].name} {estimate.shares[i]:.0%}" for i in largest_first)
    row = int(np.abs(estimate.data.x - _AGE_EXPLAINED).argmin())
    age = estimate.data.axis.starts[row]
    soon, later = estimate.improvement()
    blended_with = "the reference's" if estimate.log_rates.dimensions.guided else "the usual pace"
    in_order = (
        ()
        if estimate.shift is None
        else ("Its forecast is kept in a consistent order with those of the populations fitted together with it.",)
    )
    return (
        f"Auto weights its four models by how probable each makes the data: {shares}.",
        f"At age {age} it projects improvement of {soon[row]:.1%} a year at first, from the recent trend. That moves "
        f"to {later[row]:.1%}, which blends the whole period's trend with {blended_with}.",
        *in_order,
    )


def _note_covid(estimate: AutoEstimate) -> None:
    covid = estimate.log_rates.dimensions.covid
    if not covid.struck:
        return
    data = estimate.data
    excess = estimate.covid_excess()
    by_year = np.expm1(np.average(excess, axis=0, weights=data.died.sum(axis=1)))
    named = [column for column in np.flatnonzero(data.active) if data.years[column] in covid.struck + covid.unsettled]
    sizes = ", ".join(f"{data.years[column]} {round(100 * by_year[column]):+d}%" for column in named)
    if not covid.share_left:
        text = (
            f"Auto treats the Covid years as one-off shocks to mortality ({sizes}) and does not project them. "
            f"To count them as ordinary years, write Auto(weights={{{covid.struck[0]}-{covid.struck[-1]}:1}})."
        )
        note(Note(text, "covid-one-off"))
        return
    last = np.flatnonzero(data.active)[-1]
    text = (
        f"Auto takes Covid's excess mortality ({sizes}) to be temporary, and lets it fade from the forecast. If the "
        f"excess of {data.years[last]} lasted for ever, {_price_if_it_lasted(estimate, excess[:, last])}. To assume "
        "that each shock ended with its year, write Auto(covid=one-off)."
    )
    note(Note(text, "covid-fades"))


def _covid_ahead(estimate: AutoEstimate) -> str:
    """Return the note that simulations need if the data end in the Covid years and the shocks fade; otherwise ''."""
    last = estimate.data.years[-1]
    if last not in COVID_YEARS or not estimate.log_rates.dimensions.covid.share_left:
        return ""
    return Note(
        f"Auto's paths allow for a large temporary shock in {last + 1}, so that year's data would barely move its "
        "forecast, and a one-year value at risk is lower than in ordinary times. To simulate an ordinary year, write "
        "Auto(covid=one-off).",
        "covid-in-paths",
    )


def _price_if_it_lasted(estimate: AutoEstimate, excess: Floats) -> str:
    """Say how an annuity's price would change if the excess lasted. It is paid in arrears, to the last age fitted."""
    axis = estimate.data.axis
    end = int(axis.ends[-1]) + 1
    age = max(min(_AGE_PRICED, end - _SHORTEST_TERM), axis.starts[0])
    years = np.arange(end - age)
    rows = np.searchsorted(axis.starts, age + years, side="right") - 1

    def annuity(log_m: Floats) -> float:
        survival = np.cumprod(1 - LOG_M.to_q(log_m[rows, years], estimate.data.conversion))
        return float(survival @ (1 + _INTEREST) ** -(years + 1.0))

    (central,) = estimate.log_m_ahead(Future(len(years)))
    left = estimate.covid_excess(len(years))[:, -len(years) :]
    fading = annuity(central)
    lasting = annuity(central - left + excess[:, None])
    change = lasting / fading - 1 if fading > 0 else 0.0
    return (
        f"an annuity from age {age} to {end} at {_INTEREST:.0%} would cost "
        f"{abs(change):.1%} {'more' if change > 0 else 'less'}"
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
