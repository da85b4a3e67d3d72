"""A scheme's member list, as its administrator sends it. A row is one pension, or one tranche of a pension."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortxl.base.arrays import Flags, Floats
from mortxl.base.errors import counted
from mortxl.base.notes import Serious, note, note_serious
from mortxl.readers.formats.grid import argument, listed
from mortxl.readers.lists import cells
from mortxl.readers.lists.account import AccountLine, Subject, account_for
from mortxl.readers.lists.dates import NO_DATE, Dates, ValuationDate, exact_ages, years_until
from mortxl.readers.lists.headings import Columns, says
from mortxl.readers.lists.layout import Plain
from mortxl.readers.lists.records import Lives, Problems, Records, RowNames, how_to_explain, read_records
from mortxl.schemes import row_terms
from mortxl.schemes.amounts import counts_of_lives, for_all_lives, spouses_shares, yearly_amounts
from mortxl.schemes.defaults import note_convention
from mortxl.schemes.fields import FIELDS, MEMBER_LIST, dates_in, settle_fields
from mortxl.schemes.payment_dates import years_by_months
from mortxl.schemes.tranches import Tranche, tranches_of

_OF_ANNUITIES = (
    *("sex", "term", "deferral", "timing", "frequency", "escalation", "guarantee"),
    *("spouse_age", "spouse_sex", "survivor"),
)
_PAYMENTS_A_YEAR = {
    **{"yearly": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12},
    **{"four-weekly": 13, "fortnightly": 26, "weekly": 52},
}
_LOWEST_USUAL_LUMP_SUM = 0.1
_HIGHEST_USUAL_LUMP_SUM = 5
"""These bounds on a usual lump sum are multiples of the yearly pension."""
IN_PAYMENT = ("pensioner", "dependant")
NOT_YET_PAID = ("deferred", "active")
YOUNGEST_ADULT = 16
_LAST_EARLY_DUMMY = np.datetime64("1904-01-01")
_FIRST_LATE_DUMMY = np.datetime64("2099-01-01")
_GONE = "no longer a member"


@dataclass(frozen=True)
class MemberData:
    """The members at the valuation date. A term that a row does not give is NaN, or '' for a word.

    Dates are in years from the valuation. Increases are of the type `Increase`, and forms of payment of `Form`.
    """

    rows: pd.DataFrame
    others: pd.DataFrame
    """The list's other columns, which are left as they came."""
    problems: Problems
    """The bad rows so far, which whoever values the members must refuse."""
    files: tuple[str, ...]
    valuation_date: ValuationDate | None
    account: Sequence[AccountLine] = ()
    """What each column and tranche was taken for."""
    has_ids: bool = False
    """Whether the list gave the ids. Without them, a row in several tranches is given its number."""


def filled(given: pd.Series, default: float | None, otherwise: float = np.nan) -> Floats:
    """A column of the rows, with a default where it is empty; or `otherwise`, if there is no default."""
    return given.fillna(otherwise if default is None else default).to_numpy(dtype=float)


def has_status(rows: pd.DataFrame, *statuses: str) -> Flags:
    """The rows with any of these statuses."""
    return rows["status"].isin(statuses).to_numpy()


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
    settle_fields(records, valuation_date)
    tranches = tranches_of(records)
    people = _people(records, valuation_date)
    benefits = [people.assign(**_benefit(records, tranche, people)) for tranche in tranches]
    _share_lump_sums(records, benefits)
    others = records.others()
    _note_unused(records, others, has_deferreds=bool(people["status"].isin(NOT_YET_PAID).any()))
    account = account_for(records, Subject("The liability", FIELDS, "changes the value"))
    if valuation_date is not None:
        _doubt_guarantees(records, people, benefits[0])
        _doubt_end_dates(records, people["end_date"].to_numpy())
    _note_repeats(benefits[0], records.problems)
    members = MemberData(benefits[0], others, records.problems, records.files, valuation_date, account, "id" in records)
    if len(tranches) > 1:
        return _with_a_row_for_each_tranche(members, records, tranches, benefits)
    records.problems.add(benefits[0]["amount"].isna().to_numpy(), "the pension amount is empty.")
    return members


