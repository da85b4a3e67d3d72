"""`mortxl check`: what was read, what each column was taken for, and what looks odd."""

from typing import TYPE_CHECKING, Any

import click

from mortxl.cli.reading import Source, reading_options

if TYPE_CHECKING:
    from mortxl.tables.scale import Scale
    from mortxl.tables.table import Table

_EXAMPLE_AGE = 65


@click.command()
@click.argument("source")
@reading_options
@click.option("--as-scale", is_flag=True, help="Read an improvement scale, not a table.")
def check(source: str, as_scale: bool, **options: Any) -> None:
    """Show how a file is read, and what looks odd in it.

    SOURCE is a text file, a workbook, an HMD folder or zip, or the word 'sample'.
    """
    from mortxl.base.notes import collect_notes, in_order
    from mortxl.readers.account import account_of
    from mortxl.readers.checks import oddities
    from mortxl.tables.checks import doubts_about_data

    opened = Source(source, options)
    with collect_notes() as notes:
        try:
            if as_scale:
                facts = _facts_of_scale(opened.scale())
            else:
                table = opened.table()
                facts = _facts_of_table(table)
                notes[:] = [*doubts_about_data(table), *notes, *oddities(table)]
        finally:  # a refusal is easier to follow beside what was found
            for line in account_of(opened.reading):
                click.echo(line)
    click.echo()
    for label, fact in facts.items():
        click.echo(f"{label + ':':<13}{fact}")
    click.echo("\nWorth a look:" if notes else "\nNothing looks odd.")
    for remark in in_order(notes):
        click.echo(f"- {remark}")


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
