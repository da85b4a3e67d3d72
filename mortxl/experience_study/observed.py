"""What a study has observed: its spells, with the labels by which they can be grouped."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arguments import squashed
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError, counted, suggest
from mortxl.base.notes import Serious, note
from mortxl.experience_study.cleaning import cleaned, find_heaped_birthdays, find_lookalikes
from mortxl.experience_study.exposure import Cube, exposure_of
from mortxl.experience_study.reading import Convention, StudyPeriod, spells_in
from mortxl.experience_study.spells import KEPT, LEFT_OUT, SEXES, Ledger, Spells
from mortxl.readers.formats.grid import tidy
from mortxl.readers.lists.records import Records

SIZE = "size"
_SIZE_BANDS = 4
_MOST_CELLS = 5_000_000
_MOST_LEVELS_OF_A_NUMBER = 20
_NOT_GIVEN = "(none)"


class Grouping(NamedTuple):
    """Each spell's group, and a row of labels for each group."""

    groups: Ints
    labels: pd.DataFrame


@dataclass
class Observed:
    """Made by `observe`."""

    spells: Spells
    others: pd.DataFrame
    """The list's other columns, with a row for every record read."""
    ledger: Ledger
    period: StudyPeriod
    ages: tuple[int, int] | None
    """Those studied, if not all are."""
    files: tuple[str, ...]
    _cubes: dict[tuple[object, ...], tuple[Cube, pd.DataFrame]] = field(default_factory=dict)

    @cached_property
    def life_count(self) -> int:
        """The lives observed."""
        return int(np.count_nonzero(np.bincount(self.spells.people)))

    def heading_for(self, name: str) -> str:
        """'sex', 'size' or a column's heading, as the list spells it."""
        choices = [*map(str, self.others.columns), "sex", *([SIZE] if self.spells.amounts is not None else [])]
        for choice in choices:
            if squashed(choice) == squashed(str(name)):
                return choice
        raise MortxlError(
            f"The records can be grouped by {', '.join(choices)}; not by {name!r}.{suggest(name, choices)}"
        )

    def grouping(self, headings: Sequence[str], sizes: Sequence[float] | None = None) -> Grouping:
        """By every combination of these that occurs."""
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
    """Split at these edges; or else at the quartiles, to two figures."""
    if edges is None:
        quartiles = np.quantile(figures, np.arange(1, _SIZE_BANDS) / _SIZE_BANDS)
        edges = [float(f"{each:.2g}") for each in quartiles]
    edges = sorted(set(edges))
    texts = [f"{edge:,.10g}" for edge in edges]
    between = [f"{low} to {high}" for low, high in pairwise(texts)]
    names = [f"under {texts[0]}", *between, f"{texts[-1]} and over"]
    return pd.Categorical.from_codes(np.searchsorted(edges, figures, side="right"), pd.Index(names), ordered=True)


def observe(
    records: Records, period: StudyPeriod, ages: tuple[int, int] | None, convention: Convention, dead: Sequence[str]
) -> Observed:
    """Read, check and cut the records. A note gives each kind of fault."""
    ledger = Ledger(records.problems.place_of)
    spells = cleaned(spells_in(records, period, convention, dead, ledger), period, ages, ledger)
    find_heaped_birthdays(spells, ledger)
    if "id" not in records:
        find_lookalikes(spells, ledger)
    _note_findings(ledger)
    if not spells.died.any():
        raise MortxlError("Nobody dies inside the study's dates and ages, so there is nothing to measure.")
    others = records.others()
    if "status" in records:
        others[records.heading("status")] = records.cells("status")
    return Observed(spells, others, ledger, period, ages, records.files)


def _note_findings(ledger: Ledger) -> None:
    for rows, problem, action in ledger.findings:
        first = int(rows.argmin())
        reason = problem if isinstance(problem, str) else problem[first]
        done = action if action in (LEFT_OUT, KEPT) else f"changed ({action})"
        text = f"{counted(len(rows), 'record')} {done}. The first is {ledger.place_of(int(rows[first]))}: {reason}"
        note(Serious(text) if action == LEFT_OUT else text)
