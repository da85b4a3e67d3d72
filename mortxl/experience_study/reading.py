"""Member records with dates of birth, entry and exit, or with entry and exit ages."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.experience_study.checks import doubt_amounts_of_the_dead, doubt_unused_columns, doubt_words
from mortxl.experience_study.day_count import MEAN_YEAR, Ages, Birthdays, DayCount, MeanYears, Years, as_days, in_years
from mortxl.experience_study.deaths import died_by_flag_or_status, marked_dead, move_dates_of_death
from mortxl.experience_study.spells import LEFT_OUT, SEXES, Ledger, Spells
from mortxl.readers.formats.grid import argument, tidy
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import year_of
from mortxl.readers.lists.layout import ListKind
from mortxl.readers.lists.records import Records

Convention = Literal["birthdays", "365.25"]
CONVENTIONS: tuple[Convention, ...] = ("birthdays", "365.25")
_DATES = ("birth", "entry", "exit", "death_date")
EXPERIENCE_LIST = ListKind(
    fields=(
        *("id", "sex", *_DATES, "birth_year", "entry_age", "exit_age", "died", "exit_reason", "status"),
        *("amount", "monthly_amount"),
    ),
    required=(("birth", "entry_age"), ("died", "death_date", "exit_reason", "status")),
)
_OLDEST_POSSIBLE = 122
_POSSIBLE_YEARS = (1600, 2400)
_NEVER = as_days(np.array("9999-12-31", dtype="datetime64[D]"))


class StudyPeriod(NamedTuple):
    """The study's first day, and the day after its last. None is as the records have it."""

    start: np.datetime64 | None
    end: np.datetime64 | None


class _Times(NamedTuple):
    day_count: DayCount
    entries: Floats
    exits: Floats
    died: Flags


def spells_in(
    records: Records, period: StudyPeriod, convention: Convention, dead: Sequence[str], ledger: Ledger
) -> Spells:
    """A spell for each record that can be read and is possible. An entry or exit that is not given is infinite."""
    move_dates_of_death(records)
    died = died_by_flag_or_status(records, dead)
    if "entry_age" in records and "exit_age" in records:
        times = _from_ages(records, period, died)
    else:
        times = _from_dates(records, period, convention, died)
    doubt_unused_columns(records)
    amounts = _amounts(records, times.died)
    sexes = _sexes(records)
    _check_possible(records, times)

    people = np.arange(len(records))
    spells = Spells(people, times.day_count, times.entries, times.exits, times.died, sexes, amounts, people)
    ledger.count("records read", len(spells), int(spells.died.sum()))
    faults = records.problems.by_row
    bad_rows = np.array(sorted(faults), dtype=int)
    if len(bad_rows) == len(spells):
        records.problems.refuse("studied")
    ledger.find(bad_rows, [faults[row] for row in bad_rows.tolist()], LEFT_OUT)
    is_bad = np.zeros(len(spells), dtype=bool)
    is_bad[bad_rows] = True
    spells = ledger.leave_out(spells, is_bad, "unreadable or impossible")
    return replace(spells, people=_people(records, spells, ledger))


def _from_dates(records: Records, period: StudyPeriod, convention: Convention, died: Flags | None) -> _Times:
    if "exit" not in records and "death_date" not in records:
        raise needs_argument(
            "columns",
            f"{records.source} does not say when anyone died or left. It needs a column for exit or death_date, or "
            f"for entry_age and exit_age. Map your headings with {argument('columns')}.",
        )
    this_year = int(year_of(np.datetime64("today") if period.end is None else period.end))
    latest_years = {field: this_year - 16 if field == "birth" else this_year + 5 for field in _DATES}
    days = {field: as_days(dates) for field, dates in cells.dates(records, latest_years).items()}
    births = days["birth"] if "birth" in records else _births_from_entry_ages(records, days["entry"])
    problems = records.problems
    problems.add(np.isnan(births), f"{records.heading('birth')} is empty.")
    first_day, last_day = (Birthdays(births).new_year(year) for year in _POSSIBLE_YEARS)
    days["death_date"] = np.where(days["death_date"] == _NEVER, np.nan, days["death_date"])
    for field in ("birth", "entry", "death_date"):
        problems.add((days[field] < first_day) | (days[field] > last_day), f"{records.heading(field)} cannot be true.")
    exits = np.where(days["exit"] > last_day, np.nan, days["exit"])  # any such date stands for none

    has_death_date = ~np.isnan(days["death_date"])
    if died is None:
        died = has_death_date
    problems.add(has_death_date & ~died, "it has a date of death, but is marked as alive.")
    problems.add(died & ~has_death_date & np.isnan(exits), "it is marked as dead, with no date.")
    ceased_early = (exits < days["death_date"]) & marked_dead(records, "exit_reason")
    if ceased_early.any():
        note(f"An exit by death is moved to the later date of death: {problems.examples(ceased_early)}.")
        exits = np.where(ceased_early, days["death_date"], exits)
    left_before_dying = exits < days["death_date"]
    if left_before_dying.any():
        rows = problems.examples(left_before_dying)
        note_serious(
            f"A death after the date of exit does not count, as the life had left: {rows}.", "death-after-exit"
        )
    exits = np.fmin(exits, days["death_date"])

    doubt_words(records, ~np.isnan(exits), died | has_death_date)
    _check_open_ends(records, period, days["entry"], exits)
    births = np.where((births >= first_day) & (births <= last_day), births, 0)
    day_count = Birthdays(births) if convention == "birthdays" else MeanYears(births)
    entries = np.where(np.isnan(days["entry"]), -np.inf, days["entry"])
    return _Times(day_count, entries, np.where(np.isnan(exits), np.inf, exits), died & ~left_before_dying)


