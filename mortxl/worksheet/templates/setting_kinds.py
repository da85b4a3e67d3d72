"""What a setting is, and the usual kinds."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from mortxl.base.arguments import choice, whole, yearly_rate
from mortxl.base.options import RATE, TABLE, Option
from mortxl.readers.formats.grid import tidy


class Setting(NamedTuple):
    """A row of the Settings sheet."""

    label: str
    default: Any
    """What an empty cell means."""
    help: str
    read: Callable[[str, Any], Any]
    choices: tuple[object, ...] = ()
    bounds: tuple[float, float] | None = None
    number_format: str = "@"
    """Text by default, or Excel would turn 5-9 into a date."""
    shown: Any = None
    """What a new workbook has in the cell, where an empty one means something else."""
    since_format: int = 1
    """The first format of the templates that has it."""


def text(name: str, value: object) -> str:
    """Reads any text."""
    return tidy(value)


def one_of(label: str, default: str | None, meaning: str, *choices: str) -> Setting:
    """A drop-down list."""
    return Setting(label, default, meaning, partial(choice, choices=choices), choices=choices)


def count(label: str, default: int | None, low: int, high: int, meaning: str, shown: int | None = None) -> Setting:
    """A whole number."""
    read = partial(whole, low=low, high=high)
    return Setting(label, default, meaning, read, bounds=(low, high), number_format="0", shown=shown)


def percentage(label: str, default: float | str | None, meaning: str) -> Setting:
    """A yearly rate."""
    return Setting(label, default, meaning, _rate, bounds=(-0.2, 0.2499), number_format="0.00%")


def setting_for(option: Option) -> Setting:
    """The setting for an option of a basis, a contract or a scheme."""
    kind = option.kind
    number_format = "0.00%" if kind is RATE else {int: "0", float: "General", None: "@"}[kind.number_type]
    read = text if kind is TABLE else kind.read
    return Setting(
        option.label,
        option.default,
        option.help,
        read,
        kind.choices,
        kind.bounds,
        number_format,
        option.shown,
        option.since_format,
    )


def _rate(name: str, value: Any) -> Any:
    yearly_rate(name, value)
    return value  # as written, since text such as '30%' shows that a high rate is meant
