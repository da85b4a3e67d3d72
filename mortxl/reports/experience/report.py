"""The report on an experience study: one workbook, with no macros."""

from collections.abc import Sequence
from pathlib import Path

from mortxl.analysis.checks import findings_of
from mortxl.base.notes import collect_notes, in_order, replay
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.experience_study.cells import Standard
from mortxl.experience_study.recommendation import lives_of
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import ExperienceStudy
from mortxl.pricing.interest import Interest
from mortxl.reports import charts, style
from mortxl.reports.blocks import Block
from mortxl.reports.book import Book
from mortxl.reports.experience import views
from mortxl.reports.experience.summary import BY_AGE, MULTIPLIERS, THIN_GROUPS, for_chart, summary_of
from mortxl.reports.front_sheets import (
    ABOUT_WIDTHS,
    ON_CHECKS,
    close_about,
    list_checks,
    list_facts,
    list_notes,
    names_of,
)
from mortxl.reports.views import checks as checks_block
from mortxl.reports.views import reading
from mortxl.schemes.valuation import Valuation

_METHOD = (
    "A life is observed from the later of its entry and the study's start, to the earlier of its exit and the study's "
    "end. The first day counts and the last does not. The expected deaths are the years lived times the standard "
    "table's central death rate, m.",
    "All intervals are at the 95% level. By lives, the interval is the exact one for a Poisson count. By amounts, it "
    "is the same interval for the number of equal pensions that would vary as much as the actual pensions do.",
    "Credibility follows the method of limited fluctuation. Full credibility needs 1,082 deaths by lives, and more by "
    "amounts. The recommended ratio weights the scheme's own ratio by its credibility, and gives the rest of the "
    "weight to 100%.",
)
_CONTENTS = {
    "Summary": "Actual over expected, the recommended multipliers, and anything that needs review.",
    "Recommendation": "How each multiplier follows from the experience, and any effect on the liability.",
    "Multipliers": "The multipliers that vary with age.",
    "Actual to expected": "Actual and expected deaths for every group, with intervals and credibility.",
    "Charts": "Actual over expected, drawn for each grouping.",
    "Laws": "Mortality laws fitted to the lifetimes, with the effect of each risk factor.",
    "Graduation": "The crude and graduated death rates at each age.",
    "Records": "How the records were read, which of them were used, and their faults.",
    "Checks": "Tests of the data and the result, and every note on what was assumed.",
}
_GRADUATION_COLOURS = (style.SERIES[1], style.NAVY, "9DB7E0", "9DB7E0", style.SERIES[2])


def experience_report(
    study: ExperienceStudy,
    basis: Standard,
    path: PathLike,
    *,
    name: str = "",
    by: str | Sequence[str] = (),
    factors: str | Sequence[str] = (),
    interest: Interest | None = None,
    valuation: Valuation | None = None,
    amounts: bool | None = None,
) -> Path:
    """Write a study's report: actual over expected with intervals, the recommendation, laws, and faults by row.

    Parameters
    ----------
    study : ExperienceStudy
        From `experience`.
    basis : Basis, Table, or a dict of Tables by sex
        The standard to compare with.
    path, name
        As in `valuation_report`.
    by : str or list of str
        Columns to compare by, besides sex, age, year and size of pension.
    factors : str or list of str
        The laws' risk factors, besides sex.
    interest, valuation, amounts
        As in `ExperienceStudy.recommend`.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import mortxl as mx
    >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
    >>> basis = {sex: mx.read("soa:Pri-2012 Retiree", sex=sex) for sex in ("female", "male")}
    >>> mx.experience_report(study, basis, "study.xlsx").name
    'study.xlsx'
    """
    by, factors = ([each] if isinstance(each, str) else list(each) for each in (by, factors))
    return write_experience_report(StudyReview(study, basis, name, by, factors, interest, valuation, amounts), path)


def write_experience_report(
    review: StudyReview, path: PathLike, notes: Sequence[str] = (), inputs: Sequence[PathLike] = ()
) -> Path:
    """Write a study's report. `notes` were made earlier, and `inputs` are any further source files."""
    title = f"Experience study: {review.name}" if review.name else "Experience study"
    book = Book(title)
    book.add_lambdas()
    with collect_notes() as own_notes:
        files = [*inputs, *review.files]
        check_output(path, files, (".xlsx",))
        summary = summary_of(review)
        _recommendation(book, review)
        if MULTIPLIERS in summary.charts:
            _multipliers(book, review, summary.charts[MULTIPLIERS])
        _ratios(book, review)
        _laws(book, review)
        _graduation(book, review)
        _records(book, review)
        said = in_order([*notes, *review.study.notes, *own_notes])
        found = list(review.checks(said))
        checks = book.sheet("Checks", "Checks", ON_CHECKS, (40, 10, 102))
        overall = list_checks(checks, checks_block(found))
        in_a_check = [text for check in found for text in check.notes]
        list_notes(checks, "Notes: what was assumed, repaired or chosen", [x for x in said if x not in in_a_check])
        _about(book, review, title)
        book.add_summary(summary, findings_of(found), overall)
    replay(own_notes)
    return write_file(path, book.content(), files)


