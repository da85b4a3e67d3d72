"""The steps from a base table or a fitted model to the rates that are priced on: adjust, improve and converge."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.analysis.priced_range import PricedRange, forecast_for, forecasts_already_noted, notes_on_forecast
from mortxl.base.arguments import MAX_HORIZON
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, note_serious, replay
from mortxl.models.catalogue import parse_model
from mortxl.models.fit import Fit
from mortxl.models.model import Model
from mortxl.models.projection.indices import MIN_YEARS
from mortxl.models.scales.options import long_term_rate_of, read_long_term_rate
from mortxl.tables.adjustments import adjust
from mortxl.tables.ages import ENDS_FROM
from mortxl.tables.convergence import converge
from mortxl.tables.improvement import Improvement, base_year_of, project
from mortxl.tables.long_term import USUAL_TAPER, USUAL_YEARS, rates_in_text
from mortxl.tables.table import Table

Stated = Mapping[str, Any]
"""The options of a basis for one sex, by name. None is one that was not given."""


def built_table(base: Table | Fit, scale: Improvement | Fit | None, stated: Stated, priced: PricedRange) -> Table:
    """Build the adjusted and improved table for the ages and years that are priced."""
    rating = stated["age_rating"] or 0
    multiplier = 1 if stated["multiplier"] is None else stated["multiplier"]
    model = next((each for each in (base, scale) if isinstance(each, Fit)), None)
    converges = stated["long_term_rate"] is not None and not (model and has_own_long_term_rate(model.model))
    improves = scale is not None or converges
    adjusts_first = stated["adjust"] != "after"

    table = _forecast(base, priced.rated(rating)) if isinstance(base, Fit) else base
    in_table = priced.rated(rating)
    if adjusts_first and (rating or stated["multiplier"] is not None):
        table = adjust(table, multiplier, rating)
        in_table = priced
    if improves:
        table = _at_ages_priced(table, in_table)
    if scale is not None:
        table = _improved(table, scale, stated["base_year"], in_table)
    if converges:
        table = _converged(table, stated, model, priced)
    if not adjusts_first and (rating or stated["multiplier"] is not None):
        table = adjust(table, multiplier, rating)
    if rating and improves:  # the two orders give different rates, so the reader is told which this is
        order = "before" if adjusts_first else "after"
        table = described(table, f"{table.description} (the age rating is applied {order} the improvements)")
    return table


def described(table: Table, description: str) -> Table:
    """The same table under another description."""
    return replace(table, recipe=replace(table.recipe, text=description))


def has_own_long_term_rate(model: str | Model) -> bool:
    """Whether a model converges to a long-term rate by itself, as MP and APCI do."""
    return hasattr(parse_model(model).fitted_first, "long_term_rate")


def with_long_term_rate(model: str, stated: Stated) -> str:
    """Give the stated long-term rate to a model that converges by itself, so that it does not converge twice."""
    rate = stated.get("long_term_rate")
    if rate is None or not has_own_long_term_rate(model):
        return model
    rate = read_long_term_rate("long_term_rate", rates_in_text(rate) if isinstance(rate, str) and ":" in rate else rate)
    taper = stated.get("taper")
    if taper is not None and isinstance(rate, tuple):
        ages = np.union1d([age for age, _ in rate], np.arange(taper[0], taper[1] + 1))
        rate = tuple(zip(ages.tolist(), replace(long_term_rate_of(rate), taper=taper).at(ages).tolist(), strict=True))
    elif taper not in (None, USUAL_TAPER):
        rate = ((taper[0], rate), (taper[1], 0.0))
    given = parse_model(model)
    changed = parse_model(given, {"long_term_rate": rate})
    name = given.fitted_first.name
    note(f"{name} converges by its own method, so the long-term rate is given to it: {changed.text}.")
    if stated.get("over") not in (None, USUAL_YEARS) or stated.get("converge_from") is not None:
        note_serious(
            f"{name} has its own start and periods of convergence, so those that were given are not used.",
            "own-convergence",
            "over",
        )
    return changed.text


def _forecast(fitted: Fit, priced: PricedRange) -> Table:
    if len(fitted.data.years) < MIN_YEARS:
        note(f"{fitted.model} is fitted but not forecast, as that needs {MIN_YEARS} years of data.")
        return fitted.extend(priced.last_age_in(fitted.data))
    return forecast_for(fitted, priced)


def _at_ages_priced(table: Table, priced: PricedRange) -> Table:
    """Cut a table to the ages priced, so that no note is about others. The highest ages are kept or cut together."""
    if table.axis.grouped or table.selection is not None or priced.first_age not in table.ages[:-1]:
        return table
    last_age = table.ages[-1]
    if priced.first_age <= priced.oldest < min(last_age, ENDS_FROM):
        last_age = int(priced.oldest)
    return table.select(ages=(priced.first_age, last_age))


def _improved(table: Table, scale: Improvement | Fit, base_year: int | None, priced: PricedRange) -> Table:
    base_year = base_year_of(table, base_year)
    if priced.start is not None and base_year > priced.start:
        raise MortxlError(
            f"{table.description} is for {base_year}, which is after the valuation date. Improvements are not run "
            "backwards, so give an earlier table."
        )
    horizon = min(max(priced.last_year(base_year, table.ages[-1]) - base_year, 1), MAX_HORIZON)
    if not isinstance(scale, Fit):
        return project(table, scale, horizon, base_year)
    with forecasts_already_noted([scale]):
        projected = project(table, scale, horizon, base_year)
    replay(notes_on_forecast(scale, priced))
    return projected


def _converged(table: Table, stated: Stated, model: Fit | None, priced: PricedRange) -> Table:
    """Converge to the long-term rate from the year stated, or else the first forecast year or the valuation year."""
    if len(table.years) <= 1:
        raise MortxlError("A long-term rate needs improvements to converge from. Give a scale, which may be 0%.")
    start = stated["converge_from"]
    if start is not None and start < table.years[0]:
        raise MortxlError(
            f"Convergence cannot start in {start}, because {table.description} starts in {table.years[0]}."
        )
    if start is None and model is not None:
        start = model.data.years[-1] + 1
    if start is None:
        start = stated["year"] or priced.start or table.forecast_from or table.years[0]
    if start >= table.years[-1]:  # no year that is priced would change
        if stated["converge_from"] is not None:
            note(f"Convergence starts in {start}, so the long-term rate changes none of the years that are priced.")
        return table
    years = stated["over"] or USUAL_YEARS
    return converge(table, stated["long_term_rate"], years, taper=stated["taper"], start=max(start, table.years[0]))
