"""A study's cells by group, age and year, and their actual over expected deaths (Atkinson, 2019)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.stats import chi2

from mortxl.analysis.basis.basis import Basis
from mortxl.analysis.priced_range import PricedRange
from mortxl.base.arguments import squashed, whole
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, counted, remedy
from mortxl.base.notes import collect_notes, for_each_of, note, note_serious
from mortxl.experience_study.observed import Observed
from mortxl.schemes.mortality import tables_by_sex
from mortxl.tables.paths import central_of
from mortxl.tables.sexes import EVERYONE, are_opposite, sex_or_everyone
from mortxl.tables.table import Table

Standard = Basis | Table | Mapping[str, Table]
"""What the deaths are compared with: a basis, one table for everyone, or a table for each of 'male' and 'female'."""
AGE_BAND = "age band"
_OF_TIME = ("age", AGE_BAND, "year")
_YEARS_OF_NO_MATTER = 1.5
FULL_CREDIBILITY = 1082
"""The deaths that put a ratio within 5% of the truth, nine times in ten."""


def resolved(observed: Observed, by: str | Sequence[str]) -> list[str]:
    """The names to group by, as the rows of cells have them."""
    names = []
    for name in [by] if isinstance(by, str) else by:
        of_time = [each for each in _OF_TIME if squashed(each) == squashed(str(name))]
        names.append(of_time[0] if of_time else observed.heading_for(name))
    if "year" in names and not observed.spells.day_count.has_years:
        raise MortxlError("These records have ages but no dates, so there are no years to group by.")
    return list(dict.fromkeys(names))


class StudyCells:
    """A study's exposure and deaths by group, age and year. `labels` identifies each row of `figures`."""

    def __init__(
        self,
        observed: Observed,
        by: Sequence[str] = (),
        bands: int | Sequence[int] = 5,
        sizes: Sequence[float] | None = None,
        initial: bool = False,
    ) -> None:
        cube, groups = observed.cube([name for name in by if name not in _OF_TIME], sizes)
        group, age, year = np.nonzero(cube.central[0])
        exposures = cube.central + cube.after_death if initial else cube.central
        self.observed = observed
        self.initial = initial
        self.has_years = bool(cube.years)
        self.labels = groups.iloc[group].reset_index(drop=True).assign(age=cube.ages[age])
        self.labels["year"] = np.array(cube.years or [0])[year]
        if AGE_BAND in by:
            self.labels[AGE_BAND] = _age_bands(cube.ages[age], bands)
        columns = {"exposure": exposures[0], "actual": cube.deaths[0]}
        if len(exposures) > 1:
            columns |= {
                "exposure_amount": exposures[1],
                "actual_amount": cube.deaths[1],
                "exposure_squared": exposures[2],
            }
        self.figures = pd.DataFrame({name: values[group, age, year] for name, values in columns.items()})

    def expect(self, basis: Standard) -> "StudyCells":
        """Add the deaths that a basis expects. A cell that it has no rate for is left out, with a note."""
        rates = np.full(len(self.labels), np.nan)
        for sex, table in tables_for(basis, self.observed, self.labels["sex"].unique()).items():
            rows = (self.labels["sex"] == sex).to_numpy()
            rates[rows] = self._rates_in(table, self.labels[rows])
            self._note_years_between(table, rows)
        figures = self.figures
        figures["rate"] = rates
        for suffix in ("", "_amount", "_squared"):
            if f"exposure{suffix}" in figures:
                figures[f"expected{suffix}"] = figures[f"exposure{suffix}"] * rates
        has_rate = ~np.isnan(rates)
        if not has_rate.any():
            raise MortxlError("The basis has no rate at any of the study's ages.")
        if not has_rate.all():
            self._note_left_out(~has_rate)
            self.labels = self.labels[has_rate]
            self.figures = figures[has_rate]
        return self

    def sums(self, by: Sequence[str]) -> pd.DataFrame:
        """Return the sums of the figures for each group."""
        groups = [self.labels[name] for name in by] or [pd.Series("all", self.labels.index, name="group")]
        return self.figures.drop(columns="rate", errors="ignore").groupby(groups, observed=True).sum()

    def _rates_in(self, table: Table, labels: pd.DataFrame) -> Floats:
        ages = labels["age"].to_numpy()
        columns = np.zeros(len(labels), dtype=int)
        if len(table.years) > 1:
            if not self.has_years:
                raise MortxlError(
                    "These records have no dates, but the rates of the basis change by year. Use the rates of one year."
                )
            columns = pd.Index(table.years).get_indexer(pd.Index(labels["year"]))
            if (columns < 0).any():
                raise _beyond_the_years(table, labels["year"].to_numpy())
        rows = np.searchsorted(table.ages, ages, side="right") - 1
        is_inside = (rows >= 0) & ((ages <= table.axis.ends[-1]) | table.axis.open_ended)
        rates = table.arrays.q if self.initial else table.arrays.m
        return np.where(is_inside, rates[rows, columns], np.nan)

    def _note_years_between(self, table: Table, rows: np.ndarray) -> None:
        base_year = table.recipe.base_year
        if len(table.years) > 1 or base_year is None or not self.has_years:
            return
        middle = np.average(self.labels["year"][rows], weights=self.figures["exposure"][rows])
        if abs(middle - base_year) > _YEARS_OF_NO_MATTER:
            advice = "give the basis an improvement scale"
            if self.labels["year"][rows].min() < base_year:  # a scale takes a table forwards only
                advice = "choose a standard table that starts no later than the study, with an improvement scale"
            note_serious(
                f"The basis is for {base_year} and has no improvements, but the study is centred on {middle:.0f}. "
                "The ratio therefore includes the improvements between those years, so do not also project the result "
                f"from {base_year}. It is better to {advice}, and run the study again.",
                "standard-not-improved",
            )

    def _note_left_out(self, where: np.ndarray) -> None:
        ages = self.labels["age"][where]
        lost = self.figures[where].sum()
        note(
            f"The basis has no rate at some ages from {ages.min()} to {ages.max()}, so {lost['exposure']:,.0f} years "
            f"of exposure and {counted(int(lost['actual']), 'death')} are left out of the comparison."
        )


