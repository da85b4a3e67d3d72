"""The report's sheets on the data, the backtest and the chosen model's fit and forecast."""

import numpy as np
import pandas as pd
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Border, PatternFill, Side
from openpyxl.utils import get_column_letter

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.measures import mean_over_ages
from mortxl.analysis.review import Review
from mortxl.analysis.trends import SPAN, expectancies_through_time, improvements_through_time
from mortxl.analysis.windows import AgeBand, rows_in
from mortxl.reports import backtest_views, charts, views
from mortxl.reports.blocks import PERCENT, RATE, TEXT, Block
from mortxl.reports.book import Book
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import MID_BLUE, MID_RED, NAVY, SERIES
from mortxl.reports.views import CHARTS, curves, figures, labels_of_curve
from mortxl.tables.table import Table

_SCORING = (
    "In each phase, band and measure, the three models of least mean error get 3, 2 and 1 points. Tied models "
    "share the points of the places that they fill. A model that failed in any window gets none."
)
_HEADINGS = {"deaths": "Deaths", "exposures": "Exposures (person-years)", "q": "Probability of death, q"}
_FULL_COLOUR = 4
"""The improvement, in percent a year, at which the heat map has full colour. It is fixed so that reports compare."""
_UNSEEN = ";;;"
"""The number format that shows nothing."""


def ranking(book: Book, review: Review) -> None:
    """Write the Ranking sheet, with every figure on which the models are compared."""
    result = review.backtest
    sheet = book.sheet("Ranking", "The models compared", backtest_views.ON_RANKING, (19, 62))
    sheet.freeze(sheet.table(backtest_views.ranking(result), name="Ranking"))
    sheet.text(_SCORING, "mx remark")
    sheet.end_page()


def errors(book: Book, review: Review) -> None:
    """Write the Errors sheet: a printed page of errors and outcomes, and below it every figure for each window."""
    result = review.backtest
    sheet = book.sheet("Errors", "Backtest errors", backtest_views.ON_WINDOWS, (44,))
    _shade(sheet.table(backtest_views.forecast_errors(result)))
    row = sheet.room_for_charts(2 + len(review.bands))
    sheet.end_page()

    sheet.heading("Every measure of error, window by window")
    _shade(sheet.table(backtest_views.errors_by_window(result), name="Errors"))
    sheet.heading("Intervals and goodness of fit, window by window")
    sheet.text(backtest_views.ON_DIAGNOSTICS, "mx remark")
    sheet.table(backtest_views.diagnostics_by_window(result))
    sheet.heading("MAPE (%) by band of ages, as a mean over the windows")
    means = _by_model(result, "value")
    mape = sheet.table(_block(means["mape"], PERCENT))
    sheet.heading("RMSE of q by band of ages, as a mean over the windows")
    sheet.table(_block(means["rmse"], RATE))
    forecasts = [i for i, (phase, _) in enumerate(means["mape"].keys(), 1) if phase == "forecast"]
    drawn = [
        charts.bars(mape, forecasts, "Forecast error by band of ages", "Model", "MAPE of q (%)"),
        _chart_of_leads(sheet, review),
        *(_chart_of_outcomes(sheet, review, band) for band in review.bands),
    ]
    sheet.charts(drawn, row)


def _shade(placed: charts.Placed) -> None:
    """Shade each model's error by how far it is above the least in its row. The models start at the third column."""
    first_row = placed.top + 1
    last_letter = get_column_letter(len(placed.block.headings))
    cell = f"C{first_row}"
    for condition, fill in backtest_views.shades(cell, f"${cell}:${last_letter}{first_row}"):
        rule = FormulaRule([condition], stopIfTrue=True, fill=PatternFill(bgColor=fill))
        placed.sheet.conditional_formatting.add(f"{cell}:{last_letter}{placed.bottom}", rule)


def _chart_of_leads(sheet: Sheet, review: Review) -> object:
    """Chart each model's error above the best's. One whose interval reaches the line cannot be told from the best."""
    above_best = 100 * (review.backtest.ratios[["ratio", "ratio_low", "ratio_high"]] - 1)
    rows = [(model, mean, mean - low, high - mean, 0.0) for model, (mean, low, high) in above_best.iterrows()]
    headings = ["Model", "Error above the best's (%)", "Down to the interval's start", "Up to its end", "The best"]
    sheet.heading("Figures for the chart of leads")
    placed = sheet.table(Block.of(headings, rows, [TEXT, PERCENT]))
    measure = "Price" if review.rank_by == "price" else "Forecast"
    title = f"{measure} error above the best's, with 90% intervals"
    return charts.intervals(placed, 1, title, "Model", "% of the best's error", "0")


