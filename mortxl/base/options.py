"""The options of a basis, a contract and a scheme, each declared once.

The command line's flags, the worksheet functions' arguments and the templates' settings all derive from these.
Python's signatures are written by hand, and a test compares them with the declarations.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from mortxl.base.arguments import (
    MAX_AGE,
    MAX_HORIZON,
    WIDEST_AGE_GAP,
    choice,
    multiplier_from,
    number,
    payments_a_year,
    proportion,
    share,
    span,
    whole,
    yearly_rate,
)
from mortxl.base.errors import MortxlError


def _as_given(name: str, value: Any) -> Any:
    return value


def _rate(name: str, value: Any) -> Any:
    """A rate stays as it was written, since text such as '30%' shows that a high rate is meant."""
    is_by_age = not isinstance(value, str | int | float) or ":" in str(value)
    if not is_by_age:
        yearly_rate(name, value)
    return value


def _multiplier(name: str, value: Any) -> Any:
    """A comma within a figure, as in 97,5%, is a decimal mark. Any other separates the ages of '60:80%,90:100%'."""
    if isinstance(value, str):
        value = re.sub(r"(?<=[0-9]),(?=[0-9]+\s*(?:[%;,]|$))", ".", value)
    return multiplier_from(name, value)


def _proportion_by_sex(name: str, value: Any) -> float | dict[str, float]:
    """One proportion; or one for each sex, from a dict or from text such as 'male=85%, female=75%'."""
    if isinstance(value, str) and "=" in value:
        value = dict(re.findall(r"([^\W\d]+)\s*=\s*([^=]*?)\s*(?:[,;]\s*(?=[^\W\d])|$)", value))
    if not isinstance(value, Mapping):
        return proportion(name, value)
    by_sex = {choice(f"A key of {name}", sex, _SEX.choices): proportion(name, each) for sex, each in value.items()}
    if len(by_sex) < len(_SEX.choices):
        raise MortxlError(f"{name} needs a proportion for each sex, as male=85%, female=75%.", "invalid-value", name)
    return by_sex


@dataclass(frozen=True, eq=False)
class Kind:
    """What sort of value an option takes."""

    placeholder: str
    """What stands for the value in a command's help."""
    read: Callable[[str, Any], Any] = _as_given
    """Checks a value. Its first argument is the name that the user knows the option by."""
    number_type: type[int] | type[float] | None = None
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()


TABLE = Kind("SOURCE")
SCALE = Kind("SOURCE|RATE")
MULTIPLIER = Kind("95%", _multiplier)
RATE = Kind("RATE", _rate, bounds=(-0.2, 0.2499))
RATE_OR_CURVE = Kind("RATE|FILE", _rate, bounds=RATE.bounds)
INCREASE = Kind("RATE|INDEX")
INFLATION = Kind("RATE|FILE")
VOLATILITY = Kind("RATE")
INTEREST = Kind("RATE|FILE")
DATE = Kind("2026-04-15")
DAY_OF_YEAR = Kind("'1 April'")
FORM = Kind("'50% J&S'")
SHARE = Kind("SHARE", share)
PROPORTION = Kind("SHARE", _proportion_by_sex)
FREQUENCY = Kind("12|monthly", payments_a_year, int)
SPAN = Kind("FIRST-LAST", span)


def whole_number(low: int, high: int) -> Kind:
    """The kind of an option that is a whole number within bounds."""
    return Kind("INTEGER", partial(whole, low=low, high=high), int, (low, high))


def years_from(low: int, high: int) -> Kind:
    """The kind of an option that is an age or a number of years, which need not be whole."""
    return Kind("YEARS", partial(number, low=low, high=high), float, (low, high))


def one_word_of(*choices: str) -> Kind:
    """The kind of an option that is one of some words."""
    return Kind("|".join(choices).replace(" ", "-"), partial(choice, choices=choices), choices=choices)


