"""The command that values a list of annuitants."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.cli import flags as shared
from mortxl.cli.contracts import (
    capital_options,
)
from mortxl.cli.flags import deliver, executor_for, only_with, require_output, sources_of, taken
from mortxl.cli.interest import interest_options, read_interest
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
    import pandas as pd


@click.command()
@click.argument("lives")
@click.argument("source")
@click.option("--male-table", metavar="SOURCE", help="The data for men; SOURCE is then for women.")
@click.option("--risk", is_flag=True, help="Also give the stress and the values at risk, on this basis.")
@interest_options
@mortality_options
@capital_options
@reading_options
@shared.output
def portfolio(lives: str, source: str, male_table: str | None, output: str | None, **options: Any) -> None:
    """Value a file of annuitants.

    Unless --sex names one table for everyone, SOURCE is read once for each sex in LIVES.
    """
    import mortxl as mx
    from mortxl.analysis.reach import Reach, forecasts_already_noted, require_year_ahead
    from mortxl.members.roll import read_roll
    from mortxl.readers.formats.sources import each_file_read_once
    from mortxl.reports.blocks import MONEY, TEXT, Block

    only_with(options, "risk", "paths", "refits", "seed")
    if male_table and options["sex"]:
        raise click.UsageError("Give --sex or --male-table, not both.")
    interest, inputs = read_interest(options)
    rules = taken(options, *RULES)
    changes = Changes.taken_from(options)
    others = Others.taken_from(options)
    wants_risk = options.pop("risk")
    simulation = taken(options, "paths", "refits", "seed")
    roll = read_roll(lives)

    with executor_for(options) as executor:
        origins = _origins_by_sex(roll.rows, source, male_table, options)
        with each_file_read_once():
            data = load_each(origins)
            require_different(data.values(), source, "Add --male-table, or to use it for everyone give --sex.")
            if wants_risk and not all(changes.model_for(each) for each in data.values()):
                raise click.UsageError("--risk needs --model. For risk on a standard table, use mortxl value.")
            populations = populations_of(origins, data, changes, others)
        inputs += [*roll.files, *sources_of_all(populations.values()), *changes.files]
        require_output(output, inputs)

        reach = Reach.of_roll(roll, rules)
        prepared = for_each_table(data, lambda sex: prepare(populations[sex], changes, reach))
        tables = {sex: each.table for sex, each in prepared.items()}
        valuation = mx.value_portfolio(roll, tables, interest, **rules)
        total = [len(roll.rows), roll.rows["amount"].sum(), valuation.total]
        blocks = {"Total": Block.of(["Lives", "Amount a year", "Value"], [total], [TEXT, MONEY])}
        if wants_risk:
            fits = {sex: each.fit for sex, each in prepared.items() if each.fit is not None}
            for fitted in fits.values():
                require_year_ahead(fitted, reach)
            with forecasts_already_noted(fits.values()):
                capital = mx.scheme_risk(valuation, fits, executor=executor, **simulation)
            blocks["Risk"] = Block.from_frame(capital, MONEY)

    if output:
        each_life = Block.from_frame(valuation.lives, "#,##0.00")
        blocks = {"Lives": each_life, **blocks, "Cash flows": Block.from_frame(valuation.cash_flows, MONEY)}
    deliver(blocks, output, [*inputs, *sources_of(tables.values())], shown=2)


def _origins_by_sex(
    annuitants: "pd.DataFrame", source: str, male_table: str | None, reading: dict[str, Any]
) -> dict[str, Origin]:
    """Where to read each sex's table; or, under the name '', one table for everyone."""
    if male_table:
        return {
            "female": Origin(source, reading | {"sex": "female"}),
            "male": Origin(male_table, reading | {"sex": "male"}),
        }
    sexes = {*annuitants["sex"], *annuitants["spouse_sex"]} - {""}
    if reading["sex"] or not sexes:
        return {"": Origin(source, reading)}
    return {sex: Origin(source, reading | {"sex": sex}) for sex in sorted(sexes)}
