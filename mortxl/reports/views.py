"""Results as blocks. Reports, templates, worksheet functions and the command line share these."""

from collections.abc import Iterable, Sequence
from inspect import getdoc
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import Backtest
from mortxl.analysis.checks import Check
from mortxl.base.errors import MortxlError
from mortxl.models.catalogue import MODELS
from mortxl.models.fit import Fit
from mortxl.reports.blocks import MONEY, PERCENT, PRICE, RATE, TEXT, Block
from mortxl.reports.style import flag
from mortxl.tables import improvement
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table

PARAMETER = "[>=0.001]0.000000;[<=-0.001]-0.000000;0.000E+00"
BACKTEST_VIEWS = ("ranking", "errors", "scores", "windows", "leads", "ratios", "price errors", "past prices")
CHARTS = 6
FIGURE = "#,##0.00##"
AXIS_TITLES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}
_LOG_RATE = "Log of the death rate"
_EFFECT = "Effect on the log of the death rate"
_YEARLY_FALL = "Yearly fall in mortality (0.01 is 1%)"
_MEANINGS = {
    "a": ("Level of mortality", _LOG_RATE),
    "b": ("Response to the period index", "Change in the log rate for each unit of the index"),
    "b0": ("Response to the cohort effect", "Change in the log rate for each unit of the effect"),
    "k": ("Period index", "Index, with no unit"),
    "g": ("Cohort effect", "Index, with no unit"),
    "gamma": ("Cohort effect", _EFFECT),
    "kappa": ("Period effect", _EFFECT),
    "beta": ("Trend in mortality", "Yearly change in the log of the death rate"),
    "beta0": ("Level of the logistic law", "Logit of the force of mortality at age 0"),
    "beta1": ("Slope of the logistic law", "Rise in the logit for each year of age"),
    "q0": ("Mortality in the base year", "Probability of death"),
    "f": ("Share of the fall that comes in 20 years", "Proportion"),
    "AA": ("Rate of improvement", _YEARLY_FALL),
    "A": ("Mortality that does not depend on age", "Deaths per person-year"),
    "B": ("Level of the law at age 0", "Deaths per person-year"),
    "C": ("Growth of mortality with age", "Factor for each year of age"),
    "k85": ("Slope of mortality at age 85", "Rise in the log rate for each year of age"),
    "s": ("Slowing of that slope", "Fall in the slope for each year of age"),
}
"""What a parameter's symbol stands for, and its unit."""


def rates(table: Table, measure: str = "q") -> Block:
    """A table's q, m, deaths or exposures."""
    values = getattr(table.arrays, measure)
    if values is None:
        raise MortxlError(f"This table holds rates alone, so it has no {measure}.")
    return Block.matrix(measure, values, table.axis, table.years, RATE if measure in ("q", "m") else MONEY)


def improvements(table: Table) -> Block:
    """Tabulate a table's yearly improvements, in a layout that `mortxl.read_scale` can read."""
    return scale(improvement.improvements(table))


def scale(rates: Scale) -> Block:
    """Convert an improvement scale to a block."""
    return Block.matrix("improvement", rates.values, rates.axis, rates.years)


def backtest(result: Backtest, view: str) -> Block:
    """One of BACKTEST_VIEWS, without the population's name if there is only one."""
    frame: pd.DataFrame = getattr(result, view.replace(" ", "_"))
    if result.windows["population"].nunique() == 1:
        frame = frame.drop(columns="population", errors="ignore")
    if view == "leads" and result.rank_by == "price":
        frame = frame.rename(columns={"behind": "Price error above the best's"})
        return Block.from_frame(frame, PERCENT)
    return Block.from_frame(frame, RATE if view == "scores" else TEXT)


def on_past_prices(contract: str, interest: float) -> str:
    """Describe the annuity and the comparison behind the views 'price errors' and 'past prices'."""
    return (
        f"A {contract}, at {interest:.2%}, priced on each window's fit, against its cost on the rates that followed. "
        "Both stop where the data do. A negative error is a price that was too low."
    )


def parameters(fit: Fit) -> Block:
    """Every parameter, a row for each value."""
    rows: list[tuple[object, ...]] = []
    for name, value in fit.params.items():
        if isinstance(value, pd.Series):
            rows += [(name, value.index.name, at, figure) for at, figure in value.items()]
        else:
            rows.append((name, None, None, value))
    return Block.of(["Parameter", "By", "At", "Value"], rows, [TEXT, TEXT, TEXT, PARAMETER])


def statistics(fit: Fit) -> Block:
    """Tabulate a fit's model, ages and years, its measures of goodness of fit, and its notes."""
    years = f"{fit.data.years[0]}-{fit.data.years[-1]}" if fit.data.years else "static"
    figures = {
        "Model": fit.model,
        "Formula": fit.formula,
        "Ages": fit.data.axis.extent,
        "Years": years,
        "Log-likelihood": fit.loglik,
        "Deviance": fit.deviance,
        "Parameters": fit.n_params,
        "AIC": fit.aic,
        "BIC": fit.bic,
        "Converged": fit.converged,
    }
    rows = [*figures.items(), *(("Note", text) for text in fit.notes)]
    return Block.of(["Statistic", "Value"], rows, [TEXT, "#,##0.00"])


def grid(premiums: pd.DataFrame, value: str = "premium", number_format: str = PRICE) -> Block:
    """Tabulate premiums, or another column, with models down and ages across. Premiums follow any actual cost."""
    table = premiums.set_index(["model", "age"])[value].unstack(sort=False)
    rows = [[model, *row] for model, row in zip(table.index, table.to_numpy(), strict=True)]
    actual = premiums.groupby("age", sort=False)["actual"].first()
    if value == "premium" and actual.notna().any():
        rows.insert(0, ["Actual cost", *actual])
    return Block.of(["Model", *(f"Age {age:g}" for age in table.columns)], rows, [TEXT, number_format])


