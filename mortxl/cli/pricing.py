"""Commands that price one contract, or give the life table behind it."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.cli import flags as shared
from mortxl.cli.contracts import (
    NAME_THE_SPOUSES,
    TERMS,
    contract_options,
    lookup_options,
    origins_of_lives,
    reach_of_life,
)
from mortxl.cli.flags import deliver, require_output, sources_of, taken
from mortxl.cli.interest import interest_options, read_growth, read_interest
from mortxl.cli.mortality import (
    RULES,
    Changes,
    for_each_table,
    load_each,
    mortality_options,
    populations_of,
    prepare,
    require_different,
)
from mortxl.cli.populations import Others, sources_of_all
from mortxl.cli.reading import Origin, reading_options

if TYPE_CHECKING:
    from mortxl.reports.blocks import Block
    from mortxl.tables.table import Table


@click.command()
@click.argument("source")
@click.option("--age", "at", metavar="70,80,90", required=True, callback=shared.numbers, help="The ages priced.")
@click.option("--premium-term", type=float, help="Also give the level net premium, payable for these years.")
@click.option("--premium-frequency", type=int, help="Premiums a year. [default: 1]")
@click.option("--cash-flows", is_flag=True, help="Give the payments behind the price instead.")
@interest_options
@contract_options
@lookup_options
@mortality_options
@reading_options
@shared.output
def price(source: str, at: list[float], cash_flows: bool, output: str | None, **options: Any) -> None:
    """Price an annuity or an insurance."""
    interest, inputs = read_interest(options)
    terms = taken(options, *TERMS, *RULES, "fractional", "select_age")
    inputs += read_growth(terms, "escalation")
    premiums = taken(options, "premium_term", "premium_frequency")
    changes = Changes.taken_from(options)
    others = Others.taken_from(options)
    if cash_flows and (premiums or len(at) > 1):
        raise click.UsageError("--cash-flows takes one age, and no premiums.")
    origins = origins_of_lives(source, options)
    data = load_each(origins)
    require_different(data.values(), source, NAME_THE_SPOUSES)
    populations = populations_of(origins, data, changes, others)
    inputs += [*sources_of_all(populations.values()), *changes.files]
    require_output(output, inputs)

    def table_of(role: str) -> "Table":
        return prepare(populations[role], changes, reach_of_life(role, at, terms | premiums, data)).table

    tables = for_each_table(data, table_of)
    arguments = {**terms, **tables, "interest": interest}
    if cash_flows:
        blocks = {"Cash flows": _cash_flows(at[0], arguments)}
    else:
        blocks = {"Prices": _prices(at, arguments, premiums)}
    deliver(blocks, output, [*inputs, *sources_of(tables.values())])


@click.command("life-table")
@click.argument("source")
@click.option("--age", type=int, help="The first age. [default: the table's]")
@lookup_options
@mortality_options
@reading_options
@shared.output
def life_table(source: str, output: str | None, **options: Any) -> None:
    """Give l, d, q and e by age, for a cohort or a period."""
    import mortxl as mx
    from mortxl.analysis.reach import Reach
    from mortxl.reports.blocks import Block

    rules = taken(options, "age", *RULES, "fractional", "select_age")
    changes = Changes.taken_from(options)
    others = Others.taken_from(options)
    origin = Origin(source, options)
    data = origin.load()
    population = populations_of({"": origin}, {"": data}, changes, others)[""]
    require_output(output, [*population.sources, *changes.files])
    first_age = rules.get("age", max(data.ages[0] - (changes.age_rating or 0), 0))
    table = prepare(population, changes, Reach.of_contract([first_age], rules)).table
    deliver({"Life table": Block.from_frame(mx.life_table(table, **rules))}, output, table.sources)


def _cash_flows(age: float, arguments: dict[str, Any]) -> "Block":
    import mortxl as mx
    from mortxl.reports.blocks import RATE, Block

    return Block.from_frame(mx.cash_flows(age=age, **arguments), RATE)


def _prices(ages: list[float], arguments: dict[str, Any], premiums: dict[str, Any]) -> "Block":
    """A row for each age, with the net premium if there are terms for `premiums`."""
    import mortxl as mx
    from mortxl.pricing.prices import value_of
    from mortxl.reports.blocks import PRICE, TEXT, Block

    year = _year_priced(arguments["table"], arguments.get("year"))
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
    """None if the rates are for no year, or for another than the one asked for."""
    if asked_for is None:
        return table.years[0] if table.years else None
    return asked_for if asked_for in table.years else None
