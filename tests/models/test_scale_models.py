"""MP and APCI: against the SOA's scales, mgcv, general optimisers and closed forms; and wherever a model is used."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.models.scales.surface_graduation import graduate_surface

BOTH = ["MP", "APCI"]
RATES_OF_2020 = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}
MEMBERS = pd.DataFrame({"age": [60, 67, 80, 93], "amount": 1000})


def exact(m, ages, years):
    """A large population whose deaths are just those expected."""
    exposures = pd.DataFrame(1e6, ages, years)
    return mx.Table.from_counts(exposures * m, exposures)


def test_mp_graduates_as_the_soa_did(reference, real_data, hmd):
    case = reference("schemes/soa_mp")["cases"][2]
    options = case["options"]
    cells = {"ages": options["ages"], "years": options["years"]}
    m = mx.read(real_data / "data" / options["q"]).select(**cells).q.map(lambda q: q / (1 - q / 2))
    exposures = hmd("USA", "male").select(**cells).exposures
    rates = mx.fit(mx.Table.from_counts(m * exposures, exposures), "MP").scale(1, 120).rates

    def errors(part):
        return rates.loc[part["ages"], part["years"]].to_numpy() - part["values"]

    assert np.abs(errors(case["exact"])).max() < 1e-9
    assert np.abs(errors(case["published"])).max() < 0.001
    assert np.sqrt(np.mean(errors(case["published"]) ** 2)) < 0.0001
    assert_allclose(rates.loc[96:, :2005], mx.read_scale("soa:3610").rates.loc[96:, :2005], atol=0.001)


@pytest.mark.parametrize("number", [0, 1])
def test_apci_is_mgcvs_penalised_fit(reference, hmd, number):
    case = reference("schemes/apci")["cases"][number]
    data = hmd(case["country"], case["sex"]).select(case["ages"], case["years"])
    smoothing = {f"s_{term}": power for term, power in case["options"]["S"].items()}
    fit = mx.fit(data, "APCI", weights=case["options"].get("weights", {}), **smoothing)
    params = fit.params
    assert fit.converged
    assert fit.deviance == pytest.approx(case["deviance"], abs=1e-3)
    assert params["penalty"] == pytest.approx(sum(case["penalties"]), abs=1e-3)
    assert params["edf"] == pytest.approx(case["edf"], abs=1e-5)
    assert params["gamma"].index[0] == case["parameters"]["first_cohort"]
    for term in ("alpha", "beta", "kappa", "gamma"):
        assert_allclose(params[term], case["parameters"][term], atol=1e-7, rtol=0)
    assert_allclose(fit.table.m[case["fitted"]["years"]], case["fitted"]["values"], rtol=1e-7)
    assert_allclose(params["initial improvement, age-period"], case["last_improvement"]["age_period"], atol=1e-8)
    assert_allclose(params["initial improvement, cohort"], case["last_improvement"]["cohort"], atol=1e-8)


def test_the_graduation_is_a_stacked_least_squares(danes):
    small = danes.select((70, 84), (2000, 2012))
    values = np.log(small.arrays.q)
    weights = small.arrays.exposures / small.arrays.exposures.mean()
    over_ages = np.kron(np.diff(np.eye(15), 3, axis=0), np.eye(13))
    over_years = np.kron(np.eye(15), np.diff(np.eye(13), 3, axis=0))
    root = np.diag(np.sqrt(weights.ravel()))
    smoother = np.linalg.pinv(np.vstack([root, 20 * over_ages, 10 * over_years]))[:, : values.size] @ root
    graduated, effective_parameters = graduate_surface(values, weights, 400, 100)
    assert_allclose(graduated.ravel(), smoother @ values.ravel(), rtol=1e-9)
    assert effective_parameters == pytest.approx(np.trace(smoother), rel=0.02)
    assert_allclose(np.log(mx.fit(small, "MP(step_back=0)").table.q), graduated, rtol=1e-9)


def test_no_small_change_that_keeps_the_constraints_improves_apcis_fit(danes):
    params = mx.fit(danes, "APCI(s_kappa=5, weights={2000:0.3})").params
    x, t = np.array(danes.ages)[:, None], np.array(danes.years)
    weights = np.where(t == 2000, 0.3, 1)

    def objective(alpha, beta, kappa, gamma):
        log_m = alpha[:, None] + beta[:, None] * (t - t.mean()) + kappa + gamma[t - x - (t[0] - x[-1, 0])]
        deviance = 2 * (danes.arrays.exposures * np.exp(log_m) - danes.arrays.deaths * log_m)
        roughness = [np.diff(alpha, 3), np.diff(beta, 3), np.diff(kappa, 2), np.diff(gamma, 3)]
        return (weights * deviance).sum() + np.dot([1e7, 1e9, 1e5, 1e7], [each @ each for each in roughness])

    terms = [params[name].to_numpy() for name in ("alpha", "beta", "kappa", "gamma")]
    random = np.random.default_rng(1)
    for number, degree in enumerate([None, None, 1, 2]):
        grid = np.linspace(-1, 1, len(terms[number]))
        if degree:
            assert_allclose(np.polyfit(grid, terms[number], degree), 0, atol=1e-10)
        for _ in range(10):
            change = np.polyval(random.normal(size=6), grid)
            if degree:
                change -= np.polyval(np.polyfit(grid, change, degree), grid)
            for size in (-1e-5, 1e-5):
                moved = [term + size * change if each == number else term for each, term in enumerate(terms)]
                assert objective(*moved) > objective(*terms)


@pytest.mark.parametrize(("edition", "rates"), [("MP-2020", RATES_OF_2020), ("MP-2019", {85: 0.01, 115: 0})])
def test_mps_scale_is_its_own_history_converged(edition, rates):
    data = mx.sample(sex="female").select((15, 97))
    scale = mx.fit(data, "MP", edition=edition, long_term_rate=rates).scale(30, 120).rates.loc[20:]
    history = mx.Scale.from_rates(scale.loc[:, :2010])
    converged = mx.converge(history, rates, method=edition, start=2010).rates
    assert_allclose(scale.loc[:, :2030], converged, atol=1e-12)
    assert_allclose(scale[2042], np.interp(scale.index, list(rates), list(rates.values())), atol=1e-12)
    assert_allclose(scale.loc[105, :2010], scale.loc[95, :2010] / 2, atol=1e-12)


def test_apcis_projection_by_hand():
    fit = mx.fit(mx.sample(sex="male").select((30, 98)), "APCI(long_term_rate=1.25%)")
    falls = -np.log(fit.forecast(60, 120, history=True).m).diff(axis=1)
    age_period, cohort = fit.params["initial improvement, age-period"], fit.params["initial improvement, cohort"]

    def left(step, years):
        u = min(step / years, 1)
        return 1 - 3 * u**2 + 2 * u**3

    # Age, years ahead, long-term rate, years to converge at that age, and for that cohort.
    cells = [(45, 3, 0.0125, 10, 32), (55, 7, 0.0125, 15, 38), (70, 12, 0.0125, 20, 40), (90, 4, 0.01, 10, 14)]
    for age, step, long_term, across, down in cells:
        expected = long_term + (age_period[age] - long_term) * left(step, across)
        assert falls.loc[age, 2012 + step] == pytest.approx(expected + cohort[age - step] * left(step, down))
    assert falls.loc[40, 2023] == pytest.approx(0.0125)  # a cohort that is not in the data
    assert_allclose(falls.loc[[30, 85, 100, 110, 120], 2072], [0.0125, 0.0125, 0.005, 0, 0], atol=1e-12)


def test_apcis_initial_improvements_add_up_to_the_last_fall_in_its_fitted_rates(danes):
    fit = mx.fit(danes, "APCI")
    age_period, cohort = fit.params["initial improvement, age-period"], fit.params["initial improvement, cohort"]
    assert_allclose(age_period + cohort, np.log(fit.table.m[2011] / fit.table.m[2012]), atol=1e-12)
    gamma = fit.params["gamma"]
    assert_allclose(cohort, [gamma[2011 - age] - gamma[2012 - age] for age in danes.ages], atol=1e-12)
    assert cohort.abs().max() > 0.001  # or its sign would not show


def test_a_population_that_improves_at_the_long_term_rate_goes_on_so():
    ages, years = np.arange(50, 86), np.arange(1990, 2020)
    start = np.exp(-10 + 0.09 * ages[:, None])
    m = start * np.exp(-0.02 * np.arange(50))
    assert_allclose(mx.fit(exact(m[:, :30], ages, years), "APCI(long_term_rate=2%)").forecast(20).m, m[:, 30:], 1e-7)
    q = start * 0.98 ** np.arange(50)
    fit = mx.fit(exact((q / (1 - q / 2))[:, :30], ages, years), "MP(long_term_rate={0:2%})")
    assert_allclose(fit.forecast(20).q, q[:, 30:], rtol=1e-7)


def sensitivity(mortality):
    with collect_notes() as notes:
        found = mx.value_portfolio(MEMBERS, mortality, 0.03, year=2015).sensitivities()["value"]
    return found["long-term rate +0.25%"], " ".join(notes)


USES = {
    "forecast": lambda fit: fit.forecast(70, 120),
    "adjusted forecast": lambda fit: mx.adjust(fit.forecast(70, 120).select(years=(2015, 2082)), 0.7),
    "projection": lambda fit: mx.project(mx.read("soa:3534"), fit, 70),
    "short scale": lambda fit: mx.project(mx.read("soa:3534"), fit.scale(7, 120), 70),
    "rated projection": lambda fit: mx.adjust(mx.project(mx.read("soa:3534"), fit, 70, 2014), 0.9, -2),
}


def assert_sensitivity_is_a_refit(data, model, jump_off, uses):
    fit, higher = (mx.fit(data, model, long_term_rate=rate, jump_off=jump_off) for rate in ("1.25%", "1.5%"))
    for basis in map(USES.get, uses):
        value, said = sensitivity(basis(fit))
        before, after = (mx.value_portfolio(MEMBERS, basis(each), 0.03, year=2015).total for each in (fit, higher))
        assert value - before == pytest.approx(after - before, rel=0.001)
        assert "long-term rate" not in said


@pytest.mark.parametrize(
    ("model", "jump_off", "use"), [("MP", "observed", "rated projection"), ("APCI", "fitted", "forecast")]
)
def test_the_sensitivity_is_the_value_on_another_long_term_rate(danes, model, jump_off, use):
    assert_sensitivity_is_a_refit(danes, model, jump_off, [use])


@pytest.mark.slow
@pytest.mark.parametrize("jump_off", ["fitted", "observed"])
@pytest.mark.parametrize("model", BOTH)
def test_the_sensitivity_is_that_value_however_the_model_is_used(danes, model, jump_off):
    assert_sensitivity_is_a_refit(danes, model, jump_off, USES)


def test_the_sensitivity_says_when_it_does_something_else(danes):
    value, said = sensitivity(mx.fit(danes, "MP").forecast(70, 120))
    higher = mx.fit(danes, "MP", long_term_rate={age: rate * 1.6 / 1.35 for age, rate in RATES_OF_2020.items()})
    assert value == pytest.approx(mx.value_portfolio(MEMBERS, higher.forecast(70, 120), 0.03, year=2015).total, 1e-6)
    assert "others in proportion" in said
    assert (
        "From age 88 the rates come from" in sensitivity(mx.fit(danes, "APCI+CK(transition=88)").forecast(70, 120))[1]
    )


@pytest.mark.parametrize("model", [*BOTH, "MP+Gompertz(transition=90)"])
def test_paths_depart_as_autos_do_and_say_so(danes, model):
    with pytest.warns(mx.MortxlWarning, match="no uncertainty of its own"):
        paths = mx.fit(danes, model).simulate(10, 50)
    autos = mx.fit(danes, "Auto").simulate(10, 50)
    assert_allclose(*(each.q_at(80, 2020) / each.central.q.loc[80, 2020] for each in (paths, autos)))


@pytest.mark.parametrize("model", BOTH)
def test_the_bootstrap_and_the_one_year_view_spread_round_the_forecast(danes, model):
    fit = mx.fit(danes, model)
    central = mx.annuity(fit.forecast(20), 65, 0.03, term=20)
    for paths in (fit.simulate_one_year(20, 20), fit.simulate(20, 10, risks="semiparametric")):
        values = mx.annuity(paths, 65, 0.03, term=20) / central
        assert 0.001 < values.std() < 0.03
        assert values.mean() == pytest.approx(1, abs=0.02)


def test_backtests_on_ten_years_of_old_ages():
    result = mx.backtest(mx.sample(sex="male").select((65, 98), (1993, 2012)), [*BOTH, "LC"], paths=49)
    assert (result.windows["failure"] == "").all()
    assert (result.ranking["forecast_mape"] < 1.5 * result.ranking["forecast_mape"]["LC"]).all()
    assert (result.ranking["coverage"][BOTH] > 70).all()


@pytest.mark.parametrize(("model", "first_adult"), [("MP", 15), ("APCI", 20)])
def test_children_leave_the_adults_alone_and_keep_their_deaths(model, first_adult):
    data = mx.sample(sex="male").select((0, 98))
    fit = mx.fit(data, model, **({"step_back": 0} if model == "MP" else {}))
    future = fit.forecast(30)
    assert_allclose(future.q.loc[first_adult:], mx.fit(data.select((first_adult, 98)), fit.model).forecast(30).q)
    assert_allclose((fit.table.m * data.exposures).sum(axis=1)[:15], data.deaths.sum(axis=1)[:15], rtol=1e-3)
    rates = mx.improvements(future).rates
    assert_allclose(rates.loc[5], rates.loc[20], atol=1e-4)
    assert f"Each age under {first_adult}" in " ".join(fit.notes)


@pytest.mark.parametrize("model", BOTH)
def test_five_year_groups_give_about_the_improvements_of_single_ages(model):
    single = mx.sample(sex="male").select((40, 94))
    group = np.array(single.ages) // 5 * 5
    grouped = mx.Table.from_counts(single.deaths.groupby(group).sum(), single.exposures.groupby(group).sum())
    by_group, by_age = (mx.fit(data, model).scale(20).rates.loc[:, 2013:] for data in (grouped, single))
    assert_allclose(by_group, by_age.loc[42::5], atol=0.003)


@pytest.mark.parametrize("model", BOTH)
def test_covid_in_the_trend_is_doubted_until_it_has_a_weight(danes, model):

    later = [frame.rename(columns=lambda year: year + 11) for frame in (danes.deaths, danes.exposures)]
    data = mx.Table.from_counts(*later)
    assert f"write {model}(weights={{2020-2022:0}})" in " ".join(mx.fit(data, model).notes)
    assert "change of trend" not in " ".join(mx.fit(data, model, weights={2020: 0}).notes)


def test_what_is_assumed_is_said():
    data = mx.sample(sex="male").select((60, 95))
    assert "assumes a long-term rate of 1.5%" in " ".join(mx.fit(data, "APCI").notes)
    fit = mx.fit(data, "APCI(long_term_rate=1.35%, last_years=20)")
    assert fit.model == "APCI(long_term_rate=0.0135, last_years=20)"
    assert fit.notes[0] == "APCI fits the last 20 years, 1993-2012."
    assert fit.forecast(5).description.endswith("converging to 1.35% a year from 2012, tapered over ages 85-110")
    assert mx.fit(data, "MP(long_term_rate={62:1.35%, 80:1.1%, 95:0.4%, 115:0})").model == "MP"


@pytest.mark.parametrize(
    ("model", "ages", "message"),
    [
        ("APCI(long_term_rate=1.5)", (60, 95), "150% a year"),
        ("MP(long_term_rate=0.15)", (60, 95), "at most 0.1"),
        ("MP(long_term_rate={})", (60, 95), "at least one age"),
        ("APCI(cohort_years={60:0})", (60, 95), "at least 1"),
        ("MP(step_back=10)", (60, 95), "at least 12 years"),
        ("MP", (0, 21), "4 ages between 20 and 95"),
    ],
)
def test_refusals(model, ages, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.fit(mx.sample().select(ages, (2003, 2012)), model)


@pytest.mark.parametrize("model", BOTH)
def test_fitted_together_the_forecasts_stay_and_the_paths_share_shocks(model):
    sexes = {sex: mx.sample(sex=sex).select((65, 95), (1988, 2012)) for sex in ("male", "female")}
    both = mx.fit(sexes, model)
    assert both["male"].forecast(5).q.equals(mx.fit(sexes["male"], model).forecast(5).q)
    men, women = (mx.annuity(fit.simulate(15, 200), 70, 0.03, term=15) for fit in both.values())
    assert 0.2 < np.corrcoef(men, women)[0, 1] < 0.98