def _people(records: Records, valuation_date: ValuationDate | None) -> pd.DataFrame:
    """Read the details of each member that are the same for all the row's tranches."""
    days = dates_in(records, valuation_date)

    def age(field: str, birth: str) -> Floats:
        given = cells.numbers(records, field)
        if valuation_date is None or birth not in days:
            return given
        exact = exact_ages(days[birth], valuation_date.day)
        records.problems.add(exact < 0, f"{records.heading(birth)} is after the valuation date.")
        differs = abs(exact - given) > 1
        if differs.any():
            rows = records.problems.examples(differs)
            text = (
                f"In {rows}, {records.heading(field)} differs by over a year from the date of birth. The date of birth "
                "is used."
            )
            # If most rows differ, then one of the two columns is of another date or of another life.
            note(Serious(text, "age-against-birth", "columns") if differs.mean() > 1 / 2 and len(differs) > 2 else text)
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
        "multiplier": row_terms.multipliers(records),
        "guarantee_period": cells.numbers(records, "guarantee_period"),
        "count": counts_of_lives(records),
        "form": row_terms.forms(records),
    }
    for field in ("age_rating", "lump_sum_multiple", "commutation_factor"):
        columns[field] = cells.numbers(records, field)
    for field in ("increase_date", "next_payment", "end_date"):
        columns[field] = np.full(len(records), np.nan)
        if valuation_date and field in days:
            columns[field] = years_by_months(days[field], valuation_date.day)
    columns["retirement_offset"] = _offset_in_months(days, valuation_date, retirement_date=retires_in, birth=-ages)
    has_own_years = ~np.isnan(cells.numbers(records, "guarantee"))
    to_guarantee_end = np.where(has_own_years, np.nan, columns["guarantee"])
    columns["guarantee_offset"] = _offset_in_months(days, valuation_date, guarantee_end=to_guarantee_end)
    return pd.DataFrame(columns)


def _offset_in_months(days: dict[str, Dates], valuation_date: ValuationDate | None, **times: Floats) -> Floats:
    """What must be added to a time that was counted in days, to count it in calendar months as payments are.

    Each row uses the first of these fields in which it has a date. The two counts differ by up to three days, which
    is enough to decide whether a payment falls before an increase or an end.
    """
    offset = np.full(len(next(iter(times.values()))), np.nan)
    for field, in_days in times.items():
        if valuation_date and field in days:
            offset = np.where(np.isnan(offset), years_by_months(days[field], valuation_date.day) - in_days, offset)
    return np.nan_to_num(offset)


def _years_to_retirement(days: dict[str, Dates], ages: Floats, valuation_date: ValuationDate) -> Floats:
    """Return the years to retirement, counted by age if the birth is known, so that the 65th birthday is exactly 65."""
    by_calendar = years_until(days["retirement_date"], valuation_date.day)
    if "birth" not in days:
        return by_calendar
    by_age = exact_ages(days["birth"], days["retirement_date"]) - ages
    return np.where(np.isnan(by_age), by_calendar, by_age)


def _check_deaths(records: Records, deaths: Dates, valuation_date: ValuationDate) -> None:
    heading = records.heading("death_date")
    is_dummy = (deaths <= _LAST_EARLY_DUMMY) | (deaths >= _FIRST_LATE_DUMMY)
    if is_dummy.any():
        rows = records.problems.examples(is_dummy)
        note(f"Under {heading}, {deaths[is_dummy][0]} is taken to mean no date, in {rows}.")
    deaths = np.where(is_dummy, NO_DATE, deaths)
    records.problems.add(
        deaths < valuation_date.day,
        lambda row: f"{heading} is {deaths[row]}, before the valuation date. Delete the row, or empty the cell.",
    )
    if (deaths >= valuation_date.day).any():
        rows = records.problems.examples(deaths >= valuation_date.day)
        note(f"Members who have died since the valuation date are valued as alive, in {rows}.")


def _payments_a_year(text: str) -> float | None:
    return _PAYMENTS_A_YEAR.get(cells.word_for("frequency", list(_PAYMENTS_A_YEAR), text) or "")


def _married(text: str) -> float | None:
    proportions = {"yes": 1.0, "no": 0.0, "unknown": np.nan}
    return proportions.get(cells.word_for("married", list(proportions), text) or "")


