"""Which column of a study's records is which. The wider headings are under [record] in readers/languages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortxl.base.arguments import squashed
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, needs_argument
from mortxl.base.notes import collect_notes, note, note_serious
from mortxl.readers.formats.grid import argument, is_missing
from mortxl.readers.languages import vocabulary
from mortxl.readers.layout.words import words_of
from mortxl.readers.lists import cells
from mortxl.readers.lists.account import Subject
from mortxl.readers.lists.headings import Columns
from mortxl.readers.lists.layout import ListKind
from mortxl.readers.lists.records import Problems, Records

DATES = ("birth", "entry", "exit", "death_date")
AMOUNTS = ("amount", "monthly_amount")
TIMES_OBSERVED = {"years_observed": 1.0, "months_observed": 12.0, "days_observed": 365.25}
"""The fields for the time from entry to exit, and how many of each unit make a year."""
EXPOSURES = ("initial_exposure", "central_exposure", "exposure")
OF_EXPOSURE_ROWS = (
    *EXPOSURES,
    *("death_count", "attained_age", "policy_year", "calendar_year", "exposure_amount", "death_amount"),
)
_FIELDS = (
    *("id", "sex", *DATES, "birth_year", "entry_age", "exit_age", "died", "exit_reason", "status", *AMOUNTS),
    *("exit_duration", *TIMES_OBSERVED, *OF_EXPOSURE_ROWS),
)
_MEANINGS = {
    "id": "the life's reference",
    "birth": "the date of birth",
    "entry": "when observation starts",
    "exit": "when observation ends",
    "death_date": "when the life died",
    "birth_year": "the year of birth",
    "entry_age": "the age when observation starts",
    "exit_age": "the age when observation ends",
    "died": "whether the record ends in death",
    "exit_reason": "why the record ends",
    "amount": "the amount a year, by which the life is weighted",
    "monthly_amount": "the amount a month, by which the life is weighted",
    "exit_duration": "the policy year of exit",
    "death_count": "the deaths in the row",
}
THE_STUDY = Subject("The study", _MEANINGS, "ends a spell")
_YEARS_FOR_DATES = {"entry year": "entry", "exit year": "exit", "death year": "death_date"}
"""A column of years stands in for one of dates, where there is none."""
OLDEST_POSSIBLE = 122
_FEWEST_MONTHS_OF_AGE = 200
_CELLS_LOOKED_AT = 200
_YOUNGEST_USUAL_ENTRY = 15


def is_heading_for(key: str, heading: str) -> bool:
    """Whether a whole heading is one of those for something under [record]."""
    return bool(vocabulary("record", key).fullmatch(words_of(heading)))


def _further_fields(headings: Sequence[str], found: dict[str, list[int]], columns: Columns) -> dict[str, list[int]]:
    """The fields that only the wider words give. A field that several columns could be is left for the user to map."""
    mapped = set(map(squashed, columns))
    taken = {position for positions in found.values() for position in positions}
    free = {at: heading for at, heading in enumerate(headings) if at not in taken and squashed(heading) not in mapped}
    further: dict[str, list[int]] = {}
    for key in (*_FIELDS, *_YEARS_FOR_DATES):
        field = _YEARS_FOR_DATES.get(key, key)
        if field in found or field in further or (field in AMOUNTS and found.keys() & AMOUNTS):
            continue
        fitting = [position for position, heading in free.items() if is_heading_for(key, heading)]
        if len(fitting) == 1 or (fitting and field == "id"):
            further[field] = fitting[:1]
            del free[fitting[0]]
    return further


EXPERIENCE_LIST = ListKind(
    _FIELDS,
    required=(
        ("birth", "entry_age", "birth_year", "attained_age"),
        ("died", "death_date", "exit_reason", "status", "death_count"),
    ),
    further=_further_fields,
)


def use_as(records: Records, field: str, other: str) -> None:
    """Take one field's column for another field."""
    records.positions[other] = records.positions.pop(field)


def first_of(records: Records, fields: Sequence[str]) -> str | None:
    """The first of these fields that the records have."""
    return next((field for field in fields if field in records), None)


def with_own_problems(records: Records) -> Records:
    """The same records, for reading a column whose faults do not cost a row its place in the study."""
    return replace(records, problems=Problems(records.problems.place_of))


def numbers_or_none(records: Records, field: str) -> Floats:
    """The numbers of a column that only some lives need, in which a mark such as NA is as good as an empty cell."""
    lenient = with_own_problems(records)
    figures = cells.numbers(lenient, field)
    faults = lenient.problems.by_row
    missing = [cell for cell in records.distinct(field).cells if is_missing(cell)]
    is_faulty = np.isin(np.arange(len(records)), list(faults)) & ~records.distinct(field).rows_with(missing)
    records.problems.add(is_faulty, faults.__getitem__)
    return figures


def figures_in(records: Records, field: str) -> Floats:
    """The numbers of a column that holds numbers; or an empty array for a column of anything else, such as dates."""
    filled = [cell for cell in records.distinct(field).cells[:_CELLS_LOOKED_AT] if not is_missing(cell)]
    if not filled:
        return np.array([])
    sample = with_own_problems(records)
    sample.columns = [records.cells(field).drop_duplicates().head(_CELLS_LOOKED_AT).reset_index(drop=True)]
    sample.headings, sample.positions = [records.heading(field)], {field: [0]}
    with collect_notes():  # any note is made again when the column is read
        figures = cells.numbers(sample, field)
    figures = figures[~np.isnan(figures)]
    return figures if 2 * len(figures) > len(filled) else np.array([])


