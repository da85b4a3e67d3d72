"""The terms that stand in where a member's row gives none."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from mortxl.base.arguments import yearly_rate
from mortxl.base.errors import MortxlError
from mortxl.base.options import SCHEME_OPTIONS
from mortxl.pricing.contracts import how_often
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
    def read(cls, arguments: Mapping[str, Any]) -> "BenefitDefaults":
        """From the arguments of `value_portfolio`, each checked as its option declares."""
        given = [each.name for each in fields(cls) if arguments[each.name] is not None]
        return cls(**{name: SCHEME_OPTIONS[name].kind.read(name, arguments[name]) for name in given})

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


def _increase(name: str, value: Growth | None) -> float | None:
    if value is None:
        return None
    if is_curve(value):
        return LINKED
    in_words = increase_in_words(value) if isinstance(value, str) else None
    return yearly_rate(name, value) if in_words is None else in_words
