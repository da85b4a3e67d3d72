"""The report on a valuation: one workbook, with no macros, for whoever signs it off."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mortxl.analysis.checks import findings_of, with_warnings
from mortxl.base.errors import MortxlError, remedy
from mortxl.base.notes import collect_notes, in_order, note, replay, serious
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.reports.blocks import RATE, TEXT, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import (
    ABOUT_WIDTHS,
    ON_CHECKS,
    close_about,
    list_checks,
    list_facts,
    list_notes,
    names_of,
)
from mortxl.reports.sheet import Sheet
from mortxl.reports.summary import Chart
from mortxl.reports.valuation import views
from mortxl.reports.valuation.audit import audit_of_member
from mortxl.reports.valuation.summary import RISKS, TORNADO, WATERFALL, risk_bars, side_charts, summary_of
from mortxl.reports.views import checks as checks_block
from mortxl.schemes.defaults import is_convention
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation

_CHECKS_WIDTHS = (36, 10, 106)
_SPECIMEN_AGES = (45, 55, 65, 75, 85, 95)
_MOST_MEMBERS_LISTED = 50_000
_ON_ALL_ROWS = "They are in Valuation.details, or in a .csv output."


def valuation_report(
    valuation: Valuation,
    path: PathLike,
    *,
    name: str = "",
    by: str | Sequence[str] = (),
    previous: Valuation | None = None,
    risk: pd.DataFrame | None = None,
    member: str | None = None,
) -> Path:
    """Write a valuation's report: basis, data checks, results, sensitivities, and one member in plain formulas.

    Parameters
    ----------
    valuation : Valuation
        From `value_portfolio`.
    path : str or Path
        The .xlsx file to write. It needs no add-in.
    name : str
        The scheme's name, for headings.
    by : str or list of str
        Columns of the member list to total by, besides status, sex and age.
    previous : Valuation, optional
        The valuation on the old basis, from which the change is shown step by step. If it is of an earlier date's
        own members, the report shows the roll-forward.
    risk : DataFrame, optional
        From `scheme_risk`.
    member : str, optional
        The id of the member to rebuild. By default the one with the largest liability.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> men = mx.project(mx.read("soa:3534"), mx.read_scale("soa:3610"), horizon=100)
    >>> lives = pd.DataFrame({"birth": ["1950-05-17"], "amount": 1000})
    >>> mx.valuation_report(mx.value_portfolio(lives, men, 0.04, date="2026-01-01"), "valuation.xlsx").name
    'valuation.xlsx'
    """
    if risk is not None and (not isinstance(risk, pd.DataFrame) or "combined VaR" not in risk.index):
        raise MortxlError("risk must be the result of scheme_risk.")
    review = SchemeReview(valuation, name, [by] if isinstance(by, str) else list(by), previous, risk)
    return write_valuation_report(review, path, member)


def write_valuation_report(
    review: SchemeReview,
    path: PathLike,
    member: str | None = None,
    notes: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
) -> Path:
    """Write a valuation's report. `notes` were made before the valuation, and `inputs` are further source files."""
    files = [*inputs, *review.files]
    check_output(path, files, (".xlsx",))
    title = f"Valuation: {review.name}" if review.name else "Valuation"
    book = Book(title)
    book.add_lambdas()
    with collect_notes() as own_notes:
        _results(book, review)
        _movement(book, review)
        _sensitivities(book, review)
        _risk(book, review)
        _cash_flows(book, review)
        _basis(book, review, [*notes, *review.valuation.notes, *own_notes])
        checks = book.sheet("Checks", "Data checks", ON_CHECKS, _CHECKS_WIDTHS)
        _members(book, review)
        _reading(book, review)
        audit = audit_of_member(book, review, member)
        _about(book, review, title)
        of_tables = (text for *_, table in review.scheme.mortality.each_table() for text in table.notes)
        said = in_order([*notes, *review.valuation.notes, *of_tables, *own_notes])
        findings = findings_of(with_warnings(list(review.checks()), said))
        book.add_summary(summary_of(review), findings, _checks(checks, review, audit, said))
    replay(own_notes)
    return write_file(path, book.content(), files)


def _about(book: Book, review: SchemeReview, title: str) -> None:
    """Write the About sheet: the purpose, data, version, colour key, and room to sign."""
    members = review.scheme.members
    purpose = "The value of a scheme's accrued pensions on a stated basis, and how far it rests on each assumption."
    sheet = book.sheet("About", title, purpose, ABOUT_WIDTHS)
    facts = {
        "Members": names_of(members.files),
        "Rows valued": f"{len(members.rows):,}, which is every row of the list.",
        "SHA-256 of the rows as read": hashlib.sha256(members.rows.to_csv(lineterminator="\n").encode()).hexdigest(),
    }
    list_facts(sheet, "Data", facts.items())
    close_about(sheet)


def _basis(book: Book, review: SchemeReview, notes: Sequence[str]) -> None:
    """Write the Basis sheet: each assumption beside any previous basis, then the conventions, with any in `notes`."""
    sheet = book.sheet("Basis", "Basis", widths=(36, 120) if review.previous is None else (36, 70, 56))
    sheet.table(views.bases_side_by_side(review), name="Basis")
    sheet.heading("Conventions")
    sheet.table(views.conventions(notes))


