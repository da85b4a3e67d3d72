"""Finding why the add-in does not work."""

import locale
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

from pyopenvba import ExcelFile

from mortxl.base.errors import MortxlError
from mortxl.base.version import __version__
from mortxl.excel.install import Places, launcher
from mortxl.worksheet.findings import INSTALL_AGAIN, Finding, starts

_WITHOUT = "Until then, mortxl run BOOK.xlsm does a button's work without Excel."
# The bridge comes last but one, so that nothing can fail between loading xlwings and undoing what it does at exit.
_WINDOWS_MODULES = ("mortxl.worksheet.wire", "pythoncom", "mortxl.excel.bridge", "xlwings.com_server")


def examine() -> Iterator[Finding]:
    """Look at everything that Excel needs in order to reach Python."""
    places = Places.here()
    try:
        installed = places.addin.exists() and places.launcher.exists()
    except OSError as error:
        yield Finding("problem", f"Cannot look at {error.filename}: {error.strerror}. {places.if_refused}")
        return
    if not installed:
        yield Finding("problem", f"The add-in is not installed. {INSTALL_AGAIN}")
        return
    yield _versions(places.addin)
    if places.windows:
        yield from _on_windows(places)
    else:
        yield from _on_a_mac(places)


def _on_a_mac(places: Places) -> Iterator[Finding]:
    if places.launcher.read_bytes() == launcher(places, sys.executable):
        yield starts(sys.executable, ["mortxl.excel.mac", "mortxl.worksheet.wire"])
    else:
        yield Finding("problem", f"Excel starts another Python than this. {INSTALL_AGAIN}")
    yield Finding("advice", "Excel for Mac runs the buttons, but not MORT_ formulas. LibreOffice runs both.")
    yield Finding("advice", f"If a button gets no answer, read {places.exchange}/mortxl.log. {_WITHOUT}")


def _on_windows(places: Places) -> Iterator[Finding]:
    settings = places.launcher.read_text(locale.getencoding(), "replace")
    named = re.search(r'"INTERPRETER_WIN","([^"]+)"', settings)
    if not named or not Path(named[1]).is_file():
        yield Finding("problem", f"{places.launcher} does not name a Python that exists. {INSTALL_AGAIN}")
        return
    python = named[1]
    try:
        launcher(places, python)
    except MortxlError as error:
        yield Finding("problem", str(error))
    yield starts(python, _WINDOWS_MODULES)
    yield _library(Path(python))
    store_packages = Path(os.environ.get("LOCALAPPDATA", ""), "Packages")
    if any(store_packages.glob("Microsoft.Office.Desktop*")):
        yield Finding(
            "problem", f"Office is from the Microsoft Store, and cannot reach Python. Use its desktop build. {_WITHOUT}"
        )
    yield Finding(
        "advice",
        "If Excel says 'Access denied', Defender's rule against Office starting child processes is on: ask your "
        f"administrator to allow {python}. {_WITHOUT}",
    )
    yield Finding(
        "advice",
        "If Excel or Windows Security says that the add-in was blocked, Defender's rule 'Block Win32 API calls from "
        f"Office macros' may be on: ask your administrator to exclude {places.addin}.",
    )
    yield Finding(
        "advice",
        "If the mortxl tab is missing, or Excel says that macros are disabled, a policy may require signed macros or "
        "add-ins. The add-in is built on this computer and is not signed: ask your administrator to allow it.",
    )


def _versions(addin: Path) -> Finding:
    try:
        with ExcelFile(addin) as book:
            source = book.get_module("MortSetUp") + book.get_module("xlwings")
    except Exception as error:  # a damaged file can fail in any of several libraries
        return Finding("problem", f"{addin} cannot be read ({error}). {INSTALL_AGAIN}")
    built = re.findall(r'Const (?:MORT_BUILT_BY|XLWINGS_VERSION) As String = "([^"]*)"', source)
    installed = [__version__, version("xlwings")]
    if built != installed:
        return Finding(
            "problem", f"The add-in is for mortxl and xlwings {built}, but {installed} are installed. {INSTALL_AGAIN}"
        )
    return Finding("ok", f"{addin} matches mortxl {installed[0]} and xlwings {installed[1]}.")


def _library(python: Path) -> Finding:
    """Check that xlwings' DLL is where its VBA looks: beside the interpreter, or one folder up."""
    if sysconfig.get_platform() == "win-arm64":
        return Finding(
            "problem",
            "This Python is built for ARM, for which xlwings has no DLL. Install the x64 build of Python, which "
            "Windows 11 on ARM can run. Then install mortxl in that Python, and run mortxl install from there.",
        )
    name = f"xlwings64-{version('xlwings')}.dll"
    if any((folder / name).is_file() for folder in (python.parent, python.parent.parent)):
        return Finding("ok", f"{name} is where Excel looks for it.")
    return Finding(
        "problem",
        f"{name} is not in {python.parent} or the folder above, as happens after pip install --user and with the "
        "Microsoft Store's Python. Install mortxl in a virtual environment, and run mortxl install from there.",
    )
