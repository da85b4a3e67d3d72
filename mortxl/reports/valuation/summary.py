"""A valuation's Summary and its charts, for the template and the report."""

import pandas as pd

from mortxl.reports import charts
from mortxl.reports.blocks import MONEY, TEXT, Block
from mortxl.reports.summary import TOTAL, Chart, Figure, Summary, SummaryLayout
from mortxl.reports.valuation import views
from mortxl.schemes.review import SchemeReview

CASH_FLOWS = Chart(
    charts.stacked, "Expected payments", "Year from the valuation", "Payments in the year", 100, 4, MONEY
)
TORNADO = Chart(charts.ranked, "Sensitivities", "Assumption", "Change in the liability (%)", 8, 2)
WATERFALL = Chart(charts.waterfall, "Movement in the liability", "Step", "Change from the opening figure (%)", 12, 6)
LAYOUT = SummaryLayout(
    figure_formats=(MONEY, MONEY, "0.0", "+0.0%;-0.0%;0.0%"),
    table_formats=(TEXT, MONEY, MONEY, MONEY, "0.0"),
    most_rows=8,
    charts=(CASH_FLOWS, TORNADO),
)


def summary_of(review: SchemeReview) -> Summary:
    """The liability, by the first grouping that the list gives."""
    basis, overall = review.valuation.basis, review.overall
    grouped_by, totals = next(iter(review.totals.items()))
    table = views.totals(totals)
    table.rows.append([TOTAL, *overall.astype(float)])
    figures = (
        Figure("Liability", overall["value"], f"At {basis.get('date')}, on interest of {basis['interest']}."),
        Figure("Members", overall["members"], f"They have pensions of {overall['amount']:,.0f} a year in all."),
        Figure("Duration (years)", overall["duration"], "The mean time to payment, weighted by present value."),
        Figure("Change", "", ""),
    )
    drawn = {CASH_FLOWS: views.cash_flows(review.valuation), TORNADO: tornado_block(review.sensitivities)}
    if review.change is not None:
        drawn[WATERFALL] = charts.waterfall_block(review.change["percent"].iloc[1:-1].to_dict(), "Whole change")
    title = f"Valuation: {review.name}" if review.name else "Valuation"
    return Summary(LAYOUT, title, figures, "", f"Liability by {grouped_by}", table, drawn, views.headline(review)[2:])


def tornado_block(sensitivities: pd.DataFrame) -> Block:
    """Each assumption's two moves side by side, the widest first."""
    percent = sensitivities["percent"].iloc[1:]
    rows = [[percent.index[at], percent.iloc[at], percent.iloc[at + 1]] for at in range(0, len(percent), 2)]
    return Block.of(["Assumption", "Lower", "Higher"], sorted(rows, key=lambda row: -abs(row[1] - row[2])))
