"""Insurers' and statisticians' records, rows of exposure, statuses and amounts. Advice is tested by following it."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import serious
from mortxl.excel import udfs
from mortxl.reports.blocks import Block
from tests.cli.test_value import run
from tests.experience.simulating import STANDARD, scheme
from tests.tables.messages import notes, refusal

PERIOD = ("2015-01-01", "2020-01-01")
LIVES = "birth,entry,death_date,"
ONE_DIES = "1950-01-01,2010-01-01,2017-01-01,{}\n1950-01-01,2010-01-01,{},{}"


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def totals(study):
    return study.exposure([])[["exposure", "actual"]].iloc[0].tolist()


def codes(study):
    return {text.code for text in serious(study.notes)}


@pytest.mark.parametrize(
    "text",
    [
        "policy,issue_age,issue_date,status,term_date\n1,65,2015-01-01,Death,2017-01-01\n2,65,2015-01-01,Active,",
        "nr,geboorte_datum,datum_ingang,datum_einde,reden_einde\n"
        "1,1950-01-01,2015-01-01,2017-01-01,overleden\n2,1950-01-01,2015-01-01,2999-12-31,anders",
        "Geb.-Datum,Zugangsdatum,Wegfall,Abgangsgrund\n1.1.1950,1.1.2015,1.1.2017,Tod\n1.1.1950,1.1.2015,,",
        "dobth,dodm,dodth,dox\n1950.001,2015.001,2017.001,2017.001\n1950.001,2015.001,NA,2020.001",
        "birthdate,enter,exit,event\n1949.5,65.5,67.5,TRUE\n1949.5,65.5,70.5,FALSE",
        *(LIVES + "x\n" + ONE_DIES.format("", dummy, "") for dummy in ("1900-01-01", "2099-12-31", "1753-01-01")),
    ],
)
def test_layouts_of_one_death_in_seven_years(text):
    study = mx.experience(frame(text), *PERIOD)
    assert (totals(study), codes(study)) == ([approx(7, abs=0.01), 1], set())


@pytest.mark.parametrize("convention", ["birthdays", "365.25"])
def test_nobody_is_exposed_under_the_issue_age(convention):
    issued = pd.date_range("2015-01-01", "2018-12-31")
    records = pd.DataFrame({"issue_age": 58, "issue_date": issued, "status": "Death", "term_date": "2019-06-01"})
    assert mx.experience(records, convention=convention).exposure().index[0] == 58


def test_policies_by_year():
    text = "policy,issue_age,issue_year,status,exit_year,exit_duration\n"
    text += "1,60,2015,inforce,,\n2,62,2016,claimed,2018,3\n3,58,2017,lapsed,2018,2"
    study = mx.experience(frame(text), *PERIOD)
    assert (study.lives, totals(study)) == (3, [approx(4.5 + 2.25 + 1.25, abs=0.02), 1])
    assert study.reading.set_index("reading")["rows"]["only the year under exit_year"] == 2


@pytest.mark.parametrize(
    ("text", "choice", "exposure"),
    [
        ("age,futime,death\n60,730.5,1\n70,365.25,0", "days_observed", 3),
        ("Age,Duration,Exposure,Deaths\n60,1,0.5,1\n70,2,1,0", "entry_age", 1.5),
        ("age,issue_date,term_date,status\n60,2015-01-01,2017-01-01,Death", "entry_age", 2),
        ("Age,Exposure,Deaths\n60,100,2\n61,50,4", "initial_exposure", 147),
        ("Age,Exposure,Deaths\n60,10,1\n61,5,0", "years_observed", 15),
    ],
)
def test_advice_on_columns_can_be_followed(text, choice, exposure):
    try:
        said = " ".join(serious(mx.experience(frame(text)).notes))
    except mx.MortxlError as error:
        said = str(error)
    columns = {re.search(rf"'(\w+)={choice}'", said)[1]: choice}
    for next_advice in serious(mx.experience(frame(text), columns=columns).notes):
        columns |= dict(re.findall(r"'(\w+)=(entry_age)'", next_advice))
    study = mx.experience(frame(text), columns=columns)
    assert (totals(study)[0], codes(study)) == (approx(exposure), set())


def test_rows_of_single_lives():
    text = (
        "Policy,Issue_Age,Face_Amount,Duration,ACT,EXPO\n1,60,10,1,0,1\n1,60,10,2,1,0.5\n2,60,20,1,0,1\n2,60,20,2,0,1"
    )
    study = mx.experience(frame(text))
    assert study.lives == 2
    assert study.exposure()["exposure_amount"].to_dict() == {60: 30, 61: 25}
    assert study.exposure("Duration")["actual"].tolist() == [0, 1]


def test_grouped_rows_give_what_their_lives_give():
    lives = mx.experience(scheme(1, dated=True))
    names = {"age": "Attained_Age", "year": "Observation_Year", "exposure": "Central exposure", "actual": "Death_Count"}
    rows = lives.exposure(["age", "year"]).reset_index().rename(columns=names)
    grouped = mx.experience(rows[[*names.values(), "exposure_amount", "actual_amount"]])
    figures = ["actual", "ratio", "ratio_amount"]
    expected = lives.actual_expected(STANDARD, "year")[figures].to_numpy()
    assert grouped.actual_expected(STANDARD, "year")[figures].to_numpy() == approx(expected)
    assert grouped.reconciliation["deaths"].tolist() == [lives.deaths] * 2
    assert grouped.fit().params["age"] == approx(lives.fit().params["age"], abs=0.002)
    assert grouped.recommend(STANDARD, 0.02).liability is None


def test_amounts_are_money_and_tranches_are_named_and_added(tmp_path):
    text = LIVES + "Pre 97 pension,Post 97 pension\n" + ONE_DIES.format("12.000,950", "", "n/a,1")
    (path := tmp_path / "records.csv").write_text(text.replace(",", ";"))
    said = " ".join(serious(mx.experience(path, *PERIOD).notes))
    study = mx.experience(path, *PERIOD, columns=dict.fromkeys(re.findall("'([^'=]+)=amount'", said), "amount"))
    assert totals(study) == [approx(7), 1]
    assert study.exposure([])["actual_amount"].iloc[0] == 12_950


def test_revaluing_undoes_the_increases():
    level = scheme(2, 6000, dated=True)
    as_at_exit = level.assign(amount=level["amount"] * 1.2 ** (level["exit_age"] - level["entry_age"] - 5))
    assert "amounts-as-at-death" in codes(mx.experience(as_at_exit))
    assert any("at one date's level" in text for text in notes(mx.experience(level).recommend, STANDARD))
    found = mx.experience(as_at_exit, revalue="20%").exposure().to_numpy()
    assert found == approx(mx.experience(level).exposure().to_numpy())


def test_status_and_revalue_on_each_face(tmp_path):
    text = LIVES + "status,amount\n" + ONE_DIES.format("Deceased,100", "", "Retired,100")
    records = frame(text + "\n1960-01-01,,,Deferred,5\n1960-01-01,,2018-01-01,Deceased,5")
    assert "mixed-statuses" in codes(mx.experience(records, *PERIOD))
    assert "'Retired'" in refusal(mx.experience, records, *PERIOD, status="Widow")
    study = mx.experience(records, None, PERIOD[1], status="pensioner")
    assert (totals(study), codes(study)) == ([approx(17), 1], set())
    assert study.reconciliation.loc["of another status"].tolist() == [-2, -1]
    cells = Block.from_frame(records).cells
    deaths = udfs.MORT_EXPOSURE(cells, *PERIOD, "deaths", None, True, None, None, None, None, "Retired", 0.04)
    assert np.nansum(np.array([row[1:] for row in deaths[1:]], dtype=float)) == approx(100 * 1.04**3, rel=1e-4)
    records.to_csv(path := tmp_path / "records.csv", index=False)
    assert "Of another status" in run(f"experience '{path}' --end 2020-01-01 --status Retired --revalue 4%").output


def test_a_study_stands_without_its_liability():
    study = mx.experience(scheme(1, dated=True))
    short = mx.project(STANDARD, 0, 6, 2008)
    assert study.recommend(short, 0.02).summary.equals(study.recommend(short).summary)
    assert any("liability is left out" in text for text in notes(study.recommend, short, 0.02))


def test_leavers_are_not_left_at_the_end():
    records = scheme(1, dated=True)
    records.loc[~records["died"] & (records.index < 700), "exit_age"] -= 2
    stays = ~records["died"] & (records.index >= 700)
    values = [
        mx.experience(each).recommend(STANDARD, 0.02).liability["value"].iloc[0]
        for each in (records, records[stays | records["died"]])
    ]
    assert values[0] == approx(values[1])


def test_advice_on_years_can_be_followed():
    records = scheme(1, dated=True)
    said = refusal(mx.experience(records).actual_expected, mx.Basis(STANDARD, scale=0.01, base_year=2020))
    assert "valuation" not in said and "start of" not in said
    basis = mx.Basis(STANDARD, scale=0.01, base_year=2010)
    period = re.findall(r"\d{4}-01-01", refusal(mx.experience(records).actual_expected, basis))
    assert mx.experience(records, *period).actual_expected(basis, "year").index[0] == 2010


def test_problems_and_output_are_two_files(tmp_path):
    said = run(f"experience sample --problems '{tmp_path}/x.csv' -o '{tmp_path}/./X.csv'", 2).output
    assert "a file of its own" in said


BY_YEAR = "Attained age,Year,Central exposure,Deaths\n60,2015,100,2\n60,2016,50,1"
BY_AGE = "entry_age,exit_age,died\n60.5,62.5,1"
BY_DATE = "birth,entry,death_date\n1950-01-01,,2017-01-01\n1950-01-01,2016-01-01,"


@pytest.mark.parametrize(
    ("text", "given", "advice", "followed", "exposure"),
    [
        (BY_YEAR, {"end": "2015-12-31"}, "on 1 January", {"end": "2016-01-01"}, 100),
        (BY_YEAR, {"revalue": 0.02}, "Leave out revalue", {}, 150),
        (BY_AGE, {"start": PERIOD[0]}, "leave out the study's start", {}, 2),
        (BY_AGE, {"status": "P"}, "leave out status", {}, 2),
        (BY_DATE, {"end": PERIOD[1]}, "With start=", {"start": PERIOD[0], "end": PERIOD[1]}, 6),
        (BY_DATE, {"start": PERIOD[0]}, "With end=", {"start": PERIOD[0], "end": PERIOD[1]}, 6),
        ("entry_age,On,death_date\n60,2015-01-01,2017-01-01", {}, "to entry", {"columns": {"On": "entry"}}, 2),
        ("birth,entry,Off,died\n1950-01-01,2015-01-01,2017-01-01,1", {}, "to exit", {"columns": {"Off": "exit"}}, 2),
        ("entry_age,exit_age,death_date,D\n60,62,2017-01-01,1", {}, "to died", {"columns": {"D": "died"}}, 2),
        ("entry_age,exit_age,status\n60,62,2\n60,61,1", {}, "dead=", {"dead": 2}, 3),
    ],
)
def test_refusals_can_be_followed(text, given, advice, followed, exposure):
    assert advice in refusal(mx.experience, frame(text), **given)
    assert totals(mx.experience(frame(text), **followed))[0] == approx(exposure)


@pytest.mark.parametrize("dummy", ["2958465", "99991231", "31129999", "99999999", "00010101", "01JAN1960", 99991231.0])
def test_a_dummy_date_as_a_number(dummy):
    records = pd.DataFrame({"birth": "1950-01-01", "entry": "2010-01-01", "death_date": ["2017-01-01", dummy]})
    study = mx.experience(records, *PERIOD)
    assert (totals(study), codes(study)) == ([7, 1], set())


def test_mapping_a_date_that_rows_of_exposure_do_not_need_settles_it():
    rows = frame(
        "pol_num,status,issue_age,term_date,pol_yr,exposure\n1,Active,65,,1,1\n1,Death,65,2016-06-01,2,1\n2,Active,65,,1,1"
    )
    assert codes(mx.experience(rows)) == {"unused-column"}
    followed = mx.experience(rows, columns={"term_date": "exit"})
    assert (totals(followed), codes(followed)) == ([2.5, 1], set())


@pytest.mark.parametrize(
    ("title", "rows", "code"),
    [
        ("Exposure in months\n", "65;1200;12\n66;1100;14", "exposure-unit"),
        ("In thousands\n", "65;120;12\n66;110;14", "exposure-unit"),
        ("", "65;1,2;12\n66;1,1;14", "exposure-unit"),
        ("", "65;12.000;5\n66;11.000;4", "thousands-mark"),
        ("", "65;1200;12\n70;1100;14\n75;900;20", "ages-in-bands"),
        ("", "65;12,0000;5\n66;11,0000;4\n70;9,0000;1", None),
    ],
)
def test_doubts_about_grouped_exposure(tmp_path, title, rows, code):
    (file := tmp_path / "rows.csv").write_text(f"{title}Attained age;Central exposure;Deaths\n{rows}\n")
    assert codes(mx.experience(file)) == {code} - {None}


def test_numbers_of_deaths_with_no_known_exposure_ask_for_it():
    rows = frame("Age,Bestand,Deaths\n65,1200,12\n66,1100,14")
    assert "central_exposure" in refusal(mx.experience, rows)
    assert totals(mx.experience(rows, columns={"Bestand": "central_exposure"})) == [2300, 26]
