"""The shipped VBA, really running: cell or button -> our VBA -> xlwings' CallUDF -> the core, and back."""

import io
import json
import re
import shutil
import sys
from pathlib import Path

import pytest
from pytest import approx
from xlsxwriter.utility import xl_range

import mortxl as mx
from mortxl.excel.install import Places, launcher
from mortxl.excel.udfs import MORT_ANNUITY
from mortxl.readers import sample
from mortxl.reports.blocks import Formula
from mortxl.worksheet.self_test import example_ranges, example_result
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.buttons import press
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.saved_books import sheets_of
from tests import dated_books
from tests.rig import sheets as rig
from tests.rig.office import running_office
from tests.rig.stand_ins import rig_addin, vba_of
from tests.worksheet.books import ONE_ANNUITY_SAMPLE, blank_template, sample_workbook

RIG = Path(rig.__file__).parent
PASTE = """
Public Sub PasteSmaller()
    Dim pasted As Object
    Set pasted = Workbooks("book.xlsm").Worksheets("Deaths").Range("A4:K20")
    MortPasted pasted
End Sub
"""


@pytest.fixture(scope="module")
def shared_office(libreoffice, tmp_path_factory):
    home = tmp_path_factory.mktemp("vba")
    scripts = home / "config" / "libreoffice" / "4" / "user" / "Scripts" / "python"
    scripts.mkdir(parents=True)
    shutil.copy(RIG / "relay.py", scripts)
    rig_addin(home / "mortxl.xlam")
    applescript = launcher(Places(False, home, home, home), sys.executable).decode()
    variables = {
        "RIG_SERVER": json.dumps([sys.executable, "-P", str(RIG / "com_server.py")]),
        "RIG_APPLESCRIPT_COMMAND": re.search(r'do shell script "(.*)"', applescript)[1],
    }
    with running_office(home, **variables) as office:
        yield office


@pytest.fixture
def office(shared_office):
    yield shared_office
    shared_office.close_all()
    for name in ("messages.txt", "is-a-mac"):
        (shared_office.home / name).unlink(missing_ok=True)


def open_template(office, folder, content):
    """With the add-in open beside it, as in Excel."""
    (folder / "book.xlsm").write_bytes(content)
    office.open(office.home / "mortxl.xlam")
    office.open(folder / "book.xlsm")
    return folder / "book.xlsm"


def choose(office, *files):
    for number, file in enumerate(files, 1):
        (office.home / f"choice-{number}.txt").write_text(str(file), "utf-8")


def messages(office):
    path = office.home / "messages.txt"
    return path.read_text("utf-8") if path.exists() else ""


def assert_outputs_are_pythons(office, book, button, live=True):
    assert "finished" in rig.setting(office, "Status"), messages(office)
    outcome = press(button, sheets_of(book), live=live)
    assert messages(office) == ""
    rig.assert_displayed(office, outcome.display)
    tables = [write for write in outcome.writes if write.clear]
    office.calculate()
    for write in tables:
        if not any(isinstance(cell, Formula) for row in write.cells for cell in row):
            rig.assert_same_cells(rig.table_on(office, write.sheet), write.cells, write.sheet)
        assert office.read(write.sheet, "A3") == [[record.CURRENT]], write.sheet
    for write in outcome.writes:
        if write.sheet == "Summary" and not write.clear and not isinstance(write.cells[0][0], Formula):
            last_row, last_column = write.row + len(write.cells) - 2, write.column + len(write.cells[0]) - 2
            area = xl_range(write.row - 1, write.column - 1, last_row, last_column)
            rig.assert_same_cells(office.read("Summary", area), write.cells, area)
    return list({write.sheet for write in outcome.writes})


