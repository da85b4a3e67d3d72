"""Putting cells into a saved workbook without Excel.

Only the rows of the sheets written to are touched. Saving through a library instead would rewrite the charts,
and lose whatever of the user's own the library does not know.
"""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from xml.sax.saxutils import escape

from defusedxml.ElementTree import fromstring
from openpyxl.utils import column_index_from_string, get_column_letter

from mortxl.base.errors import MortxlError
from mortxl.reports.blocks import Cell, Formula
from mortxl.reports.charts import CellAt, with_chart_caches
from mortxl.reports.package import Parts, pack, unpack
from mortxl.reports.summary import CHART_DATA
from mortxl.worksheet.templates.display import ColumnSpan, Display
from mortxl.worksheet.templates.inputs import Write

_ROW = re.compile(r"<row\b([^>]*?)(?:/>|>(.*?)</row>)", re.DOTALL)
_CELL = re.compile(r"<c\b([^>]*?)(?:/>|>.*?</c>)", re.DOTALL)
_DATA = re.compile(r"<sheetData\b[^>]*?(?:/>|>(.*)</sheetData>)", re.DOTALL)


def patched(content: bytes, writes: Iterable[Write], recalculate: bool = True, display: Display | None = None) -> bytes:
    """The workbook with `writes` made. Unless told to `recalculate` on opening, it shows its stored values."""
    parts = unpack(content)
    by_sheet = defaultdict(list)
    for write in writes:
        by_sheet[write.sheet].append(write)
    display = display or Display()
    paths = _sheet_paths(parts)
    for name in {*by_sheet, *display.row_heights, *(columns.sheet for columns in display.columns)}:
        sheet = _SheetXml(name, parts[paths[name]].decode())
        for write in by_sheet.get(name, ()):
            sheet.apply(write)
        sheet.set_row_heights(display.row_heights.get(name, {}))
        for columns in display.columns:
            if columns.sheet == name:
                sheet.set_hidden(columns)
        parts[paths[name]] = sheet.xml().encode()
    _arrange_sheets(parts, paths, display)
    new_tables: dict[str, CellAt] = {
        name: partial(_written, own_writes)
        for name, own_writes in by_sheet.items()
        if name == CHART_DATA or any(write.clear for write in own_writes)
    }
    _drop_calculation_chain(parts)
    _set_recalculation(parts, recalculate)
    return pack(with_chart_caches(parts, new_tables))


def _drop_calculation_chain(parts: Parts) -> None:
    """Remove the calculation chain. It lists every formula, and Excel repairs a file if one of them is gone."""
    parts.pop("xl/calcChain.xml", None)
    for name in ("[Content_Types].xml", "xl/_rels/workbook.xml.rels"):
        parts[name] = re.sub(rb"<(?:Override|Relationship)\b[^>]*calcChain[^>]*/>", b"", parts[name])


def _set_recalculation(parts: Parts, on_opening: bool) -> None:
    ours = b' calcId="191029"'
    if on_opening:
        ours += b' fullCalcOnLoad="1"'

    def rewritten(found: re.Match[bytes]) -> bytes:
        others = re.sub(rb' (?:calcId|fullCalcOnLoad)="\w*"', b"", found[1])
        return b"<calcPr" + ours + others

    parts["xl/workbook.xml"] = re.sub(rb"<calcPr\b([^>]*)", rewritten, parts["xl/workbook.xml"])


def _written(writes: list[Write], row: int, column: int) -> Cell:
    for write in reversed(writes):
        down = row - write.row
        across = column - write.column
        if 0 <= down < len(write.cells) and 0 <= across < len(write.cells[0]):
            return write.cells[down][across]
    return None


def _arrange_sheets(parts: Parts, paths: dict[str, str], display: Display) -> None:
    """Hide and show sheets, point names at their new areas, and choose the sheet on which the workbook opens."""
    xml = parts["xl/workbook.xml"].decode()
    for name, is_shown in display.sheets_shown.items():
        tag = rf'<sheet\b[^>]*\bname="{re.escape(escape(name))}"[^>]*>'
        xml = re.sub(tag, partial(_with_attribute, "state", None if is_shown else "hidden"), xml)
    for name, (sheet, area) in display.names.items():
        xml = re.sub(rf'(<definedName\b[^>]*\bname="{name}"[^>]*>)[^<]*', rf"\g<1>'{sheet}'!{area}", xml)
    if display.front is not None:
        position = str(list(paths).index(display.front))
        xml = re.sub(r"<workbookView\b[^>]*>", partial(_with_attribute, "activeTab", position), xml)
        xml = re.sub(r"<workbookView\b[^>]*>", partial(_with_attribute, "firstSheet", None), xml)
        for name, path in paths.items():
            selected = partial(_with_attribute, "tabSelected", "1" if name == display.front else None)
            parts[path] = re.sub(r"<sheetView\b[^>]*>", selected, parts[path].decode(), count=1).encode()
    parts["xl/workbook.xml"] = xml.encode()


def _with_attribute(name: str, value: str | None, tag: re.Match[str]) -> str:
    """Return an opening tag with an attribute set to `value`, or removed if `value` is None."""
    start, attributes = tag[0].split(" ", 1) if " " in tag[0] else re.split("(?=/?>)", tag[0], maxsplit=1)
    others = re.sub(rf'\b{name}="[^"]*" ?', "", attributes)
    return f"{start} {others}" if value is None else f'{start} {name}="{value}" {others}'


