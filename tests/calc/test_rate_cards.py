"""A basis, named terms, a range of products and the manual's recipes, in LibreOffice's own cells."""

import re
from pathlib import Path

import pytest
import xlsxwriter
from pytest import approx

from tests import slow_pricer as slow
from tests.calc.test_extension import mortxl
from tests.rig.office import running_office
from tests.rig.sheets import assert_same_cells
from tests.worksheet.cards import PRODUCTS, card_row, early_retirement_factor, life, survivor_factor

MANUAL = (Path(__file__).parents[2] / "docs" / "spreadsheets.md").read_text("utf-8")
AGES = range(55, 66)


def formulas_under(heading):
    section = MANUAL.split(f"# {heading}\n")[1].split("\n#")[0]
    return re.findall(r"^(?:\w+: )?(=.*)", section, re.MULTILINE)


@pytest.fixture(scope="module")
def office(libreoffice, tmp_path_factory):
    home = tmp_path_factory.mktemp("cards")
    assert mortxl(home, "install").returncode == 0
    with xlsxwriter.Workbook(home / "card.xlsx") as book:
        card, products = book.add_worksheet("Card"), book.add_worksheet("Terms")
        card.write_column("A6", AGES)
        card.write_row("B5", [0.5, 0.75, 1])
        for number, row in enumerate(PRODUCTS):
            products.write_row(number, 0, row)
        for number, row in enumerate([["age", "q", "age", "q"], [98, 0.1, 98, 0.5], [99, 0.2, 99, 0.5], [100, 1] * 2]):
            products.write_row(20 + number, 0, row)
        book.define_name("Products", "=Terms!$A$1:$F$10")
        book.define_name("Women_q", "=Terms!$A$21:$B$24")
        book.define_name("Men_q", "=Terms!$C$21:$D$24")
    with running_office(home) as running:
        running.open(home / "card.xlsx")
        running.type("Card", "B1", formulas_under("Formulas")[0])
        yield running


def value_of(office, formula, cell="H1"):
    office.type("Card", cell, formula)
    return office.read("Card", cell)[0][0]


def test_named_terms_and_a_card_whose_products_have_empty_cells(office):
    _, one_price, card = formulas_under("Formulas")
    terms = {"frequency": 12, "timing": "advance", "guarantee": 10, "survivor": 0.5, "spouse": life("female", 52)}
    assert value_of(office, one_price) == approx(slow.Policy(life("male", 55), **terms).value(0.04))
    office.type_array("Card", "J6:N36", card)
    assert_same_cells(office.read("Card", "J6:N17"), [*(card_row(age, 0.04) for age in AGES), [""] * 5])


def test_a_basis_on_ranges_follows_their_cells(office):
    office.type("Card", "B2", "=MORT_BASIS(Women_q, , 2027, , Men_q)")
    assert value_of(office, '=MORT_ANNUITY(B2, 98, "0%", "sex=male")') == approx(0.75)
    office.write("Terms", "D22", [[0.2]])
    assert office.read("Card", "H1") == [[approx(1.2)]]


def test_the_recipes_as_the_manual_has_them(office):
    lump_sum, survivor, early = formulas_under("Recipes")
    assert value_of(office, lump_sum) / 12000 == approx(14.043, abs=5e-4)  # the example in 26 CFR 1.417(e)-1
    assert value_of(office, survivor, "B6") == approx(survivor_factor(55, 0.5))
    office.type_array("Card", "F6:F16", early)
    assert_same_cells(office.read("Card", "F6:F16"), [[early_retirement_factor(age)] for age in AGES])
