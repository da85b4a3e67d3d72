"""The settings that templates offer. A workbook finds each by its label, so a label never changes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from mortxl.analysis.backtest import RANKINGS
from mortxl.analysis.basis.sources import is_rate
from mortxl.analysis.rate_card import USUAL_PURCHASE_PRICE
from mortxl.analysis.review import Settings
from mortxl.base.arguments import MAX_HORIZON, MAX_PATHS, MAX_YEARS, ages_listed, choice, number, span, whole
from mortxl.base.options import (
    BASIS_OPTIONS,
    CONTRACT_OPTIONS,
    DATE,
    DAY_OF_YEAR,
    FORM,
    INCREASE,
    INTEREST,
    RATE,
    RATE_OR_CURVE,
    SCALE,
    SCHEME_OPTIONS,
    TABLE,
    VOLATILITY,
    Option,
)
from mortxl.models.catalogue import DEFAULT_MODELS, JOINS, MODELS, parse_model, parse_models
from mortxl.pricing.increases import Increase, Inflation, by_index
from mortxl.pricing.interest import Discount, interest_from
from mortxl.readers.formats.grid import tidy
from mortxl.readers.lists.dates import one_date
from mortxl.readers.lists.headings import columns_from
from mortxl.schemes.forms import Form
from mortxl.schemes.payment_dates import IncreaseDate

CURVE = "curve"
PASTED = "pasted"
_SEXES = {"male": "Men", "female": "Women"}
MODEL_CHOICES = (
    *(model.name for model in MODELS),
    *(f"{base}+{join.name}" for base in ("LC", "CBD") for join in JOINS),
    *("LC(method=poisson)", "CBD(method=poisson)", "RH(cohort_age=constant)"),
)
UNLIKE_MODELS = "Auto, Blend, LC, CBD, LC+Logistic"
"""What a new workbook compares. Several of Su and Yue's eight give the same figures on many data."""
MODEL_SETS = {"Models that differ": UNLIKE_MODELS, "Auto, and Su and Yue's eight": ", ".join(DEFAULT_MODELS)}
MODEL_SET_CHOICES = tuple(MODEL_SETS.values())
YES = "Yes"
STANDARD = "standard table"
OWN_DATA = "own data"
BOTH = "both"
_USUAL_TABLES = ("2012 IAM Basic", "2012 IAM Period", "Pri-2012 Retiree", "PubG-2010 Retiree", "PubT-2010 Retiree")
_USUAL_SCALES = ("G2", "MP-2020", "MP-2019", "1%", PASTED)
_USUAL = Settings()


class Setting(NamedTuple):
    """A row of the Settings sheet."""

    label: str
    default: Any
    """What an empty cell means."""
    help: str
    read: Callable[[str, Any], Any]
    choices: tuple[object, ...] = ()
    bounds: tuple[float, float] | None = None
    number_format: str = "@"
    """Text by default, or Excel would turn 5-9 into a date."""
    shown: Any = None
    """What a new workbook has in the cell, where an empty one means something else."""
    since_format: int = 1
    """The first format of the templates that has it."""
    suggestions: tuple[str, ...] = ()
    """A drop-down list that does not stop the user typing something else."""


def text(name: str, value: object) -> str:
    """Reads any text."""
    return tidy(value)


def one_of(label: str, default: str | None, meaning: str, *choices: str) -> Setting:
    """A drop-down list."""
    return Setting(label, default, meaning, partial(choice, choices=choices), choices=choices)


def count(label: str, default: int | None, low: int, high: int, meaning: str, shown: int | None = None) -> Setting:
    """A whole number."""
    read = partial(whole, low=low, high=high)
    return Setting(label, default, meaning, read, bounds=(low, high), number_format="0", shown=shown)


def percentage(label: str, default: float | str | None, meaning: str) -> Setting:
    """A yearly rate."""
    return Setting(label, default, meaning, RATE.read, bounds=RATE.bounds, number_format="0.00%")


def _money(label: str, default: float | None, meaning: str) -> Setting:
    return Setting(label, default, meaning, partial(number, low=0), bounds=(0, 10**12), number_format="#,##0.00")