def _specimen_rates(review: SchemeReview) -> Block:
    """Tabulate each table's q at specimen ages in the year of the valuation."""
    mortality = review.scheme.mortality
    rows = []
    for role, sex, table in mortality.each_table():
        q = table.q[mortality.year] if len(table.years) > 1 else table.q.iloc[:, 0]
        label = ", ".join(filter(None, [role.capitalize(), sex and views.label(sex).lower()]))
        rows.append([label, *(q.get(age, np.nan) for age in _SPECIMEN_AGES)])
    return Block.of(["Table", *(f"Age {age}" for age in _SPECIMEN_AGES)], rows, [TEXT, RATE])


def _checks(sheet: Sheet, review: SchemeReview, audit: Formula, notes: Sequence[str]) -> Formula:
    """Write every check and note on the Checks sheet, and return the overall flag."""
    block = checks_block(with_warnings(list(review.checks()), notes))
    block.rows.append(
        [
            "Audit of one member",
            audit,
            "The Audit sheet rebuilds one member's value in plain formulas, and compares the two.",
        ]
    )
    overall = list_checks(sheet, block)
    shown_elsewhere = [*serious(notes), *filter(is_convention, notes)]
    list_notes(
        sheet, "Notes: what was assumed, repaired or chosen", [text for text in notes if text not in shown_elsewhere]
    )
    return overall


def _reading(book: Book, review: SchemeReview) -> None:
    """Write the Reading sheet: how each column of the member list was read, and the defaults that filled the gaps."""
    sheet = book.sheet("Reading", "How the member list was read", widths=(16, 30, 80, 12))
    sheet.table(views.reading(review.valuation))


def _results(book: Book, review: SchemeReview) -> None:
    """Write the Results sheet: totals by group, a summary of the data, life expectancies and specimen rates."""
    sheet = book.sheet("Results", "Results", views.headline(review)[0], (34, 18, 14, 16, 16))
    sheet.heading("Liability by group")
    sheet.table(views.results(review), name="Results")
    sheet.new_page()
    sheet.heading("Summary of the member data, to compare with the administrator's figures")
    sheet.table(views.membership(review))
    sheet.heading("Life expectancy after retirement")
    sheet.table(views.labelled(views.expectancies(review.expectancies)))
    sheet.heading("Specimen mortality rates (q) in the year of the valuation")
    sheet.table(_specimen_rates(review))


def _sensitivities(book: Book, review: SchemeReview) -> None:
    """Write the Sensitivities sheet, which changes one assumption at a time, if there are sensitivities."""
    if not review.has_sensitivities:
        return
    sheet = book.sheet("Sensitivities", "Sensitivities", views.ON_SENSITIVITIES, (34, 16, 16))
    sheet.table(views.sensitivities(review), name="Sensitivities")
    _end_with_chart(book, sheet, TORNADO, side_charts(review).get(TORNADO))


def _movement(book: Book, review: SchemeReview) -> None:
    """Write the Movement sheet, with any roll-forward or change from the previous basis."""
    if review.change is None:
        return
    sheet = book.sheet("Movement", views.movement_title(review), views.ON_MOVEMENT, (44, 16, 16))
    sheet.table(views.movement(review, review.change), name="Movement")
    _end_with_chart(book, sheet, WATERFALL, side_charts(review).get(WATERFALL))


def _risk(book: Book, review: SchemeReview) -> None:
    """Write the Risk sheet, if longevity risk was measured."""
    if review.risk is None:
        return
    sheet = book.sheet("Risk", "Longevity risk", widths=(34, 14, 16, 12, 86))
    sheet.table(views.risks(review.risk), name="Capital")
    _end_with_chart(book, sheet, RISKS, risk_bars(review.risk))


def _end_with_chart(book: Book, sheet: Sheet, chart: Chart, block: Block | None) -> None:
    if block is not None:
        sheet.charts([book.chart(chart, block)], abreast=1)
    sheet.end_page()


def _cash_flows(book: Book, review: SchemeReview) -> None:
    """Write two sheets of expected payments: by calendar year and status, and by year from the valuation date."""
    sheet = book.sheet("Cash flows", "Expected payments", views.ON_CASH_FLOWS, (16, *[18] * 7))
    sheet.freeze(sheet.table(views.calendar_cash_flows(review), name="Cash_flows_by_status"))
    sheet.end_page_within_table()
    remark = "Year 1 is the twelve months from the valuation date."
    sheet = book.sheet("Projection years", "Expected payments by year from the valuation", remark, (12, 18, 18))
    sheet.freeze(sheet.table(views.cash_flows(review.valuation), name="Cash_flows"))
    sheet.end_page_within_table()


def _members(book: Book, review: SchemeReview) -> None:
    """Write the Members sheet with every row's value, unless there are too many rows for a report."""
    count = len(review.valuation.lives)
    if count > _MOST_MEMBERS_LISTED:
        note(f"The report does not list all {count:,} rows. {remedy('too-many-rows', _ON_ALL_ROWS)}")
        return
    sheet = book.sheet("Members", "Liability for each row", "The rows are in the order of the member list.", (16,))
    sheet.freeze(sheet.table(views.details(review)))
    sheet.end_page_within_table()
