"""The movement from one valuation to the next: interest, payments, experience, and then assumptions.

Experience is measured against the opening valuation's own projection. Members are matched by their ids.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import collect_notes, note, note_serious
from mortxl.pricing.contracts import Contract
from mortxl.pricing.payments import yearly_amounts_of
from mortxl.pricing.survival import ROUNDING
from mortxl.schemes.batches import Batch, Pricer, in_batches
from mortxl.schemes.changes import as_steps, old_mortality_at_new_date, total_after
from mortxl.schemes.defaults import DEMOGRAPHIC
from mortxl.schemes.payment_dates import years_by_months
from mortxl.schemes.scheme import Scheme

_USUAL_RATIOS = (0.8, 1.25)
"""A pension that is further than this from its expected amount has been changed, and not just increased."""
_FEWEST_MATCHED = 0.5
_NO_CHANGE = 1e-12
_A_MOMENT = 1e-6
_OTHER_CHANGES = "other changes to members"


def movement(old: Scheme, opening: float, new: Scheme, closing: float) -> pd.DataFrame:
    """Each step from the opening liability to the closing one."""
    years = years_between(old, new)
    _require_ids(old, "opening")
    _require_ids(new, "closing")
    on_old_basis = _closing_list_on_old_basis(old, new, years)
    before_assumptions = total_after(_OTHER_CHANGES, on_old_basis)
    with collect_notes():  # the two valuations have given them
        expected = _expected_at(old, years)
        actual = on_old_basis.benefits.assign(value=_values_of_rows(on_old_basis))

    paid = float(expected["paid"].sum())
    expected_closing = float(expected["value"].sum())
    increases, deaths = _experience(_with_keys(old, expected), _with_keys(new, actual))
    changes = {
        "interest": expected_closing + paid - opening,
        "expected payments": -paid,
        "increases": increases,
        "deaths": deaths,
        _OTHER_CHANGES: before_assumptions - expected_closing - increases - deaths,
    }
    so_far = before_assumptions
    for step, scheme in _changes_of_basis(on_old_basis, new).items():
        value = closing if scheme is new else total_after(step, scheme)
        changes[step] = value - so_far
        so_far = value
    if abs(changes["terms of benefits"]) <= _NO_CHANGE * closing:
        del changes["terms of benefits"]

    rows = {"opening liability": (opening, 0.0)}
    so_far = opening
    for step, change in changes.items():
        so_far += change
        rows[step] = (so_far, change if abs(change) > _NO_CHANGE * opening else 0.0)
    rows["closing liability"] = (closing, closing - opening)
    return as_steps(rows, opening)


def years_between(old: Scheme, new: Scheme) -> float:
    """Return the years from the opening valuation to the closing one, which must be later."""
    before, now = old.members.valuation_date, new.members.valuation_date
    first_year, last_year = (each.mortality.year or each.mortality.year_given for each in (old, new))
    if before and now:
        years = float(years_by_months(now.day, before.day))
    elif first_year and last_year and not before and not now:
        years = last_year - first_year
    else:
        raise MortxlError(
            "A roll-forward needs the date of each valuation. Give both a date.", "needs-argument", "date"
        )
    if years <= 0:
        raise MortxlError(
            "A roll-forward goes from an earlier valuation to a later one. To compare two bases at one date, use "
            "change_to.",
            "invalid-value",
            "date",
        )
    return years


def has_ids(scheme: Scheme) -> bool:
    """Whether every row can be matched with one of another list."""
    return scheme.members.has_ids and bool((scheme.members.rows["id"] != "").all())


def _require_ids(scheme: Scheme, which: str) -> None:
    if not has_ids(scheme):
        raise MortxlError(
            f"A roll-forward matches members by their ids, and the {which} list does not have one in every row. Add "
            "a column of references, or map one to id.",
            "needs-ids",
            "columns",
        )


def _closing_list_on_old_basis(old: Scheme, new: Scheme, years: float) -> Scheme:
    """Put the closing members on the opening basis at the closing date, with each curve moved to its forward rates."""
    inflation = old.increases.inflation
    before_retirement = old.discount_before_retirement
    return replace(
        old,
        members=new.members,
        mortality=old_mortality_at_new_date(old, new),
        discount=old.discount.after(years),
        discount_before_retirement=before_retirement and before_retirement.after(years),
        increases=replace(old.increases, inflation=inflation and replace(inflation, elapsed=years)),
    )


def _changes_of_basis(on_old_basis: Scheme, new: Scheme) -> dict[str, Scheme]:
    """Return the scheme after each change of basis. The changes are cumulative."""
    as_they_were = {name: getattr(on_old_basis.defaults, name) for name in DEMOGRAPHIC}
    if as_they_were["age_gap"] is None:  # without one, a spouse's pension that is new could not be valued
        del as_they_were["age_gap"]
    terms = replace(on_old_basis, defaults=replace(new.defaults, **as_they_were), woolhouse=new.woolhouse)
    discount = replace(terms, discount=new.discount, discount_before_retirement=new.discount_before_retirement)
    increases = replace(discount, increases=new.increases)
    return {
        "terms of benefits": terms,
        "financial: discount rate": discount,
        "financial: inflation and increases": increases,
        "demographic: mortality": replace(increases, mortality=new.mortality),
        "demographic: marriage and commutation": new,
    }


def _values_of_rows(scheme: Scheme) -> Floats:
    totals = scheme.value_rows()
    return np.asarray(totals.factors * scheme.benefits["amount"].to_numpy() + totals.lump_sum_values)


def _expected_at(old: Scheme, years: float) -> pd.DataFrame:
    """The opening valuation's rows, with what it expected of each so many years later."""
    benefits, pricer = old.prepared
    parts = [pd.DataFrame(_batch_at(pricer, batch, years), batch.rows) for batch in in_batches(benefits)]
    return benefits.join(pd.concat(parts))


