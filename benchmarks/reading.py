"""Time and memory of reading, at the size of one HMD country and at ten times that.

Run: python benchmarks/reading.py
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mortxl as mx
from mortxl.readers.formats.grid import Grid
from mortxl.readers.reading import table_from_counts

YEARS = 200  # France, among the longest series, has 208.


def readers(folder: Path, years: int) -> dict[str, Callable[[], mx.Table]]:
    """The same made-up population in each format, and the call that reads it."""
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([range(1000, 1000 + years), range(111)], names=["Year", "Age"])
    lived = pd.DataFrame(rng.uniform(1e4, 1e5, (len(index), 3)), index, ["Female", "Male", "Total"]).round(2)
    m = np.minimum(0.012 * 1.1 ** (index.get_level_values("Age").to_numpy() - 65), 0.7)
    counts = {"Deaths": lived.mul(m, axis=0).round(2), "Exposures": lived}
    matrices = {name: frame["Male"].unstack("Year") for name, frame in counts.items()}
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for name, frame in counts.items():
            (folder / f"{name}_1x1.txt").write_text(frame.to_csv(sep=" ", lineterminator="\n"), "utf-8")
            matrices[name].to_excel(book, sheet_name=name)
    long = pd.DataFrame({name: frame.rename_axis(columns="Sex").stack() for name, frame in counts.items()})
    long.to_csv(folder / "long.csv")
    cells = [[["Age", *frame.columns], *frame.reset_index().to_numpy().tolist()] for frame in matrices.values()]
    return {
        "HMD folder": partial(mx.read, folder, sex="male"),
        "long CSV": partial(mx.read, folder / "long.csv", sex="male"),
        "xlsx matrices": partial(mx.read, folder / "book.xlsx"),
        "cell ranges": lambda: table_from_counts(*map(Grid, cells)),
    }


def measure(read: Callable[[], mx.Table]) -> tuple[float, float]:
    """The best of two runs in seconds of processor time, and the peak of memory in MB."""
    times = []
    for _ in range(2):
        start = time.process_time()
        read()
        times.append(time.process_time() - start)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> None:
    results: dict[str, list[tuple[float, float]]] = {}
    for years in (YEARS, 10 * YEARS):
        with tempfile.TemporaryDirectory() as folder:
            for name, read in readers(Path(folder), years).items():
                results.setdefault(name, []).append(measure(read))
    print("| Source | One country | Ten times that | Time ratio | Memory ratio |\n|---|---|---|---|---|")
    for name, ((time_1, peak_1), (time_10, peak_10)) in results.items():
        print(
            f"| {name} | {time_1:.2f} s, {peak_1:.0f} MB | {time_10:.2f} s, {peak_10:.0f} MB "
            f"| {time_10 / time_1:.1f} | {peak_10 / peak_1:.1f} |"
        )


if __name__ == "__main__":
    main()
