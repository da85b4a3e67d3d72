"""Auto on data that include Covid, and at young ages: python benchmarks/covid_and_youth.py HMD_FOLDER [MORE ...]

Each folder holds a folder of HMD files for each country. Iceland, where chance dominates, is left out.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mortxl as mx
from mortxl.analysis.measures import covered

TREATMENTS = ("Auto(covid=one-off)", "Auto")
SEXES = ("female", "male")
LEFT_OUT = ("ISL", "GBRTENW")
"""England and Wales would repeat the UK."""
BANDS = [(0, 19), (20, 29), (30, 44), (45, 64), (65, 94)]
FIRST_YEAR = 1985

Countries = dict[str, dict[str, mx.Table]]


def annuity(rates: mx.Table) -> float:
    """At 65, for life, in 2025, at 3%."""
    return mx.annuity(rates, 65, 0.03, year=2025)


def fits_to(last: int, name: str, countries: Countries, model: str, way: str) -> dict[str, mx.Fit]:
    """Both sexes of one country. Its reference is the other countries."""

    def cut(table: mx.Table) -> mx.Table:
        return table.select((60, 94), (FIRST_YEAR, min(last, table.years[-1])))

    data = {sex: cut(table) for sex, table in countries[name].items()}
    if way == "sexes together":
        return mx.fit(data, model)
    others = {sex: [cut(each[sex]) for other, each in countries.items() if other != name] for sex in SEXES}
    return {sex: mx.fit(data[sex], model, reference=others[sex] if way == "reference" else None) for sex in SEXES}


def revisions(countries: Countries) -> pd.DataFrame:
    """How far adding 2023 moves the annuity, and the MAPE of q in 2023-2024 from data that end in 2020-2023."""
    rows = []
    for way in ("alone", "sexes together", "reference"):
        for model in TREATMENTS:
            for name, tables in countries.items():
                fits = {last: fits_to(last, name, countries, model, way) for last in range(2020, 2024)}
                for sex, table in tables.items():
                    forecasts = {last: each[sex].forecast(65, 120) for last, each in fits.items()}
                    revision = abs(annuity(forecasts[2023]) / annuity(forecasts[2022]) - 1)
                    errors = [
                        (forecast.q.loc[60:94, year] / table.q.loc[60:94, year] - 1).abs().mean()
                        for last, forecast in forecasts.items()
                        for year in (2023, 2024)
                        if last < year <= table.years[-1]
                    ]
                    rows.append({"fitted": way, "model": model, "revision": revision, "MAPE": np.mean(errors)})
    groups = pd.DataFrame(rows).groupby(["fitted", "model"], sort=False)
    return 100 * groups.agg({"revision": ["mean", "max"], "MAPE": "mean"})


def prices(countries: Countries) -> pd.DataFrame:
    """The annuity by the last year of the data, for the populations that reach 2024."""
    rows = {}
    for name, tables in countries.items():
        for sex, table in tables.items():
            for model in TREATMENTS if table.years[-1] >= 2024 else ():
                fits = {last: mx.fit(table.select((60, 94), (FIRST_YEAR, last)), model) for last in range(2019, 2025)}
                rows[f"{name} {sex}, {model}"] = {last: annuity(fit.forecast(65, 120)) for last, fit in fits.items()}
    return pd.DataFrame(rows).T


def one_year_risk(countries: Countries) -> pd.DataFrame:
    """The mean one-year value at risk of the annuity, in percent, by the last year of the data."""
    rows = []
    for tables in countries.values():
        for table in tables.values():
            for last in range(2019, min(table.years[-1], 2024) + 1):
                for model in TREATMENTS:
                    fit = mx.fit(table.select((60, 94), (FIRST_YEAR, last)), model)
                    paths = fit.simulate_one_year(57, 1000, max_age=120)
                    risk = np.quantile(mx.annuity(paths, 65, 0.03), 0.995) / mx.annuity(paths.central, 65, 0.03) - 1
                    rows.append({"last": last, "model": model, "risk": 100 * risk})
    return pd.DataFrame(rows).pivot_table("risk", "model", "last")


def coverage(countries: Countries) -> pd.Series:
    """Of 90% intervals, by age: trained on 20 years of ages 0-94, and tested on 15 from 1990, 1995 and 2000."""
    populations = []
    for tables in countries.values():
        for table in tables.values():
            windows = []
            for origin in (1990, 1995, 2000):
                if origin + 14 <= table.years[-1]:
                    fit = mx.fit(table.select((0, 94), (origin - 20, origin - 1)))
                    outcome = table.select((0, 94), (origin, origin + 14))
                    windows.append(np.nanmean(covered(fit.simulate(15, 199), outcome, seed=1), axis=1))
            populations.append(np.mean(windows, axis=0))
    by_age = np.mean(populations, axis=0)
    return pd.Series({f"{first}-{last}": by_age[first : last + 1].mean() for first, last in BANDS})


def main(folders: list[Path]) -> None:
    """Print the tables."""
    warnings.simplefilter("ignore", mx.MortxlWarning)
    places = [place for folder in folders for place in sorted(folder.iterdir()) if place.name not in LEFT_OUT]
    countries = {place.name: {sex: mx.read(place, sex=sex) for sex in SEXES} for place in places}
    recent = {name: tables for name, tables in countries.items() if tables["male"].years[-1] >= 2023}
    print(f"Revision on adding 2023, and MAPE (%): {', '.join(recent)}")
    print(revisions(recent).round(2).to_string())
    print("\nThe annuity, by the last year of the data")
    print(prices(recent).round(2).to_string())
    print("\nOne-year value at risk (%)")
    print(one_year_risk(recent).round(2).to_string())
    print(f"\nCoverage of 90% intervals (%): {', '.join(countries)}")
    print(coverage(countries).round(1).to_string())


if __name__ == "__main__":
    main([Path(each) for each in sys.argv[1:]])
