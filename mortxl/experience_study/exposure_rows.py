"""Rows whose exposure is already worked out: each is one life, or a group of lives, at one age."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.experience_study.amounts import amounts_in
from mortxl.experience_study.day_count import Ages, DayCount, Years
from mortxl.experience_study.deaths import died_by_flag_or_status
from mortxl.experience_study.fields import (
    AMOUNTS,
    EXPOSURES,
    OLDEST_POSSIBLE,
    TIMES_OBSERVED,
    figures_in,
    first_of,
    has_plain_age,
    use_as,
)
from mortxl.experience_study.spells import Counts, Ledger
from mortxl.experience_study.times import POSSIBLE_YEARS, StudyPeriod, Times, entry_years, policy_years_gone
from mortxl.readers.formats.grid import argument, shown
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import new_year, year_of
from mortxl.readers.lists.headings import says, unit_named
from mortxl.readers.lists.records import EVERY_OTHER, Records

_MOST_IN_A_YEAR = 1.01
"""The most exposure that one life can have at one age, allowing for 366 days over 365."""
_NEARLY_A_YEAR = 0.995
_SHARE_EXPOSED_IN_FULL = 0.9
_NARROWEST_BAND = 5
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


class ExposureRows(NamedTuple):
    """What the rows give by lives. Each row is placed in time as the whole of its year of age."""

    times: Times
    deaths: Floats
    exposures: Floats
    is_initial: bool
    """Whether a death's exposure runs on to the end of its year."""
    are_single_lives: bool


def exposure_rows_in(records: Records, period: StudyPeriod, dead: Sequence[str], ledger: Ledger) -> ExposureRows:
    """Read the ages, years, deaths and exposures."""
    field = first_of(records, EXPOSURES)
    assert field is not None
    exposures = _not_negative(records, field)
    ages = _attained_ages(records)
    deaths = _deaths(records, dead)
    are_single_lives = bool(exposures.max() <= _MOST_IN_A_YEAR and deaths.max() <= 1)
    if are_single_lives:
        deaths = _with_one_death_each(records, deaths, ages, ledger)
    elif deaths.max() <= 1 and field not in records.mapped_fields and "policy_year" not in records:
        heading = records.heading(field)
        note_serious(
            f"Each row is taken as a group of lives at one age. If it is one life from its entry to its exit, say so "
            f"with {argument('columns')}, as '{heading}=years_observed'.",
            "rows-taken-as-groups",
            "columns",
        )
    _doubt_unit(records, field)
    if not are_single_lives:
        _doubt_groups(records, field, exposures, deaths, ages)
    records.problems.add((deaths > 0) & (exposures == 0), "it has a death, but no exposure.")
    is_initial = _is_initial(records, field, exposures[deaths > 0], are_single_lives)
    if is_initial:
        ledger.assume("initial exposure, so half a year is taken off for each death", deaths > 0)

    years = _calendar_years(records, period)
    day_count: DayCount = Ages(np.zeros(len(records))) if years is None else Years(years - ages)
    entries = day_count.births + ages
    unused = ("birth", "birth_year", "exit", "death_date", "exit_age", "exit_duration", *TIMES_OBSERVED, *EXPOSURES)
    records.leave_alone(each for each in unused if each != field)
    return ExposureRows(
        Times(day_count, entries, entries + 1, deaths > 0), deaths, exposures, is_initial, are_single_lives
    )


def _doubt_unit(records: Records, field: str) -> None:
    """Warn if a heading or title names another unit, because exposure is always taken to be in years."""
    heading = records.heading(field)
    of_exposure = [text for text in records.text_around if not says(text, "an amount")]
    stated = next((text for text in (heading, *of_exposure) if unit_named(text) or says(text, "in months")), None)
    if stated and not records.dismisses_the_rest:
        note_serious(
            f"{heading} is taken to be in years, although the list says {shown(stated)}. If that is right, confirm it "
            f"with {argument('columns')}, as '{EVERY_OTHER}='. If not, convert it to years, and delete those words.",
            "exposure-unit",
            "columns",
        )


