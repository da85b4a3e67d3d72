"""When each record's life was born, entered and left: from dates, years, ages or the time observed."""

from typing import Literal, NamedTuple

import numpy as np

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.experience_study.checks import doubt_words
from mortxl.experience_study.day_count import MEAN_YEAR, Ages, Birthdays, DayCount, MeanYears, Years, as_days, in_years
from mortxl.experience_study.deaths import marked_dead
from mortxl.experience_study.fields import (
    DATES,
    TIMES_OBSERVED,
    figures_in,
    first_of,
    no_exits,
    numbers_or_none,
    use_as,
)
from mortxl.experience_study.spells import Ledger
from mortxl.readers.formats.grid import argument, is_missing
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import birthdays, new_year, year_of
from mortxl.readers.lists.headings import says
from mortxl.readers.lists.records import Records

Convention = Literal["birthdays", "365.25"]
CONVENTIONS: tuple[Convention, ...] = ("birthdays", "365.25")
POSSIBLE_YEARS = (1600, 2400)
_LATEST_YEAR_AS_A_NUMBER = 2199
"""A number above this is read as a spreadsheet's serial date, and not as a year."""
_YEARS_FOR_NONE = (0, 2999, 9999)
_EARLY_DUMMIES = as_days(
    np.array(
        [
            *("0001-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31"),
            *("1900-01-01", "1901-01-01", "1904-01-01", "1960-01-01", "1970-01-01"),
        ],
        dtype="datetime64[D]",
    )
)
"""The first days of common databases and spreadsheets, which they show for an empty date."""
_FIRST_LATE_DUMMY = as_days(np.datetime64("2099-01-01"))
_YEARS_AHEAD_OF_A_DUMMY = 10
_MOST_WHOLE_AGES_BY_CHANCE = 20


class StudyPeriod(NamedTuple):
    """The study's first day, and the day after its last. None leaves that limit to the records."""

    start: np.datetime64 | None
    end: np.datetime64 | None


class Times(NamedTuple):
    """Each row's times of birth, entry and exit, and whether it died. An entry or exit not given is infinite."""

    day_count: DayCount
    entries: Floats
    exits: Floats
    died: Flags


def times_in(
    records: Records, period: StudyPeriod, convention: Convention, died: Flags | None, ledger: Ledger
) -> Times:
    """Read each row's times from its ages or its dates. `died` is None if only a date of death can show a death."""
    has_exit_dates = bool(first_of(records, ("exit", "death_date")))
    has_exit_ages = "exit_age" in records or (bool(first_of(records, [*TIMES_OBSERVED])) and not has_exit_dates)
    if "entry_age" in records and has_exit_ages and (died is not None or "entry" not in records):
        return _from_ages(records, period, died, ledger)
    return _from_dates(records, period, convention, died, ledger)


def _from_dates(
    records: Records, period: StudyPeriod, convention: Convention, died: Flags | None, ledger: Ledger
) -> Times:
    if not first_of(records, ("exit", "death_date", "exit_age", "exit_duration", *TIMES_OBSERVED)):
        raise no_exits(records)
    has_births = "birth" in records or ("entry" in records and "entry_age" in records)
    if "birth_year" in records and not has_births:
        use_as(records, "birth_year", "birth")
    this_year = int(year_of(np.datetime64("today") if period.end is None else period.end))
    days, only_years = _days_in(records, DATES, this_year, ledger)
    births, entries = _births_and_entries(records, days, convention, ledger)
    problems = records.problems
    problems.add(np.isnan(births), f"{records.heading('birth')} is empty.")
    for field in ("exit", "death_date"):
        days[field] = _without_dummies(records, field, days[field], np.fmax(births, entries), this_year, ledger)
    _place_exits(records, days, only_years, births, entries, ledger)
    first_day, last_day = (Birthdays(births).new_year(year) for year in POSSIBLE_YEARS)
    for field, dates in (("birth", births), ("entry", entries), ("death_date", days["death_date"])):
        problems.add((dates < first_day) | (dates > last_day), f"{records.heading(field)} cannot be true.")
    exits = days["exit"]

    has_death_date = ~np.isnan(days["death_date"])
    if died is None:
        died = has_death_date
    problems.add(has_death_date & ~died, "it has a date of death, but is marked as alive.")
    problems.add(died & ~has_death_date & np.isnan(exits), "it is marked as dead, with no date.")
    ceased_early = (exits < days["death_date"]) & marked_dead(records, "exit_reason")
    if ceased_early.any():
        note(f"An exit by death is moved to the later date of death. This affects {problems.examples(ceased_early)}.")
        ledger.assume("exit by death moved to the later date of death", ceased_early)
        exits = np.where(ceased_early, days["death_date"], exits)
    left_before_dying = exits < days["death_date"]
    if left_before_dying.any():
        rows = problems.examples(left_before_dying)
        ledger.assume("death after the exit, so not counted", left_before_dying)
        note_serious(
            f"A death after the date of exit does not count, because the life had left. This affects {rows}.",
            "death-after-exit",
        )
    exits = np.fmin(exits, days["death_date"])

    doubt_words(records, ~np.isnan(exits), died | has_death_date)
    births = np.where((births >= first_day) & (births <= last_day), births, 0)
    day_count = Birthdays(births) if convention == "birthdays" else MeanYears(births)
    entries = np.where(np.isnan(entries), -np.inf, entries)
    return Times(day_count, entries, np.where(np.isnan(exits), np.inf, exits), died & ~left_before_dying)


