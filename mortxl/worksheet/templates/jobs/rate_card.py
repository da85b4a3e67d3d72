"""The Price button of the pricing template, which fills in a rate card."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

from openpyxl.utils import get_column_letter

from mortxl.analysis.basis.basis import Basis
from mortxl.analysis.rate_card import RateCard, rate_card
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import for_each_of, note
from mortxl.pricing.interest import Discount
from mortxl.pricing.products import Products, products_in_rows
from mortxl.reports import rate_card_views as card_views
from mortxl.reports.blocks import MONEY, PERCENT, PRICE, Block, Cell, Formula
from mortxl.reports.rate_card_summary import summary_of
from mortxl.tables.sexes import TWO_SEXES
from mortxl.worksheet.cells import cell_of, usable
from mortxl.worksheet.functions.basis_text import basis_text
from mortxl.worksheet.templates.contents import BASIS_NAME, LOADINGS, PRODUCTS, TABLE_ROW, setting_name
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource, rate_or_curve
from mortxl.worksheet.templates.outputs import OutputTable, Results
from mortxl.worksheet.templates.populations import populations_in
from mortxl.worksheet.templates.settings import BOTH, OWN_DATA, STANDARD, names_a_curve

_OF_A_STANDARD_TABLE = ("scale", "base_year", "before_retirement", "spouse_table")
_NO_COMPARISON = f"To set a model of your own data against the standard table, change Price on to {BOTH}."
_RENEWED_BY_PRICE = (
    "The Incomes and Factors sheets follow the discount rate, the purchase price, the margin and the expenses at once. "
    "This Summary changes only when you press Price, and its row 3 says when it is out of date."
)


class PricedCards(NamedTuple):
    """The card, and the same card on the model of the workbook's own data if both are asked for."""

    card: RateCard
    against: RateCard | None


def cards_of(inputs: Inputs) -> PricedCards:
    """The rate card that the template describes."""
    settings = inputs.settings
    products = _products(inputs)
    interest = rate_or_curve(inputs, settings["discount"], "Yield curve")
    loadings = {key: settings[key] for key in LOADINGS}

    def card_on(mortality: str) -> RateCard:
        basis = WorkbookSource(inputs).basis(settings["year"]) if mortality == STANDARD else _own_basis(inputs)
        return rate_card(basis, settings["premium_ages"], interest, products, **loadings)

    wanted = [STANDARD, OWN_DATA] if settings["price_on"] == BOTH else [settings["price_on"]]
    cards = for_each_of({each: each.capitalize() for each in wanted}, card_on)
    return PricedCards(cards[wanted[0]], cards[OWN_DATA] if len(wanted) > 1 else None)


def rate_card_results(inputs: Inputs, live: bool) -> Results:
    """Return every output sheet of a rate card. If `live`, and priced on standard tables and a rate of interest, the
    card is made of formulas that follow that rate.
    """
    card, against = cards_of(inputs)
    for_formulas = _basis_for_formulas(inputs)
    live = live and for_formulas is not None and not names_a_curve(inputs.settings["discount"])
    used = inputs.template.settings
    followed = ("discount", *LOADINGS) if live else ()
    not_followed = [key for key in used if key not in followed]
    renewal = "Press Price to renew them after a change."
    if live:
        renewal = (
            "They follow the discount rate, the expenses and the margin at once. After any other change, press Price."
        )
    year = inputs.settings["year"]
    of_incomes = f"The income a year that the purchase price buys at the start of {year}. {renewal}"
    of_factors = f"The value of 1 a year at the start of {year}. {renewal}"
    extent = f"{counted(len(card.products), 'product')} at {counted(len(card.factors), 'age')}"
    return Results(
        basis=f"{extent}, on the assumptions of the Basis sheet",
        sheets=[
            OutputTable("Incomes", _incomes(card, live), not_followed, of_incomes),
            OutputTable("Factors", _factors(card, live), not_followed, of_factors),
            _comparison(card, against, used),
            OutputTable("Basis", _basis(card, against, for_formulas), used),
        ],
        summary=card_views.headline(card),
        checks=card_views.checks(card),
        notes=(),
        used=used,
        answer=summary_of(card, against, remarks=[_RENEWED_BY_PRICE] if live else ()),
    )


