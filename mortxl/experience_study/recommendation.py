"""From actual over expected to a basis, and what that does to the liability."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from mortxl.base.arguments import LARGEST_MULTIPLIER
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note, note_serious, replay, serious_notes_only
from mortxl.experience_study.cells import Standard, StudyCells, ratios, tables_for
from mortxl.experience_study.day_count import Birthdays
from mortxl.experience_study.diagnostics import SIGNIFICANT, shape_of
from mortxl.experience_study.observed import Observed
from mortxl.experience_study.spells import SEXES, Spells
from mortxl.pricing.interest import Interest
from mortxl.schemes.portfolio import value_portfolio
from mortxl.schemes.valuation import Valuation, scheme_of
from mortxl.tables.adjustments import adjust
from mortxl.tables.rates import m_from_q, q_from_m
from mortxl.tables.recipe import percent
from mortxl.tables.sexes import EVERYONE
from mortxl.tables.table import Table

AMOUNTS_LEVEL = "amounts-level"
"""The code of the note that says at what date the amounts are taken to stand."""
NO_LIABILITY = "no-liability"
"""The code of the note that says why a liability is left out."""
_YEARS_TO_THE_END = 1 / 12
"""Ages are rounded, so a life whose exit is this near to the last one has stayed to the end."""
Multiplier = float | dict[int, float]
_KNOT_EVERY = 5
_SMALLEST_MULTIPLIER = 0.001
_DECIMALS = 3
_SHARE_OF_DEATHS_BEYOND_KNOTS = 0.025


@dataclass(frozen=True, eq=False)
class Recommendation:
    """What `ExperienceStudy.recommend` gives.

    Attributes
    ----------
    summary : DataFrame
        By sex: the deaths, the `ratio` with its interval and `credibility`, the credibility-`weighted` ratio, and
        the `multiplier` in words.
    multipliers : dict
        By sex, for `adjust`: one figure, or figures by age. They multiply q, so they differ a little from the
        weighted ratio, which is of deaths.
    tables : dict
        By sex, the basis times its multiplier: the `table` of a valuation.
    liability : DataFrame or None
        On the standard basis, as recommended, and on the experience alone with its interval.
    by_amounts : bool
        Whether the ratios are by amounts or by lives.

    Examples
    --------
    >>> import mortxl as mx
    >>> study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01")
    >>> basis = {sex: mx.read("soa:Pri-2012 Retiree", sex=sex) for sex in ("female", "male")}
    >>> list(study.recommend(basis).tables)
    ['female', 'male']
    """

    summary: pd.DataFrame
    multipliers: dict[str, Multiplier]
    tables: dict[str, Table]
    liability: pd.DataFrame | None
    by_amounts: bool


@dataclass(frozen=True)
class _OneSex:
    """One sex's cells against its table, by lives or by amounts."""

    table: Table
    cells: StudyCells
    rows: np.ndarray
    suffix: str

    def level_multiplier(self, ratio: float) -> float:
        """Return the multiplier of q that makes the expected deaths `ratio` times what they were."""
        figures = self.cells.figures[self.rows]
        exposures = figures[f"exposure{self.suffix}"].to_numpy()
        q = q_from_m(figures["rate"].to_numpy(), self.table.conversion)
        wanted = ratio * figures[f"expected{self.suffix}"].sum()

        def excess(multiplier: float) -> float:
            return float(exposures @ m_from_q(np.minimum(multiplier * q, 0.999), self.table.conversion) - wanted)

        if excess(LARGEST_MULTIPLIER) < 0:
            raise MortxlError(
                f"The deaths are {ratio:.0f} times those expected on {self.table.description}. Choose another table."
            )
        if excess(_SMALLEST_MULTIPLIER) > 0:
            return _SMALLEST_MULTIPLIER
        return float(brentq(excess, _SMALLEST_MULTIPLIER, LARGEST_MULTIPLIER, xtol=1e-10))

    def multiplier_by_age(self, ratio_at: Callable[[np.ndarray], np.ndarray]) -> dict[int, float]:
        """Return multipliers at every fifth age, over the ages at which nearly all the deaths are expected."""
        by_age = self.cells.figures[self.rows].groupby(self.cells.labels["age"]).sum()
        share = (by_age["expected"].cumsum() / by_age["expected"].sum()).to_numpy()
        ends = np.searchsorted(share, [_SHARE_OF_DEATHS_BEYOND_KNOTS, 1 - _SHARE_OF_DEATHS_BEYOND_KNOTS])
        first, last = by_age.index[ends]
        ages = np.array(sorted({first, *range(first - first % _KNOT_EVERY + _KNOT_EVERY, last, _KNOT_EVERY), last}))
        m = np.interp(ages, by_age.index, by_age["expected"] / by_age["exposure"])
        multipliers = q_from_m(ratio_at(ages) * m, self.table.conversion) / q_from_m(m, self.table.conversion)
        return dict(zip(ages.tolist(), np.round(multipliers, _DECIMALS).tolist(), strict=True))


