"""The command that values a list of annuitants."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.cli import flags as shared
from mortxl.cli.basis import BY_SEX, files_named, note_basis
from mortxl.cli.contracts import (
    RULES,
    capital_options,
    mortality_options,
)
from mortxl.cli.flags import deliver, executor_for, only_with, require_output, taken
from mortxl.cli.interest import interest_options, read_interest
from mortxl.cli.reading import Origin, reading_options

if TYPE_CHECKING:
    from mortxl.schemes.members import Roll


@click.command(epilog=BY_SEX)
@click.argument("lives")
@click.argument("source")
@click.option("--male-table", metavar="SOURCE", help="The data for men; SOURCE is then for women.")
@click.option("--risk", is_flag=True, help="Also give the stress and the values at risk, on this basis.")
@interest_options
@mortality_options()
@capital_options
@reading_options
@shared.output
def portfolio(lives: str, source: str, male_table: str | None, output: str | None, **options: Any) -> None:
    """Value a file of annuitants.

    Unless --sex names one table for everyone, SOURCE is read once for each sex in LIVES.
    """
    from mortxl.cli.sources import SourceArgument, load_each, require_different
    from mortxl.readers.formats.sources import each_file_read_once
    from mortxl.reports.blocks import MONEY, TEXT, Block
    from mortxl.schemes.jobs import ValuationInputs, value_annuitants
    from mortxl.schemes.members import read_roll
    from mortxl.schemes.valuation import scheme_of

    only_with(options, "risk", "paths", "refits", "seed")
    if male_table and options["sex"]:
        raise click.UsageError("Give --sex or --male-table, not both.")
    inputs = files_named(options)
    interest, _ = read_interest(options)
    rules = taken(options, *RULES)
    files = SourceArgument(options)
    wants_risk = options.pop("risk")
    simulation = taken(options, "paths", "refits", "seed")
    roll = read_roll(lives)

    with executor_for(options) as executor:
        origins = _origins_by_sex(roll, source, male_table, options)
        with each_file_read_once():
            data = load_each(origins)
            require_different(data.values(), source, "Add --male-table, or to use it for everyone give --sex.")
            if wants_risk and not all(map(files.is_fitted, data.values())):
                raise click.UsageError("--risk needs --model. For risk on a standard table, use mortxl value.")
            basis = files.basis_on(table=files.bases(origins, data))
        require_output(output, [*inputs, *roll.files, *files.read])
        valuation, capital = value_annuitants(
            ValuationInputs(roll, basis, interest, rules),
            list(data),
            simulation | {"executor": executor} if wants_risk else None,
        )

    scheme = scheme_of(valuation)
    for role, sex, table in scheme.mortality.each_table():
        whose = ", ".join(filter(None, [sex.title() if len(data) > 1 else "", "" if role == "retired" else role]))
        note_basis(table, rules.get("year"), files.is_carried_forward(data[sex]), whose)
    total = [len(roll.rows), roll.rows["amount"].sum(), valuation.total]
    blocks = {"Total": Block.of(["Lives", "Amount a year", "Value"], [total], [TEXT, MONEY])}
    if capital is not None:
        blocks["Risk"] = Block.from_frame(capital, MONEY)
    if output:
        each_life = Block.from_frame(valuation.lives, "#,##0.00")
        blocks = {"Lives": each_life, **blocks, "Cash flows": Block.from_frame(valuation.cash_flows, MONEY)}
    deliver(blocks, output, [*inputs, *files.read, *scheme.files], shown=2)


def _origins_by_sex(
    annuitants: "Roll", source: str, male_table: str | None, reading: dict[str, Any]
) -> dict[str, Origin]:
    """Where to read each sex's table; or, under the name '', one table for everyone."""
    from mortxl.schemes.portfolio import sexes_in

    if male_table:
        return {
            "female": Origin(source, reading | {"sex": "female"}),
            "male": Origin(male_table, reading | {"sex": "male"}),
        }
    _, spouses_sexes = sexes_in(annuitants, has_default_share=False)
    sexes = {*annuitants.rows["sex"], *annuitants.rows["spouse_sex"], *spouses_sexes} - {""}
    if reading["sex"] or not sexes:
        return {"": Origin(source, reading)}
    return {sex: Origin(source, reading | {"sex": sex}) for sex in sorted(sexes)}
