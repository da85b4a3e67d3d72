"""The options that describe a contract and the measuring of its risk."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import click

from mortxl.cli import flags as shared
from mortxl.cli.flags import together
from mortxl.cli.reading import Origin

if TYPE_CHECKING:
    from mortxl.analysis.reach import Reach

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
)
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
    click.option("--spouse-sex", metavar="female|male", help="The second life's sex. [default in SOURCE: --sex]"),
    click.option("--spouse-table", metavar="SOURCE", help="The second life's data. [default: SOURCE]"),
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


def origins_of_lives(source: str, options: dict[str, Any]) -> dict[str, Origin]:
    """Where to read each life's table, by the name of its argument. Only reading options may be left in `options`."""
    spouse_sex = options.pop("spouse_sex")
    spouse_table = options.pop("spouse_table")
    origins = {"table": Origin(source, options)}
    if spouse_sex or spouse_table:
        origins["spouse"] = Origin(spouse_table or source, options | {"sex": spouse_sex})
    return origins


def reach_of_life(role: str, ages: list[float], terms: dict[str, Any], roles: Collection[str]) -> "Reach":
    """What is priced on the table of one of `roles`. A spouse who has none is on the first life's."""
    from mortxl.analysis.reach import Reach

    spouse_ages = [terms["spouse_age"]] if "spouse_age" in terms else []
    if role == "spouse":
        return Reach.of_contract(spouse_ages or ages, terms)
    if "spouse" in roles:
        return Reach.of_contract(ages, terms)
    return Reach.of_contract([*ages, *spouse_ages], terms)