def _beyond_the_years(table: Table, years: np.ndarray) -> MortxlError:
    """The refusal of a basis that lacks some of the study's years. It advises only dates that the basis covers."""
    first, last = table.years[0], table.years[-1]
    is_covered = np.isin(years, table.years)
    without_improvements = remedy("no-improvements", "one table with no improvements")
    advice = f"Choose a standard for the study's years, or {without_improvements}."
    if is_covered.any():
        start, last_year = years[is_covered].min(), years[is_covered].max()
        end = remedy("end-of-study", "an end no later than {next}-01-01").format(year=last_year, next=last_year + 1)
        advice += f" Or limit the study to the years from a start of {start}-01-01 to {end}."
    return MortxlError(
        f"The study has exposure in {years[~is_covered][0]}, but the basis covers {first}-{last}. {advice}",
        "years-not-covered",
    )


def tables_for(basis: Standard, observed: Observed, sexes: Sequence[str] | np.ndarray) -> dict[str, Table]:
    """The table of each of the study's sexes, which are only 'all' if the records give none."""
    if isinstance(basis, Basis):
        basis = _tables_of(basis, observed, sexes)
    given = {sex: central_of("The basis", each) for sex, each in tables_by_sex(basis).items()}
    tables = {}
    for sex in sexes:
        table = given.get(sex, given.get(EVERYONE))
        if table is None:
            whom = "give no sexes" if sex == "all" else f"have {sex} lives"
            raise MortxlError(f"The records {whom}, but the basis is for {' and '.join(given)} lives.")
        if are_opposite(sex, table.sex):
            note_serious(
                f"The {sex} lives are compared with a table for {table.sex} lives.", "table-of-other-sex", "table"
            )
        tables[sex] = table
    return tables


