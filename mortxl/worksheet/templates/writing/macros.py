"""A template's own VBA, which only forwards its buttons to the add-in."""

import tempfile
from importlib.resources import files
from pathlib import Path

from mortxl.reports.package import unpack


def template_module(name: str) -> str:
    """Read the source of a module in the vba folder."""
    return (files("mortxl.worksheet.templates.writing") / "vba" / name).read_text("ascii")


def crlf(source: str) -> str:
    """Return source code with the CRLF line endings that VBA needs."""
    return "\r\n".join(source.splitlines()) + "\r\n"


def vba_project() -> bytes:
    """The part of an .xlsm file that holds the macros."""
    from pyopenvba import ExcelFile  # here, so that no formula or run depends on it or waits for it

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "template.xlsm")
        with ExcelFile.create_new(path) as book:
            project = book.vba_project()
            if "Module1" in book.module_names():
                project.delete_module("Module1")
            book.set_module("ThisWorkbook", crlf(template_module("ThisWorkbook.cls")))
            project.add_module("MortTemplate", crlf(template_module("MortTemplate.bas")))
            book.save()
        return unpack(path.read_bytes())["xl/vbaProject.bin"]
