"""The buttons Fit and forecast, and Run backtest."""

from collections.abc import Collection
from dataclasses import fields

from mortxl.analysis.backtest import WINDOWS_HAVE_NOTES
from mortxl.analysis.checks import check_backtest, check_fit
from mortxl.analysis.priced_range import MAX_AGE_PRICED, forecasts_already_noted, horizon_for
from mortxl.analysis.review import Review, Settings
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay
from mortxl.reports import backtest_views, views
from mortxl.reports.backtest_summary import summary_of
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.verdict import verdict
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import FITTING
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.outputs import OutputTable, Results, describe_basis
from mortxl.worksheet.templates.parameter_layout import laid_out, laid_out_in_format_3
from mortxl.worksheet.templates.populations import population_in
from mortxl.worksheet.templates.settings import UNLIKE_MODELS, YES

FORECASTING = (*FITTING, "premium_ages")
"""The settings on which a forecast depends."""


def review_of(inputs: Inputs, sex: str | None = None) -> Review:
    """The review that the template's data and settings describe."""
    population = population_in(inputs, sex)
    first_age = population.data.ages[0]
    ages_to_price = inputs.settings.get("premium_ages") or []
    if any(age < first_age for age in ages_to_price):
        problem = f"An age to price is below the first age used, {first_age}."
        raise inputs.at("premium_ages", MortxlError(problem))
    known_to_review = {each.name for each in fields(Settings)}
    settings = {key: value for key, value in inputs.settings.items() if key in known_to_review}
    if inputs.version >= 3:  # a template without these settings reports as a new backtest workbook would
        settings = {"models": UNLIKE_MODELS, "as_priced": YES} | settings
    settings["as_priced"] = settings.get("as_priced") == YES
    return Review(population, Settings(**settings))


def forecast_results(review: Review, inputs: Inputs) -> Results:
    """The chosen model's parameters and forecast."""
    layouts = {1: views.parameters, 2: views.parameters, 3: laid_out_in_format_3}
    parameters = layouts.get(int(inputs.version), laid_out)(review.fit)
    return Results(
        basis=describe_basis(review.data, review.model, review.population.drawn_on),
        sheets=[
            OutputTable("Parameters", parameters, FITTING, review.fit.formula),
            OutputTable("Forecast", views.rates(_for_any_age(review)), FORECASTING),
        ],
        summary=(),
        checks=list(check_fit(review.fit, review.forecast, review.ages)),
        notes=review.fit.notes,
        used=FORECASTING,
    )


def _for_any_age(review: Review) -> Table:
    """Return a forecast that lasts as long as the youngest life, because formulas may price any age on it."""
    horizon = horizon_for(review.data.ages[0])
    if horizon <= len(review.forecast.years):
        return review.forecast
    with forecasts_already_noted([review.fit]):
        return review.fit.forecast(horizon, MAX_AGE_PRICED)


def backtest_results(review: Review, inputs: Inputs) -> Results:
    """Rank the models, price on each, and forecast the chosen one."""
    used = [key for key in inputs.template.settings if key not in ("paths", "refits")]
    has_summary_layout = inputs.template.summary is not None
    sheets = _sheets(review, used) if has_summary_layout else _released_sheets(review, inputs, used)
    forecast = forecast_results(review, inputs)
    results = Results(
        basis=forecast.basis,
        sheets=[*sheets, *forecast.sheets],
        checks=[*forecast.checks, *check_backtest(review)],
        summary=(),
        notes=forecast.notes,
        used=used,
    )
    if not has_summary_layout:
        return results._replace(summary=verdict(review))
    answer = summary_of(review)
    notes = [*results.notes, *backtest_views.notes_on_windows(review.backtest)]
    return results._replace(summary=[answer.lead], answer=answer, notes=notes)


def _sheets(review: Review, used: Collection[str]) -> list[OutputTable]:
    with collect_notes() as notes:
        result = review.backtest
    replay(text for text in notes if text.code != WINDOWS_HAVE_NOTES)
    premiums = views.grid(review.premiums) if review.priced else Block.of(["Model"], [])
    return [
        OutputTable("Ranking", backtest_views.ranking(result), used, backtest_views.ON_RANKING),
        OutputTable("By window", backtest_views.errors_by_window(result), used, backtest_views.ON_WINDOWS),
        OutputTable("Past prices", backtest_views.past_prices(result), used, backtest_views.ON_PAST_PRICES),
        OutputTable("Premiums", premiums, used, f"Priced in {review.data.years[-1] + 1}. {_on_premiums(review)}"),
        OutputTable("Diagnostics", backtest_views.diagnostics_by_window(result), used, backtest_views.ON_DIAGNOSTICS),
    ]


def _released_sheets(review: Review, inputs: Inputs, used: Collection[str]) -> list[OutputTable]:
    """Return the output tables for formats 1 to 3, which have a sheet for each of the backtest's own tables."""
    captions = {"leads": "A model is called clearly worse on the ratio of its error to the best's, not on this gap."}
    sheets = [
        OutputTable(view.capitalize(), views.backtest(review.backtest, view), used, captions.get(view))
        for view in views.BACKTEST_VIEWS
        if view.capitalize() in inputs.template.outputs
    ]
    return [*sheets, OutputTable("Premiums", _stacked_premiums(review), used, _on_premiums(review))]


def _on_premiums(review: Review) -> str:
    return f"Single premiums for a {review.contract}, at {review.interest:.2%}."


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
    """Return the grids of premiums one under another, with an empty row between them."""
    headings = ["Figure", "Model", *(f"Age {age}" for age in review.ages)]
    rows: list[list[Cell]] = []
    for name, grid in _premium_grids(review).items():
        if rows:
            rows.append([None] * len(headings))
        first, *others = grid.rows
        rows.append([name, *first])
        rows += [[None, *row] for row in others]
    return Block.of(headings, rows)
