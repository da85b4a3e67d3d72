"""Each result's `plot()`, drawn from the figures that its report uses."""

from functools import singledispatch

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.rate_card import RateCard
from mortxl.analysis.trends import SPAN, YEARS_AHEAD, improvements_through_time, observed_improvements
from mortxl.base.arguments import choice
from mortxl.base.errors import MortxlError
from mortxl.experience_study.cells import AGE_BAND, Standard
from mortxl.experience_study.review import StudyReview
from mortxl.experience_study.study import ExperienceStudy, observed_in
from mortxl.models.fit import Fit
from mortxl.reports import backtest_summary, rate_card_summary, views
from mortxl.reports.blocks import Block
from mortxl.reports.experience import summary as study_summary
from mortxl.reports.python.drawing import (
    COLOURS,
    GREY,
    NAVY,
    ORANGE,
    WITH_COMMAS,
    dots,
    heat_map,
    label,
    line,
    literal,
    log_scale,
    panels,
)
from mortxl.reports.valuation import summary as valuation_summary
from mortxl.reports.valuation import views as valuation_views
from mortxl.schemes.review import SchemeReview
from mortxl.schemes.valuation import Valuation
from mortxl.tables.improvement import improvements
from mortxl.tables.paths import cell_quantiles
from mortxl.tables.table import Table, title_of

_LOG_Q = "Probability of death, q (log scale)"
_MOST_LINES = 5
_FULL_COLOUR = 4
"""In percent a year, as in the report."""
_WHITE_EDGE = withStroke(linewidth=3.5, foreground="white")
_FAN = (0.95, 0.8, 0.5)
_MOST_OUTCOMES = 3
"""The models whose past forecasts are drawn."""


@singledispatch
def plot(result: object, *arguments: object) -> Figure:
    """The figure that a result's `plot` gives."""
    raise TypeError(f"A {type(result).__name__} has no plot.")


@plot.register
def _of_table(table: Table, kind: str) -> Figure:
    kinds = {"rates": _rates_by_age, "trends": _rates_by_year, "improvements": _improvements_of_table}
    return kinds[choice("kind", kind, tuple(kinds))](table)


@plot.register
def _of_fit(fit: Fit, kind: str) -> Figure:
    kinds = {
        "parameters": _parameters,
        "rates": _fitted_rates,
        "residuals": _residuals,
        "improvements": _improvements_of_fit,
        "fan": _fan,
    }
    return kinds[choice("kind", kind, tuple(kinds))](fit)


@plot.register
def _of_backtest(result: Backtest, kind: str) -> Figure:
    kinds = {"outcomes": _outcomes, "errors": _errors}
    return kinds[choice("kind", kind, tuple(kinds))](result)


@plot.register
def _of_study(study: ExperienceStudy, basis: Standard | None) -> Figure:
    return _crude_rates(study) if basis is None else _actual_over_expected(StudyReview(study, basis))


@plot.register
def _of_valuation(valuation: Valuation, kind: str) -> Figure:
    kinds = {"cash flows": _cash_flows, "ages": _liability_by_age, "sensitivities": _sensitivities}
    return kinds[choice("kind", kind, tuple(kinds))](SchemeReview(valuation))


@plot.register
def _of_rate_card(card: RateCard, kind: str) -> Figure:
    chart = rate_card_summary.BY_AGE
    if choice("kind", kind, ("incomes", "factors")) == "incomes":
        price = f"{card.loadings.purchase_price:,.0f}"
        figures, title, unit = card.incomes, f"{chart.title}, for a purchase price of {price}", chart.y_title
    else:
        figures, title, unit = card.factors, "Annuity factor by age", "Value of 1 a year"
    figure, (axes,) = panels(title)
    for product, curve in figures.sort_index().items():
        line(axes, curve, product)
    axes.yaxis.set_major_formatter(WITH_COMMAS)
    label(axes, "", chart.x_title, unit, legend=True)
    return figure


