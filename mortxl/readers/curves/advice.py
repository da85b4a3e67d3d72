"""How to settle a doubt about a curve: by an argument, or by a heading where the user has no arguments to give."""

from mortxl.base.errors import remedies_in_force, remedy

_ALONE = "a table that holds only the curve that you want, with its headings"
WITHOUT_ARGUMENTS = {f"curve-{name}": _ALONE for name in ("sheet", "column", "cells", "date")}
"""The remedies for a range, a template's sheet, or a file of inflation on the command line."""
HEADINGS: dict[object, str] = {
    "spot": "spot rate",
    "par": "par yield",
    "forward": "forward from the previous term",
    "instantaneous forward": "instantaneous forward",
    "discount": "discount factor",
    **{how: f"{how} compounding" for how in ("annual", "half-yearly", "quarterly", "monthly", "continuous")},
    1: "as fractions",
    100: "in percent",
    10000: "in basis points",
}
"""The words that stand for each value of `kind`, `compounding` and `per`."""


def curve_argument(name: str) -> str:
    """An argument of `read_curve` as Python and the command line spell it, or what stands in for it."""
    return remedy(f"curve-{name}", f"{name}= (--curve-{name})")


def say(name: str, *values: object) -> str:
    """The instruction to give an argument one of these values, or else to put that in a heading."""
    if _has_no_arguments():
        return f"put {_one_of([HEADINGS[value] for value in values])} in the heading of the rates"
    return f"pass {_one_of(list(values))} as {curve_argument(name)}"


def say_small_unit(per: int) -> str:
    """The instruction for stating the unit of rates that are as small as fractions, which a heading cannot settle."""
    return "write each rate with its % sign" if _has_no_arguments() else say("per", per)


def say_otherwise() -> str:
    """The instruction to overrule the kind of the rates or their compounding."""
    if _has_no_arguments():
        return "put words such as 'par yield' or 'continuous compounding' in the heading of the rates"
    return f"pass {curve_argument('kind')} or {curve_argument('compounding')}"


def _has_no_arguments() -> bool:
    return "curve-cells" in remedies_in_force()


def _one_of(values: list[object]) -> str:
    *others, last = map(repr, values)
    return f"{', '.join(others)} or {last}" if others else last