def _births_from_entry_ages(records: Records, entries: Floats) -> Floats:
    ages = _ages(records, "entry_age")
    records.problems.add(np.isnan(entries), f"{records.heading('entry')} is empty, and so is any date of birth.")
    return entries - np.round(MEAN_YEAR * ages)


def _check_open_ends(records: Records, period: StudyPeriod, entries: Floats, exits: Floats) -> None:
    has_no_entry = np.isnan(entries)
    if has_no_entry.any() and period.start is None:
        raise needs_argument("start", f"Some records have no date of entry, so give the study's {argument('start')}.")
    if np.isnan(exits).any() and period.end is None:
        raise needs_argument("end", f"Some lives have not left, so give the study's {argument('end')}.")
    if "entry" not in records:
        note_serious(
            "The records have no dates of entry, so everyone is observed from the study's start. If some joined "
            "later, mortality is understated.",
            "no-entry-dates",
        )
    elif has_no_entry.any():
        note(f"With no date of entry, a life is observed from the start: {records.problems.examples(has_no_entry)}.")


def _from_ages(records: Records, period: StudyPeriod, died: Flags | None) -> _Times:
    if died is None:
        raise MortxlError(f"{records.source} gives ages, so it needs a flag or a status for death, and not a date.")
    entry_ages = _ages(records, "entry_age")
    exit_ages = _ages(records, "exit_age")
    doubt_words(records, ~np.isnan(exit_ages), died)
    if "birth" in records:
        births = in_years(cells.dates(records, {"birth": int(year_of(np.datetime64("today")))})["birth"])
    elif "birth_year" in records:
        births = cells.numbers(records, "birth_year")
        if (births[~np.isnan(births)] % 1 == 0).all():
            note("Each life is taken to be born in the middle of its year of birth.")
            births = births + 0.5
    elif period.start is not None or period.end is not None:
        raise MortxlError(f"{records.source} has ages but no dates, so leave out the study's start and end.")
    else:
        return _Times(Ages(np.zeros(len(records))), entry_ages, exit_ages, died)
    is_possible = (births >= _POSSIBLE_YEARS[0]) & (births <= _POSSIBLE_YEARS[1])
    records.problems.add(~is_possible, "the time of birth is empty, or cannot be true.")
    births = np.where(is_possible, births, _POSSIBLE_YEARS[0])
    return _Times(Years(births), births + entry_ages, births + exit_ages, died)


def _ages(records: Records, field: str) -> Floats:
    ages = cells.numbers(records, field)
    records.problems.add(np.isnan(ages), f"{records.heading(field)} is empty.")
    if len(ages) > 20 and (ages[~np.isnan(ages)] % 1 == 0).all():
        note_serious(
            f"Every {records.heading(field)} is a whole number, and is taken as exact. Dates would be better.",
            "whole-ages",
        )
    return ages


def _check_possible(records: Records, times: _Times) -> None:
    births = times.day_count.births
    a_year = 1.0 if isinstance(times.day_count, Years) else MEAN_YEAR
    problems = records.problems
    problems.add(times.exits < times.entries, "it ends before it starts.")
    is_unborn = (np.isfinite(times.entries) & (times.entries < births)) | (times.exits < births)
    problems.add(is_unborn, "it starts or ends before the birth.")
    last_seen = np.where(np.isfinite(times.exits), times.exits, times.entries)
    problems.add(last_seen - births > _OLDEST_POSSIBLE * a_year, f"the life would be over {_OLDEST_POSSIBLE}.")


def _amounts(records: Records, died: Flags) -> Floats | None:
    """A record with no amount counts by lives, and for nothing by amounts."""
    if "amount" in records:
        amounts = cells.numbers(records, "amount")
    elif "monthly_amount" in records:
        amounts = 12 * cells.numbers(records, "monthly_amount")
    else:
        return None
    records.problems.add(amounts < 0, "its amount is negative.")
    is_empty = np.isnan(amounts)
    if is_empty.all():
        return None
    doubt_amounts_of_the_dead(records, amounts, died)
    if is_empty.any():
        note_serious(
            f"With no amount, a record counts only by lives: {records.problems.examples(is_empty)}.", "no-amount"
        )
    return np.where(is_empty, 0.0, amounts)


def _sexes(records: Records) -> Ints:
    if "sex" not in records:
        return np.zeros(len(records), dtype=np.int8)
    codes, words = cells.coded_sexes(records, "sex")
    sexes = np.array([SEXES.index(word) for word in words], dtype=np.int8)[codes]
    if sexes.any():
        records.problems.add(sexes == 0, f"{records.heading('sex')} is empty.")
    return sexes


def _people(records: Records, spells: Spells, ledger: Ledger) -> Ints:
    """Records with one id, one sex and one birth are of one life. With no id, each record is its own."""
    if "id" not in records or records.cells("id").is_unique:
        return spells.people
    codes, distinct = records.distinct("id")
    labels = pd.Series([*map(tidy, distinct.tolist()), ""])
    numbers = np.where(labels == "", -1, pd.factorize(labels)[0])[codes][spells.rows]
    numbers = np.where(numbers < 0, len(records) + spells.rows, numbers)
    lives = pd.DataFrame({"id": numbers, "sex": spells.sexes, "birth": spells.day_count.births})
    is_someone_else = (lives.duplicated("id") & ~lives.duplicated()).to_numpy()
    ledger.find(spells.rows[is_someone_else], "its id is that of a life with another sex or birth.", "kept apart")
    return lives.groupby(["id", "sex", "birth"], sort=False).ngroup().to_numpy()
