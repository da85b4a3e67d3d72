"""Every function and button: the add-in's VBA -> xlwings' DLL -> COM -> a Python that it starts, and back."""

import csv

import pytest
from pyopenvba.interpreter._values import VBAErrorValue

from mortxl.readers import sample
from mortxl.worksheet import wire
from mortxl.worksheet.commands import NEW_BOOKS
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.self_test import example_ranges, example_result, example_values
from mortxl.worksheet.templates.contents import BUTTONS, PASTE_ROW
from mortxl.worksheet.templates.inputs import SHEETS_READ, Inputs
from mortxl.worksheet.templates.kinds import TEMPLATES
from mortxl.worksheet.templates.saved_books import sheets_of
from tests.rig import sheets as rig
from tests.rig.model import as_vba, enter
from tests.windows.host import running_excel

TABLE = example_ranges()["Table_q"].cells
VALUE = VBAErrorValue(2015)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("calls") / "Åse Ø 李").mkdir()
    return folder


@pytest.fixture(scope="module")
def running(places, folder):
    """In a folder whose files must not be imported."""
    for name in ("xlwings", "pythoncom", "mortxl"):
        (folder / f"{name}.py").write_text("raise SystemExit(9)")
    with pytest.MonkeyPatch.context() as patch, running_excel(places) as pair:
        patch.chdir(folder)
        yield pair


@pytest.fixture
def excel(running):
    return running[0]


def formula(excel, name, *values):
    return excel.run(name, *map(as_vba, values))


@pytest.mark.parametrize("function", rig.CALLED, ids=lambda function: function.name)
def test_every_function_equals_python(excel, function):
    found = formula(excel, function.name, *example_values(function))
    assert found != VALUE, excel.run("MORT_WHY")
    rig.assert_same_cells(rig.as_grid(found), rig.as_grid(example_result(function)))


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ((TABLE, 70, 2), "interest is 2"),
        ((TABLE, VBAErrorValue(2042), 0.02), "#N/A"),
        ((TABLE, None, 0.02), "needs age"),
        ((TABLE, True, 0.02), "not True"),
        ((TABLE, "Åse 李", 0.02), "Åse 李"),
        (([TABLE[0], [65, VBAErrorValue(2007), *TABLE[1][2:]], *TABLE[2:]], 65, 0.02), "#DIV/0!"),
    ],
    ids=["percent", "error", "empty", "boolean", "text", "error in a range"],
)
def test_a_mistake_is_an_error_with_its_reason(excel, values, reason):
    assert formula(excel, "MORT_ANNUITY", *values) == VALUE
    assert reason in excel.run("MORT_WHY")


def test_the_notes_of_nested_calls_come_through_com_with_their_severity(excel):
    nested = 'MORT_ANNUITY(MORT_PROJECT("soa:2581", "soa:2584", 60, 2012), 65, 0.04)'
    cell = enter(excel, "A1", f"=100000/{nested}")
    explanation = excel.run("MORT_WHY", cell)
    assert explanation.startswith("The scale is for female lives") and "at the start of 2012" in explanation
    cell.vba_get("ClearContents")


def test_the_call_of_an_earlier_add_in_is_answered(excel):
    (head,), (version,) = excel.evaluate('MortAsk("start_call", Array("MORT_VERSION"))')
    assert (head, version) == ("N", excel.run("MORT_VERSION"))


def test_a_slow_formula_is_many_short_calls_and_then_remembered(running):
    excel, host = running
    values = [*example_values(FUNCTIONS["MORT_BACKTEST"])[:2], "Auto, RH, Plat, M7, APC"]
    host.calls.clear()
    first = formula(excel, "MORT_BACKTEST", *values)
    polls = host.calls.count("poll_call")
    assert len(first) == 6 and polls > 0
    host.calls.clear()
    assert formula(excel, "MORT_BACKTEST", *values) == first
    assert host.calls.count("poll_call") < polls


def request(button, sheets=None, file=""):
    """As MortSheetsText makes it, which would take the interpreter minutes."""
    lines = [f"{button}\t1\t{wire._escape(str(file))}\t", "D"]
    for name, rows in (sheets or {}).items():
        lines.append(f"S\t{name}\t0")
        if name in SHEETS_READ:
            lines += ["\t".join(["R", *map(wire._write_cell, row)]) for row in rows]
    return "\n".join(lines)


def press(excel, text):
    excel.run("MortSend", text)
    while (reply := excel.run("MortReceive")).startswith("busy"):
        pass
    assert reply.startswith("done"), reply[:500]
    return reply


@pytest.fixture(scope="module")
def books(running, folder):
    """The sheets of each workbook that the ribbon's menu makes, or that an earlier release's does."""
    buttons = [*NEW_BOOKS, "new-sample-portfolio"]
    for button in buttons:
        running[0].run("SetRigChosen", str(folder / button))
        running[0].run("MortChoose", button)
    assert running[0].dialogs == []
    return {button: sheets_of(folder / f"{button}.xlsm") for button in buttons}


@pytest.mark.parametrize("button", NEW_BOOKS)
def test_the_ribbon_makes_and_opens_each_workbook(excel, books, button):
    assert Inputs(books[button]).kind == NEW_BOOKS[button].kind
    assert f"{button}.xlsm" in [book.name for book in excel.workbooks()]


def test_every_button_is_on_a_template():
    assert {button for template in TEMPLATES.values() for button in template.buttons} == set(BUTTONS)


@pytest.mark.parametrize(
    ("kind", "button"), [(kind, button) for kind, template in TEMPLATES.items() for button in template.buttons]
)
def test_every_button_of_every_template(excel, books, folder, kind, button):
    sheets = books[f"new-sample-{kind}"]
    if button == "report":
        press(excel, request(button, sheets, folder / f"{kind} ø 李.xlsx"))
        assert "Checks" in sheets_of(folder / f"{kind} ø 李.xlsx")
    elif button == "import":
        text = request(button, sheets, file_to_import(kind, sheets, folder))
        assert press(excel, text) == wire.respond(text)
    else:
        text = request(button, sheets)
        assert press(excel, text) == wire.respond(text)


def file_to_import(kind, sheets, folder):
    path = folder / f"{kind} ø 李.csv"
    first_input = TEMPLATES[kind].inputs[0]
    if first_input in ("Members", "Records"):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(sheets[first_input][PASTE_ROW - 1 :])
    else:
        path.write_bytes(sample.PATH.read_bytes())
    return path


def test_esc_gives_up_a_button(excel, books):
    excel.run("MortSend", request("backtest", books["new-sample-backtest"]))
    excel.run("MortSend", "")
    assert excel.run("MortReceive").startswith("failed")


def test_the_ribbon_makes_the_self_test_and_enters_its_formulas(excel, folder):
    excel.run("SetRigChosen", str(folder / "self-test"))
    excel.run("MortChoose", "self-test")
    assert excel.dialogs == []
    entered = [excel.sheet("Self-test").formula(f"B{row}") for row in range(9, 9 + len(FUNCTIONS) + 1)]
    assert [name for name in FUNCTIONS if not any(f"{name}(" in text for text in entered)] == []
