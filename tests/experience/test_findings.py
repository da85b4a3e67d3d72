"""On simulated schemes whose mortality is known."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.experience_study.diagnostics import last_year_of
from mortxl.experience_study.study import observed_in
from mortxl.models.catalogue import MODELS
from tests.experience.simulating import AGES, FORCES, STANDARD, scheme
from tests.tables.messages import notes, refusal

STEEPER = 0.8 * np.exp(0.02 * (AGES - 80))


@pytest.mark.slow
def test_the_intervals_cover_the_true_multiplier_95_times_in_100():
    """A thousand schemes of about 270 deaths, as the groups of one study."""
    schemes = pd.concat(scheme(seed).assign(which=f"s{seed}") for seed in range(1000))
    found = mx.experience(schemes.assign(id=range(len(schemes)))).actual_expected(STANDARD, "which")
    for suffix in ("", "_amount"):
        assert 0.93 <= ((found[f"lower{suffix}"] <= 0.8) & (found[f"upper{suffix}"] >= 0.8)).mean() <= 0.97


def test_groups_add_up_and_sizes_split_where_asked():
    records = scheme(1, dated=True).assign(Plant=lambda frame: np.where(frame.index % 3, "N", None))
    study = mx.experience(records)
    whole = study.actual_expected(STANDARD).iloc[0]
    for by in ("plant", "Age Band", "year", "size", ["plant", "size", "age"]):
        parts = study.actual_expected(STANDARD, by)[["actual", "expected", "expected_amount"]]
        assert parts.sum().tolist() == approx(whole[parts.columns].tolist())
    by_size = study.exposure("size", sizes=[5000, 20_000])
    assert list(by_size.index) == ["under 5,000", "5,000 to 20,000", "20,000 and over"]
    assert by_size["actual"].iloc[0] == records["died"][records["amount"] < 5000].sum()
    assert "Did you mean Plant?" in refusal(study.exposure, "Plants")


def test_a_basis_that_does_not_cover_the_study():
    study = mx.experience(scheme(1, dated=True))
    assert "left out of the comparison" in notes(study.actual_expected, STANDARD.select(ages=(65, 120)))[0]
    assert "exposure in 2008, but the basis covers 2010" in refusal(
        study.actual_expected, mx.project(STANDARD, 0, 9, 2010)
    )
    assert "give no sexes" in refusal(study.actual_expected, {"male": STANDARD})
    assert "includes the improvements between those years" in notes(study.actual_expected, mx.read("soa:3534"))[0]
    assert "the rates of one year" in refusal(
        mx.experience(scheme(1)).actual_expected, mx.project(STANDARD, 0, 9, 2010)
    )


def test_a_short_last_year_is_flagged_and_a_whole_one_is_not():
    for seed in range(8):
        records = scheme(seed, 8000, dated=True)
        assert not last_year_of(observed_in(mx.experience(records))).is_short
        unreported = records["died"] & (records["exit_age"] - records["entry_age"] > 4.65)
        records.loc[unreported, ["died", "exit_age"]] = False, None
        records["exit_age"] = records["exit_age"].fillna(records["entry_age"] + 5)
        assert "looks under-reported" in mx.experience(records).notes[0]


def test_one_multiplier_is_rejected_for_a_slope_or_a_hump():
    assert not mx.experience(scheme(1, 8000, STEEPER)).shape(STANDARD)["fits"].item()
    assert mx.experience(scheme(1, 50_000, STEEPER)).shape(STANDARD)["slope"].item() == approx(np.expm1(0.2), abs=0.04)
    hump = mx.experience(scheme(1, 8000, np.where(abs(AGES - 83) < 4, 1.1, 0.8))).shape(STANDARD)
    assert hump["p_bands"].item() < 0.001


@pytest.mark.slow
def test_one_multiplier_is_seldom_rejected_by_chance():
    flat = [mx.experience(scheme(seed)).shape(STANDARD, amounts=seed % 2)["fits"].item() for seed in range(60)]
    assert sum(flat) >= 52


def test_a_law_recovers_its_parameters_and_gives_their_table():
    women = scheme(1, 20_000, 0.6).assign(sex="F")
    study = mx.experience(pd.concat([women, scheme(2, 20_000, 0.9).assign(sex="M")]))
    law = study.fit("gompertz", "Sex")
    truth = [np.log(0.6 * 0.008) - 0.11 * 65.5, 0.11, np.log(1.5)]
    assert (abs(law.params - truth) < 3 * law.standard_errors).all()
    a, b, male = law.params
    assert law.table(sex="male").m.loc[80].item() == approx(np.exp(a + male + 80 * b) * np.expm1(b) / b)
    for fitted in (law, study.fit("Hermite", ["sex"])):
        tables = {sex: fitted.table(sex=sex) for sex in ("female", "male")}
        assert study.actual_expected(tables)["ratio"].item() == approx(1, abs=0.005)
    assert "sex must be one of female, male" in refusal(law.table)


def test_a_level_with_no_deaths_and_factors_that_say_the_same():
    records = scheme(1).assign(a=lambda frame: frame.index % 2, b=lambda frame: frame.index % 2)
    assert "do not determine the parameters" in refusal(mx.experience(records).fit, "Gompertz", ["a", "b"])
    assert "Nobody with a=False died" in refusal(mx.experience(records.assign(a=records["died"])).fit, "Gompertz", "a")


@pytest.mark.parametrize("lives", [150, 1500])
def test_whittaker_by_likelihood_stands_up_to_thin_data(lives):
    for seed in range(5):
        table = mx.experience(scheme(seed, lives)).table()
        fit = mx.fit(table, "Whittaker(method=poisson, order=2)")
        assert fit.converged
        assert (fit.table.m * table.exposures).sum().item() == approx(table.deaths.sum().item(), rel=1e-6)
        errors = np.log(fit.table.m["all years"].loc[65:90] / (0.8 * FORCES[15:41]))
        assert (abs(errors) < 4 * fit.params["standard error of ln m"].loc[65:90]).all()


@pytest.fixture(scope="module")
def twenty_years():
    return mx.experience(scheme(1, 40_000, years=20, dated=True), ages=(79, 92)).table()


@pytest.mark.parametrize("model", [each.name for each in MODELS if each.borrows != "always"])
def test_every_model_takes_a_studys_table(twenty_years, model):
    fitted = (mx.fit(twenty_years, model).table.m * twenty_years.exposures).sum().sum()
    assert fitted == approx(twenty_years.deaths.sum().sum(), rel=0.05)


def test_the_recommended_table_expects_the_weighted_ratio_of_deaths():
    study = mx.experience(scheme(1))
    advice = study.recommend(STANDARD)
    found = study.actual_expected(STANDARD).iloc[0]
    weighted = found["credibility_amount"] * found["ratio_amount"] + 1 - found["credibility_amount"]
    assert advice.summary["weighted"].item() == approx(weighted)
    on_advice = study.actual_expected(advice.tables).iloc[0]
    assert on_advice["expected_amount"] / found["expected_amount"] == approx(weighted, abs=1e-3)
    assert advice.tables[""].q.equals(mx.adjust(STANDARD, advice.multipliers[""]).q)
    assert study.recommend(STANDARD, amounts=False).summary["ratio"].item() == found["ratio"]


def test_a_slope_gives_a_multiplier_by_age_that_then_fits():
    study = mx.experience(scheme(1, 30_000, STEEPER))
    advice = study.recommend(STANDARD, amounts=False)
    assert advice.multipliers[""][70] == approx(STEEPER[20], rel=0.06)
    assert study.shape(advice.tables)["fits"].item()
    assert "does not fit all ages" in notes(study.recommend, STANDARD, by_age=False)[0]


def test_the_liability_and_its_interval():
    records = scheme(1)
    study = mx.experience(records)
    advice = study.recommend(STANDARD, 0.03)
    left = records[~records["died"]]
    survivors = pd.DataFrame({"age": left["exit_age"], "amount": left["amount"]})

    def value(table, lives=survivors):
        return mx.value_portfolio(lives, table, 0.03, frequency=12, timing="advance")

    def at(ratio):
        return value(mx.Table.from_m(STANDARD.m["all years"] * ratio, conversion="constant force")).total

    summary = advice.summary.iloc[0]
    exact = [at(1), *(at(summary[column]) for column in ("weighted", "ratio", "upper", "lower"))]
    assert advice.liability["value"].tolist() == approx(exact, rel=0.004)  # a multiplier of q is not quite one of m
    few = survivors[:20]
    on_valuation = study.recommend(STANDARD, valuation=value(mx.adjust(STANDARD, 2), few)).liability["value"]
    assert on_valuation[:2].tolist() == approx([value(STANDARD, few).total, value(advice.tables[""], few).total])
