"""What the liability would be if one assumption were different."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.notes import note
from mortxl.schemes.mortality import Role
from mortxl.schemes.scheme import Scheme
from mortxl.tables.adjustments import adjust, rated_on_same_ages
from mortxl.tables.long_term import USUAL_TAPER, USUAL_YEARS, LongTermRate, StraightLine
from mortxl.tables.long_term_shift import with_long_term_shift
from mortxl.tables.recipe import percent
from mortxl.tables.table import Table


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
