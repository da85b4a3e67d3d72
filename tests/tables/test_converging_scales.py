"""The SOA's convergence, against its published scales and a cell-by-cell reading of its method."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.tables.long_term import with_long_term_shift

RATES_OF_2020 = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}
EARLIER_RATES = {85: 0.01, 95: 0.0085, 115: 0}
MP_2020 = mx.read_scale("soa:3610")
RETIREES = mx.read("soa:3534")


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("year", range(2016, 2021))
def test_each_published_scale_comes_from_its_last_graduated_year(year, sex):
    published = mx.read_scale(f"soa:Scale MP-{year}", sex=sex)
    rates, edition = (RATES_OF_2020, "MP-2020") if year == 2020 else (EARLIER_RATES, "MP-2019")
    history = mx.Scale.from_rates(published.rates.loc[:, : year - 4])
    for scale, method in ((history, edition), (published, "MP")):
        with collect_notes() as notes:
            converged = mx.converge(scale, rates, method=method, start=year - 4)
        assert converged.years == published.years
        assert_allclose(converged.rates, published.rates, atol=1e-4, rtol=0)
        assert len(notes) == (method == "MP" and year < 2020)
    assert converged.sex == sex


@pytest.mark.parametrize("number", [0, 1])
def test_the_reference_projections(reference, number):
    case = reference("schemes/soa_mp")["cases"][number]
    options = case["options"]
    start = options["jump_off_year"]
    converged = mx.converge(
        mx.Scale.from_rates(pd.DataFrame({start: case["jump_off"]}, case["ages"])),
        dict(zip(options["long_term_ages"], options["long_term_rates"], strict=True)),
        options["diagonal_years"],
        method="MP" if options["above_95"] == "same rule" else "MP-2019",
        start=start,
        horizontal_years=options["horizontal_years"],
        diagonal_weight=options["diagonal_weight"],
    )
    published = case["published"]
    error = np.abs(converged.rates.loc[published["ages"], published["years"]].to_numpy() - published["values"])
    assert error.max() < 1e-4
    assert error.max() == pytest.approx(case["our_max_abs_error"], abs=1e-7)


@given(st.integers(20, 120), st.integers(1, 30), st.integers(1, 30), st.integers(1, 30), st.floats(0, 1))
def test_a_cell_by_hand(age, step, across, down, weight):
    def long_term(x):
        return np.interp(x, [60, 110], [0.02, 0])

    def cubic(first, last, years):
        u = min(step / years, 1)
        return first + (last - first) * u**2 * (3 - 2 * u)

    initial = MP_2020.rates[2016]
    then = age - step
    years = min(down, 120 - then)
    horizontal = cubic(initial[age], long_term(age), across)
    diagonal = cubic(initial[max(then, 20)], long_term(then + years), years) if step < years else long_term(age)
    rates = mx.converge(
        MP_2020, {60: 0.02, 110: 0}, down, method="MP", start=2016, horizontal_years=across, diagonal_weight=weight
    ).rates
    found = rates.loc[age, min(2016 + step, rates.columns[-1])]
    assert found == pytest.approx((1 - weight) * horizontal + weight * diagonal, abs=1e-14)


@pytest.mark.parametrize("method", ["linear", "MP"])
def test_converging_the_scale_is_converging_the_table_that_it_projects(method):
    base = mx.read("soa:3532")  # employees, from age 18
    base = mx.join(base, RETIREES, 62).select(ages=(20, 119))
    settings = {"method": method, "start": 2016, "taper": (85, 110)}
    first = mx.project(base, mx.converge(MP_2020, "1%", **settings), 70)
    second = mx.converge(mx.project(base, MP_2020, 70), "1%", **settings)
    assert_allclose(first.q, second.q, rtol=1e-12)


def test_a_scale_runs_on_until_it_has_converged():
    converged = mx.converge(MP_2020, 0.01, 10, start=2030, taper=(85, 110)).rates
    assert converged.loc[:, :2030].equals(MP_2020.rates.loc[:, :2030])
    assert converged.columns[-1] == 2040
    assert converged.loc[70, 2038] == pytest.approx(0.2 * MP_2020.rates.loc[70, 2036] + 0.8 * 0.01)
    assert converged.loc[[85, 100, 110], 2040].tolist() == pytest.approx([0.01, 0.004, 0])


@pytest.mark.parametrize(
    "rates", ["85:1%, 95:0.85%, 115:0", "{85:1%; 95:0,85%; 115:0}", pd.Series({85: 0.01, 95: 0.0085, 115: 0})]
)
def test_ways_to_write_rates_by_age(rates):
    expected = mx.converge(MP_2020, EARLIER_RATES, method="MP", start=2016)
    assert_allclose(mx.converge(MP_2020, rates, method="mp", start=2016).rates, expected.rates, atol=1e-15)
    assert expected.name == (
        "Scale MP-2020 Male, converging to (1% at 85, 0.85% at 95, 0% at 115) by the method of MP-2020 from 2016"
    )


@given(st.floats(-0.005, 0.005), st.integers(-3, 3), st.integers(2008, 2025), st.sampled_from(["linear", "MP-2019"]))
def test_a_projected_table_knows_the_scales_long_term_rate(shift, rating, base_year, method):
    def basis(highest):
        rates = {age: rate * highest / 0.0135 for age, rate in RATES_OF_2020.items()}
        scale = mx.converge(MP_2020, rates, method=method, start=2016)
        return mx.adjust(mx.project(RETIREES, scale, 60, base_year), 0.9, rating)

    table = basis(0.0135)
    assert_allclose(with_long_term_shift(table, shift, table.recipe.convergence).q, basis(0.0135 + shift).q, rtol=1e-10)
    assert "the highest, 1.35%, by the whole step" in table.recipe.convergence.caveat


def test_what_is_said():
    def said(*arguments, **keywords):
        with collect_notes() as notes:
            mx.converge(*arguments, **keywords)
        return " ".join(notes)

    assert "q at age 120 falls by 1% a year for ever. Let the rate" in said(MP_2020, 0.01, method="MP", start=2016)
    projected = mx.project(RETIREES, MP_2020, 30)
    assert "age 50, so cohorts that are younger in 2016" in said(projected, RATES_OF_2020, method="MP", start=2016)
    assert "applied on top of that" in said(mx.converge(projected, RATES_OF_2020), RATES_OF_2020)


@pytest.mark.parametrize(
    ("scale", "rate", "keywords", "message"),
    [
        (MP_2020, 0.01, {"method": "MP"}, "Give start"),
        (MP_2020, 0.01, {"start": 2040}, "start must be at most 2,036"),
        (MP_2020, 0.01, {"start": 2016, "method": "CMI"}, "method must be one of linear, MP"),
        (MP_2020, 1.35, {"start": 2016, "method": "MP"}, "135% a year"),
        (MP_2020, "62:1.35", {"start": 2016}, "at age 62 is 1.35"),
        (MP_2020, "62:1%, 80", {"start": 2016}, "is written as"),
        (MP_2020, "62:1%, 62:2%", {"start": 2016}, "same age twice"),
        (MP_2020, MP_2020, {"start": 2016, "method": "MP"}, "cannot take a whole scale"),
        (MP_2020, 0.01, {"start": 2016, "diagonal_weight": 1}, "belong to the method MP"),
        (mx.read_scale("soa:2583"), 0.01, {"start": 2016}, "no years to converge over"),
        (mx.project(RETIREES, 0.01, 5), 0.01, {"start": 2012, "method": "MP"}, "start must be at least 2,013"),
        (
            mx.Scale.from_rates(pd.DataFrame({2016: [0.01, np.nan]}, [64, 65])),
            0.01,
            {"start": 2016, "method": "MP"},
            "no improvement at age 65 in 2016",
        ),
    ],
)
def test_refusals(scale, rate, keywords, message):
    with pytest.raises(mx.MortxlError, match=message):
        mx.converge(scale, rate, **keywords)
