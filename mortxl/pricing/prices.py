"""Prices of annuities and insurances, their premiums, and the payments behind them. On Paths each is an array."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Unpack, overload

import numpy as np
import pandas as pd

from mortxl.base.arguments import ages_listed, checked_keywords, choice
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay
from mortxl.pricing.contracts import INSURANCE_KINDS, Contract
from mortxl.pricing.increases import InflationByIndex, Volatility
from mortxl.pricing.interest import Growth, Interest
from mortxl.pricing.policy import Policy
from mortxl.pricing.survival import ROUNDING
from mortxl.pricing.terms import (
    ContractTerms,
    Fractional,
    FurtherTerms,
    InsuranceKind,
    Kind,
    MortalityBasis,
    Terms,
    Timing,
    terms_among,
)
from mortxl.tables.lookup import Direction
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.table import Table

Ages = list[int] | list[float] | tuple[float, ...] | range | pd.Index | np.ndarray


# fmt: off
@overload
def annuity(
    table: Table | MortalityBasis, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    timing: Timing = ..., frequency: int = ..., escalation: Growth = ..., guarantee: float = ...,
    year: int | None = ..., basis: Direction = ..., *, spouse: Table | None = ..., **terms: Unpack[FurtherTerms],
) -> float: ...
@overload
def annuity(
    table: Table | MortalityBasis, age: Ages, interest: Interest, term: float | None = ..., deferral: float = ...,
    timing: Timing = ..., frequency: int = ..., escalation: Growth = ..., guarantee: float = ...,
    year: int | None = ..., basis: Direction = ..., *, spouse: Table | None = ..., **terms: Unpack[FurtherTerms],
) -> pd.Series: ...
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
    age: float | Ages,
    interest: Interest,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int | str = 1,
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
    inflation: InflationByIndex | None = None,
    inflation_volatility: Volatility | None = None,
) -> float | Floats | pd.Series:
    """The expected present value of 1 a year, paid while a life lasts.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float, or a list of them
        The life's exact age at the start of `year`.
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve, as a dict or Series by term; or `segment_rates`.
    term : float, optional
        The years of payment after the deferral. By default, for life.
    deferral : float
        The years before the annuity starts.
    timing : {"arrears", "advance"}
        Whether each payment is at the end of its period or at the start.
    frequency : int or str
        Payments a year, which total 1: a number, or a word such as "monthly".
    escalation : float, str, or spot rates of inflation by term
        A compound rise, as 0.02 or "2%" or a curve, at each anniversary of the annuity's start. It may follow an
        index, with a margin, a floor and a cap, as in "CPI + 1%", "RPI min 0% max 5%" or "LPI 2.5%".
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
    inflation : float, str, curve, or a dict of them by index, optional
        What an escalation that names an index follows, as 0.03 or {"RPI": 0.032, "CPI": 0.025}.
    inflation_volatility : float, or a dict by index, optional
        The standard deviation of a year's inflation, which gives a floor and a cap their expected effect.

    Returns
    -------
    float, Series or array
        For a list of ages, a Series by age. On paths, an array with a value for each path.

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
    return priced(Policy.value, table, age, interest, terms)


