"""A column of a list of lives as numbers, words or dates. Each distinct cell is read once."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.readers.formats.grid import Grid, is_figure, is_missing, is_plain, shown, tidy
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.words import meanings_of, words_of
from mortxl.readers.lists.dates import NO_DATE, DateOrder, Dates, Written, ambiguity, order_shown, written
from mortxl.readers.lists.headings import says
from mortxl.readers.lists.records import Records, how_to_explain

Words = NDArray[np.object_]
"""Text, which is '' where a cell is blank."""
InWords = Callable[[str], float | None]
_Value = TypeVar("_Value")
_CURRENCY = re.compile(r"^(?:[A-Z]{0,2}[$\u00a3\u20ac\u00a5]|GBP|USD|EUR|CHF) ?| ?(?:\u20ac|GBP|USD|EUR|CHF)$")
_LONGEST_PLAIN_FIGURE = 100
"""Hundreds of digits could be infinite as a number, which must be refused."""
_THOUSANDS_MARK = {".": ",", ",": "."}
_USUAL_FIGURE = {
    ".": re.compile(r"[$\u00a3\u20ac]?((?:[0-9]{1,9}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,2})(?:\.[0-9]{1,19})?)"),
    ",": re.compile(r"[$\u00a3\u20ac]?((?:[0-9]{1,9}|[1-9][0-9]{0,2}(?:\.[0-9]{3}){1,2})(?:,[0-9]{1,19})?)"),
}
"""Under each decimal mark, a figure such as 1234.5 or $1,234.50."""
_ISO_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_ISO_SEXES = {"1": "male", "2": "female"}


def texts(records: Records, field: str, which: int = 0) -> Words:
    """The cells as trimmed text."""
    codes, distinct = records.distinct(field, which)
    return np.array([*map(tidy, distinct.tolist()), ""], dtype=object)[codes]


def money(records: Records, field: str, which: int = 0) -> Floats:
    """As `numbers`. If nothing shows the decimal mark, 12.000 is twelve thousand."""
    return numbers(records, field, which, is_money=True)


def rates(
    records: Records, field: str, which: int = 0, words: InWords | None = None, *, most_as_fraction: float
) -> Floats:
    """A cell that shows 3% holds 0.03, so under a heading in percent only figures too large for that are divided."""
    values = numbers(records, field, which, words)
    heading = records.heading(field, which)
    if not ("%" in heading or says(heading, "percent")) or not (values > most_as_fraction).any():
        return values
    is_bare = np.array([is_figure(text) and "%" not in text for text in texts(records, field, which)])
    return np.where(is_bare, values / 100, values)


def numbers(
    records: Records, field: str, which: int = 0, words: InWords | None = None, is_money: bool = False
) -> Floats:
    """NaN where blank. `words` may give a number for a word such as 'monthly'."""
    cells = records.cells(field, which)
    heading = records.heading(field, which)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        records.problems.add(np.isinf(values), f"{heading} is not a finite number.")
        return np.where(np.isinf(values), np.nan, values)
    codes, distinct = records.distinct(field, which)
    mark = records.grid.mark or _decimal_mark(heading, distinct.tolist(), is_money)
    reader = Grid([], decimal=mark)

    def read(cell: object) -> float:
        if words and (number := words(tidy(cell))) is not None:
            return number
        figure = _without_currency(cell)
        try:
            value = reader.number_in(figure)
        except (ValueError, OverflowError) as problem:
            fault = str(problem)
            if isinstance(figure, str) and is_figure(figure):
                fault = f"but the decimal mark here is '{mark}'. Write all the numbers the same way."
            elif words:
                fault = f"which is not known. {how_to_explain(heading, cell)}"
            raise MortxlError(f"{heading} holds {shown(cell)}, {fault}") from None
        if np.isnan(value):
            raise MortxlError(f"{heading} is {shown(cell)}. Give a number, or leave the cell empty.")
        return value

    if words:  # which may give a figure a meaning of their own
        return np.array(_read_distinct(records, codes, distinct, read, np.nan))[codes]
    values = np.array([*_usual_figures(distinct.tolist(), mark), np.nan])
    unread = np.flatnonzero(np.isnan(values[:-1]))
    codes_of_unread = pd.Index(unread).get_indexer(pd.Index(codes))  # -1 in the rows that have been read
    values[unread] = _read_distinct(records, codes_of_unread, distinct[unread], read, np.nan)[:-1]
    return values[codes]


def _usual_figures(cells: list[object], mark: str) -> list[float]:
    """Nearly every cell is in a form that leaves no doubt, and is quick to read. Any other is NaN."""
    figures = []
    for cell in cells:
        if not isinstance(cell, str):
            figures.append(np.nan)
        elif mark == "." and len(cell) <= _LONGEST_PLAIN_FIGURE and is_plain(cell):
            figures.append(float(cell))
        elif match := _USUAL_FIGURE[mark].fullmatch(cell):
            figures.append(float(match[1].replace(_THOUSANDS_MARK[mark], "").replace(mark, ".")))
        else:
            figures.append(np.nan)
    return figures


def _without_currency(cell: object) -> object:
    return _CURRENCY.sub("", tidy(cell)) if isinstance(cell, str) else cell


def _decimal_mark(heading: str, cells: list[object], is_money: bool) -> str:
    """As one column shows it. Failing that, a mark before three digits is for thousands in money, and else decimal."""
    figures = [_without_currency(cell) for cell in cells if isinstance(cell, str)]
    if shown_by_column := Grid([[*figures, 0]]).mark:  # the 0 makes a row of even one figure count
        return shown_by_column
    example = next((str(figure) for figure in figures if is_figure(figure) and re.search("[.,]", str(figure))), None)
    if example is None:
        return "."
    if not is_money:
        return "," if "," in example else "."
    note(f"Under {heading}, the mark in figures such as {example} is taken to be for thousands.")
    return "." if "," in example else ","


def word_for(group: str, keys: Sequence[str], text: str) -> str | None:
    """Which of some things a label is a word for, in any language."""
    return next((key for key in keys if vocabulary(group, key).fullmatch(words_of(text))), None)


def named(records: Records, field: str, keys: Sequence[str]) -> Words:
    """Each cell as one of `keys`, whose words are under the field's name in the language files."""

    def read(cell: object) -> str:
        key = word_for(field, keys, tidy(cell))
        if key is None:
            raise MortxlError(f"{field} must be one of {', '.join(keys)}, not {shown(cell)}.")
        return key

    codes, distinct = records.distinct(field)
    return np.array(_read_distinct(records, codes, distinct, read, ""), dtype=object)[codes]


