"""The report's Premiums, Audit and Risk sheets."""

from dataclasses import replace

import numpy as np
import pandas as pd
from openpyxl.formatting.rule import ColorScaleRule
from openpyxl.utils import get_column_letter

from mortxl.analysis.bounds import BOUNDS, expectancy_bounds, price_bounds
from mortxl.analysis.review import Review
from mortxl.analysis.underestimation import underestimation
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, serious
from mortxl.pricing.interest import Discount
from mortxl.pricing.prices import annuity
from mortxl.reports import backtest_views, charts, views
from mortxl.reports.audit import WIDTHS, Audited, AuditedLife, write_audit
from mortxl.reports.blocks import PERCENT, PRICE, RATE, Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.sheet import Sheet
from mortxl.reports.style import MID_BLUE, MID_RED, WHITE
from mortxl.tables.lookup import Lookup
from mortxl.tables.paths import cell_quantiles

_DEFERRALS = (0, 5, 10, 20)


def premiums(book: Book, review: Review) -> None:
    """Write the Premiums sheet, with tables of premiums by age and model, and the errors in past prices."""
    remark = f"Single premiums for a {review.contract}, at {review.interest:.2%}, following each cohort."
    sheet = book.sheet("Premiums", "Premiums", remark)
    years = review.data.years
    sheet.heading(f"From the start of {years[-1] + 1}, fitted to {years[0]}-{years[-1]}")
    sheet.table(views.grid(review.premiums), name="Premiums")
    _with_hindsight(sheet, review)
    result = review.backtest
    if result.past_prices.empty:
        sheet.end_page()
        return
    sheet.heading("How far out the price would have been, over the backtest's windows")
    sheet.text(views.on_past_prices(review.contract, review.interest), "mx remark")
    sheet.table(views.backtest(result, "price errors"), name="Price_errors")
    sheet.end_page()
    sheet.heading("Every past price")
    sheet.text(backtest_views.ON_PAST_PRICES, "mx remark")
    placed = sheet.table(backtest_views.past_prices(result), name="Past_prices")
    reach = backtest_views.FULL_SHADE
    first, last = map(get_column_letter, (len(backtest_views.PAST_PRICE_FORMATS), len(placed.block.headings)))
    scale = ColorScaleRule("num", -reach, MID_RED, "num", 0, WHITE, "num", reach, MID_BLUE)
    sheet.worksheet.conditional_formatting.add(f"{first}{placed.top + 1}:{last}{placed.bottom}", scale)


def _with_hindsight(sheet: Sheet, review: Review) -> None:
    past = review.hindsight
    if past is None or past["actual"].isna().all():
        sheet.text("The data do not cover this annuity's term, so there is no actual cost to compare.", "mx remark")
        return
    year = review.hindsight_year
    sheet.heading(f"With hindsight: from the start of {year}, fitted to at most the 20 years before")
    costs = sheet.table(views.grid(past))
    sheet.heading(f"Premium from {year} over its actual cost (%)")
    errors = sheet.table(views.grid(past.dropna(subset="actual"), "error", PERCENT))
    chart = charts.bars(errors, range(1, len(errors.block.headings)), "Premium over actual cost", "Model", "Error (%)")
    sheet.charts_beside([chart], sheet.room_beside(1, costs.top, [costs]))
    if past["actual"].isna().any():
        sheet.text("An empty actual cost means that the annuity runs past the ages in the data.", "mx remark")


def audit(book: Book, review: Review) -> Formula:
    """Write the Audit sheet, which rebuilds one premium in plain formulas. Return a formula for the check's result."""
    age = review.ages[0]
    remark = (
        f"A {review.contract}, from age {age} in {review.forecast.years[0]}, on {review.model}. It is rebuilt from the "
        "Forecast sheet in plain formulas, with deaths spread evenly over each year of age."
    )
    audited = Audited(
        lives=[AuditedLife(Lookup.read(review.forecast), age, table_name="Forecast_q")],
        contract=review.annuity,
        discount=Discount.read(review.settings.interest),
        value=annuity(review.forecast, age, review.settings.interest, review.term, **review.terms),
        what="Premium",
    )
    return write_audit(book.sheet("Audit", "Audit of one premium", remark, WIDTHS), audited)


