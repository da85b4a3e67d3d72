"""A rate card's report, and its audit in plain formulas as LibreOffice works them out."""

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.base.notes import Serious
from mortxl.reports.rate_card import write_rate_card_report
from mortxl.reports.rate_card_views import ages_in_short, checks, headline, mortality_in_words
from tests.analysis.test_rate_card import BASIS, CURVE, MEN, MENS_RATES, WOMEN, WOMENS_RATES
from tests.rig.office import running_office
from tests.slow_pricer import Life, Policy
from tests.structure import assert_sound
from tests.tables.messages import refusal
from tests.tables_for_tests import improving, ragged, static

LOADINGS = {"purchase_price": 50_000, "margin": 0.02, "initial_expense": 500, "yearly_expense": 30}
PRODUCTS = {"=Women": "sex=female", "Joint": "sex=male, survivor=50%, age_gap=3, guarantee=2"}
SEGMENTS = mx.segment_rates(0.01, 0.03, 0.05)
SMOOTH = improving((50, 120), (2020, 2100))
JOINT = {"sex": "male", "survivor": 0.5, "age_gap": 3}
AUDITED = [
    (BASIS, 0.04, JOINT | {"frequency": 12, "timing": "advance", "guarantee": 5, "escalation": 0.03}),
    (BASIS, CURVE, JOINT | {"survivor": "last", "deferral": 2.5, "guarantee": 3, "frequency": 4, "age_gap": 1.5}),
    (BASIS, CURVE, JOINT | {"survivor": "joint", "term": 6, "increase": 0.1, "guarantee": 2, "escalation": 0.02}),
    (BASIS, 0.03, JOINT | {"escalation": CURVE, "deferral": 1.5, "fractional": "constant force", "frequency": 2}),
    (SMOOTH, SEGMENTS, JOINT | {"frequency": 12, "timing": "advance", "fractional": "woolhouse", "guarantee": 1}),
    (SMOOTH, SEGMENTS, {"basis": "period", "limit_age": 100, "year": 2030}),
    (BASIS, 0.04, JOINT | {"escalation": "CPI + 0.5% max 2.5%", "inflation": CURVE, "deferral": 1.5, "frequency": 4}),
    (BASIS, CURVE, JOINT | {"escalation": "RPI (0,5)", "inflation": 0.032, "inflation_volatility": 0.015}),
    (SMOOTH, 0.04, {"escalation": "LPI 2.5%", "inflation": CURVE, "frequency": 4, "fractional": "woolhouse"}),
    (ragged((55, 70), (2020, 2050), 3, "open group")[0], 0.02, JOINT | {"sex": "female", "survivor": "2/3"}),
]


def card_of(basis=BASIS, ages=(60, 65), interest=0.04, products=PRODUCTS):
    return mx.rate_card(basis, ages, interest, products, **LOADINGS)


def opened(path):
    assert_sound(path.read_bytes())
    return load_workbook(path, data_only=True)


def figures(sheet):
    return {row[0]: row[1:] for row in sheet.iter_rows(values_only=True)}


def words(sheet):
    return "\n".join(cell for row in sheet.iter_rows(values_only=True) for cell in row if isinstance(cell, str))


def named(book, name):
    [(sheet, area)] = book.defined_names[name].destinations
    headings, *rows = [[cell.value for cell in row] for row in book[sheet][area]]
    return pd.DataFrame(rows, columns=headings).set_index(headings[0])