def sexes(records: Records, field: str) -> Words:
    """'female' or 'male'."""
    codes, words = coded_sexes(records, field)
    return np.array(words, dtype=object)[codes]


def coded_sexes(records: Records, field: str) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's code, and each code's sex. Labels are read together, as M is a woman beside H in Spanish."""
    codes, distinct = records.distinct(field)
    labels = [label for cell in distinct if (label := tidy(cell))]
    known: dict[str, str | None] = {label: said.sex for label, said in meanings_of(labels, of_sex=True).items()}
    if labels and set(labels) <= _ISO_SEXES.keys():
        note(f"In {records.source}, {records.heading(field)} 1 is taken as male and 2 as female, as in ISO 5218.")
        known.update(_ISO_SEXES)

    def read(cell: object) -> str:
        sex = known[tidy(cell)]
        if sex not in ("female", "male"):
            advice = how_to_explain(records.heading(field), cell)
            raise MortxlError(f"{field} must be one of female, male, not {shown(cell)}. {advice}")
        return sex

    return codes, _read_distinct(records, codes, distinct, read, "")


def dates(records: Records, latest_years: dict[str, int]) -> dict[str, Dates]:
    """Several fields, which between them show the order of day and month.

    For each, `latest_years` gives the latest year that two digits can stand for.
    """
    found = {field: _as_stored(records, field) for field in latest_years}
    spelt = {field: records.distinct(field) for field, days in found.items() if days is None}
    parts = {field: {cell: written(cell) for cell in distinct} for field, (_, distinct) in spelt.items()}
    every_date = [each for by_cell in parts.values() for each in by_cell.values() if each]
    order = records.date_order or order_shown(records.source, every_date)
    for field, (codes, distinct) in spelt.items():
        _check_unambiguous(records, field, parts[field], order)
        read = _date_reader(records.heading(field), parts[field], order, latest_years[field])
        found[field] = np.array(_read_distinct(records, codes, distinct, read, NO_DATE), dtype="datetime64[D]")[codes]
        if any(each and each.year < 100 for each in parts[field].values()):
            last = latest_years[field]
            note(f"Years of two digits under {records.heading(field)} are taken to be from {last - 99} to {last}.")
    return {field: days for field, days in found.items() if days is not None}


def _as_stored(records: Records, field: str) -> Dates | None:
    """A column that needs no reading cell by cell: all blank, or of dates, or written as 1950-01-31."""
    cells = records.cells(field)
    if pd.api.types.is_datetime64_any_dtype(cells):
        return cells.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
    codes, distinct = records.distinct(field)
    spellings = distinct.tolist()
    if all(isinstance(cell, str) and (not cell or re.fullmatch(_ISO_DATE, cell)) for cell in spellings):
        try:
            return np.array([*spellings, ""], dtype="datetime64[D]")[codes]
        except ValueError:  # such as 31 February, whose row must be named
            return None
    return None


def _check_unambiguous(
    records: Records, field: str, parts: dict[object, Written | None], order: DateOrder | None
) -> None:
    def place(cell: object) -> str:
        return records.problems.place_of(int((records.cells(field) == cell).to_numpy().argmax()))

    ambiguous = [cell for cell, each in parts.items() if each and each.is_ambiguous]
    if ambiguous and order is None:
        raise ambiguity(place(ambiguous[0]), ambiguous[0])
    # Excel converts the text that is a date in its own order, wrongly, and leaves the rest as text.
    converted = [each for cell, each in parts.items() if each and not isinstance(cell, str)]
    left_as_text = [cell for cell, each in parts.items() if each and each.shows]
    swappable = [each for each in converted if each.first != each.second]
    if left_as_text and swappable and not ambiguous and all(each.second <= 12 for each in converted):
        raise MortxlError(
            f"Under {records.heading(field)}, some dates are stored as dates and others are text, such as "
            f"{shown(left_as_text[0])} in {place(left_as_text[0])}. A spreadsheet has probably swapped the day and "
            "month of the stored ones. Import the original file again, with this column as text."
        )


def _date_reader(
    heading: str, parts: dict[object, Written | None], order: DateOrder | None, latest_year: int
) -> Callable[[object], np.datetime64]:
    def read(cell: object) -> np.datetime64:
        if is_missing(cell) or not tidy(cell).strip("0-/. "):  # as 00/00/0000
            return NO_DATE
        each = parts[cell]
        try:
            if each:
                return np.datetime64(each.as_date(order, latest_year))
        except ValueError:
            raise MortxlError(f"{heading} is {shown(cell)}, which is no day of the calendar.") from None
        raise MortxlError(f"{heading} is {shown(cell)}, which is not a date. Write it as 1950-01-31.")

    return read


def _read_distinct(
    records: Records, codes: NDArray[np.intp], distinct: pd.Index, read: Callable[[object], _Value], blank: _Value
) -> list[_Value]:
    """A value for each distinct cell, and last one for the code -1, which pandas gives to an empty cell."""
    values = []
    faults = {}
    for code, cell in enumerate(distinct.tolist()):
        try:
            values.append(blank if isinstance(cell, str) and not cell.strip() else read(cell))
        except MortxlError as error:
            values.append(blank)
            faults[code] = str(error)
    if faults:
        faulty: Flags = np.isin(codes, list(faults))
        records.problems.add(faulty, lambda row: faults[int(codes[row])])
    return [*values, blank]
