"""Each study's protocol: which models see which ages and years, and how each figure comes from their results.

The fits are stand-ins with known errors, so that this is quick and needs no real data.
"""

from dataclasses import replace
from itertools import product
from statistics import fmean
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import ttest_1samp

import mortxl as mx
from mortxl.analysis.papers import hu, huang, su_yue, yang
from mortxl.models.catalogue import SU_YUE, parse_model
from mortxl.models.fit import Fit
from tests.analysis.by_hand import annuity_on, extent, paths_of, population, scaled_paths, spy_on


def nation():
    """Ages 0-107 in 1940-2012. Rates are rough, and the oldest are above 1."""
    ages, years = np.arange(108), np.arange(1940, 2013)
    m = np.exp(-10 + 0.1 * ages[:, None] - 0.005 * (years - 1940))
    m *= np.random.default_rng(1).uniform(0.95, 1.05, m.shape)
    exposures = pd.DataFrame(1e5, index=ages, columns=years)
    return replace(mx.Table.from_counts(exposures * m, exposures), sex="male")


NATION = nation()
GROUP_M = pd.DataFrame({age: NATION.m.loc[age : age + 4].mean() for age in range(0, 100, 5)}).T


def figures_from(study, country="XYZ", as_published=False, table=NATION):
    figures = list(study.STUDY.figures(table, country, as_published))
    by_key = {(figure.table, figure.model, figure.item): figure.value for figure in figures}
    assert len(by_key) == len(figures)
    assert {figure.table for figure in figures} == {exhibit.name for exhibit in study.STUDY.exhibits}
    return by_key


class Flat:
    """A stand-in for a fit. Each age's m is its mean over the years, times a factor that depends on the text."""

    def __init__(self, data, model):
        self.data = data
        self.model = model
        self.level = self.level_of(data.m, model)
        self.table = self.over(data.years)
        self.bic = float(sum(extent(data)) + len(model))

    @staticmethod
    def level_of(m, model):
        return m.mean(axis=1) * (1 + len(model) / 100 + len(m) / 1000)

    def over(self, years):
        return mx.Table.from_m(pd.DataFrame(dict.fromkeys(years, self.level)))

    def forecast(self, horizon):
        return self.over(range(self.data.years[-1] + 1, self.data.years[-1] + 1 + horizon))


def flat_mape(model, fitted_years, measured_years, fitted_from=0, measured_from=0):
    level = Flat.level_of(GROUP_M.loc[fitted_from:, fitted_years[0] : fitted_years[1]], model).loc[measured_from:]
    observed = GROUP_M.loc[measured_from:, measured_years[0] : measured_years[1]].to_numpy()
    return 100 * fmean((np.abs(level.to_numpy()[:, None] - observed) / observed).flat)


def test_huang_yue_and_yang(monkeypatch):
    spy_on(monkeypatch, huang, "fit", lambda call: Flat(call.data, call.model))
    models = {
        "LC": "LC",
        "RF CMI": "RF",
        "RF quadratic": "RF(form=quadratic)",
        "RF cubic": "RF(form=cubic)",
        "APC sequential": "APC(estimator=sequential)",
        "APC intrinsic": "APC(estimator=intrinsic)",
    }
    expected = {}
    for name, model in models.items():
        expected["Fit MAPE", name, "0-99"] = flat_mape(model, (1971, 2003), (1971, 2003))
        expected["Forecast MAPE", name, "0-99"] = flat_mape(model, (1971, 2000), (2001, 2004))
    for name, model in {"LC": "LC", "PCA": "LC(terms=2)"}.items():
        expected["More terms", name, "0-99"] = flat_mape(model, (1971, 2004), (1971, 2004))
    assert figures_from(huang) == approx(expected)


