"""Yield curves as people write them: units, kinds, compounding, pointing and refusals."""

import math
import pickle
import zipfile

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx

CURVE = {1: 0.021, 5: 0.03}


@pytest.fixture
def curve(write):
    """curve("term,rate / 1,0.02") reads a file with those lines."""
    return lambda text, **options: mx.read_curve(write(text.replace(" / ", "\n").encode(), "curve.csv"), **options)


def said(curve):
    return " ".join(curve.notes)


def assert_only_the_convention(curve):
    [only] = curve.notes
    assert "was read as spot rates with annual compounding" in only
    assert only.severity == "routine"


@pytest.mark.parametrize(
    "text",
    [
        "1,0.021 / 5,0.03",
        "5,0.03 / 0,0 / 1,0.021",
        "spot (%),note,maturity / 2.1,a,1 / 3,,5",
        "term;rate (%) / 1;2,1 / 5;3",
        "term;rate (%) / 1;2,100 / 5;3,000",
        "term,rate (%) / 1,2.1% / 5,3%",
        "Laufzeit (Monate);Zins in Prozent / 12;2,1 / 60;3",
        "1\t\t0.021 / 5\t0.03",
        ",term,rate / 0,1,0.021 / 1,5,0.03",
        ",x,rate / 1,1,0.021 / 2,5,0.03",
        "Month-end rates, / years,rate / 1,0.021 / 5,0.03",
        "Long-term basis /  / t,i / 1,0.021 / 5,0.03",
        "Spot rates derived from par yields / term,rate / 1,0.021 / 5,0.03",
        "Courbe / annee,taux par an / 1,0.021 / 5,0.03",
        "term,rate,ends / 1,0.021,2025-12-31 / 5,0.03,2029-12-31",
        "term,rate,discount factor / 1,0.021,0.979 / 5,0.03,0.863",
        "Year,Term,Rate / 2025,1,0.021 / 2029,5,0.03",
        "Months,Years,Rate / 12,1,0.021 / 60,5,0.03",
        "Terms in months / term,rate / 12,0.021 / 60,0.03",
        "Quarters,rate / 4,0.021 / 20,0.03",
        "Tenor,Zero (bp) / 1Y,210 / 60M,300",
        "Term,1,5 / Rate,0.021,0.03",
        "Term (months),12,60 / Spot (%),2.1,3",
        "1Y,5Y / 2.1%,3%",
        "term,rate / 1,2.1 / 5,3 /  / Rates are in percent.",
    ],
)
def test_ways_of_writing_one_curve_need_no_note_but_the_convention(curve, text):
    found = curve(text)
    assert found == approx(CURVE)
    assert_only_the_convention(found)


def test_terms_in_months(case):
    assert mx.read_curve(case("curve_months.csv")) == {1: 0.02, 2: 0.025, 10: 0.03}


@pytest.mark.parametrize("heading", ["Term (mths)", "Maturity (M)", "term_months", "TermMonths", "Month", "Mois"])
def test_headings_of_months(curve, heading):
    assert curve(f"{heading},Rate / 12,0.021 / 60,0.03") == CURVE


def test_a_force_is_not_an_effective_rate(case):
    assert mx.read_curve(case("curve_continuous.csv")) == approx({1: 0.0408108, 30: 0.0408108})


@pytest.mark.parametrize(
    ("headings", "effective"),
    [
        ("term,force of interest", math.exp(0.04) - 1),
        ("term,zero_cc", math.exp(0.04) - 1),
        ("Continuously compounded annual rates / term,rate", math.exp(0.04) - 1),
        ("Compounding:,continuous / term,rate", math.exp(0.04) - 1),
        ("term,spot (semi-annual)", 1.02**2 - 1),
        ("Bond-equivalent basis / term,spot", 1.02**2 - 1),
        ("term,rate compounded quarterly", 1.01**4 - 1),
        ("term,rate convertible monthly", (1 + 0.04 / 12) ** 12 - 1),
        ("Semi-annual review of business in force / term,rate", 0.04),
        ("Converted from continuous rates / term,rate", 0.04),
    ],
)
def test_compounding(curve, headings, effective):
    assert curve(f"{headings} / 1,0.04 / 9,0.04") == approx({1: effective, 9: effective})


