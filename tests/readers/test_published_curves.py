"""Publishers' layouts: EIOPA's own workbook, and small imitations of the others."""

import math
from datetime import date, datetime

import pytest
from pytest import approx
from scipy.integrate import quad

import mortxl as mx


def said(curve):
    return " ".join(curve.notes)


def continuous(percentages):
    return approx({term: math.exp(rate / 100) - 1 for term, rate in percentages.items()})


def half_yearly(percentages):
    return approx({term: (1 + rate / 200) ** 2 - 1 for term, rate in percentages.items()})


@pytest.mark.slow
def test_eiopas_workbook(real_data):
    path = real_data / "data" / "standards" / "EIOPA_RFR_20241231_Term_Structures.xlsx"
    euro = mx.read_curve(path, sheet="RFR_spot_no_VA", column="Euro")
    assert (len(euro), euro[1], euro[150], euro.notes) == (150, 0.02236, 0.03097, ())
    assert mx.read_curve(path, cells="RFR_spot_with_VA!B11:C160")[1] == 0.02466
    turkey = mx.read_curve(path, sheet="RFR_spot_no_VA", column="Turkey")
    assert turkey[1] == 0.41715
    assert mx.annuity(mx.sample(), 65, turkey, basis="period") < mx.annuity(mx.sample(), 65, euro, basis="period")
    with pytest.raises(mx.MortxlError, match=r"The choices are 'RFR_spot_no_VA', 'RFR_spot_with_VA'\.$"):
        mx.read_curve(path, column="Euro")
    with pytest.raises(mx.MortxlError, match=r"could be 'Mexico' \(column AT\) or 'Austria'"):
        mx.read_curve(path, sheet="RFR_spot_no_VA", column="AT")
    with pytest.raises(mx.MortxlError, match=r"'Euro' \(column C\).*'United States' \(column BB\)"):
        mx.read_curve(path, sheet="RFR_spot_no_VA")


def ecb_long(series):
    lines = ["KEY,FREQ,INSTRUMENT_FM,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,TITLE,UNIT,UNIT_MULT"]
    for (bonds, code), value in series.items():
        for day, shift in (("2024-12-27", 1), ("2024-12-30", 0)):
            key = f"YC.B.U2.EUR.4F.G_N_{bonds}.SV_C_YM.{code}"
            lines.append(f'{key},B,G_N_{bonds},{code},{day},{value + shift},A,6,"Yield curve, {code}",PCPA,0')
    return "\n".join(lines)


def test_the_ecbs_long_rows(write):
    codes = {"BETA0": 1.1, "IF_3M": 5, "IF_10Y6M": 5, "PY_3M": 6, "PY_10Y6M": 6, "SR_10Y6M": 2.4, "SR_3M": 2.6}
    series = {("A", code): value for code, value in codes.items()}
    path = write(ecb_long(series))
    curve = mx.read_curve(path)
    assert curve == continuous({0.25: 2.6, 10.5: 2.4})
    assert "2024-12-30 was taken" in said(curve)
    assert "the ECB, and read as spot rates with continuous compounding, in percent" in said(curve)
    assert mx.read_curve(path, date=date(2024, 12, 27)) == continuous({0.25: 3.6, 10.5: 3.4})
    assert mx.read_curve(path, kind="forward") == continuous({0.25: 5, 10.5: 5})

    path = write(ecb_long(series | {("C", "SR_3M"): 2.9, ("C", "SR_10Y6M"): 3.1}))
    with pytest.raises(mx.MortxlError, match=r"AAA bonds.*all bonds"):
        mx.read_curve(path)
    assert mx.read_curve(path, column="AAA") == curve
    assert mx.read_curve(path, column="G_N_C") == continuous({0.25: 2.9, 10.5: 3.1})


def test_the_ecbs_par_and_forward_rates_give_its_spot_rates(write):
    def forward(term):
        return 0.04 - 0.02 * math.exp(-term / 3)

    def discount(term):
        return math.exp(-0.04 * term + 0.06 * (1 - math.exp(-term / 3)))

    series = {}
    for months in range(3, 361):
        term = months / 12
        label = f"{months // 12}Y{months % 12}M"
        series["A", f"IF_{label}"] = 100 * forward(term)
        series["A", f"PY_{label}"] = 100 * (1 - discount(term)) / quad(discount, 0, term)[0]
    path = write(ecb_long(series))
    for kind in ("par", "forward"):
        curve = mx.read_curve(path, kind=kind)
        assert [curve[10], curve[30]] == approx([discount(t) ** (-1 / t) - 1 for t in (10, 30)], abs=1e-4 / 2)


