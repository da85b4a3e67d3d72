"""Rates and shares, which users write as 0.02 or as '2%'."""

import re
from typing import Any

from mortxl.base.arguments import number
from mortxl.base.errors import MortxlError

# 0.25 or 0.5 is far more often a slip for 0.25% or 0.5% than a real rate.
SUSPECT_RATE = 0.25
LARGEST_MULTIPLIER = 10


class MeantRate(float):
    """A rate whose unit is known, as in a published curve, so that it is believed however high it is."""


def yearly_rate(name: str, value: object) -> float:
    """A rate such as 0.02. One of 25% or more must be written as text with its % sign, to show that it is meant."""
    if isinstance(value, str):
        try:
            written = float(value.strip().removesuffix("%").replace(",", "."))
        except ValueError:
            raise MortxlError(f"{name} must be a rate such as 0.02 or 2%, not {value!r}.") from None
        if value.strip().endswith("%"):
            return number(f"{name} in percent", written, -50, 1000) / 100
        value = written
    rate = number(name, value)
    if abs(rate) >= SUSPECT_RATE and not isinstance(value, MeantRate):
        raise MortxlError(
            f"{name} is {rate:g}, which would be {rate * 100:g}% a year. For {rate:g}%, write {rate / 100:g} or "
            f"{rate:g}%. If {rate * 100:g}% is meant, give it as the text '{rate * 100:g}%'."
        )
    return rate


def share(name: str, value: object) -> float:
    """A part of a pension, as 0.5 or '50%'."""
    if isinstance(value, str):
        try:
            value = float(value.strip().removesuffix("%")) / (100 if value.strip().endswith("%") else 1)
        except ValueError:
            raise MortxlError(f"{name} must be a share such as 0.5 or 50%, not {value!r}.") from None
    if (part := number(name, value, 0)) > 1:
        raise MortxlError(f"{name} is {part:g}, more than the whole pension. For {part:g}%, write {part / 100:g}.")
    return part


def multiplier_from(name: str, value: Any) -> Any:
    """A multiplier from 0.95 or '95%'; or multipliers by age, from '60:80%, 90:100%' or a dict."""

    def figure(text: str) -> float:
        text = text.strip()
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)

    if not isinstance(value, str):
        return value if hasattr(value, "items") else read_multiplier(name, value)
    try:
        if ":" not in value:
            return read_multiplier(name, figure(value))
        pairs = [pair.split(":") for pair in re.split("[,;]", value)]
        return {float(age): figure(multiplier) for age, multiplier in pairs}
    except MortxlError:
        raise
    except ValueError:
        raise MortxlError(f"{name} must be such as 95%, or by age such as 60:80%, 90:100%; not {value!r}.") from None


def read_multiplier(name: str, value: object, *, may_be_zero: bool = False) -> float:
    """A multiplier of q, which is refused if it looks like a percentage."""
    multiplier = number(name, value, 0)
    if (multiplier == 0 and not may_be_zero) or multiplier > LARGEST_MULTIPLIER:
        raise MortxlError(
            f"{name} is {multiplier:g}; it must be above 0 and at most {LARGEST_MULTIPLIER}. "
            "For 75% of a table, write 0.75."
        )
    return multiplier
