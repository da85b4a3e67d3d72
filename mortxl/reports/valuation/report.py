"""The report on a valuation: one workbook, with no macros, for whoever signs it off."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, in_order, replay
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.reports.book import Book
from mortxl.reports.front_sheets import ON_CHECKS
from mortxl.reports.valuation import sheets
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation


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
        The valuation on the old basis, from which the change is shown step by step.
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
        sheets.about(book, review, title)
        summary = book.sheet("Summary", title, widths=(26, 14, 16, 16))
        sheets.basis(book, review)
        checks = book.sheet("Checks", "Data checks", ON_CHECKS, sheets.CHECKS_WIDTHS)
        sheets.results(book, review)
        sheets.sensitivities(book, review)
        sheets.risk(book, review)
        sheets.cash_flows(book, review)
        audit = sheets.audit(book, review, member)
        sheets.members(book, review)
        of_tables = (text for *_, table in review.scheme.mortality.each_table() for text in table.notes)
        said = in_order([*notes, *review.valuation.notes, *of_tables, *own_notes])
        sheets.summary(summary, review, sheets.checks(checks, review, audit, said), said)
    replay(own_notes)
    return write_file(path, book.content(), files)
