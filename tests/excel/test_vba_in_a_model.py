"""What the VBA does when Python fails or is slow, and in states of Excel that LibreOffice does not have."""

import re
from datetime import datetime, timedelta

from pyopenvba.interpreter._values import VBAErrorValue

from mortxl.excel.vba_source import addin_modules
from mortxl.worksheet import wire
from mortxl.worksheet.templates.buttons import Outcome
from mortxl.worksheet.templates.display import ColumnSpan, Display
from mortxl.worksheet.templates.inputs import Write
from tests.rig.model import ScriptedPython, modelled_excel

VALUE, NOT_AVAILABLE = VBAErrorValue(2015), VBAErrorValue(2042)
NOON = datetime(2026, 1, 1, 12)
SEVEN = [["N"], [7.0]]
DIED = OSError("The remote procedure call failed")


def excel_with(*replies):
    python = ScriptedPython(*replies)
    excel = modelled_excel(addin_modules(), python)
    excel.freeze_clock(NOON)
    return excel, python


def cells(excel, area):
    return excel.sheet().sheet.vba_get("Range", [area])


def last_message(excel):
    return excel.dialogs[-1][1]


def test_a_failed_start_is_remembered_for_half_a_minute():
    excel, python = excel_with(SEVEN)
    python.can_start = False
    assert [excel.run("MORT_VERSION") for _ in range(35)] == [VALUE] * 35
    assert "mortxl doctor" in excel.run("MORT_WHY") and "Python process exited" in excel.run("MORT_WHY")
    python.can_start = True
    excel.freeze_clock(NOON + timedelta(seconds=29))
    assert (excel.run("MORT_VERSION"), python.starts) == (VALUE, 1)
    excel.freeze_clock(NOON + timedelta(seconds=31))
    assert excel.run("MORT_VERSION") == 7


def test_a_button_tries_again_at_once():
    excel, python = excel_with("started", "done\t")
    python.can_start = False
    excel.run("MortChoose", "price")
    assert "mortxl doctor" in last_message(excel)
    assert excel.evaluate("Application.Calculation") == -4105
    python.can_start = True
    excel.run("MortChoose", "price")
    assert (python.replies, len(excel.dialogs)) == ([], 1)


def test_one_death_costs_one_cell_and_two_running_stop_the_calls():
    excel, python = excel_with(DIED, SEVEN, DIED, DIED, DIED, SEVEN)
    assert [excel.run("MORT_VERSION") for _ in range(6)] == [VALUE, 7, VALUE, VALUE, VALUE, VALUE]
    assert len(python.calls) == 5


def test_the_connection_is_kept_and_a_python_that_ended_meanwhile_costs_no_cell():
    excel, python = excel_with(SEVEN, SEVEN, DIED, SEVEN)
    assert ([excel.run("MORT_VERSION") for _ in range(2)], python.starts) == ([7, 7], 1)
    assert (excel.run("MORT_VERSION"), python.starts) == (7, 2)


def test_a_slow_formula_is_polled_until_it_has_a_result():
    excel, python = excel_with([["BWorking"], [""]], [["BPaths: 1 of 2"], [""]], [["N4a note\n", ""], [1.0, "x"]])
    assert excel.run("MORT_MODELS") == [[1, "x"]]
    assert [name for name, _ in python.calls] == ["start_noted_call", "poll_call", "poll_call"]
    assert excel.run("MORT_WHY") == "a note"


def test_the_wizard_is_spared_only_slow_functions_in_a_cell_with_no_formula_yet():
    excel, python = excel_with(SEVEN, SEVEN)
    excel.run("SetRigToolbarDisabled", True)
    excel.run("SetRigCaller", cells(excel, "A1"))
    assert (excel.run("MORT_RISK", 1.0, 1.0, 70.0, 0.02), python.calls) == (NOT_AVAILABLE, [])
    assert excel.run("MORT_ANNUITY", 1.0, 70.0, 0.02) == 7
    cells(excel, "A1").vba_set("Formula", "=Risk_at_70")  # a defined name, as while its workbook opens
    assert excel.run("MORT_RISK", 1.0, 1.0, 70.0, 0.02) == 7


def test_protected_view_is_named():
    excel, python = excel_with()
    excel.run("SetRigProtectedView", excel.workbook)
    excel.run("MortChoose", "price")
    assert "Enable Editing" in last_message(excel) and not python.calls


def test_only_filled_cells_are_sent_even_if_a_filter_hides_them():
    excel, _ = excel_with()
    excel.sheet().sheet.vba_set("Name", "Members")
    cells(excel, "A1:KY40").vba_set("NumberFormat", "0.0")
    for address, value in {"A1": "id", "A2": 1.0, "A3": 2.0, "C3": "last"}.items():
        excel.sheet().set_value(address, value)
    cells(excel, "A1:C3").vba_get("AutoFilter", [1.0, "1"])
    assert excel.evaluate("ActiveSheet.UsedRange.Columns.Count") == 311
    assert excel.evaluate("ActiveSheet.Rows(3).Hidden")
    rows = excel.run("MortSheetsText", excel.workbook).split("\n")[2:]
    assert rows == ["R\tsid\t\t", "R\tn 1\t\t", "R\tn 2\t\tslast", "R\t\t\t"]


def writing(*rows):
    return "\n".join(["done\t", f"W\tSheet1\t1\t1\t1\t{len(rows)}\t1", *(f"R\t{row}" for row in rows)])


def test_a_formula_that_reads_later_ones_is_up_to_date_after_a_run():
    """As row 3 of an output reads the formulas of the Record sheet, which is the last."""
    excel, _ = excel_with("started", writing('f=IF(A2=A3,"up to date","OUT OF DATE")', "f=A4+1", "n5", "n4"))
    excel.run("MortChoose", "price")
    assert excel.sheet().value("A1:A3") == [["up to date"], [5], [5]]


