"""The report workbook."""

import inspect
import io
from dataclasses import asdict, replace

import numpy as np
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.analysis.review import Settings
from mortxl.reports.blocks import Block
from mortxl.reports.book import Book, sheet_name
from mortxl.reports.export import write_blocks
from mortxl.reports.package import pack, unpack
from tests.doubtful_data import ending_in_covid, reported_late
from tests.rig.office import running_office
from tests.structure import assert_sound
from tests.tables_for_tests import with_deaths

QUICK = {"paths": 200, "refits": 20, "models": "LC, CBD+Gompertz"}
SHEETS = ["Summary", "About", "Ranking", "Errors", "Data", "Parameters", "Residuals", "Improvements", "Forecast"]
PRICED = [*SHEETS, "Premiums", "Audit", "Risk", "Checks", "Chart data"]


def written(data, folder, **settings):
    path = mx.report(data, folder / "report.xlsx", **(QUICK | settings))
    assert_sound(path.read_bytes())
    return path, load_workbook(path, data_only=True)


def rows_starting(sheet, label):
    return [
        [cell for cell in row[1:] if cell is not None] for row in sheet.iter_rows(values_only=True) if row[0] == label
    ]


def test_the_keywords_are_the_reviews_settings_with_their_defaults():
    keywords = inspect.getfullargspec(inspect.unwrap(mx.report)).kwonlydefaults
    assert keywords == {"executor": None, "reference": None, "together_with": None, **asdict(Settings())}


def test_every_keyword_reaches_the_review(danes, monkeypatch):
    monkeypatch.setattr("mortxl.reports.report.write_report", lambda review, path: review.settings)
    chosen = {"model": "CBD", "models": "LC", "train": 12, "test": 4, "step": 3, "bands": "60-79, 80-95"}
    chosen |= {"interest": 0.03, "term": 15, "premium_ages": [72], "paths": 70, "refits": 30, "seed": 9}
    chosen |= {
        "deferral": 1,
        "timing": "advance",
        "frequency": 4,
        "escalation": 0.01,
        "guarantee": 2,
        "as_priced": True,
        "rank_by": "price",
    }
    assert asdict(mx.report(danes, "report.xlsx", **chosen)) == chosen


def test_a_misspelt_keyword_is_refused(danes, tmp_path):
    with pytest.raises(mx.MortxlError, match=r"no argument called 'trian'\. Did you mean train"):
        mx.report(danes, tmp_path / "report.xlsx", trian=10)


@pytest.mark.slow
def test_us_males(hmd, tmp_path):
    _, book = written(hmd("USA", "male").select(ages=(65, 99), years=(1970, 2009)), tmp_path)
    assert book.sheetnames == PRICED
    assert np.round(rows_starting(book["Errors"], "LC")[0], 2).tolist() == [1.00, 1.39, 2.76, 3.66]
    assert np.round(rows_starting(book["Premiums"], "Actual cost")[0], 4).tolist() == [7.4207, 5.4648, 2.9225]
    assert book["Summary"]["A1"].value.endswith("Auto leads the backtest, but not clearly")


@pytest.mark.slow
def test_every_real_population(real_data, hmd, tmp_path):
    for folder in sorted((real_data / "data" / "hmd").iterdir()):
        data = hmd(folder.name, "female").select(ages=(65, 99), years=(1985, 2009))
        _, book = written(data, tmp_path, paths=20, refits=0)
        assert rows_starting(book["Audit"], "They agree to 1e-9") == [["OK"]]


CONTRACTS = [
    {"term": 10},
    {"term": None, "deferral": 2.5, "timing": "advance", "frequency": 12, "escalation": 0.02, "guarantee": 5},
    {"term": 8, "deferral": 3, "frequency": 4, "guarantee": 8},
]


def test_libreoffice_rebuilds_the_premium_of_the_contract_that_was_priced(libreoffice, danes, tmp_path):
    future = mx.fit(danes, "CBD+Gompertz").forecast(60, 120)
    with running_office(tmp_path) as office:
        for number, terms in enumerate(CONTRACTS):
            (folder := tmp_path / str(number)).mkdir()
            path, book = written(danes, folder, model="CBD+Gompertz", interest="3%", paths=20, refits=0, **terms)
            price = mx.annuity(future, 70, 0.03, **terms)
            assert rows_starting(book["Premiums"], "CBD+Gompertz")[0][0] == approx(price)
            office.open(path)
            office.calculate()
            figures = {row[0]: row[1] for row in office.read("Audit")}
            assert figures["Premium from the formulas below"] == approx(price, abs=1e-9)
            assert figures["They agree to 1e-9"] == "OK"
        office.write("Audit", f"B{[row[0] for row in office.read('Audit')].index('Interest') + 1}", [[0.04]])
        figures = {row[0]: row[1] for row in office.read("Audit")}
        assert figures["Premium from the formulas below"] == approx(mx.annuity(future, 70, 0.04, **terms), abs=1e-9)
        assert ["Audit of one premium", "REVIEW"] in [row[:2] for row in office.read("Checks")]
        assert "All checks passed." not in [row[0] for row in office.read("Summary")]


@pytest.mark.slow
def test_an_awkward_name_gaps_and_a_failing_model(danes, tmp_path):
    def spoil(deaths, _):
        deaths.loc[90, 2012] = np.nan

    name = "=SUM(A1)/" + "x" * 31
    data = replace(with_deaths(danes, spoil), name=name)
    path, book = written(data, tmp_path, models="LC, AgeShift(shifts=2)")
    assert rows_starting(book["About"], "Population") == [[name]]
    assert load_workbook(path)["Summary"]["A1"].data_type == "s"
    assert rows_starting(book["Checks"], "Missing data")[0][0] == "REVIEW"
    assert rows_starting(book["Checks"], "Backtest windows")[0][0] == "OK"
    assert rows_starting(book["Summary"], "AgeShift(shifts=2)")[0][0] == "Not ranked"
    assert "your review" in book["Summary"]["A4"].value


