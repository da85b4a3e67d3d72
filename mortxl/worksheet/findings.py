"""What `mortxl doctor` finds, and the check that both hosts need: that a Python starts."""

import subprocess
from collections.abc import Sequence
from typing import Literal, NamedTuple

from mortxl.base.version import __version__

INSTALL_AGAIN = "Close Excel and run: mortxl install"


class Finding(NamedTuple):
    """The result of one check by `mortxl doctor`."""

    state: Literal["ok", "problem", "advice"]
    text: str


def starts(python: str, modules: Sequence[str], again: str = INSTALL_AGAIN) -> Finding:
    """Start a Python once, and see that it has this mortxl and can import the `modules` that the host will need."""
    steps = ["print('started', flush=True)", "import mortxl", "print(mortxl.__version__, flush=True)"]
    steps += [f"import {name}" for name in modules]
    try:
        run = subprocess.run(
            [python, "-P", "-c", "; ".join(steps)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return Finding("problem", f"{python} does not start: {error}. {again}")
    printed = run.stdout.split()
    if "started" not in printed:
        remedy = "Check the variables PYTHONHOME and PYTHONPATH, or install Python again."
        return Finding("problem", f"{python} does not start: {_complaint(run)}. {remedy}")
    if __version__ not in printed:
        return Finding("problem", f"{python} does not have mortxl {__version__}. {again}")
    if run.returncode:
        remedy = "Install the package at fault again, with pip install --force-reinstall."
        return Finding("problem", f"{python} fails while it loads mortxl: {_complaint(run)}. {remedy}")
    return Finding("ok", f"{python} starts, and has mortxl {__version__}.")


def _complaint(run: subprocess.CompletedProcess[str]) -> str:
    """Return the last line of output that names an error, or the exit code if there is none, as after a crash."""
    errors = [line for line in run.stderr.splitlines() if "error" in line.lower()]
    if errors:
        return errors[-1].strip().rstrip(".")
    return f"it ended with code {run.returncode}"