def test_every_function_in_a_cell_equals_python(office, tmp_path):
    formulas = {"A1": "MORT_ANNUITY(Table_q, 70, 0.02, 10)", "A2": "MORT_ANNUITY(Table_q, 70, 0.02, Z1)"}
    office.open(rig.examples_workbook(tmp_path / "all.xlsm", vba_of(office.home / "mortxl.xlam"), **formulas))
    office.calculate()
    table = example_ranges()["Table_q"].cells
    assert office.read("Scratch", "A1:A2") == [
        [approx(MORT_ANNUITY(table, 70, 0.02, term), rel=1e-12)] for term in (10, None)
    ]
    for function in rig.CALLED:
        expected = rig.as_grid(example_result(function))
        rig.assert_same_cells(office.read(function.name, rig.area_for(expected)), expected, function.name)


def test_a_failure_is_an_error_and_mort_why_gives_its_reason(office, tmp_path):
    rig_addin(tmp_path / "probe.xlam", Probe=PROBE)
    office.open(rig.examples_workbook(tmp_path / "why.xlsm", vba_of(tmp_path / "probe.xlam")))
    assert office.macro("Probe.Refused").startswith("True interest is 2, which would be 200%")


def test_explain_cell_groups_a_selection_and_says_when_it_cannot_be_sure(office, tmp_path):
    """LibreOffice's VBA can neither evaluate a formula nor say which cell is calling."""
    rig_addin(tmp_path / "probe.xlam", Probe=PROBE)
    formulas = dict.fromkeys(("A1", "A2", "B1", "B2", "D1"), "1/MORT_ANNUITY(Table_q, 70, 0.02)")
    office.open(rig.examples_workbook(tmp_path / "why.xlsm", vba_of(tmp_path / "probe.xlam"), **formulas))
    office.calculate()
    office.macro("Probe.Explain")
    assert messages(office).startswith("Not known, in A1:B2, D1: mortxl cannot be sure")


PROBE = """
Public Sub Explain()
    MortExplain ThisWorkbook.Worksheets("Scratch").Range("A1:E5")
End Sub

Public Function Refused()
    Refused = IsError(MORT_ANNUITY(ThisWorkbook.Worksheets("Data Table_q").Range("A1:BI57"), 70, 2)) & " " & MORT_WHY()
End Function
"""


def test_run_backtest_and_its_reruns(office, tmp_path):
    book = open_template(office, tmp_path, sample_workbook("backtest"))
    assert office.read("Ranking", "A3") == [[record.NOT_RUN]]
    office.click("Run backtest")
    assert {"Ranking", "Summary", "Premiums", "Parameters"} < set(assert_outputs_are_pythons(office, book, "backtest"))
    first, all_models = rig.table_on(office, "Premiums"), rig.setting(office, "Models to compare")

    rig.change(office, "Models to compare", "LC")
    rig.change(office, "Interest", 0.03)
    assert office.read("Premiums", "A3") == [[record.CHANGED]]
    assert office.read("Forecast", "A3") == [[record.CURRENT]]
    office.click("Run backtest")
    assert list(filter(None, rig.table_on(office, "Ranking")[0][2:])) == ["Auto", "LC"]
    second = rig.table_on(office, "Premiums")

    rig.change(office, "Interest", 2)
    office.click("Run backtest")
    assert re.search(r"changed nothing. Sheet Settings, cell B19: .*write 0\.02 or 2%", rig.setting(office, "Status"))
    assert "cell B19" in messages(office)
    assert rig.table_on(office, "Premiums") == second

    rig.change(office, "Models to compare", all_models)
    rig.change(office, "Interest", 0.02)
    office.click("Run backtest")
    assert rig.table_on(office, "Premiums") == first != second
    assert office.read("Premiums", "A3") == [[record.CURRENT]]
    office.write("Deaths", "F30", [[office.read("Deaths", "F30")[0][0] + 1]])
    assert office.read("Forecast", "A3") == [[record.CHANGED]]


