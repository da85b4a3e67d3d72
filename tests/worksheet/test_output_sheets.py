"""What a new workbook compares, and how its results are laid out; and the same runs in older formats."""

import re
from itertools import combinations

import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.models.catalogue import MODELS, SU_YUE
from mortxl.reports.package import unpack
from mortxl.reports.views import CHARTS, curves, curves_along, labels_of_curve
from mortxl.worksheet.templates.contents import FORMAT_1_SUMMARY_LINES
from mortxl.worksheet.templates.inputs import data_writes
from mortxl.worksheet.templates.parameter_layout import AXES
from mortxl.worksheet.templates.saved_books import run_workbook
from tests.doubtful_data import ending_in_covid
from tests.marks import slow
from tests.structure import assert_sound
from tests.worksheet.books import FIXTURES, ONE_ANNUITY_SAMPLE, edited, sample_workbook, table

DANES = mx.sample(sex="male").select((65, 98), (1978, 2012))


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    path = tmp_path_factory.mktemp("new") / "book.xlsm"
    path.write_bytes(sample_workbook("backtest", run=True))
    return path


def run(folder, content, *writes, **settings):
    run_workbook(edited(folder, content, *writes, **settings), folder / "out.xlsm")
    assert_sound((folder / "out.xlsm").read_bytes())
    return folder / "out.xlsm"


def test_no_two_models_of_a_new_workbook_give_the_same_figures(new):
    errors = table(new, "Ranking")[1][2:7]
    premiums = [row[1:4] for row in table(new, "Premiums")[1:6]]
    assert len(errors) == 5
    assert all(one != approx(other, rel=0.01) for one, other in combinations(errors, 2))
    assert all(one != approx(other, rel=0.005) for one, other in combinations(premiums, 2))


def test_su_and_yues_eight_are_in_the_drop_down(new):
    book = load_workbook(new)
    settings = book["Settings"]
    row = [cell.value for cell in settings["A"]].index("Models to compare") + 1
    (rule,) = [each for each in settings.data_validations.dataValidation if f"B{row}" in each.sqref]
    ((sheet, area),) = book.defined_names[rule.formula1].destinations
    shown, published = (cell.value for (cell,) in book[sheet][area])
    assert shown == settings[f"B{row}"].value
    assert published.split(", ") == ["Auto", *SU_YUE]


def test_a_new_workbook_tests_what_it_prices(new):
    alone = mx.backtest(DANES, "LC, Auto, Blend", bands="70-84, 85-98", expanding=True, paths=0)
    heading, *rows = table(new, "Ranking")
    of_lc = {row[1]: row[heading.index("LC")] for row in rows}
    gap = ["Forecast error less the best model's (percentage points)"]
    gap += [f"{end} end of the 90% interval for that gap" for end in ("Lower", "Upper")]
    assert [of_lc[label] for label in gap] == approx(alone.leads.loc["LC", ["behind", "low", "high"]].tolist())
    assert [value for label, value in of_lc.items() if label.startswith("Clearly worse")] == ["yes"]
    assert alone.ratios["ratio_low"]["LC"] > 1
    heading, *rows = table(new, "By window")
    assert [row[1] for row in rows[:2]] == ["1988-1992", "1993-1997"]
    errors = alone.windows.query("model == 'LC'")["forecast_mape"].tolist()
    assert [row[heading.index("LC")] for row in rows[:5]] == approx(errors)


def test_the_summary_gives_the_best_model_and_its_price_and_is_in_front(new):
    book = load_workbook(new)
    best, error, _, price = (book["Summary"][cell].value for cell in ("A7", "B7", "D7", "F7"))
    assert book.active.title == "Summary"
    assert (best, error) == tuple(row[2] for row in table(new, "Ranking")[:2])
    assert price == approx(mx.annuity(mx.fit(DANES, best).forecast(11), 70, 0.02, term=10))
    assert book["Summary"]["B13"].value.startswith("\N{BLACK STAR}")


@pytest.mark.slow
def test_fit_and_forecast_ends_on_the_parameters_and_keeps_the_summary(new, tmp_path):
    run_workbook(new, tmp_path / "out.xlsm", "forecast")
    assert load_workbook(tmp_path / "out.xlsm").active.title == "Parameters"
    assert table(tmp_path / "out.xlsm", "Summary") == table(new, "Summary")


@pytest.mark.slow
def test_a_new_workbook_ranks_by_the_past_prices_of_its_annuity(new, tmp_path):
    settings = {"Model": "LC", "Models_to_compare": "CBD", "Rank_by": "price", "Timing": "advance", "Escalation": 0.01}
    out = run(tmp_path, new.read_bytes(), **settings)
    terms = {"term": 10, "timing": "advance", "escalation": 0.01}
    alone = mx.backtest(DANES, "LC, CBD", expanding=True, paths=0, rank_by="price", **terms)
    of_prices = [row[2:4] for row in table(out, "Ranking") if row[1].startswith(("Price error:", "Bias:", "Worst"))]
    assert of_prices == approx(alone.price_errors[["price_error", "bias", "worst"]].to_numpy().T)
    heading, *rows = table(out, "Past prices")
    assert [row[heading.index("LC")] for row in rows] == approx(
        alone.past_prices.query("model == 'LC'")["error"].tolist()
    )
    assert load_workbook(out)["Summary"]["A10"].value.startswith(f"{alone.best} gave the best prices")


