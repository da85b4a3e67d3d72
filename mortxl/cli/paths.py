"""The names of files that a command chooses."""

from pathlib import Path


def unused(path: Path) -> Path:
    """`path`, numbered if need be: a name that we chose must not replace a file that the user may have edited."""
    candidate = path
    number = 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate
