"""What the tests in Excel's VBA and in Calc's extension have in common."""

import io

import pytest
import xlsxwriter
from xlsxwriter.utility import xl_range, xl_range_abs

from mortxl.worksheet.functions.listing import FUNCTIONS, WHY
from mortxl.worksheet.self_test import example_ranges, example_result

CALLED = [function for function in FUNCTIONS.values() if function.name != WHY]


def as_grid(result):
    return result if isinstance(result, list) else [[result]]


def area_for(grid):
    return xl_range(0, 0, len(grid) - 1, len(grid[0]) - 1)


def assert_same_cells(found, expected, label=""):
    assert [len(row) for row in found] == [len(row) for row in expected], label
    for found_row, row in zip(found, expected, strict=True):
        near = [
            pytest.approx(cell, rel=1e-9) if isinstance(cell, float) else "" if cell is None else cell for cell in row
        ]
        assert found_row == near, label


def examples_workbook(path, vba=None, **formulas):
    """The examples' named ranges, a sheet for each function and one called Scratch. With `vba`, the formulas too."""
    with xlsxwriter.Workbook(path) as book:
        if vba:
            book.add_vba_project(io.BytesIO(vba), is_stream=True)
        scratch = book.add_worksheet("Scratch")
        for cell, formula in formulas.items():
            scratch.write_formula(cell, formula)
        for name, block in example_ranges().items():
            sheet = book.add_worksheet(f"Data {name}")
            for number, row in enumerate(block.cells):
                sheet.write_row(number, 0, row)
            book.define_name(name, f"='{sheet.name}'!{xl_range_abs(0, 0, len(block.rows), len(block.headings) - 1)}")
        for function in CALLED:
            sheet = book.add_worksheet(function.name)
            if vba:
                sheet.write_array_formula(area_for(as_grid(example_result(function))), function.example_formula)
    return path


def cell_of(rows, label):
    """The address of the value beside a label on the Settings sheet."""
    return f"B{[row[0] for row in rows].index(label) + 1}"


def setting(office, label):
    return office.read("Settings", cell_of(office.read("Settings"), label))[0][0]


def change(office, label, value):
    office.write("Settings", cell_of(office.read("Settings"), label), [[value]])


def table_on(office, sheet, first_row=5):
    """A sheet's table, without the empty rows and columns that a larger one has left behind."""
    rows = office.read(sheet)[first_row - 1 :] or [[""]]
    while len(rows) > 1 and all(cell == "" for cell in rows[-1]):
        rows.pop()
    width = max((column for row in rows for column, cell in enumerate(row, 1) if cell != ""), default=1)
    return [row[:width] for row in rows]


def assert_displayed(office, display):
    """The document is shown as a button's outcome asks."""
    assert office.front() == display.front
    for sheet, heights in display.row_heights.items():
        _, found, _ = office.shown(sheet, max(heights, default=0), 0)
        assert {row: found[row - 1] for row in heights} == pytest.approx(heights, abs=0.5), sheet
    for sheet, first, last, is_hidden in display.columns:
        assert set(office.shown(sheet, 0, last)[2][first - 1 :]) <= {is_hidden}, (sheet, first)
    assert {sheet: office.shown(sheet, 0, 0)[0] for sheet in display.sheets_shown} == display.sheets_shown
    for name, (sheet, area) in display.names.items():
        assert office.area_named(name).replace("'", "") == f"${sheet}.{area}"
