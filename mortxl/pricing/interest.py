"""Discounting at a flat rate, on a yield curve or on segment rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeGuard, cast

import numpy as np
import pandas as pd

from mortxl.base.arguments import number, yearly_rate
from mortxl.base.arrays import Floats
from mortxl.base.curves import IMPLAUSIBLE, LONGEST_PUBLISHED, Points, YieldCurve, counts_from_zero, curve_doubts
from mortxl.base.errors import MortxlError
from mortxl.base.notes import as_note, note, note_serious, replay
from mortxl.tables.recipe import percent

_SEGMENTS_START = (5, 20)
_ROUNDING_IN_TIMES = 1e-12


class SegmentRates(NamedTuple):
    """The three rates of US funding and lump-sum rules. Make them with `segment_rates`.

    Examples
    --------
    >>> import mortxl as mx
    >>> mx.segment_rates("1.5%", 0.04, 0.05)
    SegmentRates(first=0.015, second=0.04, third=0.05)
    """

    first: float
    second: float
    third: float


Curve = pd.Series | Mapping[float, float] | Mapping[int, float]
"""Yearly effective spot rates by term in years."""
Growth = float | str | Curve
"""A yearly effective rate (0.02 or '2%'), or a curve."""
Interest = Growth | SegmentRates


def segment_rates(first: float | str, second: float | str, third: float | str) -> SegmentRates:
    """Interest as US pension rules state it. Each payment is discounted at one rate for the whole of its wait.

    Parameters
    ----------
    first : float or str
        For payments due in under 5 years, as 0.0176 or "1.76%".
    second : float or str
        For those due in 5 years to under 20.
    third : float or str
        For those due in 20 years or more.

    Returns
    -------
    SegmentRates
        To give as any price's `interest`.

    Examples
    --------
    >>> import mortxl as mx
    >>> interest = mx.segment_rates(0.0176, 0.0415, 0.0513)
    >>> round(mx.annuity(mx.read("soa:3159"), 62, interest, timing="advance", frequency=12, fractional="woolhouse"), 3)
    14.043
    """
    return SegmentRates(
        yearly_rate("The first segment rate", first),
        yearly_rate("The second segment rate", second),
        yearly_rate("The third segment rate", third),
    )


def is_curve(rate: object) -> TypeGuard[Curve]:
    """Whether a user's rate is a curve by term."""
    return isinstance(rate, pd.Series | Mapping)