def _chart_of_outcomes(sheet: Sheet, review: Review, band: AgeBand) -> object:
    """Chart the observed q, with each window's forecast from the model priced and from the best of the others."""
    data = review.data
    result = review.backtest
    ages = f"{band[0]}-{band[1]}"
    models = [review.model, *result.leads.index.drop(review.model, errors="ignore")[:1]]
    observed = mean_over_ages(data.arrays.q[rows_in(band, data.ages)])
    no_forecasts = [None] * len(models)
    rows: list[list[object]] = [[year, q, *no_forecasts] for year, q in zip(data.years, observed, strict=True)]
    for _, window in result.outcomes[result.outcomes["ages"] == ages].groupby(result.window_key):
        forecasts = window.pivot(index="year", columns="model", values="forecast").reindex(columns=models)
        rows.append([None, None, *no_forecasts])  # an empty row lifts the pen
        rows += [[year, None, *values] for year, values in forecasts.iterrows()]
    sheet.heading(f"Mean q at ages {ages}: observed, and then as each window forecast it")
    placed = sheet.table(Block.of(["Year", "Observed", *models], rows, [TEXT, RATE]))
    columns = range(1, len(models) + 2)
    colours = (SERIES[1], NAVY, SERIES[2])
    return charts.lines(placed, columns, f"Forecasts and outcome, ages {ages}", "Year", "Mean q", colours=colours)


def _by_model(result: Backtest, value: str) -> pd.DataFrame:
    """Pivot the scores to have models down, best first, and measure, phase and age band across."""
    wide = result.scores.pivot(index="model", columns=["measure", "phase", "ages"], values=value)
    return wide.loc[result.ranking.index]


def _block(frame: pd.Series | pd.DataFrame, number_format: str) -> Block:
    frame = pd.DataFrame(frame)
    return Block.from_frame(frame.set_axis([" ".join(key) for key in frame.columns], axis=1), number_format)


def data(book: Book, review: Review) -> None:
    """Write the Data sheet: a page of charts, then the figures alone, so that `mortxl.read` can read them back."""
    table = review.data
    sheet = book.sheet("Data", "Data", "The figures used, with ages down and years across.", (14,))
    if table.deaths is not None and table.exposures is not None:
        measures = list(_HEADINGS)
        deaths = table.deaths.sum().sum()
        exposure = table.exposures.sum().sum()
        sheet.text(f"In all, {deaths:,.0f} died in {exposure:,.0f} person-years.")
    else:
        measures = ["q"]
    row = sheet.room_for_charts(len(measures))
    sheet.end_page()
    ages_are_numbers = not (table.axis.grouped or table.axis.open_ended)
    draw = charts.lines if ages_are_numbers else charts.bars
    drawn = []
    for measure in measures:
        heading = _HEADINGS[measure]
        sheet.heading(heading)
        placed = sheet.table(views.rates(table, measure), name=f"Observed_{measure}")
        first_and_last_year = [1, len(table.years)]
        drawn.append(draw(placed, first_and_last_year, f"{heading}, first and last year", "Age", heading))
    sheet.charts(drawn, row)
    sheet.worksheet.freeze_panes = "B1"


def parameters(book: Book, review: Review) -> None:
    """Write the Parameters sheet, with the chosen model's formula, statistics and parameters."""
    fit = review.fit
    sheet = book.sheet("Parameters", f"Parameters of {fit.model}", fit.formula, (44, 20, 22, 22))
    sheet.row += 1
    sheet.table(figures(fit))
    row = sheet.room_for_charts(CHARTS, abreast=3)
    sheet.end_page()

    by_name = curves(fit)
    drawn = {}
    for axis in dict.fromkeys(str(curve.index.name) for curve in by_name.values()):
        frame = pd.DataFrame({name: curve for name, curve in by_name.items() if curve.index.name == axis})
        sheet.heading(f"By {axis}")
        rows = [[at, *values] for at, values in zip(frame.index, frame.to_numpy(), strict=True)]
        placed = sheet.table(Block.of([axis.title(), *frame.columns], rows, [TEXT, views.PARAMETER]))
        for position, name in enumerate(frame.columns, 1):
            drawn[name] = charts.lines(placed, [position], *labels_of_curve(fit, name, by_name[name]))
    sheet.charts([drawn[name] for name in by_name][:CHARTS], row, abreast=3)


def residuals(book: Book, review: Review) -> None:
    """Write a heat map of the residuals, in which a diagonal stripe is a cohort and a vertical one is a year."""
    fit = review.fit
    values = fit.residuals.to_numpy()
    kind = "ln(observed m / fitted m)" if fit.data.deaths is None else "Deviance residuals"
    remark = f"{kind}: red is more deaths than fitted, blue fewer. A diagonal stripe is a cohort that the model misses."
    sheet = book.sheet("Residuals", f"Residuals of {fit.model}", remark, (10, *[4.6] * values.shape[1]))
    reach = float(np.nanquantile(np.abs(values), 0.98)) or 1.0
    block = Block.matrix("Age", values, fit.data.axis, fit.data.years, "0.0" if reach > 1 else "0.00")
    sheet.freeze(sheet.heat_map(block, reach, MID_BLUE, MID_RED))
    sheet.end_page()


