"""Writing a workbook from top to bottom, in one house style. It has no macros and needs no add-in."""

import io
import re
from collections.abc import Sequence
from datetime import date
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZipFile

from openpyxl import Workbook
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from mortxl.base.version import __version__
from mortxl.reports import style
from mortxl.reports.blocks import Block, Cell, Formula, plain, shown_value
from mortxl.reports.charts import with_chart_caches
from mortxl.reports.lambdas import named_lambdas
from mortxl.reports.package import pack, unpack
from mortxl.reports.sheet import Sheet
from mortxl.reports.summary import (
    ALL_PASSED,
    CHART_DATA,
    VERDICT_ROW,
    WIDTHS,
    Chart,
    Look,
    Slot,
    Summary,
    row_heights,
    slots_of,
    verdict_on,
)

_LONGEST_SHEET_NAME = 31
_DESCRIPTIONS = {
    "Summary": "The main results, and anything that needs your review.",
    "Basis": "Every assumption behind the results.",
    "Checks": "What each check found, and notes on what was assumed.",
    "Audit": "One result rebuilt in plain formulas, which you can follow cell by cell.",
}
"""Descriptions of sheets for the list of contents. Any other sheet is described by its title, or by its remark if the
title is the same as its name.
"""


class Book:
    """A report workbook that is being written."""

    def __init__(self, title: str) -> None:
        self.workbook = Workbook()
        self.workbook.remove(self.workbook.worksheets[0])
        self.workbook.properties.creator = "mortxl"
        self.title = str(plain(title))
        self.workbook.properties.title = self.title
        self.workbook.calculation.fullCalcOnLoad = True
        for each in named_styles():
            self.workbook.add_named_style(each)
        self.sheets: list[Sheet] = []
        self._chart_data: Sheet | None = None

    def sheet(self, name: str, title: str, remark: str = "", widths: Sequence[float] = (26,)) -> Sheet:
        """Add a sheet with a title and any remark. Columns after those in `widths` have the usual width."""
        sheet = Sheet(self.workbook.create_sheet(sheet_name(name, self.workbook.sheetnames)), widths)
        self.sheets.append(sheet)
        sheet.description = _DESCRIPTIONS.get(name, (remark or title) if title == name else title)
        sheet.line(title, "mx title", 24)
        if remark:
            sheet.text(remark, "mx remark")
        return sheet

    def chart(self, chart: Chart, block: Block) -> Any:
        """Write a chart's figures to a hidden sheet, and return the chart drawn from them."""
        if self._chart_data is None:
            self._chart_data = self.sheet(CHART_DATA, "The figures behind the charts")
            self._chart_data.worksheet.sheet_state = "hidden"
        self._chart_data.row += 1
        return chart.drawn(self._chart_data.table(chart.cut(block)))

    def add_summary(self, summary: Summary, findings: Sequence[str], overall: Formula) -> None:
        """Add the Summary as the first sheet, on which the report opens. `overall` is the Checks sheet's live flag."""
        sheet = self.sheet("Summary", summary.title, widths=WIDTHS)
        sheet.line(f"Made on {date.today().isoformat()} by mortxl {__version__}.", "mx note", 15)
        verdict = verdict_on(findings)
        said: Cell = verdict
        if not findings:  # the Audit sheet's check can still fail, if its inputs are changed
            live = f'IF({overall.text}="{style.PASSED}","{verdict}","See the Checks sheet.")'
            said = Formula(live, verdict if overall.value == style.PASSED else "See the Checks sheet.")
        colour = style.GOOD_TEXT if shown_value(said) == ALL_PASSED else style.BAD_TEXT
        sheet.slot(Slot(VERDICT_ROW, 1, len(WIDTHS), Look(11, colour, bold=True), value=said))
        slots = list(slots_of(summary.layout, summary, findings))
        heights = row_heights(slots) | {VERDICT_ROW - 1: 0}
        for slot in slots:
            if heights[slot.row]:
                sheet.slot(slot)
        for row, height in heights.items():
            sheet.worksheet.row_dimensions[row].height = height or None
            sheet.worksheet.row_dimensions[row].hidden = not height
        drawn = [self.chart(chart, summary.charts[chart]) for chart in summary.layout.charts]
        sheet.summary_charts(drawn, summary.layout.charts_row)
        sheet.row = max(sheet.row, summary.layout.remarks_row)
        sheet.end_page()
        self._move_to_front(sheet)

    def add_lambdas(self) -> None:
        """Add the named LAMBDA functions, so that anyone who has the file can price annuities without the add-in."""
        for name, comment, formula in named_lambdas():
            self.workbook.defined_names[name] = DefinedName(name, comment=comment, attr_text=formula)

    def content(self) -> bytes:
        """Return the file's bytes with formula results stored, as openpyxl stores none and Protected View computes
        none.
        """
        if self._chart_data is not None:
            self.workbook.move_sheet(self._chart_data.worksheet, len(self.sheets))
        self._close_about()
        for sheet in self.sheets:
            sheet.finish(self.title)
        buffer = io.BytesIO()
        _WriterInMemory(self.workbook, ZipFile(buffer, "w")).save()
        parts = unpack(buffer.getvalue())
        for sheet in self.sheets:
            if sheet.results:
                name = sheet.worksheet.path.lstrip("/")
                parts[name] = _with_results(parts[name].decode(), sheet.results).encode()
        return pack(with_chart_caches(parts, {sheet.worksheet.title: sheet.value_at for sheet in self.sheets}))

    def _close_about(self) -> None:
        """Move the About sheet to follow the Summary, and write its list of the other sheets in their final order."""
        by_name = {sheet.worksheet.title: sheet for sheet in self.sheets}
        for about in self.sheets:
            if about.closing is not None:
                self._move_to_front(about)
                self._move_to_front(by_name.get("Summary", about))
                about.closing([by_name[each.title] for each in self.workbook if each.sheet_state == "visible"])
                about.closing = None

    def _move_to_front(self, sheet: Sheet) -> None:
        self.workbook.move_sheet(sheet.worksheet, -self.workbook.index(sheet.worksheet))
        self.workbook.active = 0