@dataclass(frozen=True)
class Discount:
    """Spot rates at some terms. Forward rates are level between them, and the last spot rate holds beyond.

    A flat rate has one term, which is infinite. Segment rates have the terms at which each segment ends.
    """

    terms: Floats
    rates: Floats
    by_segment: bool = False
    name: str = "yield"
    sources: tuple[str, ...] = ()
    """The file that the curve was read from, which no output may overwrite."""
    origin: str = ""
    """The name of its file or range, with its sheet and heading."""
    date: str = ""
    """The curve's own date, if its file gives one."""
    elapsed: float = 0.0
    """The years that have passed since that date, if the curve has been rolled forward."""

    @classmethod
    def read(cls, interest: Interest, argument: str = "interest", name: str = "yield") -> "Discount":
        """Read a flat rate, a curve or segment rates. A curve is checked, and its notes are repeated."""
        if name == "yield":
            interest = interest_from(interest)
        if isinstance(interest, SegmentRates):
            return cls(np.array([*_SEGMENTS_START, np.inf]), np.array(segment_rates(*interest)), by_segment=True)
        if not is_curve(interest):
            return cls(np.array([np.inf]), np.array([yearly_rate(argument, interest)]))
        points = []
        for term, rate in interest.items():
            if term != 0:  # which discounts nothing
                years = number(f"A term of the {name} curve", term, 1e-6, 1000)
                points.append((years, yearly_rate(f"The {name} at term {term}", rate)))
        if not points or len(dict(points)) < len(points):
            raise MortxlError(f"The {name} curve needs one spot rate for each of its terms, and no term twice.")
        points.sort()
        terms, rates = np.transpose(points)
        if isinstance(interest, YieldCurve):
            _check_curve_as_read(interest, points, name)
            return cls(terms, rates, name=name, sources=interest.sources, origin=interest.name, date=interest.date)
        _check_bare_curve(interest, points, name)
        return cls(terms, rates, name=name)

    @property
    def is_flat(self) -> bool:
        """Whether one rate serves every term."""
        return bool(np.isinf(self.terms[0]))

    @property
    def text(self) -> str:
        """The rate, curve or segment rates in words."""
        rates = [percent(round(rate, 6)) for rate in self.rates]
        if self.by_segment:
            return f"segment rates of {', '.join(rates)}"
        if self.is_flat:
            return f"{rates[0]} a year"
        return f"a curve from {rates[0]} at term {self.terms[0]:.4g} to {rates[-1]} at term {self.terms[-1]:.4g}"

    def factors(self, times: Floats) -> Floats:
        """The value now of 1 paid at each time: exp(-force x time), where the force is ln(1 + spot rate)."""
        if self.elapsed:
            return self._from_own_date(times + self.elapsed) / self._from_own_date(np.array(self.elapsed))
        return self._from_own_date(times)

    def after(self, years: float) -> "Discount":
        """Return the discounting that these rates imply for a valuation `years` later."""
        return replace(self, elapsed=self.elapsed + years)

    def _from_own_date(self, times: Floats) -> Floats:
        forces = np.log1p(self.rates)
        if self.by_segment:
            segment = np.searchsorted(_SEGMENTS_START, times + _ROUNDING_IN_TIMES, side="right")
            return np.exp(-forces[segment] * times)
        last_term = self.terms[-1]
        at_last_rate = forces[-1] * times
        if np.isinf(last_term):
            return np.exp(-at_last_rate)
        on_the_curve = np.interp(times, [0, *self.terms], [0, *(forces * self.terms)])
        return np.exp(-np.where(times > last_term, at_last_rate, on_the_curve))

    def shifted(self, shift: float) -> "Discount":
        """Return the discounting with every rate higher by `shift`."""
        return replace(self, rates=self.rates + shift)

    def note_reach(self, latest_payment: float) -> None:
        """Add a note if payments continue past the end of the curve."""
        if latest_payment > self.terms[-1]:
            note(f"The {self.name} curve ends at {self.terms[-1]:g} years; its last rate is used for later payments.")


def _check_curve_as_read(curve: YieldCurve, points: Points, name: str) -> None:
    """Repeat a curve's notes from when it was read, and check its rates again, as a program may have changed them."""
    replay(text for text in curve.notes if as_note(text).code != IMPLAUSIBLE)
    replay(curve_doubts(curve.name, points, curve.measure))
    if curve.measure and (curve.measure == "inflation") != (name == "inflation"):
        use = "inflation" if name == "inflation" else "interest"
        note_serious(f"{curve.name} holds {curve.measure} rates, but is used as the curve of {use}.", "curve-measure")


def _check_bare_curve(curve: Curve, points: Points, name: str) -> None:
    """Check a curve given as a dict or a Series, which no file reader has checked."""
    title = f"The {name} curve"
    replay(curve_doubts(title, points, "inflation" if name == "inflation" else None))
    last_term = points[-1][0]
    if last_term > LONGEST_PUBLISHED and len({rate for _, rate in points}) > 2:
        note_serious(f"{title} runs to {last_term:g} years. If its terms are months, divide by 12.", "months-as-years")
    if counts_from_zero(dict(cast(Mapping[float, float], curve))):
        left_out = f"{title} has a rate at term 0, which is not used. If that is the first year's, add 1 to each term."
        if isinstance(curve, pd.Series) and isinstance(curve.index, pd.RangeIndex):
            note_serious(left_out, "curve-from-zero")
        else:
            note(left_out)


def curve_files(*rates: object) -> list[str]:
    """The files from which any of a user's rates were read."""
    return [file for rate in rates if isinstance(rate, YieldCurve) for file in rate.sources]


def interest_from(value: Any) -> Interest:
    """Three rates with semicolons or commas between them are segment rates. Anything else is left as it is."""
    rates = re.split(";" if ";" in value else ",", value) if isinstance(value, str) else []
    if len(rates) == 3:
        return segment_rates(*rates)
    return value