def _days_in(
    records: Records, fields: tuple[str, ...], this_year: int, ledger: Ledger | None
) -> tuple[dict[str, Floats], set[str]]:
    """The days under each field, and the fields that give only whole years. Those are put at the year's middle."""
    of_years = [field for field in fields if _holds_years(records, field)]
    latest_years = {field: this_year + (-16 if field == "birth" else 5) for field in fields if field not in of_years}
    days = {field: as_days(dates) for field, dates in cells.dates(records, latest_years).items()}
    only_years = set()
    for field in of_years:
        years = numbers_or_none(records, field)
        years[np.isin(years, _YEARS_FOR_NONE)] = np.nan
        is_impossible = (years < POSSIBLE_YEARS[0]) | (years > POSSIBLE_YEARS[1])
        records.problems.add(is_impossible, f"{records.heading(field)} cannot be true.")
        years[is_impossible] = np.nan
        if _are_whole(years):
            only_years.add(field)
            note(
                f"{records.heading(field)} gives only the year, so the middle of that year is taken, "
                "unless other columns narrow it."
            )
            if ledger:
                ledger.assume(f"only the year under {records.heading(field)}", ~np.isnan(years))
        whole = np.where(np.isnan(years), 1970, years).astype(int)
        first_days = as_days(new_year(whole))
        if field in only_years:  # 1 July, so that the years between two such dates are whole
            days[field] = np.where(np.isnan(years), np.nan, as_days(new_year(whole + 1)) - 184)
        else:
            days[field] = first_days + np.round((years - whole) * (as_days(new_year(whole + 1)) - first_days))
    return days, only_years


def _holds_years(records: Records, field: str) -> bool:
    figures = figures_in(records, field)
    figures = figures[~np.isin(figures, _YEARS_FOR_NONE)]
    return bool(len(figures) and POSSIBLE_YEARS[0] <= np.median(figures) <= _LATEST_YEAR_AS_A_NUMBER)


def _are_whole(figures: Floats) -> bool:
    return bool((figures[~np.isnan(figures)] % 1 == 0).all())


def entry_years(records: Records, ledger: Ledger | None = None) -> Floats:
    """The times of entry, as calendar years and their fractions."""
    days, _ = _days_in(records, ("entry",), int(year_of(np.datetime64("today"))), ledger)
    return in_years(_as_dates(days["entry"]))


def _as_dates(days: Floats) -> np.ndarray:
    dates = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
    return np.where(np.isnan(days), np.datetime64("NaT", "D"), dates)


def _births_and_entries(
    records: Records, days: dict[str, Floats], convention: Convention, ledger: Ledger
) -> tuple[Floats, Floats]:
    """Return the days of birth and of entry, deriving either from the other and the age at entry if need be."""
    records.leave_alone(["birth_year"])
    births, entries = days["birth"], days["entry"]
    if "birth" in records and ("entry" in records or "entry_age" not in records):
        records.leave_alone(["entry_age"])
        return births, entries
    if "birth" in records:
        return births, births + np.ceil(MEAN_YEAR * _ages(records, "entry_age", ledger))
    if "entry" not in records:
        raise needs_argument(
            "columns",
            f"{records.source} has ages at entry, but no dates to go with them. With {argument('columns')}, map a "
            "column of dates or years to entry or to birth.",
        )
    ages = _ages(records, "entry_age", ledger)
    records.problems.add(np.isnan(entries), f"{records.heading('entry')} is empty, and so is any date of birth.")
    is_whole = (ages % 1 == 0) & (abs(ages) < 1000) & ~np.isnan(entries)
    if convention == "365.25":
        return entries - np.where(is_whole, np.ceil(MEAN_YEAR * ages), np.round(MEAN_YEAR * ages)), entries
    # A whole age rises on each anniversary of the entry. For an entry on 29 February, that is 28 February.
    dates = _as_dates(entries)
    whole_ages = np.where(is_whole, ages, 0).astype(int)
    born = birthdays(dates, -whole_ages)
    anniversaries = as_days(born) - (birthdays(born, whole_ages) > dates)
    return np.where(is_whole, anniversaries, entries - np.round(MEAN_YEAR * ages)), entries


