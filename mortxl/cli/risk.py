"""The command that measures one contract's longevity risk."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.cli import flags as shared
from mortxl.cli.basis import note_basis
from mortxl.cli.contracts import (
    NAME_THE_SPOUSES,
    TERMS,
    capital_options,
    contract_options,
    interest_options,
    origins_of_lives,
    read_interest,
)
from mortxl.cli.flags import deliver, executor_for, flags_for, require_output, taken
from mortxl.cli.populations import PopulationOptions, population_options, sources_of_all
from mortxl.cli.reading import reading_options

if TYPE_CHECKING:
    from mortxl.models.fit import Fit
    from mortxl.models.population import Population
    from mortxl.reports.blocks import Block

_DEFERRALS = (0, 5, 10, 20)
_LIMIT_AGE = 100


@click.command()
@click.argument("source")
@click.option("--age", type=float, required=True, help="The life's age.")
@shared.model
@population_options
@click.option("--against", metavar="MODEL", help="Also give the model risk against this model.")
@interest_options
@contract_options
@flags_for(CONTRACT_OPTIONS, ["year"])
@shared.risks
@capital_options
@reading_options
@shared.output
def risk(source: str, age: float, against: str | None, output: str | None, **options: Any) -> None:
    """Measure a contract's longevity risk.

    Gives the capital, bounds on the price and on life expectancy, and the cost of ignoring improvement.
    """
    import numpy as np

    import mortxl as mx
    from mortxl.analysis.bounds import HU_RATES, bounds_from_prices, expectancy_bounds
    from mortxl.analysis.priced_range import (
        PricedRange,
        forecast_for,
        forecasts_already_noted,
        horizon_from,
        require_year_ahead,
    )
    from mortxl.analysis.risk import TrendRisk, capital_for
    from mortxl.base.notes import for_each_of
    from mortxl.cli.sources import WHOSE, load_each, require_different
    from mortxl.pricing.prices import value_of
    from mortxl.pricing.terms import spouse_age_of
    from mortxl.readers.formats.sources import each_file_read_once
    from mortxl.reports.blocks import PERCENT, PRICE, Block
    from mortxl.tables.sexes import sex_or_everyone

    interest_was_given = options["interest"] or options["curve"]
    interest, inputs = read_interest(options)
    model = shared.model_in(options)
    others = PopulationOptions.taken_from(options)
    terms = taken(options, *TERMS, "year")
    simulation = taken(options, "paths", "refits", "seed", "risks")

    def price(tables: Any) -> Any:
        return np.atleast_1d(value_of(tables["table"], age, interest, spouse=tables.get("spouse"), **terms))

    def fit_of(role: str) -> "Fit":
        fitted = populations[role].fit(model)
        for_life = {name: value for name, value in terms.items() if name != "term"}  # as life expectancy is
        spouse_ages = [terms["spouse_age"]] if "spouse_age" in terms else []
        ages = {"table": [age], "spouse": spouse_ages or [age]}[role] if "spouse" in data else [age, *spouse_ages]
        priced = PricedRange.of_contract(ages, for_life)
        require_year_ahead(fitted, priced)
        note_basis(forecast_for(fitted, priced), priced.start)
        return fitted

    with executor_for(options) as executor:
        origins = origins_of_lives(source, options.pop("spouse_table"), options, terms)
        with each_file_read_once():
            data = load_each(origins)
            require_different(data.values(), source, NAME_THE_SPOUSES)
            populations = others.populations(origins, data)
        inputs += sources_of_all(populations.values())
        require_output(output, inputs)

        if "age_gap" in terms:
            terms["spouse_age"] = spouse_age_of(age, sex_or_everyone(data["table"].sex), terms)  # type: ignore[arg-type]
            del terms["age_gap"]
        fits = for_each_of({life: WHOSE[life] for life in data}, fit_of)
        horizon = max(horizon_from(each, terms.get("year"), age, terms.get("spouse_age")) for each in fits.values())
        trend = TrendRisk(fits, price, horizon, executor=executor, **simulation)
        with forecasts_already_noted(fits.values()):
            capital = capital_for(trend)
            shortfalls = _shortfalls(fits["table"], populations["table"], age, interest, against)

    paths = trend.run_off_paths
    if interest_was_given:
        bounds = bounds_from_prices(interest, trend.run_off_prices, capital["value"]["best estimate"])
    else:
        bounds = mx.price_bounds(paths["table"], age, HU_RATES, spouse=paths.get("spouse"), **terms)
    expectancies = expectancy_bounds(paths["table"], [age], terms.get("year"))
    blocks = {
        "Capital": Block.from_frame(capital, PRICE),
        "Bounds": Block.from_frame(bounds, PRICE),
        "Life expectancy": Block.from_frame(expectancies, PERCENT),
        **shortfalls,
    }
    deliver(blocks, output, inputs, shown=len(blocks))


def _shortfalls(
    fitted: "Fit", population: "Population", age: float, interest: Any, against: str | None
) -> dict[str, "Block"]:
    """How far a price on the last year's rates falls short, at every fifth age; and that against another model's."""
    import mortxl as mx
    from mortxl.analysis.priced_range import PricedRange, forecasts_already_noted, notes_on_forecast
    from mortxl.base.notes import replay
    from mortxl.reports import views

    ages = list(range(min(int(age), 95), 99, 5))
    shortfalls = mx.underestimation(fitted, ages, interest, _DEFERRALS, _LIMIT_AGE)
    blocks = {"Underestimation (%)": views.by_deferral(shortfalls)}
    if against:
        other = population.to_compare(against).fit(against)
        with forecasts_already_noted([other]):
            gaps = shortfalls - mx.underestimation(other, ages, interest, _DEFERRALS, _LIMIT_AGE)
        replay(notes_on_forecast(other, PricedRange.of_contract(ages, {"limit_age": _LIMIT_AGE})))
        blocks["Model risk (points)"] = views.by_deferral(gaps)
    return blocks
