"""What was assumed, and what is in doubt, reach a user in cells and in templates."""

import io

import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.calc import worker
from mortxl.reports import style, views
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import answer
from mortxl.worksheet.self_test import example_values
from mortxl.worksheet.templates.contents import SUMMARY_LINES
from mortxl.worksheet.templates.inputs import Write, data_writes
from mortxl.worksheet.templates.saved_books import run_workbook
from tests.doubtful_data import ending_in_covid, reported_late, rising_among_the_young
from tests.marks import slow
from tests.worksheet.books import ONE_ANNUITY_BLANK, blank_template, edited, table, to_review

CLEAN = mx.sample(sex="male").select(ages=(60, 95), years=(1993, 2012))
RISK = {
    "MORT_RISK": {"interest": 0.02, "model": "LC", "paths": 1000},
    "MORT_BOUNDS": {"model": "LC", "paths": 100},
}


def counts(data):
    return {"deaths": views.rates(data, "deaths").cells, "exposures": views.rates(data, "exposures").cells}


def call(name, **arguments):
    """Its message is what MORT_WHY shows."""
    function = FUNCTIONS[name]
    assert arguments.keys() <= set(function.parameters)
    return answer(function, [arguments.get(each) for each in function.parameters])


@pytest.fixture(scope="module")
def forecast():
    return call("MORT_FORECAST", **counts(CLEAN), model="LC", horizon=61).value


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((name, {"age": 65, "interest": 0.02}) for name in ("MORT_ANNUITY", "MORT_INSURANCE", "MORT_DURATION")),
        ("MORT_PREMIUM", {"age": 65, "interest": 0.02}),
        ("MORT_CASH_FLOWS", {"start_age": 65, "interest": 0.02}),
        ("MORT_LIFE_EXPECTANCY", {"age": 65}),
        ("MORT_SURVIVAL", {"age": 65, "period": 10}),
        ("MORT_LIFE_TABLE", {"start_age": 65}),
        ("MORT_PORTFOLIO", {"lives": [["age", "amount"], [65, 100]], "interest": 0.02}),
    ],
)
def test_why_gives_the_year_of_every_result_on_a_table(forecast, name, arguments):
    assert "at the start of 2013" in call(name, table=forecast, **arguments).message
    static = [["age", "q"], *(row[:2] for row in forecast[1:])]
    assert "the year 2026 changes nothing" in call(name, table=static, year=2026, **arguments).message


@pytest.mark.parametrize("name", RISK)
def test_why_gives_the_year_the_model_and_the_spouses_table_behind_a_risk(name):
    arguments = counts(CLEAN) | RISK[name] | {"start_age": 65}
    assert "start of 2013, on the forecast of LC from ages 60-95, 1993-2012" in call(name, **arguments).message
    on_two_lives = call(name, **arguments, year=2020, spouse_age=62, survivor=0.5).message
    assert "start of 2020" in on_two_lives
    assert "valued on the first life's" in on_two_lives
    in_the_past = call(name, **arguments, year=2005)
    assert in_the_past.failed
    assert "end the years at 2004" in in_the_past.message


@pytest.mark.parametrize("name", RISK)
def test_a_risk_has_no_notes_on_ages_that_it_does_not_price(name):
    arguments = counts(rising_among_the_young()) | RISK[name]
    assert "Doubtful forecast" in call(name, **arguments, start_age=60).message
    assert call(name, **arguments, start_age=80, term=10).message.startswith("Ages are at")
    assert "logistic tail" in call(name, **arguments, start_age=80).message


def test_why_gives_the_year_of_an_underestimation():
    found = call("MORT_UNDERESTIMATION", **counts(CLEAN), issue_ages=[70, 65], interest=0.02, model="LC")
    assert "start of 2013" in found.message


@pytest.mark.parametrize(
    ("data", "start"),
    [(reported_late, "Deaths in 2012, the last year"), (ending_in_covid, "The data end in the Covid")],
)
def test_a_doubt_about_the_data_comes_first_each_time_that_they_are_fitted(data, start):
    for _ in range(2):
        assert call("MORT_FORECAST", **counts(data()), model="LC").message.startswith(start)
    for name, arguments in RISK.items():
        assert call(name, **counts(data()), **arguments, start_age=65).message.startswith(start)


def test_a_deferral_that_is_an_age_and_the_stress_of_a_death_benefit(forecast):
    assert "to start at 65, give 5" in call("MORT_ANNUITY", table=forecast, age=60, interest=0.02, deferral=65).message
    risk = call("MORT_RISK", **counts(CLEAN), **RISK["MORT_RISK"], start_age=65, kind="death", term=10)
    stressed = mx.adjust(mx.fit(CLEAN, "LC").forecast(10), 1.15)
    assert risk.value[2][:2] == ["stress", approx(mx.insurance(stressed, 65, 0.02, 10))]
    assert "15% higher" in risk.message


