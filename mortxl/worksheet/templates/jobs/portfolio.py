"""The Price button of the portfolio template."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from mortxl.analysis.checks import Check, check_fit
from mortxl.base.notes import for_each_of, with_name, with_names
from mortxl.models.fit import Fit
from mortxl.models.population import Population
from mortxl.reports.blocks import Block
from mortxl.schemes.jobs import ValuationInputs, value_annuitants
from mortxl.schemes.members import read_members
from mortxl.schemes.valuation import scheme_of
from mortxl.tables.table import Table
from mortxl.worksheet.templates.contents import FITTING, RISK, data_sheets
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.jobs.sources import WorkbookSource
from mortxl.worksheet.templates.outputs import OutputTable, Results, describe_basis
from mortxl.worksheet.templates.populations import populations_in

_USED_FOR_VALUES = (*(key for key in FITTING if key != "sex"), "together", "interest")
_USED_FOR_RISK = (*_USED_FOR_VALUES, *RISK)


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
