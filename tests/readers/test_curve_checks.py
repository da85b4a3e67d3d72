"""Curves that make no sense, conventions that travel with a result, and advice that is followed."""

import math
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from mortxl.base.curves import curve_doubts
from mortxl.base.notes import collect_notes, serious
from mortxl.pricing.increases import Inflation
from mortxl.pricing.interest import Discount
from mortxl.readers.curves.reading import curve_from_cells
from mortxl.readers.formats.grid import Grid
from mortxl.worksheet.functions.parameters import ARGUMENTS

TABLE = mx.Table.from_q(pd.Series({65: 0.1, 66: 0.2, 67: 1.0}))


@pytest.fixture
def curve(write):
    return lambda text, **options: mx.read_curve(write(text.replace(" / ", "\n").encode(), "curve.csv"), **options)


def doubts(notes):
    return [text.code for text in serious(notes)]


def doubts_in_price(interest, **terms):
    with collect_notes() as notes:
        mx.annuity(TABLE, 65, interest, **terms)
    return [code for code in doubts(notes) if "curve" in code or code == "months-as-years"]


IMPLAUSIBLE = {
    "zeros at the end": {1: 0.042, 30: 0.051, 40: 0, 50: 0},
    "a zero among low rates": {1: 0.004, 2: 0, 3: 0.005},
    "a zero at the start": {1: 0, 2: 0.042, 3: 0.043},
    "negative percent": {1: -0.135, 2: -0.12, 10: 0.02},
    "low percent": {1: 0.015, 5: 0.08, 10: 0.21},
    "divided twice": {1: 0.00042, 30: 0.00051},
    "a lost digit": {5: 0.045, 10: 0.0048, 20: 0.05},
    "swapped digits": {19: 0.045, 20: 0.054, 21: 0.045},
    "a lost sign": {9: 0.04, 10: -0.04, 11: 0.04},
}


@pytest.mark.parametrize("rates", IMPLAUSIBLE.values(), ids=IMPLAUSIBLE)
def test_an_implausible_curve_is_doubted_once_on_every_face(curve, rates):
    rows = [[term, rate] for term, rate in rates.items()]
    from_file = curve(" / ".join(f"{term},{rate}" for term, rate in rows))
    assert "implausible-curve" in doubts(from_file.notes)
    for each in (rates, pd.Series(rates), from_file, ARGUMENTS["interest"].read("interest", rows)):
        assert doubts_in_price(each).count("implausible-curve") == 1
        assert doubts_in_price(0.03, escalation=each).count("implausible-curve") == 1


@pytest.mark.parametrize(
    "rates",
    [
        {1: -0.0095, 5: -0.008, 10: -0.005, 30: 0, 50: 0.002},
        {1: 0.003, 5: 0, 10: -0.001},
        {0.25: 0, 1: 0.001, 10: 0.038, 30: 0.048},
        {2.5: -0.045, 10: -0.032, 40: -0.022},
        {1: 0.025, 5: 0.065, 10: 0.083},
        {1: 0.12, 2: 0.07, 10: 0.04},
        {1: 0, 30: 0},
        {year: 0.0176 if year < 5 else 0.0415 if year < 20 else 0.0513 for year in range(1, 60)},
        {month / 12: round(0.03 + month / 60000, 3) for month in range(1, 1200)},
    ],
)
def test_unusual_markets_raise_no_alarm(rates):
    assert doubts_in_price(rates) == []


@seed(3)
@settings(max_examples=60)
@given(st.floats(0.005, 0.09), st.floats(-0.008, 0.09), st.floats(-0.02, 0.03), st.floats(1.5, 8))
def test_nelson_siegel_curves_raise_no_alarm(long, short, hump, decay):
    def spot(term):
        loading = (1 - math.exp(-term / decay)) * decay / term
        return long + (short - long) * loading + hump * (loading - math.exp(-term / decay))

    if abs(long - short) < 0.05:
        assert curve_doubts("It", [(term, spot(term)) for term in (0.25, 1, 2, 3, 5, 10, 20, 30, 50)]) == []


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["RFR_spot_no_VA", "RFR_spot_with_VA"])
def test_none_of_eiopas_currencies_raises_an_alarm(real_data, sheet):
    path = real_data / "data" / "standards" / "EIOPA_RFR_20241231_Term_Structures.xlsx"
    rates = pd.read_excel(path, sheet, header=None).iloc[10:160, 2:].apply(pd.to_numeric, errors="coerce")
    columns = rates.dropna(axis=1).T.to_numpy().tolist()
    assert len(columns) > 40
    assert not any(curve_doubts("It", list(enumerate(column, 1)), "nominal") for column in columns)
    assert mx.read_curve(path, sheet=sheet, column="Euro").date == "2024-12-31"


