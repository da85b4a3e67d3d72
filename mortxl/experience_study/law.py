"""A law of mortality with risk factors, fitted to a study's records."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortxl.base.arguments import choice, whole
from mortxl.base.errors import MortxlError
from mortxl.base.limits import MAX_AGE
from mortxl.base.notes import note
from mortxl.experience_study.laws import POINT_WEIGHTS, POINTS, SHAPES, fit_law
from mortxl.experience_study.observed import Observed
from mortxl.tables.rates import CONSTANT_FORCE
from mortxl.tables.recipe import Recipe
from mortxl.tables.table import Table

_MOST_GROUPS = 2000


@dataclass(frozen=True, eq=False)
class FittedLaw:
    """What `ExperienceStudy.fit` gives.

    Attributes
    ----------
    name, formula : str
        The law.
    params, standard_errors : Series
        By name. An effect is named as "sex=male", and is against the factor's first level.
    loglik, aic : float
        Of the individual lifetimes; and -2 loglik + 2 for each parameter.
    levels : dict
        Each factor's levels, of which the first is the base.

    Examples
    --------
    >>> import mortxl as mx
    >>> law = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").fit("Gompertz", factors=["sex"])
    >>> list(law.params.index)
    ['intercept', 'age', 'sex=male']
    """

    name: str
    formula: str
    params: pd.Series
    standard_errors: pd.Series
    loglik: float
    aic: float
    levels: dict[str, list[str]]
    _ages: tuple[int, int] = field(repr=False)
    _central_year: int | None = field(repr=False)

    def table(self, max_age: int = 120, **levels: object) -> Table:
        """The law's rates for one kind of life. They are those of the middle of the study, which is their base year.

        Parameters
        ----------
        max_age : int
            The last age.
        **levels
            The level of each factor, as sex="male".

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx
        >>> law = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").fit("Gompertz", factors=["sex"])
        >>> law.table(sex="male").description
        'Gompertz on the records, sex=male'
        """
        given = {choice("A factor", name, list(self.levels)): level for name, level in levels.items()}
        chosen = {factor: choice(factor, str(given.get(factor, "")), known) for factor, known in self.levels.items()}
        effects = [f"{factor}={level}" for factor, level in chosen.items()]
        shape = SHAPES[self.name]
        first_age, last_observed = self._ages
        ages = np.arange(first_age, whole("max_age", max_age, first_age, MAX_AGE) + 1)
        if ages[-1] > last_observed:
            note(f"Nobody was observed past age {last_observed}, so higher ages follow the law alone.")
        points = (ages[:, None] + POINTS).ravel()
        has_effect = self.params.index[len(shape.names) :].isin(effects)
        forces = np.exp(shape.design(points, has_effect[None, :].astype(float)) @ self.params.to_numpy())
        q = -np.expm1(-forces.reshape(len(ages), -1) @ POINT_WEIGHTS)
        table = Table.from_q(pd.Series(q, ages), conversion=CONSTANT_FORCE)
        recipe = Recipe(", ".join([f"{self.name} on the records", *effects]), self._central_year)
        return replace(table, sex=chosen["sex"] if chosen.get("sex", "all") != "all" else None, recipe=recipe)


def law_on(
    observed: Observed, name: str, factors: Sequence[str], sizes: Sequence[float] | None, year: int | None
) -> FittedLaw:
    """`year` is the study's central one."""
    name = choice("The law", name, list(SHAPES))
    shape = SHAPES[name]
    spells = observed.spells
    groups, labels = observed.grouping([observed.heading_for(factor) for factor in factors], sizes)
    if len(labels) > _MOST_GROUPS:
        raise MortxlError(f"Those factors make {len(labels):,} kinds of life, which is too many. Use fewer.")
    deaths = pd.Series(np.bincount(groups, spells.died, len(labels)))
    levels = {}
    effects: dict[str, np.ndarray] = {}
    for factor, of_groups in labels.items():
        deaths_by_level = deaths.groupby(of_groups, observed=True).sum()
        if not deaths_by_level.all():
            level = deaths_by_level.idxmin()
            raise MortxlError(f"Nobody with {factor}={level} died, so it has no finite effect. Merge it with another.")
        levels[str(factor)] = list(deaths_by_level.index)
        effects |= {f"{factor}={level}": (of_groups == level).to_numpy() for level in deaths_by_level.index[1:]}
    indicators = pd.DataFrame(effects, index=labels.index).to_numpy(dtype=float)
    entry_ages = spells.clock.ages_at(spells.entries)
    exit_ages = spells.clock.ages_at(spells.exits)
    found = fit_law(shape, entry_ages, exit_ages, np.flatnonzero(spells.died), groups, indicators)
    names = [*shape.names, *effects]
    return FittedLaw(
        name,
        shape.formula,
        params=pd.Series(found.estimates, names, name="estimate"),
        standard_errors=pd.Series(np.sqrt(np.diag(found.covariance)), names, name="standard_error"),
        loglik=found.loglik,
        aic=-2 * found.loglik + 2 * len(names),
        levels=levels,
        _ages=(int(entry_ages.min()), int(exit_ages.max())),
        _central_year=year,
    )
