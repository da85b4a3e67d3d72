"""The change from one valuation to another, one kind of assumption at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import serious_notes_only
from mortxl.schemes.mortality import Role, SchemeMortality, tables_by_sex
from mortxl.schemes.scheme import Scheme
from mortxl.tables.improvement import improved_like
from mortxl.tables.sexes import EVERYONE
from mortxl.tables.table import Table

_NO_CHANGE = 1e-12


def steps_between(old: Scheme, old_total: float, new: Scheme) -> pd.DataFrame:
    """Each step keeps those before it, so the changes add up. A step that changes nothing is left out."""
    year = new.mortality.year or (new.members.valuation_date.year if new.members.valuation_date else old.mortality.year)
    at_new_date = replace(old.mortality, year=year, year_gone=new.mortality.year_gone)
    years_later = max((year or 0) - (old.mortality.year or year or 0), 0)
    if old.tables_for and (
        years_later or old.defaults != new.defaults or not old.members.rows.equals(new.members.rows)
    ):
        with serious_notes_only("On the previous basis"):
            tables = old.tables_for(new.members, new.defaults, years_later)
        at_new_date = replace(at_new_date, tables={role: tables_by_sex(each) for role, each in tables.items() if each})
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
        try:
            value = step.total()
        except MortxlError as error:
            raise MortxlError(f"The step '{name}' cannot be valued on the rest of the old basis. {error}") from None
        if abs(value - previous) > _NO_CHANGE * abs(previous):
            rows[name] = (value, value - previous)
        previous = value
    rows["new basis"] = (previous, previous - old_total)
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["value", "change"])
    return frame.assign(percent=100 * frame["change"] / (old_total or np.nan)).rename_axis("step")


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
        raise MortxlError(f"The old basis has no table for {sex} lives.")
    return old.table(key)
