"""Worksheet functions that start from a table of rates."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from mortxl.analysis.basis.basis import Basis
from mortxl.base.arguments import choice
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note, replay
from mortxl.base.options import CONTRACT_OPTIONS
from mortxl.pricing import life_tables, prices
from mortxl.pricing.interest import Interest
from mortxl.pricing.products import pairs_in_text
from mortxl.readers.files import source_and_column
from mortxl.readers.library import holds_scale, in_library, standard_name
from mortxl.readers.reading import heading_of_ages, scale_from_cells
from mortxl.reports import views
from mortxl.reports.blocks import Block
from mortxl.schemes.portfolio import value_portfolio
from mortxl.tables import adjustments, convergence
from mortxl.tables import improvement as improving
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table
from mortxl.worksheet import caches
from mortxl.worksheet.cells import Rows, grid, is_one_cell
from mortxl.worksheet.functions.basis_text import (
    RANGE,
    basis_in,
    basis_text,
    is_basis,
    one_table,
    options_among,
    pairs_in_basis,
    table_or_basis,
)
from mortxl.worksheet.functions.contracts import Contracts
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
_EXPECTANCY = ("year", "basis", "curtate", "limit_age", "fractional", "select_age")
_PREMIUM = ("premium_term", "premium_frequency", *_ANY_CONTRACT)
_LONGEST_NESTED_TEXT = 255
_CONVERGENCE = ("taper", "start", "method", "horizontal_years", "diagonal_weight")
_STEPS_OF_GROUPS = ({5}, {10}, {1, 4, 5})


@worksheet(TABLES, "2012 IAM Basic", "G2", 2027, "multiplier=90%")
def basis(
    table: Rows,
    improvement: Rows | None = None,
    year: int | None = None,
    options: Rows | None = None,
    male_table: Rows | None = None,
    male_improvement: Rows | None = None,
) -> str:
    """A mortality basis for both sexes, as a line of text. Give its cell to any function in place of a table."""
    if male_improvement is not None and improvement is None:
        raise MortxlError('There are improvements for men but none for women. Give improvement too, which may be "0%".')
    pairs: list[tuple[str, Any]] = [] if year is None else [("year", year)]
    rates = {"table": table, "scale": improvement, "male_table": male_table, "male_scale": male_improvement}
    if is_basis(table):
        pairs += pairs_in_basis(table[0][0])
        del rates["table"]
    for name, cells in rates.items():
        if cells is not None:
            pairs.append((name, cells[0][0] if is_one_cell(cells) else RANGE + caches.keep_range(cells)))
    text = basis_text(*options_among([*pairs, *_pairs_in(options or [])]))
    replay(basis_in(text).notes)
    if len(text) > _LONGEST_NESTED_TEXT:
        note(
            f"Excel cannot pass a text of more than {_LONGEST_NESTED_TEXT} characters from one function to another, "
            "so keep MORT_BASIS in a cell of its own and refer to that cell."
        )
    return text


@worksheet(TABLES, TABLE, 65, further=("start_age", *_LOOKUP), reads_cells=True)
def life_table(table: Rows, **given: Rows) -> Block:
    """A life table for a cohort or a period: survivors (l), deaths (d), q and life expectancy (e) by age."""
    rules = Contracts.read(given, ("start_age", *_LOOKUP), places=2).only()
    return Block.from_frame(life_tables.life_table(table_or_basis(table), rules.pop("start_age", None), **rules))


@worksheet(TABLES, TABLE, 65, 20, further=_LOOKUP, reads_cells=True)
def survival(table: Rows, age: Rows, period: Rows, **rules: Rows) -> Any:
    """The probability that a life of a given age survives for a given number of years."""

    def chance(mortality: Table | Basis, period: float, **others: Any) -> Any:
        return life_tables.survival(mortality, years=period, **others)

    return _for_each(chance, table, _LOOKUP, age=age, period=period, **rules)


@worksheet(TABLES, TABLE, 65, further=_EXPECTANCY, reads_cells=True)
def life_expectancy(table: Rows, age: Rows, **rules: Rows) -> Any:
    """The expectation of life at a given age, in years."""
    return _for_each(life_tables.life_expectancy, table, _EXPECTANCY, age=age, **rules)


@worksheet(TABLES, TABLE, 0.75, -2)
def adjust(table: Rows, multiplier: Any = 1, age_rating: int = 0) -> Block:
    """A table of q, adjusted by a percentage multiplier and an age rating."""
    return base_table_in_cells(adjustments.adjust(one_table(table), multiplier, age_rating))


@worksheet(TABLES, TABLE)
def improvement(table: Rows) -> Block:
    """A table's yearly improvements, as a scale by age and year."""
    return views.improvements(one_table(table))


