"""The public interface explains itself: every argument is described, and every example runs."""

import doctest
import inspect
import re

import pytest

import mortxl as mx
from tests.marks import slow
from tests.public_surface import MEMBERS


def public_objects():
    for name in mx.__all__:
        value = getattr(mx, name)
        if callable(value) and value not in (mx.MortxlError, mx.MortxlWarning):
            yield name, value
    for owner, names in MEMBERS.items():
        for name in names.split():
            if inspect.isroutine(getattr(owner, name, None)) and callable(getattr(owner, name)):
                yield f"{owner.__name__}.{name}", getattr(owner, name)


PUBLIC = dict(public_objects())
FUNCTIONS = [name for name, value in PUBLIC.items() if not inspect.isclass(value) or value is mx.Basis]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_described(name):
    parameters = inspect.getdoc(PUBLIC[name]).partition("Parameters\n----------\n")[2].partition("\n---")[0]
    headings = [line.partition(" : ")[0] for line in parameters.splitlines() if not line.startswith(" ")]
    described = set(re.findall(r"\w+", " ".join(headings)))
    assert set(inspect.signature(PUBLIC[name]).parameters) - described - {"self"} == set()


def test_only_a_models_options_and_a_laws_factors_are_left_open():
    open_ended = [
        name
        for name in FUNCTIONS
        if any(each.kind is each.VAR_KEYWORD for each in inspect.signature(PUBLIC[name]).parameters.values())
    ]
    assert open_ended == ["fit", "FittedLaw.table"]


@pytest.mark.parametrize("name", [slow(name) if name.endswith((".plot", ".summary")) else name for name in PUBLIC])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, None)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS).run(example)
    assert outcome.attempted
    assert not outcome.failed
