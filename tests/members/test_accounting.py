"""Every figure in a member list is used or queried, and the advice that comes with a query gives the right value."""

from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.base.notes import serious
from mortxl.cli import cli
from mortxl.schemes.risk import own_deaths
from mortxl.schemes.valuation import scheme_of
from tests.members.valuing import TABLE, annuity, queries, value

CASES = Path(__file__).parent / "cases"
TWO = {"age": [70, 75], "Annual pension": [1200, 600]}
MONTHLY = {"frequency": 12, "timing": "advance"}
DEFERRED_TO_65 = {"retirement_age": 65, "revaluation": 0.02}


@cache
def pri_2012():
    return mx.Basis("soa:Pri-2012 Retiree", "soa:MP-2020", before_retirement="soa:Pri-2012 Employee")


def on_pri_2012(name, **terms):
    return mx.value_portfolio(CASES / name, pri_2012(), 0.05, date="2026-03-31", **MONTHLY, **terms)


def codes(valuation):
    return [each.code for each in serious(valuation.notes)]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "lives.xlsx")
    return folder / "lives.xlsx"


@settings(max_examples=25)
@given(
    heading=st.sampled_from(["Zuschlag", "X", "Number", "No. of units", "Salary", "Last review", "Section"]),
    cells=st.sampled_from(
        [
            *([3, 12], [0.5, None], ["2.5%", "n/a"], ["\u00a31,200", "\u00a3300"], ["CAD 12", "CAD 7"]),
            *(["2029-05-25", ""], ["25 May 2029", "1 Jan 2030"], ["5 years", "10 years"]),
            *(["50% J&S", "Life"], ["10 C&L", "Life"], ["CPI", "none"], ["quarterly", "monthly"]),
        ]
    ),
)
def test_any_unused_column_of_figures_or_terms_is_queried_until_it_is_dismissed(heading, cells):
    lives = TWO | {heading: cells}
    queried = value(lives)
    assert codes(queried) == ["unused-column"]
    assert heading in queries(queried)
    for columns in ({heading: None}, {"*": None}):
        dismissed = value(lives, columns=columns)
        assert (codes(dismissed), dismissed.total) == ([], queried.total)


@pytest.mark.parametrize(
    "others",
    [
        {"Surname": ["May", "Price", "Lee"], "Town": ["Leeds", "York", "March"], "Smoker": [0, 1, 0]},
        {
            "NI number": ["AB123456C", "AB123457C", ""],
            "Payroll no": [5512, 5530, 18],
            "Phone": ["01234 567890", "", ""],
        },
        {"Unnamed: 0": [0, 1, 2], "Section": ["A", "B", "A"], "Flat": ["1a", "2b", ""]},
    ],
)
def test_names_references_and_categories_raise_no_alarm(others):
    assert codes(value({"age": [70, 71, 72], "Annual pension": 100} | others)) == []


def test_a_row_may_stand_for_many_lives():
    table = mx.read("soa:17")
    grouped = mx.value_portfolio(
        CASES / "grouped_members.csv", table, 0.04, date="2025-01-01", columns={"Average pension": "amount"}
    )
    assert grouped.total == approx(7_745_318.01, abs=0.005)
    assert (codes(grouped), grouped.totals()["members"].item()) == ([], 75)


@pytest.mark.parametrize(("heading", "in_all"), [("Pension", 4000), ("Total pension", 1000)])
def test_whether_an_amount_is_for_each_life_is_queried_until_the_count_is_confirmed(heading, in_all):
    lives = {"Age": [70], "Number of lives": 4, heading: 1000}
    assert codes(value(lives)) == ["amount-per-life"]
    confirmed = value(lives, columns={"Number of lives": "count"})
    assert (codes(confirmed), confirmed.total) == ([], approx(in_all * annuity(70)))


@pytest.mark.parametrize("count", [4, 400])
def test_the_lives_in_a_row_die_independently(count):
    def spread(lives):
        valuation = value(lives)
        return np.std(own_deaths(scheme_of(valuation), valuation.total, 4000, 1))

    of_one_life = spread({"age": [70], "amount": 1})
    assert spread({"age": [70], "amount": 1, "count": count}) == approx(np.sqrt(count) * of_one_life, rel=0.05)


