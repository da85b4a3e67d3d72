"""Records as spells of observation, and the account of every record that is changed or left out."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.experience_study.day_count import DayCount
from mortxl.readers.lists.problems import RowNames

SEXES = ("", "female", "male")
"""A life's sex is kept as its position here."""


@dataclass(frozen=True)
class Spells:
    """A life is observed from its entry up to its exit, and a death belongs to the instant before the exit."""

    rows: Ints
    """Each spell's row in the list, from 0."""
    day_count: DayCount
    entries: Floats
    exits: Floats
    died: Flags
    sexes: Ints
    amounts: Floats | None
    people: Ints
    """The spells of one life have one number."""

    def __len__(self) -> int:
        return len(self.rows)

    def of(self, which: Ints | slice) -> "Spells":
        """Some of them."""
        return Spells(
            rows=self.rows[which],
            day_count=self.day_count.of(which),
            entries=self.entries[which],
            exits=self.exits[which],
            died=self.died[which],
            sexes=self.sexes[which],
            amounts=None if self.amounts is None else self.amounts[which],
            people=self.people[which],
        )

    def within(self, first: Floats | float, last: Floats | float) -> "Spells":
        """Cut to these times. A spell outside them is left with no length, and a death after them does not count."""
        return replace(
            self,
            entries=np.maximum(self.entries, first),
            exits=np.minimum(self.exits, last),
            died=self.died & (self.exits <= last),
        )


@dataclass
class Ledger:
    """What was found in which rows, and how the records read come down to those used."""

    place_of: RowNames
    lines: dict[str, tuple[int, int]] = field(default_factory=dict)
    """The records and the deaths of each line of the reconciliation."""
    findings: list[tuple[Ints, str | list[str], str]] = field(default_factory=list)
    """Some rows, what is wrong with them, and what was done."""

    def count(self, line: str, records: int, deaths: int) -> None:
        """Add to a line of the reconciliation, unless there is nothing to add."""
        if records or deaths:
            earlier_records, earlier_deaths = self.lines.get(line, (0, 0))
            self.lines[line] = (earlier_records + int(records), earlier_deaths + int(deaths))

    def find(self, rows: Ints, problem: str | list[str], action: str) -> None:
        """Report these rows."""
        if len(rows):
            self.findings.append((rows, problem, action))

    def leave_out(self, spells: Spells, where: Flags, line: str, problem: str = "") -> Spells:
        """The rest of the spells. Those left out are counted, and if they have a `problem`, reported too."""
        if not where.any():
            return spells
        self.count(line, -int(where.sum()), -int(spells.died[where].sum()))
        if problem:
            self.find(spells.rows[where], problem, LEFT_OUT)
        return spells.of(np.flatnonzero(~where))

    def recount_deaths(self, before: Spells, after: Spells, line: str) -> Spells:
        """`after`, with any deaths that it has lost counted."""
        self.count(line, 0, int(after.died.sum()) - int(before.died.sum()))
        return after

    def problems(self) -> pd.DataFrame:
        """A row for each finding, in the order of the list."""
        columns = ["place", "problem", "action"]
        frames = [
            pd.DataFrame({"place": [*map(self.place_of, rows)], "problem": problem, "action": action}, index=rows)
            for rows, problem, action in self.findings
        ]
        if not frames:
            return pd.DataFrame(columns=columns)
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)


LEFT_OUT = "left out"
KEPT = "kept"
