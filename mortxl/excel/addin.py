"""Building mortxl.xlam, on the user's machine, from the installed xlwings and our own VBA and ribbon."""

import re
import shutil
import struct
import tempfile
from pathlib import Path
from xml.sax.saxutils import quoteattr

from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.vba import compress, decompress

from mortxl.excel.vba_source import addin_modules, xlwings_folder, xlwings_module
from mortxl.reports.package import Parts, pack, unpack
from mortxl.worksheet.commands import HELP_BUTTONS, NEW_BOOKS
from mortxl.worksheet.templates.contents import BUTTONS
from mortxl.worksheet.templates.writing.macros import crlf

ADDIN_NAME = "mortxl.xlam"
_PROJECT_NAME_RECORD = 4
"""The number of the project name record in the VBA project's dir stream (MS-OVBA 2.3.4.2.1)."""
_NAMESPACE = "http://schemas.microsoft.com/office/2009/07/customui"
"""The ribbon's XML namespace. It matches the 2007 relationship that xlwings' sample add-in has."""
_ICONS = {
    "import": "ImportTextFile",
    "forecast": "ChartTypeLineInsertGallery",
    "backtest": "MacroPlay",
    "price": "CalculateNow",
    "value": "AutoSum",
    "study": "PivotTableInsert",
    "report": "FileSaveAsExcelXlsx",
    "explain": "ErrorChecking",
    "self-test": "FileCompatibilityChecker",
}


def build_addin() -> bytes:
    """Build the add-in, and return the content of its .xlam file."""
    with tempfile.TemporaryDirectory() as folder:
        path = shutil.copyfile(xlwings_folder() / "quickstart_addin_ribbon.xlam", Path(folder, ADDIN_NAME))
        with ExcelFile(path) as book:
            project = book.vba_project()
            book.set_module("xlwings", crlf(xlwings_module()))
            project.delete_module("RibbonMyAddin")
            for name, source in addin_modules().items():
                project.add_module(name, crlf(source))
            book.save()
        parts = unpack(path.read_bytes())
    # An add-in has no window anyway, and function help cannot be registered from a hidden one.
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b' visibility="hidden"', b"")
    parts["customUI/customUI.xml"] = ribbon().encode()
    return pack(parts | _as_ours(parts))


def _as_ours(parts: Parts) -> Parts:
    """Rewrite the parts that name xlwings' sample add-in, its author or his folder, and empty its settings sheet."""
    workbook = re.sub(rb"<mc:AlternateContent.*?</mc:AlternateContent>", b"", parts["xl/workbook.xml"])
    sheet = "xl/worksheets/sheet1.xml"
    properties = re.sub(rb"(<dc:creator>|<cp:lastModifiedBy>)[^<]*", rb"\1mortxl", parts["docProps/core.xml"])
    return {
        "docProps/core.xml": properties.replace(b"<dc:title />", b"<dc:title>mortxl</dc:title>"),
        "xl/workbook.xml": workbook.replace(b'name="_myaddin.conf"', b'name="mortxl"'),
        sheet: re.sub(rb"<sheetData>.*</sheetData>", b"<sheetData/>", parts[sheet]),
        "xl/sharedStrings.xml": re.sub(rb' count="\d+".*', b"/>", parts["xl/sharedStrings.xml"]),
        "xl/vbaProject.bin": _renamed(parts["xl/vbaProject.bin"], b"MyAddin", b"mortxl"),
    }


def _renamed(project: bytes, old: bytes, new: bytes) -> bytes:
    """Rename a VBA project in both of the streams that hold its name."""

    def record(name: bytes) -> bytes:
        return struct.pack("<HI", _PROJECT_NAME_RECORD, len(name)) + name

    storage = CFB.from_bytes(project)
    directory = decompress(storage.get_stream_in_storage("VBA", "dir"))
    storage.write_stream_in_storage("VBA", "dir", compress(directory.replace(record(old), record(new), 1)))
    storage.write_stream("PROJECT", storage.get_stream("PROJECT").replace(b'Name="%s"' % old, b'Name="%s"' % new))
    return storage.to_bytes()


def ribbon() -> str:
    """Return the XML of the mortxl ribbon tab, which is the add-in's customUI part."""
    groups = {"Workbook": _new_menu(), "Mortality": _large_buttons(BUTTONS), "Help": _large_buttons(HELP_BUTTONS)}
    content = "".join(f'<group id="mortxl_{label}" label="{label}">{each}</group>' for label, each in groups.items())
    tab = f'<tab id="mortxl_tab" label="mortxl">{content}</tab>'
    return f'<customUI xmlns="{_NAMESPACE}"><ribbon><tabs>{tab}</tabs></ribbon></customUI>'


def _new_menu() -> str:
    blanks = "".join(_button(key, book.label) for key, book in NEW_BOOKS.items() if not book.sample)
    samples = "".join(_button(key, book.label) for key, book in NEW_BOOKS.items() if book.sample)
    return (
        '<menu id="mortxl_menu" label="New workbook" size="large" imageMso="FileNew">'
        f'{blanks}<menuSeparator id="mortxl_separator"/>{samples}</menu>'
    )


def _large_buttons(labels: dict[str, str]) -> str:
    return "".join(_button(key, label, f' size="large" imageMso="{_ICONS[key]}"') for key, label in labels.items())


def _button(key: str, label: str, looks: str = "") -> str:
    name = key.replace("-", "_")
    return f'<button id="mortxl_button_{name}" tag="{key}" label={quoteattr(label)}{looks} onAction="MortRibbon"/>'