@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        ("zero_filled", {}, "implausible-curve"),
        ("low_percent", {}, "implausible-curve"),
        ("monthly_rates", {"kind": "forward"}, "rates-by-period"),
        ("from_zero", {}, "curve-from-zero"),
    ],
)
def test_files_that_are_doubted(case, name, options, code):
    assert code in doubts(mx.read_curve(case(f"curve_{name}.csv"), **options).notes)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("term,CHF / 1,0.051 / 5,0.11 / 10,0.14", "curve-unit"),
        ("tenor,rate / 6,4.2 / 12,4.2 / 24,4.3 / 60,4.4", "months-as-years"),
        ("year,Accumulation / 1,1.04 / 10,1.48 / 30,3.24", "index-as-rates"),
        ("Treasury yield curve / Maturity,Yield / 1,4.2 / 10,4.6", "curve-kind"),
    ],
)
def test_figures_that_are_probably_something_else(curve, text, code):
    assert doubts(curve(text).notes) == [code]


def test_rows_that_describe_a_series_are_not_curves(curve):
    found = curve("Multiplier:,1,1 / Time Period,RIFLGFCY01_N.B,RIFLGFCY10_N.B / Decimals,2,2 / 2024-12-24,4,4")
    assert found[10] == approx(1.02**2 - 1)


def test_terms_that_are_row_numbers_or_months():
    assert doubts_in_price(pd.Series([0.035, 0.03, 0.027])) == ["curve-from-zero"]
    assert doubts_in_price({0: 0.035, 1: 0.03, 2: 0.027}) == []
    assert doubts_in_price({12: 0.03, 120: 0.035, 360: 0.04}) == ["months-as-years"]


def test_a_curve_that_was_mended_is_no_longer_doubted(case):
    found = mx.read_curve(case("curve_zero_filled.csv"))
    del found[40], found[50]
    assert doubts_in_price(found) == []


def test_inflation_is_not_interest(curve):
    inflation = curve("term,RPI / 1,0.03 / 5,0.03")
    assert doubts_in_price(inflation) == ["curve-measure"]
    assert doubts_in_price(0.04, escalation=inflation) == []


def test_codes_beside_the_terms(case):
    assert mx.read_curve(case("curve_fred_long.csv"))[30] == approx(0.053483, abs=5e-7)
    assert mx.read_curve(case("curve_ecb_keys.csv"))[10] == approx(math.expm1(0.04))


@pytest.mark.parametrize(
    ("codes", "rate"),
    [
        ("GS6M,GS10", 1.02**2 - 1),
        ("RIFLGFCM06_N.B,RIFLGFCY10_N.B", 1.02**2 - 1),
        ("BC_6MONTH,BC_10YEAR", 1.02**2 - 1),
        (",".join(f"BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R{term}.R.A.A._Z._Z.A" for term in ("005X", "10XX")), 0.04),
    ],
)
def test_more_publishers_codes(curve, codes, rate):
    found = curve(f"Time Period,{codes} / 2024-12-31,4,4")
    assert [found[0.5], found[10], found.date] == [approx(rate), approx(rate), "2024-12-31"]


@pytest.mark.parametrize(("number_format", "is_read"), [("0.00%", True), ('0.00"%"', False), ("0.00", False)])
def test_cells_that_show_percentages(workbook, number_format, is_read):
    path = workbook({"Rates": [["Term", "Spot rate (%)"], [1, 0.02], [5, 0.025]]})
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = book.active["B3"].number_format = number_format
    book.save(path)
    if is_read:
        assert mx.read_curve(path) == {1: 0.02, 5: 0.025}
    else:
        with pytest.raises(mx.MortxlError, match="as small as fractions"):
            mx.read_curve(path)


def test_percentages_in_an_ods_file(tmp_path):
    cell = '<table:table-cell office:value-type="{}" office:value="{}"/>'.format
    rows = [cell("float", term) + cell("percentage", 0.4) for term in (1, 5)]
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "curve.ods", "w") as archive:
        archive.writestr("content.xml", f'<a {spaces}><table:table table:name="A">{body}</table:table></a>')
    assert mx.read_curve(tmp_path / "curve.ods") == {1: 0.4, 5: 0.4}