def _spread(count: int, most: int) -> list[int]:
    """Up to `most` positions among `count`, evenly from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int)).tolist()


def _q_by_age(table: Table) -> pd.DataFrame:
    """An age group is drawn at its middle."""
    return table.q.set_axis(pd.Index(table.axis.centres))


def _rates_by_age(table: Table) -> Figure:
    figure, (axes,) = panels(f"{'Ultimate mortality' if table.selection else 'Mortality'} by age: {table.description}")
    q = _q_by_age(table)
    for year, curve in q.iloc[:, _spread(q.shape[1], _MOST_LINES)].items():
        line(axes, curve, year)
    log_scale(axes)
    label(axes, "", "Age", _LOG_Q, legend=bool(table.years))
    return figure


def _rates_by_year(table: Table) -> Figure:
    if not table.years:
        raise MortxlError("This is a static table, so it has no trends to draw.")
    figure, (axes,) = panels(f"Mortality by year: {table.description}")
    for row in reversed(_spread(len(table.ages), _MOST_LINES)):
        line(axes, table.q.iloc[row], f"Age {table.axis.labels[row]}")
    log_scale(axes)
    label(axes, "", "Year", _LOG_Q)
    figure.legend(loc="outside right center", fontsize="small", frameon=False)
    return figure


def _improvements_of_table(table: Table) -> Figure:
    rates = improvements(table).rates  # it refuses a table that has no consecutive years
    is_observed = table.deaths is not None
    figure, (axes,) = panels(f"Improvements: {table.description}")
    _map_improvements(axes, observed_improvements(table) if is_observed else rates, table, is_observed)
    return figure


def _improvements_of_fit(fit: Fit) -> Figure:
    forecast = fit.forecast(YEARS_AHEAD)
    figure, (axes,) = panels(f"Improvements, observed and then forecast: {_name_of(fit)}")
    _map_improvements(axes, improvements_through_time(fit.data, fit, forecast), fit.data, is_observed=True)
    axes.axvline(fit.data.years[-1] + 0.5, color=NAVY)
    return figure


def _map_improvements(axes: Axes, rates: pd.DataFrame, table: Table, is_observed: bool) -> None:
    heat_map(axes, 100 * rates, table.axis, _FULL_COLOUR, "Fall in q since the year before (%)", red_is_high=False)
    if is_observed and not table.axis.grouped:
        axes.set_title(f"Each observed cell is a mean over the {SPAN} ages around it.", fontsize="small")


def _name_of(fit: Fit) -> str:
    return f"{fit.model} on {title_of(fit.data)}"


def _parameters(fit: Fit) -> Figure:
    """A model whose parameters are all single numbers has its rates drawn instead."""
    curves = {name: curve for name, curve in fit.params.items() if isinstance(curve, pd.Series)}
    if not curves:
        return _fitted_rates(fit)
    figure, each_panel = panels(f"Parameters of {_name_of(fit)}", len(curves))
    for axes, (name, curve) in zip(each_panel, curves.items(), strict=True):
        if pd.api.types.is_numeric_dtype(curve.index):
            line(axes, curve)
        else:
            axes.bar([literal(each) for each in curve.index], curve.to_numpy())
        label(axes, *views.labels_of_curve(fit, name, curve))
    return figure


def _fitted_rates(fit: Fit) -> Figure:
    figure, (axes,) = panels(f"Observed and fitted mortality: {_name_of(fit)}")
    observed, fitted = _q_by_age(fit.data), _q_by_age(fit.table)
    for column, colour in zip(_spread(observed.shape[1], 2), COLOURS, strict=False):
        when = f", {fit.data.years[column]}" if fit.data.years else ""
        dots(axes, observed.iloc[:, column], f"Observed{when}", colour)
        line(axes, fitted.iloc[:, column], f"Fitted{when}", color=colour, linestyle="-")
    log_scale(axes)
    label(axes, "", "Age", _LOG_Q, legend=True)
    return figure


def _residuals(fit: Fit) -> Figure:
    figure, (axes,) = panels(f"Residuals of {_name_of(fit)}")
    residuals = fit.residuals
    unit = "ln(observed m / fitted m)" if fit.data.deaths is None else "Deviance residual"
    if len(fit.data.years) < 2:
        dots(axes, residuals.iloc[:, 0].set_axis(pd.Index(fit.data.axis.centres)), colour=NAVY)
        axes.axhline(0, color=GREY, linewidth=1)
        label(axes, "", "Age", unit)
    else:
        reach = float(np.nanquantile(np.abs(residuals.to_numpy()), 0.98)) or 1.0
        heat_map(axes, residuals, fit.data.axis, reach, unit, red_is_high=True)
        axes.set_title("Red is more deaths than fitted. A diagonal stripe is a cohort.", fontsize="small")
    return figure


def _fan(fit: Fit) -> Figure:
    """At the ages a quarter, a half and three quarters of the way through those fitted."""
    paths = fit.simulate(YEARS_AHEAD)
    central = paths.central
    rows = np.unique(len(central.ages) * np.array([1, 2, 3]) // 4)
    levels = [(1 + side * share) / 2 for share in _FAN for side in (-1, 1)]
    bounds = cell_quantiles(paths, rows, levels)
    figure, each_panel = panels(f"Forecast of {_name_of(fit)}", len(rows))
    for place, (axes, row) in enumerate(zip(each_panel, rows.tolist(), strict=True)):
        dots(axes, fit.data.q.iloc[row], "Observed")
        line(axes, fit.table.q.iloc[row], "Fitted", color=GREY, linestyle="-", linewidth=1)
        line(axes, central.q.iloc[row], "Central forecast", color=NAVY, linestyle="-")
        for band, share in enumerate(_FAN):
            low, high = bounds[2 * band : 2 * band + 2, place]
            shade = ("#DCE6F4", "#BDD0EB", "#8FAEDB")[band]
            axes.fill_between(central.years, low, high, color=shade, linewidth=0, label=f"{share:.0%} of paths")
        log_scale(axes)
        label(axes, f"Age {central.axis.labels[row]}", "Year", _LOG_Q, legend=place == 0)
    return figure


def _outcomes(result: Backtest) -> Figure:
    """A panel for each population and band of ages, with a stroke for each window of each of the best models."""
    groups = result.outcomes.groupby(["population", "ages"], sort=False)
    chart = backtest_summary.OUTCOMES
    models = result.ranking.index[:_MOST_OUTCOMES]
    of_which = f", for the best {len(models)} models" if len(models) < len(result.ranking) else ""
    figure, each_panel = panels(chart.title + of_which, groups.ngroups)
    for axes, ((population, ages), rows) in zip(each_panel, groups, strict=True):
        dots(axes, rows.groupby("year")["observed"].first(), "Observed")
        for model, colour in zip(models, (NAVY, *COLOURS[2:]), strict=False):
            for number, (_, window) in enumerate(rows[rows["model"] == model].groupby(result.window_key)):
                line(axes, window.set_index("year")["forecast"], None if number else model, color=colour, linestyle="-")
        label(axes, f"{population}, ages {ages}", chart.x_title, chart.y_title, legend=axes is each_panel[0])
    return figure


def _errors(result: Backtest) -> Figure:
    if result.leads.empty:
        raise MortxlError("Every model failed in some window, so there are no mean errors to draw. See the notes.")
    chart = backtest_summary.ERRORS
    figure, (axes,) = panels(f"{chart.title}, best first")
    _bars_across(axes, backtest_summary.errors_by_model(result))
    label(axes, "", chart.y_title, "", legend=True)
    return figure


def _frame_of(block: Block) -> pd.DataFrame:
    """A chart's figures, indexed by the labels in its first column."""
    values = [row[1:] for row in block.rows]
    return pd.DataFrame(values, [row[0] for row in block.rows], block.headings[1:], dtype=float)


