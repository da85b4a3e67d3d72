"""The valuation report's About, Summary, Basis and Checks sheets."""

import hashlib
from collections.abc import Sequence

import numpy as np

from mortxl.reports import charts
from mortxl.reports.about import WIDTHS, close_about, list_facts, names_of
from mortxl.reports.blocks import RATE, TEXT, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.charts import Placed
from mortxl.reports.front_sheets import list_checks, list_notes, list_warnings
from mortxl.reports.serious_notes import with_warnings
from mortxl.reports.sheet import Sheet
from mortxl.reports.valuation import views
from mortxl.reports.views import checks as checks_block
from mortxl.schemes.review import SchemeReview

CHECKS_WIDTHS = (56, 10, 86)
_SPECIMEN_AGES = (45, 55, 65, 75, 85, 95)
_METHOD = (
    "Each life has its exact age at the valuation date, and then meets the rate of the age attained in each calendar "
    "year. Members and spouses die independently.",
    "A pension not yet paid is revalued until retirement, and then rises at each anniversary. One in payment has its "
    "first period, and its first year to the next rise, from the valuation date.",
    "A spouse's pension is paid once the member has died, but not before the member's own would have started, nor "
    "while a guarantee runs. It is weighted by the proportion married.",
    "Only accrued pensions are valued: no future service, withdrawals, early retirement, lump sums or expenses.",
)


def about(book: Book, review: SchemeReview, title: str) -> None:
    """Purpose, data, version, colour key, and room to sign."""
    roll = review.scheme.roll
    purpose = "The value of a scheme's accrued pensions on a stated basis, and how far it rests on each assumption."
    sheet = book.sheet("About", title, purpose, WIDTHS)
    facts = {
        "Members": names_of(roll.files),
        "Rows valued": f"{len(roll.rows):,}. A list with a bad row is not valued at all.",
        "SHA-256 of the rows as read": hashlib.sha256(roll.rows.to_csv(lineterminator="\n").encode()).hexdigest(),
    }
    list_facts(sheet, "Data", facts.items())
    close_about(sheet, _METHOD)


def summary(sheet: Sheet, review: SchemeReview, overall: Formula, notes: Sequence[str]) -> None:
    """Any serious notes, and the liability beside its basis, on one page."""
    list_warnings(sheet, notes)
    for line in views.headline(review):
        sheet.text(line)
    for name, text in views.basis(review.valuation).rows:
        if str(name).startswith(("Mortality", "Terms")):
            sheet.text(f"{name}: {text}.", "mx remark")
    sheet.row += 1
    flag = sheet.table(Block.of(["Checks", "Overall"], [["See the Checks sheet", overall]]))
    sheet.flags(f"B{flag.top + 1}")
    sheet.row += 1
    first_grouping = sheet.table(views.totals(next(iter(review.totals.values()))))
    sheet.row += 1
    sheet.table(views.expectancies(review.expectancies))
    flows = Placed(sheet.worksheet.parent["Cash flows"], 3, views.cash_flows(review.valuation))  # type: ignore[index]
    grouped_by = str(first_grouping.block.headings[0])
    sheet.charts(
        [
            charts.bars(first_grouping, [3], f"Liability by {grouped_by.lower()}", grouped_by, "Liability"),
            charts.lines(flows, [1, 2], "Expected payments", "Year from the valuation", "Amount"),
        ]
    )
    sheet.end_page()


def basis(book: Book, review: SchemeReview) -> None:
    """Each assumption in words, with some rates to check against their source."""
    sheet = book.sheet("Basis", "Basis", widths=(30, 120))
    sheet.table(views.basis(review.valuation), inputs=True, name="Basis")
    if review.previous is not None:
        sheet.heading("Previous basis")
        sheet.table(views.basis(review.previous), inputs=True)


def specimen_rates(review: SchemeReview) -> Block:
    """q at some ages in the year of the valuation."""
    mortality = review.scheme.mortality
    rows = []
    for role, sex, table in mortality.each_table():
        q = table.q[mortality.year] if len(table.years) > 1 else table.q.iloc[:, 0]
        label = ", ".join(filter(None, [role.capitalize(), sex]))
        rows.append([label, *(q.get(age, np.nan) for age in _SPECIMEN_AGES)])
    return Block.of(["Table", *(f"Age {age}" for age in _SPECIMEN_AGES)], rows, [TEXT, RATE])


def checks(sheet: Sheet, review: SchemeReview, audit: Formula, notes: Sequence[str]) -> Formula:
    """Every check and note; gives the overall flag."""
    block = checks_block(with_warnings(list(review.checks()), notes))
    block.rows.append(["Plain formulas give one member the same value", audit, "Live, from the Audit sheet."])
    overall = list_checks(sheet, block)
    list_notes(sheet, "Notes: what was assumed, repaired or chosen", notes)
    return overall
