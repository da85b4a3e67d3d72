"""A scheme's member list, as its administrator sends it. A row is one pension, or one tranche of a pension."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortxl.base.arguments import SUSPECT_RATE
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, counted, needs_argument
from mortxl.base.notes import note, note_serious
from mortxl.readers.formats.grid import argument, is_figure, is_missing, listed, tidy
from mortxl.readers.lists import cells
from mortxl.readers.lists.dates import Dates, ValuationDate, exact_ages, years_until
from mortxl.readers.lists.headings import Columns, recognised, says
from mortxl.readers.lists.records import (
    A_TOTAL,
    ListKind,
    Lives,
    Plain,
    Problems,
    Records,
    RowNames,
    how_to_explain,
    read_records,
)

AMOUNTS = ("amount", "monthly_amount", "amount_per_payment")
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
IN_PAYMENT = ("pensioner", "dependant")
NOT_YET_PAID = ("deferred", "active")
_GONE = "no longer a member"
_SAMPLED_CELLS = 200
_LABELS = {"id", "sex", "age", "birth"}
"""A second column for one of these only says the same again."""
_AGREEMENT = 0.01
_LEAST_USUAL_SHARE = 0.1
_FEWEST_ROWS_UNDER_A_TOTAL = 4
_TOTAL = re.compile(r"(?:(?:grand |sub-?)?totals?|sum)\b", re.IGNORECASE)


@dataclass(frozen=True)
class MemberData:
    """The members at the valuation date. A term that a row does not give is NaN, or '' for a word."""

    rows: pd.DataFrame
    others: pd.DataFrame
    """The list's other columns, which are left as they came."""
    problems: Problems
    """The bad rows so far, which whoever values the members must refuse."""
    files: tuple[str, ...]
    valuation_date: ValuationDate | None


def read_members(
    lives: Lives,
    valuation_date: ValuationDate | None = None,
    sheet: str | None = None,
    columns: Columns | None = None,
    dates: str | None = None,
    *,
    needs_sexes: bool = False,
) -> MemberData:
    """Read a member list, turning its dates into years from the valuation date."""
    kind = MEMBER_LIST
    if valuation_date is None:
        guessed = ("id", "sex") if needs_sexes else ("id",)
        kind = MEMBER_LIST._replace(plain=Plain(("age", "amount"), guessed, _OF_ANNUITIES))
    records = read_records(lives, kind, sheet, columns, dates)
    keep_amounts_asked_for(records)
    if valuation_date is None:
        _pass_over_without_date(records)
    tranche_count = _tranche_count(records)
    people = _people(records, valuation_date)
    frequency = people["frequency"].to_numpy()
    tranches = [people.assign(**_benefit(records, which, frequency)) for which in range(tranche_count)]
    others = records.others()
    note_unused(records, others, _FIELDS, has_deferreds=bool(people["status"].isin(NOT_YET_PAID).any()))
    _note_repeats(tranches[0], records.problems)
    if tranche_count == 1:
        records.problems.add(tranches[0]["amount"].isna().to_numpy(), "amount is empty.")
        return MemberData(tranches[0], others, records.problems, records.files, valuation_date)
    return _a_row_for_each_tranche(records, tranches, others, valuation_date)


