"""The life expectancies by which a basis is disclosed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.pricing.life import Life
from mortxl.schemes.mortality import SchemeMortality, TableKey
from mortxl.tables.lookup import Lookup


def expectancies_on(mortality: SchemeMortality, age: int, years_ahead: int) -> pd.DataFrame:
    """For each sex on its table after retirement: a life who is `age` at the valuation, and one who will be."""
    rows = {}
    for sex in mortality.tables["retired"]:
        now = mortality.lookup(TableKey("retired", sex))
        later = now
        if now.year is not None:
            later = replace(now, first_column=now.first_column + years_ahead)
        rows[sex or "all"] = [_expectancy(now, age), _expectancy(later, age)]
    columns = [f"at {age} now", f"at {age} in {years_ahead} years"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("sex")


def _expectancy(lookup: Lookup, age: int) -> float:
    """Complete; or NaN, with a note, if the table cannot give it."""
    try:
        if lookup.table.years and lookup.first_column >= len(lookup.table.years):
            raise MortxlError(f"The table stops in {lookup.table.years[-1]}. Lengthen its horizon.")
        life = Life(lookup, lookup.starting_age("age", age))
        survival = life.survival(np.inf)
        life.require_rates(survival.at(np.array([[np.inf]])), np.inf)
    except MortxlError as error:
        note(f"A life expectancy is left out. {error}")
        return np.nan
    # Years lived count from 1 January, and the life is certain to have lived from then to the valuation.
    return float(survival.years_lived().sum()) - lookup.year_gone