@pytest.mark.parametrize(
    "text",
    [
        '"DATE","TIME PERIOD","Yield curve spot rate, 1-year maturity ({0}1Y)","Yield curve spot rate ({0}10Y)"\n'
        '"2024-12-27","27 Dec 2024","3","4"\n"2024-12-30","30 Dec 2024","2.2","2.4"',
        'Data Source in SDW: null\n,{0}1Y,{0}10Y\n,"Spot rate, 1-year","Spot rate, 10-year"\n'
        "Period\\Unit:,[Percent per annum],[Percent per annum]\n2024-12-30,2.2,2.4\n2024-12-27,3,4",
    ],
)
def test_the_ecbs_wide_files(write, text):
    path = write(text.format("YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_"))
    assert mx.read_curve(path) == continuous({1: 2.2, 10: 2.4})


def bank_of_england(workbook, measure):
    def sheet(title, terms, rates):
        days = [[datetime(2024, 12, 23), *(rate + 1 for rate in rates)], [datetime(2024, 12, 24), *rates]]
        return [[None, title], [], *terms, ["#VALUE!"], *days, [datetime(2024, 12, 25)]]

    short = [["Maturity"], ["months:", 6.00000024, 12.00000048], ["years:", 0.50000002, 1.00000004]]
    long = [["Maturity"], ["years:", 2.5, 40]]
    sheets = {
        "info": [["Bank of England UK yield curve data"], ["Spot and forward curves"]],
        "1. fwds, short end": sheet(f"UK instantaneous {measure} forward curve, short end", short, [6, 6]),
        "2. fwd curve": sheet(f"UK instantaneous {measure} forward curve", long, [5, 7]),
        "3. spot, short end": sheet(f"UK {measure} spot curve, short end", short, [4.1, 4.2]),
        "4. spot curve": sheet(f"UK {measure} spot curve", long, [4.3, 4.8]),
    }
    return workbook(sheets)


@pytest.mark.parametrize("title", ["nominal", "implied real", "implied inflation"])
def test_the_bank_of_england(workbook, title):
    path = bank_of_england(workbook, title)
    curve = mx.read_curve(path)
    assert curve == continuous({2.5: 4.3, 40: 4.8})
    assert "4. spot curve: the curve of 2024-12-24 was taken" in said(curve)
    assert curve.measure == title.split()[-1]
    assert curve.measure == "nominal" or curve.measure in said(curve)
    assert mx.read_curve(path, column=curve.measure) == curve
    assert mx.read_curve(path, sheet="3. spot, short end") == continuous({0.5: 4.1, 1: 4.2})
    assert mx.read_curve(path, sheet="2. fwd curve") == continuous({2.5: 5, 40: (2.5 * 5 + 37.5 * 6) / 40})
    assert mx.read_curve(path, cells="'4. spot curve'!A4:C6") == continuous({2.5: 5.3, 40: 5.8})


def test_a_nominal_curve_is_not_given_for_inflation(workbook):
    with pytest.raises(mx.MortxlError, match="no curve 'inflation'"):
        mx.read_curve(bank_of_england(workbook, "nominal"), column="inflation")


FED = """
    "Note: a staff research product, and not an official release."

    Series,Compounding Convention,Mnemonic(s)
    Zero-coupon yield,Continuously Compounded,SVENYXX
    Par yield,Coupon-Equivalent,SVENPYXX
    Instantaneous forward rate,Continuously Compounded,SVENFXX

    Date,BETA0,SVEN1F01,SVENF01,SVENF10,SVENPY01,SVENPY10,SVENY01,SVENY10,SVENY30,TAU1
    1961-06-14,3.9,3.8,3.5,3.9,3,3.5,2.9,3.6,NA,-999.99
    2024-12-31,3.9,3.8,4.5,4.9,5,5,4.2,4.6,4.9,1.5
    2025-01-01,NA,NA,NA,NA,NA,NA,NA,NA,NA,NA
"""