# fmt: off
@overload
def insurance(
    table: Table | MortalityBasis, age: float, interest: Interest, term: float | None = ..., deferral: float = ...,
    kind: InsuranceKind = ..., frequency: int = ..., escalation: Growth = ..., year: int | None = ...,
    basis: Direction = ..., *, spouse: Table | None = ..., **terms: Unpack[FurtherTerms],
) -> float: ...
@overload
def insurance(
    table: Table | MortalityBasis, age: Ages, interest: Interest, term: float | None = ..., deferral: float = ...,
    kind: InsuranceKind = ..., frequency: int = ..., escalation: Growth = ..., year: int | None = ...,
    basis: Direction = ..., *, spouse: Table | None = ..., **terms: Unpack[FurtherTerms],
) -> pd.Series: ...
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
    age: float | Ages,
    interest: Interest,
    term: float | None = None,
    deferral: float = 0,
    kind: InsuranceKind = "death",
    frequency: int | str = 1,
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
    inflation: InflationByIndex | None = None,
    inflation_volatility: Volatility | None = None,
) -> float | Floats | pd.Series:
    """The expected present value of 1, paid at the end of the period in which a life dies.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float, or a list of them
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
    increase : float
        Added to the benefit at each anniversary.
    year, basis, limit_age, fractional, select_age, sex
        How the life is followed through the table, as in `annuity`. Woolhouse's rule is for annuities alone.
    spouse, spouse_age, age_gap, spouse_sex
        A second life, as in `annuity`.
    inflation, inflation_volatility
        As in `annuity`.
    survivor : {"joint", "last"}, optional
        Pay on the first death, or on the second.

    Returns
    -------
    float, Series or array
        For a list of ages, a Series by age. On paths, an array with a value for each path.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.insurance(table, 98, "10%", term=2), 4)  # 0.1/1.1 + 0.9 x 0.2/1.21
    0.2397
    """
    kind = choice("kind", kind, INSURANCE_KINDS)
    terms = terms_among(locals())
    return priced(Policy.value, table, age, interest, terms)


def priced(
    measure: Callable[[Policy], Floats],
    table: Mortality | MortalityBasis,
    age: float | Ages,
    interest: Interest,
    terms: Terms,
) -> float | Floats | pd.Series:
    """Some measure of a contract, such as its value: at one age, or as a Series at each of several."""
    if isinstance(age, str) or not isinstance(age, Iterable):
        policy = Policy.read(table, age, interest, terms)
        return policy.for_user(measure(policy))
    ages = ages_listed(age)
    if isinstance(table, MortalityBasis):
        table = table.for_ages(ages)
    with collect_notes() as notes:  # so that each is given once, and not once for each age
        policies = [Policy.read(table, each, interest, terms) for each in ages]
        if policies[0].path_count:
            raise MortxlError("On simulated paths, price one age at a time.", "invalid-value", "age")
        values = [measure(policy).item() for policy in policies]
    replay(notes)
    return pd.Series(values, index=pd.Index(ages, name="age"))


def value_of(
    table: Mortality | MortalityBasis, age: float, interest: Interest, **terms: Unpack[Terms]
) -> float | Floats:
    """The price of any `kind` of contract; by default an annuity."""
    policy = Policy.read(table, age, interest, terms)
    return policy.for_user(policy.value())


@checked_keywords
def cash_flows(
    table: Mortality | MortalityBasis,
    age: float,
    interest: Interest,
    kind: Kind = "annuity",
    *,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int | str = 1,
    escalation: Growth = 0,
    guarantee: float = 0,
    year: int | None = None,
    basis: Direction = "cohort",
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
    inflation: InflationByIndex | None = None,
    inflation_volatility: Volatility | None = None,
) -> pd.DataFrame:
    """The payments behind a price, so that it can be checked line by line. Paths give their central forecast's.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float
        The life's exact age at the start of `year`.
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve, as a dict or Series by term in years.
    kind : {"annuity", "death", "endowment", "pure endowment"}
        The contract: an annuity, or one of the insurances.
    term, deferral, timing, frequency, escalation, guarantee, increase
        The contract's payments, as in `annuity` and `insurance`.
    year, basis, limit_age, fractional, select_age, sex
        How the life is followed through the table, as in `annuity`.
    spouse, spouse_age, survivor, age_gap, spouse_sex
        A second life, as in `annuity` and `insurance`.
    inflation, inflation_volatility
        As in `annuity`.

    Returns
    -------
    DataFrame
        A row for each payment: time, amount, probability, discount and present_value, which sums to the price.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> mx.cash_flows(table, 98, "25%")
       time  amount  probability  discount  present_value
    0   1.0     1.0         0.90      0.80         0.7200
    1   2.0     1.0         0.72      0.64         0.4608
    """
    terms = terms_among(locals())
    policy = Policy.read(table, age, interest, terms)
    payments = policy.payments()
    flows = pd.DataFrame({"time": payments.times[0], "amount": payments.amounts[0], "probability": payments.chances[0]})
    flows["discount"] = policy.discount.factors(payments.times[0])
    flows["present_value"] = flows["amount"] * flows["probability"] * flows["discount"]
    last_with_value = np.flatnonzero(flows["present_value"]).max(initial=0)
    flows = flows.iloc[: last_with_value + 1]
    if policy.contract.woolhouse:  # which moves each year's payments to its two ends
        return flows[flows["amount"] != 0].reset_index(drop=True)
    return flows


