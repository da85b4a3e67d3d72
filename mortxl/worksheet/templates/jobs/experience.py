"""The Run study button of the experience template."""

from mortxl.base.errors import MortxlError
from mortxl.base.notes import notes_so_far
from mortxl.experience_study.cells import AGE_BAND
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import study_to_group
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.experience import views
from mortxl.reports.valuation.views import changes
from mortxl.reports.views import reading
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource
from mortxl.worksheet.templates.outputs import OutputTable, Results
from mortxl.worksheet.templates.settings import names_in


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
    """Every output sheet."""
    no_years = Block.of(["Year"], [["The records have no dates."]])
    blocks = {
        "Recommendation": _recommendation(review),
        "Actual to expected": views.all_ratios(review),
        "By age": views.for_chart(review, AGE_BAND),
        "By year": views.for_chart(review, "year") if "year" in review.ratios else no_years,
        "Laws": views.laws(review.laws),
        "Graduation": _graduations(review),
        "Reconciliation": views.reconciliation(review.study),
    }
    if "Reading" in inputs.template.outputs:
        blocks["Reading"] = reading(review.study.reading)
    used = inputs.template.settings
    findings = views.problems(review.study)
    sheets = [OutputTable(name, block, used) for name, block in blocks.items()]
    sheets.append(OutputTable("Findings", findings, used, "" if findings.rows else "None was found."))
    return Results(
        basis="against " + "; ".join(table.description for table in review.tables.values()),
        sheets=sheets,
        summary=views.headline(review),
        checks=list(review.checks(notes_so_far())),
        notes=review.study.notes,
        used=used,
    )


def _recommendation(review: StudyReview) -> Block:
    """With the liability in words under it, as the sheet's columns have one format each."""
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
