"""The data that a model is given: checked for size, weighed as head counts, and kept whole if deaths are few."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mortxl.base.arguments import MAX_FIT_YEARS
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import Note, collect_notes, note, replay, serious, with_name
from mortxl.models.auto.ensemble import Auto
from mortxl.models.checks import years_left_out
from mortxl.models.estimation.observations import ENOUGH_CELLS, Observations, closed_ages, prepare, weights_of_years
from mortxl.models.model import Estimate, Model
from mortxl.models.reference import cut_to_data, doubt_sex
from mortxl.tables.checks import describe_dispersion, dispersion, doubts_about_last_years
from mortxl.tables.table import Table, require_table, title_of

_FEW_DEATHS_IN_ALL = 1_000
_FEW_DEATHS_A_YEAR = 20
_NEGLIGIBLE_SHARE = 0.02


class Estimated(NamedTuple):
    """A model's estimate, the table of closed ages that it is of, and the notes made on the way."""

    table: Table
    estimate: Estimate
    notes: list[Note]


def estimate_from(table: Table, model: Model, reference: Sequence[Table] = ()) -> Estimated:
    """The model fitted to a table."""
    with collect_notes() as notes:
        table = closed_ages(require_table("The data to fit", table))
        data = _observations_for(table, model)
        data = replace(data, reference=_reference_observations(table, model, reference))
        try:
            estimate = model.estimate(data)
        except np.linalg.LinAlgError as error:
            raise MortxlError(
                f"{model.text} cannot be fitted: these data do not determine its parameters. "
                "Leave out ages or years with few deaths, or try a simpler model."
            ) from error
    return Estimated(table, estimate, notes)


def _reference_observations(table: Table, model: Model, reference: Sequence[Table]) -> tuple[Observations, ...]:
    first = model.fitted_first
    if reference and first.borrows == "never":
        raise MortxlError(f"{first.name} cannot use a reference. Auto, Blend and LiLee can.")
    if not reference and first.borrows == "always":
        advice = remedy("needs-group", "Give the group as its reference, or fit several populations together.")
        raise MortxlError(f"{first.name} fits a population within a group. {advice}", "needs-group", "reference")
    doubt_sex(reference, table)
    found = []
    for given in reference:
        each = cut_to_data(given, table)
        with collect_notes() as notes:
            try:
                found.append(_observations_for(each, model))
            except MortxlError as error:
                raise MortxlError(f"The reference {title_of(each)}: {error}") from error
            replay(doubts_about_last_years(each, years_left_out(found[-1])))
        replay(with_name(f"The reference {title_of(each)}", text) for text in serious(notes))
    return tuple(found)


def _observations_for(table: Table, model: Model) -> Observations:
    """The observations in a table of closed ages, or a refusal if they are too few or too many for the model."""
    first = model.fitted_first
    if len(table.years) > MAX_FIT_YEARS:
        raise MortxlError(
            f"A model can be fitted to at most {MAX_FIT_YEARS} years, and these data have {len(table.years):,}. "
            f"Choose fewer, such as {table.years[-50]}-{table.years[-1]}."
        )
    _require_enough(model, *table.arrays.m.shape)
    counted = weights_of_years(table.years, first.weights) > 0
    table = as_head_counts(table, np.where(counted, table.arrays.m, np.nan))

    deaths = table.arrays.deaths
    if isinstance(first, Auto) and deaths is not None and _are_few(np.nan_to_num(deaths[:, counted])):
        deaths_a_year = float(np.nansum(deaths[:, counted]) / np.count_nonzero(counted))
        data = _with_empty_cells_kept(table, first, deaths_a_year)
    else:
        data = prepare(table, first.weights, first.by_age and not first.takes_zeros)
    _require_enough(model, len(data.x), int(data.active.sum()))
    return data


def as_head_counts(table: Table, m: Floats) -> Table:
    """The same rates, on exposures in which a count of deaths would vary as much as the rates `m` do."""
    _, _, deaths, exposures = table.arrays
    per_death = dispersion(table.axis, m, exposures)
    if deaths is None or exposures is None or per_death == 1:
        return table
    note(describe_dispersion(per_death))
    return replace(table, arrays=table.arrays._replace(deaths=deaths / per_death, exposures=exposures / per_death))


def _require_enough(model: Model, ages: int, years: int) -> None:
    first = model.fitted_first
    if ages < first.min_ages or years < first.min_years:
        least_years = "1 year" if first.min_years == 1 else f"{first.min_years} years"
        raise MortxlError(
            f"Too little data for {model.text}: it needs at least {first.min_ages} ages and "
            f"{least_years} with data, and has {ages} and {years}."
        )


def _are_few(deaths: Floats) -> bool:
    """Whether deaths are few in all, or so thin that many lie above the last age that has them regularly."""
    if np.count_nonzero(deaths) < ENOUGH_CELLS:
        return False  # too few for any fit, which `prepare` will say
    regular = np.flatnonzero(np.count_nonzero(deaths, axis=1) >= ENOUGH_CELLS)
    if len(regular) == 0 or deaths.sum() < _FEW_DEATHS_IN_ALL:
        return True
    return bool(deaths[regular[-1] + 1 :].sum() > _NEGLIGIBLE_SHARE * deaths.sum())


def _with_empty_cells_kept(table: Table, model: Auto, deaths_a_year: float) -> Observations:
    """Leaving out the ages and years that happened to have no deaths would overstate a small scheme's rates.

    Auto need not, since it borrows from their neighbours.
    """
    if deaths_a_year >= _FEW_DEATHS_A_YEAR:
        return prepare(table, model.weights, by_age=False)
    # `prepare` takes a year with hardly a death for a gap in the records. Here it is chance, so it is shown no zeros.
    m = table.arrays.m
    without_zeros = replace(table, arrays=table.arrays._replace(m=np.where(m == 0, 1.0, m)))
    data = prepare(without_zeros, model.weights, by_age=False)
    return replace(data, m=np.where(np.isnan(data.m), np.nan, m))