@pytest.mark.parametrize(
    ("country", "as_published", "first", "last", "age_shift"),
    [
        ("XYZ", True, 1950, 2005, "AgeShift"),
        ("USA", False, 1970, 2004, "AgeShift"),
        ("USA", True, 1950, 2004, "AgeShift(shifts=2)"),
    ],
)
def test_yang_yue_and_huang(monkeypatch, country, as_published, first, last, age_shift):
    def grid(call):
        return pd.DataFrame({wait: {age: age + wait / 100 for age in call.ages} for wait in call.deferrals})

    spy_on(monkeypatch, yang, "fit", lambda call: Flat(call.data, call.model))
    shortfalls = spy_on(monkeypatch, yang, "underestimation", grid)
    risks = spy_on(monkeypatch, yang, "model_risk", lambda call: -grid(call))
    models = {
        "LC": "LC",
        "APC1": "RH(estimator=period first)",
        "APC2": "RH(estimator=cohort first)",
        "APC-M": "RH",
        "CBD": "CBD",
        "PCA": age_shift,
    }
    expected = {}
    for name, model in models.items():
        for age in (0, 60):
            ages = (age if name == "CBD" else 0, age)
            expected["Fit MAPE", name, f"{age}-99"] = flat_mape(model, (first, 2000), (first, 2000), *ages)
            expected["Forecast MAPE", name, f"{age}-99"] = flat_mape(model, (first, 2000), (2001, last), *ages)
            expected["BIC", name, f"{age}-99"] = -(age + 95 + first + 2000 + len(model)) / 2
    for age in range(20, 100, 10):
        expected["Model risk", "PCA less LC", age] = -age
        for wait in (0, 10, 20, 30):
            expected["Underestimation", f"deferred {wait}", age] = age + wait / 100
    assert figures_from(yang, country, as_published) == approx(expected)

    (shortfall,), (risk,) = shortfalls, risks
    assert (shortfall.fit.model, risk.fit.model, risk.other.model) == (age_shift, age_shift, "LC")
    assert extent(shortfall.fit.data) == extent(risk.other.data) == (0, 99, first, 2000)
    assert (shortfall.interest, risk.interest, shortfall.limit_age) == (0.03, 0.03, 100)


HU_MODELS = {"LC": "LC(method=poisson)", "RH": "RH(cohort_index=auto)", "CBD": "CBD(method=binomial)"}
HU_MODELS |= {"BMS": "BMS", "HU": "HU"}
HU_M = NATION.m.loc[65:89, 1947:2009]
NOISE = pd.DataFrame(np.random.default_rng(2).normal(0, 1e-4, HU_M.shape), HU_M.index, HU_M.columns)
BALANCED = pd.DataFrame(1e-5 * (-1.0) ** np.add.outer(HU_M.index, HU_M.columns), HU_M.index, HU_M.columns)
"""Errors that pass the t-test in every band. With `BIAS` added they fail it in every band."""
BIAS = 1e-5


def hu_figures(monkeypatch, errors, **how):
    """`errors` gives each model's in sample and out of sample. The paths of the nth model have q = n / 100."""

    def stand_in(call):
        assert call.options == {"index": "auto"}
        np.testing.assert_allclose(call.data.q, 1 - np.exp(-HU_M.loc[:, : call.data.years[-1]]))
        assert call.data.conversion == "constant force"
        number = list(HU_MODELS.values()).index(call.model) + 1
        in_sample, out_of_sample = errors[list(HU_MODELS)[number - 1]]

        def forecast(horizon):
            assert (call.data.years[-1], horizon) == (1989, 20)
            return mx.Table.from_m((HU_M + out_of_sample).loc[:, 1990:])

        def simulate(horizon, paths):
            assert (call.data.years[-1], horizon, paths) == (2009, 20, 5000)
            central = mx.Table.from_q(pd.DataFrame(number / 100, HU_M.index, range(2010, 2030)))
            return scaled_paths(central, np.linspace(0.5, 1.5, 41))

        fitted = mx.Table.from_m(HU_M + in_sample)
        return SimpleNamespace(data=call.data, table=fitted, bic=number, forecast=forecast, simulate=simulate)

    spy_on(monkeypatch, hu, "fit", stand_in)
    return figures_from(hu, **how)


