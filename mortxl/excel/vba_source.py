"""The add-in's VBA: our own files, wrappers from the registry, and xlwings' module."""

import re
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from mortxl.base.errors import MortxlError
from mortxl.base.version import __version__
from mortxl.worksheet.caches import is_slow
from mortxl.worksheet.functions.listing import FUNCTIONS, WHY
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import Function
from mortxl.worksheet.self_test import SELF_TEST_SHEET
from mortxl.worksheet.templates.contents import INPUTS, PASTE_ROW
from mortxl.worksheet.templates.inputs import SHEETS_READ

# (why, pattern, replacement). As it comes, xlwings lets an open workbook, or its folder, choose what is run.
_PATCHES = (
    ("settings are ours", r'"myaddin"', '"mortxl"'),
    ("its functions stay out of cells", r'#Const App = "Microsoft Excel"', r"Option Private Module\n\g<0>"),
    ("no sheet holds settings", r'If source = "" Or source = "sheet" Then', "If False Then"),
    ("no workbook's folder holds settings", r'If source = "" Or source = "directory" Then', "If False Then"),
    ("one Python serves all workbooks", r'ActiveWorkbook\.FullName & ";" & ThisWorkbook\.FullName & ";"', '";;"'),
    ("no workbook's folder is searched for code", r'GetConfig\("ADD_WORKBOOK_TO_PYTHONPATH", "true"\)', '"false"'),
    (
        "the current folder is not searched for modules",
        r'tail = " -B -c .*',
        # pythoncom is first so that a broken pywin32 fails at once: xlwings would load pandas before it noticed.
        '''tail = " -B -P -c ""import pythoncom, xlwings; xlwings.serve('$(CLSID)')"""''',
    ),
    (
        "the current folder is not searched for cmd.exe",
        r'"cmd\.exe " & Console',
        r'Environ("SystemRoot") & "\\System32\\cmd.exe " & Console',
    ),
    # The DLL watches cmd.exe, which with /K outlives Python: each call would wait two minutes for it.
    ("a Python that does not start is noticed", r'" /K "', '" /C "'),
    ("only the installed Python is started", r'GetConfig\("INTERPRETER", "pythonw"\)', "MortNoPython()"),
)
_ITEMS_A_LINE = 15
_NO_PYTHON = """
Private Function MortNoPython() As String
    Err.Raise 1000, "mortxl", "The settings file does not name a Python. In a terminal, run: mortxl install"
End Function
"""


def _own_module(name: str) -> str:
    """Read the source of a module in the vba folder."""
    return (files("mortxl.excel") / "vba" / name).read_text("ascii")


def addin_modules() -> dict[str, str]:
    """Our modules of the add-in, by name."""
    names = ("MortCells", "MortNotes", "MortWire", "MortLink", "MortButtons")
    modules = {name: _own_module(f"{name}.bas") for name in names}
    return modules | {"MortFunctions": _functions(), "MortSetUp": _set_up()}


def xlwings_folder() -> Path:
    """Where xlwings is installed, found without the slow import."""
    spec = find_spec("xlwings")
    if spec is None or spec.origin is None:
        raise MortxlError("xlwings is not installed. Install mortxl again with pip.")
    return Path(spec.origin).parent


def xlwings_module() -> str:
    """Return the installed xlwings' VBA module with our safety patches. The module is tied to its version of xlwings,
    because the DLL has the version in its name.
    """
    source = (xlwings_folder() / "xlwings_custom_addin.bas").read_text("utf-8")
    for why, pattern, replacement in _PATCHES:
        source, count = re.subn(pattern, replacement, source)
        if not count:
            raise MortxlError(
                f"The installed xlwings has changed, and the add-in cannot make sure that {why}. "
                "Install mortxl again with pip, which brings an xlwings that suits it."
            )
    return source + _NO_PYTHON


def _functions() -> str:
    wrappers = "".join(_wrapper(function) for function in FUNCTIONS.values())
    return f"Option Explicit\n' Generated from mortxl's registry of functions.\n{wrappers}"


def _wrapper(function: Function) -> str:
    required = [f"{name} As Variant" for name in function.parameters[: function.required]]
    optional = [f"Optional {name} As Variant" for name in function.parameters[function.required :]]
    declared = _listed([*required, *optional])
    called = " & ".join(
        [f'"{function.name}"', *(f'MortIf1904("{name}", {name})' for name in function.dated_parameters)]
    )
    values = _listed([called, *(f"MortArg({name})" for name in function.parameters)])
    if function.name == WHY:
        body = "MortWhy(cell)"
    elif is_slow(function):
        body = f"MortSlowCall(Array({values}))"
    else:
        body = f"MortCall(Array({values}))"
    return f"\nPublic Function {function.name}({declared}) As Variant\n    {function.name} = {body}\nEnd Function\n"


def _listed(items: list[str]) -> str:
    """Join items with commas over several lines, because VBA compiles no line of over 1,023 characters."""
    lines = [", ".join(items[first : first + _ITEMS_A_LINE]) for first in range(0, len(items), _ITEMS_A_LINE)]
    return ", _\n        ".join(lines)


def _set_up() -> str:
    """Generate the VBA for constants shared with Python, and for the function help, which Excel forgets on closing."""

    def quoted(text: str) -> str:
        return '"' + text.replace('"', '""') + '"'

    lines = [
        "Option Explicit",
        "' Generated by mortxl install.",
        f'Public Const MORT_BUILT_BY As String = "{__version__}"',
        f'Public Const MORT_SHEETS_READ As String = "|{"|".join(SHEETS_READ)}|"',
        f'Public Const MORT_INPUT_SHEETS As String = "|{"|".join(INPUTS)}|"',
        f'Public Const MORT_SELF_TEST_SHEET As String = "{SELF_TEST_SHEET}"',
        f"Public Const MORT_PASTE_ROW As Long = {PASTE_ROW}",
        "",
        "Public Sub Auto_Open()",
        "    If MortIsMac() Then Exit Sub",
        "    On Error Resume Next    ' help is worth having, but not worth an error at every start",
        "    Application.ScreenUpdating = False",
        "    ThisWorkbook.IsAddin = False    ' MacroOptions refuses a hidden workbook",
        "    DescribeAll",
        "    ThisWorkbook.IsAddin = True",
        "    ThisWorkbook.Saved = True",
        "    Application.ScreenUpdating = True",
        "End Sub",
        "",
        "Private Sub DescribeAll()",
        *(f"    Describe_{name}" for name in FUNCTIONS),
        "End Sub",
    ]
    for function in FUNCTIONS.values():  # each in its own Sub, as VBA compiles none of over 64 KB
        lines += ["", f"Private Sub Describe_{function.name}()"]
        macro = f'Macro:="mortxl.xlam!{function.name}", Description:={quoted(function.summary)}, Category:="mortxl"'
        if function.parameters:
            lines.append(f"    Dim helps(1 To {len(function.parameters)}) As String")
            lines += [
                f"    helps({i}) = {quoted(ARGUMENTS[name].help)}" for i, name in enumerate(function.parameters, 1)
            ]
            macro += ", ArgumentDescriptions:=helps"
        lines += [f"    Application.MacroOptions {macro}", "End Sub"]
    return "\n".join(lines)
