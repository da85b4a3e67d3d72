"""What Python sends to add-ins, of this release and of earlier ones, and what it needs in order to answer them."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.xml.functions import tostring

from mortxl.calc import worker
from mortxl.reports import charts
from mortxl.reports.blocks import Block
from mortxl.worksheet import wire
from mortxl.worksheet.cells import cut_whole_columns
from mortxl.worksheet.commands import display_steps, for_an_earlier_release
from mortxl.worksheet.templates.buttons import Outcome
from mortxl.worksheet.templates.display import Display
from mortxl.worksheet.templates.saved_books import sheets_of
from tests.worksheet.books import sample_workbook

ROOT = Path(__file__).parents[2]


@given(st.dictionaries(st.integers(1, 15), st.sampled_from([0, 15, 30.5])))
def test_rows_go_as_the_fewest_runs(heights):
    runs = [step[2:] for step in display_steps(Display(row_heights={"Summary": heights}))]
    assert {row: height for first, last, height in runs for row in range(first, last + 1)} == heights
    assert len(runs) == sum(heights.get(row - 1) != height for row, height in heights.items())


def test_an_earlier_add_in_is_not_warned_if_it_only_misses_the_sheet_in_front_and_the_height_of_the_status():
    outcome = Outcome("Price finished.", [], display=Display({"Settings": {4: 30}}, front="Summary"))
    assert for_an_earlier_release(outcome, {}, "") is outcome


@pytest.mark.slow
def test_earlier_add_ins_get_all_the_cells_and_a_warning_that_some_stay_hidden(tmp_path):
    (tmp_path / "book.xlsm").write_bytes(sample_workbook("valuation"))
    sheets = json.loads(json.dumps(sheets_of(tmp_path / "book.xlsm"), default=str))
    lines = []
    for name, rows in sheets.items():
        lines += [f"S\t{name}\t0", *("\t".join(["R", *map(wire._write_cell, row)]) for row in rows)]
    old, new = (wire.respond("\n".join(["value\t1", *flag, *lines])).split("\n") for flag in ([], ["D"]))
    assert new[0].startswith("done") and new[0].endswith("front/Summary")
    assert old[0].startswith("failed") and "mortxl install" in old[0] and "mortxl install" in old[-1]
    assert old[1:-2] == new[1:] and {line[0] for line in old[1:]} == {"W", "R"}

    reply = json.loads(json.dumps(worker.respond({"button": "value", "sheets": sheets, "files": []})))
    assert "mortxl install --libreoffice" in reply["message"] and len(reply["writes"]) > 10


def test_whole_columns_are_cut_together_and_nothing_else_is():
    def column(*cells):
        return [[cell] for cell in cells] + [[""]] * (2**16 - len(cells))

    chosen = [[1.0], [""], [""], [""], [""]]
    cut = cut_whole_columns([column(70.0, "", 72.0), column(5.0), chosen, 0.02])
    assert cut == [[[70.0], [""], [72.0]], [[5.0], [""], [""]], chosen, 0.02]
    assert cut_whole_columns([column(70.0)]) == [[[70.0], [""]]]
    assert len(cut_whole_columns([[[70.0]] * 2**16])[0]) == 2**16


@pytest.mark.slow
def test_formulas_and_buttons_do_not_load_pyopenvba():
    code = "import sys, mortxl.excel.bridge, mortxl.calc.worker; sys.exit('pyopenvba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("package", ["xlwings", "pyopenvba"])
def test_users_get_the_release_that_is_tested_under_wine(package):
    tested = (ROOT / ".ci" / "windows-wheels.txt").read_text("utf-8").split()
    (pin,) = [word for word in tested if word.startswith(f"{package}==")]
    assert pin in tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]


def test_error_bars_are_in_the_order_of_the_schema():
    block = Block.of(["Age", "Ratio", "Down", "Up", "Expected"], [["60", 1.0, 0.1, 0.2, 1.0]])
    xml = tostring(charts.intervals(charts.Placed(Workbook().active, 1, block), 1, "Title", "x", "y")._write())
    assert xml.index(b"errValType") < xml.index(b"plus>") < xml.index(b"minus>")
