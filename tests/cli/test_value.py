"""`mortxl value` and `mortxl tables` give what Python gives."""

import shlex
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.cli import cli

LIST = "Ref,Status,Sex,DOB,Pension,NRA\nA,pensioner,M,25/05/1950,900,65\nB,deferred,F,03/04/1980,500,65\n"
START = "value members.csv --date 2026-03-31 --frequency 12"
PRI = "--table 'soa:Pri-2012 Retiree' --before-retirement 'soa:Pri-2012 Employee'"
IDS = {"female": (3533, 3531, 3535, 3609), "male": (3534, 3532, 3536, 3610)}


@pytest.fixture(autouse=True)
def with_a_list(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("members.csv").write_text(LIST, "utf-8")


def run(line, code=0):
    result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def total(options):
    run(f"{START} {options} -o out.csv")
    return pd.read_csv("out.csv")["Liability"].sum()


def on_pri(change, interest=0.04, lives="members.csv", spouses=None, **terms):
    def tables(which, change):
        return {sex: change(mx.read(f"soa:{ids[which]}"), sex) for sex, ids in IDS.items()}

    terms = {"date": "2026-03-31", "frequency": 12, "before_retirement": tables(1, change)} | terms
    return mx.value_portfolio(lives, tables(0, change), interest, spouse_table=spouses and tables(2, spouses), **terms)


def mp_2020(table, sex):
    return mx.project(table, mx.read_scale(f"soa:{IDS[sex][3]}"), 130)


@pytest.mark.slow
def test_a_public_scheme_on_pri_2012_with_mp_2020(real_data):
    lives = real_data / "data" / "members" / "scheme.csv"
    line = f"value '{lives}' --date 2026-03-31 --frequency 12 -i 4% {PRI} --scale soa:MP-2020 -o report.xlsx"
    said = run(line).output
    assert f"is {on_pri(mp_2020, lives=lives).total:,.0f}, on interest of 4% a year" in said
    assert "1,000 members" in said
    assert ("All the checks below", "OK") in [
        row[:2] for row in load_workbook("report.xlsx", data_only=True)["Checks"].values
    ]


@pytest.mark.slow
def test_a_basis_for_each_sex_and_for_spouses():
    def members(table, sex):
        adjusted = mx.adjust(table, {60: 0.8, 90: 1} if sex == "male" else 0.9, -1 if sex == "female" else 0)
        return mx.converge(mp_2020(adjusted, sex), 0.01, 15, taper=(85, 110), start=2026)

    def spouses(table, sex):
        adjusted = mx.adjust(table, 1.1, -1 if sex == "female" else 0)
        return mx.converge(mp_2020(adjusted, sex), 0.01, 15, taper=(85, 110), start=2026)

    Path("cpi.csv").write_text("term,rate\n1,0.04\n100,0.02\n", "utf-8")
    options = (
        f"-i 1%,3%,5% {PRI} --scale soa:MP-2020 --multiplier 90% --multiplier male=60:80%,90:1 --age-rating female=-1 "
        "--spouse-table 'soa:Pri-2012 Contingent Survivor' --spouse-multiplier 1.1 --long-term-rate 1% --over 15 "
        "--taper 85-110 --survivor 50% --married 80% --age-gap 3 --revaluation inflation --inflation cpi.csv"
    )
    terms = {"survivor": 0.5, "married": 0.8, "age_gap": 3, "revaluation": {1: 0.04, 100: 0.02}}
    assert total(options) == approx(on_pri(members, mx.segment_rates(0.01, 0.03, 0.05), spouses=spouses, **terms).total)


def test_improvements_from_a_model_and_risk_on_that_basis():
    fits = {sex: mx.fit(mx.sample(sex=sex).select((55, 95), (1983, 2012)), "CBD") for sex in IDS}
    valuation = on_pri(lambda table, sex: mx.project(mx.adjust(table, 0.9), fits[sex], 130))
    line = f"{START} -i 4% {PRI} --multiplier 0.9 --scale model --data sample -m CBD --ages 55-95 --years 1983-2012"
    said = run(f"{line} --risk --paths 200 --refits 0").output
    assert f"is {valuation.total:,.0f}," in said
    assert f"{mx.scheme_risk(valuation, fits, 200, 0).loc['own deaths VaR', 'value']:,.0f}" in said
    assert "improved from 2012 by CBD on Denmark, male, ages 55-95, 1983-2012" in said


def test_the_previous_basis():
    said = run(f"{START} -i 4% {PRI} --scale soa:MP-2020 --was interest=5% --was scale= --by status").output
    assert f"On the previous basis the liability was {on_pri(lambda table, _: table, 0.05).total:,.0f}." in said
    assert "Future improvements" in said.partition("Step")[2]


def test_ones_own_tables_and_headings():
    Path("members.csv").write_text("Born on,Paid\n01/02/1950,100\n", "utf-8")
    options = "-i 0 --frequency 1 --date 2026-02-01 --dates dmy --columns 'Born on=birth' --columns Paid=amount"
    Path("own.csv").write_text("age,Light q,Heavy q\n76,0.03,0.04\n77,0.04,0.05\n78,1,1\n", "utf-8")
    assert total(f"{options} --table 'own.csv#Heavy q'") == approx(100 * (0.96 + 0.96 * 0.95))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (PRI, "Give --interest or --curve"),
        ("-i 4%", "Give --table"),
        ("-i 4% --table 'soa:Pri-2012 Retiree'", "line 3: age is 45.99"),
        ("-i 4% --table male=soa:3534", "There are female lives, as members"),
        (f"-i 4% {PRI} --multiplier 1 --multiplier 2", "--multiplier is given twice"),
        (f"-i 4% {PRI} --multiplier 95", "For 75% of a table, write 0.75"),
        (f"-i 4% {PRI} --long-term-rate 1%", "needs improvements to converge from"),
        (f"-i 4% {PRI} --taper 85-110", "--taper goes with --long-term-rate"),
        (f"-i 4% {PRI} --risk", "Give them with --data"),
        (f"-i 4% {PRI} --data sample", "go with --risk, or with --scale model"),
        (f"-i 4% {PRI} --was rate=3%", "--was takes an option"),
        (f"-i 4% {PRI} -o members.csv", "is an input of this run"),
    ],
)
def test_refusals(options, message):
    assert message in run(f"{START} {options}", 2).output
    assert Path("members.csv").read_text("utf-8") == LIST


