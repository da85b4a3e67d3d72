"""The commands on risk read, fit, simulate and value each thing once, and still give what Python gives."""

from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mortxl as mx
from mortxl.cli import cli, pricing
from mortxl.models import fit
from mortxl.models.projection import simulation
from mortxl.pricing.policy import Policy
from mortxl.readers.formats import sources
from mortxl.schemes.scheme import Scheme
from tests.analysis.by_hand import spy_on

RISK = "risk sample --sex male --ages 65-98 -m LC --age 70 --paths 200 --refits 10"
PORTFOLIO = "portfolio lives.csv sample --ages 65-98 -m LC --risk --paths 200 --refits 10"
COUPLE = "--spouse-sex female --spouse-age 68 --survivor 0.5"
MEN = mx.sample(sex="male").select(ages=(65, 98))
RUN_OFF_YEARS = 51


@pytest.fixture
def calls(monkeypatch, tmp_path):
    """The calls of each costly step, by its name."""
    monkeypatch.chdir(tmp_path)
    Path("lives.csv").write_text("age,sex,amount\n70,male,1000\n72.5,female,500\n", "utf-8")
    return {
        "files read": spy_on(monkeypatch, sources, "_read_bytes"),
        "fits": spy_on(monkeypatch, fit, "estimate_from"),
        "bootstraps": spy_on(monkeypatch, fit, "bootstrap_refits"),
        "one-year refits": spy_on(monkeypatch, fit, "one_year_on"),
        "draws": spy_on(monkeypatch, simulation.Simulation, "drawn"),
        "prices on paths": spy_on(monkeypatch, Policy, "_values_on_paths"),
        "valuations": spy_on(monkeypatch, Scheme, "value_rows"),
    }


def run(line):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output


def counted(calls):
    return {step: len(made) for step, made in calls.items() if made}


def test_the_bounds_use_the_paths_and_the_prices_of_the_capital(calls):
    run(f"{RISK} {COUPLE} --interest 3% --risks process,block")
    assert counted(calls) == {
        "files read": 1,
        "fits": 2,
        "bootstraps": 2,
        "one-year refits": 2,
        "draws": 4,  # for each life, the run-off and the next year
        "prices on paths": 2,
    }


def test_paths_that_are_too_many_to_keep_are_drawn_once_for_one_life(calls, monkeypatch):
    monkeypatch.setattr(simulation, "_MOST_CELLS_KEPT", 0)
    run(RISK)
    assert [call.self.horizon for call in calls["draws"]] == [RUN_OFF_YEARS, 1]


def test_model_risk_measures_each_models_underestimation_once(calls, monkeypatch):
    measured = spy_on(monkeypatch, mx, "underestimation")
    delivered = spy_on(monkeypatch, pricing, "deliver")
    run(f"{RISK} --against CBD")
    assert [call.fit.model for call in measured] == ["LC", "CBD"]
    assert len(calls["fits"]) == 2
    expected = mx.model_risk(mx.fit(MEN, "LC"), mx.fit(MEN, "CBD"), range(70, 99, 5), 0.02, (0, 5, 10, 20))
    gaps = pd.DataFrame(delivered[0].blocks["Model risk (points)"].rows).iloc[:, 1:]
    assert_allclose(gaps.astype(float), expected)


@pytest.mark.parametrize(("typed", "interest"), [("3%", 0.03), ("1%,3%,5%", mx.segment_rates(0.01, 0.03, 0.05))])
def test_the_shared_prices_give_pythons_bounds(monkeypatch, typed, interest):
    delivered = spy_on(monkeypatch, pricing, "deliver")
    run(f"{RISK} --interest {typed}")
    expected = mx.price_bounds(mx.fit(MEN, "LC").simulate(RUN_OFF_YEARS, 200, max_age=120), 70, interest)
    ((label, *bounds),) = delivered[0].blocks["Bounds"].rows
    assert label == expected.index[0]
    assert_allclose(bounds, expected.iloc[0], rtol=1e-12)


def test_a_portfolios_risk_uses_the_files_and_the_fits_of_its_value(calls):
    run(PORTFOLIO)
    assert counted(calls) == {
        "files read": 2,
        "fits": 2,
        "one-year refits": 2,
        "draws": 4,
        "valuations": 4,  # the best estimate, two stresses, and the payments that serve every path
    }


def test_a_file_that_changes_between_commands_is_read_again(calls):
    for sex in ("male", "female"):
        run(f"forecast sample --sex {sex} --ages 65-98 -m LC -o q.csv")
        run("portfolio lives.csv q.csv --sex total")
    assert [call.path.name for call in calls["files read"]].count("q.csv") == 2
