"""The names of files: those that a command chooses, and wildcards, which Windows' shells leave to the program."""

import glob
import os
import sys
from pathlib import Path

import click


def unused(path: Path) -> Path:
    """`path`, numbered if need be: a name that we chose must not replace a file that the user may have edited."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


def expand_wildcards(context: click.Context, parameter: click.Parameter, names: tuple[str, ...]) -> tuple[str, ...]:
    """A file that exists is itself, even with brackets in its name; so is a pattern that matches nothing."""
    if sys.platform != "win32":
        return names
    found: list[str] = []
    for name in names:
        path = os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser fails on Excel's ~$ files)
        matches = [] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True))  # noqa: PTH207
        found += matches or [name]
    return tuple(found)