def test_hus_figures(monkeypatch):
    errors = dict.fromkeys(HU_MODELS, (NOISE, 2 * NOISE + 1e-3)) | {"RH": (BALANCED, BALANCED)}
    figures = hu_figures(monkeypatch, errors, country="JPN")
    assert figures["BIC", "CBD", "65-89"] == -1.5
    for scenario, residuals in {"A": NOISE, "B": 2 * NOISE.loc[:, 1990:] + 1e-3}.items():
        for first, last in [(65, 89), (65, 69), (75, 79), (85, 89)]:
            values = residuals.loc[first:last].to_numpy().ravel()
            kinds = ("residuals", "absolute residuals", "p-values")
            found = [figures[f"{scenario} {kind}", "LC", f"{first}-{last}"] for kind in kinds]
            assert found == approx([1e4 * fmean(values), 1e4 * fmean(abs(values)), ttest_1samp(values, 0).pvalue])
    for age in range(67, 87):
        cell = (age, 1990 + age - 67)
        assert figures["C cohort", "Observed", age] == approx(HU_M.at[cell])
        assert figures["C cohort", "LC", age] == approx(HU_M.at[cell] + 2 * NOISE.at[cell] + 1e-3)
    assert [figures["Chosen", name, "chosen"] for name in HU_MODELS] == [0, 1, 0, 0, 0]
    factors = {"95% lower": 1.475, "70% lower": 1.35, "best estimate": 1, "70% upper": 0.65, "95% upper": 0.525}
    for label, interest in {"at 0.5%": 0.005, "at 1.5%": 0.015, "at 2.5%": 0.025}.items():
        for bound, factor in factors.items():
            assert figures["Annuity", label, bound] == approx(annuity_on([0.02 * factor] * 20, interest))


@pytest.mark.parametrize(
    ("country", "priced_q"), [("XYZ", 0.03), ("TWN", 0.05)], ids=["its own choice", "the thesis's choice"]
)
def test_hu_chooses_by_tests_out_of_sample_then_the_cohort_then_tests_in_sample(monkeypatch, country, priced_q):
    errors = {
        "LC": (BALANCED, BALANCED / 10 + BIAS / 10),  # the least cohort error, but biased out of sample
        "RH": (BALANCED + BIAS, BALANCED),  # as CBD, but biased in sample
        "CBD": (BALANCED + BIAS * (HU_M.index < 70)[:, None], BALANCED),
        "BMS": (BALANCED, 2 * BALANCED),  # the best in sample, but with a larger cohort error
        "HU": (BALANCED, BALANCED + BIAS),
    }
    figures = hu_figures(monkeypatch, errors, country=country, as_published=True)
    assert [name for name in HU_MODELS if figures["Chosen", name, "chosen"]] == ["CBD"]
    assert figures["Annuity", "at 1.5%", "best estimate"] == approx(annuity_on([priced_q] * 20, 0.015))


@pytest.mark.parametrize(("as_published", "lowest"), [(True, [0.02] * 20), (False, [0.02] * 10 + [0.01] * 10)])
def test_hus_published_bounds_take_each_rate_at_its_own_bound(as_published, lowest):
    """Half of the paths are heavy for ten years and then light, and half are the reverse."""
    central = mx.Table.from_q(pd.DataFrame(0.012, HU_M.index, range(2010, 2030)))
    heavy_first = np.tile([0.02] * 10 + [0.01] * 10, (25, 1))
    paths = paths_of(central, [heavy_first, heavy_first[:, ::-1]] * 5)
    figures = hu._annuity_figures(SimpleNamespace(simulate=lambda *_: paths), as_published)
    prices = {(figure.model, figure.item): figure.value for figure in figures}
    assert prices["at 2.5%", "95% lower"] == approx(annuity_on(lowest, 0.025))
    assert prices["at 2.5%", "best estimate"] == approx(annuity_on([0.012] * 20, 0.025))


@pytest.mark.parametrize("as_published", [False, True])
def test_hus_annuities_follow_the_reading_asked_for(monkeypatch, as_published):
    calls = spy_on(monkeypatch, hu, "_annuity_figures")
    hu_figures(monkeypatch, dict.fromkeys(HU_MODELS, (NOISE, NOISE)), as_published=as_published)
    assert [call.as_published for call in calls] == [as_published]


