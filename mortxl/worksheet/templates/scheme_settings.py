"""The settings of a scheme's valuation."""

from functools import partial
from typing import Any

from mortxl.analysis.basis.sources import is_rate
from mortxl.base.arguments import number, share, span
from mortxl.base.limits import MAX_AGE
from mortxl.base.options import BASIS_OPTIONS, SCALE, Option
from mortxl.pricing.interest import Discount, interest_from
from mortxl.readers.formats.grid import tidy
from mortxl.readers.lists.dates import one_date
from mortxl.readers.lists.headings import columns_from
from mortxl.schemes.defaults import Increases, proportion_married
from mortxl.worksheet.templates.setting_kinds import Setting, count, one_of, percentage, setting_for, text

CURVE = "curve"
PASTED = "pasted"
_SEXES = {"male": "Men", "female": "Women"}


def _interest(name: str, value: Any) -> Any:
    if tidy(value).lower() == CURVE:
        return CURVE
    interest = interest_from(value)
    Discount.read(interest, name)
    return interest


def _increase(name: str, value: Any) -> Any:
    Increases.read(value, None, None)
    return value


def read_scale_setting(name: str, value: Any) -> Any:
    """A rate, a name, or one of two words."""
    if is_rate(value):
        return value
    return tidy(value).lower() if tidy(value).lower() in ("model", PASTED) else tidy(value)


def names_in(setting: str | None) -> list[str]:
    """Those that a setting lists, with semicolons between them."""
    return [name.strip() for name in (setting or "").split(";") if name.strip()]


def _years(label: str, meaning: str, low: int = 0, high: int = MAX_AGE) -> Setting:
    read = partial(number, low=low, high=high)
    return Setting(label, None, meaning, read, bounds=(low, high), number_format="General")


def _for_one_sex(option: Option, sex: str) -> Setting:
    setting = setting_for(option)._replace(label=f"{_SEXES[sex]}: {option.label.lower()}")
    if option.name == "table":
        return setting._replace(help=f"{option.help} Or a heading on the Own tables sheet.")
    if option.kind is SCALE:
        words = f"Or {PASTED}, for the {sex.title()} scale sheet; or in a valuation, model."
        return setting._replace(help=f"{option.help} {words}", read=read_scale_setting)
    return setting


BASIS_SETTINGS = {
    **{
        f"{sex}_{name}": _for_one_sex(option, sex)
        for sex in _SEXES
        for name, option in BASIS_OPTIONS.items()
        if option.setting_for_each_sex
    },
    **{name: setting_for(option) for name, option in BASIS_OPTIONS.items() if not option.setting_for_each_sex},
}
SCHEME_SETTINGS = {
    "scheme": Setting("Scheme", "", "A name for headings.", text),
    "date": Setting("Valuation date", None, "Such as 2026-03-31. 31 December means that day's close.", one_date),
    "discount": Setting(
        "Discount rate",
        None,
        f"Such as 4%; or three segment rates with semicolons; or {CURVE}, on the Yield curve sheet.",
        _interest,
    ),
    "inflation": Setting(
        "Inflation",
        None,
        f"For increases given as inflation: a rate; or {CURVE}, on the Inflation curve sheet.",
        _interest,
    ),
    **BASIS_SETTINGS,
    "payments": count("Payments of pension a year", None, 1, 365, "Empty for 1.", shown=12),
    "paid_in": one_of("Paid in", None, "Empty for arrears.", "advance", "arrears")._replace(shown="advance"),
    "retirement_age": _years("Retirement age", "When deferred and active members' pensions start."),
    "guaranteed": _years("Guarantee from retirement (years)", "Paid whether or not the member survives."),
    "in_payment": Setting("Escalation in payment", None, "A rate such as 2.5%, or the word inflation.", _increase),
    "revaluation": Setting("Revaluation to retirement", None, "Likewise.", _increase),
    "survivor": Setting("Spouse's share", None, "The part of a pension that continues, such as 50%.", share),
    "married": Setting(
        "Proportion married", None, "Where no spouse is recorded.", lambda _, value: proportion_married(value)
    ),
    "age_gap": _years("Age gap (years)", "By which a husband is older than his wife, where none is recorded.", -30, 30),
    "fractional": one_of(
        "Within a year of age", "uniform", "woolhouse is the 11/24 rule.", "uniform", "constant force", "woolhouse"
    ),
    "columns": Setting(
        "Your headings",
        None,
        "Only for headings that are not recognised, such as Pension p.a.=amount; Born on=birth",
        lambda _, value: columns_from(tidy(value).split(";")),
    ),
    "dates": one_of(
        "Order of dates", None, "Whether the day or the month is first, if no date shows it.", "dmy", "mdy"
    ),
    "by": Setting("Totals by", None, "Headings to total by, with semicolons, besides status, sex and age.", text),
    "member": Setting("Member to audit", None, "The id that the report rebuilds. Empty for the largest.", text),
}
STUDY_SETTINGS = {
    "start": Setting("First day", None, "Such as 2015-01-01. Empty for the first entry.", one_date),
    "end": Setting("Day after the last", None, "Such as 2025-01-01. Empty for the last exit.", one_date),
    "study_ages": Setting("Ages to study", None, "Such as 60-104. Empty for all.", span),
    "weighting": one_of(
        "Recommend by", "amounts", "By lives anyway, if the records have no amounts.", "amounts", "lives"
    ),
    "net_interest": percentage(
        "Net interest", None, "For the effect on the survivors' pensions. Empty to leave it out."
    ),
    "compare_by": Setting("Compare by", None, "Headings, with semicolons, besides sex, age, year and size.", text),
    "factors": Setting("Risk factors", None, "For the laws, besides sex: size, or headings, with semicolons.", text),
    "dead": Setting("Codes for death", None, "Such as D, if the records do not say so in words.", text),
}
