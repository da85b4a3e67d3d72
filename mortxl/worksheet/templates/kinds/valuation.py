"""The template that values a scheme."""

from mortxl.reports.blocks import MONEY, PERCENT, PRICE, TEXT
from mortxl.reports.valuation import summary as valuation_summary
from mortxl.reports.valuation.views import DETAIL_FORMATS
from mortxl.worksheet.templates.contents import (
    A_NATIONS_DATA,
    BASIS_SECTIONS,
    BY_SEX,
    CHECKS,
    FOR_A_BASIS,
    IMPORTING,
    PREVIOUS,
    PREVIOUS_MEMBERS,
    READING,
    REFERENCE_BY_SEX,
    RISK,
    SUMMARY,
    Output,
    Template,
)
from mortxl.worksheet.templates.settings import SCHEME_SETTINGS

_SHEETS = {
    "Summary": SUMMARY,
    "Basis": Output("Basis", [(30, TEXT), (150, TEXT)]),
    "Results": Output(
        "Liability by group", [(16, TEXT), (18, TEXT), (12, MONEY), (18, MONEY), (18, MONEY), (18, "0.0")]
    ),
    "Sensitivities": Output("Sensitivities", [(32, TEXT), (18, MONEY), (18, MONEY), (14, PERCENT)]),
    "Movement": Output("Movement from the previous valuation", [(40, TEXT), (18, MONEY), (18, MONEY), (14, PERCENT)]),
    "Cash flows": Output("Expected payments, by year from now", [(10, TEXT), (18, MONEY)]),
    "Risk": Output(
        "Longevity risk: the stress is mortality 20% lower; VaR is at 99.5%",
        [(20, TEXT), (18, MONEY), (18, MONEY), (26, PERCENT)],
    ),
    "Member values": Output(
        "Value of each row",
        [
            (14, TEXT),
            (12, TEXT),
            (10, TEXT),
            (10, PERCENT),
            (18, PERCENT),
            (18, MONEY),
            (18, PRICE),
            (16, MONEY),
            *((14, each) for each in DETAIL_FORMATS),
        ],
    ),
    "Reading": READING,
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Value a scheme",
    purpose="Value a scheme's members at a date, on a basis that you state, with sensitivities and risk.",
    inputs=(
        *("Members", PREVIOUS, PREVIOUS_MEMBERS, *FOR_A_BASIS, "Yield curve", "Inflation curve"),
        *BY_SEX,
        *REFERENCE_BY_SEX,
    ),
    settings=(*SCHEME_SETTINGS, *A_NATIONS_DATA, *RISK, *IMPORTING),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "value", "report"),
    main="value",
    summary=valuation_summary.LAYOUT,
    side_charts=(("Sensitivities", valuation_summary.TORNADO), ("Movement", valuation_summary.WATERFALL)),
    sections=(
        *BASIS_SECTIONS,
        ("Terms, for rows that give none", "payments"),
        ("The list and the report", "columns"),
        ("Optional: a nation's data, for risk and for a model's improvements", "population"),
    ),
)
