"""How often the doubts about data are raised on national populations: python benchmarks/last_year.py HMD_FOLDER

Each population and sex is cut at each ordinary year, and checked as it is and with a tenth of that year's deaths
removed. An ordinary year is any from 1950 but those of the pandemics: 1957, 1968-1969 and 2020-2022.
Iceland, where chance alone moves a year's deaths by 3%, is shown apart.
"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

import mortxl as mx
from mortxl.base.notes import collect_notes
from mortxl.tables.checks import COVID_YEARS, dispersion, doubts_about_last_years
from mortxl.tables.table import Arrays, Table

FIRST_YEAR = 1950
PANDEMICS = (1957, 1968, 1969, *COVID_YEARS)
SHAPES = (((0, 99), 30), ((60, 99), 15), ((60, 99), 10), ((80, 99), 10))
"""Ages, and the most years of history."""
FEWEST_YEARS = 10


def with_late_deaths(table: Table) -> Table:
    """The table with a tenth of its last year's deaths not yet reported."""
    m, q, deaths, exposures = (array.copy() for array in table.arrays)
    m[:, -1] *= 0.9
    deaths[:, -1] *= 0.9
    return replace(table, arrays=Arrays(m, q, deaths, exposures))


def trials(table: Table, group: str) -> list[dict[str, object]]:
    """One row for each shape of data and each ordinary last year."""
    rows = []
    for ages, history in SHAPES:
        for year in table.years[FEWEST_YEARS - 1 :]:
            if year < FIRST_YEAR or year in PANDEMICS:
                continue
            cut = table.select(ages, (max(year - history + 1, table.years[0]), year))
            rows.append(
                {
                    "group": group,
                    "data": f"ages {ages[0]}-{ages[1]}, {history} years",
                    "false alarms": bool(doubts_about_last_years(cut)),
                    "caught": any("below" in text for text in doubts_about_last_years(with_late_deaths(cut))),
                    "taken for money": dispersion(cut.axis, cut.arrays.m, cut.arrays.exposures) > 1,
                }
            )
    return rows


def main(folder: Path) -> None:
    """Print the rates, in percent."""
    rows = []
    for country in sorted(folder.iterdir()):
        for sex in ("male", "female"):
            with collect_notes():
                table = mx.read(country, sex=sex)
            rows += trials(table, "Iceland" if country.name == "ISL" else "Others")
    groups = pd.DataFrame(rows).groupby(["group", "data"])
    print((100 * groups.mean()).round(1).assign(years=groups.size()).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
