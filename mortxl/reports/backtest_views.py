"""A backtest as tables for reading, with a column for each model, best first. Reports and templates share them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import Backtest, windows_in_words
from mortxl.reports.blocks import PRICE, TEXT, Block
from mortxl.reports.style import BAD_FILL, GOOD_FILL

FIGURE = "#,##0.00"
PAST_PRICE_FORMATS = (TEXT, TEXT, TEXT, PRICE, "+0.00;-0.00;0.00")
FAILED = "failed"
"""The word shown in place of the figures of a model that failed in a window."""
ON_RANKING = (
    "Each figure is a mean over the backtest's windows, unless it is a count. The best model is on the left. The "
    "multiple is a geometric mean, so it is not the ratio of the two mean errors. Its interval decides which models "
    "are clearly worse; that of the gap is more cautious."
)
ON_WINDOWS = "In each row the least error is green. Amber is at least 25% more than that, and red at least 50% more."
ON_DIAGNOSTICS = "A low AIC shows a close fit to the years fitted, and a sound 90% interval covers about 90% of rates."
ON_PAST_PRICES = "Each model's price less the actual cost, in percent of that cost. Red was too low, and blue too high."
FULL_SHADE = 3
"""The error in a past price, in percent, at which its cell has its full colour."""
_AMBER_FILL = "FFF0C2"
_PER_THOUSAND = 1000


class _Measure(NamedTuple):
    """A column of a backtest's results, as it is shown."""

    column: str
    label: str
    scale: int = 1


_FORECAST_MAPE = _Measure("forecast_mape", "Forecast error (MAPE, %)")
_COVERAGE = _Measure("coverage", "Rates inside the 90% interval (%)")
_ANNUITY_ERROR = _Measure("annuity_error", "Short annuity error (%)")
_FORECAST_RMSE = _Measure("forecast_rmse", "Forecast RMSE (q per 1,000)", _PER_THOUSAND)
_FIT_MAPE = _Measure("fit_mape", "Fit error (MAPE, %)")
_FIT_RMSE = _Measure("fit_rmse", "Fit RMSE (q per 1,000)", _PER_THOUSAND)
_AIC_OF_SQUARES = _Measure("aic_rss", "AIC on squared errors")
_BY_BAND = {
    _FORECAST_MAPE: ("forecast", "mape"),
    _FORECAST_RMSE: ("forecast", "rmse"),
    _ANNUITY_ERROR: ("forecast", "annuity_error"),
    _COVERAGE: ("forecast", "coverage"),
    _FIT_MAPE: ("fit", "mape"),
    _FIT_RMSE: ("fit", "rmse"),
}
"""The phase and the column of `Backtest.errors` that give a measure for each band of ages."""


def ranking(result: Backtest) -> Block:
    """Every figure on which the models are compared, by topic."""
    models = list(result.ranking.index)
    rows = []
    for topic, figures in _topics(result).items():
        for position, (label, by_model) in enumerate(figures.items()):
            values = by_model.to_dict()
            rows.append([None if position else topic, label, *(values.get(model) for model in models)])
    return Block.of(["Topic", "Figure", *models], rows, [TEXT, TEXT, FIGURE])


def _topics(result: Backtest) -> dict[str, dict[str, pd.Series]]:
    means, ratios, leads, prices = result.ranking, result.ratios, result.leads, result.price_errors
    ranked_on = "Price error" if result.rank_by == "price" else "Forecast error"
    topics = {
        "Forecasts": {
            "Forecast error: mean absolute percentage error in q (MAPE, %)": means["forecast_mape"],
            "Root mean square error (RMSE, q per 1,000)": _PER_THOUSAND * means["forecast_rmse"],
            "Error in a short annuity, over the years tested (%)": means["annuity_error"],
            _COVERAGE.label: means["coverage"],
            "Windows in which the model failed": means["failures"],
        },
        "The lead": {
            f"{ranked_on} as a multiple of the best model's": ratios["ratio"],
            "Lower end of the 90% interval for that multiple": ratios["ratio_low"],
            "Upper end of the 90% interval for that multiple": ratios["ratio_high"],
            "Windows lost to the best model": ratios["windows_lost"],
            "Lost the latest window": ratios["lost_latest"],
            "Clearly worse: the interval is above 1, and it lost the latest window": ratios["worse"],
            f"{ranked_on} less the best model's (percentage points)": leads["behind"],
            "Lower end of the 90% interval for that gap": leads["low"],
            "Upper end of the 90% interval for that gap": leads["high"],
        },
        "Past prices": {
            "Price error: mean size of the error (% of actual cost)": prices["price_error"],
            "Bias: mean error, negative if the price was too low (%)": prices["bias"],
            "Worst error (%)": prices["worst"],
        },
        "Fit": {_FIT_MAPE.label: means["fit_mape"], _AIC_OF_SQUARES.label: means["aic_rss"]},
        "Points: 3, 2 and 1": {
            "Total for forecasts": means["forecast_points"],
            "Total for fits": means["fit_points"],
        },
    }
    for (phase, measure, ages), scores in result.scores.groupby(["phase", "measure", "ages"], sort=False):
        label = f"{str(phase).capitalize()} {str(measure).upper()}, ages {ages}"
        topics["Points: 3, 2 and 1"][label] = scores.set_index("model")["points"]
    if prices.empty:
        del topics["Past prices"]
    return topics


