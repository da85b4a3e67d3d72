"""The template that studies a scheme's own deaths."""

from mortxl.reports.blocks import MONEY, PERCENT, PRICE, RATE, TEXT
from mortxl.reports.experience.summary import LAYOUT, MULTIPLIERS
from mortxl.reports.experience.views import LIABILITY_FORMATS, RATIO
from mortxl.worksheet.templates.contents import BASIS_SECTIONS, CHECKS, FOR_A_BASIS, READING, SUMMARY, Output, Template
from mortxl.worksheet.templates.settings import BASIS_SETTINGS

_SHEETS = {
    "Summary": SUMMARY,
    "Recommendation": Output(
        "Recommended multipliers", [(16, TEXT), (14, MONEY), *[(16, RATIO)] * 3, (14, PERCENT), *[(16, RATIO)] * 2]
    ),
    "Multipliers": Output("Recommended multipliers by age", [(14, TEXT), (10, TEXT), (18, RATIO)]),
    "Liability": Output("Effect on the liability", list(zip((52, 20, 20, 16), LIABILITY_FORMATS, strict=True))),
    "Actual to expected": Output(
        "Actual over expected deaths",
        [(14, TEXT), (20, TEXT), (12, MONEY), (12, MONEY), (12, "#,##0.0"), *([*[(12, RATIO)] * 3, (13, PERCENT)] * 2)],
    ),
    "Laws": Output("Mortality laws with risk factors", [(14, TEXT), (34, TEXT), (16, PRICE), (18, PRICE)]),
    "Graduation": Output(
        "Crude and graduated death rates, by lives",
        [(10, TEXT), (8, TEXT), (10, MONEY), (20, "#,##0.0"), *[(15, RATE)] * 5],
    ),
    "Reconciliation": Output(
        "From the records read to the lives and deaths used", [(36, TEXT), (14, MONEY), (14, MONEY)]
    ),
    "Findings": Output("Faults and oddities in the records", [(30, TEXT), (24, TEXT), (90, TEXT)]),
    "Reading": READING,
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Study experience",
    purpose="Compare a scheme's own deaths with a standard table, and find the multiplier that they support.",
    inputs=("Records", *FOR_A_BASIS),
    settings=(
        *("scheme", "start", "last_day", "study_ages", "status"),
        *BASIS_SETTINGS,
        *("weighting", "revalue", "net_interest", "compare_by", "factors"),
        *("columns", "dates", "dead"),
        "sheet",
    ),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "study", "report"),
    main="study",
    sections=(
        ("What to study", "scheme"),
        *BASIS_SECTIONS,
        ("What to work out", "weighting"),
        ("How to read the records", "columns"),
        ("Advanced", "sheet"),
    ),
    summary=LAYOUT,
    side_charts=(("Multipliers", MULTIPLIERS),),
)
