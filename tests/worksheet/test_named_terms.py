"""Terms by name, ranges of terms and whole cards, against the slow pricer."""

import pytest
from pytest import approx

import mortxl as mx
from mortxl.excel import udfs
from mortxl.excel.udfs import MORT_ANNUITY
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import answer
from tests import slow_pricer as slow
from tests.rig.sheets import assert_same_cells
from tests.worksheet.cards import BASIS, PRODUCTS, card_row, early_retirement_factor, life, survivor_factor


@pytest.fixture(scope="module")
def basis():
    return udfs.MORT_BASIS(*BASIS)


def man(age=70, **terms):
    return slow.Policy(life("male", age), **terms)


def test_a_column_of_ages_against_a_range_of_products_gives_the_card(basis):
    card = MORT_ANNUITY(basis, [[60.0], [None], [72.5]], 0.04, PRODUCTS)
    assert_same_cells(card, [card_row(60, 0.04), [""] * 5, card_row(72.5, 0.04)])
    assert_same_cells(MORT_ANNUITY(basis, 60, 0.04, PRODUCTS[1:]), card[:1])
    assert MORT_ANNUITY(basis, 60, 0.04, [row[:2] for row in PRODUCTS]) == approx(card[0][0])


def test_a_cell_at_a_time_gives_the_same_card(basis):
    joint = "sex=female; guarantee=10, survivor=2/3, age_gap=3, frequency=2"
    assert MORT_ANNUITY(basis, 60, 0.04, joint) == approx(card_row(60, 0.04)[3])
    expected = [[card_row(age, 0.04)[column] for column in (0, 2, 3)] for age in (60, 61)]
    assert_same_cells(MORT_ANNUITY(basis, "60-61", 0.04, [["sex=male", None, joint]]), expected)


def test_each_function_takes_named_terms(basis):
    endowment = man(kind="endowment", term=10)
    terms = "sex=male, kind=endowment, term=10"
    assert udfs.MORT_INSURANCE(basis, 70, 0.03, terms) == approx(endowment.value(0.03))
    assert udfs.MORT_DURATION(basis, 70, 0.03, terms) == approx(endowment.duration(0.03))
    assert udfs.MORT_PREMIUM(basis, 70, 0.03, f"{terms}, premium_term=5") == approx(endowment.net_premium(0.03, 5))
    assert sum(row[-1] for row in udfs.MORT_CASH_FLOWS(basis, 70, 0.03, terms)[1:]) == approx(endowment.value(0.03))
    woman = life("female", 70)
    assert udfs.MORT_SURVIVAL(basis, 70, [[5, None]], "sex=female") == [[approx(woman.alive(5)), ""]]
    assert udfs.MORT_LIFE_EXPECTANCY(basis, 70, "sex=female, curtate=TRUE") == approx(woman.curtate_expectancy())
    assert udfs.MORT_LIFE_EXPECTANCY(basis, 70, "sex=female, curtate=false") == approx(woman.expectancy())
    assert udfs.MORT_LIFE_TABLE(basis, 70, "sex=female")[1][4] == approx(woman.expectancy())
    assert udfs.MORT_LIFE_TABLE(basis, "sex=female, start_age=70")[1][4] == approx(woman.expectancy())


def test_any_term_may_be_a_range(basis):
    found = MORT_ANNUITY(basis, 70, 0.04, "sex=male", guarantee=[[5], [None]], escalation=[[0.0, 0.02]])
    expected = [[man(guarantee=years, escalation=rise).value(0.04) for rise in (0, 0.02)] for years in (5, 0)]
    assert_same_cells(found, expected)
    couples = MORT_ANNUITY(basis, [[70], [75]], 0.04, "sex=male, survivor=50%", spouse_age=[[60], [80]])
    expected = [[man(x, spouse=life("female", y), survivor=0.5).value(0.04)] for x, y in [(70, 60), (75, 80)]]
    assert_same_cells(couples, expected)
    durations = udfs.MORT_DURATION(basis, 70, 0.04, [["annuity", "death"]], sex="male")
    assert_same_cells(durations, [[man().duration(0.04), man(kind="death").duration(0.04)]])


