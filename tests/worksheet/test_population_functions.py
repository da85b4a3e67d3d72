"""In cells, a reference and the other sex give what they give in Python."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from mortxl.analysis.underestimation import model_risk
from mortxl.reports import views
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.model_functions import OTHERS
from mortxl.worksheet.functions.registry import answer
from tests.made_up_populations import NATION, NEIGHBOUR, SCHEME


def ranges(prefix, table):
    return {f"{prefix}{measure}": views.rates(table, measure).cells for measure in ("deaths", "exposures")}


MEN = ranges("", SCHEME["male"])
REFERENCE = ranges("reference_", NATION["male"])
WOMEN = ranges("other_", SCHEME["female"])
EVERYTHING = REFERENCE | WOMEN | ranges("other_reference_", NATION["female"])


def called(name, **arguments):
    function = FUNCTIONS[f"MORT_{name}"]
    assert arguments.keys() <= set(function.parameters)
    return answer(function, [(MEN | arguments).get(each) for each in function.parameters])


def figures(name, **arguments):
    result = called(name, **arguments)
    assert not result.failed, result.message
    return np.array([row[1:] for row in result.value[1:]])


@pytest.fixture(scope="module")
def men():
    return mx.fit(SCHEME, reference=NATION)["male"]


@pytest.mark.slow
def test_every_range_changes_the_forecast_whatever_was_remembered(men):
    of_neighbour = ranges("other_reference_", NEIGHBOUR["female"])
    cases = [
        ({}, mx.fit(SCHEME["male"])),
        (REFERENCE, mx.fit(SCHEME["male"], reference=NATION["male"])),
        (ranges("reference_", NEIGHBOUR["male"]), mx.fit(SCHEME["male"], reference=NEIGHBOUR["male"])),
        (WOMEN, mx.fit(SCHEME)["male"]),
        (ranges("other_", NATION["female"]), mx.fit(SCHEME | {"female": NATION["female"]})["male"]),
        (EVERYTHING, men),
        (EVERYTHING | of_neighbour, mx.fit(SCHEME, reference=NATION | {"female": NEIGHBOUR["female"]})["male"]),
        (ranges("", SCHEME["female"]) | ranges("other_", SCHEME["male"]), mx.fit(SCHEME)["female"]),
    ]
    for arguments, fitted in cases:
        assert_allclose(figures("FORECAST", horizon=30, max_age=79, **arguments), fitted.forecast(30).q, rtol=1e-9)
    assert len({round(fitted.forecast(30).q.iloc[0, -1], 8) for _, fitted in cases}) == len(cases)


def test_ages_and_years_choose_from_both_sexes_and_not_from_the_reference():
    part = {sex: table.select((62, 75), (2008, 2017)) for sex, table in SCHEME.items()}
    expected = mx.fit(part, reference=NATION)["male"].table.q
    assert_allclose(figures("FIT", ages="62-75", years="2008-2017", **EVERYTHING), expected, rtol=1e-9)


def test_li_lee_and_a_reference_of_rates_alone():
    fitted = mx.fit(SCHEME["male"], "LiLee", reference=NATION["male"])
    parameters = called("PARAMETERS", model="LiLee", **REFERENCE).value
    assert [row[3] for row in parameters if row[0] == "kappa"] == approx(list(fitted.params["kappa"]))
    assert dict(called("STATISTICS", model="LiLee", **REFERENCE).value)["AIC"] == approx(fitted.aic)
    on_rates = mx.fit(SCHEME["male"], reference=mx.Table.from_q(NATION["male"].q)).table.q
    assert_allclose(figures("FIT", reference_deaths=views.rates(NATION["male"]).cells), on_rates, rtol=1e-9)


def test_a_backtest():
    errors = mx.backtest(SCHEME, "Auto, LC", reference=NATION, together=True).errors
    headings, *rows = called("BACKTEST", models="Auto, LC", view="errors", **EVERYTHING).value
    assert [row[headings.index("MAPE (%)")] for row in rows] == approx(
        list(errors["mape"][errors["population"] == "male"])
    )


def test_the_risk_functions(men):
    quantile = figures("QUANTILE", probability=0.9, horizon=5, max_age=79, paths=50, **EVERYTHING)
    assert_allclose(quantile, men.simulate(5, 50).quantile(0.9).q, rtol=1e-9)
    risk = mx.longevity_risk(men, lambda table: mx.annuity(table, 70, 0.02), 50, 0, horizon=51)
    assert_allclose(figures("RISK", start_age=70, interest=0.02, paths=50, **EVERYTHING), risk, rtol=1e-9)
    bounds = mx.price_bounds(men.simulate(51, 50, max_age=120), 70, [0.02])
    assert_allclose(figures("BOUNDS", start_age=70, interests=0.02, paths=50, **EVERYTHING), bounds, rtol=1e-9)
    gaps = model_risk(men, mx.fit(SCHEME["male"], "LC"), [70], 0.02, [0], 100)
    in_cells = figures("UNDERESTIMATION", issue_ages=70, interest=0.02, other_model="LC", **EVERYTHING)
    assert_allclose(in_cells, gaps, rtol=1e-9)


def test_the_other_sex_is_not_taken_for_the_spouse_in_silence():
    result = called("BOUNDS", start_age=70, model="LC", paths=20, spouse_age=67, survivor=0.5, **WOMEN)
    assert result.message.startswith("Both lives are priced on the forecast for the argument deaths.")


@pytest.mark.parametrize("model", ["MP", "APCI(long_term_rate=1.5%)"])
def test_the_professions_models(model):
    data = mx.sample(sex="male").select((55, 95), (1988, 2012))
    expected = mx.fit(data, model).forecast(30, 110).q
    assert_allclose(figures("FORECAST", model=model, horizon=30, max_age=110, **ranges("", data)), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "LiLee"}, "Give the group as reference_deaths and reference_exposures, or the other sex as"),
        ({"model": "LC", **REFERENCE}, "LC cannot use a reference"),
        ({"reference_exposures": MEN["exposures"]}, "reference_exposures goes with reference_deaths"),
        (ranges("other_reference_", NATION["female"]), "goes with other_deaths"),
        (REFERENCE | WOMEN, "give both reference_deaths and other_reference_deaths"),
        (ranges("other_", SCHEME["male"]), "are the same"),
        ({"reference_deaths": REFERENCE["reference_deaths"]}, "In reference_deaths and reference_exposures:"),
        ({"reference_deaths": "#REF!"}, "reference_deaths is the error #REF!"),
    ],
)
def test_refusals(arguments, message):
    result = called("FORECAST", **arguments)
    assert result.failed
    assert message in result.message


def test_every_function_of_a_chosen_model_takes_the_other_populations():
    for function in FUNCTIONS.values():
        if {"model", "models"} & set(function.parameters):
            first = function.parameters.index(OTHERS[0])
            assert function.parameters[first : first + len(OTHERS)] == OTHERS, function.name