def risk(book: Book, review: Review) -> None:
    """Write the Risk sheet: capital, bounds, fan charts, and the cost of ignoring mortality improvement."""
    age = review.ages[0]
    paths = review.simulation
    year = review.forecast.years[0]
    remark = (
        f"A {replace(review.annuity, term=np.inf).text}, from age {age} in {year}, on {review.model}. "
        f"The {len(paths):,} simulated futures allow for yearly fluctuations and for an uncertain trend, but not for "
        "chance in a portfolio's own deaths. The stress lowers mortality by 20%. Each value at risk (VaR) is at 99.5%."
    )
    sheet = book.sheet("Risk", "Longevity risk", remark, (20,))
    sheet.heading(f"Capital, with interest at {review.interest:.2%}")
    capital = sheet.table(Block.from_frame(review.risk, PRICE), name="Capital")
    sheet.heading("Bounds on the price")
    rates = [f"{100 * review.interest + step}%" for step in (-1, 0, 1)]
    bounds = sheet.table(Block.from_frame(price_bounds(paths, age, rates, **review.terms), PRICE))
    sheet.heading("Bounds on cohort life expectancy (years)")
    sheet.table(Block.from_frame(expectancy_bounds(paths, review.ages), PERCENT))
    remarks = _underestimation(sheet, review)
    fan_ages = list(dict.fromkeys([age, review.ages[-1]]))
    room = sheet.room_beside(len(fan_ages), capital.top, [bounds])
    for text in remarks:
        sheet.text(text, "mx remark")
    sheet.end_page()

    fans = []
    for each in fan_ages:
        sheet.heading(f"Figures for the fan chart at age {each}. Its bands are stacked from the last four columns.")
        placed = sheet.table(_fan(review, each))
        fans.append(charts.fan(placed, (1, 4), 7, f"q at age {each}", "Year", "Probability of death, q"))
    sheet.charts_beside(fans, room)


def _underestimation(sheet: Sheet, review: Review) -> list[str]:
    """Write the tables of underestimation and model risk, and return the remarks that go under them."""
    ages = [age for age in review.ages if age < 99]
    if not ages:
        return []
    interest = review.settings.interest
    other_models = review.backtest.ranking.index.drop(review.model)
    remarks = ["Underestimation is the shortfall of a price on the last year's rates, to age 100."]
    sheet.heading("Underestimation (%)")
    try:
        shortfalls = underestimation(review.fit, ages, interest, _DEFERRALS)
        sheet.table(views.by_deferral(shortfalls))
        if len(other_models):
            other = other_models[0]
            with collect_notes() as notes:  # those on the other model concern this table alone
                other_fit = review.fit_of(other)
                gaps = shortfalls - underestimation(other_fit, ages, interest, _DEFERRALS)
            sheet.heading("Model risk (points)")
            sheet.table(views.by_deferral(gaps))
            remarks.append(f"Model risk is that shortfall on {review.model}, less that on {other}.")
            remarks += [text for text in serious([*other_fit.notes, *notes]) if text not in review.forecast.notes]
    except MortxlError as error:
        remarks.append(f"Not all of this is available. {error}")
    return remarks


def _fan(review: Review, age: int) -> Block:
    """Return a fan chart's data for one age: the observed q, the forecast and its bounds, and the bands' depths."""
    paths = review.simulation
    row = np.array([paths.central.ages.index(age)])
    levels = [level for level in BOUNDS.values() if level is not None]
    quantiles = dict(zip(levels, cell_quantiles(paths, row, levels)[:, 0], strict=True))
    ahead = {name: paths.central.q.loc[age] if level is None else quantiles[level] for name, level in BOUNDS.items()}
    observed = review.fit.data.q.reindex([age]).iloc[0].rename("Observed")
    frame = pd.concat([observed, pd.DataFrame(ahead)], axis=1).rename_axis("year")
    # In the past the bands have no depth, and lie at the level from which the fan will open.
    frame["Foot of the bands"] = frame["95% lower"].fillna(frame["best estimate"].dropna().iloc[0])
    frame["95% band"] = (frame["70% lower"] - frame["95% lower"]).fillna(0)
    frame["70% band"] = (frame["70% upper"] - frame["70% lower"]).fillna(0)
    frame["95% band, above"] = (frame["95% upper"] - frame["70% upper"]).fillna(0)
    return Block.from_frame(frame, RATE)
