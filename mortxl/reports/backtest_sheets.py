"""The report's Errors sheet."""

import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.measures import mean_over_ages
from mortxl.analysis.review import Review
from mortxl.analysis.windows import AgeBand, rows_in
from mortxl.reports import charts, views
from mortxl.reports.blocks import COLUMNS, MONEY, PERCENT, RATE, TEXT, WHOLE, Block, ColumnLook
from mortxl.reports.book import Book
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import NAVY, SERIES

_BY_WINDOW = {
    "forecast_mape": ColumnLook("Forecast MAPE (%) over all ages", PERCENT),
    "aic_rss": ColumnLook("AIC on squared errors, N ln(RSS/N) + 2K", MONEY),
    "aic": ColumnLook("AIC on the likelihood", MONEY),
    "transition_age": ColumnLook("Transition ages", WHOLE),
}
_SCORING = (
    "In each phase, band and measure, the three models of least mean error get 3, 2 and 1 points. Tied models "
    "share the points of the places that they fill. A model that failed in any window gets none."
)
_LEADERS_DRAWN = 4


def errors(book: Book, review: Review) -> object:
    """A page of means, leads and outcomes; then for the screen, scores and each window. Gives the chart of leads."""
    result = review.backtest
    remark = (
        "Errors in q. RMSE is each year's root mean square error over ages, averaged over years; MAPE is in percent."
    )
    sheet = book.sheet("Errors", "Backtest errors", remark, (26,))
    means = _by_model(result, "value")
    sheet.heading("MAPE (%), mean over the windows")
    mape = sheet.table(_block(means["mape"], PERCENT))
    sheet.heading("Is the best model's lead real?")
    leads = sheet.table(views.backtest(result, "leads"))
    forecasts = [i for i, heading in enumerate(mape.block.headings) if str(heading).startswith("Forecast")]
    by_band = charts.bars(mape, forecasts, "Forecast error by band of ages", "Model", "MAPE of q (%)")
    sheet.charts_beside([by_band], sheet.room_beside(1, mape.top, [mape, leads]))
    row = sheet.room_for_charts(len(review.bands))
    sheet.end_page()

    sheet.heading("RMSE, mean over the windows")
    sheet.table(_block(means["rmse"], RATE))
    _scores(sheet, result)
    trend = _tables_by_window(sheet, result)["forecast_mape"]
    leaders = range(1, len(trend.block.headings))[:_LEADERS_DRAWN]
    across = str(trend.block.headings[0])
    sheet.charts([charts.lines(trend, leaders, "The leading models, window by window", across, "Forecast MAPE (%)")])
    sheet.charts([_chart_of_outcomes(sheet, review, band) for band in review.bands], row)
    chart_of_leads = _chart_of_leads(sheet, review)
    sheet.heading("Every window")
    every = views.backtest(result, "errors")  # its reasons for failure are on the Checks sheet
    sheet.table(Block(every.headings[:-1], [cells[:-1] for cells in every.rows], every.formats[:-1]), name="Errors")
    return chart_of_leads


def _scores(sheet: Sheet, result: Backtest) -> None:
    """Su and Yue's 3-2-1 points."""
    sheet.heading("Scores: total points")
    sheet.text(_SCORING, "mx remark")
    sheet.table(Block.from_frame(result.ranking[["forecast_points", "fit_points"]]))
    points = _by_model(result, "points")
    for measure in ("mape", "rmse"):
        sheet.heading(f"Points on {measure.upper()}")
        sheet.table(_block(points[measure], "0.0"))


def _chart_of_leads(sheet: Sheet, review: Review) -> object:
    """A model whose interval reaches the line cannot be told from the best."""
    leads = review.backtest.leads
    rows = [(model, behind, behind - low, high - behind, 0.0) for model, (behind, low, high, _) in leads.iterrows()]
    headings = ["Model", "MAPE above the best's", "Down to the interval's start", "Up to its end", "The best"]
    sheet.heading("Figures for the Summary's chart of leads")
    placed = sheet.table(Block.of(headings, rows, [TEXT, PERCENT]))
    title = "Forecast error above the best's, with 90% intervals"
    return charts.intervals(placed, 1, title, "Model", "Points of MAPE", "0.0#")


def _chart_of_outcomes(sheet: Sheet, review: Review, band: AgeBand) -> object:
    """What happened, and over it a stroke for each window: of the model priced, and of the best of the others."""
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


def _tables_by_window(sheet: Sheet, result: Backtest) -> dict[str, charts.Placed]:
    """Windows down and models across, for each figure that any model has."""
    windows = result.windows.set_index([result.window_key, "model"])
    placed = {}
    for column, (heading, number_format) in _BY_WINDOW.items():
        frame = windows[column].unstack()[result.ranking.index].dropna(axis=1, how="all")
        if frame.empty:
            continue
        sheet.heading(f"{heading}, by window")
        rows = [[start, *values] for start, values in zip(frame.index, frame.to_numpy(), strict=True)]
        placed[column] = sheet.table(
            Block.of([COLUMNS[result.window_key].heading, *frame.columns], rows, [TEXT, number_format])
        )
    return placed


def _by_model(result: Backtest, value: str) -> pd.DataFrame:
    """Models down, best first; measure, phase and band across."""
    wide = result.scores.pivot(index="model", columns=["measure", "phase", "ages"], values=value)
    return wide.loc[result.ranking.index]


def _block(frame: pd.Series | pd.DataFrame, number_format: str) -> Block:
    frame = pd.DataFrame(frame)
    return Block.from_frame(frame.set_axis([" ".join(key) for key in frame.columns], axis=1), number_format)
