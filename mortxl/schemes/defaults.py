"""The terms that stand in where a member's row gives none."""

from dataclasses import dataclass

from mortxl.base.arguments import choice, number, share, whole, yearly_rate
from mortxl.base.errors import MortxlError
from mortxl.base.limits import MAX_AGE, WIDEST_AGE_GAP
from mortxl.pricing.contracts import TIMINGS, how_often
from mortxl.pricing.interest import Growth, Inflation, is_curve
from mortxl.schemes.members import LINKED, increase_in_words
from mortxl.tables.recipe import percent


@dataclass(frozen=True)
class Increases:
    """How pensions rise. Each rate is a number, LINKED, or None if it was not given."""

    escalation: float | None = None
    revaluation: float | None = None
    inflation: Inflation | None = None

    @classmethod
    def read(cls, escalation: Growth | None, revaluation: Growth | None, inflation: Growth | None) -> "Increases":
        """A curve for escalation or revaluation is the curve of inflation, which they then follow."""
        curves = [rate for rate in (escalation, revaluation) if is_curve(rate)]
        if curves and (inflation is not None or dict(curves[0]) != dict(curves[-1])):
            raise MortxlError(
                "There is one curve of inflation. Give it as inflation, and then escalation or revaluation as the "
                "word 'inflation' or as a fixed rate."
            )
        if curves:
            inflation = curves[0]
        return cls(
            _increase("escalation", escalation),
            _increase("revaluation", revaluation),
            None if inflation is None else Inflation.read(inflation),
        )

    @property
    def text(self) -> str:
        """In words."""
        parts = []
        for name, rate in (("escalation", self.escalation), ("revaluation", self.revaluation)):
            parts.append(f"{name} with inflation" if rate == LINKED else f"{name} {percent(rate or 0)}")
        if self.inflation:
            parts.append(f"inflation of {self.inflation.curve.text}")
        return ", ".join(parts)


@dataclass(frozen=True)
class BenefitDefaults:
    """The other terms. None is one that was not given."""

    frequency: int | None = None
    timing: str | None = None
    guarantee: float | None = None
    retirement_age: float | None = None
    survivor: float | None = None
    married: float | None = None
    age_gap: float | None = None

    @classmethod
    def read(
        cls,
        frequency: int | None,
        timing: str | None,
        guarantee: float | None,
        retirement_age: float | None,
        survivor: float | str | None,
        married: float | str | None,
        age_gap: float | None,
    ) -> "BenefitDefaults":
        """From a user's arguments."""
        return cls(
            frequency=None if frequency is None else whole("frequency", frequency, 1, 365),
            timing=None if timing is None else choice("timing", timing, TIMINGS),
            guarantee=_years("guarantee", guarantee, 0, MAX_AGE),
            retirement_age=_years("retirement_age", retirement_age, 0, MAX_AGE),
            survivor=None if survivor is None else share("survivor", survivor),
            married=None if married is None else proportion_married(married),
            age_gap=_years("age_gap", age_gap, -WIDEST_AGE_GAP, WIDEST_AGE_GAP),
        )

    @property
    def text(self) -> str:
        """In words."""
        frequency = self.frequency or 1
        parts = [f"paid {how_often(frequency)} in {self.timing or 'arrears'}"]
        if self.retirement_age is not None:
            parts.append(f"from age {self.retirement_age:g}")
        if self.guarantee:
            parts.append(f"guaranteed for {self.guarantee:g} years from retirement")
        if self.survivor:
            parts.append(f"{percent(self.survivor)} to a spouse")
        if self.married is not None:
            parts.append(f"{percent(self.married)} married")
        if self.age_gap is not None:
            parts.append(f"husbands {abs(self.age_gap):g} years {'older' if self.age_gap >= 0 else 'younger'}")
        return ", ".join(parts)


def proportion_married(value: object) -> float:
    """As 0.8 or '80%'."""
    if isinstance(value, int | float) and value > 1:
        raise MortxlError(f"married is {value:g}, more than everyone. For {value:g}%, write {value / 100:g}.")
    return share("married", value)


def _years(name: str, value: object, low: float, high: float) -> float | None:
    return None if value is None else number(name, value, low, high)


def _increase(name: str, value: Growth | None) -> float | None:
    if value is None:
        return None
    if is_curve(value):
        return LINKED
    in_words = increase_in_words(value) if isinstance(value, str) else None
    return yearly_rate(name, value) if in_words is None else in_words
