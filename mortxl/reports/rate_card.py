"""The report on a rate card: one workbook, with no macros, for whoever signs the rates off."""

import datetime
from collections.abc import Iterable, Sequence
from pathlib import Path

from mortxl.analysis.checks import Check, findings_of, with_warnings
from mortxl.analysis.rate_card import RateCard, policy_of, sensitivities_of
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, in_order, with_name
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.pricing.interest import Discount, curve_files
from mortxl.reports import charts
from mortxl.reports import rate_card_views as views
from mortxl.reports.audit import WIDTHS, Audited, AuditedIncome, AuditedLife, write_audit
from mortxl.reports.blocks import MONEY, PRICE, TEXT, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.charts import Placed
from mortxl.reports.front_sheets import ABOUT_WIDTHS, ON_CHECKS, close_about, list_checks, list_facts, list_notes
from mortxl.reports.label_charts import curves
from mortxl.reports.rate_card_summary import summary_of
from mortxl.reports.sheet import Sheet
from mortxl.reports.views import checks as checks_block

_SECOND_BASIS = "Second basis"
_INCOME_FORMULA = "Income = (purchase price x (1 - margin) - initial expense) / factor - yearly expense."
_METHOD = (
    "A factor is the expected present value of an annuity of 1 a year. A life has its exact age at the start of the "
    "year of the valuation, and two lives die independently.",
    "Escalation applies at each anniversary of the start of payments, and not during a deferral. A guarantee applies "
    "only if the life is alive when payments start. A spouse's share is paid once the first life has died, but not "
    "during the deferral or while the guarantee runs.",
    f"{_INCOME_FORMULA} The yearly expense is paid with the income, so it rises and stops as the income does.",
)
_CONTENTS = {
    "Summary": "The headline incomes, each product at specimen ages, and anything that needs review.",
    "Rates": "The income and the annuity factor for every age and product.",
    "Comparison": "The incomes on a second basis, and their difference from the card's.",
    "Sensitivities": "How the incomes change with interest and with mortality.",
    "Basis": "The products' terms, the mortality, the interest, the expenses and the margin.",
    "Checks": "Tests of plausibility, and every note on what was assumed.",
    "Audit": "One factor and its income, rebuilt in plain formulas.",
}
_ROWS_ON_A_PAGE = 42
_WIDTH_OF_PRODUCTS = 140
"""The total width, in characters, that the products' columns share, so that a table fills the page."""


def rate_card_report(card: RateCard, path: PathLike, *, name: str = "") -> Path:
    """Write a rate card's report: the rates, their basis and sensitivities, and one price in plain formulas.

    Parameters
    ----------
    card : RateCard
        From `rate_card`.
    path : str or Path
        The .xlsx file to write. It needs no add-in.
    name : str
        The card's name, for headings.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import mortxl as mx
    >>> card = mx.rate_card(mx.Basis("soa:3534"), [60, 65], 0.04, {"Level": {}, "Rising": {"escalation": 0.03}})
    >>> mx.rate_card_report(card, "card.xlsx").name
    'card.xlsx'
    """
    if not isinstance(card, RateCard):
        raise MortxlError("card must be the result of rate_card.")
    return write_rate_card_report(card, path, name=name)


def write_rate_card_report(
    card: RateCard,
    path: PathLike,
    notes: Sequence[str] = (),
    inputs: Iterable[PathLike] = (),
    against: RateCard | None = None,
    name: str = "",
) -> Path:
    """Write the report, with `against`, the same card on a second basis, beside it.

    `notes` were made before the card was priced, and `inputs` are any further files that it came from.
    """
    files = [*inputs, *_files_of(card), *(_files_of(against) if against else ())]
    check_output(path, files, (".xlsx",))
    said = [*notes, *card.notes]
    if against:
        said += [with_name(_SECOND_BASIS, text) for text in against.notes if text not in said]
    with collect_notes():  # the card already has those of its curves
        summary = summary_of(card, against, name)
    book = Book(summary.title)
    _rates(book, card)
    if against:
        _comparison(book, card, against)
    _sensitivities(book, card)
    with collect_notes():
        _basis(book, card, against)
    found = with_warnings(views.checks(card), in_order(said))
    checks = book.sheet("Checks", "Checks", ON_CHECKS, (52, 10, 90))
    overall = _checks(checks, found, _audit(book, card), in_order(said))
    _about(book, summary.title, files)
    book.add_summary(summary, findings_of(found), overall)
    return write_file(path, book.content(), files)


