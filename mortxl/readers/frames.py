"""A DataFrame laid out as it would be on a sheet, so that it is read and checked as any file is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import Note, note
from mortxl.readers.formats.grid import Grid, check_cells, shown, tidy
from mortxl.readers.layout.labels import age_of
from mortxl.readers.layout.words import kind_of


@dataclass(frozen=True, eq=False)
class FrameGrid(Grid):
    """The cells of a DataFrame, under its headings and beside its index."""

    heading_rows: int = 1

    def place(self, row: int, column: int) -> str:
        """Rows are counted as `iloc` counts them."""
        position = row + self.first_row - 1 - self.heading_rows
        if position < 0:
            return f"{self.source}, heading {shown(self.cell(row, column))}"
        return f"{self.source}, row iloc[{position}]"


@dataclass(frozen=True)
class Frame:
    """A DataFrame in the place of a file."""

    name: str
    """What messages call it."""
    frame: pd.DataFrame

    def grid(self, decimal: str | None) -> Grid:
        """Its headings and then its rows, with None for whatever pandas counts as missing."""
        frame = self.frame
        check_cells(self.name, frame.size)
        if frame.empty:
            raise MortxlError(f"There is nothing in {self.name}.")
        if _only_counts(frame.columns):
            raise MortxlError(
                f"The columns of {self.name} are only numbered from 0. Give them headings, such as years. "
                "If the numbers are ages, say so with frame.rename_axis(columns='age')."
            )
        side = self._index_headings()
        levels = [_cells(frame.columns.get_level_values(level)) for level in range(frame.columns.nlevels)]
        # Any other name for the columns, such as "birth year", says what they are, as a title over a sheet would.
        names = map(tidy, frame.columns.names)
        titles: list[list[object]] = [[name] for name in names if name.lower() not in ("", "age", "year")]
        upper = [[None] * len(side) + level for level in levels[:-1]]
        headings: list[list[object]] = [*titles, *upper, [*side, *levels[-1]]]
        columns = [_cells(frame.index.get_level_values(level)) for level in range(len(side))]
        columns += [_cells(frame.iloc[:, position]) for position in range(frame.shape[1])]
        rows = [*headings, *map(list, zip(*columns, strict=True))]
        return FrameGrid(rows, self.name, decimal=decimal, usual_decimal=".", heading_rows=len(headings))

    def _index_headings(self) -> list[str]:
        """A heading for each level of the index; none if it only numbers the rows, as it may after a filter too."""
        index, columns = self.frame.index, self.frame.columns
        names = [tidy(name) for name in index.names]
        if any(names):
            return names
        kinds = {kind_of(heading) for heading in columns.get_level_values(-1) if isinstance(heading, str)}
        has_ages_across = sum(bool(age_of(heading)) for heading in _cells(columns.get_level_values(-1))) > 1
        if kinds & {"age", "x"} or ("year" in kinds and has_ages_across):
            return []
        if _only_counts(index):
            raise MortxlError(
                f"No ages were found in {self.name}: no column is headed age, and its index only numbers the rows "
                "from 0. Put the ages in a column headed age. If the index does hold them, say so with "
                "frame.rename_axis('age')."
            )
        if any(all(map(age_of, _cells(index.get_level_values(level)))) for level in range(index.nlevels)):
            note(
                Note(
                    f"The index of {self.name} has no name, and is taken to hold the ages. To confirm it, name it age.",
                    "index-taken-for-ages",
                )
            )
        return names


def _only_counts(labels: pd.Index) -> bool:
    """Whether these are the labels that pandas gives when it is given none."""
    return labels.name is None and labels.equals(pd.RangeIndex(len(labels)))


def _cells(values: pd.Index | pd.Series) -> list[object]:
    missing = np.asarray(values.isna()).tolist()
    return [None if is_missing else value for value, is_missing in zip(values.tolist(), missing, strict=True)]
