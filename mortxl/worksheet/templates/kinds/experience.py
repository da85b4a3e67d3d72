"""The template that studies a scheme's own deaths."""

from mortxl.reports.blocks import MONEY, PERCENT, PRICE, RATE, TEXT
from mortxl.reports.experience.views import RATIO
from mortxl.worksheet.templates.contents import BASIS_SECTIONS, CHECKS, FOR_A_BASIS, READING, SUMMARY, Output, Template
from mortxl.worksheet.templates.settings import BASIS_SETTINGS

_FOR_A_CHART = [(14, TEXT), (12, MONEY), *[(17, RATIO)] * 5]
_SHEETS = {
    "Summary": SUMMARY,
    "Recommendation": Output(
        "Recommended multipliers",
        [(22, TEXT), (16, MONEY), *[(14, RATIO)] * 3, (14, PERCENT), (14, RATIO), (60, TEXT)],
    ),
    "Actual to expected": Output(
        "Actual over expected deaths",
        [(14, TEXT), (20, TEXT), (12, MONEY), (12, MONEY), (12, "#,##0.0"), *([*[(12, RATIO)] * 3, (13, PERCENT)] * 2)],
    ),
    "By age": Output("Figures for the chart by age", _FOR_A_CHART),
    "By year": Output("Figures for the chart by year", _FOR_A_CHART),
    "Laws": Output("Laws with risk factors", [(14, TEXT), (34, TEXT), (16, PRICE), (18, PRICE)]),
    "Graduation": Output(
        "Death rates by lives, graduated by likelihood",
        [(10, TEXT), (8, TEXT), (10, MONEY), (20, "#,##0.0"), *[(15, RATE)] * 5],
    ),
    "Reconciliation": Output(
        "From the records read to the lives and deaths used", [(36, TEXT), (14, MONEY), (14, MONEY)]
    ),
    "Findings": Output(
        "Duplicates, overlaps, impossible dates and heaped birthdays", [(30, TEXT), (24, TEXT), (90, TEXT)]
    ),
    "Reading": READING,
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Study experience",
    purpose="Compare a scheme's own deaths with a standard table, and find the multiplier that they support.",
    inputs=("Records", *FOR_A_BASIS),
    settings=(
        *("scheme", "start", "last_day", "study_ages"),
        *BASIS_SETTINGS,
        *("weighting", "net_interest", "compare_by", "factors", "columns", "dates", "dead"),
        *("status", "revalue", "sheet"),
    ),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "study", "report"),
    main="study",
    sections=(*BASIS_SECTIONS, ("Results", "weighting"), ("The records", "columns")),
)