def test_hus_residuals_are_near_zero_so_are_not_compared_in_percent():
    exhibits = hu._scenario_exhibits("A", "In sample.")
    assert [(each.name, each.unit, each.number_format, each.relative) for each in exhibits] == [
        ("A residuals", "Mean x 10,000", "0.0", False),
        ("A p-values", "p-value", "0.000", True),
        ("A absolute residuals", "Mean x 10,000", "0.0", False),
    ]
    assert all(each.caption.startswith("In sample.") for each in exhibits)


def test_hus_t_test_leaves_out_missing_cells():
    assert hu._p_value(np.array([[-1, np.nan], [-2, 0.5]])) == approx(ttest_1samp([-1, -2, 0.5], 0).pvalue)


def su_yue_results(monkeypatch):
    """Stand-ins for the backtest, the premiums and the Gompertz check. Gives the lists of their calls."""
    errors = [
        (phase, model, ages, value + window, 10 * value + window)
        for value, (phase, model, ages) in enumerate(product(("fit", "forecast"), ("LC", "CBD"), ("old", "older")))
        for window in (0, 1)
    ]
    scores = [("LC", "fit", 3), ("LC", "fit", 2), ("LC", "forecast", 1), ("CBD", "fit", 0.5)]
    windows = [("LC", 1970, np.nan, -10), ("LC", 1975, np.nan, -20), ("CBD+CK", 1970, 88, -5)]
    windows += [("LC+Logistic", 1970, 85, -1), ("CBD+Logistic", 1970, 85, -2)]
    result = SimpleNamespace(
        errors=pd.DataFrame(errors, columns=["phase", "model", "ages", "rmse", "mape"]),
        scores=pd.DataFrame(scores, columns=["model", "phase", "points"]),
        windows=pd.DataFrame(windows, columns=["model", "train_start", "transition_age", "aic_rss"]),
    )
    grid = [("LC", 70, 7.1, 7.0, 1.4), ("LC", 80, 5.1, 5.0, 2.0), ("CBD", 70, 7.2, 7.0, 2.9)]
    grid = pd.DataFrame(grid, columns=["model", "age", "premium", "actual", "error"])
    check = pd.DataFrame({"C": 1.1, "lower": 1.0, "upper": 1.2, "overlap": True}, index=[2000])
    return (
        spy_on(monkeypatch, su_yue, "backtest", lambda call: result),
        spy_on(monkeypatch, su_yue, "premiums", lambda call: grid),
        spy_on(monkeypatch, su_yue, "gompertz_check", lambda call: check),
    )


def test_su_and_yues_figures(monkeypatch):
    su_yue_results(monkeypatch)
    cells = list(product(("LC", "CBD"), ("old", "older")))
    expected = {
        "Fit RMSE": zip(cells, [0.5, 1.5, 2.5, 3.5], strict=True),
        "Fit MAPE": zip(cells, [0.5, 10.5, 20.5, 30.5], strict=True),
        "Forecast RMSE": zip(cells, [4.5, 5.5, 6.5, 7.5], strict=True),
        "Forecast MAPE": zip(cells, [40.5, 50.5, 60.5, 70.5], strict=True),
        "Scores": [(("LC", "fit"), 5), (("LC", "forecast"), 1), (("CBD", "fit"), 0.5)],
        "Transition ages": [(("CBD+CK", 1970), 88)],
        "AIC": zip(product(("LC", "CBD+CK", "LC+Logistic", "CBD+Logistic"), ["65-99"]), [-15, -5, -1, -2], strict=True),
        "Extrapolation": zip(cells, [4.5, 5.5, 6.5, 7.5], strict=True),
        "Premiums": [
            (("Actual cost", 70), 7),
            (("Actual cost", 80), 5),
            (("LC", 70), 7.1),
            (("LC", 80), 5.1),
            (("CBD", 70), 7.2),
        ],
        "Premium errors": [(("LC", 70), 1.4), (("LC", 80), 2), (("CBD", 70), 2.9)],
        "Gompertz C": [(("C", 2000), 1.1), (("lower", 2000), 1), (("upper", 2000), 1.2)],
        "Gompertz overlap": [(("Gompertz", "2000-2009"), 1)],
    }
    in_order = [((table, *key), value) for table, rows in expected.items() for key, value in rows]
    assert list(figures_from(su_yue).items()) == in_order


