"""A yield curve that records its source, and the plausibility checks that are applied to every curve."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from mortxl.base.notes import Serious

CurveMeasure = Literal["nominal", "real", "inflation"]
Points = Sequence[tuple[float, float]]
"""Terms in years, in order and above 0, each with its yearly effective spot rate."""

IMPLAUSIBLE = "implausible-curve"
LONGEST_PUBLISHED = 150
# Nominal rates have been near -1%. Short real rates and implied inflation have been far lower.
_LOWEST_RATE = {"nominal": -0.02, None: -0.05, "real": -0.1, "inflation": -0.1}
_NEXT_TO_NOTHING = 0.001
_GREATEST_RISE = 0.11
_ROUNDING = 0.0025
"""Between close terms far out, a step in the spot rate that is only rounding gives a wild forward rate."""
_FORWARD_BELOW = 0.03
_FORWARD_ABOVE = 0.06
_SEGMENTS = 3


class YieldCurve(dict[float, float]):
    """Yearly effective spot rates by term in years."""

    notes: tuple[str, ...] = ()
    """What was chosen or assumed in reading it."""
    measure: CurveMeasure | None = None
    """'nominal', 'real' or 'inflation', if the file says."""
    sources: tuple[str, ...] = ()
    """The path of its file."""
    name: str = ""
    """Its file or range, with its sheet and heading."""
    date: str = ""
    """The curve's date, such as '2024-12-31' or '2024-12', if the file gives one."""


def curve_doubts(name: str, points: Points, measure: CurveMeasure | None = None) -> list[Serious]:
    """A serious note if the rates are unlike any market's. Only the first fault is given, as it may cause the rest."""
    fault = _zero_for_a_blank(points) or _odd_level(points, measure) or _odd_forward_rate(points)
    return [Serious(f"{name}: {fault}", IMPLAUSIBLE)] if fault else []


def _zero_for_a_blank(points: Points) -> str:
    for place, ((_, before), (term, rate)) in enumerate(pairwise(points)):
        if rate == 0 and before > _ROUNDING and term >= 1 and all(later >= 0 for _, later in points[place:]):
            return f"the rate drops from {before:.2%} to 0 at term {term:.4g}. If 0 stands for no rate, remove it."
    return ""


def _odd_level(points: Points, measure: CurveMeasure | None) -> str:
    term, lowest = min(points, key=lambda point: point[1])
    if lowest < _LOWEST_RATE[measure]:
        return f"the spot rate at term {term:.4g} is {lowest:.2%} a year, which is implausibly low. Check its unit."
    term, highest = max(points, key=lambda point: point[1])
    if lowest > 0 and highest < _NEXT_TO_NOTHING and points[-1][0] >= 5:
        return f"no spot rate is above {highest:.3%} a year. Check whether the rates were divided by 100 twice."
    start = min(rate for earlier, rate in points if earlier <= term)
    if highest - start > _GREATEST_RISE:
        return (
            f"the spot rates rise from {start:.2%} to {highest:.2%} at term {term:.4g}, which is implausibly steep. "
            "Check the figures and their unit."
        )
    return ""


def _odd_forward_rate(points: Points) -> str:
    rates = [rate for _, rate in points]
    steps = sum(before != after for before, after in pairwise(rates))
    if len(rates) > 2 * _SEGMENTS and steps < _SEGMENTS and len(set(rates)) > steps and min(rates) > 0:
        return ""  # segment rates that are written out by year do jump
    for (start, before), (end, after) in pairwise(points):
        if end <= 1 or abs(after - before) <= _ROUNDING:
            continue
        force = (end * math.log1p(after) - start * math.log1p(before)) / (end - start)
        forward = math.expm1(min(force, 10))
        if not min(before, 0) - _FORWARD_BELOW <= forward <= before + abs(before) / 2 + _FORWARD_ABOVE:
            return (
                f"spot rates of {before:.2%} at term {start:.4g} and {after:.2%} at term {end:.4g} imply a forward "
                f"rate of {forward:.1%} a year between them, which is implausible. Check both."
            )
    return ""


def counts_from_zero(rates: dict[float, float]) -> bool:
    """Whether terms 0, 1, 2 and so on could be row numbers, so that every rate belongs a year later."""
    return bool(rates.get(0)) and len(set(rates.values())) > 1 and set(rates) == set(range(len(rates)))