def _sheet_paths(parts: Parts) -> dict[str, str]:
    """The part that holds each sheet, by the sheet's name."""
    targets = {link.get("Id"): link.get("Target") for link in fromstring(parts["xl/_rels/workbook.xml.rels"])}
    paths = {}
    for sheet in fromstring(parts["xl/workbook.xml"]).iterfind("{*}sheets/{*}sheet"):
        for attribute, link in sheet.attrib.items():
            if attribute.endswith("}id"):
                paths[sheet.get("name")] = posixpath.join("/xl", targets[link]).lstrip("/")
    return paths


class _SheetXml:
    """One sheet's XML, taken apart as far as its cells. Rows and columns count from 1."""

    def __init__(self, name: str, xml: str) -> None:
        unreadable = f"Sheet {name} was saved in a form that mortxl cannot edit. Save the workbook from Excel."
        data = _DATA.search(xml)
        if data is None:
            raise MortxlError(unreadable)
        self.before = xml[: data.start()]
        self.after = xml[data.end() :]
        self.column_styles: list[tuple[range, str]] = []
        for tag in re.findall(r"<col\b[^>]*>", xml):
            columns = range(int(_attribute(tag, "min")), int(_attribute(tag, "max")) + 1)
            self.column_styles.append((columns, _attribute(tag, "style")))
        self.row_attributes: dict[int, str] = {}
        self.cells: defaultdict[int, dict[int, str]] = defaultdict(dict)
        for attributes, body in _ROW.findall(data[1] or ""):
            if not _attribute(attributes, "r"):
                raise MortxlError(unreadable)
            row = int(_attribute(attributes, "r"))
            self.row_attributes[row] = re.sub(r' spans="[^"]*"', "", attributes)
            self.cells[row] = _cells_by_column(body)

    def apply(self, write: Write) -> None:
        if write.clear:
            self._clear_from(write.row)
        for row, cells in enumerate(write.cells, write.row):
            for column, cell in enumerate(cells, write.column):
                self._put(row, column, cell)

    def set_row_heights(self, heights: dict[int, float]) -> None:
        for row, height in heights.items():
            others = re.sub(r' (?:ht|customHeight|hidden)="[^"]*"', "", self.row_attributes.get(row, f' r="{row}"'))
            self.row_attributes[row] = others + (f' ht="{height:g}" customHeight="1"' if height else ' hidden="1"')
            self.cells.setdefault(row, {})

    def set_hidden(self, columns: ColumnSpan) -> None:
        """Hide or show columns. Each is first given its own tag, as several may have been saved as one range."""
        tags = {}
        for tag in re.findall(r"<col\b[^>]*>", self.before):
            for column in range(int(_attribute(tag, "min")), int(_attribute(tag, "max")) + 1):
                tags[column] = re.sub(r'\b(min|max)="\d+"', rf'\1="{column}"', tag)
        for column in range(columns.first, columns.last + 1):
            tag = tags.get(column, f'<col min="{column}" max="{column}" width="12"/>')
            tags[column] = re.sub("<col.*", partial(_with_attribute, "hidden", "1" if columns.is_hidden else None), tag)
        without = re.sub("<cols>.*</cols>", "", self.before, flags=re.DOTALL)
        self.before = f"{without}<cols>{''.join(tags[column] for column in sorted(tags))}</cols>"

    def xml(self) -> str:
        rows = []
        for row, cells in sorted(self.cells.items()):
            attributes = self.row_attributes.get(row, f' r="{row}"')
            body = "".join(cells[column] for column in sorted(cells))
            rows.append(f"<row{attributes}>{body}</row>")
        last_column = max(max(cells, default=1) for cells in self.cells.values())
        corner = f"{get_column_letter(last_column)}{max(self.cells)}"
        before = re.sub(r"<dimension\b[^>]*/>", f'<dimension ref="A1:{corner}"/>', self.before)
        return f"{before}<sheetData>{''.join(rows)}</sheetData>{self.after}"

    def _clear_from(self, first_row: int) -> None:
        for row, cells in self.cells.items():
            if row >= first_row:
                for column in cells:
                    self._put(row, column, None)

    def _put(self, row: int, column: int, cell: Cell) -> None:
        self.cells[row][column] = _cell_xml(f"{get_column_letter(column)}{row}", self._style(row, column), cell)

    def _style(self, row: int, column: int) -> str:
        """Return a cell's style as Excel would choose it: the cell's own, or else its row's, or else its column's."""
        opening_tag = self.cells[row].get(column, "").partition(">")[0]
        if _attribute(opening_tag, "s"):
            return _attribute(opening_tag, "s")
        of_row = self.row_attributes.get(row, "")
        if _attribute(of_row, "customFormat") in ("1", "true") and _attribute(of_row, "s"):
            return _attribute(of_row, "s")
        for columns, style in self.column_styles:
            if column in columns:
                return style
        return ""


def _attribute(attributes: str, name: str) -> str:
    found = re.search(rf'\b{name}="([^"]*)"', attributes)
    return found[1] if found else ""


def _cells_by_column(row_body: str) -> dict[int, str]:
    cells = {}
    for cell in _CELL.finditer(row_body):
        letters = _attribute(cell[1], "r").rstrip("0123456789")
        cells[column_index_from_string(letters)] = cell[0]
    return cells


def _cell_xml(address: str, style: str, cell: Cell) -> str:
    start = f'<c r="{address}"'
    if style:
        start += f' s="{style}"'
    if cell is None:
        return f"{start}/>"
    if isinstance(cell, Formula):
        kind = ' t="str"' if isinstance(cell.value, str) else ""
        return f"{start}{kind}><f>{escape(cell.text)}</f><v>{escape(str(cell.value))}</v></c>"
    if isinstance(cell, str):
        return f'{start} t="inlineStr"><is><t xml:space="preserve">{escape(cell)}</t></is></c>'
    return f"{start}><v>{cell!r}</v></c>"
