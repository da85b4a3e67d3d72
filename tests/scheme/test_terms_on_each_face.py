"""Indices, dates, cash and the roll-forward give the same figures in Python, commands, cells and the template."""

import shlex
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.base.options import SCHEME_OPTIONS
from mortxl.cli import cli
from mortxl.schemes.review import SchemeReview
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import answer
from mortxl.worksheet.templates.contents import PASTE_ROW, PREVIOUS, PREVIOUS_MEMBERS
from mortxl.worksheet.templates.inputs import Write
from mortxl.worksheet.templates.writing.blank import blank_template
from tests.worksheet.test_importing import Book

HEADINGS = ["Member", "Status", "Sex", "Date of birth", "Annual pension", "Escalation"]
THIS_YEAR = [
    HEADINGS,
    ["A", "pensioner", "M", "1955-05-25", 1040, "RPI (0,5)"],
    ["B", "deferred", "F", "1970-02-03", 510, "CPI max 2.5%"],
]
LAST_YEAR = [
    HEADINGS,
    [*THIS_YEAR[1][:4], 1000, "RPI (0,5)"],
    THIS_YEAR[2],
    ["C", "pensioner", "F", "1940-01-09", 90, "3%"],
]
CURVES = [["Term", "RPI", "CPI"], [1, 0.04, 0.03], [80, 0.03, 0.022]]
INFLATION = {"RPI": {1: 0.04, 80: 0.03}, "CPI": {1: 0.03, 80: 0.022}}
TERMS = {
    **{"frequency": 12, "timing": "advance", "retirement_age": 65, "revaluation": "CPI max 5%"},
    **{"inflation_volatility": "1.5%", "increase_date": "1 April", "next_payment": "2026-04-15"},
    **{"end_date": "2060-01-01", "form": "50% J&S", "age_gap": 3, "married": "male=80%, female=70%"},
    **{"lump_sum_multiple": 3, "commutation": "25%", "commutation_factor": 15, "interest_before_retirement": "6.5%"},
}
TABLE = "soa:2012 IAM Basic"


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


@cache
def in_python(day="2026-03-31"):
    lives = frame(THIS_YEAR if day == "2026-03-31" else LAST_YEAR)
    return mx.value_portfolio(lives, mx.Basis(TABLE, 0.01), 0.05, date=day, inflation=INFLATION, **TERMS)


@cache
def movement():
    return in_python("2025-03-31").roll_forward(in_python())


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, rows in {"now": THIS_YEAR, "before": LAST_YEAR, "inflation": CURVES}.items():
        frame(rows).to_csv(f"{name}.csv", index=False)

    def run(line):
        result = CliRunner().invoke(cli, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return run


VALUE = (
    f"value now.csv --date 2026-03-31 -i 5% --table '{TABLE}' --scale 1% --no-sensitivities "
    "--inflation RPI=inflation.csv#RPI --inflation CPI=inflation.csv#CPI "
    + " ".join(f"--{name.replace('_', '-')} '{value}'" for name, value in TERMS.items())
)


def test_the_command_and_its_report(run):
    output = run(f"{VALUE} --was date=2025-03-31 --was members=before.csv -o report.xlsx")
    assert f"The liability at 2026-03-31 is {in_python().total:,.0f}" in output
    assert "Source of the curve of RPI: inflation.csv" in output
    assert "Mortality +10%" not in output
    rows = load_workbook("report.xlsx")["Movement"].iter_rows(min_row=5, values_only=True)
    assert [row[2] for row in rows if row[0]] == approx(movement()["change"].tolist()[1:])


def test_an_earlier_date_with_this_years_list_fails_the_checks(run):
    output = run(f"{VALUE} --was date=2025-03-31")
    assert "--was members=FILE" in output
    assert "All checks passed" not in output


def test_the_single_equivalent_rate_gives_the_same_liability(run):
    Path("curve.csv").write_text("Term,Spot rate (%)\n1,3\n80,5.5\n")
    terms = {"date": "2026-03-31", "retirement_age": 65, "inflation": 0.03}
    on_curve = mx.value_portfolio("now.csv", mx.Basis(TABLE), mx.read_curve("curve.csv"), **terms)
    rate = SchemeReview(on_curve).equivalent_rate
    assert mx.value_portfolio("now.csv", mx.Basis(TABLE), rate, **terms).total == approx(on_curve.total, rel=1e-8)
    output = run(
        f"value now.csv --date 2026-03-31 --curve curve.csv --table '{TABLE}' --retirement-age 65 --inflation 3%"
    )
    assert f"single equivalent rate of interest is {rate:.2%}" in output


def test_a_formula():
    function = FUNCTIONS["MORT_VALUE"]
    basis = answer(FUNCTIONS["MORT_BASIS"], [[[TABLE]], [[0.01]], [[2026]]]).value
    given = {"lives": THIS_YEAR, "table": basis, "interest": [[0.05]], "valuation_date": [["2026-03-31"]]}
    given |= {"show": [["total"]], "inflation": CURVES, **{name: [[value]] for name, value in TERMS.items()}}
    assert answer(function, [given.get(name) for name in function.parameters]).value == approx(in_python().total)


def test_the_template():
    settings = {SCHEME_OPTIONS[name].setting_key or name: value for name, value in TERMS.items()}
    settings |= {
        f"{sex}_{name}": value for sex in ("male", "female") for name, value in [("table", TABLE), ("scale", "1%")]
    }
    book = Book(
        blank_template("valuation"), date="2026-03-31", discount="5%", inflation="RPI=curve; CPI=curve", **settings
    )
    for sheet, rows in {"Members": THIS_YEAR, PREVIOUS_MEMBERS: LAST_YEAR, "Inflation curve": CURVES}.items():
        book.edit(Write(sheet, PASTE_ROW, 1, rows, clear=True))
    book.edit(Write(PREVIOUS, PASTE_ROW + 1, 1, [["Valuation date", "2025-03-31"]]))
    book.press("value")
    assert [row[1] for row in book.sheets["Movement"][5:]] == approx(movement()["value"].tolist())


def test_a_single_annuity_on_each_face(run):
    terms = {"escalation": "CPI min 0% max 2.5%", "inflation": "RPI: 3%; CPI: 2%", "inflation_volatility": "1%"}
    expected = mx.annuity(mx.read("soa:3534"), 65, 0.04, **terms)
    flags = " ".join(f"--{name.replace('_', '-')} '{value}'" for name, value in terms.items())
    assert f"{expected:.4f}" in run(f"price soa:3534 --age 65 -i 4% {flags}")
    named = ", ".join(f"{name}={value}" for name, value in terms.items())
    assert answer(FUNCTIONS["MORT_ANNUITY"], [[["soa:3534"]], [[65]], [[0.04]], [[named]]]).value == approx(expected)