def recommendation_for(
    observed: Observed,
    basis: Standard,
    liability_on: Callable[[Mapping[str, Table]], float] | None,
    amounts: bool,
    by_age: bool | None,
    level: float,
    full_credibility: float,
) -> Recommendation:
    """Recommend a multiplier for each sex. `liability_on`, if given, values the scheme on tables by sex."""
    suffix = "_amount" if amounts else ""
    cells = StudyCells(observed).expect(basis)
    found = ratios(cells.sums(["sex"]), level, full_credibility, binomial=False)
    summary = found[["actual", *(f"{name}{suffix}" for name in ("ratio", "lower", "upper", "credibility"))]]
    summary = summary.set_axis(["deaths", "ratio", "lower", "upper", "credibility"], axis=1)
    summary["weighted"] = summary["credibility"] * summary["ratio"] + 1 - summary["credibility"]
    if summary["ratio"].isna().any():
        raise MortxlError("One sex has no expected deaths by amounts. Recommend by lives instead.")

    sums_by_age = cells.sums(["sex", "age"])
    sexes = {}
    multipliers: dict[str, Multiplier] = {}
    for sex, table in tables_for(basis, observed, list(summary.index)).items():
        sexes[sex] = _OneSex(table, cells, (cells.labels["sex"] == sex).to_numpy(), suffix)
        figures = summary.loc[sex].to_dict()
        multipliers[sex] = _multiplier(sex, sexes[sex], figures, pd.DataFrame(sums_by_age.loc[sex]), by_age)
    tables = {sex: adjust(sexes[sex].table, multiplier) for sex, multiplier in multipliers.items()}
    liability = None
    if liability_on is not None:
        try:
            with collect_notes() as notes:
                liability = _liabilities(liability_on, sexes, summary, tables)
            replay(notes)
        except MortxlError as error:
            note_serious(f"The effect on the liability is left out. {error}", NO_LIABILITY, "interest")
    summary["multiplier"] = [in_words(multiplier) for multiplier in multipliers.values()]
    return Recommendation(summary, _for_valuing(multipliers), _for_valuing(tables), liability, amounts)


def _multiplier(sex: str, one: _OneSex, figures: dict, by_age: pd.DataFrame, wants_shape: bool | None) -> Multiplier:
    shape = shape_of(by_age, amounts=bool(one.suffix))
    credibility = figures["credibility"]
    if not figures["lower"] <= figures["weighted"] <= figures["upper"]:
        note_serious(
            f"The credibility-weighted ratio for {lives_of(sex)} is {figures['weighted']:.0%}, which is outside the "
            f"interval of their own experience, {figures['lower']:.0%} to {figures['upper']:.0%}. The standard table "
            "is a poor match for them, so try another.",
            "poor-standard",
        )
    if wants_shape is None:
        wants_shape = shape.p_slope < SIGNIFICANT / 2
    if wants_shape:
        note(
            f"For {lives_of(sex)}, actual over expected changes by {np.expm1(shape.slope):+.0%} for each ten years of "
            "age, so the multiplier is by age."
        )
        return one.multiplier_by_age(lambda ages: credibility * shape.ratio_at(ages) + 1 - credibility)
    if not shape.is_flat:
        note_serious(uneven_in_words(sex), "uneven-ratios")
    return round(one.level_multiplier(figures["weighted"]), _DECIMALS)


def lives_of(sex: str) -> str:
    """How a sentence names the lives of one sex, or all the lives of records that give none."""
    return {"female": "women", "male": "men"}.get(sex, "all lives")


def uneven_in_words(sex: str) -> str:
    """The warning for ratios that differ by age with no steady slope."""
    return f"One multiplier does not fit all ages for {lives_of(sex)}. Look at the ratios by age, or fit a law."


def in_words(multiplier: Multiplier) -> str:
    """Write a multiplier as text that `mortxl value` and the valuation template accept."""
    if isinstance(multiplier, dict):
        return ",".join(f"{age}:{percent(figure)}" for age, figure in multiplier.items())
    return percent(multiplier)


def _for_valuing(by_sex: dict) -> dict:
    return {EVERYONE if sex == "all" else sex: each for sex, each in by_sex.items()}


