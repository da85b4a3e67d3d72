"""The templates of formats 1 to 3. A saved workbook's Record sheet follows these orders, so nothing here may change."""

from collections.abc import Sequence

from mortxl.worksheet.templates.contents import STANDARD_TABLE, Template

_FORMAT_3 = {
    "backtest": Template(
        title="Choose a model",
        purpose="",
        inputs=("Deaths", "Exposures", "Reference deaths", "Reference exposures"),
        settings=(
            *("population", "sex", "ages", "years", "model", "models", "train", "test", "step", "as_priced"),
            *("bands", "interest", "premium_ages", "term", "paths", "refits", "seed", "sheet", "measure", "label"),
        ),
        outputs=(
            *("Summary", "Ranking", "Leads", "Errors", "Windows", "Scores", "Premiums", "Parameters", "Forecast"),
            "Checks",
        ),
        buttons=("import", "forecast", "backtest", "report"),
        main="backtest",
    ),
    "pricing": Template(
        title="Price annuities",
        purpose="",
        inputs=("Deaths", "Exposures", "Reference deaths", "Reference exposures"),
        settings=(
            *("population", "sex", "ages", "years", "model", "year", "table", "scale", "base_year", "multiplier"),
            *("age_rating", "interest", "premium_ages", "term", "deferral", "timing", "frequency", "escalation"),
            *("guarantee", "paths", "refits", "seed", "sheet", "measure", "label"),
        ),
        outputs=("Summary", "Prices", "Parameters", "Forecast", "Checks"),
        buttons=("import", "forecast", "price", "report"),
        main="price",
    ),
    "portfolio": Template(
        title="Value a portfolio",
        purpose="",
        inputs=(
            *("Portfolio", "Female deaths", "Female exposures", "Male deaths", "Male exposures"),
            *("Female reference deaths", "Female reference exposures", "Male reference deaths"),
            "Male reference exposures",
        ),
        settings=(
            *("population", "sex", "ages", "years", "model", "together", "interest", "paths", "refits", "seed"),
            *("sheet", "measure", "label"),
        ),
        outputs=("Summary", "Valuation", "Cash flows", "Risk", "Checks"),
        buttons=("import", "price", "report"),
        main="price",
    ),
    "valuation": Template(
        title="Value a scheme",
        purpose="",
        inputs=(
            *("Members", "Previous basis", "Own tables", "Female scale", "Male scale", "Yield curve"),
            *("Inflation curve", "Female deaths", "Female exposures", "Male deaths", "Male exposures"),
            *("Female reference deaths", "Female reference exposures", "Male reference deaths"),
            "Male reference exposures",
        ),
        settings=(
            *("scheme", "date", "discount", "inflation", "male_table", "male_before_retirement"),
            *("male_multiplier", "male_age_rating", "male_scale", "male_spouse_table", "male_spouse_multiplier"),
            *("male_spouse_age_rating", "female_table", "female_before_retirement", "female_multiplier"),
            *("female_age_rating", "female_scale", "female_spouse_table", "female_spouse_multiplier"),
            *("female_spouse_age_rating", "base_year", "long_term_rate", "over", "taper", "payments", "paid_in"),
            *("retirement_age", "guaranteed", "in_payment", "revaluation", "survivor", "married", "age_gap"),
            *("fractional", "columns", "dates", "by", "member", "population", "ages", "years", "model"),
            *("together", "paths", "refits", "seed", "sheet", "measure", "label"),
        ),
        outputs=("Summary", "Basis", "Results", "Sensitivities", "Cash flows", "Risk", "Member values", "Checks"),
        buttons=("import", "value", "report"),
        main="value",
    ),
    "experience": Template(
        title="Study experience",
        purpose="",
        inputs=("Records", "Own tables", "Female scale", "Male scale"),
        settings=(
            *("scheme", "start", "end", "study_ages", "male_table", "male_age_rating", "male_scale"),
            *("female_table", "female_age_rating", "female_scale", "base_year", "long_term_rate", "over", "taper"),
            *("weighting", "net_interest", "compare_by", "factors", "columns", "dates", "dead", "sheet"),
        ),
        outputs=(
            *("Summary", "Recommendation", "Actual to expected", "By age", "By year", "Laws", "Graduation"),
            *("Reconciliation", "Findings", "Checks"),
        ),
        buttons=("import", "study", "report"),
        main="study",
    ),
}


def released_template(kind: str, version: float) -> Template:
    """Return the template of this kind, as it was in format 1, 2 or 3."""
    template = _FORMAT_3[kind]
    if version < 3:
        template = _without(template, settings=["as_priced"], sheets=["Leads"])
    if version < 2:
        template = _without(template, settings=["together", *STANDARD_TABLE], sheets=template.references)
    return template


def _without(template: Template, settings: Sequence[str], sheets: Sequence[str]) -> Template:
    return template._replace(
        inputs=tuple(name for name in template.inputs if name not in sheets),
        settings=tuple(key for key in template.settings if key not in settings),
        outputs=tuple(name for name in template.outputs if name not in sheets),
    )