def _tables_of(basis: Basis, observed: Observed, sexes: Sequence[str] | np.ndarray) -> dict[str, Table]:
    """A basis's tables from the study's years on. They cover every age, since younger lives may be valued on them."""
    cube, _ = observed.cube()
    if not cube.years and basis.states("scale"):
        raise MortxlError(
            "These records have no dates, so the standard table cannot be improved. Leave out the improvement scale."
        )
    year_after = max(cube.years) + 1 if cube.years else None
    youngest = int(cube.ages[0])
    priced = replace(PricedRange(youngest, start=year_after).with_room_for_disclosures(), spare_ages=youngest)
    names = {sex_or_everyone(sex): sex.title() for sex in sexes}

    def table_of(sex: str) -> Table:
        try:
            return basis.table_for(sex, "table", priced)
        except MortxlError:
            if not cube.years:
                raise
            # A table that starts after the study is refused in a valuation's terms. Any other fault is raised again.
            with collect_notes():
                table = basis.table_for(sex, "table", replace(priced, start=None))
            if len(table.years) > 1 and table.years[0] > cube.years[-1]:
                raise _beyond_the_years(table, np.array(cube.years)) from None
            raise

    return for_each_of(names, table_of)


def _age_bands(ages: np.ndarray, bands: int | Sequence[int]) -> "pd.Categorical[str]":
    """Put ages into bands, given either one width or the ages at which to split."""
    if isinstance(bands, Sequence):
        edges = sorted({0, *(whole("An edge of bands", edge, 0, 150) for edge in bands)})
    else:
        edges = list(range(0, 151, whole("bands", bands, 1, 150)))
    names = [f"{low}-{high - 1}" for low, high in pairwise(edges)] + [f"{edges[-1]}+"]
    return pd.Categorical.from_codes(np.searchsorted(edges, ages, side="right") - 1, pd.Index(names), ordered=True)


def ratios(sums: pd.DataFrame, level: float, full_credibility: float, *, binomial: bool) -> pd.DataFrame:
    """Calculate each group's actual over expected, with its interval and credibility, by lives and any amounts."""
    actual = sums["actual"]
    expected = sums["expected"].replace(0, np.nan)
    fewest, most = _poisson_interval(actual, level)
    deaths_needed = full_credibility * (1 - actual / sums["exposure"] if binomial else 1)
    columns = {
        "exposure": sums["exposure"],
        "actual": actual,
        "expected": sums["expected"],
        "ratio": actual / expected,
        "lower": fewest / expected,
        "upper": most / expected,
        "credibility": _credibility(actual, deaths_needed),
    }
    if "actual_amount" in sums:
        columns |= _by_amounts(sums, level, full_credibility, binomial)
    return pd.DataFrame(columns)


def _by_amounts(sums: pd.DataFrame, level: float, full_credibility: float, binomial: bool) -> dict[str, pd.Series]:
    expected = sums["expected_amount"].replace(0, np.nan)
    ratio = sums["actual_amount"] / expected
    variance_per_ratio = sums["expected_squared"] / expected**2
    # As so many deaths of equal pensions, whose count would vary as much.
    fewest, most = _poisson_interval(ratio / variance_per_ratio, level)
    if binomial:
        surviving = 1 - sums["actual_amount"] / sums["exposure_amount"]
        amount_needed = full_credibility * surviving * sums["expected_squared"] / expected
        credibility = _credibility(sums["actual_amount"], amount_needed)
    else:
        dispersion = sums["expected"] * variance_per_ratio
        credibility = _credibility(sums["actual"], full_credibility * dispersion)
    return {
        "exposure_amount": sums["exposure_amount"],
        "actual_amount": sums["actual_amount"],
        "expected_amount": sums["expected_amount"],
        "ratio_amount": ratio,
        "lower_amount": fewest * variance_per_ratio,
        "upper_amount": most * variance_per_ratio,
        "credibility_amount": credibility,
        "standard_error_amount": np.sqrt(ratio * variance_per_ratio),
    }


def _poisson_interval(count: pd.Series, level: float) -> tuple[Floats, Floats]:
    """Garwood's (1936) exact interval for the mean of a count."""
    tail = (1 - level) / 2
    return np.nan_to_num(chi2.ppf(tail, 2 * count)) / 2, chi2.ppf(1 - tail, 2 * count + 2) / 2


def _credibility(actual: pd.Series, needed: pd.Series | float) -> pd.Series:
    """Return the limited-fluctuation credibility: the square root of actual over needed deaths, at most 1."""
    return ((actual / needed).abs() ** 0.5).clip(upper=1)
