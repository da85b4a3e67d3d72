"""Worksheet functions that start from a table of rates."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from mortxl.base.arguments import choice
from mortxl.base.notes import note
from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.pricing import life_tables, prices
from mortxl.pricing.interest import Interest
from mortxl.readers.files import source_and_column
from mortxl.readers.library import holds_scale, in_library
from mortxl.readers.reading import heading_of_ages, scale_from_cells
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.schemes.portfolio import value_portfolio
from mortxl.tables import adjustments, convergence
from mortxl.tables import improvement as improving
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table
from mortxl.worksheet import caches
from mortxl.worksheet.cells import BLANK, Rows, for_each, grid, is_one_cell, with_one_term
from mortxl.worksheet.functions.parameters import by_age
from mortxl.worksheet.functions.registry import Named, worksheet

TABLE = Named("Table_q")
TABLES = "Tables"
PRICES = "Prices"
# Saved formulas pass their arguments by position, so these orders never change.
_LOOKUP = ("year", "basis", "limit_age", "fractional", "select_age")
_ANY_CONTRACT = tuple(CONTRACT_OPTIONS)
_ANNUITY = _ANY_CONTRACT[1:]
_INSURANCE = tuple("kind" if name == "timing" else name for name in _ANNUITY if name != "guarantee")
_CONVERGENCE = ("taper", "start", "method", "horizontal_years", "diagonal_weight")
_STEPS_OF_GROUPS = ({5}, {10}, {1, 4, 5})


@worksheet(TABLES, TABLE, 65, further=_LOOKUP)
def life_table(table: Rows, start_age: int | None = None, **rules: Any) -> Block:
    """l, d, q and e by age, for a cohort or a period."""
    return Block.from_frame(life_tables.life_table(caches.rates(table), start_age, **rules))


@worksheet(TABLES, TABLE, 65, 20, further=_LOOKUP)
def survival(table: Rows, age: Rows, period: Rows, **rules: Any) -> Any:
    """The chance of being alive some years later."""
    mortality = caches.rates(table)

    def chance(one_age: float, years: float | None) -> Any:
        if years is None:
            return ""
        return life_tables.survival(mortality, one_age, years, **rules)

    return for_each(age, period, chance)


@worksheet(TABLES, TABLE, 65, further=("year", "basis", "curtate", "limit_age", "fractional", "select_age"))
def life_expectancy(table: Rows, age: Rows, **rules: Any) -> Any:
    """The expectation of life."""
    mortality = caches.rates(table)
    return for_each(age, BLANK, lambda one_age, _: life_tables.life_expectancy(mortality, one_age, **rules))


@worksheet(TABLES, TABLE, 0.75, -2)
def adjust(table: Rows, multiplier: Any = 1, age_rating: int = 0) -> Block:
    """A percentage of a table, with an age rating."""
    return base_table_in_cells(adjustments.adjust(caches.rates(table), multiplier, age_rating))


@worksheet(TABLES, TABLE)
def improvement(table: Rows) -> Block:
    """A table's yearly improvements, as a scale by age and year."""
    return views.improvements(caches.rates(table))


@worksheet(TABLES, TABLE, 0.015, 10, 2013)
def project(table: Rows, improvement: Rows, horizon: int = 60, base_year: int | None = None) -> Block:
    """A base table carried forward by an improvement scale."""
    return views.rates(improving.project(caches.rates(table), improvement_of(improvement), horizon, base_year))


@worksheet(TABLES, TABLE, 0.01, 20, "85-110", further=_CONVERGENCE)
def converge(table: Rows, improvement: Rows, over: int = 20, **shape: Any) -> Block:
    """A forecast, or a scale headed "improvement", led to a long-term rate: one, or two columns of some ages'."""
    given = table_or_scale(table)
    is_linear = choice("method", shape.get("method", "linear"), convergence.METHODS) == "linear"
    converged = convergence.converge(given, long_term_rate_of(improvement, is_linear), over, **shape)
    if isinstance(converged, Scale):
        note(f"This is {converged.name}.")
        return views.scale(converged)
    if "start" not in shape:  # cells do not say where observed rates end and a forecast starts
        note(f"Every year after {given.years[0]} is changed. To keep observed years as they are, give start.")
    if not is_linear:
        note('The table is taken as rates of death. If it is a scale, put "improvement" in its first cell.')
    return views.rates(converged)