@pytest.mark.slow
def test_rates_alone_and_age_groups(danes, tmp_path):
    assert written(mx.Table.from_q(danes.q), tmp_path, model="LC")[1].sheetnames == PRICED
    counts = (each.loc[:94].groupby(lambda age: age // 5 * 5).sum() for each in (danes.deaths, danes.exposures))
    assert written(mx.Table.from_counts(*counts), tmp_path)[1].sheetnames == [*SHEETS, "Checks", "Chart data"]


@pytest.mark.slow
def test_prices_that_rest_on_extrapolation_are_flagged(danes, tmp_path):
    _, book = written(danes.select(ages=(60, 75)), tmp_path, premium_ages=90)
    assert rows_starting(book["Checks"], "Oldest ages")[0][0] == "REVIEW"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("data", "phrases"),
    [
        (reported_late, ["Deaths in 2012, the last year, are", "below the trend", "end the years at 2011"]),
        (ending_in_covid, ["The data end in the Covid years", "Fitted to the years up to 2019", "up to 2019 it is"]),
    ],
)
def test_doubts_about_the_last_years_are_findings_on_the_summary(tmp_path, data, phrases):
    _, book = written(data(), tmp_path, model="LC")
    summary = [str(cell.value) for cell in book["Summary"]["A"][1:]]
    findings = " ".join(summary[summary.index("To review") : summary.index("To bear in mind")])
    assert all(phrase in findings for phrase in phrases)
    assert sum(str(cell).count(phrases[0]) for row in book["Checks"].values for cell in row[2:]) == 1
    assert not any(str(cell.value).startswith(phrases[0]) for cell in book["Checks"]["A"])
    assert "your review" in book["Summary"]["A4"].value


def test_clean_data_get_no_warning(danes, tmp_path):
    _, book = written(danes, tmp_path, model="LC")
    assert "gave the best forecasts" in book["Summary"]["A10"].value
    assert rows_starting(book["Checks"], "Other warnings") == []


def test_sheet_names_are_legal_and_unique():
    wanted, taken = "=A/B: the population's very long name [2024]", []
    for _ in range(3):
        taken.append(sheet_name(wanted, taken))
    assert taken == [
        "=A B  the population s very lon",
        "=A B  the population s very (2)",
        "=A B  the population s very (3)",
    ]


def test_text_stays_text_and_what_is_not_finite_is_empty(tmp_path):
    block = Block.of(["Name", 2020, 2021], [["=1+1", np.nan, np.inf], ["#N/A", -1.5, "bell\a"]])
    sheet = load_workbook(write_blocks({"x/y": block}, tmp_path / "out.xlsx", []))["x y"]
    assert_sound((tmp_path / "out.xlsx").read_bytes())
    assert [[cell.value for cell in row] for row in sheet["A3:C4"]] == [["=1+1", None, None], ["#N/A", -1.5, "bell "]]
    assert sheet["A3"].data_type == sheet["A4"].data_type == "s"
    assert write_blocks({"x": block}, tmp_path / "out.csv", []).read_text("utf-8-sig").splitlines()[1:] == [
        "'=1+1,,",
        "#N/A,-1.5,bell ",
    ]


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("xl/worksheets/sheet1.xml", b"<v>1.5</v>", b"<v>nan</v>"),
        ("xl/workbook.xml", b'name="One"', b'name="O/ne"'),
        ("xl/_rels/workbook.xml.rels", b"styles.xml", b"gone.xml"),
        ("[Content_Types].xml", b"/xl/worksheets/sheet1.xml", b"/xl/worksheets/sheet9.xml"),
    ],
)
def test_the_structural_checks_find_planted_faults(part, old, new):
    book = Book("x")
    book.sheet("One", "One").table(Block.of(["a"], [[1.5]]))
    parts = unpack(book.content())
    assert load_workbook(io.BytesIO(pack(parts)))["One"]["A3"].value == 1.5
    with pytest.raises(AssertionError):
        assert_sound(pack(parts | {part: parts[part].replace(old, new)}))


@pytest.mark.slow
def test_a_narrow_lead_is_no_win_and_what_was_not_tested_is_said(tmp_path):
    data = mx.sample(sex="male").select(ages=(50, 95), years=(1983, 2012))
    _, book = written(data, tmp_path, model="LC", models="LC, LC(method=poisson)")
    summary = " ".join(str(cell.value) for cell in book["Summary"]["A"])
    assert "leads the backtest, but not clearly" in summary
    assert "These windows cannot tell LC" in summary
    assert "it fits 10 years at a time, and the prices rest on up to 30" in summary
    assert "it ranks on ages 50-95, and the prices start at 70" in summary


@pytest.mark.slow
def test_doubts_about_models_that_are_only_compared_take_one_line_of_the_summary(tmp_path):
    all_ages = mx.sample(sex="female").select(ages=(0, 98), years=(1993, 2012))
    _, book = written(all_ages, tmp_path, model="CBD+Gompertz", models="CBD, LC+Logistic", refits=0)
    summary = " ".join(str(cell.value) for cell in book["Summary"]["A"])
    assert "Doubtful forecast from CBD+Gompertz:" in summary
    assert "Doubtful forecast from CBD:" not in summary
    assert "the Checks sheet has notes on" in summary
    assert "Doubtful forecast from CBD:" in " ".join(str(cell.value) for cell in book["Checks"]["A"])