def _batch_at(pricer: Pricer, batch: Batch, years: float) -> dict[str, Floats]:
    """What is expected to be paid until then, and the value then of what remains: in all, and if the lives survive."""
    priced = pricer.price(batch)
    contract, schedule, payments = priced.contract, priced.schedule, priced.payments
    then = np.array([[years]])
    pensions, retirement = batch.column("amount"), batch.column("deferral")
    discount_to_then = pricer.discounts(batch, then)
    is_later = schedule.times + np.where(schedule.opens_period, ROUNDING, -ROUNDING) > years
    value_then_if_paid = np.where(is_later, pensions * priced.value_if_paid / discount_to_then, 0)

    def alive_if_alive_then(times: Floats) -> Floats:
        return _ratio(priced.members.survival.at(np.maximum(times, years)), priced.members.survival.at(then))

    member_is_paid = alive_if_alive_then(schedule.must_be_alive_at)
    paid = np.sum(pensions * payments.amounts * payments.chances * ~is_later, axis=1)
    value = np.sum(value_then_if_paid * payments.chances, axis=1)
    for_member = np.sum(contract.member_share * value_then_if_paid * member_is_paid, axis=1)
    for_spouse = np.zeros(len(value))
    if priced.spouses is not None:
        spouse_alive = _ratio(priced.spouses.survival.at(schedule.times), priced.spouses.survival.at(then))
        has_qualified = alive_if_alive_then(retirement) if contract.spouse_needs_start else 1
        spouse_is_paid = batch.column("survivor") * (has_qualified - member_is_paid) * spouse_alive
        for_spouse = np.sum(value_then_if_paid * spouse_is_paid, axis=1)

    has_retired = retirement < years - ROUNDING
    if priced.lump_sum is not None and priced.lump_sum_value_if_paid is not None:
        cash_value_then = np.where(has_retired, 0, priced.lump_sum_value_if_paid / discount_to_then)
        paid += (has_retired * priced.lump_sum.amounts * priced.lump_sum.chances)[:, 0]
        value += (cash_value_then * priced.lump_sum.chances)[:, 0]
        for_member += (cash_value_then * alive_if_alive_then(retirement))[:, 0]

    revalued = batch.revaluation.over_whole_period(pricer.inflation, np.minimum(retirement, years))
    in_payment = contract.member_share * _increased_by(priced.contract, years, schedule.times, is_later)
    return {
        "paid": paid,
        "value": value,
        "for_member": for_member,
        "for_spouse": for_spouse,
        "pension_then": (pensions * revalued * np.where(has_retired, in_payment, 1))[:, 0],
        "has_retired": has_retired[:, 0].astype(float),
    }


