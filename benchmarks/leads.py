"""Whether a backtest's verdict holds in later years: python benchmarks/leads.py DATA_FOLDER

The folder is that of populations.py. The verdict is on 1970-2004, and is checked on the windows that follow, to 2019.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd
from populations import load, part

import mortxl as mx

MODELS = "Auto, LC, CBD, APC, HU, LC+Logistic"
FIRST_AGE = 65
FIRST_YEAR = 1970
LAST_YEAR_OF_VERDICT = 2004
LAST_YEAR = 2019


def verdicts(table: mx.Table, expanding: bool) -> pd.DataFrame:
    """For each model but the best: whether it was called worse, and whether it then did worse."""
    earlier = mx.backtest(
        part(table, FIRST_AGE, FIRST_YEAR, LAST_YEAR_OF_VERDICT), MODELS, paths=0, expanding=expanding
    )
    whole = mx.backtest(part(table, FIRST_AGE, FIRST_YEAR, LAST_YEAR), MODELS, paths=0, expanding=expanding)
    key = whole.window_key
    later = whole.windows[whole.windows[key] > earlier.windows[key].max()]
    errors = later.pivot(index=key, columns="model", values="forecast_mape").mean(skipna=False)
    gaps = (errors - errors[earlier.best]).dropna()
    found = pd.concat({"called worse": earlier.leads["worse"], "worse later": gaps > 0}, axis=1, join="inner")
    return found.drop(earlier.best, errors="ignore")


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", mx.MortxlWarning)
    tables = [table for by_sex in load(folder).values() for table in by_sex.values()]
    for expanding in (False, True):
        found = pd.concat([verdicts(table, expanding) for table in tables])
        print(f"\n{len(tables)} populations, expanding={expanding}")
        print(found.groupby("called worse")["worse later"].agg(models="size", share_worse_later="mean").round(3))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
