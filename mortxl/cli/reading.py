"""The options that every command shares for reading a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from mortxl.base.errors import MortxlError
from mortxl.cli.flags import flag_of, together

if TYPE_CHECKING:
    from mortxl.tables.scale import Scale
    from mortxl.tables.table import Table

_sex = click.option("--sex", metavar="female|male|total", help="The sex to read, if SOURCE holds several.")
_sheet = click.option("--sheet", metavar="NAME", help="The sheet to read, if SOURCE is a workbook.")
_cells = click.option("--cells", metavar="A5:D125", help="The range of cells that holds the table.")
_column = click.option(
    "--column", metavar="NAME", multiple=True, help="The heading or letter of a column to read. May be repeated."
)
_decimal = click.option("--decimal", metavar=".|,", help="The decimal mark, if no number shows it.")
_per = click.option(
    "--per", type=float, metavar="NUMBER", help="The unit of the rates, such as 1000 for rates per 1,000."
)
scale_options = together(_sex, _sheet, _cells, _column, _decimal, _per)
reading_options = together(
    click.option("--exposures", metavar="FILE", help="The exposures, if SOURCE holds only deaths."),
    _sex,
    click.option("--ages", metavar="FIRST-LAST", help="The ages to use, such as 65-99."),
    click.option("--years", metavar="FIRST-LAST", help="The years to use, such as 1970-2009."),
    click.option("--measure", metavar="m|q|lx|counts", help="What the figures are, if SOURCE does not say."),
    _sheet,
    _cells,
    _column,
    click.option(
        "--by",
        metavar="year|birth-year|duration",
        help="What runs across the table: calendar years, years of birth, or durations since selection.",
    ),
    click.option(
        "--rows",
        metavar="select-age|attained-age",
        help="Whether the rows of a select table are by age at selection or by age attained.",
    ),
    click.option("--exposures-cells", metavar="SHEET!A5:Z99", help="The range of cells that holds the exposures."),
    click.option(
        "--population",
        metavar="LABEL",
        multiple=True,
        help="The country or other set of figures to read. May be repeated.",
    ),
    _decimal,
    _per,
    click.option("--conversion", metavar="uniform|constant-force", help="How m and q are linked. [default: uniform]"),
)


class Source:
    """A source named on the command line, with its reading options. The word 'sample' is the shipped sample."""

    def __init__(self, name: str, options: dict[str, Any]) -> None:
        from mortxl.readers import sample
        from mortxl.readers.choosing.request import Request
        from mortxl.readers.reading import Reading

        given = {option: value for option, value in options.items() if value not in (None, ())}
        self.is_sample = name == "sample" and not Path(name).exists()
        self.path = str(sample.PATH) if self.is_sample else name
        if self.is_sample:
            given.setdefault("sex", "total")
        self.ages = given.pop("ages", None)
        self.years = given.pop("years", None)
        self.exposures = given.pop("exposures", None)
        self.exposures_cells = given.pop("exposures_cells", None)
        sheet = given.pop("sheet", None)
        self.reading = Reading(Request.checked(**given), sheet)

    def table(self) -> "Table":
        """Read the source's table, and select the ages and years asked for."""
        from mortxl.readers import sample

        table = self.reading.table(self.path, self.exposures, self.exposures_cells)
        if self.is_sample:
            table = replace(table, name=sample.NAME)
        return table.select(self.ages, self.years)

    def scale(self) -> "Scale":
        """Read the source as an improvement scale."""
        return self.reading.scale(self.path)


def load(source: str, options: dict[str, Any]) -> "Table":
    """The table in `source`."""
    return Source(source, options).table()


class Origin(NamedTuple):
    """A source, and the options with which to read it."""

    source: str
    reading: dict[str, Any]

    def load(self) -> "Table":
        """Read the table. If it has no name of its own, it takes the source's."""
        table = load(self.source, self.reading)
        return table if table.name else replace(table, name=Path(self.source).name)


@contextmanager
def without_reading_options(what: str, *but_for: str) -> Iterator[None]:
    """Reword any error that asks for a reading option, since those options do not apply to `what`."""
    try:
        yield
    except MortxlError as error:
        if error.code != "needs-argument" or error.argument in but_for:
            raise
        flag = flag_of(str(error.argument))
        raise error.reworded(
            f"{error}\nHere there is no {flag} for {what}. Copy its figures to a file of their own, under headings "
            "such as sex, year, age, and q or deaths and exposure. To see how that is read: mortxl check FILE"
        ) from None
