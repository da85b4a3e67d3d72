"""The pricing template gives the card that Python gives, on a standard table and on a model of its own data."""

import io

import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.reports.blocks import Formula
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.buttons import attempt, press
from mortxl.worksheet.templates.inputs import Write, data_writes
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from mortxl.worksheet.templates.settings import BASIS_SETTINGS
from tests.worksheet.books import blank_template, edited, sample_workbook, table

MONTHLY = {"frequency": 12, "timing": "advance"}
VARIANTS = [{}, {"guarantee": 10}, {"escalation": 0.03}, {"survivor": 0.5, "age_gap": 3}]
SAMPLES_PRODUCTS = [
    *({"sex": sex, **MONTHLY, **terms} for sex in ("male", "female") for terms in VARIANTS),
    {"sex": "male", "deferral": 5, **MONTHLY},
]
COUPLE = Write(
    "Products", 4, 1, [["Product", "Joint"], ["Sex", "male"], ["Spouse's share", "2/3"], ["Age gap", 3]], True
)
JOINT = {"sex": "male", "survivor": 2 / 3, "age_gap": 3}
DANES = {sex: mx.sample(sex=sex).select(ages=(55, 95), years=(1993, 2012)) for sex in ("male", "female")}
DATA = [write for sex, data in DANES.items() for write in data_writes(data, sex)]


@pytest.fixture(scope="module")
def iam():
    return mx.Basis("soa:2012 IAM Basic", "soa:G2", 2027)


def sheets_with(folder, *writes, **settings):
    return sheets_of(edited(folder, sample_workbook("pricing"), *writes, **settings))


def priced(folder, *writes, live=False, **settings):
    """Each output sheet's rows under its headings."""
    outcome = press("price", sheets_with(folder, *writes, **{"Ages_to_price": "65, 70"} | settings), live=live)
    return {write.sheet: write.cells[1:] for write in outcome.writes if write.clear}


def column(rows):
    return [row[1] for row in rows]


def test_the_sample_is_a_card_of_31_ages_by_9_products(tmp_path, iam):
    run_workbook(edited(tmp_path, sample_workbook("pricing")), out := tmp_path / "out.xlsm")
    factors, incomes = table(out, "Factors")[1:], table(out, "Incomes")[1:]
    assert [row[0] for row in factors] == list(range(55, 86))
    for row, income in list(zip(factors, incomes, strict=True))[::15]:
        expected = [mx.annuity(iam, row[0], 0.04, **terms) for terms in SAMPLES_PRODUCTS]
        assert row[1:10] == approx(expected, rel=1e-12)
        assert income[1:10] == approx([(100_000 * 0.98 - 500) / factor - 30 for factor in expected], rel=1e-12)
    assert table(out, "Checks")[1][:2] == ("Overall", "OK")


def test_a_live_cards_formulas_give_its_figures(tmp_path):
    sheets = priced(tmp_path, COUPLE, live=True, **{"Men:_multiplier": "60:80%, 90:100%", "Long-term_rate": 0.01})
    factor, income = sheets["Factors"][0][1], sheets["Incomes"][0][1]
    assert factor.text == 'MORT_ANNUITY(Card_basis,$A6,Set_discount,"sex=male, survivor=2/3, age_gap=3")'
    assert FUNCTIONS["MORT_ANNUITY"](sheets["Basis"][0][1], 65, "4%", factor.text.split('"')[1]) == approx(factor.value)
    assert income.text == "(Set_purchase_price*(1-Set_margin)-Set_initial_expense)/Factors!B6-Set_yearly_expense"


def test_a_live_cards_summary_goes_out_of_date_with_the_discount_rate_but_its_formulas_do_not(tmp_path):
    writes = press("price", sheets_with(tmp_path, COUPLE, Ages_to_price="65")).writes
    template = TEMPLATES["pricing"]
    row = record.watched(template).index("discount")
    recorded = {write.column: write.cells[row][0] for write in writes if write.sheet == "Record"}
    assert recorded[record.column_of(template, "Incomes")] == record.UNUSED
    assert recorded[record.column_of(template, "Summary")] == recorded[record.NOW_COLUMN].value
    assert any("only when you press Price" in str(write.cells) for write in writes if write.sheet == "Summary")


def test_a_curve_and_tables_of_its_own_give_values(tmp_path, iam):
    curve = Write("Yield curve", 4, 1, [["Term", "Spot rate"], [1, 0.02], [10, 0.03], [60, 0.04]])
    on_curve = priced(tmp_path, COUPLE, curve, live=True, Discount_rate="curve")["Factors"]
    assert column(on_curve) == approx(list(mx.annuity(iam, [65, 70], {1: 0.02, 10: 0.03, 60: 0.04}, **JOINT)))
    women = mx.read("soa:2582")
    own = Write("Own tables", 4, 1, [["Age", "Our women"], *([age, q] for age, q in women.q.iloc[:, 0].items())])
    on_own = priced(tmp_path, COUPLE, own, live=True, Base_year=2012, **{"Women:_table": "Our women"})["Factors"]
    assert not isinstance(on_own[0][1], Formula)
    assert column(on_own) == approx(list(mx.annuity(iam, [65, 70], 0.04, **JOINT)))