class Option(NamedTuple):
    """One option, which has the same name and meaning in Python, on the command line and in a workbook."""

    name: str
    kind: Kind
    meaning: str
    label: str = ""
    """The label of its setting in a template. Saved workbooks depend on it, so it never changes."""
    default: Any = None
    goes_with: str = ""
    """The option without which this one would do nothing."""
    setting_for_each_sex: bool = False
    shown: Any = None
    """What a new workbook has in its cell, if that is not the default."""
    since_format: int = 1
    """The first format of the templates that has its setting."""
    setting_key: str = ""
    """The name of its setting's cell, where an early template gave that another name than the option's."""

    @property
    def help(self) -> str:
        """The option's help text: its meaning, followed by any default."""
        return self.meaning if self.default is None else f"{self.meaning} The default is {self.default}."


def _by_name(*options: Option) -> Mapping[str, Option]:
    return {option.name: option for option in options}


_AGE_RATING = whole_number(-50, 50)
_CALENDAR_YEAR = whole_number(0, 9999)
_YEARS = years_from(0, MAX_AGE)
_TIMING = one_word_of("arrears", "advance")
_SEX = one_word_of("female", "male")
_for_each_sex = partial(Option, setting_for_each_sex=True)
_from_format_4 = partial(Option, since_format=4)

# Saved formulas and workbooks depend on the order of each group, so a new option goes at its end.
BASIS_OPTIONS = _by_name(
    _for_each_sex("table", TABLE, "The base table of mortality, such as soa:Pri-2012 Retiree or soa:3534.", "Table"),
    _for_each_sex(
        "before_retirement",
        TABLE,
        "The table for members who have not yet retired. If none is given, the base table applies at all ages.",
        "Before retirement",
    ),
    _for_each_sex(
        "multiplier",
        MULTIPLIER,
        "The percentage of the table's death rates to use, such as 95%. To vary it by age, write 60:80%, 90:100%.",
        "Multiplier",
    ),
    _for_each_sex(
        "age_rating",
        _AGE_RATING,
        "The whole years to add to each life's age. With -2, a life has the mortality of someone two years younger.",
        "Age rating",
    ),
    _for_each_sex(
        "scale",
        SCALE,
        "The yearly improvements in mortality. Give a scale, such as soa:MP-2020, or one rate for all ages and years.",
        "Improvements",
    ),
    _for_each_sex(
        "spouse_table",
        TABLE,
        "The table for spouses and dependants, by their own sex. If none is given, they take the members' table.",
        "Table as spouses",
    ),
    _for_each_sex(
        "spouse_multiplier",
        MULTIPLIER,
        "The multiplier for spouses and dependants. If none is given, they take the members' multiplier.",
        "Multiplier as spouses",
    ),
    _for_each_sex(
        "spouse_age_rating",
        _AGE_RATING,
        "The age rating for spouses and dependants. If none is given, they take the members' rating.",
        "Rating as spouses",
    ),
    Option(
        "base_year",
        _CALENDAR_YEAR,
        "The year to which the base table's rates apply, and from which they improve. The default is the table's "
        "own year.",
        "Base year",
        goes_with="scale",
    ),
    Option(
        "long_term_rate",
        RATE,
        "The yearly rate to which the improvements converge, such as 1.5%. If none is given, they are used as they"
        " are.",
        "Long-term rate",
    ),
    Option(
        "over",
        whole_number(1, MAX_HORIZON),
        "The number of years that the improvements take to reach the long-term rate.",
        "Years to converge",
        default=20,
        goes_with="long_term_rate",
    ),
    Option(
        "taper",
        SPAN,
        "The ages over which the long-term rate falls to zero, such as 85-110.",
        "Taper",
        goes_with="long_term_rate",
        shown="85-110",
    ),
    Option(
        "converge_from",
        _CALENDAR_YEAR,
        "The year in which the improvements start to converge. The default is the year of the valuation, or the "
        "first year of a model's forecast.",
        "Converge from",
        goes_with="long_term_rate",
        since_format=4,
    ),
    Option(
        "adjust",
        one_word_of("before", "after"),
        "Whether the age rating and the multiplier are applied before the improvements, or after them.",
        "Adjust before or after improving",
        default="before",
        since_format=4,
    ),
)