def by_deferral(percentages: pd.DataFrame) -> Block:
    """Tabulate percentages with ages down and years of deferral across."""
    return Block.from_frame(percentages.add_prefix("Deferred "), PERCENT)


def checks(found: Iterable[Check]) -> Block:
    """Tabulate each check with its result and detail."""
    rows = [(check.question, flag(check.passed), check.detail) for check in found]
    return Block.of(["Check", "Result", "Detail"], rows)


def library(found: pd.DataFrame, described: bool = True) -> Block:
    """List the SOA tables that were found, each with the source name by which it can be read."""
    shown = found.assign(id="soa:" + found["id"].astype(str)).rename(columns={"id": "source"})
    return Block.from_frame(shown if described else shown.drop(columns="description"))


def models() -> Block:
    """List the models in the catalogue, with when to use each and its formula."""
    return Block.of(
        ["Model", "When to use it", "Formula"], [(kind.name, getdoc(kind), kind().formula) for kind in MODELS]
    )


def figures(fit: Fit) -> Block:
    """Tabulate a fit's statistics, and each of its parameters that is a single number."""
    of_fit = [row for row in statistics(fit).rows if row[0] not in ("Model", "Formula", "Note")]
    singles = [
        [name.replace("_", " "), value] for name, value in fit.params.items() if not isinstance(value, pd.Series)
    ]
    return Block.of(["Statistic", "Value"], [*of_fit, *singles], [TEXT, FIGURE])


def curves(fit: Fit) -> dict[str, pd.Series]:
    """Return each parameter that varies by age, year or cohort, adding diagnostics if needed to fill six charts."""
    parameters = _parameter_curves(fit)
    spare = max(CHARTS - len(parameters), 0)
    return parameters | dict(list(_diagnostics(fit).items())[:spare])


def curves_along(fit: Fit, axes: Sequence[str]) -> dict[str, pd.Series]:
    """Return a curve for each of `axes`, then the other parameters. A diagnostic stands in if an axis has none."""
    parameters = _parameter_curves(fit)
    candidates = parameters | _diagnostics(fit)
    chosen: dict[str, pd.Series] = {}
    for axis in axes:
        name = next(name for name, curve in candidates.items() if curve.index.name == axis and name not in chosen)
        chosen[name] = candidates[name]
    return chosen | parameters


def _parameter_curves(fit: Fit) -> dict[str, pd.Series]:
    return {name: value for name, value in fit.params.items() if isinstance(value, pd.Series)}


class CurveLabels(NamedTuple):
    """The title and axis titles of a parameter's chart."""

    title: str
    x_title: str
    y_title: str


def labels_of_curve(fit: Fit, name: str, curve: pd.Series) -> CurveLabels:
    """Return the chart titles, with the unit, for one of `curves`. A symbol appears as in the model's formula."""
    by = str(curve.index.name)
    x_title = AXIS_TITLES.get(by, by.capitalize())
    symbol = name if name in _MEANINGS else name.rstrip("0123456789")
    if name == "alpha":  # in a reduction factor it is a floor, and elsewhere a level
        is_floor = "f" in fit.params
        meaning, unit = ("Share of mortality that never falls", "Proportion") if is_floor else _MEANINGS["a"]
    elif symbol in _MEANINGS:
        meaning, unit = _MEANINGS[symbol]
    else:
        title = name.replace("ln m", "log death rate")
        return CurveLabels(title[0].upper() + title[1:], x_title, _unit_of_named_curve(fit, name))
    argument = {"age": "x", "year": "t"}.get(by, "t-x")
    return CurveLabels(f"{meaning}, {name}({argument})", x_title, unit)


def _unit_of_named_curve(fit: Fit, name: str) -> str:
    """Return the unit of a curve whose key in `curves` is a phrase and not a symbol."""
    residual = "Log of observed over fitted rate" if fit.data.deaths is None else "Deviance residual"
    units = {
        "residual": residual,
        "ln m": _LOG_RATE,
        "improvement": _YEARLY_FALL,
        "long-term rate": _YEARLY_FALL,
        "effect": _EFFECT,
    }
    return next((unit for word, unit in units.items() if word in name), "As in the model's formula")


def title_of_curve(name: str, curve: pd.Series) -> str:
    """Return the title of a curve's chart in a workbook of format 3."""
    by = f"by {curve.index.name}"
    return name if name.endswith(by) else f"{name}, {by}"


def _diagnostics(fit: Fit) -> dict[str, pd.Series]:
    """Return six diagnostic curves, the most informative first: mean residuals, and then fitted log rates."""
    cells = fit.residuals.rename_axis(index="age", columns="year").melt(ignore_index=False).reset_index()
    cells["cohort"] = cells["year"] - cells["age"]
    means = {f"mean residual by {by}": cells.groupby(by)["value"].mean() for by in ("cohort", "age", "year")}
    m = fit.table.m.rename_axis(index="age", columns="year")
    log_m = pd.DataFrame(np.log(m.where(m > 0)))
    middle_age = m.index[len(m) // 2]
    return means | {
        "fitted ln m, last year": log_m.iloc[:, -1],
        "fitted ln m, first year": log_m.iloc[:, 0],
        f"fitted ln m at {middle_age}": log_m.loc[middle_age],
    }


def reading(frame: pd.DataFrame) -> Block:
    """Tabulate how a list of lives was read."""
    rows = frame.assign(part=frame["part"].str.capitalize(), rows=frame["rows"].astype(float)).to_numpy().tolist()
    return Block.of(["Part of the list", "Name", "How it was read", "Rows"], rows, [TEXT, TEXT, TEXT, MONEY])
