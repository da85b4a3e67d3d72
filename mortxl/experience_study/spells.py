"""Records as spells of observation, and their exact exposure and deaths (Atkinson and McGarry, 2016)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.experience_study.day_count import DayCount
from mortxl.readers.lists.account import AccountLine
from mortxl.readers.lists.records import RowNames

SEXES = ("", "female", "male")
"""A life's sex is kept as its position here."""
_LIVES_AT_ONCE = 32_768
_AGES = 126
"""The number of ages in the arrays, which is more than any life reaches."""


class Counts(NamedTuple):
    """The figures of rows whose exposure is already worked out. Each is (weight, row), as in a `Cube`."""

    deaths: Floats
    central: Floats
    after_death: Floats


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
    """The number of each spell's life. All the spells of one life share a number."""
    left_at: Floats
    """The exit of a life that is marked as a leaver, which is infinite for any other."""
    counts: Counts | None
    """Any exposure and deaths that are already calculated. Each spell then only marks their year of age."""

    @property
    def deaths(self) -> Floats:
        """How many die in each spell."""
        return self.died * (1.0 if self.counts is None else self.counts.deaths[0])

    def __len__(self) -> int:
        return len(self.rows)

    def of(self, which: Ints | slice) -> "Spells":
        """Return a subset of the spells."""
        return Spells(
            rows=self.rows[which],
            day_count=self.day_count.of(which),
            entries=self.entries[which],
            exits=self.exits[which],
            died=self.died[which],
            sexes=self.sexes[which],
            amounts=None if self.amounts is None else self.amounts[which],
            people=self.people[which],
            left_at=self.left_at[which],
            counts=None if self.counts is None else Counts(*(each[:, which] for each in self.counts)),
        )

    def within(self, first: Floats | float, last: Floats | float) -> "Spells":
        """Cut the spells to these times. One outside them is left with no length, and a later death does not count."""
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
    assumed: dict[str, Flags] = field(default_factory=dict)
    """For each default or assumption, the rows of the list that took it."""
    account: Sequence[AccountLine] = ()
    """What each column was taken for."""

    def assume(self, what: str, rows: Flags) -> None:
        """Record the rows that took a default or an assumption."""
        self.assumed[what] = rows

    def count(self, line: str, records: int, deaths: int) -> None:
        """Add to a line of the reconciliation, unless there is nothing to add."""
        if records or deaths:
            earlier_records, earlier_deaths = self.lines.get(line, (0, 0))
            self.lines[line] = (earlier_records + int(records), earlier_deaths + int(deaths))

    def find(self, rows: Ints, problem: str | list[str], action: str) -> None:
        """Record a problem in these rows, and what was done about it."""
        if len(rows):
            self.findings.append((rows, problem, action))

    def leave_out(self, spells: Spells, where: Flags, line: str, problem: str = "") -> Spells:
        """Return the spells not marked in `where`. Those left out are counted, and reported if there is a `problem`."""
        if not where.any():
            return spells
        self.count(line, -int(where.sum()), -int(spells.deaths[where].sum()))
        if problem:
            self.find(spells.rows[where], problem, LEFT_OUT)
        return spells.of(np.flatnonzero(~where))

    def recount_deaths(self, before: Spells, after: Spells, line: str) -> Spells:
        """Record in the reconciliation any deaths lost between `before` and `after`, and return `after`."""
        self.count(line, 0, int(after.deaths.sum()) - int(before.deaths.sum()))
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


@dataclass(frozen=True)
class Cube:
    """Deaths and exposure as arrays of (weight, group, age, year). The weights are 1, and any amount and its square."""

    deaths: Floats
    central: Floats
    """The central exposure, in years lived."""
    after_death: Floats
    """The time from each death to the next birthday. Added to the central exposure, it gives the initial exposure."""
    ages: Ints
    years: tuple[int, ...]
    """The calendar years. If the records have no dates, this is empty and the arrays have one column."""


