"""Rules on the code's layout that import-linter's layers do not cover."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def sources():
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
        for path in (ROOT / "mortxl").rglob("*.py")
    }


def imported_by(tree):
    """Including imports inside functions."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            names |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
        elif isinstance(node, ast.Import):
            names |= {each.name for each in node.names}
    return names


def test_no_modules_import_each_other_in_a_circle(sources):
    order = TopologicalSorter(
        {name: imported_by(tree) & sources.keys() for name, tree in sources.items()}
    ).static_order()
    assert set(order) == sources.keys()


def test_pricing_gets_every_rate_from_the_lookup(sources):
    for name, tree in sources.items():
        if name.startswith(("mortxl.pricing.", "mortxl.schemes.")):
            assert "arrays" not in {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}, name


def test_no_two_classes_share_a_name(sources):
    names = Counter(node.name for tree in sources.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("mortxl.excel.udfs", "MORT_ANNUITY"),
        ("mortxl.excel.bridge", "call"),
        ("mortxl.excel.bridge", "start"),
        ("mortxl.excel.bridge", "poll"),
        ("mortxl.excel.mac", "main"),
        ("mortxl.calc.worker", "serve"),
        ("mortxl.models.cbd", "FixedAgeModel"),
    ],
)
def test_the_paths_that_documents_and_installed_add_ins_name(module, name):
    assert callable(getattr(import_module(module), name))


def test_every_serious_note_has_a_code_of_its_own(sources):
    for name, tree in sources.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Serious":
                assert len(node.args) >= 2, f"{name}, line {node.lineno}"
