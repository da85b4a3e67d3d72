"""The template that values annuitants on a forecast. It is no longer on the menus."""

from mortxl.reports.blocks import MONEY, PERCENT, PRICE, TEXT
from mortxl.reports.valuation.summary import PORTFOLIO_LAYOUT
from mortxl.worksheet.templates.contents import (
    BY_SEX,
    CHECKS,
    FITTING,
    IMPORTING,
    REFERENCE_BY_SEX,
    RISK,
    SUMMARY,
    Output,
    Template,
)
from mortxl.worksheet.templates.kinds.valuation import RISK_SHEET

_SHEETS = {
    "Summary": SUMMARY,
    "Valuation": Output(
        "Value of each life", [(14, TEXT), (12, TEXT), (12, PERCENT), (14, MONEY), (14, PRICE), (16, MONEY)]
    ),
    "Cash flows": Output("Expected payments by year from the valuation", [(10, TEXT), (18, MONEY)]),
    "Risk": RISK_SHEET,
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Value a portfolio",
    purpose="Value annuitants life by life on a forecast for each sex, and put a figure on their longevity risk.",
    inputs=("Portfolio", *BY_SEX, *REFERENCE_BY_SEX),
    settings=(*FITTING, "together", "interest", *RISK, *IMPORTING),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "price", "report"),
    main="price",
    summary=PORTFOLIO_LAYOUT,
    sections=(("Advanced", RISK[0]),),
)
