"""The Price button of a pricing workbook of formats 1 to 3, which prices one annuity for one sex."""

from typing import Any

from mortxl.analysis.checks import Check
from mortxl.analysis.past_prices import USUAL_AGES
from mortxl.analysis.priced_range import MAX_AGE_PRICED, PricedRange, forecasts_already_noted
from mortxl.base.arguments import yearly_rate
from mortxl.base.errors import MortxlError
from mortxl.base.notes import Serious
from mortxl.pricing.life_tables import life_expectancy
from mortxl.pricing.prices import annuity, duration
from mortxl.reports import views
from mortxl.reports.blocks import Block, Cell, Formula
from mortxl.tables.sexes import sex_or_everyone
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import ANNUITY_TERMS, FORECAST_NAME, STANDARD_TABLE, TABLE_ROW, setting_name
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.modelling import FORECASTING, forecast_results, review_of
from mortxl.worksheet.templates.jobs.sources import WorkbookSource
from mortxl.worksheet.templates.outputs import OutputTable, Results

_TABLE_SETTINGS = (*FORECASTING, *STANDARD_TABLE)
_HEADINGS = (
    "Age",
    "Annuity at 1% less interest",
    "Annuity",
    "Annuity at 1% more interest",
    "Duration (years)",
    "Life expectancy (years)",
)
_INTEREST_SHIFTS = {-0.01: "-0.01", 0: "", 0.01: "+0.01"}
"""The shifts in the rate of interest that are priced, each with its text in a formula."""


def annuity_results(inputs: Inputs, live: bool) -> Results:
    """Forecast, and price an annuity at each age: as formulas if `live`, and otherwise as values."""
    table, forecast = priced_table(inputs)
    terms = {key: inputs.settings[key] for key in ANNUITY_TERMS}
    interest = yearly_rate("interest", inputs.settings["interest"])
    rows: list[list[Cell]] = []
    for row, age in enumerate(_ages_priced(inputs), TABLE_ROW + 1):
        formulas = _formulas(table, age, row, interest, terms)
        if live:
            rows.append([age, *formulas])
        else:
            rows.append([age, *(formula.value for formula in formulas)])

    used: tuple[str, ...]
    if live:
        used = _TABLE_SETTINGS
        renewal = "The prices are formulas, and follow the annuity's settings at once."
    else:
        used = (*_TABLE_SETTINGS, "interest", *ANNUITY_TERMS)
        renewal = "The prices are values; press Price to renew them."
    when = f" from the start of {table.years[0]}" if table.years else ""
    caption = _caption(when, interest, terms)
    prices = OutputTable("Prices", Block.of(_HEADINGS, rows), used, caption if live else caption.value)
    headline = f"Annuities of 1 a year are priced{when}, on {table.description}. {renewal}"
    assumed = [text for text in forecast.notes if not isinstance(text, Serious)]  # the others head the summary
    return forecast._replace(sheets=[prices, *forecast.sheets], summary=[headline, *assumed])


def priced_table(inputs: Inputs) -> tuple[Table, Results]:
    """The table from the year of the valuation on, and the sheets that show it."""
    settings = inputs.settings
    if settings.get("table"):
        table, results = _from_standard_table(inputs)
    else:
        table, results = _from_model(inputs)
    if settings.get("year") and len(table.years) > 1:
        if settings["year"] not in table.years:
            raise inputs.at("year", MortxlError(f"The forecast starts in {table.years[0]}, which is later."))
        table = table.select(years=(settings["year"], table.years[-1]))
    sheets = [each for each in results.sheets if each.name != "Forecast"]
    sheets.append(OutputTable("Forecast", views.rates(table), _TABLE_SETTINGS))
    return table, results._replace(sheets=sheets, used=_TABLE_SETTINGS)


def _ages_priced(inputs: Inputs) -> list[int]:
    if inputs.settings.get("table"):
        return list(dict.fromkeys(inputs.settings["premium_ages"] or USUAL_AGES))
    return review_of(inputs).ages