@pytest.mark.parametrize("headings", ["term,Fwd rate", "term,forward", "One-year forwards / term,rate"])
def test_forwards_are_not_spots(curve, headings):
    text = f"{headings} / 1,0.01 / 3,0.04"
    with pytest.raises(mx.MortxlError, match=r"forward rates.*--curve-kind"):
        curve(text)
    assert (1 + curve(text, kind="forward")[3]) ** 3 == approx(1.01 * 1.04**2)


def test_spots_beside_forwards(case):
    found = mx.read_curve(case("curve_spot_and_forward.csv"))
    assert found == {1: 0.04, 2: 0.042, 5: 0.045}
    assert_only_the_convention(found)


def test_discount_factors(curve):
    assert curve("term,discount factor / 0,1 / 1,0.8 / 2,0.64") == approx({1: 0.25, 2: 0.25})
    assert curve("1,80 / 2,64", kind="discount", per=100) == approx({1: 0.25, 2: 0.25})


def test_par_bonds_reprice_to_one(case):
    spots = mx.read_curve(case("curve_across.csv"))
    for term, coupon in {1: 0.048, 2: 0.042, 5: 0.038, 10: 0.039}.items():
        discounts = [(1 + spots[half / 2]) ** (-half / 2) for half in range(1, 2 * term + 1)]
        assert coupon / 2 * sum(discounts) + discounts[-1] == approx(1)
    assert "par yields are not spot rates" in said(spots)


def test_par_yields_need_their_coupons(curve):
    text = "term,par yield / 1,0.03 / 2,0.05"
    with pytest.raises(mx.MortxlError, match="how often its bonds pay"):
        curve(text)
    assert curve(text, compounding="annual")[2] == approx((1.05 / (1 - 0.05 / 1.03)) ** 0.5 - 1)


def test_several_currencies(case):
    path = case("curve_by_currency.csv")
    with pytest.raises(mx.MortxlError, match=r"'Euro' \(column B\), 'Austria' \(column C\)"):
        mx.read_curve(path)
    with pytest.raises(mx.MortxlError, match="Did you mean Euro"):
        mx.read_curve(path, column="Euros")
    for pointer in ({"column": "euro"}, {"column": "B"}, {"cells": "A5:B7"}):
        assert mx.read_curve(path, **pointer) == {1: 0.022, 2: 0.021, 3: 0.02}


