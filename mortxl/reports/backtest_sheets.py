"""The report's Errors and Scores sheets."""

import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.reports import charts, views
from mortxl.reports.blocks import MONEY, PERCENT, RATE, TEXT, WHOLE, Block, ColumnLook
from mortxl.reports.book import Book
from mortxl.reports.sheet import Sheet

_BY_WINDOW = {
    "forecast_mape": ColumnLook("Forecast MAPE (%) over all ages", PERCENT),
    "aic_rss": ColumnLook("AIC on squared errors, N ln(RSS/N) + 2K", MONEY),
    "aic": ColumnLook("AIC on the likelihood", MONEY),
    "transition_age": ColumnLook("Transition ages", WHOLE),
}


def errors(book: Book, result: Backtest) -> None:
    """Means by band, then window by window, then every figure."""
    remark = (
        "Errors in q. RMSE is each year's root mean square error over ages, averaged over years; MAPE is in percent."
    )
    sheet = book.sheet("Errors", "Backtest errors", remark, (22, *[15] * 9))
    means = _by_model(result, "value")
    sheet.heading("MAPE (%), mean over the windows", len(means))
    mape = sheet.table(_block(means["mape"], PERCENT))
    forecasts = [i for i, heading in enumerate(mape.block.headings) if str(heading).startswith("Forecast")]
    row = sheet.room_for_charts(2)
    sheet.heading("RMSE, mean over the windows", len(means))
    sheet.table(_block(means["rmse"], RATE))

    sheet.heading("Is the best model's lead real?", len(result.leads))
    leads = result.leads.rename(columns={"low": "90% interval: from", "high": "to", "worse": "Clearly worse"})
    sheet.table(Block.from_frame(leads, PERCENT))

    trend = _tables_by_window(sheet, result)["forecast_mape"]
    leaders = range(1, min(len(trend.block.headings), 5))
    drawn = [
        charts.bars(mape, forecasts, "Forecast error by band of ages", "Model", "MAPE of q (%)"),
        charts.lines(
            trend, leaders, "The leading models, window by window", "First training year", "Forecast MAPE (%)"
        ),
    ]
    sheet.charts(drawn, row)
    sheet.heading("Every window", 30)
    every = views.backtest(result, "errors")  # its reasons for failure are on the Checks sheet
    sheet.table(Block(every.headings[:-1], [cells[:-1] for cells in every.rows], every.formats[:-1]), name="Errors")


def scores(book: Book, result: Backtest) -> None:
    """Su and Yue's 3-2-1 points."""
    remark = (
        "In each phase, band and measure, the three models of least mean error get 3, 2 and 1 points. Tied models "
        "share the points of the places that they fill. A model that failed in any window gets none."
    )
    sheet = book.sheet("Scores", "Backtest scores", remark)
    points = _by_model(result, "points")
    totals = result.ranking[["forecast_points", "fit_points"]]
    sheet.heading("Total points", len(totals))
    placed = sheet.table(Block.from_frame(totals))
    sheet.charts([charts.bars(placed, [1, 2], "Points by model", "Model", "Points")])
    for measure in ("mape", "rmse"):
        sheet.heading(f"Points on {measure.upper()}", len(totals))
        sheet.table(_block(points[measure], "0.0"))


def _tables_by_window(sheet: Sheet, result: Backtest) -> dict[str, charts.Placed]:
    """Windows down and models across, for each figure that any model has."""
    windows = result.windows.set_index([result.window_key, "model"])
    placed = {}
    for column, (heading, number_format) in _BY_WINDOW.items():
        frame = windows[column].unstack()[result.ranking.index].dropna(axis=1, how="all")
        if frame.empty:
            continue
        sheet.heading(f"{heading}, by window", len(frame) + 1)
        rows = [[start, *values] for start, values in zip(frame.index, frame.to_numpy(), strict=True)]
        placed[column] = sheet.table(Block.of(["First training year", *frame.columns], rows, [TEXT, number_format]))
    return placed


def _by_model(result: Backtest, value: str) -> pd.DataFrame:
    """Models down, best first; measure, phase and band across."""
    wide = result.scores.pivot(index="model", columns=["measure", "phase", "ages"], values=value)
    return wide.loc[result.ranking.index]


def _block(frame: pd.Series | pd.DataFrame, number_format: str) -> Block:
    frame = pd.DataFrame(frame)
    return Block.from_frame(frame.set_axis([" ".join(key) for key in frame.columns], axis=1), number_format)
