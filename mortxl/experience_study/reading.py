"""From a study's records to its spells, with every row that cannot be used named and counted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Ints
from mortxl.experience_study.amounts import amounts_in, revalued
from mortxl.experience_study.deaths import died_by_flag_or_status, marked_as_gone, move_dates_of_death
from mortxl.experience_study.exposure_rows import counts_of, exposure_rows_in
from mortxl.experience_study.fields import (
    OLDEST_POSSIBLE,
    THE_STUDY,
    are_exposure_rows,
    note_wider_headings,
    settle_fields_of_spells,
    settle_spare_times,
)
from mortxl.experience_study.spells import LEFT_OUT, SEXES, Ledger, Spells
from mortxl.experience_study.statuses import rows_of_status
from mortxl.experience_study.times import Convention, StudyPeriod, Times, check_open_ends, times_in
from mortxl.readers.formats.grid import tidy
from mortxl.readers.lists import cells
from mortxl.readers.lists.account import account_for
from mortxl.readers.lists.records import Records


class StudyOptions(NamedTuple):
    """The arguments of `experience` that say what to make of the records."""

    period: StudyPeriod
    ages: tuple[int, int] | None
    convention: Convention
    dead: Sequence[str]
    status: Sequence[str]
    revalue: float | None


def spells_in(records: Records, options: StudyOptions, ledger: Ledger) -> Spells:
    """A spell for each record that can be read and is possible. An entry or exit that is not given is infinite."""
    period = options.period
    move_dates_of_death(records)
    if are_exposure_rows(records):
        rows = exposure_rows_in(records, period, options.dead, ledger)
        times = rows.times
        wanted = rows_of_status(records, options.status, times.died, np.isfinite(times.entries), ledger)
        counts, amounts = counts_of(records, rows, wanted, ledger)
        settle_spare_times(records)
    else:
        settle_fields_of_spells(records)
        times = times_in(records, period, options.convention, died_by_flag_or_status(records, options.dead), ledger)
        wanted = rows_of_status(records, options.status, times.died, np.isfinite(times.entries), ledger)
        check_open_ends(records, period, times, wanted, ledger)
        counts, amounts = None, amounts_in(records, times.died, wanted, ledger)
        _check_possible(records, times)
    ledger.account = account_for(records, THE_STUDY)
    sexes = _sexes(records)
    note_wider_headings(records)

    people = np.arange(len(records))
    has_left = marked_as_gone(records, "status") | marked_as_gone(records, "exit_reason")
    left_at = np.where(has_left, times.exits, np.inf)
    spells = Spells(
        people, times.day_count, times.entries, times.exits, times.died, sexes, amounts, people, left_at, counts
    )
    ledger.count("records read", len(spells), int(spells.deaths.sum()))
    spells = ledger.leave_out(spells, ~wanted, "of another status")
    spells = _without_faulty_rows(records, spells, wanted, ledger)
    if counts is not None and "id" in records:
        is_repeat = pd.concat(records.columns, axis=1).duplicated().to_numpy() & (cells.texts(records, "id") != "")
        spells = ledger.leave_out(spells, is_repeat[spells.rows], "duplicates", "it repeats a record.")
    spells = replace(spells, people=_people(records, spells, ledger))
    return revalued(spells, options.revalue or 0.0, period.end, records.source)


def _without_faulty_rows(records: Records, spells: Spells, wanted: Flags, ledger: Ledger) -> Spells:
    faults = records.problems.by_row
    bad_rows = np.array([row for row in sorted(faults) if wanted[row]], dtype=int)
    if len(bad_rows) == len(spells):
        records.problems.refuse("studied")
    ledger.find(bad_rows, [faults[row] for row in bad_rows.tolist()], LEFT_OUT)
    return ledger.leave_out(spells, np.isin(spells.rows, bad_rows), "unreadable or impossible")


def _check_possible(records: Records, times: Times) -> None:
    births = times.day_count.births
    a_year = times.day_count.a_year
    problems = records.problems
    problems.add(times.exits < times.entries, "it ends before it starts.")
    is_unborn = (np.isfinite(times.entries) & (times.entries < births)) | (times.exits < births)
    problems.add(is_unborn, "it starts or ends before the birth.")
    last_seen = np.where(np.isfinite(times.exits), times.exits, times.entries)
    problems.add(last_seen - births > OLDEST_POSSIBLE * a_year, f"the life would be over {OLDEST_POSSIBLE}.")


def _sexes(records: Records) -> Ints:
    if "sex" not in records:
        return np.zeros(len(records), dtype=np.int8)
    codes, words = cells.coded_sexes(records, "sex")
    sexes = np.array([SEXES.index(word) for word in words], dtype=np.int8)[codes]
    if sexes.any():
        records.problems.add(sexes == 0, f"{records.heading('sex')} is empty.")
    return sexes


def _people(records: Records, spells: Spells, ledger: Ledger) -> Ints:
    """Number each spell's life. Records with the same id, sex and birth are one life; one with no id stands alone."""
    if "id" not in records or records.cells("id").is_unique:
        return spells.people
    codes, distinct = records.distinct("id")
    labels = pd.Series([*map(tidy, distinct.tolist()), ""])
    numbers = np.where(labels == "", -1, pd.factorize(labels)[0])[codes][spells.rows]
    numbers = np.where(numbers < 0, len(records) + spells.rows, numbers)
    if spells.counts is not None:  # such rows do not show a birth
        return pd.factorize(numbers)[0]
    lives = pd.DataFrame({"id": numbers, "sex": spells.sexes, "birth": spells.day_count.births})
    is_someone_else = (lives.duplicated("id") & ~lives.duplicated()).to_numpy()
    ledger.find(spells.rows[is_someone_else], "its id is that of a life with another sex or birth.", "kept apart")
    return lives.groupby(["id", "sex", "birth"], sort=False).ngroup().to_numpy()
