"""The terms that a valuation gives to the rows that have none of their own, and its inflation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import CONVENTION, Note, as_note, note
from mortxl.base.options import SCHEME_OPTIONS
from mortxl.pricing.contracts import how_often
from mortxl.pricing.increases import Increase, Inflation, InflationByIndex, Volatility, inflation_given
from mortxl.pricing.interest import Growth
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.dates import one_date
from mortxl.schemes.forms import Form
from mortxl.schemes.payment_dates import IncreaseDate
from mortxl.tables.recipe import percent

NON_PENSIONERS = "non-pensioners"
DEMOGRAPHIC = ("married", "age_gap", "assume_spouse", "commutation")
"""The defaults that are assumptions about members, as against terms of their benefits."""
_READERS: dict[str, Callable[[str, Any], Any]] = {
    "increase_date": IncreaseDate.read,
    "next_payment": one_date,
    "end_date": one_date,
    "form": Form.read,
}


def note_convention(text: str) -> None:
    """Say which routine rule of the method applied. A workbook shows this with the basis, and not with the checks."""
    note(Note(text, CONVENTION))


def is_convention(text: str) -> bool:
    """Whether a note came from `note_convention`."""
    return as_note(text).code == CONVENTION


@dataclass(frozen=True)
class Increases:
    """The assumptions on pension increases and inflation. A field is None if it was not given."""

    escalation: Increase | None = None
    revaluation: Increase | None = None
    inflation: Inflation | None = None

    @classmethod
    def read(
        cls,
        escalation: Growth | None,
        revaluation: Growth | None,
        inflation: InflationByIndex | None,
        volatility: Volatility | None = None,
    ) -> "Increases":
        """Read the increases and inflation from the arguments of `value_portfolio`."""
        read, prices = inflation_given({"escalation": escalation, "revaluation": revaluation}, inflation, volatility)
        return cls(read["escalation"], read["revaluation"], prices)

    @property
    def text(self) -> str:
        """The increases and inflation, described in words."""
        parts = []
        for name, given in (("escalation", self.escalation), ("revaluation", self.revaluation)):
            increase = given or Increase()
            parts.append(f"{name} {'with ' if increase.index else ''}{increase.text}")
        if self.inflation:
            parts.append(self.inflation.text)
        return ", ".join(parts)


@dataclass(frozen=True)
class BenefitDefaults:
    """The default benefit terms, apart from rates of increase. A field is None if it was not given."""

    frequency: int | None = None
    timing: str | None = None
    guarantee: float | None = None
    retirement_age: float | None = None
    survivor: float | None = None
    married: float | dict[str, float] | None = None
    age_gap: float | None = None
    assume_spouse: str | None = None
    increase_date: IncreaseDate | None = None
    next_payment: np.datetime64 | None = None
    end_date: np.datetime64 | None = None
    form: Form | None = None
    lump_sum_multiple: float | None = None
    commutation: float | None = None
    commutation_factor: float | None = None

    @classmethod
    def read(cls, arguments: Mapping[str, Any], is_dated: bool) -> "BenefitDefaults":
        """Read the defaults from the arguments of `value_portfolio`, checking each as its option declares."""
        given = {each.name: arguments[each.name] for each in fields(cls) if arguments[each.name] is not None}
        for name in ("increase_date", "next_payment", "end_date"):
            if name in given and not is_dated:
                raise needs_argument(
                    "date",
                    f"The {SCHEME_OPTIONS[name].label.lower()} needs the date of the valuation. "
                    f"Give {argument('date')}.",
                )
        defaults = cls(
            **{name: _READERS.get(name, SCHEME_OPTIONS[name].kind.read)(name, given[name]) for name in given}
        )
        if defaults.form is None:
            return defaults
        if defaults.survivor is not None or defaults.guarantee is not None:
            raise MortxlError(
                "A form of payment gives the spouse's share and the guarantee, so they cannot be given as well. "
                f"Give either {argument('form')}, or {argument('survivor')} and {argument('guarantee')}.",
                "invalid-value",
                "form",
            )
        return replace(defaults, survivor=defaults.form.survivor, guarantee=defaults.form.guarantee)

    @property
    def proportion_married(self) -> str:
        """The proportion married, in words."""
        if isinstance(self.married, dict):
            return f"{percent(self.married['male'])} of men and {percent(self.married['female'])} of women"
        return percent(1 if self.married is None else self.married)

    @property
    def text(self) -> str:
        """The default terms, described in words."""
        frequency = self.frequency or 1
        parts = [f"paid {how_often(frequency)} in {self.timing or 'arrears'}"]
        if self.next_payment is not None:
            parts.append(f"next on {self.next_payment}")
        if self.retirement_age is not None:
            parts.append(f"from age {self.retirement_age:g}")
        if self.end_date is not None:
            parts.append(f"until {self.end_date}")
        if self.form is not None:
            parts.append(self.form.text)
        if self.guarantee and self.form is None:
            parts.append(f"guaranteed for {self.guarantee:g} years from retirement")
        if self.survivor and self.form is None:
            parts.append(f"{percent(self.survivor)} to a spouse")
        if self.assume_spouse == NON_PENSIONERS:
            parts.append("no spouse assumed for pensioners")
        if self.married is not None:
            parts.append(f"{self.proportion_married} married")
        if self.age_gap is not None:
            parts.append(f"husbands {abs(self.age_gap):g} years {'older' if self.age_gap >= 0 else 'younger'}")
        if self.lump_sum_multiple:
            parts.append(f"a separate lump sum of {self.lump_sum_multiple:g} times the pension")
        if self.commutation:
            parts.append(f"{percent(self.commutation)} commuted")
        if self.commutation_factor is not None:
            parts.append(f"a commutation factor of {self.commutation_factor:g}")
        if self.increase_date is not None:
            parts.append(f"increases on {self.increase_date.text}")
        return ", ".join(parts)
