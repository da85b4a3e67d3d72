"""Cohort models' ten-year errors, with and without detrending: python benchmarks/cohort_forecasts.py HMD_FOLDER

Each population and sex is fitted with clip=3 up to 1999 and up to 2009, where it has the years. The error is the mean
absolute percentage error in q. Left out are Iceland, whose errors are mostly chance, and England and Wales, which
repeat the UK.
"""

import sys
from pathlib import Path

import pandas as pd

import mortxl as mx
from mortxl.base.notes import Serious, as_note, collect_notes

MODELS = ("M7", "M6", "Plat", "APC", "RH(cohort_age=constant)", "RH")
SHAPES = (((60, 99), 40), ((60, 89), 30))
"""Ages, and years of history."""
LAST_YEARS = (1999, 2009)
HORIZON = 10
LEFT_OUT = ("ISL", "GBRTENW")


def error(fit: mx.Fit, later: mx.Table) -> float:
    """In percent."""
    return 100 * (fit.forecast(HORIZON).q / later.q - 1).abs().mean(axis=None)


def advice(fit: mx.Fit) -> str:
    """How firmly the fit points to detrending."""
    for text in fit.notes:
        if as_note(text).code == "cohort-trend":
            return "serious note" if isinstance(text, Serious) else "note"
    return "no note"


def trials(table: mx.Table) -> list[dict[str, object]]:
    """One row for each window and model."""
    rows = []
    for ages, history in SHAPES:
        for last in LAST_YEARS:
            first = last - history + 1
            if first < table.years[0] or last + HORIZON > table.years[-1]:
                continue
            past = table.select(ages, (first, last))
            later = table.select(ages, (last + 1, last + HORIZON))
            data = f"ages {ages[0]}-{ages[1]}, {history} years"
            rows.append({"data": data, "model": "LC", "default": error(mx.fit(past, "LC"), later)})
            for model in MODELS:
                usual = mx.fit(past, model, clip=3)
                detrended = mx.fit(past, model, clip=3, cohort_index="detrended")
                errors = {"default": error(usual, later), "detrended": error(detrended, later)}
                rows.append({"data": data, "model": model, "advice": advice(usual), **errors})
    return rows


def main(folder: Path) -> None:
    """Print the errors by model, and then by the note that the default drew."""
    rows = []
    for country in sorted(folder.iterdir()):
        if country.name in LEFT_OUT:
            continue
        for sex in ("male", "female"):
            with collect_notes():
                rows += trials(mx.read(country, sex=sex))
    for by in (["data", "model"], ["advice"]):
        groups = pd.DataFrame(rows).groupby(by)[["default", "detrended"]]
        print(groups.agg(["count", "mean", "median", "max"]).round(1).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
