"""The template that compares models on a population's own history."""

from mortxl.reports.blocks import COLUMNS, PERCENT, PRICE, RATE, TEXT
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


def _like(*keys: str) -> list[tuple[float, str]]:
    """Columns that are formatted as these are in a report."""
    return [(26 if key == "model" else 14, COLUMNS[key].number_format) for key in keys]


_FIGURES = ("fit_rmse", "fit_mape", "forecast_rmse", "forecast_mape", "coverage", "annuity_error", "aic_rss", "aic")
_RANKING = ("forecast_mape", "forecast_rmse", "fit_mape", "annuity_error", "coverage", "aic_rss", "points", "points")
_SHEETS = {
    "Summary": SUMMARY,
    "Ranking": Output("Ranking, best forecast first", _like("model", *_RANKING, "failures")),
    "Price errors": Output("How far out the price would have been", [*_like("model"), *[(24, PERCENT)] * 3]),
    "Leads": Output("Is the best model's lead real?", _like("model", "behind", "low", "high", "worse")),
    "Ratios": Output(
        "Each model's error over the best's, which decides whether it is clearly worse",
        [*_like("model"), *[(21, PERCENT)] * 3, *[(17, TEXT)] * 3],
    ),
    "Errors": Output(
        "Errors in q, by window and band of ages",
        [*_like("model", "train_start", "phase", "ages", "rmse", "mape", "coverage", "annuity_error"), (50, TEXT)],
    ),
    "Windows": Output(
        "Each window over all ages, with AIC and transition age",
        [*_like("model", "train_start", *_FIGURES, "transition_age"), (12, TEXT), (30, TEXT)],
    ),
    "Scores": Output(
        "Scores: 3, 2 and 1 points to the best three", _like("phase", "ages", "phase", "model", "rmse", "points")
    ),
    "Past prices": Output(
        "Each past price, against its actual cost",
        [
            *_like("model"),
            (22, TEXT),
            *_like("year", "age", "years_seen", "premium", "actual", "error"),
        ],
    ),
    "Premiums": Output("Annuity premiums by model and age", [(34, TEXT), (26, TEXT), (12, PRICE)]),
    "Parameters": Output("Parameters", parameter_layout.COLUMNS),
    "Forecast": Output("Forecast probability of death, q", [(10, TEXT), (11, RATE)]),
    "Checks": CHECKS,
}
TEMPLATE = Template(
    title="Choose a model",
    purpose="Find which mortality model would have forecast your data best, and what the choice does to a premium.",
    inputs=("Deaths", "Exposures", *REFERENCE_SHEETS),
    settings=(
        *FITTING,
        "models",
        "train",
        "test",
        "step",
        "as_priced",
        "bands",
        "interest",
        "premium_ages",
        *ANNUITY_TERMS,
        "rank_by",
        *RISK,
        *IMPORTING,
    ),
    outputs=tuple(_SHEETS),
    looks=_SHEETS,
    buttons=("import", "forecast", "backtest", "report"),
    main="backtest",
)
