"""The words in which a user states a contract, as types that an editor and mypy can check.

`annuity` and `insurance` say what each term means.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict, cast

from mortxl.base.arguments import WIDEST_AGE_GAP, choice, keyword, number, share
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.pricing.increases import InflationByIndex, Volatility
from mortxl.pricing.interest import Growth
from mortxl.tables.lookup import Direction
from mortxl.tables.paths import Mortality, central_of
from mortxl.tables.sexes import TWO_SEXES, are_opposite, sex_or_everyone
from mortxl.tables.table import Table

InsuranceKind = Literal["death", "endowment", "pure endowment"]
Kind = Literal["annuity", "death", "endowment", "pure endowment"]
_OF_A_SPOUSE = ("survivor", "spouse", "spouse_age", "age_gap", "spouse_sex")
Timing = Literal["arrears", "advance"]
Fractional = Literal["uniform", "constant force", "woolhouse"]


class FurtherTerms(TypedDict, total=False):
    """The contract terms that every pricing function takes by keyword only."""

    increase: float
    limit_age: int | None
    fractional: Fractional
    select_age: int | None
    spouse_age: float | None
    survivor: float | str | None
    sex: str | None
    age_gap: float | None
    spouse_sex: str | None
    inflation: InflationByIndex | None
    inflation_volatility: Volatility | None


class ContractTerms(FurtherTerms, total=False):
    """All the contract terms except the kind of contract and the spouse's table."""

    term: float | None
    deferral: float
    timing: Timing
    frequency: int | str
    escalation: Growth
    guarantee: float
    year: int | None
    basis: Direction


class Terms(ContractTerms, total=False):
    """All the terms of a contract."""

    kind: Kind
    spouse: Mortality | None


class MortalityBasis(ABC):
    """The part of a Basis's interface that pricing needs."""

    @abstractmethod
    def for_ages(self, ages: Sequence[float]) -> "MortalityBasis":
        """The same basis, for pricing these ages on one set of tables with one set of notes."""

    @abstractmethod
    def for_contract(self, age: float, terms: Terms) -> tuple[Table, Terms]:
        """The first life's table, and the terms with the year and the spouse's table filled in."""


def on_table(table: Mortality | MortalityBasis, age: float, terms: Terms) -> tuple[Mortality, Terms]:
    """The first life's mortality, and the terms with the sexes and any age gap turned into tables and an age."""
    if _is_on_one_life(terms):
        terms = cast(Terms, {name: value for name, value in terms.items() if name not in _OF_A_SPOUSE})
    if isinstance(table, MortalityBasis):
        table, terms = table.for_contract(age, terms)
    terms = terms.copy()
    sex = _checked_sex("sex", terms.pop("sex", None), table)
    spouse_sex = terms.pop("spouse_sex", None)
    _checked_sex("spouse_sex", spouse_sex, terms.get("spouse") or table)
    if terms.get("age_gap") is not None:
        terms["spouse_age"] = spouse_age_of(age, sex, terms)
    terms.pop("age_gap", None)
    return table, terms


def _is_on_one_life(terms: Terms) -> bool:
    """Whether no spouse is needed: the share is zero, or there is an age gap but no share, as in a product table."""
    survivor = terms.get("survivor")
    if survivor is None and terms.get("age_gap") is not None:
        number("age_gap", terms.get("age_gap"), -WIDEST_AGE_GAP, WIDEST_AGE_GAP)
        note("There is an age gap but no spouse's share, so the contract is on one life.")
        return True
    is_share = survivor is not None and not (isinstance(survivor, str) and survivor.strip()[:1].isalpha())
    return is_share and share("survivor", survivor) == 0 and terms.get("spouse") is None


def spouse_age_of(age: float, sex: str, terms: Terms) -> Any:
    """Return the spouse's age as given, or from the number of years by which a husband is older than his wife."""
    if terms.get("age_gap") is None:
        return terms.get("spouse_age")
    if terms.get("spouse_age") is not None:
        raise MortxlError(f"Give {keyword('spouse_age')} or {keyword('age_gap')}, not both.")
    if not sex:
        raise MortxlError(
            "The age gap is the number of years by which a husband is older than his wife, so give the life's sex."
        )
    gap = number("age_gap", terms.get("age_gap"), -WIDEST_AGE_GAP, WIDEST_AGE_GAP)
    return number("age", age) + (gap if sex == "female" else -gap)


def _checked_sex(name: str, given: str | None, mortality: Mortality) -> str:
    """Return the sex given, or else the table's own. Refuse a sex that contradicts the table's label."""
    labelled = central_of("The table", mortality).sex
    if given is None:
        return sex_or_everyone(labelled)
    sex = choice(name, given, TWO_SEXES)
    if are_opposite(sex, labelled):
        raise MortxlError(
            f"{name} is {sex}, but that life's table is for {labelled} lives. Use that sex's table, or a basis with a "
            "table for each sex."
        )
    return sex


def terms_among(arguments: Mapping[str, Any]) -> Terms:
    """Those of a pricing function's arguments that are terms of the contract."""
    return cast(Terms, {name: value for name, value in arguments.items() if name in Terms.__annotations__})
