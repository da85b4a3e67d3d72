"""The options that describe a contract and the measuring of its risk."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.cli import flags as shared
from mortxl.cli.basis import basis_flags
from mortxl.cli.flags import Decorator, together
from mortxl.cli.populations import population_options
from mortxl.cli.reading import Origin

if TYPE_CHECKING:
    pass

TERMS = (
    "kind",
    "term",
    "deferral",
    "timing",
    "frequency",
    "escalation",
    "guarantee",
    "increase",
    "spouse_age",
    "survivor",
    "age_gap",
)
RULES = ("year", "basis", "limit_age")
NAME_THE_SPOUSES = "Give the second life's with --spouse-table."

payment_options = together(
    click.option("--deferral", type=float, help="Years before it starts."),
    click.option("--timing", metavar="arrears|advance", help="[default: arrears]"),
    click.option("--frequency", type=int, help="Payments a year. [default: 1]"),
    click.option("--escalation", metavar="RATE", help="The yearly compound rise. To price, it may be a curve's file."),
    click.option("--guarantee", type=float, help="Years paid whether or not the life survives."),
)
contract_options = together(
    click.option("--kind", default="annuity", show_default=True, help="Or death, endowment, pure-endowment."),
    click.option("--term", type=float, help="Years of payment or cover. [default: for life]"),
    payment_options,
    click.option("--increase", type=float, help="The yearly simple rise."),
    click.option("--spouse-age", type=float, help="The age of a second life."),
    click.option("--survivor", metavar="joint|last|SHARE", help="What is paid on two lives."),
    click.option("--age-gap", type=float, help="Years by which a husband is older than his wife."),
    click.option("--spouse-sex", metavar="female|male", help="The second life's sex. [default in SOURCE: --sex]"),
)
spouse_table = click.option("--spouse-table", metavar="SOURCE", help="The second life's data. [default: SOURCE]")
year = click.option("--year", type=int, help="The year at whose start ages are measured. [default: the table's first]")


def mortality_options(*leave_out: str) -> Decorator:
    """The flags that turn SOURCE into a basis."""
    return together(
        click.option(
            "--model", "-m", metavar="TEXT", help="Or none. [default: Auto for deaths and exposures, none for rates]"
        ),
        population_options,
        basis_flags(leave_out=("table", *leave_out), adjust="after"),
        year,
        click.option("--basis", metavar="cohort|period", help="[default: cohort]"),
        click.option("--limit-age", type=int, help="The age that nobody reaches, for a table that does not end."),
    )


lookup_options = together(
    click.option("--fractional", metavar="RULE", help="uniform, constant-force or woolhouse. [default: uniform]"),
    click.option("--select-age", type=int, help="On a select table, the age at selection. [default: ultimate rates]"),
)
capital_options = together(
    click.option("--paths", type=int, help="Simulated futures. [default: 5000]"),
    click.option("--refits", type=int, help="For the one-year value at risk; 0 for none. [default: 1000]"),
    shared.seed,
    shared.workers,
)


def origins_of_lives(
    source: str, spouse_table: str | None, options: dict[str, Any], terms: dict[str, Any]
) -> dict[str, Origin]:
    """Where to read each life's table, by the name of its argument. Only reading options may be left in `options`."""
    spouse_sex = options.pop("spouse_sex")
    if "age_gap" in terms and not spouse_sex:
        spouse_sex = {"female": "male", "male": "female"}.get(str(options["sex"]).lower())
    origins = {"table": Origin(source, options)}
    if spouse_sex or spouse_table:
        origins["spouse"] = Origin(spouse_table or source, options | {"sex": spouse_sex})
    return origins