def test_a_guess_at_a_new_field_never_loses_the_valuation():
    lives = TWO | {
        "Lives": ["Single life", "Joint life"],
        "Guarantee period": [60, 120],
        "End date": "2020-01-01",
        "Option": "Pop-up",
        "Loading": ["A", "B"],
    }
    assert value(lives).total == value(TWO).total
    assert "Lives (terms such as 'Single life'), Guarantee period (numbers)" in queries(value(lives))


def test_a_loading_is_added_to_the_basis():
    basis = mx.Basis("soa:2012 IAM Basic", "soa:G2")
    loaded = mx.value_portfolio(CASES / "loading.csv", basis, 0.04, date="2025-01-01", frequency=12)
    assert (loaded.total, codes(loaded)) == (approx(134_691, abs=0.5), [])


@pytest.mark.parametrize(
    ("heading", "cell", "multiplier"),
    [("Mortality loading", "50%", 1.5), ("Mortality loading", "125%", 1.25), ("Mortality adjustment", "+25%", 1.25)],
)
def test_a_loading_that_could_be_a_multiplier_is_queried_until_it_is_mapped(heading, cell, multiplier):
    lives = {"age": [70], "Annual pension": 1, heading: cell}
    assert codes(value(lives)) == ["loading-or-multiplier"]
    assert value(lives).total == approx(annuity(70, mx.adjust(TABLE, multiplier)))
    as_loading = value(lives, columns={heading: "loading"})
    assert codes(as_loading) == []
    assert as_loading.total == approx(annuity(70, mx.adjust(TABLE, 1 + float(cell[:-1]) / 100)))


def test_a_guarantee_that_may_have_run_out_is_queried():
    assert codes(on_pri_2012("guarantee.csv")) == ["guarantee-left-or-original"]
    original = on_pri_2012("guarantee.csv", columns={"Guarantee": "guarantee_period"})
    left = on_pri_2012("guarantee.csv", columns={"Guarantee": "guarantee"})
    assert (original.total, left.total) == approx((50_653, 82_546), abs=0.5)
    assert codes(original) == codes(left) == []
    assert codes(on_pri_2012("early_retiree.csv", guarantee=10)) == ["guarantee-start-unknown"]


def test_an_original_guarantee_runs_from_the_date_of_retirement():
    lives = {"age": [70], "Annual pension": 1, "Date of retirement": "2021-01-01", "Guarantee period": 10}
    assert value(lives).total == approx(annuity(70, guarantee=6))


@pytest.mark.parametrize(
    ("name", "increases"), [("tranche_order", ["Post97 inc", "Pre97 inc"]), ("tranche_one_rate", ["Post97 increase"])]
)
def test_a_tranche_takes_the_increase_that_names_it(name, increases):
    columns = {"Pre97": "amount", "Post97": "amount"} | dict.fromkeys(increases, "escalation")
    valuation = on_pri_2012(f"{name}.csv", columns=columns)
    assert (valuation.total, codes(valuation)) == (approx(136_686, abs=0.5), [])
    pairings = valuation.reading.query("part == 'tranche'").set_index("name")["reading"]
    assert pairings["Post97"] == f"escalation from {increases[0]}"


@given(order=st.permutations(["Pre-1997 pension", "Post-1997 pension", "GMP", "Post97 inc", "GMP inc", "Pre 97 inc"]))
@settings(max_examples=15)
def test_the_order_of_columns_and_of_their_mappings_changes_nothing(order):
    cells = {"Pre-1997 pension": 100, "Post-1997 pension": 10, "GMP": 1}
    cells |= {"Pre 97 inc": 0.01, "Post97 inc": 0.02, "GMP inc": 0.03}
    columns = {heading: "escalation" if heading.endswith("inc") else "amount" for heading in reversed(order)}
    valuation = value({"age": [70]} | {heading: cells[heading] for heading in order}, columns=columns)
    expected = sum(amount * annuity(70, escalation=rate) for amount, rate in [(100, 0.01), (10, 0.02), (1, 0.03)])
    assert valuation.total == approx(expected)


