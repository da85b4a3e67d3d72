"""In the templates, a pasted reference and Fit the sexes together give what they give in Python."""

import pandas as pd
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.buttons import attempt
from mortxl.worksheet.templates.contents import PREVIOUS
from mortxl.worksheet.templates.inputs import Inputs, Write, data_writes
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from tests.made_up_populations import NATION, NEIGHBOUR, SCHEME
from tests.marks import slow
from tests.worksheet.books import FIXTURES, ONE_ANNUITY_BLANK, blank_template, edited, table

MEN = data_writes(SCHEME["male"])
REFERENCE = data_writes(NATION["male"], "reference")
SEXES = [write for sex in SCHEME for write in data_writes(SCHEME[sex], sex)]
LIVES = [["sex", "age", "amount"], ["male", 65, 1000], ["female", 70, 500]]
PORTFOLIO = [Write("Portfolio", 4, 1, LIVES, clear=True), *SEXES]
FRAME = pd.DataFrame(LIVES[1:], columns=LIVES[0])


def references(female, male):
    return [*data_writes(female, "female reference"), *data_writes(male, "male reference")]


@pytest.fixture(scope="module")
def blank():
    return {kind: blank_template(kind) for kind in ("backtest", "portfolio", "valuation")} | {
        "pricing": ONE_ANNUITY_BLANK
    }


def ran(book, button=None):
    run_workbook(book, out := book.with_name("out.xlsx" if button == "report" else "out.xlsm"), button)
    return out


def refusal(book, button):
    outcome = attempt(button, sheets_of(book))
    assert outcome.failed
    return outcome.message


def text_of(path, sheet):
    return " ".join(str(cell) for row in sheets_of(path)[sheet] for cell in row if cell)


@pytest.mark.slow
def test_the_backtest_its_premiums_and_its_report(blank, tmp_path):
    settings = {"Models_to_compare": "LC, LiLee", "Ages_to_price": "65", "Paths": 20, "Test_what_is_priced": "No"}
    book = edited(tmp_path, blank["backtest"], *MEN, *REFERENCE, **settings)
    out = ran(book)
    ranking = mx.backtest(SCHEME["male"], "Auto, LC, LiLee", reference=NATION["male"], paths=0).ranking
    models, errors = (row[2 : 2 + len(ranking)] for row in table(out, "Ranking")[:2])
    assert dict(zip(models, errors, strict=True)) == approx(ranking["forecast_mape"].to_dict())
    premium = mx.annuity(mx.fit(SCHEME["male"], reference=NATION["male"]).forecast(11), 65, 0.02, 10)
    assert table(out, "Premiums")[1][:2] == ("Auto", approx(premium))
    assert "fitted with reference to sheet Reference deaths" in sheets_of(out)["Forecast"][1][0]
    assert "sheet Reference deaths, ages 60-79, 1995-2019" in text_of(ran(book, "report"), "About")


@pytest.mark.slow
def test_prices_and_the_record_follow_the_reference(blank, tmp_path):
    recorded = []
    for nation in (NATION["male"], NEIGHBOUR["male"]):
        book = edited(tmp_path, blank["pricing"], *MEN, *data_writes(nation, "reference"), Years="2008-2019")
        fitted = mx.fit(SCHEME["male"].select(years=(2008, 2019)), reference=nation)
        assert table(ran(book), "Prices")[1][2] == approx(mx.annuity(fitted.forecast(11), 70, 0.02, 10))
        recorded.append([cell.value for cell in record.now(Inputs(sheets_of(book)))])
    assert recorded[0] != recorded[1]


@pytest.mark.parametrize(
    ("model", "together", "reference"),
    [slow("Auto", "No", NATION), ("Auto", "Yes", NATION), slow("LiLee", "Yes", None)],
)
def test_a_portfolio(blank, tmp_path, model, together, reference):
    pasted = references(**reference) if reference else []
    book = edited(
        tmp_path, blank["portfolio"], *PORTFOLIO, *pasted, Model=model, Fit_the_sexes_together=together, Paths=50
    )
    if together == "Yes":
        fits = mx.fit(SCHEME, model, reference=reference)
    else:
        fits = {sex: mx.fit(SCHEME[sex], model, reference=reference[sex]) for sex in SCHEME}
    valuation = mx.value_portfolio(FRAME, {sex: fit.forecast(56, 120) for sex, fit in fits.items()}, 0.02)
    expected = mx.scheme_risk(valuation, fits, 50, 0)["value"].to_dict()
    out = ran(book)
    assert [row[1] for row in table(out, "Risk")[1:]] == approx(list(expected.values()), rel=1e-9)
    assert ("sexes are fitted together" in text_of(out, "Summary")) == (together == "Yes")
    assert ("female and male reference sheets" in text_of(out, "Summary")) == bool(reference)