def _products(inputs: Inputs) -> Products:
    try:
        return products_in_rows(usable("The table", [list(map(cell_of, row)) for row in inputs.grid(PRODUCTS).rows]))
    except MortxlError as error:
        raise error.reworded(f"Sheet {PRODUCTS}: {error}") from None


def _own_basis(inputs: Inputs) -> Basis:
    """Return the basis with the model's forecast in place of the standard table and its improvements. The other
    settings still apply.
    """
    source = WorkbookSource(inputs)
    sexes = [sex for sex in TWO_SEXES if source.has_data(sex)]
    if not sexes:
        problem = (
            "There are no deaths and exposures to fit the model to. Use Import data, or paste them on their sheets."
        )
        raise inputs.at("price_on", MortxlError(problem))
    tables = dict.fromkeys(_OF_A_STANDARD_TABLE) | {"table": populations_in(inputs, sexes)}
    basis = source.basis(inputs.settings["year"], **tables)
    if any(map(basis.states, ("multiplier", "age_rating", "long_term_rate"))):
        note(
            "The multipliers, age ratings and long-term rate on the Settings sheet are applied to the model's forecast."
        )
    return basis


def _basis_for_formulas(inputs: Inputs) -> str | None:
    """The text that stands for the basis in a formula, if the basis needs nothing from this workbook's sheets."""
    source = WorkbookSource(inputs)
    if inputs.settings["price_on"] == OWN_DATA or not source.is_all_from_library():
        return None
    return basis_text(source.basis_options(), inputs.settings["year"])


def _factors(card: RateCard, live: bool) -> Block:
    block = card_views.by_age(card.factors, PRICE)
    if live:
        for row, cells in enumerate(block.rows, TABLE_ROW + 1):
            for column, terms in enumerate(card.products.values(), 1):
                arguments = f'{BASIS_NAME},$A{row},{setting_name("discount")},"{_as_text(terms)}"'
                cells[column] = Formula(f"MORT_ANNUITY({arguments})", cast(float, cells[column]))
    return block


def _as_text(terms: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={_as_value(value)}" for name, value in terms.items())


def _as_value(value: object) -> str:
    """Write a term's value as text for a formula. Any = signs, as in inflation by index, become colons."""
    return str(value).removesuffix(".0").replace('"', "").replace("=", ":")


def _incomes(card: RateCard, live: bool) -> Block:
    block = card_views.by_age(card.incomes, MONEY)
    if live:
        price, margin, initial_expense, yearly_expense = map(setting_name, LOADINGS)
        for row, cells in enumerate(block.rows, TABLE_ROW + 1):
            for column in range(1, len(cells)):
                factor = f"Factors!{get_column_letter(column + 1)}{row}"
                income = f"({price}*(1-{margin})-{initial_expense})/{factor}-{yearly_expense}"
                cells[column] = None if cells[column] is None else Formula(income, cast(float, cells[column]))
    return block


def _comparison(card: RateCard, against: RateCard | None, used: tuple[str, ...]) -> OutputTable:
    if against is None:
        return OutputTable("Comparison", Block.of([None], []), used, _NO_COMPARISON)
    caption = "The income on the model of your own data, as a percentage change from the income on the standard table."
    return OutputTable("Comparison", card_views.by_age(card_views.difference(card, against), PERCENT), used, caption)


def _basis(card: RateCard, against: RateCard | None, for_formulas: str | None) -> Block:
    """Return the table for the Basis sheet. Its first row holds the cell to which formulas refer by name."""
    rows: list[list[Cell]] = [
        [
            f"In formulas, as {BASIS_NAME}",
            for_formulas or "Formulas cannot use this basis, because it needs this workbook's sheets.",
        ]
    ]
    rows.append(["Year", card_views.year_in_words(card)])
    rows.append(["Interest", f"Payments are discounted at {Discount.read(card.interest).text}."])
    rows.append(["Margin and expenses", card_views.loadings_in_words(card)])
    rows += [["Mortality", line] for line in card_views.mortality_in_words(card)]
    if against is not None:
        rows += [["Mortality, on own data", line] for line in card_views.mortality_in_words(against)]
    return Block.of(["Assumption", "Basis"], rows)
