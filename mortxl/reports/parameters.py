"""A fit's figures as the Parameters sheet of a report or a template shows them."""

import numpy as np
import pandas as pd

from mortxl.models.fit import Fit
from mortxl.reports import views
from mortxl.reports.blocks import TEXT, Block

CHARTS = 6
FIGURE = "#,##0.00##"


def figures(fit: Fit) -> Block:
    """The statistics, and each parameter that is one number."""
    statistics = [row for row in views.statistics(fit).rows if row[0] not in ("Model", "Formula", "Note")]
    singles = [
        [name.replace("_", " "), value] for name, value in fit.params.items() if not isinstance(value, pd.Series)
    ]
    return Block.of(["Statistic", "Value"], [*statistics, *singles], [TEXT, FIGURE])


def curves(fit: Fit) -> dict[str, pd.Series]:
    """Each parameter by age, year or cohort. A model with fewer than six has diagnostics to fill the charts."""
    parameters = {name: value for name, value in fit.params.items() if isinstance(value, pd.Series)}
    spare = max(CHARTS - len(parameters), 0)
    return parameters | dict(list(_diagnostics(fit).items())[:spare])


def title_of_curve(name: str, curve: pd.Series) -> str:
    """For its chart."""
    by = f"by {curve.index.name}"
    return name if name.endswith(by) else f"{name}, {by}"


def _diagnostics(fit: Fit) -> dict[str, pd.Series]:
    """Six, the most telling first."""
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
