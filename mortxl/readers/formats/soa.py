"""The Society of Actuaries' table formats, XTbML and its export to CSV or Excel."""

import re
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, fromstring

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import Grid, check_cells, tidy

_CORNER = "Row\\Column"
_BASE_YEAR = re.compile(r"Base Year (?:January 1, |July 1, )?([0-9]{4})")
_BASE_YEARS_BY_NAME = {
    r"RPH?-2014 ": 2014,
    r"CPM2014 ": 2014,
    r"2012 IAM ": 2012,
    r"RP-2000 ": 2000,
    r"1994 GAM Static |UP-94 ": 1994,
}
"""The tables whose names give their base year. In many other names the year is only that of publication."""


class SoaCell(NamedTuple):
    """A value's labels, and where it is in the grid. A table of one axis has no second label."""

    first: str
    second: str
    row: int
    column: int


@dataclass
class SoaTable:
    """One of the tables in a file."""

    description: str = ""
    axes: list[str] = field(default_factory=list)
    scaling: str = ""
    cells: list[SoaCell] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class SoaGrid(Grid):
    """Values that come with a description of themselves, so that no layout has to be found."""

    name: str = ""
    content: str = ""
    """The SOA's class for it, such as 'Annuitant Mortality'."""
    description: str = ""
    tables: list[SoaTable] = field(default_factory=list)


def base_year_of(grid: Grid) -> int | None:
    """The base year in an SOA table's description or name. Pub-2010's year from July 2010 is taken as 2010."""
    if not isinstance(grid, SoaGrid):
        return None
    if said := _BASE_YEAR.search(grid.description):
        return int(said[1])
    return next((year for name, year in _BASE_YEARS_BY_NAME.items() if re.match(name, grid.name)), None)


@lru_cache(maxsize=8)  # a basis names the same few tables and scales again and again
def xtbml_grid(source: str, text: str) -> SoaGrid:
    """An XTbML file, with a row for each value."""
    check_cells(source, text.count("<"))
    try:
        root = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise MortxlError(f"{source} declares XML entities, which are not expanded. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise MortxlError(f"{source} is damaged XML: {error}. Download it again.") from None
    if root.tag.rpartition("}")[2] != "XTbML":
        raise MortxlError(f"{source} is XML, but not an XTbML table. Save the table as CSV or xlsx.")
    rows: list[list[object]] = []
    tables = []
    for element in root.iterfind("{*}Table"):
        axes = [tidy(name.text) for name in element.iterfind(".//{*}AxisName")]
        table = SoaTable(_text(element, "TableDescription"), axes, _text(element, "ScalingFactor"))
        for outer in element.iterfind("{*}Values/{*}Axis"):
            for value in outer.iterfind(".//{*}Y"):
                labels = [tidy(label) for label in (outer.get("t"), value.get("t")) if label is not None]
                first, second, *_ = [*labels, "", ""]
                table.cells.append(SoaCell(first, second, len(rows), 0))
                rows.append([value.text])
        tables.append(table)
    return SoaGrid(
        rows,
        source,
        decimal=".",
        has_addresses=False,
        name=_text(root, "TableName"),
        content=_text(root, "ContentType"),
        description=_text(root, "TableDescription"),
        tables=tables,
    )


def _text(element: Element, tag: str) -> str:
    return tidy(element.findtext(f".//{{*}}{tag}"))


def described(grid: Grid) -> Grid:
    """An SOA export with its description; any other grid as it is."""
    labels = [tidy(row[0]) if row else "" for row in grid.rows[:200]]
    if "Table Name:" not in labels or _CORNER not in labels:
        return grid
    said: dict[str, list[str]] = {}
    tables: list[SoaTable] = []
    headings: list[str] = []
    description = ""
    for index, row in enumerate(grid.rows):
        label, *texts = [tidy(cell) for cell in row] or [""]
        if label == _CORNER:
            tables.append(_exported_table(said))
            headings = texts
        elif label.endswith(":") or label.startswith("Table #"):
            said[label.rpartition(">")[2]] = [text for text in texts if text]
            description = description or ", ".join(said.get("Table Description:", ()))
            headings = []
        elif label and headings:
            has_two_axes = len(tables[-1].axes) == 2
            for column, heading in enumerate(headings, 1):
                if heading:
                    tables[-1].cells.append(SoaCell(label, heading if has_two_axes else "", index, column))
    return SoaGrid(
        **{each.name: getattr(grid, each.name) for each in fields(Grid)},
        name=", ".join(said["Table Name:"]),
        content="".join(said.get("Content Type:", ())),
        description=description,
        tables=tables,
    )


def _exported_table(said: dict[str, list[str]]) -> SoaTable:
    description = ", ".join(said.get("Table Description:", ()))
    return SoaTable(description, said.get("AxisName:", []), "".join(said.get("Scaling Factor:", ())))
