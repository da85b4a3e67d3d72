"""A scheme's tables, by role and by sex, and which of them each member and each spouse is valued on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import choice
from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import Serious, collect_notes, note
from mortxl.pricing.checks import note_shared_table, note_year
from mortxl.pricing.life import Life
from mortxl.pricing.survival import ROUNDING
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.dates import ValuationDate
from mortxl.readers.lists.records import Problems
from mortxl.schemes.defaults import note_convention
from mortxl.tables.adjustments import rated_before_improving, rated_on_same_ages
from mortxl.tables.joining import join
from mortxl.tables.lookup import DIRECTIONS, Lookup
from mortxl.tables.paths import Mortality, Paths, central_of, with_departures
from mortxl.tables.rates import UNIFORM
from mortxl.tables.sexes import EVERYONE, are_opposite
from mortxl.tables.table import Table

MortalityBySex = Mortality | Mapping[str, Mortality]
"""One table for everyone, or a table for each of 'male' and 'female'."""
Role = Literal["retired", "before retirement", "spouses"]
TablesByRole = Mapping[Role, MortalityBySex | None]
_OLDEST_LIKELY = 115
_IN_WORDS = {"age": "the age", "sex": "the sex", "spouse_age": "the spouse's age", "spouse_sex": "the spouse's sex"}
NO_TABLE = -1
"""The table number for the spouse of a member who has no spouse's pension."""


class TableKey(NamedTuple):
    """Which table a life is on."""

    role: Role
    sex: str
    joined_at: int = 0
    """Below this age, the table before retirement applies."""
    age_rating: int = 0
    """The life's own, on top of any in the basis."""


