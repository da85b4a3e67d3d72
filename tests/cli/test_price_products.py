"""A rate card on the command line is the one that Python gives."""

import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

import mortxl as mx
from mortxl.cli import cli
from mortxl.cli.rate_card import read_products
from tests.structure import assert_sound
from tests.tables.messages import refusal

TABLE = "product,Men,Women,Joint\nsex,male,female,male\nguarantee,5,,0\nsurvivor,,,0.5\nage_gap,,,3\n"
PRODUCTS = {
    "Men": {"sex": "male", "guarantee": 5},
    "Women": {"sex": "female"},
    "Joint": {"sex": "male", "guarantee": 0, "survivor": "0.5", "age_gap": 3},
}
BOTH = "women.csv --male-table men.csv"
BY_SEX = {"female": "women.csv", "male": "men.csv"}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("products.csv").write_text(TABLE)
    Path("curve.csv").write_text("Term,Spot rate\n1,2%\n60,5%\n")
    for name, level in {"men.csv": 0.015, "women.csv": 0.01, "q.csv": 0.02}.items():
        rates = "".join(f"{age},{min(level * 1.1 ** (age - 65), 1)}\n" for age in range(55, 116))
        Path(name).write_text(f"Age,qx\n{rates}")


def run(line, code=0):
    result = CliRunner().invoke(cli, ["price", "--age", "64-65", *shlex.split(line)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def assert_same(line, basis, products, interest=0.02, **loadings):
    run(f"{line} -o card.csv")
    found = pd.read_csv("card.csv").set_index(["Product", "Age"])
    card = mx.rate_card(basis, [64, 65], interest, products, **loadings)
    assert found["Factor"].to_dict() == approx(card.factors.unstack().to_dict(), rel=1e-12)
    assert found["Income"].to_dict() == approx(card.incomes.unstack().to_dict(), rel=1e-12)


def test_a_basis_a_curve_and_loadings():
    flags = "--scale 1% --base-year 2020 --year 2027 --multiplier male=90% --age-rating 1 --curve curve.csv"
    flags += " --purchase-price 5000 --margin 2% --initial-expense 50 --yearly-expense 3"
    basis = mx.Basis(BY_SEX, 0.01, 2027, base_year=2020, multiplier={"male": 0.9}, age_rating=1, adjust="after")
    loadings = {"purchase_price": 5000, "margin": 0.02, "initial_expense": 50, "yearly_expense": 3}
    assert_same(f"{BOTH} --products products.csv {flags}", basis, PRODUCTS, mx.read_curve("curve.csv"), **loadings)


@pytest.mark.slow
def test_a_name_in_the_library_and_a_model_are_read_for_each_sex():
    basis = mx.Basis("soa:2012 IAM Basic", "soa:G2", 2027)
    assert_same("'soa:2012 IAM Basic' --scale soa:G2 --year 2027 --products products.csv", basis, PRODUCTS)
    fits = {sex: mx.fit(mx.sample(sex=sex).select(ages=(55, 98)), "LC") for sex in BY_SEX}
    assert_same("sample --ages 55-98 -m LC --year 2027 --products products.csv", mx.Basis(fits, year=2027), PRODUCTS)
    basis = mx.Basis("soa:3534", multiplier={"male": 0.9})
    assert_same("soa:3534 --multiplier male=90% --product A:", basis, {"A": {"sex": "male"}})


def test_flags_serve_the_products_that_do_not_give_them():
    flags = "--sex female --frequency monthly --guarantee 10 --age-gap 3 --product Plain:"
    flags += " --product 'Own: sex=male, guarantee=0, survivor=2/3, spouse_age=60' --product 'Gap: survivor=last'"
    products = {
        "Plain": "sex=female, frequency=12, guarantee=10",
        "Own": "sex=male, frequency=12, survivor=2/3, spouse_age=60",
        "Gap": "sex=female, frequency=12, guarantee=10, survivor=last, age_gap=3",
    }
    assert_same(f"{BOTH} {flags}", mx.Basis(BY_SEX), products)


def test_one_table_for_everyone_and_a_table_for_spouses():
    assert_same("q.csv --sex total --products products.csv", mx.Basis("q.csv"), PRODUCTS)
    assert_same(
        "q.csv --product 'A: escalation=curve.csv'", mx.Basis("q.csv"), {"A": {"escalation": {1: 0.02, 60: 0.05}}}
    )
    basis = mx.Basis(BY_SEX, spouse_table="q.csv")
    assert_same(f"{BOTH} --spouse-table q.csv --products products.csv", basis, PRODUCTS)


def test_it_prints_the_card_or_writes_its_report():
    card = mx.rate_card(mx.Basis(BY_SEX), [64, 65], 0.02, PRODUCTS)
    result = run(f"{BOTH} --products products.csv")
    assert f"{card.factors['Joint'][65]:.4f}" in result.stdout
    assert f"{card.incomes['Joint'][65]:,.2f}" in result.stdout
    assert "Basis: Women: women, female" in result.stderr
    run(f"{BOTH} --products products.csv -o card.xlsx")
    assert_sound(Path("card.xlsx").read_bytes())
    assert openpyxl.load_workbook("card.xlsx")["Rates"]["D7"].value == approx(card.incomes["Joint"][65])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("q.csv --margin 2%", "--margin goes with --products"),
        ("q.csv --products products.csv", "holds one table, not one for each sex"),
        ("q.csv --product 'A: sex=male' --product B:", "B: This product gives no sex"),
        ("q.csv --product A: --product A:", "Two products are called 'A'"),
        ("q.csv --product sex=male", "--product is a name and terms"),
        ("q.csv --product 'A: garantee=5'", "A: There is no term called 'garantee'"),
        ("q.csv --product A: --kind death", "a rate card prices only annuities"),
        ("q.csv --product A: --cash-flows", "A rate card has no --cash-flows"),
        ("q.csv --product A: --scale 1% --base-year 2012", "needs the year"),
        ("q.csv --product A: --spouse-table men.csv", "goes with a product on two lives"),
        ("q.csv --products missing.csv", "There is no file"),
        (f"{BOTH} --product A:", "The basis differs for men and women"),
        (f"{BOTH} --product A: --sex total", "not both"),
        (f"{BOTH} --products products.csv -o products.csv", "is an input of this run"),
        (f"{BOTH} --products products.csv -o men.csv", "is an input of this run"),
        ("q.csv --product 'A: escalation=curve.csv' -o curve.csv", "is an input of this run"),
    ],
)
def test_refusals(line, message):
    assert message in run(line, code=2).output


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace(",", ";"),
        f"Our products\n\n{TABLE}",
        TABLE.replace("product", "Term"),
        "".join(f",{line},\n" for line in TABLE.splitlines()),
    ],
    ids=["semicolons", "title", "Term as a heading", "empty columns"],
)
def test_files_as_people_save_them(text):
    expected = read_products("products.csv")
    Path("other.csv").write_text(text)
    assert read_products("other.csv") == expected
    assert list(expected) == list(PRODUCTS)


def test_a_value_under_no_name_is_refused():
    Path("other.csv").write_text("product,A,B\nguarantee,5,10\ndeferral,2,5,0\n")
    assert "line 3 has a value in a column with no product's name" in refusal(read_products, "other.csv")


def test_figures_in_names_do_not_make_a_space_the_separator():
    Path("other.csv").write_text("Product,Joint 67\nsex,male\nsurvivor,66 2/3%\n")
    assert read_products("other.csv") == {"Joint 67": {"sex": "male", "survivor": "66 2/3%"}}


def test_names_with_no_terms_are_refused():
    Path("other.csv").write_text("product,A,B\n")
    assert "has no rows of terms" in refusal(read_products, "other.csv")


def test_a_workbooks_sheet_can_be_named():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Annuities")
    for row in ([None, "Rising"], ["Escalation", 0.03]):
        sheet.append(row)
    book.save("book.xlsx")
    assert read_products("book.xlsx#Annuities") == {"Rising": {"escalation": 0.03}}
    assert "has several sheets" in refusal(read_products, "book.xlsx")
