"""What a study has observed: spells in which each life is seen once and dies at most once, with their labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import poisson

from mortxl.base.arguments import squashed
from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, suggest
from mortxl.base.notes import Serious, note
from mortxl.experience_study.amounts import doubt_level_of_amounts
from mortxl.experience_study.day_count import Ages, Birthdays
from mortxl.experience_study.reading import StudyOptions, spells_in
from mortxl.experience_study.spells import KEPT, LEFT_OUT, SEXES, Cube, Ledger, Spells, exposure_of
from mortxl.experience_study.times import StudyPeriod
from mortxl.readers.formats.grid import tidy
from mortxl.readers.lists.records import Records

SIZE = "size"
_SIZE_BANDS = 4
_MOST_CELLS = 5_000_000
_MOST_LEVELS_OF_A_NUMBER = 20
_NOT_GIVEN = "(none)"
_TOUCHING = 1e-9
_HEAP_TIMES_THE_MEAN = 2
_HEAP_CHANCE = 1e-6
"""The significance level for each birthday, so that about one list in 3,000 shows heaping by chance."""
_DOUBTFUL_AGE = 110


class Grouping(NamedTuple):
    """Each spell's group, and a row of labels for each group."""

    groups: Ints
    labels: pd.DataFrame


@dataclass
class Observed:
    """A study's cleaned spells, with their labels and the record of what was done to them. `observe` makes it."""

    spells: Spells
    others: pd.DataFrame
    """The list's other columns, with a row for every record read."""
    ledger: Ledger
    period: StudyPeriod
    ages: tuple[int, int] | None
    """The first and last ages studied, or None for all ages."""
    files: tuple[str, ...]
    revalue: float | None
    """The yearly rate at which the amounts were revalued, if the user gave one."""
    knows_lives: bool
    """False for rows of exposure with no ids, which do not show how many lives there are."""
    _cubes: dict[tuple[object, ...], tuple[Cube, pd.DataFrame]] = field(default_factory=dict)

    def heading_for(self, name: str) -> str:
        """'sex', 'size' or a column's heading, as the list spells it."""
        choices = [*map(str, self.others.columns), "sex", *([SIZE] if self.spells.amounts is not None else [])]
        for choice in choices:
            if squashed(choice) == squashed(str(name)):
                return choice
        raise MortxlError(
            f"The records can be grouped by {', '.join(choices)}, but not by {name!r}.{suggest(name, choices)}"
        )

    def grouping(self, headings: Sequence[str], sizes: Sequence[float] | None = None) -> Grouping:
        """Group the spells by each combination of values that occurs under these headings."""
        columns = {heading: self._labels(heading, sizes) for heading in headings}
        combined = np.zeros(len(self.spells), dtype=np.int64)
        for labels in columns.values():
            combined = pd.factorize(combined * len(labels.categories) + labels.codes, sort=True)[0]
        examples = np.zeros(combined.max() + 1, dtype=int)
        examples[combined] = np.arange(len(combined))
        labels_of_groups = {heading: labels[examples] for heading, labels in columns.items()}
        return Grouping(combined, pd.DataFrame(labels_of_groups, index=range(len(examples))))

    def cube(self, headings: Sequence[str] = (), sizes: Sequence[float] | None = None) -> tuple[Cube, pd.DataFrame]:
        """Exposure by sex and these headings, and the labels of its groups."""
        headings = list(dict.fromkeys(["sex", *headings]))
        key = (*headings, *(sizes or ()))
        if key not in self._cubes:
            groups, labels = self.grouping(headings, sizes)
            if len(labels) > 2 and len(labels) * self.cube()[0].central[0, 0].size > _MOST_CELLS:
                raise MortxlError(f"That makes {len(labels):,} groups, which is too many. Group by fewer columns.")
            self._cubes[key] = exposure_of(self.spells, groups, len(labels)), labels
        return self._cubes[key]

    def _labels(self, heading: str, sizes: Sequence[float] | None) -> "pd.Categorical[str]":
        if heading not in self.others and heading == "sex":
            return pd.Categorical.from_codes(self.spells.sexes, pd.Index([sex or "all" for sex in SEXES]))
        if heading not in self.others and self.spells.amounts is not None:
            return _bands(self.spells.amounts, sizes)
        codes, distinct = pd.factorize(self.others[heading].to_numpy()[self.spells.rows])
        texts = [tidy(cell).removesuffix(".0") or _NOT_GIVEN for cell in [*distinct.tolist(), None]]
        figures = pd.to_numeric(pd.Series(texts[:-1], dtype=object), errors="coerce")
        if len(figures) > _MOST_LEVELS_OF_A_NUMBER and figures.notna().all() and (codes >= 0).all():
            return _bands(figures.to_numpy(dtype=float)[codes], None)
        levels = pd.Categorical(texts)
        return pd.Categorical.from_codes(levels.codes[codes], levels.categories)


