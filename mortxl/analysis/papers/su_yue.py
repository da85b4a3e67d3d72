"""Su and Yue (2019): LC, CBD and the six synthesis models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from mortxl.analysis.backtest import backtest
from mortxl.analysis.gompertz import gompertz_check
from mortxl.analysis.papers.protocol import Exhibit, Figure, Study, figures_of, years_within
from mortxl.analysis.premiums import premiums
from mortxl.base.arrays import Floats
from mortxl.models.catalogue import SU_YUE, parse_models
from mortxl.models.estimation.links import LOGIT_Q
from mortxl.models.estimation.observations import Observations
from mortxl.models.laws.age_curves import AgeCurve
from mortxl.models.laws.yearly import Law
from mortxl.models.model import Estimate, Model
from mortxl.models.synthesis import Join, JoinCoaleKisker, JoinGompertz, Synthesis
from mortxl.pricing.interest import Interest
from mortxl.tables.rates import m_from_q
from mortxl.tables.table import Table

_NO_SEARCH = ["LC+Logistic", "CBD+Logistic"]
_INTEREST = 0.02
_TERM = 10


@dataclass(frozen=True, kw_only=True)
class _PublishedCBD(Law):
    """CBD as their tables seem to have it: logit m, weighted by exposure, with the result taken as q."""

    name = "CBD"
    right_side = "k1(t) + k2(t) x"
    curves: ClassVar = {"least squares": AgeCurve(LOGIT_Q)}

    def named(self, coefficients: Floats, last: float) -> dict[str, Floats]:
        return {"k1": coefficients[0], "k2": coefficients[1]}

    def estimate(self, data: Observations) -> Estimate:
        m_as_q = np.minimum(data.m, 1)
        return super().estimate(replace(data, m=m_from_q(m_as_q, data.conversion)))


class _AgainstM(Join):
    """A transition age chosen by comparing fitted q with observed m."""

    def target(self, data: Observations) -> Floats:
        return data.m


class _GompertzAgainstM(_AgainstM, JoinGompertz): ...


class _CoaleKiskerAgainstM(_AgainstM, JoinCoaleKisker): ...


def _published(model: Model) -> Model:
    """Return the variant of a model that Su and Yue's published tables seem to use."""
    if not isinstance(model, Synthesis):
        return _PublishedCBD() if model.name == "CBD" else model
    if model.base.name == "CBD":  # whose q already is m
        return replace(model, base=_PublishedCBD())
    if model.join.name == "Gompertz":
        return replace(model, join=_GompertzAgainstM())
    if model.join.name == "CK":
        return replace(model, join=_CoaleKiskerAgainstM())
    return model


def _published_curve() -> dict[float, float]:
    """The spot rates that discount payment k by v^(k(k+1)/2)."""
    return {k: (1 + _INTEREST) ** ((k + 1) / 2) - 1 for k in range(1, _TERM + 1)}


def _figures(table: Table, country: str, as_published: bool) -> Iterator[Figure]:
    data = table.select(years=years_within(table, 1970, 2009))
    models = parse_models(SU_YUE)
    scored = models
    interest: Interest = _INTEREST
    if as_published:
        # Models are fitted to m, so this changes only what they are scored against, and the actual cost.
        m_as_q = data.arrays._replace(q=np.minimum(data.arrays.m, 1))
        data = replace(data, arrays=m_as_q)
        scored = [_published(model) for model in models]
        interest = _published_curve()
    elderly = data.select(ages=(65, 99))

    yield from _backtest_figures(elderly, scored)
    yield from _extrapolation_figures(data.select((65, 105), (1990, 2009)), scored)
    yield from _premium_figures(elderly.select(years=(1980, 2009)), models, interest)
    yield from _gompertz_figures(elderly.select(years=(2000, 2009)))


def _backtest_figures(data: Table, models: list[Model]) -> Iterator[Figure]:
    result = backtest(data, models, paths=0)
    for phase, errors in result.errors.groupby("phase"):
        title = str(phase).title()
        means = errors.groupby(["model", "ages"], sort=False)[["rmse", "mape"]].mean()
        yield from figures_of(f"{title} RMSE", means["rmse"])
        yield from figures_of(f"{title} MAPE", means["mape"])
    yield from figures_of("Scores", result.scores.groupby(["model", "phase"], sort=False)["points"].sum())

    windows = result.windows.set_index(["model", "train_start"])
    searched_for = windows["transition_age"].dropna().drop(_NO_SEARCH, level="model")
    yield from figures_of("Transition ages", searched_for)
    for model, aic in windows["aic_rss"].groupby("model", sort=False).mean().items():
        yield Figure("AIC", str(model), "65-99", aic)


