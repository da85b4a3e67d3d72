"""The payments behind a price, and their mean time."""

from typing import Unpack, overload

import numpy as np
import pandas as pd

from mortxl.base.arguments import checked_keywords
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.pricing.interest import Growth, Interest
from mortxl.pricing.policy import Policy
from mortxl.pricing.terms import ContractTerms, Fractional, Kind, MortalityBasis, Timing, terms_among
from mortxl.tables.lookup import Direction
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.table import Table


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
    frequency: int = 1,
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
    age: float,
    interest: Interest,
    kind: Kind = "annuity",
    *,
    term: float | None = None,
    deferral: float = 0,
    timing: Timing = "arrears",
    frequency: int = 1,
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
) -> float | Floats:
    """The mean time of a contract's payments in years, weighted by their present values (Macaulay duration).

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

    Returns
    -------
    float, or array
        On paths, an array with a value for each.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.duration(table, 98, 0), 4)  # (1 x 0.9 + 2 x 0.72) / 1.62
    1.4444
    """
    terms = terms_among(locals())
    policy = Policy.read(table, age, interest, terms)
    value = policy.value()
    if not value.all():
        raise MortxlError("This contract is worth nothing, so it has no duration.")
    return policy.for_user(policy.value(weighted_by_time=True) / value)
