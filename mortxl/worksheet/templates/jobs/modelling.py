"""The buttons Fit and forecast, and Run backtest."""

from dataclasses import fields

from mortxl.analysis.checks import check_backtest, check_fit
from mortxl.analysis.review import Review, Settings
from mortxl.base.errors import MortxlError
from mortxl.reports import views
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.verdict import verdict
from mortxl.worksheet.templates.contents import FITTING
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.results import OutputTable, Results, describe_basis
from mortxl.worksheet.templates.references import population_in

FORECASTING = (*FITTING, "premium_ages")
"""The settings on which a forecast depends. It runs until the youngest age priced is seen out."""


def review_of(inputs: Inputs, sex: str | None = None) -> Review:
    """The review that the template's data and settings describe."""
    population = population_in(inputs, sex)
    first_age = population.data.ages[0]
    ages_to_price = inputs.settings.get("premium_ages") or []
    if any(age < first_age for age in ages_to_price):
        raise inputs.at("premium_ages", MortxlError(f"An age to price is below the first age used, {first_age}."))
    known_to_review = {each.name for each in fields(Settings)}
    settings = {key: value for key, value in inputs.settings.items() if key in known_to_review}
    return Review(population, Settings(**settings))


def forecast_results(review: Review) -> Results:
    """The chosen model's parameters and forecast."""
    return Results(
        basis=describe_basis(review.data, review.model, review.population.drawn_on),
        sheets=[
            OutputTable("Parameters", views.parameters(review.fit), FITTING),
            OutputTable("Forecast", views.rates(review.forecast), FORECASTING),
        ],
        summary=(),
        checks=list(check_fit(review.fit, review.forecast, review.ages)),
        notes=review.fit.notes,
        used=FORECASTING,
    )


def backtest_results(inputs: Inputs) -> Results:
    """Rank the models, price on each, and forecast the chosen one."""
    review = review_of(inputs)
    used = [key for key in inputs.template.settings if key not in ("paths", "refits")]
    sheets = [OutputTable(view.title(), views.backtest(review.backtest, view), used) for view in views.BACKTEST_VIEWS]
    sheets.append(OutputTable("Premiums", _stacked_premiums(review), used))
    forecast = forecast_results(review)
    return Results(
        basis=forecast.basis,
        sheets=[*sheets, *forecast.sheets],
        checks=[*forecast.checks, *check_backtest(review)],
        summary=verdict(review),
        notes=forecast.notes,
        used=used,
    )


def _premium_grids(review: Review) -> dict[str, Block]:
    if not review.priced:
        return {}
    grids = {f"Premium from {review.data.years[-1] + 1}": views.grid(review.premiums)}
    past = review.hindsight
    if past is not None and past["actual"].notna().any():
        grids[f"With hindsight: premium from {review.hindsight_year}"] = views.grid(past)
        grids["With hindsight: over actual cost (%)"] = views.grid(past, "error")
    return grids


def _stacked_premiums(review: Review) -> Block:
    """The grids one under another, with an empty row between them."""
    headings = ["Figure", "Model", *(f"Age {age}" for age in review.ages)]
    rows: list[list[Cell]] = []
    for name, grid in _premium_grids(review).items():
        if rows:
            rows.append([None] * len(headings))
        first, *others = grid.rows
        rows.append([name, *first])
        rows += [[None, *row] for row in others]
    return Block.of(headings, rows)
