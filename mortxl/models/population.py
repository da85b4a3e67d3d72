"""One population with whatever its fits draw on: a reference, and other populations fitted together with it.

Every face makes these and passes them whole, so that a forecast, its backtest and its risk rest on the same data.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, for_each_of, note, note_serious, replay, serious, with_name
from mortxl.models.catalogue import parse_model
from mortxl.models.fit import Fit
from mortxl.models.fit_data import Estimated, estimate_from
from mortxl.models.linking import linked, with_mixes
from mortxl.models.model import Model
from mortxl.models.reference import References, reference_for
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table, require_table, title_of


@dataclass(frozen=True, eq=False)
class Population:
    """Alone, it is fitted on its own. `grouped` and `paired` give several that are fitted together."""

    data: Table
    reference: tuple[Table, ...] = ()
    group: "PopulationGroup | None" = None
    name: str = ""
    """The population's name in its group."""

    @classmethod
    def of(cls, data: Table, reference: References | None, together_with: Table | None) -> "Population":
        """Build a population from the keyword arguments of a public function."""
        require_table("The data", data)
        if together_with is None:
            return cls(data, reference_for(None, reference))
        other = require_table("together_with", together_with)
        names = ["data", "together_with"]
        if are_opposite(data.sex, other.sex):
            names = [str(data.sex), str(other.sex)]
        tables = dict(zip(names, (data, other), strict=True))
        members = {name: cls(table, reference_for(name, reference)) for name, table in tables.items()}
        return paired(members, wanted=names[:1])[names[0]]

    @property
    def partner(self) -> "Population | None":
        """The population that is fitted together with it."""
        if self.group is None:
            return None
        return next(each for name, each in self.group.members.items() if name != self.name)

    @property
    def sources(self) -> list[str]:
        """Every file that its fits depend on."""
        members = [self] if self.partner is None else [self, self.partner]
        return [source for each in members for table in (each.data, *each.reference) for source in table.sources]

    @property
    def drawn_on(self) -> str:
        """A phrase for the other data used, such as 'fitted together with Denmark, female', or '' if there are none."""
        parts = []
        if self.reference:
            parts.append(f"with reference to {'; '.join(map(title_of, self.reference))}")
        if self.partner is not None:
            parts.append(f"together with {title_of(self.partner.data)}")
        return f"fitted {', and '.join(parts)}" if parts else ""

    def fit(self, model: str | Model, *, compare_before_covid: bool = True) -> Fit:
        """Fit a model to the population. A model that cannot use the population's reference is refused."""
        chosen = parse_model(model)
        if self.group is None:
            return Fit(self.data, chosen, compare_before_covid=compare_before_covid, reference=self.reference)
        return self.group.fit(self.name, chosen, compare_before_covid)

    def as_seen_by(self, model: str | Model) -> "Population":
        """Return the population for a model that is only compared: without the reference, if it cannot use one."""
        if not self.reference or uses_reference(model):
            return self
        return self._with_each(lambda each: Population(each.data))

    def fit_to_compare(self, model: str | Model) -> Fit:
        """Fit a model that is only being compared with others, and so needs no second fit that stops before Covid."""
        return self.as_seen_by(model).fit(model, compare_before_covid=False)

    def to_compare(self, model: str) -> "Population":
        """Return the population as `as_seen_by` does, with a note if the reference is left out."""
        seen = self.as_seen_by(model)
        if self.reference and not seen.reference:
            note(f"{model} cannot use a reference, so it is fitted without one.")
        return seen

    def between(self, first_year: int, last_year: int) -> "Population":
        """Return the population with its data, its references and its group's data all cut to these years."""

        def cut(each: Population) -> Population:
            reference = tuple(_in_years(table, first_year, last_year, "The reference ") for table in each.reference)
            return Population(_in_years(each.data, first_year, last_year), reference)

        return self._with_each(cut)

    def up_to(self, last_year: int) -> "Population":
        """Return the population as known at the end of `last_year`. A fit never looks at a reference's later years."""
        return self.with_data(lambda data: _in_years(data, min(data.years, default=0), last_year))

    def with_data(self, change: Callable[[Table], Table]) -> "Population":
        """Return the population with `change` applied to its data and its group's, but not to any reference."""
        return self._with_each(lambda each: Population(change(each.data), each.reference))

    def _with_each(self, change: Callable[["Population"], "Population"]) -> "Population":
        if self.group is None:
            return change(self)
        members = {name: change(each) for name, each in self.group.members.items()}
        return replace(members[self.name], group=PopulationGroup(members, self.group.wanted), name=self.name)


@dataclass(frozen=True, eq=False)
class PopulationGroup:
    """Several populations. Each model is fitted to them once, so that the paths of its fits move together."""

    members: Mapping[str, Population]
    wanted: Collection[str]
    """The names of the members whose fits will be asked for, and so will give their own notes."""
    _fits: dict[tuple[str, bool], dict[str, Fit]] = field(default_factory=dict)

    def fit(self, name: str, model: Model, compare_before_covid: bool) -> Fit:
        """Return one member's fit. Give its notes, and the serious notes of any member whose fit is not asked for."""
        key = (model.text, compare_before_covid)
        if key not in self._fits:
            with collect_notes():  # each fit keeps its own
                self._fits[key] = fit_together(self.members, model, compare_before_covid)
        fits = self._fits[key]
        own_notes = fits[name].table.notes
        replay(text for text in own_notes if text not in fits[name].data.notes)
        for other in fits.keys() - self.wanted:
            doubts = [text for text in serious(fits[other].table.notes) if text not in own_notes]
            replay(with_name(f"{other}, which is fitted together with it", text) for text in doubts)
        note(f"Fitted together: {' and '.join(self.members)}.")
        if not uses_reference(model):
            note(
                "Fitting populations together links their forecasts only for Auto, Blend and LiLee. With other "
                "models the forecasts are unchanged, and only the simulated paths move together."
            )
        return fits[name]


