"""Notes on assumptions that could move a price by 1%, and on contract terms that look like mistakes."""

import numpy as np

from mortxl.base.arguments import keyword
from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import remedy
from mortxl.base.notes import note, note_serious
from mortxl.tables.lookup import Lookup
from mortxl.tables.table import Table

NEXT_TO_NOBODY = 0.001
"""A chance of reaching a contract so small that the contract was probably not meant."""
DEFERRAL_IS_YEARS = "A deferral is the years to wait, not the age at which to start"
_YOUNGEST_PENSION_AGE = 50
_UNLIKELY_STARTING_AGE = 85
_LONGEST_USUAL_GUARANTEE = 30


def note_year(lookup: Lookup, year: int | None) -> None:
    """Say which year is priced if that is not plain, and say so if the `year` asked for makes no difference.

    The first year of a forecast is the natural one. That of a history or of a projected table seldom is.
    """
    table = lookup.table
    years = table.years
    if year is None:
        is_forecast = bool(years) and table.forecast_from is not None and table.forecast_from <= years[0]
        starts_in_base_year = table.recipe.base_year in years[:1]
        if len(years) > 1 and (starts_in_base_year or not is_forecast):
            note(
                f"Ages are at the start of {years[0]}, the first of the table's years ({years[0]}-{years[-1]}). To "
                f"value in another year, give {keyword('year')}."
            )
    elif len(years) <= 1 and year not in years:
        note(
            f"The table has one set of rates, so the year {year} changes nothing. To allow for improvements, project "
            f"it by a scale, with {remedy('needs-improvements', 'mortxl.project (--scale)')}."
        )


def note_shared_table(table: Table) -> None:
    """Note that the spouse has no table, and so is valued on the first life's."""
    label = f" ({table.sex})" if table.sex else ""
    note(f"The spouse has no table, and so is valued on the first life's table{label}.")


def looks_like_an_age(deferral: float | Floats, age: float | Floats) -> Flags:
    """Whether a deferral would make sense as a pension age, and makes little as a wait."""
    could_be_pension_age = np.greater(deferral, age) & np.greater_equal(deferral, _YOUNGEST_PENSION_AGE)
    starts_very_late = np.greater_equal(age + deferral, _UNLIKELY_STARTING_AGE)
    return np.asarray(could_be_pension_age & starts_very_late)


def query_late_start(age: float, deferral: float, wait: float, chance: float) -> None:
    """Query a contract that can pay nothing for `wait` years, which is lived through with this `chance`."""
    if looks_like_an_age(deferral, age):
        note_serious(
            f"Age {age:g} with a deferral of {deferral:g} starts at age {age + deferral:g}. "
            f"{DEFERRAL_IS_YEARS}: to start at {deferral:g}, give {deferral - age:g}.",
            "unlikely-contract",
            "deferral",
        )
    elif wait and chance < NEXT_TO_NOBODY:
        note_serious(
            f"Hardly anyone lives through the {wait:g} years before this contract can pay, so it is worth almost "
            "nothing. A deferral or a term is a number of years, not an age.",
            "unlikely-contract",
            "deferral",
        )


def query_long_guarantee(years: float) -> None:
    """Query a guarantee that was probably given in months."""
    if years > _LONGEST_USUAL_GUARANTEE:
        advice = f"A guarantee is a number of years, so for {years:g} months give {years / 12:.4g}."
        note_serious(f"The annuity is guaranteed for {years:g} years. {advice}", "long-guarantee", "guarantee")
