"""Each row's pension in full: the terms that it gives, checked, and the defaults for the rest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, number, proportion, read_multiplier, share, whole, yearly_rate
from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import note, note_serious
from mortxl.base.options import SCHEME_OPTIONS
from mortxl.pricing.contracts import how_often, whole_periods
from mortxl.pricing.interest import Growth, Inflation, is_curve
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.records import Problems
from mortxl.schemes.members import IN_PAYMENT, LINKED, NOT_YET_PAID, MemberData, increase_in_words
from mortxl.tables.recipe import percent
from mortxl.tables.sexes import other_sex

_ROUNDING_IN_PERIODS = 1e-6
_YOUNGEST_ADULT = 16
_NON_PENSIONERS = "non-pensioners"
_END_OF_CHILDRENS_PENSIONS = 23


@dataclass(frozen=True)
class Increases:
    """How pensions rise. Each rate is a number, LINKED, or None if it was not given."""

    escalation: float | None = None
    revaluation: float | None = None
    inflation: Inflation | None = None

    @classmethod
    def read(cls, escalation: Growth | None, revaluation: Growth | None, inflation: Growth | None) -> "Increases":
        """A curve for escalation or revaluation is the curve of inflation, which they then follow."""
        curves = [rate for rate in (escalation, revaluation) if is_curve(rate)]
        if curves and (inflation is not None or dict(curves[0]) != dict(curves[-1])):
            raise MortxlError(
                "There is one curve of inflation. Give it as inflation, and then escalation or revaluation as the "
                "word 'inflation' or as a fixed rate."
            )
        if curves:
            inflation = curves[0]
        return cls(
            _increase("escalation", escalation),
            _increase("revaluation", revaluation),
            None if inflation is None else Inflation.read(inflation),
        )

    @property
    def text(self) -> str:
        """In words."""
        parts = []
        for name, rate in (("escalation", self.escalation), ("revaluation", self.revaluation)):
            parts.append(f"{name} with inflation" if rate == LINKED else f"{name} {percent(rate or 0)}")
        if self.inflation:
            parts.append(f"inflation of {self.inflation.curve.text}")
        return ", ".join(parts)


@dataclass(frozen=True)
class BenefitDefaults:
    """The other terms. None is one that was not given."""

    frequency: int | None = None
    timing: str | None = None
    guarantee: float | None = None
    retirement_age: float | None = None
    survivor: float | None = None
    married: float | None = None
    age_gap: float | None = None
    assume_spouse: str | None = None

    @classmethod
    def read(cls, arguments: Mapping[str, Any]) -> "BenefitDefaults":
        """From the arguments of `value_portfolio`, each checked as its option declares."""
        given = [each.name for each in fields(cls) if arguments[each.name] is not None]
        return cls(**{name: SCHEME_OPTIONS[name].kind.read(name, arguments[name]) for name in given})

    @property
    def text(self) -> str:
        """In words."""
        frequency = self.frequency or 1
        parts = [f"paid {how_often(frequency)} in {self.timing or 'arrears'}"]
        if self.retirement_age is not None:
            parts.append(f"from age {self.retirement_age:g}")
        if self.guarantee:
            parts.append(f"guaranteed for {self.guarantee:g} years from retirement")
        if self.survivor:
            parts.append(f"{percent(self.survivor)} to a spouse")
        if self.assume_spouse == _NON_PENSIONERS:
            parts.append("no spouse assumed for pensioners")
        if self.married is not None:
            parts.append(f"{percent(self.married)} married")
        if self.age_gap is not None:
            parts.append(f"husbands {abs(self.age_gap):g} years {'older' if self.age_gap >= 0 else 'younger'}")
        return ", ".join(parts)


def _increase(name: str, value: Growth | None) -> float | None:
    if value is None:
        return None
    if is_curve(value):
        return LINKED
    in_words = increase_in_words(value) if isinstance(value, str) else None
    return yearly_rate(name, value) if in_words is None else in_words


def benefits_of(
    members: MemberData, defaults: BenefitDefaults, increases: Increases, problems: Problems
) -> pd.DataFrame:
    """A row for each of the member data's, with no term left open. Bad rows go to `problems`."""
    rows = members.rows
    _check_figures(rows, problems)
    frequency = _filled(rows["frequency"], defaults.frequency, 1)
    in_advance = np.where(rows["timing"] != "", rows["timing"], defaults.timing or "arrears") == "advance"
    if members.valuation_date and not (defaults.frequency or defaults.timing or _gives_payment_terms(rows)):
        note("Pensions are taken to be paid yearly in arrears. Give frequency and timing if they are not.")

    retires_in = _years_to_retirement(rows, defaults)
    deferral = _deferrals(rows, retires_in, problems)
    term = _terms(rows, frequency, problems)
    if members.valuation_date:
        _query_children(rows, problems)
    guarantee = _guarantees(rows, defaults, deferral, retires_in, problems)
    guarantee = _in_whole_payments(guarantee, frequency, in_advance)
    problems.add(
        (guarantee > term) & rows["guarantee"].notna().to_numpy(),
        lambda row: f"The guarantee ({guarantee[row]:g} years) is longer than the term ({term[row]:g}).",
    )
    return rows[["id", "status", "sex", "age", "amount", "count"]].assign(
        deferral=deferral,
        term=term,
        frequency=frequency,
        in_advance=in_advance,
        guarantee=np.minimum(guarantee, term),
        multiplier=rows["multiplier"].fillna(1),
        **_increases(rows, increases, deferral, problems),
        **_spouses(rows, defaults, _is_in_payment(rows, deferral), problems),
    )