def test_what_was_assumed_travels_with_the_result(curve):
    found = curve("Rates at 31 December 2024 / term,Euro / 1,3 / 5,4")
    assert (found.name, found.date, len(found.notes)) == ("curve.csv (Euro)", "2024-12-31", 2)
    members = pd.DataFrame({"age": [65], "amount": [1]})
    for result in (mx.value_portfolio(members, TABLE, found), mx.rate_card(TABLE, [65], found, {"A": {}, "B": {}})):
        assert set(found.notes) <= set(result.notes)
    shifted = Discount.read(found).shifted(0.01)
    assert (shifted.origin, shifted.date, shifted.sources) == (found.name, found.date, Inflation.read(found).sources)


def test_a_cards_report_does_not_overwrite_its_curves(workbook):
    path = workbook({"Rates": [[1, 0.02], [5, 0.03]]})
    found = mx.read_curve(path)
    for interest, terms in ((found, {}), (0.04, {"escalation": found})):
        with pytest.raises(mx.MortxlError, match="is an input"):
            mx.rate_card_report(mx.rate_card(TABLE, [65], interest, {"A": terms}), path)


def first_message(read):
    try:
        return serious(read().notes)[0]
    except mx.MortxlError as error:
        return str(error)


@pytest.mark.parametrize(
    ("heading", "figures", "name", "value", "words", "rate"),
    [
        ("Forward", (0.04, 0.04), "kind", "forward", "forward from the previous term", 0.04),
        ("Forward", (0.04, 0.04), "kind", "instantaneous forward", "instantaneous forward", math.expm1(0.04)),
        ("Par yield", (0.04, 0.04), "compounding", "half-yearly", "half-yearly compounding", 1.02**2 - 1),
        ("Swap, annual compounding", (0.04, 0.04), "kind", "par", "par yield", 0.04),
        ("ECB", (0.04, 0.04), "compounding", "continuous", "continuous compounding", math.expm1(0.04)),
        ("Euro", (0.6, 0.6), "per", 100, "in percent", 0.006),
        ("Euro", (0.3, 0.3), "per", 1, "as fractions", 0.3),
        ("Euro", (0.12, 0.12), "per", 1, "as fractions", 0.12),
        ("Euro", (400, 400), "per", 10000, "in basis points", 0.04),
        ("Euro (%)", (400, 400), "per", 10000, "in basis points", 0.04),
        ("Euro", (1.04**-1, 1.04**-2), "kind", "discount", "discount factor", 0.04),
    ],
)
def test_following_the_advice_gives_the_right_rate(curve, heading, figures, name, value, words, rate):
    def from_file(**options):
        return curve(f'term,"{heading}" / 1,{figures[0]} / 2,{figures[1]}', **options)

    def from_range(more=""):
        return curve_from_cells(Grid([["term", f"{heading} {more}"], *enumerate(figures, 1)]))

    assert re.search(rf"pass [^.]*{value!r}[^.]* as {name}=", first_message(from_file))
    assert repr(words) in first_message(from_range)
    assert "--curve" not in first_message(from_range)
    for found in (from_file(**{name: value}), from_range(words)):
        assert (found[2], doubts(found.notes)) == (approx(rate), [])


def test_following_the_advice_on_rates_for_a_month(curve):
    def monthly(heading, rate, **options):
        return curve(f"month,{heading} / " + " / ".join(f"{month},{rate}" for month in range(1, 13)), **options)

    assert "multiply them by 12 and pass 'monthly'" in serious(monthly("rate", 0.0025).notes)[0]
    for found, rate in (
        (monthly("rate", 0.03, compounding="monthly"), 1.0025**12 - 1),
        (monthly("rate a year", 0.0025), 0.0025),
    ):
        assert (found[1], doubts(found.notes)) == (approx(rate), [])


def test_pointing_to_cells_keeps_their_headings(curve):
    text = "term,rate / 1,0.01 / 5,0.01 /  / Continuously compounded /  / months,rate (%) / 12,0.5 / 60,0.6 / 120,0.7"
    assert "--curve-cells" in first_message(lambda: curve(text))
    for cells in ("A7:B10", "A8:B10", "A9:B10"):
        assert curve(text, cells=cells)[5] == approx(math.expm1(0.006))
    assert doubts(curve("term,forward / 1,0.01 / 2,0.02 / 3,0.03", cells="A3:B4").notes) == ["curve-kind"]
