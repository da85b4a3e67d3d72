"""The report on an experience study: one workbook, with no macros."""

from collections.abc import Sequence
from pathlib import Path

from mortxl.base.notes import collect_notes, in_order, replay
from mortxl.base.writing import PathLike, check_output, write_file
from mortxl.experience_study.cells import AGE_BAND, Standard
from mortxl.experience_study.review import GRADUATION, StudyReview
from mortxl.experience_study.study import ExperienceStudy
from mortxl.pricing.interest import Interest
from mortxl.reports import charts, style
from mortxl.reports.blocks import Block, Formula
from mortxl.reports.book import Book
from mortxl.reports.charts import Placed
from mortxl.reports.experience import views
from mortxl.reports.front_sheets import (
    ABOUT_WIDTHS,
    ON_CHECKS,
    close_about,
    list_checks,
    list_facts,
    list_notes,
    list_warnings,
    names_of,
)
from mortxl.reports.sheet import Sheet
from mortxl.reports.valuation.views import changes
from mortxl.reports.views import checks as checks_block
from mortxl.reports.views import reading
from mortxl.schemes.valuation import Valuation

_METHOD = (
    "A life is observed from the later of its entry and the study's start, to the earlier of its exit and the study's "
    "end. The first day counts and the last does not. Expected deaths are years lived times the standard's m.",
    "Intervals are at 95%: by lives the exact one for a Poisson count, and by amounts the same for the equal pensions "
    "that would vary as much. Credibility is by limited fluctuation: full at 1,082 deaths, or more by amounts.",
    "The recommended ratio is the experience's, weighted by its credibility, with the rest of the weight on 100%.",
)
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
    """`notes` were made earlier, and `inputs` are any further files that it came from."""
    title = f"Experience study: {review.name}" if review.name else "Experience study"
    book = Book(title)
    book.add_lambdas()
    with collect_notes() as own_notes:
        files = [*inputs, *review.files]
        check_output(path, files, (".xlsx",))
        _about(book, review, title)
        summary = book.sheet("Summary", title, widths=(20, *[13] * 6, 44))
        charted = _ratios(book, review)
        _laws(book, review)
        _graduation(book, review)
        _records(book, review)
        views.headline(review)  # for its notes, which the checks list
        said = in_order([*notes, *review.study.notes, *own_notes])
        checks = book.sheet("Checks", "Checks", ON_CHECKS, (50, 10, 92))
        overall = list_checks(checks, checks_block(review.checks(said)))
        list_notes(checks, "Notes: what was assumed, repaired or chosen", said)
        _summary(summary, review, overall, charted, said)
    replay(own_notes)
    return write_file(path, book.content(), files)


def _about(book: Book, review: StudyReview, title: str) -> None:
    sheet = book.sheet(
        "About", title, "A scheme's own deaths against a standard, and the basis they support.", ABOUT_WIDTHS
    )
    start, end = review.observed.period
    first_day = "the first entry" if start is None else start
    last_day = "the last exit" if end is None else end
    facts = {
        "Records": names_of(review.observed.files),
        "Period": f"From {first_day} up to {last_day}",
        **{f"Standard, {sex}": table.description for sex, table in review.tables.items()},
    }
    list_facts(sheet, "Data and standard", facts.items())
    close_about(sheet, _METHOD)


def _summary(
    sheet: Sheet, review: StudyReview, overall: Formula, charted: dict[str, Placed], notes: Sequence[str]
) -> None:
    list_warnings(sheet, notes)
    for line in views.headline(review):
        sheet.text(line)
    sheet.row += 1
    flag = sheet.table(Block.of(["Checks", "Overall"], [["See the Checks sheet", overall]]))
    sheet.flags(f"B{flag.top + 1}")
    sheet.heading("Recommendation")
    sheet.table(views.recommendation(review.recommendation), name="Recommendation")
    if review.recommendation.liability is not None:
        sheet.row += 1
        sheet.table(changes(review.recommendation.liability))
        sheet.text(views.liability_in_words(review), "mx remark")
    sheet.charts([_chart(placed) for name, placed in charted.items() if name in (AGE_BAND, "year")])
    sheet.end_page()


def _chart(placed: Placed) -> object:
    by, _, ratio, *_ = map(str, placed.block.headings)
    return charts.intervals(placed, 2, f"Actual over expected by {by.lower()}, with 95% intervals", by, ratio)


def _ratios(book: Book, review: StudyReview) -> dict[str, Placed]:
    sheet = book.sheet("Actual to expected", "Actual over expected deaths", widths=(14, 18, *[11] * 11))
    sheet.freeze(sheet.table(views.all_ratios(review), name="Actual_to_expected"))
    remark = "A group that expects fewer than five deaths is not drawn."
    sheet = book.sheet("Charts", "Actual over expected, with 95% intervals", remark, (20,))
    groupings = [name for name in review.ratios if name != "all"]
    row = sheet.room_for_charts(len(groupings))
    sheet.end_page()
    charted = {}
    sheet.heading("Figures for the charts")
    for name in groupings:
        charted[name] = sheet.table(views.for_chart(review, name))
        sheet.row += 1
    sheet.charts([_chart(placed) for placed in charted.values()], row)
    return charted


def _laws(book: Book, review: StudyReview) -> None:
    remark = "On the individual lifetimes. An effect is against its factor's first level. A lower AIC is better."
    sheet = book.sheet("Laws", "Laws with risk factors", remark, (14, 30, 16, 16))
    for law in review.laws:
        sheet.text(f"{law.name}: {law.formula}", "mx remark")
    sheet.table(views.laws(review.laws))


def _graduation(book: Book, review: StudyReview) -> None:
    sheet = book.sheet("Graduation", "Graduated rates, by lives", f"All years together, by {GRADUATION}.", (10,))
    row = sheet.room_for_charts(len(review.graduations))
    sheet.end_page()
    drawn = []
    for sex, frame in review.graduations.items():
        sheet.heading(f"{sex.title()} lives")
        placed = sheet.table(views.graduation(frame))
        title = f"Death rates of {sex} lives"
        drawn.append(
            charts.lines(placed, range(3, 8), title, "Age", "m (log scale)", log=True, colours=_GRADUATION_COLOURS)
        )
    sheet.charts(drawn, row)


def _records(book: Book, review: StudyReview) -> None:
    sheet = book.sheet("Records", "The records, and what was done with them", widths=(36, 22, 90))
    sheet.table(views.reconciliation(review.study))
    sheet.heading("How the records were read")
    sheet.table(reading(review.study.reading))
    problems = views.problems(review.study)
    sheet.heading("Duplicates, overlaps, impossible dates and heaped birthdays")
    if problems.rows:
        sheet.table(problems)
    else:
        sheet.text("None was found.")
    sheet.end_page_within_table()
