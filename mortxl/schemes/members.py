"""A scheme's member list, as its administrator sends it. A row is one pension, or one tranche of a pension."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import Serious, note
from mortxl.base.percentages import SUSPECT_RATE
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists import cells
from mortxl.readers.lists.calendar import Dates, Moment, exact_ages, years_until
from mortxl.readers.lists.headings import Columns
from mortxl.readers.lists.problems import Problems, RowNames
from mortxl.readers.lists.records import ListKind, Lives, Plain, Records, read_records
from mortxl.schemes.amounts import AMOUNTS, keep_amounts_asked_for, spouses_shares, yearly_amounts
from mortxl.schemes.statuses import NOT_YET_PAID, statuses_of
from mortxl.schemes.unused import note_unused

_BY_TRANCHE = ("amount", "escalation", "revaluation", "retirement_age", "survivor")
"""The fields that may have a column for each tranche."""
_FIELDS = (
    *("id", "status", "sex", "age", "birth", "death_date", *AMOUNTS, "retirement_age", "retirement_date"),
    *("term", "deferral", "timing", "frequency", "escalation", "revaluation", "guarantee", "guarantee_end"),
    *("spouse_age", "spouse_birth", "spouse_sex", "survivor", "spouse_amount", "married", "multiplier"),
)
MEMBER_LIST = ListKind(_FIELDS, required=(("age", "birth"), AMOUNTS))
_OF_ANNUITIES = (
    *("sex", "term", "deferral", "timing", "frequency", "escalation", "guarantee"),
    *("spouse_age", "spouse_sex", "survivor"),
)
_DATES = ("birth", "spouse_birth", "death_date", "retirement_date", "guarantee_end")
_PAYMENTS_A_YEAR = {
    **{"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12},
    **{"four-weekly": 13, "fortnightly": 26, "weekly": 52},
}
_YOUNGEST_WITH_TWO_DIGIT_YEAR = 16
_GREATEST_MULTIPLIER = 10
LINKED = -np.inf
"""In place of a rate of escalation or revaluation: it follows inflation."""


@dataclass(frozen=True)
class Roll:
    """The members at one moment. A term that a row does not give is NaN, or '' for a word."""

    rows: pd.DataFrame
    others: pd.DataFrame
    """The list's other columns, which are left as they came."""
    problems: Problems
    """The bad rows so far, which whoever values the roll must refuse."""
    source: str
    files: tuple[str, ...]
    moment: Moment | None


def read_roll(
    lives: Lives,
    moment: Moment | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    dates: str | None = None,
    *,
    needs_sexes: bool = False,
) -> Roll:
    """Read a member list, turning its dates into years from `moment`."""
    kind = MEMBER_LIST
    if moment is None:
        guessed = ("id", "sex") if needs_sexes else ("id",)
        kind = MEMBER_LIST._replace(plain=Plain(("age", "amount"), guessed, _OF_ANNUITIES))
    records = read_records(lives, kind, sheet, columns, dates)
    keep_amounts_asked_for(records)
    if moment is None:
        _pass_over_without_date(records)
    tranche_count = _tranche_count(records)
    people = _people(records, moment)
    frequency = people["frequency"].to_numpy()
    tranches = [people.assign(**_benefit(records, which, frequency)) for which in range(tranche_count)]
    others = records.others()
    note_unused(records, others, _FIELDS, has_deferreds=bool(people["status"].isin(NOT_YET_PAID).any()))
    _note_repeats(tranches[0], records.problems)
    if tranche_count == 1:
        records.problems.add(tranches[0]["amount"].isna().to_numpy(), "amount is empty.")
        return Roll(tranches[0], others, records.problems, records.source, records.files, moment)
    return _a_row_for_each_tranche(records, tranches, others, moment)


def _pass_over_without_date(records: Records) -> None:
    """Dates are of no use. In a plain list of annuities, a retirement age may be only a record, and defer nothing."""
    if "age" not in records:
        raise MortxlError(
            f"{records.source} has dates under {records.heading('birth')!r}. Give the valuation date with "
            f"{argument('date')}."
        )
    records.leave_alone(_DATES)
    if records.is_plain:
        records.leave_alone(["monthly_amount", "amount_per_payment"])
        is_meant = records.heading("retirement_age") == "retirement_age" and "deferral" not in records
        if "status" not in records and not is_meant:
            records.leave_alone(["retirement_age"])


def _tranche_count(records: Records) -> int:
    count = len(records.positions.get("amount", [None]))
    for field, positions in records.positions.items():
        if len(positions) > 1 and (field not in _BY_TRANCHE or len(positions) != count):
            raise MortxlError(
                f"{len(positions)} columns are mapped to {field}. Several may be mapped to amount, one for each "
                f"tranche; and then one, or as many, to any of {', '.join(_BY_TRANCHE[1:])}."
            )
    return count


