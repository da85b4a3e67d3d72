"""The template that prices a rate card."""

from mortxl.reports.blocks import MONEY, PRICE, TEXT
from mortxl.reports.rate_card_summary import LAYOUT
from mortxl.reports.rate_card_views import SIGNED_PERCENT
from mortxl.worksheet.templates.contents import (
    A_NATIONS_DATA,
    BASIS_SECTIONS,
    BY_SEX,
    CHECKS,
    FOR_A_BASIS,
    IMPORTING,
    LOADINGS,
    PRODUCTS,
    REFERENCE_BY_SEX,
    SUMMARY,
    Output,
    Template,
)
from mortxl.worksheet.templates.settings import BASIS_SETTINGS

_SHEETS = {
    "Summary": SUMMARY,
    "Incomes": Output("Rate card: incomes", [(10, TEXT), (14, MONEY)]),
    "Factors": Output("Rate card: annuity factors", [(10, TEXT), (14, PRICE)]),
    "Comparison": Output(
        "Incomes on your own data, against the standard table (%)", [(10, TEXT), (14, SIGNED_PERCENT)]
    ),
    "Basis": Output("Basis", [(30, TEXT), (120, TEXT)]),
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Price a rate card",
    purpose="Price a table of annuities at each age, on a standard table or on a model of your own data.",
    inputs=(PRODUCTS, *FOR_A_BASIS, "Yield curve", *BY_SEX, *REFERENCE_BY_SEX),
    settings=(
        *("year", "premium_ages", "discount", "price_on", *LOADINGS),
        *(*BASIS_SETTINGS, *A_NATIONS_DATA, *IMPORTING),
    ),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "price", "report"),
    main="price",
    sections=(
        ("What to price", "year"),
        ("Price, margin and expenses", LOADINGS[0]),
        *BASIS_SECTIONS,
        ("Optional: your own deaths and exposures, and their model", "population"),
        ("Advanced", IMPORTING[0]),
    ),
    summary=LAYOUT,
    shown=(("premium_ages", "55-85"),),
)