def _pass_over_without_date(records: Records) -> None:
    """Dates are of no use. In a plain list of annuities, a retirement age may be only a record, and defer nothing."""
    if "age" not in records:
        raise needs_argument(
            "date",
            f"{records.source} has dates under {records.heading('birth')!r}. Give the valuation date with "
            f"{argument('date')}.",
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


def _people(records: Records, valuation_date: ValuationDate | None) -> pd.DataFrame:
    """What is the same for all of a row's tranches."""
    days = _dates(records, valuation_date)

    def age(field: str, birth: str) -> Floats:
        given = cells.numbers(records, field)
        if valuation_date is None or birth not in days:
            return given
        exact = exact_ages(days[birth], valuation_date.day)
        records.problems.add(exact < 0, f"{records.heading(birth)} is after the valuation date.")
        differs = abs(exact - given) > 1
        if differs.any():
            rows = records.problems.examples(differs)
            note(f"In {rows}, {field} is over a year from the date of birth, which is used.")
        return np.where(np.isnan(exact), given, exact)

    def years_left(field: str, end: str) -> Floats:
        given = cells.numbers(records, field)
        if valuation_date is None or end not in days:
            return given
        return np.where(np.isnan(given), np.maximum(years_until(days[end], valuation_date.day), 0), given)

    ages = age("age", "birth")
    records.problems.add(np.isnan(ages), f"{records.heading('age' if 'birth' not in days else 'birth')} is empty.")
    retires_in = np.full(len(records), np.nan)
    if valuation_date and "retirement_date" in days:
        retires_in = _years_to_retirement(days, ages, valuation_date)
    if valuation_date and "death_date" in days:
        _check_deaths(records, days["death_date"], valuation_date)
    columns = {
        "id": cells.texts(records, "id"),
        "status": statuses_of(records, is_dated=valuation_date is not None),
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


def _dates(records: Records, valuation_date: ValuationDate | None) -> dict[str, Dates]:
    if valuation_date is None:
        return {}
    latest_birth = valuation_date.year - _YOUNGEST_WITH_TWO_DIGIT_YEAR
    latest_years = {"birth": latest_birth, "spouse_birth": latest_birth, "death_date": valuation_date.year + 5}
    present = [field for field in _DATES if field in records]
    return cells.dates(records, {field: latest_years.get(field, valuation_date.year + 50) for field in present})


def _years_to_retirement(days: dict[str, Dates], ages: Floats, valuation_date: ValuationDate) -> Floats:
    """In years of age, if the birth is known, so that a date on the 65th birthday is the age 65 exactly."""
    by_calendar = years_until(days["retirement_date"], valuation_date.day)
    if "birth" not in days:
        return by_calendar
    by_age = exact_ages(days["birth"], days["retirement_date"]) - ages
    return np.where(np.isnan(by_age), by_calendar, by_age)


def _check_deaths(records: Records, deaths: Dates, valuation_date: ValuationDate) -> None:
    heading = records.heading("death_date")
    records.problems.add(
        deaths < valuation_date.day,
        lambda row: f"{heading} is {deaths[row]}, before the valuation date. Delete the row, or empty the cell.",
    )
    if (deaths >= valuation_date.day).any():
        rows = records.problems.examples(deaths >= valuation_date.day)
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
        note_serious(
            f"{problems.examples(another_person)} repeat an id with another sex or age. Each is valued.", "repeated-id"
        )
    if copies.any():
        note_serious(
            f"The id {rows['id'][copies].iloc[0]} is on more than one row. Every row is valued.", "repeated-row"
        )
    tranches = repeated & ~another_person & ~copies
    if tranches.any():
        whom = counted(rows["id"][tranches].nunique(), "member")
        note(f"Rows with the same id are valued as tranches of one pension, for {whom}.")


def _a_row_for_each_tranche(
    records: Records, tranches: list[pd.DataFrame], others: pd.DataFrame, valuation_date: ValuationDate | None
) -> MemberData:
    labelled = [rows.assign(tranche=records.heading("amount", which)) for which, rows in enumerate(tranches)]
    rows = pd.concat(labelled).sort_index(kind="stable").dropna(subset="amount")
    source_rows = rows.index.to_numpy()
    records.problems.add(~np.isin(np.arange(len(records)), source_rows), "every amount is empty.")
    records.problems.refuse()
    rows["id"] = rows["id"].where(rows["id"] != "", (source_rows + 1).astype(str))
    others = others.iloc[source_rows].assign(tranche=rows.pop("tranche").to_numpy())
    places = records.problems.place_of
    problems = Problems(RowNames(places.prefix, places.labels[source_rows]))
    return MemberData(
        rows.reset_index(drop=True), others.reset_index(drop=True), problems, records.files, valuation_date
    )


def statuses_of(records: Records, is_dated: bool) -> cells.Words:
    """A word that is not known is refused; except in a plain list of annuities, where it is only a label."""
    labels = cells.texts(records, "status")
    known = _meanings(set(labels) - {""})
    unknown = sorted(label for label, status in known.items() if status is None)

    def not_known(row: int) -> str:
        advice = how_to_explain(records.heading("status"), labels[row])
        return f"status must be one of {', '.join(IN_PAYMENT + NOT_YET_PAID)}, not {labels[row]!r}. {advice}"

    if unknown and (is_dated or "retirement_age" in records):
        records.problems.add(np.isin(labels, unknown), not_known)
    elif unknown:
        note_serious(
            f"The status {listed(unknown[:5])} is not known, so those rows are valued as if they had none.",
            "unknown-status",
        )
    statuses = np.array([known.get(label) or label for label in labels], dtype=object)
    records.problems.add(
        statuses == _GONE, lambda row: f"its status is {labels[row]!r}. Delete the row, or correct it."
    )
    return statuses


def _meanings(labels: set[str]) -> dict[str, str | None]:
    """Beside another word for a pensioner, P may be preserved and R refunded, so neither is guessed."""
    known = {label: cells.word_for("status", (*IN_PAYMENT, *NOT_YET_PAID, _GONE), label) for label in labels}
    for_pensioners = {label.lower() for label, status in known.items() if status == "pensioner"}
    if len(for_pensioners) > 1:
        known |= {label: None for label in labels if label.lower() in ("p", "r")}
    return known


def note_unused(records: Records, others: pd.DataFrame, fields: Sequence[str], has_deferreds: bool) -> None:
    """One that the user has mapped to nothing is not queried."""
    headings = [str(heading) for heading in others.columns]
    if not headings:
        return
    note(f"These columns are not used in the valuation: {', '.join(headings)}.")
    unexplained = [heading for heading in headings if heading not in records.dismissed]
    doubtful = [heading for heading in unexplained if _could_matter(heading, others[heading], fields)]
    if doubtful:
        note_serious(
            f"The liability takes no account of {', '.join(doubtful)}, which could change it. Map each to a "
            f"field with {argument('columns')}; or to nothing, as '{doubtful[0]}=', if it does not matter.",
            "unused-column",
            "columns",
        )
    if has_deferreds and any(says(heading, "at leaving") for heading in unexplained):
        note("Deferred pensions are taken to include their revaluation from leaving to the valuation date.")


def _could_matter(heading: str, column: pd.Series, fields: Sequence[str]) -> bool:
    distinct = [tidy(cell) for cell in column.dropna().unique()[:_SAMPLED_CELLS]]
    entries = [text for text in distinct if not _is_nothing(text)]
    if says(heading, "currency"):
        return len(entries) > 1
    has_telling_word = says(heading, "changes the value") and not says(heading, "harmless")
    is_like_a_field = bool(recognised([heading], fields, {}) - _LABELS)
    return bool(entries) and (has_telling_word or is_like_a_field)


def _is_nothing(text: str) -> bool:
    """Blank, 0 or no."""
    return is_missing(text) or not text.strip("0.,/-% ") or cells.word_for("married", ["no"], text) is not None


def keep_amounts_asked_for(records: Records) -> None:
    """If the user has said which column holds the pension, any other that seems to is left alone."""
    if records.mapped_fields.intersection(AMOUNTS):
        records.leave_alone(set(AMOUNTS) - records.mapped_fields)


def yearly_amounts(records: Records, which: int, frequency: Floats) -> tuple[Floats, Floats]:
    """One tranche's pension a year, and what each row's figure was multiplied by to give it."""
    amount = np.full(len(records), np.nan)
    multiplied_by = np.ones(len(records))
    times_a_year: dict[str, float | Floats] = {"amount": 1.0, "monthly_amount": 12.0, "amount_per_payment": frequency}
    for field in filter(records.__contains__, AMOUNTS):
        figures = cells.money(records, field, which)
        _check_figures(records, field, figures, frequency)
        _note_period(records, field, which, frequency)
        yearly = figures * times_a_year[field]
        records.problems.add(
            (amount > 0) & (yearly > 0) & (abs(yearly - amount) > _AGREEMENT * amount),
            f"{records.heading(field)} gives another pension a year than the row's other amount. Say which column to "
            f"use with {argument('columns')}, as '{records.heading(field)}={field}'.",
        )
        is_taken = ~(amount > 0) & ~np.isnan(yearly)
        amount = np.where(is_taken, yearly, amount)
        multiplied_by = np.where(is_taken, times_a_year[field], multiplied_by)
    _check_for_totals(records, amount)
    return amount, multiplied_by


def _check_figures(records: Records, field: str, figures: Floats, frequency: Floats) -> None:
    records.problems.add(figures < 0, lambda row: f"amount must be at least 0, not {figures[row]:g}.")
    if field == "amount_per_payment":
        lacks_frequency = ~np.isnan(figures) & np.isnan(frequency)
        records.problems.add(lacks_frequency, f"{records.heading(field)} is one payment, so the row needs a frequency.")


def _note_period(records: Records, field: str, which: int, frequency: Floats) -> None:
    """A month's pension that is taken for a year's leaves a twelfth of the liability."""
    heading = records.heading(field, which)
    if says(heading, "at leaving"):
        note_serious(
            f"{heading} is taken as the pension at the valuation date, with no increases since it was set.",
            "amount-not-revalued",
        )
    if field == "monthly_amount":
        note(f"{heading} is multiplied by 12, to give the pension a year.")
        return
    if field == "amount_per_payment":
        note(f"{heading} is multiplied by the payments a year, to give the pension a year.")
        return
    taken = f"{heading} is taken as the pension a year."
    advice = f"{argument('columns')}, as '{heading}="
    if says(heading, "part of a year"):
        note_serious(f"{taken} If it is a month's, say so with {advice}monthly_amount'.", "amount-period", "columns")
    elif says(heading, "a year") or field in records.mapped_fields:
        return
    elif (frequency > 1).any() and (field in records.guessed_fields or _has_frequency_in_words(records)):
        note_serious(
            f"{taken} If it is each payment, say so with {advice}amount_per_payment'.", "amount-period", "columns"
        )
    elif field in records.guessed_fields:
        note(f"{taken} If it is a month's, say so with {advice}monthly_amount'.")


def _has_frequency_in_words(records: Records) -> bool:
    return any(tidy(cell) and not is_figure(cell) for cell in records.distinct("frequency").cells)


def _check_for_totals(records: Records, amount: Floats) -> None:
    """A row of totals may have a mean age, and so pass for a member."""
    is_sum_of_rest = (amount > 0) & np.isclose(2 * amount, np.nansum(amount), rtol=1e-6)
    suspect = is_sum_of_rest & (len(records) > 2)
    if "id" in records:
        suspect |= cells.texts(records, "id") == ""
    says_total = np.zeros(len(records), dtype=bool)
    for column in records.columns:
        words = [cell for cell in column[suspect].unique() if isinstance(cell, str) and _TOTAL.match(cell.strip())]
        says_total[suspect] |= column[suspect].isin(words).to_numpy()
    records.problems.add(says_total, A_TOTAL)
    if is_sum_of_rest.any() and len(records) > _FEWEST_ROWS_UNDER_A_TOTAL:
        rows = records.problems.examples(is_sum_of_rest)
        note_serious(f"In {rows}, the pension is the sum of all the others. If it is a total, delete it.", "total-row")


def spouses_shares(records: Records, which: int, amount: Floats, multiplied_by: Floats) -> Floats:
    """A row's own share; or else its spouse's pension over its own."""
    share = cells.rates(records, "survivor", which, most_as_fraction=1)
    if "spouse_amount" not in records:
        return share
    if len(records.positions.get("amount", ())) > 1:
        raise MortxlError("With several columns of amounts, give the spouse's pension as a share, under survivor.")
    heading = records.heading("spouse_amount")
    figures = cells.money(records, "spouse_amount")
    if (figures > 0).any() and not (figures > 1).any() and (amount > 1).any():
        note(f"{heading} is never more than 1, so it is taken as a share of the member's pension.")
        return np.where(np.isnan(share), figures, share)

    times_a_year: float | Floats = multiplied_by  # for the same period as the member's, unless its heading says
    if says(heading, "a year"):
        times_a_year = 1
    elif says(heading, "part of a year"):
        times_a_year = 12
    spouses_amount = figures * times_a_year
    records.problems.add(
        np.isnan(share) & (spouses_amount > amount),
        f"{heading} is more than the member's pension. A widow's or widower's own goes in the member's column.",
    )
    from_amounts = spouses_amount / np.where(amount > 0, amount, np.nan)
    in_use = from_amounts[np.isnan(share) & (from_amounts > 0)]
    if len(in_use) and np.median(in_use) < _LEAST_USUAL_SHARE:
        note_serious(
            f"{heading} is taken as money, and is typically only {np.median(in_use):.1%} of the member's pension. "
            "If it is a percentage, add % to its heading.",
            "spouse-amount-small",
        )
    return np.where(np.isnan(share), from_amounts, share)
