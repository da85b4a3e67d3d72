"""One member and one record in either date system, with what Python makes of them."""

from datetime import date
from functools import cache

import pytest
import xlsxwriter

from mortxl.excel import udfs
from mortxl.reports.package import pack, unpack
from mortxl.worksheet.templates.inputs import Write
from mortxl.worksheet.templates.patching import patched
from tests.rig.sheets import setting
from tests.worksheet.books import blank_template, setting_rows

ZEROS = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}
LIVES = [["Status", "Sex", "Date of birth", "Annual pension"], ["pensioner", "M", date(1952, 5, 25), 12_000.0]]
RECORDS = [["birth", "entry", "death_date"], [date(1950, 1, 1), date(2015, 1, 1), date(2020, 7, 1)]]
VALUED, FIRST_DAY, DAY_AFTER = date(2026, 3, 31), date(2019, 1, 1), date(2021, 1, 1)
FORMULAS = [
    'MORT_VALUE(A1:D2, "soa:3533", 0.05, A7, "soa:3534", "total")',
    "SUM(MORT_EXPOSURE(A4:C5, B7, C7))",
]


def stored(rows, system=None):
    """With dates as numbers of days; or with no system, as text."""

    def as_stored(day):
        return float((day - ZEROS[system]).days) if system else day.isoformat()

    return [[as_stored(cell) if isinstance(cell, date) else cell for cell in row] for row in rows]


@cache
def results():
    """What FORMULAS should give."""
    exposures = udfs.MORT_EXPOSURE(stored(RECORDS), str(FIRST_DAY), str(DAY_AFTER))
    total = udfs.MORT_VALUE(stored(LIVES), "soa:3533", 0.05, str(VALUED), "soa:3534", "total")
    return [total, sum(cell for row in exposures for cell in row if not isinstance(cell, str))]


def book_of_cells(path, system, vba=None):
    """A sheet with the cells that FORMULAS name. With `vba`, they are in F1 and F2."""
    with xlsxwriter.Workbook(path, {"date_1904": system == 1904}) as book:
        sheet = book.add_worksheet("Scratch")
        for number, row in enumerate(stored([*LIVES, [], *RECORDS, [], [VALUED, FIRST_DAY, DAY_AFTER]], system)):
            sheet.write_row(number, 0, row)
        if vba:
            book.add_vba_project(vba, is_stream=True)
            for number, formula in enumerate(FORMULAS):
                sheet.write_array_formula(number, 5, number, 5, formula)
    return path


@cache
def valuation_book(system):
    """A valuation template that is ready to run, with its dates as plain numbers."""
    content = blank_template("valuation")
    settings = {"Valuation date": stored([[VALUED]], system)[0][0], "Discount rate": 0.05, "Men: table": "soa:3534"}
    writes = [Write("Settings", setting_rows(content)[label], 2, [[value]]) for label, value in settings.items()]
    parts = unpack(patched(content, [*writes, Write("Members", 4, 1, stored(LIVES, system), clear=True)]))
    if system == 1904:
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b"<workbookPr", b'<workbookPr date1904="1"')
    return pack(parts)


def assert_valued_on_the_right_days(office):
    """After Value scheme in `valuation_book`."""
    assert "2026-03-31" in str(office.read("Basis")), (setting(office, "Status"), office.read("Basis"))
    assert pytest.approx(73 + 310 / 365) in [cell for row in office.read("Member values") for cell in row]
