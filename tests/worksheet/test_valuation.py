"""The valuation template, the pricing template's standard tables, and the functions for both."""

from datetime import datetime

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.excel import udfs
from mortxl.reports.blocks import Block
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import answer
from mortxl.worksheet.templates.buttons import attempt
from mortxl.worksheet.templates.inputs import Write
from mortxl.worksheet.templates.patching import patched
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from mortxl.worksheet.templates.settings import SETTINGS
from tests.structure import assert_sound
from tests.worksheet.books import FIXTURES, ONE_ANNUITY_SAMPLE, blank_template, sample_workbook, setting_rows, table

MEMBERS = [["Ref", "Sex", "DOB", "Pension"], ["007", "M", "1950-05-25", 900], ["008", "F", "1956-04-03", 500]]
LIVES = pd.DataFrame(MEMBERS[1:], columns=MEMBERS[0])
BASIS = {"date": "2026-03-31", "discount": "4%", "male_table": "soa:3534", "female_table": "soa:3533"}
PRI = {"female": mx.read("soa:3533"), "male": mx.read("soa:3534")}
MONTHLY = {"date": "2026-03-31", "frequency": 12, "timing": "advance"}


@pytest.fixture(scope="module")
def blank():
    return blank_template("valuation")


def filled(folder, content, settings, **sheets):
    writes = [
        Write("Settings", setting_rows(content)[SETTINGS[key].label], 2, [[cell]]) for key, cell in settings.items()
    ]
    writes += [Write(name.replace("_", " "), 4, 1, cells, clear=True) for name, cells in sheets.items()]
    (path := folder / "book.xlsm").write_bytes(patched(content, writes))
    return path


def ran(path):
    run_workbook(path, out := path.with_name("out.xlsm"))
    assert_sound(out.read_bytes())
    return out


@pytest.mark.slow
def test_format_version_2_still_runs(tmp_path):
    """These files are never regenerated."""
    run_workbook(FIXTURES / "format-2-valuation.xlsm", out := tmp_path / "out.xlsm")
    men = mx.project(PRI["male"], mx.read_scale("soa:3610"), 90)
    women = mx.project(PRI["female"], mx.read_scale("soa:3609"), 90)
    age = 73 + 94 / 365
    terms = {"frequency": 12, "timing": "advance", "escalation": 0.025, "year": 2026}
    factor = mx.annuity(men, age, 0.05, spouse=women, spouse_age=age - 3, survivor=0.4, **terms)
    assert table(out, "Member values")[1] == (
        "SIM001",
        "pensioner",
        "male",
        approx(age),
        0,
        15860,
        approx(factor),
        approx(15860 * factor),
    )
    run_workbook(FIXTURES / "format-2-pricing.xlsm", out)
    assert table(out, "Prices")[1][2] == approx(mx.annuity(men, 65, 0.02, frequency=12, guarantee=5, year=2026))


