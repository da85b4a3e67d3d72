"""Convert labelled pandas objects to checked arrays."""

from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, MAX_YEARS, whole
from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, counted
from mortxl.tables.ages import AgeAxis, parse_label

Labelled = pd.DataFrame | pd.Series


class Matrix(NamedTuple):
    """Numbers by age and year; `years` is empty for a static table, which has one column."""

    values: Floats
    ages: AgeAxis
    years: tuple[int, ...]

    def place(self, where: Flags) -> str:
        """The first marked cell in words, and how many more there are."""
        return describe_cells(where, self.ages, self.years)


def describe_cells(where: Flags, ages: AgeAxis, years: tuple[int, ...]) -> str:
    """Describe the marked cells of a table, as in 'age 70 in 1999 (and 2 more cells)'."""
    row, column = np.argwhere(where)[0]
    place = f"age {ages.labels[row]}"
    if years:
        place += f" in {years[column]}"
    others = int(where.sum()) - 1
    if others:
        place += f" (and {counted(others, 'more cell')})"
    return place


def to_matrix(what: str, labelled: Labelled, signed: bool = False) -> Matrix:
    """Sort and check a DataFrame (ages down, years across) or a Series (by age)."""
    if not isinstance(labelled, Labelled):
        raise MortxlError(
            f"The {what} must be a DataFrame with ages down and years across, or a Series by age, "
            f"not a {type(labelled).__name__}."
        )
    frame = labelled.to_frame() if isinstance(labelled, pd.Series) else labelled
    if frame.empty:
        raise MortxlError(f"The {what} are empty.")
    if all(isinstance(label, Real) and float(label) > MAX_AGE for label in frame.index):
        raise MortxlError(f"The {what} have years down the side. Put ages down and years across.")
    rows = np.argsort([parse_label(label).start for label in frame.index])
    ages = AgeAxis.from_labels(frame.index[rows])
    cells = frame.to_numpy()[rows]
    years: tuple[int, ...] = ()
    if isinstance(labelled, pd.DataFrame) and list(frame.columns) != ["all years"]:
        as_given = _years_in_headings(what, frame.columns)
        cells = cells[:, np.argsort(as_given)]
        years = tuple(sorted(as_given))
    if cells.dtype.kind not in "fiu":
        blank = pd.isna(cells)
        wrong = ~blank & ~np.vectorize(is_number)(cells)
        if wrong.any():
            place = describe_cells(wrong, ages, years)
            raise MortxlError(f"The {what} hold {cells[wrong][0]!r} at {place}, which is not a number.")
        cells = np.where(blank, np.nan, cells)
    matrix = Matrix(np.ascontiguousarray(cells, dtype=float), ages, years)
    _check_values(what, matrix, signed)
    return matrix


def is_number(cell: object) -> bool:
    """Whether a cell is stored as a number. True and False are not."""
    return type(cell) is float or (isinstance(cell, Real) and not isinstance(cell, bool))


def _check_values(what: str, matrix: Matrix, signed: bool) -> None:
    wrong = np.isinf(matrix.values)
    forbidden = "infinite"
    if not signed:
        wrong |= matrix.values < 0
        forbidden = "negative or infinite"
    if wrong.any():
        value = matrix.values[wrong][0]
        raise MortxlError(f"The {what} hold {value:g} at {matrix.place(wrong)}. They cannot be {forbidden}.")
    if np.isnan(matrix.values).all():
        raise MortxlError(f"The {what} hold no numbers.")


def _years_in_headings(what: str, headings: pd.Index) -> list[int]:
    if len(headings) > MAX_YEARS:
        raise MortxlError(f"The {what} have {len(headings):,} years; the limit is {MAX_YEARS:,}.")
    years = []
    for heading in headings:
        if isinstance(heading, str) and heading.strip().isdecimal():
            heading = int(heading)
        years.append(whole(f"A year of the {what}", heading, 0, 9999))
    repeated = pd.Index(years).duplicated()
    if repeated.any():
        raise MortxlError(f"The year {years[repeated.argmax()]} appears twice in the {what}. Keep one.")
    return years