@worksheet(TABLES, TABLE, 0.015, 10, 2013)
def project(table: Rows, improvement: Rows, horizon: int = 60, base_year: int | None = None) -> Block:
    """A base table projected to later years by an improvement scale."""
    return views.rates(improving.project(one_table(table), improvement_of(improvement), horizon, base_year))


@worksheet(TABLES, TABLE, 0.01, 20, "85-110", further=_CONVERGENCE)
def converge(table: Rows, improvement: Rows, over: int = 20, **shape: Any) -> Block:
    """A forecast, or a scale headed "improvement", with its improvements converging to a long-term rate."""
    given = table_or_scale(table)
    is_linear = choice("method", shape.get("method", "linear"), convergence.METHODS) == "linear"
    converged = convergence.converge(given, long_term_rate_of(improvement, is_linear), over, **shape)
    if isinstance(converged, Scale):
        note(f"The result is {converged.name}.")
        return views.scale(converged)
    if "start" not in shape:  # cells do not say where observed rates end and a forecast starts
        note(
            f"Every year after {given.years[0]} is changed. To keep observed years as they are, give the last of them "
            "as the argument start."
        )
    if not is_linear:
        note('The table is taken as rates of death. If it is a scale, put "improvement" in its first cell.')
    return views.rates(converged)


@worksheet(PRICES, TABLE, 70, 0.02, 10, further=_ANNUITY, reads_cells=True)
def annuity(table: Rows, age: Rows, interest: Rows, **terms: Rows) -> Any:
    """The value of an annuity of 1 a year, on one life or two."""
    return _for_each(prices.annuity, table, _ANNUITY, age=age, interest=interest, **terms)


@worksheet(PRICES, TABLE, 65, 0.03, 15, 0, "endowment", further=_INSURANCE, reads_cells=True)
def insurance(table: Rows, age: Rows, interest: Rows, **terms: Rows) -> Any:
    """The value of a term, whole-life or endowment insurance of 1, on one life or two."""
    return _for_each(prices.insurance, table, _INSURANCE, age=age, interest=interest, **terms)


@worksheet(PRICES, TABLE, 65, 0.03, "", 1, "death", 15, further=_PREMIUM, reads_cells=True)
def premium(table: Rows, age: Rows, interest: Rows, **terms: Rows) -> Any:
    """The level net premium a year for an insurance or a deferred annuity."""
    return _for_each(prices.net_premium, table, _PREMIUM, age=age, interest=interest, **terms)


@worksheet(PRICES, TABLE, 70, 0.02, "annuity", 10, further=_ANY_CONTRACT, reads_cells=True)
def cash_flows(table: Rows, start_age: Rows, interest: Rows, **terms: Rows) -> Block:
    """The payments behind a price: time, amount, probability, discount factor and present value."""
    contract = Contracts.read({"start_age": start_age, "interest": interest, **terms}, _ANY_CONTRACT).only()
    return Block.from_frame(prices.cash_flows(table_or_basis(table), contract.pop("start_age"), **contract))


@worksheet(PRICES, TABLE, 70, 0.02, further=_ANY_CONTRACT, reads_cells=True)
def duration(table: Rows, age: Rows, interest: Rows, **terms: Rows) -> Any:
    """The Macaulay duration of a contract, in years."""
    return _for_each(prices.duration, table, _ANY_CONTRACT, age=age, interest=interest, **terms)


