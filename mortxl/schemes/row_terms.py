"""The columns of a member list that hold more than a plain figure: increases, forms, payment dates and loadings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mortxl.base.arguments import SUSPECT_RATE, yearly_rate
from mortxl.base.arrays import Floats
from mortxl.base.notes import note, note_serious
from mortxl.pricing.increases import Increase, increase_in_words
from mortxl.readers.formats.grid import argument, is_missing, shown, tidy
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import NO_DATE, Dates
from mortxl.readers.lists.records import Records, how_to_explain
from mortxl.schemes.forms import form_in_words
from mortxl.schemes.payment_dates import day_of_year
from mortxl.tables.recipe import percent

Objects = NDArray[np.object_]
"""An array with an object for each row, or None where the row's cell is empty."""
GREATEST_MULTIPLIER = 10


def _each_distinct(records: Records, field: str, which: int, read: Callable[[object], Any]) -> Objects:
    codes, distinct = records.distinct(field, which)
    values = np.empty(len(distinct) + 1, dtype=object)  # the last is for the empty cells
    values[:-1] = [read(cell) for cell in distinct.tolist()]
    return values[codes]


def increases(records: Records, field: str, which: int) -> Objects:
    """Each row's `Increase`, from words or from a rate."""
    in_words = _each_distinct(
        records, field, which, lambda cell: increase_in_words(cell) if isinstance(cell, str) else None
    )
    rates = cells.rates(
        records,
        field,
        which,
        lambda text: None if increase_in_words(text) is None else np.nan,
        most_as_fraction=SUSPECT_RATE,
    )
    records.problems.check(rates, lambda rate: yearly_rate(field, rate))
    distinct_rates, codes = np.unique(rates, return_inverse=True)
    fixed = np.array([Increase(rate) for rate in distinct_rates.tolist()], dtype=object)[codes]
    return np.where(np.isnan(rates), in_words, fixed)


def limits(records: Records, field: str, which: int) -> Floats:
    """A column of caps or floors, in which a word such as 'none' is no limit."""
    figures = cells.rates(
        records, field, which, lambda text: np.nan if is_missing(text) else None, most_as_fraction=SUSPECT_RATE
    )
    records.problems.check(figures, lambda rate: yearly_rate(field, rate))
    return figures


def forms(records: Records) -> Objects:
    """Each row's `Form`."""
    found = _each_distinct(records, "form", 0, lambda cell: form_in_words(tidy(cell)))
    if "form" in records:
        heading, texts = records.heading("form"), cells.texts(records, "form")
        records.problems.add(
            (texts != "") & np.equal(found, np.array(None)),
            lambda row: (
                f"{heading} is {shown(texts[row])}, which is not a form such as 'single life', '50% J&S' or '10 C&L'. "
                f"{how_to_explain(heading, texts[row])}"
            ),
        )
    return found


def days_of_year(records: Records, field: str) -> Dates | None:
    """A column whose cells are all days with no year, such as '1 April'; or None for any other column."""
    codes, distinct = records.distinct(field)
    days = [day_of_year(cell, records.date_order) if tidy(cell) else NO_DATE for cell in distinct.tolist()]
    if any(day is None for day in days):
        return None
    return np.array([*days, NO_DATE], dtype="datetime64[D]")[codes]


def multipliers(records: Records) -> Floats:
    """A row's own percentage of the basis. A loading of +50% is a multiplier of 150%."""
    multipliers = np.full(len(records), np.nan)
    for field in filter(records.__contains__, ("multiplier", "loading")):
        figures = cells.rates(records, field, most_as_fraction=GREATEST_MULTIPLIER)
        if not np.isnan(figures).all() and _holds_loadings(records, field, figures):
            figures = 1 + figures
        multipliers = np.where(np.isnan(multipliers), figures, multipliers * np.where(np.isnan(figures), 1, figures))
    return multipliers


def _holds_loadings(records: Records, field: str, figures: Floats) -> bool:
    """Whether a column holds loadings and not multipliers. Headings confuse them, but a multiplier is unsigned and not
    0.
    """
    if field == "loading" and field in records.mapped_fields:
        return True
    heading = records.heading(field)
    texts = [tidy(cell) for cell in records.distinct(field).cells]
    has_signs = any(text.startswith("+") for text in texts) or (field == "loading" and bool((figures <= 0).any()))
    if field == "multiplier" and not has_signs:
        return False
    are_loadings = has_signs or not (figures >= 1).any()
    example = float(figures[np.nanargmax(abs(figures))])
    multiplier = 1 + example if are_loadings else example
    taken = f"Under {heading}, {percent(example)} is taken as mortality of {percent(multiplier)} of the basis."
    is_in_percent = "%" in heading or any("%" in text for text in texts)
    if field == "loading" and has_signs and is_in_percent:
        note(taken)
    else:
        note_serious(
            f"{taken} Say what the column holds with {argument('columns')}: '{heading}=loading' if it is added to "
            f"100%, or '{heading}=multiplier' if it is not.",
            "loading-or-multiplier",
            "columns",
        )
    return are_loadings