def test_a_bad_row_is_named_and_nothing_is_written():
    Path("members.csv").write_text(LIST + "C,pensioner,M,31/02/1950,100,65\n", "utf-8")
    said = run(f"{START} -i 4% {PRI} -o report.xlsx", 2).output
    assert "members.csv, line 4: DOB is '31/02/1950', which is not a day of the calendar" in said
    assert not Path("report.xlsx").exists()


def test_the_library_is_searched_and_serves_other_commands():
    assert "soa:3534  Pri-2012 Male Retiree" in run("tables pri-2012 male retiree").output
    assert "Try fewer" in run("tables no such words", 2).output
    price = mx.annuity(mx.read("soa:2360"), 50, 0.04, select_age=50)
    assert f"{price:.4f}" in run("price soa:2360 --age 50 -i 4% --select-age 50").output
    said = run("price soa:3159 --age 62 -i 1.76%,4.15%,5.13% --timing advance --frequency 12 --fractional woolhouse")
    assert float(said.stdout.split()[-2]) == approx(14.043, abs=6e-4)  # printed to four places


def test_a_unisex_table_serves_both_sexes():
    expected = mx.value_portfolio("members.csv", mx.read("soa:3159"), 0.04, date="2026-03-31", frequency=12)
    assert total("-i 4% --table soa:3159") == approx(expected.total)


def test_men_and_their_widows_need_no_table_for_retired_women():
    Path("members.csv").write_text("Status,Sex,Age,Amount\npensioner,M,70,100\nwidow,F,80,50\n", "utf-8")
    men, widows = mx.read("soa:3534"), mx.read("soa:3535")
    expected = 100 * mx.annuity(men, 70, 0.04, frequency=12, spouse=widows, spouse_age=67, survivor=0.5)
    expected += 50 * mx.annuity(widows, 80, 0.04, frequency=12)
    options = "-i 4% --table soa:3534 --survivor 50% --age-gap 3"
    assert total(f"{options} --spouse-table soa:3535") == approx(expected)
    assert "soa:3534 is for male lives, but there are female lives" in run(f"{START} {options}", 2).output


def test_a_list_with_no_sexes():
    Path("members.csv").write_text("Age,Amount\n70,100\n", "utf-8")
    options = "-i 4% --table soa:3534"
    assert total(f"{options} --scale soa:MP-2020") == total(f"{options} --scale soa:3610")
    assert "The member list gives no sexes" in run(f"{START} {options} --multiplier male=50%", 2).output


def test_codes_are_explained_beside_headings():
    expected = total(f"-i 4% {PRI}")
    Path("members.csv").write_text(LIST.replace("deferred", "D"), "utf-8")
    assert total(f"-i 4% {PRI} --columns Status:D=deferred") == expected


def test_a_select_table_before_retirement_gives_its_ultimate_rates():
    Path("members.csv").write_text("Status,Sex,Age,Amount,NRA\ndeferred,M,45,100,65\n", "utf-8")
    joined = mx.join(mx.Table.from_q(mx.read("soa:2360").q), mx.read("soa:3534"), 65)
    expected = 100 * mx.annuity(joined, 45, 0.04, deferral=20, frequency=12)
    assert total("-i 4% --table soa:3534 --before-retirement soa:2360") == approx(expected)


def test_a_source_with_several_tables_says_how_to_choose_one():
    Path("members.csv").write_text("Sex,Age,Amount\nM,70,100\n", "utf-8")
    assert "as 'soa:3123#HEADING'" in run(f"{START} -i 4% --table soa:3123", 2).output