@worksheet(PRICES, Named("Lives"), TABLE, 0.02, further=("year", "basis", "limit_age", "columns"))
def portfolio(lives: Rows, table: Rows, interest: Interest, male_table: Rows | None = None, **rules: Any) -> Block:
    """The annuity factor and value of each life in a list. Sum the last column for the total."""
    tables = table_or_basis(table) if male_table is None else by_sex("table", table, male_table)
    return Block.from_frame(value_portfolio(grid("lives", lives), tables, interest, **rules).lives)


def base_table_in_cells(table: Table) -> Block:
    """The table's q. One with a single set of rates also shows its base year, which MORT_PROJECT then uses."""
    block = views.rates(table)
    if not table.years:
        block.headings[0] = heading_of_ages(table)
    return block


def by_sex(name: str, first: Rows | None, for_men: Rows | None) -> Any:
    """Return the tables by sex. `first` is for everyone unless men have their own. A basis given as the argument
    `table` is returned whole.
    """
    if name == "table" and first is not None and is_basis(first):
        if for_men is not None:
            raise MortxlError("A basis holds the tables of both sexes, so give male_table to MORT_BASIS and not here.")
        return basis_in(first[0][0])
    tables = {}
    if first is not None:
        sex = "" if for_men is None else "female"
        tables[sex] = one_table(first, name, sex)
    if for_men is not None:
        tables["male"] = one_table(for_men, f"male_{name}", "male")
    return tables or None


def _pairs_in(options: Rows) -> list[tuple[str, Any]]:
    """Read names and values from cells of name=value text, or from two columns."""
    filled = [cell for row in options for cell in row if cell is not None]
    if all("=" in str(cell) for cell in filled) or is_one_cell(options):
        return [pair for cell in filled for pair in pairs_in_text(str(cell))]
    if len(options[0]) != 2 or any(name is None and value is not None for name, value in options):
        raise MortxlError('options takes text such as "multiplier=90%", or two columns with a name beside each value.')
    return [(str(name), value) for name, value in options if name is not None]


def _for_each(work: Callable[..., Any], table: Rows, optional: tuple[str, ...], **given: Rows) -> Any:
    """The result for each contract that the arguments state."""
    mortality = table_or_basis(table)
    contracts = Contracts.read(given, optional)
    if isinstance(mortality, Basis):
        mortality = mortality.for_ages(contracts.ages)
    return contracts.results(partial(work, mortality))


def improvement_of(cells: Rows, name: str = "improvement") -> Any:
    """Read mortality improvements as one rate, a standard scale's name, or a range that holds a scale."""
    if is_one_cell(cells) and in_library(name_given := standard_name(str(cells[0][0]))):
        return caches.library_scale(name_given)
    if is_one_cell(cells):
        return cells[0][0]
    return scale_from_cells(grid(name, cells))


def long_term_rate_of(cells: Rows, is_linear: bool) -> Any:
    """Read the long-term rate of improvement. Two columns are rates at some ages, except that the linear method takes
    them as a scale if the ages are spaced or labelled like a table's.
    """
    if len(cells[0]) != 2:
        return improvement_of(cells)
    ages = [row[0] for row in cells if isinstance(row[0], int | float)]
    steps = {later - earlier for earlier, later in pairwise(ages)}
    has_labels = any(isinstance(row[0], str) and row[0].strip() for row in cells[1:])
    if is_linear and (has_labels or steps <= {1} or steps in _STEPS_OF_GROUPS):
        return improvement_of(cells)
    return by_age("improvement", cells)


def table_or_scale(cells: Rows) -> Table | Scale:
    """Read cells as an improvement scale if the library or the first cell says so, and otherwise as a table."""
    first = cells[0][0]
    if is_one_cell(cells) and isinstance(first, str) and not is_basis(cells):
        is_scale = holds_scale(source_and_column(caches.standard_source("table", first))[0], None)
    else:
        is_scale = not is_one_cell(cells) and "improvement" in str(first).lower()
    if is_scale:
        return improvement_of(cells, "table")
    return one_table(cells)