def _doubt_groups(records: Records, field: str, exposures: Floats, deaths: Floats, ages: Floats) -> None:
    """Warn of signs that exposure is misread, as by a thousands mark, or that each age stands for a band."""
    heading = records.heading(field)
    marked = [cell for cell in records.distinct(field).cells if isinstance(cell, str) and re.search("[.,]", cell)]
    if marked and records.grid.mark is None and all(map(_MAY_BE_THOUSANDS.fullmatch, marked)):
        note_serious(
            f"Under {heading}, the mark in figures such as {marked[0]} is taken as the decimal mark. If it is for "
            "thousands, write the figures without it. If it is not, add a 0 to the end of each.",
            "thousands-mark",
        )
    elif deaths.sum() > exposures.sum():
        note_serious(
            f"There are more deaths than years of exposure under {heading}. Check that the column is in years.",
            "exposure-unit",
        )
    gaps = np.diff(np.unique(ages))
    are_in_steps = len(gaps) > 1 and not (gaps % _NARROWEST_BAND).any()
    if are_in_steps and not records.dismisses_the_rest:
        note_serious(
            "The ages go up in steps of five years or more, but each row is taken to be at its one age. If each "
            "is the first age of a band, too few deaths are expected, so give the band's middle age. If the ages "
            f"are right, confirm it with {argument('columns')}, as '{EVERY_OTHER}='.",
            "ages-in-bands",
            "columns",
        )


def _not_negative(records: Records, field: str, may_be_empty: bool = False) -> Floats:
    is_money = field.endswith("_amount")
    figures = cells.money(records, field) if is_money else cells.numbers(records, field)
    if not may_be_empty:
        records.problems.add(np.isnan(figures), f"{records.heading(field)} is empty.")
    records.problems.add(figures < 0, f"{records.heading(field)} is negative.")
    return np.where(figures > 0, figures, 0.0)


def _attained_ages(records: Records) -> Floats:
    if has_plain_age(records) and "policy_year" in records and "entry_age" not in records:
        _settle_plain_age(records)
    if "attained_age" in records:
        ages = _not_negative(records, "attained_age")
        records.leave_alone(["entry_age"])
        if "calendar_year" in records or "entry" not in records:
            records.leave_alone(["policy_year"])
    else:
        gone = policy_years_gone(records, "policy_year")
        records.problems.add(np.isnan(gone), f"{records.heading('policy_year')} is empty.")
        ages = _not_negative(records, "entry_age") + np.nan_to_num(gone)
    records.problems.add(ages >= OLDEST_POSSIBLE, f"the life would be over {OLDEST_POSSIBLE}.")
    note("Each row's exposure and deaths are taken to be in the year from its whole age to the next birthday.")
    return np.floor(np.clip(ages, 0, OLDEST_POSSIBLE))


def _settle_plain_age(records: Records) -> None:
    """Beside a policy year, Age is the age at issue if it stays the same from one of a policy's years to the next."""
    heading = records.heading("attained_age")
    rows = pd.DataFrame({field: cells.texts(records, field) for field in ("id", "attained_age", "policy_year")})
    distinct = rows[rows["id"] != ""].groupby("id").nunique()
    ages_of_each = distinct["attained_age"][distinct["policy_year"] > 1]
    if len(ages_of_each) and (ages_of_each == 1).all():
        note(f"{heading} is the same in each of a policy's years, so it is taken as the age at issue.")
        use_as(records, "attained_age", "entry_age")
    elif not len(ages_of_each) or (ages_of_each == 1).any():
        raise needs_argument(
            "columns",
            f"{records.source} does not show whether {heading} is the age at issue or the age in the row's year. "
            f"Say which with {argument('columns')}, as '{heading}=entry_age' or '{heading}=attained_age'.",
        )


def _deaths(records: Records, dead: Sequence[str]) -> Floats:
    if "death_count" not in records and not dead and len(figures_in(records, "died")):
        use_as(records, "died", "death_count")
    if "death_count" in records:
        records.leave_alone(["died", "exit_reason"])
        deaths = _not_negative(records, "death_count", may_be_empty=True)
        records.problems.add(deaths % 1 != 0, f"{records.heading('death_count')} is not a whole number of deaths.")
        return np.floor(deaths)
    died = died_by_flag_or_status(records, dead)
    if died is None:
        raise needs_argument(
            "columns",
            f"{records.source} has rows of exposure, but does not say in which of them the deaths are. With "
            f"{argument('columns')}, map a column to death_count, or to died if it is a flag.",
        )
    return died.astype(float)


