"""How publishers quote their curves, and how those quotations become yearly effective spot rates."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from mortxl.base.curves import CurveMeasure
from mortxl.base.errors import MortxlError
from mortxl.readers.curves.terms import labelled_term

Rates = dict[float, float]
Kind = Literal["spot", "par", "forward", "instantaneous forward", "discount"]
Compounding = Literal["annual", "half-yearly", "quarterly", "monthly", "continuous"]
TIMES_A_YEAR = {"annual": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12, "continuous": math.inf}


@dataclass(frozen=True)
class Publication:
    """One published curve and its conventions. None is for what the file or the user must say."""

    publisher: str
    kind: Kind | None
    compounding: Compounding | None
    per: int | None
    measure: CurveMeasure | None = None
    name: str = ""
    """The name that distinguishes this curve from the others in its file."""


_FED = "the Federal Reserve"
_TREASURY = "the US Treasury"
EIOPA = Publication("EIOPA", "spot", "annual", 1, "nominal")
BANK_OF_ENGLAND = Publication("the Bank of England", None, "continuous", 100)
TREASURY_PAR = Publication(_TREASURY, "par", "half-yearly", 100, "nominal")
TREASURY_REAL_PAR = Publication(_TREASURY, "par", "half-yearly", 100, "real")
_CANADA = Publication("the Bank of Canada", "spot", "continuous", 1, "nominal")
_HQM = Publication(_TREASURY, "spot", "half-yearly", 100, "nominal", "HQM")

_BY_TITLE = {
    r"\brfr spot|\bllp\b.*\bufr\b|spot (?:no|with) va": EIOPA,
    r"bank of england|\bboe\b|\buk (?:nominal|real|implied|instantaneous|ois) |\byears:": BANK_OF_ENGLAND,
    r"\becb\b|european central bank": Publication("the ECB", None, "continuous", 100, "nominal"),
    r"bank of canada.*zero|zero.*bank of canada": _CANADA,
    r"\bhqm\b|high quality market|\btnc\b|monthly yield curve for|\birs\b.*yield curve": _HQM,
    r"\btrc\b": Publication(_TREASURY, "spot", "half-yearly", 100, "real"),
    r"treasury.*\bpar\b|treasury.*constant maturity": Publication(_TREASURY, "par", "half-yearly", 100),
    r"(?:ftse|citi\w*) pension": Publication("FTSE", "spot", None, None, "nominal"),
}
# The Federal Reserve's files feds200628 and feds200805 state their compounding in their first lines.
_FED_CODES: dict[CurveMeasure, tuple[str, str, str]] = {
    "nominal": ("SVENY", "SVENPY", "SVENF"),
    "real": ("TIPSY", "TIPSPY", "TIPSF"),
    "inflation": ("BKEVEN", "BKEVENPY", "BKEVENF"),
}
_FED_QUOTES: tuple[tuple[Kind, Compounding], ...] = (
    ("spot", "continuous"),
    ("par", "half-yearly"),
    ("instantaneous forward", "continuous"),
)
_BY_PREFIX = {
    code: Publication(_FED, kind, compounding, 100, measure, f"{code} ({measure} {kind})")
    for measure, codes in _FED_CODES.items()
    for code, (kind, compounding) in zip(codes, _FED_QUOTES, strict=True)
} | {
    "DGS": Publication(_TREASURY, "par", "half-yearly", 100, "nominal", "DGS (nominal par)"),
    "DFII": Publication(_TREASURY, "par", "half-yearly", 100, "real", "DFII (real par)"),
    "GS": Publication(_TREASURY, "par", "half-yearly", 100, "nominal", "GS (nominal par, monthly)"),
    "WGS": Publication(_TREASURY, "par", "half-yearly", 100, "nominal", "WGS (nominal par, weekly)"),
    "FII": Publication(_TREASURY, "par", "half-yearly", 100, "real", "FII (real par, monthly)"),
    "WFII": Publication(_TREASURY, "par", "half-yearly", 100, "real", "WFII (real par, weekly)"),
    "BC_": TREASURY_PAR,
    "TC_": TREASURY_REAL_PAR,
    "HQMCB": _HQM,
}
_PREFIXED = re.compile(rf"({'|'.join(_BY_PREFIX)})(\d+)(M|MO|MT|MONTH|YR|YEAR|Y6M)?")
_H15_CODE = re.compile(r"(?:H15/H15/)?RIFLGFC([MY])(\d\d)(_XII)?_N\.\w+")
_BUNDESBANK_CODE = re.compile(r"BBSIS\.[DM]\.I\.(ZST|ZAR)\.ZI\.EUR\.S1311\.B\.A604\.R(\d\dX|005)X\.[A-Z_.]+A")
_BUNDESBANK = {
    "ZST": Publication("the Bundesbank", "spot", "annual", 100, "nominal", "ZST (spot)"),
    "ZAR": Publication("the Bundesbank", "par", "annual", 100, "nominal", "ZAR (par)"),
}
_ECB_CODE = re.compile(r"(?:^|G_N_([AC])\.SV_C_YM\.)(SR|PY|IF)_(\d+Y\d+M|\d+[YM])\b")
_ECB_KINDS: dict[str, Kind] = {"SR": "spot", "PY": "par", "IF": "instantaneous forward"}
_ECB_BONDS = {"A": "AAA bonds (G_N_A)", "C": "all bonds (G_N_C)", None: ""}


def coded_term(cell: object) -> tuple[float, Publication] | None:
    """The years and the curve in a code such as SVENY10, ZC1000YR or SR_10Y."""
    return _coded_term(cell) if isinstance(cell, str) else None


@lru_cache(maxsize=8192)
def _coded_term(cell: str) -> tuple[float, Publication] | None:
    text = cell.strip().upper()
    if match := _PREFIXED.fullmatch(text):
        prefix, count, unit = match.groups()
        years = labelled_term(count + (unit or "Y"))
        return (years, _BY_PREFIX[prefix]) if years else None
    if match := _H15_CODE.fullmatch(text):
        return int(match[2]) / (12 if match[1] == "M" else 1), _BY_PREFIX["DFII" if match[3] else "DGS"]
    if match := _BUNDESBANK_CODE.fullmatch(text):
        return 0.5 if match[2] == "005" else float(match[2][:2]), _BUNDESBANK[match[1]]
    if match := re.fullmatch(r"ZC(\d{3,4})YR", text):
        return int(match[1]) / 100, _CANADA
    if (match := _ECB_CODE.search(text)) and (years := labelled_term(match[3])):
        kind = _ECB_KINDS[match[2]]
        name = f"{_ECB_BONDS[match[1]]} {kind} ({match[2]})".strip()
        return years, Publication("the ECB", kind, "continuous", 100, "nominal", name)
    return None


def named_in(titles: str) -> Publication | None:
    """The publication that some titles name."""
    return next((found for pattern, found in _BY_TITLE.items() if re.search(pattern, titles)), None)


def in_the_treasurys_style(labels: Iterable[str]) -> bool:
    """Whether terms are written like '6 Mo' and '10 Yr', which identifies the US Treasury's untitled daily files."""
    return all(re.fullmatch(r"[0-9.]+ (?:mo|month|yr)", label.lower()) for label in labels)