def _without_dummies(
    records: Records, field: str, days: Floats, starts: Floats, this_year: int, ledger: Ledger
) -> Floats:
    """Blank the dummy dates, long past or far ahead, that some systems give to the living in place of an empty date."""
    is_dummy = (np.isin(days, _EARLY_DUMMIES) & (days < starts)) | (days >= _FIRST_LATE_DUMMY)
    latest_year = max(this_year, int(year_of(np.datetime64("today")))) + _YEARS_AHEAD_OF_A_DUMMY
    far_ahead = days[(days > as_days(new_year(latest_year))) & ~is_dummy]
    if len(far_ahead) > 1 and np.ptp(far_ahead) == 0:
        is_dummy |= days == far_ahead[0]
    if is_dummy.any():
        example = _as_dates(days[is_dummy][:1])[0]
        rows = records.problems.examples(is_dummy)
        note(
            f"Under {records.heading(field)}, a date such as {example} is taken to mean that there is none. "
            f"This affects {rows}."
        )
        ledger.assume(f"a dummy date under {records.heading(field)}, taken as none", is_dummy)
    return np.where(is_dummy, np.nan, days)


def _place_exits(
    records: Records, days: dict[str, Floats], only_years: set[str], births: Floats, entries: Floats, ledger: Ledger
) -> None:
    """Fill in the exits that are given in another way. One that is known only roughly is midway through its span."""
    ends = [field for field in ("exit", "death_date") if field in records]
    source = None if ends else first_of(records, ("exit_age", *TIMES_OBSERVED, "exit_duration"))
    if only_years.intersection(ends):
        source = first_of(records, ["exit_duration"])
    records.leave_alone(field for field in ("exit_age", "exit_duration", *TIMES_OBSERVED) if field != source)
    if source and source != "exit_age" and np.isnan(entries).all():
        raise needs_argument(
            "columns",
            f"{records.heading(source)} counts from each life's entry, which {records.source} does not give. With "
            f"{argument('columns')}, map a column to entry or to entry_age.",
        )

    earliest, latest = entries, np.full(len(records), np.nan)
    if source == "exit_age":
        days["exit"] = births + np.round(MEAN_YEAR * _ages(records, source, ledger))
    elif source in TIMES_OBSERVED:
        days["exit"] = entries + np.round(MEAN_YEAR * _years_observed(records, source))
    elif source:
        earliest = np.fmax(entries, entries + np.round(MEAN_YEAR * policy_years_gone(records, source)))
        latest = entries + np.round(MEAN_YEAR * (policy_years_gone(records, source) + 1))
        if not ends:
            days["exit"] = np.round((earliest + latest) / 2)
            note(f"An exit is taken to be in the middle of the policy year under {records.heading(source)}.")
            ledger.assume("exit in the middle of its policy year", ~np.isnan(latest))
    for field in only_years.intersection(ends):
        year = year_of(_as_dates(np.nan_to_num(days[field])))
        first = np.fmax(as_days(new_year(year)), earliest)
        last = np.fmin(as_days(new_year(year + 1)), latest)
        is_given = ~np.isnan(days[field])
        is_narrowed = is_given & (last - first < 365) & (first < last)
        records.problems.add(is_given & (first >= last), f"{records.heading(field)} does not fit the time since entry.")
        days[field] = np.where(is_narrowed, np.ceil((first + last) / 2), days[field])
    if len(ends) == 2 and only_years.intersection(ends):  # an exit and a death in one year are then one event
        exit_years, death_years = (year_of(_as_dates(days[field])) for field in ends)
        is_one_event = (exit_years == death_years) & ~np.isnan(days["exit"])
        better = days["death_date" if "exit" in only_years else "exit"]
        days.update({field: np.where(is_one_event, better, days[field]) for field in ends})


def policy_years_gone(records: Records, field: str) -> Floats:
    """The whole years from the issue to the start of each row's policy year."""
    years = numbers_or_none(records, field)
    heading = records.heading(field)
    is_faulty = (years < 0) | (years % 1 > 0)
    records.problems.add(is_faulty, f"{heading} is not a whole number of years.")
    first = 0 if (years == 0).any() else 1
    note(f"{heading} is taken to be {first} in a policy's first year.")
    return np.where(is_faulty, np.nan, years - first)


def _years_observed(records: Records, field: str) -> Floats:
    times = cells.numbers(records, field)
    records.problems.add(np.isnan(times), f"{records.heading(field)} is empty.")
    return times / TIMES_OBSERVED[field]


