"""A scheme's valuation, sensitivities and risk, beside an earlier checkout: python benchmarks/scheme.py CHECKOUT

Half of the members are pensioners and half have yet to retire. They are paid monthly, and valued on Pri-2012 with
Scale MP-2020 and the employees' table before retirement. Each piece of work is done in a new process on one thread,
and timed in processor time after mortxl is imported and the tables are read. It runs on Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
DATE = "2026-03-31"
TERMS: dict[str, dict] = {
    "fixed increases, no spouses": {"escalation": 0.03, "revaluation": 0.025},
    "linked increases, spouses and a guarantee": {
        **{"escalation": "inflation", "revaluation": "inflation", "inflation": 0.03},
        **{"survivor": 0.5, "married": 0.8, "age_gap": 3, "guarantee": 5},
    },
}
SET_UP = f"""
import json, sys, time, warnings
import mortxl as mx
warnings.simplefilter("ignore")
def by_sex(men, women):
    ids = {{"male": (men, 3610), "female": (women, 3609)}}
    return {{sex: mx.project(mx.read(f"soa:{{t}}"), mx.read_scale(f"soa:{{s}}"), 115) for sex, (t, s) in ids.items()}}
retired, employed = by_sex(3534, 3533), by_sex(3532, 3531)
terms = dict(date="{DATE}", before_retirement=employed, frequency=12, timing="advance", **json.loads(sys.argv[1]))
value_portfolio, scheme_risk = mx.value_portfolio, mx.scheme_risk
"""
VALUATION = """
start = time.process_time()
valuation = value_portfolio("large.csv", retired, 0.05, **terms)
times = [time.process_time() - start]
figures = valuation.sensitivities()["value"]
figures = figures[~figures.index.str.startswith(("inflation", "fixed"))]  # whose rows differ between versions
"""
RISK = """
valuation = value_portfolio("small.csv", retired, 0.05, **terms)
fits = {sex: mx.fit(mx.sample(sex=sex).select(ages=(55, 98), years=(1978, 2012))) for sex in retired}
start, times = time.process_time(), []
figures = scheme_risk(valuation, fits)["value"]
"""
REPORT = "print(json.dumps([[*times, time.process_time() - start], figures.tolist()]))"


class Run(NamedTuple):
    printed: str
    megabytes: float


def members(count: int) -> pd.DataFrame:
    """Pensioners of 65 to 95, and deferred members of 30 to 65, with birthdays on any day."""
    random = np.random.default_rng(1)
    is_retired = random.random(count) < 0.5
    ages = np.where(is_retired, random.triangular(65, 65, 95, count), random.uniform(30, 65, count))
    columns = {
        "status": np.where(is_retired, "pensioner", "deferred"),
        "sex": random.choice(["male", "female"], count),
        "date_of_birth": np.datetime64(DATE) - (365.25 * ages).astype("timedelta64[D]"),
        "amount": random.lognormal(8.7, 0.7, count).round(2),
        "retirement_age": 65,
    }
    return pd.DataFrame(columns)


def run(checkout: Path, arguments: list[str], folder: str) -> Run:
    settings = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen([sys.executable, *arguments], cwd=folder, env=settings, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"The work failed in {checkout}.")
        output.seek(0)
        return Run(output.read(), usage.ru_maxrss * 1024 / 1e6)


def compare(names: list[str], work: str, terms: dict, earlier: Path, folder: str) -> None:
    old, new = (run(each, ["-c", SET_UP + work + REPORT, json.dumps(terms)], folder) for each in (earlier, ROOT))
    (old_times, old_figures), (times, figures) = json.loads(old.printed), json.loads(new.printed)
    for name, before, now in zip(names, old_times, times, strict=True):
        print(f"  {name}: {before:.2f} s, now {now:.2f} s: {before / now:.1f} times faster")
    difference = np.abs(np.divide(figures, old_figures) - 1).max()
    print(f"    Peak {old.megabytes:,.0f} MB, now {new.megabytes:,.0f} MB. The figures differ by {difference:.0e}.")


def main(earlier: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        members(20_000).to_csv(Path(folder, "large.csv"), index=False)
        members(1000).to_csv(Path(folder, "small.csv"), index=False)
        for name, terms in TERMS.items():
            print(f"With {name}", flush=True)
            compare(["Valuing 20,000 lives", "That with its sensitivities"], VALUATION, terms, earlier, folder)
            compare(["scheme_risk on 1,000 lives"], RISK, terms, earlier, folder)
        old, new = (run(each, ["-m", "mortxl", "demo"], folder) for each in (earlier, ROOT))
        print(f"mortxl demo: peak {old.megabytes:,.0f} MB, now {new.megabytes:,.0f} MB")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
