"""A study's Summary and its charts, for the template and the report."""

import numpy as np
import pandas as pd

from mortxl.base.errors import counted
from mortxl.experience_study.cells import AGE_BAND
from mortxl.experience_study.observed import SIZE
from mortxl.experience_study.recommendation import Multiplier, Recommendation, lives_of
from mortxl.experience_study.review import StudyReview
from mortxl.reports.blocks import MONEY, PERCENT, TEXT, Block
from mortxl.reports.experience import views
from mortxl.reports.experience.views import RATIO
from mortxl.reports.label_charts import curves, points_with_intervals
from mortxl.reports.summary import TOTAL, Chart, Headline, Summary, SummaryLayout

_RATIO_AXIS = "Actual over expected, with 95% interval"
_FEWEST_EXPECTED = 5
"""A group with fewer expected deaths has so wide an interval that it would dwarf the rest of a chart."""
THIN_GROUPS = "The charts leave out any group with fewer than five expected deaths, unless every group is so small."

BY_AGE = Chart(points_with_intervals, "Actual over expected by age", "Age band", _RATIO_AXIS, 31, 5, "0%")
ACROSS_THE_STUDY = Chart(
    points_with_intervals, "Actual over expected across the study", "Year or group", _RATIO_AXIS, 150, 5, "0%"
)
"""The chart of A/E by year, or by another grouping if the records have no years. The legend names the grouping, because
the title is fixed.
"""
MULTIPLIERS = Chart(curves, "Recommended multiplier by age", "Age", "Multiplier of the standard's q", 130, 2, "0%")
LAYOUT = SummaryLayout(
    figure_formats=(RATIO, RATIO, RATIO, "+0.0%;-0.0%;0.0%"),
    table_formats=(TEXT, MONEY, "#,##0.0", RATIO, RATIO, RATIO, PERCENT),
    most_rows=3,
    charts=(BY_AGE, ACROSS_THE_STUDY),
)


def summary_of(review: StudyReview) -> Summary:
    """Build the Summary: actual over expected, the multipliers that it supports, and their effect on the liability."""
    advice = review.recommendation
    second = next(name for name in ("year", SIZE, "sex", "all") if name in review.ratios)
    drawn = {BY_AGE: for_chart(review, AGE_BAND), ACROSS_THE_STUDY: for_chart(review, second)}
    if views.multipliers_by_age(advice).rows:
        drawn[MULTIPLIERS] = _at_every_age(advice)

    remarks = [f"The standard for {lives_of(sex)} is {table.description}." for sex, table in review.tables.items()]
    if advice.liability is not None:
        remarks += [f"{views.liability_in_words(review)} {views.range_of_liability(advice.liability)}"]
    remarks += views.level_of_amounts(review)
    if second != "year":
        remarks.append("The records have no dates, so there is no comparison by calendar year.")
    if any((review.ratios[name]["expected"] < _FEWEST_EXPECTED).any() for name in (AGE_BAND, second)):
        remarks.append(THIN_GROUPS)

    on_credibility = (
        "Each multiplier weights the scheme's own experience by its credibility, and gives the rest of the weight to "
        "the standard table."
    )
    lead = " ".join([views.extent(review), *views.not_compared(review), on_credibility])
    title = f"Experience study: {review.name}" if review.name else "Experience study"
    table_title = "Actual and expected deaths" + (", by sex" if len(review.tables) > 1 else "")
    return Summary(LAYOUT, title, _figures(review), lead, table_title, _by_sex(review), drawn, remarks)


def _figures(review: StudyReview) -> tuple[Headline, Headline, Headline, Headline]:
    advice = review.recommendation
    ratio, lower, upper = _weighted(review, review.ratios["all"]).iloc[0][["ratio", "lower", "upper"]]
    overall = Headline(
        f"Actual over expected, by {views.weighting(advice)}",
        ratio,
        f"Its 95% interval is {lower:.1%} to {upper:.1%}. The standard table is 100%.",
    )
    first, *others = (_multiplier(sex, each) for sex, each in views.multipliers(advice).items())
    weighted = Headline(
        "Weighted ratio", advice.summary["weighted"].iloc[0], "Actual over expected, after allowing for credibility."
    )
    last = Headline(
        "Size of the study",
        counted(review.study.deaths, "death"),
        f"They occurred in {review.ratios['all']['exposure'].iloc[0]:,.0f} years of exposure.",
    )
    if advice.liability is not None:
        before, after = advice.liability["value"][["standard basis", "recommended"]]
        meaning = f"From {before:,.0f} on the standard table to {after:,.0f} as recommended."
        last = Headline("Change in the liability", advice.liability["percent"]["recommended"] / 100, meaning)
    return overall, first, others[0] if others else weighted, last