def check_open_ends(records: Records, period: StudyPeriod, times: Times, wanted: Flags, ledger: Ledger) -> None:
    """Check that the study has a start and an end, if any valid record has no entry or no exit and so needs them."""
    is_sound = wanted.copy()
    is_sound[list(records.problems.by_row)] = False
    has_no_entry = np.isinf(times.entries) & is_sound
    has_no_exit = np.isinf(times.exits) & is_sound
    if has_no_entry.any() and period.start is None:
        raise needs_argument(
            "start",
            f"Some records have no date of entry, so the study needs a first day. With {argument('start')}, give the "
            "day from which every death is in the records.",
        )
    if has_no_exit.any() and period.end is None:
        raise needs_argument(
            "end",
            f"Some lives have not left, so the study needs an end. With {argument('end')}, give the day up to which "
            "every death is in the records.",
        )
    ledger.assume("no entry, so observed from the study's start", has_no_entry)
    ledger.assume("no exit, so observed to the study's end", has_no_exit)
    if has_no_entry.any() and "entry" not in records:
        note_serious(
            "The records have no dates of entry, so everyone is observed from the study's start. If some joined "
            "later, mortality is understated.",
            "no-entry-dates",
        )
    elif has_no_entry.any():
        note(
            "A life with no date of entry is observed from the start of the study. "
            f"This affects {records.problems.examples(has_no_entry)}."
        )


def _from_ages(records: Records, period: StudyPeriod, died: Flags | None, ledger: Ledger) -> Times:
    if died is None:
        raise needs_argument(
            "columns",
            f"{records.source} gives ages, so it needs a flag or a status for death, and not a date. With "
            f"{argument('columns')}, map a column to died; or map one to entry, to study the dates.",
        )
    entry_ages = _ages(records, "entry_age", ledger)
    source = first_of(records, ("exit_age", *TIMES_OBSERVED))
    assert source is not None
    exit_ages = (
        _ages(records, source, ledger) if source == "exit_age" else entry_ages + _years_observed(records, source)
    )
    records.leave_alone(field for field in ("exit", "death_date", "exit_duration", *TIMES_OBSERVED) if field != source)
    doubt_words(records, ~np.isnan(exit_ages), died)
    births = _years_of_birth(records, entry_ages, ledger)
    if births is None:
        if period.start is not None or period.end is not None:
            raise MortxlError(f"{records.source} has ages but no dates, so leave out the study's start and end.")
        return Times(Ages(np.zeros(len(records))), entry_ages, exit_ages, died)
    is_possible = (births >= POSSIBLE_YEARS[0]) & (births <= POSSIBLE_YEARS[1])
    records.problems.add(~is_possible, "the time of birth is empty, or cannot be true.")
    births = np.where(is_possible, births, POSSIBLE_YEARS[0])
    return Times(Years(births), births + entry_ages, births + exit_ages, died)


def _years_of_birth(records: Records, entry_ages: Floats, ledger: Ledger) -> Floats | None:
    if "birth" in records and "birth_year" not in records and _holds_years(records, "birth"):
        use_as(records, "birth", "birth_year")
    source = first_of(records, ("birth", "birth_year"))
    if source is None and "entry" in records and not any(map(is_missing, set(cells.texts(records, "entry")))):
        return entry_years(records, ledger) - entry_ages
    records.leave_alone(field for field in ("birth_year", "entry") if field != source)
    if source == "birth":
        return in_years(cells.dates(records, {"birth": int(year_of(np.datetime64("today")))})["birth"])
    if source is None:
        return None
    births = cells.numbers(records, "birth_year")
    if not _are_whole(births):
        return births
    note("Each life is taken to be born in the middle of its year of birth.")
    ledger.assume("born in the middle of the year of birth", ~np.isnan(births))
    return births + 0.5


def _ages(records: Records, field: str, ledger: Ledger) -> Floats:
    ages = cells.numbers(records, field)
    heading = records.heading(field)
    records.problems.add(np.isnan(ages), f"{heading} is empty.")
    if not _are_whole(ages):
        return ages
    ledger.assume(f"a whole {heading}, taken as exact", ~np.isnan(ages))
    if says(heading, "at issue") or (says(records.heading("entry"), "at issue") and field == "entry_age"):
        note(
            f"Each life is taken to be exactly its {heading} at issue, which is right on average for the age nearest "
            "birthday. If it is the age last birthday, add 0.5 to it, or compare with a table for that age."
        )
    elif len(ages) > _MOST_WHOLE_AGES_BY_CHANCE:
        note_serious(
            f"Every {heading} is a whole number, and is taken as exact. Dates would give more accurate exposures.",
            "whole-ages",
        )
    return ages
