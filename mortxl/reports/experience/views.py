"""A study's results as blocks and sentences, which are the same on every face."""

from collections.abc import Sequence

import pandas as pd

from mortxl.base.errors import counted
from mortxl.experience_study.amounts import level_in_words
from mortxl.experience_study.laws import FittedLaw
from mortxl.experience_study.recommendation import Recommendation
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import ExperienceStudy, observed_in
from mortxl.pricing.interest import Discount
from mortxl.reports.blocks import MONEY, PERCENT, PRICE, RATE, TEXT, Block, Cell

RATIO = "0.0%"
_MOST_PROBLEMS = 5000
_BY_LIVES = {
    "exposure": ("Years of exposure", MONEY),
    "actual": ("Actual deaths", MONEY),
    "expected": ("Expected deaths", "#,##0.0"),
    "ratio": ("A/E by lives", RATIO),
    "lower": ("Lower (95%)", RATIO),
    "upper": ("Upper (95%)", RATIO),
    "credibility": ("Credibility", PERCENT),
}
_BY_AMOUNTS = {
    "ratio_amount": ("A/E by amounts", RATIO),
    "lower_amount": ("Lower, by amounts", RATIO),
    "upper_amount": ("Upper, by amounts", RATIO),
    "credibility_amount": ("Credibility, by amounts", PERCENT),
}


def headline(review: StudyReview) -> list[str]:
    """What was seen, what is recommended, and what that does."""
    study = review.study
    overall = review.ratios["all"].iloc[0]
    years = review.observed.cube()[0].years
    when = f" in {years[0]}-{years[-1]}" if years else ""
    when += _at_ages(review)
    seen = f"{overall['ratio']:.0%} of those expected (95% interval {overall['lower']:.0%} to {overall['upper']:.0%})"
    if "ratio_amount" in overall:
        ratio, lower, upper = overall[["ratio_amount", "lower_amount", "upper_amount"]]
        seen += f"; by amounts, {ratio:.0%} ({lower:.0%} to {upper:.0%})"
    unit = "lives" if review.observed.knows_lives else "rows of exposure"
    lines = [f"{study.lives:,} {unit} had {counted(study.deaths, 'death')}{when}: {seen}."]
    advice = review.recommendation
    for sex, row in advice.summary.iterrows():
        lines.append(
            f"For {sex} lives, use {row['multiplier']} of {review.tables[str(sex)].description}. The experience by "
            f"{'amounts' if advice.by_amounts else 'lives'} has a credibility of {row['credibility']:.2f}."
        )
    if advice.liability is not None:
        percent = advice.liability["percent"]
        lines.append(
            f"That changes the liability by {percent['recommended']:+.1f}%. On the experience alone it would be "
            f"{percent['experience alone']:+.1f}%, and at this scheme's size anywhere from "
            f"{percent['its lower bound']:+.1f}% to {percent['its upper bound']:+.1f}%."
        )
    if "ratio_amount" in overall and review.observed.spells.counts is None:
        lines.append(level_in_words(review.observed.revalue))
    return lines


def liability_in_words(review: StudyReview) -> str:
    """What the liability is of."""
    if review.interest is None:
        return "The liability is the valuation's, with its tables after retirement replaced."
    interest = Discount.read(review.interest).text
    whom = f"those left at the study's end{_at_ages(review)}"
    if not review.observed.spells.day_count.has_years:
        whom = f"those alive at their last exit and not marked as leavers{_at_ages(review)}"
    return f"The liability is of level pensions, monthly in advance, to {whom}, at {interest}."


def _at_ages(review: StudyReview) -> str:
    ages = review.observed.ages
    return "" if ages is None else f" at ages {ages[0]}-{ages[1]}"


def ratios(frame: pd.DataFrame) -> Block:
    """From `actual_expected`."""
    shown = {key: look for key, look in (_BY_LIVES | _BY_AMOUNTS).items() if key in frame}
    names = [str(name)[:1].upper() + str(name)[1:] for name in frame.index.names]
    rows = frame[list(shown)].reset_index().astype(object).to_numpy().tolist()
    headings = [*names, *(heading for heading, _ in shown.values())]
    return Block.of(headings, rows, [*[TEXT] * len(names), *(number_format for _, number_format in shown.values())])


