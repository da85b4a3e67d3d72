"""The template that compares models on a population's own history."""

from mortxl.reports import backtest_summary
from mortxl.reports.backtest_views import FIGURE, PAST_PRICE_FORMATS
from mortxl.reports.blocks import PRICE, RATE, TEXT
from mortxl.worksheet.templates import parameter_layout
from mortxl.worksheet.templates.contents import (
    ANNUITY_TERMS,
    CHECKS,
    FITTING,
    IMPORTING,
    REFERENCE_SHEETS,
    RISK,
    SUMMARY,
    Output,
    Template,
)

_MODELS = 40
"""The number of columns that are formatted for models."""
_BY_WINDOW = [(46, TEXT), (14, TEXT), *[(13, FIGURE)] * _MODELS]
*_CASE, _PRICE_ERROR = [(13, number_format) for number_format in PAST_PRICE_FORMATS]
_SHEETS = {
    "Summary": SUMMARY,
    "Ranking": Output("The models compared", [(19, TEXT), (64, TEXT), *[(13, FIGURE)] * _MODELS]),
    "By window": Output("Each model's errors, window by window", _BY_WINDOW),
    "Past prices": Output("How far out each past price would have been (%)", [*_CASE, *[_PRICE_ERROR] * _MODELS]),
    "Premiums": Output("Annuity premiums by model and age", [(26, TEXT), (12, PRICE)]),
    "Parameters": Output("Parameters of the model chosen", parameter_layout.COLUMNS),
    "Forecast": Output("Forecast probability of death, q", [(10, TEXT), (11, RATE)]),
    "Diagnostics": Output("Intervals and goodness of fit, window by window", _BY_WINDOW),
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Choose a model",
    purpose="Find which mortality model would have forecast your data best, and what the choice does to a premium.",
    inputs=("Deaths", "Exposures", *REFERENCE_SHEETS),
    settings=(
        *FITTING,
        *("models", "rank_by"),
        *("interest", "premium_ages", *ANNUITY_TERMS),
        *("train", "test", "step", "as_priced", "bands"),
        *RISK,
        *IMPORTING,
    ),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "forecast", "backtest", "report"),
    main="backtest",
    summary=backtest_summary.LAYOUT,
    sections=(
        ("Models", "model"),
        ("The annuity to price", "interest"),
        ("The backtest's windows", "train"),
        ("Advanced: simulation", "paths"),
        ("Advanced: importing", "sheet"),
    ),
)