class _Stretch(NamedTuple):
    """For each of some spells, its part of one calendar year at one age. Most are empty."""

    column: int
    ages: Ints
    begins: Floats
    ends: Floats
    next_birthday: Floats
    year_of_age: Floats
    """The time from the birthday before to the next."""


def exposure_of(spells: Spells, groups: Ints, group_count: int) -> Cube:
    """Calculate exposure and deaths by group, age and year. `groups` numbers each spell's group from 0."""
    day_count = spells.day_count
    first_year, last_year = day_count.year_at(
        np.array([spells.entries.min(), np.nextafter(spells.exits.max(), -np.inf)])
    )
    if day_count.new_year(last_year) >= spells.exits.max():
        last_year -= 1
    years = range(first_year, last_year + 1)
    shape = (1 if spells.amounts is None else 3, len(years) if day_count.has_years else 1, group_count * _AGES)
    deaths, central, after_death = np.zeros((3, *shape))

    if spells.counts is None:
        _add_spells(spells, groups, years, deaths, central, after_death)
    else:
        cells = groups * _AGES + (spells.entries - day_count.births).astype(int)
        columns = (spells.entries - first_year).astype(int) if day_count.has_years else 0
        for totals, figures in zip((deaths, central, after_death), spells.counts, strict=True):
            for by_weight, of_rows in zip(totals, figures, strict=True):
                np.add.at(by_weight, (columns, cells), of_rows)

    by_age = [
        np.moveaxis(each.reshape(*shape[:2], group_count, _AGES), 1, -1) for each in (deaths, central, after_death)
    ]
    lived_at = np.flatnonzero(by_age[1][0].any(axis=(0, 2)))
    ages = np.arange(lived_at[0], lived_at[-1] + 1)
    deaths, central, after_death = (each[:, :, ages] for each in by_age)
    return Cube(deaths, central, after_death, ages, tuple(years) if day_count.has_years else ())


def _add_spells(
    spells: Spells, groups: Ints, years: range, deaths: Floats, central: Floats, after_death: Floats
) -> None:
    for first in range(0, len(spells), _LIVES_AT_ONCE):
        some = slice(first, first + _LIVES_AT_ONCE)
        lives = spells.of(some)
        for stretch in _stretches(lives, years):
            lived = np.maximum(stretch.ends - stretch.begins, 0) / stretch.year_of_age
            _add(central, stretch, groups[some], lives.amounts, lived)

    dead = np.flatnonzero(spells.died)
    lives = spells.of(dead)
    for stretch in _stretches(lives, years):
        dies_here = (stretch.ends == lives.exits) & (stretch.begins < stretch.ends)
        rest_of_year = (stretch.next_birthday - lives.exits) / stretch.year_of_age
        _add(deaths, stretch, groups[dead], lives.amounts, dies_here.astype(float))
        _add(after_death, stretch, groups[dead], lives.amounts, np.where(dies_here, rest_of_year, 0))


def _stretches(spells: Spells, years: range) -> Iterator[_Stretch]:
    day_count = spells.day_count
    offsets = day_count.ages_in_a_year
    for year in years:
        enters = np.maximum(spells.entries, day_count.new_year(year))
        leaves = np.minimum(spells.exits, day_count.new_year(year + 1))
        birthday = day_count.birthdays(year + offsets[0])
        for offset in offsets:
            next_birthday = day_count.birthdays(year + offset + 1)
            yield _Stretch(
                column=year - years[0] if day_count.has_years else 0,
                ages=np.clip(year + offset - day_count.birth_years, 0, _AGES - 1),
                begins=np.maximum(enters, birthday),
                ends=np.minimum(leaves, next_birthday),
                next_birthday=next_birthday,
                year_of_age=next_birthday - birthday,
            )
            birthday = next_birthday


def _add(totals: Floats, stretch: _Stretch, groups: Ints, amounts: Floats | None, figures: Floats) -> None:
    cells = groups * _AGES + stretch.ages
    for by_weight in totals:
        by_weight[stretch.column] += np.bincount(cells, figures, by_weight.shape[1])
        if amounts is not None:
            figures = figures * amounts
