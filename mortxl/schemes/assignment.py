"""Which table each member and each spouse is valued on."""

from functools import partial

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import Serious, note
from mortxl.pricing.checks import note_shared_table
from mortxl.pricing.survival import ROUNDING
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.problems import Problems
from mortxl.schemes.mortality import Role, SchemeMortality, TableKey
from mortxl.tables.lookup import Lookup
from mortxl.tables.sexes import EVERYONE, are_opposite

_OLDEST_LIKELY = 115
NO_TABLE = -1
"""For the spouse of a member whose pension does not continue."""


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

    def _assign(
        self, numbers: Ints, where: Flags, role: Role, sex_field: str, age_field: str, retirement_ages: Floats
    ) -> None:
        sexes = self._benefits[sex_field].to_numpy()
        ages = self._benefits[age_field].to_numpy(dtype=float)
        for sex in pd.unique(sexes[where]):
            of_sex = where & (sexes == sex)
            key = self._mortality.key_for(role, sex)
            if key is None:
                self._problems.add(of_sex, self._no_table(role, sex_field, sex))
                continue
            joined_at = self._ages_of_joining(key._replace(sex=sex), of_sex, ages, retirement_ages)
            for age in np.unique(joined_at[of_sex]).tolist():
                rows = of_sex & (joined_at == age)
                number = self._number_of(TableKey(key.role, sex, age) if age else key)
                numbers[rows] = number
                self._check_ages(self.lookups[number], rows, age_field, ages)

    def _ages_of_joining(self, key: TableKey, where: Flags, ages: Floats, retirement_ages: Floats) -> Ints:
        """The whole age of retirement, or the first that the table after it has. 0 for a life who is past that."""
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
            note(f"Below age {first_age}, where their own table starts, lives take the rates before retirement.")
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
                raise MortxlError(f"{field} is {age:g}, beyond the table. If it is a dummy, correct it.") from None
            raise

    def _no_table(self, role: Role, field: str, sex: str) -> str:
        tables = self._mortality.tables
        sexes = " and ".join(tables.get(role, tables["retired"]))
        which = "tables"
        if role in tables and role != "retired":
            which = {"before retirement": "tables before retirement", "spouses": "tables for spouses"}[role]
        return f"{field} is {sex or 'empty'}, and the {which} are for {sexes} lives."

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
            note(f"A spouse of no stated sex is taken to be of the other sex: {self._problems.examples(is_assumed)}.")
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
        text = f"One table ({table_sex or 'of no stated sex'}) values all {' and '.join(sorted(sexes))} lives."
        contradicted = any(are_opposite(sex, table_sex) for sex in sexes)
        note(Serious(text, "table-of-other-sex", "table") if contradicted else text)
    elif has_spouses_of_no_sex:
        note_shared_table(lookup.table)