def _benefit(records: Records, tranche: Tranche, people: pd.DataFrame) -> dict[str, Any]:
    """One tranche's amount and terms."""
    amount, multiplied_by = yearly_amounts(records, tranche.number, people["frequency"].to_numpy())
    benefit: dict[str, Any] = {
        "amount": for_all_lives(records, tranche.number, amount, people["count"].to_numpy()),
        "survivor": spouses_shares(records, tranche.columns["survivor"], amount, multiplied_by),
    }
    readers: dict[str, Callable[[Records, str, int], Any]] = {
        "retirement_age": cells.numbers,
        **dict.fromkeys(("escalation", "revaluation"), row_terms.increases),
        **dict.fromkeys(("cap", "floor"), row_terms.limits),
        "commutation": partial(cells.rates, most_as_fraction=1),
    }
    for field, read in readers.items():
        which = tranche.columns[field]
        benefit[field] = np.full(len(records), np.nan) if which is None else read(records, field, which)
    return benefit


def _share_lump_sums(records: Records, benefits: list[pd.DataFrame]) -> None:
    """A row's lump sum is shared among its tranches by their amounts, so that it is revalued as its pension is."""
    lump_sums = cells.money(records, "lump_sum")
    records.problems.add(lump_sums < 0, f"{records.heading('lump_sum')} is negative.")
    lump_sums = for_all_lives(records, 0, lump_sums, benefits[0]["count"].to_numpy())
    amounts = np.array([benefit["amount"].to_numpy() for benefit in benefits])
    weights = np.where(np.nansum(amounts, axis=0) > 0, amounts, np.where(np.isnan(amounts), np.nan, 1))
    for benefit, weight in zip(benefits, weights, strict=True):
        benefit["lump_sum"] = lump_sums * weight / np.maximum(np.nansum(weights, axis=0), np.finfo(float).tiny)

    is_small = (lump_sums > 0) & (lump_sums < _LOWEST_USUAL_LUMP_SUM * np.nansum(amounts, axis=0))
    if 2 * is_small.sum() > (lump_sums > 0).sum() and "lump_sum" not in records.mapped_fields:
        heading = records.heading("lump_sum")
        note_serious(
            f"{heading} is taken as money, and is very small beside the pension in "
            f"{records.problems.examples(is_small)}. Say what it holds with {argument('columns')}: "
            f"'{heading}=lump_sum' for money, or '{heading}=lump_sum_multiple' for a multiple of the pension.",
            "lump-sum-small",
            "columns",
        )
    is_large = lump_sums > _HIGHEST_USUAL_LUMP_SUM * np.nansum(amounts, axis=0)
    if is_large.any() and "lump_sum" not in records.mapped_fields:
        heading = records.heading("lump_sum")
        note_serious(
            f"{heading} is valued on top of the pension, and is over {_HIGHEST_USUAL_LUMP_SUM} times it in "
            f"{records.problems.examples(is_large)}. If that is right, confirm it with {argument('columns')}, as "
            f"'{heading}=lump_sum'. If it is an alternative to the pension, dismiss it as '{heading}='.",
            "lump-sum-or-value",
            "columns",
        )


def _note_repeats(rows: pd.DataFrame, problems: Problems) -> None:
    """Note repeated ids. Such rows are tranches of one pension, unless they are different people or exact copies."""
    repeated = rows["id"].duplicated() & (rows["id"] != "")
    if not repeated.any():
        return
    another_person = (repeated & ~rows.duplicated(["id", "sex", "age"])).to_numpy()
    copies = (repeated & rows.duplicated()).to_numpy()
    if another_person.any():
        note_serious(
            f"An id is repeated with another sex or age in {problems.examples(another_person)}. Every row is valued.",
            "repeated-id",
        )
    if copies.any():
        note_serious(
            f"The id {rows['id'][copies].iloc[0]} is on more than one row. Every row is valued.", "repeated-row"
        )
    tranches = repeated & ~another_person & ~copies
    if tranches.any():
        whom = counted(rows["id"][tranches].nunique(), "member")
        note_convention(f"Rows with the same id are valued as tranches of one pension, for {whom}.")


def _with_a_row_for_each_tranche(
    members: MemberData, records: Records, tranches: list[Tranche], benefits: list[pd.DataFrame]
) -> MemberData:
    labelled = [rows.assign(tranche=tranche.name) for tranche, rows in zip(tranches, benefits, strict=True)]
    rows = pd.concat(labelled).sort_index(kind="stable").dropna(subset="amount")
    source_rows = rows.index.to_numpy()
    records.problems.add(~np.isin(np.arange(len(records)), source_rows), "every pension amount is empty.")
    records.problems.refuse()
    rows["id"] = rows["id"].where(rows["id"] != "", (source_rows + 1).astype(str))
    others = members.others.iloc[source_rows].assign(tranche=rows.pop("tranche").to_numpy())
    places = records.problems.place_of
    problems = Problems(RowNames(places.prefix, places.labels[source_rows]))
    pairings = [
        AccountLine("tranche", tranche.name, tranche.in_words(records), int(benefit["amount"].count()))
        for tranche, benefit in zip(tranches, benefits, strict=True)
    ]
    return replace(
        members,
        rows=rows.reset_index(drop=True),
        others=others.reset_index(drop=True),
        problems=problems,
        account=[*members.account, *pairings],
    )


