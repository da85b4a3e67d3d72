"""Between a model and the engine: the cells that count going in, and a full estimate coming out."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypedDict, Unpack

import numpy as np

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.estimation.cohorts import Cohorts
from mortxl.models.estimation.engine import Solution
from mortxl.models.estimation.factors import FactorEstimate, Factors
from mortxl.models.estimation.families import Binomial, Family, Normal, Poisson, initial_lives, weights_where_known
from mortxl.models.estimation.links import LOG_M, LOGIT_Q, LinkFunction
from mortxl.models.estimation.observations import Observations
from mortxl.models.estimation.structure import Structure
from mortxl.models.laws.age_curves import AgeCurve
from mortxl.models.model import IndexModel, Model, Parameters
from mortxl.models.projection.dynamics import Dynamics

LIKELIHOOD_LINKS = {"poisson": LOG_M, "binomial": LOGIT_Q}
# An age or year with deaths in fewer cells than this can send its own parameters to infinity.
_THIN = 5


class EstimateDetails(TypedDict, total=False):
    """The fields of a FactorEstimate that a model may set for itself."""

    shown: tuple[str, ...]
    extra: Parameters
    index: str | Dynamics
    cohort_index: str
    jump_from: Floats | None
    trend: Callable[[Ints], Floats]
    tail: AgeCurve


class Problem:
    """Observations as the engine sees them: only the years and cohorts that have weight.

    `method` is poisson or binomial; any other means least squares on the scale of `link`.
    """

    def __init__(
        self,
        model: Model,
        data: Observations,
        method: str,
        link: LinkFunction = LOG_M,
        clip: int = 0,
        cohort: bool = False,
    ) -> None:
        self.model = model
        self.data = data
        self.method = method
        self.link = LIKELIHOOD_LINKS.get(method, link)
        self.weights = data.weights
        self.cohort = cohort
        if method in LIKELIHOOD_LINKS:
            data.require_exposures(model.text)
        if clip > 0:
            self.weights = self._without_corner_cohorts(clip)

    @cached_property
    def values(self) -> Floats:
        """The rates on the link's scale in the years that count, NaN in cells that do not."""
        data = self.data
        if self.method in LIKELIHOOD_LINKS:
            values = self.link.observe(np.minimum(data.positive_m, 1.5), data.conversion)
        else:
            values = data.observed(self.link)
        return np.where(self.weights > 0, values, np.nan)[:, data.active]

    @cached_property
    def value_weights(self) -> Floats:
        """The weight of each of `values`: 0 in the gaps."""
        return weights_where_known(self.values, self.weights[:, self.data.active])

    @cached_property
    def filled(self) -> Floats:
        """`values` with each gap set to its age's mean, moved by how that year's other ages differ from theirs."""
        values = self.values
        known = ~np.isnan(values)
        if known.all():
            return values
        rows_known = np.flatnonzero(known.any(axis=1))
        means_known = np.nanmean(values[rows_known], axis=1)
        age_means = np.interp(np.arange(len(values)), rows_known, means_known)[:, None]
        year_effects = np.nansum(values - age_means, axis=0) / np.maximum(known.sum(axis=0), 1)
        return np.where(known, values, age_means + year_effects)

    @cached_property
    def family(self) -> Family:
        """The likelihood to maximise."""
        data = self.data
        weights = self.weights[:, data.active]
        if self.method not in LIKELIHOOD_LINKS:
            # As if each rate were known to 1%, so that the engine's tolerance means the same here.
            return Normal(self.values, 1e4 * weights)
        deaths = self._deaths()[:, data.active]
        exposures = data.lived[:, data.active]
        if self.method == "binomial":
            return Binomial(weights * deaths, weights * initial_lives(deaths, exposures))
        return Poisson(weights * deaths, weights * exposures)

    @cached_property
    def seen_cohorts(self) -> Ints:
        """The numbers of the cohorts that have weight."""
        return np.unique(self._numbers[self.weights > 0])

    def with_cohorts(self, structure: Structure, degree: int) -> Structure:
        """`structure` with a cohort index, orthogonal to polynomials in the cohort up to `degree`."""
        seen = self.seen_cohorts
        if len(seen) < degree + 5:
            raise MortxlError(
                f"Too little data for {self.model.text}: only {len(seen)} cohorts have any weight in the fit. Fit "
                "more ages or years."
            )
        # A cell of a cohort that was not seen has no weight, so any position will do for it.
        positions = np.searchsorted(seen, self._numbers[:, self.data.active])
        positions = np.minimum(positions, len(seen) - 1)
        powers = np.vander(seen - seen.mean(), degree + 1, increasing=True)
        return replace(structure, cohorts=positions, cohort_rules=np.linalg.qr(powers).Q.T)

    def start(self, b: Floats, static: bool = True) -> Factors:
        """Rough terms for given age functions `b`: mean rates by age if `static`, and each year's regression on b."""
        a = self.filled.mean(axis=1) if static else np.zeros(len(b))
        k = np.linalg.lstsq(b, self.filled - a[:, None])[0]
        terms = Factors(a, b, k)
        if self.cohort:
            return self.with_flat_cohorts(terms)
        return terms

    def with_flat_cohorts(self, terms: Factors) -> Factors:
        """`terms` with a cohort index of zero, equal at all ages."""
        return replace(terms, b0=np.ones(len(terms.a)), g=np.zeros(len(self.seen_cohorts)))

    def estimate(self, solution: Solution, **details: Unpack[EstimateDetails]) -> FactorEstimate:
        """The estimate on the whole calendar, with NaN for the years and cohorts that had no weight."""
        data = self.data
        model = self.model
        cells = int((self.weights > 0).sum())
        if solution.n_params > cells:
            raise MortxlError(
                f"Too little data for {model.text}: {solution.n_params} parameters but {cells} cells. "
                "Fit more ages or years, or a simpler model."
            )
        if isinstance(model, IndexModel):
            details.setdefault("index", model.index)
        if model.jump_off == "observed" and "jump_from" not in details:
            details["jump_from"] = data.observed(self.link)
        return FactorEstimate(
            data=data,
            link=self.link,
            terms=self._on_whole_calendar(solution.terms),
            n_params=solution.n_params,
            converged=solution.converged,
            binomial=self.method == "binomial",
            weights=self.weights,
            **details,
        )

    @cached_property
    def _numbers(self) -> Ints:
        """Each cell's cohort, counted from the oldest."""
        return Cohorts.of(self.data).grid(len(self.data.years))

    def _without_corner_cohorts(self, clip: int) -> Floats:
        """The cells' weights, with none for the `clip` oldest and `clip` youngest cohorts."""
        kept = (self._numbers >= clip) & (self._numbers <= self._numbers.max() - clip)
        weights = np.where(kept, self.data.weights, 0.0)
        every_age_counts = weights.any(axis=1).all()
        every_year_counts = weights[:, self.data.active].any(axis=0).all()
        if not (every_age_counts and every_year_counts):
            raise MortxlError(f"The model option clip={clip} leaves an age or a year with no data. Clip fewer cohorts.")
        return weights

    def _on_whole_calendar(self, terms: Factors) -> Factors:
        k = self.data.in_all_years(terms.k)
        if terms.g is None:
            return replace(terms, k=k)
        g = np.full(self._numbers.max() + 1, np.nan)
        g[self.seen_cohorts] = terms.g
        return replace(terms, k=k, g=g)

    def _deaths(self) -> Floats:
        """The deaths, with zeros raised only where the likelihood would otherwise have no maximum."""
        data = self.data
        zero = (data.m == 0) & (self.weights > 0)
        if not zero.any():
            return data.died
        thin = self._thin_cells()
        raised = zero & thin
        if raised.any():
            note(
                f"There are no deaths at {data.place(raised)}, and almost none in the same age, year or cohort. Each "
                "such cell is counted as at most half a death, so that the fit stays finite."
            )
        data.note_zeros_kept(zero & ~thin)
        return np.where(raised, data.positive_m * data.lived, data.died)

    def _thin_cells(self) -> Flags:
        """The cells of any year, age or cohort that has parameters of its own but hardly any deaths."""
        has_deaths = (self.data.died > 0) & (self.weights > 0)
        thin = np.zeros_like(has_deaths)
        thin[:, has_deaths.sum(axis=0) < _THIN] = True
        if self.model.by_age:
            thin[has_deaths.sum(axis=1) < _THIN, :] = True
        if self.cohort:
            thin[~np.isin(self._numbers, self._numbers[has_deaths])] = True
        return thin
