"""`Basis`: the mortality assumptions behind a price or a valuation."""

import copy
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeVar

from mortxl.analysis.basis.sources import FROM_MODEL, TableSource, for_other_sex, is_rate
from mortxl.analysis.basis.steps import built_table, described, with_long_term_rate
from mortxl.analysis.priced_range import PricedRange
from mortxl.base.arguments import Span, checked_keywords, choice, keyword, number, whole
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import Note, collect_notes, for_each_of, note, note_serious, replay, serious, with_name
from mortxl.base.options import BASIS_OPTIONS
from mortxl.base.writing import PathLike
from mortxl.models.fit import Fit, with_model
from mortxl.models.population import Population
from mortxl.pricing.survival import ROUNDING
from mortxl.pricing.terms import MortalityBasis, Terms, spouse_age_of
from mortxl.tables.by_age import ByAge
from mortxl.tables.improvement import Improvement
from mortxl.tables.joining import join
from mortxl.tables.sexes import EVERYONE, TWO_SEXES, are_opposite, other_sex, sex_or_everyone
from mortxl.tables.table import Table

_Value = TypeVar("_Value")
BySex: TypeAlias = _Value | Mapping[str, _Value] | None
"""One value for everyone, or a dict with a value for 'male', for 'female' or for both."""
TableOption = Literal["table", "before_retirement", "spouse_table"]
_NEEDS_SEX = "The basis differs for men and women, so give the sex of the lives, or give both sexes the same basis."
_TABLES_KEPT = 256
_YEARS_OVER_BEFORE_RETIREMENT = 30
"""The table before retirement is joined to one that may go on to higher ages, so it needs more years than its own."""


