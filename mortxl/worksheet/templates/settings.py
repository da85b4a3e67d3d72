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
    FREQUENCY,
    INCREASE,
    INFLATION,
    INTEREST,
    MULTIPLIER,
    PROPORTION,
    RATE,
    RATE_OR_CURVE,
    SCALE,
    SCHEME_OPTIONS,
    SHARE,
    SPAN,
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
"""The models that a new workbook compares. Several of Su and Yue's eight often give the same figures."""
MODEL_SETS = {"Models that differ": UNLIKE_MODELS, "Auto, and Su and Yue's eight": ", ".join(DEFAULT_MODELS)}
MODEL_SET_CHOICES = tuple(MODEL_SETS.values())
YES = "Yes"
STANDARD = "standard table"
OWN_DATA = "own data"
BOTH = "both"
_USUAL_TABLES = {
    "table": ("2012 IAM Basic", "2012 IAM Period", "Pri-2012 Retiree", "PubG-2010 Retiree", "PubT-2010 Retiree"),
    "before_retirement": ("Pri-2012 Employee", "PubG-2010 Employee", "PubT-2010 Employee"),
    "spouse_table": ("Pri-2012 Contingent Survivor", "Pri-2012 Retiree"),
}
_USUAL_VALUES = {
    SCALE: ("G2", "MP-2020", "MP-2019", "1%", PASTED),
    INCREASE: ("0%", "3%", "CPI", "RPI", "CPI min 0% max 2.5%", "CPI min 0% max 5%", "RPI min 0% max 5%"),
    FORM: ("single life", "50% J&S", "75% J&S", "100% J&S", "5 C&L", "10 C&L"),
    FREQUENCY: ("monthly", "quarterly", "half-yearly", "yearly"),
}
_AS_TEXT = "@"
"""The text format, which stops formulas working. It is only for names, and for what would turn into a date."""
_AS_DATE = "yyyy-mm-dd"
_AS_PERCENTAGE = "0.00%"
_RATES = (RATE, RATE_OR_CURVE, INCREASE, INFLATION, INTEREST, SCALE, VOLATILITY)
_PROPORTIONS = (MULTIPLIER, SHARE, PROPORTION)
_NUMBER_FORMATS = {
    **dict.fromkeys([*_RATES, *_PROPORTIONS], _AS_PERCENTAGE),
    SPAN: _AS_TEXT,
    DATE: _AS_DATE,
    DAY_OF_YEAR: _AS_TEXT,  # a spreadsheet would add a year to 1 April, which then means only that date
}
_DOUBTED_RATE = 0.0015
_DOUBTED_PROPORTION = 0.03
"""The value that a multiplier of 3 becomes in a cell that shows percentages, as 0.15 becomes _DOUBTED_RATE."""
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
    number_format: str = _AS_TEXT
    shown: Any = None
    """What a new workbook has in the cell, where an empty one means something else."""
    since_format: int = 1
    """The first format version of the templates that has this setting."""
    suggestions: tuple[str, ...] = ()
    """A drop-down list that does not stop the user typing something else."""
    doubted_up_to: float = _DOUBTED_RATE
    """In a cell that shows percentages, a figure as small as this was probably meant to be 100 times larger."""


def text(name: str, value: object) -> str:
    """Reads any text."""
    return tidy(value)


def one_of(label: str, default: str | None, meaning: str, *choices: str) -> Setting:
    """Make a setting that is chosen from a drop-down list."""
    return Setting(label, default, meaning, partial(choice, choices=choices), choices, number_format="General")


def count(label: str, default: int | None, low: int, high: int, meaning: str, shown: int | None = None) -> Setting:
    """Make a setting that is a whole number from `low` to `high`."""
    read = partial(whole, low=low, high=high)
    return Setting(label, default, meaning, read, bounds=(low, high), number_format="0", shown=shown)


def percentage(label: str, default: float | str | None, meaning: str) -> Setting:
    """Make a setting that is a yearly rate, shown as a percentage."""
    return Setting(label, default, meaning, RATE.read, bounds=RATE.bounds, number_format=_AS_PERCENTAGE)


def _date(label: str, meaning: str) -> Setting:
    return Setting(label, None, meaning, one_date, number_format=_AS_DATE)


