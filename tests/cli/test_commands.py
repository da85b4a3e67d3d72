"""The command line gives what Python gives, and fails politely."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from mortxl.analysis.basis import sources
from mortxl.cli import cli
from mortxl.models import fit as fit_module
from mortxl.worksheet.templates import sample_books
from tests.analysis.by_hand import spy_on
from tests.structure import assert_sound

MEN = "sample --sex male --ages 65-98"
DATA = mx.sample(sex="male").select(ages=(65, 98))
FUTURE = mx.fit(DATA, "LC").forecast(60, 120)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, code=0):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def as_frame(line):
    run(f"{line} -o out.csv")
    return pd.read_csv("out.csv", index_col=0)


def test_a_forecast_is_written_so_that_it_reads_back_and_prices():
    for name in ("q.csv", "q.xlsx"):
        assert "logistic tail" in run(f"forecast {MEN} -m LC -o {name}").stderr
        assert_allclose(mx.read(name).q, FUTURE.q, rtol=1e-14)
    assert f"{mx.annuity(FUTURE, 70, 0.02, 10):.4f}" in run("price q.csv --age 70 --term 10").stdout
    assert "start of 2013" in run("price q.csv --age 70").stderr
    assert "--spouse-table" in run("price q.csv --age 70 --spouse-age 67 --survivor last --spouse-sex female", 2).stderr
    assert "is an input" in run("price q.csv --age 70 -o q.csv", 2).stderr


def test_scales_and_quantiles():
    run(f"forecast {MEN} -m LC --improvements -o scale.csv")
    run(f"forecast {MEN} -m LC --horizon 1 -o base.csv")
    assert as_frame("price base.csv --scale scale.csv --age 70")["Price"][70] == approx(mx.annuity(FUTURE, 70, 0.02))
    expected = mx.fit(DATA, "CBD").simulate(5, 100, 3, 100).quantile(0.9)
    assert_allclose(
        as_frame(f"forecast {MEN} -m CBD --horizon 5 --max-age 100 --quantile 0.9 --paths 100 --seed 3"), expected.q
    )


def test_prices():
    women = mx.fit(mx.sample(sex="female").select(ages=(65, 98)), "LC").forecast(60, 120)
    terms = {"frequency": 12, "escalation": 0.02, "guarantee": 5, "spouse_age": 67, "survivor": 0.5}
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in terms.items())
    prices = as_frame(f"price {MEN} -m LC --age 70,75 -i 3% {flags} --spouse-sex female")
    assert prices["Price"][75] == approx(mx.annuity(FUTURE, 75, 0.03, spouse=women, **terms))
    Path("curve.csv").write_text("term,rate\n1,1%\n30,3%\n", "utf-8")
    cover = as_frame(
        f"price {MEN} -m LC --age 65 --kind endowment --term 10 --premium-term 10 --curve curve.csv --multiplier 0.9"
    )
    assert cover["Net premium a year"][65] == approx(
        mx.net_premium(mx.adjust(FUTURE, 0.9), 65, {1: 0.01, 30: 0.03}, "endowment", term=10)
    )
    assert as_frame(f"price {MEN} -m LC --age 70 --cash-flows")["Present value"].sum() == approx(
        mx.annuity(FUTURE, 70, 0.02)
    )
    assert as_frame(f"life-table {MEN} -m LC")["e"][65] == approx(mx.life_expectancy(FUTURE, 65))


def test_a_portfolio_and_its_risk():
    Path("lives.csv").write_text("id,sex,age,amount\n=A,m,70,1000\nB,f,80,500\n", "utf-8")
    line = "portfolio lives.csv sample --ages 65-98 -m LC"
    assert as_frame(line)["Value"]["'=A"] == approx(1000 * mx.annuity(FUTURE, 70, 0.02))
    assert "one-year VaR" in run(f"{line} --risk --paths 100 --refits 10 --year 2016").stdout
    for sex in ("female", "male"):
        run(f"forecast sample --sex {sex} --ages 65-98 -m LC -o {sex}.csv")
    assert_allclose(as_frame("portfolio lives.csv female.csv --male-table male.csv")["Value"], as_frame(line)["Value"])
    assert "needs --model" in run("portfolio lives.csv male.csv --sex male --risk", 2).stderr


def test_risk():
    expected = mx.longevity_risk(mx.fit(DATA, "LC"), lambda table: mx.annuity(table, 70, 0.02), 200, 10)
    assert_allclose(as_frame(f"risk {MEN} -m LC --age 70 --paths 200 --refits 10 --against CBD"), expected, atol=1e-12)


def test_fit_models_and_backtest():
    assert "transition_age" in run(f"fit {MEN} -m LC+CK").stdout
    run(f"fit {MEN} -o fit.xlsx")
    assert_sound(Path("fit.xlsx").read_bytes())
    assert "AgeShift" in run("models").stdout
    assert run(f"backtest {MEN} --models LC,CBD").stdout.splitlines()[1].startswith(mx.backtest(DATA, "LC, CBD").best)


@pytest.mark.slow
@pytest.mark.parametrize("workers", ["jobs", "dask"])
def test_shared_work_equals_the_serial_run(workers):
    line = "backtest sample --sex female,male --ages 65-98 --years 1993-2012 --models LC,CBD+CK"
    bootstrap = f"forecast {MEN} -m LC --horizon 2 --quantile 0.9 --risks process,block --paths 60"
    serial = as_frame(line), as_frame(bootstrap)
    if workers == "jobs":
        shared = as_frame(f"{line} --jobs 2"), as_frame(f"{bootstrap} --jobs 2")
    else:
        distributed = pytest.importorskip("distributed", reason="needs the dask extra")
        with distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster:
            shared = [as_frame(f"{each} --scheduler {cluster.scheduler_address}") for each in (line, bootstrap)]
            assert cluster.scheduler.n_tasks >= 8
    for one, other in zip(serial, shared, strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-12)


def test_new_and_run_never_replace_a_file():
    run("new --sample -t pricing")
    assert "exists" in run("new -t pricing", 2).stderr
    for _ in range(2):
        assert "Price finished" in run("run pricing.xlsm").stdout
    assert sorted(path.name for path in Path().iterdir()) == [
        "pricing-results-2.xlsm",
        "pricing-results.xlsm",
        "pricing.xlsm",
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"price {MEN} --age 70 -i 2", "write 0.02 or 2%"),
        ("fit missing.csv", "missing.csv"),
        (f"fit {MEN} -m LeeCartre", "Did you mean"),
        (f"report {MEN} -o report.pdf", "must end in .xlsx"),
        (f"report {MEN} -o nowhere/report.xlsx", "does not exist"),
        (f"report {MEN} --term ten -o report.xlsx", "not a valid integer"),
        (f"forecast {MEN} --paths 10", "goes with --quantile"),
        (f"price {MEN} --age 70 --over 10", "goes with --long-term-rate"),
        (f"price {MEN} --age 70 --scale nofile.csv", "nofile.csv"),
        ("study hu nowhere -o out.xlsx", "not a folder"),
    ],
)
def test_bad_input_exits_with_2(line, message):
    result = run(line, 2)
    assert message in result.stderr
    assert not result.stdout
    assert not any(Path().iterdir())


def test_ctrl_c_leaves_the_old_file_and_no_other(monkeypatch):
    def interrupted(descriptor):
        raise KeyboardInterrupt

    Path("q.csv").write_text("old", "utf-8")
    monkeypatch.setattr("os.fsync", interrupted)
    run(f"forecast {MEN} -m LC -o q.csv", 1)
    assert [path.name for path in Path().iterdir()] == ["q.csv"]
    assert Path("q.csv").read_text("utf-8") == "old"


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from mortxl.cli import cli; cli(['--help'], standalone_mode=False); print('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.endswith("False\n")


def test_a_legacy_console_can_show_any_name():
    DATA.m.rename_axis("m").to_csv("東京.csv")
    environment = os.environ | {"PYTHONIOENCODING": "cp437"}
    result = subprocess.run([sys.executable, "-m", "mortxl", "check", "東京.csv"], capture_output=True, env=environment)
    assert result.returncode == 0
    assert b"??" in result.stdout


def test_a_backtest_says_whether_the_lead_is_real_and_can_keep_all_its_history():
    result = mx.backtest(DATA, "LC, CBD", expanding=True, paths=0)
    errors = result.windows.pivot(index="train_end", columns="model", values="forecast_mape")
    said = run(f"backtest {MEN} --models LC,CBD --expanding --paths 0").stderr
    assert f"CBD beat LC in {(errors['CBD'] < errors['LC']).sum()} of 5 windows, and the 90% interval for LC's" in said
    assert f"{result.ratios['ratio_low']['LC']:.2f} to {result.ratios['ratio_high']['LC']:.2f} times" in said


def test_no_commands_help_is_cut_short():
    listing = CliRunner().invoke(cli, ["--help"], terminal_width=78).output
    assert "Start here:" in listing
    assert [line for line in listing.partition("Start here:")[2].splitlines() if line.endswith("...")] == []


def test_a_report_has_pythons_premium():
    run(f"report {MEN} --years 1998-2012 -m LC --models LC --premium-ages 70 --paths 20 --refits 0 -o report.xlsx")
    future = mx.fit(DATA.select(years=(1998, 2012)), "LC").forecast(10)
    audit = pd.read_excel("report.xlsx", "Audit", header=None, index_col=0)[1]
    assert audit["Premium from the formulas below"] == approx(mx.annuity(future, 70, 0.02, 10))


def test_the_demo_on_smaller_samples_writes_each_workbook_and_report(monkeypatch):
    def shrink(kind, rows=None, **settings):
        writes, usual = sample_books._SAMPLES[kind]()
        smaller = [write._replace(cells=write.cells[:rows]) for write in writes[:1]] + writes[1:]
        monkeypatch.setitem(sample_books._SAMPLES, kind, lambda: (smaller, usual | settings))

    shrink("backtest", model="LC", models="CBD", years="1998-2012")
    shrink("valuation", rows=6, paths=20, refits=0)
    shrink("experience", rows=300)
    monkeypatch.setattr(sample_books, "DEFAULT_PATHS", 20)
    monkeypatch.setattr(sample_books, "DEFAULT_REFITS", 0)
    run("demo")
    assert {path.name for path in Path("mortxl-demo").iterdir()} == {
        *("backtest.xlsm", "experience.xlsm", "valuation.xlsm"),
        *("report.xlsx", "experience-report.xlsx", "valuation-report.xlsx"),
    }


@pytest.mark.slow
def test_the_demo_fits_backtests_and_reads_nothing_twice(monkeypatch):
    fits = spy_on(monkeypatch, fit_module, "estimate_from")
    tables = spy_on(monkeypatch, sources, "read")
    scales = spy_on(monkeypatch, sources, "read_scale")
    run("demo")
    fitted = [(call.model.text, call.table.fingerprint) for call in fits]
    # Five models: in five windows, on all the data, and with hindsight. Then each sex's graduation, and its risk.
    assert len(fitted) == len(set(fitted)) == 5 * (5 + 2) + 2 + 2
    assert (len(tables), len(scales)) == (4 + 2, 4 + 2)  # the valuation's, with its previous scales; and the study's