@worksheet(PRICES, TABLE, 70, 0.02, 10, further=_ANNUITY)
def annuity(table: Rows, age: Rows, interest: Interest, **terms: Any) -> Any:
    """The value of an annuity of 1 a year, on one life or two."""
    return _priced(prices.annuity, table, age, interest, terms)


@worksheet(PRICES, TABLE, 65, 0.03, 15, 0, "endowment", further=_INSURANCE)
def insurance(table: Rows, age: Rows, interest: Interest, **terms: Any) -> Any:
    """The value of a term, whole-life or endowment insurance of 1, on one life or two."""
    return _priced(prices.insurance, table, age, interest, terms)


@worksheet(PRICES, TABLE, 65, 0.03, "", 1, "death", 15, further=("premium_term", "premium_frequency", *_ANY_CONTRACT))
def premium(table: Rows, age: Rows, interest: Interest, **terms: Any) -> Any:
    """The level net premium a year for an insurance or a deferred annuity."""
    return _priced(prices.net_premium, table, age, interest, terms)


@worksheet(PRICES, TABLE, 70, 0.02, "annuity", 10, further=_ANY_CONTRACT)
def cash_flows(table: Rows, start_age: float, interest: Interest, **terms: Any) -> Block:
    """The payments behind a price: time, amount, probability, discount factor and present value."""
    mortality = caches.rates(table)
    terms = _with_spouse(with_one_term(terms))
    return Block.from_frame(prices.cash_flows(mortality, start_age, interest, **terms))


@worksheet(PRICES, TABLE, 70, 0.02, further=_ANY_CONTRACT)
def duration(table: Rows, age: Rows, interest: Interest, **terms: Any) -> Any:
    """The Macaulay duration of a contract, in years."""
    return _priced(prices.duration, table, age, interest, terms)


@worksheet(PRICES, Named("Lives"), TABLE, 0.02, further=("year", "basis", "limit_age"))
def portfolio(lives: Rows, table: Rows, interest: Interest, male_table: Rows | None = None, **rules: Any) -> Block:
    """The annuity factor and value of each life in a list. Sum the last column for the total."""
    tables: Any = caches.rates(table)
    if male_table is not None:
        tables = {"female": tables, "male": caches.rates(male_table, "male_table")}
    return Block.from_frame(value_portfolio(grid("lives", lives), tables, interest, **rules).lives)


def base_table_in_cells(table: Table) -> Block:
    """The table's q. One with a single set of rates also shows its base year, which MORT_PROJECT then uses."""
    block = views.rates(table)
    if not table.years:
        block.headings[0] = heading_of_ages(table)
    return block


def _with_spouse(terms: dict[str, Any]) -> dict[str, Any]:
    """With the spouse's cells read as a table."""
    if "spouse" not in terms:
        return terms
    return terms | {"spouse": caches.rates(terms["spouse"], "spouse")}


def _priced(price: Callable[..., Any], table: Rows, ages: Rows, interest: Interest, terms: dict[str, Any]) -> Any:
    """A price for each age and term."""
    mortality = caches.rates(table)
    lengths = terms.pop("term", BLANK)
    others = _with_spouse(terms)
    return for_each(ages, lengths, lambda age, term: price(mortality, age, interest, term=term, **others))


def improvement_of(cells: Rows, name: str = "improvement") -> Any:
    """One rate, or a scale."""
    if is_one_cell(cells) and in_library(cells[0][0]):
        return caches.library_scale(cells[0][0])
    if is_one_cell(cells):
        return cells[0][0]
    return scale_from_cells(grid(name, cells))


def long_term_rate_of(cells: Rows, is_linear: bool) -> Any:
    """Two columns are rates at some ages. In the linear method, ages that step as a table's do make a scale."""
    if len(cells[0]) != 2:
        return improvement_of(cells)
    ages = [row[0] for row in cells if isinstance(row[0], int | float)]
    steps = {later - earlier for earlier, later in pairwise(ages)}
    has_labels = any(isinstance(row[0], str) and row[0].strip() for row in cells[1:])
    if is_linear and (has_labels or steps <= {1} or steps in _STEPS_OF_GROUPS):
        return improvement_of(cells)
    return by_age("improvement", cells)


def table_or_scale(cells: Rows) -> Table | Scale:
    """A scale if the library or the first cell says that it is one."""
    first = cells[0][0]
    if is_one_cell(cells) and in_library(first):
        is_scale = holds_scale(source_and_column(first)[0], None)
    else:
        is_scale = not is_one_cell(cells) and "improvement" in str(first).lower()
    if is_scale:
        return improvement_of(cells, "table")
    return caches.rates(cells)
