"""The Value scheme button of the valuation template."""

from collections.abc import Mapping
from typing import Any

from mortxl.analysis.reach import notes_for_scheme
from mortxl.analysis.schemes.review import SchemeReview
from mortxl.analysis.schemes.risk import scheme_risk
from mortxl.analysis.schemes.stated import SexBasis, StatedBasis
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, replay
from mortxl.members.calendar import valuation_moment
from mortxl.members.roll import read_roll
from mortxl.pricing.scheme.valuation import Valuation, scheme_of
from mortxl.readers.curves.reading import curve_from_cells
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.valuation import views
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.results import OutputTable, Results
from mortxl.worksheet.templates.jobs.supplier import Workbook
from mortxl.worksheet.templates.scheme_settings import CURVE, names_in
from mortxl.worksheet.templates.settings import SETTINGS

_TERMS = {
    "payments": "frequency",
    "paid_in": "timing",
    "guaranteed": "guarantee",
    "in_payment": "escalation",
    **{key: key for key in ("retirement_age", "revaluation", "survivor", "married", "age_gap", "fractional")},
}
"""The keyword of `value_portfolio` that each of these settings gives."""
_NO_RISK = "Not measured. It needs a nation's deaths and exposures for each sex, on the sheets for them."


def scheme_review(inputs: Inputs) -> SchemeReview:
    """The valuation that the template describes, with its previous basis and its risk if it has the inputs."""
    settings = inputs.settings
    workbook = Workbook(inputs)
    with collect_notes() as notes:
        valuation = _valued(workbook)
    previous = None
    if changes := inputs.previous_settings():
        try:
            with collect_notes():  # the results are on the new basis
                previous = _valued(workbook.with_settings(changes))
        except MortxlError as error:
            raise MortxlError(f"On the previous basis: {error}") from None
    sexes = dict.fromkeys(sex for _, sex, _ in scheme_of(valuation).mortality.each_table())
    risk = None
    if all(map(workbook.has_data, sexes)):
        with collect_notes() as on_risk:
            fits = {sex: workbook.fit(sex) for sex in sexes}
            risk = scheme_risk(valuation, fits, settings["paths"], settings["refits"], settings["seed"])
        notes += on_risk
    replay(notes_for_scheme(notes, workbook.fits, valuation))
    return SchemeReview(valuation, settings["scheme"], names_in(settings["by"]), previous, risk)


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


def _valued(workbook: Workbook) -> Valuation:
    inputs = workbook.inputs
    settings = inputs.settings
    for key in ("date", "discount"):
        if settings[key] is None:
            raise inputs.at(key, MortxlError(f"{SETTINGS[key].label} is empty."))
    if inputs.is_empty("Members", below_headings=True):
        raise MortxlError("Sheet Members is empty. Paste the list in its cell A4, or use Import data.")
    moment = valuation_moment(settings["date"])
    roll = read_roll(inputs.grid("Members"), moment, columns=settings["columns"], dates=settings["dates"])
    terms = {keyword: settings[key] for key, keyword in _TERMS.items()}
    terms["inflation"] = _rate_or_curve(inputs, settings["inflation"], "Inflation curve")
    interest = _rate_or_curve(inputs, settings["discount"], "Yield curve")
    return stated_basis(settings).value(roll, workbook, interest, terms)


def stated_basis(settings: Mapping[str, Any]) -> StatedBasis:
    """What the settings for men and for women say. If those are the same, they also serve a list with no sexes."""
    by_sex = {}
    for sex in ("female", "male"):
        by_sex[sex] = SexBasis(**{name: settings.get(f"{sex}_{name}") for name in SexBasis.__annotations__})
    by_sex[""] = by_sex["male"] if by_sex["male"] == by_sex["female"] else SexBasis()
    return StatedBasis(by_sex, settings["base_year"], settings["long_term_rate"], settings["over"], settings["taper"])


def _rate_or_curve(inputs: Inputs, setting: Any, sheet: str) -> Any:
    if not isinstance(setting, str) or setting != CURVE:
        return setting
    if inputs.is_empty(sheet):
        raise MortxlError(f"Sheet {sheet} is empty. Paste terms and spot rates in its cell A4.")
    return curve_from_cells(inputs.grid(sheet))


def _basis(review: SchemeReview) -> Block:
    """In words, and then the life expectancies that it gives."""
    block = views.basis(review.valuation)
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
