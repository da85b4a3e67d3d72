"""MORT_WHY and Explain cell: the add-in's VBA in a model of Excel, on the real functions."""

from datetime import datetime, timedelta

import pytest
from pyopenvba.apps.excel import _plain
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import VBAErrorValue

from mortxl.base.notes import Note, Serious
from mortxl.excel.vba_source import addin_modules
from mortxl.worksheet import wire
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.functions.registry import Answer, answer
from tests.rig.model import as_vba, enter, modelled_excel

CANCEL = 2


class Python(VBAObject):
    """Answers each call by `respond`, which takes the function's name and its arguments."""

    def __init__(self, respond):
        self.respond = respond
        self.names = []

    @method
    def Start(self):
        return self

    @method
    def CallUDF(self, module, procedure, arguments):
        name, *values = map(_plain, arguments.items)
        self.names.append(name)
        return as_vba(wire.noted_rows(self.respond(name, values)), first=0)


def excel_on(respond, **more_modules):
    python = Python(respond)
    return modelled_excel(addin_modules() | more_modules, python), python


def by_age(name, values):
    """MORT_ANNUITY(table, age, interest) is always 10, with notes that depend on its age."""
    table, age = values[:2]
    if isinstance(table, VBAErrorValue):
        return Answer(None, "table is the error #VALUE!.", failed=True)
    if age < 0:
        return Answer(None, "age is negative.", failed=True)
    notes = [Note("Assumed."), *([Serious(f"Too\nold at {age:g}.")] if age > 100 else [])]
    return Answer(10.0, "", notes=tuple(notes))


@pytest.fixture(scope="module")
def shared_excel():
    return excel_on(by_age)[0]


@pytest.fixture
def excel(shared_excel):
    cells(shared_excel, "A1:Z99").vba_get("ClearContents")
    shared_excel.dialogs.clear()
    return shared_excel


def cells(excel, area):
    return excel.sheet().sheet.vba_get("Range", [area])


def why(excel, formula, address="A1"):
    return excel.run("MORT_WHY", enter(excel, address, formula))


def explain(excel, area):
    cells(excel, area).vba_get("Select")
    excel.dialogs.clear()
    excel.run("MortChoose", "explain")
    return [dialog[1] for dialog in excel.dialogs]


@pytest.mark.slow
def test_a_scale_of_the_wrong_sex_is_noted_through_nesting_and_arithmetic():
    excel, _ = excel_on(lambda name, values: answer(FUNCTIONS[name], values))
    said = why(excel, '=100000/MORT_ANNUITY(MORT_PROJECT("soa:2581", "soa:2584", 60, 2012), 65, 0.04)')
    assert said.startswith("The scale is for female lives") and "at the start of 2012" in said


def test_every_call_of_a_cell_gives_its_notes_once_and_the_serious_ones_first(excel):
    assert why(excel, "=100000/MORT_ANNUITY(1, 65, 0)") == "Assumed."
    nested = "=MORT_ANNUITY(MORT_ANNUITY(1, 101, 0), 65, 0) + MORT_ANNUITY(1, 102, 0)"
    assert why(excel, nested) == "Too old at 101. Too old at 102. Assumed."
    assert explain(excel, "A1") == ["Too old at 101. Too old at 102. Assumed."]
    assert why(excel, "=MORT_ANNUITY(MORT_ANNUITY(1, -1, 0), 65, 0)") == "age is negative."


def test_a_cell_never_gets_the_notes_of_another_or_of_its_own_past(excel):
    excel.sheet().set_value("C1", 101.0)
    assert why(excel, "=MORT_ANNUITY(1, C1, 0)") == "Too old at 101. Assumed."
    assert why(excel, "=MORT_ANNUITY(1, 65, 0)", "A2") == "Assumed."
    assert excel.run("MORT_WHY", cells(excel, "A1")) == "Too old at 101. Assumed."
    excel.sheet().set_value("C1", 65.0)
    assert why(excel, "=MORT_ANNUITY(1, C1, 0)") == "Assumed."
    excel.sheet().set_value("A1", 10.0)
    assert excel.run("MORT_WHY", cells(excel, "A1")) == "That cell has no MORT_ formula."
    assert excel.run("MORT_WHY", cells(excel, "D1")) == "That cell is empty."
    cells(excel, "A1").vba_set("Formula", "=MORT_ANNUITY(1, 102, 0)")  # It has not been calculated.
    assert excel.run("MORT_WHY", cells(excel, "A1")).startswith("mortxl cannot be sure")


