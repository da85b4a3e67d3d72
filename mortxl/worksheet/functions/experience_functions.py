"""Worksheet functions for a scheme's own deaths."""

from typing import Any

from mortxl.base.arguments import choice
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay
from mortxl.experience_study.recommendation import NO_LIABILITY
from mortxl.experience_study.study import ExperienceStudy, study_to_group
from mortxl.pricing.interest import Interest
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.reports.experience import views as study_views
from mortxl.reports.valuation.views import changes
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows, grid
from mortxl.worksheet.functions.registry import Named, worksheet
from mortxl.worksheet.functions.table_functions import by_sex

_EXPERIENCE = "Experience"
_RECORDS = Named("Records")
_PERIOD = ("2016-01-01", "2026-01-01")
_READING = ("ages", "columns", "dates", "dead", "status", "revalue")
_PARTS = ("exposures", "deaths", "reconciliation", "problems", "reading")


def _study(records: Rows, first_day: Any, day_after: Any, reading: dict[str, Any], groups: str = "") -> ExperienceStudy:
    """Read records as a cached experience study. The columns that `groups` names count as used."""
    content = ("study", records, first_day, day_after, repr(sorted(reading.items())), groups)
    return caches.remember(
        content, lambda: study_to_group(_names(groups), grid("records", records), first_day, day_after, **reading)
    )


def _names(words: str) -> list[str]:
    return [word.strip() for word in words.split(",") if word.strip()]


@worksheet(_EXPERIENCE, _RECORDS, *_PERIOD, "deaths", "male", further=_READING)
def exposure(
    records: Rows,
    first_day: Any = None,
    day_after: Any = None,
    part: str = "exposures",
    sex: Any = None,
    by_amounts: bool = False,
    **reading: Any,
) -> Block:
    """Exposures or deaths by age and year, from experience records; or a report on how the records were read."""
    study = _study(records, first_day, day_after, reading)
    part = choice("part", part, _PARTS)
    if part == "reconciliation":
        return study_views.reconciliation(study)
    if part == "reading":
        return views.reading(study.reading)
    if part == "problems":
        return study_views.problems(study)
    return views.rates(study.table(sex, amounts=bool(by_amounts)), part)


@worksheet(_EXPERIENCE, _RECORDS, "soa:3533", *_PERIOD, "soa:3534", "sex", further=_READING)
def actual_expected(
    records: Rows,
    table: Rows,
    first_day: Any = None,
    day_after: Any = None,
    male_table: Rows | None = None,
    groups: str = "",
    **reading: Any,
) -> Block:
    """Actual over expected deaths, by lives and by amounts, with 95% intervals and credibility."""
    study = _study(records, first_day, day_after, reading, groups)
    return study_views.ratios(study.actual_expected(by_sex("table", table, male_table), _names(groups)))


@worksheet(_EXPERIENCE, _RECORDS, "soa:3533", *_PERIOD, "soa:3534", further=_READING)
def recommend(
    records: Rows,
    table: Rows,
    first_day: Any = None,
    day_after: Any = None,
    male_table: Rows | None = None,
    interest: Interest | None = None,
    by_amounts: bool | None = None,
    **reading: Any,
) -> Block:
    """The credibility-weighted multiplier for each sex. Given interest, its effect on the survivors' liability."""
    study = _study(records, first_day, day_after, reading)
    with collect_notes() as notes:
        advice = study.recommend(by_sex("table", table, male_table), interest, amounts=by_amounts)
    for text in notes:
        if text.code == NO_LIABILITY:  # other cells would take the multipliers for the liability
            raise MortxlError(f"{text} Leave out interest, to see the multipliers.", text.code, text.argument)
    replay(notes)
    return study_views.recommendation(advice) if advice.liability is None else changes(advice.liability)


@worksheet(_EXPERIENCE, _RECORDS, *_PERIOD, "Gompertz", "sex", further=_READING)
def law(
    records: Rows,
    first_day: Any = None,
    day_after: Any = None,
    law_name: Any = "Gompertz",
    factors: str = "",
    **reading: Any,
) -> Block:
    """Gompertz's or Hermite's law fitted to individual records, with risk factors and standard errors."""
    return study_views.laws([_study(records, first_day, day_after, reading, factors).fit(law_name, _names(factors))])