@dataclass(frozen=True)
class SchemeMortality:
    """The tables by role and then by sex, and the rules for following a life through them."""

    tables: dict[Role, dict[str, Mortality]]
    year: int | None
    year_gone: float
    direction: str
    limit_age: int | None
    fractional: str
    year_given: int | None = None
    """The year of the valuation, even on tables with one set of rates, where `year` is None."""
    rated_in_base_year: frozenset[tuple[Role, str]] = frozenset()
    """The tables on which a life's own age rating is applied before the improvements."""

    @classmethod
    def read(
        cls,
        given: TablesByRole,
        year: int | None = None,
        valuation_date: ValuationDate | None = None,
        direction: str = "cohort",
        limit_age: int | None = None,
        fractional: str = UNIFORM,
        adjusts_after: Callable[[str], bool] = lambda _sex: False,
    ) -> "SchemeMortality":
        """Read the tables and rules from a user's arguments. All the tables are entered in the same calendar year."""
        if valuation_date and year not in (None, valuation_date.year):
            raise MortxlError(f"The date is in {valuation_date.year}, but year is {year}. Give only the date.")
        year = valuation_date.year if valuation_date else year
        tables = {role: tables_by_sex(each) for role, each in given.items() if each is not None or role == "retired"}
        lookups = []
        for by_sex in tables.values():
            lookups += [Lookup.read(each, year, direction, limit_age, fractional) for each in by_sex.values()]
        for lookup in lookups:
            note_year(lookup, year)
        after_retirement = [*tables["retired"].values(), *tables.get("spouses", {}).values()]
        if len({len(each) if isinstance(each, Paths) else 0 for each in after_retirement}) > 1:
            raise MortxlError("For scenarios, every table must be simulated, with the same number of paths.")
        first_years = {lookup.year for lookup in lookups} - {None}
        if not all(tables.values()) or len(first_years) > 1:
            raise MortxlError(
                "Give a table for each sex, starting in the same year; or give the year of the valuation."
            )
        direction = choice("basis", direction, DIRECTIONS)
        year_gone = valuation_date.year_gone if valuation_date else 0.0
        mortality = cls(tables, next(iter(first_years), None), year_gone, direction, limit_age, fractional, year)
        from_base_year = [
            (role, sex)
            for role, sex, table in mortality.each_table()
            if len(table.years) > 1 and table.recipe.base_year == table.years[0] and not adjusts_after(sex)
        ]
        return replace(mortality, rated_in_base_year=frozenset(from_base_year))

    def each_table(self) -> Iterator[tuple[Role, str, Table]]:
        """Yield the role, the sex and the table for every table. Simulated paths give their central forecast."""
        for role, by_sex in self.tables.items():
            for sex, mortality in by_sex.items():
                yield role, sex, central_of("The table", mortality)

    def key_for(self, role: Role, sex: str) -> TableKey | None:
        """Return the key for a role and sex, or None. Spouses with no tables of their own use the retired members'."""
        if role == "spouses" and role not in self.tables:
            role = "retired"
        for each in (sex, EVERYONE):
            if each in self.tables.get(role, ()):
                return TableKey(role, each)
        return None

    def table(self, key: TableKey) -> Table:
        """Return a table as it was given, before any age rating or joining to the table before retirement."""
        return central_of("The table", self._given(key.role, key.sex))

    def lookup(self, key: TableKey) -> Lookup:
        """Return the Lookup that follows a life through one table, after any age rating and joining."""
        mortality = self._given(key.role, key.sex)
        if key.joined_at or key.age_rating:
            table = self._rated(key)
            if key.joined_at:
                before = self._rated(key._replace(role="before retirement"))
                table = join(_ultimate(before), _ultimate(table), key.joined_at)
            mortality = with_departures(table, mortality) if isinstance(mortality, Paths) else table
        with collect_notes():  # they were given when the tables were read
            lookup = Lookup.read(mortality, self.year, self.direction, self.limit_age, self.fractional)
        return replace(lookup, year_gone=self.year_gone) if lookup.by_cohort else lookup

    def changed(self, change: Callable[[Role, str, Table], Mortality]) -> "SchemeMortality":
        """Return a copy with `change` applied to every table. It is also passed the table's role and sex."""
        tables: dict[Role, dict[str, Mortality]] = {role: {} for role in self.tables}
        for role, sex, table in self.each_table():
            tables[role][sex] = change(role, sex, table)
        return replace(self, tables=tables)

    def in_words(self) -> dict[str, str]:
        """Each table's description, and any rule that is not the usual one."""
        whose = {"retired": "mortality", "before retirement": "before retirement", "spouses": "spouses"}
        words = {}
        for role, sex, table in self.each_table():
            words[", ".join(filter(None, [whose[role], sex]))] = table.description
        if self.year is not None and self.direction != "cohort":
            words["improvements"] = f"none after {self.year} (the period basis)"
        if self.limit_age is not None:
            words["limit age"] = f"nobody reaches {self.limit_age:g}"
        if self.fractional != UNIFORM:
            words["within a year"] = self.fractional
        return words

    def _rated(self, key: TableKey) -> Table:
        if not key.age_rating:
            return self.table(key)
        is_in_base_year = {(key.role, key.sex), (key.role, EVERYONE)} & self.rated_in_base_year
        rate = rated_before_improving if is_in_base_year else rated_on_same_ages
        return rate(_ultimate(self.table(key)), key.age_rating)

    def _given(self, role: Role, sex: str) -> Mortality:
        by_sex = self.tables[role]
        return by_sex[sex if sex in by_sex else EVERYONE]


def tables_by_sex(given: MortalityBySex | None) -> dict[str, Mortality]:
    """A user's table or tables, by sex or for EVERYONE."""
    tables = {}
    for name, mortality in given.items() if isinstance(given, Mapping) else [(EVERYONE, given)]:
        sex = choice("A table's sex", name, ("female", "male")) if name else EVERYONE
        table = central_of("The table", mortality)
        if are_opposite(sex, table.sex):
            raise MortxlError(
                f"The table given for {sex} lives is labelled {table.sex}. Check whether they are swapped."
            )
        tables[sex] = mortality if isinstance(mortality, Paths) else table
    return tables


def _ultimate(table: Table) -> Table:
    """Return only a table's ultimate rates, since members have no age at selection."""
    return replace(table, selection=None)


def expectancies_on(mortality: SchemeMortality, age: int, years_ahead: int) -> pd.DataFrame:
    """Return each sex's life expectancy at `age` on the table after retirement, now and in `years_ahead` years."""
    rows = {}
    for sex in mortality.tables["retired"]:
        now = mortality.lookup(TableKey("retired", sex))
        later = now
        if now.year is not None:
            later = replace(now, first_column=now.first_column + years_ahead)
        rows[sex or "all"] = [_expectancy(now, age), _expectancy(later, age)]
    columns = [f"at {age} now", f"at {age} in {years_ahead} years"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("sex")


def _expectancy(lookup: Lookup, age: int) -> float:
    """Return the complete life expectancy; or NaN, with a note, if the table cannot give it."""
    try:
        if lookup.table.years and lookup.first_column >= len(lookup.table.years):
            raise MortxlError(f"The table stops in {lookup.table.years[-1]}. Lengthen its horizon.")
        life = Life(lookup, lookup.starting_age("age", age))
        survival = life.survival(np.inf)
        life.require_rates(survival.at(np.array([[np.inf]])), np.inf)
    except MortxlError as error:
        note(f"A life expectancy is left out. {error}")
        return np.nan
    # Years lived count from 1 January, and the life is certain to have lived from then to the valuation.
    return float(survival.years_lived().sum()) - lookup.year_gone


class Assignment:
    """The tables in use, and for each row the number of its member's table and of its spouse's."""

    def __init__(self, benefits: pd.DataFrame, mortality: SchemeMortality, problems: Problems) -> None:
        self._benefits = benefits
        self._mortality = mortality
        self._problems = problems
        self._numbers: dict[TableKey, int] = {}
        self.lookups: list[Lookup] = []

        is_dependant = (benefits["status"] == "dependant").to_numpy()
        has_spouse = (benefits["survivor"] > 0).to_numpy()
        retirement_ages = (benefits["age"] + benefits["deferral"]).to_numpy()
        self.members = np.full(len(benefits), NO_TABLE)
        self.spouses = np.full(len(benefits), NO_TABLE)
        self._assign(self.members, ~is_dependant, "retired", "sex", "age", retirement_ages)
        self._assign(self.members, is_dependant, "spouses", "sex", "age", retirement_ages)
        self._assign(self.spouses, has_spouse, "spouses", "spouse_sex", "spouse_age", np.zeros(len(benefits)))
        self._note_sexes(has_spouse)

    @property
    def keys(self) -> tuple[TableKey, ...]:
        """Which table each of the lookups is."""
        return tuple(self._numbers)

    def _assign(
        self, numbers: Ints, where: Flags, role: Role, sex_field: str, age_field: str, retirement_ages: Floats
    ) -> None:
        sexes = self._benefits[sex_field].to_numpy()
        ages = self._benefits[age_field].to_numpy(dtype=float)
        ratings = self._benefits["age_rating"].to_numpy(dtype=int) * (age_field == "age")
        for sex in pd.unique(sexes[where]):
            of_sex = where & (sexes == sex)
            key = self._mortality.key_for(role, sex)
            if key is None:
                self._problems.add(of_sex, self._no_table(role, sex_field, sex))
                continue
            joined_at = self._ages_of_joining(key._replace(sex=sex), of_sex, ages, retirement_ages)
            for age, rating in sorted(set(zip(joined_at[of_sex].tolist(), ratings[of_sex].tolist(), strict=True))):
                rows = of_sex & (joined_at == age) & (ratings == rating)
                number = self._number_of(TableKey(key.role, sex if age else key.sex, age, rating))
                numbers[rows] = number
                self._check_ages(self.lookups[number], rows, age_field, ages)

    def _ages_of_joining(self, key: TableKey, where: Flags, ages: Floats, retirement_ages: Floats) -> Ints:
        """Return the whole age from which each life is on the table after retirement, or 0 if it already is."""
        if "before retirement" not in self._mortality.tables:
            return np.zeros(len(ages), dtype=int)
        first_age = self._mortality.table(key).ages[0]
        joined_at = np.fmax(np.floor(retirement_ages + ROUNDING), first_age)
        is_before = where & (ages < joined_at)
        if self._mortality.key_for("before retirement", key.sex) is None:
            self._problems.add(is_before, self._no_table("before retirement", "sex", key.sex))
            return np.zeros(len(ages), dtype=int)
        is_too_young = is_before & (retirement_ages < first_age)
        if is_too_young.any():
            note_convention(
                f"The table after retirement starts at age {first_age}. Below that age, lives take the rates before "
                "retirement."
            )
        return np.where(is_before, joined_at, 0).astype(int)

    def _number_of(self, key: TableKey) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.lookups)
            self.lookups.append(self._mortality.lookup(key))
        return self._numbers[key]

    def _check_ages(self, lookup: Lookup, where: Flags, field: str, ages: Floats) -> None:
        table = lookup.table
        surely_covered = (ages >= table.ages[0]) & (ages < min(table.ages[-1], lookup.limit_age or np.inf))
        self._problems.check(np.where(where & ~surely_covered, ages, np.nan), partial(self._check_age, lookup, field))

    def _check_age(self, lookup: Lookup, field: str, age: float) -> None:
        try:
            lookup.starting_age(field, age)
        except MortxlError as error:
            if 0 <= age < lookup.table.ages[0] and "before retirement" not in self._mortality.tables:
                raise needs_argument(
                    "before_retirement", f"{error} Give a table for younger ages: {argument('before_retirement')}."
                ) from None
            if age > _OLDEST_LIKELY:
                raise MortxlError(
                    f"{_IN_WORDS[field]} is {age:g}, which is beyond the table. If it is a dummy, correct it."
                ) from None
            raise

    def _no_table(self, role: Role, field: str, sex: str) -> str:
        tables = self._mortality.tables
        sexes = " and ".join(tables.get(role, tables["retired"]))
        which = "tables"
        if role in tables and role != "retired":
            which = {"before retirement": "tables before retirement", "spouses": "tables for spouses"}[role]
        return f"{_IN_WORDS[field]} is {sex or 'empty'}, and the {which} are for {sexes} lives."

    def _note_sexes(self, has_spouse: Flags) -> None:
        """Say who is on a table that may not be theirs. An empty sex is one that the list does not give."""
        benefits = self._benefits
        tables = self._mortality.tables
        is_assumed = benefits["spouse_sex_is_assumed"].to_numpy()
        members_sexes = set(benefits["sex"].unique())
        spouses_sexes = set(benefits["spouse_sex"][has_spouse & ~is_assumed].unique())
        if is_assumed.any() and EVERYONE in tables.get("spouses", tables["retired"]):
            spouses_sexes.add("")
        elif is_assumed.any():
            note(
                f"A spouse of no stated sex is taken to be of the other sex, in {self._problems.examples(is_assumed)}."
            )
        sexes_by_role: dict[Role, set[str]] = {"retired": members_sexes | spouses_sexes}
        if "spouses" in tables:
            is_dependant = benefits["status"] == "dependant"
            sexes_by_role["retired"] = set(benefits["sex"][~is_dependant].unique())
            sexes_by_role["spouses"] = spouses_sexes | set(benefits["sex"][is_dependant].unique())
        sexes_by_role["before retirement"] = set(benefits["sex"][benefits["deferral"] > 0].unique())
        for role, sexes in sexes_by_role.items():
            if EVERYONE in tables.get(role, ()):
                shares_table = role == "retired" and "spouses" not in tables and "" in spouses_sexes
                _note_one_table(self._mortality.lookup(TableKey(role, EVERYONE)), sexes - {""}, shares_table)


def _note_one_table(lookup: Lookup, sexes: set[str], has_spouses_of_no_sex: bool) -> None:
    table_sex = lookup.table.sex
    if sexes - {table_sex}:
        text = f"One table ({table_sex or 'of no stated sex'}) is used for all {' and '.join(sorted(sexes))} lives."
        contradicted = any(are_opposite(sex, table_sex) for sex in sexes)
        note(Serious(text, "table-of-other-sex", "table") if contradicted else text)
    elif has_spouses_of_no_sex:
        note_shared_table(lookup.table)
