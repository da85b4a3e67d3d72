"""An estimate's rates as Tables: in the cells fitted, at higher ages, and in later years."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortxl.base.arguments import MAX_AGE, whole
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note, replay
from mortxl.models.model import LOGISTIC_TAIL, Estimate
from mortxl.models.projection.checks import doubt_forecast
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import how_to_extend_ages
from mortxl.tables.ages import AgeAxis
from mortxl.tables.recipe import CentralRates, Recipe
from mortxl.tables.table import Table, rates_like, title_of


def fitted_table(model: str, estimate: Estimate, data: Table, reference: Sequence[Table]) -> Table:
    """The fitted rates at the ages and years of `data`."""
    q = _finite_rates(model, estimate, None, data.axis)
    fitted_to = f"{title_of(data)}, ages {data.axis.extent}"
    if data.years:
        fitted_to += f", {data.years[0]}-{data.years[-1]}"
    if reference:
        fitted_to += f", with reference to {'; '.join(title_of(each) for each in reference)}"
    return replace(rates_like(data, q), recipe=Recipe(f"{model} on {fitted_to}"))


def continued_table(model: str, estimate: Estimate, fitted: Table, future: Future | None, max_age: int | None) -> Table:
    """`fitted` up to `max_age`: in its own years if `future` is None, else in those after them."""
    years = fitted.years
    if future is not None:
        if not years:
            raise MortxlError(f"A static table has no years to forecast from. {how_to_extend_ages()}")
        first = years[-1] + 1
        years = tuple(range(first, first + future.horizon))
    with collect_notes() as notes:
        wanted = _ages_up_to(estimate, fitted.axis, max_age)
        evaluated = ages_to_evaluate(wanted, fitted.axis)
        q = _finite_rates(model, estimate, future, evaluated)
        if future is not None:
            doubt_forecast(model, estimate.data, rates_like(fitted, q, evaluated, years))
    replay(notes)
    table = rates_like(fitted, q[: len(wanted)], wanted, years)
    if future is not None and estimate.assumptions:
        table = replace(table, recipe=_forecast_recipe(table, estimate))
    return replace(table, notes=(*fitted.notes, *notes))


def _forecast_recipe(forecast: Table, estimate: Estimate) -> Recipe:
    convergence = estimate.convergence
    if convergence is not None and convergence.of_log_m:
        rates = CentralRates(forecast.arrays.m, forecast.ages, forecast.years[0], forecast.conversion)
        convergence = replace(convergence, forecast=rates)
    return Recipe(f"{forecast.description}, {estimate.assumptions}", convergence=convergence)


def ages_to_evaluate(wanted: AgeAxis, fitted: AgeAxis) -> AgeAxis:
    """Return the longer age axis, since an estimate gives rates at all ages fitted even if fewer are wanted."""
    return max(wanted, fitted, key=len)


def _ages_up_to(estimate: Estimate, fitted: AgeAxis, max_age: int | None) -> AgeAxis:
    if max_age is None:
        return fitted
    last = whole("max_age", max_age, fitted.starts[0], MAX_AGE)
    if last > fitted.ends[-1] and estimate.tail is LOGISTIC_TAIL:
        # It names no model, so that a comparison of several gives it once.
        note(f"A model that has no formula in age is extended above age {fitted.ends[-1]} by a logistic tail.")
    axis = fitted.extended(last)
    rows = int(np.searchsorted(axis.starts, last, side="right"))
    return axis.cut(slice(rows))


def _finite_rates(model: str, estimate: Estimate, future: Future | None, axis: AgeAxis) -> Floats:
    q = estimate.grid(future, axis.centres)
    if not np.isfinite(q).all():
        raise MortxlError(f"{model} gives no finite rates on these data. Try a simpler model.")
    return q