def _bands(figures: Floats, edges: Sequence[float] | None) -> "pd.Categorical[str]":
    """Put figures into bands at these edges, or else at the quartiles rounded to two significant figures."""
    if edges is None:
        quartiles = np.quantile(figures, np.arange(1, _SIZE_BANDS) / _SIZE_BANDS)
        edges = [float(f"{each:.2g}") for each in quartiles]
    edges = sorted(set(edges))
    texts = [f"{edge:,.10g}" for edge in edges]
    between = [f"{low} to {high}" for low, high in pairwise(texts)]
    names = [f"under {texts[0]}", *between, f"{texts[-1]} and over"]
    return pd.Categorical.from_codes(np.searchsorted(edges, figures, side="right"), pd.Index(names), ordered=True)


def observe(records: Records, options: StudyOptions) -> Observed:
    """Read, check and cut the records. A note gives each kind of fault."""
    ledger = Ledger(records.problems.place_of)
    spells = cleaned(spells_in(records, options, ledger), options.period, options.ages, ledger)
    find_heaped_birthdays(spells, ledger)
    if "id" not in records and spells.counts is None:
        find_lookalikes(spells, ledger)
    if options.revalue is None:
        doubt_level_of_amounts(spells)
    _note_findings(ledger)
    if not spells.died.any():
        raise MortxlError("Nobody dies within the study's dates and ages, so there is no mortality to measure.")
    others = records.others()
    for name in ("status", *(() if spells.counts is None else ("entry_age", "policy_year"))):
        if name in records:
            others[records.heading(name)] = records.cells(name)
    knows_lives = spells.counts is None or "id" in records
    return Observed(spells, others, ledger, options.period, options.ages, records.files, options.revalue, knows_lives)


def _note_findings(ledger: Ledger) -> None:
    for rows, problem, action in ledger.findings:
        first = int(rows.argmin())
        reason = problem if isinstance(problem, str) else problem[first]
        done = action if action in (LEFT_OUT, KEPT) else f"changed ({action})"
        place = ledger.place_of(int(rows[first]))
        text = f"{len(rows):,} records were {done}. The first is {place}: {reason}"
        if len(rows) == 1:
            text = f"1 record was {done}. It is {place}: {reason}"
        note(Serious(text, "records-left-out") if action == LEFT_OUT else text)


def cleaned(spells: Spells, period: StudyPeriod, ages: tuple[int, int] | None, ledger: Ledger) -> Spells:
    """Return the spells within the study's dates and ages, cut to them. The ledger records everything else."""
    is_one_of_several = pd.Series(spells.people).duplicated(keep=False).to_numpy()
    if is_one_of_several.any() and spells.counts is None:
        spells = _each_life_once(spells, ledger)
    has_no_length = spells.exits == spells.entries if spells.counts is None else spells.counts.central[0] == 0
    ledger.find(spells.rows[has_no_length & spells.died], "it ends in death on the day that it starts.", LEFT_OUT)
    spells = ledger.leave_out(spells, has_no_length, "of no length")
    day_count = spells.day_count
    start = -np.inf if period.start is None else day_count.time_of(period.start)
    end = np.inf if period.end is None else day_count.time_of(period.end)
    spells = _cut(spells, np.maximum(start, day_count.births), end, "the study's dates", ledger)
    if ages is not None and len(spells):
        day_count = spells.day_count
        first, last = (day_count.birthdays(day_count.birth_years + age) for age in (ages[0], ages[1] + 1))
        spells = _cut(spells, first, last, "the study's ages", ledger)
    if not len(spells):
        raise MortxlError("No record has any time within the study's dates and ages. Check those limits.")
    return _without_the_undying(spells, ledger) if spells.counts is None else spells


def _cut(spells: Spells, first: np.ndarray | float, last: np.ndarray | float, limits: str, ledger: Ledger) -> Spells:
    cut = ledger.recount_deaths(spells, spells.within(first, last), f"outside {limits}")
    return ledger.leave_out(cut, cut.exits <= cut.entries, f"outside {limits}")


