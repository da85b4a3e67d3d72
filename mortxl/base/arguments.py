"""Checks on single arguments, worded the same in every interface, and size limits set well above real use."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, wraps
from inspect import signature
from numbers import Real
from typing import Any, ParamSpec, TypeVar

from mortxl.base.errors import MortxlError, remedy, suggest

MAX_AGE = 150
WIDEST_AGE_GAP = 30
MAX_YEARS = 3_000
MAX_FIT_YEARS = 300
MAX_HORIZON = 300
MAX_PATHS = 1_000_000
MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 10_000_000
Span = tuple[int, int] | list[int] | range | int | str
"""A first and a last age or year, both inclusive: (65, 99), range(65, 100), 65 alone, or '65-99'."""

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Value = TypeVar("_Value")
_Word = TypeVar("_Word", bound=str)
# 0.25 or 0.5 is far more often a slip for 0.25% or 0.5% than a real rate.
SUSPECT_RATE = 0.25
FREQUENCIES = {
    **{"yearly": 1, "annual": 1, "annually": 1, "half-yearly": 2, "semi-annual": 2, "quarterly": 4, "monthly": 12},
    **{"four-weekly": 13, "fortnightly": 26, "weekly": 52},
}
LARGEST_MULTIPLIER = 10


def checked_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make `function` refuse a keyword that it does not have as a MortxlError, which suggests the nearest."""
    known = tuple(signature(function).parameters)

    @wraps(function)
    def checked(*values: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        for name in named:
            if name not in known:
                called = function.__qualname__.removesuffix(".__init__")
                message = f"{called} has no argument called {name!r}.{suggest(name, known)}"
                raise MortxlError(message, "unknown-argument", name)
        return function(*values, **named)

    return checked


def _invalid(name: str, fault: str) -> MortxlError:
    return MortxlError(f"{name} {fault}", "invalid-value", name)


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`. True and False are not numbers here."""
    if isinstance(value, bool) or not isinstance(value, (float, int, Real)):  # the test for Real alone is slow
        raise _invalid(name, f"must be a number, not {value!r}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise _invalid(name, f"must be a finite number, not {result}.")
    if not low <= result <= high:
        bounds = f"at least {low:,.10g}" if result < low else f"at most {high:,.10g}"
        raise _invalid(name, f"must be {bounds}, not {result:.10g}.")
    return result


def whole(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> int:
    """A whole number from `low` to `high`; 10.0 counts, as cells hold nothing but floats."""
    result = number(name, value, low, high)
    if not result.is_integer():
        raise _invalid(name, f"must be a whole number, not {result:.10g}.")
    return int(result)


def several(values: Iterable[_Value] | _Value) -> list[_Value]:
    """Return a list of the values, whether one value or several were given."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]


@lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """Text with case, spaces, hyphens and underscores taken out, for comparing names."""
    return re.sub(r"[\s_\-\u2010-\u2015]+", "", text).lower()


def choice(name: str, value: object, choices: Sequence[_Word]) -> _Word:
    """The member of `choices` that `value` spells, in any case and spacing."""
    if isinstance(value, str) and value in choices:
        return choices[choices.index(value)]
    for option in choices:
        if isinstance(value, str) and squashed(value) == squashed(option):
            return option
    raise _invalid(name, f"must be one of {', '.join(choices)}, not {value!r}.{suggest(str(value), choices)}")


def span(name: str, value: object) -> tuple[int, int]:
    """An inclusive (first, last) from a pair, a range, one number, or text such as '65-99'."""
    ends: Sequence[object] = (value, value)
    if isinstance(value, str):
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(?:-|\u2013|:|to)\s*([0-9]{1,9})\s*)?", value)
        ends = (int(match[1]), int(match[2] or match[1])) if match else ()
    elif isinstance(value, range):
        ends = (value[0], value[-1]) if value and value.step == 1 else ()
    elif isinstance(value, Sequence):
        ends = value
    if len(ends) != 2:
        raise _invalid(name, f"must be a first and a last value, written first-last, not {value!r}.")
    first, last = whole(name, ends[0]), whole(name, ends[1])
    if first > last:
        raise _invalid(name, f"runs backwards, from {first} to {last}. Put the lower value first.")
    return first, last


class MeantRate(float):
    """A rate whose unit is known, as in a published curve, so that it is believed however high it is."""


def ages_listed(value: object, name: str = "age") -> list[float]:
    """Each age once, from one number, a list, or text such as '55-60, 62.5, 65'. A whole age stays a whole number."""
    ages: list[object] = several(value)
    if isinstance(value, str):
        ages = []
        for word in re.split(r"[\s,;]+", re.sub(r"\s*(?:-|\u2013|to)\s*", "-", value).strip(" ,;")):
            if not re.fullmatch(r"[0-9]{1,3}(?:-[0-9]{1,3}|\.[0-9]+)?", word):
                raise _invalid(name, f"must be a range such as 55-85 or a list such as 60, 65, 70, not {value!r}.")
            first, last = span(name, word) if "-" in word else (0, 0)
            ages += range(first, last + 1) if "-" in word else [float(word)]
    checked = [number(name, age, 0, MAX_AGE) for age in ages]
    if not checked:
        raise _invalid(name, "is an empty list. Give at least one age.")
    return list(dict.fromkeys(int(age) if age.is_integer() else age for age in checked))


def payments_a_year(name: str, value: object) -> int:
    """Read the number of payments a year from a whole number, or from a word such as 'monthly'."""
    if isinstance(value, str):
        return FREQUENCIES[choice(name, value, list(FREQUENCIES))]
    return whole(name, value, 1, 365)


def yearly_rate(name: str, value: object) -> float:
    """A rate such as 0.02. One of 25% or more must be written as text with its % sign, to show that it is meant."""
    if isinstance(value, str):
        try:
            # In a cell that shows percentages, Calc adds a % sign of its own to the one that is typed.
            written = float(value.strip().rstrip("%").replace(",", "."))
        except ValueError:
            raise _invalid(name, f"must be a rate such as 0.02 or 2%, not {value!r}.") from None
        if value.strip().endswith("%"):
            return number(f"{name} in percent", written, -50, 1000) / 100
        value = written
    rate = number(name, value)
    if abs(rate) >= SUSPECT_RATE and not isinstance(value, MeantRate):
        raise _invalid(
            name,
            f"is {rate:g}, which would be {rate * 100:g}% a year. For {rate:g}%, write {rate / 100:g} or "
            f"{rate:g}%. If {rate * 100:g}% is meant, give it as the text '{rate * 100:g}%'.",
        )
    return rate


def share(name: str, value: object) -> float:
    """A part of a pension, as 0.5, '50%', '2/3' or '66 2/3%'."""
    if isinstance(value, str):
        try:
            value = _fraction_in(value)
        except (ValueError, ZeroDivisionError, OverflowError):
            raise _invalid(name, f"must be a share such as 0.5 or 50%, not {value!r}.") from None
    if (part := number(name, value, 0)) > 1:
        raise _invalid(name, f"is {part:g}, more than the whole pension. For {part:g}%, write {part / 100:g}.")
    return part


@lru_cache(maxsize=256)
def _fraction_in(text: str) -> float:
    parts = text.strip().rstrip("%").replace(",", ".").split()
    if not parts or not all("/" in each for each in parts[1:]):
        raise ValueError(text)
    return float(sum(map(Fraction, parts)) / (100 if text.strip().endswith("%") else 1))


def multiplier_from(name: str, value: Any) -> Any:
    """A multiplier from 0.95 or '95%'; or multipliers by age, from '60:80%, 90:100%' or a dict."""

    def figure(text: str) -> float:
        text = text.strip()
        return float(text.rstrip("%")) / (100 if text.endswith("%") else 1)

    if not isinstance(value, str | dict):
        return value if hasattr(value, "items") else read_multiplier(name, value)
    try:
        if isinstance(value, dict):
            return {age: figure(each) if isinstance(each, str) else each for age, each in value.items()}
        if ":" not in value:
            return read_multiplier(name, figure(value))
        pairs = [pair.split(":") for pair in re.split("[,;]", value)]
        return {float(age): figure(multiplier) for age, multiplier in pairs}
    except MortxlError:
        raise
    except ValueError:
        raise _invalid(
            name, f"must be a percentage such as 95%, or percentages by age such as 60:80%, 90:100%, not {value!r}."
        ) from None


def read_multiplier(name: str, value: object, *, may_be_zero: bool = False) -> float:
    """A multiplier of q, which is refused if it looks like a percentage."""
    multiplier = number(name, value, 0)
    if (multiplier == 0 and not may_be_zero) or multiplier > LARGEST_MULTIPLIER:
        raise _invalid(
            name,
            f"is {multiplier:g}; it must be above 0 and at most {LARGEST_MULTIPLIER}. For 75% of a table, write 0.75.",
        )
    return multiplier


def proportion(name: str, value: object) -> float:
    """A proportion of people, as 0.8 or '80%'."""
    if isinstance(value, int | float) and value > 1:
        raise _invalid(name, f"is {value:g}, which is more than 100%. For {value:g}%, write {value / 100:g}.")
    return share(name, value)


def keyword(name: str) -> str:
    """An argument's name for a message: its Python keyword, unless the user's interface has its own name for it."""
    return remedy(name, name)
