"""Worksheet functions for standard tables, and for a scheme's members."""

from typing import Any

from mortxl.base.arguments import squashed
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.base.options import SCHEME_OPTIONS
from mortxl.pricing.interest import Interest
from mortxl.readers.files import read, read_scale, source_and_column
from mortxl.readers.library import holds_scale, in_library, library
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.reports.valuation import views as scheme_views
from mortxl.schemes.portfolio import value_portfolio
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation
from mortxl.tables import joining
from mortxl.worksheet.cells import Rows, grid
from mortxl.worksheet.functions.basis_text import is_basis, one_table
from mortxl.worksheet.functions.registry import Named, worksheet
from mortxl.worksheet.functions.table_functions import PRICES, TABLE, TABLES, base_table_in_cells, by_sex

# Saved formulas pass their arguments by position, so these keep their order and any new option follows them.
_RELEASED = (
    *("frequency", "timing", "retirement_age", "escalation", "revaluation", "inflation", "guarantee", "survivor"),
    *("married", "age_gap", "fractional", "columns", "dates", "limit_age"),
    *("before_retirement", "male_before_retirement", "spouse", "male_spouse"),
)
_MOST_TABLES_LISTED = 200


@worksheet(TABLES, "pri-2012 retiree")
def tables(words: str) -> Block:
    """Search the SOA's standard tables and scales. Give a source to MORT_TABLE, or as any table."""
    found = library(str(words).removesuffix(".0"))
    if found.empty:
        raise MortxlError(f"No table has all the words {words!r}. Try fewer.")
    if len(found) > _MOST_TABLES_LISTED:
        note(f"These are the first {_MOST_TABLES_LISTED} of {len(found):,}. Give more words.")
    return views.library(found.head(_MOST_TABLES_LISTED))


@worksheet(TABLES, "soa:3534")
def table(source: str | float, sex: Any = None, column: str | None = None) -> Block:
    """A standard table's q, or an improvement scale, from the SOA's library; or one sex's q from a MORT_BASIS."""
    if is_basis([[source]]):
        if column is not None:
            raise MortxlError("A basis has no columns to choose from. Leave out column.")
        return base_table_in_cells(one_table([[source]], "source", sex))
    name = str(source).removesuffix(".0")
    name, own_column = source_and_column(name if in_library(name) else f"soa:{name}")
    if holds_scale(name, sex):
        scale = read_scale(name, sex=sex, column=column or own_column)
        note(f"This is {scale.name}.")
        return views.scale(scale)
    rates = read(name, sex=sex, column=column or own_column)
    base_year = f", with the base year {rates.recipe.base_year}" if rates.recipe.base_year else ""
    note(f"This is {rates.description}{base_year}.")
    if rates.selection is not None:
        note(f'These are its ultimate rates. To price a select life, give "{name}" as the table, and select_age.')
    return base_table_in_cells(rates)


@worksheet(TABLES, "soa:3532", "soa:3534", 62)
def join(table: Rows, later_table: Rows, from_age: int) -> Block:
    """One table below an age, and another from that age on."""
    return base_table_in_cells(joining.join(one_table(table), one_table(later_table, "later_table"), from_age))


@worksheet(
    PRICES, Named("Lives"), TABLE, 0.02, "2013-07-01", further=list(dict.fromkeys([*_RELEASED, *SCHEME_OPTIONS]))
)
def value(
    lives: Rows,
    table: Rows,
    interest: Interest,
    valuation_date: Any,
    male_table: Rows | None = None,
    show: str = "totals",
    **terms: Any,
) -> Any:
    """A scheme's members valued at a date: totals, each row, cash flows, sensitivities or life expectancies."""
    before = by_sex(
        "before_retirement", terms.pop("before_retirement", None), terms.pop("male_before_retirement", None)
    )
    spouses = by_sex("spouse", terms.pop("spouse", None), terms.pop("male_spouse", None))
    retired = by_sex("table", table, male_table)
    valuation = value_portfolio(
        grid("lives", lives),
        retired,
        interest,
        date=valuation_date,
        before_retirement=before,
        spouse_table=spouses,
        **terms,
    )
    return _shown(valuation, str(show))


def _shown(valuation: Valuation, show: str) -> Block | float:
    review = SchemeReview(valuation)
    wanted = squashed(show)
    if wanted == "total":
        return valuation.total
    if wanted == "totals":
        return scheme_views.all_totals(review)
    if wanted == "members":
        return scheme_views.members(review)
    if wanted == "details":
        return scheme_views.details(review)
    if wanted == "reading":
        return views.reading(valuation.reading)
    if wanted == "cashflows":
        return scheme_views.cash_flows(valuation)
    if wanted == "sensitivities":
        return scheme_views.changes(review.sensitivities)
    if wanted == "lifeexpectancies":
        return scheme_views.expectancies(review.expectancies)
    if wanted == "basis":
        return scheme_views.basis(valuation)
    if wanted == "checks":
        return views.checks(review.checks())
    return scheme_views.totals(valuation.totals(show))
