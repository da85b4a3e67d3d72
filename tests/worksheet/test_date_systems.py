"""Dates that are numbers of days, in workbooks that count them from 1900 and from 1904."""

import pytest
from pytest import approx

from mortxl.calc import worker
from mortxl.excel import bridge
from mortxl.worksheet import wire
from mortxl.worksheet.templates.buttons import press
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.saved_books import run_workbook, sheets_of
from tests import dated_books as books
from tests.worksheet.books import table


def test_equal_numbers_in_two_systems_are_never_confused():
    lives = books.stored(books.LIVES, 1904)
    ((day,),) = books.stored([[books.VALUED]], 1904)
    rest = ("soa:3533", 0.05, day, "soa:3534", "total")
    for _ in range(2):
        assert bridge.call("MORT_VALUE lives valuation_date", lives, *rest)[1] == [books.results()[0]]
        assert (
            bridge.call("MORT_VALUE", lives, "soa:3533", 0.05, "2026-03-31", *rest[3:])[1][0] < 0.9 * books.results()[0]
        )
    assert bridge.call("MORT_VALUE valuation_date", books.stored(books.LIVES, 1900), *rest)[1] == [books.results()[0]]

    values = [books.stored(books.RECORDS, 1904), None, None]
    for stated, first_year in [({"day_zero": "1904-01-01"}, 2015), ({}, 2010), ({"day_zero": "1904-01-01"}, 2015)]:
        assert worker.respond({"function": "MORT_EXPOSURE", "values": values, **stated})["value"][0][1] == first_year


@pytest.mark.parametrize(("flag", "system"), [("\t1", 1904), ("\t0", 1900), ("", 1900)])
def test_a_button_says_its_system_unless_its_add_in_is_older(flag, system):
    assert wire.read_request(f"value\t1\nS\tSettings\t0{flag}").sheets["Settings"].day_zero == books.ZEROS[system]


@pytest.fixture
def saved(tmp_path):
    for system in books.ZEROS:
        (tmp_path / f"{system}.xlsm").write_bytes(books.valuation_book(system))
    return {system: tmp_path / f"{system}.xlsm" for system in books.ZEROS}


@pytest.mark.slow
def test_a_saved_workbook_runs_in_its_own_system(saved, tmp_path):
    run_workbook(saved[1904], tmp_path / "out.xlsm")
    assert approx(73 + 310 / 365) in table(tmp_path / "out.xlsm", "Member values")[1]
    assert str(Inputs(sheets_of(saved[1904])).settings["date"]) == "2026-03-31"


@pytest.mark.slow
@pytest.mark.parametrize(("source", "target"), [(1904, 1900), (1900, 1904)])
def test_an_import_from_the_other_system_keeps_its_dates(saved, tmp_path, source, target):
    for file in (books.book_of_cells(tmp_path / "list.xlsx", source), saved[source]):
        outcome = press("import", sheets_of(saved[target]), [str(file)])
        (members,) = [write.cells for write in outcome.writes if write.sheet == "Members" and write.row > 1]
        assert members[1][2:4] == ["1952-05-25", 12_000] and "are kept as text" in outcome.message
    assert [["2026-03-31"]] in [write.cells for write in outcome.writes]


@pytest.mark.slow
def test_an_import_keeps_the_units_of_a_list(saved, tmp_path):
    (tmp_path / "list.csv").write_text("Age,Annual pension,Escalation %\n70,12.000,0.1\n")
    outcome = press("import", sheets_of(saved[1900]), [str(tmp_path / "list.csv")])
    assert outcome.writes[0].cells[1] == [70, 12, "0.1"] and "1,000 times too small" in outcome.message