def test_increases_that_name_no_tranche_are_queried_if_their_order_is_in_doubt():
    lives = {"age": [70], "A": 100, "B": 10, "First": 0.01, "Second": 0.02}
    amounts = {"A": "amount", "B": "amount"}
    assert codes(value(lives, columns=amounts | {"First": "escalation", "Second": "escalation"})) == []
    assert codes(value(lives, columns=amounts | {"Second": "escalation", "First": "escalation"})) == ["tranche-order"]


def test_a_column_with_no_heading_is_queried_and_can_be_mapped():
    queried = on_pri_2012("merged_pension.xlsx", **DEFERRED_TO_65)
    assert "give 'Annual pension=amount' and 'column F=amount'" in queries(queried)
    columns = {"Annual pension": "amount", "column F": "amount"}
    mapped = on_pri_2012("merged_pension.xlsx", columns=columns, **DEFERRED_TO_65)
    assert (mapped.total, codes(mapped)) == (approx(161_445, abs=0.5), [])


def test_a_last_column_with_no_heading_is_queried_too(tmp_path):
    lives = workbook(tmp_path, Lives=[["Age", "Annual pension"], [70, 100, 50], [71, 100, 50]])
    assert "column C (numbers)" in queries(value(lives))


def test_another_sheet_of_members_is_named():
    assert "may hold lives too: Deferreds" in queries(on_pri_2012("second_sheet.xlsx"))
    assert codes(on_pri_2012("second_sheet.xlsx", sheet="Pensioners")) == []
    assert codes(on_pri_2012("second_sheet.xlsx", columns={"*": None})) == []


def test_a_sheet_of_notes_is_not_taken_for_members(tmp_path):
    lives = workbook(tmp_path, Lives=[["Age", "Annual pension"], [70, 100]], Notes=[["Age", "Factor"], [60, 0.8]])
    assert codes(value(lives)) == []


def test_a_heading_may_stand_in_two_rows(tmp_path):
    valuation = on_pri_2012("two_row_heading.xlsx", **DEFERRED_TO_65)
    assert (valuation.total, codes(valuation)) == (approx(161_445, abs=0.5), [])
    rows = [["Member", None, None, "Spouse"], ["Age", "Sex", "Annual pension", "Age", "Sex"], [70, "M", 1, 67, "F"]]
    with_spouse = value(workbook(tmp_path, Lives=rows), survivor=0.5)
    assert with_spouse.total == approx(annuity(70, spouse=TABLE, spouse_age=67, survivor=0.5))


def test_a_period_above_the_headings_is_queried_until_the_amount_is_mapped(csv):
    lives = csv("All pensions are per month\n\nAge,Pension\n70,100\n")
    assert codes(value(lives)) == ["amount-period"]
    monthly = value(lives, columns={"Pension": "monthly_amount"})
    assert (monthly.total, codes(monthly)) == (approx(1200 * annuity(70)), [])
    assert codes(value(csv("Extract of 31 March\n\nAge,Annual pension\n70,100\n"))) == []


def test_a_unit_above_the_headings_is_used_and_queried_until_it_is_confirmed():
    queried = on_pri_2012("title_thousands.csv", **DEFERRED_TO_65)
    assert (queried.total, codes(queried)) == (approx(161_445, abs=0.5), ["amount-unit"])
    confirmed = on_pri_2012("title_thousands.csv", columns={"*": None}, **DEFERRED_TO_65)
    assert (confirmed.total, codes(confirmed)) == (queried.total, [])