def _about(book: Book, review: StudyReview, title: str) -> None:
    sheet = book.sheet(
        "About",
        title,
        "This report compares a scheme's own deaths with a standard table, and recommends a basis.",
        ABOUT_WIDTHS,
    )
    start, end = review.observed.period
    first_day = "the first entry" if start is None else start
    last_day = "the last exit" if end is None else end
    facts = {
        "Records": names_of(review.observed.files),
        "Period": f"From {first_day} up to {last_day}",
        **{f"Standard for {lives_of(sex)}": table.description for sex, table in review.tables.items()},
    }
    list_facts(sheet, "Data and standard", facts.items())
    close_about(sheet, _METHOD, _CONTENTS)


def _recommendation(book: Book, review: StudyReview) -> None:
    advice = review.recommendation
    sheet = book.sheet("Recommendation", "Recommended multipliers", views.ON_RECOMMENDATION, (46, *[16] * 7))
    sheet.table(views.recommendation_in_short(advice), name="Recommendation")
    if advice.liability is not None:
        sheet.heading("Effect on the liability")
        sheet.text(views.liability_in_words(review), "mx remark")
        sheet.table(views.liabilities(advice))


def _multipliers(book: Book, review: StudyReview, at_every_age: Block) -> None:
    sheet = book.sheet("Multipliers", "Recommended multipliers by age", views.ON_MULTIPLIERS, (14, 10, 18))
    placed = sheet.table(views.multipliers_by_age(review.recommendation), name="Multipliers")
    sheet.charts_beside([book.chart(MULTIPLIERS, at_every_age)], sheet.room_beside(1, placed.top, [placed]))
    sheet.end_page()


def _ratios(book: Book, review: StudyReview) -> None:
    sheet = book.sheet("Actual to expected", "Actual over expected deaths", widths=(14, 18, *[12] * 11))
    sheet.freeze(sheet.table(views.all_ratios(review), name="Actual_to_expected"))
    sheet = book.sheet("Charts", "Actual over expected, with 95% intervals", THIN_GROUPS, (20,))
    drawn = []
    for name in review.ratios:
        if name != "all":
            block = for_chart(review, name)
            title, x_title = f"Actual over expected by {name}", name[:1].upper() + name[1:]
            drawn.append(book.chart(BY_AGE._replace(title=title, x_title=x_title, most_rows=len(block.rows)), block))
    sheet.charts(drawn)
    sheet.end_page()


def _laws(book: Book, review: StudyReview) -> None:
    if not review.laws:  # a note says why
        return
    remark = f"Each law is fitted to the individual lifetimes. {views.ON_LAWS}"
    sheet = book.sheet("Laws", "Mortality laws with risk factors", remark, (14, 30, 16, 16))
    for law in review.laws:
        sheet.text(f"{law.name}: {law.formula}", "mx remark")
    sheet.table(views.laws(review.laws))


def _graduation(book: Book, review: StudyReview) -> None:
    if not review.graduations:  # a note says why
        return
    remark = "All the years are taken together, and graduated by Whittaker's method with a Poisson likelihood."
    sheet = book.sheet("Graduation", "Crude and graduated death rates, by lives", remark, (10,))
    row = sheet.room_for_charts(len(review.graduations))
    sheet.end_page()
    drawn = []
    for sex, frame in review.graduations.items():
        sheet.heading(lives_of(sex).capitalize())
        placed = sheet.table(views.graduation(frame))
        title = f"Death rates of {lives_of(sex)}"
        drawn.append(
            charts.lines(
                placed,
                range(3, 8),
                title,
                "Age",
                "Deaths per year lived (log scale)",
                log=True,
                colours=_GRADUATION_COLOURS,
            )
        )
    sheet.charts(drawn, row)


def _records(book: Book, review: StudyReview) -> None:
    sheet = book.sheet("Records", "The records, and what was done with them", widths=(36, 22, 90))
    sheet.table(views.reconciliation(review.study))
    sheet.heading("How the records were read")
    sheet.table(reading(review.study.reading))
    problems = views.problems(review.study)
    sheet.heading("Faults and oddities in the records")
    if problems.rows:
        sheet.table(problems)
    else:
        sheet.text("No fault was found in the records.")
    sheet.end_page_within_table()
