"""Member lists as administrators send them: dates, headings, statuses, tranches and spouses."""

from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from mortxl.readers.lists.dates import exact_ages
from tests.members.valuing import BY_SEX, TABLE, annuity, value
from tests.tables.messages import notes, refusal


def ages(*births, **named):
    return value({"Date of birth": list(births), "Pension": 1}, **named).lives["age"].tolist()


@pytest.mark.parametrize(
    "spelling",
    [
        *("1950-07-25", "1950/7/25", "19500725", 19500725, "25/07/1950", "7/25/1950", "25.7.1950", "25-Jul-1950"),
        *("25 July 1950", "July 25th, 1950", "25JUL1950", "25-Jul-50", "25 juillet 1950", "1950年7月25日", "039/07/25"),
        *("1950-07-25 00:00:00", 18469, date(1950, 7, 25), datetime(1950, 7, 25), np.datetime64("1950-07-25")),
    ],
    ids=str,
)
def test_a_date_in_any_usual_spelling(spelling):
    assert ages(spelling) == [approx(74 + 160 / 365)]


def test_day_and_month_are_never_guessed():
    assert "nothing shows whether the day or the month comes first" in refusal(ages, "01/07/1950", "02/03/1951")
    assert ages("01/07/1950", "25/03/1951")[0] == ages("01/07/1950", dates="dmy")[0] == approx(74 + 184 / 365)
    assert ages("01/07/1950", "03/25/1951")[0] == ages("01/07/1950", dates="mdy")[0] == approx(74 + 360 / 366)
    assert ages("01/01/1950") == [75]
    assert "Write them all one way" in refusal(ages, "25/03/1951", "03/25/1951")
    assert "row 0: Date of birth is '03/25/1951', which is not a day" in refusal(ages, "03/25/1951", dates="dmy")
    assert "could have its day or its month first" in refusal(ages, "1950-01-01", date="01/07/2025")


def test_dates_that_a_spreadsheet_has_half_converted_are_refused():
    assert "swapped the day and month" in refusal(ages, datetime(1950, 1, 7), "25/03/1951")


@pytest.mark.parametrize(
    ("birth", "message"),
    [("1950-02-31", "not a day of the calendar"), ("soon", "not a date"), ("2030-01-01", "after the valuation date")],
)
def test_a_bad_date_is_named_and_nothing_is_valued(birth, message):
    said = refusal(ages, "1950-01-01", birth)
    assert said.startswith("1 row cannot be valued, so nothing was:\nrow 1: Date of birth")
    assert message in said


def test_dates_need_a_valuation_date_which_must_agree_with_the_year():
    assert "Give the valuation date" in refusal(ages, "1950-01-01", date=None)
    assert "The date is in 2025, but year is 2026" in refusal(ages, "1950-01-01", year=2026)


def test_a_leap_day_birthday_is_on_1_march():
    assert ages("1952-02-29", date="2025-03-01") == [73]
    assert ages("1952-02-29", date="2024-02-29") == [72]


@given(st.dates(date(1900, 1, 1), date(2000, 1, 1)), st.integers(0, 40_000))
def test_age_rises_by_a_day_each_day(born, days):
    today = np.datetime64(born + timedelta(days))
    births = np.array([born], dtype="datetime64[D]")
    step = exact_ages(births, today + 1) - exact_ages(births, today)
    assert round(1 / step.item()) in (365, 366)


def test_columns_that_are_not_used_are_left_alone(csv):
    file = csv("Team,Name,Spouse name,Id,Age,Amount,Total service\nTotal Rewards,A,B,1,70,100,30\nSales,C,,2,75,50,x\n")
    valuation = value(file)
    assert valuation.total == approx(100 * annuity(70) + 50 * annuity(75))
    assert list(valuation.totals("Team").index) == ["Sales", "Total Rewards"]


@pytest.mark.parametrize(
    "headings",
    [
        "member_id,sex,date_of_birth,annual_pension",
        "Member No,Gender,DOB,Pension p.a. (£)",
        "Ref,Geschlecht,Geburtsdatum,Jahresrente",
        "Ref,Sexe,Date de naissance,Rente annuelle",
    ],
)
def test_usual_headings(csv, headings):
    valuation = value(csv(f'{headings}\n007,F,1955-01-01,"£1,200.50"\n'), BY_SEX)
    assert valuation.lives["id"].tolist() == ["007"]
    assert valuation.total == approx(1200.5 * annuity(70, BY_SEX["female"]))


def test_other_headings_are_mapped_and_a_choice_is_asked_for():
    lives = {"Born on": ["1955-01-01"], "Pension": 5, "Annual benefit": 7}
    assert "either of which could be the amount" in refusal(value, lives, columns={"Born on": "birth"})
    assert value(lives, columns={"Born on": "birth", "Annual benefit": "amount"}).total == approx(7 * annuity(70))
    assert "has no column 'birth'" in refusal(value, lives, columns={"birth": "Born on"})


def test_a_monthly_pension_is_noted_and_made_yearly():
    valuation = value({"age": [70], "Monthly pension": 100})
    assert valuation.total == approx(1200 * annuity(70))
    assert "multiplied by 12" in valuation.notes[0]


