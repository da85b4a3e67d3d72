"""The work that users wait for, beside an earlier checkout: python benchmarks/against_release.py CHECKOUT HMD_FOLDER

Each is timed in a new process, in processor time on one thread, after mortxl is imported. The two checkouts take turns,
and the best of three is kept.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from portfolio import annuitants

ROOT = Path(__file__).resolve().parents[1]
SET_UP = """
import sys, time, warnings
import mortxl as mx
warnings.simplefilter("ignore")
data = mx.read(sys.argv[1], sex="male").select(ages=(55, 99), years=(1970, 2019))
fit = mx.fit(data)
women = mx.fit(mx.read(sys.argv[1], sex="female").select(ages=(55, 99), years=(1970, 2019)))
tables = {"male": fit.forecast(66, max_age=120), "female": women.forecast(66, max_age=120)}
mx.report, mx.longevity_risk, mx.value_portfolio
start = time.process_time()
"""
WORK = {
    "A default report": "figure = mx.report(data, 'report.xlsx') and ''",
    "longevity_risk": "figure = mx.longevity_risk(fit, lambda t: mx.annuity(t, 65, 0.02))['percent'].round(2).tolist()",
    "value_portfolio": "figure = round(mx.value_portfolio('lives.csv', tables, 0.03).total)",
}
REPORT = "\nprint(time.process_time() - start, figure)"


def timed(checkout: Path, work: str, data: Path, folder: str) -> tuple[float, str]:
    settings = os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", SET_UP + work + REPORT, str(data)]
    printed = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True, check=True).stdout
    seconds, _, figure = printed.strip().partition(" ")
    return float(seconds), figure


def main(earlier: Path, hmd: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        annuitants(100_000).to_csv(Path(folder, "lives.csv"), index=False)
        for name, work in WORK.items():
            turns = [[timed(each, work, hmd / "GBR_NP", folder) for each in (earlier, ROOT)] for _ in range(3)]
            (before, old_figure), (now, figure) = map(min, zip(*turns, strict=True))
            print(f"{name}: {before:.2f} s {old_figure}, now {now:.2f} s {figure}: {before / now:.1f} times faster")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve())
