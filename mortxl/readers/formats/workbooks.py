"""The cells of xlsx, xlsm, xls and ods workbooks, with error cells kept as their text."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import cache, partial
from itertools import zip_longest
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from mortxl.base.errors import MortxlError
from mortxl.readers.formats.grid import DAY_ZERO_1900, DAY_ZERO_1904, Percentage, SheetRows, check_cells


class SheetSource(NamedTuple):
    """A sheet's rows, which are parsed as they are taken, and the day from which its workbook counts dates."""

    rows: Iterable[list[object]]
    day_zero: date


Sheets = dict[str, Callable[[], SheetSource]]
"""Each sheet's name, and how to get its rows: only the sheets that are needed get parsed."""

NOT_CALCULATED = "#NOT CALCULATED: open the workbook and save it"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"


def rows_within_limit(source: str, sheet: SheetSource) -> SheetRows:
    """The rows less their trailing blanks, refused as soon as they span too many cells."""
    kept = SheetRows([], sheet.day_zero)
    width = 1
    scanned = 0
    for row in sheet.rows:
        # Cells that hold only formatting cost time too, though far less.
        scanned += len(row)
        check_cells(source, scanned // 5)
        while row and row[-1] in (None, ""):
            row.pop()
        kept.append(row)
        width = max(width, len(row))
        check_cells(source, len(kept) * (width if row else 1))
    while kept and not kept[-1]:
        kept.pop()
    return kept


@cache
def _shows_percent(number_format: str) -> bool:
    """Whether a format multiplies by 100. A sign that is quoted or escaped is only text after the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", number_format)


def xlsx_sheets(source: str, content: bytes) -> Sheets:
    """The worksheets of an xlsx or xlsm file."""
    has_formulas = False
    with ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                part = archive.read(name)
                if b"<!DOCTYPE" in part[:100_000].replace(b"\0", b""):
                    raise MortxlError(
                        f"{source} declares XML entities, which no spreadsheet program writes. Open it in a "
                        "spreadsheet program and save it again."
                    )
                has_formulas = has_formulas or bool(re.search(rb"<(?:\w+:)?f[ >/]", part))
    values = _open_xlsx(content, data_only=True)
    formulas = _open_xlsx(content, data_only=False) if has_formulas else None
    day_zero = values.epoch.date()
    return {sheet.title: partial(SheetSource, _xlsx_rows(sheet, formulas), day_zero) for sheet in values.worksheets}


def _open_xlsx(content: bytes, data_only: bool) -> Any:
    from openpyxl import load_workbook

    # Its warnings are about styles and drawings, which are not read.
    with warnings.catch_warnings(action="ignore"):
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)
    for sheet in book.worksheets:
        # Some programs declare a wrong size, which would cut the table short.
        sheet.reset_dimensions()
    return book


def _xlsx_rows(sheet: Any, formulas: Any) -> Iterator[list[object]]:
    written = formulas[sheet.title].iter_rows() if formulas else ()
    with warnings.catch_warnings(action="ignore"):
        for cells, sources in zip_longest(sheet.iter_rows(), written, fillvalue=()):
            row = list(map(_xlsx_value, cells))
            for column, source in enumerate(sources):
                # A formula that gave "" is stored as text; one that never ran has no stored type.
                if source.data_type == "f" and row[column] is None and cells[column].data_type != "str":
                    row[column] = NOT_CALCULATED
            yield row


def _xlsx_value(cell: Any) -> object:
    value = cell.value
    if type(value) in (float, int):
        with suppress(IndexError):  # some programs refer to a style that they do not write
            return Percentage(value) if _shows_percent(cell.number_format) else value
    return value


def xls_sheets(source: str, content: bytes) -> Sheets:
    """The worksheets of an Excel 97-2003 file."""
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in content:
        raise MortxlError(f"{source} is protected by a password. Save a copy without one.")
    book = xlrd.open_workbook(
        file_contents=content, on_demand=True, ragged_rows=True, formatting_info=True, logfile=io.StringIO()
    )
    readers: dict[int, Callable[[Any], object]] = {
        xlrd.XL_CELL_ERROR: lambda code: xlrd.error_text_from_code.get(code, "#ERROR"),
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_DATE: lambda serial: xlrd.xldate_as_datetime(serial, book.datemode),
    }

    percent_formats = {key for key, each in book.format_map.items() if _shows_percent(each.format_str or "")}
    percent_styles = {index for index, style in enumerate(book.xf_list) if style.format_key in percent_formats}

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent_styles:
            return Percentage(cell.value)
        return readers[cell.ctype](cell.value) if cell.ctype in readers else cell.value

    def rows(name: str) -> Iterator[list[object]]:
        for cells in book.sheet_by_name(name).get_rows():
            yield list(map(value_of, cells))

    day_zero = DAY_ZERO_1904 if book.datemode else DAY_ZERO_1900
    return {name: partial(SheetSource, rows(name), day_zero) for name in book.sheet_names()}


def ods_sheets(source: str, content: bytes) -> Sheets:
    """The sheets of an OpenDocument spreadsheet."""
    sheets: Sheets = {}
    runs: list[tuple[list[object], int]] = []
    cells = 0
    day_zero = DAY_ZERO_1900
    with ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as part:
        for _, element in iterparse(part, forbid_dtd=True):
            if element.tag == f"{_TABLE}table-row":
                row = _ods_row(source, element)
                runs.append((row, int(element.get(f"{_TABLE}number-rows-repeated", 1))))
                cells += len(row) * runs[-1][1]
                check_cells(source, cells)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets[element.get(f"{_TABLE}name", "")] = partial(SheetSource, _ods_rows(runs), day_zero)
                runs = []
            elif element.tag == f"{_TABLE}null-date" and (stated := element.get(f"{_TABLE}date-value")):
                day_zero = datetime.fromisoformat(stated).date()
    return sheets


def _ods_rows(runs: list[tuple[list[object], int]]) -> Iterator[list[object]]:
    # The empty rows down to the sheet's very end are written out as one run.
    used = max((index + 1 for index, (row, _) in enumerate(runs) if row), default=0)
    return (row for row, count in runs[:used] for _ in range(count))


def _ods_row(source: str, element: Element) -> list[object]:
    row: list[object] = []
    blanks = 0
    for cell in element:
        value = _ods_value(cell)
        count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if value == "":
            blanks += count
            continue
        check_cells(source, len(row) + blanks + count)
        row += [None] * blanks + [value] * count
        blanks = 0
    return row


def _ods_value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
    if text.startswith(("#", "Err:")):
        return text
    if kind == "percentage":
        return Percentage(cell.attrib[f"{_OFFICE}value"])
    if kind in ("float", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "date":
        return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    uncalculated = f"{_TABLE}formula" in cell.attrib and kind is None and not len(cell)
    return NOT_CALCULATED if uncalculated else text