def _money(label: str, default: float | None, meaning: str) -> Setting:
    return Setting(label, default, meaning, partial(number, low=0), bounds=(0, 10**12), number_format="#,##0.00")


def setting_for(option: Option) -> Setting:
    """The setting for an option of a basis, a contract or a scheme."""
    kind = option.kind
    number_format = _NUMBER_FORMATS.get(kind, "0" if kind.number_type is int else "General")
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
        _USUAL_TABLES.get(option.name) or _USUAL_VALUES.get(kind, ()),
        _DOUBTED_PROPORTION if kind in _PROPORTIONS else _DOUBTED_RATE,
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
    """Read a setting for improvements: a rate, a scale's name, or the word for the model's or a pasted scale."""
    if is_rate(value):
        return value
    return tidy(value).lower() if tidy(value).lower() in ("model", PASTED) else tidy(value)


def names_in(setting: str | None) -> list[str]:
    """Return the names that a setting lists with semicolons between them."""
    return [name.strip() for name in (setting or "").split(";") if name.strip()]


def _for_one_sex(option: Option, sex: str) -> Setting:
    setting = setting_for(option)._replace(label=f"{_SEXES[sex]}: {option.label.lower()}")
    if option.name == "table":
        return setting._replace(
            help="Choose the base table from the list. You can also type the name of any other table of the Society of "
            "Actuaries, or a heading from the Own tables sheet.",
        )
    if option.kind is SCALE:
        words = (
            f"Choose a scale of improvements, or type one yearly rate. Choose {PASTED} to use the {sex.title()} scale "
            "sheet. In a workbook that has sheets of deaths and exposures, type model to use their forecast."
        )
        return setting._replace(help=words, read=read_scale_setting)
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
    "scheme": Setting("Scheme", "", "The name of the scheme, which appears in headings.", text),
    "date": _date(
        "Valuation date",
        "The date at which the members are valued, such as 2026-03-31. A valuation at 31 December is at the close "
        "of that day.",
    ),
    "discount": Setting(
        "Discount rate",
        None,
        f"Type a yearly rate, such as 4%, or three segment rates with semicolons between them. Type {CURVE} to use "
        "the Yield curve sheet.",
        _interest,
        number_format=_AS_PERCENTAGE,
    ),
    "inflation": setting_for(SCHEME_OPTIONS["inflation"])._replace(
        help=f"This is needed for increases that follow an index. Type a yearly rate, or {CURVE} to use the Inflation "
        f"curve sheet. To give each index its own, write RPI=3.2%; CPI={CURVE}.",
        read=_inflation,
    ),
    **BASIS_SETTINGS,
    **{key: setting_for(SCHEME_OPTIONS[name]) for key, name in SCHEME_TERMS.items()},
    "columns": Setting(
        "Your headings",
        None,
        "Leave this empty unless a message asks for it. To say what a column holds, write its heading, an equals "
        "sign and its meaning, with semicolons between columns: Pension p.a.=amount; Born on=birth. To ignore a "
        "column, write Salary= with nothing after it. To ignore all unused columns, write *=.",
        lambda _, value: columns_from(tidy(value).split(";")),
    ),
    "dates": one_of(
        "Order of dates",
        None,
        "This is needed only if the list's dates could be read in two ways. Choose dmy if the day comes first, or "
        "mdy if the month does.",
        "dmy",
        "mdy",
    ),
    "by": Setting(
        "Totals by",
        None,
        "Totals are always given by status, sex and age. For others, type headings from your list, with semicolons"
        " between them.",
        text,
    ),
    "sensitivities": one_of(
        "Sensitivities",
        YES,
        "Whether to show how the liability changes with each assumption. Choose No to save time on a very long list.",
        YES,
        "No",
    )._replace(since_format=4),
    "member": Setting(
        "Member to audit",
        None,
        "The id of the member whose value the report rebuilds in plain formulas. Leave it empty for the member "
        "with the largest value.",
        text,
    ),
}
STUDY_SETTINGS = {
    "start": _date(
        "First day",
        "The first day of the study, such as 2015-01-01. Leave it empty to start when the first life enters.",
    ),
    "end": _date(
        "Day after the last",
        "The day after the study's last day, such as 2025-01-01. Leave it empty to end at the last exit.",
    ),
    "last_day": _date(
        "Last day", "The last day of the study, such as 2024-12-31. Leave it empty to end at the last exit."
    )._replace(since_format=4),
    "study_ages": Setting(
        "Ages to study", None, "The ages to include, such as 60-104. Leave it empty to include all ages.", span
    ),
    "weighting": one_of(
        "Recommend by",
        "amounts",
        "Whether the recommended multiplier weights each life by its pension (amounts) or equally (lives). Records"
        " with no amounts are always studied by lives.",
        "amounts",
        "lives",
    ),
    "net_interest": percentage(
        "Net interest",
        None,
        "The discount rate less the rate of pension increases. It is used to show how the multiplier changes the "
        "value of the survivors' pensions. Leave it empty to skip that.",
    ),
    "compare_by": Setting(
        "Compare by",
        None,
        "Deaths are always compared by sex, age, year and size of pension. For other groups, type headings from "
        "your records, with semicolons between them.",
        text,
    ),
    "factors": Setting(
        "Risk factors",
        None,
        "The fitted laws of mortality always allow for sex. To add factors, type size (of pension) or headings "
        "from your records, with semicolons between them.",
        text,
    ),
    "dead": Setting(
        "Codes for death",
        None,
        "If the records mark a death with a code, such as D, type it here. Put semicolons between several codes.",
        text,
    ),
    "status": Setting(
        "Statuses to study",
        None,
        "The statuses to include, such as Pensioner; Dependant. Leave it empty to include every record.",
        text,
        since_format=4,
    ),
    "revalue": percentage(
        "Revalue amounts at",
        None,
        "If the records show the pensions of those who died as they were at death, type the yearly increase that "
        "brings them up to date.",
    )._replace(since_format=4),
}


