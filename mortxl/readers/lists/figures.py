"""How administrators and their programs write a figure: currencies, accountants' signs, fractions and ages."""

import re
from collections.abc import Iterable

from mortxl.readers.formats.grid import tidy
from mortxl.readers.languages import fold

_CODES_OF_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD TWD NTD MXN BRL CLP COP ARS JMD TTD BBD BMD",
    "\u00a3": "GBP",
    "\u20ac|euros?": "EUR",
    "\u00a5|\uffe5|\u5186|\u5143": "JPY CNY RMB TWD NTD",
    "\u20b9|\u20a8|rs": "INR PKR LKR",
    "\u20a9|\uc6d0": "KRW",
    "kr": "DKK NOK SEK ISK",
    "s?fr|chf": "CHF",
    "z\u0142": "PLN",
    "k\u010d": "CZK",
    "ft": "HUF",
    "lei": "RON",
    "\u20aa": "ILS NIS",
    "\u20ba": "TRY",
    "\u20a6": "NGN",
    "\u20b1": "PHP",
    "\u0e3f": "THB",
    "rm": "MYR",
    "rp": "IDR",
    "ksh": "KES",
    "r": "ZAR",
}
"""For the pattern of each sign, the currencies that it can stand for."""
_CURRENCIES = {sign.replace("$", r"[a-z]{0,3}\$"): set(codes.split()) for sign, codes in _CODES_OF_SIGNS.items()}
_CODES = sorted({"AED", "SAR"}.union(*_CURRENCIES.values()))
_CURRENCY = re.compile(
    rf"(?<![a-z])(?:[a-z]{{1,2}}(?=[\u00a3\u20ac\u00a5]))?({'|'.join([*_CURRENCIES, *_CODES])})(?![a-z])"
    r"(?:(?<=[rst])\.)?",  # the point of kr. and Rs.
    re.IGNORECASE,
)
_AROUND_A_FIGURE = " ()+-"
_NO_PENCE = re.compile(r"(?<=[0-9])([.,:/]) ?[-\u2013\u2014=]{1,2}$")
_INDIAN = re.compile(r"([0-9]{1,2}(?:,[0-9]{2})+,[0-9]{3})(\.[0-9]+)?")
_PERCENT = re.compile(r" ?(?:per ?cent|pct)\.?$", re.IGNORECASE)
_A_YEAR = re.compile(r"(?<=[^a-z]) ?(?:p\.? ?a\.?|(?:per |a |/ ?)(?:annum|year|yr))$", re.IGNORECASE)
_FRACTION = re.compile(r"(?:([0-9]{1,3})[ -](?=.*%))?([0-9]{1,2}) ?/ ?([1-9][0-9]?) ?(%?)")
_FRACTION_SIGNS = str.maketrans(
    {"\u00bd": " 1/2", "\u2153": " 1/3", "\u2154": " 2/3", "\u00bc": " 1/4", "\u00be": " 3/4"}
)
_AGE = re.compile(
    r"([0-9]{1,3}) ?(?:y|yrs?|years?|j|jahre?|jaar|jr|a|ans?|anos?|anni|ar|[歲岁歳세])\.?(?: old)?"
    r"(?:,? ?(?:and |& |et |und |en |y |e |og |och )?([0-9]|0[0-9]|1[01]) ?"
    r"(?:m|mos?|mths?|mon|months?|monate?|maand(?:en)?|mnd|mois|mes(?:es|i|e)?|man(?:eder|ader)?|[個个ヶか]?月|개월)\.?)?"
    r"(?:,? ?(?:and )?([0-2]?[0-9]|3[01]) ?(?:d|days?))?"
)
_EXPORTED_BLANKS = {"NULL", "null", "(null)", "[NULL]", "\\N", ".", "NA", "<NA>", "NaN", "nan", "NaT"}
_DAYS_A_YEAR = 365.25


def is_exported_blank(cell: object) -> bool:
    """Whether a cell is what SQL, SAS, R or pandas writes for an empty one."""
    return isinstance(cell, str) and cell.strip() in _EXPORTED_BLANKS


def bare_figure(cell: str) -> str:
    """An amount or a rate in a form that a `Grid` reads: '($ 1,200.50)' is '-1,200.50', and '12.000,-' '12.000,00'."""
    text = re.sub("(?<=[0-9])[`\u00b4](?=[0-9])", "'", tidy(cell).removeprefix("'"))
    if currency := _CURRENCY.search(text):
        before = text[: currency.start()].removesuffix("\u00c2")  # left before a pound sign by a wrong encoding
        after = text[currency.end() :]
        if not before.strip(_AROUND_A_FIGURE) or not after.strip(_AROUND_A_FIGURE):
            text = before.strip() + after.strip()
            if text in ("-", "\u2013"):  # which is how an accounting format shows zero
                return "0"
    text = _PERCENT.sub("%", _with_pence(text))
    sign = ""
    if negative := re.fullmatch(r"\((.+)\)(%?)|[-\u2013] ?(.+)|([0-9].*)-", text):
        sign = "-"
        text = "".join(negative.groups("")).strip()
    if indian := _INDIAN.fullmatch(text):
        text = indian[1].replace(",", "") + (indian[2] or ".0")
    return sign + text


def _with_pence(text: str) -> str:
    """Read a final dash as no pence. The mark before it is the decimal mark, unless it also separates thousands."""
    dash = _NO_PENCE.search(text)
    if not dash:
        return text
    whole, mark = text[: dash.start()], dash[1]
    return f"{whole}{mark}00" if mark in ".," and mark not in whole else whole


def without_a_year(text: str) -> str:
    """Remove a suffix that means 'per year', so that '3% p.a.' becomes '3%'."""
    return _A_YEAR.sub("", text).strip()


def fraction_in(text: str) -> float | None:
    """A share such as '2/3' or '66 2/3%'."""
    match = _FRACTION.fullmatch(" ".join(text.translate(_FRACTION_SIGNS).split()))
    if not match or int(match[2]) > int(match[3]):
        return None
    value = int(match[1] or 0) + int(match[2]) / int(match[3])
    return value / 100 if match[4] else value


def age_in(text: str) -> float | None:
    """The years in an age such as '71 yrs, 6 mos' or '71y6m'."""
    match = _AGE.fullmatch(fold(text))
    if not match:
        return None
    years, months, days = map(int, match.groups("0"))
    return years + months / 12 + days / _DAYS_A_YEAR


def clashing_currencies(texts: Iterable[str]) -> list[str]:
    """The currencies of some amounts, as they are written, if they cannot all be the same one."""
    around_figures = {text.strip("0123456789., ") for text in texts}
    signs = sorted({found[1] for text in around_figures if (found := _CURRENCY.search(text))})
    return signs if signs and not set.intersection(*map(_could_be, signs)) else []


def _could_be(sign: str) -> set[str]:
    if sign.upper() in _CODES:
        return {sign.upper()}
    codes = next((codes for pattern, codes in _CURRENCIES.items() if re.fullmatch(pattern, sign, re.I)), {sign})
    country = sign.upper().removesuffix("$") if sign.endswith("$") else ""  # as in US$ and C$
    return {code for code in codes if code.startswith(country)} or codes