def statuses_of(records: Records, is_dated: bool) -> cells.Words:
    """Read each row's status. An unknown word is refused, except in a plain list of annuities, where it is a label."""
    labels = cells.texts(records, "status")
    known = _meanings(set(labels) - {""})
    unknown = sorted(label for label, status in known.items() if status is None)

    def not_known(row: int) -> str:
        advice = how_to_explain(records.heading("status"), labels[row])
        return f"the status must be one of {', '.join(IN_PAYMENT + NOT_YET_PAID)}, not {labels[row]!r}. {advice}"

    if unknown and (is_dated or "retirement_age" in records):
        records.problems.add(np.isin(labels, unknown), not_known)
    elif unknown:
        note_serious(
            f"The status {listed(unknown[:5])} is not known, so those rows are valued as if they had none.",
            "unknown-status",
        )
    statuses = np.array([known.get(label) or label for label in labels], dtype=object)
    records.problems.add(
        statuses == _GONE,
        lambda row: f"the status is {labels[row]!r}, so no pension is due. Delete the row, or correct it.",
    )
    return statuses


def _meanings(labels: set[str]) -> dict[str, str | None]:
    """Map labels to statuses. Beside another word for pensioner, P (preserved?) and R (refunded?) are not guessed."""
    known = {label: cells.word_for("status", (*IN_PAYMENT, *NOT_YET_PAID, _GONE), label) for label in labels}
    for_pensioners = {label.lower() for label, status in known.items() if status == "pensioner"}
    if len(for_pensioners) > 1:
        known |= {label: None for label in labels if label.lower() in ("p", "r")}
    return known


def _doubt_guarantees(records: Records, people: pd.DataFrame, first_tranche: pd.DataFrame) -> None:
    """Warn that a column called Guarantee may hold the original period, and not the years that are left."""
    heading = records.heading("guarantee")
    is_in_own_names = records.heading("amount") == "amount" and "retirement_date" not in records
    if "guarantee" in records.mapped_fields | records.guessed_fields or is_in_own_names:
        return
    is_waiting = people["status"].isin(NOT_YET_PAID) | (people["deferral"] > 0)
    is_waiting |= (people["status"] == "") & (
        (people["retires_in"] >= 0) | (first_tranche["retirement_age"] >= people["age"])
    )
    is_doubtful = (~is_waiting & (cells.numbers(records, "guarantee") > 0)).to_numpy()
    if is_doubtful.any():
        note_serious(
            f"{heading} is taken as the years of guarantee that are left, for pensions already in payment: "
            f"{records.problems.examples(is_doubtful)}. Say what it holds with {argument('columns')}: "
            f"'{heading}=guarantee_period' for the original period, or '{heading}=guarantee' for the years left.",
            "guarantee-left-or-original",
            "columns",
        )


def _doubt_end_dates(records: Records, end_times: Floats) -> None:
    """Warn if every end date is within a year, since the column may show how far each pension has been paid."""
    heading = records.heading("end_date")
    if np.isnan(end_times).all() or (end_times > 1).any() or "end_date" in (heading, *records.mapped_fields):
        return
    note_serious(
        f"{heading} is taken as the date after which nothing is paid, and every date in it is within a year. If that "
        f"is right, confirm it with {argument('columns')}, as '{heading}=end_date'. If not, dismiss it as "
        f"'{heading}='.",
        "end-dates-soon",
        "columns",
    )


def _note_unused(records: Records, others: pd.DataFrame, has_deferreds: bool) -> None:
    headings = [str(heading) for heading in others.columns]
    if headings:
        note(f"These columns have no effect on the values: {', '.join(headings)}.")
    if has_deferreds and any(says(heading, "at leaving") for heading in set(headings) - records.dismissed):
        note("Deferred pensions are taken to include their revaluation from leaving to the valuation date.")