def test_tranches_in_rows_or_in_columns():
    expected = 100 * annuity(70, escalation=0.03) + 40 * annuity(70)
    in_rows = value({"id": "A", "age": 70, "amount": [100, 40], "escalation": [0.03, 0]})
    columns = {"Pre": "amount", "Post": "amount", "Pre rise": "escalation", "Post rise": "escalation"}
    in_columns = value({"age": [70], "Pre": 100, "Post": 40, "Pre rise": 0.03, "Post rise": 0}, columns=columns)
    for valuation in (in_rows, in_columns):
        assert valuation.total == approx(expected)
        assert valuation.totals()["members"].item() == 1
    assert in_columns.totals("tranche")["amount"].to_dict() == {"Post": 40, "Pre": 100}


def test_who_is_deferred_and_what_is_said_of_it():
    lives = {"status": ["Retired", "Deferred", "Active", "Deferred"], "age": [60, 60, 50, 67], "amount": 1, "NRA": 65}
    valuation = value(lives, revaluation=0.02)
    deferred = [1.02**5 * annuity(60, deferral=5), 1.02**15 * annuity(50, deferral=15)]
    assert valuation.lives["value"].tolist() == approx([annuity(60), *deferred, annuity(67)])
    assert "Active members (1 row) are valued on their accrued pension" in valuation.notes[0]
    assert "past their retirement age are taken to retire at once" in valuation.notes[1]
    assert "No revaluation is given" in value(lives).notes[-1]
    assert "taken as deferred" in value({"age": [60], "amount": 1}, retirement_age=65, revaluation=0).notes[0]
    by_date = value({"status": ["deferred"], "age": 60, "amount": 1, "NRD": "2030-01-01"})
    assert by_date.total == approx(annuity(60, deferral=5))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"status": "deferred"}, "has no retirement age"),
        ({"status": "deceased"}, "the status is 'deceased'"),
        ({"status": "X", "retirement_age": 65}, "status must be one of pensioner, dependant, deferred, active"),
        ({"escalation": "CPI"}, "it rises with inflation"),
        ({"revaluation": 3}, "revaluation is 3, which would be 300% a year"),
        ({"multiplier": 90}, "multiplier is 90"),
        ({"married": 80}, "married is 80, which is more than 100%"),
        ({"frequency": 0}, "frequency must be at least 1"),
        ({"term": 2.5}, "not a whole number of payments"),
        ({"term": 2, "guarantee": 3}, "longer than the term"),
        ({"survivor": 0.5}, "age_gap"),
    ],
)
def test_a_bad_term_is_named(row, message):
    said = refusal(value, {"age": [70], "amount": 1} | row)
    assert said.startswith("1 row cannot be valued, so nothing was:\nrow 0: ")
    assert message in said


def test_active_with_nothing_said_of_retirement_is_in_payment_and_queried():
    valuation = value({"status": ["Active"], "age": 70, "amount": 1})
    assert valuation.total == approx(annuity(70))
    assert "'active' is taken as in payment" in valuation.notes[0]


def test_a_default_guarantee_runs_from_retirement():
    lives = {"status": ["pensioner", "pensioner", "deferred", "dependant"], "age": [67, 80, 60, 60], "amount": 1}
    expected = [annuity(67, guarantee=3), annuity(80), annuity(60, deferral=5, guarantee=5), annuity(60)]
    assert value(lives, retirement_age=65, guarantee=5).lives["value"].tolist() == approx(expected)
    assert "whole guarantee is still to run" in value({"age": [80], "amount": 1}, guarantee=5).notes[0]
    by_date = value({"age": [80, 80], "amount": 1, "Guarantee end date": ["2027-06-15", "2020-01-31"]})
    assert by_date.lives["value"].tolist() == approx([annuity(80, guarantee=2), annuity(80)])


def test_spouses_recorded_and_assumed():
    lives = {
        "sex": ["m", "f", "m"],
        "age": 70,
        "amount": 1,
        "Spouse age": [60, None, None],
        "Married": [None, None, "N"],
    }
    valuation = value(lives, BY_SEX, survivor="50%", married=0.8, age_gap=3)
    husband = annuity(70, spouse=BY_SEX["female"], spouse_age=60, survivor=0.5)
    wife = annuity(70, BY_SEX["female"], spouse=TABLE, spouse_age=73, survivor=0.4)
    assert valuation.lives["value"].tolist() == approx([husband, wife, annuity(70)])
    assert valuation.notes == (
        "These rows record no spouse, and are given one by default: 1 with no status.",
        "A spouse of no stated sex is taken to be of the other sex, in 1 row (row 0).",
    )
    assert "taken to be married" in value(lives, BY_SEX, survivor=0.5, age_gap=3).notes[1]
    assert "No spouse's pension is valued" in value({"age": [70], "amount": 1}, married=0.8).notes[0]
    as_amount = value({"sex": ["m"], "age": 70, "amount": 10, "spouse_age": 60, "Spouse's pension": 5}, BY_SEX)
    assert as_amount.total == approx(10 * husband)


def test_a_curve_for_escalation_is_the_curve_of_inflation():
    curve = {1: 0.05, 200: 0.02}
    lives = {"age": [70], "amount": 1}
    assert value(lives, escalation=curve).total == approx(annuity(70, escalation=curve))
    assert "one curve of inflation" in refusal(value, lives, escalation=curve, inflation=0.02)
    assert "inflation assumption changes nothing" in value(lives, inflation=0.02).notes[0]


def test_yearly_in_arrears_is_said_when_it_is_assumed():
    assert "paid yearly in arrears" in notes(value, {"age": [70], "amount": 1}, frequency=None, timing=None)[0]
    assert notes(value, {"age": [70], "amount": 1}) == []