def _multiplier(sex: str, multiplier: Multiplier) -> Headline:
    label = f"Multiplier for {lives_of(sex)}"
    if not isinstance(multiplier, dict):
        return Headline(label, multiplier, "Recommended. It multiplies the standard table's q at every age.")
    first, last = min(multiplier), max(multiplier)
    meaning = f"Recommended, from age {first} to age {last}. See the Multipliers sheet."
    return Headline(label, f"{multiplier[first]:.0%} to {multiplier[last]:.0%}", meaning)


def _weighted(review: StudyReview, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the A/E ratio, its interval and its credibility, by lives or by amounts to match the recommendation."""
    suffix = "_amount" if review.recommendation.by_amounts else ""
    return pd.DataFrame({name: frame[name + suffix] for name in ("ratio", "lower", "upper", "credibility")})


def _by_sex(review: StudyReview) -> Block:
    by_amounts = review.recommendation.by_amounts
    names = [lives_of(sex).capitalize() for sex in review.tables]
    frame = review.ratios["all"].set_axis(names[:1])
    if len(names) > 1:
        frame = pd.concat([review.ratios["sex"].loc[list(review.tables)], frame]).set_axis([*names, TOTAL])
    rows = []
    for (name, lives), (ratio, lower, upper, credibility) in zip(
        frame.iterrows(), _weighted(review, frame).to_numpy(), strict=True
    ):
        shown = [ratio, f"{lower:.1%} to {upper:.1%}"] if by_amounts else [lower, upper]
        own_credibility = None if name == TOTAL else credibility  # each sex is weighted by its own
        rows.append([name, lives["actual"], lives["expected"], lives["ratio"], *shown, own_credibility])
    further = ["A/E by amounts", "Its 95% interval"] if by_amounts else ["Lower (95%)", "Upper (95%)"]
    return Block.of(["Sex", "Actual deaths", "Expected deaths", "A/E by lives", *further, "Credibility"], rows)


def for_chart(review: StudyReview, grouping: str) -> Block:
    """Return the data for `points_with_intervals`, dropping groups at either end that are too small to draw."""
    frame = review.ratios[grouping]
    is_drawn = (frame["expected"] >= _FEWEST_EXPECTED).to_numpy()
    if not is_drawn.any():
        is_drawn = np.ones(len(frame), dtype=bool)
    labels = [lives_of(str(label)).capitalize() if grouping in ("sex", "all") else str(label) for label in frame.index]
    rows = [
        [label, ratio, ratio - lower, upper - ratio, 1.0, upper] if drawn else [label, None, None, None, 1.0, None]
        for label, drawn, (ratio, lower, upper, _) in zip(
            labels, is_drawn, _weighted(review, frame).to_numpy(), strict=True
        )
    ]
    first, last = np.flatnonzero(is_drawn)[[0, -1]]
    each = {"all": "all lives together", "year": "each calendar year", SIZE: "each size of pension"}
    points = f"A/E by {views.weighting(review.recommendation)}, for {each.get(grouping, f'each {grouping}')}"
    headings = [grouping, points, "Down to lower", "Up to upper", "The standard table", "Upper (95%)"]
    return Block.of(headings, rows[first : last + 1], [TEXT, RATIO])


def _at_every_age(advice: Recommendation) -> Block:
    """Tabulate each sex's multiplier at every age: linear between the ages given, and constant beyond them."""
    multipliers = views.multipliers(advice)
    given_ages = [age for each in multipliers.values() if isinstance(each, dict) for age in each]
    ages = range(min(given_ages), max(given_ages) + 1)
    columns = [
        np.interp(ages, list(each), list(each.values())) if isinstance(each, dict) else [each] * len(ages)
        for each in multipliers.values()
    ]
    headings = ["Age", *(lives_of(sex).capitalize() for sex in multipliers)]
    return Block.of(headings, list(zip(ages, *columns, strict=True)), [TEXT, RATIO])
