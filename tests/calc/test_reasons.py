"""The parts of MORT_WHY and Explain cell that need no LibreOffice."""

from importlib import import_module
from pathlib import Path

import pytest

from mortxl.calc import component, worker


@pytest.fixture
def load(monkeypatch):
    """Imports a module of the extension as LibreOffice does."""
    monkeypatch.syspath_prepend(Path(component.__file__).parent)
    return lambda name: import_module(f"mortxl_{name}")


def test_cells_are_given_as_a_few_rectangles(load):
    card = {(row, column) for row in range(5, 36) for column in range(1, 10)}
    assert load("reasons").as_ranges(card) == "B6:J36"
    assert load("reasons").as_ranges(card - {(5, 1)} | {(0, 26)}) == "AA1, C6:J36, B7:B36"


def test_long_text_is_cut_between_notes_where_it_can_be(load):
    notes = ["a " * 500 + "end.", "b " * 500 + "end.", "c " * 1000 + "end."]
    first, second, *rest = load("reasons").pages("\n\n".join(notes))
    assert [first, second, " ".join(rest)] == notes and len(rest) == 2


def test_an_unknown_argument_matches_any_only_while_every_call_is_on_record(load, monkeypatch):
    module, node = load("calls"), load("formulas").Node
    monkeypatch.setattr(module, "_KEPT", 2)
    calls = module.Calls()

    def notes(argument, is_calculated=True):
        return module.notes_of(node("org.mortxl.functions.mortx", (argument,)), 7.0, calls, is_calculated)

    calls.record("mortX", [-1.0, None], ((7.0,),), [("routine", "first")])
    calls.record("mortX", [-2.0, None], ((8.0,),), [("routine", "second")])
    assert notes(node("value", content=-1.0), is_calculated=False) == notes(node("other")) == [("routine", "first")]
    assert notes(node("other"), is_calculated=False) == notes(node("value", content=-2.0)) == [module.UNSURE]
    calls.record("mortX", [3.0, None], ((7.0,),), [("routine", "third")])
    assert notes(node("other")) == [module.UNSURE]


def test_the_worker_gives_each_note_with_its_severity_and_the_message_that_earlier_extensions_read():
    table = [["age", "q"], *([float(age), 0.5] for age in range(60, 121))]
    reply = worker.respond({"function": "MORT_ANNUITY", "values": [table, 70.0, 0.02, None, 45.0]})
    assert reply["notes"][0][0] == "serious" and not reply["failed"]
    assert reply["message"] == " ".join(text for _, text in reply["notes"])
    assert worker.respond({"function": "MORT_ANNUITY", "values": [table, "", 0.02]})["code"] == "bad-input"


def test_the_worker_asks_for_a_range_only_until_it_has_it(monkeypatch):
    monkeypatch.setattr(worker, "_RANGES_KEPT", 1)

    def survival(digest, q=None):
        ranges = {digest: [["age", "q"], *([float(age), q] for age in range(60, 121))]} if q else {}
        reply = worker.respond(
            {"function": "MORT_SURVIVAL", "values": [{"range": digest}, 70.0, 1.0], "ranges": ranges}
        )
        return reply and reply["value"]

    assert [survival("a"), survival("a", 0.5), survival("a")] == [None, 0.5, 0.5]
    assert [survival("b", 0.25), survival("a"), survival("b")] == [0.75, None, 0.75]
