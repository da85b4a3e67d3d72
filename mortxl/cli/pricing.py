"""Commands that price one contract, give the life table behind it, or measure its risk."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.cli import flags as shared
from mortxl.cli.basis import BY_SEX, files_named, note_basis
from mortxl.cli.contracts import (
    LOADINGS,
    LOOKUP,
    NAME_THE_SPOUSES,
    TERMS,
    capital_options,
    contract_options,
    interest_options,
    mortality_options,
    origins_of_lives,
    rate_card_options,
    read_growth,
    read_interest,
)
from mortxl.cli.flags import deliver, executor_for, flag_of, flags_for, require_output, sources_of, taken
from mortxl.cli.populations import PopulationOptions, population_options, sources_of_all
from mortxl.cli.reading import Origin, reading_options
from mortxl.cli.sections import CommandWithSections

if TYPE_CHECKING:
    from mortxl.models.fit import Fit
    from mortxl.models.population import Population
    from mortxl.reports.blocks import Block
    from mortxl.tables.table import Table

_ON_TWO_LIVES = ("spouse_table", "spouse_multiplier", "spouse_age_rating")
_DEFERRALS = (0, 5, 10, 20)
_LIMIT_AGE = 100


@click.command(epilog=BY_SEX, cls=CommandWithSections)
@click.argument("source")
@click.option("--age", "at", metavar="70,80|55-85", required=True, callback=shared.ages, help="The ages priced.")
@click.option("--premium-term", type=float, help="Also give the level net premium, payable for this number of years.")
@click.option("--premium-frequency", type=int, help="Premiums a year. [default: 1]")
@click.option("--cash-flows", is_flag=True, help="Give the payments behind the price, instead of the price.")
@interest_options
@contract_options
@flags_for(CONTRACT_OPTIONS, LOOKUP)
@rate_card_options
@mortality_options("spouse_table")
@reading_options
@shared.output
def price(source: str, at: list[float], cash_flows: bool, output: str | None, **options: Any) -> None:
    """Price an annuity or an insurance, or a rate card of annuities.

    With --products or --product, it gives each product's factors and incomes, and -o FILE.xlsx writes their report.
    SOURCE is then read for each sex that is needed, and the contract's flags are the defaults for every product.
    """
    if options["products"] or options["product"]:
        from mortxl.cli.rate_card import price_rate_card

        if taken(options, "premium_term", "premium_frequency") or cash_flows:
            raise click.UsageError(
                "A rate card has no --cash-flows, --premium-term or --premium-frequency. Leave them out."
            )
        price_rate_card(source, at, output, options)
        return
    del options["products"], options["product"]
    for name in taken(options, "male_table", *LOADINGS):
        raise click.UsageError(f"{flag_of(name)} goes with --products or --product.")
    _price_contract(source, at, cash_flows, output, options)


def _price_contract(
    source: str, at: list[float], cash_flows: bool, output: str | None, options: dict[str, Any]
) -> None:
    from mortxl.cli.sources import WHOSE, SourceArgument, load_each, require_different
    from mortxl.pricing.checks import note_shared_table
    from mortxl.tables.sexes import sex_or_everyone

    spouse_source = options.pop("spouse_table")
    inputs = files_named(options)
    interest, _ = read_interest(options)
    terms = taken(options, *TERMS, *LOOKUP)
    terms.setdefault("kind", "annuity")
    inputs += read_growth(terms, "escalation") + read_growth(terms, "inflation")
    premiums = taken(options, "premium_term", "premium_frequency")
    if cash_flows and (premiums or len(at) > 1):
        raise click.UsageError("--cash-flows takes one age, and no premiums.")
    files = SourceArgument(options)
    origins = origins_of_lives(source, spouse_source, options, terms)
    data = load_each(origins)
    require_different(data.values(), source, NAME_THE_SPOUSES)
    bases = files.bases(origins, data)
    inputs += files.read
    require_output(output, inputs)

    basis = files.basis_on(table=bases["table"], spouse_table=bases.get("spouse")).for_ages(at)
    terms["sex"] = sex_or_everyone(data["table"].sex) or None
    if terms.keys() & {"spouse_age", "age_gap"}:
        terms["spouse_sex"] = sex_or_everyone(data.get("spouse", data["table"]).sex) or None
        if "spouse" not in data:
            note_shared_table(data["table"])
    elif "spouse" in data:
        raise click.UsageError("A second life needs --spouse-age or --age-gap, and --survivor.")
    table, filled_in = basis.for_contract(at[0], terms)  # type: ignore[arg-type]
    tables: dict[str, Any] = {"table": table, "spouse": filled_in.get("spouse")}
    spouses_sexes = [] if tables["spouse"] is None else [terms["spouse_sex"] or ""]
    files.note_flags_not_used([terms["sex"] or ""], spouses_sexes)
    spouse_differs = "spouse" in data or any(map(basis.spouses_differ, spouses_sexes))
    shown = tables if spouse_differs else {"table": table}
    for life, each in shown.items():
        whose = WHOSE[life] if len(shown) > 1 else ""
        note_basis(each, terms.get("year"), files.is_carried_forward(data.get(life, data["table"])), whose)

    arguments = {**terms, "table": basis, "interest": interest}
    if cash_flows:
        blocks = {"Cash flows": _cash_flows(at[0], arguments)}
    else:
        blocks = {"Prices": _prices(at, arguments, premiums, _year_priced(table, terms.get("year")))}
    deliver(blocks, output, [*inputs, *sources_of(shown.values())])


@click.command("life-table", epilog=BY_SEX, cls=CommandWithSections)
@click.argument("source")
@click.option("--age", type=int, help="The first age. [default: the table's first]")
@flags_for(CONTRACT_OPTIONS, LOOKUP)
@mortality_options(*_ON_TWO_LIVES)
@reading_options
@shared.output
def life_table(source: str, output: str | None, **options: Any) -> None:
    """Give a cohort or period life table: l, d, q and e by age."""
    import mortxl as mx
    from mortxl.cli.sources import SourceArgument
    from mortxl.reports.blocks import Block
    from mortxl.tables.sexes import sex_or_everyone

    inputs = files_named(options)
    rules = taken(options, *LOOKUP)
    age = options.pop("age")
    files = SourceArgument(options)
    origin = Origin(source, options)
    data = origin.load()
    basis = files.basis_on(table=files.bases({"": origin}, {"": data})[""])
    require_output(output, [*inputs, *files.read])
    sex = sex_or_everyone(data.sex)
    ratings = files.stated["age_rating"]
    first_age = max(data.ages[0] - (ratings.get(sex, ratings.get("")) or 0), 0) if age is None else age
    table, _ = basis.for_contract(first_age, {**rules, "sex": sex or None})  # type: ignore[typeddict-item]
    files.note_flags_not_used([sex])
    note_basis(table, rules.get("year"), files.is_carried_forward(data))
    deliver({"Life table": Block.from_frame(mx.life_table(table, age, **rules))}, output, table.sources)


def _cash_flows(age: float, arguments: dict[str, Any]) -> "Block":
    import mortxl as mx
    from mortxl.reports.blocks import RATE, Block

    return Block.from_frame(mx.cash_flows(age=age, **arguments), RATE)


def _prices(ages: list[float], arguments: dict[str, Any], premiums: dict[str, Any], year: int | None) -> "Block":
    """A row for each age, with the net premium if there are terms for `premiums`."""
    import mortxl as mx
    from mortxl.pricing.prices import value_of
    from mortxl.reports.blocks import PRICE, TEXT, Block

    headings = ["Age", "Year", "Price", "Duration (years)"]
    if premiums:
        headings.append("Net premium a year")
    rows = []
    for age in ages:
        value = value_of(age=age, **arguments)
        duration = mx.duration(age=age, **arguments) if value else None
        row = [age, year, value, duration]
        if premiums:
            row.append(mx.net_premium(age=age, **arguments, **premiums))
        rows.append(row)
    return Block.of(headings, rows, [TEXT, TEXT, PRICE])


def _year_priced(table: "Table", asked_for: int | None) -> int | None:
    """Return the year priced; or None if the table has no years, or lacks the year asked for."""
    if asked_for is None:
        return table.years[0] if table.years else None
    return asked_for if asked_for in table.years else None


@click.command(cls=CommandWithSections)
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