def _increased_by(contract: Contract, years: float, times: Floats, is_later: Flags) -> Floats:
    """What 1 a year in payment has become in a list at that date, as a column.

    A rise on the very day is in that list, unless one on the opening date was likewise still to come.
    """
    if contract.next_increase is not None:
        moment = np.where(np.asarray(contract.next_increase) == 0, years - _A_MOMENT, years)
        return yearly_amounts_of(contract, moment)
    amounts, is_later = np.broadcast_arrays(yearly_amounts_of(contract, times), is_later)
    return np.take_along_axis(amounts, is_later.argmax(axis=1)[:, None], axis=1)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, giving 0 where the denominator is 0."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))


def _with_keys(scheme: Scheme, rows: pd.DataFrame) -> pd.DataFrame:
    """Label rows by life and tranche. Dependants are marked apart, since a widow may keep her husband's id."""
    life = rows["id"] + np.where(rows["status"] == "dependant", " (dependant)", "")
    tranche = scheme.members.others.get("tranche", rows.groupby(life).cumcount())
    return rows.assign(life=life, tranche=tranche.astype(str))


def _experience(expected: pd.DataFrame, actual: pd.DataFrame) -> tuple[float, float]:
    """The cost of increases above those assumed, and of deaths below those expected.

    Deaths are those of pensioners and dependants, net of the dependants' pensions that began. A list cannot show
    whether someone who left it before retirement died or transferred, so that is one of the other changes.
    """
    lives_now = actual.groupby("life").agg(count=("count", "max"), married=("married", "max"))
    lives_now["married"] *= actual.groupby("life")["survivor"].max() > 0
    now = lives_now.reindex(expected["life"]).fillna(0).set_index(expected.index)
    surviving = np.minimum(_ratio(now["count"].to_numpy(), expected["count"].to_numpy()), 1)
    married = np.minimum(now["married"].to_numpy(), expected["married"].to_numpy())
    survivors_value = surviving * (expected["for_member"].to_numpy() + married * expected["for_spouse"].to_numpy())
    _note_matching(expected, actual, surviving > 0)

    pensions_now = (actual["amount"] / actual["count"]).groupby([actual["life"], actual["tranche"]]).sum()
    each_now = pensions_now.reindex(pd.MultiIndex.from_frame(expected[["life", "tranche"]])).to_numpy()
    ratios = _ratio(each_now, (expected["pension_then"] / expected["count"]).to_numpy())
    is_an_increase = (ratios >= _USUAL_RATIOS[0]) & (ratios <= _USUAL_RATIOS[1])
    increases = float(survivors_value[is_an_increase] @ (ratios[is_an_increase] - 1))

    has_retired = expected["has_retired"].to_numpy() > 0
    is_new = ~actual["life"].isin(expected["life"]) & (actual["status"] == "dependant") & actual["is_in_payment"]
    dependants_value = float(actual["value"][is_new].sum())
    in_payment = ratios[is_an_increase & has_retired]
    # A pension that has just passed to a dependant is taken to have had the same increase as most others.
    as_assumed = dependants_value / (float(np.median(in_payment)) if len(in_payment) else 1)
    deaths = float((survivors_value - expected["value"].to_numpy())[has_retired].sum()) + as_assumed
    return increases + dependants_value - as_assumed, deaths


def _note_matching(expected: pd.DataFrame, actual: pd.DataFrame, is_still_there: Flags) -> None:
    def lives_among(rows: pd.DataFrame, where: Flags | pd.Series) -> int:
        return int(rows["life"][where].nunique())

    has_retired = expected["has_retired"] > 0
    matched = lives_among(expected, is_still_there)
    is_new = ~actual["life"].isin(expected["life"])
    is_dependant = actual["status"] == "dependant"
    note(
        f"The roll-forward matched {counted(matched, 'member')} by id. Of those who have left the list, "
        f"{lives_among(expected, ~is_still_there & has_retired):,} had pensions in payment and are taken to have died, "
        f"and {lives_among(expected, ~is_still_there & ~has_retired):,} had not retired and are among the other "
        f"changes. The closing list has {counted(lives_among(actual, is_new & is_dependant), 'new dependant')} and "
        f"{counted(lives_among(actual, is_new & ~is_dependant), 'other entrant')}."
    )
    if matched < _FEWEST_MATCHED * expected["life"].nunique():
        note_serious(
            "Fewer than half of the opening members are in the closing list. If the two lists use different ids, "
            "the steps for deaths and for other changes cannot be relied on.",
            "ids-do-not-match",
        )
