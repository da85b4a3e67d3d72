"""A valuation's Summary and its charts, for the templates and the report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mortxl.reports import charts
from mortxl.reports.blocks import MONEY, TEXT, Block
from mortxl.reports.summary import TOTAL, Chart, Headline, Summary, SummaryLayout
from mortxl.reports.valuation import views
from mortxl.schemes.cash_flows import STATUSES
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import NOT_GIVEN

CASH_FLOWS = Chart(charts.stacked, "Expected payments", "Year", "Payments in the year", 100, len(STATUSES), MONEY)
BY_AGE = Chart(charts.slanted_bars, "Liability by age", "Age at the valuation date", "Liability", 30, 1, MONEY)
TORNADO = Chart(charts.ranked, "Sensitivity of the liability", "Assumption", "Change in the liability (%)", 8, 2)
WATERFALL = Chart(charts.waterfall, "Movement in the liability", "Step", "Change from the opening figure (%)", 12, 6)
RISKS = Chart(charts.ranked, "Longevity risk", "Measure", "Above the best estimate (%)", 5, 1)
# A template cannot hide a chart, so a Summary has only those for which every run has figures.
LAYOUT = SummaryLayout(
    figure_formats=(MONEY, MONEY, "0.0", "0.0%"),
    table_formats=(TEXT, MONEY, "0.0", MONEY, MONEY, "0.0%", "0.0"),
    most_rows=len(STATUSES) + 1,
    charts=(CASH_FLOWS, BY_AGE),
)
PORTFOLIO_LAYOUT = LAYOUT._replace(charts=(CASH_FLOWS, RISKS))
_MOVED = {"interest": "Discount rate", "long-term rate": "Long-term improvement"}
_SMALLEST_PERCENT = 1e-7
"""The smallest percentage change that gets a bar in a chart. A smaller change is only rounding."""
_SMALLEST_YEAR_DRAWN = 0.002
"""The chart of payments ends at the last year that reaches this share of the largest. Later years would look empty."""


def summary_of(review: SchemeReview, further_remarks: Sequence[str] = ()) -> Summary:
    """Build the Summary of a scheme's liability, how it has moved, and the assumptions on which it rests."""
    drawn = {CASH_FLOWS: _payments(review), BY_AGE: _by_age(review), **side_charts(review)}
    lead = [views.on_previous(review), _on_largest_step(review), _on_largest_sensitivity(drawn.get(TORNADO))]
    remarks = [_on_expectancies(review)]
    if review.risk is not None:
        remarks.insert(0, views.on_risk(review.risk))
    return Summary(
        LAYOUT,
        f"Valuation: {review.name}" if review.name else "Valuation",
        (*_first_figures(review, "Members"), _fourth_figure(review)),
        " ".join(filter(None, lead)),
        *_table(review, "Members"),
        drawn,
        list(filter(None, [*remarks, *further_remarks])),
    )


def portfolio_summary_of(review: SchemeReview, risk: pd.DataFrame, remarks: Sequence[str]) -> Summary:
    """Build the Summary of the liability for a portfolio of annuitants, and of its longevity risk."""
    at_risk = Headline(
        f"Trend risk at {views.level_of(risk)}",
        risk["percent"]["run-off VaR"] / 100,
        "The run-off value at risk, above the best estimate.",
    )
    return Summary(
        PORTFOLIO_LAYOUT,
        "Valuation of a portfolio",
        (*_first_figures(review, "Annuitants"), at_risk),
        views.on_risk(risk),
        *_table(review, "Annuitants"),
        {CASH_FLOWS: _payments(review), RISKS: risk_bars(risk)},
        remarks,
    )


def side_charts(review: SchemeReview) -> dict[Chart, Block]:
    """Return the data for the tornado and waterfall charts, leaving out either if it has no bar to show."""
    drawn = {}
    if review.has_sensitivities and (tornado := _tornado(review.sensitivities)).rows:
        drawn[TORNADO] = tornado
    if steps := _steps(review):
        drawn[WATERFALL] = charts.waterfall_block(steps, "Whole change")
    return drawn


def risk_bars(risk: pd.DataFrame) -> Block:
    """Return the chart data for each risk measure, as a percentage above the best estimate."""
    return views.labelled(Block.of(["Measure", RISKS.y_title], list(risk["percent"].iloc[1:].items())))


def _first_figures(review: SchemeReview, lives: str) -> tuple[Headline, Headline, Headline]:
    basis, overall = review.valuation.basis, review.overall
    when = f"At {basis['date']}, discounted" if "date" in basis else "Discounted"
    rate = (
        basis["interest"]
        if review.equivalent_rate is None
        else f"the equivalent of {review.equivalent_rate:.2%} a year"
    )
    return (
        Headline("Liability", overall["value"], f"{when} at {rate}."),
        Headline(lives, overall["members"], f"Their pensions total {overall['amount']:,.0f} a year."),
        Headline("Duration (years)", overall["duration"], "The mean time to payment, weighted by present value."),
    )


