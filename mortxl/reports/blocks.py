"""A block: a table with headings and number formats, ready for any sheet, cell, file or console."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.tables.ages import AgeAxis

FORMULA_STARTS = ("=", "+", "-", "@")
"""A spreadsheet treats typed text as a formula if it starts with one of these characters."""
_LONGEST_TEXT = 32_000
"""The approximate number of characters that an Excel cell can hold."""

# Number formats.
RATE = "0.000000"
PRICE = "0.0000"
MONEY = "#,##0"
PERCENT = "0.00"
WHOLE = "0"
TEXT = "General"


class ColumnLook(NamedTuple):
    """How a column of a result is shown. The heading has the unit."""

    heading: object
    number_format: str


COLUMNS = {
    "population": ColumnLook("Population", TEXT),
    "model": ColumnLook("Model", TEXT),
    "train_start": ColumnLook("First training year", WHOLE),
    "train_end": ColumnLook("Last training year", WHOLE),
    "phase": ColumnLook("Phase", TEXT),
    "ages": ColumnLook("Ages", TEXT),
    "age": ColumnLook("Age", TEXT),
    "year": ColumnLook("Year", WHOLE),
    "rmse": ColumnLook("RMSE of q", RATE),
    "mape": ColumnLook("MAPE (%)", PERCENT),
    "fit_rmse": ColumnLook("Fit RMSE", RATE),
    "fit_mape": ColumnLook("Fit MAPE (%)", PERCENT),
    "forecast_rmse": ColumnLook("Forecast RMSE", RATE),
    "forecast_mape": ColumnLook("Forecast MAPE (%)", PERCENT),
    "coverage": ColumnLook("90% interval coverage (%)", "0.0"),
    "annuity_error": ColumnLook("Annuity error (%)", PERCENT),
    "aic_rss": ColumnLook("AIC (squares)", MONEY),
    "aic": ColumnLook("AIC (likelihood)", MONEY),
    "transition_age": ColumnLook("Transition age", WHOLE),
    "forecast_points": ColumnLook("Forecast points", "0.0"),
    "fit_points": ColumnLook("Fit points", "0.0"),
    "points": ColumnLook("Points", "0.0"),
    "failures": ColumnLook("Failed windows", WHOLE),
    "behind": ColumnLook("MAPE above the best's", PERCENT),
    "low": ColumnLook("90% interval: from", PERCENT),
    "high": ColumnLook("90% interval: to", PERCENT),
    "worse": ColumnLook("Clearly worse", TEXT),
    "ratio": ColumnLook("Error over the best's", PERCENT),
    "ratio_low": ColumnLook("90% interval: from", PERCENT),
    "ratio_high": ColumnLook("90% interval: to", PERCENT),
    "windows_lost": ColumnLook("Windows lost", WHOLE),
    "lost_latest": ColumnLook("Lost the latest", TEXT),
    "bias": ColumnLook("Price bias (%)", PERCENT),
    "price_error": ColumnLook("Price error (%)", PERCENT),
    "worst": ColumnLook("Worst price error (%)", PERCENT),
    "years_seen": ColumnLook("Years seen", TEXT),
    "premium": ColumnLook("Premium", PRICE),
    "actual": ColumnLook("Actual cost", PRICE),
    "error": ColumnLook("Error (%)", PERCENT),
    "interest": ColumnLook("Interest", "0.00%"),
    "percent": ColumnLook("Over best estimate (%)", PERCENT),
    "time": ColumnLook("Time (years)", "0.000"),
    "probability": ColumnLook("Probability", RATE),
    "discount": ColumnLook("Discount factor", RATE),
    "factor": ColumnLook("Annuity factor", PRICE),
    "l": ColumnLook("l", "#,##0.0"),
    "d": ColumnLook("d", "#,##0.0"),
    "q": ColumnLook("q", RATE),
    "e": ColumnLook("e", "0.000"),
}


class Formula(NamedTuple):
    """A formula that mortxl writes, without its '=', and its result, which is stored to show before recalculation."""

    text: str
    value: float | str


Cell = float | str | Formula | None


@dataclass(frozen=True)
class Block:
    """Headings, rows of plain cells, and a number format for each column."""

    headings: list[Cell]
    rows: list[list[Cell]]
    formats: list[str]

    @classmethod
    def of(cls, headings: Sequence[object], rows: Sequence[Sequence[object]], formats: Sequence[str] = ()) -> "Block":
        """Build a block from values of any type. The last number format applies to all further columns."""
        own_formats = list(formats[: len(headings)]) or [TEXT]
        own_formats += [own_formats[-1]] * (len(headings) - len(own_formats))
        return cls([plain(each) for each in headings], [[plain(cell) for cell in row] for row in rows], own_formats)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, default: str = TEXT) -> "Block":
        """Build a block from a DataFrame, with any named index first. `default` formats columns not in COLUMNS."""
        labels = [name for name in frame.index.names if name is not None]
        flat = frame.reset_index() if labels else frame
        looks = [_look_of(key, TEXT if key in labels else default) for key in flat.columns]
        rows = flat.astype(object).to_numpy().tolist()
        return cls.of([look.heading for look in looks], rows, [look.number_format for look in looks])

    @classmethod
    def matrix(
        cls, corner: str, values: Floats, axis: AgeAxis, years: Sequence[int], number_format: str = RATE
    ) -> "Block":
        """Build a block with ages down and years across, as `mortxl.read` reads. A static table has two columns."""
        headings = [corner, *years] if years else ["age", corner]
        rows = [[age, *row] for age, row in zip(axis.labels, values.tolist(), strict=True)]
        return cls.of(headings, rows, [TEXT, number_format])

    @property
    def cells(self) -> list[list[Cell]]:
        """All the block's cells: the row of headings, followed by the other rows."""
        return [self.headings, *self.rows]


def plain(value: Any) -> Cell:
    """Convert a value to one that any spreadsheet can hold. NaN and infinity become an empty cell."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Formula):
        result: Any = plain(value.value)
        return Formula(value.text, "" if result is None else result)
    if isinstance(value, str):
        return _printable(value[:_LONGEST_TEXT]) or None
    if value is None or isinstance(value, int):
        return value
    return str(value)


def shown_value(cell: Cell) -> float | str | None:
    """Return the value that a cell displays, which for a formula is its result."""
    return cell.value if isinstance(cell, Formula) else cell


def _printable(text: str) -> str:
    """Replace unprintable characters, except line breaks, with spaces, since XML cannot hold control characters."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def _look_of(key: object, default: str) -> ColumnLook:
    if not isinstance(key, str):
        return ColumnLook(key, default)
    heading = key[:1].upper() + key[1:].replace("_", " ")
    return COLUMNS.get(key, ColumnLook(heading, default))
