"""Worksheet functions, called from Python."""

from pytest import approx

import mortxl as mx
from mortxl.excel import udfs
from mortxl.reports import views
from mortxl.worksheet import caches
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.parameters import ARGUMENTS
from mortxl.worksheet.functions.registry import answer
from mortxl.worksheet.self_test import example_ranges
from tests.rig import sheets as rig

DEATHS, EXPOSURES, TABLE = (example_ranges()[name].cells for name in ("Deaths", "Exposures", "Table_q"))
DATA = mx.sample(sex="male").select((65, 98), (1993, 2012))
FUTURE = mx.fit(DATA, "CBD").forecast(60, 120)


def test_cells_give_what_python_gives():
    forecast = udfs.MORT_FORECAST(DEATHS, EXPOSURES, "CBD", 60, 120)
    assert forecast[0][:2] + forecast[1][:1] == ["q", 2013, 65]
    terms = (20, 2.5, "advance", 12, 0.02, 5, 2015, "cohort")
    assert udfs.MORT_ANNUITY(forecast, 66.5, 0.03, *terms) == approx(mx.annuity(FUTURE, 66.5, 0.03, *terms), rel=1e-14)
    spouse = udfs.MORT_ADJUST(forecast, 0.7)
    on_two = mx.annuity(FUTURE, 70, 0.02, spouse_age=67, survivor=0.5, spouse=mx.adjust(FUTURE, 0.7))
    assert udfs.MORT_ANNUITY(forecast, 70, 0.02, spouse_age=67, survivor=0.5, spouse=spouse) == approx(
        on_two, rel=1e-14
    )
    assert udfs.MORT_LIFE_EXPECTANCY(forecast, 65, curtate=True) == approx(mx.life_expectancy(FUTURE, 65, curtate=True))
    assert udfs.MORT_BACKTEST(DEATHS, EXPOSURES, [["LC"], ["CBD"], [None]])[1][0] == mx.backtest(DATA, "LC, CBD").best
    leads = udfs.MORT_BACKTEST(DEATHS, EXPOSURES, "LC, CBD", view="leads", expanding=True)
    assert leads[2][1:4] == approx(mx.backtest(DATA, "LC, CBD", expanding=True).leads.iloc[1, :3].tolist())
    part = udfs.MORT_FIT(DEATHS, EXPOSURES, "LC", ages="70-90", years=[[2000, 2012]])
    assert part[1][1] == approx(mx.fit(DATA.select((70, 90), (2000, 2012)), "LC").table.q.iloc[0, 0])


def test_grids_curves_static_tables_and_scales():
    grid = udfs.MORT_ANNUITY(TABLE, [[70], [None], [80]], 0.02, [[5, None]])
    assert grid == [
        [approx(mx.annuity(FUTURE, age, 0.02, term)) if age else "" for term in (5, None)] for age in (70, 0, 80)
    ]
    curve = [["Term", "Spot"], [1, 0.01], [60, 0.03]]
    assert udfs.MORT_ANNUITY(TABLE, 70, curve) == approx(mx.annuity(FUTURE, 70, {1: 0.01, 60: 0.03}))
    assert udfs.MORT_ANNUITY([[0, 0.1], [1, 0.2], [2, 1]], 0, 0) == approx(1.62)
    rig.assert_same_cells(udfs.MORT_PROJECT(TABLE, udfs.MORT_IMPROVEMENT(TABLE), 59, 2013), TABLE)


def test_an_open_group_survives_a_round_trip_through_cells():
    table = mx.sample(sex="male").select(ages=(90, 99), years=2012)
    adjusted = udfs.MORT_ADJUST(views.rates(table).cells, 0.8)
    assert udfs.MORT_ANNUITY(adjusted, 95, 0.02) == approx(mx.annuity(mx.adjust(table, 0.8), 95, 0.02))


def test_the_cache_is_by_content_bounded_and_repeats_its_notes():
    changed = [list(row) for row in TABLE]
    before = udfs.MORT_ANNUITY(changed, 65, 0.02)
    changed[1][1] = 0.5
    assert udfs.MORT_ANNUITY(changed, 65, 0.02) < 0.6 * before
    for number in range(40):
        udfs.MORT_ANNUITY([[0, number / 100], [1, 1]], 0, 0)
    assert len(caches._tables_and_fits._values) == 32
    gap = [list(row) for row in DEATHS]
    gap[3][3] = None
    assert all("age 67 in 1995" in answer(FUNCTIONS["MORT_FIT"], [gap, EXPOSURES, "LC"]).message for _ in range(2))


def test_help_fits_the_function_wizard():
    assert {name for function in FUNCTIONS.values() for name in function.parameters} == set(ARGUMENTS)
    assert all(
        0 < len(text) <= 255 for text in [f.summary for f in FUNCTIONS.values()] + [a.help for a in ARGUMENTS.values()]
    )