def _bars_across(axes: Axes, block: Block) -> None:
    """A group of bars for each row, with the first at the top."""
    frame = _frame_of(block)
    places = np.arange(len(frame))
    thickness = 0.8 / frame.shape[1]
    for number, (name, values) in enumerate(frame.items()):
        axes.barh(places - 0.4 + (number + 0.5) * thickness, values, thickness, label=literal(name))
    axes.set_yticks(places, [literal(name) for name in frame.index])
    axes.invert_yaxis()
    axes.grid(False, axis="y")


def _crude_rates(study: ExperienceStudy) -> Figure:
    figure, (rates, exposures) = panels("Experience study", 2)
    sums = study.exposure(["sex", "age"])
    has_sexes = bool(observed_in(study).spells.sexes.any())
    for (sex, rows), colour in zip(sums.groupby("sex", observed=True), COLOURS, strict=False):
        by_age = rows.droplevel("sex")
        dots(rates, by_age["rate"], valuation_views.label(sex), colour)
        line(exposures, by_age["exposure"], color=colour)
    log_scale(rates)
    exposures.yaxis.set_major_formatter(WITH_COMMAS)
    label(rates, "Crude death rates, at ages with deaths", "Age", "Central death rate, m (log scale)", has_sexes)
    label(exposures, "Exposure", "Age", "Years of exposure")
    return figure


