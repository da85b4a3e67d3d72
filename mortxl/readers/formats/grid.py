"""A rectangle of cells that knows where it came from, and the numbers in its cells."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from mortxl.base.arguments import MAX_CELLS
from mortxl.base.errors import ANY_ARGUMENT, MortxlError, remedy
from mortxl.tables.frames import is_number

Rows = Sequence[Sequence[object]]
DAY_ZERO_1900 = date(1899, 12, 30)
DAY_ZERO_1904 = date(1904, 1, 1)
"""A spreadsheet stores a date as the days since one of these, according to its workbook's date system."""

_MISSING = re.compile(
    r"|\.{1,3}|[-\u2013\u2014\u2026]|:(?: ?[a-z]{1,3})?|n[./]?a\.?|<na>|nan|null|none|x|\[[xzc]\]"
    r"|not (?:applicable|available)|suppressed|unreliable|missing",
    re.IGNORECASE,
)
# Statistical offices put flags after a figure: "12 p" is provisional.
_FIGURE = re.compile(
    r"([-+]?)([0-9.,][0-9.,' ]{0,60}?)([eE][-+]?[0-9]{1,3})? ?([%\u2030]?)(?: [bdeprsu]{1,3}|\*| \(Unreliable\))?"
)
_DIGITS = {
    mark: re.compile(rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}' ][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+")
    for mark, other in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009\u2019\u2212", "   '-", "\u200b\ufeff")
_TYPOGRAPHY |= {ord(plain) + 0xFEE0: ord(plain) for plain in "0123456789.-+%"}  # East Asian full-width forms
_ENOUGH_VOTES = 200
_LISTED = 60


class Percentage(float):
    """A number that its workbook shows as a percentage: 0.03 is shown as 3%."""

    __slots__ = ()


class SheetRows(list[list[object]]):
    """Rows out of a workbook, which carry its date system to the `Grid` that is made of them."""

    def __init__(self, rows: Iterable[list[object]], day_zero: date) -> None:
        super().__init__(rows)
        self.day_zero = day_zero


def day_zero_of(rows: Rows) -> date:
    """The day from which the dates among some rows are counted."""
    return rows.day_zero if isinstance(rows, SheetRows) else DAY_ZERO_1900


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells: None, text, numbers, booleans or dates. Rows and columns count from 0.

    An error cell is its text, such as "#N/A". The rows of a text file may differ in length.
    """

    rows: Rows
    source: str = "cells"
    """What messages call it: 'sheet Deaths' or 'deaths.csv'."""
    first_row: int = 1
    first_column: int = 1
    sheet: str = ""
    lines: Sequence[int] | None = None
    """For a text file, the line on which each row starts."""
    decimal: str | None = None
    """The decimal mark of numbers written as text, if the user gave it."""
    usual_decimal: str | None = None
    """The mark that the file's format implies, for when no cell shows which it is."""
    has_addresses: bool = True
    """Whether cells have addresses. Values from XML have none, and are found by their age and year alone."""
    day_zero: date = DAY_ZERO_1900
    """The day from which dates that are stored as plain numbers are counted."""

    def __post_init__(self) -> None:
        check_cells(self.source, sum(map(len, self.rows)))
        if isinstance(self.rows, SheetRows):
            object.__setattr__(self, "day_zero", self.rows.day_zero)

    @property
    def knows_formats(self) -> bool:
        """Whether every number that is shown as a percentage is a `Percentage`, as in a sheet read from a file."""
        return bool(self.sheet)

    def place(self, row: int, column: int) -> str:
        """Describe a cell's position for a message, such as 'sheet Deaths, cell C7' or 'deaths.csv, line 12'."""
        if not self.has_addresses:
            return self.source
        if self.lines is not None:
            return f"{self.source}, line {self.lines[row]}"
        return f"{self.source}, cell {self.letter(column)}{row + self.first_row}"

    def letter(self, column: int) -> str:
        """The letters that a spreadsheet shows over a column."""
        letters = ""
        rest = column + self.first_column
        while rest > 0:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return letters

    def cut(self, rows: slice, columns: slice) -> "Grid":
        """A rectangle of the cells, which keep their addresses."""
        return replace(
            self,
            rows=[row[columns] for row in self.rows[rows]],
            first_row=self.first_row + (rows.start or 0),
            first_column=self.first_column + (columns.start or 0),
            lines=None if self.lines is None else self.lines[rows],
        )

    def cell(self, row: int, column: int) -> object:
        """A cell, or None beyond the end of a short row."""
        cells = self.rows[row]
        return cells[column] if column < len(cells) else None

    def number(self, row: int, column: int, what: str = "") -> float:
        """A cell's number under this grid's decimal mark; NaN for a blank or a mark such as NA or '.'.

        '2%' is 0.02. Anything else is refused by its place and by `what` it is, such as 'age 70 in 1999'.
        """
        cell = self.cell(row, column)
        if type(cell) is float and not math.isinf(cell):
            return cell
        try:
            return self.number_in(cell)
        except (ValueError, OverflowError) as problem:
            place = self.place(row, column) + (f" ({what})" if what else "")
            raise MortxlError(f"{place} holds {shown(cell)}, {problem}") from None

    def number_in(self, cell: object) -> float:
        """Read a cell's value as a number. The message of any ValueError completes the sentence 'It holds x, '."""
        if isinstance(cell, str):
            value = self._read_text(cell)
        elif is_number(cell):
            value = float(cell)  # type: ignore[arg-type]
        elif cell is None:
            value = math.nan
        else:
            raise ValueError("which is not a number. Correct the cell or empty it.")
        if math.isinf(value):
            raise ValueError("which is not a finite number. Correct the cell or empty it.")
        return value

    def _read_text(self, cell: str) -> float:
        if is_plain(cell) and ("." not in cell or self.mark == "."):
            return float(cell)
        text = tidy(cell)
        if _MISSING.fullmatch(text):
            return math.nan
        readings = _readings(text)
        if not readings:
            kind = "an error, not" if text.startswith("#") else "not"
            raise ValueError(f"which is {kind} a number. Correct the cell or empty it.")
        if self.mark in readings:
            return readings[self.mark]
        if self.mark:
            raise ValueError(
                f"but the decimal mark here is '{self.mark}'. Write all the numbers the same way, or set the mark "
                f"with {argument('decimal')}."
            )
        if len(values := set(readings.values())) > 1:
            raise ValueError(
                f"which could be {min(values):.15g} or {max(values):.15g}. "
                f"Say which mark is the decimal one, '.' or ',', with {argument('decimal')}."
            )
        return values.pop()

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark: as given, or else as shown by the cells that can be read only one way."""
        return self.decimal or self.mark_shown or self.usual_decimal

    @cached_property
    def mark_shown(self) -> str | None:
        """The decimal mark of most of the cells that can be read only one way."""
        votes: Counter[str] = Counter()
        for row in self.rows:
            marked = [cell for cell in row if isinstance(cell, str) and ("." in cell or "," in cell)]
            # A figure alone among text, as in "Table | 1.1", says nothing about the data.
            if marked and sum(map(is_figure, row)) > 1:
                votes.update(filter(None, map(mark_shown_by, marked)))
            if votes.total() > _ENOUGH_VOTES:
                break
        return votes.most_common(1)[0][0] if votes else None


def mark_shown_by(text: str) -> str | None:
    """The decimal mark of a figure that can be read only one way."""
    ways = _readings(tidy(text))
    return next(iter(ways)) if len(ways) == 1 else None


def is_plain(text: str) -> bool:
    """Whether text is digits with at most one point. Nearly every cell is, so this avoids a regular expression."""
    return text.isascii() and text.replace(".", "", 1).isdigit()


def _readings(text: str) -> dict[str, float]:
    """The text's value under each decimal mark that fits it."""
    if not (match := _FIGURE.fullmatch(text)):
        return {}
    sign, digits, exponent, unit = match.groups("")
    shift = {"": 0, "%": -2, "\u2030": -3}[unit]
    return {
        mark: float(Decimal(sign + re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".") + exponent).scaleb(shift))
        for mark, pattern in _DIGITS.items()
        if pattern.fullmatch(digits)
    }


