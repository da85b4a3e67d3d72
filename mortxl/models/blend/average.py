"""Blend: a weighted average of other models' ln m.

It is held as Auto's ln m plus a difference. So it has Auto's paths, and it can take the years from 2020 on from Auto
while the other members never see them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import CONVENTION, Note, as_note, collect_notes, note, note_serious
from mortxl.models.auto.ensemble import Auto
from mortxl.models.auto.estimate import AutoEstimate
from mortxl.models.auto.guide import YEARS_AHEAD
from mortxl.models.auto.order import shifts_to_keep_order
from mortxl.models.blend.gap import gap_to_reference
from mortxl.models.blend.members import (
    USUAL_MEMBERS,
    Difference,
    Member,
    Weighted,
    fit_member,
    refit_member,
    years_for_members,
)
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model, Parameters, age_series
from mortxl.models.options import number_option
from mortxl.models.projection.future import Future
from mortxl.tables.checks import COVID_YEARS, LAST_YEAR_BEFORE_COVID
from mortxl.tables.paths import Surface
from mortxl.tables.rates import m_from_q, q_from_m

_GAP_WORTH_A_NOTE = 0.1
_FEW_DEATHS_A_CELL = 5
_ABOUT_PATHS = (
    "Blend's simulated paths vary around its forecast as Auto's paths vary around Auto's forecast, on the same data. "
    "They do not allow for the differences between the forecasts of the models in Blend."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class BlendEstimate(Estimate):
    """Auto's estimate, and what the other members and other populations add to its ln m."""

    auto: Estimate
    members_data: Observations
    shares: dict[str, float]
    """The weight of each member that was fitted, keyed by its text. The weights sum to 1."""
    difference: Difference
    moved: Floats
    """The amount added to ln m in each year ahead, to close the gap to a reference and keep populations in order."""
    gap: Floats | None
    jump: Floats | float = 0.0
    """The amount added to ln m in every year ahead, so that the forecast starts from the observed rates."""

    def rates(self, future: Future | None) -> Surface:
        autos = self.auto.rates(future)
        factors = np.exp(self.difference.up_to(self.data.years[-1]) if future is None else self.added(future.horizon))
        conversion = self.data.conversion

        def surface(rows: Ints, columns: Ints) -> Floats:
            return q_from_m(m_from_q(autos(rows, columns), conversion) * factors[rows, columns], conversion)

        return surface

    def parameters(self) -> Parameters:
        found: Parameters = {
            "ln m, last year": age_series(self.data, LOG_M.of_q(self.grid()[:, -1], self.data.conversion))
        }
        if self.gap is not None:
            found["gap to the reference"] = age_series(self.data, self.gap)
        return found | {f"weight: {text}": share for text, share in self.shares.items()}

    def to_keep_in_order(self) -> Floats:
        """The central ln m in all the years ahead, less what is left of Covid."""
        assert isinstance(self.auto, AutoEstimate)
        return self.auto.without_covid(YEARS_AHEAD) + self.added(YEARS_AHEAD)

    def added(self, horizon: int) -> Floats:
        """All that is added to Auto's ln m in so many years ahead."""
        difference = self.difference.up_to(self.data.years[-1] + horizon)
        return difference[:, -horizon:] + self.moved[:, :horizon] + self.jump