@pytest.mark.parametrize("as_published", [False, True])
def test_su_and_yues_protocol(monkeypatch, as_published):
    calls = su_yue_results(monkeypatch)
    figures_from(su_yue, as_published=as_published)
    (main, oldest), (priced,), (checked,) = calls
    assert [extent(call.data) for call in (main, oldest, priced, checked)] == [
        (65, 99, 1970, 2009),
        (65, 105, 1990, 2009),
        (65, 99, 1980, 2009),
        (65, 99, 2000, 2009),
    ]
    assert [(call.train, call.test, call.step, call.paths) for call in (main, oldest)] == [(10, 5, 5, 0)] * 2
    assert (main.bands, main.fit_ages, oldest.bands, oldest.fit_ages) == (None, None, "85-105, 100-105", (65, 99))
    assert (priced.ages, priced.term, priced.year) == ((70, 80, 90), 10, 2000)
    assert priced.models == [parse_model(text) for text in SU_YUE]
    assert [model.text for model in main.models] == list(SU_YUE)
    assert main.models == oldest.models
    assert (main.models != priced.models) == as_published

    m = NATION.m.loc[65:105, 1990:2009].to_numpy()
    if as_published:
        np.testing.assert_allclose(oldest.data.q, m.clip(max=1))
        discounts = {k: (1 + rate) ** -k for k, rate in priced.interest.items()}
        assert discounts == approx({k: 1.02 ** -sum(range(k + 1)) for k in range(1, 11)})
    else:
        np.testing.assert_allclose(oldest.data.q, m / (1 + m / 2))
        assert priced.interest == 0.02


def test_su_and_yues_scores_are_summed_over_populations():
    rows = [
        ("Scores", "USA", "male", "LC", "fit", 3),
        ("Scores", "USA", "male", "CBD", "fit", 2),
        ("AIC", "CAN", "male", "LC", "65-99", -9),
        ("Scores", "JPN", "female", "LC", "fit", 1),
    ]
    totals = su_yue.STUDY.overall(pd.DataFrame(rows, columns=["table", "country", "sex", "model", "item", "ours"]))
    assert list(totals.itertuples(name=None)) == [
        (0, "AIC", "CAN", "male", "LC", "65-99", -9),
        (1, "Scores", "JPN USA", "both", "LC", "fit", 4),
        (2, "Scores", "JPN USA", "both", "CBD", "fit", 2),
    ]


@pytest.mark.parametrize("conversion", ["uniform", "constant force"])
def test_the_published_cbd_is_a_weighted_line_through_logit_m(conversion):
    counted = population(ages=(80, 89), years=(2000, 2002))
    data = mx.Table.from_counts(counted.deaths, counted.exposures, conversion=conversion)
    fit = Fit(data, su_yue._published(parse_model("CBD")))
    m = data.m[2001]
    slope, level = np.polyfit(m.index - 89, np.log(m / (1 - m)), 1, w=np.sqrt(data.exposures[2001]))
    assert fit.table.q[2001].to_numpy() == approx(1 / (1 + np.exp(-level - slope * (m.index.to_numpy() - 89))))
    assert (fit.params["k1"][2001], fit.params["k2"][2001]) == approx((level, 10 * slope))


@pytest.mark.parametrize("text", SU_YUE)
def test_the_published_reading_of_each_model(text):
    model = su_yue._published(parse_model(text))
    base = getattr(model, "base", model)
    assert isinstance(base, su_yue._PublishedCBD) == text.startswith("CBD")
    if "+" in text:
        observed = SimpleNamespace(m=np.array(0.5), conversion="uniform")
        assert model.join.target(observed) == (0.5 if text in ("LC+Gompertz", "LC+CK") else 0.4)