def _fourth_figure(review: SchemeReview) -> Headline:
    """Return the fourth headline figure: the change from the previous valuation, or else the sensitivity to the
    discount rate, or else the share of the liability that is in payment.
    """
    total = review.valuation.total
    if review.previous is not None and review.previous.total > 0:
        change = total - review.previous.total
        since = "since the last valuation" if review.is_roll_forward else "from the previous basis"
        return Headline(
            f"{'Fall' if change < 0 else 'Rise'} {since}",
            abs(change) / review.previous.total,
            f"The liability is {abs(change):,.0f} {'lower' if change < 0 else 'higher'}.",
        )
    if review.has_sensitivities:
        lower = review.sensitivities.loc["interest -0.5%"].to_dict()
        meaning = f"The liability would be {lower['change']:,.0f} higher."
        return Headline("Rise if the discount rate falls by 0.5%", lower["percent"] / 100, meaning)
    in_payment = review.valuation.lives["value"][review.scheme.benefits["is_in_payment"]].sum()
    meaning = "The share of the liability that is for pensions already in payment."
    return Headline("Share in payment", in_payment / (total or np.nan), meaning)


def _table(review: SchemeReview, lives: str) -> tuple[str, Block]:
    """Return the title and rows of the Summary's table: the liability by status, or else by sex, and the total."""
    benefits = review.scheme.benefits
    weighted_ages = benefits["age"] * benefits["amount"]

    def row(name: str, totals: pd.Series, weighted_age: float) -> list[object]:
        mean_age = weighted_age / (totals["amount"] or np.nan)
        share = totals["value"] / (review.valuation.total or np.nan)
        return [name, totals["members"], mean_age, totals["amount"], totals["value"], share, totals["duration"]]

    fitting = [name for name in ("status", "sex") if 0 < len(review.totals.get(name, ())) < LAYOUT.most_rows]
    rows = []
    if fitting:
        ages = weighted_ages.groupby(benefits[fitting[0]].replace("", NOT_GIVEN)).sum()
        rows = [row(views.label(name), each, ages[str(name)]) for name, each in review.totals[fitting[0]].iterrows()]
    rows.append(row(TOTAL, review.overall, weighted_ages.sum()))
    headings = [views.label(fitting[0]) if fitting else "Group", lives, "Mean age, weighted by pension"]
    headings += ["Pensions a year", "Liability", "Share of the liability", "Duration (years)"]
    return f"Liability by {fitting[0]}" if fitting else "Liability", Block.of(headings, rows, LAYOUT.table_formats)


def _payments(review: SchemeReview) -> Block:
    """Return the chart data for each year's payments by status, or in total if the members have no status."""
    block = views.calendar_cash_flows(review)
    paid = review.cash_flows["payments"].to_numpy()
    count = int(np.flatnonzero(paid >= _SMALLEST_YEAR_DRAWN * paid.max())[-1]) + 1
    cells = [[year, *(by_status or [total])] for year, total, _, *by_status in block.cells[: 1 + count]]
    return Block.of(cells[0], cells[1:])


def _by_age(review: SchemeReview) -> Block:
    return Block.of(["Age", "Liability"], list(review.totals["age band"]["value"].items()))


def _tornado(sensitivities: pd.DataFrame) -> Block:
    """Return the tornado chart's data: each assumption's moves down and up, with the widest range first. In
    `sensitivities`, the moves come in pairs after the first row.
    """
    percent = sensitivities["percent"].iloc[1:]
    moves = {}
    for name, down, up in zip(percent.index[1::2], percent.iloc[::2], percent.iloc[1::2], strict=True):
        assumption, _, step = name.partition(" +")
        heading = f"{_MOVED.get(assumption, views.label(assumption))} \u00b1{step}" if step else "Age \u00b11 year"
        if abs(up - down) > _SMALLEST_PERCENT:
            moves[heading] = (down, up)
    widest_first = sorted(moves, key=lambda heading: -abs(moves[heading][1] - moves[heading][0]))
    rows = [[heading, *moves[heading]] for heading in widest_first]
    return Block.of(["Assumption", "Assumption lowered", "Assumption raised"], rows)


def _steps(review: SchemeReview) -> dict[str, float]:
    """The percentage by which each step changed the liability, if it did."""
    if review.change is None:
        return {}
    rows = views.movement(review, review.change).rows[1:-1]
    return {str(name): size for name, *_, size in rows if isinstance(size, float) and abs(size) > _SMALLEST_PERCENT}


def _on_largest_step(review: SchemeReview) -> str:
    steps = _steps(review)
    if len(steps) < 2:
        return ""
    name = max(steps, key=lambda name: abs(steps[name]))
    return f'The largest step from there is "{name}", at {steps[name]:+.1f}%.'


def _on_largest_sensitivity(tornado: Block | None) -> str:
    if tornado is None:
        return ""
    name, down, up = tornado.rows[0]
    return f'The largest sensitivity is "{name}", at {down:+.1f}% if it is lowered and {up:+.1f}% if it is raised.'


def _on_expectancies(review: SchemeReview) -> str:
    now = review.expectancies.iloc[:, 0].dropna()
    whom = {"female": " for women", "male": " for men"}
    figures = [f"{years:.1f} years{whom.get(str(sex), '')}" for sex, years in now.items()]
    return f"On this basis, life expectancy at 65 is now {' and '.join(figures)}." if figures else ""