def treasury_curve(labels: Iterable[str]) -> Publication:
    """Tell the US Treasury's real curve from its nominal one: real yields start at five years and are headed in
    capitals.
    """
    if set(labels) <= {"5 YR", "7 YR", "10 YR", "20 YR", "30 YR"}:
        return TREASURY_REAL_PAR
    return TREASURY_PAR


def spot_rates(quotes: Rates, kind: Kind, compounding: Compounding) -> Rates:
    """Convert quoted fractions by term to annual effective spot rates. A forward rate runs from the previous term."""
    times = TIMES_A_YEAR[compounding]
    if kind == "discount":
        return _from_discounts(quotes)
    if kind == "par" and math.isinf(times):
        return _from_discounts(_bootstrap_continuous(quotes))
    if kind == "par":
        return _from_discounts(_bootstrap(quotes, times))
    if kind == "spot" and times == 1:
        return quotes
    if kind == "spot":
        return {term: math.expm1(_force(rate, times)) for term, rate in quotes.items()}
    forces = {term: _force(rate, times) for term, rate in sorted(quotes.items())}
    return _from_forwards(forces, instantaneous=kind == "instantaneous forward")


def _from_forwards(forces: Rates, instantaneous: bool) -> Rates:
    """Convert forward forces to spot rates. Instantaneous ones are level up to the first term, and then linear."""
    spots = {}
    start = 0.0
    growth = 0.0
    for term, force in forces.items():
        average = (forces.get(start, force) + force) / 2 if instantaneous else force
        growth += average * (term - start)
        spots[term] = math.expm1(growth / term)
        start = term
    return spots


def _force(rate: float, times: float) -> float:
    if math.isinf(times):
        return rate
    return times * math.log1p(rate / times)


def _from_discounts(discounts: Rates) -> Rates:
    if min(discounts.values()) <= 0:
        raise MortxlError("it gives a discount factor of zero or less.")
    return {term: discount ** (-1 / term) - 1 for term, discount in discounts.items()}


def _bootstrap(yields: Rates, times: float) -> Rates:
    """Bootstrap discount factors from par yields, which are interpolated linearly. A term shorter than one coupon
    period earns simple interest.
    """
    terms = sorted(yields)
    discounts = {term: 1 / (1 + yields[term] * term) for term in terms if term * times < 1}
    if any(abs(term * times - round(term * times)) > 1e-6 for term in terms if term not in discounts):
        raise MortxlError("a par yield's term must be a whole number of coupons.")
    annuity = 0.0
    for count in range(1, int(terms[-1] * times + 1e-6) + 1):
        term = count / times
        coupon = float(np.interp(term, terms, [yields[each] for each in terms])) / times
        discounts[term] = (1 - coupon * annuity) / (1 + coupon)
        annuity += discounts[term]
    return discounts


def _bootstrap_continuous(yields: Rates) -> Rates:
    """Discount factors where coupons flow all the time: yield x annuity + discount factor = 1 at every term.

    The annuity is summed by the trapezoidal rule, a month at a time.
    """
    terms = sorted(yields)
    months = [month / 12 for month in range(1, int(12 * terms[-1]))]
    steps = sorted({*terms, *months})
    coupons = np.interp(steps, terms, [yields[each] for each in terms]).tolist()
    discounts = {0.0: 1.0}
    start = 0.0
    annuity = 0.0
    for term, coupon in zip(steps, coupons, strict=True):
        half_step = (term - start) / 2
        annuity += half_step * discounts[start]
        discounts[term] = (1 - coupon * annuity) / (1 + coupon * half_step)
        annuity += half_step * discounts[term]
        start = term
    return {term: discounts[term] for term in steps if term in yields or term.is_integer()}