def _filled(given: pd.Series, default: float | None, otherwise: float = np.nan) -> Floats:
    return given.fillna(otherwise if default is None else default).to_numpy(dtype=float)


def _has_status(rows: pd.DataFrame, *statuses: str) -> Flags:
    return rows["status"].isin(statuses).to_numpy()


def _is_in_payment(rows: pd.DataFrame, deferral: Floats) -> Flags:
    return np.asarray((deferral == 0) & ~_has_status(rows, *NOT_YET_PAID))


def _gives_payment_terms(rows: pd.DataFrame) -> bool:
    return bool(rows["frequency"].notna().any() or (rows["timing"] != "").any())


def _check_figures(rows: pd.DataFrame, problems: Problems) -> None:
    """By the rules, and in the words, of the arguments of the same names."""
    checks: dict[str, Callable[[float], object]] = {
        "frequency": partial(whole, "frequency", low=1, high=365),
        "escalation": partial(yearly_rate, "escalation"),
        "revaluation": partial(yearly_rate, "revaluation"),
        "survivor": partial(share, "survivor"),
        "married": partial(proportion, "married"),
        "multiplier": partial(read_multiplier, "multiplier"),
    }
    for field in ("deferral", "term", "guarantee", "guarantee_period", "retirement_age"):
        checks[field] = partial(number, field, low=0, high=MAX_AGE)
    for field, check in checks.items():
        figures = rows[field].to_numpy(dtype=float)
        problems.check(np.where(figures == LINKED, np.nan, figures), check)


def _years_to_retirement(rows: pd.DataFrame, defaults: BenefitDefaults) -> Floats:
    """Negative once the day has passed, and NaN where nothing gives it."""
    by_age = _filled(rows["retirement_age"], defaults.retirement_age) - rows["age"].to_numpy()
    return np.where(rows["retires_in"].notna(), rows["retires_in"], by_age)


