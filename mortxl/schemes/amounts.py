"""The money in a member list: each tranche's pension a year, the lives that it is for, and the spouse's share."""

import re

import numpy as np

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, note_serious
from mortxl.readers.formats.grid import argument, is_figure, tidy
from mortxl.readers.lists import cells
from mortxl.readers.lists.account import AMOUNTS
from mortxl.readers.lists.headings import says
from mortxl.readers.lists.records import A_TOTAL, Records

_AGREEMENT = 0.01
_LEAST_USUAL_SHARE = 0.1
_FEWEST_ROWS_UNDER_A_TOTAL = 4
_TOTAL = re.compile(r"(?:(?:grand |sub-?)?totals?|sum)\b", re.IGNORECASE)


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
    records.problems.add(figures < 0, lambda row: f"the pension amount must be at least 0, not {figures[row]:g}.")
    if field == "amount_per_payment":
        lacks_frequency = ~np.isnan(figures) & np.isnan(frequency)
        records.problems.add(lacks_frequency, f"{records.heading(field)} is one payment, so the row needs a frequency.")


def _note_period(records: Records, field: str, which: int, frequency: Floats) -> None:
    """Note the period that an amount is taken to cover. A monthly pension read as yearly is 12 times too small."""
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
    """Flag a row of totals, which could pass for a member if it shows a mean age."""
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


def spouses_shares(records: Records, which: int | None, amount: Floats, multiplied_by: Floats) -> Floats:
    """Return each row's spouse's share: as given, or else the spouse's pension divided by the member's."""
    share = np.full(len(records), np.nan)
    if which is not None:
        share = cells.rates(records, "survivor", which, most_as_fraction=1)
    if "spouse_amount" not in records:
        return share
    if len(records.positions.get("amount", ())) > 1:
        raise MortxlError(
            "The list has several columns of pension amounts, so the spouse's pension cannot be an amount of money. "
            "Give it as a share, in a column headed survivor."
        )
    heading = records.heading("spouse_amount")
    figures = cells.money(records, "spouse_amount")
    if (figures > 0).any() and not (figures > 1).any() and (amount > 1).any():
        note(f"{heading} is never more than 1, so it is taken as a share of the member's pension.")
        return np.where(np.isnan(share), figures, share)

    times_a_year: float | Floats = multiplied_by  # for the same period as the member's, unless its heading says
    if says(heading, "a year"):
        times_a_year = 1
    elif says(heading, "a month"):
        times_a_year = 12
    elif says(heading, "part of a year"):
        note_serious(
            f"{heading} is taken to be for the same period as the member's pension. If it is not, give it as an "
            "amount a year, under a heading that says so.",
            "amount-period",
        )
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


def counts_of_lives(records: Records) -> Floats:
    """The number of like lives that each row stands for, which is 1 unless the list says."""
    counts = cells.numbers(records, "count")
    records.problems.add(counts < 0, f"{records.heading('count')} is negative.")
    if (counts > 1).any():
        records.problems.add(np.isnan(counts), f"{records.heading('count')} is empty. Give 1 for a single life.")
    return np.where(np.isnan(counts), 1.0, counts)


def for_all_lives(records: Records, which: int, amount: Floats, counts: Floats) -> Floats:
    """Return each row's total amount. Its figure is per life, unless the heading says that it is a total."""
    if (counts == 1).all():
        return amount
    heading = records.heading(next(filter(records.__contains__, AMOUNTS)), which)
    counted_by = records.heading("count")
    is_for_each = says(heading, "for each life")
    is_total = says(heading, "in total") and not is_for_each
    if is_total:
        taken = f"{heading} is taken as the total for all the lives that {counted_by} gives in the row."
    else:
        taken = f"{heading} is taken as each life's pension, and is multiplied by {counted_by}."
    if is_for_each or "count" in records.mapped_fields:
        note(taken)
    else:
        note_serious(
            f"{taken} If that is right, confirm it with {argument('columns')}, as '{counted_by}=count'. If it is not, "
            f"{'remove the word Total from' if is_total else 'put the word Total in'} the heading.",
            "amount-per-life",
            "columns",
        )
    return amount if is_total else amount * counts