def setting_for(option: Option) -> Setting:
    """The setting for an option of a basis, a contract or a scheme."""
    kind = option.kind
    number_format = (
        "0.00%" if kind in (RATE, RATE_OR_CURVE) else {int: "0", float: "General", None: "@"}[kind.number_type]
    )
    readers = {
        TABLE: text,
        INCREASE: _checked_by(Increase.read),
        INTEREST: _interest,
        DATE: one_date,
        DAY_OF_YEAR: _checked_by(IncreaseDate.read),
        FORM: _checked_by(Form.read),
        VOLATILITY: _checked_by(lambda _, value: Inflation.read(0, value)),
    }
    read = readers.get(kind, kind.read)
    return Setting(
        option.label,
        option.default,
        option.help,
        read,
        kind.choices,
        kind.bounds,
        number_format,
        option.shown,
        option.since_format,
    )


def names_a_curve(value: object) -> bool:
    """Whether a setting is the word curve, with or without a heading after a # sign."""
    return isinstance(value, str) and value.partition("#")[0].strip().lower() == CURVE


def _inflation(name: str, value: Any) -> Any:
    for rate in by_index(name, value).values():
        _interest(name, rate)
    return value


def _checked_by(read: Callable[[str, Any], object]) -> Callable[[str, Any], Any]:
    """A reader that gives the value as it was written, once `read` has accepted it."""

    def checked(name: str, value: Any) -> Any:
        read(name, value)
        return value

    return checked


def _interest(name: str, value: Any) -> Any:
    if names_a_curve(value):
        return tidy(value)
    interest = interest_from(value)
    Discount.read(interest, name)
    return interest


def read_scale_setting(name: str, value: Any) -> Any:
    """A rate, a name, or one of two words."""
    if is_rate(value):
        return value
    return tidy(value).lower() if tidy(value).lower() in ("model", PASTED) else tidy(value)


def names_in(setting: str | None) -> list[str]:
    """Those that a setting lists, with semicolons between them."""
    return [name.strip() for name in (setting or "").split(";") if name.strip()]


def _for_one_sex(option: Option, sex: str) -> Setting:
    setting = setting_for(option)._replace(label=f"{_SEXES[sex]}: {option.label.lower()}")
    if option.name == "table":
        return setting._replace(
            help="Choose one, or type the name of any table of the SOA, or a heading on Own tables.",
            suggestions=_USUAL_TABLES,
        )
    if option.kind is SCALE:
        words = (
            f"A scale or one rate; {PASTED}, for the {sex.title()} scale sheet; or model, for those of your own data."
        )
        return setting._replace(help=words, read=read_scale_setting, suggestions=_USUAL_SCALES)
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
SCHEME_TERMS = {
    option.setting_key or name: name for name, option in SCHEME_OPTIONS.items() if option.label and name != "inflation"
}
"""The keyword of `value_portfolio` that each of these settings gives."""
SCHEME_SETTINGS = {
    "scheme": Setting("Scheme", "", "A name for headings.", text),
    "date": Setting("Valuation date", None, "Such as 2026-03-31. 31 December means that day's close.", one_date),
    "discount": Setting(
        "Discount rate",
        None,
        f"Such as 4%; or three segment rates with semicolons; or {CURVE}, on the Yield curve sheet.",
        _interest,
    ),
    "inflation": setting_for(SCHEME_OPTIONS["inflation"])._replace(
        help=f"A rate, or {CURVE} for the Inflation curve sheet; or one for each index, as RPI=3.2%; CPI={CURVE}.",
        read=_inflation,
    ),
    **BASIS_SETTINGS,
    **{key: setting_for(SCHEME_OPTIONS[name]) for key, name in SCHEME_TERMS.items()},
    "columns": Setting(
        "Your headings",
        None,
        "What columns hold, as Pension p.a.=amount; Born on=birth. Salary= dismisses a column, and *= all unused ones.",
        lambda _, value: columns_from(tidy(value).split(";")),
    ),
    "dates": one_of(
        "Order of dates", None, "Whether the day or the month is first, if no date shows it.", "dmy", "mdy"
    ),
    "by": Setting("Totals by", None, "Headings to total by, with semicolons, besides status, sex and age.", text),
    "sensitivities": one_of(
        "Sensitivities", YES, "Choose No to save their time on a very long list.", YES, "No"
    )._replace(since_format=4),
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
    "status": Setting("Statuses to study", None, "Such as Pensioner; Dependant. Empty for all.", text, since_format=4),
    "revalue": percentage(
        "Revalue amounts at",
        None,
        "The yearly increase, if the amounts of the dead are as at their deaths.",
    )._replace(since_format=4),
}


def _ages(name: str, value: object) -> list[int]:
    return [whole(name, age) for age in ages_listed(tidy(value).removesuffix(".0"), name)]


def _model(name: str, value: Any) -> str:
    return parse_model(value).text


