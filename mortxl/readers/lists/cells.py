"""A column of a list of lives as numbers, words or dates. Each distinct cell is read once."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, note_serious
from mortxl.readers.formats.grid import (
    DAY_ZERO_1900,
    Grid,
    Percentage,
    argument,
    is_figure,
    is_missing,
    is_plain,
    listed,
    mark_shown_by,
    shown,
    tidy,
)
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.words import meanings_of, words_of
from mortxl.readers.lists.dates import (
    MIDDLE_OF_MONTH,
    NO_DATE,
    DateOrder,
    Dates,
    Written,
    ambiguity,
    from_day_number,
    order_in_heading,
    order_shown,
    written,
)
from mortxl.readers.lists.figures import (
    age_in,
    bare_figure,
    clashing_currencies,
    fraction_in,
    is_exported_blank,
    without_a_year,
)
from mortxl.readers.lists.headings import says, unit_named
from mortxl.readers.lists.records import EVERY_OTHER, Records, how_to_explain

Words = NDArray[np.object_]
"""Text, which is '' where a cell is blank."""
InWords = Callable[[str], float | None]
_Value = TypeVar("_Value")
_LONGEST_PLAIN_FIGURE = 100
"""The most characters in a figure that is read unchecked. Hundreds of digits could overflow to infinity."""
_THOUSANDS_MARK = {".": ",", ",": "."}
_USUAL_FIGURE = {
    ".": re.compile(r"[$\u00a3\u20ac]?((?:[0-9]{1,9}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,2})(?:\.[0-9]{1,19})?)"),
    ",": re.compile(r"[$\u00a3\u20ac]?((?:[0-9]{1,9}|[1-9][0-9]{0,2}(?:\.[0-9]{3}){1,2})(?:,[0-9]{1,19})?)"),
}
"""Under each decimal mark, a figure such as 1234.5 or $1,234.50."""
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""A figure whose mark could be for decimals or for thousands."""
_ENOUGH_VOTES = 200
_LARGEST_USUAL_AMOUNT = 500_000
_HIGH_INCREASE = 0.1
"""Yearly pension increases of this size (10%) or more are very rare, as are those above 0 and under 0.1%."""
_HIGH_MULTIPLE = 2
"""Shares and multipliers of this size (200%) or more are very rare, as are those above 0 and under 2%."""
_NO_DATE = re.compile(r"[-0/.: ]*|(?:00?[-/.]0?1|0?1/00?)[-/.]1900|1900-01-00|00010101")
"""Matches placeholders for no date: zeros, day 0 as Excel shows it, or a database's first day in eight digits."""
_ISO_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_ISO_SEXES = {"1": "male", "2": "female"}


def texts(records: Records, field: str, which: int = 0) -> Words:
    """The cells as trimmed text."""
    codes, distinct = records.distinct(field, which)
    return np.array([*map(tidy, distinct.tolist()), ""], dtype=object)[codes]


def money(records: Records, field: str, which: int = 0, *, may_be_unknown: bool = False) -> Floats:
    """Read a column of amounts of money. If nothing shows the decimal mark, 12.000 is twelve thousand.

    With `may_be_unknown`, a mark such as n/a is NaN, and does not make its row a bad one.
    """
    figures = _numbers(records, field, which, is_money=True, may_be_unknown=may_be_unknown)
    return figures * _unit_of_money(records, records.heading(field, which), figures)


def _unit_of_money(records: Records, heading: str, figures: Floats) -> float:
    """Thousands or millions, if the heading or a title says so and the figures are small enough to be in them."""
    stated = next((text for text in (heading, *records.text_around) if unit_named(text)), None)
    if stated is None or not (figures > 0).any():
        return 1
    unit = unit_named(stated) or 1
    is_plausible = unit > 1 and np.median(figures[figures > 0]) * unit < _LARGEST_USUAL_AMOUNT
    if is_plausible:
        taken = f"The figures under {heading} are multiplied by {unit:,.0f}, because the list says {shown(stated)}."
    else:
        taken = f"The figures under {heading} are taken as they stand, although the list says {shown(stated)}."
    if records.dismisses_the_rest or (is_plausible and stated == heading):
        note(taken)
    else:
        note_serious(
            f"{taken} If that is right, confirm it with {argument('columns')}, as '{EVERY_OTHER}='. If it is not, "
            "write the amounts in whole units of currency, and delete those words.",
            "amount-unit",
            "columns",
        )
    return unit if is_plausible else 1


