"""The level premium that buys a contract, by the equivalence principle."""

from dataclasses import replace
from typing import Unpack, overload

import numpy as np

from mortxl.base.arguments import checked_keywords
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.pricing.contracts import Contract
from mortxl.pricing.interest import Growth, Interest
from mortxl.pricing.policy import Policy
from mortxl.pricing.survival import ROUNDING
from mortxl.pricing.terms import ContractTerms, Fractional, Kind, MortalityBasis, Timing, terms_among
from mortxl.tables.lookup import Direction
from mortxl.tables.paths import Mortality, Paths
from mortxl.tables.table import Table


# fmt: off
@overload
def net_premium(
    table: Table | MortalityBasis, age: float, interest: Interest, kind: Kind = ..., *,
    premium_term: float | None = ..., premium_frequency: int = ..., spouse: Table | None = ...,
    **terms: Unpack[ContractTerms],
) -> float: ...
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
    age: float,
    interest: Interest,
    kind: Kind = "death",
    *,
    premium_term: float | None = None,
    premium_frequency: int = 1,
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
    """The level premium a year, paid in advance, whose value equals that of a contract.

    On two lives, premiums last while the joint or last-survivor status does; with a spouse's share, while the
    first life does.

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

    Returns
    -------
    float, or array
        On paths, an array with a value for each.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.1, 99: 0.2, 100: 1.0}))
    >>> round(mx.net_premium(table, 98, 0, "death", term=2), 4)  # (0.1 + 0.9 x 0.2) / (1 + 0.9)
    0.1474
    """
    terms = terms_among(locals())
    benefits = Policy.read(table, age, interest, terms)
    premiums = Policy(
        contract=_premium_annuity(benefits.contract, premium_term, premium_frequency),
        member=benefits.member,
        spouse=benefits.spouse if benefits.contract.status else None,
        discount=benefits.discount,
    )
    return benefits.for_user(benefits.value() / premiums.value())


def _premium_annuity(benefits: Contract, premium_term: float | None, premium_frequency: int) -> Contract:
    """Premiums of 1 a year, as an annuity in advance."""
    premiums = Contract.read(term=premium_term, timing="advance", frequency=premium_frequency)
    is_insurance = benefits.kind != "annuity"
    usual_term = benefits.deferral + benefits.term if is_insurance else benefits.deferral
    if premium_term is None:
        periods_begun = np.ceil(usual_term * premiums.frequency - ROUNDING)
        premiums = replace(premiums, term=periods_begun / premiums.frequency)
    if premiums.term <= 0:
        raise MortxlError("There is no time in which to pay premiums. Give a deferral, a term or a premium_term.")
    nearly_a_period = 0.999 / premiums.frequency
    if is_insurance and premiums.term > usual_term + nearly_a_period:
        raise MortxlError(f"premium_term ({premiums.term:g}) is longer than the cover ({usual_term:g} years).")
    return replace(premiums, status=benefits.status, woolhouse=benefits.woolhouse)