def _ages(name: str, value: object) -> list[int]:
    return [whole(name, age) for age in ages_listed(tidy(value).removesuffix(".0"), name)]


def _model(name: str, value: Any) -> str:
    return parse_model(value).text


def _models(name: str, value: object) -> list[str]:
    return [model.text for model in parse_models(tidy(value))]


SETTINGS = {
    "population": Setting(
        "Population",
        "",
        "The name of the population whose deaths and exposures these are. It appears in headings, and Import data "
        "fills it in.",
        text,
    ),
    "sex": one_of(
        "Sex",
        None,
        "The sex to import and to report on. Changing it does not change the data that are already in this workbook.",
        "female",
        "male",
        "total",
    ),
    "ages": Setting(
        "Ages",
        None,
        "The ages to which the model is fitted, such as 65-99. Leave it empty to use all the ages in the data.",
        span,
    ),
    "years": Setting(
        "Years",
        None,
        "The years to which the model is fitted, such as 1970-2009. Leave it empty to use all the years in the data.",
        span,
    ),
    "model": Setting(
        "Model",
        _USUAL.model,
        "The model that is used for the forecast and the prices. Choose one from the list. Any options go in "
        "brackets after its name.",
        _model,
        choices=MODEL_CHOICES,
        number_format="General",
    ),
    "together": one_of(
        "Fit the sexes together",
        "No",
        "Choose Yes to forecast men and women consistently. Auto then keeps their forecasts in order, and LiLee "
        "treats them as one group.",
        "No",
        YES,
    ),
    "models": Setting(
        "Models to compare",
        ", ".join(DEFAULT_MODELS),
        "The list offers five models that differ widely, or Auto with the eight of Su and Yue's paper. You can "
        "also type any names from the list for Model, with commas between them.",
        _models,
        choices=MODEL_SET_CHOICES,
        number_format="General",
        shown=UNLIKE_MODELS,
    ),
    "train": count(
        "Years to train",
        _USUAL.train,
        1,
        MAX_YEARS,
        "The number of years in the first fitting period. Later periods are as long, or longer if you test what is"
        " priced.",
    ),
    "test": count(
        "Years to test",
        _USUAL.test,
        1,
        MAX_HORIZON,
        "The number of years after each fitting period that are forecast and compared with what happened.",
    ),
    "step": count(
        "Years between windows",
        _USUAL.step,
        1,
        MAX_YEARS,
        "The number of years by which each test (or window) follows the one before. The first starts with the "
        "first year of data.",
    ),
    "as_priced": one_of(
        "Test what is priced",
        "No",
        "With Yes, each test is fitted to all the earlier years, as a real price would be, and the models are "
        "ranked on the ages that you price. With No, every fitting period has the same length.",
        YES,
        "No",
    )._replace(shown=YES),
    "rank_by": one_of(
        "Rank by",
        _USUAL.rank_by,
        "Choose mape to rank the models by the mean absolute percentage error in their death rates, or price to "
        "rank them by the error in the annuity's past prices.",
        *RANKINGS,
    )._replace(since_format=4),
    "bands": Setting(
        "Bands of ages",
        None,
        "The bands in which errors are measured, such as 65-84, 85-99. Leave it empty for two bands, under 85 and "
        "from 85.",
        text,
    ),
    "interest": percentage(
        "Interest", _USUAL.interest, "The effective yearly rate of interest at which payments are discounted."
    ),
    "premium_ages": Setting(
        "Ages to price",
        None,
        "Type a range of ages, such as 55-85, or single ages with commas between them.",
        _ages,
        shown="70, 80, 90",
    ),
    **{name: setting_for(option) for name, option in CONTRACT_OPTIONS.items() if option.label},
    "year": setting_for(CONTRACT_OPTIONS["year"])._replace(
        help="The year in which the annuities are bought, such as 2027. Ages are as at 1 January of that year."
    ),
    "escalation": setting_for(CONTRACT_OPTIONS["escalation"])._replace(
        help="The rate by which the payments rise at each anniversary, such as 3%."
    ),
    "term": setting_for(CONTRACT_OPTIONS["term"])._replace(shown=_USUAL.term),
    "paths": count(
        "Paths",
        1000,
        1,
        MAX_PATHS,
        "The number of futures that are simulated, for the intervals and the run-off value at risk. More give "
        "steadier figures, but take longer.",
    ),
    "refits": count(
        "Refits",
        0,
        0,
        20_000,
        "The number of times that the model is fitted again to find the one-year value at risk. 1,000 is usual, "
        "and 0 leaves that figure out.",
    ),
    "seed": count(
        "Seed",
        _USUAL.seed,
        0,
        2**31,
        "The starting point for the random numbers. The same seed always gives the same results.",
    ),
    "sheet": Setting(
        "Import: sheet", None, "If Import data asks which sheet of a file to read, type its name here.", text
    ),
    "measure": one_of(
        "Import: measure",
        None,
        "If Import data asks what the rates are, choose m for central death rates or q for probabilities of death.",
        "m",
        "q",
    ),
    "label": Setting(
        "Import: population",
        None,
        "If Import data asks which country or set of figures to read, type its name here.",
        text,
    ),
    "table": Setting(
        "Standard table", None, "A table to use in place of the data and the model, such as soa:3534.", text
    ),
    "scale": Setting(
        "Improvements",
        None,
        "The improvements to a standard table. Type a scale, such as soa:3610, or one rate, or model.",
        read_scale_setting,
    ),
    "multiplier": setting_for(BASIS_OPTIONS["multiplier"]),
    "age_rating": setting_for(BASIS_OPTIONS["age_rating"]),
    "price_on": one_of(
        "Price on",
        STANDARD,
        f"Whether to price on a standard table, or on a model of your own deaths and exposures. Choose {BOTH} to "
        "see them compared.",
        STANDARD,
        OWN_DATA,
        BOTH,
    ),
    "purchase_price": _money("Purchase price", None, "The single premium for which incomes are quoted.")._replace(
        shown=USUAL_PURCHASE_PRICE
    ),
    "margin": percentage("Margin", 0, "The share of the purchase price that is kept as profit, and so buys no income."),
    "initial_expense": _money(
        "Initial expense", 0, "The amount that is taken from the purchase price to set up each annuity."
    ),
    "yearly_expense": _money(
        "Yearly expense",
        0,
        "The cost of running each annuity in each year of payment. It rises at the same rate as the income.",
    ),
    **SCHEME_SETTINGS,
    **STUDY_SETTINGS,
}