class _WriterInMemory(ExcelWriter):
    """Writes sheets in memory. openpyxl's writer uses temporary files, and fails messily when their disk is full."""

    def write_worksheet(self, ws: Any) -> None:
        ws._drawing = SpreadsheetDrawing()
        ws._drawing.charts, ws._drawing.images = ws._charts, ws._images
        writer: Any = WorksheetWriter(ws, io.BytesIO())
        writer.write()
        ws._rels = writer._rels
        self._archive.writestr(ws.path.lstrip("/"), writer.read())  # type: ignore[attr-defined]
        self.manifest.append(ws)


def sheet_name(wanted: str, taken: Sequence[str]) -> str:
    """Return a sheet name that Excel accepts and that is not already taken, ignoring upper and lower case."""
    clean = re.sub(r"[\[\]:*?/\\']", " ", str(plain(wanted) or "")).strip() or "Sheet"
    used = {"history", *(name.lower() for name in taken)}
    name = clean[:_LONGEST_SHEET_NAME].strip()
    number = 1
    while name.lower() in used:
        number += 1
        ending = f" ({number})"
        name = clean[: _LONGEST_SHEET_NAME - len(ending)].strip() + ending
    return name


def _with_results(xml: str, results: dict[str, float | str]) -> str:
    def stored(match: re.Match[str]) -> str:
        value = results[match[1]]
        kind = ' t="str"' if isinstance(value, str) else ""
        return f'<c r="{match[1]}"{match[2]}{kind}>{match[3]}<v>{escape(str(value))}</v>'

    return re.sub(r'<c r="(\w+)"((?: s="\d+")?)>(<f>[^<]*</f>)<v ?(?:/>|></v>)', stored, xml)


def named_styles() -> list[NamedStyle]:
    """Create the cell styles afresh, since a style object can belong to only one workbook."""
    rule = Border(bottom=Side("thin", color=style.RULE))
    wrapped = Alignment(wrap_text=True, vertical="top")
    navy = PatternFill("solid", fgColor=style.NAVY)
    yellow = PatternFill("solid", fgColor=style.INPUT_FILL)
    top_left = Alignment("left", "top", wrap_text=True)
    styles = [
        _named("mx title", style.NAVY, size=16, bold=True),
        _named("mx answer", style.NAVY, size=20, bold=True, alignment=Alignment(vertical="center")),
        _named("mx heading", style.NAVY, size=12, bold=True),
        _named("mx text", size=11, alignment=wrapped),
        _named("mx remark", style.GREY, alignment=wrapped),
        _named("mx note", style.GREY),
        _named("mx input", style.INPUT_TEXT, fill=yellow, border=rule, alignment=top_left),
        _named("mx map head", style.WHITE, 9, bold=True, fill=navy, alignment=Alignment("center", text_rotation=90)),
        _named("mx map cell", size=8, alignment=Alignment("center", "center", shrink_to_fit=True)),
    ]
    for side in ("left", "right"):
        head = Alignment(side, "bottom", wrap_text=True, indent=1)
        cell = Alignment(side, "top", wrap_text=side == "left", indent=1)
        styles.append(_named(f"mx head {side}", style.WHITE, bold=True, fill=navy, alignment=head))
        styles.append(_named(f"mx cell {side}", border=rule, alignment=cell))
    return styles


def _named(name: str, colour: str = "000000", size: int = 10, bold: bool = False, **more: Any) -> NamedStyle:
    return NamedStyle(name, Font(name=style.FONT, size=size, bold=bold, color=colour), **more)
