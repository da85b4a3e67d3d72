"""Options of a model: declared once, then checked, printed and documented from that declaration."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import pandas as pd

from mortxl.base.arguments import choice, number, span, whole
from mortxl.base.errors import MortxlError

Pairs = tuple[tuple[int, float], ...]
_ARIMA = re.compile(r"arima\(([0-5]),([0-2]),([0-5])\)")


def option(default: object, read: Callable[[str, Any], object], meaning: str) -> Any:
    """A dataclass field whose value passes through `read(name, value)`."""
    return field(default=default, metadata={"read": read, "meaning": meaning})


def one_of(*choices: str, meaning: str) -> Any:
    """An option among words. The first is the default."""
    return option(choices[0], lambda name, value: choice(name, value, choices), f"{meaning}: {_in_backticks(choices)}")


def whole_option(default: int | None, low: int, high: int, meaning: str) -> Any:
    """An option that is a whole number."""
    return option(default, lambda name, value: whole(name, value, low, high), meaning)


def number_option(default: float | None, low: float, high: float, meaning: str) -> Any:
    """An option that is any number in a range."""
    return option(default, lambda name, value: number(name, value, low, high), meaning)


def read_pairs(name: str, value: object, low: float, high: float) -> Pairs:
    """Numbers by year or by age, from a dict or Series. A key may be a range such as '2020-2022'."""
    if isinstance(value, pd.Series):
        value = value.to_dict()
    elif isinstance(value, tuple) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in value):
        value = dict(value)
    if not isinstance(value, Mapping):
        raise MortxlError(f"{name} must be written as {{key:number, key:number}}, not {value!r}.")
    pairs: dict[int, float] = {}
    for key, figure in value.items():
        first, last = span(f"A key of {name}", key)
        for each in range(whole(name, first, 0, 9999), whole(name, last, 0, 9999) + 1):
            if each in pairs:
                raise MortxlError(f"{name} gives {each} twice.")
            pairs[each] = number(f"{name} for {key}", figure, low, high)
    return tuple(sorted(pairs.items()))


def index_option(*words: str, meaning: str) -> Any:
    """An option that names a time series model: one of `words`, or arima(p,d,q)."""

    def read(name: str, value: object) -> str:
        if isinstance(value, tuple):
            value = f"arima{value}"
        text = "".join(str(value).lower().split())
        if _ARIMA.fullmatch(text):
            return text
        return choice(name, value, [*words, "arima(0..5,0..2,0..5)"])

    return option(words[0], read, f"{meaning}: {_in_backticks(words)} or `arima(p,d,q)`")


def _in_backticks(words: tuple[str, ...]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def arima_order(index: str) -> tuple[int, int, int] | None:
    """(p, d, q) if `index` spells an order."""
    match = _ARIMA.fullmatch(index)
    if match is None:
        return None
    p, d, q = map(int, match.groups())
    return p, d, q


@dataclass(frozen=True, kw_only=True)
class Configured:
    """Something with a name and options, which prints as the text that would make it again."""

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            if "read" in declared.metadata and value is not declared.default:
                object.__setattr__(self, declared.name, declared.metadata["read"](declared.name, value))

    @property
    def text(self) -> str:
        """The name, with the options that are not at their defaults."""
        changed = []
        for declared in fields(self):
            value = getattr(self, declared.name)
            if value != declared.default:
                changed.append(f"{declared.name}={option_text(value)}")
        if not changed:
            return self.name
        return f"{self.name}({', '.join(changed)})"


def option_text(value: object) -> str:
    """An option's value as model text."""
    if isinstance(value, tuple):
        return "{" + ", ".join(f"{option_text(key)}:{option_text(figure)}" for key, figure in value) + "}"
    if isinstance(value, Configured):
        return value.text
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value)
