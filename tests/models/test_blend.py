"""Blend, against its members fitted one by one and against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mortxl as mx
from mortxl.base.notes import collect_notes, serious
from mortxl.models.catalogue import parse_model
from tests.tables_for_tests import counts

AGES = np.arange(65, 85)
USUAL = {"Auto": 0.5, "APCI": 0.25, "MP": 0.25}


def population(first=1995, last=2015, level=0.0, pace=0.025, seed=1, exposure=1e6, ages=AGES):
    """Gompertz rates that improve steadily, with 15% more deaths in the Covid years."""
    years = np.arange(first, last + 1)
    covid = 0.15 * np.isin(years, (2020, 2021, 2022))
    m = np.exp(level - 4.2 + 0.1 * (ages[:, None] - 65) - pace * (years - 2000) + covid)
    return counts(m, ages, years, exposure=exposure, seed=seed)


def log_m(data, model, horizon=20, **keywords):
    return np.log(mx.fit(data, model, **keywords).forecast(horizon).arrays.m)


def codes(fit):
    return [text.code for text in serious(fit.notes)]


@pytest.mark.parametrize(
    ("model", "shares"),
    [
        ("Blend", USUAL),
        ("Blend(members={LC(method=poisson):3, CBD+Gompertz:1})", {"LC(method=poisson)": 0.75, "CBD+Gompertz": 0.25}),
        ("Blend(members={MP(long_term_rate={60:1%, 90:0}):1, Auto:0})", {"MP(long_term_rate={60:1%, 90:0})": 1}),
    ],
)
def test_it_is_the_weighted_mean_of_its_members(model, shares):
    data = population()
    assert_allclose(log_m(data, model), sum(share * log_m(data, each) for each, share in shares.items()))
    fitted = sum(share * np.log(mx.fit(data, each).table.m) for each, share in shares.items())
    assert_allclose(np.log(mx.fit(data, model).table.m), fitted)
    assert parse_model(parse_model(model).text) == parse_model(model)


def test_members_may_be_a_list_or_a_dict():
    written = parse_model("Blend(members={LC:1, CBD:1})")
    assert parse_model("Blend", {"members": ["lc", "CBD"]}) == written
    assert parse_model("Blend", {"members": {"LC": 1, "CBD": 1}}) == written
    assert parse_model("Blend", {"members": USUAL}).text == "Blend"


@pytest.mark.parametrize(
    ("members", "reason"),
    [
        ("{LC:1, lc:2}", "gives LC twice"),
        ("{LC:0}", "a weight above 0"),
        ("{LC:-1}", "The weight of LC"),
        ("{LiLee:1}", "cannot be a member"),
        ("{Blend:1}", "cannot be a member"),
        ("{LC(weights={2000:0}):1}", "weights to Blend itself"),
        ("{Auto(pull=0):1}", "pull to Blend itself"),
        ("{Lc2:1}", "no model called"),
        ("3", "model:weight"),
    ],
)
def test_members_that_cannot_be_honoured_are_refused(members, reason):
    with pytest.raises(mx.MortxlError, match=reason):
        parse_model(f"Blend(members={members})")


def test_a_member_that_cannot_be_fitted_is_left_out_with_a_note():
    rates = mx.Table.from_m(population().m)
    assert_allclose(log_m(rates, "Blend"), (2 * log_m(rates, "Auto") + log_m(rates, "MP")) / 3)
    assert "Blend leaves out APCI" in " ".join(mx.fit(rates, "Blend").notes)
    assert codes(mx.fit(rates, "Blend", members=["LC", "APC"])) == ["member-left-out"]
    with pytest.raises(mx.MortxlError, match="needs deaths and exposures"):
        mx.fit(rates, "Blend", members=["APC"])


@pytest.mark.parametrize("first", [2017, 2020])
def test_with_too_few_years_before_covid_it_is_auto_and_says_so(first):
    data = population(first, 2024)
    assert_allclose(log_m(data, "Blend"), log_m(data, "Auto"))
    assert "member-left-out" in codes(mx.fit(data, "Blend"))


def test_thin_data_are_doubted():
    assert "too-thin-to-blend" in codes(mx.fit(population(exposure=100), "Blend"))
    assert not codes(mx.fit(population(), "Blend"))


@pytest.mark.parametrize("last", [2020, 2024])
def test_after_covid_it_adds_the_difference_found_before(last):
    data = population(2000, last)
    before, horizon = data.select(years=(2000, 2019)), 20 + last - 2019
    difference = log_m(before, "Blend", horizon) - log_m(before, "Auto", horizon)
    assert_allclose(log_m(data, "Blend"), log_m(data, "Auto") + difference[:, -20:])
    assert "covid-as-trend" not in codes(mx.fit(data, "Blend"))


def test_long_after_covid_the_members_only_skip_it():
    data = population(2005, 2028)
    others = sum(log_m(data, each, weights={"2020-2022": 0}) for each in ("APCI", "MP"))
    assert_allclose(log_m(data, "Blend"), log_m(data, "Auto") / 2 + others / 4)


def test_covid_years_of_weight_one_are_ordinary_for_every_member():
    data, weights = population(2005, 2024), {"2020-2022": 1}
    expected = sum(share * log_m(data, each, weights=weights) for each, share in USUAL.items())
    assert_allclose(log_m(data, "Blend", weights=weights), expected)


@pytest.mark.parametrize(("last", "last_of_reference"), [(2015, 2015), (2015, 2009), (2023, 2023)])
def test_the_gap_to_a_reference_closes_by_one_percent_a_year(last, last_of_reference):
    data = population(last=last, level=0.3)
    reference = [population(last=last_of_reference, level=level, seed=2, ages=AGES[:15]) for level in (-0.1, 0.1)]
    moved = log_m(data, "Blend", reference=reference) - log_m(data, "Blend")
    assert_allclose(moved / (1 - 0.99 ** np.arange(1, 21)), -0.3, atol=0.02)
    assert_allclose(log_m(data, "Blend(pull=0)", reference=reference), log_m(data, "Blend"))


def test_a_references_later_years_are_not_seen():
    data, reference = population(last=2010), population(last=2019, pace=0.01, seed=2)
    known = reference.select(years=(1995, 2010))
    assert_array_equal(log_m(data, "Blend", reference=reference), log_m(data, "Blend", reference=known))


def test_paths_depart_from_the_forecast_as_autos_do():
    def departures(model, **keywords):
        paths = mx.fit(population(), model, **keywords).simulate(10, 21)
        return paths.quantile(0.9).arrays.m / paths.central.arrays.m

    assert_allclose(departures("Blend", reference=population(level=-0.3)), departures("Auto"))


@pytest.mark.parametrize("last", [2019, 2024])
def test_the_one_year_view_is_centred_on_the_forecast(last):
    fit = mx.fit(population(2005, last), "Blend(pull=0.05)", reference=population(2005, last, level=-0.5))
    paths = fit.simulate_one_year(15, 20)
    prices = mx.annuity(paths, 65, 0.03, term=15)
    assert abs(prices.mean() - mx.annuity(paths.central, 65, 0.03, term=15)) < 3 * prices.std() / np.sqrt(20)


@pytest.mark.parametrize("last", [2015, 2023, 2028])
@pytest.mark.parametrize("bootstrap", ["semiparametric", "block"])
def test_a_bootstrap_refits_the_members(last, bootstrap):
    paths = mx.fit(population(2005, last), "Blend(members={LC:1, MP:1})").simulate(10, 4, risks=bootstrap, refits=4)
    prices = mx.annuity(paths, 65, 0.03, term=10)
    assert len(set(prices)) == 4
    assert_allclose(prices, mx.annuity(paths.central, 65, 0.03, term=10), rtol=0.005)


def test_sexes_fitted_together_stay_in_order():
    sexes = {"male": population(level=0.4, pace=0.03), "female": population(pace=0.012, seed=2)}
    assert (log_m(sexes["male"], "Blend", 100) < log_m(sexes["female"], "Blend", 100)).any()
    fits = mx.fit(sexes, "Blend")
    assert (fits["male"].forecast(100).arrays.q > fits["female"].forecast(100).arrays.q).all()


@pytest.mark.parametrize("as_scale", [False, True])
def test_a_basis_takes_the_whole_blend_to_its_long_term_rate(as_scale):
    data = population()
    fit = mx.fit(data, "Blend")
    parts = {"table": fit.extend(120).select(years=(2015, 2015)), "scale": fit} if as_scale else {"table": fit}
    with collect_notes():
        q = mx.Basis(parts.pop("table"), year=2016, long_term_rate=0.02, **parts).table("male").q
    assert 1 - q.loc[75, 2046] / q.loc[75, 2045] == pytest.approx(0.02)