def test_import_forecast_and_report(office, tmp_path):
    open_template(office, tmp_path, blank_template("backtest"))
    data = mx.sample(sex="female").select((70, 95), (1995, 2012))
    data.deaths.to_csv(tmp_path / "a.csv")
    data.exposures.to_csv(tmp_path / "b.csv")
    choose(office, tmp_path / "a.csv", tmp_path / "b.csv")
    office.click("Import data")
    assert rig.setting(office, "Status").startswith("Imported a.csv: ages 70-95, 1995-2012"), messages(office)

    rig.change(office, "Model", "LC")
    rig.change(office, "Population", "=Tromsø \\ 東京")
    office.click("Fit and forecast")
    assert rig.table_on(office, "Forecast")[1][1] == approx(mx.fit(data, "LC").forecast(1).q.iloc[0, 0], rel=1e-12)
    assert ": =Tromsø \\ 東京, ages 70-95" in office.read("Forecast", "A2")[0][0]

    choose(office, tmp_path / "out")
    office.click("Create report")
    assert f"opened {tmp_path / 'out.xlsx'}" in messages(office)
    assert "Audit" in sheets_of(tmp_path / "out.xlsx")


@pytest.mark.parametrize("kind", ["pricing", "portfolio"])
def test_price(office, tmp_path, kind):
    book = open_template(office, tmp_path, sample_workbook(kind))
    office.click("Price")
    assert "Summary" in assert_outputs_are_pythons(office, book, "price")


def test_buttons_on_a_mac_go_through_files(office, tmp_path):
    (office.home / "is-a-mac").touch()
    book = open_template(office, tmp_path, sample_workbook("pricing"))
    office.click("Price")
    assert "Incomes" in assert_outputs_are_pythons(office, book, "price", live=False)
    assert not list(office.home.glob("mortxl-*.txt"))


def test_pasting_a_smaller_table_clears_the_rest(office, tmp_path):
    (tmp_path / "book.xlsm").write_bytes(sample_workbook("backtest"))
    office.open(tmp_path / "book.xlsm")
    office.open(rig_addin(tmp_path / "mortxl.xlam", Paste=PASTE))
    office.macro("Paste.PasteSmaller")
    office.close_last()
    assert "older figures" in messages(office)
    left = rig.table_on(office, "Deaths", 4)
    assert (len(left), len(left[0])) == (17, 11)
    assert left[1][1] == mx.read(sample.PATH, sex="male").deaths.loc[50, 1974]


@pytest.mark.parametrize("on_a_mac", [False, True])
def test_value_scheme(office, tmp_path, on_a_mac):
    if on_a_mac:
        (office.home / "is-a-mac").touch()
    book = open_template(office, tmp_path, sample_workbook("valuation"))
    office.click("Value scheme")
    assert "Member values" in assert_outputs_are_pythons(office, book, "value")


def test_another_population_in_the_settings_stops_the_run(office, tmp_path):
    open_template(office, tmp_path, ONE_ANNUITY_SAMPLE)
    rig.change(office, "Population", "Norway")  # which only the Record sheet can contradict
    office.click("Price")
    assert "those of 'Denmark'" in rig.setting(office, "Status")


RIBBON = """
Public Sub ChooseNew()
    MortChoose "new-pricing"
End Sub
"""


def test_the_ribbon_makes_a_new_workbook_and_never_over_another(office, tmp_path):
    office.open(rig_addin(tmp_path / "mortxl.xlam", Tab1=RIBBON))
    for _ in range(2):
        choose(office, tmp_path / "Tromsø")
        office.macro("Tab1.ChooseNew")
    opened, refused = messages(office).splitlines()
    assert opened == f"opened {tmp_path / 'Tromsø.xlsm'}" and "may hold your work" in refused
    assert Inputs(sheets_of(tmp_path / "Tromsø.xlsm")).kind == "pricing"


@pytest.mark.parametrize("system", [1900, 1904])
def test_formulas_follow_the_date_system(office, tmp_path, system):
    vba = io.BytesIO(vba_of(office.home / "mortxl.xlam"))
    office.open(dated_books.book_of_cells(tmp_path / "dated.xlsm", system, vba))
    office.calculate()
    assert office.read("Scratch", "F1:F2") == [[approx(result)] for result in dated_books.results()]


def test_a_button_follows_the_date_system(office, tmp_path):
    open_template(office, tmp_path, dated_books.valuation_book(1904))
    office.click("Value scheme")
    dated_books.assert_valued_on_the_right_days(office)