def _actual_over_expected(review: StudyReview) -> Figure:
    groupings = [name for name in (AGE_BAND, "year") if name in review.ratios]
    figure, each_panel = panels("Actual over expected deaths", len(groupings))
    is_any_left_out = False
    for axes, grouping in zip(each_panel, groupings, strict=True):
        frame = _frame_of(study_summary.for_chart(review, grouping))
        ratios, down, up = frame.to_numpy().T[:3]
        places = np.arange(len(frame))
        axes.errorbar(places, ratios, yerr=[down, up], fmt="o", color=NAVY, capsize=3)
        axes.axhline(1, color=ORANGE, label="The standard table")
        step = 1 + len(frame) // 15
        axes.set_xticks(places[::step], list(frame.index[::step]), rotation=45)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        label(axes, frame.columns[0], grouping.capitalize(), study_summary.BY_AGE.y_title, legend=True)
        is_any_left_out |= np.isfinite(ratios).sum() < len(review.ratios[grouping])
    if is_any_left_out:
        figure.supxlabel(study_summary.THIN_GROUPS, fontsize="small", color=GREY)
    return figure


def _cash_flows(review: SchemeReview) -> Figure:
    chart = valuation_summary.CASH_FLOWS
    block = valuation_views.calendar_cash_flows(review)
    frame = _frame_of(block)
    by_status = frame.iloc[:, 2:] if frame.shape[1] > 2 else frame.iloc[:, :1]
    figure, (axes,) = panels(chart.title)
    below = np.zeros(len(frame))
    for (status, paid), colour in zip(by_status.items(), COLOURS, strict=False):
        axes.bar(frame.index, paid, bottom=below, color=colour, label=status)
        below = below + paid.to_numpy()
    line(axes, frame["Present value"], "Present value", color="black", linestyle="-", path_effects=[_WHITE_EDGE])
    axes.set_ylim(0, 1.05 * below.max() or 1)
    axes.yaxis.set_major_formatter(WITH_COMMAS)
    label(axes, "", str(block.headings[0]), chart.y_title, legend=True)
    return figure


def _liability_by_age(review: SchemeReview) -> Figure:
    chart = valuation_summary.BY_AGE
    values = review.totals["age band"]["value"]
    figure, (axes,) = panels(chart.title)
    axes.bar(range(len(values)), values)
    axes.set_xticks(range(len(values)), list(values.index), rotation=45)
    axes.yaxis.set_major_formatter(WITH_COMMAS)
    label(axes, "", chart.x_title, chart.y_title)
    return figure


def _sensitivities(review: SchemeReview) -> Figure:
    chart = valuation_summary.TORNADO
    block = valuation_summary.side_charts(review).get(chart)
    if block is None:
        raise MortxlError("No assumption changes this liability, so there are no sensitivities to draw.")
    figure, (axes,) = panels(chart.title)
    _bars_across(axes, block)
    axes.axvline(0, color=GREY, linewidth=1)
    label(axes, "", chart.y_title, "", legend=True)
    return figure
