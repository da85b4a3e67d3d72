"""Worksheet functions through xlwings' own wrapper generator and CallUDF."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.self_test import example_ranges, example_result, example_values
from tests.rig import sheets as rig

OMITTED, NOT_AVAILABLE, SPILL = ({"code": code} for code in (-2147352572, -2146826246, -2146826243))
DEATHS, EXPOSURES = (example_ranges()[name].cells for name in ("Deaths", "Exposures"))


@pytest.fixture(scope="module")
def com():
    command = [sys.executable, "-P", str(Path(rig.__file__).with_name("com_server.py"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:

        def call(*request):
            print(json.dumps(request), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield call


@pytest.fixture(params=["stock xlwings", "our add-in"])
def in_excel(request, com):
    """Calls a function as a cell would, and gives its cells or the text of its error."""

    def call(name, *values):
        values = [*values, *[OMITTED] * (len(FUNCTIONS[name].parameters) - len(values))]
        if request.param == "stock xlwings":
            reply = com("mortxl.excel.udfs", name, values)
            return reply["error"] if "error" in reply else rig.as_grid(reply["value"])
        (status, *_), *rows = com("mortxl.excel.bridge", "call", [name, *values])["value"]
        return f"MortxlError: {status[1:]}" if status[0] == "E" else rows

    return call


@pytest.mark.parametrize("function", rig.CALLED, ids=lambda function: function.name)
def test_every_function_through_call_udf(in_excel, function):
    values, expected = example_values(function), rig.as_grid(example_result(function))
    blanks = [None] * (len(function.parameters) - len(values))
    as_ranges = [value if isinstance(value, list) else [[value]] for value in values + blanks]
    for given in (values, as_ranges):
        rig.assert_same_cells(in_excel(function.name, *given), expected)


@pytest.mark.slow
@pytest.mark.parametrize("function", rig.CALLED, ids=lambda function: function.name)
def test_every_argument_refuses_an_error_or_a_stray_true(in_excel, function):
    values = example_values(function)
    blanks = [None] * (len(function.parameters) - len(values))
    for position, name in enumerate(function.parameters):
        takes_true = name in ("curtate", "history", "by_amounts", "dead", "expanding")
        for wrong in (NOT_AVAILABLE, SPILL) if takes_true else (NOT_AVAILABLE, SPILL, True):
            given = [*values, *blanks]
            given[position] = wrong
            assert in_excel(function.name, *given).startswith(("MortxlError", "NoTable")), (name, wrong)


def test_notes_come_separately_to_this_add_in_and_as_one_text_to_earlier_ones(com):
    def head(procedure):
        values = ["MORT_ANNUITY", example_ranges()["Table_q"].cells, 70, 0.02, OMITTED, 65]
        rows = com("mortxl.excel.bridge", procedure, values)["value"]
        while rows[0][0].startswith("B"):
            rows = com("mortxl.excel.bridge", "poll_call", [])["value"]
        return rows[0][0]

    serious, routine = head("start_noted_call")[1:].splitlines()
    assert serious.startswith("2Hardly anyone") and routine.startswith("4Ages are at")
    assert head("start_call") == f"N{serious[1:]} {routine[1:]}"


def test_xlwings_generates_a_wrapper_for_each(com):
    source = com("", "", [])["value"]
    assert all(f"Function {name}(" in source for name in FUNCTIONS)
    assert "MORT_ANNUITY(table, age, interest, Optional term, Optional deferral," in source


@pytest.mark.parametrize(("error", "text"), [(NOT_AVAILABLE, "#N/A"), (SPILL, "#SPILL!")])
def test_an_error_among_the_deaths_is_named_by_age_and_year(in_excel, error, text):
    deaths = [list(row) for row in DEATHS]
    deaths[6][8] = error
    assert f"(age 70 in 2000) holds '{text}'" in in_excel("MORT_FORECAST", deaths, EXPOSURES, "LC")
