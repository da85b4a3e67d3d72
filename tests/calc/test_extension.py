"""The extension, installed by its own command and running in LibreOffice."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import mortxl as mx
from mortxl.calc.component import mortxl_sheets
from mortxl.calc.extension import button_address
from mortxl.calc.ods import as_ods
from mortxl.excel.udfs import MORT_ANNUITY
from mortxl.readers import sample
from mortxl.readers.files import read_grids
from mortxl.readers.formats.grid import Percentage
from mortxl.reports.blocks import Formula
from mortxl.reports.package import unpack
from mortxl.reports.summary import CHART_DATA, HEADINGS_ROW
from mortxl.worksheet.commands import HELP_BUTTONS, NEW_BOOKS
from mortxl.worksheet.self_test import example_ranges, example_result
from mortxl.worksheet.templates import record
from mortxl.worksheet.templates.buttons import press
from mortxl.worksheet.templates.contents import BUTTONS
from mortxl.worksheet.templates.inputs import data_writes
from mortxl.worksheet.templates.saved_books import sheets_of
from tests import dated_books
from tests.cli.test_value import mp_2020, on_pri
from tests.rig import sheets as rig
from tests.rig.office import private_settings, running_office
from tests.worksheet.books import ONE_ANNUITY_SAMPLE, blank_template, sample_workbook


def mortxl(home, *arguments):
    command = [sys.executable, "-m", "mortxl", *arguments, "--libreoffice"]
    return subprocess.run(command, env=os.environ | private_settings(home), capture_output=True, text=True)


@pytest.fixture(scope="module")
def shared_office(libreoffice, tmp_path_factory):
    home = tmp_path_factory.mktemp("calc")
    installed = mortxl(home, "install")
    assert installed.returncode == 0, installed.stdout + installed.stderr
    with running_office(home) as office:
        yield office
    (home / "config" / "libreoffice" / "4" / ".lock").unlink(missing_ok=True)
    assert mortxl(home, "uninstall").stdout == "Removed the extension\n"
    assert mortxl(home, "doctor").returncode == 1


@pytest.fixture
def office(shared_office):
    yield shared_office
    shared_office.close_all()


def typed(office, formula, cell="A1"):
    office.type("Scratch", cell, "=" + formula.replace(",", ";"))
    return office.read("Scratch", cell)[0][0]


def open_ods(office, folder, kind):
    content = ONE_ANNUITY_SAMPLE if kind == "one annuity" else sample_workbook(kind)
    (folder / "book.xlsm").write_bytes(content)
    (folder / "book.ods").write_bytes(ods := as_ods(content))
    assert not any(name.startswith("Basic") for name in unpack(ods))
    office.open(folder / "book.ods")
    return sheets_of(folder / "book.xlsm")


def assert_outputs_are_pythons(office, sheets, button):
    assert "finished" in rig.setting(office, "Status")
    outcome = press(button, sheets)
    rig.assert_displayed(office, outcome.display)
    for write in outcome.writes:
        if write.clear:
            values = [[cell.value if isinstance(cell, Formula) else cell for cell in row] for row in write.cells]
            rig.assert_same_cells(rig.table_on(office, write.sheet), values, write.sheet)
            assert office.read(write.sheet, "A3") == [[record.CURRENT]], write.sheet


def assert_report_is_made_and_opened(office, path):
    office.press("report", str(path))
    assert rig.setting(office, "Status").startswith(f"Wrote {path.name}.")
    office.adopt(path)


def assert_charts_draw_what_is_shown(office, sheets, button):
    """Each series on the Summary is a shown column of the hidden sheet, in its shown rows only."""
    outcome = press(button, sheets)
    columns = []
    for write in outcome.writes:
        if write.sheet == CHART_DATA:
            heights = outcome.display.row_heights[CHART_DATA]
            rows = [row for number, row in enumerate(write.cells, write.row) if heights[number]][1:]
            columns += [approx([cell or 0 for cell in column]) for column in zip(*rows, strict=True)]
    charts = office.charted("Summary")
    assert charts and all(charts)
    for series in (series for chart in charts for series in chart):
        assert [cell or 0 for cell in series] in columns


def test_every_function_in_a_cell_equals_python(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))
    for function in rig.CALLED:
        expected = rig.as_grid(example_result(function))
        office.type_array(function.name, rig.area_for(expected), f"={function.example_formula}")
        rig.assert_same_cells(office.read(function.name, rig.area_for(expected)), expected, function.name)


def test_errors_notes_and_blanks(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))
    assert typed(office, "MORT_ANNUITY(Table_q, 70, 2)").startswith("Err:")
    assert typed(office, "ISERROR(MORT_ANNUITY(Table_q, 20, 0.02))", "A2") == 1
    assert typed(office, "MORT_WHY(A1)", "B1").startswith("interest is 2, which would be 200%")
    typed(office, "MORT_ANNUITY(Table_q, 70, Z1)")
    assert "interest is 0 or an empty cell" in office.read("Scratch", "B1")[0][0]
    typed(office, "MORT_ANNUITY(Table_q, 70, 0.02, Z1)")
    assert "cannot tell apart" in office.read("Scratch", "B1")[0][0]
    typed(office, "MORT_CONVERGE(Table_q, Z1)")
    assert "improvement is 0 or an empty cell" in office.read("Scratch", "B1")[0][0]
    whole_life = MORT_ANNUITY(example_ranges()["Table_q"].cells, 70, 0.02)
    assert typed(office, 'MORT_ANNUITY(Table_q, 70, 0.02, "", Z1, Z1, Z1)') == approx(whole_life)
    assert "at the start of 2013" in office.read("Scratch", "B1")[0][0]
    office.type_array("MORT_FORECAST", "A1:C57", '=MORT_FORECAST(Deaths, Exposures, "LC", 2)')
    assert "logistic tail" in typed(office, "MORT_WHY($MORT_FORECAST.B2)")


def test_whole_columns_give_what_their_used_cells_do(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))
    office.write("Scratch", "D1:D2", [[70], [71]])
    whole = typed(office, "SUMPRODUCT(MORT_ANNUITY(Table_q, D:D, 0.02))")
    assert whole == approx(sum(MORT_ANNUITY(example_ranges()["Table_q"].cells, age, 0.02) for age in (70, 71)))


def test_a_name_is_moved_even_if_another_step_of_the_display_fails(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))
    assert typed(office, "ROWS(Deaths)") > 9
    steps = [["rows", "Gone", 1, 2, 0], ["name", "Data Deaths", "Deaths", "$A$1:$B$9"], ["front", "MORT_FIT"]]
    assert office.display(mortxl_sheets.__file__, steps) == ["Gone"]
    assert (office.read("Scratch", "A1"), office.front()) == ([[9]], "MORT_FIT")


NESTED = 'MORT_ANNUITY(MORT_PROJECT("soa:2581", "soa:2584", 60, 2012), 65, 4%)'
WRONG_SEX, OF_2012, OF_2013 = "The scale is for female lives", "at the start of 2012", "at the start of 2013"
UNSURE = "mortxl cannot be sure"


@pytest.fixture
def why(office, tmp_path):
    """Types a formula, and gives what MORT_WHY says of it."""
    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))

    def ask(formula, row=1):
        typed(office, formula, f"A{row}")
        return typed(office, f"MORT_WHY(A{row})", f"B{row}")

    return ask


def test_notes_pass_through_arithmetic_and_nesting(office, why):
    assert OF_2013 in why("100000/MORT_ANNUITY(Table_q, 70, 0.02)")
    nested = why(f"ROUND(100000 / {NESTED}, 2) + {NESTED}")
    assert nested.startswith(WRONG_SEX) and nested.count(WRONG_SEX) == nested.count(OF_2012) == 1
    both = why("MORT_ANNUITY(Table_q, 70, 0.02) - MORT_ANNUITY(Table_q, 70, 0.02, , 65)")
    assert both.startswith("Hardly anyone") and both.count(OF_2013) == 1
    office.write("Scratch", "D1:E1", [[2581, 69]])
    assert why('-MORT_ANNUITY("soa:" & D1, $E$1 + 1, 2% - 0.01)^2').startswith("soa:2581 is")
    assert OF_2013 in why("1/MORT_ANNUITY(Table_q, MAX(E1, 60), 0.025)")
    assert OF_2013 in why('IF(ISNUMBER(E1), 1/MORT_ANNUITY(Table_q, E1, 0.02), "")')
    assert OF_2013 in why("IFERROR(MORT_ANNUITY(Table_q, MAX(E1, 60), 0.02), 0)")
    assert why("IFERROR(MORT_ANNUITY(Table_q, 70, 2), 0)").startswith("interest is 2")
    assert "is 2, which would be 200%" in why('MORT_ANNUITY(MORT_PROJECT("soa:2581", 2, 60), 65, 4%)')
    office.define("Price", NESTED.replace(",", ";"))
    assert why("1/Price").startswith(WRONG_SEX)
    office.define("Growing_q", "$'Data Table_q'.$A$1:INDEX($'Data Table_q'.$A$1:$ZZ$999;57;61)")
    assert OF_2013 in why("MORT_ANNUITY(Growing_q, 72, 0.02)")
    assert why("MORT_VERSION()") == "No error, and no notes."


def test_a_cell_never_gets_the_notes_of_another(office, why):
    def on(base_year):
        return f'MORT_ANNUITY(MORT_PROJECT("soa:2581", "soa:2583", 60, {base_year}), 65, 4%)'

    why(on(2012), 1), why(on(2027), 2)
    office.calculate()
    (first, of_first), (second, of_second) = office.read("Scratch", "A1:B2")
    assert first == second
    assert OF_2012 in of_first and "2027" not in of_first and "is projected from 2027" in of_second
    assert why(on("MAX(2012, 0)"), 3).startswith(UNSURE)
    assert why(repr(first)) == "That cell has no MORT_ formula."
    assert why(f'IF(Z1 = "", 1, {on(2027)})') == "No error, and no notes."
    assert why(f"IF(ISBLANK(Z1), 1, {on(2027)})").startswith(UNSURE)
    why("MORT_ANNUITY(Table_q, 70, 0.02)")
    assert why("IFERROR(MORT_ANNUITY(Table_q, NA(), 0.02), 0)").startswith(UNSURE)
    why("MORT_ANNUITY(Table_q, 70, 2)")
    assert why("2*A1", 2).startswith("Sheet Scratch, cell A1 holds Err:")


def test_explain_cell_lists_each_note_of_a_selection_once_with_its_cells(office, why):
    office.write("Scratch", "A6:A36", [[age] for age in range(65, 96)])
    office.write("Scratch", "B5:J5", [list(range(1, 10))])
    office.fill("Scratch", "B6:J36", "=100000/MORT_ANNUITY(Table_q; $A6; 0.02; ; B$5)")
    typed(office, NESTED, "J36")
    typed(office, "MORT_ANNUITY(Table_q, 70, 2)", "B36")
    office.type_array("Scratch", "L6:L8", '=MORT_ANNUITY("soa:2581"; A6:A8; 0.02)')
    error, serious, *routine = office.explain("Scratch", "A1:Z1000").split("\n\n")
    assert error.startswith("Error, in B36: interest is 2") and serious.startswith(f"Serious, in J36: {WRONG_SEX}")
    places = [line.partition(": ")[0] for line in routine]
    assert places == ["Note, in B6:J35, C36:I36", "Note, in L6:L8, J36", "Note, in J36", "Note, in J36"]
    assert office.explain("Scratch", "B7:C8", "E7").startswith(f"Note, in B7:C8, E7: Ages are {OF_2013}")
    assert office.explain("Scratch", "L7") == typed(office, "MORT_WHY(L7)")
    assert office.explain("Scratch", "A6:A36") == "Those cells have no MORT_ formula."


def test_a_reopened_workbook_has_its_own_notes(office, why, tmp_path):
    before = why("1/MORT_ANNUITY(Table_q, 71, 0.02)")
    office.save(tmp_path / "saved.ods", "calc8")
    office.close_last()
    kill_worker(office)
    office.open(tmp_path / "saved.ods")
    assert office.read("Scratch", "B1") == [[before]] and office.explain("Scratch", "A1") == before
    kill_worker(office)  # There is one to kill, because Calc called the function again.


def test_a_worker_that_dies_is_started_again(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))
    assert typed(office, "MORT_VERSION()") == mx.__version__
    kill_worker(office)
    assert typed(office, "MORT_SURVIVAL(Table_q, 70, 0)") == 1


def test_a_new_worker_is_given_the_basis_that_it_lacks(office, why):
    why("MORT_BASIS(Table_q, , 2020)")
    said = why("MORT_ANNUITY(A1, 70, 0.02)", 2)
    kill_worker(office)
    shutil.rmtree(office.home / "cache")
    assert why("MORT_ANNUITY(A1, 71, 0.02)", 3) == said
    at_70, at_71 = (row[0] for row in office.read("Scratch", "A2:A3"))
    assert at_70 - 1 < at_71 < at_70


def kill_worker(office):
    ours = [
        path.parent.name
        for path in Path("/proc").glob("[0-9]*/environ")
        if str(office.home).encode() in read_if_possible(path)
        and b"calc.worker" in read_if_possible(path.with_name("cmdline"))
    ]
    assert len(ours) == 1
    os.kill(int(ours[0]), signal.SIGKILL)


def read_if_possible(path):
    try:
        return path.read_bytes()
    except OSError:
        return b""


def test_an_error_that_calc_keeps_from_a_function_is_traced_to_its_cell(office, tmp_path):
    def reason(formula):
        typed(office, formula)
        return typed(office, "MORT_WHY(A1)", "B1")

    office.open(rig.examples_workbook(tmp_path / "all.xlsx"))
    assert "missing, or there are too many. Write MORT_ANNUITY(table; age; interest; [term]" in reason(
        "MORT_ANNUITY(Table_q, 70)"
    )
    assert "spelling" in reason("MORT_ANNUITY(Tabel_q, 70, 0.02)")
    office.type_array("MORT_FORECAST", "A1:C5", '=MORT_FORECAST(Deaths, Exposures, "Nope")')
    traced = reason("MORT_ANNUITY($MORT_FORECAST.A1:C5, 70, 0.02)")
    assert traced.startswith("Sheet MORT_FORECAST, cell A1") and "no model called 'Nope'" in traced
    office.type("Data Deaths", "C5", "=NA()")
    assert reason('MORT_FIT(Deaths, Exposures, "LC")') == "Sheet Data Deaths, cell C5 holds #N/A. Correct that cell."


def test_the_menu_makes_the_self_test_and_it_passes(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "any.xlsx"))
    office.press("self-test", str(tmp_path / "self-test.xlsx"))
    office.adopt(tmp_path / "self-test.xlsx")
    rows = rig.table_on(office, "Self-test", 8)[1:]
    assert len(rows) == len(rig.CALLED) + 2
    assert [row for row in rows if row[3] != "OK"] == []
    assert office.read("Self-test", "B6") == [["OK"]]
    office.write("Self-test", "C9", [[1.0]])
    assert office.read("Self-test", "B6") == [["REVIEW"]]


def test_the_menu_makes_a_new_workbook(office, tmp_path):
    office.open(rig.examples_workbook(tmp_path / "any.xlsx"))
    assert office.menu_addresses() == [button_address(key) for key in (*NEW_BOOKS, *BUTTONS, *HELP_BUTTONS)]
    office.press("new-sample-pricing", str(tmp_path / "Tromsø.ods"))
    office.adopt(tmp_path / "Tromsø.ods")
    office.click("Price")
    assert "finished" in rig.setting(office, "Status")


def test_the_backtest_template(office, tmp_path):
    sheets = open_ods(office, tmp_path, "backtest")
    office.click("Run backtest")
    assert_outputs_are_pythons(office, sheets, "backtest")
    ranking = rig.table_on(office, "Ranking")

    office.type("Deaths", "L30", "=NA()")
    office.click("Fit and forecast")
    assert "sheet Deaths, cell L30 (age 75 in 1984) holds '#N/A'" in rig.setting(office, "Status")
    assert rig.table_on(office, "Ranking") == ranking
    assert office.read("Ranking", "A3") == [[record.CHANGED]]

    office.press("import", str(sample.PATH))
    assert rig.table_on(office, "Deaths", 4)[1][:2] == [0, 459]
    rig.change(office, "Models to compare", "CBD")
    assert_report_is_made_and_opened(office, tmp_path / "report.xlsx")


def test_the_rate_card_follows_its_interest_and_expenses_and_knows_when_a_product_has_changed(office, tmp_path):
    sheets = open_ods(office, tmp_path, "pricing")
    office.click("Price")
    assert_outputs_are_pythons(office, sheets, "price")
    rig.change(office, "Discount rate", "3%")
    rig.change(office, "Yearly expense", 50)
    basis = mx.Basis("soa:2012 IAM Basic", "soa:G2", 2027)
    factor = mx.annuity(basis, 65, 0.03, sex="male", frequency=12, timing="advance", survivor=0.5, age_gap=3)
    assert office.read("Incomes", "E16") == [[approx(97_500 / factor - 50, rel=1e-12)]]
    assert [office.read(sheet, "A3")[0][0] for sheet in ("Incomes", "Summary")] == [record.CURRENT, record.CHANGED]
    office.write("Products", "D7", [["2%"]])
    assert office.read("Incomes", "A3") == [[record.CHANGED]]


def test_a_pricing_workbook_of_format_3_is_live(office, tmp_path):
    sheets = open_ods(office, tmp_path, "one annuity")
    office.click("Price")
    assert_outputs_are_pythons(office, sheets, "price")
    higher = rig.table_on(office, "Prices")[1][3]
    rig.change(office, "Interest", 0.03)
    assert rig.table_on(office, "Prices")[1][2] == approx(higher)
    assert office.read("Prices", "A3") == [[record.CURRENT]]
    rig.change(office, "Term (years)", 15)
    assert office.read("Prices", "A4")[0][0] == (
        "1 a year from the start of 2013. Interest: 3%. Term (years): 15. Deferral: 0. Timing: arrears. "
        "Payments a year: 12. Escalation: 0%. Guarantee: 5."
    )


def test_another_population_in_the_settings_stops_the_run(office, tmp_path):
    open_ods(office, tmp_path, "one annuity")
    rig.change(office, "Population", "Norway")  # which only the Record sheet can contradict
    office.click("Price")
    assert "those of 'Denmark'" in rig.setting(office, "Status")


def test_the_portfolio_template(office, tmp_path):
    sheets = open_ods(office, tmp_path, "portfolio")
    office.click("Price")
    assert_outputs_are_pythons(office, sheets, "price")
    office.write("Portfolio", "G6", [["arrears"]])
    assert office.read("Valuation", "A3") == [[record.CHANGED]]


def test_results_go_out_of_date_with_the_reference(office, tmp_path):
    open_ods(office, tmp_path, "one annuity")
    office.click("Price")
    alone = rig.table_on(office, "Prices")
    nation = sample.sample(sex="total").select(ages=(60, 98))
    for write in data_writes(nation, "reference"):
        office.write(write.sheet, "A4:AN43", write.cells)  # 39 ages and 39 years, with their headings
    assert office.read("Prices", "A3") == [[record.CHANGED]]
    office.click("Price")
    assert office.read("Prices", "A3") == [[record.CURRENT]]
    assert rig.table_on(office, "Prices") != alone
    office.write("Reference exposures", "F30", [[office.read("Reference exposures", "F30")[0][0] + 1]])
    assert office.read("Prices", "A3") == [[record.CHANGED]]


def test_the_valuation_template(office, tmp_path):
    sheets = open_ods(office, tmp_path, "valuation")
    is_shown, heights, _ = office.shown("Summary", HEADINGS_ROW, 0)
    assert is_shown and heights[-1] == 0 and not office.shown(CHART_DATA, 0, 0)[0]
    office.click("Value scheme")
    assert_outputs_are_pythons(office, sheets, "value")
    assert_charts_draw_what_is_shown(office, sheets, "value")
    assert any(office.is_merged("Summary", f"A{row}") for row in range(1, HEADINGS_ROW))
    results = rig.table_on(office, "Results")
    office.write("Members", "D6", [["31/02/1950"]])
    office.click("Value scheme")
    assert "sheet Members, row 6: Date of birth is '31/02/1950'" in rig.setting(office, "Status")
    assert rig.table_on(office, "Results") == results
    assert office.read("Results", "A3") == [[record.CHANGED]]


def test_a_public_scheme_by_the_templates_buttons(office, tmp_path, real_data):
    members = real_data / "data" / "members" / "scheme.csv"
    (tmp_path / "book.ods").write_bytes(as_ods(blank_template("valuation")))
    office.open(tmp_path / "book.ods")
    office.press("import", str(members))
    rig.change(office, "Valuation date", "2026-01-01")
    rig.change(office, "Discount rate", "4%")
    for who in ("Men", "Women"):
        rig.change(office, f"{who}: table", "soa:Pri-2012 Retiree")
        rig.change(office, f"{who}: before retirement", "soa:Pri-2012 Employee")
        rig.change(office, f"{who}: improvements", "soa:MP-2020")
    office.click("Value scheme")
    total = on_pri(mp_2020, lives=members, date="2026-01-01", timing="advance").total
    assert rig.table_on(office, "Results")[1][2:5:2] == [1000, approx(total)]
    assert_report_is_made_and_opened(office, tmp_path / "report.xlsx")


def test_the_experience_template(office, tmp_path):
    sheets = open_ods(office, tmp_path, "experience")
    office.click("Run study")
    assert_outputs_are_pythons(office, sheets, "study")


@pytest.mark.parametrize("system", [1900, 1904])
def test_formulas_and_files_follow_the_date_system(office, tmp_path, system):
    office.open(dated_books.book_of_cells(tmp_path / "dated.xlsx", system))
    assert [typed(office, formula, "F1") for formula in dated_books.FORMULAS] == approx(dated_books.results())
    typed(office, dated_books.FORMULAS[0], "F1")
    assert "soa:3534 is" in typed(office, "MORT_WHY(F1)", "F2")
    office.type("Scratch", "E1", "3%")
    for name, kind in {"saved.ods": "calc8", "saved.xls": "MS Excel 97"}.items():
        office.save(tmp_path / name, kind)
        (grid,) = read_grids(tmp_path / name)
        assert grid.day_zero == dated_books.ZEROS[system]
        assert isinstance(grid.cell(0, 4), Percentage) and not isinstance(grid.cell(1, 3), Percentage)


def test_a_button_follows_the_date_system(office, tmp_path):
    (tmp_path / "book.xlsm").write_bytes(dated_books.valuation_book(1904))
    office.open(tmp_path / "book.xlsm")
    office.press("value", "")
    dated_books.assert_valued_on_the_right_days(office)


def test_a_conditional_format_has_no_size_or_alignment_to_inherit(libreoffice):
    styles = unpack(as_ods(sample_workbook("backtest")))["styles.xml"].decode()
    default = re.search(r'<style:style style:name="Default" style:family="table-cell">.*?</style:style>', styles)[0]
    assert "Calibri" in default and "font-size" not in default and "vertical-align" not in default
