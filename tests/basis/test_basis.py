"""`mx.Basis`, and the inputs on which the commands once disagreed."""

import pickle
import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.base.notes import Serious, collect_notes
from mortxl.cli import cli
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import answer

HERE = Path(__file__).parent
PRI = "--table 'soa:Pri-2012 Retiree' --before-retirement 'soa:Pri-2012 Employee' -i 5% --frequency 12 --timing advance"
ONE_MAN = {
    "price": "price soa:3534 --age 65 --year 2026",
    "portfolio": "portfolio one.csv soa:3534 --year 2026",
    "value": "value one.csv --table soa:3534 --date 2026-01-01",
}


@pytest.fixture(autouse=True)
def with_lists(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("one.csv").write_text("sex,age,amount\nmale,65,100000\n", "utf-8")
    for name in ("two.csv", "year_end.csv"):
        Path(name).write_bytes((HERE / name).read_bytes())


@pytest.fixture(scope="module")
def iam():
    return mx.Basis("soa:2012 IAM Basic", scale="soa:G2", year=2027, multiplier=0.9)


@pytest.fixture(scope="module")
def fits():
    data = {sex: mx.sample(sex=sex).select(ages=(55, 95), years=(1990, 2012)) for sex in ("male", "female")}
    return {sex: mx.fit(table, "CBD") for sex, table in data.items()}


def run(line, code=0):
    result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def total(line):
    output = run(f"{line} -o out.csv")
    figures = pd.read_csv("out.csv")
    return (
        100_000 * figures["Price"] if "Price" in figures else figures.filter(regex="Value|Liability")
    ).sum().sum(), output


@pytest.mark.parametrize("command", ONE_MAN)
def test_convergence_starts_at_the_valuation_unless_another_year_is_given(command):
    line = f"{ONE_MAN[command]} --scale soa:3610 -i 3% --long-term-rate 1.5%"
    assert total(line)[0] == approx(1_459_075, abs=0.5)
    assert total(f"{line} --converge-from 2012")[0] == approx(1_503_788, abs=0.5)


def test_a_fixed_start_of_convergence_stops_the_jump_at_the_end_of_a_year():
    def change_overnight(more):
        line = f"value year_end.csv {PRI} --scale soa:MP-2020 --long-term-rate 1.5% {more} --date"
        return total(f"{line} 2026-12-31")[0] / total(f"{line} 2026-12-30")[0] - 1

    a_days_interest = 1.05 ** (1 / 365) - 1
    assert abs(change_overnight("--converge-from 2026")) < a_days_interest < abs(change_overnight("")) / 5


@pytest.mark.parametrize(("command", "order"), [("price", "after"), ("portfolio", "after"), ("value", "before")])
def test_each_command_keeps_its_order_of_rating_and_improving_and_states_it(command, order):
    liability, output = total(f"{ONE_MAN[command]} --scale soa:3610 -i 3% --age-rating 3 --multiplier 100%")
    assert liability == approx({"after": 1_298_877, "before": 1_301_098}[order], abs=0.5)
    assert f"the age rating is applied {order} the improvements" in output


def test_a_previous_value_for_one_sex_leaves_the_other_sexs_alone():
    line = f"value two.csv --date 2026-03-31 {PRI} --scale female=soa:MP-2020"
    then, _ = total(f"{line} --scale male=soa:MP-2018")
    output = run(f"{line} --scale male=soa:MP-2020 --was scale=male=soa:MP-2018")
    assert f"On the previous basis the liability was {then:,.0f}." in output
    assert "Previous basis: mortality, male: Pri-2012 Male Retiree, improved from 2012 by Scale MP-2018" in output


def test_the_previous_basis_is_checked():
    line = f"value two.csv --date 2026-03-31 {PRI} --scale soa:MP-2020"
    assert "Review: The previous basis makes no allowance for future improvements" in run(f"{line} --was scale=male=")
    assert "On the previous basis: Male: Pri-2012 Male Retiree has the base year" in run(f"{line} --was base-year=2015")
    assert "On the previous basis: " in run(f"{line} --was table=soa:3534", 2)


@pytest.mark.parametrize("model", ["APCI", "MP"])
def test_a_model_that_converges_by_itself_takes_the_long_term_rate_as_its_own(model):
    data = "--ages 60-90 --years 1993-2012"
    for line in (f"{ONE_MAN['value']} --scale model --data sample", "price sample --sex male --age 65"):
        own, _ = total(f"{line} {data} -i 3% -m '{model}(long_term_rate=1.25%)'")
        by_flag, output = total(f"{line} {data} -i 3% -m {model} --long-term-rate 1.25%")
        assert by_flag == own
        assert "assumes a long-term rate" not in output
    forecast = f"forecast sample --sex male {data} --horizon 30"
    by_flag = run(f"{forecast} -m {model} --long-term-rate 1% --taper 90-105 -o flag.csv")
    run(f"{forecast} -m '{model}(long_term_rate={{90:1%,105:0}})' -o own.csv")
    assert Path("flag.csv").read_bytes() == Path("own.csv").read_bytes()


def test_a_fit_is_given_the_long_term_rate_and_says_which_options_it_cannot_use():
    data = mx.sample(sex="male").select(ages=(60, 90), years=(1993, 2012))
    basis = mx.Basis("soa:3534", mx.fit(data, "APCI"), 2026, long_term_rate="1%", over=10)
    own = mx.Basis("soa:3534", mx.fit(data, "APCI(long_term_rate=1%)"), 2026)
    assert mx.annuity(basis, 65, 0.03) == mx.annuity(own, 65, 0.03)
    assert any(isinstance(text, Serious) and "own start and periods" in text for text in basis.notes)


@pytest.mark.parametrize(
    ("source", "column", "year"),
    [
        ("soa:3123", "Healthy Annuitant", 2014),
        ("soa:2790", None, 2014),
        ("soa:2581", None, 2012),
        ("soa:17", None, None),
    ],
)
def test_a_base_year_is_known_from_a_tables_name(source, column, year):
    assert mx.read(source, column=column).recipe.base_year == year


def test_a_base_year_passes_from_cell_to_cell_and_is_not_overridden_in_silence():
    adjusted = FUNCTIONS["MORT_ADJUST"](FUNCTIONS["MORT_JOIN"]("soa:3532", FUNCTIONS["MORT_TABLE"](3534), 62), 0.9)
    assert FUNCTIONS["MORT_PROJECT"](adjusted, 0.01, 2)[0][1:] == [2012, 2013, 2014]
    for table in (adjusted, "soa:3534"):
        assert "has the base year 2012, but is" in answer(FUNCTIONS["MORT_PROJECT"], [table, 0.01, 2, 2027]).message
    with collect_notes() as notes:
        mx.project(mx.read("soa:3534"), 0.01, 2, 2027)
    assert isinstance(notes[0], Serious)


def test_a_base_table_from_cells_is_read_from_a_file_too():
    pd.DataFrame(FUNCTIONS["MORT_TABLE"](3534)).to_csv("copied.csv", header=False, index=False)
    assert mx.read("copied.csv").q.iloc[:, 0].tolist() == mx.read("soa:3534").q.iloc[:, 0].tolist()


def test_its_table_is_the_published_one_adjusted_and_improved_to_its_year(iam):
    table = iam.table("male")
    q, rate = mx.read("soa:2581").q.loc[65].item(), mx.read_scale("soa:2583").rates.loc[65].item()
    assert table.years[0] == 2027
    assert table.q.loc[65, 2030] == approx(0.9 * q * (1 - rate) ** 18, rel=1e-12)
    assert "Men: 2012 IAM Basic" in iam.description and "Women: " in iam.description and "2027" in repr(iam)


@settings(max_examples=10)
@given(age=st.floats(20, 100), sex=st.sampled_from(["male", "female"]), term=st.integers(1, 40))
def test_every_pricing_function_takes_it(iam, age, sex, term):
    table = iam.table(sex)
    for price in (mx.annuity, mx.insurance, mx.net_premium, mx.duration):
        assert price(iam, age, 0.04, term=term, sex=sex) == approx(price(table, age, 0.04, term=term), rel=1e-12)
    assert mx.cash_flows(iam, age, 0.04, sex=sex)["present_value"].sum() == approx(mx.annuity(table, age, 0.04))
    assert mx.survival(iam, age, term, sex=sex) == approx(mx.survival(table, age, term), rel=1e-12)
    assert mx.life_expectancy(iam, age, sex=sex) == approx(mx.life_expectancy(table, age), rel=1e-12)
    assert mx.life_table(iam, int(age), sex=sex)["q"].tolist() == approx(mx.life_table(table, int(age))["q"].tolist())


def test_a_spouse_is_of_the_other_sex_unless_said_otherwise(iam):
    men, women = iam.table("male"), iam.table("female")
    wife = {"sex": "female", "survivor": "last"}
    expected = mx.annuity(women, 62, 0.04, spouse=men, spouse_age=65, survivor="last")
    assert mx.annuity(iam, 62, 0.04, age_gap=3, **wife) == approx(expected, rel=1e-12)
    assert mx.annuity(women, 62, 0.04, spouse=men, age_gap=3, survivor="last") == expected
    two_women = mx.annuity(women, 62, 0.04, spouse_age=65, survivor="last")
    assert mx.annuity(iam, 62, 0.04, spouse_age=65, spouse_sex="female", **wife) == approx(two_women, rel=1e-12)


def test_fitted_models_are_forecast_for_as_long_as_a_life_needs(fits):
    basis = mx.Basis(fits, year=2027)
    men, women = (fit.forecast(120, 120) for fit in fits.values())
    couple = {"spouse_age": 55, "survivor": 0.5}
    expected = mx.annuity(men, 90, 0.04, year=2027, spouse=women, **couple)
    assert mx.annuity(basis, 90, 0.04, sex="male", **couple) == approx(expected, rel=1e-12)
    assert mx.annuity(mx.Basis(fits["male"]), 65, 0.04) == approx(mx.annuity(men, 65, 0.04), rel=1e-12)


def test_a_study_takes_it():
    study = mx.experience(mx.sample_records(300), "2016-01-01", "2026-01-01")
    tables = {sex: mx.project(mx.read("soa:Pri-2012 Retiree", sex=sex), 0.01, 20) for sex in ("male", "female")}
    on_basis = study.actual_expected(mx.Basis("soa:Pri-2012 Retiree", scale=0.01), "sex")
    pd.testing.assert_frame_equal(on_basis, study.actual_expected(tables, "sex"))


def test_a_basis_keeps_its_rates_when_it_is_used_in_another_year():
    basis = mx.Basis("soa:3534", "soa:3610", 2026, long_term_rate="1.5%")
    with pytest.warns(mx.MortxlWarning, match="The basis is for 2026, but the valuation is in 2027"):
        later = mx.value_portfolio("one.csv", basis, 0.03, date="2027-01-01").total
    assert later == approx(100_000 * mx.annuity(basis.table(), 65, 0.03, year=2027), rel=1e-12)


def test_without_a_year_it_takes_each_valuations_and_refuses_a_price_with_none():
    basis = mx.Basis("soa:3534", "soa:3610", long_term_rate="1.5%")
    assert "converging from the year of each valuation" in basis.description
    assert mx.value_portfolio("one.csv", basis, 0.03, date="2026-01-01").total == approx(1_459_075, abs=0.5)
    for use in (basis.table, lambda: mx.annuity(basis, 65, 0.03), lambda: mx.value_portfolio("one.csv", basis, 0.03)):
        with pytest.raises(mx.MortxlError, match="needs the year of the valuation"):
            use()


def test_risk_on_one_set_of_rates_starts_from_the_year_given(fits):
    def risk(**when):
        valuation = mx.value_portfolio("one.csv", mx.Basis("soa:3534"), 0.03, **when)
        return mx.scheme_risk(valuation, fits["male"], paths=200, refits=0)

    pd.testing.assert_frame_equal(risk(year=2022), risk(date="2022-01-01"))


def test_it_can_be_sent_to_another_process(iam):
    assert mx.annuity(pickle.loads(pickle.dumps(iam)), 65, 0.04, sex="male") == mx.annuity(iam, 65, 0.04, sex="male")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"table": "soa:No such table"}, "No table in the SOA's library"),
        ({"table": {"male": "soa:3534", "female": "soa:3534"}}, "is for male lives"),
        ({"table": {"men": "soa:3534"}}, "A key of table must be one of female, male"),
        ({"table": None}, "needs a table"),
        ({"table": 3534}, "needs a table"),
        ({"multipler": 0.9}, "Basis has no argument called 'multipler'. Did you mean multiplier"),
        ({"multiplier": 90}, "For 75% of a table, write 0.75"),
        ({"over": 10}, "over goes with long_term_rate"),
        ({"long_term_rate": 0.01}, "needs improvements to converge from"),
        ({"scale": "model"}, "Give the result of mortxl.fit"),
        ({"scale": 0.01, "year": 2005}, "not run backwards"),
        ({"scale": 0.01, "long_term_rate": 0.01, "converge_from": 2000}, "cannot start in 2000"),
    ],
)
def test_a_faulty_basis_is_refused_when_it_is_made(options, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.Basis(**{"table": "soa:3534"} | options)


@pytest.mark.parametrize(
    ("table", "terms", "message"),
    [
        ("soa:Pri-2012 Retiree", {}, "give the sex of the lives"),
        ({"male": "soa:3534", "female": "soa:3533"}, {}, "give the sex of the lives"),
        ("soa:3534", {"sex": "female"}, "is for male lives"),
        ("soa:3534", {"age_gap": 3, "survivor": 0.5}, "there are female lives to value"),
        ("soa:Pri-2012 Retiree", {"sex": "male", "age_gap": 3, "spouse_age": 60, "survivor": 0.5}, "not both"),
    ],
)
def test_a_lifes_sex_is_never_guessed(table, terms, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.annuity(mx.Basis(table), 65, 0.03, **terms)


def test_multipliers_by_age_may_be_percentages():
    as_text = mx.Basis("soa:3534", multiplier={60: "80%", 90: "100%"}).table("male")
    assert as_text.q.equals(mx.Basis("soa:3534", multiplier={60: 0.8, 90: 1.0}).table("male").q)


def test_a_long_term_rate_by_age_may_be_a_series_in_a_basis_with_no_year():
    by_age = pd.Series(0.015, index=range(121))
    from_series, from_one_rate = (mx.Basis("soa:3534", 0.02, long_term_rate=each) for each in (by_age, 0.015))
    with collect_notes():
        assert mx.annuity(from_series, 65, 0.03, year=2027) == approx(mx.annuity(from_one_rate, 65, 0.03, year=2027))


def test_an_option_for_one_sex_that_can_have_no_effect_is_named():
    with collect_notes() as notes:
        mx.Basis("soa:Pri-2012 Retiree", 0.02, 2027, long_term_rate={"female": 0.01}, over={"male": 5})
    assert [(each.code, each.argument) for each in notes if isinstance(each, Serious)] == [("option-not-used", "over")]


def test_convergence_that_starts_after_the_last_payment_is_noted():
    late = mx.Basis("soa:3534", 0.02, 2027, long_term_rate=0.0, converge_from=2200)
    with collect_notes() as notes:
        assert mx.annuity(late, 90, 0.03) == mx.annuity(mx.Basis("soa:3534", 0.02, 2027), 90, 0.03)
    assert any("Convergence starts in 2200" in each for each in notes)
