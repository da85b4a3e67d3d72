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
_NO_PAST_PRICE = "The data show too little of this annuity to say how far out its price would have been."
_AS_PRICED = "The backtest fits each window to all the years before it, as the prices are fitted."
_REMEDY = "To test them, use --as-priced, or Test what is priced in a new workbook."


def verdict(review: Review) -> list[str]:
    """Which model won, by how much, and what that does to the premium."""
    best = review.backtest.best
    lines = who_leads(review.backtest)
    if review.priced:
        lines += _what_it_costs(review, best, _runner_up(review.backtest))
        lines += [how_far_out(review.backtest, review.model), _what_was_tested(review)]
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
    """Which model has the least error, whether its lead is real, and which recent years that leaves out."""
    if result.leads.empty:
        return []
    return [_who_won(result), *_whether_it_is_real(result), *_what_was_never_tested(result)]


def how_far_out(result: Backtest, model: str | None = None) -> str:
    """A model's past prices, and whose were the closest. By default, the closest's."""
    errors = result.price_errors.dropna()
    if errors.empty:
        return _NO_PAST_PRICE
    closest = errors.index[0]
    if model is None or model not in errors.index:
        model = closest
    bias, error, worst = errors.loc[model]
    prices = result.past_prices.dropna()
    shortest, longest = prices["years_seen"].min(), prices["years_seen"].max()
    years = f"{longest:g}" if shortest == longest else f"{shortest:g} to {longest:g}"
    line = (
        f"Priced at {counted(prices['year'].nunique(), 'past date')} and followed for {years} "
        f"{'year' if longest == 1 else 'years'}, the annuity on {model} was out by {error:.2f}% on average "
        f"(bias {bias:+.2f}%, worst {worst:+.2f}%)."
    )
    if model != closest:
        line += f" {closest} was the closest, at {errors['price_error'][closest]:.2f}%."
    return line


def _errors_ranked(result: Backtest) -> pd.Series:
    """By model, least first."""
    return result.price_errors["price_error"] if result.rank_by == "price" else result.ranking["forecast_mape"]


def _windows_ranked(result: Backtest) -> pd.DataFrame:
    """Each population's windows that count. One in which every model failed is left out."""
    if result.rank_by == "price":
        rows = result.past_prices.dropna(subset="error")
    else:
        rows = result.windows.dropna(subset="forecast_mape")
    return rows[["population", result.window_key]].drop_duplicates()


def _runner_up(result: Backtest) -> str | None:
    return result.leads.index[1] if len(result.leads) > 1 else None


def _is_level(result: Backtest) -> bool:
    least, next_least = _errors_ranked(result).iloc[:2]
    return bool(np.isclose(next_least, least, rtol=_LEVEL))


def _who_won(result: Backtest) -> str:
    errors = _errors_ranked(result)
    least = errors[result.best]
    runner_up = _runner_up(result)
    windows = counted(len(_windows_ranked(result)), "backtest window")
    best = "prices, with a mean error" if result.rank_by == "price" else "forecasts, with a mean error (MAPE)"
    won = f"{result.best} gave the best {best} of {least:.2f}% over {windows}"
    if runner_up is None:
        return f"{won}. No other model was ranked."
    next_least = errors[runner_up]
    if _is_level(result):
        return f"{won}, level with {runner_up}."
    return f"{won}: {1 - least / next_least:.1%} less than the {next_least:.2f}% of {runner_up}, the next."


def _what_was_never_tested(result: Backtest) -> list[str]:
    years = result.untested_years
    if not years:
        return []
    if len(years) == 1:
        return [f"The last year, {years[0]}, was never tested: no window's MAPE includes it."]
    return [f"The last years, {years[0]}-{years[-1]}, were never tested: no window's MAPE includes them."]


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
    runner_up = result.ratios.iloc[1]
    if np.isnan(runner_up["ratio_low"]):
        return ["One window cannot show whether that lead is real. Use more years, or a shorter train or test."]
    windows = _windows_ranked(result)
    periods = windows[result.window_key].nunique()
    of_all = f"{periods}" if periods == len(windows) else f"{periods} periods"
    interval = (
        f"It beat {runner_up.name} in {runner_up['windows_lost']} of {of_all}, and the 90% interval for "
        f"{runner_up.name}'s error is {runner_up['ratio_low']:.2f} to {runner_up['ratio_high']:.2f} times its own."
    )
    too_close = _not_told_from_best(result)
    if not too_close:
        return [f"{interval} Every other model is clearly worse."]
    undecided = f"These windows cannot tell {result.best} from {', '.join(too_close)}."
    recovered = [model for model in too_close if result.ratios["ratio_low"][model] > 1 + _LEVEL]
    if recovered:
        undecided += f" In the latest window, {' and '.join(recovered)} did at least as well."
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
    if review.rank_by == "price":
        ranked = "the annuity itself, as far as the data show it"
    elif not youngest_priced - _NEARBY_AGES <= youngest_ranked <= youngest_priced:
        differences.append(f"it ranks on {ranked}, and the prices start at {youngest_priced}")
    elif oldest_ranked < oldest_priced:
        differences.append(f"it ranks on {ranked}, and age {oldest_priced} is priced")
    else:
        ranked += f", up to {counted(settings.test, 'year')} ahead"
    if not differences:
        return f"{_AS_PRICED} It ranks on {ranked}."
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
        line += _widest_range(review)
    return [line]


def _widest_range(review: Review) -> str:
    """A sentence on the age at which the models' prices differ most, if several ages are priced."""
    by_age = review.premiums.groupby("age", sort=False)["premium"]
    lowest, highest = by_age.min(), by_age.max()
    spreads = (highest / lowest.where(lowest > 0) - 1).dropna()
    first = review.ages[0]
    if len(spreads) < 2 or first not in spreads:
        return ""
    widest = int(spreads.sort_values(ascending=False, kind="stable").index[0])
    if widest == first:
        return f" That range, {spreads[first]:.1%}, is the widest at any age priced."
    return (
        f" That range is {spreads[first]:.1%}, but at age {widest} it is {spreads[widest]:.1%}: "
        f"from {lowest[widest]:.4f} to {highest[widest]:.4f}."
    )