def test_a_model_of_both_sexes_data_alone_and_against_the_standard_table(tmp_path, iam):
    model = mx.Basis({sex: mx.fit(data, "CBD") for sex, data in DANES.items()}, year=2027)
    own, standard = (mx.annuity(basis, [65, 70], 0.04, **JOINT) for basis in (model, iam))
    assert column(priced(tmp_path, COUPLE, *DATA, Price_on="own data", Model="CBD")["Factors"]) == approx(list(own))
    both = priced(tmp_path, COUPLE, *DATA, Price_on="both", Model="CBD")
    assert column(both["Factors"]) == approx(list(standard))
    assert column(both["Comparison"]) == approx(list(100 * (97_500 / own - 30) / (97_500 / standard - 30) - 100))
    assert any("CBD on" in row[1] for row in both["Basis"])


@pytest.mark.slow
def test_a_note_on_the_model_is_given_once_for_all_products_and_both_sexes(tmp_path):
    checks = priced(tmp_path, *DATA, Price_on="both", Model="LC")["Checks"]
    assert str(checks).count("no formula in age") == 1


def test_its_report_is_of_exactly_that_card(tmp_path, iam):
    press("report", sheets_with(tmp_path, COUPLE, Ages_to_price="65", Valuation_year=2028), [str(tmp_path / "r.xlsx")])
    book = load_workbook(tmp_path / "r.xlsx", data_only=True)
    figures = [cell for sheet in book for row in sheet.values for cell in row if isinstance(cell, float)]
    assert approx(97_500 / mx.annuity(iam, 65, 0.04, year=2028, **JOINT) - 30, rel=1e-12) in figures


@pytest.mark.parametrize(
    ("writes", "settings", "message"),
    [
        ([], {"Valuation_year": None}, "cell B10: Valuation year is empty"),
        ([], {"Price_on": "own data"}, "There are no deaths and exposures"),
        ([], {"Men:_table": None, "Women:_table": None}, "cell B20: Choose a table for each sex"),
        ([], {"Men:_table": "No such"}, "No table in the SOA's library is called 'No such'"),
        ([Write("Products", 6, 1, [["Garantee"]])], {}, "Sheet Products: There is no term called 'Garantee'"),
        ([Write("Products", 5, 2, [[None]])], {}, "Man, level: The basis differs for men and women"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, writes, settings, message):
    outcome = attempt("price", sheets_with(tmp_path, *writes, **settings))
    assert outcome.failed
    assert message in outcome.message


@pytest.mark.parametrize("kind", ["pricing", "experience", "valuation"])
def test_three_templates_state_a_basis_in_one_block(kind):
    settings = TEMPLATES[kind].settings
    first = settings.index("male_table")
    assert settings[first : first + len(BASIS_SETTINGS)] == tuple(BASIS_SETTINGS)


def test_a_backtests_forecast_outlasts_its_youngest_life_and_its_data_have_names(tmp_path):
    book = edited(tmp_path, blank_template("backtest"), *data_writes(DANES["male"]), Model="CBD")
    forecast = next(each.cells for each in press("forecast", sheets_of(book)).writes if each[:2] == ("Forecast", 5))
    expected = mx.annuity(mx.Basis(mx.fit(DANES["male"], "CBD")), 55, 0.03)
    assert FUNCTIONS["MORT_ANNUITY"](forecast, 55, 0.03) == approx(expected, rel=1e-12)
    names = load_workbook(io.BytesIO(blank_template("backtest"))).defined_names
    assert names["Deaths"].value.startswith("Deaths!$A$4:") and names["Exposures"].value.startswith("Exposures!$A$4:")


def test_a_product_that_lacks_a_term_is_told_in_the_words_of_its_sheet(tmp_path):
    rows = [["Product", "Joint"], ["Sex", "male"], ["Spouse's share", "2/3"]]
    no_spouse = Write("Products", 4, 1, rows, True)
    said = attempt("price", sheets_with(tmp_path, no_spouse)).message
    assert "as a row headed Spouse age or the row Age gap (years)" in said
    with_age = Write("Products", 4, 1, [*rows, ["Spouse age", 60]], True)
    assert "failed" not in attempt("price", sheets_with(tmp_path, with_age)).message


def test_a_rate_to_which_calc_has_added_a_second_percent_sign_is_read(tmp_path):
    def incomes(rate):
        outcome = press("price", sheets_with(tmp_path, COUPLE, Discount_rate=rate), live=False)
        return [write.cells for write in outcome.writes if write.sheet == "Incomes" and len(write.cells) > 30]

    assert incomes("5%%") == incomes(0.05) != incomes(0.04)