def _from_model(inputs: Inputs) -> tuple[Table, Results]:
    settings = inputs.settings
    for key in ("scale", "base_year"):
        if settings.get(key) is not None:
            raise inputs.at(key, MortxlError("This goes with a standard table. Name one, or empty this cell."))
    review = review_of(inputs)
    results = forecast_results(review, inputs)
    first_year = review.forecast.years[0]
    if (settings.get("year") or first_year) < first_year:
        raise inputs.at("year", MortxlError(f"The forecast starts in {first_year}, which is later."))
    # Formulas may price any age on this table, so it runs for as long as the forecast that the sheets show.
    youngest = MAX_AGE_PRICED + 1 - len(review.forecast.years)
    priced = PricedRange(youngest, start=settings.get("year"), spare_years=max(settings.get("age_rating") or 0, 0))
    basis = WorkbookSource(inputs).basis(table=review.fit)
    with forecasts_already_noted([review.fit]):
        table = basis.table_for(sex_or_everyone(review.data.sex), "table", priced)
    if settings.get("multiplier") or settings.get("age_rating"):
        results = results._replace(basis=f"{results.basis}, adjusted as the Summary says")
    return table, results


def _from_standard_table(inputs: Inputs) -> tuple[Table, Results]:
    settings = inputs.settings
    has_improvements = settings["scale"] is not None
    if has_improvements and settings["year"] is None:
        raise inputs.at("year", MortxlError("With improvements, give the year of the valuation."))
    priced = PricedRange(min(_ages_priced(inputs)), start=settings["year"]).with_room_for_disclosures()
    table = WorkbookSource(inputs).basis().table_for(sex_or_everyone(settings["sex"]), "table", priced)
    detail = table.description if has_improvements else "Improvements is empty, so one set of rates lasts for ever."
    no_parameters = Block.of(["Parameter"], [["None: the rates are a standard table's."]])
    results = Results(
        basis=table.description,
        sheets=[OutputTable("Parameters", no_parameters, _TABLE_SETTINGS, "No model is fitted.")],
        summary=(),
        checks=[Check("The basis allows for future improvements", has_improvements, detail)],
        notes=table.notes,
        used=_TABLE_SETTINGS,
    )
    return table, results


def _formulas(table: Table, age: int, row: int, interest: float, terms: dict[str, Any]) -> list[Formula]:
    """One age's row of the Prices sheet, each formula with its present result."""
    table_and_age = f"{FORECAST_NAME},$A{row}"
    interest_cell = setting_name("interest")
    term_cells = ",".join(_as_argument(key) for key in terms)
    formulas = []
    for shift, shift_text in _INTEREST_SHIFTS.items():
        price = annuity(table, age, f"{100 * (interest + shift)}%", **terms)
        formulas.append(Formula(f"MORT_ANNUITY({table_and_age},{interest_cell}{shift_text},{term_cells})", price))
    is_worth_anything = any(formula.value for formula in formulas)  # if not, a note queries the contract
    mean_time = duration(table, age, f"{100 * interest}%", **terms) if is_worth_anything else ""
    formulas.append(Formula(f'MORT_DURATION({table_and_age},{interest_cell},"annuity",{term_cells})', mean_time))
    formulas.append(Formula(f"MORT_LIFE_EXPECTANCY({table_and_age})", life_expectancy(table, age)))
    return formulas


def _caption(when: str, interest: float, terms: dict[str, Any]) -> Formula:
    """Return a caption of the contract and its year, as a formula that follows the settings as the prices do."""
    shown = {
        "Interest": _percentage_shown("interest", interest),
        "Term (years)": _setting_shown("term", terms["term"], "life"),
        "Deferral": _setting_shown("deferral", terms["deferral"], "0"),
        "Timing": _setting_shown("timing", terms["timing"], "arrears"),
        "Payments a year": _setting_shown("frequency", terms["frequency"], "1"),
        "Escalation": _percentage_shown("escalation", yearly_rate("escalation", terms["escalation"])),
        "Guarantee": _setting_shown("guarantee", terms["guarantee"], "0"),
    }
    opening = f"1 a year{when}."
    text = f'"{opening}"' + "".join(f'&" {label}: "&{part.text}&"."' for label, part in shown.items())
    return Formula(text, opening + "".join(f" {label}: {part.value}." for label, part in shown.items()))


def _setting_shown(key: str, value: object, if_empty: str) -> Formula:
    name = setting_name(key)
    return Formula(f'IF({name}="","{if_empty}",{name})', if_empty if value is None else str(value).removesuffix(".0"))


def _percentage_shown(key: str, rate: float) -> Formula:
    """Return a formula that shows a setting as a percentage. It avoids TEXT, whose codes differ by language."""
    name = setting_name(key)
    return Formula(f'IF(ISTEXT({name}),{name},ROUND(100*{name},4)&"%")', f"{round(100 * rate, 4):g}%")


def _as_argument(key: str) -> str:
    name = setting_name(key)
    if key == "term":  # Calc hands a function 0 for an empty cell, which is no term at all
        return f'IF({name}="","",{name})'
    return name