def rates(
    records: Records, field: str, which: int = 0, words: InWords | None = None, *, most_as_fraction: float
) -> Floats:
    """Read a column of rates as fractions. Figures with no percent sign are either all percentages or all fractions.

    `most_as_fraction` is under 1 for yearly increases, and at least 1 for shares and multipliers.
    """
    values = _numbers(records, field, which, words, is_rate=True)
    heading = records.heading(field, which)
    if not (np.abs(values) > 0).any():
        return values
    is_bare, is_signed, is_text = _kinds_of_rate(records, field, which)
    is_bare &= np.abs(values) > 0
    if not is_bare.any() or not (is_in_percent(heading) or is_signed.any()):
        return values

    sizes = np.abs(values[is_bare])
    is_increase = most_as_fraction < 1
    suits_percent = (sizes >= (_HIGH_INCREASE if is_increase else _HIGH_MULTIPLE)) | (sizes > most_as_fraction)
    is_as_shown = records.grid.knows_formats or is_text[is_bare].all()  # so it is no fraction shown as a percentage
    is_stated = is_in_percent(heading) and is_as_shown and is_increase
    in_percent = bool(is_stated or (is_in_percent(heading) and suits_percent.all()) or (sizes > most_as_fraction).any())

    is_doubtful = is_bare.copy()
    is_doubtful[is_bare] = suits_percent != in_percent
    could_be_either = in_percent and not is_stated and (sizes <= most_as_fraction).all()
    if is_doubtful.any() or could_be_either:
        where = is_doubtful if is_doubtful.any() else is_bare
        note_serious(
            f"{_how_rates_are_read(heading, values[where][0], in_percent)} That is doubtful in "
            f"{records.problems.examples(where)}. Write each figure with its % sign, as text if necessary.",
            "rate-unit",
        )
    elif in_percent != is_in_percent(heading) or (in_percent and (sizes <= most_as_fraction).all()):
        note(_how_rates_are_read(heading, values[is_bare][0], in_percent))
    return np.where(is_bare, values / 100, values) if in_percent else values


def is_in_percent(heading: str) -> bool:
    """Whether a heading says that its figures are percentages."""
    return "%" in heading or says(heading, "percent")


def _kinds_of_rate(records: Records, field: str, which: int) -> tuple[Flags, Flags, Flags]:
    """The rows whose figure has no percent sign, those whose figure has one, and those that hold text."""
    codes, distinct = records.distinct(field, which)
    figures = [bare_figure(without_a_year(cell)) if isinstance(cell, str) else cell for cell in distinct.tolist()]
    is_a_figure = np.array([*map(is_figure, figures), False])[codes]
    is_text = np.array([*(isinstance(figure, str) for figure in figures), False])[codes]
    has_sign = np.array([*(tidy(figure).endswith(("%", "\u2030")) for figure in figures), False])[codes]
    if not is_text.all() and records.cells(field, which).dtype == object:  # equal numbers may differ in their formats
        has_sign |= np.array([isinstance(cell, Percentage) for cell in records.cells(field, which).tolist()])
    return is_a_figure & ~has_sign, is_a_figure & has_sign, is_text


def _how_rates_are_read(heading: str, example: float, in_percent: bool) -> str:
    unit, percent = ("percentages", example) if in_percent else ("fractions", 100 * example)
    return f"Under {heading}, figures with no % sign are taken as {unit}, so {example:g} is {percent:g}%."


def numbers(
    records: Records, field: str, which: int = 0, words: InWords | None = None, is_money: bool = False
) -> Floats:
    """Read a column of numbers, with NaN for blanks. `words` may give a number for a word such as 'monthly'. An age may
    be in years and months.
    """
    return _numbers(records, field, which, words, is_money=is_money)


