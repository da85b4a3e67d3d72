"""A basis as options or cells state it, and the tables that it comes to."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from mortxl.analysis.population import Population
from mortxl.analysis.schemes.portfolio import value_portfolio
from mortxl.base.errors import MortxlError
from mortxl.base.limits import MAX_HORIZON
from mortxl.base.notes import note
from mortxl.members.roll import Roll
from mortxl.models.fit import Fit
from mortxl.pricing.interest import Interest, segment_rates
from mortxl.pricing.scheme.valuation import Valuation
from mortxl.readers.formats.grid import argument
from mortxl.tables.adjustments import adjust
from mortxl.tables.convergence import converge
from mortxl.tables.improvement import base_year_of, project
from mortxl.tables.long_term import USUAL_YEARS
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import are_opposite
from mortxl.tables.table import Table

FROM_MODEL = "model"
"""In place of a scale: the improvements of the model that is fitted to a nation's data."""
_DISCLOSED_AGE = 65
_DISCLOSED_YEARS_AHEAD = 20
_RATE = re.compile(r"\s*[-+]?[0-9]*[.,]?[0-9]+\s*%?\s*")


class Supplier(Protocol):
    """Where one face finds what a basis names. A sex of '' is everyone."""

    def table(self, name: str, sex: str) -> Table: ...
    def scale(self, name: str, sex: str) -> Scale: ...
    def fit(self, sex: str) -> Fit: ...


@dataclass(frozen=True)
class SexBasis:
    """One sex's tables by name, and their adjustments. Spouses take the members' where they have none."""

    table: str | None = None
    before_retirement: str | None = None
    spouse_table: str | None = None
    scale: str | float | None = None
    multiplier: float | dict[float, float] | None = None
    spouse_multiplier: float | dict[float, float] | None = None
    age_rating: int | None = None
    spouse_age_rating: int | None = None


@dataclass(frozen=True)
class StatedBasis:
    """Each base table is adjusted, then improved, and then converged to any long-term rate."""

    by_sex: Mapping[str, SexBasis]
    """For 'female' and 'male'; and for '', which serves a list that gives no sexes."""
    base_year: int | None = None
    long_term_rate: float | str | None = None
    over: int | None = None
    taper: str | tuple[int, int] | None = None

    def value(self, roll: Roll, supplier: Supplier, interest: Interest, terms: Mapping[str, Any]) -> Valuation:
        """`terms` are further keywords of `value_portfolio`."""
        if roll.moment is None:
            raise MortxlError("Give the valuation date.")
        members_sexes, spouses_sexes = _sexes(roll, has_default_share=bool(terms.get("survivor")))
        youngest = _youngest(roll, terms.get("age_gap") or 0)
        builder = BasisBuilder(self, supplier, roll.moment.year, youngest)
        sexes = sorted(members_sexes | spouses_sexes)
        if sexes == [""] and any(stated != self.by_sex[""] for stated in self.by_sex.values()):
            raise MortxlError("The list gives no sexes, so the basis needs one table, and all else, for everyone.")
        spouses_differ = any(_spouses_differ(self.by_sex[sex]) for sex in sexes)
        on_members_tables = sorted(members_sexes) if spouses_differ and members_sexes else sexes
        tables = {sex: builder.table(sex, self.table_for(sex)) for sex in on_members_tables}
        if len(tables) > 1 and len({table.fingerprint for table in tables.values()}) == 1:
            note("Men and women are valued on the same rates.")
        before = {sex: builder.table(sex, name) for sex in sexes if (name := self.by_sex[sex].before_retirement)}
        spouses = {}
        if spouses_differ:
            for sex in sorted(spouses_sexes):
                spouses[sex] = builder.table(sex, self.by_sex[sex].spouse_table or self.table_for(sex), spouse=True)
        return value_portfolio(
            roll, tables, interest, before_retirement=before or None, spouse_table=spouses or None, **terms
        )

    def table_for(self, sex: str) -> str:
        """The name of one sex's base table."""
        name = self.by_sex[sex].table
        if not name and not sex:
            raise MortxlError("The list gives no sexes, so the basis needs one table for everyone.")
        if not name:
            raise MortxlError(f"There are {sex} lives, as members or as spouses, but no table for them.")
        return name