def test_own_tables_scales_curves_and_a_previous_basis(blank, tmp_path):
    own = pd.concat({"Staff men": PRI["male"].q.iloc[:, 0], "Staff women": PRI["female"].q.iloc[:, 0]}, axis=1)
    settings = BASIS | {"male_table": "Staff men", "female_table": "Staff women", "male_multiplier": "60:80%, 90:100%"}
    settings |= {"male_scale": "pasted", "female_scale": "1%", "base_year": 2012, "discount": "curve"}
    settings |= {"inflation": "curve", "in_payment": "inflation", "long_term_rate": 0.0125}
    path = filled(
        tmp_path,
        blank,
        settings,
        Members=MEMBERS,
        Own_tables=Block.from_frame(own).cells,
        Male_scale=[["age", "improvement"], *([age, 0.02] for age in range(50, 121))],
        Yield_curve=[["term", "rate"], [1, 0.03], [80, 0.05]],
        Inflation_curve=[["term", "rate"], [1, 0.04], [80, 0.02]],
        Previous_basis=[["Setting", "Previous value"], ["Discount rate", "3%"], ["Long-term rate", None]],
    )
    before = {
        "male": mx.project(mx.adjust(PRI["male"], {60: 0.8, 90: 1}), 0.02, 90),
        "female": mx.project(PRI["female"], 0.01, 90),
    }
    after = {sex: mx.converge(each, 0.0125, taper=(85, 110), start=2026) for sex, each in before.items()}
    terms = MONTHLY | {"escalation": {1: 0.04, 80: 0.02}}
    out = ran(path)
    assert table(out, "Results")[1][4] == approx(mx.value_portfolio(LIVES, after, {1: 0.03, 80: 0.05}, **terms).total)
    steps = {row[0]: row[1] for row in table(out, "Movement")}
    assert steps["Previous basis"] == approx(mx.value_portfolio(LIVES, before, 0.03, **terms).total)
    assert "Longevity risk was not measured" in str(table(out, "Summary"))
    assert ("Discount rate", "3% a year") in [(row[0], row[2]) for row in table(out, "Basis")]
    run_workbook(path, tmp_path / "report.xlsx", "report")
    assert "Audit" in load_workbook(tmp_path / "report.xlsx").sheetnames


@pytest.mark.slow
def test_the_sample_rolls_forward_and_passes_its_checks(tmp_path):
    (out := tmp_path / "sample.xlsm").write_bytes(sample_workbook("valuation", run=True))
    steps = {row[0]: row[1:4] for row in table(out, "Movement")[1:]}
    opening, *between, closing = steps.values()
    assert opening[0] + sum(change for _, change, _ in between) == approx(closing[0])
    assert closing[0] == approx(table(out, "Results")[1][4])
    assert steps["Experience: deaths"][1]
    assert table(out, "Checks")[1][1] == "OK"
    assert "valued on their accrued pension" in str(table(out, "Basis"))
    assert "Active members (" not in str(table(out, "Checks"))


def test_an_imported_list_keeps_its_dates_and_references(blank, tmp_path):
    (file := tmp_path / "list.csv").write_text(
        "Ref;Sex;DOB;Pension\n007;M;25/05/1950;900,00\n008;F;03.04.1956;500,0\n", "utf-8"
    )
    run_workbook(filled(tmp_path, blank, BASIS), imported := tmp_path / "imported.xlsm", "import", [str(file)])
    assert sheets_of(imported)["Members"][5][:4] == ["008", "F", "03.04.1956", 500]
    assert table(ran(imported), "Results")[1][4] == approx(mx.value_portfolio(LIVES, PRI, 0.04, **MONTHLY).total)


@pytest.mark.parametrize(
    ("settings", "sheets", "message"),
    [
        ({"date": None}, {}, "cell B11: Valuation date is empty"),
        ({"discount": 4}, {}, "cell B13: Discount rate is 4"),
        ({"discount": "curve"}, {}, "Sheet Yield curve is empty"),
        ({"male_table": "Pri-2012"}, {}, "Several of the SOA's tables fit 'Pri-2012'"),
        ({"male_scale": "model"}, {}, "Sheet Male deaths is empty"),
        ({"male_table": "soa:3533"}, {}, "male"),
        ({}, {"Members": MEMBERS[:1]}, "Sheet Members is empty"),
        ({}, {"Members": [*MEMBERS, ["009", "M", "soon", 5]]}, "sheet Members, row 7: DOB is 'soon'"),
        ({}, {"Previous_basis": [["Setting", None], ["Discount", "3%"]]}, "Sheet Previous basis, cell A5"),
    ],
)
def test_a_failed_run_says_where_and_writes_only_its_status(blank, tmp_path, settings, sheets, message):
    outcome = attempt("value", sheets_of(filled(tmp_path, blank, BASIS | settings, **({"Members": MEMBERS} | sheets))))
    assert outcome.failed
    assert message in outcome.message
    assert [write.sheet for write in outcome.writes] == ["Settings"]