def _numbers(
    records: Records,
    field: str,
    which: int,
    words: InWords | None = None,
    *,
    is_money: bool = False,
    is_rate: bool = False,
    may_be_unknown: bool = False,
) -> Floats:
    cells = records.cells(field, which)
    heading = records.heading(field, which)
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_bool_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        records.problems.add(np.isinf(values), f"{heading} is not a finite number.")
        return np.where(np.isinf(values), np.nan, values)
    codes, distinct = records.distinct(field, which)
    spellings = [cell for cell in distinct.tolist() if isinstance(cell, str)]
    mark = decimal_mark(records.grid, heading, spellings, is_money)
    reader = Grid([], decimal=mark)
    is_age = field == "age" or field.endswith("_age")
    is_yearly = is_rate or field == "amount"
    if is_money and (currencies := clashing_currencies(spellings)):
        note_serious(
            f"{heading} has amounts in several currencies ({listed(currencies)}), which are added as if they were "
            "in one. Convert them to one currency.",
            "several-currencies",
        )

    def read(cell: object) -> float:
        text = tidy(cell)
        if words and (number := words(text)) is not None:
            return number
        if is_age and (number := age_in(text)) is not None:
            return number
        if is_rate and (number := fraction_in(text)) is not None:
            return number
        if may_be_unknown and is_missing(cell):
            return np.nan
        if is_exported_blank(cell):
            note(f"Under {heading}, {shown(cell)} is taken as an empty cell.")
            return np.nan
        figure = bare_figure(without_a_year(text) if is_yearly else text) if isinstance(cell, str) else cell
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
    """Quickly read the cells that are in a usual, unambiguous form, as nearly all are. Any other gives NaN."""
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


def decimal_mark(grid: Grid, heading: str, spellings: list[str], is_money: bool) -> str:
    """One mark for a whole column: as the user gave it, or as the column or else the rest of the list shows it."""
    if grid.decimal:
        return grid.decimal
    marked = [text for text in spellings if "." in text or "," in text]
    if not marked:
        return "."
    figures = (text if _EITHER_WAY.fullmatch(text) else bare_figure(without_a_year(text)) for text in marked)
    votes = Counter(islice(filter(None, map(mark_shown_by, figures)), _ENOUGH_VOTES))
    if votes:
        (own, count), *others = votes.most_common()
        if others:
            return grid.mark or own
        return own if count > 1 else grid.mark_shown or own  # one figure against the rest of the list may be a slip
    example = next(filter(_EITHER_WAY.fullmatch, (bare_figure(without_a_year(text)) for text in marked)), None)
    if example is None:
        return grid.mark or "."
    mark_in_it = "," if "," in example else "."
    if not is_money:
        return grid.mark or mark_in_it
    if grid.mark is None:
        note(f"Under {heading}, the mark in figures such as {example} is taken as a thousands separator.")
    elif grid.mark == mark_in_it:
        note_serious(
            f"Under {heading}, the mark in figures such as {example} is taken as the decimal mark. If it is a "
            "thousands separator, the amounts are 1,000 times too small: write them without it.",
            "thousands-mark",
        )
    return grid.mark or _THOUSANDS_MARK[mark_in_it]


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
    """Read each row's sex as 'female' or 'male', or '' if it is blank."""
    codes, words = coded_sexes(records, field)
    return np.array(words, dtype=object)[codes]