def forecast_errors(result: Backtest) -> Block:
    """The error on which the models are usually ranked, in each window."""
    return _by_window(result, [_FORECAST_MAPE], in_bands=False)


def errors_by_window(result: Backtest) -> Block:
    """Every measure of error, over all the ages ranked and in each band. In every row, less is better."""
    return _by_window(result, [_FORECAST_MAPE, _FORECAST_RMSE, _ANNUITY_ERROR, _FIT_MAPE, _FIT_RMSE])


def diagnostics_by_window(result: Backtest) -> Block:
    """Return each window's diagnostics: interval coverage, AIC, transition age and convergence."""
    others = {"aic": "AIC on the likelihood", "transition_age": "Transition age", "converged": "The fit converged"}
    return _by_window(result, [_COVERAGE, _AIC_OF_SQUARES, *(_Measure(*each) for each in others.items())])


def _by_window(result: Backtest, measures: Sequence[_Measure], in_bands: bool = True) -> Block:
    models = list(result.ranking.index)
    windows = result.windows
    keys = list(zip(windows[result.window_key], windows["model"], strict=True))
    failed = {key for key, failure in zip(keys, windows["failure"], strict=True) if failure}
    labels = _years_tested(result)
    rows = []
    for label, source, column, scale in _parts(result, measures, in_bands):
        if source[column].isna().all():
            continue
        figures = source[column] if scale == 1 else scale * source[column]
        by_key = dict(zip(zip(source[result.window_key], source["model"], strict=True), figures, strict=True))
        for position, (window, years) in enumerate(labels.items()):
            cells = [FAILED if (window, model) in failed else by_key[window, model] for model in models]
            rows.append([None if position else label, years, *cells])
    return Block.of(["Figure", "Years tested", *models], rows, [TEXT, TEXT, FIGURE])


def _parts(
    result: Backtest, measures: Sequence[_Measure], in_bands: bool
) -> Iterator[tuple[str, pd.DataFrame, str, int]]:
    """Yield each group of rows as its label, the DataFrame and column that hold its figures, and their scale."""
    bands = result.errors["ages"].unique()
    by_band = dict(iter(result.errors.groupby(["phase", "ages"]))) if in_bands and len(bands) > 1 else {}
    for measure in measures:
        yield measure.label, result.windows, measure.column, measure.scale
        if by_band and measure in _BY_BAND:
            phase, column = _BY_BAND[measure]
            for ages in bands:
                yield f"{measure.label}, ages {ages}", by_band[phase, ages], column, measure.scale


def _years_tested(result: Backtest) -> dict[int, str]:
    """Return a label for the years tested in each window in which at least one model ran."""
    years = result.outcomes.groupby(result.window_key)["year"].agg(["min", "max"])
    return {window: f"{first}" if first == last else f"{first}-{last}" for window, first, last in years.itertuples()}


def past_prices(result: Backtest) -> Block:
    """A row for each past date and age, with the actual cost and each model's error."""
    models = list(result.ranking.index)
    errors: dict[tuple[object, ...], dict[str, float]] = {}
    for row in result.past_prices.to_dict("records"):
        case = (row["year"], row["age"], row["years_seen"], row["actual"])
        errors.setdefault(case, {})[row["model"]] = row["error"]
    rows = [
        [*case, *(FAILED if np.isnan(by_model[model]) else by_model[model] for model in models)]
        for case, by_model in errors.items()
    ]
    return Block.of(["Year priced", "Age", "Years followed", "Actual cost", *models], rows, PAST_PRICE_FORMATS)


def shades(cell: str, row: str) -> list[tuple[str, str]]:
    """Return the conditional formats that ON_WINDOWS describes, as (formula, colour). The first that holds applies."""
    conditions = {f"=MIN({row})": GOOD_FILL, f">=1.5*MIN({row})": BAD_FILL, f">=1.25*MIN({row})": _AMBER_FILL}
    return [(f"AND(ISNUMBER({cell}),{cell}{condition})", fill) for condition, fill in conditions.items()]


def notes_on_windows(result: Backtest) -> list[str]:
    """What was assumed or went wrong in the backtest's fits. A note that several windows share is given once."""
    windows = result.windows
    said = (windows["failure"] + " " + windows["notes"]).str.strip()
    remarked = windows.assign(said=said)[said != ""]
    return [
        f"{model}, fitted to the years {windows_in_words(rows)}: {text}"
        for (model, text), rows in remarked.groupby(["model", "said"], sort=False)
    ]
