"""mortxl beside gnm and pystmomo, on UK males 1970-2019 and one thread: python benchmarks/speed.py HMD_FOLDER

The peers are gnm in R (Debian: r-cran-gnm) and pystmomo from PyPI. One that is not installed is skipped.
Times are processor time.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before numpy loads

import importlib.util
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gammaln

import mortxl as mx
from mortxl.excel.udfs import MORT_ANNUITY
from mortxl.models.catalogue import SU_YUE
from mortxl.reports import views

FITS = {"LC": 100, "APC": 20, "M7": 20, "RH(cohort_age=constant)": 10, "RH": 10}
"""How many times faster than gnm each should be."""


def seconds(work: Callable[[], object], budget: float = 2.0) -> float:
    """The median over as many runs as fit in the budget, after one to warm up unless that one is long."""
    times: list[float] = []
    while sum(times) < budget:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times[1:] or times)


def in_turns(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float]:
    """The median time of each over ten turns, so that a change in the machine's load falls on both."""
    turns = [(seconds(ours, 0.1), seconds(theirs, 0.1)) for _ in range(10)]
    return statistics.median(turn[0] for turn in turns), statistics.median(turn[1] for turn in turns)


def has_gnm() -> bool:
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", "library(gnm)"], capture_output=True, check=False).returncode == 0


def show(work: str, ours: float, peer: str, theirs: float, target: float, check: str = "") -> None:
    verdict = "met" if theirs / ours >= target else "MISSED"
    times = f"{1000 * ours:10.2f} ms  {peer:9}{1000 * theirs:11.2f} ms"
    print(f"{work:44}{times}{theirs / ours:9.2f}x  target {target:g}x {verdict:7}{check}", flush=True)


def gnm(data: mx.Table, model: str) -> tuple[float, float, bool]:
    cells = pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()})
    with tempfile.TemporaryDirectory() as folder:
        cells.to_csv(path := Path(folder, "cells.csv"))
        command = ["Rscript", str(Path(__file__).with_name("gnm.R")), str(path), model]
        used, loglik, converged = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return float(used), float(loglik.replace("NA", "nan")), converged == "TRUE"


def against_gnm(data: mx.Table) -> dict[str, float]:
    times = {}
    for model, target in FITS.items():
        times[model], loglik, converged = gnm(data, model)
        ours = seconds(lambda model=model: mx.fit(data, model, method="poisson").loglik)
        gap = mx.fit(data, model, method="poisson").loglik - loglik
        check = f"our loglik {gap:+.3f}{'' if converged else '; gnm did not converge'}"
        show(f"{model} fit, {data.axis.extent}", ours, "gnm", times[model], target, check)
    return times


def against_pystmomo(data: mx.Table) -> None:
    import pystmomo

    def theirs() -> pystmomo.FitStMoMo:
        deaths, exposures = data.deaths.to_numpy(), data.exposures.to_numpy()
        every_cell = np.ones_like(deaths)  # by default it leaves out the corner cohorts
        return pystmomo.lc().fit(deaths, exposures, np.array(data.ages), np.array(data.years), wxt=every_cell)

    peer, fit, ages = theirs(), mx.fit(data, "LC(method=poisson)"), data.axis.extent
    expected = peer.fitted_rates * data.exposures.to_numpy()  # its own figure leaves out a constant
    loglik = (data.deaths * np.log(expected) - expected - gammaln(data.deaths + 1)).sum().sum()
    ours, peers = in_turns(lambda: mx.fit(data, "LC(method=poisson)").loglik, theirs)
    show(f"LC fit, {ages}", ours, "pystmomo", peers, 7, f"our loglik {fit.loglik - loglik:+.3f}")
    ours = seconds(lambda: fit.simulate(1, 1000, risks="semiparametric", refits=1000))
    show(
        f"1,000 bootstrap refits, {ages}",
        ours,
        "pystmomo",
        seconds(lambda: pystmomo.semiparametric_bootstrap(peer, 1000, seed=1)),
        10,
    )
    # pystmomo has no rates past the last age. The first contract stays within its ages; the second needs our tail.
    for years, max_age, contract in ((data.ages[-1] - 64, None, "temporary"), (56, 120, "whole-life")):
        simulation = seconds(lambda years=years: pystmomo.simulate(peer, 5000, years, seed=1))
        ours = seconds(
            lambda years=years, last=max_age: mx.annuity(fit.simulate(years, 5000, max_age=last), 65, 0.02, years)
        )
        show(f"5,000 paths to a {contract} annuity, {ages}", ours, "pystmomo", simulation, 5)


def start_up(*arguments: str) -> float:
    times = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    whole = mx.read(folder / "GBR_NP", sex="male")
    old, all_ages = (whole.select(ages, (1970, 2019)) for ages in ((55, 89), (0, 99)))
    if importlib.util.find_spec("pystmomo"):
        against_pystmomo(old)
        against_pystmomo(all_ages)
    else:
        print("pystmomo is not installed, so the comparisons with it are skipped.")
    one_lc_fit = against_gnm(old)["LC"] if has_gnm() else None
    if one_lc_fit is None:
        print("Rscript or its package gnm is not installed, so the comparisons with gnm are skipped.")
    protocol = whole.select((65, 99), (1970, 2009))
    for paths, work in ((0, "Su and Yue's backtest"), (199, "The same, with interval coverage")):
        ours = seconds(lambda paths=paths: mx.backtest(protocol, SU_YUE, paths=paths))
        if one_lc_fit is None:
            print(f"{work:44}{1000 * ours:10.2f} ms", flush=True)
        else:
            show(work, ours, "gnm LC", one_lc_fit, 1)
    cells = views.rates(mx.fit(protocol, "LC").forecast(60, 120)).cells
    numbers = [[0.0, *cells[0][1:]], *cells[1:]]
    ours, converting = seconds(lambda: MORT_ANNUITY(cells, 65, 0.02)), seconds(lambda: np.array(numbers, dtype=float))
    show("A repeated MORT_ANNUITY", ours, "numpy", converting, 0.2)
    show("mortxl --help (elapsed)", start_up("-m", "mortxl", "--help"), "pandas", start_up("-c", "import pandas"), 1)
    if one_lc_fit is not None:
        against_gnm(all_ages)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