def _with_one_death_each(records: Records, deaths: Floats, ages: Floats, ledger: Ledger) -> Floats:
    """Count only the last of a life's rows that are marked dead, as a final status may be copied to all of them."""
    rows = pd.DataFrame({"id": cells.texts(records, "id"), "age": ages})
    marked = rows[(deaths > 0) & (rows["id"] != "")].sort_values("age", kind="stable")
    is_repeat = rows.index.isin(marked.index[marked.duplicated("id", keep="last")])
    if is_repeat.any():
        ledger.assume("marked as dead before the life's last row, so taken as alive", is_repeat)
        note_serious(
            f"Some lives are marked as dead in several rows. Only the last counts as a death, and not "
            f"{records.problems.examples(is_repeat)}.",
            "death-in-several-rows",
        )
    return np.where(is_repeat, 0.0, deaths)


def _is_initial(records: Records, field: str, of_deaths: Floats, are_single_lives: bool) -> bool:
    heading = records.heading(field)
    is_shown = field == "exposure" and are_single_lives and len(of_deaths) > 0
    if field == "initial_exposure" or (is_shown and np.mean(of_deaths > _NEARLY_A_YEAR) > _SHARE_EXPOSED_IN_FULL):
        note(
            f"{heading} is taken as initial exposure, in which a death is exposed to the end of its year. Half a year "
            "is taken off for each death, to give the years lived."
        )
        return True
    if field == "exposure":
        taken = (
            f"{heading} is taken as the years lived. Say whether that is so with {argument('columns')}, as "
            f"'{heading}=central_exposure'; or as '{heading}=initial_exposure' if a death is exposed to its year's end."
        )
        if are_single_lives:
            note(taken)
        else:
            note_serious(taken, "kind-of-exposure", "columns")
    return False


def _calendar_years(records: Records, period: StudyPeriod) -> Floats | None:
    limits = [day for day in period if day is not None]
    if "calendar_year" in records:
        years = np.floor(cells.numbers(records, "calendar_year"))
        records.leave_alone(["entry"])
    elif "entry" in records and "policy_year" in records:
        years = np.floor(entry_years(records)) + policy_years_gone(records, "policy_year")
        note("Each policy year is counted in the calendar year in which it starts.")
    elif limits:
        raise MortxlError(f"{records.source} has no calendar years, so leave out the study's start and end.")
    else:
        records.leave_alone(["entry"])
        return None
    if any(day != new_year(year_of(day)) for day in limits):
        raise MortxlError(
            f"{records.source} has exposure by whole years, so the study must start and end on 1 January. For "
            "example, an end of 2020-01-01 takes in all of 2019."
        )
    is_possible = (years >= POSSIBLE_YEARS[0]) & (years <= POSSIBLE_YEARS[1])
    records.problems.add(~is_possible, "its calendar year is empty, or cannot be true.")
    return np.where(is_possible, years, POSSIBLE_YEARS[0])


def counts_of(records: Records, rows: ExposureRows, wanted: Flags, ledger: Ledger) -> tuple[Counts, Floats | None]:
    """The rows' figures under each weight, and the amount of one life in each row."""
    by_lives = np.array([rows.deaths, rows.exposures])
    weighted = [by_lives]
    amounts = None
    if "exposure_amount" in records and "death_amount" in records:
        records.leave_alone(AMOUNTS)
        by_amounts = np.array(
            [_not_negative(records, "death_amount", may_be_empty=True), _not_negative(records, "exposure_amount")]
        )
        amounts = by_amounts[1] / np.where(rows.exposures > 0, rows.exposures, np.inf)
        weighted += [by_amounts, by_amounts * amounts]
        if not rows.are_single_lives:
            note("The lives in a row are taken to have equal amounts, so the intervals by amounts are too narrow.")
    else:
        records.leave_alone(["exposure_amount", "death_amount"])
        if rows.are_single_lives:
            amounts = amounts_in(records, rows.times.died, wanted, ledger)
        elif field := first_of(records, AMOUNTS):
            note(
                f"The rows are groups of lives, so {records.heading(field)} is not used. A study of groups by amounts "
                "needs columns for exposure_amount and death_amount."
            )
            records.leave_alone(AMOUNTS)
        if amounts is not None:
            weighted += [by_lives * amounts, by_lives * amounts**2]

    deaths, exposures = np.stack(weighted, axis=1)
    if rows.is_initial:
        after_death = np.minimum(deaths, exposures) / 2
        return Counts(deaths, exposures - after_death, after_death), amounts
    rest_of_year = np.maximum(1 - rows.exposures, 0) if rows.are_single_lives else 0.5
    return Counts(deaths, exposures, deaths * rest_of_year), amounts