def test_a_formula_too_long_to_work_out_again_is_explained_only_if_it_is_one_call(excel):
    call = f'MORT_ANNUITY("{"x" * 240}", 101, 0)'
    assert why(excel, f"={call}") == "Too old at 101. Assumed."
    assert why(excel, f"=MORT_ANNUITY({call}, 65, 0)").startswith("mortxl cannot be sure")


def test_a_spilled_cell_has_the_notes_of_its_formula(excel):
    cells(excel, "B1").vba_set("Formula2", "=SEQUENCE(2, 2, 10)")
    excel.run("SetRigCaller", cells(excel, "B1"))
    excel.run("MORT_ANNUITY", 1.0, 65.0, 0.0)
    assert excel.run("MORT_WHY", cells(excel, "C2")) == "Assumed."
    assert explain(excel, "A1:D4") == ["Note, in B1:C2: Assumed."]


def test_a_selection_lists_each_note_once_with_its_cells(excel):
    ages = {"B2": 65, "C2": 65, "D2": 65, "B3": 65, "C3": 101, "D3": 101, "B4": -1, "C4": 101, "D4": 101}
    for address, age in ages.items():
        enter(excel, address, f"=MORT_ANNUITY(1, {age}, 0)")
    excel.sheet().set_value("A2", 65.0)
    assert explain(excel, "A:E") == [
        "Error, in B4: age is negative.\n\nSerious, in C3:D4: Too old at 101.\n\nNote, in B2:D3, C4:D4: Assumed."
    ]
    assert explain(excel, "B2:B3,D2") == ["Note, in B2:B3, D2: Assumed."]
    assert explain(excel, "A1:A4") == ["Those cells have no MORT_ formula."]


def test_long_text_is_shown_page_by_page_until_the_user_cancels():
    notes = tuple(Note(f"Note {number} " + "word " * length) for number, length in enumerate((120, 120, 300)))
    excel, _ = excel_on(lambda *_: Answer(1.0, "", notes=notes))
    enter(excel, "A1", "=MORT_VERSION()")
    shown = explain(excel, "A1:A2")
    assert len(shown) == 4 and max(map(len, shown)) < 1024
    assert "".join(shown).count("word") == 540 and shown[1].startswith("Note, in A1: Note 1")
    excel.answer_dialogs(CANCEL)
    assert len(explain(excel, "A1:A2")) == 1


@pytest.mark.slow
def test_a_whole_card_is_one_range(excel):
    for row in range(6, 37):
        for column in "BCDEFGHIJ":
            enter(excel, f"{column}{row}", f"=1/MORT_ANNUITY(1, {row}, 0)")
    assert explain(excel, "A5:J36") == ["Note, in B6:J36: Assumed."]


def test_a_basis_that_python_has_lost_is_stated_again():
    known = set()

    def respond(name, values):
        if name == "MORT_BASIS":
            known.add("a basis")
            return Answer("a basis", "", notes=(Note("Of the basis."),))
        if values[0] not in known:
            return Answer(None, "Press Ctrl+Alt+F9.", failed=True, code="basis-not-in-memory")
        return Answer(10.0, "")

    basis = 'Public Function RIG_MORT_BASIS()\nRIG_MORT_BASIS = MortCall(Array("MORT_BASIS"))\nEnd Function'
    excel, python = excel_on(respond, MortBasis=basis)
    excel.freeze_clock(noon := datetime(2026, 1, 1, 12))
    enter(excel, "B1", "=RIG_MORT_BASIS()")
    known.clear()
    price = enter(excel, "B2", "=MORT_ANNUITY(B1, 65, 0)")
    assert (price.vba_get("Value2"), excel.run("MORT_WHY", price)) == (10, "No error, and no notes.")

    excel.freeze_clock(noon + timedelta(minutes=1))
    python.names.clear()
    assert [excel.run("MORT_ANNUITY", "another", 65.0, 0.0) for _ in range(3)] == [VBAErrorValue(2015)] * 3
    assert python.names.count("MORT_BASIS") == 1 and excel.run("MORT_WHY") == "Press Ctrl+Alt+F9."
