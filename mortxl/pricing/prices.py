"""Prices of annuities and insurances. On a Table each is a float; on Paths, an array with a value a path."""

from typing import Unpack, overload

from mortxl.base.arguments import checked_keywords, choice
from mortxl.base.arrays import Floats
from mortxl.pricing.contracts import INSURANCE_KINDS
from mortxl.pricing.interest import Growth, Interest
from mortxl.pricing.policy import Policy
from mortxl.pricing.terms import Fractional, FurtherTerms, InsuranceKind, MortalityBasis, Terms, Timing, terms_among
from mortxl.tables.lookup import Direction
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.table import Table


# fmt: off
@overload
def annuity(
    table: Table | MortalityBasis, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    timing: Timing = ..., frequency: int = ..., escalation: Growth = ..., guarantee: float = ...,
    year: int | None = ..., basis: Direction = ..., *, spouse: Table | None = ..., **terms: Unpack[FurtherTerms],
) -> float: ...
@overload
def annuity(
    table: Paths, age: float, interest: Interest, term: float | None = ..., deferral: float = ..., timing: Timing = ...,
    frequency: int = ..., escalation: Growth = ..., guarantee: float = ..., year: int | None = ...,
    basis: Direction = ..., *, spouse: Mortality | None = ..., **terms: Unpack[FurtherTerms],
) -> Floats: ...
@overload
def annuity(
    table: Mortality | MortalityBasis, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    timing: Timing = ..., frequency: int = ..., escalation: Growth = ..., guarantee: float = ...,
    year: int | None = ..., basis: Direction = ..., *, spouse: Mortality | None = ..., **terms: Unpack[FurtherTerms],
) -> float | Floats: ...
# fmt: on
@checked_keywords
def annuity(
    table: Mortality | MortalityBasis,
    age: float,
    interest: Interest,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int = 1,
    escalation: Growth = 0,
    guarantee: float = 0,
    year: int | None = None,
    basis: Direction = "cohort",
    *,
    increase: float = 0,
    limit_age: int | None = None,
    fractional: Fractional = "uniform",
    spouse: Mortality | None = None,
    spouse_age: float | None = None,
    survivor: float | str | None = None,
    select_age: int | None = None,
    sex: str | None = None,
    age_gap: float | None = None,
    spouse_sex: str | None = None,
) -> float | Floats:
    """The expected present value of 1 a year, paid while a life lasts.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float
        The life's exact age at the start of `year`.
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve, as a dict or Series by term; or `segment_rates`.
    term : float, optional
        The years of payment after the deferral. By default, for life.
    deferral : float
        The years before the annuity starts.
    timing : {"arrears", "advance"}
        Whether each payment is at the end of its period or at the start.
    frequency : int
        Payments a year, which total 1.
    escalation : float, str, or spot rates of inflation by term
        A compound rise, as 0.02 or "2%" or a curve, at each anniversary of the annuity's start.
    guarantee : float
        The years that are paid regardless, if the life is alive when the annuity starts.
    year : int, optional
        The calendar year of the valuation. By default the basis's, or the table's first.
    basis : {"cohort", "period"}
        Follow the life down the table's diagonal, or keep to the rates of `year`.
    increase : float
        Added to the yearly amount at each anniversary.
    limit_age : int, optional
        The age that nobody reaches, for a table that does not end.
    fractional : {"uniform", "constant force", "woolhouse"}
        How deaths fall within a year of age. "woolhouse" is the two-term rule: for monthly payments, 11/24.
    spouse : Table or Paths, optional
        The second life's mortality, if it is not the first life's.
    spouse_age : float, optional
        The second life's exact age.
    survivor : float or str, optional
        "joint" pays while both live, and "last" while either does. A share, as 0.5 or "50%", continues to the
        spouse after the first life dies.
    select_age : int, optional
        On a select table, the age at which the life was selected. Without it, the ultimate rates are used.
    sex : {"female", "male"}, optional
        The life's sex, which chooses its table in a Basis.
    age_gap : float, optional
        The years by which a husband is older than his wife, in place of `spouse_age`.
    spouse_sex : {"female", "male"}, optional
        On a Basis, the second life's sex. By default the other one.

    Returns
    -------
    float, or array
        On paths, an array with a value for each.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.annuity(table, 98, interest=0), 2)  # 0.9 + 0.9 x 0.8
    1.62
    >>> round(mx.annuity(table, 98, "10%", timing="advance"), 4)  # 1 + 0.9/1.1 + 0.72/1.21
    2.4132
    """
    terms = terms_among(locals())
    return value_of(table, age, interest, **terms)