def test_the_federal_reserve(write):
    path = write(FED)
    assert mx.read_curve(path) == continuous({1: 4.2, 10: 4.6, 30: 4.9})
    assert mx.read_curve(path, date="1961") == continuous({1: 2.9, 10: 3.6})
    assert mx.read_curve(path, column="SVENPY")[10] == mx.read_curve(path, kind="par")[10] == approx(1.025**2 - 1)


def test_the_federal_reserves_real_and_inflation_curves(write):
    path = write(
        "Date,BKEVEN02,BKEVEN10,BKEVEN1F4,BKEVENF02,BKEVENF10,TIPS5F5,TIPSY02,TIPSY10\n1999-01-04,1,2,9,9,9,9,3,4"
    )
    with pytest.raises(mx.MortxlError, match=r"inflation spot.*real spot"):
        mx.read_curve(path)
    inflation = mx.read_curve(path, column="inflation")
    assert inflation == continuous({2: 1, 10: 2})
    assert "curve of inflation" in said(inflation)
    assert mx.read_curve(path, column="real") == continuous({2: 3, 10: 4})


@pytest.mark.parametrize(
    ("headings", "measure"),
    [
        ('Date,"1.5 Month","6 Mo","5 Yr","10 Yr"', "nominal"),
        ("Date,5 YR,7 YR,10 YR,20 YR", "real"),
    ],
)
def test_the_treasurys_par_yields(write, headings, measure):
    curve = mx.read_curve(write(f"{headings}\n02/01/2024,,4,4,4\n01/02/2024,3,3,3,3"))
    assert (curve[10], curve.measure) == (approx(1.02**2 - 1), measure)
    assert "2024-02-01 was taken" in said(curve)


def test_the_treasurys_par_yields_from_fred(write):
    path = write("observation_date,DGS1MO,DGS6MO,DGS10\n2024-12-24,4,4,4\n2024-12-25,.,.,.")
    assert mx.read_curve(path)[10] == approx(1.02**2 - 1)


def test_the_bank_of_canada(write):
    path = write("Date, ZC025YR, ZC1000YR, \n2024-12-24, 0.0320, 0.0335, \n2024-12-25, na, na, \n")
    assert mx.read_curve(path) == continuous({0.25: 3.2, 10: 3.35})


def test_the_hqm_workbook(workbook):
    rows = [
        ["The Treasury High Quality Market (HQM) Corporate Bond Yield Curve"],
        ["Monthly Average Spot Rates, Percent"],
        [],
        [None, None, 2024, None, 2025],
        ["Maturity", None, "Jan", "Dec", "Jan", "Feb"],
        [],
        [0.5, None, 5.3, 4.6, 4.5],
        [100, None, 5.4, 5.7, 6.0],
    ]
    path = workbook({"Sheet1": rows})
    assert mx.read_curve(path) == half_yearly({0.5: 4.5, 100: 6})
    assert "2025-01 was taken" in said(mx.read_curve(path))
    for pointer in ({"date": "2024-12-31"}, {"date": "Dec 2024"}, {"column": "D"}):
        assert mx.read_curve(path, **pointer) == half_yearly({0.5: 4.6, 100: 5.7})
    assert mx.read_curve(path, cells="A7:C8") == half_yearly({0.5: 5.3, 100: 5.4})


def test_the_irs_prints_one_curve_in_panels(write):
    path = write("Monthly Yield Curve for May 2024\nMaturity,Yield,,Maturity,Yield\n0.5,5.5,,1.5,5.3\n1.0,5.4,,2.0,5.2")
    assert mx.read_curve(path) == half_yearly({0.5: 5.5, 1: 5.4, 1.5: 5.3, 2: 5.2})


def test_the_hqm_curve_from_fred(write):
    path = write("observation_date,HQMCB6MT,HQMCB1Y6M,HQMCB100YR\n2024-12-01,4.6,4.5,5.7")
    assert mx.read_curve(path) == half_yearly({0.5: 4.6, 1.5: 4.5, 100: 5.7})


def test_ftses_compounding_is_asked_for(write):
    path = write("FTSE Pension Discount Curve\nYears,11/30/2024,12/31/2024\n0.5,4.7,4.6\n30,5.3,5.8")
    with pytest.raises(mx.MortxlError, match="how its rates are compounded"):
        mx.read_curve(path)
    assert mx.read_curve(path, compounding="semi-annual") == half_yearly({0.5: 4.6, 30: 5.8})
