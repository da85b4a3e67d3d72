"""A study's results as blocks and sentences, shared by the worksheets, the command line and Python."""

from collections.abc import Sequence

import pandas as pd

from mortxl.base.errors import counted
from mortxl.experience_study.amounts import level_in_words
from mortxl.experience_study.laws import FittedLaw
from mortxl.experience_study.recommendation import Multiplier, Recommendation, in_words, lives_of
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import ExperienceStudy, observed_in
from mortxl.pricing.interest import Discount
from mortxl.reports.blocks import MONEY, PERCENT, PRICE, RATE, TEXT, Block, Cell

RATIO = "0.0%"
LIABILITY_FORMATS = (TEXT, MONEY, "+#,##0;-#,##0;0", "+0.0%;-0.0%;0.0%")
ON_MULTIPLIERS = (
    "Between these ages the multiplier follows a straight line. Before the first and after the last it is level."
)
ON_RECOMMENDATION = (
    "A/E is actual over expected. The weighted A/E allows for credibility, and the multiplier of q gives that ratio."
)
ON_LAWS = "Each effect is measured against the first level of its factor. The law with the lower AIC fits better."
_BASES = {
    "standard basis": "The standard table",
    "recommended": "The recommended multipliers",
    "experience alone": "The scheme's experience alone",
    "its lower bound": "The experience alone: lower end of the 95% interval",
    "its upper bound": "The experience alone: upper end of the 95% interval",
}
_MOST_PROBLEMS = 5000
_TO_SEE_THE_REST = "Correct the records above, and run the study again to see the rest."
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
    """Return sentences on the deaths observed, the recommended multipliers, and their effect on the liability."""
    overall = review.ratios["all"].iloc[0]
    ratio, lower, upper = overall[["ratio", "lower", "upper"]]
    seen = f"The deaths are {ratio:.0%} of those expected (95% interval {lower:.0%} to {upper:.0%})."
    if "ratio_amount" in overall:
        ratio, lower, upper = overall[["ratio_amount", "lower_amount", "upper_amount"]]
        seen += f" By amounts, they are {ratio:.0%} ({lower:.0%} to {upper:.0%})."
    lines = [f"{extent(review)} {seen}"]
    advice = review.recommendation
    for sex, multiplier in multipliers(advice).items():
        lines.append(
            f"For {lives_of(sex)}, use {_multiplier_in_words(multiplier)} of {review.tables[sex].description}. Their "
            f"experience by {weighting(advice)} has a credibility of {advice.summary['credibility'][sex]:.2f}."
        )
    if advice.liability is not None:
        change = advice.liability["percent"]["recommended"]
        lines.append(
            f"The recommendation changes the liability by {change:+.1f}%. {range_of_liability(advice.liability)}"
        )
    return [*lines, *level_of_amounts(review)]


def extent(review: StudyReview) -> str:
    """A sentence on the lives, the deaths, the years and the ages."""
    study = review.study
    years = review.observed.cube()[0].years
    when = "" if not years else f" in {years[0]}" if len(years) == 1 else f" in {years[0]}-{years[-1]}"
    unit = "lives" if review.observed.knows_lives else "rows of exposure"
    return f"The study has {study.lives:,} {unit}, with {counted(study.deaths, 'death')}{when}{_at_ages(review)}."


def not_compared(review: StudyReview) -> list[str]:
    """A sentence on the deaths at ages for which the standard has no rate, if there are any."""
    compared = round(review.ratios["all"]["actual"].iloc[0])
    if compared == review.study.deaths:
        return []
    return [f"The comparison has {compared:,} of those deaths, because the standard has no rate at the others' ages."]


def weighting(advice: Recommendation) -> str:
    """Return 'amounts' or 'lives', according to how the recommendation is weighted."""
    return "amounts" if advice.by_amounts else "lives"


def multipliers(advice: Recommendation) -> dict[str, Multiplier]:
    """Return the recommended multipliers by sex, keyed by the labels of the recommendation's summary."""
    return dict(zip(advice.summary.index, advice.multipliers.values(), strict=True))


def _multiplier_in_words(multiplier: Multiplier) -> str:
    if not isinstance(multiplier, dict):
        return in_words(multiplier)
    first, last = (f"{in_words(multiplier[age])} at age {age}" for age in (min(multiplier), max(multiplier)))
    return f"a multiplier by age, from {first} to {last},"


def range_of_liability(liability: pd.DataFrame) -> str:
    """A sentence on the change in the liability if the standard table had no weight."""
    alone, lower, upper = liability["percent"][["experience alone", "its lower bound", "its upper bound"]]
    return (
        f"On the scheme's experience alone, it would change by {alone:+.1f}% (95% interval {lower:+.1f}% to "
        f"{upper:+.1f}%)."
    )


def level_of_amounts(review: StudyReview) -> list[str]:
    """Return a sentence on the date at which amounts are assumed to stand, if the records are of lives with amounts."""
    spells = review.observed.spells
    return [level_in_words(review.observed.revalue)] if spells.amounts is not None and spells.counts is None else []


