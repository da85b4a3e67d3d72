"""The buttons that value a list: Value scheme, and the portfolio template's Price."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from mortxl.analysis.checks import Check, check_fit
from mortxl.base.errors import MortxlError, with_remedies
from mortxl.base.notes import for_each_of, with_name, with_names
from mortxl.models.fit import Fit
from mortxl.models.population import Population
from mortxl.readers.lists.dates import valuation_date_of
from mortxl.reports.blocks import Block, Cell
from mortxl.reports.valuation import views
from mortxl.reports.valuation.summary import summary_of
from mortxl.reports.views import reading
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

_NO_RISK = "Not measured. It needs a nation's deaths and exposures for each sex, on the sheets for them."
_NO_MOVEMENT = f"There is nothing on sheet {PREVIOUS} to compare with."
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
                f"Sheet {PREVIOUS_MEMBERS} has a list, but no date. On sheet {PREVIOUS}, choose Valuation date and "
                "give the date of that list."
            )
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


def valuation_results(review: SchemeReview, inputs: Inputs) -> Results:
    """Every output sheet."""
    valuation = review.valuation
    used = [key for key in inputs.template.settings if key != "member"]
    risk = Block.of(["Measure"], [[_NO_RISK]]) if review.risk is None else Block.from_frame(review.risk)
    blocks = {
        "Basis": _basis(review),
        "Results": views.all_totals(review),
        "Sensitivities": _sensitivities(review, with_change="Movement" not in inputs.template.outputs),
        "Movement": Block.of(["Step"], [[_NO_MOVEMENT]]) if review.change is None else views.changes(review.change),
        "Cash flows": views.cash_flows(valuation),
        "Risk": risk,
        "Member values": views.details(review) if inputs.version >= 4 else views.members(review),
        "Reading": reading(valuation.reading),
    }
    mortality = "; ".join(text for name, text in valuation.basis.items() if str(name).startswith("mortality"))
    return Results(
        basis=f"at {valuation.basis['date']}, on {valuation.basis['interest']}; {mortality}",
        sheets=[OutputTable(name, block, used) for name, block in blocks.items() if name in inputs.template.outputs],
        summary=views.headline(review),
        checks=list(review.checks()),
        notes=valuation.notes,
        used=used,
        answer=summary_of(review) if inputs.template.summary else None,
    )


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


def _basis(review: SchemeReview) -> Block:
    """In words, and then the life expectancies that it gives."""
    block = views.both_bases(review)
    for sex, expectancies in review.expectancies.iterrows():
        figures = [f"{years:.2f} years {when}" for when, years in expectancies.dropna().items()]
        block.rows.append([f"Life expectancy, {sex}", "; ".join(figures)])
    return block


def _sensitivities(review: SchemeReview, with_change: bool) -> Block:
    """Before format 4, the change from the previous basis stands under them."""
    if not review.has_sensitivities:
        return Block.of(["Assumption"], [["They were not asked for."]])
    block = views.changes(review.sensitivities)
    if with_change and review.change is not None:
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
    caption = f"Valued {when}."
    return Results(
        basis="; ".join(describe_basis(each.data, each.model, populations[sex].drawn_on) for sex, each in fits.items()),
        sheets=[
            OutputTable("Valuation", Block.from_frame(valuation.lives), _USED_FOR_VALUES, caption),
            OutputTable("Cash flows", Block.from_frame(valuation.cash_flows), _USED_FOR_VALUES, caption),
            OutputTable("Risk", Block.from_frame(risk), _USED_FOR_RISK, caption),
        ],
        summary=[*_summary(lives, valuation.total, when, risk), *_drawn_on(populations)],
        checks=_checks(fits, forecasts, oldest=lives["age"].max()),
        notes=with_names({names[sex]: each.notes for sex, each in fits.items()}),
        used=_USED_FOR_RISK,
    )


def _sexes_with_data(inputs: Inputs) -> list[str]:
    """With no data at all, the first sex, so that the error names a sheet to fill."""
    sexes = [sex for sex in ("female", "male") if not inputs.is_empty(data_sheets(sex).deaths)]
    return sexes or ["female"]


def _summary(lives: pd.DataFrame, total: float, when: str, risk: pd.DataFrame) -> list[str]:
    paid = lives["amount"].sum()
    lines = [f"{len(lives):,} annuitants, paid {paid:,.0f} a year, are worth {total:,.0f} {when}."]
    for measure, row in risk.drop("best estimate").iterrows():
        lines.append(f"The {measure} adds {row.capital:,.0f}, or {row.percent:.1f}%.")
    return lines


def _drawn_on(populations: Mapping[str, Population]) -> list[str]:
    """One line, if the fits rest on more than each sex's own data."""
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
            checks.append(check._replace(question=f"{sex.title()}: {check.question}"))
    return checks
