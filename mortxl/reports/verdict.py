"""A review's outcome in words, for the Summary of a report or a template."""

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.review import Review
from mortxl.base.errors import counted, remedy

_NEARBY_AGES = 5
_LEVEL = 5e-4
_NO_PAST_PRICE = "The data show too little of this annuity to say how far out its price would have been."
_AS_PRICED = "The backtest gives each model all the years before a window, as when the prices are fitted."


def verdict(review: Review) -> list[str]:
    """Return sentences on which model won, by how much, and what that does to the premium."""
    result = review.backtest
    lines = who_leads(result)
    if review.priced:
        lines += _what_it_costs(review, result.best, _runner_up(result))
        lines += [how_far_out(result, review.model), _what_was_tested(review)]
    return [*lines, *on_the_model_chosen(review), *_what_it_draws_on(review)]


def to_bear_in_mind(review: Review) -> list[str]:
    """Return remarks on what a Summary's headline figures and ranking do not show."""
    result = review.backtest
    lines = _whether_it_is_real(result)
    if review.priced:
        lines += [*_range_of_prices(review), how_far_out(result, result.best), _what_was_tested(review)]
    return [*lines, *_what_was_never_tested(result), *_what_it_draws_on(review)]


def on_the_model_chosen(review: Review) -> list[str]:
    """One sentence if the settings chose a model other than the best; otherwise none."""
    if review.model not in review.backtest.leads.index:
        return [f"The full forecast is on {review.model}, which failed in some window and so is not ranked."]
    if review.model != review.backtest.best:
        return [f"The full forecast is on {review.model}, the model chosen in the settings."]
    return []


def _what_it_draws_on(review: Review) -> list[str]:
    drawn_on = review.population.drawn_on
    return [f"In the backtest, the forecast and the prices, {review.model} is {drawn_on}."] if drawn_on else []


def who_leads(result: Backtest) -> list[str]:
    """Return sentences on which model has the least error, whether its lead is real, and any untested recent years."""
    if result.leads.empty:
        return []
    return [who_won(result), *_whether_it_is_real(result), *_what_was_never_tested(result)]


def how_far_out(result: Backtest, model: str | None = None) -> str:
    """Describe the error in a model's past prices, and name the closest model. The default `model` is the closest."""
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
    """Return the error on which the models are ranked, by model, least first."""
    return result.price_errors["price_error"] if result.rank_by == "price" else result.ranking["forecast_mape"]


def _windows_ranked(result: Backtest) -> pd.DataFrame:
    """Return each population's windows that count in the ranking, leaving out any in which every model failed."""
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


def who_won(result: Backtest) -> str:
    """Describe the best model's error, and compare it with the runner-up's."""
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
    return f"{won}. The next best was {runner_up}, with {next_least:.2f}%."


def _what_was_never_tested(result: Backtest) -> list[str]:
    years = result.untested_years
    if not years:
        return []
    if len(years) == 1:
        return [f"The last year, {years[0]}, was never tested, because no window's forecast reaches it."]
    return [f"The last years, {years[0]}-{years[-1]}, were never tested, because no window's forecast reaches them."]


def headline(result: Backtest) -> str:
    """Return the backtest's headline. A model is said to win only if every other is shown to be worse."""
    if len(result.leads) == 1:
        return f"{result.best} is the only model ranked"
    if not_told_from_best(result):
        return f"{result.best} leads the backtest, but not clearly"
    return f"{result.best} wins the backtest"


def not_told_from_best(result: Backtest) -> list[str]:
    """The other ranked models that are not shown to be worse than the best."""
    others = result.leads.iloc[1:]
    return list(others.index[~others["worse"]])


def _whether_it_is_real(result: Backtest) -> list[str]:
    if len(result.leads) < 2:
        return []
    runner_up = result.ratios.iloc[1]
    if np.isnan(runner_up["ratio_low"]):
        return ["One window cannot show whether the lead is real. Use more years, or train or test on fewer."]
    windows = _windows_ranked(result)
    periods = windows[result.window_key].nunique()
    of_all = f"{periods} windows" if periods == len(windows) else f"{periods} periods"
    interval = (
        f"{result.best} beat {runner_up.name} in {runner_up['windows_lost']} of {of_all}, and the 90% interval for "
        f"{runner_up.name}'s error is {runner_up['ratio_low']:.2f} to {runner_up['ratio_high']:.2f} "
        f"times that of {result.best}."
    )
    too_close = not_told_from_best(result)
    if not too_close:
        return [f"{interval} Every other model is clearly worse."]
    undecided = f"These windows cannot tell {result.best} from {', '.join(too_close)}."
    recovered = [model for model in too_close if result.ratios["ratio_low"][model] > 1 + _LEVEL]
    if recovered:
        undecided += f" In the latest window, {' and '.join(recovered)} did at least as well."
    return [undecided if _is_level(result) else f"{interval} {undecided}"]


def _what_was_tested(review: Review) -> str:
    """Say whether the backtest uses the same history and ages as the prices do."""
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
    switch = remedy("as_priced", "the option to test what is priced")
    advice = "" if settings.as_priced else f" To test them, turn on {switch}."
    return f"The backtest is not a test of these very prices: {'; '.join(differences)}.{advice}"


def _what_it_costs(review: Review, best: str, runner_up: str | None) -> list[str]:
    """Return a line on the premiums of the best model and the runner-up, or none if the best gave no premium."""
    age = review.ages[0]
    prices = review.premiums[review.premiums["age"] == age].set_index("model")["premium"].dropna()
    if best not in prices:
        return []
    year = review.data.years[-1] + 1
    line = f"On {best}, a {review.contract} from age {age} in {year} costs {prices[best]:.4f} at {review.interest:.2%}."
    if runner_up is not None and runner_up in prices:
        difference = prices[runner_up] / prices[best] - 1
        line += f" On {runner_up} it costs {prices[runner_up]:.4f} ({difference:+.2%})."
    return [" ".join([line, *_range_of_prices(review)])]


def _range_of_prices(review: Review) -> list[str]:
    """Return a line on how far the choice of model moves the price, if several models gave one."""
    age = review.ages[0]
    prices = review.premiums[review.premiums["age"] == age]["premium"].dropna()
    if len(prices) < 2:
        return []
    lowest, highest = prices.min(), prices.max()
    return [f"At age {age}, the models' prices range from {lowest:.4f} to {highest:.4f}.{_widest_range(review)}"]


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