# fmt: off
@overload
def insurance(
    table: Table | MortalityBasis, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    kind: InsuranceKind = ..., frequency: int = ..., escalation: Growth = ..., year: int | None = ...,
    basis: Direction = ..., *, spouse: Table | None = ..., **terms: Unpack[FurtherTerms],
) -> float: ...
@overload
def insurance(
    table: Paths, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    kind: InsuranceKind = ..., frequency: int = ..., escalation: Growth = ..., year: int | None = ...,
    basis: Direction = ..., *, spouse: Mortality | None = ..., **terms: Unpack[FurtherTerms],
) -> Floats: ...
@overload
def insurance(
    table: Mortality | MortalityBasis, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    kind: InsuranceKind = ..., frequency: int = ..., escalation: Growth = ..., year: int | None = ...,
    basis: Direction = ..., *, spouse: Mortality | None = ..., **terms: Unpack[FurtherTerms],
) -> float | Floats: ...
# fmt: on
@checked_keywords
def insurance(
    table: Mortality | MortalityBasis,
    age: float,
    interest: Interest,
    term: float | None = None,
    deferral: float = 0,
    kind: InsuranceKind = "death",
    frequency: int = 1,
    escalation: Growth = 0,
    year: int | None = None,
    basis: Direction = "cohort",
    *,
    increase: float = 0,
    limit_age: int | None = None,
    fractional: Fractional = "uniform",
    spouse: Mortality | None = None,
    spouse_age: float | None = None,
    survivor: float | str | None = None,
    select_age: int | None = None,
    sex: str | None = None,
    age_gap: float | None = None,
    spouse_sex: str | None = None,
) -> float | Floats:
    """The expected present value of 1, paid at the end of the period in which a life dies.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float
        The life's exact age at the start of `year`.
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve, as a dict or Series by term; or `segment_rates`.
    term : float, optional
        The years of cover after the deferral. By default, the whole of life.
    deferral : float
        The years before the cover starts.
    kind : {"death", "endowment", "pure endowment"}
        An endowment also pays on survival to the end of the term, and a pure endowment only then.
    frequency : int
        Periods a year: with 12, the benefit is paid at the end of the month of death.
    escalation : float, str, or spot rates of inflation by term
        A compound rise in the benefit, as 0.02 or "2%" or a curve, at each anniversary of the cover's start.
    year : int, optional
        The calendar year of the valuation. By default the basis's, or the table's first.
    basis : {"cohort", "period"}
        Follow the life down the table's diagonal, or keep to the rates of `year`.
    increase : float
        Added to the benefit at each anniversary.
    limit_age : int, optional
        The age that nobody reaches, for a table that does not end.
    fractional : {"uniform", "constant force"}
        How deaths fall within a year of age.
    spouse : Table or Paths, optional
        The second life's mortality, if it is not the first life's.
    spouse_age : float, optional
        The second life's exact age.
    survivor : {"joint", "last"}, optional
        Pay on the first death, or on the second.
    select_age : int, optional
        On a select table, the age at which the life was selected. Without it, the ultimate rates are used.
    sex : {"female", "male"}, optional
        The life's sex, which chooses its table in a Basis.
    age_gap : float, optional
        The years by which a husband is older than his wife, in place of `spouse_age`.
    spouse_sex : {"female", "male"}, optional
        On a Basis, the second life's sex. By default the other one.

    Returns
    -------
    float, or array
        On paths, an array with a value for each.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.insurance(table, 98, "10%", term=2), 4)  # 0.1/1.1 + 0.9 x 0.2/1.21
    0.2397
    """
    kind = choice("kind", kind, INSURANCE_KINDS)
    terms = terms_among(locals())
    return value_of(table, age, interest, **terms)


def value_of(
    table: Mortality | MortalityBasis, age: float, interest: Interest, **terms: Unpack[Terms]
) -> float | Floats:
    """The price of any `kind` of contract; by default an annuity."""
    policy = Policy.read(table, age, interest, terms)
    return policy.for_user(policy.value())
