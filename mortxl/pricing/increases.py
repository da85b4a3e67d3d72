"""Pension increases: a fixed rate, or an index with a margin, a floor and a cap; and the inflation of each index."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from mortxl.base.arguments import SUSPECT_RATE, keyword, number, yearly_rate
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, needs_argument, remedy
from mortxl.base.notes import note, note_serious
from mortxl.pricing.interest import Discount, Growth, is_curve
from mortxl.tables.recipe import percent

ANY_INDEX = "inflation"
"""The index of an increase that names none, and the name of a rate that serves every index."""
LPI = "LPI"
InflationByIndex = Growth | Mapping[str, Growth]
"""One rate or curve; or one for each index, as a dict or as text such as 'RPI=3.2%, CPI=2.5%'."""
Volatility = float | str | Mapping[str, float | str]
_USUAL_LPI_CAP = 0.05
_LOWEST_USUAL_CAP = 0.025
_HIGHEST_VOLATILITY = 0.1
_NAMES = r"cpih|cpi|rpi|hicp|earnings"
_FIGURE = r"[0-9]+(?:\.[0-9]+)?|\.[0-9]+"
_RATE = rf"(-?(?:{_FIGURE})) ?%?"
_INDEX = re.compile(rf"(?<![a-z])(?:{_NAMES}|lpi|inflation|index(?:ed|[- ]linked)?)(?![a-z])")
_MARGIN = re.compile(rf"(?<=@) ?(\+|-|plus|minus|less) ?({_FIGURE}) ?%?(?! ?(?:-|to) ?[0-9])")
_BEFORE_A_RATE = re.compile(rf"(?:^|[,;])\s*({_NAMES}|lpi)(?:\s*[=:]|\s+(?=[-0-9.]+%))", re.IGNORECASE)
_CAP_WORDS = r"max(?:imum)?|cap(?:ped)?|up to|limited to"
_FLOOR_WORDS = r"min(?:imum)?|floor(?:ed)?|at least"
_FILLERS = re.compile(r"\b(?:with|an?|and|or|of|at|the|subject to|linked|increases?|pa|a year)\b|p\.a\.|[@(),;:/.\[\]]")


@dataclass(frozen=True)
class Increase:
    """A yearly rise: min(cap, max(floor, inflation + rate)) if it follows an index, and otherwise just the rate."""

    rate: Any = 0.0
    """The fixed rate, or the margin over the index. For many lives at once, a column with a row for each."""
    index: str = ""
    floor: float = -np.inf
    cap: float = np.inf

    @classmethod
    def read(cls, name: str, value: object) -> "Increase":
        """Read an increase from a rate, or from words such as 'CPI min 0% max 2.5%'."""
        if not isinstance(value, str) or not re.search("[a-df-z]", value, re.IGNORECASE):
            return cls(yearly_rate(name, value))
        increase = increase_in_words(value)
        if increase is None:
            raise MortxlError(
                f"{name} must be a rate such as 0.02 or 2%, or an index with any limits, such as "
                f"'CPI min 0% max 2.5%'; not {value!r}.",
                "invalid-value",
                name,
            )
        return increase

    @property
    def text(self) -> str:
        """The increase in words, in a form that `read` accepts."""
        if not self.index:
            return percent(self.rate)
        parts = [self.index]
        if self.rate:
            sign = "+" if self.rate > 0 else "-" if -self.rate < _LOWEST_USUAL_CAP else "minus"
            parts.append(f"{sign} {percent(abs(self.rate))}")
        if np.isfinite(self.floor):
            parts.append(f"min {percent(self.floor)}")
        if np.isfinite(self.cap):
            parts.append(f"max {percent(self.cap)}")
        return " ".join(parts)

    def __bool__(self) -> bool:
        return bool(self.index or self.rate)

    def with_limits(self, floor: float, cap: float) -> "Increase":
        """Return the increase with any finite `floor` or `cap` replacing its own. A fixed rate is held between them."""
        if not self.index:
            return replace(self, rate=float(min(cap, max(floor, self.rate))))
        return replace(
            self,
            floor=float(floor) if np.isfinite(floor) else self.floor,
            cap=float(cap) if np.isfinite(cap) else self.cap,
        )

    def rises(self, inflation: "Inflation | None", year_starts: Floats) -> Floats:
        """The expected rise at the end of each year that starts at these times."""
        if not self.index:
            return np.asarray(self.rate + np.zeros_like(year_starts, dtype=float))
        assert inflation is not None
        unlimited = inflation.in_year_from(self.index, year_starts) + self.rate
        volatility = inflation.volatility_of(self.index)
        if not volatility:
            return np.asarray(np.clip(unlimited, self.floor, self.cap))
        above_floor = unlimited
        if np.isfinite(self.floor):
            above_floor = self.floor + _expected_excess(unlimited, self.floor, volatility)
        if np.isfinite(self.cap):
            return np.asarray(above_floor - _expected_excess(unlimited, self.cap, volatility))
        return np.asarray(above_floor)

    def over_whole_period(self, inflation: "Inflation | None", years: Floats) -> Floats:
        """What 1 has become after so many years of revaluation, in which the limits apply to the mean yearly rise."""
        mean_rise = self.rate
        if self.index:
            assert inflation is not None
            mean_rise = np.clip(inflation.mean_until(self.index, years) + self.rate, self.floor, self.cap)
        return np.asarray((1 + mean_rise) ** years)


def _expected_excess(mean: Floats, limit: float, volatility: float) -> Floats:
    """The mean amount by which a normal variable is above a limit (Bachelier's formula)."""
    d = (mean - limit) / volatility
    density = np.exp(-(d**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray((mean - limit) * ndtr(d) + volatility * density)


def increase_in_words(text: str) -> Increase | None:
    """Parse an increase such as 'Fixed 3%', 'LPI 2.5%', 'RPI (0,5)' or 'CPI+1%'. Return None unless every word is
    understood.
    """
    words = " ".join(text.lower().replace("_", " ").split())
    if words in ("level", "nil", "none", "no increase", "no increases"):
        return Increase()
    if fixed := re.fullmatch(rf"fixed(?: at)? ?{_RATE}(?: p\.?a\.?)?|{_RATE} ?fixed", words.replace(",", ".")):
        figure = float(fixed[1] or fixed[2])
        is_percentage = "%" in words or figure >= 1
        return Increase(figure / 100) if is_percentage and abs(figure / 100) < SUSPECT_RATE else None
    if re.search(r"lpi ?0,[0-9]|^[^(]*(?<![0-9.])[0-9],[0-9](?![0-9.]* ?%)|\( ?[1-9],[0-9]+ ?%", words):
        return None  # in 'LPI 2,5' the comma may be a decimal one, or may part a floor from a cap
    words = re.sub(r"(?<![0-9(][ (])(?<![(,.0-9])([0-9]),([0-9]+ ?%)", r"\1.\2", words)  # a decimal comma
    names = [name.upper() if name != "earnings" else name for name in re.findall(_NAMES, words)]
    if not _INDEX.search(words) or len(set(names)) > 1:
        return None
    is_lpi = "lpi" in words
    rest = _INDEX.sub("@", words)

    margin = 0.0
    if match := _MARGIN.search(rest):
        margin = float(match[2]) / 100 * (1 if match[1] in ("+", "plus") else -1)
        rest = _MARGIN.sub(" ", rest, count=1)
        if abs(margin) >= SUSPECT_RATE or (match[1] == "-" and -margin >= _LOWEST_USUAL_CAP):
            return None  # the dash of 'RPI - 5%' may stand before a cap
    limits = _limits_in(rest, is_lpi)
    has_fractions = "%" not in words and any(0 < float(each) < 0.25 for each in re.findall(_FIGURE, words))
    is_doubtful = has_fractions or (margin and (is_lpi or "%" not in words))  # 'RPI-5' may mean a cap
    if limits is None or is_doubtful or any(abs(limit) >= SUSPECT_RATE for limit in limits.values()):
        return None
    floor, cap = limits.get("floor", 0.0 if is_lpi else -np.inf), limits.get("cap", np.inf)
    if is_lpi and "cap" not in limits:
        cap = _USUAL_LPI_CAP
    index = names[0] if names else LPI if is_lpi else ANY_INDEX
    return Increase(margin, index, floor, cap) if floor <= cap else None


def _limits_in(text: str, is_lpi: bool) -> dict[str, float] | None:
    """The floor and the cap in what is left of an increase, with @ in the place of its index."""
    either_order = rf"(?:@ ?(?:,|and|or) ?{_RATE}|{_RATE} ?(?:,|and|or) ?@)"
    patterns = [
        ("cap", rf"(?:min ?\(|(?:lower|lesser) of ){either_order}|@ or {_RATE} if (?:less|lower)"),
        ("floor", rf"(?:max ?\(|(?:higher|greater) of ){either_order}"),
        ("floor", rf"(?:{_FLOOR_WORDS})(?: of| at)?[ :.]*{_RATE}"),
        ("cap", rf"(?:{_CAP_WORDS})(?: of| at)?[ :.]*{_RATE}"),
    ]
    if re.search(rf"[0-9%] ?(?:{_CAP_WORDS}|{_FLOOR_WORDS})\)?$", text):  # as in 'CPI, 5% cap'
        patterns = [("floor", rf"{_RATE} ?(?:{_FLOOR_WORDS})"), ("cap", rf"{_RATE} ?(?:{_CAP_WORDS})")]
    limits = {}
    for limit, pattern in patterns:
        if limit not in limits and (match := re.search(pattern, text)):
            limits[limit] = float(next(filter(None, match.groups()))) / 100
            text = " ".join(re.sub(pattern, " @ ", text, count=1).split())
    unnamed = re.fullmatch(rf"(?:({_FIGURE}) ?%? ?(?:-|to| ) ?)?({_FIGURE}) ?%?", _without_fillers(text))
    may_be_either_limit = re.search(r"\b(?:or|and|increases?)\b", text)  # as in 'CPI or 3%'
    if unnamed and not limits and not may_be_either_limit and (unnamed[1] or is_lpi or text.lstrip().startswith("@")):
        floor = {"floor": float(unnamed[1]) / 100} if unnamed[1] else {}
        return floor | {"cap": float(unnamed[2]) / 100}
    return None if _without_fillers(text) else limits


def _without_fillers(text: str) -> str:
    protected = re.sub(r"\.(?=[0-9])", "#", text)
    return " ".join(_FILLERS.sub(" ", protected).replace("#", ".").split())


def by_index(name: str, value: Any) -> dict[str, Any]:
    """Split an argument into a value for each index. If it names no index, its value is put under ANY_INDEX."""
    if isinstance(value, str) and _BEFORE_A_RATE.match(value.strip()):
        items = _BEFORE_A_RATE.split(value.strip())[1:]
        pairs = list(zip(items[::2], (text.strip(" ,;") for text in items[1::2]), strict=True))
    elif isinstance(value, Mapping) and any(isinstance(key, str) and key.strip()[:1].isalpha() for key in value):
        pairs = list(value.items())
    else:
        return {ANY_INDEX: value}
    values = {}
    for key, each in pairs:
        index = increase_in_words(str(key))
        if index is None or not _INDEX.fullmatch(str(key).strip().lower()) or index.index in values:
            raise MortxlError(
                f"{name} gives {key!r}. Name each index once: CPI, CPIH, RPI, HICP, LPI or earnings.",
                "invalid-value",
                name,
            )
        values[index.index] = each
    return values


@dataclass(frozen=True)
class Inflation:
    """Each index's growth, at a flat rate or on a curve, which is read as a yield curve is."""

    curves: Mapping[str, Discount]
    volatilities: Mapping[str, float] = field(default_factory=dict)
    """The standard deviation of a year's inflation."""
    elapsed: float = 0.0
    """The years that have passed since the curves' own date."""

    @classmethod
    def read(cls, inflation: InflationByIndex, volatility: Volatility | None = None) -> "Inflation":
        """Read inflation and its volatility from the user's arguments."""
        curves = {
            index: Discount.read(rate, "inflation", "inflation")
            for index, rate in by_index("inflation", inflation).items()
        }
        volatilities = {}
        for index, each in ({} if volatility is None else by_index("inflation_volatility", volatility)).items():
            rate = yearly_rate("inflation_volatility", each)
            volatilities[index] = number("inflation_volatility", rate, 0, _HIGHEST_VOLATILITY)
        return cls(curves, volatilities)

    @property
    def sources(self) -> tuple[str, ...]:
        """The files that its curves were read from."""
        return tuple(file for curve in self.curves.values() for file in curve.sources)

    @property
    def text(self) -> str:
        """The inflation assumption in words."""
        parts = [f"{index} of {curve.text}" for index, curve in self.curves.items()]
        for index, volatility in self.volatilities.items():
            parts.append(f"a volatility of {percent(volatility)}{'' if index == ANY_INDEX else f' in {index}'}")
        return ", ".join(parts)

    def name_for(self, index: str) -> str | None:
        """The index whose rate serves this one; or None if there is none. By default LPI follows CPI."""
        stand_ins = {LPI: ["CPI", "RPI", ANY_INDEX], ANY_INDEX: list(self.curves) if len(self.curves) == 1 else []}
        return next((name for name in (index, *stand_ins.get(index, [ANY_INDEX])) if name in self.curves), None)

    def curve_of(self, index: str) -> Discount:
        """The spot rates of inflation that an index follows."""
        return self.curves[str(self.name_for(index))]

    def volatility_of(self, index: str) -> float:
        """Return the volatility of an index, or 0 if none is given."""
        names = (index, str(self.name_for(index)), ANY_INDEX)
        return next((self.volatilities[name] for name in names if name in self.volatilities), 0.0)

    def in_year_from(self, index: str, starts: Floats) -> Floats:
        """Forward inflation over a year. A year that began before the curve's date takes that of its first year."""
        curve = self.curve_of(index)
        starts = np.maximum(starts + self.elapsed, 0)
        return curve.factors(starts) / curve.factors(starts + 1) - 1

    def mean_until(self, index: str, years: Floats) -> Floats:
        """Return the mean yearly inflation over the next `years`, or 0 where `years` is zero."""
        growth = 1 / self.curve_of(index).after(self.elapsed).factors(years)
        return np.asarray(growth ** (1 / np.where(years > 0, years, 1)) - 1)

    def shifted(self, shift: float) -> "Inflation":
        """Return the inflation assumption with every rate of every index higher by `shift`."""
        return replace(self, curves={index: curve.shifted(shift) for index, curve in self.curves.items()})

    def note_reach(self, latest_payment: float) -> None:
        """Add a note if payments continue past the end of an inflation curve."""
        for curve in self.curves.values():
            curve.note_reach(latest_payment)


def inflation_given(
    increases: Mapping[str, Growth | None], inflation: InflationByIndex | None, volatility: Volatility | None
) -> tuple[dict[str, Increase | None], Inflation | None]:
    """Read the arguments as increases, with the inflation that they follow. A curve among them is that inflation."""
    curves = [rate for rate in increases.values() if is_curve(rate)]
    if curves and (inflation is not None or dict(curves[0]) != dict(curves[-1])):
        raise MortxlError(
            "Only one curve of inflation can be used. Give it as the inflation assumption, and then give the "
            "escalation or revaluation as the word 'inflation' or as a fixed rate."
        )
    inflation = curves[0] if curves else inflation
    if inflation is None and volatility is not None:
        raise needs_argument(
            "inflation",
            f"A volatility of inflation is given, but no rate of inflation. Give {keyword('inflation')} too, or leave "
            f"out {keyword('inflation_volatility')}.",
        )
    read = {
        name: None if rate is None else Increase(index=ANY_INDEX) if is_curve(rate) else Increase.read(name, rate)
        for name, rate in increases.items()
    }
    return read, None if inflation is None else Inflation.read(inflation, volatility)


def lack_of_inflation(increase: Increase, inflation: Inflation | None) -> str:
    """Return the end of a sentence that says what inflation an increase lacks, or '' if it can be valued."""
    argument = remedy("inflation", "inflation= (--inflation)")
    if increase.index and inflation is None:
        return f"rises with inflation. Give a rate or a curve, with {argument}."
    if not increase.index or inflation is None or inflation.name_for(increase.index):
        return ""
    given = " and ".join(inflation.curves)
    if increase.index == ANY_INDEX:
        return f"rises with inflation, but does not say which of {given}. Name the index."
    return f"rises with {increase.index}, but inflation is given only for {given}. Add its rate to {argument}."


def note_indices(increases: Collection[Increase], inflation: Inflation | None) -> None:
    """Say what these increases were taken to follow, where they or the inflation leave that open."""
    if inflation is None:
        return
    indices = {increase.index for increase in increases} - {""}
    if not indices:
        note_serious(
            "The inflation assumption changes nothing: no escalation or revaluation is given as the word "
            "'inflation', or as an index such as CPI.",
            "inflation-unused",
            "inflation",
        )
    on_one_rate = sorted(index for index in indices - {ANY_INDEX, LPI} if inflation.name_for(index) == ANY_INDEX)
    if len(on_one_rate) > 1:
        example = ", ".join(f"{index}=3%" for index in on_one_rate)
        note_serious(
            f"{' and '.join(on_one_rate)} are given the same rate of inflation. Give each its own, in the form "
            f"'{example}'.",
            "one-rate-for-indices",
            "inflation",
        )
    followed = inflation.name_for(LPI)
    if LPI in indices and followed not in (None, LPI):
        whose = "the one rate of inflation" if followed == ANY_INDEX else followed
        taken = f"LPI is taken to follow {whose}, with a floor of 0% and, unless it gives one, a cap of 5%."
        if {"CPI", "RPI"} <= inflation.curves.keys():
            advice = "To remove the doubt, name the index, as in 'LPI RPI 5%', or give LPI a rate of its own."
            note_serious(f"{taken} {advice}", "lpi-index", "inflation")
        else:
            note(taken)


def note_volatility(escalations: Collection[Increase], inflation: Inflation | None) -> None:
    """Say where the volatility of inflation has no effect on these increases in payment, or lets them fall."""
    if inflation is None:
        return
    limited = [each for each in escalations if each.index and np.isfinite([each.floor, each.cap]).any()]
    if inflation.volatilities and not limited:
        note("The volatility of inflation changes nothing, because no increase in payment has a floor or a cap.")
    for each in limited:
        if inflation.volatility_of(each.index) and np.isinf(each.floor):
            note(
                f"{each.text} has no floor, so the payments can fall when inflation is volatile. If they cannot fall, "
                "add 'min 0%'."
            )