def _liabilities(
    liability_on: Callable[[Mapping[str, Table]], float],
    sexes: dict[str, _OneSex],
    summary: pd.DataFrame,
    recommended: dict[str, Table],
) -> pd.DataFrame:
    """Compare the liability on each basis. The sexes' errors are independent, so their effects add as squares."""

    def value(tables: Mapping[str, Table]) -> float:
        return liability_on(_for_valuing(dict(tables)))

    def at(column: str, sex: str) -> Table:
        """The recommended table, moved to another ratio."""
        one = sexes[sex]
        scale = one.level_multiplier(summary[column][sex]) / one.level_multiplier(summary["weighted"][sex])
        return adjust(recommended[sex], min(scale, LARGEST_MULTIPLIER))

    alone = {sex: at("ratio", sex) for sex in sexes}
    central = value(alone)
    below = np.hypot.reduce([value(alone | {sex: at("upper", sex)}) - central for sex in sexes], initial=0)
    above = np.hypot.reduce([value(alone | {sex: at("lower", sex)}) - central for sex in sexes], initial=0)
    values = pd.Series(
        {
            "standard basis": value({sex: one.table for sex, one in sexes.items()}),
            "recommended": value(recommended),
            "experience alone": central,
            "its lower bound": central - below,
            "its upper bound": central + above,
        }
    )
    change = values - values["standard basis"]
    frame = pd.DataFrame({"value": values, "change": change, "percent": 100 * change / values["standard basis"]})
    return frame.rename_axis("basis")


def on_valuation(valuation: Valuation) -> Callable[[Mapping[str, Table]], float]:
    """Return a function that gives the valuation's total on other tables after retirement, with all else unchanged."""
    scheme = scheme_of(valuation)
    if scheme.mortality.year is None:
        scheme = replace(scheme, mortality=replace(scheme.mortality, year=scheme.mortality.year_given))

    def total(tables: Mapping[str, Table]) -> float:
        retired = scheme.mortality.tables["retired"] | dict(tables)
        mortality = replace(scheme.mortality, tables=scheme.mortality.tables | {"retired": retired})
        return replace(scheme, mortality=mortality).total()

    return total


def on_survivors(observed: Observed, interest: Interest) -> Callable[[Mapping[str, Table]], float]:
    """Return a function that values level pensions, monthly in advance, to those still observed at the study's end."""
    spells = observed.spells
    day_count = spells.day_count
    end = spells.exits.max()
    date = np.datetime64(int(end), "D") if isinstance(day_count, Birthdays) else None
    year = int(end) if date is None and day_count.has_years else None

    @cache
    def lives() -> pd.DataFrame:
        survivors = _survivors(observed)
        if observed.ages is not None:
            first, last = observed.ages
            note(f"The liability covers only the survivors aged {first}-{last}, because those are the ages studied.")
        quarters_of_age = np.floor(4 * survivors.day_count.ages_at(survivors.exits))
        columns = {"sex": np.array(SEXES)[survivors.sexes], "age": (quarters_of_age + 0.5) / 4}
        each = pd.DataFrame(columns).assign(amount=1.0 if survivors.amounts is None else survivors.amounts)
        return each.groupby(["sex", "age"], as_index=False).sum()

    def total(tables: Mapping[str, Table]) -> float:
        first_age = max(table.ages[0] for table in tables.values())
        covered = lives()[lives()["age"] >= first_age]
        if len(covered) < len(lives()):
            note(f"Survivors under {first_age} are left out of the liability, because the basis starts at that age.")
        try:
            with serious_notes_only("In valuing the survivors"):
                valuation = value_portfolio(covered, tables, interest, year, date=date, frequency=12, timing="advance")
        except MortxlError as error:  # its rows and its advice are those of a valuation, which the user has not made
            raise _too_short(tables) from error
        return valuation.total

    return total


def _survivors(observed: Observed) -> Spells:
    """Return the lives who had neither died nor left by the end. With no dates, only a status shows a leaver."""
    spells = observed.spells
    day_count = spells.day_count
    if spells.counts is not None:
        raise MortxlError(
            "Rows of exposure do not show who is left at the end of the study. "
            "To find the effect, value a member list with the recommended multiplier."
        )
    stays = ~spells.died & (spells.left_at > spells.exits)
    if isinstance(day_count, Birthdays):
        stays &= spells.exits >= spells.exits.max() - 1
    else:
        stays &= spells.exits == pd.Series(spells.exits).groupby(spells.people).transform("max").to_numpy()
        if observed.ages is not None:
            stays &= spells.exits < day_count.births + observed.ages[1] + 1
        if day_count.has_years:
            births_are_rough = (day_count.births % 1 == 0.5).all()
            stays &= spells.exits >= spells.exits.max() - (1 if births_are_rough else _YEARS_TO_THE_END)
    if not stays.any():
        raise MortxlError(
            "Nobody is left at the end of the study. "
            "To find the effect, value a member list with the recommended multiplier."
        )
    return spells.of(np.flatnonzero(stays))


def _too_short(tables: Mapping[str, Table]) -> MortxlError:
    table = next(iter(tables.values()))
    years = f" in {table.years[0]}-{table.years[-1]}" if len(table.years) > 1 else ""
    return MortxlError(
        f"The survivors cannot be valued on the standard, which has ages {table.ages[0]}-{table.ages[-1]}{years}. "
        "Valuing them needs a table with rates for the rest of their lives, such as a published table."
    )
