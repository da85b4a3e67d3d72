"""Bad rows. Each is named with its first fault, and they are refused together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, counted

_NAMED_AT_MOST = 20


@dataclass(frozen=True)
class RowNames:
    """How each row of a list is named to the user: 'lives.csv, line ' and then its label."""

    prefix: str
    labels: pd.Index

    def __call__(self, row: int) -> str:
        return f"{self.prefix}{self.labels[row]}"


class Problems:
    """What is wrong with the rows of a list, which are numbered from 0."""

    def __init__(self, place_of: RowNames) -> None:
        self.place_of = place_of
        self.by_row: dict[int, str] = {}

    def copy(self) -> "Problems":
        """To add to, leaving these as they are."""
        copied = Problems(self.place_of)
        copied.by_row = dict(self.by_row)
        return copied

    def check(self, figures: Floats, require: Callable[[float], object]) -> None:
        """Record the error that `require` raises for each figure that is not NaN."""
        faults = {}
        for figure in np.unique(figures[~np.isnan(figures)]).tolist():
            try:
                require(figure)
            except MortxlError as error:
                faults[figure] = str(error)
        self.add(np.isin(figures, list(faults)), lambda row: faults[figures[row]])

    def add(self, where: Flags, fault: str | Callable[[int], str]) -> None:
        """Record a fault in the marked rows; or a function that words it for one row."""
        for row in np.flatnonzero(where).tolist():
            if row not in self.by_row:
                self.by_row[row] = fault if isinstance(fault, str) else fault(row)

    def refuse(self, verb: str = "valued") -> None:
        """Raise one error that names the bad rows, if there are any."""
        if not self.by_row:
            return
        rows = sorted(self.by_row)
        lines = [f"{counted(len(rows), 'row')} cannot be {verb}, so nothing was:"]
        lines += dict.fromkeys(f"{self.place_of(row)}: {self.by_row[row]}" for row in rows[:_NAMED_AT_MOST])
        if len(rows) > _NAMED_AT_MOST:
            lines.append(f"... and {len(rows) - _NAMED_AT_MOST:,} more.")
        raise MortxlError("\n".join(lines))

    def examples(self, where: Flags) -> str:
        """'3 rows (the first is lives.csv, line 4)', for a note."""
        count = int(where.sum())
        first = self.place_of(int(where.argmax()))
        return f"1 row ({first})" if count == 1 else f"{count:,} rows (the first is {first})"
