"""A portfolio against the same lives priced one at a time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortxl as mx
from tests.tables_for_tests import improving

TERMS = ["term", "deferral", "timing", "frequency", "escalation", "guarantee", "spouse_age", "survivor"]


@pytest.fixture(scope="module")
def paths():
    fits = {sex: mx.fit(mx.sample(sex=sex).select(ages=(55, 95)), "LC") for sex in ("female", "male")}
    return {sex: fit.simulate(70, 300, seed=4, max_age=120) for sex, fit in fits.items()}


def annuitants(count, whole_ages):
    random = np.random.default_rng(0)

    def some(*values):
        return [values[i] for i in random.integers(len(values), size=count)]

    lives = pd.DataFrame({"age": random.uniform(56, 100, count), "spouse_age": random.uniform(56, 100, count)})
    lives = (lives.round() if whole_ages else lives).assign(
        sex=some("male", "female"),
        spouse_sex=some("male", "female"),
        amount=random.uniform(1e3, 2e4, count),
        term=some(None, None, 10, 25),
        deferral=some(0, 0, 2.3, 5),
        timing=some("advance", "arrears"),
        frequency=some(1, 12),
        escalation=some(0, 0.025),
        guarantee=some(0, 5),
        survivor=some(None, 0.5, 1),
    )
    return lives.assign(spouse_age=lives["spouse_age"].where(lives["survivor"].notna()))


def one_at_a_time(lives, tables):
    def value(life):
        terms = {name: life[name] for name in TERMS if pd.notna(life[name])}
        spouse = tables[life["spouse_sex"]] if "survivor" in terms else None
        return life["amount"] * mx.annuity(tables[life["sex"]], life["age"], 0.03, spouse=spouse, **terms)

    return np.array([value(life) for _, life in lives.iterrows()])


@pytest.mark.slow
@pytest.mark.parametrize(("whole_ages", "tolerance"), [(True, 1e-12), (False, 1e-4)])
def test_life_by_life_and_path_by_path(paths, whole_ages, tolerance):
    lives = annuitants(40, whole_ages)
    result = mx.value_portfolio(lives, paths, 0.03)
    central = one_at_a_time(lives, {sex: each.central for sex, each in paths.items()})
    assert_allclose(result.lives["value"], central, rtol=1e-12)
    assert_allclose([result.total, result.cash_flows["present_value"].sum()], central.sum(), rtol=1e-8)
    assert_allclose(result.scenarios, one_at_a_time(lives, paths).sum(axis=0), rtol=tolerance)


def test_a_csv_as_a_european_spreadsheet_saves_it(tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text("Pensioners\nID;Name;Age;Amount;Escalation\n007;Søren;70,5;1.200,50;2%\n\n", "cp1252")
    with pytest.warns(mx.MortxlWarning, match="no effect on the values: Name"):
        result = mx.value_portfolio(file, improving(), 0.03)
    assert result.lives["id"].tolist() == ["007"]
    assert result.total == pytest.approx(1200.5 * mx.annuity(improving(), 70.5, 0.03, escalation=0.02))


def test_every_bad_row_is_named(tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text(
        "age,amount,sex,escalation\n70,100,m,\nseventy,100,m,\n70,,f,\n70,5,x,\n70,5,f,3\n70,1,000,f,0\n", "utf-8"
    )
    with pytest.raises(mx.MortxlError, match="5 rows") as error:
        mx.value_portfolio(file, improving(), 0.03)
    assert all(f"line {line}" in str(error.value) for line in range(3, 8))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"age": [70, 40]}, "row 1: age is 40"),
        ({"age": [100, 60]}, "1 row.*\nrow 1: .*horizon"),
        ({"sex": ["female", ""]}, "row 1: the sex is empty"),
        ({"id": ["A", "Total"]}, "row 1: it looks like a total"),
        ({"escalaton": 0.02}, "Did you mean escalation"),
        ({"survivor": 0.5}, "needs both the spouse's age"),
    ],
)
def test_refusals(change, message):
    lives = pd.DataFrame({"age": [100, 100], "amount": 1, "sex": "female"} | change)
    with pytest.raises(mx.MortxlError, match=message):
        mx.value_portfolio(lives, {"female": improving(years=(2020, 2050))}, 0.03)
