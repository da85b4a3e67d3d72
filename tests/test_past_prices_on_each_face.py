"""The same annuity gives the same past prices in Python, a command, a cell, a workbook and the report."""

import pandas as pd
import pytest
from click.testing import CliRunner
from openpyxl import load_workbook
from pytest import approx

import mortxl as mx
from mortxl.cli import cli
from mortxl.reports import views
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.templates.kinds import template_of

MEN = mx.sample(sex="male").select((65, 95), (1990, 2012))
ANNUITY = {
    "interest": "3%",
    "premium_ages": "65,80",
    "term": 12,
    "deferral": 1,
    "timing": "advance",
    "frequency": 12,
    "escalation": "2%",
    "guarantee": 3,
    "rank_by": "price",
}
FLAGS = ["sample", "--sex", "male", "--ages", "65-95", "--years", "1990-2012", "--models", "LC,CBD"] + [
    f"--{name.replace('_', '-')}={value}" for name, value in ANNUITY.items()
]


@pytest.fixture(scope="module")
def expected():
    return mx.backtest(MEN, "LC, CBD", paths=0, **ANNUITY)


def test_the_command(expected, tmp_path):
    done = CliRunner().invoke(cli, ["backtest", *FLAGS, "--paths=0", "-o", str(tmp_path / "out.csv")])
    assert f"{expected.best} gave the best prices" in done.stderr
    found = pd.read_csv(tmp_path / "out.csv", comment="#")
    assert found["Error (%)"].tolist() == approx(expected.past_prices["error"].tolist())


def test_the_worksheet_function(expected):
    function = FUNCTIONS["MORT_BACKTEST"]
    given = {name: views.rates(MEN, name).cells for name in ("deaths", "exposures")}
    given |= ANNUITY | {"models": "LC, CBD", "view": "price errors", "premium_ages": [[65.0], [80.0]]}
    _, *rows = function(*map(given.get, function.parameters))
    assert [row[0] for row in rows] == list(expected.price_errors.index)
    assert [row[1:] for row in rows] == approx(expected.price_errors.to_numpy())


@pytest.mark.slow
def test_the_report(expected, tmp_path):
    path = tmp_path / "report.xlsx"
    CliRunner().invoke(cli, ["report", *FLAGS, "--model=LC", "--paths=50", "--refits=0", "-o", str(path)])
    book = load_workbook(path)
    ((sheet, area),) = book.defined_names["Price_errors"].destinations
    _, *rows = book[sheet][area]
    assert [[cell.value for cell in row[1:]] for row in rows] == approx(expected.price_errors.to_numpy())


def test_only_a_new_workbook_has_the_settings_and_the_sheets():
    new, released = template_of("backtest", 4), template_of("backtest", 3)
    assert set(new.settings) - set(released.settings) == ANNUITY.keys() - {"interest", "premium_ages", "term"}
    assert set(new.outputs) - set(released.outputs) == {"By window", "Past prices", "Diagnostics"}