def test_a_cohort_follows_the_observed_rates_and_then_the_forecast(forecast):
    joined = call("MORT_FORECAST", **counts(CLEAN), model="LC", history=True).value
    alive = (1 - CLEAN.q.loc[65, 2011]) * (1 - CLEAN.q.loc[66, 2012]) * (1 - forecast[8][1])  # 67 in 2013
    assert call("MORT_SURVIVAL", table=joined, age=65, period=3, year=2011).value == approx(alive)
    assert call("MORT_FORECAST", **counts(CLEAN), model="LC", history=1.0).value == joined  # as Calc sends TRUE
    assert "TRUE or FALSE" in call("MORT_FORECAST", **counts(CLEAN), history="no").message

    assert "after 1993 is changed" in call("MORT_CONVERGE", table=joined, improvement=0.01).message
    converged = call("MORT_CONVERGE", table=joined, improvement=0.01, start=2013).value
    assert converged[6][:22] == approx(joined[6][:22])
    assert converged[6][-1] == approx(converged[6][-2] * 0.99)


def results(folder, kind, *writes, **settings):
    """The lines of the Summary sheet, and the rows of the Checks sheet."""
    blank = ONE_ANNUITY_BLANK if kind == "pricing" else blank_template(kind)
    run_workbook(edited(folder, blank, *writes, Model="LC", **settings), folder / "out.xlsm")
    summary = to_review(folder / "out.xlsm")
    if kind == "pricing":  # format 3 starts with its findings
        summary = [row[0] for row in table(folder / "out.xlsm", "Summary")[1:]]
    assert len(summary) <= SUMMARY_LINES
    return summary, [row[:3] for row in table(folder / "out.xlsm", "Checks")[1:]]


def notes_in(checks):
    return [detail for question, _, detail in checks if question == "Note"]


def lives(*rows):
    return Write("Portfolio", 4, 1, [["sex", "age", "amount", "deferral"], *rows], clear=True)


@pytest.mark.parametrize(("kind", "settings"), [("pricing", {}), slow("backtest", {"Models_to_compare": "CBD"})])
@pytest.mark.parametrize(
    ("data", "start"),
    [(reported_late, "Deaths in 2012, the last year"), (ending_in_covid, "The data end in the Covid")],
)
def test_a_template_starts_with_its_doubts(tmp_path, kind, settings, data, start):
    summary, checks = results(tmp_path, kind, *data_writes(data()), **settings)
    assert summary[0].startswith(start)
    assert notes_in(checks)[0].startswith(start) if kind == "pricing" else any(start in row[2] for row in checks)
    assert checks[0][:2] == ("Overall", "LOOK" if kind == "pricing" else "REVIEW")


@pytest.mark.slow
def test_a_portfolios_doubt_says_which_sex_it_concerns(tmp_path):
    women = mx.sample(sex="female").select(ages=(60, 95), years=(1993, 2012))
    data = [*data_writes(women, "female"), *data_writes(reported_late(), "male")]
    summary, checks = results(tmp_path, "portfolio", *data, lives(["f", 70, 1, 0], ["m", 70, 1, 0]))
    assert summary[0].startswith("Male: Deaths in 2012")
    assert [text[:20] for *_, text in checks if "Deaths in 2012" in text] == ["Male: Deaths in 2012"]
    assert [question for question, result, _ in checks if result == "REVIEW"] == [
        "Overall",
        "Male: Plausibility of the forecast",
    ]


@pytest.mark.slow
def test_a_deferral_that_is_an_age_fails_a_templates_checks(tmp_path):
    priced = results(tmp_path, "pricing", *data_writes(CLEAN), Ages_to_price="60", **{"Deferral_(years)": 65})
    valued = results(tmp_path, "portfolio", *data_writes(CLEAN, "male"), lives(["m", 60, 1, 65], ["m", 70, 1, 0]))
    for (summary, checks), word in ((priced, "LOOK"), (valued, "REVIEW")):
        assert "A deferral is the years to wait" in summary[0]
        assert checks[0][:2] == ("Overall", word)


@pytest.mark.slow
def test_a_portfolio_is_not_doubted_at_ages_where_it_has_nobody(tmp_path):
    data = data_writes(rising_among_the_young(), "male")
    _, young = results(tmp_path, "portfolio", *data, lives(["m", 60, 1, 0]))
    _, old = results(tmp_path, "portfolio", *data, lives(["m", 80, 1, 0]))
    assert any("Doubtful forecast" in row[2] for row in young)
    assert not any("Doubtful" in str(row) for row in old)


def test_a_failed_check_is_not_coloured_as_one_that_passed():
    formats = load_workbook(io.BytesIO(blank_template("pricing")))["Checks"].conditional_formatting
    rules = [rule for area in formats if str(area.sqref) == "B6:B200" for rule in area.rules]
    colours = {(rule.operator, *rule.formula): rule.dxf.font.color.rgb[2:] for rule in rules}
    assert colours == {("equal", '"OK"'): style.GOOD_TEXT, ("equal", '"REVIEW"'): style.BAD_TEXT}


def test_a_no_is_never_taken_for_a_yes():
    function = FUNCTIONS["MORT_RECOMMEND"]
    values = dict(zip(function.parameters, example_values(function), strict=False))
    by_lives = call(function.name, **values, by_amounts=False).value
    assert call(function.name, **values, by_amounts="FALSE").value == by_lives
    assert call(function.name, **values, by_amounts=True).value != by_lives
    assert "TRUE or FALSE" in call(function.name, **values, by_amounts="no").message
    from_calc = [(values | {"by_amounts": 0.0}).get(name) for name in function.parameters]
    assert 'write "FALSE"' in worker.respond({"function": function.name, "values": from_calc})["message"]