def all_ratios(review: StudyReview) -> Block:
    """Each grouping under the last."""
    rows: list[list[Cell]] = []
    for name, frame in review.ratios.items():
        block = ratios(frame)
        for number, (group, *figures) in enumerate(block.rows):
            rows.append(
                [None if number else name[:1].upper() + name[1:], None if name == "all" else str(group), *figures]
            )
    return Block.of(["By", "Group", *block.headings[1:]], rows, [TEXT, *block.formats])


def for_chart(review: StudyReview, grouping: str) -> Block:
    """One ratio, weighted as the recommendation is, with the lengths of its error bars. Thin groups have none."""
    frame = review.ratios[grouping]
    suffix = "_amount" if review.recommendation.by_amounts else ""
    ratio, lower, upper = (frame[name + suffix].where(frame["expected"] >= 5) for name in ("ratio", "lower", "upper"))
    columns = [frame.index.astype(str), frame["actual"], ratio, ratio - lower, upper - ratio, [1.0] * len(frame), upper]
    headings = [grouping[:1].upper() + grouping[1:], "Deaths", f"A/E by {'amounts' if suffix else 'lives'}"]
    rows = list(zip(*columns, strict=True))
    return Block.of(
        [*headings, "Down to lower", "Up to upper", "The standard", "Upper (95%)"], rows, [TEXT, MONEY, RATIO]
    )


def recommendation(advice: Recommendation) -> Block:
    """A row for each sex."""
    headings = ["Sex", "Deaths", f"A/E by {'amounts' if advice.by_amounts else 'lives'}", "Lower (95%)", "Upper (95%)"]
    headings += ["Credibility", "Weighted A/E", "Multiplier of q"]
    rows = advice.summary.reset_index().astype(object).to_numpy().tolist()
    return Block.of(headings, rows, [TEXT, MONEY, RATIO, RATIO, RATIO, PERCENT, RATIO, TEXT])


def laws(fitted: Sequence[FittedLaw]) -> Block:
    """Each law's parameters, and how well it fits."""
    rows: list[list[Cell]] = []
    for law in fitted:
        for number, (name, estimate) in enumerate(law.params.items()):
            rows.append([None if number else law.name, str(name), estimate, law.standard_errors[str(name)]])
        rows += [[None, "log-likelihood", law.loglik, None], [None, "AIC", law.aic, None]]
    return Block.of(["Law", "Parameter", "Estimate", "Standard error"], rows, [TEXT, TEXT, PRICE])


def graduation(frame: pd.DataFrame) -> Block:
    """One sex's rates by age."""
    headings = [
        "Age",
        "Deaths",
        "Years of exposure",
        "Crude m",
        "Graduated m",
        "Lower (95%)",
        "Upper (95%)",
        "Standard m",
    ]
    return Block.of(headings, frame.reset_index().astype(object).to_numpy().tolist(), [TEXT, MONEY, "#,##0.0", RATE])


def counts(study: ExperienceStudy) -> Block:
    """Deaths and exposures by sex, age and any year, in a layout that `mortxl.read` reads."""
    observed = observed_in(study)
    by = ["age", *(["year"] if observed.spells.day_count.has_years else [])]
    if observed.spells.sexes.any():
        by.insert(0, "sex")
    sums = study.exposure(by)[["actual", "exposure"]].rename(columns={"actual": "deaths"})
    every_cell = pd.MultiIndex.from_product([sums.index.unique(name).sort_values() for name in by])
    return Block.from_frame(sums.reindex(every_cell, fill_value=0) if len(by) > 1 else sums)


def reconciliation(study: ExperienceStudy) -> Block:
    """From the records read to the lives and deaths used."""
    rows = [[str(line).capitalize(), *figures] for line, figures in study.reconciliation.astype(float).iterrows()]
    if observed_in(study).knows_lives:
        rows.append(["Lives, each counted once", float(study.lives), float(study.deaths)])
    return Block.of(["Reconciliation", "Records", "Deaths"], rows, [TEXT, MONEY])


def problems(study: ExperienceStudy, most: int | None = _MOST_PROBLEMS) -> Block:
    """Each finding by its row."""
    found = study.problems[["place", "action", "problem"]]
    rows = found[:most].to_numpy().tolist()
    if len(rows) < len(found):
        rows.append([f"and {len(found) - len(rows):,} more", None, "mortxl experience --problems FILE lists them all."])
    return Block.of(["Record", "What was done", "Finding"], rows)
