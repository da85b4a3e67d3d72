"""The report on a valuation: one workbook, with no macros, for whoever signs it off."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from mortxl.analysis.checks import findings_of, with_warnings
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, in_order, note, replay
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.reports import charts
from mortxl.reports.blocks import MONEY, RATE, TEXT, Block, Formula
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
from mortxl.reports.valuation import views
from mortxl.reports.valuation.audit import audit_of_member
from mortxl.reports.valuation.summary import summary_of
from mortxl.reports.views import checks as checks_block
from mortxl.reports.views import reading as reading_block
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation

_CHECKS_WIDTHS = (56, 10, 86)
_SPECIMEN_AGES = (45, 55, 65, 75, 85, 95)
_METHOD = (
    "Each life has its exact age at the valuation date, and then meets the rate of the age attained in each calendar "
    "year. Members and spouses die independently.",
    "A pension not yet paid is revalued until retirement, with any floor and cap applied to that whole period. In "
    "payment it rises on each increase date, or with none on each anniversary of the valuation or of retirement.",
    "A spouse's pension is paid once the member has died, but not before the member's own would have started, nor "
    "while a guarantee runs. It is weighted by the proportion married.",
    "Only accrued pensions are valued: no future service, withdrawals, early retirement or expenses.",
)
_MOST_MEMBERS_LISTED = 50_000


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
    """`notes` were made before the valuation, and `inputs` are any further files that it came from."""
    files = [*inputs, *review.files]
    check_output(path, files, (".xlsx",))
    title = f"Valuation: {review.name}" if review.name else "Valuation"
    book = Book(title)
    book.add_lambdas()
    with collect_notes() as own_notes:
        _about(book, review, title)
        _basis(book, review)
        checks = book.sheet("Checks", "Data checks", ON_CHECKS, _CHECKS_WIDTHS)
        _reading(book, review)
        _results(book, review)
        _sensitivities(book, review)
        _movement(book, review)
        _risk(book, review)
        _cash_flows(book, review)
        audit = audit_of_member(book, review, member)
        _members(book, review)
        of_tables = (text for *_, table in review.scheme.mortality.each_table() for text in table.notes)
        said = in_order([*notes, *review.valuation.notes, *of_tables, *own_notes])
        findings = findings_of(with_warnings(list(review.checks()), said))
        book.add_summary(summary_of(review), findings, _checks(checks, review, audit, said))
    replay(own_notes)
    return write_file(path, book.content(), files)


def _about(book: Book, review: SchemeReview, title: str) -> None:
    """Purpose, data, version, colour key, and room to sign."""
    members = review.scheme.members
    purpose = "The value of a scheme's accrued pensions on a stated basis, and how far it rests on each assumption."
    sheet = book.sheet("About", title, purpose, ABOUT_WIDTHS)
    facts = {
        "Members": names_of(members.files),
        "Rows valued": f"{len(members.rows):,}. A list with a bad row is not valued at all.",
        "SHA-256 of the rows as read": hashlib.sha256(members.rows.to_csv(lineterminator="\n").encode()).hexdigest(),
    }
    list_facts(sheet, "Data", facts.items())
    close_about(sheet, _METHOD)


def _basis(book: Book, review: SchemeReview) -> None:
    """Each assumption in words, with some rates to check against their source."""
    sheet = book.sheet("Basis", "Basis", widths=(30, 120))
    sheet.table(views.basis(review.valuation), inputs=True, name="Basis")
    if review.previous is not None:
        sheet.heading("Previous basis")
        sheet.table(views.basis(review.previous), inputs=True)


def _specimen_rates(review: SchemeReview) -> Block:
    """q at some ages in the year of the valuation."""
    mortality = review.scheme.mortality
    rows = []
    for role, sex, table in mortality.each_table():
        q = table.q[mortality.year] if len(table.years) > 1 else table.q.iloc[:, 0]
        label = ", ".join(filter(None, [role.capitalize(), sex]))
        rows.append([label, *(q.get(age, np.nan) for age in _SPECIMEN_AGES)])
    return Block.of(["Table", *(f"Age {age}" for age in _SPECIMEN_AGES)], rows, [TEXT, RATE])


def _checks(sheet: Sheet, review: SchemeReview, audit: Formula, notes: Sequence[str]) -> Formula:
    """Every check and note; gives the overall flag."""
    block = checks_block(with_warnings(list(review.checks()), notes))
    block.rows.append(["Plain formulas give one member the same value", audit, "Live, from the Audit sheet."])
    overall = list_checks(sheet, block)
    list_notes(sheet, "Notes: what was assumed, repaired or chosen", notes)
    return overall


def _reading(book: Book, review: SchemeReview) -> None:
    """What each column was taken for, and the defaults that filled the gaps."""
    sheet = book.sheet("Reading", "How the member list was read", widths=(16, 30, 80, 12))
    sheet.table(reading_block(review.valuation.reading))


def _results(book: Book, review: SchemeReview) -> None:
    """Totals by group, the data behind them, and what the mortality basis means."""
    sheet = book.sheet("Results", "Results", views.headline(review)[0], (26, 16, 14, 16, 16))
    sheet.heading("Liability by group")
    sheet.table(views.all_totals(review), name="Results")
    sheet.new_page()
    sheet.heading("The member data, to agree with the administrator's")
    sheet.table(views.membership(review))
    sheet.heading("Life expectancy after retirement")
    sheet.table(views.expectancies(review.expectancies))
    sheet.heading("Specimen rates: q in the year of the valuation")
    sheet.table(_specimen_rates(review))


def _sensitivities(book: Book, review: SchemeReview) -> None:
    """One assumption at a time."""
    if not review.has_sensitivities:
        return
    sheet = book.sheet("Sensitivities", "Sensitivities", "Each row changes one assumption.", (30, 16, 16))
    placed = sheet.table(views.changes(review.sensitivities), name="Sensitivities")
    sheet.charts([charts.bars(placed, [3], "Change in the liability", "Assumption", "Change (%)")])
    sheet.end_page()


def _movement(book: Book, review: SchemeReview) -> None:
    """The roll-forward, or the change from the previous basis."""
    if review.change is None:
        return
    title = "Movement since the last valuation" if review.is_roll_forward else "Change from the previous basis"
    sheet = book.sheet("Movement", title, "Each step keeps those before it.", (40, 16, 16))
    placed = sheet.table(views.changes(review.change), name="Movement")
    sheet.charts([charts.bars(placed, [3], title, "Step", "Change (%)")])
    sheet.end_page()


def _risk(book: Book, review: SchemeReview) -> None:
    """If it was measured."""
    if review.risk is None:
        return
    remark = (
        "The run-off and one-year values at risk are of the trend: a model's simulated departures, applied to this "
        "basis. Own deaths is the chance in when these members die, if the basis is right. The stress is mortality "
        "20% lower. None of them allows for the basis being wrong today."
    )
    sheet = book.sheet("Risk", "Longevity risk", remark, (26, 16, 16, 16))
    placed = sheet.table(Block.from_frame(review.risk, MONEY), name="Capital")
    sheet.charts([charts.bars(placed, [3], "Capital for longevity risk", "Measure", "Over the best estimate (%)")])
    sheet.end_page()


def _cash_flows(book: Book, review: SchemeReview) -> None:
    """The Summary's chart reads these."""
    sheet = book.sheet("Cash flows", "Expected payments", "By year from the valuation date.", (12, 18, 18))
    sheet.freeze(sheet.table(views.cash_flows(review.valuation), name="Cash_flows"))
    sheet.end_page_within_table()


def _members(book: Book, review: SchemeReview) -> None:
    """Every row's value, unless there are too many for a report."""
    count = len(review.valuation.lives)
    if count > _MOST_MEMBERS_LISTED:
        note(f"The report does not list the {count:,} rows. They are in Valuation.details, or in a .csv output.")
        return
    sheet = book.sheet("Members", "Value of each row", "In the order of the list.", (16,))
    sheet.freeze(sheet.table(views.details(review)))
    sheet.end_page_within_table()
