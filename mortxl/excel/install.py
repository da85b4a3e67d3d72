"""Where Excel finds add-ins on this computer; putting ours there, and taking it away again."""

import locale
import os
import shlex
import sys
from pathlib import Path
from typing import NamedTuple

from mortxl.base.errors import MortxlError
from mortxl.base.writing import write_file
from mortxl.excel.addin import ADDIN_NAME, build_addin


class Places(NamedTuple):
    """The files that `mortxl install` writes."""

    windows: bool
    addin: Path
    launcher: Path
    """The file that names the Python to start: a settings file on Windows, or an AppleScript on a Mac."""
    exchange: Path | None = None
    """On a Mac, Excel's home folder: the only place where it can exchange files with Python without asking."""

    @property
    def if_refused(self) -> str:
        """What to do when the system refuses access to these files."""
        if self.windows:
            return "If Excel is open, close it and try again."
        return (
            "macOS asks before a program uses Office's folders. Try again, and choose Allow when it asks about data "
            "from other apps. If it does not ask, give your terminal Full Disk Access in System Settings, "
            "Privacy & Security."
        )

    @classmethod
    def here(cls) -> "Places":
        """Return the locations of the files for the current user on this computer."""
        platform: str = sys.platform
        if platform == "win32":
            home = Path(os.environ["USERPROFILE"])
            roaming = Path(os.environ.get("APPDATA") or home / "AppData" / "Roaming")
            return cls(True, roaming / "Microsoft" / "Excel" / "XLSTART" / ADDIN_NAME, home / ".mortxl" / "mortxl.conf")
        if platform == "darwin":
            library = Path.home() / "Library"
            office = library / "Group Containers" / "UBF8T346G9.Office" / "User Content.localized"
            return cls(
                False,
                office / "Startup.localized" / "Excel" / ADDIN_NAME,
                library / "Application Scripts" / "com.microsoft.Excel" / "mortxl.applescript",
                library / "Containers" / "com.microsoft.Excel" / "Data",
            )
        raise MortxlError("Excel runs on Windows and macOS only. For LibreOffice, add --libreoffice.")


def install() -> Places:
    """Build and install the add-in for this Python, which is the only one that it will ever start."""
    places = Places.here()
    files = {places.addin: build_addin(), places.launcher: launcher(places, sys.executable)}
    for path, content in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_file(path, content)
        except (MortxlError, OSError) as error:
            raise MortxlError(f"Cannot write {path}: {_cause(error)}. {places.if_refused}") from None
    return places


def uninstall() -> list[Path]:
    """Remove the add-in and its launcher, and return the paths of the files that were removed."""
    places = Places.here()
    removed = []
    for path in (places.addin, places.launcher):
        try:
            path.unlink()
        except FileNotFoundError:
            continue
        except OSError as error:
            raise MortxlError(f"Cannot remove {path}: {_cause(error)}. {places.if_refused}") from None
        removed.append(path)
    return removed


def _cause(error: BaseException) -> str:
    """Return the system's own error message, because write_file's advice suits only a file that the user named."""
    first = error.__cause__ or error
    return getattr(first, "strerror", None) or "access was refused"


def launcher(places: Places, python: str) -> bytes:
    """The content of the file that tells Excel which Python to start."""
    if places.windows:
        # xlwings starts it through cmd.exe, and VBA reads the file in the system's code page.
        try:
            if not set(python) & set('%&^"'):
                return f'"INTERPRETER_WIN","{python}"\r\n'.encode(locale.getencoding())
        except UnicodeEncodeError:
            pass
        raise MortxlError(
            f"Excel cannot start a Python at {python}: its path has one of % & ^, or a letter outside this "
            r"computer's code page. Install mortxl in a virtual environment with a plain path, such as C:\mortxl."
        )
    folder = shlex.quote(str(places.exchange))
    command = f"{shlex.quote(python)} -P -m mortxl.excel.mac {folder} > {folder}/mortxl.log 2>&1 &"
    literal = command.replace("\\", "\\\\").replace('"', '\\"')
    script = f'on startPython(unused)\n\tdo shell script "{literal}"\n\treturn ""\nend startPython\n'
    return script.encode("ascii" if script.isascii() else "utf-16")