def _models(name: str, value: object) -> list[str]:
    return [model.text for model in parse_models(tidy(value))]


SETTINGS = {
    "population": Setting("Population", "", "Whose data these are, for headings. Import data fills it in.", text),
    "sex": one_of(
        "Sex",
        None,
        "Which sex to import and to report on. It does not change data that are here.",
        "female",
        "male",
        "total",
    ),
    "ages": Setting("Ages", None, "The ages to use, such as 65-99. Empty for all.", span),
    "years": Setting("Years", None, "The years to use, such as 1970-2009. Empty for all.", span),
    "model": Setting(
        "Model",
        _USUAL.model,
        "The model to forecast and price. Choose one, or type one with options.",
        _model,
        choices=MODEL_CHOICES,
    ),
    "together": one_of(
        "Fit the sexes together",
        "No",
        "Auto then keeps their forecasts in order, and LiLee takes them as a group.",
        "No",
        YES,
    ),
    "models": Setting(
        "Models to compare",
        ", ".join(DEFAULT_MODELS),
        "Choose five that differ, or Auto and Su and Yue's eight. Or type any from the Models sheet, with commas.",
        _models,
        choices=MODEL_SET_CHOICES,
        shown=UNLIKE_MODELS,
    ),
    "train": count(
        "Years to train", _USUAL.train, 1, MAX_YEARS, "Fitted in each window; in the first, if you test what is priced."
    ),
    "test": count("Years to test", _USUAL.test, 1, MAX_HORIZON, "Forecast in each window."),
    "step": count("Years between windows", _USUAL.step, 1, MAX_YEARS, "The first window starts in the first year."),
    "as_priced": one_of(
        "Test what is priced",
        "No",
        "Yes fits each window to all the years before it, and ranks on the ages priced.",
        YES,
        "No",
    )._replace(shown=YES),
    "rank_by": one_of(
        "Rank by",
        _USUAL.rank_by,
        "The error in the rates (mape), or in the annuity's past prices.",
        *RANKINGS,
    )._replace(since_format=4),
    "bands": Setting("Bands of ages", None, "Such as 65-84, 85-99. Empty to split the ages ranked at 85.", text),
    "interest": percentage("Interest", _USUAL.interest, "Effective, a year."),
    "premium_ages": Setting(
        "Ages to price", None, "Such as 55-85; or some ages, with commas between them.", _ages, shown="70, 80, 90"
    ),
    **{name: setting_for(option) for name, option in CONTRACT_OPTIONS.items() if option.label},
    "year": setting_for(CONTRACT_OPTIONS["year"])._replace(help="Ages are at the start of this year."),
    "term": setting_for(CONTRACT_OPTIONS["term"])._replace(shown=_USUAL.term),
    "paths": count("Paths", 1000, 1, MAX_PATHS, "Simulated futures, for bounds and the run-off value at risk."),
    "refits": count("Refits", 0, 0, 20_000, "For the one-year value at risk: 1,000 is usual, and 0 leaves it out."),
    "seed": count("Seed", _USUAL.seed, 0, 2**31, "The same seed gives the same simulation."),
    "sheet": Setting("Import: sheet", None, "Which sheet of a workbook, if Import data asks.", text),
    "measure": one_of("Import: measure", None, "Whether rates are m or q, if Import data asks.", "m", "q"),
    "label": Setting("Import: population", None, "Which country or other set of figures, if Import data asks.", text),
    "table": Setting(
        "Standard table", None, "Such as soa:3534, in place of the data and model. Empty for those.", text
    ),
    "scale": Setting(
        "Improvements", None, "For a standard table: such as soa:3610, or one rate, or model.", read_scale_setting
    ),
    "multiplier": setting_for(BASIS_OPTIONS["multiplier"]),
    "age_rating": setting_for(BASIS_OPTIONS["age_rating"]),
    "price_on": one_of(
        "Price on",
        STANDARD,
        f"A standard table, or the model of your own data. With {BOTH}, the Comparison sheet compares them.",
        STANDARD,
        OWN_DATA,
        BOTH,
    ),
    "purchase_price": _money("Purchase price", None, "The single premium for which incomes are quoted.")._replace(
        shown=USUAL_PURCHASE_PRICE
    ),
    "margin": percentage("Margin", 0, "The share of the purchase price that is kept."),
    "initial_expense": _money("Initial expense", 0, "The expense at the outset."),
    "yearly_expense": _money("Yearly expense", 0, "The expense in each year of payment. It rises with the income."),
    **SCHEME_SETTINGS,
    **STUDY_SETTINGS,
}
