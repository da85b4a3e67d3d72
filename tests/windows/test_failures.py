"""A Python that cannot start, and one that dies: what a cell, a button and `mortxl doctor` say."""

import time

import pytest
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._values import VBAErrorValue

import mortxl as mx
from tests.windows.com import invoke
from tests.windows.host import running_excel

VALUE = VBAErrorValue(2015)
SHEET_OF_FORMULAS = 35


def problems(mortxl):
    code, output = mortxl("doctor")
    found = "".join(line for line in output.splitlines() if line.startswith("problem"))
    assert code == (1 if found else 0), output
    return found


@pytest.mark.parametrize(
    ("fault", "diagnosis"),
    [
        ({"has_library": False}, "does not start"),
        ({"pywintypes": "raise ImportError('DLL load failed')"}, "ImportError: DLL load failed"),
    ],
    ids=["no standard library", "broken pywin32"],
)
def test_a_python_that_cannot_start(places, other_python, mortxl, fault, diagnosis):
    other_python(**fault)
    with running_excel(places) as (excel, host):
        seconds = []
        for _ in range(3):  # the best of three, as the machine may be busy: the fault was a wait of two minutes
            excel.run("MortForgetFailure")
            began = time.monotonic()
            assert excel.run("MORT_VERSION") == VALUE
            seconds.append(time.monotonic() - began)
            assert seconds[-1] < 60
        print(f"A failed start was reported in {min(seconds):.2f} to {max(seconds):.2f} s.")
        assert min(seconds) < 2
        assert [excel.run("MORT_VERSION") for _ in range(SHEET_OF_FORMULAS)] == [VALUE] * SHEET_OF_FORMULAS
        assert (host.starts, host.calls) == (3, [])
        assert "mortxl doctor" in excel.run("MORT_WHY")
        excel.run("MortChoose", "price")
        assert "mortxl doctor" in excel.dialogs[-1][1]
    assert diagnosis in problems(mortxl)


def test_a_python_that_dies_at_every_call(places, other_python, mortxl):
    other_python(xlsxwriter="import os; os._exit(3)")  # which mortxl loads, and xlwings does not
    with running_excel(places) as (excel, host):
        assert [excel.run("MORT_VERSION") for _ in range(SHEET_OF_FORMULAS)] == [VALUE] * SHEET_OF_FORMULAS
        assert host.calls == ["start_noted_call"] * 2
        assert "mortxl doctor" in excel.run("MORT_WHY")
    assert "ended with code 3" in problems(mortxl)


def test_a_python_that_dies_once_is_started_again(places, mortxl):
    with running_excel(places) as (excel, host):
        assert excel.run("MORT_VERSION") == mx.__version__
        excel.run("MortSend", "price\t1\t\t")
        with pytest.raises(VBARuntimeError):
            invoke(host.server, "Exec", "import os; os._exit(1)")
        assert "restarted" in excel.run("MortReceive")
        assert excel.run("MORT_VERSION") == mx.__version__
    assert problems(mortxl) == ""
