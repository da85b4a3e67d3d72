"""An experience study: from a scheme's records to the basis that they support."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from mortxl.analysis.risk import read_level
from mortxl.base.arguments import Span, checked_keywords, choice, number, several, span, yearly_rate
from mortxl.base.errors import MortxlError, counted, needs_argument
from mortxl.base.notes import Note, collect_notes, note, note_serious, replay
from mortxl.base.showing import SummaryText, in_brief, plot_of, summary_of
from mortxl.experience_study.amounts import level_in_words
from mortxl.experience_study.cells import FULL_CREDIBILITY, Standard, StudyCells, ratios, resolved
from mortxl.experience_study.diagnostics import LastYear, last_year_of, shape_of
from mortxl.experience_study.fields import EXPERIENCE_LIST
from mortxl.experience_study.laws import FittedLaw, law_on
from mortxl.experience_study.observed import Observed, observe
from mortxl.experience_study.reading import StudyOptions
from mortxl.experience_study.recommendation import (
    AMOUNTS_LEVEL,
    Recommendation,
    on_survivors,
    on_valuation,
    recommendation_for,
)
from mortxl.experience_study.times import CONVENTIONS, Convention, StudyPeriod
from mortxl.pricing.interest import Discount, Interest
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.account import AccountLine, as_frame
from mortxl.readers.lists.dates import DateLike, DateOrder, one_date
from mortxl.readers.lists.headings import Columns
from mortxl.readers.lists.records import Lives, read_records
from mortxl.schemes.valuation import Valuation
from mortxl.tables.checks import COVID_YEARS
from mortxl.tables.recipe import Recipe
from mortxl.tables.sexes import SEXES, Sex
from mortxl.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Method = Literal["central", "initial"]
_NOTABLE_SHARE_IN_COVID = 0.15


class ExperienceStudy:
    """A scheme's deaths and its exposure to them. Make one with `mortxl.experience`.

    `reconciliation`, `problems` and `reading` account for every record. `table` gives deaths and exposures for
    any model, and `actual_expected` and `shape` compare them with a basis. `fit` fits a law, and `recommend` gives a
    basis.

    Examples
    --------
    >>> import mortxl as mx
    >>> study = mx.experience(mx.sample_records(), start="2016-01-01", end="2026-01-01")
    >>> study.reconciliation.index[[0, -1]].tolist()
    ['records read', 'records used']
    """

    lives: int
    deaths: int
    notes: tuple[str, ...]
    """What was assumed, changed or left out."""

    def __init__(self, observed: Observed) -> None:
        self._observed = observed
        self.lives = int(np.count_nonzero(np.bincount(observed.spells.people)))
        self.deaths = int(observed.spells.deaths.sum())
        self.notes = ()

    @property
    def reconciliation(self) -> pd.DataFrame:
        """The `records` and `deaths` read, less each kind that is left out, and those used."""
        lines = self._observed.ledger.lines | {"records used": (len(self._observed.spells), self.deaths)}
        return pd.DataFrame.from_dict(lines, orient="index", columns=["records", "deaths"]).rename_axis("line")

    @property
    def problems(self) -> pd.DataFrame:
        """Each duplicate, overlap, impossible date and heaped birthday: its `place`, the `problem` and the `action`."""
        return self._observed.ledger.problems()

    @property
    def reading(self) -> pd.DataFrame:
        """What each column was taken for, and how many of the records used took each default or assumption."""
        ledger = self._observed.ledger
        rows = self._observed.spells.rows
        counts = {what: int(took[rows].sum()) for what, took in ledger.assumed.items()}
        defaults = [AccountLine("default", "", what, count) for what, count in counts.items() if count]
        return as_frame([*ledger.account, *defaults])

    def table(self, sex: Sex | None = None, *, amounts: bool = False, by_year: bool = True) -> Table:
        """Deaths and central exposures by age and calendar year, to fit any model to.

        Parameters
        ----------
        sex : {"female", "male", "total"}, optional
            By default both together.
        amounts : bool
            Weight each life by its pension.
        by_year : bool
            False adds the years together, as a graduation needs. Records with no dates have no years.

        Returns
        -------
        Table

        Examples
        --------
        >>> import mortxl as mx
        >>> mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").table(sex="male").years[-1]
        2025
        """
        cube, groups = self._observed.cube()
        sex = choice("sex", "total" if sex is None else sex, SEXES)
        chosen = (groups["sex"] == sex).to_numpy() | (sex == "total")
        if not chosen.any():
            raise MortxlError(f"The study has no {sex} lives.")
        weight = 1 if self._by_amounts(amounts) else 0
        lived_at = np.flatnonzero(cube.central[0, chosen].any(axis=(0, 2)))
        rows = slice(lived_at[0], lived_at[-1] + 1)
        deaths, exposures = (
            pd.DataFrame(each[weight, chosen, rows].sum(axis=0), cube.ages[rows], cube.years or None)
            for each in (cube.deaths, cube.central)
        )
        name = "Experience by amounts" if amounts else "Experience"
        if by_year and cube.years:
            table = Table.from_counts(deaths, exposures, name=name)
        else:
            table = Table.from_counts(deaths.sum(axis=1), exposures.sum(axis=1), name=name)
            table = replace(table, recipe=Recipe(base_year=self._central_year))
        return replace(table, sex=None if sex == "total" else sex, sources=self._observed.files)

    def exposure(
        self,
        by: str | Sequence[str] = "age",
        *,
        method: Method = "central",
        bands: int | Sequence[int] = 5,
        sizes: Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """Deaths, exposure and the crude rate, by group.

        Parameters
        ----------
        by, method, bands, sizes
            As in `actual_expected`.

        Returns
        -------
        DataFrame
            `exposure` in years, `actual` deaths, and their `rate`: m, or by the initial method q. With amounts, each
            again, ending in `_amount`.

        Examples
        --------
        >>> import mortxl as mx
        >>> list(mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").exposure("sex").index)
        ['female', 'male']
        """
        names = resolved(self._observed, by)
        sums = StudyCells(self._observed, names, bands, _edges(sizes), _is_initial(method)).sums(names)
        sums.insert(2, "rate", sums["actual"] / sums["exposure"])
        if "exposure_squared" in sums:
            sums = sums.drop(columns="exposure_squared").assign(
                rate_amount=sums["actual_amount"] / sums["exposure_amount"]
            )
        return sums

    def actual_expected(
        self,
        basis: Standard,
        by: str | Sequence[str] = (),
        *,
        level: float = 0.95,
        bands: int | Sequence[int] = 5,
        sizes: Sequence[float] | None = None,
        method: Method = "central",
        full_credibility: float = FULL_CREDIBILITY,
    ) -> pd.DataFrame:
        """Actual deaths against those that a basis expects, with intervals and credibility.

        Parameters
        ----------
        basis : Basis, Table, or a dict of Tables by sex
            Any table. One by year is read in each year of the study.
        by : str or list of str
            Any of "sex", "age", "age band", "year", "size" (of pension), and the records' other headings.
        level : float
            Of the intervals.
        bands : int or list of int
            The width of the age bands, or the ages at which they split.
        sizes : list of float, optional
            The pensions at which the sizes split. By default the quartiles.
        method : {"central", "initial"}
            Years lived times m; or the SOA's annual method, which exposes a death to its next birthday, times q.
        full_credibility : float
            The deaths that give full credibility by lives.

        Returns
        -------
        DataFrame
            `exposure`, `actual`, `expected`, `ratio`, `lower`, `upper` and `credibility`. With amounts, each again,
            ending in `_amount`; and `standard_error_amount`.

        Examples
        --------
        >>> import mortxl as mx
        >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
        >>> men = mx.project(mx.read("soa:3534"), mx.read_scale("soa:3610"), horizon=20)
        >>> int(study.actual_expected(men, by=["sex", "year"])["actual"].sum()) == study.deaths
        True
        """
        names = resolved(self._observed, by)
        initial = _is_initial(method)
        sums = StudyCells(self._observed, names, bands, _edges(sizes), initial).expect(basis).sums(names)
        return ratios(sums, read_level(level), number("full_credibility", full_credibility, 1), binomial=initial)

    def shape(self, basis: Standard, *, amounts: bool = False) -> pd.DataFrame:
        """Test whether one multiplier of a basis fits all ages.

        Parameters
        ----------
        basis : Basis, Table, or a dict of Tables by sex
            As in `actual_expected`.
        amounts : bool
            Weight each life by its pension.

        Returns
        -------
        DataFrame
            By sex: the ratio's `slope`, as its change for each ten years of age; the chance of so steep a slope
            (`p_slope`), and of so uneven bands of ages (`p_bands`), if one multiplier were right; and whether it
            `fits`, which is when neither is under 2.5%.

        Examples
        --------
        >>> import mortxl as mx
        >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
        >>> list(study.shape(mx.read("soa:3534")))
        ['slope', 'p_slope', 'p_bands', 'fits']
        """
        rows = {}
        for sex, sums in StudyCells(self._observed).expect(basis).sums(["sex", "age"]).groupby("sex", observed=True):
            shape = shape_of(sums.droplevel("sex"), self._by_amounts(amounts))
            rows[sex] = (np.expm1(shape.slope), shape.p_slope, shape.p_bands, shape.is_flat)
        columns = ["slope", "p_slope", "p_bands", "fits"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("sex")

    def fit(
        self,
        law: Literal["Gompertz", "Hermite"] = "Gompertz",
        factors: str | Sequence[str] = (),
        *,
        sizes: Sequence[float] | None = None,
    ) -> FittedLaw:
        """Fit a law to the individual lifetimes, by maximum likelihood.

        Parameters
        ----------
        law : {"Gompertz", "Hermite"}
            In Gompertz's, a factor's effect is the same at all ages. In Hermite's it fades to nothing at 110.
        factors : str or list of str
            "sex", "size", or the records' other headings. A column of over 20 different numbers is split in quarters.
        sizes : list of float, optional
            The pensions at which the sizes split. By default the quartiles.

        Returns
        -------
        FittedLaw

        Examples
        --------
        >>> import mortxl as mx
        >>> law = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01").fit("Gompertz", factors=["sex"])
        >>> bool(law.params["sex=male"] > 2 * law.standard_errors["sex=male"])
        True
        """
        return law_on(self._observed, law, several(factors), _edges(sizes), self._central_year)

    def recommend(
        self,
        basis: Standard,
        interest: Interest | None = None,
        *,
        valuation: Valuation | None = None,
        amounts: bool | None = None,
        by_age: bool | None = None,
        level: float = 0.95,
        full_credibility: float = FULL_CREDIBILITY,
    ) -> Recommendation:
        """The credibility-weighted multiplier of a basis for each sex, and its effect on the liability.

        Parameters
        ----------
        basis : Basis, Table, or a dict of Tables by sex
            The standard, with its improvements. It gets the weight that the experience lacks.
        interest : float, str or curve, optional
            The liability is then that of level pensions, monthly in advance, to those left at the study's end.
            If it cannot be worked out, a serious note says why, and the recommendation stands without it.
        valuation : Valuation, optional
            The liability is instead this one's, with its tables after retirement replaced.
        amounts : bool, optional
            Whether to weight by pensions. By default, if the records have them.
        by_age : bool, optional
            Whether the multiplier varies with age. By default, if `shape` finds a slope.
        level, full_credibility
            As in `actual_expected`.

        Returns
        -------
        Recommendation

        Examples
        --------
        >>> import mortxl as mx
        >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
        >>> basis = {sex: mx.read("soa:Pri-2012 Retiree", sex=sex) for sex in ("female", "male")}
        >>> study.recommend(basis, "3%").liability.index.tolist()
        ['standard basis', 'recommended', 'experience alone', 'its lower bound', 'its upper bound']
        """
        if interest is not None and valuation is not None:
            raise MortxlError("Give interest or a valuation, not both.")
        liability_on = None
        if valuation is not None:
            liability_on = on_valuation(valuation)
        elif interest is not None:
            Discount.read(interest)  # a mistake in it is refused, and not taken for a failure of the liability
            liability_on = on_survivors(self._observed, interest)
        if amounts is None:
            amounts = self._each_sex_has_amounts()
        full = number("full_credibility", full_credibility, 1)
        advice = recommendation_for(
            self._observed, basis, liability_on, self._by_amounts(amounts), by_age, read_level(level), full
        )
        if self._by_amounts(amounts) and self._observed.spells.counts is None:
            note(Note(level_in_words(self._observed.revalue), AMOUNTS_LEVEL, "revalue"))
        return advice

    def summary(self, basis: Standard | None = None) -> SummaryText:
        """The deaths, the exposure, the records used, and the notes.

        Parameters
        ----------
        basis : Basis, Table, or a dict of Tables by sex, optional
            With a standard, it gives actual over expected and the recommended multipliers.

        Returns
        -------
        str
            It shows as text at a prompt, and as tables in a notebook. Serious notes come first.

        Examples
        --------
        >>> import mortxl as mx
        >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
        >>> study.summary().splitlines()[0]
        'Experience study'
        """
        return summary_of(self, basis)

    def plot(self, basis: Standard | None = None) -> "Figure":
        """Draw the crude rates and the exposure by age, or actual over expected. It needs matplotlib.

        Parameters
        ----------
        basis : Basis, Table, or a dict of Tables by sex, optional
            With a standard, it draws actual over expected by age and by year, weighted as in `recommend`.

        Returns
        -------
        matplotlib.figure.Figure
            Use its `savefig` or `show`. A notebook displays it.

        Examples
        --------
        >>> import mortxl as mx
        >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
        >>> figure = study.plot()
        """
        return plot_of(self, basis)

    def __repr__(self) -> str:
        years = self._observed.cube()[0].years if self._observed.spells.day_count.has_years else ()
        when = f", {years[0]}-{years[-1]}" if years else ""
        unit = "lives" if self._observed.knows_lives else "rows"
        return in_brief("Study", f"{self.lives:,} {unit}, {counted(self.deaths, 'death')}{when}", self.notes)

    def _repr_html_(self) -> str:
        return self.summary().html

    @cached_property
    def _central_year(self) -> int | None:
        """The mean year of the exposure."""
        cube, _ = self._observed.cube()
        if not cube.years:
            return None
        return round(np.average(cube.years, weights=cube.central[0].sum(axis=(0, 1))))

    @cached_property
    def _last_year(self) -> LastYear | None:
        return last_year_of(self._observed) if self._observed.spells.day_count.has_years else None

    def _each_sex_has_amounts(self) -> bool:
        spells = self._observed.spells
        if spells.amounts is None:
            return False
        if pd.Series(spells.amounts).groupby(spells.sexes).sum().all():
            return True
        note_serious("The lives of one sex have no amounts, so the recommendation is by lives.", "no-amount")
        return False

    def _by_amounts(self, amounts: bool) -> bool:
        if amounts and self._observed.spells.amounts is None:
            raise needs_argument(
                "columns",
                f"The records have no amounts. Map a column to amount with {argument('columns')}, or study lives.",
            )
        return bool(amounts)


def observed_in(study: object) -> Observed:
    """What a study is of."""
    if not isinstance(study, ExperienceStudy):
        raise MortxlError(f"A study comes from mortxl.experience; this is a {type(study).__name__}.")
    return study._observed


def last_year_in(study: ExperienceStudy) -> LastYear | None:
    """Its last year against the earlier ones, if it has enough of them. This is worked out once."""
    return study._last_year


def _is_initial(method: str) -> bool:
    return choice("method", method, ("central", "initial")) == "initial"


def _as_texts(codes: object) -> list[str]:
    """From one code or several, which may be numbers."""
    return [] if codes is None else [str(code) for code in several(codes)]


def _edges(sizes: Sequence[float] | None) -> list[float] | None:
    if sizes is None:
        return None
    if not isinstance(sizes, Sequence) or isinstance(sizes, str) or not sizes:
        raise MortxlError("sizes is a list of the pensions at which the sizes split, such as [5000, 15000].")
    return [number("A size", size, 0) for size in sizes]


@checked_keywords
def experience(
    source: Lives,
    start: DateLike | None = None,
    end: DateLike | None = None,
    *,
    ages: Span | None = None,
    columns: Columns | None = None,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    dead: str | Sequence[str] = (),
    convention: Convention = "birthdays",
    status: str | Sequence[str] = (),
    revalue: float | str | None = None,
) -> ExperienceStudy:
    """Study a scheme's own deaths. A record that cannot be used is left out, named and counted.

    Parameters
    ----------
    source : path or DataFrame
        A row for each spell of a life: birth, entry and exit as dates; or entry_age and exit_age, with any birth_year.
        A death is shown by a flag (died), a status or exit_reason, or a death_date. It may also have id, sex and
        amount, and any columns to group by. An entry_age with the date or year of entry stands for the birth. Or
        each row has an attained_age, an exposure and a death_count. Usual headings are recognised.
    start, end : str or date, optional
        The first day counts and the last does not, so ten years are "2015-01-01" to "2025-01-01".
        By default, as far as the records go.
    ages : (first, last), optional
        The ages to study. By default all.
    columns : dict, optional
        What your own headings hold, as {"Date ceased": "exit"}.
    dates, sheet
        As in `value_portfolio`.
    dead : str or list of str, optional
        The codes that mean death, such as "D", if they are not plain words.
    convention : {"birthdays", "365.25"}
        A year of age runs from birthday to birthday, as the SOA counts it; or is 365.25 days, as in R.
    status : str or list of str, optional
        The statuses to study, such as "Pensioner". Records whose status says only that they died or left are kept.
    revalue : float or str, optional
        The pensions' yearly increase, such as "3%", if the amounts of those who died or left are as at their exits.
        They are then raised to the level of the living. By default all are taken to be at one date's level.

    Returns
    -------
    ExperienceStudy

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> records = pd.DataFrame({"birth": ["1950-01-01"] * 2, "entry": "2010-01-01", "death_date": ["2022-01-01", ""]})
    >>> study = mx.experience(records, start="2020-01-01", end="2025-01-01")
    >>> study.exposure(by=[])[["exposure", "actual"]].iloc[0].tolist()  # 2 years, and 5
    [7.0, 1.0]
    """
    return study_to_group(
        (),
        source,
        start,
        end,
        ages=ages,
        columns=columns,
        dates=dates,
        sheet=sheet,
        dead=dead,
        convention=convention,
        status=status,
        revalue=revalue,
    )


def study_to_group(
    headings: Sequence[str],
    source: Lives,
    start: DateLike | None,
    end: DateLike | None,
    *,
    ages: Span | None = None,
    columns: Columns | None = None,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    dead: str | Sequence[str] = (),
    convention: Convention = "birthdays",
    status: str | Sequence[str] = (),
    revalue: float | str | None = None,
) -> ExperienceStudy:
    """As `experience`, for a caller that will group the results by these columns, which then count as used."""
    period = StudyPeriod(
        None if start is None else one_date("start", start), None if end is None else one_date("end", end)
    )
    if period.start is not None and period.end is not None and period.end <= period.start:
        raise MortxlError(f"The study ends on {period.end}, which is not after its start on {period.start}.")
    with collect_notes() as notes:
        options = StudyOptions(
            period,
            None if ages is None else span("ages", ages),
            choice("convention", str(convention), CONVENTIONS),
            _as_texts(dead),
            _as_texts(status),
            None if revalue is None else yearly_rate("revalue", revalue),
        )
        records = read_records(source, EXPERIENCE_LIST, sheet, columns, dates)
        observed = observe(replace(records, grouped_by=headings), options)
        study = ExperienceStudy(observed)
        if observed.spells.day_count.has_years:
            _note_odd_years(study)
    replay(notes)
    study.notes = tuple(notes)
    return study


def _note_odd_years(study: ExperienceStudy) -> None:
    last_year = last_year_in(study)
    if last_year and last_year.is_short:
        note_serious(last_year.text, "last-year-incomplete", "end")
    by_year = study.exposure("year")
    deaths, exposures = by_year["actual"], by_year["exposure"]
    first_death = deaths[deaths > 0].index[0]
    unrecorded = exposures[exposures.index < first_death].sum() * deaths.sum() / exposures.sum()
    if unrecorded > 20:
        note_serious(
            f"Nobody dies before {first_death}. If earlier deaths were not recorded, start the study in that year.",
            "early-deaths-missing",
            "start",
        )
    in_covid = deaths[deaths.index.isin(COVID_YEARS)].sum() / deaths.sum()
    if in_covid > _NOTABLE_SHARE_IN_COVID:
        note(f"{in_covid:.0%} of the deaths are in {COVID_YEARS[0]}-{COVID_YEARS[-1]}, when Covid raised mortality.")