@pytest.mark.slow
def test_the_pricing_template_on_a_standard_table_or_in_a_later_year(tmp_path):
    terms = {"frequency": 12, "guarantee": 5}
    sample = ONE_ANNUITY_SAMPLE
    static = ran(filled(tmp_path, sample, {"table": "soa:Pri-2012 Retiree", "multiplier": "90%"}))
    assert table(static, "Prices")[1][2] == approx(mx.annuity(mx.adjust(PRI["male"], 0.9), 65, 0.02, **terms))
    assert table(static, "Checks")[1][1] == "LOOK"  # as format 3 words it
    later = ran(filled(tmp_path, sample, {"model": "LC", "year": 2026, "age_rating": 2}))
    future = mx.adjust(mx.fit(mx.sample(sex="male").select((65, 98), (1978, 2012)), "LC").forecast(90, 120), 1, 2)
    assert table(later, "Prices")[2][2] == approx(mx.annuity(future, 70, 0.02, year=2026, **terms))
    assert "from the start of 2026" in table(later, "Summary")[1][0]


def test_standard_tables_in_cells():
    assert udfs.MORT_TABLES("pri-2012 male retiree")[1][:2] == ["soa:3534", "Pri-2012 Male Retiree"]
    retiree = udfs.MORT_TABLE("Pri-2012 Retiree", "male")
    assert retiree == udfs.MORT_TABLE(3534.0)
    assert dict(retiree[1:])[65] == PRI["male"].q.loc[65].item()
    improved = mx.project(PRI["male"], mx.read_scale("soa:3610"), 60)
    for cells in (
        udfs.MORT_PROJECT("soa:3534", "soa:3610"),
        udfs.MORT_PROJECT(retiree, udfs.MORT_TABLE("soa:3610"), 60, 2012),
    ):
        assert udfs.MORT_ANNUITY(cells, 70, 0.03, year=2020) == approx(mx.annuity(improved, 70, 0.03, year=2020))
    assert "with the base year 2012" in answer(FUNCTIONS["MORT_TABLE"], ["soa:3534"]).message


def test_published_figures_in_cells():
    assert udfs.MORT_ANNUITY("soa:2360", 50, 0.04, timing="advance", select_age=50) == approx(17.454, abs=5e-4)
    terms = {"timing": "advance", "frequency": 12, "fractional": "woolhouse"}
    no_deaths = udfs.MORT_ADJUST("soa:3159", [["Age", "Multiplier"], [64, 0], [65, 1]])
    assert udfs.MORT_ANNUITY(no_deaths, 60, [[0.0176], [0.0415], [0.0513]], deferral=5, **terms) == approx(
        10.209, abs=5e-4
    )
    joined = udfs.MORT_PROJECT(udfs.MORT_JOIN("soa:3398", "soa:3400", 62), "soa:3482", 100, 2010)
    assert udfs.MORT_ANNUITY(joined, 45, 0.07, deferral=17, year=2018, **terms) == approx(3.5270, abs=5e-5)


@pytest.mark.parametrize("date", ["2026-03-31", 46112.0, datetime(2026, 3, 31)], ids=str)
def test_a_scheme_in_cells(date):
    def shown(show):
        return udfs.MORT_VALUE(MEMBERS, "soa:3533", 0.04, date, "soa:3534", show, 12, "advance")

    valuation = mx.value_portfolio(LIVES, PRI, 0.04, **MONTHLY)
    assert shown("total") == approx(valuation.total)
    assert shown("sex")[2][:4] == ["male", 1, 900, approx(valuation.lives["value"][0])]
    assert shown("Cash flows")[1][1] == approx(valuation.cash_flows["payments"][1])
    assert shown("sensitivities")[2][1] == approx(valuation.sensitivities()["value"].iloc[1])
