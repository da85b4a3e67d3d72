"""The work behind `mortxl value` and `mortxl portfolio`, which the templates' buttons share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mortxl.analysis.basis.basis import Basis
from mortxl.analysis.priced_range import PricedRange, forecasts_already_noted, notes_on_forecast, require_year_ahead
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, for_each_of, replay, serious_notes_only
from mortxl.models.fit import Fit
from mortxl.pricing.interest import Interest
from mortxl.schemes.members import MemberData
from mortxl.schemes.portfolio import tables_for_members, value_portfolio, youngest_life
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.risk import scheme_risk
from mortxl.schemes.valuation import Valuation, scheme_of


class ValuationInputs(NamedTuple):
    """All that a valuation rests on."""

    members: MemberData
    basis: Basis
    interest: Interest
    terms: Mapping[str, Any]
    """Further keywords of `value_portfolio`."""


def review_scheme(
    inputs: ValuationInputs,
    read_previous: Callable[[], ValuationInputs] | None,
    simulation: Mapping[str, Any],
    wants_risk_for: Callable[[str], bool],
    name: str,
    by: Sequence[str],
) -> SchemeReview:
    """Value a scheme, and on any previous basis too. Its risk is measured if that is wanted for each of its sexes."""
    valuation = _valued(inputs)
    previous = None if read_previous is None else _on_previous_basis(read_previous)
    mortality = scheme_of(valuation).mortality
    sexes = sorted({sex for _, sex, _ in mortality.each_table()})
    risk = None
    if all(map(wants_risk_for, sexes)):
        priced = PricedRange(youngest_life(inputs.members, inputs.terms.get("age_gap")), start=mortality.year)
        risk = _risk(valuation, inputs.basis, sexes, priced, simulation)
    return SchemeReview(valuation, name, by, previous, risk)


def value_annuitants(
    inputs: ValuationInputs, sexes: Sequence[str], simulation: Mapping[str, Any] | None
) -> tuple[Valuation, pd.DataFrame | None]:
    """Value a list on the basis's tables for these sexes; and with settings for a simulation, measure its risk."""
    members, basis, interest, terms = inputs
    priced = PricedRange.of_contract([youngest_life(members, None)], terms)
    tables = tables_for_members(basis, priced, set(sexes), set(sexes))
    valuation = value_portfolio(members, interest=interest, **tables, **terms)
    if simulation is None:
        return valuation, None
    with collect_notes():  # the tables have given them
        fits = {sex: basis.fit(sex) for sex in sexes}
    for fitted in fits.values():
        require_year_ahead(fitted, priced)
    with forecasts_already_noted(fits.values()):
        return valuation, scheme_risk(valuation, fits, **simulation)


def _valued(inputs: ValuationInputs) -> Valuation:
    return value_portfolio(inputs.members, inputs.basis, inputs.interest, **inputs.terms)


def _on_previous_basis(read_previous: Callable[[], ValuationInputs]) -> Valuation:
    try:
        with serious_notes_only("On the previous basis"):
            return _valued(read_previous())
    except MortxlError as error:
        raise error.reworded(f"On the previous basis: {error}") from None


def _risk(
    valuation: Valuation, basis: Basis, sexes: Sequence[str], priced: PricedRange, simulation: Mapping[str, Any]
) -> pd.DataFrame:
    def fit_for(sex: str) -> Fit:
        fitted = basis.fit(sex)
        replay(notes_on_forecast(fitted, priced))
        return fitted

    fits = for_each_of({sex: sex.title() for sex in sexes}, fit_for)
    with forecasts_already_noted(fits.values()):
        return scheme_risk(valuation, fits, **simulation)
