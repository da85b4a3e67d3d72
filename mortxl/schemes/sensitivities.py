"""What the liability would be if one assumption were different, and the steps from one valuation to another."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.schemes.mortality import Role, SchemeMortality
from mortxl.schemes.scheme import Scheme
from mortxl.tables.adjustments import adjust, rated_on_same_ages
from mortxl.tables.improvement import improved_like
from mortxl.tables.long_term import USUAL_TAPER, USUAL_YEARS, LongTermRate, StraightLine, with_long_term_shift
from mortxl.tables.recipe import percent
from mortxl.tables.sexes import EVERYONE
from mortxl.tables.table import Table

_NO_CHANGE = 1e-12


def sensitivities_of(
    scheme: Scheme, total: float, interest: float, inflation: float, multiplier: float, long_term_rate: float
) -> pd.DataFrame:
    """Each assumption moved down and up by its step."""
    variants: dict[str, Scheme] = {}
    for shift in (-interest, interest):
        variants[f"interest {_signed(shift)}"] = replace(scheme, discount=scheme.discount.shifted(shift))
    has_increases = bool(scheme.benefits[["escalation", "revaluation"]].any(axis=None))
    if has_increases and not scheme.follows_inflation:
        note("No pension follows inflation, so its sensitivity moves each fixed rate of increase that is not 0.")
    for shift in (-inflation, inflation):
        variants[f"inflation {_signed(shift)}"] = scheme.with_inflation_shift(shift)
    for shift in (-multiplier, multiplier):
        variants[f"mortality {_signed(shift)}"] = _on_tables(scheme, adjust, 1 + shift)
    if scheme.mortality.year is not None and scheme.mortality.direction == "cohort":
        for shift in (-long_term_rate, long_term_rate):
            variants[f"long-term rate {_signed(shift)}"] = _with_long_term_shift(scheme, shift)
    variants["a year younger"] = _on_tables(scheme, rated_on_same_ages, -1)
    variants["a year older"] = _on_tables(scheme, rated_on_same_ages, 1)

    values = pd.Series({"as valued": total} | {name: variant.total() for name, variant in variants.items()})
    change = values - total
    frame = pd.DataFrame({"value": values, "change": change, "percent": 100 * change / (total or np.nan)})
    return frame.rename_axis("assumption")


def _signed(shift: float) -> str:
    return f"{'-' if shift < 0 else '+'}{percent(abs(shift))}"


def _on_tables(scheme: Scheme, change: Callable[[Table, float], Table], by: float) -> Scheme:
    return replace(scheme, mortality=scheme.mortality.changed(lambda _role, _sex, table: change(table, by)))


def _with_long_term_shift(scheme: Scheme, shift: float) -> Scheme:
    """Through each table's own convergence; or if it has none, through the usual one from the valuation."""
    assert scheme.mortality.year is not None
    usual = StraightLine(USUAL_YEARS).convergence(scheme.mortality.year, LongTermRate.flat(0, USUAL_TAPER))

    def shifted(_role: Role, _sex: str, table: Table) -> Table:
        if len(table.years) <= 1:
            return table
        if table.recipe.convergence is None:
            note(
                f"The basis has no long-term rate of its own, so its sensitivity adds to the improvements: phased in "
                f"over {USUAL_YEARS} years, and tapered over ages {USUAL_TAPER[0]}-{USUAL_TAPER[1]}."
            )
        elif table.recipe.convergence.caveat:
            note(table.recipe.convergence.caveat)
        return with_long_term_shift(table, shift, table.recipe.convergence or usual)

    return replace(scheme, mortality=scheme.mortality.changed(shifted))


def steps_between(old: Scheme, old_total: float, new: Scheme) -> pd.DataFrame:
    """Each step keeps those before it, so the changes add up. A step that changes nothing is left out."""
    year = new.mortality.year or (new.members.valuation_date.year if new.members.valuation_date else old.mortality.year)
    at_new_date = replace(old.mortality, year=year, year_gone=new.mortality.year_gone)
    new_members = replace(
        old, members=new.members, defaults=new.defaults, woolhouse=new.woolhouse, mortality=at_new_date
    )
    new_interest = replace(new_members, discount=new.discount)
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
