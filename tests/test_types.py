"""What a user's type checker makes of the public interface."""

import re
from pathlib import Path

import pytest

PROGRAM = """
from typing import assert_type

import mortxl as mx
from mortxl.base.arrays import Floats

fit = mx.fit(mx.sample(sex="male").select(ages=(65, 98)), "LC", method="poisson")
table = fit.forecast(60, max_age=120)
paths = fit.simulate(60, max_age=120)

assert_type(mx.annuity(table, 65, 0.03, timing="advance", frequency=12), float)
assert_type(mx.annuity(table, 65, {1: 0.01, 10: 0.02}, spouse=table, spouse_age=62, survivor=0.5), float)
assert_type(mx.annuity(paths, 65, "3%"), Floats)
assert_type(mx.annuity(table, 65, 0.03, spouse=paths, spouse_age=62, survivor="last"), float | Floats)
assert_type(mx.insurance(table, 65, 0.03, 10, kind="endowment"), float)
assert_type(mx.net_premium(table, 65, 0.03, term=10), float)
assert_type(mx.duration(paths, 65, 0.03), Floats)
assert_type(mx.life_expectancy(table, 65), float)
assert_type(mx.survival(paths, 65, 10), Floats)
assert_type(mx.adjust(paths, 0.9), mx.Paths)
assert_type(mx.backtest(table), mx.Backtest)
assert_type(mx.value_portfolio("lives.csv", {"male": table}, 0.03), mx.Valuation)

mx.anuity(table, 65, 0.03)  # wrong
mx.annuity(table, 65, 0.03, timing="arears")  # wrong
mx.annuity(table, 65, 0.03, frequncy=12)  # wrong
mx.insurance(table, 65, 0.03, kind="annuity")  # wrong
mx.life_expectancy(table, 65, basis="diagonal")  # wrong
mx.premiums(table, timing="arears")  # wrong
mx.report(table, "report.xlsx", trian=10)  # wrong
mx.read("deaths.csv", sex="mail")  # wrong
"""


@pytest.mark.slow
def test_mypy_knows_the_results_and_rejects_slips(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api", reason="install the lint extra, which has mypy")
    monkeypatch.chdir(Path(__file__).parent.parent)
    program = tmp_path / "program.py"
    program.write_text(PROGRAM, "utf-8")
    report, _, _ = api.run([str(program)])
    rejected = {int(line) for line in re.findall(r"program\.py:(\d+): error", report)}
    assert rejected == {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}, (
        report
    )