def has_plain_age(records: Records) -> bool:
    """Whether a column is headed only Age, which does not say when the life had that age."""
    is_guessed = "attained_age" in records and "attained_age" not in records.mapped_fields
    return is_guessed and is_heading_for("plain age", records.heading("attained_age"))


def are_exposure_rows(records: Records) -> bool:
    """Whether the rows hold exposure that is already worked out, and are not spells."""
    exposure = first_of(records, EXPOSURES)
    has_ages = "attained_age" in records or ("entry_age" in records and "policy_year" in records)
    if exposure is None or not has_ages:
        return False
    if exposure in records.mapped_fields or not first_of(records, ("exit", "death_date", "exit_age")):
        return True
    return "policy_year" in records and not first_of(records, ("birth", "exit_age"))


def settle_fields_of_spells(records: Records) -> None:
    """Decide what the columns of spells hold, where their headings leave it open."""
    has_spells = first_of(records, (*DATES, "birth_year", "exit_age", *EXPOSURES, *TIMES_OBSERVED))
    if not has_spells and (figures_in(records, "death_count") > 1).any():
        raise needs_argument(
            "columns",
            f"{records.source} has numbers of deaths under {records.heading('death_count')}, but no exposure that is "
            f"recognised. With {argument('columns')}, map its column to central_exposure or initial_exposure.",
        )
    if "death_count" in records and "died" not in records:
        use_as(records, "death_count", "died")
    for field in ("entry", "exit"):
        _take_small_numbers_as_ages(records, field)
    if has_plain_age(records) and not first_of(records, ("birth", "birth_year", "entry_age")):
        heading = records.heading("attained_age")
        use_as(records, "attained_age", "entry_age")
        note_serious(
            f"{heading} is taken as the age at entry. If it is, say so with {argument('columns')}, as "
            f"'{heading}=entry_age'. If it is the age at any other time, the records need dates of birth.",
            "age-taken-as-at-entry",
            "columns",
        )
    exposure = first_of(records, EXPOSURES)
    if exposure and not first_of(records, ("exit", "death_date", "exit_age", *TIMES_OBSERVED)):
        note(f"{records.heading(exposure)} is taken as the years from each life's entry to its exit.")
        use_as(records, exposure, "years_observed")
    records.leave_alone(OF_EXPOSURE_ROWS)
    if not first_of(records, ("birth", "birth_year", "entry_age")):
        raise needs_argument(
            "columns",
            f"{records.source} does not show how old the lives were when they entered. With {argument('columns')}, "
            "map a column to birth, birth_year or entry_age; or, if each row is the exposure at one age, to exposure.",
        )
    _refuse_ages_in_months(records)


def _take_small_numbers_as_ages(records: Records, field: str) -> None:
    """Treat a column headed Entry or Exit as ages if it holds small numbers, as survival data often do."""
    if field not in records or f"{field}_age" in records:
        return
    figures = figures_in(records, field)
    if not figures.any() or figures.max() > OLDEST_POSSIBLE:
        return
    heading = records.heading(field)
    use_as(records, field, f"{field}_age")
    taken = f"{heading} holds small numbers, which are taken as ages in years."
    if np.median(figures) < _YOUNGEST_USUAL_ENTRY:
        note_serious(f"{taken} If they count from a time other than birth, add the age at that time.", "times-as-ages")
    else:
        note(taken)


def _refuse_ages_in_months(records: Records) -> None:
    for field in ("entry_age", "exit_age"):
        figures = figures_in(records, field)
        if len(figures) and np.median(figures) > _FEWEST_MONTHS_OF_AGE:
            raise MortxlError(
                f"{records.heading(field)} holds figures such as {figures[0]:g}, which are not ages in years. If the "
                "ages are in months or days, convert them to years in the file.",
                "ages-not-in-years",
            )


def no_exits(records: Records) -> MortxlError:
    """The refusal of records that do not say when their spells end."""
    time = next((str(heading) for heading in records.others() if is_heading_for("time", str(heading))), None)
    if time:
        return needs_argument(
            "columns",
            f"{records.source} does not give the unit of {time}. If it is the time from entry to exit, say so with "
            f"{argument('columns')}, as '{time}=years_observed', '{time}=months_observed' or '{time}=days_observed'.",
        )
    return needs_argument(
        "columns",
        f"{records.source} does not say when anyone died or left. With {argument('columns')}, map a column to exit "
        "or death_date if it holds dates or years, to exit_age, or to years_observed if it is the time since entry.",
    )


def settle_spare_times(records: Records) -> None:
    """Note, and stop tracking, any date or age that the user mapped but that other columns make unnecessary."""
    times = map(squashed, (*DATES, "birth_year", "entry_age", "exit_age", "exit_duration", "policy_year"))
    of_times = set(times) - set(map(squashed, records.positions))
    spare = [heading for heading, field in records.mapped.items() if field and squashed(field) in of_times]
    if spare:
        note(f"The study does not need {', '.join(spare)}, because other columns give the ages and the exposure.")
        records.mapped = {**records.mapped, **dict.fromkeys(spare)}


def note_wider_headings(records: Records) -> None:
    """Say what was made of the headings that only the wider words gave."""
    keys = {field: key for key, field in _YEARS_FOR_DATES.items()}
    taken = [
        f"{records.heading(field)} as {field}"
        for field in records.positions
        if field in records.guessed_fields - {"id"}
        and not vocabulary("member", field).fullmatch(words_of(records.heading(field)))
        and any(is_heading_for(key, records.heading(field)) for key in (field, keys.get(field, field)))
    ]
    if taken:
        note(f"The study takes {', '.join(taken)}.")
