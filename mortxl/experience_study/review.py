"""A study with all that a reviewer reads beside it, each part worked out once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortxl.analysis.checks import Check, no_other_doubt
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import collect_notes, note, note_serious, replay, serious, serious_notes_only
from mortxl.experience_study.cells import AGE_BAND, Standard, StudyCells, resolved, tables_for
from mortxl.experience_study.diagnostics import last_year_of
from mortxl.experience_study.laws import SHAPES, FittedLaw
from mortxl.experience_study.observed import SIZE, Observed
from mortxl.experience_study.recommendation import AMOUNTS_LEVEL, Recommendation
from mortxl.experience_study.spells import LEFT_OUT
from mortxl.experience_study.study import ExperienceStudy, observed_in
from mortxl.models.fitting import fit
from mortxl.pricing.interest import Interest, curve_files
from mortxl.schemes.valuation import Valuation, scheme_of
from mortxl.tables.table import Table

GRADUATION = "Whittaker(method=poisson, order=2)"
_FEWEST_DEATHS = 100


@dataclass(frozen=True)
class StudyReview:
    """`amounts` of None is by amounts if the records have them."""

    study: ExperienceStudy
    basis: Standard
    name: str = ""
    by: Sequence[str] = ()
    factors: Sequence[str] = ()
    interest: Interest | None = None
    valuation: Valuation | None = None
    amounts: bool | None = None

    @property
    def observed(self) -> Observed:
        """The spells."""
        return observed_in(self.study)

    @cached_property
    def tables(self) -> Mapping[str, Table]:
        """The standard for each sex, which is 'all' if the records give none."""
        return tables_for(self.basis, self.observed, list(self.observed.cube()[1]["sex"]))

    @property
    def files(self) -> list[str]:
        """Those that the records and the tables were read from."""
        tables = [file for table in self.tables.values() for file in table.sources]
        valued = scheme_of(self.valuation).files if isinstance(self.valuation, Valuation) else ()
        return [*self.observed.files, *tables, *curve_files(self.interest), *valued]

    @cached_property
    def ratios(self) -> dict[str, pd.DataFrame]:
        """For all together, and then by each thing that the records give or that was asked for."""
        spells = self.observed.spells
        names = ["sex"] if len(self.tables) > 1 else []
        names.append(AGE_BAND)
        if spells.day_count.has_years:
            names.append("year")
        if spells.amounts is not None:
            names.append(SIZE)
        found = {"all": self.study.actual_expected(self.basis)}
        for name in [*names, *resolved(self.observed, self.by)]:
            try:
                found[name] = self.study.actual_expected(self.basis, name)
            except MortxlError as error:
                note_serious(f"The comparison by {name} is left out. {error}", "no-comparison", "by")
        return found

    @cached_property
    def recommendation(self) -> Recommendation:
        """With the liability, if there is an interest or a valuation. What it assumes of amounts is in the headline."""
        with collect_notes() as notes:
            advice = self.study.recommend(self.basis, self.interest, valuation=self.valuation, amounts=self.amounts)
        replay(text for text in notes if text.code != AMOUNTS_LEVEL)
        return advice

    @cached_property
    def shape(self) -> pd.DataFrame:
        """Weighted as the recommendation is."""
        return self.study.shape(self.basis, amounts=self.recommendation.by_amounts)

    @cached_property
    def laws(self) -> list[FittedLaw]:
        """Those that the deaths determine, with sex and the factors asked for."""
        factors = resolved(self.observed, [*(["sex"] if len(self.tables) > 1 else []), *self.factors])
        for factor in factors:
            self.observed.heading_for(factor)
        laws = []
        for name in SHAPES:
            try:
                laws.append(self.study.fit(name, factors))  # type: ignore[arg-type]
            except MortxlError as error:
                note(f"{name}'s law is left out. {error}")
        return laws

    @cached_property
    def graduations(self) -> dict[str, pd.DataFrame]:
        """For each sex by age: the crude rate, the graduated one with its 95% interval, and the standard's."""
        standard = StudyCells(self.observed).expect(self.basis).sums(["sex", "age"])
        found = {}
        for sex in self.tables:
            table = self.study.table(None if sex == "all" else sex, by_year=False)  # type: ignore[arg-type]
            try:
                with serious_notes_only(f"The graduation for {sex} lives"):
                    graduated = fit(table, GRADUATION)
            except MortxlError as error:
                note(f"The graduation for {sex} lives is left out. {error}")
                continue
            assert table.deaths is not None and table.exposures is not None
            m = graduated.table.m.iloc[:, 0]
            spread = np.exp(1.96 * graduated.params["standard error of ln m"])
            of_standard = standard.loc[sex]
            columns = {"deaths": table.deaths.iloc[:, 0], "exposure": table.exposures.iloc[:, 0]}
            columns |= {"crude": table.m.iloc[:, 0].replace(0, np.nan), "graduated": m, "lower": m / spread}
            columns |= {"upper": m * spread, "standard": of_standard["expected"] / of_standard["exposure"]}
            found[sex] = pd.DataFrame(columns).rename_axis("age")
        return found

    def checks(self, notes: Sequence[str]) -> Iterator[Check]:
        """`notes` are all those made so far, some of which may be doubts."""
        study = self.study
        problems = study.problems
        left_out = int((problems["action"] == LEFT_OUT).sum())
        detail = f"{counted(left_out, 'record')} left out for a fault, and {len(problems) - left_out:,} other findings."
        yield Check("The records have no faults", problems.empty, detail)
        yield Check(f"There are at least {_FEWEST_DEATHS} deaths", study.deaths >= _FEWEST_DEATHS, f"{study.deaths:,}.")
        last_year = last_year_of(self.observed) if self.observed.spells.day_count.has_years else None
        if last_year:
            yield Check("The last year looks complete", not last_year.is_short, last_year.text, [last_year.text])
        for sex, row in self.shape.iterrows():
            detail = f"The ratio changes by {row['slope']:+.0%} a decade of age (p = {row['p_slope']:.2g})."
            if np.isnan(row["p_slope"]):
                detail = "There are too few deaths to tell."
            elif not np.isnan(row["p_bands"]):
                detail += f" Between bands of ages, p = {row['p_bands']:.2g}."
            yield Check(f"One multiplier fits all ages, for {sex} lives", row["fits"], detail)
        doubts = [text for text in serious([*study.notes, *notes]) if text.code != "last-year-incomplete"]
        yield no_other_doubt(doubts, "No serious note.")
