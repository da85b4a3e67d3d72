"""`mortxl check` on a member list or on experience records. This module imports the core."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import collect_notes, note
from mortxl.cli.flags import print_findings
from mortxl.cli.reading import Source
from mortxl.experience_study.fields import EXPERIENCE_LIST
from mortxl.experience_study.study import experience
from mortxl.readers.files import read_grids
from mortxl.readers.lists.account import as_frame
from mortxl.readers.lists.dates import one_date, valuation_date_of
from mortxl.readers.lists.headings import Columns, columns_from
from mortxl.readers.lists.layout import ListKind, layout_of
from mortxl.reports import views
from mortxl.reports.experience.views import problems, reconciliation
from mortxl.reports.export import as_text
from mortxl.schemes.fields import MEMBER_LIST
from mortxl.schemes.members import read_members
from mortxl.schemes.portfolio import value_portfolio
from mortxl.tables.table import Table

_OF_RECORDS_ALONE = {"died", "death_date", "exit_reason", "exit_age", "death_count"}
_PROBLEMS_PRINTED = 10
_TO_LIST_THEM_ALL = "To list them all, run mortxl experience with --problems FILE."
_LAST_AGE = 120
_BEFORE_ANY_RECORD = "1800-01-01"


def holds_a_list(source: str, reading: dict[str, Any]) -> bool:
    """Whether a file has the headings of a list of lives, and is not a table of mortality."""
    if not Path(source).is_file():
        return False
    try:
        if not any(_fields_in(source, reading["sheet"], kind, {}) for kind in (MEMBER_LIST, EXPERIENCE_LIST)):
            return False
    except MortxlError:
        return False
    try:
        with collect_notes():
            Source(source, reading).table()
    except MortxlError:
        return True
    return False


def check_list(source: str, sheet: str | None, date: str | None, columns: Sequence[str], dates: Any) -> None:
    """Print what each column is taken for, and what is wrong or doubtful."""
    mapped = columns_from(columns)
    as_records = _fields_in(source, sheet, EXPERIENCE_LIST, mapped)
    are_records = as_records & _OF_RECORDS_ALONE or (as_records and not _fields_in(source, sheet, MEMBER_LIST, mapped))
    with collect_notes() as notes:
        if are_records and date is None:
            _check_records(source, sheet, mapped, dates)
        else:
            _check_members(source, sheet, date, mapped, dates)
    print_findings(notes)


def _fields_in(source: str, sheet: str | None, kind: ListKind, columns: Columns) -> set[str]:
    """Return the fields of the first sheet that holds this kind of list."""
    for grid in read_grids(source, sheet):
        if layout := layout_of(grid, kind, columns):
            return kind.fields_in(layout.headings, columns)
    return set()


def _check_members(source: str, sheet: str | None, date: str | None, columns: Columns, dates: Any) -> None:
    """Show how a member list is read. One with ages and no births gets no valuation date unless one is given."""
    fields = _fields_in(source, sheet, MEMBER_LIST, columns)
    day = None if date is None else one_date("--date", date)
    if day is None and ("birth" in fields or "age" not in fields):
        day = np.datetime64("today")
    has_sexes = "sex" in fields
    valuation_date = None if day is None else valuation_date_of(day)
    members = read_members(source, valuation_date, sheet, columns, dates, needs_sexes=has_sexes)
    reading = as_frame(members.account)
    # The defaults are those of a valuation with no options. They do not depend on its table or its interest.
    table = Table.from_q(pd.Series([*[0.5] * _LAST_AGE, 1.0]))
    with collect_notes(), suppress(MortxlError):
        tables = {"female": table, "male": table} if has_sexes else table
        reading = value_portfolio(source, tables, 0.03, date=day, sheet=sheet, columns=columns, dates=dates).reading
    when = "with no valuation date" if day is None else f"at {day}"
    click.echo(f"{source} is read as a member list {when}.\n\n{as_text(views.reading(reading))}")
    members.problems.refuse()
    rows = members.rows
    click.echo(
        f"\nIt has {counted(len(rows), 'row')}, with pensions of {rows['amount'].sum():,.2f} a year in all. "
        f"Ages run from {rows['age'].min():.1f} to {rows['age'].max():.1f}."
    )


def _check_records(source: str, sheet: str | None, columns: Columns, dates: Any) -> None:
    """Show how experience records are read. If they need a study period, all the time until today is used."""
    period: dict[str, Any] = {}
    widest = {"start": _BEFORE_ANY_RECORD, "end": np.datetime64("today")}
    study = None
    while study is None:
        try:
            study = experience(source, columns=columns, dates=dates, sheet=sheet, **period)
        except MortxlError as error:
            if error.code != "needs-argument" or error.argument not in widest.keys() - period.keys():
                raise
            period[error.argument] = widest[error.argument]
            note(f"A study of these records will need --{error.argument}.")
    click.echo(f"{source} is read as experience records. To read it as a member list, give --date.")
    blocks = [views.reading(study.reading), reconciliation(study)]
    if len(study.problems):
        blocks.append(problems(study, _PROBLEMS_PRINTED, _TO_LIST_THEM_ALL))
    click.echo("".join(f"\n{as_text(block)}\n" for block in blocks), nl=False)