@dataclass(frozen=True, kw_only=True)
class Average(Model):
    """All of Blend but the reading of its members' names, which needs the catalogue and so is added there."""

    name = "Blend"
    source = "mortxl's own; see [Blend](blend.md)"
    min_ages = Auto.min_ages
    borrows = "if given"

    members: Weighted
    pull: float = number_option(0.01, 0, 0.2, "With a reference, the share of the gap to it that closes each year")

    @property
    def formula(self) -> str:
        return "ln m(x,t) = the weighted mean of the members' ln m(x,t)"

    def estimate(self, data: Observations) -> Estimate:
        alone = replace(data, reference=())
        auto = self._auto.estimate(alone)
        alone = alone.cut(columns=slice(-len(auto.data.years), None))
        members_data = years_for_members(alone, self._covid_years(alone), alone.years[-1])
        members = self._fit_members(members_data)
        shares = self._shares(members)

        baseline = auto
        if members and members_data.years != alone.years:
            baseline = self._auto_before_covid(members_data)

        gap = None
        moved = np.zeros((len(data.x), YEARS_AHEAD))
        if data.reference:
            first_forecast = LOG_M.of_q(baseline.grid(Future(1))[:, 0], data.conversion)
            gap = gap_to_reference(data.x, first_forecast, baseline.data.years[-1] + 1, data.reference)
            moved -= gap[:, None] * (1 - (1 - self.pull) ** np.arange(1, YEARS_AHEAD + 1))
            self._note_pull(alone, gap)
        self._note_assumptions(alone, members_data, members)

        parameter_counts = {each.text: each.estimate.n_params for each in members}
        parameter_counts[self._auto_member.text] = auto.n_params
        listed = "; ".join(f"{text} {share:.0%}" for text, share in shares.items())
        blended = BlendEstimate(
            data=alone,
            n_params=round(sum(share * parameter_counts[text] for text, share in shares.items())),
            converged=auto.converged and all(each.estimate.converged for each in members),
            remarks=(f"Blend averages the ln m of these models: {listed}.",),
            cautions=auto.cautions,
            about_paths=Note(f"{_ABOUT_PATHS} {auto.about_paths}".strip(), as_note(auto.about_paths).code),
            auto=auto,
            members_data=members_data,
            shares=shares,
            difference=Difference(baseline, members, self._total_weight(members)),
            moved=moved,
            gap=gap,
        )
        return self._with_jump(blended, alone)

    def refit(self, data: Observations, earlier: Estimate) -> Estimate:
        """What other populations add is kept. It is taken out of a simulated next year, so as not to count twice."""
        assert isinstance(earlier, BlendEstimate)
        past = len(earlier.data.years)
        years_on = len(data.years) - past
        own = _less_in_last_years(data, earlier.moved[:, :years_on])
        # A simulated next year is an ordinary one, even if it is called 2020.
        members_data = years_for_members(own, self._covid_years(earlier.data), earlier.data.years[-1])
        stops_before_covid = members_data.years != own.years

        difference = earlier.difference
        autos_data = own
        if stops_before_covid:  # the members do not see a new year, so their difference is kept in the same way
            autos_data = _less_in_last_years(own, difference.up_to(data.years[-1])[:, past:])
        auto = self._auto.refit(autos_data, earlier.auto)
        if difference.members and not np.array_equal(members_data.m, earlier.members_data.m, equal_nan=True):
            difference = replace(
                difference,
                auto=self._auto_before_covid(members_data) if stops_before_covid else auto,
                members=tuple(refit_member(each, members_data) for each in difference.members),
            )
        refitted = replace(
            earlier,
            data=data,
            converged=auto.converged and all(each.estimate.converged for each in difference.members),
            auto=auto,
            members_data=members_data,
            difference=difference,
            moved=earlier.moved[:, years_on:],
        )
        return self._with_jump(refitted, own)

    def together(self, estimates: Sequence[Estimate]) -> list[Estimate]:
        """The blended forecasts are kept in order by Auto's rule."""
        own = [each for each in estimates if isinstance(each, BlendEstimate)]
        if len(own) < 2:
            return list(estimates)
        shared_ages = min(len(each.data.x) for each in own)
        forecasts = [each.to_keep_in_order()[:shared_ages] for each in own]
        ordered: list[Estimate] = []
        for each, shift in zip(own, shifts_to_keep_order(np.array(forecasts)), strict=True):
            rows = np.minimum(np.arange(len(each.data.x)), shared_ages - 1)
            remarks = (
                *each.remarks,
                "Its forecast is kept in a consistent order with those of the populations fitted together with it.",
            )
            ordered.append(replace(each, moved=each.moved + shift[rows], remarks=remarks))
        return ordered

    @property
    def _auto_member(self) -> Auto:
        """The first member that is Auto. If none is, plain Auto still gives the paths and the Covid years."""
        return next((model for model, _ in self.members if isinstance(model, Auto)), Auto())

    @property
    def _auto(self) -> Auto:
        return replace(self._auto_member, weights=self.weights)

    def _auto_before_covid(self, data: Observations) -> Estimate:
        with collect_notes():  # they repeat those of its fit to all the years
            return self._auto.estimate(data)

    def _covid_years(self, data: Observations) -> list[int]:
        """Return the Covid years in the data, except any that the user counts as ordinary with a weight of 1."""
        return [year for year in COVID_YEARS if year in data.years and dict(self.weights).get(year) != 1]

    def _fit_members(self, data: Observations) -> tuple[Member, ...]:
        """The members other than Auto. One that cannot be fitted is left out, with a note."""
        members = []
        failures = []
        for model, weight in self.members:
            if model == self._auto_member:
                continue
            try:
                members.append(fit_member(model, weight, data))
            except MortxlError as error:
                failures.append(f"Blend leaves out {model.text}, which cannot be fitted. {error}")
        if len(failures) == len(self.members):
            raise MortxlError(f"No member of {self.text} is left, because none could be fitted. {' '.join(failures)}")
        for failure in failures:
            if members and self.members == USUAL_MEMBERS:
                note(failure)
            else:  # it is no longer a blend, or not the one that the user chose
                note_serious(failure, "member-left-out", model=self.text)
        return tuple(members)

    def _total_weight(self, members: Sequence[Member]) -> float:
        return dict(self.members).get(self._auto_member, 0.0) + sum(each.weight for each in members)

    def _shares(self, members: Sequence[Member]) -> dict[str, float]:
        fitted = {self._auto_member.text, *(each.text for each in members)}
        total = self._total_weight(members)
        return {model.text: weight / total for model, weight in self.members if model.text in fitted}

    def _with_jump(self, estimate: BlendEstimate, data: Observations) -> BlendEstimate:
        if self.jump_off == "fitted":
            return estimate
        steps = data.observed(LOG_M) - LOG_M.of_q(estimate.grid(), data.conversion)
        return replace(estimate, jump=np.nan_to_num(steps[:, [data.jump_column]]))

    def _note_assumptions(self, data: Observations, members_data: Observations, members: Sequence[Member]) -> None:
        if members and members_data.years != data.years:
            note(
                f"Because of Covid, Blend fits members other than Auto only to the years up to "
                f"{LAST_YEAR_BEFORE_COVID}. It adds their difference from Auto on those years to Auto's forecast "
                "from all the years."
            )
        elif members and members_data is not data:
            note("Blend leaves the Covid years out of the fits of members other than Auto.")
        for each in members:
            if each.estimate.assumptions:
                note(Note(f"In Blend, {each.text} is {each.estimate.assumptions}.", CONVENTION))
        if members and data.exposures is not None and np.median(data.died[data.weights > 0]) < _FEW_DEATHS_A_CELL:
            note_serious(
                f"Most ages and years have fewer than {_FEW_DEATHS_A_CELL} deaths, which is too few for Blend's "
                "members to find a trend. Use Auto, with a larger population as its reference.",
                "too-thin-to-blend",
                model=self.text,
            )

    def _note_pull(self, data: Observations, gap_by_age: Floats) -> None:
        gap = np.expm1(np.average(gap_by_age, weights=data.died.sum(axis=1)))
        if self.pull > 0 and abs(gap) >= _GAP_WORTH_A_NOTE:
            note(
                f"Mortality is {abs(gap):.0%} {'above' if gap > 0 else 'below'} the reference's, and Blend closes "
                f"{self.pull:.1%} of that gap each year. If the gap will last, leave out the reference."
            )


def _less_in_last_years(data: Observations, log_m: Floats) -> Observations:
    """The data with `log_m` taken from the ln m of their last years, as many as it has columns."""
    return replace(data, m=data.m / np.exp(np.pad(log_m, ((0, 0), (len(data.years) - log_m.shape[1], 0)))))
