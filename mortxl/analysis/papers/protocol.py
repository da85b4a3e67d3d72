"""What a study is, and how it is run over a folder of HMD countries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import Serious, collect_notes, note, replay, with_name
from mortxl.base.tasks import run_tasks
from mortxl.base.writing import PathLike
from mortxl.readers.files import read
from mortxl.tables.sexes import Sex
from mortxl.tables.table import Table

_BOTH_SEXES: tuple[Sex, ...] = ("male", "female")
KEYS = ["table", "country", "sex", "model", "item"]
_GROUP_WIDTH = 5


class Figure(NamedTuple):
    """One figure of a study's results, for one population."""

    table: str
    model: str
    item: object
    value: float


class Exhibit(NamedTuple):
    """One of a study's tables."""

    name: str
    caption: str
    unit: str
    number_format: str = "0.00"
    relative: bool = True
    """Whether the difference from the paper is in percent, rather than in the table's own unit."""
    chart: str = "bar"
    """'bar' to compare models, 'line' where the items are ages or years."""
    item: str = "Ages"


@dataclass(frozen=True)
class Study:
    """A paper's protocol."""

    name: str
    paper: str
    readings: str
    """A description of what `as_published` changes in the method."""
    exhibits: tuple[Exhibit, ...]
    figures: Callable[[Table, str, bool], Iterable[Figure]]
    """Calculates a population's figures from its whole table, its country's code and `as_published`."""
    overall: Callable[[pd.DataFrame], pd.DataFrame] = lambda figures: figures
    """Makes any calculation that combines the figures of several populations."""


class StudyResult(NamedTuple):
    """A study's figures: a row for each of KEYS, with `ours`, `paper` and their `difference`."""

    study: Study
    as_published: bool
    figures: pd.DataFrame
    data: dict[str, Table]
    notes: tuple[str, ...]


class _StudiedPopulation(NamedTuple):
    name: str
    table: Table
    rows: list[tuple[str, str, str, str, str, float]]
    """Each row holds the values of KEYS, followed by mortxl's figure."""


def run_study(
    study: Study,
    folder: PathLike,
    countries: Sequence[str] = (),
    as_published: bool = False,
    executor: Executor | None = None,
) -> StudyResult:
    """Run a study on both sexes of every country in `folder`, or of the countries named."""
    populations = [(path, sex) for path in _country_folders(Path(folder), countries) for sex in _BOTH_SEXES]
    work = partial(_study_population, study.figures, as_published)
    with collect_notes() as notes:
        outcomes = run_tasks("Studying", work, populations, executor)
    rows = [row for outcome in outcomes for row in outcome.rows]
    if not rows:
        raise MortxlError(f"No population could be studied. {notes[0]}")
    replay(notes)
    ours = study.overall(pd.DataFrame(rows, columns=[*KEYS, "ours"]))
    data = {outcome.name: outcome.table for outcome in outcomes}
    return StudyResult(study, as_published, _beside_the_paper(study, ours), data, tuple(notes))


def _beside_the_paper(study: Study, ours: pd.DataFrame) -> pd.DataFrame:
    source = files(__package__) / "published" / f"{study.name.replace('-', '_')}.csv"
    with source.open(encoding="utf-8") as file:
        published = pd.read_csv(file, dtype={"item": str}).rename(columns={"value": "paper"})
    figures = ours.merge(published, how="left", on=KEYS)
    gap = figures["ours"] - figures["paper"]
    gap_in_percent = 100 * gap / figures["paper"].abs()
    is_relative = figures["table"].map({exhibit.name: exhibit.relative for exhibit in study.exhibits})
    figures["difference"] = gap.mask(is_relative, gap_in_percent)
    return figures


def figures_of(table: str, values: pd.Series) -> Iterator[Figure]:
    """Yield a Figure for each value of a Series that is indexed by model and item."""
    for (model, item), value in zip(values.index, values, strict=True):
        yield Figure(table, model, item, value)


def years_within(table: Table, first: int, last: int) -> tuple[int, int]:
    """The protocol's years, or as many of them as the population has."""
    start = max(first, table.years[0])
    end = min(last, table.years[-1])
    if (start, end) != (first, last):
        note(f"The protocol's years {first}-{last} are cut to {start}-{end}, because the data go no further.")
    return start, end


def five_year_groups(table: Table) -> Table:
    """Group the deaths and exposures into five-year age groups, from 0-4 to 95-99."""
    single = table.select(ages=(0, 99))
    if single.deaths is None or single.exposures is None:
        raise MortxlError("This study needs deaths and exposures.")
    group_starts = [age - age % _GROUP_WIDTH for age in single.ages]
    by_group = pd.Index(group_starts, name="age")
    deaths = single.deaths.groupby(by_group).sum()
    exposures = single.exposures.groupby(by_group).sum()
    return Table.from_counts(deaths, exposures)


def _country_folders(folder: Path, countries: Sequence[str]) -> list[Path]:
    if not folder.is_dir():
        raise MortxlError(f"{folder} is not a folder. Give one that holds a folder of HMD files for each country.")
    inside = [path for path in sorted(folder.iterdir()) if path.is_dir() and not path.name.startswith(".")]
    found = {path.name.upper(): path for path in inside}
    if not found or set(found) == {"STATS"}:  # this is one country's own folder
        own = folder.resolve()
        found = {own.name.upper(): own}
    for name in countries:
        if name.upper() not in found:
            raise MortxlError(f"{folder} has no country {name}. It has {', '.join(found)}.")
    wanted = dict.fromkeys(name.upper() for name in countries or found)
    return [found[name] for name in wanted]


def _study_population(
    figures: Callable[[Table, str, bool], Iterable[Figure]], as_published: bool, population: tuple[Path, Sex]
) -> _StudiedPopulation:
    """Run the study on one population. If it fails part way, keep the figures so far and add a note."""
    path, sex = population
    table = read(path, sex=sex)
    country = path.name.upper()
    rows: list[tuple[str, str, str, str, str, float]] = []
    with collect_notes() as notes:
        try:
            for figure in figures(table, country, as_published):
                rows.append((figure.table, country, sex, figure.model, str(figure.item), float(figure.value)))
        except MortxlError as error:
            notes.insert(0, Serious(f"the study is incomplete. {error}", "study-incomplete"))
    replay(with_name(f"{country}, {sex}", text) for text in notes)
    return _StudiedPopulation(f"{path.name}, {sex}", table, rows)
