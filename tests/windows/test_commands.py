"""The installed program, from folders and with names that Windows treats in ways of its own."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mortxl as mx
from mortxl.readers import sample
from mortxl.worksheet.templates.inputs import Inputs
from mortxl.worksheet.templates.saved_books import sheets_of


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "Åse Ø 李").mkdir()
    return folder


def test_it_is_the_wheel_in_a_virtual_environment_that_is_tested():
    assert sys.prefix != sys.base_prefix
    assert Path(mx.__file__).is_relative_to(sys.prefix)


def test_the_guide_and_the_demo(mortxl, folder):
    for line in ("demo", "new bøk.xlsm --sample", "run bøk.xlsm", "run bøk.xlsm --button report"):
        code, output = mortxl(*line.split(), folder=folder)
        assert code == 0, output
    for name in ("mortxl-demo/report.xlsx", "bøk-results.xlsm", "bøk-report.xlsx"):
        assert len(sheets_of(folder / name)["Checks"]) > 5


@pytest.mark.parametrize("name", ["Åse Ø 李", "a!b;c,d=e @#"])
def test_install_and_uninstall(mortxl, places, tmp_path, name):
    (folder := tmp_path / name).mkdir()
    assert mortxl("uninstall", folder=folder)[1].count("Removed") == 2
    assert mortxl("doctor", folder=folder)[0] == 1
    code, output = mortxl("install", folder=folder)
    assert code == 0 and "starts, and has mortxl" in output
    assert places.addin.exists()


def test_brackets_in_a_name_are_no_wildcard(mortxl, folder):
    (folder / "out1.csv").write_text("mine")
    flags = "--sex male --ages 70-80 --years 1998-2012 --model CBD -o out[1].csv"
    code, output = mortxl("forecast", sample.PATH, *flags.split(), folder=folder)
    assert code == 0, output
    assert (folder / "out1.csv").read_text() == "mine"
    assert "2013" in (folder / "out[1].csv").read_text("utf-8")

    (folder / "book1.xlsm").write_text("not a workbook")
    assert mortxl("new", "book[1].xlsm", "-t", "pricing", "--sample", folder=folder)[0] == 0
    assert mortxl("run", "book[1].xlsm", folder=folder)[0] == 0
    assert Inputs(sheets_of(folder / "book[1]-results.xlsm")).kind == "pricing"


def test_a_list_of_sources_may_still_be_a_wildcard(mortxl, folder):
    shutil.copy(sample.PATH, folder / "north.csv")
    flags = "--sex male --ages 70-80 --years 1998-2012 --models CBD --paths 0"
    code, output = mortxl("backtest", "n*.csv", *flags.split(), folder=folder)
    assert code == 0, output


def test_output_into_a_closed_pipe_ends_quietly():
    command = [sys.executable, "-m", "mortxl", "models"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as program:
        program.stdout.close()
        assert program.stderr.read() == b""
    assert program.returncode == 1