def test_a_line_of_interest_is_flat_rates_unless_it_could_be_segments_or_a_curve(basis):
    flat = answer(FUNCTIONS["MORT_ANNUITY"], [basis, 70, [[0.02, 0.04]], "sex=male"])
    assert_same_cells(flat.value, [[man().value(0.02), man().value(0.04)]])
    assert "taken as a flat rate" in flat.message
    by_segment = sum(
        chance / (1.02 if time < 5 else 1.04 if time < 20 else 1.05) ** time for time, _, chance in man().payments
    )
    for segments in ([[0.02, 0.04, 0.05]], "2%, 4%, 5%", "0,02; 0,04; 0,05"):
        assert MORT_ANNUITY(basis, 70, segments, "sex=male") == approx(by_segment)
    lives = [["sex", "age", "amount"], ["male", 70, 1]]
    assert udfs.MORT_VALUE(lives, basis, "2%, 4%, 5%", "2027-01-01", show="total") == approx(by_segment)
    assert mx.annuity(mx.Basis("soa:2581", "soa:2583", 2027, multiplier=0.9), 70, "2%;4%;5%") == approx(by_segment)
    assert MORT_ANNUITY(basis, 70, [[1, 0.01], [30, 0.04]], "sex=male") == approx(man().value({1: 0.01, 30: 0.04}))


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        ("ANNUITY", ["sex=male, deferral=5", 5], "deferral is given both by name and by position"),
        ("ANNUITY", ["sex=male, garantee=5"], "Did you mean guarantee"),
        ("ANNUITY", ["sex=male guarantee=5"], "with commas between them"),
        ("ANNUITY", ["sex=male, kind=death"], "no term called 'kind'"),
        ("ANNUITY", ["guarantee=5"], "give the sex"),
        ("ANNUITY", [[["Sexx", "male"], ["Term", 5]]], "no term called 'Sexx'"),
        ("ANNUITY", [[["Sex", "male"], ["Term", "#N/A"]]], "is the error #N/A"),
        ("ANNUITY", [[[None, "A", "B"], ["Sex", "male", "man"]]], "B: sex must be"),
        ("ANNUITY", [PRODUCTS[:2], [[1, 2]]], "deferral (1 by 2) and the products (1 by 5) do not fit"),
        ("CASH_FLOWS", [PRODUCTS], "one contract"),
    ],
)
def test_refusals(basis, function, arguments, words):
    refusal = answer(FUNCTIONS[f"MORT_{function}"], [basis, 70, 0.04, *arguments])
    assert refusal.failed
    assert words in refusal.message


def test_a_note_names_its_product_even_if_two_share_a_heading(basis):
    products = [["Product", "Level", "Level"], ["Sex", "male", "male"], ["Guarantee", 120, 10]]
    notes = answer(FUNCTIONS["MORT_ANNUITY"], [basis, [[65], [66]], 0.04, products]).message
    assert notes.startswith("Level (product 1): The annuity is guaranteed for 120 years.")
    assert notes.count("guaranteed for") == 1


def test_a_released_formula_keeps_its_value():
    projected = udfs.MORT_PROJECT("soa:3534", "soa:3610", 120)
    assert MORT_ANNUITY(projected, 65, 0.03, None, None, "advance", 12) == approx(14.4748, abs=5e-5)
    basis = udfs.MORT_BASIS("soa:3534", "soa:3610", 2027)
    assert MORT_ANNUITY(basis, 65, 0.03, "timing=advance, frequency=12") == approx(14.9342, abs=5e-5)
    assert udfs.MORT_PROJECT("soa:3534", "1e-2", 1) == udfs.MORT_PROJECT("soa:3534", 0.01, 1)


def test_the_recipes(basis):
    by_11_24 = "frequency=monthly, timing=advance, fractional=woolhouse"
    assert MORT_ANNUITY("soa:3159", 62, "1.76%; 4.15%; 5.13%", by_11_24) == approx(14.043, abs=5e-4)  # 26 CFR 1.417(e)
    single, joint = (MORT_ANNUITY(basis, 60, 0.05, f"sex=male{more}") for more in ("", ", age_gap=3, survivor=0,75"))
    assert single / joint == approx(survivor_factor(60, 0.75))
    deferred, now = (MORT_ANNUITY(basis, 60, 0.05, "sex=male, timing=advance", wait) for wait in (5, None))
    assert deferred / now == approx(early_retirement_factor(60))