# fmt: off
@overload
def duration(
    table: Table | MortalityBasis, age: float, interest: Interest, kind: Kind = ..., *, spouse: Table | None = ...,
    **terms: Unpack[ContractTerms],
) -> float: ...
@overload
def duration(
    table: Table | MortalityBasis, age: Ages, interest: Interest, kind: Kind = ..., *, spouse: Table | None = ...,
    **terms: Unpack[ContractTerms],
) -> pd.Series: ...
@overload
def duration(
    table: Paths, age: float, interest: Interest, kind: Kind = ..., *, spouse: Mortality | None = ...,
    **terms: Unpack[ContractTerms],
) -> Floats: ...
@overload
def duration(
    table: Mortality | MortalityBasis, age: float, interest: Interest, kind: Kind = ..., *,
    spouse: Mortality | None = ..., **terms: Unpack[ContractTerms],
) -> float | Floats: ...
# fmt: on
@checked_keywords
def duration(
    table: Mortality | MortalityBasis,
    age: float | Ages,
    interest: Interest,
    kind: Kind = "annuity",
    *,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int | str = 1,
    escalation: Growth = 0,
    guarantee: float = 0,
    year: int | None = None,
    basis: Direction = "cohort",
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
    inflation: InflationByIndex | None = None,
    inflation_volatility: Volatility | None = None,
) -> float | Floats | pd.Series:
    """The mean time of a contract's payments in years, weighted by their present values (Macaulay duration).

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float, or a list of them
        The life's exact age at the start of `year`.
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve, as a dict or Series by term in years.
    kind : {"annuity", "death", "endowment", "pure endowment"}
        The contract: an annuity, or one of the insurances.
    term, deferral, timing, frequency, escalation, guarantee, increase
        The contract's payments, as in `annuity` and `insurance`.
    year, basis, limit_age, fractional, select_age, sex
        How the life is followed through the table, as in `annuity`.
    spouse, spouse_age, survivor, age_gap, spouse_sex
        A second life, as in `annuity` and `insurance`.
    inflation, inflation_volatility
        As in `annuity`.

    Returns
    -------
    float, Series or array
        For a list of ages, a Series by age. On paths, an array with a value for each path.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.duration(table, 98, 0), 4)  # (1 x 0.9 + 2 x 0.72) / 1.62
    1.4444
    """
    terms = terms_among(locals())
    return priced(_duration_of, table, age, interest, terms)


def _duration_of(policy: Policy) -> Floats:
    value = policy.value()
    if not value.all():
        raise MortxlError("This contract is worth nothing, so it has no duration.")
    return policy.value(weighted_by_time=True) / value