_LIMIT_AGE = Option(
    "limit_age",
    whole_number(1, MAX_AGE + 1),
    "The age that nobody reaches. It is needed only if the table stops while some lives are still alive.",
)
_AGE_GAP = Option(
    "age_gap",
    years_from(-WIDEST_AGE_GAP, WIDEST_AGE_GAP),
    "The number of years by which a husband is older than his wife. It is used where the spouse's age is not given.",
    "Age gap (years)",
)
_FRACTIONAL = Option(
    "fractional",
    one_word_of("uniform", "constant force", "woolhouse"),
    "How deaths are spread over each year of age. Choose uniform, constant force, or woolhouse for the 11/24 rule.",
    "Within a year of age",
    "uniform",
)
_INFLATION = Option(
    "inflation",
    INFLATION,
    "The rate or curve of inflation, for increases that follow an index. To give each index its own, write "
    "RPI=3.2%, CPI=2.5%.",
    "Inflation",
)
_VOLATILITY = Option(
    "inflation_volatility",
    VOLATILITY,
    "The standard deviation of one year's inflation, such as 1.5%. It is used to value floors and caps. The "
    "default is 0.",
    "Volatility of inflation",
    goes_with="inflation",
    since_format=4,
)

CONTRACT_OPTIONS = _by_name(
    Option(
        "kind",
        one_word_of("annuity", "death", "endowment", "pure endowment"),
        "The kind of contract: annuity, death, endowment or pure endowment. The default is annuity, unless an "
        "insurance is implied.",
    ),
    Option(
        "term",
        _YEARS,
        "The number of years of payment or cover, after any deferral. If none is given, the contract is for life.",
        "Term (years)",
    ),
    Option("deferral", _YEARS, "The number of years to wait before payments or cover start.", "Deferral (years)", 0),
    Option(
        "timing",
        _TIMING,
        "Whether each payment is made at the end of its period (arrears) or at the start (advance).",
        "Timing",
        "arrears",
    ),
    Option(
        "frequency",
        FREQUENCY,
        "The number of payments in a year, such as 12, or a word such as monthly.",
        "Payments a year",
        1,
    ),
    Option(
        "escalation",
        RATE_OR_CURVE,
        "The increase in the payments at each anniversary. Give a rate, or an index with any limits, such as CPI "
        "min 0% max 5%.",
        "Escalation",
        0,
    ),
    Option(
        "guarantee",
        _YEARS,
        "The number of years for which payments are made whether or not the life survives.",
        "Guarantee (years)",
        0,
    ),
    Option(
        "year",
        _CALENDAR_YEAR,
        "The year of the valuation. Ages are as at 1 January of that year. The default is the table's first year.",
        "Valuation year",
    ),
    Option(
        "basis",
        one_word_of("cohort", "period"),
        "Whether to use each future year's own rates (cohort), or one year's rates throughout (period).",
        "",
        "cohort",
    ),
    Option("spouse_age", _YEARS, "The exact age of a second life."),
    Option(
        "survivor",
        SHARE,
        "The share that continues to the spouse, such as 50%. Or write joint to pay until the first death, or last"
        " to pay until the second.",
    ),
    Option("spouse", TABLE, "The table for the second life. If none is given, the first life's table is used."),
    _LIMIT_AGE,
    _FRACTIONAL,
    Option(
        "increase",
        Kind("AMOUNT", number, float),
        "A fixed amount that is added to the yearly payment at each anniversary.",
    ),
    Option(
        "select_age",
        whole_number(0, MAX_AGE),
        "The age at selection, for a select table. If none is given, the ultimate rates are used.",
    ),
    Option("sex", _SEX, "The life's sex, female or male, where there is a table for each."),
    _AGE_GAP,
    Option("spouse_sex", _SEX, "The second life's sex, female or male."),
    _INFLATION,
    _VOLATILITY,
)