def coded_sexes(records: Records, field: str) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's code, and each code's sex. Labels are read together, as M is a woman beside H in Spanish."""
    codes, distinct = records.distinct(field)
    labels = [label for cell in distinct if (label := tidy(cell)) and not is_exported_blank(cell)]
    known: dict[str, str | None] = {label: said.sex for label, said in meanings_of(labels, of_sex=True).items()}
    if labels and set(labels) <= _ISO_SEXES.keys():
        note(f"In {records.source}, {records.heading(field)} 1 is taken as male and 2 as female, as in ISO 5218.")
        known.update(_ISO_SEXES)

    def read(cell: object) -> str:
        if is_exported_blank(cell):
            return ""
        sex = known[tidy(cell)]
        if sex not in ("female", "male"):
            advice = how_to_explain(records.heading(field), cell)
            raise MortxlError(f"{field} must be one of female, male, not {shown(cell)}. {advice}")
        return sex

    return codes, _read_distinct(records, codes, distinct, read, "")


def dates(records: Records, latest_years: dict[str, int]) -> dict[str, Dates]:
    """Read several date fields together, since any of them may show the order of day and month.

    For each, `latest_years` gives the latest year that two digits can stand for.
    """
    found = {field: _as_stored(records, field) for field in latest_years}
    spelt = {field: records.distinct(field) for field, days in found.items() if days is None}
    day_zero = records.grid.day_zero
    parts = {
        field: {cell: None if _is_no_date(cell) else written(cell, day_zero) for cell in distinct}
        for field, (_, distinct) in spelt.items()
    }
    every_date = [each for by_cell in parts.values() for each in by_cell.values() if each]
    known_order = records.date_order or order_shown(records.source, every_date)
    for field, (codes, distinct) in spelt.items():
        order = known_order or order_in_heading(records.heading(field))
        _check_unambiguous(records, field, parts[field], order)
        read = _date_reader(records.heading(field), parts[field], order, latest_years[field])
        found[field] = np.array(_read_distinct(records, codes, distinct, read, NO_DATE), dtype="datetime64[D]")[codes]
        _note_what_dates_lack(records, field, parts[field], latest_years[field])
    return {field: days for field, days in found.items() if days is not None}


def _note_what_dates_lack(records: Records, field: str, parts: dict[object, Written | None], last_year: int) -> None:
    """Note what was assumed for dates that lack a century, a day of the month, or a workbook's date system."""
    heading = records.heading(field)
    if any(each and each.year < 100 for each in parts.values()):
        note(f"Years of two digits under {heading} are taken to be from {last_year - 99} to {last_year}.")
    if without_day := [cell for cell, each in parts.items() if each and not each.has_day]:
        rows = records.problems.examples(records.distinct(field).rows_with(without_day))
        note(f"In {rows}, {heading} has no day, so the {MIDDLE_OF_MONTH}th of the month is taken.")
    if records.grid.lines is None:
        return
    if number := next((cell for cell in parts if from_day_number(cell, DAY_ZERO_1900)), None):
        note(
            f"The numbers under {heading} are taken as days in Excel's 1900 date system, so {tidy(number)} is "
            f"{from_day_number(number, DAY_ZERO_1900)}."
        )


def _as_stored(records: Records, field: str) -> Dates | None:
    """Convert a column in one step if it is all blank, stored as dates or written as 1950-01-31; else give None."""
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
    converted = [each for cell, each in parts.items() if each and not isinstance(cell, str) and not each.order_is_open]
    left_as_text = [cell for cell, each in parts.items() if each and each.shows and isinstance(cell, str)]
    swappable = [each for each in converted if each.first != each.second]
    if left_as_text and swappable and not ambiguous and all(each.second <= 12 for each in converted):
        raise MortxlError(
            f"Under {records.heading(field)}, some dates are stored as dates and others are text, such as "
            f"{shown(left_as_text[0])} in {place(left_as_text[0])}. A spreadsheet has probably swapped the day and "
            "month of the stored ones. Import the original file again, with this column as text."
        )


def _is_no_date(cell: object) -> bool:
    return is_missing(cell) or is_exported_blank(cell) or bool(_NO_DATE.fullmatch(tidy(cell)))


def _date_reader(
    heading: str, parts: dict[object, Written | None], order: DateOrder | None, latest_year: int
) -> Callable[[object], np.datetime64]:
    def read(cell: object) -> np.datetime64:
        if parts[cell] is None and _is_no_date(cell):
            return NO_DATE
        each = parts[cell]
        try:
            if each:
                return np.datetime64(each.as_date(order, latest_year))
        except ValueError:
            raise MortxlError(f"{heading} is {shown(cell)}, which is not a day of the calendar.") from None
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
