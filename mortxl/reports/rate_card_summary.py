"""A rate card's Summary and its charts, for the template and the report."""

from collections.abc import Sequence

from mortxl.analysis.rate_card import RateCard
from mortxl.pricing.interest import Discount
from mortxl.reports import charts
from mortxl.reports import rate_card_views as views
from mortxl.reports.blocks import MONEY, TEXT, Block
from mortxl.reports.label_charts import curves
from mortxl.reports.summary import Chart, Headline, Summary, SummaryLayout

_SPECIMEN_AGES = 6
_MOST_PRODUCTS = 14

BY_AGE = Chart(curves, "Income by age", "Age at purchase", "Income a year", 130, _MOST_PRODUCTS, MONEY)
BY_PRODUCT = Chart(
    charts.ranked, "Income by product", "Product", "Income a year, at the headline age", _MOST_PRODUCTS, 1, MONEY
)
LAYOUT = SummaryLayout(
    figure_formats=(MONEY, MONEY, MONEY, "0.00%"),
    table_formats=(TEXT, *[MONEY] * _SPECIMEN_AGES),
    most_rows=_MOST_PRODUCTS,
    charts=(BY_AGE, BY_PRODUCT),
)


def summary_of(card: RateCard, against: RateCard | None = None, name: str = "", remarks: Sequence[str] = ()) -> Summary:
    """Build the Summary of incomes at the leading and specimen ages. `against` is the card on a second basis."""
    age = views.leading_age(card)
    incomes = card.incomes.sort_index().iloc[:, :_MOST_PRODUCTS]
    ages = sorted(sorted(views.ages_in_short(card), key=lambda each: abs(each - age))[:_SPECIMEN_AGES])
    rows = [[product, *incomes[product].loc[ages]] for product in incomes]
    table = Block.of(["Product", *(f"Age {each:g}" for each in ages)], rows, [TEXT, MONEY])
    ranked = incomes.loc[[age]].iloc[0].sort_values(ascending=False)
    drawn = {
        BY_AGE: views.by_age(incomes, MONEY),
        BY_PRODUCT: Block.of(["Product", f"Income at age {age:g}"], list(ranked.items()), [TEXT, MONEY]),
    }
    lead = " ".join([views.extent(card), *(views.comparison_in_words(card, against) if against else ())])
    said = [*remarks, *views.mortality_in_words(card)]
    if len(card.products) > _MOST_PRODUCTS:
        said.insert(0, f"The table and the charts show the first {_MOST_PRODUCTS} of {len(card.products)} products.")
    title = f"Rate card: {name}" if name else "Rate card"
    table_title = "Income a year" + ("" if len(ages) == len(incomes) else ", at specimen ages")
    price = Headline("Purchase price", card.loadings.purchase_price, views.loadings_in_words(card))
    return Summary(LAYOUT, title, (*_incomes(card, age), price, _interest(card)), lead, table_title, table, drawn, said)


def _incomes(card: RateCard, age: float) -> tuple[Headline, Headline]:
    """Return the highest and lowest incomes as headlines or, if only one product gives one, its income and factor."""
    incomes = card.incomes.loc[[age]].iloc[0]
    incomes = incomes[incomes > 0]
    if len(incomes) > 1:
        return (
            Headline(f"Highest income at age {age:g}", incomes.max(), f"The yearly income from: {incomes.idxmax()}."),
            Headline(f"Lowest income at age {age:g}", incomes.min(), f"The yearly income from: {incomes.idxmin()}."),
        )
    product = incomes.index[0] if len(incomes) else next(iter(card.products))
    factor = f"{card.factors[product].loc[age]:.4f}"
    return (
        Headline(f"Income at age {age:g}", incomes.get(product, "None"), f"The yearly income from: {product}."),
        Headline(f"Annuity factor at age {age:g}", factor, "The value of 1 a year, before the margin and expenses."),
    )


def _interest(card: RateCard) -> Headline:
    discount = Discount.read(card.interest)
    if discount.is_flat:
        return Headline("Discount rate", float(discount.rates[0]), "An effective yearly rate, for every term.")
    kind = "Segment rates" if discount.by_segment else "Yield curve"
    return Headline("Discount rate", kind, f"Payments are discounted at {discount.text}.")
