"""What a valuation made of its member list: the defaults that were taken, and the terms of each row."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags
from mortxl.pricing.increases import Increase
from mortxl.readers.lists.account import AccountLine, as_frame
from mortxl.schemes.benefits import distinct_objects
from mortxl.schemes.scheme import Scheme
from mortxl.schemes.spouses import count_by_status
from mortxl.tables.recipe import percent


def reading_of(scheme: Scheme) -> pd.DataFrame:
    """Return a table of how each column and tranche was read, and which defaults were used."""
    return as_frame([*scheme.members.account, *(entry for entry in _defaults_taken(scheme) if entry.rows)])


def _defaults_taken(scheme: Scheme) -> Iterator[AccountLine]:
    """Yield a line for each default, counting only the rows whose value it affects."""
    rows, benefits, defaults = scheme.members.rows, scheme.benefits, scheme.defaults
    is_deferred = (benefits["deferral"] > 0).to_numpy()
    has_spouse = (benefits["survivor"] > 0).to_numpy()
    spouse_is_assumed = benefits["spouse_is_assumed"].to_numpy()

    is_in_payment = benefits["is_in_payment"].to_numpy()
    has_elected = is_in_payment & rows["form"].notna().to_numpy()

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
    yield default("escalation", (scheme.increases.escalation or Increase()).text)
    yield default("revaluation", (scheme.increases.revaluation or Increase()).text, is_deferred)
    increase_date = defaults.increase_date.text if defaults.increase_date else "each anniversary"
    yield default("increase_date", increase_date, benefits["escalation"].to_numpy().astype(bool))
    if defaults.next_payment is not None:
        yield default("next_payment", str(defaults.next_payment), is_in_payment)
    if defaults.end_date is not None:
        yield default("end_date", str(defaults.end_date))
    if defaults.lump_sum_multiple:
        yield default("lump_sum_multiple", f"{defaults.lump_sum_multiple:g}", ~is_in_payment, ("lump_sum",))
    if defaults.commutation:
        yield default("commutation", percent(defaults.commutation), ~is_in_payment)
    if defaults.commutation_factor is not None:
        yield default(
            "commutation_factor", f"{defaults.commutation_factor:g}", (benefits["commutation"] > 0).to_numpy()
        )
    guarantee = f"{defaults.guarantee:g} years from retirement" if defaults.guarantee else "none"
    yield default("guarantee", guarantee, (rows["status"] != "dependant").to_numpy(), ("guarantee_period", "form"))
    whom = count_by_status(rows, has_spouse & rows[["survivor", "form"]].isna().all(axis=1).to_numpy())
    yield default("survivor", f"{percent(defaults.survivor or 0)}, for {whom}", has_spouse, ("form",))
    yield default("survivor", "no spouse's pension", ~has_spouse, ("form",))
    yield default("married", defaults.proportion_married, spouse_is_assumed & ~has_elected)
    yield default("spouse_age", f"husbands are {defaults.age_gap or 0:g} years older than wives", spouse_is_assumed)


def details_of(scheme: Scheme, values: pd.Series, parts: pd.DataFrame) -> pd.DataFrame:
    """Each row's value, with the member's part apart from the spouse's, and the terms that it was valued on."""
    benefits = scheme.benefits
    has_spouse = benefits["survivor"] > 0

    def in_words(field: str) -> pd.Series:
        return benefits[field].map({increase: increase.text for increase in distinct_objects(benefits[field])})

    columns = {
        **{field: benefits[field] for field in ("id", "status", "sex", "age", "count", "amount")},
        "tranche": scheme.members.others.get("tranche", ""),
        "value": values,
        "member_value": values - parts.sum(axis=1),
        "spouse_value": parts["spouse_value"],
        "lump_sum_value": parts["lump_sum_value"],
        "deferral": benefits["deferral"],
        "term": benefits["term"].replace(np.inf, np.nan),
        "frequency": benefits["frequency"],
        "timing": np.where(benefits["in_advance"], "advance", "arrears"),
        "escalation": in_words("escalation"),
        "next_payment": benefits["first_payment"],
        "next_increase": benefits["next_increase"],
        "revaluation": in_words("revaluation").where(benefits["deferral"] > 0, ""),
        "guarantee": benefits["guarantee"],
        "multiplier": benefits["multiplier"],
        "age_rating": benefits["age_rating"],
        "commutation": benefits["commutation"],
        "lump_sum": benefits["separate_lump_sum"] + benefits["commuted_cash"],
        "survivor": benefits["survivor"],
        "married": benefits["married"].where(has_spouse),
        "spouse_sex": benefits["spouse_sex"].where(has_spouse, ""),
        "spouse_age": benefits["spouse_age"],
    }
    return pd.DataFrame(columns)