@pytest.mark.slow
def test_the_parameters_charts_draw_the_model_that_was_fitted(new, tmp_path):
    out = run(tmp_path, new.read_bytes(), Model="LC", Models_to_compare="LC")
    charts = [xml.decode() for name, xml in unpack(out.read_bytes()).items() if b"<c:f>Parameters!" in xml]
    assert len(charts) == CHARTS
    title, *figures = re.findall(r"<c:v>([^<]*)</c:v>", charts[3])
    k = mx.fit(DANES, "LC").params["k"]
    assert title == "Period index, k(t)"
    assert list(map(float, figures)) == approx([*k.index, *k])
    assert dict(row[:2] for row in table(out, "Parameters"))["AIC"] == approx(mx.fit(DANES, "LC").aic)


@pytest.mark.parametrize("model", [kind.name for kind in MODELS if kind.name not in ("LiLee", "RH")])
def test_every_model_fills_the_six_charts(model):
    fit = mx.fit(DANES, model)
    drawn = list(curves(fit).values())[:CHARTS]
    assert len(drawn) == CHARTS
    assert all(curve.index.name in ("age", "year", "cohort") and curve.notna().any() for curve in drawn)
    in_format_4 = curves_along(fit, AXES)
    assert tuple(curve.index.name for curve in in_format_4.values())[:CHARTS] == AXES
    for name, curve in in_format_4.items():
        assert curve.notna().any()
        assert "formula" not in labels_of_curve(fit, name, curve).y_title


@pytest.mark.slow
def test_prices_stand_under_their_contract_and_year(new, tmp_path):
    assert load_workbook(new)["Premiums"]["A4"].value.endswith("10-year annuity of 1 a year in arrears, at 2.00%.")
    settings = {"Model": "LC", "Valuation_year": 2020, "Interest": "3.25%", "Timing": "advance", "Escalation": 0.01}
    out = run(tmp_path, ONE_ANNUITY_SAMPLE, **settings)
    assert load_workbook(out)["Prices"]["A4"].value == (
        "1 a year from the start of 2020. Interest: 3.25%. Term (years): life. Deferral: 0. Timing: advance. "
        "Payments a year: 12. Escalation: 1%. Guarantee: 5."
    )


@pytest.mark.parametrize("version", [slow(1), slow(2), 3])
def test_each_format_keeps_its_backtest_and_its_layout(version, tmp_path):
    """These files are never regenerated."""
    out = run(tmp_path, (FIXTURES / f"format-{version}-backtest.xlsm").read_bytes(), Models_to_compare="LC")
    as_priced = {"bands": "70-84, 85-98", "expanding": True} if version == 3 else {}
    expected = mx.backtest(DANES, "LC", paths=0, **as_priced).ranking["forecast_mape"]["LC"]
    assert {row[0]: row[1] for row in table(out, "Ranking")}["LC"] == approx(expected)
    assert table(out, "Parameters")[0][0] == ("Statistic" if version == 3 else "Parameter")
    assert (load_workbook(out)["Premiums"]["A4"].value is None) == (version < 3)


@pytest.mark.slow
def test_a_long_summary_stays_above_a_format_1_workbooks_charts(tmp_path):
    content = (FIXTURES / "format-1-backtest.xlsm").read_bytes()
    settings = {"Ages": None, "Years": None, "Population": None, "Sex": None, "Model": "LC+Logistic"}
    out = run(tmp_path, content, *data_writes(ending_in_covid()), Models_to_compare="LC, CBD, APC", **settings)
    lines = [row[0] for row in table(out, "Summary")[1:]]
    assert len(lines) <= FORMAT_1_SUMMARY_LINES
    assert lines[0].startswith("The data end in the Covid years")
    everywhere = " ".join([*lines, *(row[2] for row in table(out, "Checks"))])
    assert "not a test of these very prices" in everywhere
    assert "The full forecast is on LC+Logistic" in everywhere


@pytest.mark.slow
def test_the_samples_checks_give_each_note_once(tmp_path):
    (book := tmp_path / "book.xlsm").write_bytes(sample_workbook("backtest"))
    run_workbook(book, out := tmp_path / "out.xlsm")
    said = " ".join(row[2] for row in table(out, "Checks"))
    assert [said.count(words) for words in ("no formula in age", "In Blend, APCI", "simulated paths vary")] == [1, 1, 1]
