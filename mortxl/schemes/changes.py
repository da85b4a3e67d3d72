"""The change from one valuation to another, one kind of assumption at a time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import note_serious, serious_notes_only
from mortxl.schemes.mortality import Role, SchemeMortality, tables_by_sex
from mortxl.schemes.scheme import Scheme
from mortxl.tables.improvement import improved_like
from mortxl.tables.sexes import EVERYONE
from mortxl.tables.table import Table

_NO_CHANGE = 1e-12


def steps_between(old: Scheme, old_total: float, new: Scheme) -> pd.DataFrame:
    """Analyse the change in liability in cumulative steps, which add up. A step that changes nothing is left out."""
    at_new_date = old_mortality_at_new_date(old, new)
    year = at_new_date.year
    _doubt_one_list_at_two_dates(old, new)
    new_members = replace(
        old, members=new.members, defaults=new.defaults, woolhouse=new.woolhouse, mortality=at_new_date
    )
    new_interest = replace(
        new_members, discount=new.discount, discount_before_retirement=new.discount_before_retirement
    )
    new_increases = replace(new_interest, increases=new.increases)
    steps = {"members, date and terms": new_members, "interest": new_interest, "inflation and increases": new_increases}
    if year is None:
        steps["mortality now"] = new
    else:
        todays_rates = _with_old_improvements(new.mortality, at_new_date, year)
        steps["mortality now"] = replace(new_increases, mortality=todays_rates)
        steps["future improvements"] = new

    rows = {"old basis": (old_total, 0.0)}
    previous = old_total
    for name, step in steps.items():
        value = total_after(name, step)
        if abs(value - previous) > _NO_CHANGE * abs(previous):
            rows[name] = (value, value - previous)
        previous = value
    rows["new basis"] = (previous, previous - old_total)
    return as_steps(rows, old_total)


def as_steps(rows: Mapping[str, tuple[float, float]], old_total: float) -> pd.DataFrame:
    """The value after each step and its change, with that change as a percentage of the old total."""
    frame = pd.DataFrame.from_dict(dict(rows), orient="index", columns=["value", "change"])
    return frame.assign(percent=100 * frame["change"] / (old_total or np.nan)).rename_axis("step")


def total_after(step: str, scheme: Scheme) -> float:
    """The liability on a basis that is partly old and partly new."""
    try:
        return scheme.total()
    except MortxlError as error:
        raise error.reworded(f"The step '{step}' cannot be valued on the rest of the old basis. {error}") from None


def old_mortality_at_new_date(old: Scheme, new: Scheme) -> SchemeMortality:
    """The old tables, entered at the new valuation's date, and extended to its members if they came from a Basis."""
    year = new.mortality.year or (new.members.valuation_date.year if new.members.valuation_date else old.mortality.year)
    at_new_date = replace(old.mortality, year=year, year_gone=new.mortality.year_gone)
    years_later = max((year or 0) - (old.mortality.year or year or 0), 0)
    is_as_it_was = not years_later and old.defaults == new.defaults and old.members.rows.equals(new.members.rows)
    if old.tables_for is None or is_as_it_was:
        return at_new_date
    for_either = replace(
        new.defaults,
        survivor=new.defaults.survivor or old.defaults.survivor,
        age_gap=max(abs(new.defaults.age_gap or 0), abs(old.defaults.age_gap or 0)),
    )
    with serious_notes_only("On the previous basis"):
        tables = old.tables_for(new.members, for_either, years_later)
    return replace(at_new_date, tables={role: tables_by_sex(each) for role, each in tables.items() if each})


def _doubt_one_list_at_two_dates(old: Scheme, new: Scheme) -> None:
    before, now = old.members.valuation_date, new.members.valuation_date
    if before and now and before.day != now.day and have_one_list(old, new):
        advice = remedy("one-list-at-two-dates", "value the earlier date's own list, and use roll_forward")
        note_serious(
            f"The valuation at {before.text} has the same members and pensions as that at {now.text}, so the change "
            f"leaves out the deaths and increases between them. To explain the movement, {advice}.",
            "one-list-at-two-dates",
        )


def have_one_list(old: Scheme, new: Scheme) -> bool:
    """Whether two valuations are of the same members with the same pensions."""
    return old.members.rows[["id", "amount"]].equals(new.members.rows[["id", "amount"]])


def _with_old_improvements(new: SchemeMortality, old: SchemeMortality, year: int) -> SchemeMortality:
    """The new tables in the year of the valuation, falling from then on as the old ones do."""

    def blended(role: Role, sex: str, table: Table) -> Table:
        now = table.select(years=year) if len(table.years) > 1 else table
        old_table = _counterpart(old, role, sex)
        if len(old_table.years) <= 1 or old.direction != "cohort":
            return now
        return improved_like(now, old_table.select(years=(year, old_table.years[-1])))

    return replace(new.changed(blended), year=year, direction="cohort")


def _counterpart(old: SchemeMortality, role: Role, sex: str) -> Table:
    key = old.key_for(role, sex) or old.key_for("retired", sex)
    if key is None and sex == EVERYONE:  # any one split of the change between the two steps will do
        return next(old.each_table())[2]
    if key is None:
        raise MortxlError(f"The previous basis has no table for {sex} lives.")
    return old.table(key)
