"""The flags that describe a contract, its interest and the measuring of its risk."""

from pathlib import Path
from typing import Any

import click

from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.cli import flags as shared
from mortxl.cli.basis import basis_flags
from mortxl.cli.flags import Decorator, flags_for, only_with, taken, together
from mortxl.cli.populations import population_options
from mortxl.cli.reading import Origin

RULES = ("year", "basis", "limit_age")
"""The options of a contract that say how a life is followed through its table."""
LOOKUP = (*RULES, "fractional", "select_age")
TERMS = tuple(name for name in CONTRACT_OPTIONS if name not in (*LOOKUP, "spouse", "sex", "spouse_sex"))
NAME_THE_SPOUSES = "Give the second life's table with --spouse-table."

contract_options = together(
    flags_for(CONTRACT_OPTIONS, (*TERMS, "spouse_sex")),
    click.option("--spouse-table", metavar="SOURCE", help="The second life's data. [default: SOURCE]"),
)
LOADINGS = ("purchase_price", "margin", "initial_expense", "yearly_expense")
rate_card_options = together(
    click.option(
        "--products",
        metavar="FILE",
        help="A file of products for a rate card, with the terms down the side and the products across.",
    ),
    click.option(
        "--product",
        metavar="'NAME: TERMS'",
        multiple=True,
        help="A product for a rate card, such as 'Men: sex=male'. May be repeated.",
    ),
    click.option("--male-table", metavar="SOURCE", help="The men's data for a rate card. SOURCE is then for women."),
    click.option(
        "--purchase-price", type=float, metavar="AMOUNT", help="The sum that buys the income. [default: 100000]"
    ),
    click.option(
        "--margin", metavar="SHARE", help="The share of the purchase price that is kept as a margin, such as 2%."
    ),
    click.option("--initial-expense", type=float, metavar="AMOUNT", help="The expense at the outset."),
    click.option("--yearly-expense", type=float, metavar="AMOUNT", help="The expense in each year of payment."),
)
_OF_A_CURVE = tuple(f"curve_{name}" for name in ("sheet", "column", "cells", "date", "kind", "compounding", "per"))

interest_options = together(
    shared.interest,
    click.option(
        "--curve",
        metavar="FILE",
        help="A yield curve to use instead of --interest: a publisher's file, or a file of terms and spot rates.",
    ),
    click.option("--curve-sheet", metavar="NAME", help="The sheet that holds the curve."),
    click.option("--curve-column", metavar="NAME", help="The heading or letter of the curve's column, such as Euro."),
    click.option(
        "--curve-cells", metavar="B10:C160", help="The range of cells that holds the curve's terms and rates."
    ),
    click.option("--curve-date", metavar="2024-12-31", help="The day or month of the curve. [default: the latest]"),
    click.option(
        "--curve-kind", metavar="KIND", help="The kind of rates: spot, par, forward, instantaneous-forward or discount."
    ),
    click.option(
        "--curve-compounding",
        metavar="TEXT",
        help="The compounding of the rates: annual, half-yearly, quarterly, monthly or continuous.",
    ),
    click.option(
        "--curve-per",
        type=float,
        metavar="1|100|10000",
        help="The unit of the rates: 1 for fractions, 100 for percent or 10000 for basis points.",
    ),
)


def mortality_options(*leave_out: str) -> Decorator:
    """The flags that turn SOURCE into a basis."""
    return together(
        click.option(
            "--model",
            "-m",
            metavar="TEXT",
            help="The model to forecast with, or none. [default: Auto for deaths and exposures, none for rates]",
        ),
        population_options,
        basis_flags(leave_out=("table", *leave_out), adjust="after"),
    )


capital_options = together(
    click.option("--paths", type=int, help="Simulated futures. [default: 5000]"),
    click.option(
        "--refits",
        type=int,
        help="The number of refits for the one-year value at risk; 0 leaves it out. [default: 1000]",
    ),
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


def read_interest(options: dict[str, Any]) -> tuple[Any, list[str]]:
    """The interest, and any file that it came from; takes these options out of `options`."""
    from mortxl.pricing.interest import interest_from
    from mortxl.readers.curves.reading import read_curve

    only_with(options, "curve", *_OF_A_CURVE)
    pointers = {name.removeprefix("curve_"): value for name, value in taken(options, *_OF_A_CURVE).items()}
    interest = options.pop("interest")
    curve = options.pop("curve")
    if interest and curve:
        raise click.UsageError("Give --interest or --curve, not both.")
    if curve:
        return read_curve(curve, **pointers), [curve]
    return interest_from(interest or 0.02), []


def read_growth(terms: dict[str, Any], name: str) -> list[str]:
    """Replace the file names in a term with their curves, and return the files. Inflation may name one per index."""
    from mortxl.analysis.basis.sources import is_rate
    from mortxl.base.errors import with_remedies
    from mortxl.pricing.increases import ANY_INDEX, by_index, increase_in_words
    from mortxl.pricing.interest import interest_from
    from mortxl.readers.curves.advice import WITHOUT_ARGUMENTS
    from mortxl.readers.curves.reading import read_curve
    from mortxl.readers.files import source_and_column

    files = []

    def rate_or_curve(value: Any) -> Any:
        value = interest_from(value) if name.startswith("interest") else value
        if is_rate(value) or (name == "escalation" and increase_in_words(value) is not None):
            return value
        file, column = source_and_column(value)
        if name == "escalation" and not Path(file).suffix[1:2].isalpha() and not Path(file).exists():
            return value  # the price will say how an increase is written
        files.append(file)
        # The flags such as --curve-kind are for the curve of interest alone.
        advice = WITHOUT_ARGUMENTS | {"curve-column": "its heading after the file's name, as FILE#HEADING"}
        with with_remedies(advice):
            return read_curve(file, column=column)

    if terms.get(name) is not None:
        given = by_index(name, terms[name]) if name == "inflation" else {ANY_INDEX: terms[name]}
        read = {index: rate_or_curve(value) for index, value in given.items()}
        terms[name] = read[ANY_INDEX] if read.keys() == {ANY_INDEX} else read
    return files
