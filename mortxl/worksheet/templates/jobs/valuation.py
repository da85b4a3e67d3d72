"""The buttons that value a list: Value scheme, and the portfolio template's Price."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import pandas as pd

from mortxl.analysis.checks import Check, check_fit
from mortxl.base.errors import MortxlError, with_remedies
from mortxl.base.notes import Note, collect_notes, for_each_of, replay, with_name, with_names
from mortxl.models.fit import Fit
from mortxl.models.population import Population
from mortxl.readers.lists.dates import valuation_date_of
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.valuation import views
from mortxl.reports.valuation.summary import portfolio_summary_of, summary_of
from mortxl.schemes.defaults import is_convention
from mortxl.schemes.jobs import ValuationInputs, review_scheme, value_annuitants
from mortxl.schemes.members import read_members
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import scheme_of
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import FITTING, PREVIOUS, PREVIOUS_MEMBERS, RISK, data_sheets
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource, inflation_in, rate_or_curve
from mortxl.worksheet.templates.outputs import OutputTable, Results, describe_basis
from mortxl.worksheet.templates.populations import populations_in
from mortxl.worksheet.templates.settings import SCHEME_TERMS, YES, names_in

_NO_RISK = (
    "Longevity risk was not measured. To measure it, put a nation's data on the sheets Female deaths, Female "
    "exposures, Male deaths and Male exposures."
)
_USED_FOR_VALUES = (*(key for key in FITTING if key != "sex"), "together", "interest")
_USED_FOR_RISK = (*_USED_FOR_VALUES, *RISK)


def scheme_review(inputs: Inputs) -> SchemeReview:
    """The valuation that the template describes, with its previous basis and its risk if it has the inputs."""
    settings = inputs.settings
    workbook = WorkbookSource(inputs)
    changes = inputs.previous_settings()
    previous_list = "Members"
    if PREVIOUS_MEMBERS in inputs.template.inputs and not inputs.is_empty(PREVIOUS_MEMBERS):
        previous_list = PREVIOUS_MEMBERS
        if "date" not in changes:
            raise MortxlError(
                f"Sheet {PREVIOUS_MEMBERS} has a member list, but its date is not given. On sheet {PREVIOUS}, "
                "choose Valuation date and give the date of that list."
            )
    with _conventions_set_aside(inputs):
        review = review_scheme(
            _valuation_inputs(workbook, "Members"),
            partial(_valuation_inputs, workbook.with_settings(changes), previous_list) if changes else None,
            {key: settings[key] for key in RISK},
            workbook.has_data,
            settings["scheme"],
            names_in(settings["by"]),
        )
    review = replace(review, has_sensitivities=settings.get("sensitivities", YES) == YES)
    advice = f"paste the earlier date's own list on the {PREVIOUS_MEMBERS} sheet of a new workbook"
    if PREVIOUS_MEMBERS in inputs.template.inputs:
        advice = f"paste the earlier date's own list on sheet {PREVIOUS_MEMBERS}"
    with with_remedies({"one-list-at-two-dates": advice}):
        review.change  # noqa: B018 (its notes are given here, in a workbook's terms)
    return review


@contextmanager
def _conventions_set_aside(inputs: Inputs) -> Iterator[list[Note]]:
    """Collect notes, and pass on those that are for the Checks sheet."""
    notes: list[Note] = []
    try:
        with collect_notes() as notes:
            yield notes
    finally:
        replay(_for_checks(notes, inputs))


def _for_checks(notes: Iterable[str], inputs: Inputs) -> list[str]:
    """Return the notes for the Checks sheet. From format 4, routine conventions go on the Basis sheet instead."""
    return [text for text in notes if inputs.version < 4 or not is_convention(text)]


def valuation_results(review: SchemeReview, inputs: Inputs) -> Results:
    """Return the tables for every output sheet of a scheme valuation."""
    valuation = review.valuation
    used = [key for key in inputs.template.settings if key != "member"]
    answer = None
    if inputs.version < 4:
        sheets = [OutputTable(name, block, used) for name, block in _released_blocks(review).items()]
    else:
        with _conventions_set_aside(inputs) as notes:
            answer = summary_of(review, [_NO_RISK] if review.risk is None else [])
        captions = {
            "Movement": f"{views.movement_title(review)}. {views.ON_MOVEMENT}",
            "Sensitivities": views.ON_SENSITIVITIES,
            "Cash flows": views.ON_CASH_FLOWS,
        }
        blocks = _blocks(review, [*valuation.notes, *notes])
        sheets = [OutputTable(name, block, used, captions.get(name)) for name, block in blocks.items()]
    basis = valuation.basis
    mortality = "; ".join(text for name, text in basis.items() if str(name).startswith("mortality"))
    if answer is not None:  # the tables' descriptions would run off the printed Summary
        mortality = "the Basis sheet gives the mortality and the other assumptions."
    return Results(
        basis=f"at {basis['date']}, on {basis['interest']}; {mortality}",
        sheets=sheets,
        summary=views.headline(review),
        checks=list(review.checks()),
        notes=_for_checks(valuation.notes, inputs),
        used=used,
        answer=answer,
    )


def _blocks(review: SchemeReview, notes: Sequence[str]) -> dict[str, Block]:
    """Return the table for each output sheet, from format 4 on. A table with no rows hides its sheet."""
    return {
        "Results": views.results(review),
        "Movement": Block.of(["Step"], []) if review.change is None else views.movement(review, review.change),
        "Sensitivities": views.sensitivities(review) if review.has_sensitivities else Block.of(["Assumption"], []),
        "Risk": Block.of(["Measure"], []) if review.risk is None else views.risks(review.risk),
        "Cash flows": views.calendar_cash_flows(review),
        "Basis": _basis(review, notes),
        "Member values": views.details(review),
        "Reading": views.reading(review.valuation),
    }


def _released_blocks(review: SchemeReview) -> dict[str, Block]:
    """Return the table for each output sheet of formats 2 and 3."""
    basis = views.both_bases(review)
    for sex, expectancies in review.expectancies.iterrows():
        basis.rows.append([f"Life expectancy, {sex}", _in_words(expectancies)])
    return {
        "Basis": basis,
        "Results": views.all_totals(review),
        "Sensitivities": _sensitivities_and_change(review),
        "Cash flows": views.cash_flows(review.valuation),
        "Risk": Block.of(["Measure"], [[_NO_RISK]]) if review.risk is None else Block.from_frame(review.risk),
        "Member values": views.members(review),
    }


def _valuation_inputs(workbook: WorkbookSource, sheet: str) -> ValuationInputs:
    inputs = workbook.inputs
    settings = inputs.settings
    if inputs.is_empty("Members", below_headings=True):
        raise MortxlError("Sheet Members is empty. Paste the list in its cell A4, or use Import data.")
    valuation_date = valuation_date_of(settings["date"])
    members = read_members(inputs.grid(sheet), valuation_date, columns=settings["columns"], dates=settings["dates"])
    terms = {keyword: settings[key] for key, keyword in SCHEME_TERMS.items() if key in settings}
    terms["inflation"] = inflation_in(inputs)
    terms["interest_before_retirement"] = rate_or_curve(inputs, terms.get("interest_before_retirement"), "Yield curve")
    interest = rate_or_curve(inputs, settings["discount"], "Yield curve")
    return ValuationInputs(members, workbook.basis(), interest, terms)


def _basis(review: SchemeReview, notes: Sequence[str]) -> Block:
    """The assumptions beside any previous ones, the life expectancies that they give, and then the conventions."""
    block = views.bases_side_by_side(review)
    rows: list[list[Cell]] = [
        [f"Life expectancy, {views.label(sex).lower()}", _in_words(each)]
        for sex, each in review.expectancies.iterrows()
    ]
    rows += [[f"Convention: {str(name).lower()}", text] for name, text in views.conventions(notes).rows]
    padding = [None] * (len(block.headings) - 2)
    return Block.of(block.headings, [*block.rows, *([*row, *padding] for row in rows)])


def _in_words(expectancies: pd.Series) -> str:
    return "; ".join(f"{years:.2f} years {when}" for when, years in expectancies.dropna().items())


def _sensitivities_and_change(review: SchemeReview) -> Block:
    """Return the sensitivities with any change from the previous basis under them, as before format 4."""
    block = views.changes(review.sensitivities)
    if review.change is not None:
        blank: list[Cell] = [None] * len(block.headings)
        # The two rows for fixed increases take up part of the gap, so that the rows below it do not move.
        gap = 1 if any(not each.index for each in review.scheme.increases_in_use) else 3
        block.rows.extend([*[blank] * gap, ["FROM THE PREVIOUS BASIS", *blank[1:]]])
        block.rows.extend(views.changes(review.change).rows)
    return block


def portfolio_results(inputs: Inputs) -> Results:
    """Forecast each sex, value every life, and measure the longevity risk of the total."""
    settings = inputs.settings
    members = read_members(inputs.grid("Portfolio"))
    names = {sex: sex.title() for sex in _sexes_with_data(inputs)}
    populations = populations_in(inputs, list(names))
    basis = WorkbookSource(inputs).basis(table=populations)
    simulation = {key: settings[key] for key in RISK}
    valuation, risk = value_annuitants(
        ValuationInputs(members, basis, settings["interest"], {}), list(names), simulation
    )
    assert risk is not None
    lives = valuation.lives
    fits = for_each_of(names, basis.fit)
    forecasts = {sex: table for _, sex, table in scheme_of(valuation).mortality.each_table()}
    first_year = next(iter(forecasts.values())).years[0]
    when = f"at the start of {first_year}, on interest of {valuation.basis['interest']}"
    caption = f"The annuities are valued {when}."
    answer = None
    if inputs.template.summary is not None:
        answer = portfolio_summary_of(SchemeReview(valuation), risk, _drawn_on(populations))
    return Results(
        basis="; ".join(describe_basis(each.data, each.model, populations[sex].drawn_on) for sex, each in fits.items()),
        sheets=[
            OutputTable("Valuation", Block.from_frame(valuation.lives), _USED_FOR_VALUES, caption),
            OutputTable("Cash flows", Block.from_frame(valuation.cash_flows), _USED_FOR_VALUES, caption),
            OutputTable("Risk", views.risks(risk) if answer else Block.from_frame(risk), _USED_FOR_RISK, caption),
        ],
        summary=[*_summary(lives, valuation.total, when, risk), *_drawn_on(populations)],
        checks=_checks(fits, forecasts, oldest=lives["age"].max()),
        notes=with_names({names[sex]: each.notes for sex, each in fits.items()}),
        used=_USED_FOR_RISK,
        answer=answer,
    )


def _sexes_with_data(inputs: Inputs) -> list[str]:
    """Return the sexes that have data. If neither has, return female, so that the error names a sheet to fill."""
    sexes = [sex for sex in ("female", "male") if not inputs.is_empty(data_sheets(sex).deaths)]
    return sexes or ["female"]


def _summary(lives: pd.DataFrame, total: float, when: str, risk: pd.DataFrame) -> list[str]:
    paid = lives["amount"].sum()
    lines = [f"{len(lives):,} annuitants, paid {paid:,.0f} a year, are worth {total:,.0f} {when}."]
    for measure, row in risk.drop("best estimate").iterrows():
        lines.append(f"The {measure} adds {row.capital:,.0f}, or {row.percent:.1f}%.")
    return lines


def _drawn_on(populations: Mapping[str, Population]) -> list[str]:
    """Return a line that says so if the fits use a reference population or fit the sexes together."""
    sentences = []
    with_reference = [sex for sex, each in populations.items() if each.reference]
    if with_reference:
        sentences.append(f"The model borrows from the {' and '.join(with_reference)} reference sheets.")
    if any(each.partner for each in populations.values()):
        sentences.append("The sexes are fitted together.")
    return [" ".join(sentences)] if sentences else []


def _checks(fits: Mapping[str, Fit], forecasts: Mapping[str, Table], oldest: float) -> list[Check]:
    checks = []
    for sex, fitted in fits.items():
        notes = tuple(with_name(sex.title(), text) for text in forecasts[sex].notes)
        for check in check_fit(fitted, replace(forecasts[sex], notes=notes), [oldest]):
            detail = check.detail if check.notes else f"{sex.title()}: {check.detail}"
            checks.append(check._replace(question=f"{sex.title()}: {check.question}", detail=detail))
    return checks