def test_our_functions_are_entered_with_no_at_sign():
    excel, _ = excel_with("started", writing("f=MORT_MODELS()"))
    excel.run("MortChoose", "price")
    assert cells(excel, "A1").vba_get("Formula2") == "=MORT_MODELS()"


def test_a_run_leaves_nothing_of_the_last_in_rows_that_a_filter_hid():
    excel, _ = excel_with("started", writing("sid", "n7", "n8"))
    for row, value in enumerate(["id", 1.0, 2.0, 1.0, 2.0], 1):
        excel.sheet().set_value(f"A{row}", value)
    cells(excel, "A1:A5").vba_get("AutoFilter", [1.0, "1"])
    excel.run("MortChoose", "price")
    assert [excel.sheet().value(f"A{row}") for row in range(1, 6)] == ["id", 7, 8, None, None]


def test_a_range_is_in_its_own_workbooks_date_system_and_a_number_in_the_formulas():
    excel, python = excel_with(SEVEN, SEVEN)
    excel.run("SetRigBookOf1904", excel.evaluate("ActiveWorkbook.Name"))
    of_1904 = cells(excel, "A1:B2")
    excel.run("SetRigCaller", cells(excel, "D1"))
    excel.run("MORT_VALUE", of_1904, "soa:3534", 0.05, 44_650.0)
    excel.add_workbook()
    excel.run("SetRigCaller", cells(excel, "D1"))
    excel.run("MORT_VALUE", of_1904, "soa:3534", 0.05, 46_112.0)
    assert [values[0] for _, values in python.calls] == ["MORT_VALUE lives valuation_date", "MORT_VALUE lives"]


def test_whole_columns_end_at_the_last_used_row_and_other_ranges_keep_their_size():
    def sent(area):
        return excel.evaluate(f'MortUsedPart(Range("{area}")).Address').replace("$", "")

    excel, _ = excel_with()
    assert sent("A:A") == "A1:A2"
    excel.sheet().set_value("A2", 70.0)
    excel.sheet().set_value("B3", 71.0)
    assert [sent(area) for area in ("A:A", "A:B", "A1:A99999")] == ["A1:A3", "A1:B3", "A1:A99999"]
    assert excel.run("MortArg", cells(excel, "A:B"))[2][1] == 71


def test_a_run_is_displayed_and_a_step_that_fails_stops_no_other():
    display = Display(
        row_heights={"Gone": {1: 20}, "Sheet1": {2: 0, 3: 0, 4: 30.75}},
        columns=[ColumnSpan("Sheet1", 2, 3, is_hidden=True)],
        sheets_shown={"Plumbing": False},
        names={"Rates": ("Sheet1", "$A$1:$B$9")},
        front="Sheet1",
    )
    outcome = Outcome("", [Write("Sheet1", 1, 1, [[7.0]]), Write("Plumbing", 1, 1, [[8.0]])], display=display)
    excel, _ = excel_with("started", "\n".join(wire._lines(outcome)))
    set_up = """Sub SetUp()
        Range("A1:C1").Merge
        Rows(4).Hidden = True
        ActiveWorkbook.Names.Add "Rates", "=Sheet1!$A$1"
        Worksheets.Add.Name = "Plumbing"
    End Sub"""
    excel.add_module(set_up, name="Arrange")
    excel.run("SetUp")
    excel.run("MortChoose", "price")
    expected = {
        "ActiveSheet.Name": "Sheet1",
        'Range("A1").Value': 7,
        'Worksheets("Plumbing").Range("A1").Value': 8,
        'Worksheets("Plumbing").Visible': 0,
        "Rows(2).Hidden And Rows(3).Hidden And Not Rows(4).Hidden": True,
        "Rows(4).RowHeight": 30.75,
        "Columns(2).Hidden And Columns(3).Hidden And Not Columns(4).Hidden": True,
        'ActiveWorkbook.Names("Rates").RefersToRange.Address': "$A$1:$B$9",
    }
    assert {question: excel.evaluate(question) for question in expected} == expected
    assert "The results are written" in last_message(excel) and "sheet Gone" in last_message(excel)


def test_with_manual_calculation_a_button_calculates_only_its_own_workbook():
    excel, _ = excel_with("started", writing("f=A2+1", "n5"))
    excel.add_module("Sub Manual()\nApplication.Calculation = -4135\nEnd Sub", name="Arrange")
    excel.run("Manual")
    excel.run("MortChoose", "price")
    assert (excel.sheet().value("A1"), excel.evaluate("Application.Calculation"), excel.dialogs) == (6, -4135, [])
    assert not re.search(r"Application\.Calculate\b", "".join(addin_modules().values()))


def test_a_long_failure_is_shown_a_page_at_a_time():
    excel, _ = excel_with("started", "failed\t" + "Cell B5 is wrong. " * 80 + "The end.")
    excel.run("MortChoose", "price")
    assert max(len(dialog[1]) for dialog in excel.dialogs) < 1024 and last_message(excel).endswith("The end.")


def test_a_report_is_not_written_under_the_name_of_an_open_workbook(tmp_path):
    excel, python = excel_with()
    excel.add_module(f'Sub Save()\nActiveWorkbook.SaveAs "{tmp_path / "report.xlsx"}"\nEnd Sub', name="Arrange")
    excel.run("Save")
    excel.run("SetRigChosen", "C:\\elsewhere\\Report.xlsx")
    excel.run("MortChoose", "report")
    assert "is open" in last_message(excel) and not python.calls