def _deferrals(rows: pd.DataFrame, retires_in: Floats, problems: Problems) -> Floats:
    """A row's own deferral; or none if it is in payment; or else the years to its retirement."""
    is_given = rows["deferral"].notna().to_numpy()
    is_open = ~is_given & ~_has_status(rows, *IN_PAYMENT)
    is_waiting = is_open & _has_status(rows, *NOT_YET_PAID)
    is_active = _has_status(rows, "active")
    has_no_start = is_waiting & np.isnan(retires_in)
    # In a list of annuities that says nothing of retirement, 'active' may well mean in force.
    may_be_in_force = has_no_start & is_active & np.isnan(retires_in).all()
    problems.add(
        has_no_start & ~may_be_in_force,
        f"it is not yet paid, and has no retirement age. Give one in the list, or with {argument('retirement_age')}.",
    )
    deferral = np.where(is_open, np.fmax(retires_in, 0), rows["deferral"].fillna(0))

    if may_be_in_force.any():
        note_serious(
            f"With no retirement age, 'active' is taken as in payment: {problems.examples(may_be_in_force)}.",
            "active-in-payment",
            "retirement_age",
        )
    elif is_active.any():
        note(
            f"Active members ({counted(int(is_active.sum()), 'row')}) are valued on their accrued pension, as if they "
            "left today: with no future service, rises in pay or withdrawals."
        )
    is_overdue = is_waiting & (retires_in < 0)
    if is_overdue.any():
        note(f"Members past their retirement age retire at once, with no uplift: {problems.examples(is_overdue)}.")
    is_deferred_by_age = is_open & ~is_waiting & (deferral > 0)
    if is_deferred_by_age.any():
        rows_named = problems.examples(is_deferred_by_age)
        note(f"With no status, those under their retirement age are taken as deferred: {rows_named}.")
    return np.asarray(deferral, dtype=float)


def _terms(rows: pd.DataFrame, frequency: Floats, problems: Problems) -> Floats:
    term = rows["term"].to_numpy(dtype=float)
    periods = np.round(term * frequency)

    def fault(row: int) -> str:
        try:
            whole_periods("term", term[row], int(frequency[row]))
        except MortxlError as error:
            return str(error)
        return "term is not a whole number of payments."

    problems.add(abs(term * frequency - periods) > _ROUNDING_IN_PERIODS, fault)
    return np.where(np.isnan(term), np.inf, periods / np.maximum(frequency, 1))


def _query_children(rows: pd.DataFrame, problems: Problems) -> None:
    """A child's pension stops; and a spreadsheet may have put a year of birth in the wrong century."""
    youngest = np.where(_has_status(rows, "dependant"), _END_OF_CHILDRENS_PENSIONS, _YOUNGEST_ADULT)
    for_life = ((rows["age"] < youngest) & rows["term"].isna()).to_numpy()
    if for_life.any():
        advice = "Check the date of birth, or give the years left under term."
        note_serious(
            f"A child's pension is valued for life, in {problems.examples(for_life)}. {advice}", "child-for-life"
        )


def _guarantees(
    rows: pd.DataFrame, defaults: BenefitDefaults, deferral: Floats, retires_in: Floats, problems: Problems
) -> Floats:
    """A row may give the years that it has left. Its period, or the default, runs from retirement."""
    period = np.where(_has_status(rows, "dependant"), 0, _filled(rows["guarantee_period"], defaults.guarantee, 0))
    has_years_left = rows["guarantee"].notna().to_numpy()
    has_own_period = rows["guarantee_period"].notna().to_numpy()
    is_in_payment = _is_in_payment(rows, deferral)
    years_retired = np.where(is_in_payment, np.fmax(-retires_in, 0), 0)

    has_started = is_in_payment & ~has_years_left & (period > 0)
    has_no_start = has_started & np.isnan(retires_in)
    if (has_no_start & ~has_own_period).any():
        note(f"With no retirement age, the whole guarantee is still to run for {problems.examples(has_no_start)}.")
    start_is_unknown = (has_started & (retires_in > 0)) | (has_no_start & has_own_period)
    if start_is_unknown.any():
        note_serious(
            "Some pensions are in payment, but the list does not say when they started, so the whole guarantee is "
            f"taken as still to run: {problems.examples(start_is_unknown)}. Give each one's date of retirement.",
            "guarantee-start-unknown",
        )
    return np.where(has_years_left, rows["guarantee"], np.maximum(period - years_retired, 0))