def paired(members: Mapping[str, Population], wanted: Collection[str]) -> dict[str, Population]:
    """Group two populations to be fitted together, and return those that are `wanted`.

    The one with lighter mortality takes the first of the random numbers, so the order given changes no result.
    """
    (name, one), (other_name, other) = members.items()
    if one.data.fingerprint == other.data.fingerprint:
        raise MortxlError(
            f"The figures for {name} and for {other_name} are the same, so they cannot be fitted together."
        )
    if bool(one.reference) != bool(other.reference):
        lacking = other_name if one.reference else name
        raise MortxlError(f"Populations fitted together need a reference each, or none. There is none for {lacking}.")
    return grouped(dict(sorted(members.items(), key=lambda member: _level(member[1].data))), wanted)


def grouped(members: Mapping[str, Population], wanted: Collection[str]) -> dict[str, Population]:
    """Group populations to be fitted together in the order given, and return those that are `wanted`."""
    group = PopulationGroup(members, wanted)
    return {name: replace(members[name], group=group, name=name) for name in wanted}


def uses_reference(model: str | Model) -> bool:
    """Whether a model can draw on other populations."""
    return parse_model(model).fitted_first.borrows != "never"


def doubt_references(women: Population, men: Population) -> None:
    """Warn if the sexes' references are identical or look swapped. With unlabelled data, only the rates show this."""
    for of_women, of_men in zip(women.reference, men.reference, strict=False):
        if of_women.fingerprint == of_men.fingerprint:
            note_serious(
                "Women and men have the same figures as their reference. Give each sex its own.",
                "same-reference",
                "reference",
            )
        elif (of_women.axis, of_women.years) == (of_men.axis, of_men.years) and _level(of_women) > _level(of_men):
            note_serious(
                "The women's reference has heavier mortality than the men's. Are they swapped?",
                "swapped-references",
                "reference",
            )


def _level(table: Table) -> float:
    """The mean of ln m, over the cells that have deaths."""
    m = table.arrays.m
    return float(np.log(m[m > 0]).mean()) if (m > 0).any() else 0.0


def _in_years(table: Table, first_year: int, last_year: int, role: str = "") -> Table:
    inside = [year for year in table.years if first_year <= year <= last_year]
    if not inside:
        raise MortxlError(f"{role}{title_of(table)} has none of the years {first_year}-{last_year}.")
    return table.select(years=(inside[0], inside[-1]))


def fit_together(members: Mapping[str, Population], model: Model, compare_before_covid: bool = False) -> dict[str, Fit]:
    """Each population is estimated, then the model ties their forecasts, and their paths are linked."""
    tables = _checked_tables(members)
    references = {name: each.reference for name, each in members.items()}
    in_one_system = model.fitted_first.borrows == "always"
    if in_one_system and len(tables) > 1 and not any(references.values()):
        references = dict.fromkeys(tables, tuple(tables.values()))

    separate = {name: _estimate(name, table, model, references[name]) for name, table in tables.items()}
    with collect_notes():  # they repeat the separate ones
        tied = dict(zip(tables, model.together([each.estimate for each in separate.values()]), strict=True))

    def fit_of(name: str) -> Fit:
        estimated = separate[name]._replace(estimate=tied[name])
        borrowed = references[name]
        fitted = Fit(
            tables[name], model, compare_before_covid=compare_before_covid, reference=borrowed, estimated=estimated
        )
        fitted._with_model = partial(_one_of_group, name, members)
        return fitted

    fits = for_each_of({name: name for name in tables}, fit_of)
    if in_one_system:
        return with_mixes(fits, np.ones((len(fits), 1)))
    with collect_notes() as how_linked:
        fits = linked(fits)
    for each in fits.values():
        each.notes = (*each.notes, *how_linked)
    return fits


def _one_of_group(name: str, members: Mapping[str, Population], model: Model) -> Fit:
    return fit_together(members, model)[name]


def _checked_tables(members: Mapping[str, Population]) -> dict[str, Table]:
    tables = {name: require_table(f"The population {name}", each.data) for name, each in members.items()}
    if not tables:
        raise MortxlError("There is no population to fit.")
    for name, table in tables.items():
        if are_opposite(str(name).lower(), table.sex):
            raise MortxlError(f"The table given for {name} is of {table.sex} lives. Are they swapped?")
        if not table.years:
            raise MortxlError(
                f"{name} has no years, so it cannot be fitted together with another population. Give data by calendar "
                "year."
            )
    if len({(table.axis, table.years[-1]) for table in tables.values()}) > 1:
        extents = "; ".join(f"{name} has ages {each.axis.extent} to {each.years[-1]}" for name, each in tables.items())
        raise MortxlError(f"Populations fitted together need the same ages and the same last year: {extents}.")
    return tables


def _estimate(name: str, table: Table, model: Model, reference: tuple[Table, ...]) -> Estimated:
    try:
        return estimate_from(table, model, reference)
    except MortxlError as error:
        raise MortxlError(f"{name}: {error}") from error
