"""The template that values a scheme."""

from mortxl.reports.blocks import MONEY, PERCENT, PRICE, TEXT
from mortxl.reports.valuation import summary as valuation_summary
from mortxl.reports.valuation.views import DETAIL_FORMATS, SIGNED_MONEY, SIGNED_PERCENT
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
from mortxl.worksheet.templates.settings import BASIS_SETTINGS, SCHEME_SETTINGS

_CHANGES = [(18, MONEY), (16, SIGNED_MONEY), (14, SIGNED_PERCENT)]
RISK_SHEET = Output("Longevity risk", [(34, TEXT), (16, MONEY), (26, MONEY), (16, PERCENT), (80, TEXT)])
_SHEETS = {
    "Summary": SUMMARY,
    "Results": Output(
        "Liability by group", [(18, TEXT), (22, TEXT), (12, MONEY), (18, MONEY), (18, MONEY), (18, "0.0")]
    ),
    "Movement": Output("Movement in the liability", [(42, TEXT), *_CHANGES]),
    "Sensitivities": Output("Sensitivities", [(32, TEXT), *_CHANGES]),
    "Risk": RISK_SHEET,
    "Cash flows": Output("Expected payments by calendar year and status", [(16, TEXT), (20, MONEY)]),
    "Basis": Output("Basis and conventions", [(38, TEXT), (76, TEXT), (66, TEXT)]),
    "Checks": CHECKS,
    "Member values": Output(
        "Liability for each row",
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
}
_FINANCIAL = ("discount", "interest_before_retirement", "inflation", "inflation_volatility")
_DEMOGRAPHIC = ("married", "age_gap", "assume_spouse", "commutation")
_TERMS = (
    *("retirement_age", "payments", "paid_in", "in_payment", "increase_date", "revaluation", "guaranteed", "survivor"),
    *("form", "lump_sum_multiple", "commutation_factor", "next_payment", "end_date"),
)
_LIST_AND_REPORT = ("columns", "dates", "by", "sensitivities", "member")
_ADVANCED = ("fractional", *RISK, *IMPORTING)
_FIRST = ("scheme", "date", *_FINANCIAL, *BASIS_SETTINGS, *_DEMOGRAPHIC, *_TERMS)
_LAST = (*_LIST_AND_REPORT, *A_NATIONS_DATA, *_ADVANCED)
_FURTHER_TERMS = tuple(key for key in SCHEME_SETTINGS if key not in (*_FIRST, *_LAST))
"""The scheme settings that have no place above. A new option appears here until it is given a better place."""
TEMPLATE = Template(
    title="Value a scheme",
    purpose="Value a scheme's members at a date, on a basis that you state, with sensitivities and risk.",
    inputs=(
        *("Members", PREVIOUS, PREVIOUS_MEMBERS, *FOR_A_BASIS, "Yield curve", "Inflation curve"),
        *BY_SEX,
        *REFERENCE_BY_SEX,
    ),
    settings=(*_FIRST, *_FURTHER_TERMS, *_LAST),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "value", "report"),
    main="value",
    summary=valuation_summary.LAYOUT,
    side_charts=(("Sensitivities", valuation_summary.TORNADO), ("Movement", valuation_summary.WATERFALL)),
    sections=(
        ("Financial assumptions", _FINANCIAL[0]),
        *BASIS_SECTIONS,
        ("Marriage and commutation", _DEMOGRAPHIC[0]),
        ("Terms of benefits, for rows that give none", _TERMS[0]),
        ("The member list and the report", _LIST_AND_REPORT[0]),
        ("Optional: a nation's data, for risk and for a model's improvements", "population"),
        ("Advanced", _ADVANCED[0]),
    ),
)
