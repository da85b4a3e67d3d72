"""A study with all that a reviewer reads beside it, each part worked out once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mortxl.analysis.checks import Check, no_other_doubt
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import Serious, collect_notes, note, note_serious, replay, serious, serious_notes_only
from mortxl.experience_study.cells import AGE_BAND, Standard, StudyCells, resolved, tables_for
from mortxl.experience_study.laws import SHAPES, FittedLaw
from mortxl.experience_study.observed import SIZE, Observed
from mortxl.experience_study.recommendation import AMOUNTS_LEVEL, Recommendation, lives_of, uneven_in_words
from mortxl.experience_study.spells import LEFT_OUT
from mortxl.experience_study.study import ExperienceStudy, last_year_in, observed_in
from mortxl.models.fitting import fit
from mortxl.pricing.interest import Interest, curve_files
from mortxl.schemes.valuation import Valuation, scheme_of
from mortxl.tables.sexes import sex_or_everyone
from mortxl.tables.table import Table

_GRADUATION = "Whittaker(method=poisson, order=2)"
_FEWEST_DEATHS = 100


@dataclass(frozen=True)
class StudyReview:
    """A study and the analyses for its review. If `amounts` is None, it is by amounts when the records have them."""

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
        """The study's spells of observation."""
        return observed_in(self.study)

    @cached_property
    def tables(self) -> Mapping[str, Table]:
        """The standard for each sex, which is 'all' if the records give none."""
        return tables_for(self.basis, self.observed, list(self.observed.cube()[1]["sex"]))

    @property
    def _standard(self) -> dict[str, Table]:
        """The standard tables in the form of a basis, so that they are built only once."""
        return {sex_or_everyone(sex): table for sex, table in self.tables.items()}

    @property
    def files(self) -> list[str]:
        """The files that the records, the tables and any yield curve or valuation were read from."""
        tables = [file for table in self.tables.values() for file in table.sources]
        valued = scheme_of(self.valuation).files if isinstance(self.valuation, Valuation) else ()
        return [*self.observed.files, *tables, *curve_files(self.interest), *valued]

    @cached_property
    def ratios(self) -> dict[str, pd.DataFrame]:
        """Actual over expected in total, and then by each grouping that the records allow or that was asked for."""
        spells = self.observed.spells
        names = ["sex"] if len(self.tables) > 1 else []
        names.append(AGE_BAND)
        if spells.day_count.has_years:
            names.append("year")
        if spells.amounts is not None:
            names.append(SIZE)
        found = {"all": self.study.actual_expected(self._standard)}
        for name in [*names, *resolved(self.observed, self.by)]:
            try:
                found[name] = self.study.actual_expected(self._standard, name)
            except MortxlError as error:
                note_serious(f"The comparison by {name} is left out. {error}", "no-comparison", "by")
        return found

    @cached_property
    def recommendation(self) -> Recommendation:
        """The recommendation, with any liability. Its note on amounts is dropped, as the headline gives it."""
        with collect_notes() as notes:
            advice = self.study.recommend(self._standard, self.interest, valuation=self.valuation, amounts=self.amounts)
        replay(text for text in notes if text.code != AMOUNTS_LEVEL)
        return advice

    @cached_property
    def shape(self) -> pd.DataFrame:
        """The tests of shape by age, weighted by lives or by amounts as the recommendation is."""
        return self.study.shape(self._standard, amounts=self.recommendation.by_amounts)

    @cached_property
    def laws(self) -> list[FittedLaw]:
        """The laws of mortality that can be fitted to the deaths, with effects for sex and the factors asked for."""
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
        standard = StudyCells(self.observed).expect(self._standard).sums(["sex", "age"])
        found = {}
        for sex in self.tables:
            table = self.study.table(None if sex == "all" else sex, by_year=False)  # type: ignore[arg-type]
            try:
                with serious_notes_only(f"The graduation for {lives_of(sex)}"):
                    graduated = fit(table, _GRADUATION)
            except MortxlError as error:
                note(f"The graduation for {lives_of(sex)} is left out. {error}")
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
        """Yield the study's checks. `notes` are all the notes so far, and each serious one appears in exactly one
        check.
        """
        doubts = serious([*self.study.notes, *notes])
        found = [self._check_records(doubts), self._check_size()]
        last_year = last_year_in(self.study)
        if last_year:
            found.append(Check("Deaths in the last year", not last_year.is_short, last_year.text, [last_year.text]))
        found += [self._check_shape(str(sex), row, doubts) for sex, row in self.shape.iterrows()]
        yield from found
        given = [text for check in found for text in check.notes]
        yield no_other_doubt([text for text in doubts if text not in given], "There is no other serious note.")

    def _check_records(self, doubts: Sequence[Serious]) -> Check:
        actions = self.study.problems["action"]
        left_out = [text for text in doubts if text.code == "records-left-out"]
        others = int((actions != LEFT_OUT).sum())
        sentences: list[str] = [*left_out]
        if others:
            verb = "was" if others == 1 else "were"
            sentences.append(
                f"In the records that were used, {counted(others, 'possible fault')} {verb} found. The list of "
                "findings says where, and what was done."
            )
        detail = " ".join(sentences) or "No fault was found in the records."
        return Check("Faults in the records", actions.empty, detail, sentences if left_out else ())

    def _check_size(self) -> Check:
        is_enough = self.study.deaths >= _FEWEST_DEATHS
        has = f"The study has {counted(self.study.deaths, 'death')}"
        verdict = "A useful study needs at least" if is_enough else "Its results are very uncertain with fewer than"
        return Check("Number of deaths", is_enough, f"{has}. {verdict} {_FEWEST_DEATHS}.")

    def _check_shape(self, sex: str, shape: pd.Series, doubts: Sequence[str]) -> Check:
        topic = f"Pattern by age, for {lives_of(sex)}"
        if np.isnan(shape["p_slope"]):
            return Check(topic, True, f"There are too few deaths of {lives_of(sex)} to test the pattern by age.")
        uneven = [text for text in doubts if text == uneven_in_words(sex)]
        verdict = f"One multiplier {'fits' if shape['fits'] else 'does not fit'} all ages for {lives_of(sex)}."
        detail = (
            f"{uneven[0] if uneven else verdict} Actual over expected changes by {shape['slope']:+z.0%} for each ten "
            f"years of age ({_chance(shape['p_slope'])})."
        )
        if not np.isnan(shape["p_bands"]):
            detail += f" The test of differences between bands of ages gives {_chance(shape['p_bands'])}."
        return Check(topic, shape["fits"], detail, uneven)


def _chance(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
