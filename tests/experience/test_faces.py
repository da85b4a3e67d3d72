"""The command, the cells, the template and the report give what Python gives."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.excel import udfs
from mortxl.reports.blocks import Block
from mortxl.reports.package import unpack
from mortxl.worksheet.templates.buttons import attempt
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from mortxl.worksheet.templates.writing.blank import blank_template
from tests.cli.test_value import run
from tests.structure import assert_sound
from tests.worksheet.test_buttons import FIXTURES, table
from tests.worksheet.test_valuation import filled, ran

RECORDS = mx.sample_records(600)
PERIOD = ("2016-01-01", "2026-01-01")
STUDY = mx.experience(RECORDS, *PERIOD)
START = "experience records.csv --start 2016-01-01 --end 2026-01-01"
STANDARD = "--table 'soa:Pri-2012 Retiree' --scale 1%"
PRI = {sex: mx.read("soa:Pri-2012 Retiree", sex=sex) for sex in ("female", "male")}
IMPROVED = {sex: mx.project(each, 0.01, 110) for sex, each in PRI.items()}


@pytest.fixture(autouse=True)
def with_records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RECORDS.to_csv("records.csv", index=False)


@pytest.mark.slow
def test_the_command_ends_with_the_options_for_a_valuation_on_its_result():
    said = run(f"{START} {STANDARD} -i 3% --by Section --factor size").stdout
    advice = STUDY.recommend(IMPROVED, 0.03)
    assert f"{advice.liability.loc['recommended', 'value']:,.0f}" in said
    assert f"{STUDY.fit('Gompertz', ['sex', 'size']).params['age']:.4f}" in said
    living = RECORDS[RECORDS["Date of death"] == ""][["Sex", "Date of birth", "Pension"]]
    living.to_csv("living.csv", index=False)
    options = said.partition("the same standard, and ")[2].splitlines()[0]
    run(f"value living.csv --date 2026-01-01 -i 3% {STANDARD} {options} -o values.csv")
    on_advice = mx.value_portfolio(living, advice.tables, 0.03, date="2026-01-01")
    assert pd.read_csv("values.csv")["Liability"].sum() == approx(on_advice.total)


def test_the_commands_improved_standard_covers_every_age_studied():
    said = run(f"{START} {STANDARD}").output
    assert "left out of the comparison" not in said
    for sex, multiplier in STUDY.recommend(IMPROVED).summary["multiplier"].items():
        assert f"{sex}={multiplier}" in said


def test_the_commands_exposures_are_read_back_and_its_problems_are_listed():
    pd.concat([RECORDS, RECORDS[:12]]).to_csv("records.csv", index=False)
    assert "and 2 more" in run(f"{START} -o counts.csv --problems problems.csv").stdout
    assert len(pd.read_csv("problems.csv")) == 12
    men = STUDY.table("male").exposures
    assert mx.read("counts.csv", sex="male").exposures.reindex_like(men).to_numpy() == approx(men.to_numpy())
    assert "Give --table" in run(f"{START} -o report.xlsx", 2).output
    assert "is an input of this run" in run(f"{START} --problems records.csv", 2).output


@pytest.mark.parametrize("name", ["canlifins", "oldmort"])
def test_a_report_on_real_records_with_ages(real_data, name):
    run(f"experience '{real_data}/data/members/{name}.csv' --table 'soa:Pri-2012 Retiree' -i 3% -o report.xlsx")
    checks = {row[0]: row[1] for row in load_workbook("report.xlsx", data_only=True)["Checks"].values}
    assert checks["All the checks below"] == "REVIEW"


@pytest.mark.slow
def test_the_report_and_its_charts(tmp_path):
    path = mx.experience_report(STUDY, IMPROVED, "report.xlsx", by="Section", interest=0.03)
    assert_sound(path.read_bytes())
    rows = {row[1]: row for row in load_workbook(path, data_only=True)["Actual to expected"].values}
    staff = STUDY.actual_expected(IMPROVED, "Section").loc["Staff"]
    assert rows["Staff"][3:8] == approx(tuple(staff[["actual", "expected", "ratio", "lower", "upper"]]))
    with_bars = [part for name, part in unpack(path.read_bytes()).items() if "charts/" in name and b"errBars" in part]
    assert len(with_bars) == 7  # sex, age, year, size and section; and two of them again on the Summary
    assert all(b"numCache" in part.partition(b"errBars")[2].partition(b"errBars")[0] for part in with_bars)


@pytest.mark.slow
@pytest.mark.parametrize(("deaths", "flag"), [(99, "REVIEW"), (100, "OK")])
def test_the_report_asks_for_100_deaths(deaths, flag):
    dead = RECORDS[RECORDS["Date of death"] != ""]
    path = mx.experience_report(mx.experience(dead[:deaths], *PERIOD), IMPROVED, "report.xlsx")
    checks = {row[0]: row[1] for row in load_workbook(path, data_only=True)["Checks"].values}
    assert checks["Number of deaths"] == flag


def test_cells():
    cells = Block.from_frame(RECORDS).cells
    deaths, exposures = (udfs.MORT_EXPOSURE(cells, *PERIOD, part, "male") for part in ("deaths", "exposures"))
    assert udfs.MORT_FIT(deaths, exposures, "Auto")[20][1] == approx(mx.fit(STUDY.table("male")).table.q.iloc[19, 0])
    ratios = udfs.MORT_ACTUAL_EXPECTED(cells, "soa:3533", *PERIOD, "soa:3534", "sex, section")
    assert ratios[1][:2] + ratios[1][5:6] == [
        "female",
        "Staff",
        approx(STUDY.actual_expected(PRI, ["sex", "Section"])["ratio"].iloc[0]),
    ]
    assert (
        udfs.MORT_RECOMMEND(cells, "soa:3533", *PERIOD, "soa:3534")[2][-1]
        == STUDY.recommend(PRI).summary["multiplier"]["male"]
    )
    assert udfs.MORT_LAW(cells, *PERIOD, "Hermite", "sex")[4][2] == approx(
        STUDY.fit("Hermite", "sex").params["sex=male"]
    )


@pytest.mark.slow
def test_the_template_imports_records_and_runs(tmp_path):
    settings = {
        "start": PERIOD[0],
        "last_day": str(np.datetime64(PERIOD[1]) - 1),
        "weighting": "lives",
        "net_interest": 0.03,
    }
    for sex in PRI:
        settings |= {f"{sex}_table": "soa:Pri-2012 Retiree", f"{sex}_scale": "1%"}
    blank = filled(tmp_path, blank_template("experience"), settings)
    assert "Sheet Records is empty" in attempt("study", sheets_of(blank)).message
    run_workbook(blank, imported := tmp_path / "imported.xlsm", "import", ["records.csv"])
    out = ran(imported)
    advice = STUDY.recommend(IMPROVED, 0.03, amounts=False)
    rows = {row[0]: row for row in table(out, "Recommendation")}
    assert rows["male"][6:8] == (approx(advice.summary["weighted"]["male"]), advice.summary["multiplier"]["male"])
    assert table(out, "Liability")[2][:2] == (
        "The recommended multipliers",
        approx(advice.liability["value"]["recommended"]),
    )
    assert table(out, "Reconciliation")[-1][:3] == ("Lives, each counted once", 600, STUDY.deaths)


@pytest.mark.slow
def test_the_template_filters_and_revalues(tmp_path):
    records = RECORDS.rename(columns={"Section": "Status"})
    records.to_csv("records.csv", index=False)
    settings = {"start": PERIOD[0], "last_day": str(np.datetime64(PERIOD[1]) - 1), "status": "Works", "revalue": 0.03}
    settings |= {f"{sex}_table": "soa:Pri-2012 Retiree" for sex in PRI}
    blank = filled(tmp_path, blank_template("experience"), settings)
    run_workbook(blank, imported := tmp_path / "imported.xlsm", "import", ["records.csv"])
    works = mx.experience(RECORDS[RECORDS["Section"] == "Works"], *PERIOD, revalue=0.03)
    rows = {row[0]: row for row in table(ran(imported), "Recommendation")}
    assert rows["male"][2] == approx(works.recommend(PRI).summary["ratio"]["male"])


def test_format_version_2_still_runs(tmp_path):
    """This file is never regenerated. Its one death is after two years, and its survivor is seen for five."""
    run_workbook(FIXTURES / "format-2-experience.xlsm", out := tmp_path / "out.xlsm")
    m = PRI["male"].m["all years"]
    assert table(out, "Actual to expected")[1][2:5] == (approx(7), 1, approx(m.loc[70:71].sum() + m.loc[70:74].sum()))


@pytest.mark.slow
@pytest.mark.parametrize("option", ["--by", "--factor"])
def test_a_column_of_numbers_that_groups_the_results_is_used(option):
    RECORDS.assign(Grade=RECORDS.index % 3 + 2).to_csv("records.csv", index=False)
    assert "takes no account of Grade" in run(START).output
    said = run(f"{START} {STANDARD} {option} grade").output
    assert "takes no account" not in said
    assert "Used to group the results." in said


def test_a_report_is_never_written_over_its_curve():
    pd.DataFrame({"Term": [1, 10, 30], "Spot rate": ["3%", "3.5%", "4%"]}).to_excel("curve.xlsx", index=False)
    with pytest.raises(mx.MortxlError, match="is an input"):
        mx.experience_report(STUDY, PRI, "curve.xlsx", interest=mx.read_curve("curve.xlsx"))
    assert load_workbook("curve.xlsx").active["A1"].value == "Term"


def test_a_study_before_the_standards_year_is_told_which_settings_to_empty(tmp_path):
    settings = {"start": "2008-01-01", "last_day": "2025-12-31"}
    for sex in PRI:
        settings |= {f"{sex}_table": "soa:Pri-2012 Retiree", f"{sex}_scale": "1%"}
    records = [["Sex", "Date of birth", "Entry date", "Date of death"], ["M", "1940-03-01", "2008-06-01", "2020-05-01"]]
    book = filled(tmp_path, blank_template("experience"), settings, Records=records)
    said = attempt("study", sheets_of(book)).message
    assert "by emptying the settings Men: improvements (cell B" in said
    assert "from a start of 2012-01-01 to a last day no later than 2020-12-31" in said


def test_the_summary_says_how_many_deaths_the_standard_has_rates_for():
    young = RECORDS[RECORDS["Date of death"] != ""].head(3).assign(**{"Date of birth": "1985-01-01"})
    records = pd.concat([RECORDS.drop(young.index), young])
    book = load_workbook(mx.experience_report(mx.experience(records, *PERIOD), PRI, "study.xlsx"))
    said = " ".join(str(cell.value) for cell in book["Summary"]["A"])
    assert f"with {STUDY.deaths} deaths" in said
    assert f"The comparison has {STUDY.deaths - 3} of those deaths" in said