def test_the_sheets_hold_the_cards_figures(tmp_path):
    card = card_of(interest=CURVE)
    path = mx.rate_card_report(card, tmp_path / "card.xlsx", name="Acme")
    book = opened(path)
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown == ["Summary", "About", "Rates", "Sensitivities", "Basis", "Checks", "Audit"]
    assert [cell.value for cell in book["About"]["A"]].count("Contents") == 1
    assert book.active.title == "Summary"
    least, most = sorted(card.incomes.loc[65])
    assert [book["Summary"][cell].value for cell in ("A7", "B7", "D7")] == approx([most, least, 50_000])
    assert book["Summary"]["F7"].value == "Yield curve"
    assert figures(book["Summary"])["Joint"][:2] == approx(tuple(card.incomes["Joint"]))
    for name, expected in {"Incomes": card.incomes, "Factors": card.factors}.items():
        assert list(named(book, name)) == list(PRODUCTS)
        assert named(book, name).to_numpy() == approx(expected.to_numpy(), rel=1e-14)
    assert named(book, "Interest_rates")["Spot rate"].to_dict() == CURVE
    terms = named(book, "Products")["Joint"]
    assert list(terms[["Guarantee", "On two lives", "Spouse's age"]]) == [
        *("2 years", "50% to the spouse", "3 years younger")
    ]
    basis = figures(book["Basis"])
    assert basis["Men, 2023"][:2] == approx((MENS_RATES.q(60, 2023), MENS_RATES.q(65, 2023)))
    assert basis["Women, 2043"][0] == approx(WOMENS_RATES.q(60, 2043))
    assert "This is Joint at age 65" in words(book["Audit"])
    assert card.notes and all(note in words(book["Checks"]) for note in card.notes)
    assert "Reviewed by" in figures(book["About"])
    cells = [cell for sheet in load_workbook(path) for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=Women"} == {"s"}


def test_sensitivities_agree_with_the_slow_pricer(tmp_path):
    def income(shift=0, multiplier=1):
        member = Life(MENS_RATES, 65, 2023, multiplier=multiplier)
        spouse = Life(WOMENS_RATES, 62, 2023, multiplier=multiplier)
        policy = Policy(member, guarantee=2, spouse=spouse, survivor=0.5)
        return 48_500 / policy.value({term: rate + shift for term, rate in CURVE.items()}) - 30

    book = opened(mx.rate_card_report(card_of(interest=CURVE), tmp_path / "card.xlsx"))
    moved = {
        "Interest -0.5%": income(shift=-0.005),
        "Interest +0.5%": income(shift=0.005),
        "Mortality -10%": income(multiplier=0.9),
        "Mortality +10%": income(multiplier=1.1),
    }
    expected = {"Income a year": income()} | {name: 100 * (each / income() - 1) for name, each in moved.items()}
    assert named(book, "Sensitivities").loc["Joint"].to_dict() == approx(expected)


def test_a_second_basis_stands_beside_the_card(tmp_path):
    card = card_of()
    other = card_of(mx.Basis({"male": MEN, "female": WOMEN}, year=2023, multiplier=1.2), ages=(65, 60))
    book = opened(write_rate_card_report(card, tmp_path / "card.xlsx", against=other))
    expected = 100 * (other.incomes.loc[60, "Joint"] / card.incomes.loc[60, "Joint"] - 1)
    assert named(book, "Differences").loc[60, "Joint"] == approx(expected)
    assert expected > 0
    assert "times 120%" in words(book["Basis"])
    assert "the same ages" in refusal(write_rate_card_report, card, tmp_path / "x.xlsx", against=card_of(ages=[60]))


@pytest.mark.slow
def test_a_serious_note_is_on_the_summary_and_fails_the_checks(tmp_path):
    card = card_of(SMOOTH, products={"Life": {}})
    assert "All checks passed." in words(opened(mx.rate_card_report(card, tmp_path / "a.xlsx"))["Summary"])
    doubt = Serious("The data look wrong.", "doubt")
    book = opened(write_rate_card_report(card, tmp_path / "b.xlsx", notes=[doubt]))
    assert doubt in words(book["Summary"])
    assert "One finding needs your review" in words(book["Summary"])
    assert words(book["Checks"]).count(doubt) == 1


@pytest.mark.parametrize(
    ("table", "products", "question"),
    [
        (SMOOTH, {"A": {"term": 0}}, "Ages with no income"),
        (SMOOTH, {"A": {}, "B": {"frequency": 1}}, "Products with the same prices"),
        (SMOOTH, {"A": {"basis": "period"}}, "Future improvements"),
        (mx.adjust(SMOOTH, multiplier={60: 10, 65: 0.5}), {"A": {}}, "Incomes that fall"),
        (SMOOTH, {"A": {"guarantee": 120}}, "Other warnings"),
    ],
)
def test_each_check_can_fail(table, products, question):
    [failed] = [check.question for check in checks(card_of(table, products=products)) if not check.passed]
    assert failed.startswith(question)


@pytest.mark.parametrize("ages", [[100], [99, 100], [98.5]])
def test_a_card_of_one_age_or_with_no_income_has_a_report(ages, tmp_path):
    card = mx.rate_card(static([0.5, 0.5, 1], 98), ages, 0, {"Life": {}})
    book = opened(mx.rate_card_report(card, tmp_path / "card.xlsx"))
    assert ("Audit" in book.sheetnames) == (ages != [100])
    assert "nan" not in words(book["Summary"])


def test_the_headline_and_the_ages_that_stand_for_a_long_card():
    card = mx.rate_card(static([0.5, 0.5, 1], 98), [98, 99], 0, {"Life": {}}, purchase_price=1500)
    assert headline(card) == [
        "At age 98, a purchase price of 1,500 buys an income of 2,000 a year (Life).",
        "The card prices 1 product at 2 ages from 98 to 99, with interest at 0% a year.",
        "The incomes allow for no margin and no expenses.",
    ]
    assert ages_in_short(card_of(SMOOTH, "58-77", products={"Life": {}})) == [58, 60, 65, 70, 75, 77]


def test_only_the_tables_that_are_used_are_described():
    basis = mx.Basis({"male": MEN, "female": WOMEN}, year=2023, spouse_multiplier=0.8)
    men, spouses = mortality_in_words(card_of(basis, products={"Joint": JOINT}))
    assert men.startswith("Men: ") and "80%" not in men
    assert spouses.startswith("Women as spouses: ") and "times 80%" in spouses
    assert len(mortality_in_words(card_of(basis, products={"Men": {"sex": "male"}}))) == 1


def test_a_table_that_serves_first_lives_and_spouses_is_described_once():
    basis = mx.Basis({"male": SMOOTH, "female": WOMEN}, scale={"male": 0.01}, base_year={"male": 2020}, year=2023)
    card = card_of(basis, products={"Men": JOINT, "Women": JOINT | {"sex": "female"}})
    assert [line.partition(":")[0] for line in mortality_in_words(card)] == ["Men", "Women"]


def test_an_input_is_not_overwritten(tmp_path):
    pd.DataFrame({"age": [98, 99, 100], "qx": [0.5, 0.5, 1]}).to_excel(file := tmp_path / "q.xlsx", index=False)
    card = mx.rate_card(mx.Basis(file), [98], 0, {"Life": {}})
    assert "is an input of this run" in refusal(mx.rate_card_report, card, file)
    assert "must end in .xlsx" in refusal(mx.rate_card_report, card, tmp_path / "card.csv")
    assert "result of rate_card" in refusal(mx.rate_card_report, card.incomes, tmp_path / "card.xlsx")


def test_libreoffice_rebuilds_products_of_every_kind(libreoffice, tmp_path):
    select = (mx.Basis("soa:1076"), 0.04, {"select_age": 64})
    joined = mx.Basis("soa:Pri-2012 Retiree", "soa:MP-2020", 2027, before_retirement="soa:Pri-2012 Employee")
    with running_office(tmp_path) as office:
        for number, (basis, interest, terms) in enumerate([select, (joined, 0.05, JOINT | {"deferral": 4}), *AUDITED]):
            card = card_of(basis, [64.25 if number % 2 else 65], interest, {"Product": terms})
            path = mx.rate_card_report(card, tmp_path / f"{number}.xlsx")
            stored = {name: cells[0] for name, cells in figures(opened(path)["Audit"]).items()}
            office.open(path)
            office.calculate()
            rows = office.read("Audit")
            for found in ({row[0]: row[1] for row in rows}, stored):
                assert found["Factor from the formulas below"] == approx(card.factors.iloc[0, 0], rel=1e-9), terms
                assert found["Income from the formulas"] == approx(card.incomes.iloc[0, 0], rel=1e-9), terms
                assert found["They agree to 1e-9"] == "OK"
        margin = 1 + [row[0] for row in rows].index("Margin")
        office.write("Audit", f"B{margin}", [[0.03]])  # the formulas are live, and the check can fail
        assert ["Audit of one price", "REVIEW"] in [row[:2] for row in office.read("Checks")]
