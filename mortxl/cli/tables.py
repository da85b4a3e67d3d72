"""The commands that look at tables and scales: `check`, `tables` and `converge`."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.base.errors import MortxlError
from mortxl.base.notes import Note, note
from mortxl.cli import flags as shared
from mortxl.cli.flags import print_findings
from mortxl.cli.reading import Source, reading_options, scale_options
from mortxl.cli.valuation import columns_option, dates_option

if TYPE_CHECKING:
    from mortxl.tables.scale import Scale
    from mortxl.tables.table import Table

_EXAMPLE_AGE = 65
_MOST_PRINTED = 40


@click.command()
@click.argument("source")
@reading_options
@click.option("--as-scale", is_flag=True, help="Read an improvement scale, not a table.")
@click.option("--date", metavar="2026-03-31", help="Read a member list, at this valuation date.")
@columns_option
@dates_option
def check(source: str, as_scale: bool, **options: Any) -> None:
    """Show how a file is read, and what looks odd in it.

    SOURCE is a text file, a workbook, an HMD folder or zip, or the word 'sample'. It may hold a table, a member list
    or experience records.
    """
    from mortxl.cli.lists import check_list, holds_a_list

    of_list = {name: options.pop(name) for name in ("date", "columns", "dates")}
    if any(of_list.values()) or (not as_scale and holds_a_list(source, options)):
        check_list(source, options["sheet"], **of_list)
    else:
        _check_table(source, as_scale, options)


def _check_table(source: str, as_scale: bool, options: dict[str, Any]) -> None:
    from mortxl.base.notes import collect_notes, in_order
    from mortxl.readers.account import account_of
    from mortxl.readers.checks import odd_features
    from mortxl.tables.checks import doubts_about_data

    opened = Source(source, options)
    with collect_notes() as notes:
        try:
            if as_scale:
                facts = _facts_of_scale(opened.scale())
            else:
                table = opened.table()
                facts = _facts_of_table(table)
                notes[:] = in_order([*doubts_about_data(table), *notes, *odd_features(table)])
        finally:  # a refusal is easier to follow beside what was found
            for line in account_of(opened.reading):
                click.echo(line)
    click.echo()
    for label, fact in facts.items():
        click.echo(f"{label + ':':<13}{fact}")
    print_findings(notes)


def _facts_of_table(table: "Table") -> dict[str, str]:
    import numpy as np

    from mortxl.tables.table import title_of

    m, q, deaths, exposures = table.arrays
    facts = {
        "Population": title_of(table),
        "Ages": f"{table.axis.extent} ({len(table.ages)} {'groups' if table.axis.grouped else 'rows'})",
        "Years": _years(table.years),
    }
    if deaths is None or exposures is None:
        facts["Holds"] = "rates, without deaths and exposures"
    else:
        facts["Deaths"] = f"{np.nansum(deaths):,.2f}"
        facts["Exposure"] = f"{np.nansum(exposures):,.2f} person-years"
    # One figure to look up in the file shows that it was understood.
    row = _row_of_example(table.ages)
    column = max(np.flatnonzero(~np.isnan(q[row])), default=-1)
    when = f" in {table.years[column]}" if table.years else ""
    facts["Example"] = f"age {table.axis.labels[row]}{when}: m {m[row, column]:.6g}, q {q[row, column]:.6g}"
    if table.select_q is not None:
        rates = table.select_q.iloc[_row_of_example(tuple(table.select_q.index))]
        facts["Select"] = f"at age {rates.name}, year by year: {', '.join(f'{rate:.6g}' for rate in rates)}"
    facts["Fingerprint"] = table.fingerprint[:16]
    return facts


def _facts_of_scale(scale: "Scale") -> dict[str, str]:
    row = _row_of_example(scale.axis.starts)
    when = f" in {scale.years[-1]}" if scale.years else ""
    return {
        "Scale": ", ".join(filter(None, [scale.name, scale.sex])),
        "Ages": scale.axis.extent,
        "Years": _years(scale.years),
        "Example": f"age {scale.axis.labels[row]}{when}: {scale.values[row, -1]:.6g} a year",
    }


def _years(years: tuple[int, ...]) -> str:
    return f"{years[0]}-{years[-1]} ({len(years)})" if years else "none: the same rates serve every year"


def _row_of_example(ages: tuple[int, ...]) -> int:
    return min(range(len(ages)), key=lambda row: abs(ages[row] - _EXAMPLE_AGE))


@click.command()
@click.argument("words", nargs=-1)
@shared.output
def tables(words: tuple[str, ...], output: str | None) -> None:
    """Search the SOA's standard tables and scales.

    Each of the WORDS must be in a table's name or description. Any command reads one as soa:ID.
    """
    from mortxl.readers.library import library
    from mortxl.reports import views

    found = library(" ".join(words))
    if found.empty:
        raise MortxlError(f"No table has all the words {' '.join(words)!r}. Try fewer.")
    if output is None and len(found) > _MOST_PRINTED:
        note(f"These are the first {_MOST_PRINTED} of {len(found):,}. Give more words, or write them all with -o.")
        found = found.head(_MOST_PRINTED)
    shared.deliver({"Tables": views.library(found, described=output is not None)}, output, [])


@click.command()
@click.argument("scale")
@click.option(
    "--long-term-rate",
    metavar="RATE",
    required=True,
    help="The long-term rate, such as 1%; or rates by age, as 85:1%,110:0.",
)
@click.option(
    "--start", type=int, required=True, help="The last year whose improvements are kept, such as 2016 for MP-2020."
)
@click.option(
    "--method",
    metavar="linear|MP|MP-2020|MP-2019",
    help="How the improvements converge. MP is the SOA's method. [default: linear]",
)
@click.option(
    "--over",
    "years",
    type=int,
    help="The number of years until the long-term rate is reached; for MP, by cohort. [default: 20]",
)
@click.option("--taper", metavar="85-110", help="The ages over which the long-term rate falls to zero.")
@click.option(
    "--horizontal-years",
    type=int,
    help="For MP, the number of years to converge at each age. [default: half of --over]",
)
@click.option("--diagonal-weight", type=float, help="For MP, the weight given to convergence by cohort. [default: 0.5]")
@scale_options
@shared.output
def converge(scale: str, long_term_rate: str, output: str | None, **options: Any) -> None:
    """Make an improvement scale converge to a long-term rate.

    SCALE is a file, or a name such as soa:MP-2020 with --sex. Any command's --scale takes the file that is written.
    """
    import mortxl as mx
    from mortxl.reports import views

    settings = shared.taken(options, "years", "taper", "start", "method", "horizontal_years", "diagonal_weight")
    converged = mx.converge(Source(scale, options).scale(), long_term_rate, **settings)
    note(Note(f"{converged.name}.", shared.BASIS_LINE))
    shared.deliver({"Scale": views.scale(converged)}, output, converged.sources)