def _extrapolation_figures(data: Table, models: list[Model]) -> Iterator[Figure]:
    errors = backtest(data, models, bands="85-105, 100-105", fit_ages=(65, 99), paths=0).errors
    forecasts = errors[errors["phase"] == "forecast"]
    yield from figures_of("Extrapolation", forecasts.groupby(["model", "ages"], sort=False)["rmse"].mean())


def _premium_figures(data: Table, models: list[Model], interest: Interest) -> Iterator[Figure]:
    grid = premiums(data, models, ages=(70, 80, 90), interest=interest, term=_TERM, year=2000)
    for age, cost in grid.groupby("age")["actual"].first().items():
        yield Figure("Premiums", "Actual cost", age, cost)
    by_model_and_age = grid.set_index(["model", "age"])
    yield from figures_of("Premiums", by_model_and_age["premium"])
    yield from figures_of("Premium errors", by_model_and_age["error"])


def _gompertz_figures(data: Table) -> Iterator[Figure]:
    check = gompertz_check(data)
    for name in ("C", "lower", "upper"):
        for year, value in check[name].items():
            yield Figure("Gompertz C", name, year, value)
    yield Figure("Gompertz overlap", "Gompertz", "2000-2009", check["overlap"].iloc[0])


def _total_scores(figures: pd.DataFrame) -> pd.DataFrame:
    """The scores of all the populations as one sum, in place of each one's own."""
    scores = figures[figures["table"] == "Scores"]
    totals = scores.groupby(["table", "model", "item"], sort=False)["ours"].sum().reset_index()
    countries = " ".join(sorted(set(scores["country"])))
    totals = totals.assign(country=countries, sex="both")
    return pd.concat([figures.drop(scores.index), totals], ignore_index=True)


_WINDOWS = "Mean over the windows from 1970, 1975 ... 1995, each with ten years to train and five to test."
STUDY = Study(
    "su-yue",
    "Su and Yue (2019), A Synthesis Mortality Model for the Elderly",
    "Fitted q is scored against observed m. CBD is fitted to logit m, weighted by exposure. The actual cost uses "
    "m as q. Payment k of an annuity is discounted by v^(k(k+1)/2).",
    (
        Exhibit("Fit RMSE", f"Tables B.1-B.2. {_WINDOWS}", "RMSE of q", "0.00000"),
        Exhibit("Fit MAPE", f"Tables B.1-B.2. {_WINDOWS}", "MAPE of q (%)"),
        Exhibit("Forecast RMSE", f"Tables B.3-B.4. {_WINDOWS}", "RMSE of q", "0.00000"),
        Exhibit("Forecast MAPE", f"Tables B.3-B.4. {_WINDOWS}", "MAPE of q (%)"),
        Exhibit(
            "Scores",
            "Tables 4-5: 3, 2 and 1 points, summed. Ties share.",
            "Points",
            "0.0",
            relative=False,
            item="Phase",
        ),
        Exhibit(
            "Transition ages",
            "Table 2, which names no sex.",
            "Age",
            "0",
            relative=False,
            chart="line",
            item="First training year",
        ),
        Exhibit("AIC", f"Table 3: N ln(RSS/N) + 2K. {_WINDOWS}", "AIC", "#,##0"),
        Exhibit("Extrapolation", "Figure 6: fitted to age 99, from 1990 and 1995.", "Forecast RMSE of q", "0.00000"),
        Exhibit("Premiums", "Appendix C: ten years from 2000, at 2%, fitted to 1980-1999.", "Premium", "0.0000"),
        Exhibit("Premium errors", "Figure 8: premium over actual cost.", "Error (%)"),
        Exhibit(
            "Gompertz C", "Appendix A: C and its 95% bootstrap interval.", "C", "0.0000", chart="line", item="Year"
        ),
        Exhibit("Gompertz overlap", "1 if one value of C lies in every year's interval.", "Overlap", "0", chart=""),
    ),
    _figures,
    _total_scores,
)