@pytest.mark.slow
def test_a_valuation_and_what_fitting_together_changed(blank, tmp_path):
    def valued_on(fits):
        tables = {sex: mx.project(mx.read("soa:Pri-2012 Retiree", sex=sex), fits[sex], 100) for sex in fits}
        return mx.value_portfolio(FRAME, tables, 0.03, date="2020-01-01").total

    settings = {"Valuation_date": "2020-01-01", "Discount_rate": "3%", "Fit_the_sexes_together": "Yes", "Paths": 20}
    settings |= {"Payments_of_pension_a_year": 1, "Paid_in": "arrears"}
    for who in ("Men", "Women"):
        settings |= {f"{who}: table": "soa:Pri-2012 Retiree", f"{who}: improvements": "model"}
    lists = [Write("Members", 4, 1, LIVES, clear=True), Write(PREVIOUS, 5, 1, [["Fit the sexes together", "No"]])]
    out = ran(edited(tmp_path, blank["valuation"], *lists, *SEXES, *references(**NATION), **settings))
    values = {row[0]: row[1] for row in table(out, "Movement")}
    apart = valued_on({sex: mx.fit(SCHEME[sex], reference=NATION[sex]) for sex in SCHEME})
    together = valued_on(mx.fit(SCHEME, reference=NATION))
    assert [values["Previous basis"], values["New basis, and the whole change"]] == approx([apart, together], rel=1e-9)
    assert apart != approx(together, rel=1e-6)
    assert "Male reference deaths" in text_of(out, "Basis")


@pytest.mark.parametrize("model", ["MP", "APCI(long_term_rate=1.5%)"])
def test_the_professions_models(blank, tmp_path, model):
    data = mx.sample(sex="male").select((55, 95), (1988, 2012))
    out = ran(edited(tmp_path, blank["pricing"], *data_writes(data), Model=model))
    assert table(out, "Prices")[1][2] == approx(mx.annuity(mx.fit(data, model).forecast(11), 70, 0.02, 10))


@pytest.mark.slow
def test_a_reference_keeps_the_sex_with_which_it_was_first_used(blank, tmp_path):
    for_men = ran(edited(tmp_path, blank["pricing"], *MEN, *REFERENCE, Sex="male")).read_bytes()
    women = data_writes(SCHEME["female"])
    message = refusal(edited(tmp_path, for_men, *women, Sex="female"), "price")
    assert "The data are female, but the reference on sheet Reference deaths is male." in message
    cell = message.partition("in cell ")[2].split()[0]
    assert load_workbook(tmp_path / "out.xlsm")["Record"][cell].value == "male"
    ran(edited(tmp_path, for_men, *women, *data_writes(NATION["female"], "reference"), Sex="female"))


@pytest.mark.slow
def test_swapped_references_head_the_summary(blank, tmp_path):
    swapped = references(NATION["male"], NATION["female"])
    out = ran(edited(tmp_path, blank["portfolio"], *PORTFOLIO, *swapped, Paths=20))
    assert "Are they swapped?" in text_of(out, "Summary")


@pytest.mark.parametrize(
    ("kind", "writes", "settings", "message"),
    [
        ("pricing", MEN, {"Model": "LiLee"}, "Paste the group on the sheets Reference deaths and Reference exposures."),
        ("portfolio", PORTFOLIO, {"Model": "LiLee"}, "or set Fit the sexes together to Yes."),
        ("pricing", [*MEN, *REFERENCE], {"Model": "LC"}, "B13: LC cannot use a reference."),
        ("pricing", [*MEN, REFERENCE[1]], {}, "Sheet Reference deaths is empty"),
        ("portfolio", PORTFOLIO[:3], {"Fit_the_sexes_together": "Yes"}, "sheet Male deaths is empty"),
        ("portfolio", [*PORTFOLIO, *references(**NATION)[:2]], {"Fit_the_sexes_together": "Yes"}, "none for male"),
        ("portfolio", PORTFOLIO, {"Fit_the_sexes_together": "perhaps"}, "B15"),
    ],
)
def test_refusals(blank, tmp_path, kind, writes, settings, message):
    assert message in refusal(edited(tmp_path, blank[kind], *writes, **settings), "price")


def test_li_lee_among_the_models_compared_says_what_it_needs(blank, tmp_path):
    out = ran(edited(tmp_path, blank["backtest"], *MEN, Model="LC", Models_to_compare="LiLee"))
    assert "Paste the group on the sheets Reference deaths" in text_of(out, "Checks")


def test_an_older_workbook_or_add_in_says_that_it_has_no_reference(blank, tmp_path):
    old = edited(tmp_path, (FIXTURES / "format-1-pricing.xlsm").read_bytes(), Model="LiLee")
    assert "Make a new workbook" in refusal(old, "price")
    sheets = sheets_of(edited(tmp_path, blank["pricing"], *MEN, *REFERENCE))
    as_sent = sheets | {name: [] for name in ("Record", "Reference deaths", "Reference exposures")}
    cells = [cell for write in attempt("price", as_sent).writes for row in write.cells for cell in row]
    assert any("any reference is left out" in str(cell) for cell in cells)
