"""The Run study button of the experience template."""

from mortxl.base.errors import MortxlError
from mortxl.base.notes import notes_so_far
from mortxl.experience_study.cells import AGE_BAND
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import study_to_group
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.experience import views
from mortxl.reports.experience.summary import summary_of
from mortxl.reports.valuation.views import changes
from mortxl.reports.views import reading
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource
from mortxl.worksheet.templates.outputs import OutputTable, Results
from mortxl.worksheet.templates.settings import names_in

Captioned = tuple[Block, str | None]
_ON_RATIOS = "A/E is actual deaths over those that the standard table expects. Each has its 95% interval."
_ON_GRADUATION = "The rate m is deaths per year lived. All the years of the study are taken together."


def study_review(inputs: Inputs) -> StudyReview:
    """The study that the template describes."""
    settings = inputs.settings
    if inputs.is_empty("Records", below_headings=True):
        raise MortxlError("Sheet Records is empty. Paste the records in its cell A4, or use Import data.")
    study = study_to_group(
        [*names_in(settings["compare_by"]), *names_in(settings["factors"])],
        inputs.grid("Records"),
        settings["start"],
        settings["end"],
        ages=settings["study_ages"],
        columns=settings["columns"],
        dates=settings["dates"],
        dead=names_in(settings["dead"]),
        status=names_in(settings.get("status")),
        revalue=settings.get("revalue"),
    )
    return StudyReview(
        study,
        WorkbookSource(inputs).basis(),
        settings["scheme"],
        names_in(settings["compare_by"]),
        names_in(settings["factors"]),
        settings["net_interest"],
        amounts=False if settings["weighting"] == "lives" else None,
    )


def study_results(review: StudyReview, inputs: Inputs) -> Results:
    """Return the tables for every output sheet of an experience study."""
    used = inputs.template.settings
    has_layout = inputs.template.summary is not None
    findings = views.problems(review.study)
    tables = _own_sheets(review) if has_layout else _released_sheets(review)
    tables["Actual to expected"] = (views.all_ratios(review), _ON_RATIOS)
    tables["Laws"] = (views.laws(review.laws), views.ON_LAWS)
    tables["Graduation"] = (_graduations(review), _ON_GRADUATION)
    tables["Reconciliation"] = (views.reconciliation(review.study), None)
    tables["Findings"] = (findings, "" if findings.rows else "No fault was found in the records.")
    return Results(
        basis="against " + "; ".join(table.description for table in review.tables.values()),
        sheets=[OutputTable(name, block, used, caption) for name, (block, caption) in tables.items()],
        summary=views.headline(review),
        checks=list(review.checks(notes_so_far())),
        notes=review.study.notes,
        used=used,
        answer=summary_of(review) if has_layout else None,
    )


def _own_sheets(review: StudyReview) -> dict[str, Captioned]:
    """Return the tables and captions of the sheets that came with format 4."""
    advice = review.recommendation
    of_liability = "" if advice.liability is None else views.liability_in_words(review)
    return {
        "Recommendation": (views.recommendation_in_short(advice), views.ON_RECOMMENDATION),
        "Multipliers": (views.multipliers_by_age(advice), views.ON_MULTIPLIERS),
        "Liability": (views.liabilities(advice), of_liability),
        "Reading": (reading(review.study.reading), None),
    }


def _released_sheets(review: StudyReview) -> dict[str, Captioned]:
    """Return the tables particular to formats 2 and 3, with each figure in the cell that it has always had."""
    no_years = Block.of(["Year"], [["The records have no dates."]])
    return {
        "Recommendation": (_recommendation(review), None),
        "By age": (_chart_feed(review, AGE_BAND), None),
        "By year": (_chart_feed(review, "year") if "year" in review.ratios else no_years, None),
    }


def _chart_feed(review: StudyReview, grouping: str) -> Block:
    """Return the A/E ratios for a chart, weighted as the recommendation is, with the lengths of their error bars. A
    group with fewer than 5 expected deaths has no ratio.
    """
    frame = review.ratios[grouping]
    suffix = "_amount" if review.recommendation.by_amounts else ""
    ratio, lower, upper = (frame[name + suffix].where(frame["expected"] >= 5) for name in ("ratio", "lower", "upper"))
    columns = [frame.index.astype(str), frame["actual"], ratio, ratio - lower, upper - ratio, [1.0] * len(frame), upper]
    headings = [grouping.capitalize(), "Deaths", f"A/E by {views.weighting(review.recommendation)}"]
    headings += ["Down to lower", "Up to upper", "The standard", "Upper (95%)"]
    return Block.of(headings, list(zip(*columns, strict=True)))


def _recommendation(review: StudyReview) -> Block:
    """Return the recommendation, with the liability in words under it, as each column has only one number format."""
    block = views.recommendation(review.recommendation)
    if review.recommendation.liability is None:
        return block
    blank: list[Cell] = [None] * (len(block.headings) - 1)
    block.rows.extend([[None, *blank], [views.liability_in_words(review), *blank]])
    for name, value, _, percent in changes(review.recommendation.liability).rows:
        block.rows.append([str(name).capitalize(), value, float(percent or 0) / 100, *blank[2:]])  # type: ignore[arg-type]
    return block


def _graduations(review: StudyReview) -> Block:
    rows: list[list[Cell]] = []
    headings: list[Cell] = []
    for sex, frame in review.graduations.items():
        block = views.graduation(frame)
        headings = block.headings
        rows += [[sex, *row] for row in block.rows]
    return Block.of(["Sex", *headings], rows)