# fmt: off
@overload
def net_premium(
    table: Table | MortalityBasis, age: float, interest: Interest, kind: Kind = ..., *,
    premium_term: float | None = ..., premium_frequency: int = ..., spouse: Table | None = ...,
    **terms: Unpack[ContractTerms],
) -> float: ...
@overload
def net_premium(
    table: Table | MortalityBasis, age: Ages, interest: Interest, kind: Kind = ..., *, premium_term: float | None = ...,
    premium_frequency: int = ..., spouse: Table | None = ..., **terms: Unpack[ContractTerms],
) -> pd.Series: ...
@overload
def net_premium(
    table: Paths, age: float, interest: Interest, kind: Kind = ..., *, premium_term: float | None = ...,
    premium_frequency: int = ..., spouse: Mortality | None = ..., **terms: Unpack[ContractTerms],
) -> Floats: ...
@overload
def net_premium(
    table: Mortality | MortalityBasis, age: float, interest: Interest, kind: Kind = ..., *,
    premium_term: float | None = ..., premium_frequency: int = ..., spouse: Mortality | None = ...,
    **terms: Unpack[ContractTerms],
) -> float | Floats: ...
# fmt: on
@checked_keywords
def net_premium(
    table: Mortality | MortalityBasis,
    age: float | Ages,
    interest: Interest,
    kind: Kind = "death",
    *,
    premium_term: float | None = None,
    premium_frequency: int = 1,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int | str = 1,
    escalation: Growth = 0,
    guarantee: float = 0,
    year: int | None = None,
    basis: Direction = "cohort",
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
    inflation: InflationByIndex | None = None,
    inflation_volatility: Volatility | None = None,
) -> float | Floats | pd.Series:
    """The level premium a year, paid in advance, whose value equals that of a contract.

    On two lives, premiums last while the joint or last-survivor status does; with a spouse's share, while the
    first life does.

    Parameters
    ----------
    table : Basis, Table or Paths
        The life's mortality: a basis, a forecast, observed rates or a published table; or simulated paths.
    age : float, or a list of them
        The life's exact age at the start of `year`.
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve, as a dict or Series by term in years.
    kind : {"annuity", "death", "endowment", "pure endowment"}
        The contract: an annuity, or one of the insurances.
    premium_term : float, optional
        The years of premiums. By default, as long as an insurance's cover, or until an annuity starts.
    premium_frequency : int
        Instalments a year.
    term, deferral, timing, frequency, escalation, guarantee, increase
        The contract's payments, as in `annuity` and `insurance`.
    year, basis, limit_age, fractional, select_age, sex
        How the life is followed through the table, as in `annuity`.
    spouse, spouse_age, survivor, age_gap, spouse_sex
        A second life, as in `annuity` and `insurance`.
    inflation, inflation_volatility
        As in `annuity`.

    Returns
    -------
    float, Series or array
        For a list of ages, a Series by age. On paths, an array with a value for each path.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.net_premium(table, 98, 0, "death", term=2), 4)  # (0.1 + 0.9 x 0.2) / (1 + 0.9)
    0.1474
    """
    terms = terms_among(locals())

    def premium_for(benefits: Policy) -> Floats:
        premiums = Policy(
            contract=_premium_annuity(benefits.contract, premium_term, premium_frequency),
            member=benefits.member,
            spouse=benefits.spouse if benefits.contract.status else None,
            discount=benefits.discount,
        )
        return benefits.value() / premiums.value()

    return priced(premium_for, table, age, interest, terms)


def _premium_annuity(benefits: Contract, premium_term: float | None, premium_frequency: int) -> Contract:
    """Premiums of 1 a year, as an annuity in advance."""
    premiums = Contract.read(term=premium_term, timing="advance", frequency=premium_frequency)
    is_insurance = benefits.kind != "annuity"
    usual_term = benefits.deferral + benefits.term if is_insurance else benefits.deferral
    if premium_term is None:
        periods_begun = np.ceil(usual_term * premiums.frequency - ROUNDING)
        premiums = replace(premiums, term=periods_begun / premiums.frequency)
    if premiums.term <= 0:
        raise MortxlError("There is no time in which to pay premiums. Give a deferral, a term or a premium term.")
    nearly_a_period = 0.999 / premiums.frequency
    if is_insurance and premiums.term > usual_term + nearly_a_period:
        raise MortxlError(
            f"The premium term ({premiums.term:g} years) is longer than the cover ({usual_term:g} years). Shorten it."
        )
    return replace(premiums, status=benefits.status, woolhouse=benefits.woolhouse)