def _files_of(card: RateCard) -> list[str]:
    """Return the files from which the card's tables, scales and curves were read."""
    read = [found for found, _ in card.basis.source.already_read.values()]
    tables = [each.lookup.table for each in views.tables_used(card)]
    terms = [term for product in card.products.values() for term in product.values()]
    return [*(file for each in (*tables, *read) for file in each.sources), *curve_files(card.interest, *terms)]


def _widths(card: RateCard, first: float, columns: int = 1) -> list[float]:
    """Return column widths: `first`, and then one for each product, or `columns` of them if that is more."""
    count = max(len(card.products), columns)
    return [first, *[min(max(_WIDTH_OF_PRODUCTS // count, 13), 20)] * count]


def _rates(book: Book, card: RateCard) -> None:
    sheet = book.sheet("Rates", "Rates", views.loadings_in_words(card), _widths(card, 10))
    sheet.heading(f"Income a year at the start of payments, for {views.money(card.loadings.purchase_price)}")
    sheet.table(views.by_age(card.incomes.sort_index(), views.INCOME), name="Incomes")
    heading = "Annuity factors: the value of 1 a year, before the margin and expenses"
    _further_table(sheet, heading, views.by_age(card.factors.sort_index(), PRICE), name="Factors")


def _further_table(sheet: Sheet, heading: str, block: Block, name: str = "") -> Placed:
    """Write a table under its heading, on a new page if the current page has no room for it."""
    last_break = max((int(each.id or 0) for each in sheet.worksheet.row_breaks.brk), default=0)
    if sheet.row - last_break + len(block.cells) > _ROWS_ON_A_PAGE:
        sheet.new_page()
    sheet.heading(heading)
    return sheet.table(block, name=name)


def _comparison(book: Book, card: RateCard, against: RateCard) -> None:
    gaps = views.difference(card, against).sort_index()
    remark = "A positive figure means that the second basis gives more income. The Basis sheet describes both."
    sheet = book.sheet("Comparison", "Comparison with a second basis", remark, _widths(card, 10))
    row = sheet.room_for_charts(1, abreast=1)
    heading = "Difference in income from the card's (%)"
    placed = _further_table(sheet, heading, views.by_age(gaps, views.SIGNED_PERCENT), name="Differences")
    products = range(1, len(card.products) + 1)
    sheet.charts([curves(placed, products, "Difference in income", "Age at purchase", "Difference (%)")], row, 1)
    incomes = views.by_age(against.incomes.loc[gaps.index, gaps.columns], views.INCOME)
    _further_table(sheet, "Income a year on the second basis", incomes)


def _sensitivities(book: Book, card: RateCard) -> None:
    remark = (
        "Each figure is the percentage change in income when one assumption changes. Every rate of interest moves by "
        "half a percentage point. Every q, for both lives, moves by a tenth of itself."
    )
    sheet = book.sheet("Sensitivities", "Sensitivities", remark, _widths(card, 24, columns=5))
    moved = sensitivities_of(card, views.ages_in_short(card))
    changes = {change: views.percent_change(incomes, card) for change, incomes in moved.items()}
    age = views.leading_age(card)
    rows = [
        [product, *(each[product].loc[age] for each in (card.incomes, *changes.values()))] for product in card.products
    ]
    sheet.heading(f"Change in income at age {age:g} (%)")
    block = Block.of(["Product", "Income a year", *changes], rows, [TEXT, MONEY, views.SIGNED_PERCENT])
    placed = sheet.table(block, name="Sensitivities")
    title = f"Change in income at age {age:g}"
    sheet.charts([charts.bars(placed, range(2, 2 + len(changes)), title, "Product", "Change (%)")], abreast=1)
    if len(card.incomes) > 1:
        for change, percentages in changes.items():
            heading = f"{change}: change in income by age (%)"
            _further_table(sheet, heading, views.by_age(percentages, views.SIGNED_PERCENT))


def _basis(book: Book, card: RateCard, against: RateCard | None) -> None:
    sheet = book.sheet("Basis", "Basis", widths=_widths(card, 28, columns=6))
    sheet.heading("Products")
    sheet.table(views.product_terms(card), name="Products")
    sheet.heading("Purchase price, margin and expenses")
    sheet.text(f"The purchase price is {views.money(card.loadings.purchase_price)}. {views.loadings_in_words(card)}")
    sheet.text(_INCOME_FORMULA, "mx remark")
    _mortality(sheet, card, "Mortality")
    if against:
        sheet.new_page()
        _mortality(sheet, against, "Mortality on the second basis")
    discount = Discount.read(card.interest)
    sheet.heading("Interest")
    sheet.text(f"Payments are discounted at {discount.text}. Rates are effective and yearly.")
    if discount.origin:
        sheet.text(f"The curve is from {discount.origin}{f', for {discount.date}' if discount.date else ''}.")
    if against:
        sheet.text(f"On the second basis, payments are discounted at {Discount.read(against.interest).text}.")
    if not discount.is_flat:
        sheet.table(views.rates_by_term(discount), name="Interest_rates")
    for product in card.products:
        contract = policy_of(card, product, views.leading_age(card)).contract
        if contract.inflation and not (curve := contract.inflation.curve_of(contract.escalation.index)).is_flat:
            sheet.heading(f"Inflation for {product}")
            sheet.table(views.rates_by_term(curve))


def _mortality(sheet: Sheet, card: RateCard, heading: str) -> None:
    sheet.heading(heading)
    for line in [*views.mortality_in_words(card), views.year_in_words(card)]:
        sheet.text(line)
    sheet.text("These specimen rates are q, the chance of dying within a year, after all adjustments.", "mx remark")
    sheet.table(views.specimen_rates(card))


def _audit(book: Book, card: RateCard) -> Formula | None:
    """Write the Audit sheet for the first joint-life product, or else the first product, at or near the leading age.
    Return a formula for the check's result, or None if no factor is positive.
    """
    leading = views.leading_age(card)
    policies = {}
    for product in card.products:
        ages = card.factors.index[card.factors[product] > 0].tolist()
        if ages:
            age = min(ages, key=lambda each: abs(each - leading))
            policies[product, age] = policy_of(card, product, age)
    if not policies:
        return None
    product, age = max(policies, key=lambda key: len(policies[key].lives))
    policy = policies[product, age]
    audited = Audited(
        lives=[AuditedLife(life.lookup, life.age) for life in policy.lives],
        contract=policy.contract,
        discount=policy.discount,
        value=float(card.factors[product].loc[age]),
        what="Factor",
        quote=AuditedIncome(card.loadings, float(card.incomes[product].loc[age])),
    )
    remark = (
        f"This is {product} at age {age:g}, rebuilt in plain formulas from each year's q in the basis. The ages, the "
        "years and the list of payments are fixed, so for another age or other payments, price the card again."
    )
    return write_audit(book.sheet("Audit", "Audit of one price", remark, WIDTHS), audited)


def _checks(sheet: Sheet, found: Sequence[Check], audit: Formula | None, notes: Sequence[str]) -> Formula:
    """Write every check and note on the Checks sheet, and return the overall flag."""
    block = checks_block(found)
    if audit:
        detail = "The Audit sheet rebuilds one factor and its income in plain formulas. This passes while they agree."
        block.rows.append(["Audit of one price", audit, detail])
    overall = list_checks(sheet, block)
    in_a_check = [text for check in found for text in check.notes if text in check.detail]
    list_notes(sheet, "Notes: what was assumed, repaired or chosen", [text for text in notes if text not in in_a_check])
    return overall


def _about(book: Book, title: str, files: Iterable[PathLike]) -> None:
    purpose = "The income that a purchase price buys, by age and product, and the basis on which it is priced."
    sheet = book.sheet("About", title, purpose, ABOUT_WIDTHS)
    facts = [("Written on", datetime.date.today().isoformat())]
    names = dict.fromkeys(Path(file).name for file in files if Path(file).is_file())
    if names:
        facts.append(("Files read", ", ".join(names)))
    list_facts(sheet, "This report", facts)
    close_about(sheet, _METHOD, _CONTENTS)