def tidy(cell: object) -> str:
    """A cell as trimmed text with plain spaces; 65.0 is '65' and None is ''."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell)


def shown(cell: object) -> str:
    """A cell in quotes for a message, cut short if it is long."""
    text = tidy(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_figure(cell: object) -> bool:
    """Whether a cell is a number, stored or written."""
    if not isinstance(cell, str):
        return is_number(cell) and cell == cell
    if is_plain(cell):
        return True
    match = _FIGURE.fullmatch(tidy(cell))
    return bool(match and match[2].strip(".,' "))


def is_missing(cell: object) -> bool:
    """Whether a cell is blank, or a mark such as NA."""
    return bool(_MISSING.fullmatch(tidy(cell)))


def check_cells(source: str, count: int) -> None:
    """Refuse more cells than the limit."""
    if count > MAX_CELLS:
        raise MortxlError(
            f"{source} has more than {MAX_CELLS:,} cells, which is the limit. Save the part that you need."
        )


def argument(name: str) -> str:
    """An argument's name in the user's interface: a keyword, a flag, or a setting and its cell."""
    return remedy(name, remedy(ANY_ARGUMENT, "{name}=").format(name=name, flag=name.replace("_", "-")))


def listed(choices: Iterable[str]) -> str:
    """Distinct choices for a message, cut short if there are very many."""
    return cut_short([repr(choice[:120]) for choice in dict.fromkeys(choices)])


def cut_short(texts: Sequence[str]) -> str:
    """The texts with commas between them. If there are very many, the last are only counted."""
    more = f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else ""
    return ", ".join(texts[:_LISTED]) + more