def _people(records: Records, moment: Moment | None) -> pd.DataFrame:
    """What is the same for all of a row's tranches."""
    days = _dates(records, moment)

    def age(field: str, birth: str) -> Floats:
        given = cells.numbers(records, field)
        if moment is None or birth not in days:
            return given
        exact = exact_ages(days[birth], moment.day)
        records.problems.add(exact < 0, f"{records.heading(birth)} is after the valuation date.")
        differs = abs(exact - given) > 1
        if differs.any():
            rows = records.problems.examples(differs)
            note(f"In {rows}, {field} is over a year from the date of birth, which is used.")
        return np.where(np.isnan(exact), given, exact)

    def years_left(field: str, end: str) -> Floats:
        given = cells.numbers(records, field)
        if moment is None or end not in days:
            return given
        return np.where(np.isnan(given), np.maximum(years_until(days[end], moment.day), 0), given)

    ages = age("age", "birth")
    records.problems.add(np.isnan(ages), f"{records.heading('age' if 'birth' not in days else 'birth')} is empty.")
    retires_in = np.full(len(records), np.nan)
    if moment and "retirement_date" in days:
        retires_in = _years_to_retirement(days, ages, moment)
    if moment and "death_date" in days:
        _check_deaths(records, days["death_date"], moment)
    columns = {
        "id": cells.texts(records, "id"),
        "status": statuses_of(records, is_dated=moment is not None),
        "sex": cells.sexes(records, "sex"),
        "age": ages,
        "retires_in": retires_in,
        "deferral": cells.numbers(records, "deferral"),
        "term": cells.numbers(records, "term"),
        "timing": cells.named(records, "timing", ("arrears", "advance")),
        "frequency": cells.numbers(records, "frequency", words=_payments_a_year),
        "guarantee": years_left("guarantee", "guarantee_end"),
        "spouse_age": age("spouse_age", "spouse_birth"),
        "spouse_sex": cells.sexes(records, "spouse_sex"),
        "married": cells.rates(records, "married", words=_married, most_as_fraction=1),
        "multiplier": cells.rates(records, "multiplier", most_as_fraction=_GREATEST_MULTIPLIER),
    }
    return pd.DataFrame(columns)


def _dates(records: Records, moment: Moment | None) -> dict[str, Dates]:
    if moment is None:
        return {}
    latest_birth = moment.year - _YOUNGEST_WITH_TWO_DIGIT_YEAR
    latest_years = {"birth": latest_birth, "spouse_birth": latest_birth, "death_date": moment.year + 5}
    present = [field for field in _DATES if field in records]
    return cells.dates(records, {field: latest_years.get(field, moment.year + 50) for field in present})


def _years_to_retirement(days: dict[str, Dates], ages: Floats, moment: Moment) -> Floats:
    """In years of age, if the birth is known, so that a date on the 65th birthday is the age 65 exactly."""
    by_calendar = years_until(days["retirement_date"], moment.day)
    if "birth" not in days:
        return by_calendar
    by_age = exact_ages(days["birth"], days["retirement_date"]) - ages
    return np.where(np.isnan(by_age), by_calendar, by_age)


def _check_deaths(records: Records, deaths: Dates, moment: Moment) -> None:
    heading = records.heading("death_date")
    records.problems.add(
        deaths < moment.day,
        lambda row: f"{heading} is {deaths[row]}, before the valuation date. Delete the row, or empty the cell.",
    )
    if (deaths >= moment.day).any():
        rows = records.problems.examples(deaths >= moment.day)
        note(f"Those who have died since the valuation date are valued as alive: {rows}.")


def _payments_a_year(text: str) -> float | None:
    return _PAYMENTS_A_YEAR.get(cells.word_for("frequency", list(_PAYMENTS_A_YEAR), text) or "")


def _married(text: str) -> float | None:
    proportions = {"yes": 1.0, "no": 0.0, "unknown": np.nan}
    return proportions.get(cells.word_for("married", list(proportions), text) or "")


def increase_in_words(text: str) -> float | None:
    """LINKED for a word such as 'CPI', and 0 for one such as 'level'."""
    return {"linked": LINKED, "level": 0.0}.get(cells.word_for("increase", ("linked", "level"), text) or "")


def _benefit(records: Records, which: int, frequency: Floats) -> dict[str, Floats]:
    """One tranche's amount and terms."""
    amount, multiplied_by = yearly_amounts(records, which, frequency)
    benefit = {
        "amount": amount,
        "retirement_age": cells.numbers(records, "retirement_age", which),
        "survivor": spouses_shares(records, which, amount, multiplied_by),
    }
    for field in ("escalation", "revaluation"):
        benefit[field] = cells.rates(records, field, which, increase_in_words, most_as_fraction=SUSPECT_RATE)
    return benefit


def _note_repeats(rows: pd.DataFrame, problems: Problems) -> None:
    """Rows with one id are tranches of one pension, unless they are for different people or are the very same."""
    repeated = rows["id"].duplicated() & (rows["id"] != "")
    if not repeated.any():
        return
    another_person = (repeated & ~rows.duplicated(["id", "sex", "age"])).to_numpy()
    copies = (repeated & rows.duplicated()).to_numpy()
    if another_person.any():
        note(Serious(f"{problems.examples(another_person)} repeat an id with another sex or age. Each is valued."))
    if copies.any():
        note(Serious(f"The id {rows['id'][copies].iloc[0]} is on more than one row. Every row is valued."))
    tranches = repeated & ~another_person & ~copies
    if tranches.any():
        members = counted(rows["id"][tranches].nunique(), "member")
        note(f"Rows with the same id are valued as tranches of one pension, for {members}.")


def _a_row_for_each_tranche(
    records: Records, tranches: list[pd.DataFrame], others: pd.DataFrame, moment: Moment | None
) -> Roll:
    labelled = [rows.assign(tranche=records.heading("amount", which)) for which, rows in enumerate(tranches)]
    rows = pd.concat(labelled).sort_index(kind="stable").dropna(subset="amount")
    source_rows = rows.index.to_numpy()
    records.problems.add(~np.isin(np.arange(len(records)), source_rows), "every amount is empty.")
    records.problems.refuse()
    rows["id"] = rows["id"].where(rows["id"] != "", (source_rows + 1).astype(str))
    others = others.iloc[source_rows].assign(tranche=rows.pop("tranche").to_numpy())
    places = records.problems.place_of
    problems = Problems(RowNames(places.prefix, places.labels[source_rows]))
    return Roll(
        rows.reset_index(drop=True), others.reset_index(drop=True), problems, records.source, records.files, moment
    )