def test_real_and_inflation_curves_are_chosen_and_named(curve):
    text = ",Nominal,,Real,,RPI, / term,spot,fwd,spot,fwd,spot,fwd / 1,.04,0,.01,0,.03,0 / 2,.05,0,.02,0,.029,0"
    with pytest.raises(mx.MortxlError, match=r"Nominal spot.*Real spot.*RPI spot"):
        curve(text)
    for name, rate, words in (("real", 0.01, "real rates"), ("inflation", 0.03, "curve of inflation")):
        found = curve(text, column=name)
        assert (found[1], found.measure) == (rate, name)
        assert words in said(found)
    assert_only_the_convention(curve(text, column="nominal"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("term,rate / 1,2.1 / 5,3", "read as percentages"),
        ("term,rate,stressed / 1,0.021,0.03 / 5,0.03,0.04", "and not 'stressed'"),
        ("term,rate / 1,0.021 / 3, / 5,0.03", "no rate at 3 years"),
        ("term,rate / ON,0.02 / 1,0.021 / 5,0.03 / Average,0.025", "'ON', 'Average' have no term"),
        ("term,swap rate / 1,0.021 / 5,0.03", "pass 'par'"),
        ("Maturity,Yield / 1 Yr,0.021 / 5 Yr,0.03", "pass 'par'"),
        ("Rate,1Y,5Y,Long / Base,0.021,0.03,0.04", "'Long' is not read as a term"),
        ("Age,qx / 1,0.021 / 5,0.03", "ages were read as terms"),
        ("ECB curve / term,rate / 1,0.021 / 5,0.03", "If the rates are as published, pass 'continuous'"),
        ("term,HQM spot (%) / 1,2.1 / 5,3", "If the rates are as published, pass 'half-yearly'"),
    ],
)
def test_what_is_assumed_is_a_note_and_a_warning(curve, text, words):
    with pytest.warns(mx.MortxlWarning, match=words):
        found = curve(text)
    assert found == approx(CURVE)
    assert words in said(found)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("term,rate (%) / 1,0.10 / 5,0.15", "says percent"),
        ("term,rate / 1,0.3 / 5,0.6", "does not give the unit"),
        ("term,rate / 1,0.02 / 2,0.025 / 5,3", "does not give the unit"),
        ("term,v / 1,1.002 / 5,0.9", "For discount factors"),
        ("term,rate / 1,2% / 5,3", "no % sign"),
        ("term,rate (%) / 1,200 / 5,300", "too large"),
        ("0.01,0.03", "two or more"),
        ("1,0.01 / 1,0.02 / 2,0.03", "line 2"),
        ("term,rate / 1,0.01 / 2,#N/A / 3,0.02", "line 3.*an error"),
        ("term,rate / 1,0.01 / two,0.02 / 3,0.02", "line 3 holds 'two'"),
        ("term,rate / 1,0.01 / 2,0.02 / 30+,0.02", "line 4 holds '30\\+'"),
        ("term,rate (%) / 1,2,1 / 5,3,4", "decimal comma"),
        ("year,rate / 2025,0.01 / 2026,0.02", "not its date"),
        ("Monthly rates / term,rate / 12,0.01 / 24,0.02", "title leaves the unit of the terms in doubt"),
        ("Spot and forward curves / term,rate / 1,0.01 / 2,0.02", "'spot', 'forward'"),
        ("Date,A,B / 2024-01-02,0.041,0.042 / 2024-01-03,0.043,0.044", "no terms"),
        ("Date,1Y,2Y / 2024-01-02,4.1,4.2", "does not say what its rates are"),
        ("term,1,2 / 1,0.01,0.02 / 2,0.01,0.02", "say which curve"),
    ],
)
def test_refusals(curve, text, message):
    with pytest.raises(mx.MortxlError, match=message):
        curve(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "zero"}, "kind must be one of spot"),
        ({"per": 1000}, "per must be"),
        ({"colum": "B"}, "Did you mean column"),
        ({"sheet": "A"}, "--curve-sheet"),
        ({"date": "2024-12-31"}, "no dates"),
        ({"cells": "Z1:Z9"}, "no figures"),
    ],
)
def test_bad_arguments(curve, options, message):
    with pytest.raises(mx.MortxlError, match=message):
        curve("1,0.021 / 5,0.03", **options)


def test_arguments_overrule_the_words(curve):
    assert curve("term,continuous forward (%) / 1,0.021 / 5,0.03", kind="spot", compounding="annual", per=1) == CURVE
    assert curve("1,2.1% / 5,3%", per=100) == CURVE


def test_stacked_tables_are_pointed_to(curve):
    text = "term,rate / 1,0.5% / 5,0.6% /  / term,rate / 1,0.021 / 5,0.03"
    with pytest.raises(mx.MortxlError, match="--curve-cells"):
        curve(text)
    assert curve(text, cells="A6:B7") == CURVE


def test_sheets(workbook):
    path = workbook({"Base": [[1, 0.021], [5, 0.03]], "Up": [[1, 0.04], [5, 0.05]]})
    assert mx.read_curve(path) == CURVE
    assert "'Base', was taken, and not 'Up'" in said(mx.read_curve(path))
    assert mx.read_curve(path, sheet="up") == mx.read_curve(path, cells="Up!A1:B2") == {1: 0.04, 5: 0.05}
    assert mx.read_curve(workbook({"About": [["Our curve"]], "Rates": [[1, 0.021], [5, 0.03]]})) == CURVE


def test_a_faulty_sheet_is_not_passed_over(workbook):
    path = workbook({"Base": [[1, 0.02], ["x", 0.02], [5, 0.03]], "Up": [[1, 0.04], [5, 0.05]]})
    with pytest.raises(mx.MortxlError, match=r"cell A2.*'Base', 'Up'"):
        mx.read_curve(path)


