"""Blend against Auto and other models: python benchmarks/blend.py DATA_FOLDER [PART ...]

The folder holds hmd/, hmd-more/ and europe14.csv. The parts are money, rates and covid.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from populations import EUROPE, OTHERS, PROTOCOLS, REFERENCE, SEXES, Countries, load

import mortxl as mx

TERM = 25
INTEREST = 0.03
ORIGINS = range(1960, 1996, 5)
FEWEST_YEARS, MOST_YEARS = 10, 40
EASTERN_EUROPE = ("BGR", "CZE", "POL")
WITH_PATHS = ("Auto", "Blend")


def part(table: mx.Table, first_year: int, last_year: int, first_age: int = 65) -> mx.Table:
    years = (max(first_year, table.years[0]), min(last_year, table.years[-1]))
    return table.select((first_age, min(94, table.ages[-1])), years)


def reference_for(countries: Countries, name: str, sex: str) -> list[mx.Table]:
    """The five countries, less the one that is being forecast."""
    return [part(countries[each][sex], 1920, 2023) for each in REFERENCE if each != name]


def money(countries: Countries) -> pd.DataFrame:
    """The error (%) in a 25-year annuity at 65, at 3%, against its cost on the rates that followed."""
    rows = []
    for name, both in countries.items():
        for sex, table in both.items():
            reference = reference_for(countries, name, sex)
            for origin in ORIGINS:
                if origin - FEWEST_YEARS + 1 < table.years[0] or origin + TERM > table.years[-1]:
                    continue
                data = part(table, origin - MOST_YEARS + 1, origin)
                cost = mx.annuity(part(table, origin + 1, origin + TERM), 65, INTEREST, term=TERM)
                fits = {model: mx.fit(data, model) for model in ("Auto", "MP", "APCI", "LC", "CBD", "Blend")}
                fits |= {f"{model} with reference": mx.fit(data, model, reference=reference) for model in WITH_PATHS}
                for label, fit in fits.items():
                    error = 100 * (mx.annuity(fit.forecast(TERM), 65, INTEREST, term=TERM) / cost - 1)
                    row = {"model": label, "error": abs(error), "bias": error}
                    row["error outside the five"] = np.nan if name in REFERENCE else abs(error)
                    row["error in Eastern Europe"] = abs(error) if name in EASTERN_EUROPE else np.nan
                    if fit.model in WITH_PATHS:
                        prices = mx.annuity(fit.simulate(TERM, 200), 65, INTEREST, term=TERM)
                        low, high = np.quantile(prices, [0.05, 0.95])
                        row["90% coverage"] = 100.0 * (low <= cost <= high)
                    rows.append(row)
    by_model = pd.DataFrame(rows).groupby("model", sort=False)
    found = by_model.mean()
    found["ratio"] = found["error"] / found["error"]["Auto"]
    found["ratio outside the five"] = found["error outside the five"] / found["error outside the five"]["Auto"]
    return found.assign(cases=by_model.size())


def rates(countries: Countries) -> pd.DataFrame:
    """MAPE (%) and the coverage of 90% intervals, at ages 65-94, in the 16 countries outside the reference."""
    rows = {}
    for protocol, (train, test, last) in PROTOCOLS.items():
        keys = {f"{name} {sex}": (name, sex) for name in OTHERS + EUROPE for sex in SEXES}
        data = {key: part(countries[name][sex], 1970, last) for key, (name, sex) in keys.items()}
        references = {key: reference_for(countries, name, sex) for key, (name, sex) in keys.items()}
        for label, reference in {"alone": None, "with reference": references}.items():
            windows = mx.backtest(data, WITH_PATHS, train, test, reference=reference).windows
            for model, own in windows.groupby("model"):
                scores = own.groupby("population")[["forecast_mape", "coverage"]].mean().mean()
                rows[protocol, label, model] = scores
                scores["ratio"] = scores["forecast_mape"] / rows[protocol, "alone", "Auto"]["forecast_mape"]
    return pd.DataFrame(rows).T


def covid(countries: Countries) -> pd.DataFrame:
    """The size (%) of the revision, on adding 2023, of a life annuity at 65 in 2025, fitted at ages 60-94 from 1985."""
    rows = []
    for name, both in countries.items():
        for table in both.values():
            if table.years[-1] < 2023 or name == "ISL":
                continue
            row = {}
            for model in WITH_PATHS:
                forecasts = [mx.fit(part(table, 1985, last, 60), model).forecast(60, 120) for last in (2022, 2023)]
                before, after = (mx.annuity(each, 65, INTEREST, year=2025) for each in forecasts)
                row[model] = 100 * abs(after / before - 1)
            rows.append(row)
    return pd.DataFrame(rows).agg(["mean", "max"])


def main(folder: Path, names: list[str]) -> None:
    warnings.simplefilter("ignore", mx.MortxlWarning)
    countries = load(folder)
    for measure in (money, rates, covid):
        if not names or measure.__name__ in names:
            print(f"{measure.__doc__}\n{measure(countries).round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
