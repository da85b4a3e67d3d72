"""The Value scheme button of the valuation template."""

from functools import partial
from typing import Any

from mortxl.base.errors import MortxlError
from mortxl.readers.curves.reading import curve_from_cells
from mortxl.readers.lists.calendar import valuation_date_of
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.valuation import views
from mortxl.schemes.jobs import ValuationInputs, review_scheme
from mortxl.schemes.members import read_members
from mortxl.schemes.review import SchemeReview
from mortxl.worksheet.templates.contents import RISK
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource
from mortxl.worksheet.templates.outputs import OutputTable, Results
from mortxl.worksheet.templates.settings import CURVE, SCHEME_TERMS, SETTINGS, names_in

_NO_RISK = "Not measured. It needs a nation's deaths and exposures for each sex, on the sheets for them."


def scheme_review(inputs: Inputs) -> SchemeReview:
    """The valuation that the template describes, with its previous basis and its risk if it has the inputs."""
    settings = inputs.settings
    workbook = WorkbookSource(inputs)
    changes = inputs.previous_settings()
    return review_scheme(
        _valuation_inputs(workbook),
        partial(_valuation_inputs, workbook.with_settings(changes)) if changes else None,
        {key: settings[key] for key in RISK},
        workbook.has_data,
        settings["scheme"],
        names_in(settings["by"]),
    )


def valuation_results(review: SchemeReview, inputs: Inputs) -> Results:
    """Every output sheet."""
    valuation = review.valuation
    used = [key for key in inputs.template.settings if key != "member"]
    risk = Block.of(["Measure"], [[_NO_RISK]]) if review.risk is None else Block.from_frame(review.risk)
    blocks = {
        "Basis": _basis(review),
        "Results": views.all_totals(review),
        "Sensitivities": _sensitivities(review),
        "Cash flows": views.cash_flows(valuation),
        "Risk": risk,
        "Member values": views.members(review),
    }
    mortality = "; ".join(text for name, text in valuation.basis.items() if str(name).startswith("mortality"))
    return Results(
        basis=f"at {valuation.basis['date']}, on {valuation.basis['interest']}; {mortality}",
        sheets=[OutputTable(name, block, used) for name, block in blocks.items()],
        summary=views.headline(review),
        checks=list(review.checks()),
        notes=valuation.notes,
        used=used,
    )


def _valuation_inputs(workbook: WorkbookSource) -> ValuationInputs:
    inputs = workbook.inputs
    settings = inputs.settings
    for key in ("date", "discount"):
        if settings[key] is None:
            raise inputs.at(key, MortxlError(f"{SETTINGS[key].label} is empty."))
    if inputs.is_empty("Members", below_headings=True):
        raise MortxlError("Sheet Members is empty. Paste the list in its cell A4, or use Import data.")
    valuation_date = valuation_date_of(settings["date"])
    members = read_members(inputs.grid("Members"), valuation_date, columns=settings["columns"], dates=settings["dates"])
    terms = {keyword: settings[key] for key, keyword in SCHEME_TERMS.items()}
    terms["inflation"] = _rate_or_curve(inputs, settings["inflation"], "Inflation curve")
    interest = _rate_or_curve(inputs, settings["discount"], "Yield curve")
    return ValuationInputs(members, workbook.basis(), interest, terms)


def _rate_or_curve(inputs: Inputs, setting: Any, sheet: str) -> Any:
    if not isinstance(setting, str) or setting != CURVE:
        return setting
    if inputs.is_empty(sheet):
        raise MortxlError(f"Sheet {sheet} is empty. Paste terms and spot rates in its cell A4.")
    return curve_from_cells(inputs.grid(sheet))


def _basis(review: SchemeReview) -> Block:
    """In words, and then the life expectancies that it gives."""
    block = views.both_bases(review)
    for sex, expectancies in review.expectancies.iterrows():
        figures = [f"{years:.2f} years {when}" for when, years in expectancies.dropna().items()]
        block.rows.append([f"Life expectancy, {sex}", "; ".join(figures)])
    return block


def _sensitivities(review: SchemeReview) -> Block:
    block = views.changes(review.sensitivities)
    if review.change is not None:
        blank: list[Cell] = [None] * len(block.headings)
        block.rows.extend([blank, blank, blank, ["FROM THE PREVIOUS BASIS", *blank[1:]]])
        block.rows.extend(views.changes(review.change).rows)
    return block
