"""The models that a blend averages: how they are named, which years they see, and their fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mortxl.base.arguments import number
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay, serious_notes_only
from mortxl.models.auto.ensemble import Auto
from mortxl.models.estimation.links import LOG_M
from mortxl.models.estimation.observations import Observations
from mortxl.models.model import Estimate, Model
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import MIN_YEARS
from mortxl.models.scales.apci import AgePeriodCohortImprovement
from mortxl.models.scales.mp import ScaleMP
from mortxl.models.synthesis import Synthesis
from mortxl.tables.checks import COVID_YEARS, LAST_YEAR_BEFORE_COVID

Weighted = tuple[tuple[Model, float], ...]
USUAL_MEMBERS: Weighted = ((Auto(), 0.5), (AgePeriodCohortImprovement(), 0.25), (ScaleMP(), 0.25))
_LARGEST_WEIGHT = 1e6
_YEARS_TO_SHOW_A_TREND = 5
"""With so many years after Covid, the members are fitted to those years too."""


class Member(NamedTuple):
    """A model in a blend, fitted."""

    text: str
    model: Model
    """The model, with the weights of the years that it was fitted to."""
    weight: float
    estimate: Estimate


def read_members(name: str, value: object, parse: Callable[[object], Model]) -> Weighted:
    """Models with their weights, from a dict; or with equal weights, from a list."""
    if isinstance(value, str):
        value = [value]
    if isinstance(value, Mapping):
        value = list(value.items())
    if not isinstance(value, list | tuple):
        raise MortxlError(f"{name} must be written as {{model:weight, model:weight}}, not {value!r}.")
    weights: dict[Model, float] = {}
    for item in value:
        text, weight = item if isinstance(item, tuple) and len(item) == 2 else (item, 1)
        model = parse(text)
        _require_suitable(model)
        if model in weights:
            raise MortxlError(f"{name} gives {model.text} twice.")
        weights[model] = number(f"The weight of {model.text}", weight, 0, _LARGEST_WEIGHT)
    if not any(weights.values()):
        raise MortxlError(f"{name} needs at least one model with a weight above 0.")
    return tuple((model, weight) for model, weight in weights.items() if weight > 0)


def _require_suitable(model: Model) -> None:
    """Refuse a model, or an option of one, that a blend could not honour."""
    first = model.fitted_first
    if first.borrows != "never" and not isinstance(first, Auto):
        raise MortxlError(f"{first.name} cannot be a member of Blend, whose members are each fitted alone.")
    for option in ("weights", "jump_off", "pull"):
        if getattr(first, option, None) != getattr(type(first), option, None):
            raise MortxlError(f"Give the option {option} to Blend itself, and not to its member {model.text}.")


def years_for_members(data: Observations, covid_years: Sequence[int], last_real_year: int) -> Observations:
    """The data without Covid, which most models would take for a change of trend.

    They stop before it, until enough years have followed it to show a trend. From then on they only skip it.
    """
    if not covid_years:
        return data
    if last_real_year < COVID_YEARS[-1] + _YEARS_TO_SHOW_A_TREND:
        return data.cut(columns=slice(max(LAST_YEAR_BEFORE_COVID + 1 - data.years[0], 0)))
    skipped = np.isin(data.years, covid_years)
    return replace(data, m=np.where(skipped, np.nan, data.m), year_weights=np.where(skipped, 0.0, data.year_weights))


def fit_member(given: Model, weight: float, data: Observations) -> Member:
    """One model's fit, or a MortxlError that says why there is none."""
    model = _with_weights_of(data, given)
    first = model.fitted_first
    fewest_years = max(first.min_years, MIN_YEARS)
    if len(data.x) < first.min_ages or data.active.sum() < fewest_years:
        raise MortxlError(
            f"It needs at least {first.min_ages} ages and {fewest_years} years with data, "
            f"and has {len(data.x)} and {data.active.sum()}."
        )
    with serious_notes_only(f"{given.text}, a member of Blend"):
        try:
            estimate = model.estimate(data)
        except np.linalg.LinAlgError as error:
            raise MortxlError("These data do not determine its parameters.") from error
        replay(estimate.cautions)
        log_m = log_m_up_to(data.years[-1] + 1, estimate, data)
    if not np.isfinite(log_m).all():
        raise MortxlError("It gives no finite rates on these data.")
    return Member(given.text, model, weight, estimate)


def _with_weights_of(data: Observations, model: Model) -> Model:
    """Return the model with the data's year weights. A Covid year's is stated even if 1, since the user chose it."""
    if isinstance(model, Synthesis):
        return replace(model, base=_with_weights_of(data, model.base))
    weights = zip(data.years, data.year_weights.tolist(), strict=True)
    return replace(model, weights=tuple((year, each) for year, each in weights if each != 1 or year in COVID_YEARS))


def refit_member(member: Member, data: Observations) -> Member:
    """Refit a member to data that differ a little from those of its first fit."""
    with collect_notes():  # a refit's notes repeat the fit's
        own_years = data.cut(columns=slice(member.estimate.data.years[0] - data.years[0], None))
        return member._replace(estimate=member.model.refit(own_years, member.estimate))


def log_m_up_to(last_year: int, estimate: Estimate, data: Observations) -> Floats:
    """The fitted and then the forecast ln m, at the data's ages, from the first year that the model fitted."""
    q = estimate.grid(None, data.x)
    if last_year > data.years[-1]:
        q = np.hstack([q, estimate.grid(Future(last_year - data.years[-1]), data.x)])
    return LOG_M.of_q(q, data.conversion)


@dataclass(frozen=True, eq=False)
class Difference:
    """The weighted mean of the members' ln m, less that of Auto on the same years."""

    auto: Estimate
    members: tuple[Member, ...]
    """The members other than Auto, whose difference from itself is zero."""
    total_weight: float
    _by_last_year: dict[int, Floats] = field(default_factory=dict, init=False)

    def up_to(self, last_year: int) -> Floats:
        """Return the difference from Auto's first year to `last_year` only, as a long forecast takes time."""
        if last_year not in self._by_last_year:
            with collect_notes():  # the fits gave them
                self._by_last_year[last_year] = self._worked_out(last_year)
        return self._by_last_year[last_year]

    def _worked_out(self, last_year: int) -> Floats:
        autos_log_m = log_m_up_to(last_year, self.auto, self.auto.data)
        difference = np.zeros_like(autos_log_m)
        for member in self.members:
            log_m = log_m_up_to(last_year, member.estimate, self.auto.data)
            years_missing = autos_log_m.shape[1] - log_m.shape[1]
            own = log_m - autos_log_m[:, years_missing:]
            # Before a member's first year, its first difference holds.
            difference += member.weight / self.total_weight * np.pad(own, ((0, 0), (years_missing, 0)), "edge")
        return difference