def improvements(book: Book, review: Review) -> None:
    """Write a heat map of mortality improvements, with a line where the forecast starts."""
    last_year = review.data.years[-1]
    percentages = 100 * improvements_through_time(review.data, review.fit, review.forecast)
    averaged = "" if review.data.axis.grouped else f", as a mean over the {SPAN} ages around each cell"
    remark = (
        f"Each cell is the fall in q since the year before, in percent; select a cell to see its figure. Up to "
        f"{last_year} it is observed{averaged}. Years are not averaged, so an upright stripe is a good or a bad "
        f"year. To the right of the line it is the forecast of {review.model}. A diagonal stripe is a cohort."
    )
    years = [int(year) for year in percentages.columns]
    sheet = book.sheet("Improvements", "Improvements, observed and forecast", remark, (10, *[2.4] * len(years)))
    block = Block.matrix("Age", percentages.to_numpy(), review.fit.data.axis, years, _UNSEEN)
    steps = range(-_FULL_COLOUR, _FULL_COLOUR + 1)
    key = Block.of(["Key", *(f"{step}%" for step in steps)], [[None, *steps]], [_UNSEEN])
    sheet.heat_map(key, _FULL_COLOUR, MID_RED, MID_BLUE)
    sheet.row += 1
    placed = sheet.heat_map(block, _FULL_COLOUR, MID_RED, MID_BLUE)
    sheet.freeze(placed)
    rule = Border(left=Side("thick", color=NAVY))
    first_forecast = 1 + block.headings.index(last_year + 1)
    for row in range(placed.top, placed.bottom + 1):
        sheet.worksheet.cell(row, first_forecast).border = rule
    sheet.end_page()


def forecast(book: Book, review: Review) -> None:
    """Write the Forecast sheet: charts of q and life expectancy, and the central forecast as the range Forecast_q."""
    table = review.forecast
    observed = review.fit.data
    last_year = observed.years[-1]
    remark = (
        f"Observed to {last_year}, then forecast. q is the probability of death within a year. "
        f"Ages past {observed.axis.ends[-1]} are extrapolated."
    )
    sheet = book.sheet("Forecast", f"Forecast of {review.model}", remark, (14,))
    expectancies = {}
    if review.priced:
        expectancies = expectancies_through_time(review.fit, sorted({min(review.ages), max(review.ages)}))
    row = sheet.room_for_charts(2 + len(expectancies))
    if expectancies:
        sheet.heading("Life expectancy (years): on one year's rates (period), and following the life (cohort)")
        sheet.table(_specimen_expectancies(expectancies, last_year))
    sheet.end_page()

    sheet.heading("q by age and year")
    sheet.table(views.rates(table), name="Forecast_q")
    sheet.worksheet.freeze_panes = "B1"
    sheet.heading("Figures for the charts")
    drawn = [
        _chart_of_q(sheet, _curves_by_age(observed, table), "Age"),
        _chart_of_q(sheet, _trends_by_year(observed, table, youngest=min(review.ages)), "Year"),
        *(_chart_of_expectancy(sheet, frame, age, last_year) for age, frame in expectancies.items()),
    ]
    sheet.charts(drawn, row)


def _specimen_expectancies(by_age: dict[int, pd.DataFrame], last_year: int) -> Block:
    columns = [("period", last_year), *(("cohort", last_year + ahead) for ahead in (1, 11, 21))]
    headings = [f"{basis.title()}, {year}" for basis, year in columns]
    rows = [[age, *(frame[basis][year] for basis, year in columns)] for age, frame in by_age.items()]
    return Block.of(["Age", *headings], rows, [TEXT, PERCENT])


def _chart_of_q(sheet: Sheet, frame: pd.DataFrame, by: str) -> object:
    placed = sheet.table(Block.from_frame(frame, RATE))
    sheet.row += 1
    columns = range(1, frame.shape[1] + 1)
    return charts.lines(placed, columns, f"Mortality by {by.lower()}", by, "q (log scale)", log=True)


def _chart_of_expectancy(sheet: Sheet, frame: pd.DataFrame, age: int, last_year: int) -> object:
    lines = {
        "Period, past": frame["period"].loc[:last_year],
        "Period, forecast": frame["period"].loc[last_year + 1 :],
        "Cohort": frame["cohort"],
    }
    placed = sheet.table(Block.from_frame(pd.DataFrame(lines), PERCENT))
    sheet.row += 1
    colours = (SERIES[1], NAVY, SERIES[2])
    return charts.lines(placed, [1, 2, 3], f"Life expectancy at {age}", "Year", "Years", colours=colours)


def _curves_by_age(observed: Table, future: Table) -> pd.DataFrame:
    """Return q by age in the last year observed and every 25th year forecast. Observed zeros are dropped, since a log
    scale cannot show them.
    """
    last_year = observed.years[-1]
    last_q = observed.q[last_year].where(lambda q: q > 0).rename(f"{last_year} observed")
    return pd.concat([last_q, future.q[list(future.years[::25])]], axis=1)


def _trends_by_year(observed: Table, future: Table, youngest: int) -> pd.DataFrame:
    """Return the observed and forecast q by year, at three ages about ten years apart."""
    rows_apart = max(10 // future.axis.widths[-1], 1)
    old_enough = [age for age in future.ages if age >= youngest]
    ages = old_enough[::rows_apart][:3]
    all_years = pd.concat([observed.q, future.q], axis=1)
    return all_years.loc[ages].T.where(lambda q: q > 0).add_prefix("Age ")