def test_a_zip_of_one_file_is_read_and_one_of_several_is_listed(tmp_path):
    path = tmp_path / "curves.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("nominal.csv", "1,0.021\n5,0.03")
    assert mx.read_curve(path) == CURVE
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("real.csv", "1,0.01\n5,0.01")
    with pytest.raises(mx.MortxlError, match=r"'nominal.csv', 'real.csv'"):
        mx.read_curve(path)


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("2024-01-31", "2024-02-01"),
        ("31/01/2024", "01/02/2024"),
        ("01/31/2024", "02/01/2024"),
        ("02.01.2024", "01.02.2024"),
        ("31 Jan 24", "01 Feb 24"),
        ('"Jan 31, 2024"', '"Feb 1, 2024"'),
        ("45322", "45323"),
        ("20240131", "20240201"),
    ],
)
@pytest.mark.parametrize(
    "layout",
    [
        "Spot (%),1Y,5Y / {later},2.1,3 / {earlier},1,2",
        "Spot (%) / term,{earlier},{later} / 1,1,2.1 / 5,2,3",
        "date,term,spot (%) / {earlier},1,1 / {later},1,2.1 / {earlier},5,2 / {later},5,3",
    ],
)
def test_dates(curve, layout, earlier, later):
    text = layout.format(earlier=earlier, later=later)
    assert curve(text) == approx(CURVE)
    assert "2024-02-01 was taken" in said(curve(text))
    assert curve(text, date="2024-01") == curve(text, date=earlier.strip('"')) == {1: 0.01, 5: 0.02}
    with pytest.raises(mx.MortxlError, match=r"no curve for 2024-03-31.*nearest: 2024-02-01"):
        curve(text, date="2024-03-31")


def test_dates_after_the_terms(curve):
    assert curve("1 Yr,2 Yr,Date / 4,4,12/29/2023 / 3,3,12/28/2023")[2] == approx(1.02**2 - 1)


def test_dates_that_could_be_read_two_ways(curve):
    text = "Spot (%),1Y,5Y / 01/02/2024,2.1,3 / 02/01/2024,1,2"
    with pytest.raises(mx.MortxlError, match=r"day or the month.*'01/02/2024', '02/01/2024'"):
        curve(text)
    assert curve(text, date="01/02/2024") == approx(CURVE)


def test_long_rows_of_several_curves(curve):
    text = "currency,term,spot / EUR,1,0.021 / EUR,5,0.03 / USD,1,0.04 / USD,5,0.05"
    with pytest.raises(mx.MortxlError, match=r"EUR.*USD"):
        curve(text)
    assert curve(text, column="EUR") == CURVE


def test_high_rates_in_a_known_unit_can_be_priced(curve):
    found = pickle.loads(pickle.dumps(curve("term,spot (%) / 1,40 / 150,40")))
    assert "reach 40%" in said(found)
    assert mx.annuity(mx.sample(), 65, found, basis="period") == approx(
        mx.annuity(mx.sample(), 65, "40%", basis="period")
    )


QUOTES = {
    "annually compounded spot": lambda rate, term: rate,
    "continuously compounded spot": lambda rate, term: math.log(1 + rate),
    "semi-annual spot": lambda rate, term: 2 * (math.sqrt(1 + rate) - 1),
    "discount factor": lambda rate, term: (1 + rate) ** -term,
}


@seed(12)
@settings(max_examples=150)
@given(
    rates=st.dictionaries(st.integers(1, 600), st.floats(0.003, 0.12), min_size=2, max_size=12),
    quote=st.sampled_from(list(QUOTES)),
    unit=st.sampled_from([("", 1), (" (%)", 100), (" (bp)", 10000)]),
    terms=st.sampled_from(["years", "months", "labels"]),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,"]),
    across=st.booleans(),
)
def test_round_trip(tmp_path_factory, rates, quote, unit, terms, marks, across):
    separator, decimal = marks
    rows = [[f"Term ({terms})", quote + unit[0]]]
    for months, rate in sorted(rates.items()):
        term = {"years": months / 12, "months": months, "labels": f"{months // 12}Y{months % 12}M"}[terms]
        figure = QUOTES[quote](rate, months / 12) * unit[1]
        rows.append([str(term).replace(".", decimal), repr(figure).replace(".", decimal)])
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    path.write_text("\n".join(map(separator.join, zip(*rows, strict=True) if across else rows)))
    found = mx.read_curve(path)
    assert list(found) == approx([months / 12 for months in sorted(rates)])
    assert list(found.values()) == approx([rates[months] for months in sorted(rates)])
