"""What a report draws, and what it prints."""

import io
import re

import numpy as np
import pytest
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.reports.blocks import Block
from mortxl.reports.book import Book
from mortxl.reports.sheet import ON_SCREEN

MEN = mx.sample(sex="male").select(ages=(60, 95), years=(1980, 2012))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    file = tmp_path_factory.mktemp("report") / "report.xlsx"
    return mx.report(MEN, file, model="LC", models="CBD", paths=200, refits=0)


@pytest.fixture(scope="module")
def book(path):
    return load_workbook(path, data_only=True)


def chart_called(sheet, title):
    (chart,) = [each for each in sheet._charts if each.title.tx.rich.p[0].r[0].t == title]
    return chart


def points(source):
    """What a series shows, by position."""
    return {point.idx: float(point.v) for point in source.numRef.numCache.pt}


def last_row_printed(sheet):
    return int(re.search(r"\d+$", sheet.print_area)[0])


def test_each_sheet_prints_as_one_page_that_names_the_population(book):
    shown = [sheet for sheet in book if sheet.sheet_state == "visible"]
    assert len(shown) == 13
    for sheet in shown:
        assert sheet.page_setup.fitToWidth == 1
        assert sheet.page_setup.fitToHeight == 1 or sheet.title == "Checks"
        assert sum(not sheet.row_dimensions[row + 1].hidden for row in range(last_row_printed(sheet))) <= 50
        assert sheet.oddFooter.left.text == "Mortality report: Denmark, male"
        assert (sheet.oddFooter.center.text == ON_SCREEN) == (sheet.max_row > last_row_printed(sheet))


def test_no_chart_crosses_the_foot_of_a_page(book):
    for sheet in book:
        for chart in sheet._charts:
            top = chart.anchor._from.row
            rows = chart.anchor.ext.height / 12700 / 15
            assert top + rows <= last_row_printed(sheet) or top > last_row_printed(sheet), sheet.title


def test_the_data_stay_on_screen_and_read_back(book, path):
    first_row = int(re.search(r"\$(\d+):", book.defined_names["Observed_deaths"].value)[1])
    assert first_row > last_row_printed(book["Data"])
    assert mx.read(path, sheet="Data").fingerprint == MEN.fingerprint


def test_the_fans_bands_stack_up_to_the_quantiles(book):
    chart = chart_called(book["Risk"], "q at age 70")
    assert (chart.tagname, chart.grouping) == ("areaChart", "stacked")
    in_2030 = 2030 - 1980
    edges = np.cumsum([points(series.val)[in_2030] for series in chart.series])
    simulated = mx.fit(MEN, "LC").simulate(56, 200, 1, 120).q_at(70, 2030)
    assert edges == approx(np.quantile(simulated, [0.025, 0.15, 0.85, 0.975]))
    assert [points(series.val)[5] for series in chart.series[1:]] == [0, 0, 0]


def test_each_windows_forecast_is_a_stroke_over_the_outcome(book):
    observed, priced, _ = chart_called(book["Errors"], "Forecasts and outcome, ages 85-95").series
    assert list(points(observed.yVal).values()) == approx(MEN.q.loc[85:].mean().tolist())
    expected = []
    for start in (1980, 1985, 1990, 1995):
        expected += mx.fit(MEN.select(years=(start, start + 9)), "LC").forecast(5).q.loc[85:].mean().tolist()
    drawn = points(priced.yVal)
    assert list(drawn.values()) == approx(expected)
    assert [points(priced.xVal)[position] for position in drawn] == list(range(1990, 2010))
    assert np.count_nonzero(np.diff(list(drawn)) > 1) == 3


def test_life_expectancy_is_drawn_through_the_past_and_the_forecast(book):
    past, ahead, cohort = chart_called(book["Forecast"], "Life expectancy at 70").series
    assert (len(points(past.yVal)), len(points(ahead.yVal))) == (33, 30)
    assert points(cohort.yVal)[33] == approx(mx.life_expectancy(mx.fit(MEN, "LC").forecast(60, 120), 70))


def test_the_heat_map_is_in_percent_with_a_rule_where_the_forecast_starts(book):
    sheet = book["Improvements"]
    column = [cell.value for cell in sheet[6]].index(2020)
    q = mx.fit(MEN, "LC").forecast(10).q
    assert [row[column] for row in sheet.values][6:] == approx((100 - 100 * q[2020] / q[2019]).tolist())
    assert [cell.value for cell in sheet[6] if cell.border.left and cell.border.left.style] == [2013]
    key, whole_map = ([each.val for each in area.rules[0].colorScale.cfvo] for area in sheet.conditional_formatting)
    assert key == whole_map == [-4, 0, 4]


def test_a_long_list_prints_its_start_and_a_name_is_no_footer_code():
    book = Book("R&D Pension Fund")
    sheet = book.sheet("List", "List")
    sheet.table(Block.of(["Row"], [[row] for row in range(500)]))
    sheet.end_page_within_table()
    content = book.content()
    assert last_row_printed(load_workbook(io.BytesIO(content))["List"]) == 48
    assert sheet.worksheet.oddFooter.left.text == "R&&D Pension Fund"
