"""A contract's terms, read and checked."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mortxl.base.arguments import MAX_AGE, choice, keyword, number, payments_a_year, share
from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note
from mortxl.pricing.increases import (
    Increase,
    Inflation,
    InflationByIndex,
    Volatility,
    inflation_given,
    lack_of_inflation,
    note_indices,
    note_volatility,
)
from mortxl.pricing.interest import Growth
from mortxl.pricing.terms import InsuranceKind, Kind, Timing

INSURANCE_KINDS: tuple[InsuranceKind, ...] = ("death", "endowment", "pure endowment")
KINDS: tuple[Kind, ...] = ("annuity", *INSURANCE_KINDS)
TIMINGS: tuple[Timing, ...] = ("arrears", "advance")
_FREQUENCIES = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly", 52: "weekly"}
Status = Literal["joint", "last"]
"""Two lives taken as one, which lasts until the first death or until the last."""
PerLife = float | Floats
"""One number, or a column with a row for each life."""


@dataclass(frozen=True, kw_only=True)
class Contract:
    """The terms of one contract, or of many that share their kind and frequency. Times are in years."""

    kind: Kind = "annuity"
    term: PerLife = np.inf
    """The years of payment or of cover after the deferral; infinite for whole life."""
    deferral: PerLife = 0.0
    in_advance: bool | Flags = False
    frequency: int = 1
    escalation: Increase = Increase()
    guarantee: PerLife = 0.0
    increase: PerLife = 0.0
    status: Status | None = None
    spouse_share: PerLife = 0.0
    """The part of an annuity that continues to a second life, where there is no `status`."""
    inflation: Inflation | None = None
    woolhouse: bool = False
    first_payment: PerLife | None = None
    """The time of the next payment of a pension that is in payment, if its date is known. It is then in advance."""
    next_increase: PerLife | None = None
    """The time of the next increase date. Without one, increases fall on the anniversaries of the start."""
    member_share: PerLife = 1.0
    """The part of the pension that the member keeps after commutation. The spouse's share is of the whole."""
    spouse_needs_start: bool = False
    """Whether the spouse is paid only if the member lives until the pension starts."""

    @classmethod
    def read(
        cls,
        kind: str = "annuity",
        term: float | None = None,
        deferral: float = 0,
        timing: str = "arrears",
        frequency: int | str = 1,
        escalation: Growth = 0,
        guarantee: float = 0,
        increase: float = 0,
        survivor: float | str | None = None,
        woolhouse: bool = False,
        inflation: InflationByIndex | None = None,
        inflation_volatility: Volatility | None = None,
    ) -> "Contract":
        """Read and check a contract from the user's arguments."""
        known_kind = choice("kind", kind, KINDS)
        frequency = payments_a_year("frequency", frequency)
        years = np.inf if term is None else whole_periods("term", term, frequency)
        guarantee = whole_periods("guarantee", guarantee, frequency)
        in_advance = choice("timing", timing, TIMINGS) == "advance"
        if guarantee > years:
            raise MortxlError(
                f"The guarantee ({guarantee:g} years) is longer than the term ({years:g} years). Shorten the "
                "guarantee, or lengthen the term."
            )
        if known_kind != "annuity" and (guarantee or in_advance):
            raise MortxlError("A guarantee and a timing are terms of an annuity, not of an insurance. Leave them out.")
        if known_kind in ("endowment", "pure endowment") and term is None:
            raise MortxlError("An endowment needs a term.")
        if known_kind != "annuity" and woolhouse:
            raise MortxlError(
                f"Woolhouse's rule is for annuities. For an insurance, leave out {keyword('fractional')}."
            )
        increases, prices = inflation_given({"escalation": escalation}, inflation, inflation_volatility)
        rise = increases["escalation"] or Increase()
        if lack := lack_of_inflation(rise, prices):
            raise needs_argument("inflation", f"The contract {lack}")
        if rise.index:
            note_indices([rise], prices)
            note_volatility([rise], prices)
        elif prices:  # which on a rate card may be there for the other products
            note("Inflation does not affect a contract whose escalation names no index, such as CPI.")
        status, spouse_share = _read_survivor(survivor, known_kind)
        return cls(
            kind=known_kind,
            term=years,
            deferral=number("deferral", deferral, 0, MAX_AGE),
            in_advance=in_advance,
            frequency=frequency,
            escalation=rise,
            guarantee=guarantee,
            increase=number("increase", increase),
            status=status,
            spouse_share=spouse_share,
            inflation=prices if rise.index else None,
            woolhouse=woolhouse,
        )

    @property
    def text(self) -> str:
        """A description in words of a single-life annuity with these terms."""
        length = "whole-life" if np.isinf(self.term) else f"{self.term:g}-year"
        often = f", paid {how_often(self.frequency)}" if self.frequency > 1 else ""
        parts = [f"{length} annuity of 1 a year{often} in {'advance' if self.in_advance else 'arrears'}"]
        if self.deferral:
            parts.append(f"deferred {self.deferral:g} years")
        if self.escalation:
            parts.append(f"rising by {self.escalation.text} a year")
        if self.guarantee:
            parts.append(f"guaranteed for {self.guarantee:g} years")
        return ", ".join(parts)

    def of_one_life(self) -> "Contract":
        """Return the contract with single numbers in place of its one-row columns."""
        columns = {name: value.item() for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        escalation = replace(self.escalation, rate=np.asarray(self.escalation.rate).item())
        return replace(self, escalation=escalation, **columns)

    @property
    def last_payment_time(self) -> Floats:
        """The last time at which it can matter who is alive."""
        paid_early_by = np.where(self.in_advance, 1 / self.frequency, 0)
        if self.woolhouse and self.frequency > 1:  # which looks to the end of the last year
            paid_early_by = np.zeros_like(paid_early_by)
        wait = 0 if self.first_payment is None else self.first_payment
        return self.deferral + wait + np.maximum(self.term - paid_early_by, 0)


def how_often(frequency: int) -> str:
    """Return a payment frequency in words, such as 'monthly' for 12."""
    return _FREQUENCIES.get(frequency, f"{frequency} times a year")


def is_woolhouse(fractional: object) -> bool:
    """Whether the argument `fractional` asks for the two-term rule."""
    return choice("fractional", fractional, ("uniform", "constant force", "woolhouse")) == "woolhouse"


def whole_periods(name: str, years: object, frequency: int) -> float:
    """Check that `years` is a whole number of payment periods, and return it."""
    value = number(name, years, 0, MAX_AGE)
    periods = round(value * frequency)
    if abs(value * frequency - periods) > 1e-6:
        raise MortxlError(f"{name} is {value:g} years, which is not a whole number of payments at {frequency} a year.")
    return periods / frequency


def _read_survivor(value: object, kind: Kind) -> tuple[Status | None, float]:
    """The status of two lives, or else the spouse's share."""
    if value is None:
        return None, 0.0
    if isinstance(value, str) and not value.strip()[:1].isdigit():
        word = choice("survivor", value, ("joint", "last", "joint life", "last survivor"))
        return ("joint" if word.startswith("joint") else "last"), 0.0
    if kind != "annuity":
        raise MortxlError(
            f"For an insurance on two lives, {keyword('survivor')} must be joint (first death) or last (second death)."
        )
    return None, share("survivor", value)