SCHEME_OPTIONS = _by_name(
    _INFLATION,
    Option(
        "frequency",
        FREQUENCY,
        "The number of payments in a year, such as 12, or a word such as monthly. The default is 1.",
        "Payments of pension a year",
        shown=12,
        setting_key="payments",
    ),
    Option(
        "timing",
        _TIMING,
        "Whether each payment is made at the start of its period (advance) or at the end (arrears). The default is"
        " arrears.",
        "Paid in",
        shown="advance",
        setting_key="paid_in",
    ),
    Option("retirement_age", _YEARS, "The age at which deferred and active members' pensions start.", "Retirement age"),
    Option(
        "guarantee",
        _YEARS,
        "The number of years from retirement for which the pension is paid whether or not the member survives.",
        "Guarantee from retirement (years)",
        setting_key="guaranteed",
    ),
    Option(
        "escalation",
        INCREASE,
        "The yearly increase in pensions once they are in payment. Give a rate, such as 2.5%, or an index with any"
        " limits, such as CPI min 0% max 5%.",
        "Escalation in payment",
        setting_key="in_payment",
    ),
    Option(
        "revaluation",
        INCREASE,
        "The yearly increase in pensions before they start. Give a rate, or an index with any limits, such as CPI "
        "max 5%.",
        "Revaluation to retirement",
    ),
    Option("survivor", SHARE, "The share of a pension that continues to a spouse, such as 50%.", "Spouse's share"),
    Option(
        "married",
        PROPORTION,
        "The proportion of members who are assumed to be married, where no spouse is recorded. To vary it by sex, "
        "write male=85%, female=75%.",
        "Proportion married",
    ),
    _AGE_GAP,
    _FRACTIONAL,
    _LIMIT_AGE,
    Option(
        "assume_spouse",
        one_word_of("all", "non-pensioners"),
        "Which members are assumed to leave a spouse's pension when their row gives no share and no spouse. Choose"
        " all or non-pensioners.",
        "Assume a spouse for",
        since_format=4,
    ),
    _VOLATILITY,
    _from_format_4(
        "increase_date",
        DAY_OF_YEAR,
        "The day of the year on which pensions rise, such as 1 April. If none is given, the next increase is a "
        "year away.",
        "Increase date",
    ),
    _from_format_4(
        "next_payment",
        DATE,
        "The date on which the pensions that are in payment are next paid, such as 2026-04-15.",
        "Next payment",
    ),
    _from_format_4(
        "end_date",
        DATE,
        "The date after which nothing is paid. If none is given, pensions are paid for life.",
        "End date",
    ),
    _from_format_4(
        "form",
        FORM,
        "The form of payment, such as single life, 50% J&S (joint and survivor) or 10 C&L (ten years certain and "
        "life).",
        "Form of payment",
    ),
    _from_format_4(
        "lump_sum_multiple",
        Kind("NUMBER", partial(number, low=0, high=30), float, (0, 30)),
        "The lump sum that is paid at retirement in addition to the pension, as a multiple of the yearly pension.",
        "Separate lump sum (times the pension)",
    ),
    _from_format_4(
        "commutation", SHARE, "The share of a pension that is given up for cash at retirement.", "Share commuted"
    ),
    _from_format_4(
        "commutation_factor",
        Kind("NUMBER", partial(number, low=0, high=100), float, (0, 100)),
        "The cash that is paid for each 1 a year of pension that is given up, such as 15.",
        "Commutation factor",
    ),
    _from_format_4(
        "interest_before_retirement",
        INTEREST,
        "The discount rate or curve for the years until each pension starts. If none is given, the main one "
        "applies throughout.",
        "Discount rate before retirement",
    ),
)
