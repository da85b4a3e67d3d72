"""Running LibreOffice's own programs."""

import os
import shutil
import subprocess
from pathlib import Path

from mortxl.base.errors import MortxlError

_USUAL_FOLDERS = ("/Applications/LibreOffice.app/Contents/MacOS", r"C:\Program Files\LibreOffice\program")


def program(name: str) -> str:
    """The path of soffice or unopkg."""
    folders = os.pathsep.join([os.environ.get("PATH", ""), *_USUAL_FOLDERS])
    found = shutil.which(name, path=folders)
    if not found:
        raise MortxlError(f"LibreOffice was not found: there is no {name} on the PATH or in the usual folders.")
    return found


def environment() -> dict[str, str]:
    """Return our environment variables, less any that would lead LibreOffice's Python to our Python or packages."""
    kept = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV")}
    if os.name != "nt":
        kept["PATH"] = f"/usr/bin:/bin:{kept.get('PATH', '')}"
    return kept


def run(name: str, *arguments: str, profile: Path | None = None) -> subprocess.CompletedProcess[str]:
    """Run a LibreOffice program and wait for it. It uses the user's settings unless a `profile` folder is given."""
    command = [program(name), *arguments]
    if profile:
        command.append(f"-env:UserInstallation={profile.as_uri()}")
    try:
        return subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=180,
            env=environment(),
            stdin=subprocess.DEVNULL,
        )
    except subprocess.TimeoutExpired:
        raise MortxlError(f"LibreOffice's {name} did not finish. Close LibreOffice and try again.") from None