@pytest.mark.parametrize(
    ("title", "figure", "pension", "doubts"),
    [
        ("All in $'000", 12, 12_000, ["amount-unit"]),
        ("EUR k", 12, 12_000, ["amount-unit"]),
        ("Totals are in thousands", 12_000, 12_000, ["amount-unit"]),
        ("Amounts in pence", 1200, 1200, ["amount-unit"]),
        ("Pensions over 10 000", 12_000, 12_000, []),
    ],
)
def test_a_unit_is_used_only_if_the_figures_suit_it(csv, title, figure, pension, doubts):
    valuation = value(csv(f"{title}\n\nAge,Annual pension\n70,{figure}\n"))
    assert (valuation.total, codes(valuation)) == (approx(pension * annuity(70)), doubts)


def test_a_unit_in_the_heading_is_used():
    valuation = value({"age": [70], "Pension (\u00a3000)": 12}, columns={"Pension (\u00a3000)": "amount"})
    assert (valuation.total, codes(valuation)) == (approx(12_000 * annuity(70)), [])


def test_a_dummy_date_of_death_is_no_death():
    assert value(TWO | {"Date of death": ["1900-01-01", "9999-12-31"]}).total == value(TWO).total


def test_a_spouses_pension_for_an_odd_period_is_queried():
    lives = TWO | {"Spouse age": 67, "Spouse weekly": 10}
    assert "amount-period" in codes(value(lives, columns={"Spouse weekly": "spouse_amount"}))


def test_ages_that_mostly_contradict_the_dates_of_birth_are_queried():
    assert codes(value({"Age": [70, 71, 72], "DOB": "1960-01-01", "Annual pension": 1})) == ["age-against-birth"]


def test_no_report_is_written_over_the_curve(tmp_path):
    curve = tmp_path / "curve.xlsx"
    workbook(tmp_path, Curve=[["Term", "Spot rate (%)"], [1, 3.0], [60, 3.5]]).rename(curve)
    valuation = mx.value_portfolio(pd.DataFrame(TWO), TABLE, mx.read_curve(curve), date="2025-01-01")
    with pytest.raises(mx.MortxlError, match=r"curve\.xlsx"):
        mx.valuation_report(valuation, curve)


def test_pensioners_who_are_given_a_spouse_are_counted_and_can_be_left_single():
    terms = {"survivor": 0.5, "married": 0.8, "age_gap": 3, "retirement_age": 65}
    assert "given one by default: 1 pensioner, 1 deferred" in queries(on_pri_2012("single_life.csv", **terms))
    for whom, expected in [("all", 143_935), ("non-pensioners", 129_317)]:
        valuation = on_pri_2012("single_life.csv", assume_spouse=whom, **terms)
        assert (valuation.lives["value"][1], codes(valuation)) == (approx(expected, abs=0.5), [])
        assert valuation.details["spouse_value"][2] > 0


def test_each_row_shows_its_terms_and_the_spouses_part():
    lives = TWO | {"Escalation": ["2%", None], "Spouse age": [67, None], "Spouse share": [0.5, None]}
    valuation = value(lives, escalation=0.01)
    details = valuation.details
    alone = [1200 * annuity(70, escalation=0.02), 600 * annuity(75, escalation=0.01)]
    assert details["member_value"].tolist() == approx(alone)
    assert details["spouse_value"].tolist() == approx((valuation.lives["value"] - alone).tolist())
    assert details["escalation"].tolist() == ["2%", "1%"]
    reading = valuation.reading.set_index(["part", "name"]).sort_index()
    assert reading.loc["column", "Escalation"].tolist() == ["escalation: the yearly increase in payment", 1]
    assert reading.loc["default", "escalation"].tolist() == ["1%", 1]
    assert reading.loc["default", "frequency"].tolist() == ["1 a year", 2]


def test_check_shows_how_a_list_is_read(csv):
    lives = csv("DOB,Monthly benefit,Salary\n1950-05-25,100,30000\n1951-05-25,50,31000\n")
    output = " ".join(CliRunner().invoke(cli, ["check", str(lives)], catch_exceptions=False).output.split())
    assert "Monthly benefit monthly_amount: the pension a month 2" in output
    assert "Salary Not used, although it holds numbers." in output
    assert "pensions of 1,800.00 a year" in output
