"""The options that give the interest: a flat rate, or a yield curve and how to read it."""

from typing import Any

import click

from mortxl.cli import flags as shared
from mortxl.cli.flags import only_with, taken, together

_OF_A_CURVE = tuple(f"curve_{name}" for name in ("sheet", "column", "cells", "date", "kind", "compounding", "per"))

interest_options = together(
    shared.interest,
    click.option("--curve", metavar="FILE", help="A yield curve instead: a publisher's file, or terms and spot rates."),
    click.option("--curve-sheet", metavar="NAME", help="The sheet that holds it."),
    click.option("--curve-column", metavar="NAME", help="Its heading or letter, such as Euro."),
    click.option("--curve-cells", metavar="B10:C160", help="The rectangle of its terms and rates."),
    click.option("--curve-date", metavar="2024-12-31", help="Its day or month. [default: the latest]"),
    click.option("--curve-kind", metavar="KIND", help="spot, par, forward, instantaneous-forward or discount."),
    click.option("--curve-compounding", metavar="TEXT", help="annual, half-yearly, quarterly, monthly or continuous."),
    click.option("--curve-per", type=float, metavar="1|100|10000", help="For fractions, percent or basis points."),
)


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
    """Replace a term that names a file with its curve of inflation; gives the file."""
    from mortxl.analysis.basis.sources import is_rate
    from mortxl.readers.curves.reading import read_curve
    from mortxl.readers.files import source_and_column

    if is_rate(terms.get(name)):
        return []
    file, column = source_and_column(terms[name])
    terms[name] = read_curve(file, column=column)
    return [file]