class Basis(MortalityBasis):
    """A mortality basis: a table or a fitted model for each sex, with its adjustments and improvements.

    Every pricing function, `value_portfolio` and an experience study take one in place of a table, and it is
    projected for as long as their lives need. Each argument but `year` takes one value, or a dict by sex.

    Parameters
    ----------
    table : str, Path, Table or Fit
        The base table: a name in the SOA's library, such as "Pri-2012 Retiree"; a file, with any column after
        a # sign; or a Table. A fitted model stands for its own forecast.
    scale : str, Path, Scale, Fit or float, optional
        The improvements: a scale, one yearly rate, or those of a fitted model.
    year : int, optional
        The year of the valuation. With a scale, a price needs a year, either here or from its own arguments.
    before_retirement : str, Path, Table or Fit, optional
        The table until a deferred pension starts. By default `table`.
    multiplier : float, str or dict by age, optional
        The percentage of each table, as 0.95, "95%" or {60: 0.8, 90: 1.0}.
    age_rating : int, optional
        The years that are added to each life's age.
    spouse_table, spouse_multiplier, spouse_age_rating
        These replace the members' for spouses and dependants, by their own sex.
    base_year : int, optional
        The year in which the base table's rates apply, if the table does not say.
    long_term_rate : float, str or dict by age, optional
        The rate to which the improvements converge. MP and APCI take it as their own.
    over : int, optional
        The years until the long-term rate is reached. By default 20.
    taper : (first age, last age), optional
        The ages over which the long-term rate falls to nothing.
    converge_from : int, optional
        The year in which convergence starts. By default the valuation's, or a model's first year of forecast.
    adjust : {"before", "after"}, optional
        Whether the age rating and the multiplier are applied before the improvements, as by default, or after them.

    Examples
    --------
    >>> import mortxl as mx
    >>> basis = mx.Basis("2012 IAM Basic", scale="G2", year=2027, multiplier=0.9)
    >>> basis.table("male").years[0]
    2027
    >>> mx.annuity(basis, 65, 0.04, sex="female") > mx.annuity(basis, 65, 0.04, sex="male")
    True
    """

    year: int | None

    @checked_keywords
    def __init__(
        self,
        table: BySex[PathLike | Table | Fit],
        scale: BySex[PathLike | Improvement | Fit] = None,
        year: int | None = None,
        *,
        before_retirement: BySex[PathLike | Table | Fit] = None,
        multiplier: BySex[float | str | ByAge] = None,
        age_rating: BySex[int] = None,
        spouse_table: BySex[PathLike | Table | Fit] = None,
        spouse_multiplier: BySex[float | str | ByAge] = None,
        spouse_age_rating: BySex[int] = None,
        base_year: BySex[int] = None,
        long_term_rate: BySex[float | str | ByAge] = None,
        over: BySex[int] = None,
        taper: BySex[Span] = None,
        converge_from: BySex[int] = None,
        adjust: BySex[Literal["before", "after"]] = None,
    ) -> None:
        self._set_up(locals(), TableSource(), year)
        self._insists_on_year = True
        if not self.states("table"):
            raise MortxlError(
                "A basis needs a table: the name of a standard table, a file, a table of rates or a fitted model."
            )
        self._in_full  # noqa: B018 (a fault in the basis is refused now, and not at its first use)

    @classmethod
    def from_options(cls, options: Mapping[str, Any], source: TableSource, year: int | None = None) -> "Basis":
        """The basis that a command's flags or a template's settings state. Nothing is read until it is needed.

        A table may also be a Population, to which the source's model is fitted.
        """
        basis = cls.__new__(cls)
        basis._set_up(options, source, year)
        return basis

    def _set_up(self, options: Mapping[str, Any], source: TableSource, year: int | None) -> None:
        self.year = None if year is None else whole("year", year, 0, 9999)
        self.source = source
        self.fits: dict[tuple[object, str], Fit] = {}
        self._stated = read_options(options)
        self._has_tables_by_sex = isinstance(options.get("table"), Mapping)
        self._insists_on_year = False
        self._ages_priced: Sequence[float] = ()
        self._tables: dict[tuple[str, TableOption, PricedRange], tuple[Table, list[Note]]] = {}

    def table(self, sex: str | None = None) -> Table:
        """One sex's rates at every age, from the year of the basis for as long as anyone can live.

        Parameters
        ----------
        sex : {"female", "male"}, optional
            It may be left out if the basis has only one table.

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx
        >>> mx.Basis("soa:Pri-2012 Retiree", multiplier="90%").table("male").description
        'Pri-2012 Male Retiree, times 90%'
        """
        year = self.year_of_valuation(None)
        table = self.table_for(self._sex_meant(sex), "table", PricedRange(youngest=0, start=year))
        if year is None or year not in table.years[1:]:
            return table
        return table.select(years=(year, table.years[-1]))

    @property
    def description(self) -> str:
        """Each of its tables in words, and its year."""
        tables, _ = self._in_full
        lines = [f"{whose}: {table.description}." for whose, table in tables.items()]
        return " ".join(lines if self.year is None else [*lines, f"The year of the valuation is {self.year}."])

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in making its tables, at any age. A price repeats those that concern its own ages."""
        _, notes = self._in_full
        return notes

    @property
    def changes_by_year(self) -> bool:
        """Whether any of its tables has rates for several years."""
        tables, _ = self._in_full
        return any(len(table.years) > 1 for table in tables.values())

    def __repr__(self) -> str:
        return f"<Basis: {self.description}>"

    def states(self, option: str, sex: str | None = None) -> bool:
        """Whether an option is given for this sex or, if no sex is named, for either sex."""
        sexes = [sex] if sex else TWO_SEXES
        return any(self._stated[each][option] is not None for each in sexes)

    def adjusts_after(self, sex: str) -> bool:
        """Whether that sex's age rating and multiplier are applied after the improvements."""
        return bool(self._stated[sex or "male"]["adjust"] == "after")

    def spouses_differ(self, sex: str) -> bool:
        """Whether spouses of that sex have other rates than members."""
        return any(self.states(option, sex) for option in BASIS_OPTIONS if option.startswith("spouse_"))

    @property
    def differs_by_sex(self) -> bool:
        """Whether any option has one value for men and another for women."""
        return not all(_is_same(self._stated["male"][name], self._stated["female"][name]) for name in BASIS_OPTIONS)

    def year_of_valuation(self, asked_for: int | None) -> int | None:
        """The year that a price or a valuation asks for, or else the basis's own."""
        if asked_for is None and self.year is None and self._insists_on_year and self.states("scale"):
            raise needs_argument(
                "year", "The basis has improvements, so it needs the year of the valuation. Give it a year."
            )
        if asked_for is not None and self.year not in (None, asked_for):
            note(f"The basis is for {self.year}, but the valuation is in {asked_for} and uses its rates from then.")
        return self.year if asked_for is None else asked_for

    def table_for(self, sex: str, option: TableOption, priced: PricedRange) -> Table:
        """One of a sex's tables, for the ages and years that are priced. Its notes are given each time."""
        key = (sex, option, priced)
        if key not in self._tables:
            if len(self._tables) >= _TABLES_KEPT:
                self._tables.clear()
            with collect_notes() as notes:
                self._tables[key] = (self._build(sex, option, priced), notes)
        table, notes = self._tables[key]
        replay(notes)
        return table

    def fit(self, sex: str) -> Fit:
        """Return the fit behind one sex's rates or improvements, or else fit the source's model to its data."""
        stated = self._stated_for(sex)
        for given in (stated["table"], stated["scale"]):
            if isinstance(given, Fit | Population):
                return self._fitted(given, stated)
        gives_improvements = isinstance(stated["scale"], str) and stated["scale"] == FROM_MODEL
        population = self.source.population(sex)
        fitted = self._fitted(population, stated if gives_improvements else {})
        if population.reference:  # the description of a basis does not name the model that gives only its risk
            note(f"The model is {fitted.table.description}.")
        if population.partner is not None:
            self._note_doubts_about_partner(sex, fitted)
        return fitted

    def for_ages(self, ages: Sequence[float]) -> "Basis":
        """The same basis, for pricing these ages on one set of tables with one set of notes."""
        basis = copy.copy(self)
        basis._ages_priced = ages
        return basis

    def for_contract(self, age: float, terms: Terms) -> tuple[Table, Terms]:
        """The first life's table, and the terms with the year and the spouse's table filled in."""
        ages = self._ages_priced or [age]
        terms = terms.copy()
        terms["year"] = self.year_of_valuation(terms.get("year"))
        sex = self._sex_meant(terms.get("sex"))
        priced = PricedRange.of_contract(ages, terms)

        def table_of(life: str) -> Table:
            if life == "First life":
                return self._members_table(sex, age, terms, priced)
            return self.table_for(spouse_sex, "spouse_table", PricedRange.of_contract(spouse_ages, terms))

        lives = ["First life"]
        has_spouse = terms.get("spouse_age") is not None or terms.get("age_gap") is not None
        if has_spouse and terms.get("spouse") is None:
            with collect_notes():  # they are given below
                own_sex = sex or sex_or_everyone(table_of("First life").sex)
            spouse_sex = _sex_named("spouse_sex", terms.get("spouse_sex")) or other_sex(own_sex)
            spouse_ages = [spouse_age_of(each, own_sex, terms) for each in ages]
            lives.append("Spouse")
        tables = for_each_of({life: life for life in lives}, table_of)
        if "Spouse" in tables:
            terms["spouse"] = tables["Spouse"]
        return tables["First life"], terms

    def _members_table(self, sex: str, age: float, terms: Terms, priced: PricedRange) -> Table:
        """Return the member's table. Any pre-retirement rates apply until the birthday on or before retirement."""
        table = self.table_for(sex, "table", priced)
        if not self.states("before_retirement", sex):
            return table
        deferral = (terms.get("deferral") or 0) if terms.get("kind", "annuity") == "annuity" else 0
        joined_at = max(int(age + number("deferral", deferral, 0) + ROUNDING), table.ages[0])
        if age >= joined_at:
            return table
        before = self.table_for(sex, "before_retirement", replace(priced, spare_years=_YEARS_OVER_BEFORE_RETIREMENT))
        if terms.get("select_age") is None:
            before, table = replace(before, selection=None), replace(table, selection=None)
        return join(before, table, joined_at)

    def _sex_meant(self, sex: str | None) -> str:
        with_tables = [each for each in TWO_SEXES if self.states("table", each)]
        return _sex_named("sex", sex) or (with_tables[0] if len(with_tables) == 1 else EVERYONE)

    def _stated_for(self, sex: str) -> dict[str, Any]:
        if not sex and self.differs_by_sex:
            raise needs_argument("sex", _NEEDS_SEX)
        return self._stated[sex or "male"] | {"year": self.year}

    def _build(self, sex: str, option: TableOption, priced: PricedRange) -> Table:
        stated = self._stated_for(sex)
        if option == "spouse_table":
            for name in ("multiplier", "age_rating"):
                if stated[f"spouse_{name}"] is not None:
                    stated[name] = stated[f"spouse_{name}"]
        base = self._base(stated["table"] if stated[option] is None else stated[option], sex, stated)
        if isinstance(base, Fit) and stated["scale"] is not None:
            raise MortxlError("A fitted model has improvements of its own. Leave out the scale, or give a base table.")
        scale = self._improvements(stated, sex, base)
        converges = stated["long_term_rate"] is not None
        starts_with_valuation = stated["converge_from"] is None and not isinstance(scale, Fit | None)
        if self._insists_on_year and priced.start is None and converges and starts_with_valuation:
            table = built_table(base, scale, stated | {"long_term_rate": None}, priced)  # only to be described
            return described(table, f"{table.description}, converging from the year of each valuation")
        return built_table(base, scale, stated, priced)

    def _base(self, given: object, sex: str, stated: Mapping[str, Any]) -> Table | Fit:
        if given is None and sex:
            raise MortxlError(
                f"There are {sex} lives, as members or as spouses, but no table for them. Give a table for each sex."
            )
        if isinstance(given, str | os.PathLike):
            return self._read_by_sex(self.source.table, os.fspath(given), sex)
        base = self._fitted(given, stated) if isinstance(given, Fit | Population) else given
        if not isinstance(base, Table | Fit):
            raise MortxlError(
                "A basis needs a table: the name of a standard table, a file, a table of rates or a fitted model. It "
                f"was given {given!r:.60}."
            )
        table = base.data if isinstance(base, Fit) else base
        if are_opposite(sex, table.sex):
            raise for_other_sex(table.description, sex)
        return base

    def _improvements(self, stated: Mapping[str, Any], sex: str, base: Table | Fit) -> Improvement | Fit | None:
        scale = os.fspath(stated["scale"]) if isinstance(stated["scale"], os.PathLike) else stated["scale"]
        if isinstance(scale, Fit):
            return self._fitted(scale, stated)
        if is_rate(scale):
            return scale
        if scale == FROM_MODEL:
            return self.fit(sex)
        assert isinstance(base, Table)
        return self._read_by_sex(self.source.scale, scale, sex or sex_or_everyone(base.sex))

    def _read_by_sex(self, read: Callable[[str, str], _Value], name: str, sex: str) -> _Value:
        """Read a table or scale. If it can be read only for a stated sex, ask for the sex of the lives."""
        try:
            return read(name, sex)
        except MortxlError as refusal:
            if sex:
                raise
            try:
                with collect_notes():
                    read(name, "male"), read(name, "female")
            except MortxlError:
                raise refusal from None
            raise needs_argument("sex", f"{_NEEDS_SEX} {refusal}") from None

    def _fitted(self, given: Fit | Population, stated: Mapping[str, Any]) -> Fit:
        """Fit the model, or reuse its earlier fit, and repeat its notes on every call."""
        model = with_long_term_rate(given.model if isinstance(given, Fit) else self.source.model, stated)
        if (given, model) not in self.fits:
            self.fits[given, model] = with_model(given, model) if isinstance(given, Fit) else given.fit(model)
        replay(self.fits[given, model].table.notes)
        return self.fits[given, model]

    def _note_doubts_about_partner(self, sex: str, own: Fit) -> None:
        """Give the serious notes on the other sex's fit, which would be missed if that sex had no lives to value."""
        with collect_notes():
            notes = self.source.population(other_sex(sex)).fit(own.model).table.notes
        doubts = [text for text in serious(notes) if text not in own.table.notes]
        replay(with_name(other_sex(sex).title(), text) for text in doubts)

    @cached_property
    def _in_full(self) -> tuple[dict[str, Table], tuple[str, ...]]:
        """All its tables at every age, under the names of their lives; and their notes."""
        every_age = PricedRange(youngest=0, start=self.year)
        tables = {}

        def add_tables(sex: str) -> None:
            whose = {"male": "Men", "female": "Women"}[sex]
            if self.states("table", sex):
                tables[whose] = self.table_for(sex, "table", every_age)
            if self.states("before_retirement", sex):
                tables[f"{whose} before retirement"] = self.table_for(sex, "before_retirement", every_age)
            if self.spouses_differ(sex) and (self.states("table", sex) or self.states("spouse_table", sex)):
                tables[f"{whose} as spouses"] = self.table_for(sex, "spouse_table", every_age)

        with collect_notes() as notes:
            for_each_of({sex: sex.title() for sex in self._sexes_served()}, add_tables)
        return tables, tuple(notes)

    def _sexes_served(self) -> Sequence[str]:
        """Return the sexes that have a table. A table given for everyone may turn out to be for one sex only."""
        if self._has_tables_by_sex:
            return ("male", "female")
        served = []
        for sex in ("male", "female"):
            with suppress(MortxlError), collect_notes():
                self._base(self._stated[sex]["table"], sex, self._stated[sex])
                served.append(sex)
        return served or ["male"]  # whose refusal is then raised


