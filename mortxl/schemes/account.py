"""What a valuation made of its member list: the defaults that were taken, and the terms of each row."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.readers.lists.account import AccountLine, as_frame
from mortxl.schemes.benefits import count_by_status
from mortxl.schemes.members import LINKED
from mortxl.schemes.scheme import Scheme
from mortxl.tables.recipe import percent


def reading_of(scheme: Scheme) -> pd.DataFrame:
    """Each column, tranche and default."""
    return as_frame([*scheme.members.account, *(entry for entry in _defaults_taken(scheme) if entry.rows)])


def _defaults_taken(scheme: Scheme) -> Iterator[AccountLine]:
    """A default is counted only in the rows whose value it affects."""
    rows, benefits, defaults = scheme.members.rows, scheme.benefits, scheme.defaults
    is_deferred = (benefits["deferral"] > 0).to_numpy()
    has_spouse = (benefits["survivor"] > 0).to_numpy()
    spouse_is_assumed = benefits["spouse_is_assumed"].to_numpy()

    def default(
        field: str, value: str, applies: Flags | bool = True, unless_given: tuple[str, ...] = ()
    ) -> AccountLine:
        given = rows[[field, *unless_given]]
        is_empty = (given.isna() | (given == "")).all(axis=1).to_numpy()
        return AccountLine("default", field, value, int(np.sum(is_empty & applies)))

    yield default("frequency", f"{defaults.frequency or 1} a year")
    yield default("timing", f"in {defaults.timing or 'arrears'}")
    if defaults.retirement_age is not None:
        yield default("retirement_age", f"{defaults.retirement_age:g}", is_deferred, ("retires_in", "deferral"))
    yield default("escalation", _increase_in_words(scheme.increases.escalation or 0))
    yield default("revaluation", _increase_in_words(scheme.increases.revaluation or 0), is_deferred)
    guarantee = f"{defaults.guarantee:g} years from retirement" if defaults.guarantee else "none"
    yield default("guarantee", guarantee, (rows["status"] != "dependant").to_numpy(), ("guarantee_period",))
    whom = count_by_status(rows, has_spouse & rows["survivor"].isna().to_numpy())
    yield default("survivor", f"{percent(defaults.survivor or 0)}, for {whom}", has_spouse)
    yield default("survivor", "no spouse's pension", ~has_spouse)
    yield default("married", percent(1 if defaults.married is None else defaults.married), spouse_is_assumed)
    yield default("spouse_age", f"husbands are {defaults.age_gap or 0:g} years older than wives", spouse_is_assumed)


def _increase_in_words(rate: float) -> str:
    return "inflation" if rate == LINKED else percent(rate)


def details_of(scheme: Scheme, values: pd.Series, spouses_factors: Floats) -> pd.DataFrame:
    """Each row's value, with the member's part apart from the spouse's, and the terms that it was valued on."""
    benefits = scheme.benefits
    has_spouse = benefits["survivor"] > 0
    spouses_values = spouses_factors * benefits["amount"]

    def in_words(field: str) -> pd.Series:
        return benefits[field].map({rate: _increase_in_words(rate) for rate in benefits[field].unique()})

    columns = {
        **{field: benefits[field] for field in ("id", "status", "sex", "age", "count", "amount")},
        "tranche": scheme.members.others.get("tranche", ""),
        "value": values,
        "member_value": values - spouses_values,
        "spouse_value": spouses_values,
        "deferral": benefits["deferral"],
        "term": benefits["term"].replace(np.inf, np.nan),
        "frequency": benefits["frequency"],
        "timing": np.where(benefits["in_advance"], "advance", "arrears"),
        "escalation": in_words("escalation"),
        "revaluation": in_words("revaluation").where(benefits["deferral"] > 0, ""),
        "guarantee": benefits["guarantee"],
        "multiplier": benefits["multiplier"],
        "survivor": benefits["survivor"],
        "married": benefits["married"].where(has_spouse),
        "spouse_sex": benefits["spouse_sex"].where(has_spouse, ""),
        "spouse_age": benefits["spouse_age"],
    }
    return pd.DataFrame(columns)
