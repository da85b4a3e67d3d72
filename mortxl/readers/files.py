"""The public readers of tables and scales."""

from pathlib import Path

import pandas as pd

from mortxl.base.arguments import checked_keywords
from mortxl.base.writing import PathLike
from mortxl.readers.choosing.request import By, DecimalMark, Labels, Measure, Request, RowAges, decimal_mark
from mortxl.readers.formats.grid import Grid
from mortxl.readers.formats.sources import File, find_path, grids_of
from mortxl.readers.reading import Reading
from mortxl.tables.rates import UNIFORM, Conversion
from mortxl.tables.scale import Scale
from mortxl.tables.sexes import Sex
from mortxl.tables.table import Table


@checked_keywords
def read(
    source: PathLike | pd.DataFrame,
    *,
    exposures: PathLike | pd.DataFrame | None = None,
    sex: Sex | None = None,
    measure: Measure | None = None,
    sheet: str | None = None,
    population: Labels | None = None,
    decimal: DecimalMark | None = None,
    per: float | None = None,
    conversion: Conversion = UNIFORM,
    cells: str | None = None,
    column: Labels | None = None,
    by: By | None = None,
    rows: RowAges | None = None,
    exposures_cells: str | None = None,
) -> Table:
    """Read a mortality table from a text file, a workbook, an XTbML file, an HMD folder or zip, or a DataFrame.

    An argument is needed only where the source leaves a choice, and the refusal then lists the choices.
    Whatever is assumed is a warning, and is kept in the table's `notes`.

    Parameters
    ----------
    source : str, Path or DataFrame
        The file or folder; or a table of the SOA's `library`, as "soa:3534" or "Pri-2012 Retiree" with `sex`.
        A DataFrame may be wide, with ages down and years across or the other way round. It may also be long, with
        columns or index levels such as year, age, deaths and exposure, or q. NaN is a missing figure. Labels that
        only count from 0 are taken for ages only if they are named "age".
    exposures : str, Path or DataFrame, optional
        The file or DataFrame of exposures, if `source` holds only deaths or central rates.
    sex : {"female", "male", "total"}, optional
        Which to take, if the source holds several.
    measure : {"m", "q", "lx", "counts"}, optional
        What the figures are, if the source does not say; or which to take, if it holds several. "lx" is survivors.
        With "counts", `column` names the deaths and then the exposures.
    sheet : str, optional
        The name of a workbook's sheet.
    population : str or list of str, optional
        The label of the rows for one country, region or other group; a list if it takes several.
    decimal : {".", ","}, optional
        The decimal mark, if no number in the file shows which it is.
    per : float, optional
        What the rates are per, such as 1000, if the file does not say.
    conversion : {"uniform", "constant force"}
        How m and q are related: q = m / (1 + m/2), or q = 1 - exp(-m).
    cells : str, optional
        The rectangle that holds the table and its ages, such as "A5:D125". All else is ignored.
    column : str or list of str, optional
        The figures to take: a heading, some words of the headings, a letter, or letters such as "B:F".
    by : {"year", "birth year", "duration"}, optional
        What runs across the table: calendar years, years of birth, or years since selection.
    rows : {"select age", "attained age"}, optional
        The ages down a select table, if its headings do not show which they are.
    exposures_cells : str, optional
        Where the exposures are, such as "Sheet2!A5:AZ110": in `exposures`, or else in `source`.

    Returns
    -------
    Table

    Examples
    --------
    >>> import mortxl as mx, pathlib
    >>> _ = pathlib.Path("rates.csv").write_text("Age,qx,qy,Widows\\n65,0.0145,0.0086,0.0101\\n")
    >>> mx.read("rates.csv", column="qy").q["all years"].to_dict()
    {65: 0.0086}
    >>> mx.read("rates.csv", column="D", measure="q").q["all years"].to_dict()
    {65: 0.0101}
    """
    request = Request.checked(**locals())
    return Reading(request, sheet).table(source, exposures, exposures_cells)


@checked_keywords
def read_scale(
    source: PathLike,
    *,
    sex: Sex | None = None,
    sheet: str | None = None,
    population: Labels | None = None,
    decimal: DecimalMark | None = None,
    per: float | None = None,
    cells: str | None = None,
    column: Labels | None = None,
    by: By | None = None,
    force: bool | None = None,
) -> Scale:
    """Read an improvement scale: an SOA table, a matrix by age and year, or a column beside ages.

    Parameters
    ----------
    source : str or Path
        The file; or a scale of the SOA's `library`, as "soa:3610" or "MP-2020" with `sex`.
    sex, sheet, population, decimal, cells, column, by
        As for `read`.
    per : float, optional
        100 for percentages that the file does not mark.
    force : bool, optional
        True if q falls by exp(-F) a year, as in German and Austrian tables. The scale then holds 1 - exp(-F).

    Returns
    -------
    Scale

    Examples
    --------
    >>> import mortxl as mx, pathlib
    >>> _ = pathlib.Path("scale.csv").write_text("Age,Improvement\\n65,1.4%\\n66,1.3%\\n")
    >>> mx.read_scale("scale.csv").rates["all years"].to_dict()
    {65: 0.014, 66: 0.013}
    """
    request = Request.checked(**locals())
    return Reading(request, sheet).scale(source, force)


def read_grids(path: PathLike, sheet: str | None = None, decimal: str | None = None) -> list[Grid]:
    """The raw cells of a text file, or of each sheet of a workbook, or of the sheet that is named."""
    return grids_of(File.at(find_path("path", path)), sheet, decimal_mark(decimal))


def source_and_column(name: str) -> tuple[str, str | None]:
    """From 'soa:3123#Healthy Annuitant'. A file's own name may have the sign in it."""
    source, sign, column = name.rpartition("#")
    if not sign or Path(name).exists():
        return name, None
    return source.strip(), column.strip()