def liability_in_words(review: StudyReview) -> str:
    """Describe in words the benefits and lives that the liability covers."""
    if review.interest is None:
        return "The liability is the valuation's, with its tables after retirement replaced."
    interest = Discount.read(review.interest).text
    whom = f"those left at the study's end{_at_ages(review)}"
    if not review.observed.spells.day_count.has_years:
        whom = f"those alive at their last exit and not marked as leavers{_at_ages(review)}"
    words = f"The liability is of level pensions, monthly in advance, to {whom}, at {interest}."
    first_age = max(table.ages[0] for table in review.tables.values())
    if first_age > review.observed.cube()[0].ages[0]:
        words += f" It leaves out anyone under {first_age}, the age at which the standard starts."
    return words


def _at_ages(review: StudyReview) -> str:
    ages = review.observed.ages
    return "" if ages is None else f" at ages {ages[0]}-{ages[1]}"


def ratios(frame: pd.DataFrame) -> Block:
    """Convert a DataFrame from `actual_expected` to a block."""
    shown = {key: look for key, look in (_BY_LIVES | _BY_AMOUNTS).items() if key in frame}
    names = [str(name)[:1].upper() + str(name)[1:] for name in frame.index.names]
    rows = frame[list(shown)].reset_index().astype(object).to_numpy().tolist()
    headings = [*names, *(heading for heading, _ in shown.values())]
    return Block.of(headings, rows, [*[TEXT] * len(names), *(number_format for _, number_format in shown.values())])


def all_ratios(review: StudyReview) -> Block:
    """Return the A/E ratios of all the groupings in one block, each below the previous one."""
    rows: list[list[Cell]] = []
    for name, frame in review.ratios.items():
        block = ratios(frame)
        for number, (group, *figures) in enumerate(block.rows):
            rows.append(
                [None if number else name[:1].upper() + name[1:], None if name == "all" else str(group), *figures]
            )
    return Block.of(["By", "Group", *block.headings[1:]], rows, [TEXT, *block.formats])


def recommendation(advice: Recommendation) -> Block:
    """Tabulate each sex's A/E ratio, its credibility and the recommended multiplier."""
    headings = ["Sex", "Deaths", f"A/E by {weighting(advice)}", "Lower (95%)", "Upper (95%)"]
    headings += ["Credibility", "Weighted A/E", "Multiplier of q"]
    rows = advice.summary.reset_index().astype(object).to_numpy().tolist()
    return Block.of(headings, rows, [TEXT, MONEY, RATIO, RATIO, RATIO, PERCENT, RATIO, TEXT])


def recommendation_in_short(advice: Recommendation) -> Block:
    """Tabulate the recommendation by sex, leaving any multiplier that varies with age to `multipliers_by_age`."""
    block = recommendation(advice)
    for row, multiplier in zip(block.rows, advice.multipliers.values(), strict=True):
        if isinstance(multiplier, dict):
            row[-1] = "Varies by age"
    return block


def multipliers_by_age(advice: Recommendation) -> Block:
    """A row for each age of each multiplier that varies with age."""
    by_age = {sex: each for sex, each in multipliers(advice).items() if isinstance(each, dict)}
    rows = [[sex, age, figure] for sex, each in by_age.items() for age, figure in each.items()]
    return Block.of(["Sex", "Age", "Multiplier of q"], rows, [TEXT, TEXT, RATIO])


def liabilities(advice: Recommendation) -> Block:
    """The liability on each basis. There are no rows if none was worked out."""
    found = () if advice.liability is None else advice.liability.itertuples()
    rows = [[_BASES[basis], value, change, percent / 100] for basis, value, change, percent in found]
    return Block.of(["Mortality", "Liability", "Change", "Change (%)"], rows, LIABILITY_FORMATS)


def laws(fitted: Sequence[FittedLaw]) -> Block:
    """Each law's parameters, and how well it fits."""
    rows: list[list[Cell]] = []
    for law in fitted:
        for number, (name, estimate) in enumerate(law.params.items()):
            rows.append([None if number else law.name, str(name), estimate, law.standard_errors[str(name)]])
        rows += [[None, "log-likelihood", law.loglik, None], [None, "AIC", law.aic, None]]
    return Block.of(["Law", "Parameter", "Estimate", "Standard error"], rows, [TEXT, TEXT, PRICE])


def graduation(frame: pd.DataFrame) -> Block:
    """Tabulate one sex's crude, graduated and standard death rates by age."""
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
    """Tabulate the reconciliation from the records that were read to the lives and deaths that were used."""
    rows = [[str(line).capitalize(), *figures] for line, figures in study.reconciliation.astype(float).iterrows()]
    if observed_in(study).knows_lives:
        rows.append(["Lives, each counted once", float(study.lives), float(study.deaths)])
    return Block.of(["Reconciliation", "Records", "Deaths"], rows, [TEXT, MONEY])


def problems(study: ExperienceStudy, most: int | None = _MOST_PROBLEMS, for_more: str = _TO_SEE_THE_REST) -> Block:
    """List each problem found in the records, by row. `for_more` says how to see any beyond the first `most`."""
    found = study.problems[["place", "action", "problem"]]
    rows = [[place, action, text[:1].upper() + text[1:]] for place, action, text in found[:most].to_numpy().tolist()]
    if len(rows) < len(found):
        rows.append([f"and {len(found) - len(rows):,} more", None, for_more])
    return Block.of(["Record", "What was done", "Finding"], rows)