def _in_whole_payments(guarantee: Floats, frequency: Floats, in_advance: Flags) -> Floats:
    """The payments that fall due before a guarantee ends, or in arrears on its last day, as years."""
    periods = guarantee * frequency
    payments = np.where(in_advance, np.ceil(periods - _ROUNDING_IN_PERIODS), np.floor(periods + _ROUNDING_IN_PERIODS))
    return np.maximum(payments, 0) / np.maximum(frequency, 1)


def _increases(rows: pd.DataFrame, increases: Increases, deferral: Floats, problems: Problems) -> dict[str, Floats]:
    escalation = _filled(rows["escalation"], increases.escalation, 0)
    revaluation = np.where(deferral > 0, _filled(rows["revaluation"], increases.revaluation), 0)
    is_level = np.isnan(revaluation) & rows["deferral"].isna().to_numpy()
    if is_level.any():
        note("No revaluation is given, so pensions do not rise between now and retirement.")
    follows_inflation = (escalation == LINKED) | (revaluation == LINKED)
    if increases.inflation is None:
        problems.add(
            follows_inflation, f"it rises with inflation. Give a rate or a curve, with {argument('inflation')}."
        )
    elif not follows_inflation.any():
        note_serious(
            "inflation changes nothing: no escalation or revaluation is given as the word 'inflation'.",
            "inflation-unused",
            "inflation",
        )
    return {"escalation": escalation, "revaluation": np.where(np.isnan(revaluation), 0, revaluation)}


def _spouses(
    rows: pd.DataFrame, defaults: BenefitDefaults, is_in_payment: Flags, problems: Problems
) -> dict[str, np.ndarray]:
    """A recorded spouse exists, unless the row says otherwise. For the rest, a proportion and an age gap stand in."""
    is_recorded = rows["spouse_age"].notna().to_numpy()
    survivor = _filled(rows["survivor"], defaults.survivor)
    says_nothing = ~is_recorded & rows[["survivor", "married"]].isna().all(axis=1).to_numpy()
    if defaults.assume_spouse == _NON_PENSIONERS:
        survivor = np.where(is_in_payment & says_nothing, 0, survivor)
    # A list may show the scheme's share on every row, but a widow's pension passes to nobody.
    is_dependant = _has_status(rows, "dependant")
    survivor = np.where(is_dependant & ~(is_recorded & rows["survivor"].notna().to_numpy()), 0, survivor)
    married = np.where(is_recorded, rows["married"].fillna(1), _filled(rows["married"], defaults.married, 1))
    has_spouse = (survivor > 0) & (married > 0)
    is_assumed = has_spouse & ~is_recorded

    needs_both = "a spouse's pension needs both spouse_age and survivor, the spouse's share. For rows with no"
    problems.add(is_recorded & np.isnan(survivor), f"{needs_both} share, give {argument('survivor')}, which may be 0.")
    problems.add(is_assumed & (defaults.age_gap is None), f"{needs_both} spouse recorded, give {argument('age_gap')}.")
    if (defaults.married or defaults.age_gap) and not has_spouse.any():
        note_serious(
            "No spouse's pension is valued, as no share is given for one. Give survivor.", "no-spouse-share", "survivor"
        )
    _note_assumed_spouses(rows, defaults, is_assumed, problems)
    if defaults.assume_spouse is None:
        _count_assumed_spouses(rows, defaults, is_assumed & says_nothing, is_in_payment & ~is_dependant)
    _query_recorded_spouses(rows, has_spouse & is_recorded, problems)

    years_older = np.where(rows["sex"] == "female", 1, -1) * (defaults.age_gap or 0)
    spouse_age = np.where(is_recorded, rows["spouse_age"], rows["age"] + years_older)
    has_no_sex = (rows["spouse_sex"] == "").to_numpy()
    return {
        "survivor": np.where(has_spouse, survivor, 0),
        "married": married,
        "spouse_age": np.where(has_spouse, spouse_age, np.nan),
        "spouse_sex": np.where(has_no_sex, rows["sex"].map(other_sex), rows["spouse_sex"]),
        "spouse_is_assumed": is_assumed,
        "spouse_sex_is_assumed": has_no_sex & is_recorded & has_spouse,
    }


