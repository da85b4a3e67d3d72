"""Building mortxl.oxt from the registry of functions, and installing it."""

import json
import os
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from xml.sax.saxutils import escape

from mortxl.base.errors import MortxlError
from mortxl.base.version import __version__
from mortxl.calc import office
from mortxl.reports.package import pack
from mortxl.worksheet.commands import HELP_BUTTONS, NEW_BOOKS
from mortxl.worksheet.findings import Finding, starts
from mortxl.worksheet.functions.listing import FUNCTIONS, WHY
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import Function
from mortxl.worksheet.self_test import SELF_TEST_SHEET
from mortxl.worksheet.templates.contents import BUTTONS

IDENTIFIER = "org.mortxl"
_WORKER = "mortxl.calc.worker"
_PATIENCE = 120
"""Seconds without a word from the worker, after which it is stopped."""
_CELLS = "sequence< sequence< any > >"
_MANIFEST = {
    "Mortxl.idl": "uno-typelibrary;type=RDB",
    "mortxl.components": "uno-components",
    "Addons.xcu": "configuration-data",
}


def method_name(function: str) -> str:
    """Return a function's method name, such as 'mortLifeTable'. Saved .ods files hold these, so they never change."""
    return "mort" + function.removeprefix("MORT_").title().replace("_", "")


def button_address(button: str) -> str:
    """Return the URL that a button or menu entry calls. It is not a macro, so templates open without a warning."""
    return f"service:org.mortxl.Buttons?{button}"


def build_extension(patience: float = _PATIENCE) -> bytes:
    """Build the .oxt file of an extension that starts this Python interpreter."""
    described = {
        method_name(name): {
            "name": name,
            "help": function.summary,
            "required": function.required,
            "takes_dates": bool(function.dated_parameters),
            "arguments": [[each, ARGUMENTS[each].help] for each in function.parameters],
        }
        for name, function in FUNCTIONS.items()
    }
    settings = {
        "command": [sys.executable, "-P", "-m", _WORKER],
        "patience": patience,
        "functions": described,
        "self_test_sheet": SELF_TEST_SHEET,
    }
    entries = "".join(
        f'<manifest:file-entry manifest:media-type="application/vnd.sun.star.{kind}" manifest:full-path="{path}"/>'
        for path, kind in _MANIFEST.items()
    )
    component = files("mortxl.calc") / "component"
    parts = {
        "META-INF/manifest.xml": (
            f'<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">{entries}</manifest:manifest>'
        ),
        "description.xml": _description(),
        "Mortxl.idl": _interfaces(),
        "mortxl.components": _components(),
        "Addons.xcu": _menu(),
        "mortxl_uno.py": (component / "mortxl_uno.py").read_text("utf-8"),
        **{
            f"pythonpath/mortxl_{name}.py": (component / f"mortxl_{name}.py").read_text("utf-8")
            for name in ("calls", "formulas", "link", "reasons", "sheets")
        },
        "settings.json": json.dumps(settings),
    }
    return pack({name: text.encode() for name, text in parts.items()})


def install() -> None:
    """Add the extension, or replace it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mortxl.oxt")
        path.write_bytes(build_extension())
        _unopkg("add", "--force", str(path))


def uninstall() -> bool:
    """Remove the extension, and say whether it was there."""
    present = _is_installed()
    if present:
        _unopkg("remove", IDENTIFIER)
    return present


def examine() -> list[Finding]:
    """Whether this version is installed, and its Python starts."""
    again = "Close LibreOffice and run: mortxl install --libreoffice"
    if f"Identifier: {IDENTIFIER} Version: {__version__} " not in _listing():
        return [Finding("problem", f"LibreOffice lacks mortxl {__version__}. {again}")]
    return [Finding("ok", f"LibreOffice has mortxl {__version__}."), starts(sys.executable, [_WORKER], again)]


def _is_installed() -> bool:
    return f"Identifier: {IDENTIFIER} " in _listing()


def _listing() -> str:
    return " ".join(_unopkg("list").split())


def _unopkg(action: str, *arguments: str) -> str:
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # whom unopkg allows only shared extensions
    if as_root:
        arguments = ("--shared", *arguments)
    run = office.run("unopkg", action, *arguments)
    if run.returncode:
        raise MortxlError(
            f"LibreOffice could not {action} the extension: {' '.join((run.stdout + run.stderr).split())} "
            "Close it and try again. On Linux it also needs its Python support (python3-uno)."
        )
    return run.stdout


def _interfaces() -> str:
    document = "[in] com::sun::star::beans::XPropertySet document"  # which Calc supplies unasked

    def method(function: Function) -> str:
        if function.name == WHY:
            return f"string {method_name(WHY)}({document}, [in] com::sun::star::table::XCellRange cells);"
        # Only an `any` may be left out.
        kinds = [_CELLS if i < function.required else "any" for i in range(len(function.parameters))]
        arguments = [f"[in] {kind} a{i}" for i, kind in enumerate(kinds)]
        declared = ", ".join([document, *arguments] if function.dated_parameters else arguments)
        return f"{_CELLS} {method_name(function.name)}({declared});"

    methods = "\n".join(map(method, FUNCTIONS.values()))
    return f"module org {{ module mortxl {{ interface XFunctions {{\n{methods}\n}}; }}; }};\n"


def _components() -> str:
    return (
        '<components xmlns="http://openoffice.org/2010/uno-components">'
        '<component loader="com.sun.star.loader.Python" uri="./mortxl_uno.py">'
        '<implementation name="org.mortxl.Functions">'
        '<service name="com.sun.star.sheet.AddIn"/><service name="org.mortxl.Functions"/></implementation>'
        '<implementation name="org.mortxl.Buttons"><service name="org.mortxl.Buttons"/></implementation>'
        "</component></components>"
    )


def _description() -> str:
    return (
        '<description xmlns="http://openoffice.org/extensions/description/2006">'
        f'<identifier value="{IDENTIFIER}"/><version value="{__version__}"/>'
        '<display-name><name lang="en">mortxl</name></display-name></description>'
    )


def _menu() -> str:
    def text(name: str, value: str) -> str:
        return f'<prop oor:name="{name}" oor:type="xs:string"><value>{escape(value)}</value></prop>'

    def entry(button: str, label: str) -> str:
        return text("URL", button_address(button)) + text("Title", label)

    def submenu(entries: list[str]) -> str:
        # They are shown in the order of their names.
        nodes = "".join(f'<node oor:name="m{i:02}" oor:op="replace">{each}</node>' for i, each in enumerate(entries))
        return f'<node oor:name="Submenu">{nodes}</node>'

    line = text("URL", "private:separator")
    new = text("Title", "New workbook") + submenu([entry(key, book.label) for key, book in NEW_BOOKS.items()])
    buttons = [entry(key, label) for key, label in BUTTONS.items()]
    helps = [entry(key, label) for key, label in HELP_BUTTONS.items()]
    entries = submenu([new, line, *buttons, line, *helps])
    return (
        '<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" '
        'xmlns:xs="http://www.w3.org/2001/XMLSchema" oor:name="Addons" oor:package="org.openoffice.Office">'
        '<node oor:name="AddonUI"><node oor:name="OfficeMenuBar">'
        f'<node oor:name="{IDENTIFIER}" oor:op="replace">{text("Title", "mortxl")}'
        f"{text('Context', 'com.sun.star.sheet.SpreadsheetDocument')}{entries}"
        "</node></node></node></oor:component-data>"
    )
