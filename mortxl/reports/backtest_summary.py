"""The Summary of a backtest, for its template and for its report: which model to trust, and what it charges."""

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.review import Review
from mortxl.base.errors import counted
from mortxl.reports import charts, verdict
from mortxl.reports.blocks import PERCENT, PRICE, RATE, TEXT, Block
from mortxl.reports.summary import Chart, Headline, Summary, SummaryLayout
from mortxl.tables.table import title_of

_MOST_MODELS = 30
_MOST_YEARS = 100
_IN_PERCENT = '0.00"%"'
_NONE = "None"
ERRORS = Chart(charts.bars, "Each model's error", "Model", "Mean error (%)", _MOST_MODELS, 2)
OUTCOMES = Chart(charts.lines, "Past forecasts and what happened", "Year", "Mean probability of death", _MOST_YEARS, 3)
LAYOUT = SummaryLayout(
    figure_formats=(TEXT, _IN_PERCENT, _IN_PERCENT, PRICE),
    table_formats=(TEXT, TEXT, PERCENT, PERCENT, PERCENT, TEXT, PRICE),
    most_rows=_MOST_MODELS,
    charts=(ERRORS, OUTCOMES),
)


def summary_of(review: Review) -> Summary:
    """Build the Summary. Its headline figures are the best model's, and its text says if the settings chose another."""
    result = review.backtest
    ranked_by = "the error in their past prices" if result.rank_by == "price" else "their forecast error"
    return Summary(
        layout=LAYOUT,
        title=f"{title_of(review.data)}: {verdict.headline(result)}",
        figures=(_best_model(result), _forecast_error(review), _price_error(result), _price(review)),
        lead=" ".join([verdict.who_won(result), *verdict.on_the_model_chosen(review)]),
        table_title=f"The models, ranked by {ranked_by}",
        table=_ranking(review),
        charts={ERRORS: errors_by_model(result), OUTCOMES: _outcomes(review)},
        remarks=_remarks(review),
    )


def _best_model(result: Backtest) -> Headline:
    rivals = verdict.not_told_from_best(result)
    if len(result.leads) == 1:
        meaning = "No other model was ranked."
    elif rivals:
        meaning = f"It leads, but it is not clearly better than {counted(len(rivals), 'other model')}."
    else:
        meaning = "Every other model that was ranked is clearly worse."
    name, bracket, _ = result.best.partition("(")
    if bracket:  # a model's options would not fit in large type
        meaning = f"In full, {result.best}. {meaning}"
    return Headline("Best model", name, meaning)


def _forecast_error(review: Review) -> Headline:
    result = review.backtest
    ages = f"{min(first for first, _ in review.bands)}-{max(last for _, last in review.bands)}"
    ahead = counted(int(review.settings.test), "year")
    meaning = f"The mean error in its death rates (MAPE) at ages {ages}, up to {ahead} ahead."
    return Headline("Its forecast error", result.ranking["forecast_mape"].iloc[0], meaning)


def _price_error(result: Backtest) -> Headline:
    label = "Its error in past prices"
    if result.best not in result.price_errors.dropna().index:
        return Headline(label, _NONE, "No past price could be compared with its actual cost.")
    error, worst = (float(result.price_errors[column][result.best]) for column in ("price_error", "worst"))
    meaning = f"The mean gap between its price and the actual cost. The widest was {worst:+.2f}%."
    return Headline(label, error, meaning)


def _price(review: Review) -> Headline:
    label = f"Its price at age {review.ages[0]}"
    if not review.priced:
        return Headline("Its price", _NONE, "The data are in age groups, and a price needs single ages.")
    price = _prices(review)[review.backtest.best]
    if np.isnan(price):
        return Headline(label, _NONE, "It gave no forecast from all the data. See the Checks sheet.")
    return Headline(label, price, f"A {review.contract}, from {review.data.years[-1] + 1}, at {review.interest:.2%}.")


def _prices(review: Review) -> dict[str, float]:
    """Return each model's premium at the first age priced."""
    if not review.priced:
        return {}
    at_first_age = review.premiums[review.premiums["age"] == review.ages[0]]
    return dict(zip(at_first_age["model"], at_first_age["premium"], strict=True))


def _ranking(review: Review) -> Block:
    result = review.backtest
    prices = _prices(review)
    price_errors = result.price_errors["price_error"]
    ratios = result.ratios.reindex(result.ranking.index).to_dict("index")
    rows = []
    for model, error in result.ranking["forecast_mape"].iloc[:_MOST_MODELS].items():
        ratio, low, high = (ratios[model][column] for column in ("ratio", "ratio_low", "ratio_high"))
        interval = None if model == result.best or pd.isna(low) else f"{low:.2f} to {high:.2f}"
        standing = _standing(result, str(model))
        rows.append([model, standing, error, price_errors.get(model), ratio, interval, prices.get(str(model))])
    headings = [
        "Model",
        "Result",
        "Forecast error (%)",
        "Error in past prices (%)",
        f"{'Price' if result.rank_by == 'price' else 'Forecast'} error as a multiple of the best, in a typical window",
        "90% interval for that multiple",
        f"Price at age {review.ages[0]}" if review.priced else "Price",
    ]
    return Block.of(headings, rows, LAYOUT.table_formats)


def _standing(result: Backtest, model: str) -> str:
    if model not in result.leads.index:
        return "Not ranked"
    if model == result.best:
        has_won = len(result.leads) > 1 and not verdict.not_told_from_best(result)
        return "\N{BLACK STAR} Winner" if has_won else "\N{BLACK STAR} Leader"
    return "Clearly worse" if result.leads["worse"][model] else "Not clearly worse"


def errors_by_model(result: Backtest) -> Block:
    """Return the chart data for the errors in death rates and in past prices of each model that was ranked."""
    errors = {"In death rates": result.ranking["forecast_mape"], "In past prices": result.price_errors["price_error"]}
    frame = pd.DataFrame(errors).loc[result.leads.index].dropna(axis=1, how="all")
    return Block.from_frame(frame.rename_axis("model"), PERCENT)


def _outcomes(review: Review) -> Block:
    """Return the chart data for the observed q and the two best models' forecasts, in the first age band. Where windows
    overlap, each year takes its earliest forecast.
    """
    outcomes = review.backtest.outcomes
    ages = outcomes["ages"].iloc[0]
    earliest = outcomes[outcomes["ages"] == ages].drop_duplicates(["model", "year"]).set_index("year")
    lines = {f"Observed, ages {ages}": earliest["observed"].groupby("year").first()}
    for model in review.backtest.leads.index[:2]:
        lines[model] = earliest["forecast"][earliest["model"] == model]
    return Block.from_frame(pd.DataFrame(lines).iloc[-_MOST_YEARS:], RATE)


def _remarks(review: Review) -> list[str]:
    result = review.backtest
    remarks = verdict.to_bear_in_mind(review)
    unranked = [model for model in result.ranking.index if model not in (*result.leads.index, review.model)]
    if unranked:
        remarks.append(f"The backtest could not rank {', '.join(unranked)}. The Checks sheet gives the reasons.")
    if review.doubted_rivals:
        rivals = ", ".join(review.doubted_rivals)
        remarks.append(f"Of the models that are only compared, the Checks sheet has notes on {rivals}.")
    if len(result.ranking) > _MOST_MODELS:
        remarks.append(f"The table shows the best {_MOST_MODELS} models. The Ranking sheet has them all.")
    return remarks