def _each_life_once(spells: Spells, ledger: Ledger) -> Spells:
    spells = ledger.leave_out(spells, _frame(spells).duplicated().to_numpy(), "duplicates", "it repeats a record.")
    spells = _with_pensions_added(spells, ledger)
    spells = spells.of(np.lexsort((spells.exits, spells.entries, spells.people)))
    spells = _ended_at_death(spells, ledger)

    seen_until = pd.Series(spells.exits).groupby(spells.people).cummax().groupby(spells.people).shift().to_numpy()
    overlaps = spells.entries < seen_until - _TOUCHING
    is_covered = overlaps & (spells.exits <= seen_until)
    ledger.find(spells.rows[overlaps & ~is_covered], "it overlaps another record of this life.", "the time counts once")
    spells = replace(spells, entries=np.where(overlaps, seen_until, spells.entries))
    spells = ledger.leave_out(
        spells, is_covered, "inside another record", "it lies inside another record of this life."
    )
    return spells.of(np.argsort(spells.rows))


def _frame(spells: Spells) -> pd.DataFrame:
    columns = {"person": spells.people, "entry": spells.entries, "exit": spells.exits, "died": spells.died}
    return pd.DataFrame(columns).assign(amount=0.0 if spells.amounts is None else spells.amounts)


def _with_pensions_added(spells: Spells, ledger: Ledger) -> Spells:
    """Merge records that differ only in amount, as several pensions of one life, and add their amounts."""
    frame = _frame(spells)
    same = ["person", "entry", "exit", "died"]
    is_further = frame.duplicated(same).to_numpy()
    if not is_further.any():
        return spells
    ledger.find(spells.rows[is_further], "it is a further pension of this life.", "added to the first")
    added = replace(spells, amounts=frame.groupby(same)["amount"].transform("sum").to_numpy())
    return ledger.leave_out(added, is_further, "further pensions of a life")


def _ended_at_death(spells: Spells, ledger: Ledger) -> Spells:
    """End all of a life's records at its first death, and mark the death on each record that reaches it."""
    deaths = pd.Series(np.where(spells.died, spells.exits, np.inf)).groupby(spells.people).transform("min").to_numpy()
    outlasts: Flags = spells.exits > deaths
    is_after = outlasts & (spells.entries >= deaths)
    ledger.find(spells.rows[outlasts & ~is_after], "it goes on after this life's death.", "ended at the death")
    reaches_death = np.isfinite(deaths) & (spells.exits >= deaths) & ~is_after
    ended = replace(spells, exits=np.minimum(spells.exits, deaths), died=reaches_death)
    ended = ledger.recount_deaths(spells, ended, "inside another record")
    return ledger.leave_out(ended, is_after, "after the life's death", "it starts after this life's death.")


def _without_the_undying(spells: Spells, ledger: Ledger) -> Spells:
    """Flag lives still alive at 110, and leave out any over 122, since their deaths may not have been reported."""
    years = (spells.exits - spells.day_count.births) / spells.day_count.a_year
    ledger.find(
        spells.rows[(years >= _DOUBTFUL_AGE) & (years <= 122) & ~spells.died], "it is alive at 110 or more.", KEPT
    )
    return ledger.leave_out(spells, years > 122, "unreadable or impossible", "the life would be over 122.")


def find_heaped_birthdays(spells: Spells, ledger: Ledger) -> None:
    """Report any birthday shared by too many lives, which suggests that unknown dates were filled in."""
    day_count = spells.day_count
    if not isinstance(day_count, Birthdays):
        return
    leap_year = 2000
    days = (Birthdays(day_count.births).birthdays(leap_year) - day_count.new_year(leap_year)).astype(int)
    counts = np.bincount(days[~pd.Series(spells.people).duplicated().to_numpy()], minlength=366)
    mean = counts.sum() / 365.25
    is_heap = (counts > _HEAP_TIMES_THE_MEAN * mean) & (poisson.sf(counts - 1, mean) < _HEAP_CHANCE)
    for day in np.flatnonzero(is_heap).tolist():
        birthday = pd.Timestamp(leap_year, 1, 1) + pd.Timedelta(days=day)
        problem = (
            f"{counts[day]:,} lives were born on {birthday.day} {birthday.month_name()}, against {mean:.1f} a day."
        )
        ledger.find(spells.rows[days == day], problem, KEPT)


def find_lookalikes(spells: Spells, ledger: Ledger) -> None:
    """Report identical records with no id, which may be one life. A match on dates alone is often chance."""
    if spells.amounts is None and not isinstance(spells.day_count, Ages):
        return
    frame = _frame(spells).assign(person=spells.sexes, birth=spells.day_count.births)
    is_alike = frame.duplicated().to_numpy()
    ledger.find(spells.rows[is_alike], "it is the same as an earlier record, and there is no id to tell.", KEPT)
