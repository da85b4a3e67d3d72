"""Named LAMBDAs, which price in Excel 365 and 2024 with no add-in. No cell that we write depends on one.

Each file here has a line on what it gives, and then the formula as it would be typed.
"""

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

NAMES = ("LIFE_SURVIVORS", "LIFE_ANNUITY", "LIFE_EXPECTANCY")
HOW_TO_USE = (
    "In Excel 365 or 2024, on Windows, Mac or the web, LIFE_ANNUITY and LIFE_EXPECTANCY need no add-in. They take the "
    "arguments of MORT_ANNUITY and MORT_LIFE_EXPECTANCY up to basis, for one life at a whole age and a flat rate."
)
_NEWER_FUNCTIONS = ("LAMBDA", "LET", "ISOMITTED", "MAP", "SCAN", "SEQUENCE")
_TOKEN = re.compile(r'"[^"]*"|\[(?P<optional>\w+)\]|(?P<own>\b[a-z]\w*)|(?P<function>\b[A-Z]\w*)')


class NamedLambda(NamedTuple):
    """A named LAMBDA function, in the form in which a workbook stores it."""

    name: str
    comment: str
    formula: str


@cache
def named_lambdas() -> list[NamedLambda]:
    """Read all the named LAMBDA functions from their text files."""
    found = []
    for name in NAMES:
        comment, _, formula = (files(__name__) / f"{name}.txt").read_text("ascii").partition("\n\n")
        found.append(NamedLambda(name, comment, _TOKEN.sub(_as_stored, formula.strip())))
    return found


def _as_stored(token: re.Match[str]) -> str:
    """Add the prefix with which an .xlsx file stores a newer function or a formula's own name (MS-XLSX 2.2.2)."""
    if token["optional"]:
        return f"_xlop.{token['optional']}"
    if token["own"]:
        return f"_xlpm.{token['own']}"
    if token["function"] in _NEWER_FUNCTIONS:
        return f"_xlfn.{token['function']}"
    return token[0]
