"""A scheme's tables: after retirement, before it and for spouses, each for everyone or by sex."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import choice
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note
from mortxl.pricing.checks import note_year
from mortxl.pricing.life import Life
from mortxl.readers.lists.calendar import ValuationDate
from mortxl.tables.joining import join
from mortxl.tables.lookup import DIRECTIONS, Lookup
from mortxl.tables.paths import Mortality, Paths, central_of, with_departures
from mortxl.tables.rates import UNIFORM
from mortxl.tables.sexes import EVERYONE, are_opposite
from mortxl.tables.table import Table

MortalityBySex = Mortality | Mapping[str, Mortality]
"""One table for everyone, or a table for each of 'male' and 'female'."""
Role = Literal["retired", "before retirement", "spouses"]


class TableKey(NamedTuple):
    """Which table a life is on."""

    role: Role
    sex: str
    joined_at: int = 0
    """Below this age, the table before retirement applies."""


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

    @classmethod
    def read(
        cls,
        given: Mapping[Role, MortalityBySex | None],
        year: int | None = None,
        valuation_date: ValuationDate | None = None,
        direction: str = "cohort",
        limit_age: int | None = None,
        fractional: str = UNIFORM,
    ) -> "SchemeMortality":
        """From a user's arguments. All the tables are entered in the same calendar year."""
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
        return cls(tables, next(iter(first_years), None), year_gone, direction, limit_age, fractional, year)

    def each_table(self) -> Iterator[tuple[Role, str, Table]]:
        """With its role and sex. Paths give their central forecast."""
        for role, by_sex in self.tables.items():
            for sex, mortality in by_sex.items():
                yield role, sex, central_of("The table", mortality)

    def key_for(self, role: Role, sex: str) -> TableKey | None:
        """None if there is no such table. Spouses with no tables of their own are on those of the retired."""
        if role == "spouses" and role not in self.tables:
            role = "retired"
        for each in (sex, EVERYONE):
            if each in self.tables.get(role, ()):
                return TableKey(role, each)
        return None

    def table(self, key: TableKey) -> Table:
        """As it was given, before any joining."""
        return central_of("The table", self._given(key.role, key.sex))

    def lookup(self, key: TableKey) -> Lookup:
        """The way through one table."""
        mortality = self._given(key.role, key.sex)
        if key.joined_at:
            before = _ultimate(self.table(TableKey("before retirement", key.sex)))
            joined = join(before, _ultimate(self.table(key)), key.joined_at)
            mortality = with_departures(joined, mortality) if isinstance(mortality, Paths) else joined
        with collect_notes():  # they were given when the tables were read
            lookup = Lookup.read(mortality, self.year, self.direction, self.limit_age, self.fractional)
        return replace(lookup, year_gone=self.year_gone) if lookup.by_cohort else lookup

    def changed(self, change: Callable[[Role, str, Table], Mortality]) -> "SchemeMortality":
        """With every table put through `change`, which is also told its role and sex."""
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
            raise MortxlError(f"The table given for {sex} lives is labelled {table.sex}. Are they swapped?")
        tables[sex] = mortality if isinstance(mortality, Paths) else table
    return tables


def _ultimate(table: Table) -> Table:
    """Members have no age at selection, so a select table's other rates are never used."""
    return replace(table, selection=None)


def expectancies_on(mortality: SchemeMortality, age: int, years_ahead: int) -> pd.DataFrame:
    """For each sex on its table after retirement: a life who is `age` at the valuation, and one who will be."""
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
    """Complete; or NaN, with a note, if the table cannot give it."""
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
