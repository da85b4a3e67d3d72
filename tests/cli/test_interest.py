"""Yield curves on the command line."""

import math
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

import mortxl as mx
from mortxl.cli import cli

PRICE = "price q.csv --age 65"


@pytest.fixture(autouse=True)
def curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fed.csv").write_text("Date,SVENY01,SVENY30\n2024-12-30,3,3\n2024-12-31,4,4\n")
    Path("q.csv").write_text(
        "Age,qx\n" + "".join(f"{age},{min(0.015 * 1.1 ** (age - 65), 1)}\n" for age in range(65, 111))
    )
    book = openpyxl.Workbook()
    for row in (["Term", "Euro", "Sterling"], [1, 0.4, 0.6], [60, 0.4, 0.6]):
        book.active.append(row)
    book.active.title = "Rates"
    book.save("rates.xlsx")


def run(line, code=0):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


@pytest.mark.parametrize(
    ("flags", "rate"),
    [
        ("--curve fed.csv", math.exp(0.04) - 1),
        ("--curve fed.csv --curve-date 2024-12-30", math.exp(0.03) - 1),
        ("--curve fed.csv --curve-kind par --curve-compounding half-yearly", 1.02**2 - 1),
        ("--curve rates.xlsx --curve-sheet Rates --curve-column Sterling --curve-per 100", 0.006),
        ("--curve rates.xlsx --curve-cells A1:B3 --curve-per 100", 0.004),
    ],
)
def test_a_level_curve_prices_as_its_rate(flags, rate):
    expected = mx.annuity(mx.read("q.csv"), 65, rate)
    assert f"{expected:.4f}" in run(f"{PRICE} {flags}").stdout


def test_notes_and_refusals_name_the_options():
    assert "2024-12-31 was taken, because it is the latest" in run(f"{PRICE} --curve fed.csv").stderr
    assert "(--curve-column). Its curves are 'Euro'" in run(f"{PRICE} --curve rates.xlsx", 2).stderr
    assert "--curve-date goes with --curve" in run(f"{PRICE} --curve-date 2024", 2).stderr
    assert "is an input" in run(f"{PRICE} --curve fed.csv -o fed.csv", 2).stderr
