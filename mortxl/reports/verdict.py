"""A review's outcome in words, for the Summary of a report or a template."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.review import Review
from mortxl.base.errors import counted
from mortxl.base.notes import Serious, serious
from mortxl.tables.checks import DOUBTFUL_FORECAST

_NEARBY_AGES = 5
_LEVEL = 5e-4
_REMEDY = "To test them, use --as-priced, or Test what is priced in a new workbook."


def verdict(review: Review) -> list[str]:
    """Which model won, by how much, and what that does to the premium."""
    best = review.backtest.best
    lines = who_leads(review.backtest)
    if review.priced:
        lines += [*_what_it_costs(review, best, _runner_up(review.backtest)), _what_was_tested(review)]
    if review.model not in review.backtest.leads.index:
        lines.append(f"The full forecast is on {review.model}, which failed in some window and so is not ranked.")
    elif review.model != best:
        lines.append(f"The full forecast is on {review.model}, the model chosen in the settings.")
    if review.population.drawn_on:
        lines.append(f"In the backtest, the forecast and the prices, {review.model} is {review.population.drawn_on}.")
    return lines


def warnings_in_short(review: Review, notes: Iterable[str]) -> list[Serious]:
    """The serious notes, with one line in place of all those on models that are only compared."""
    warnings = serious(notes)
    on_own_forecast = [text for text in warnings if text.code == DOUBTFUL_FORECAST and text.model == review.model]
    if any(text in review.forecast.notes for text in on_own_forecast):  # shorter forecasts only repeat it
        warnings = [text for text in warnings if text in review.forecast.notes or text not in on_own_forecast]
    doubted = []
    for model in review.models:
        own = [text for text in warnings if text.model == model]
        if own and model != review.model:
            doubted.append(model)
            warnings = [text for text in warnings if text not in own]
    if doubted:
        warnings.append(
            Serious(
                f"Of the models compared, the Checks sheet has doubts about {', '.join(doubted)}.", "models-in-doubt"
            )
        )
    return warnings


def who_leads(result: Backtest) -> list[str]:
    """Which model has the least error, and whether its lead is real."""
    if result.leads.empty:
        return []
    return [_who_won(result), *_whether_it_is_real(result)]


def _errors_by_window(result: Backtest) -> pd.DataFrame:
    """Models across. A window in which every one failed is left out."""
    errors = result.windows.pivot(index=["population", result.window_key], columns="model", values="forecast_mape")
    return errors.dropna(how="all")


def _runner_up(result: Backtest) -> str | None:
    return result.leads.index[1] if len(result.leads) > 1 else None


def _is_level(result: Backtest) -> bool:
    least, next_least = result.ranking["forecast_mape"].iloc[:2]
    return bool(np.isclose(next_least, least, rtol=_LEVEL))


def _who_won(result: Backtest) -> str:
    errors = result.ranking["forecast_mape"]
    least = errors[result.best]
    runner_up = _runner_up(result)
    windows = counted(len(_errors_by_window(result)), "backtest window")
    won = f"{result.best} gave the best forecasts, with a mean error (MAPE) of {least:.2f}% over {windows}"
    if runner_up is None:
        return f"{won}. No other model was ranked."
    next_least = errors[runner_up]
    if _is_level(result):
        return f"{won}, level with {runner_up}."
    return f"{won}: {1 - least / next_least:.1%} less than the {next_least:.2f}% of {runner_up}, the next."


def headline(result: Backtest) -> str:
    """A model wins only if every other is shown to be worse."""
    if len(result.leads) == 1:
        return f"{result.best} is the only model ranked"
    if _not_told_from_best(result):
        return f"{result.best} leads the backtest, but not clearly"
    return f"{result.best} wins the backtest"


def _not_told_from_best(result: Backtest) -> list[str]:
    others = result.leads.iloc[1:]
    return list(others.index[~others["worse"]])


def _whether_it_is_real(result: Backtest) -> list[str]:
    if len(result.leads) < 2:
        return []
    runner_up = result.leads.iloc[1]
    if np.isnan(runner_up["low"]):
        return ["One window cannot show whether that lead is real. Use more years, or a shorter train or test."]
    errors = _errors_by_window(result)
    won = errors[result.best] < errors[runner_up.name]
    interval = (
        f"It beat {runner_up.name} in {won.sum()} of {len(won)}, and the lead's 90% interval is "
        f"{runner_up['low']:.2f} to {runner_up['high']:.2f} points."
    )
    too_close = _not_told_from_best(result)
    if not too_close:
        return [f"{interval} Every other model is clearly worse."]
    undecided = f"These windows cannot tell {result.best} from {', '.join(too_close)}."
    return [undecided if _is_level(result) else f"{interval} {undecided}"]


def _what_was_tested(review: Review) -> str:
    """Whether the backtest has the history and the ages on which the prices rest."""
    settings = review.settings
    youngest_ranked = min(first for first, _ in review.bands)
    oldest_ranked = max(last for _, last in review.bands)
    ranked = f"ages {youngest_ranked}-{oldest_ranked}"
    youngest_priced = min(review.ages)
    oldest_priced = max(review.ages)

    differences = []
    if not settings.as_priced:
        years = len(review.data.years)
        differences.append(f"it fits {settings.train} years at a time, and the prices rest on up to {years}")
    if not youngest_priced - _NEARBY_AGES <= youngest_ranked <= youngest_priced:
        differences.append(f"it ranks on {ranked}, and the prices start at {youngest_priced}")
    elif oldest_ranked < oldest_priced:
        differences.append(f"it ranks on {ranked}, and age {oldest_priced} is priced")
    if not differences:
        return (
            "The backtest fits each window to all the years before it, as the prices are fitted. "
            f"It ranks on {ranked}, up to {counted(settings.test, 'year')} ahead."
        )
    remedy = "" if settings.as_priced else f" {_REMEDY}"
    return f"The backtest is not a test of these very prices: {'; '.join(differences)}.{remedy}"


def _what_it_costs(review: Review, best: str, runner_up: str | None) -> list[str]:
    """One line, or none if the best model gave no premium."""
    age = review.ages[0]
    prices = review.premiums[review.premiums["age"] == age].set_index("model")["premium"].dropna()
    if best not in prices:
        return []
    year = review.data.years[-1] + 1
    line = f"On {best}, a {review.contract} from age {age} in {year} costs {prices[best]:.4f} at {review.interest:.2%}."
    if runner_up is not None and runner_up in prices:
        difference = prices[runner_up] / prices[best] - 1
        line += (
            f" On {runner_up} it costs {prices[runner_up]:.4f} ({difference:+.2%}), "
            f"and the models range from {prices.min():.4f} to {prices.max():.4f}."
        )
    return [line]
