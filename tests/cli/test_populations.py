"""--reference and --together give what Python gives, and advice on the command line can be followed there."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from tests.cli.test_commands import as_frame, run
from tests.made_up_populations import NATION, NEIGHBOUR, SCHEME, as_list

MEN = "scheme.csv --sex male"
BOTH = "--reference nation.csv --together"
LIVES = pd.DataFrame({"sex": ["male", "female"], "age": [65, 70], "amount": [1000, 500]})
VALUE = "value lives.csv --date 2020-01-01 -i 3% --table soa:Pri-2012_Retiree"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("populations")
    as_list(SCHEME).to_csv(folder / "scheme.csv", index=False)
    as_list(NATION).to_csv(folder / "nation.csv", index=False)
    countries = [as_list(NATION).assign(country="Nation"), as_list(NEIGHBOUR).assign(country="Neighbour")]
    pd.concat(countries).to_csv(folder / "countries.csv", index=False)
    for sex in SCHEME:
        as_list({sex: NATION[sex]}).drop(columns="sex").to_csv(folder / f"{sex[0]}1.csv", index=False)
    LIVES.to_csv(folder / "lives.csv", index=False)
    return folder


@pytest.fixture(autouse=True)
def files(originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def fits():
    return mx.fit(SCHEME, reference=NATION)


def sheet(name, path="out.xlsx"):
    return {row[0]: row[1:] for row in load_workbook(path, data_only=True)[name].iter_rows(values_only=True)}


@pytest.mark.parametrize(
    ("flags", "in_python"),
    [
        ("--reference nation.csv", lambda: mx.fit(SCHEME["male"], reference=NATION["male"])),
        ("--reference female=f1.csv --reference male=m1.csv", lambda: mx.fit(SCHEME["male"], reference=NATION["male"])),
        (
            "-m LiLee --reference nation.csv --reference countries.csv#Neighbour",
            lambda: mx.fit(SCHEME["male"], "LiLee", reference=[NATION["male"], NEIGHBOUR["male"]]),
        ),
        ("--together", lambda: mx.fit(SCHEME)["male"]),
        ("-m LiLee --together", lambda: mx.fit(SCHEME, "LiLee")["male"]),
        (f"-m Auto(pull=0) {BOTH}", lambda: mx.fit(SCHEME, reference=NATION, pull=0)["male"]),
    ],
)
def test_a_forecast(flags, in_python):
    expected = in_python().forecast(30, 90).q
    assert_allclose(as_frame(f"forecast {MEN} --horizon 30 --max-age 90 {flags}"), expected, rtol=1e-9)
    assert abs(expected / mx.fit(SCHEME["male"]).forecast(30, 90).q - 1).max().max() > 0.005


@pytest.mark.parametrize("model", ["MP", "APCI(long_term_rate=1.5%)"])
def test_the_professions_models_are_priced_and_backtested(model):
    danes = "sample --sex male --ages 55-95 --years 1988-2012"
    data = mx.sample(sex="male").select((55, 95), (1988, 2012))
    expected = mx.annuity(mx.fit(data, model).forecast(60, 120), 65, 0.02)
    assert as_frame(f"price {danes} -m {model} --age 65")["Price"][65] == approx(expected)
    error = mx.backtest(data, model, train=20, paths=0).ranking["forecast_mape"].item()
    assert f"{error:.2f}" in run(f"backtest {danes} --models {model} --train 20 --paths 0").stdout


def test_parameters_and_a_life_table(fits):
    parameters = as_frame(f"fit {MEN} -m LiLee --reference nation.csv")
    expected = mx.fit(SCHEME["male"], "LiLee", reference=NATION["male"]).params["kappa"]
    assert_allclose(parameters["Value"]["kappa"], expected)
    in_python = mx.life_table(fits["male"].forecast(70, 120), 65)
    assert_allclose(as_frame(f"life-table {MEN} --age 65 {BOTH}").iloc[:, -1], in_python.iloc[:, -1])


@pytest.mark.slow
@pytest.mark.parametrize("together", [False, True])
def test_a_backtest_of_both_sexes_or_of_one(together):
    line = f"backtest scheme.csv --models Auto,LC --paths 0 --reference nation.csv {'--together' * together}"
    errors = mx.backtest(SCHEME, "Auto,LC", paths=0, reference=NATION, together=together).errors
    assert_allclose(as_frame(f"{line} --sex female,male")["MAPE (%)"], errors["mape"])
    assert_allclose(as_frame(f"{line} --sex male")["MAPE (%)"], errors["mape"][errors["population"] == "male"])


@pytest.mark.parametrize("model", ["Auto", "LiLee"])
def test_a_couple_is_priced_and_simulated_on_one_joint_fit(model):
    fits = mx.fit(SCHEME, model, reference=NATION)

    def price(tables):
        return mx.annuity(tables["male"], 70, 0.02, spouse=tables["female"], spouse_age=67, survivor=0.5)

    expected = mx.longevity_risk(fits, price, 50, 0, horizon=54)["value"]
    couple = f"{MEN} -m {model} {BOTH} --age 70 --spouse-age 67 --spouse-sex female --survivor 0.5"
    assert as_frame(f"price {couple}")["Price"][70] == approx(expected["best estimate"])
    result = run(f"risk {couple} --paths 50 --refits 0 --against LC -o out.csv")
    assert_allclose(pd.read_csv("out.csv")["Value"], expected, rtol=1e-9)
    assert "LC cannot use a reference, so it is fitted without" in result.stderr


def test_a_portfolio(fits):
    valuation = mx.value_portfolio(LIVES, {sex: fit.forecast(56, 120) for sex, fit in fits.items()}, 0.02)
    run(f"portfolio lives.csv scheme.csv {BOTH} --risk --paths 50 --refits 0 -o out.xlsx")
    for measure, value in mx.scheme_risk(valuation, fits, 50, 0)["value"].items():
        assert sheet("Risk")[measure][0] == approx(value, rel=1e-9)


@pytest.mark.slow
def test_a_scheme_on_the_models_improvements_and_what_the_reference_changed(fits):
    def valued_on(fits):
        tables = {sex: mx.project(mx.read("soa:Pri-2012 Retiree", sex=sex), fits[sex], 100) for sex in fits}
        return mx.value_portfolio(LIVES, tables, 0.03, date="2020-01-01")

    shown = run(f"{VALUE} --scale model --data scheme.csv {BOTH} --was reference= --was together=no").stdout
    totals = [f"{valued_on(each).total:,.0f}" for each in (fits, {sex: mx.fit(SCHEME[sex]) for sex in SCHEME})]
    assert totals[0] != totals[1]
    assert all(total in shown for total in totals)
    assert "with reference to nation, male" in shown


@pytest.mark.slow
def test_a_report_says_what_it_drew_on_and_uses_it_throughout(fits):
    run(f"report {MEN} {BOTH} --models LC --premium-ages 65 --term 5 --paths 50 --refits 0 -o out.xlsx")
    about = sheet("About")
    assert about["Reference"][0].startswith("nation, male, ages 60-79, 1995-2019")
    assert about["Fitted together with"][0].startswith("scheme, female")
    assert any("Auto is fitted with reference to nation, male, and together" in str(text) for text in sheet("Summary"))
    windows = mx.backtest(SCHEME, "Auto", paths=0, reference=NATION, together=True).windows.set_index("population")
    _, mape, *_, premium = (cell for cell in sheet("Summary")["Auto"] if cell is not None)
    assert mape == approx(windows["forecast_mape"]["male"])
    assert premium == approx(mx.annuity(fits["male"].forecast(10), 65, 0.02, 5))
    risk = mx.longevity_risk(fits["male"], lambda table: mx.annuity(table, 65, 0.02), 50, 0, horizon=56)
    assert sheet("Risk")["run-off VaR"][0] == approx(risk["value"]["run-off VaR"])


def test_a_report_is_not_written_over_its_reference():
    as_list(NATION).to_excel("nation.xlsx", index=False)
    assert "is an input" in run(f"report {MEN} --reference nation.xlsx -o nation.xlsx", 2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"fit {MEN} -m LiLee", "Give the group with --reference, or fit the two sexes as one with --together."),
        (f"fit {MEN} -m LC --reference nation.csv", "LC cannot use a reference"),
        (f"report {MEN} -m LC --reference nation.csv -o out.xlsx", "LC, the model to be priced, cannot use"),
        (f"fit {MEN} --reference countries.csv", "as 'countries.csv#LABEL'"),
        (f"fit {MEN} --reference female=f1.csv", "names nothing for male lives"),
        (f"fit {MEN} --reference male=m1.csv --together", "names nothing for female lives"),
        ("fit sample --together", "neither female nor male"),
        ("fit m1.csv --sex male --together", "m1.csv is read as one table"),
        ("backtest scheme.csv nation.csv --sex female,male --together", "Backtest each SOURCE by itself"),
        ("price soa:3534 --age 65 --reference nation.csv", "go with a model"),
        (f"price {MEN} --age 65 --scale 1% --together", "go with a model"),
        (f"{VALUE} --together", "go with --data"),
        ("experience sample --table soa:Pri-2012_Retiree --reference nation.csv", "go with --data"),
        (f"{VALUE} --risk --data male=m1.csv --together", "a nation's female deaths"),
    ],
)
def test_refusals(line, message):
    assert message in run(line, 2).stderr


def test_notes_that_need_acting_on():
    assert "--reference" in run(f"backtest {MEN} --models LC,LiLee --paths 0").stderr
    assert "same figures as their reference" in run("portfolio lives.csv scheme.csv --reference m1.csv").stderr


def test_advice_on_a_standard_table_can_be_followed():
    value = "value lives.csv --date 2020-01-01 -i 3% --table"
    refusal = run(f"{value} soa:MP-2020", 2).stderr
    assert "read_scale" not in refusal
    assert "goes after --scale" in refusal

    Path("short.csv").write_text("age,q\n" + "".join(f"{age},{age / 2000}\n" for age in range(60, 91)), "utf-8")
    for line in (f"{value} short.csv", "price short.csv --age 65"):
        refusal = run(line, 2).stderr
        assert "max_age" not in refusal
        assert "--limit-age up to 92" in refusal
        run(f"{line} --limit-age 92")

    Path("bare.csv").write_text(Path("short.csv").read_text("utf-8").replace(",q", ",T1"), "utf-8")
    assert "Here there is no --measure for a base table" in run(f"{value} bare.csv", 2).stderr


@pytest.mark.slow
def test_the_rows_of_a_select_table_can_be_said_in_a_valuation():
    rows = [f"{age},{age / 4000},{age / 3000},{age / 2000}\n" for age in range(55, 111)]
    Path("select.csv").write_text("age,duration 0,duration 1,ultimate\n" + "".join(rows), "utf-8")
    line = "value lives.csv --date 2020-01-01 -i 3% --table select.csv"
    assert "--rows" in run(line).stderr
    totals = set()
    for ages in ("select-age", "attained-age"):
        total = mx.value_portfolio(LIVES, mx.read("select.csv", rows=ages), 0.03, date="2020-01-01").total
        assert f"{total:,.0f}" in run(f"{line} --rows {ages}").stdout
        totals.add(round(total))
    assert len(totals) == 2
