"""The valuation's report, and its audit in plain formulas as LibreOffice works them out."""

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.reports.valuation import summary, views
from mortxl.schemes.review import SchemeReview
from tests.rig.office import running_office
from tests.scheme.test_against_slow_pricer import BASIS, CURVE, DAYS, RETIRED, members
from tests.structure import assert_sound
from tests.tables.messages import refusal
from tests.tables_for_tests import improving

LIVES = pd.DataFrame(
    {"id": ["=A", "B"], "birth": ["1950-05-05", "1962-11-30"], "amount": [900, 100], "NRA": 65, "Plant": ["N", "S"]}
)
TABLE = improving((50, 120), (2020, 2120))


def value(lives=LIVES, interest=0.04, table=TABLE, **terms):
    return mx.value_portfolio(lives, table, interest, **({"date": "2025-06-30", "frequency": 12} | terms))


def figures(sheet):
    return {row[0]: row[1:] for row in sheet.iter_rows(values_only=True)}


def test_the_sheets_hold_the_valuations_figures(tmp_path):
    valuation = value()
    previous = value(interest=0.05)
    path = mx.valuation_report(valuation, tmp_path / "v.xlsx", name="=Acme", by="Plant", previous=previous)
    assert_sound(path.read_bytes())
    book = load_workbook(path, data_only=True)
    assert book.sheetnames == [
        *("Summary", "About", "Results", "Movement", "Sensitivities", "Cash flows", "Projection years", "Basis"),
        *("Checks", "Members", "Reading", "Audit", "Chart data"),
    ]
    assert book["Summary"]["A7"].value == approx(valuation.total)
    assert book["Summary"]["F7"].value == approx(valuation.total / previous.total - 1)
    assert figures(book["Summary"])["Total"][2:5] == (1000, approx(valuation.total), approx(1))
    assert figures(book["Basis"])["Discount rate"][:2] == ("4% a year", "5% a year")
    assert figures(book["Basis"])["Mortality"][1] == "The same"
    assert figures(book["Results"])["Plant"][:4] == ("N", 1, 900, approx(valuation.lives["value"][0]))
    assert figures(book["Movement"])["Discount rate"][1] == approx(valuation.total - previous.total)
    assert figures(book["Sensitivities"])["Discount rate +0.5%"][0] == approx(value(interest=0.045).total)
    assert figures(book["Members"])["=A"][6] == approx(valuation.lives["value"][0])
    assert figures(book["Audit"])["Value from mortxl"][0] == approx(valuation.lives["value"][0])
    assert figures(book["Checks"])["All the checks below"][0] == "OK"


def test_no_chart_is_empty_and_the_tornado_leaves_out_what_has_no_effect():
    valuation = value()
    bare = summary.summary_of(SchemeReview(valuation, previous=valuation, has_sensitivities=False))
    assert list(bare.charts) == list(summary.LAYOUT.charts)
    assert all(block.rows for block in bare.charts.values())
    assert summary.summary_of(SchemeReview(valuation, has_sensitivities=False)).figures[3].label == "Share in payment"
    tornado = summary.side_charts(SchemeReview(valuation))[summary.TORNADO]
    bars = {name: (down, up) for name, down, up in tornado.rows}
    assert not any(name.startswith("Inflation") for name in bars)
    moved = [100 * (value(interest=rate).total / valuation.total - 1) for rate in (0.035, 0.045)]
    assert bars["Discount rate \u00b10.5%"] == approx(moved)


def test_a_liability_of_zero_has_a_summary():
    nothing = value(LIVES.assign(amount=0))
    assert summary.summary_of(SchemeReview(nothing, previous=nothing)).figures[0].value == 0


def test_each_risk_is_defined_by_what_was_simulated():
    fit = mx.fit(mx.sample(sex="male").select(ages=(60, 95), years=(1993, 2012)), "CBD")
    risk = mx.scheme_risk(value(), fit, paths=60, refits=0, level=0.9)
    definition = {row[0]: row[-1] for row in views.risks(risk).rows}["Trend risk, run-off"]
    for words in ("90% value at risk", "60 simulated paths", "CBD, fitted to Denmark, male (ages 60-95, 1993-2012)"):
        assert words in definition


def test_an_input_is_not_overwritten_and_the_member_must_exist(tmp_path):
    LIVES.to_excel(file := tmp_path / "members.xlsx", index=False)
    assert "is an input of this run" in refusal(mx.valuation_report, value(file), file)
    assert "No member has the id 'Z'" in refusal(mx.valuation_report, value(), tmp_path / "v.xlsx", member="Z")
    assert "result of scheme_risk" in refusal(mx.valuation_report, value(), tmp_path / "v.xlsx", risk=LIVES)


@pytest.mark.parametrize(
    ("change", "question"),
    [
        ({"age": [40.5] + [70.1] * 2, "status": "pensioner"}, "Members' ages"),
        ({"amount": [0, 5, 5]}, "Pensions of zero"),
        ({"amount": [1200, 10, 10]}, "Very large pensions"),
        ({"spouse_age": [30, 70, 70], "survivor": 0.5}, "Spouses' ages"),
        ({"id": ["A", "A", "B"]}, "Other warnings"),
        ({"age": range(60, 80)}, "Shared birthdays"),
    ],
)
def test_each_data_check_can_fail(change, question):
    lives = pd.DataFrame({"age": [70.1, 71.5, 72.9], "amount": 5} | change)
    review = SchemeReview(value(lives, table=improving((20, 120), (2020, 2130))))
    [failed] = [check.question for check in review.checks() if not check.passed]
    assert failed.startswith(question)


def test_a_basis_with_no_improvements_is_flagged():
    review = SchemeReview(value(table=mx.read("soa:3534")))
    assert [check.question for check in review.checks() if not check.passed] == ["Future improvements"]


def test_libreoffice_rebuilds_members_of_every_kind(libreoffice, tmp_path):
    rows = pd.DataFrame(members(DAYS[2]))
    cases = [(rows, f"M{number}", CURVE, {}) for number in (0, 2, 5, 6, 9, 12)]
    cases += [
        (rows, "M6", 0.03, {"fractional": "constant force", "revaluation": 0.01}),
        (rows, "M12", mx.segment_rates(0.01, 0.03, 0.05), {"fractional": "woolhouse"}),
        (rows.assign(term=4, guarantee=1), "M14", 0.03, {"basis": "period"}),
    ]
    with running_office(tmp_path) as office:
        for number, (lives, member, interest, rules) in enumerate(cases):
            lives = lives[lives["id"] == member]
            valuation = mx.value_portfolio(lives, RETIRED, interest, date=DAYS[2], **(BASIS | rules))
            path = mx.valuation_report(valuation, tmp_path / f"{number}.xlsx")
            stored = figures(load_workbook(path, data_only=True)["Audit"])
            office.open(path)
            office.calculate()
            found = {row[0]: row[1] for row in office.read("Audit")}
            for each in (found["Value from the formulas below"], stored["Value from the formulas below"][0]):
                assert each == approx(valuation.total, rel=1e-9), (member, rules)
            assert found["They agree to 1e-9"] == "OK"
        office.write("Audit", "B8", [[1.2]])  # the multiplier: the formulas are live, and the check can fail
        assert ["All the checks below", "REVIEW"] in [row[:2] for row in office.read("Checks")]
        assert {row[0]: row[1] for row in office.read("Audit")}["They agree to 1e-9"] == "REVIEW"
