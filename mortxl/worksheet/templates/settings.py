"""The settings that templates offer. A workbook finds each by its label, so a label never changes."""

import re
from functools import partial
from typing import Any

from mortxl.analysis.review import Settings
from mortxl.base.arguments import number, span, whole
from mortxl.base.errors import MortxlError
from mortxl.base.limits import MAX_AGE, MAX_HORIZON, MAX_PATHS, MAX_YEARS
from mortxl.base.options import BASIS_OPTIONS
from mortxl.models.catalogue import DEFAULT_MODELS, JOINS, MODELS, parse_model, parse_models
from mortxl.pricing.contracts import TIMINGS
from mortxl.readers.formats.grid import tidy
from mortxl.worksheet.templates.scheme_settings import (
    SCHEME_SETTINGS,
    STUDY_SETTINGS,
    read_scale_setting,
)
from mortxl.worksheet.templates.setting_kinds import Setting, count, one_of, percentage, setting_for, text

MODEL_CHOICES = (
    *(model.name for model in MODELS),
    *(f"{base}+{join.name}" for base in ("LC", "CBD") for join in JOINS),
    *("LC(method=poisson)", "CBD(method=poisson)", "RH(cohort_age=constant)"),
)
UNLIKE_MODELS = "Auto, LC, CBD, APC, HU, LC+Logistic"
"""What a new workbook compares. Several of Su and Yue's eight give the same figures on many data."""
MODEL_SETS = {"Models that differ": UNLIKE_MODELS, "Auto, and Su and Yue's eight": ", ".join(DEFAULT_MODELS)}
MODEL_SET_CHOICES = tuple(MODEL_SETS.values())
YES = "Yes"
_USUAL = Settings()


def _ages(name: str, value: object) -> list[int]:
    words = re.split(r"[\s,;]+", tidy(value))
    if not all(word.isdecimal() for word in words):
        raise MortxlError(f"{name} must be whole ages with commas between them, such as 70, 80, 90.")
    return [whole(name, int(word), 0, MAX_AGE) for word in words]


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
        "Choose six that differ, or Auto and Su and Yue's eight. Or type any from the Models sheet, with commas.",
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
    "bands": Setting("Bands of ages", None, "Such as 65-84, 85-99. Empty to split the ages ranked at 85.", text),
    "interest": percentage("Interest", _USUAL.interest, "Effective, a year."),
    "premium_ages": Setting("Ages to price", None, "With commas between them.", _ages, shown="70, 80, 90"),
    "term": count("Term (years)", None, 1, 120, "Years of payment. Empty for life.", shown=_USUAL.term),
    "deferral": Setting(
        "Deferral (years)",
        0,
        "Before payments start.",
        partial(number, low=0),
        bounds=(0, 120),
        number_format="General",
    ),
    "timing": one_of("Timing", TIMINGS[0], "Whether each payment is at the end or the start of its period.", *TIMINGS),
    "frequency": count("Payments a year", 1, 1, 365, "They total 1 a year."),
    "escalation": percentage("Escalation", 0, "The rise at each anniversary."),
    "guarantee": count("Guarantee (years)", 0, 0, 120, "Paid whether or not the life survives."),
    "paths": count("Paths", 1000, 1, MAX_PATHS, "Simulated futures, for bounds and the run-off value at risk."),
    "refits": count("Refits", 0, 0, 20_000, "For the one-year value at risk: 1,000 is usual, and 0 leaves it out."),
    "seed": count("Seed", _USUAL.seed, 0, 2**31, "The same seed gives the same simulation."),
    "sheet": Setting("Import: sheet", None, "Which sheet of a workbook, if Import data asks.", text),
    "measure": one_of("Import: measure", None, "Whether rates are m or q, if Import data asks.", "m", "q"),
    "label": Setting("Import: population", None, "Which country or other set of figures, if Import data asks.", text),
    "year": count("Valuation year", None, 1800, 2300, "Ages are at its start. Empty for the first year forecast."),
    "table": Setting(
        "Standard table", None, "Such as soa:3534, in place of the data and model. Empty for those.", text
    ),
    "scale": Setting(
        "Improvements", None, "For a standard table: such as soa:3610, or one rate, or model.", read_scale_setting
    ),
    "multiplier": setting_for(BASIS_OPTIONS["multiplier"]),
    "age_rating": setting_for(BASIS_OPTIONS["age_rating"]),
    **SCHEME_SETTINGS,
    **STUDY_SETTINGS,
}
