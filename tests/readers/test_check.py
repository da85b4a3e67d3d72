"""`mortxl check`, and with it the reading options that all commands share."""

import pandas as pd
import pytest
from click.testing import CliRunner

from mortxl.cli import cli


def check(*arguments):
    return CliRunner().invoke(cli, ["check", *map(str, arguments)])


def test_the_sample():
    result = check("sample", "--sex", "male", "--ages", "60-89", "--years", "2000-2010")
    assert result.exit_code == 0
    for expected in ("Denmark, male", "60-89 (30 rows)", "2000-2010 (11)", f"m {571 / 36009:.6g}", "Nothing looks odd"):
        assert expected in result.stdout


def test_oddities_are_named(write):
    result = check(write("age,2000,2001,2002\n60,10,100,10\n61,0,,20"), "--measure", "q", "--per", "1000")
    for expected in ("no figure at age 61 in 2001", "Nobody dies at age 61 in 2000", "after it at age 60 in 2001"):
        assert expected in result.stdout


def test_a_refusal_names_the_option(write):
    result = check(write("age,male,female\n60,.1,.2"))
    assert (result.exit_code, "--sex" in result.stderr) == (2, True)


def test_each_column_is_shown_with_what_it_was_taken_for(case):
    shown = check(case("qx_qy_with_trend.csv"), "--sex", "female").stdout
    for expected in (
        "column A: 'age': ages",
        "column B: 'qx2001': q, male, 2001 (not used)",
        "column D: 'qy2001': q, female, 2001 (USED)",
        "column E: 'trendF': improvement rates, female (not used)",
    ):
        assert expected in shown


def test_blocks_and_rows_that_are_left_out_are_shown(case):
    assert "ages 0 to 2" in check(case("two_age_columns.csv"), "--sex", "male").stdout
    assert "row 5: part of the first year of life" in check(case("taiwan_months.csv")).stdout


def test_what_was_found_is_shown_beside_a_refusal(case):
    result = check(case("several_statuses.csv"))
    assert result.exit_code == 2
    assert "column C: 'Healthy Retiree': figures of no stated kind (not used)" in result.stdout
    assert "q 0.0112" in check(case("several_statuses.csv"), "--column", "C", "--measure", "q").stdout


def test_scales_select_tables_and_generations(case):
    assert "age 23 in 2034: 0.01 a year" in check(case("scale_open_first_age.csv"), "--as-scale").stdout
    assert "at age 65, year by year: 0.008, 0.011" in check(case("select_british.csv")).stdout
    assert "age 65 in 2016" in check(case("q_by_birth_year_en.csv"), "--by", "birth-year").stdout


def remarks_on(tmp_path, deaths, exposures):
    """What check finds worth a look in these counts."""
    path = tmp_path / "counts.csv"
    counts = pd.DataFrame({"deaths": deaths.stack(), "population": exposures.stack()})
    counts.rename_axis(["age", "year"]).to_csv(path)
    shown = check(path).stdout
    assert "Nothing looks odd" not in shown
    return shown.partition("Worth a look:\n")[2].splitlines()


def test_a_last_year_short_of_deaths_comes_first_with_its_remedy(tmp_path, danes):
    deaths = danes.deaths.copy()
    deaths[2012] *= 0.8
    doubt, assumption = remarks_on(tmp_path, deaths, danes.exposures)
    assert all(words in doubt for words in ("Deaths in 2012", "below the trend", "end the years at 2011"))
    assert "population is used as the exposure" in assumption


def test_data_that_end_in_covid(tmp_path, danes):
    deaths = danes.deaths.rename(columns=lambda year: year + 9)
    deaths[[2020, 2021]] *= 1.12
    assert "Covid" in remarks_on(tmp_path, deaths, danes.exposures.set_axis(deaths.columns, axis=1))[0]


def test_counts_that_are_money(tmp_path, danes):
    assert "over-dispersed" in remarks_on(tmp_path, danes.deaths * 5000, danes.exposures * 5000)[0]


@pytest.mark.parametrize(("reported", "verdict"), [(1, "Nothing looks odd"), (0.8, "Deaths in 2019, the last year")])
def test_british_men_with_deaths_not_yet_reported(tmp_path, hmd, reported, verdict):
    men = hmd("GBR_NP", "male").select(ages=(50, 99), years=(2005, 2019))
    deaths = men.deaths.copy()
    deaths[2019] *= reported
    deaths.to_csv(tmp_path / "deaths.csv")
    men.exposures.to_csv(tmp_path / "exposures.csv")
    assert verdict in check(tmp_path / "deaths.csv", "--exposures", tmp_path / "exposures.csv").stdout
