"""Notes reach the user once each, with the serious ones first."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import mortxl as mx
from mortxl.base.errors import with_remedies
from mortxl.base.notes import Serious, collect_notes, note, note_serious, replay, serious_notes_only, with_name


def test_serious_notes_come_first_even_from_another_process():
    with collect_notes() as notes:
        for text in ("a", Serious("b"), "c", "a", Serious("d")):
            note(text)
    assert notes == ["b", "d", "a", "c"]
    with pytest.warns(mx.MortxlWarning) as caught:
        replay(["z", *pickle.loads(pickle.dumps(notes))])
    assert [str(warning.message) for warning in caught] == ["b", "d", "z", "a", "c"]


def test_a_warning_and_an_error_say_their_code_severity_and_argument():
    with pytest.warns(mx.MortxlWarning) as caught:
        mx.project(mx.read("soa:3534"), 0.01, 2, base_year=2020)
    warning = caught[0].message
    assert (warning.code, warning.severity, warning.argument) == ("base-year-contradicted", "serious", "base_year")
    with pytest.raises(mx.MortxlError) as refused:
        mx.annuity(mx.read("soa:3534"), 65, 0.03, frequency=0.5)
    error = pickle.loads(pickle.dumps(refused.value))
    assert (error.code, error.severity, error.argument) == ("invalid-value", "error", "frequency")


def test_a_note_keeps_its_attributes_under_a_name_and_in_another_process():
    named = pickle.loads(pickle.dumps(with_name("Male", Serious("Too high.", "a-code", "table", "LC"))))
    assert named == "Male: Too high."
    assert (named.code, named.severity, named.argument, named.model) == ("a-code", "serious", "table", "LC")


def test_work_on_the_side_passes_on_its_new_serious_notes_alone():
    with collect_notes() as notes:
        note_serious("Known.", "known")
        with serious_notes_only("Aside"):
            note("Routine.")
            note_serious("Known.", "known")
            note_serious("New.", "new")
    assert notes == ["Known.", "Aside: New."]


def test_a_serious_note_is_not_hidden_by_a_routine_one_in_the_same_words():
    with collect_notes() as notes:
        note("Same.")
        note_serious("Same.", "same")
    assert [text.severity for text in notes] == ["serious"]


def test_a_faces_remedy_reaches_work_on_other_threads():
    data = mx.sample(sex="male").select(ages=(60, 70), years=(1998, 2012))
    with with_remedies({"needs-group": "Press the button."}), ThreadPoolExecutor(1) as executor:
        result = mx.backtest(data, ["LC", "LiLee"], paths=0, executor=executor)
    assert result.windows["failure"].tolist() == ["", "LiLee fits a population within a group. Press the button."]
