"""Options that are given by age."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mortxl.base.arguments import number, yearly_rate
from mortxl.base.errors import MortxlError
from mortxl.models.options import Pairs, read_pairs
from mortxl.tables.by_age import Knots
from mortxl.tables.long_term import USUAL_TAPER, LongTermRate

_HIGHEST_LONG_TERM_RATE = 0.1


def read_long_term_rate(name: str, value: object) -> float | Pairs:
    """Read a long-term rate option, which is one rate or rates at some ages."""

    def rate(what: str, figure: object) -> float:
        checked = number(what, yearly_rate(what, figure), -_HIGHEST_LONG_TERM_RATE, _HIGHEST_LONG_TERM_RATE)
        return round(checked, 12)  # so that 1.35% prints as 0.0135

    if isinstance(value, tuple) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in value):
        value = dict(value)
    if not isinstance(value, Mapping | pd.Series):
        return rate(name, value)
    return read_by_age(name, {age: rate(f"{name} at age {age}", figure) for age, figure in value.items()}, -1, 1)


def read_by_age(name: str, value: object, low: float, high: float) -> Pairs:
    """Read an option that gives figures at one age or more."""
    pairs = read_pairs(name, value, low, high)
    if not pairs:
        raise MortxlError(f"{name} needs a figure for at least one age.")
    return pairs


def knots_of(pairs: Pairs) -> Knots:
    """Convert an option's figures by age to knots, which are linear between those ages and level beyond."""
    ages, figures = np.transpose(pairs)
    return Knots(ages, figures)


def long_term_rate_of(option: float | Pairs) -> LongTermRate:
    """Convert the option to a long-term rate. One rate gets the usual taper, and rates by age are used as given."""
    if isinstance(option, tuple):
        return LongTermRate(knots_of(option))
    return LongTermRate.flat(option, USUAL_TAPER)