@dataclass(frozen=True)
class BasisBuilder:
    """Makes tables that see out lives from the `youngest` age up, from `year`."""

    basis: StatedBasis
    supplier: Supplier
    year: int
    youngest: int

    def table(self, sex: str, name: str, *, spouse: bool = False) -> Table:
        """The base table of that name, with one sex's adjustments and improvements."""
        stated = self.basis.by_sex[sex]
        multiplier = stated.multiplier
        rating = stated.age_rating
        if spouse and stated.spouse_multiplier is not None:
            multiplier = stated.spouse_multiplier
        if spouse and stated.spouse_age_rating is not None:
            rating = stated.spouse_age_rating
        table = adjust(self._base_table(name, sex), 1 if multiplier is None else multiplier, rating or 0)
        if stated.scale is not None:
            if table.ages[0] < self.youngest < table.ages[-1] and not table.axis.grouped:
                table = table.select(ages=(self.youngest, table.ages[-1]))
            table = self._improved(table, stated.scale, sex)
        if self.basis.long_term_rate is not None:
            table = self._converged(table, self.basis.long_term_rate, stated.scale, sex)
        return table

    def _base_table(self, name: str, sex: str) -> Table:
        """A source that holds only a unisex table gives it for either sex."""
        try:
            return self.supplier.table(name, sex)
        except MortxlError as error:
            refusal = error
        if argument("column") in str(refusal):
            refusal = MortxlError(f"{refusal}\nIn a basis, a column follows the table's name, as '{name}#HEADING'.")
        try:
            only_table = self.supplier.table(name, "")
        except MortxlError:
            raise refusal from None
        if only_table.sex == "total":
            return only_table
        if are_opposite(sex, only_table.sex):
            raise MortxlError(
                f"{name} is for {only_table.sex} lives, but there are {sex} lives to value, as members or as spouses. "
                "Give a table for each sex; or a name that leaves the sex out, such as 'soa:Pri-2012 Retiree'."
            )
        raise refusal

    def _improved(self, table: Table, scale: str | float, sex: str) -> Table:
        improvements: Fit | Scale | str | float = scale
        if scale == FROM_MODEL:
            improvements = self.supplier.fit(sex)
        elif isinstance(scale, str) and not is_rate(scale):
            improvements = self.supplier.scale(scale, sex or _sex_of(table))
        base_year = base_year_of(table, self.basis.base_year)
        if base_year > self.year:
            raise MortxlError(
                f"{table.description} is for {base_year}, which is after the valuation date. Improvements are not run "
                "backwards, so give an earlier table."
            )
        age_today = min(self.youngest, _DISCLOSED_AGE - _DISCLOSED_YEARS_AHEAD)
        years_to_live = max(table.ages[-1], 120) + 3 - age_today
        return project(table, improvements, min(self.year - base_year + years_to_live, MAX_HORIZON), base_year)

    def _converged(self, table: Table, rate: float | str, scale: str | float | None, sex: str) -> Table:
        """From the first year that a model forecasts; and otherwise from the valuation."""
        if len(table.years) <= 1:
            raise MortxlError("A long-term rate needs improvements to converge from. Give a scale, which may be 0%.")
        start = self.supplier.fit(sex).data.years[-1] + 1 if scale == FROM_MODEL else self.year
        years = self.basis.over or USUAL_YEARS
        return converge(table, rate, years, taper=self.basis.taper, start=max(start, table.years[0]))


def fit_for_basis(population: Population, model: str) -> Fit:
    """A reference is noted, since a basis does not name the model that gives only its risk."""
    fitted = population.fit(model)
    if population.reference:
        note(f"The model is {fitted.table.description}.")
    return fitted


def _sex_of(table: Table) -> str:
    return table.sex if table.sex in ("female", "male") else ""


def _spouses_differ(stated: SexBasis) -> bool:
    return (stated.spouse_table, stated.spouse_multiplier, stated.spouse_age_rating) != (None, None, None)


def _sexes(roll: Roll, has_default_share: bool) -> tuple[set[str], set[str]]:
    """Those of the members, and those of spouses and dependants; or only '', if the list gives none."""
    rows = roll.rows
    if (rows["sex"] == "").all():
        return {""}, {""}
    is_dependant = rows["status"] == "dependant"
    has_spouse = rows["survivor"].gt(0) | (rows["survivor"].isna() & has_default_share)
    has_spouse &= ~is_dependant | rows["spouse_age"].notna()
    other_sex = rows["sex"].map({"male": "female", "female": "male", "": ""})
    spouses = rows["spouse_sex"].where(rows["spouse_sex"] != "", other_sex)[has_spouse]
    members = set(rows["sex"][~is_dependant].unique())
    return members - {""}, {*spouses.unique(), *rows["sex"][is_dependant].unique()} - {""}


def _youngest(roll: Roll, age_gap: float) -> int:
    """The first age that anyone needs, so that no note is about ages that nobody has."""
    ages = [_DISCLOSED_AGE, roll.rows["age"].min() - abs(age_gap), roll.rows["spouse_age"].min()]
    return max(int(np.nanmin(ages)) - 1, 0)


def is_rate(value: object) -> bool:
    """As against the name of a file or a table."""
    return not isinstance(value, str) or bool(_RATE.fullmatch(value))


def source_and_column(name: str) -> tuple[str, str | None]:
    """From 'soa:3123#Healthy Annuitant'. A file's own name may have the sign in it."""
    source, sign, column = name.rpartition("#")
    if not sign or Path(name).exists():
        return name, None
    return source.strip(), column.strip()


def multiplier_from(name: str, value: object) -> float | dict[float, float]:
    """0.95 or '95%'; or by age, as '60:80%, 90:100%'."""

    def figure(text: str) -> float:
        text = text.strip()
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)

    try:
        if ":" not in str(value):
            return figure(str(value))
        pairs = [pair.split(":") for pair in re.split("[,;]", str(value))]
        return {float(age): figure(multiplier) for age, multiplier in pairs}
    except ValueError:
        raise MortxlError(f"{name} must be such as 95%, or by age such as 60:80%, 90:100%; not {value!r}.") from None


def interest_from(value: Any) -> Interest:
    """Three rates with semicolons or commas between them are segment rates. Anything else is left as it is."""
    rates = re.split(";" if ";" in value else ",", value) if isinstance(value, str) else []
    if len(rates) == 3:
        return segment_rates(*rates)
    return value


def columns_from(pairs: Sequence[str]) -> dict[str, str | None]:
    """From texts such as 'Pension p.a.=amount'. With nothing after the sign, the column is left alone."""
    columns = {}
    for pair in filter(str.strip, pairs):
        heading, sign, field = pair.rpartition("=")
        if not sign:
            raise MortxlError(f"A column is mapped as HEADING=FIELD, such as 'Pension p.a.=amount'; not {pair!r}.")
        columns[heading.strip()] = field.strip() or None
    return columns