def _note_assumed_spouses(rows: pd.DataFrame, defaults: BenefitDefaults, where: Flags, problems: Problems) -> None:
    if defaults.married is None and (where & rows["married"].isna().to_numpy()).any():
        note("Every member with no spouse recorded is taken to be married. Give married, the proportion who are.")
    lacks_sex = where & (rows["sex"] == "").to_numpy()
    if defaults.age_gap and lacks_sex.any():
        note(f"For the age gap, a member of no stated sex is taken to be the husband: {problems.examples(lacks_sex)}.")


def _count_assumed_spouses(rows: pd.DataFrame, defaults: BenefitDefaults, where: Flags, is_pensioner: Flags) -> None:
    """Where some pensioners' rows give a spouse's pension, one that does not may well be a pension on one life."""
    has_share = rows["survivor"].notna().to_numpy()
    has_spouse = rows["spouse_age"].notna().to_numpy()
    if not where.any() or not (has_share | has_spouse).any():
        return
    text = f"These rows record no spouse, and are given one by default: {count_by_status(rows, where)}."
    shows_its_form = has_share | (has_spouse & (defaults.married is None))
    if (where & is_pensioner).any() and (shows_its_form & is_pensioner).any():
        note_serious(
            f"{text} If such pensioners have single-life pensions, set {argument('assume_spouse')} to non-pensioners; "
            "if not, set it to all.",
            "spouse-assumed",
            "assume_spouse",
        )
    else:
        note(text)


def count_by_status(rows: pd.DataFrame, where: Flags) -> str:
    """Such as '2 pensioner, 1 deferred'."""
    counts = rows["status"][where].replace("", "with no status").value_counts(sort=False)
    return ", ".join(f"{count:,} {status}" for status, count in counts.items())


def _query_recorded_spouses(rows: pd.DataFrame, where: Flags, problems: Problems) -> None:
    of_dependant = where & _has_status(rows, "dependant")
    if of_dependant.any():
        note_serious(
            f"A dependant's pension is valued as passing to a spouse, in {problems.examples(of_dependant)}.",
            "dependant-with-spouse",
        )
    is_child = where & (rows["spouse_age"] < _YOUNGEST_ADULT).to_numpy()
    if is_child.any():
        advice = "If the age is not known, leave it empty."
        note_serious(
            f"The spouse is under {_YOUNGEST_ADULT} in {problems.examples(is_child)}. {advice}", "spouse-is-child"
        )


def people_of(benefits: pd.DataFrame) -> Ints:
    """A number for each row's member. Tranches share an id, a sex and an age, and so die together."""
    people = benefits.groupby(["id", "sex", "age"], sort=False).ngroup().to_numpy()
    return np.where(benefits["id"] == "", len(benefits) + np.arange(len(benefits)), people)


def lives_by_group(benefits: pd.DataFrame, groups: list[pd.Series]) -> pd.Series:
    """The number of lives in each group. A member's tranches count once, and a row may stand for many lives."""
    person = pd.Series(people_of(benefits), benefits.index)
    of_each_person = benefits["count"].groupby([*groups, person], observed=True).max()
    lives = of_each_person.groupby(level=list(range(len(groups))), observed=True).sum()
    return lives.astype(int) if (lives % 1 == 0).all() else lives