def read_options(given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Check the options of a basis, and return them by sex."""
    stated: dict[str, dict[str, Any]] = {sex: {} for sex in TWO_SEXES}
    for name, option in BASIS_OPTIONS.items():
        for sex, value in _for_each_sex(name, given.get(name)).items():
            stated[sex][name] = None if value is None else option.kind.read(name, value)
    in_use = {name for options in stated.values() for name, value in options.items() if value is not None}
    for name, option in BASIS_OPTIONS.items():
        if name in in_use and option.goes_with and option.goes_with not in in_use:
            raise needs_argument(
                option.goes_with,
                f"{keyword(name)} goes with {keyword(option.goes_with)}, which is not given. Give both, or neither.",
            )
        for sex in TWO_SEXES:
            is_for_one_sex = stated[sex][name] is not None and stated[other_sex(sex)][name] is None
            if is_for_one_sex and option.goes_with and stated[sex][option.goes_with] is None:
                note_serious(
                    f"{keyword(name)} is given for {sex} lives, but {keyword(option.goes_with)} is not, so it is not "
                    "used.",
                    "option-not-used",
                    name,
                )
    return stated


def _for_each_sex(name: str, value: object) -> dict[str, Any]:
    """Return an option's value for each sex. A dict with text keys is by sex, and its key '' is the default."""
    if isinstance(value, Mapping) and not value:
        return dict.fromkeys(TWO_SEXES)
    if not isinstance(value, Mapping) or not any(isinstance(key, str) for key in value):
        return dict.fromkeys(TWO_SEXES, value)
    by_sex = {_sex_named(f"A key of {name}", key): each for key, each in value.items()}
    return {sex: by_sex.get(sex, by_sex.get(EVERYONE)) for sex in TWO_SEXES}


def _sex_named(name: str, sex: object) -> str:
    return EVERYONE if sex in (None, EVERYONE) else choice(name, sex, TWO_SEXES)


def _is_same(one: object, other: object) -> bool:
    return one is other or (
        isinstance(one, str | int | float | tuple | dict) and type(one) is type(other) and one == other
    )
