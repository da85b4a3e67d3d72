"""The names of files that a command chooses or completes."""

import os
from pathlib import Path


def with_home(name: str) -> Path:
    """With ~ spelt out, which Windows' shells leave to the program."""
    return Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser fails on Excel's ~$ files)


def unused(path: Path) -> Path:
    """`path`, numbered if need be: a name that we chose must not replace a file that the user may have edited."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
