"""Each row's pension in full: the terms that it gives, checked, and the defaults for the rest."""

from collections.abc import Callable
from functools import cache, partial
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, number, proportion, read_multiplier, share, whole
from mortxl.base.arrays import Flags, Floats, Ints
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import note, note_serious
from mortxl.base.options import BASIS_OPTIONS, SCHEME_OPTIONS
from mortxl.pricing.contracts import whole_periods
from mortxl.pricing.increases import LPI, Increase, lack_of_inflation, note_indices, note_volatility
from mortxl.readers.formats.grid import argument
from mortxl.readers.lists.records import Problems
from mortxl.schemes.defaults import BenefitDefaults, Increases, note_convention
from mortxl.schemes.members import IN_PAYMENT, NOT_YET_PAID, YOUNGEST_ADULT, MemberData, filled, has_status
from mortxl.schemes.payment_dates import next_occurrence, years_by_months
from mortxl.schemes.row_terms import Objects
from mortxl.schemes.spouses import spouses_of

_ROUNDING_IN_PERIODS = 1e-6
_SAME_SHARE = 0.01
_A_MONTH = 1 / 12
_END_OF_CHILDRENS_PENSIONS = 23


def benefits_of(
    members: MemberData, defaults: BenefitDefaults, increases: Increases, problems: Problems
) -> pd.DataFrame:
    """Return the full terms of each row's pension, with defaults filled in. Bad rows are added to `problems`."""
    rows = members.rows
    _check_figures(rows, problems)
    frequency = filled(rows["frequency"], defaults.frequency, 1)
    in_advance = np.where(rows["timing"] != "", rows["timing"], defaults.timing or "arrears") == "advance"
    if members.valuation_date and not (defaults.frequency or defaults.timing or _gives_payment_terms(rows)):
        note(
            f"Pensions are taken to be paid yearly in arrears. If they are not, give {argument('frequency')} and "
            f"{argument('timing')}."
        )

    retires_in = _years_to_retirement(rows, defaults)
    deferral = _deferrals(rows, retires_in, problems)
    is_in_payment = _is_in_payment(rows, deferral)
    rows = _with_forms(rows, is_in_payment, problems)

    first_payment = _first_payments(members, defaults, frequency, is_in_payment, problems)
    has_own_times = ~np.isnan(first_payment)
    wait = np.where(has_own_times, first_payment, np.where(in_advance, 0, 1 / np.maximum(frequency, 1)))
    own_term = _terms(rows, frequency, problems)
    # A deferred pension is paid in calendar months from the day of retirement, so its other dates are counted so too.
    offset = np.where((deferral > 0) & rows["deferral"].isna(), rows["retirement_offset"], 0)
    end_times = _years_to(rows["end_date"], defaults.end_date, members) - offset
    term = np.minimum(own_term, _until_end_dates(end_times, deferral + wait, frequency, problems))
    if members.valuation_date:
        _query_children(rows, term, problems)

    years_guaranteed = _guarantees(rows, defaults, deferral, retires_in, problems)
    years_guaranteed = _from_next_payment(years_guaranteed, rows, retires_in, first_payment)
    guarantee = _in_whole_payments(years_guaranteed, frequency, in_advance, has_own_times)
    problems.add(
        (guarantee > own_term) & rows["guarantee"].notna().to_numpy() & ~has_own_times,
        lambda row: f"The guarantee ({guarantee[row]:g} years) is longer than the term ({own_term[row]:g}).",
    )
    rises = _increases(rows, increases, deferral, problems)
    escalates = rises["escalation"].astype(bool)
    next_increase = _next_increases(members, defaults, escalates, first_payment, is_in_payment) - offset
    _query_late_dates(first_payment, next_increase - deferral, frequency, problems)
    return rows[["id", "status", "sex", "age", "amount", "count"]].assign(
        deferral=deferral,
        term=term,
        frequency=frequency,
        end_time=end_times,
        retirement_offset=offset,
        in_advance=in_advance | has_own_times,
        first_payment=first_payment,
        next_increase=next_increase,
        guarantee=np.minimum(guarantee, term),
        multiplier=rows["multiplier"].fillna(1),
        age_rating=rows["age_rating"].fillna(0),
        is_in_payment=is_in_payment,
        **rises,
        **_cash_at_retirement(rows, defaults, is_in_payment, problems),
        **spouses_of(rows, defaults, is_in_payment, problems),
    )


def _is_in_payment(rows: pd.DataFrame, deferral: Floats) -> Flags:
    return np.asarray((deferral == 0) & ~has_status(rows, *NOT_YET_PAID))


def _gives_payment_terms(rows: pd.DataFrame) -> bool:
    return bool(rows["frequency"].notna().any() or (rows["timing"] != "").any())


def _check_figures(rows: pd.DataFrame, problems: Problems) -> None:
    """Check each numeric column with the same rules and messages as the argument of the same name."""
    checks: dict[str, Callable[[float], object]] = {
        "frequency": partial(whole, "frequency", low=1, high=365),
        "age_rating": partial(BASIS_OPTIONS["age_rating"].kind.read, "age_rating"),
        "survivor": partial(share, "survivor"),
        "married": partial(proportion, "married"),
        "multiplier": partial(read_multiplier, "multiplier"),
    }
    for field in ("deferral", "term", "guarantee", "guarantee_period", "retirement_age"):
        checks[field] = partial(number, field, low=0, high=MAX_AGE)
    for field in ("lump_sum_multiple", "commutation", "commutation_factor"):
        checks[field] = partial(SCHEME_OPTIONS[field].kind.read, field)
    for field, check in checks.items():
        problems.check(rows[field].to_numpy(dtype=float), check)


def _years_to_retirement(rows: pd.DataFrame, defaults: BenefitDefaults) -> Floats:
    """Return the years to each row's retirement: negative if it has passed, and NaN if it is unknown."""
    by_age = filled(rows["retirement_age"], defaults.retirement_age) - rows["age"].to_numpy()
    return np.where(rows["retires_in"].notna(), rows["retires_in"], by_age)


def _deferrals(rows: pd.DataFrame, retires_in: Floats, problems: Problems) -> Floats:
    """A row's own deferral; or none if it is in payment; or else the years to its retirement."""
    is_given = rows["deferral"].notna().to_numpy()
    is_open = ~is_given & ~has_status(rows, *IN_PAYMENT)
    is_waiting = is_open & has_status(rows, *NOT_YET_PAID)
    is_active = has_status(rows, "active")
    has_no_start = is_waiting & np.isnan(retires_in)
    # In a list of annuities that says nothing of retirement, 'active' may well mean in force.
    may_be_in_force = has_no_start & is_active & np.isnan(retires_in).all()
    problems.add(
        has_no_start & ~may_be_in_force,
        "the pension is not yet paid, and has no retirement age. Give one in the list, or with "
        f"{argument('retirement_age')}.",
    )
    deferral = np.where(is_open, np.fmax(retires_in, 0), rows["deferral"].fillna(0))

    if may_be_in_force.any():
        note_serious(
            f"No retirement age is given, so the status 'active' is taken as in payment in "
            f"{problems.examples(may_be_in_force)}. If those members have not retired, give "
            f"{argument('retirement_age')}.",
            "active-in-payment",
            "retirement_age",
        )
    elif is_active.any():
        note_convention(
            f"Active members ({counted(int(is_active.sum()), 'row')}) are valued on their accrued pension, as if they "
            "left on the valuation date. There is no allowance for future service, rises in pay or withdrawals."
        )
    is_overdue = is_waiting & (retires_in < 0)
    if is_overdue.any():
        note(
            "Members past their retirement age are taken to retire at once, with no increase for late retirement. "
            f"This applies to {problems.examples(is_overdue)}."
        )
    is_deferred_by_age = is_open & ~is_waiting & (deferral > 0)
    if is_deferred_by_age.any():
        rows_named = problems.examples(is_deferred_by_age)
        note(f"Members with no status who are under their retirement age are taken as deferred, in {rows_named}.")
    return np.asarray(deferral, dtype=float)


def _terms(rows: pd.DataFrame, frequency: Floats, problems: Problems) -> Floats:
    term = rows["term"].to_numpy(dtype=float)
    periods = np.round(term * frequency)

    def fault(row: int) -> str:
        try:
            whole_periods("term", term[row], int(frequency[row]))
        except MortxlError as error:
            return str(error)
        return "the term is not a whole number of payments."

    problems.add(abs(term * frequency - periods) > _ROUNDING_IN_PERIODS, fault)
    return np.where(np.isnan(term), np.inf, periods / np.maximum(frequency, 1))


def _query_children(rows: pd.DataFrame, term: Floats, problems: Problems) -> None:
    """Warn of a child's pension valued for life. It may lack an end date, or have the wrong century of birth."""
    youngest = np.where(has_status(rows, "dependant"), _END_OF_CHILDRENS_PENSIONS, YOUNGEST_ADULT)
    for_life = (rows["age"].to_numpy() < youngest) & np.isinf(term)
    if for_life.any():
        advice = "Check the date of birth, or give an end date."
        note_serious(
            f"A child's pension is valued for life, in {problems.examples(for_life)}. {advice}", "child-for-life"
        )


def _guarantees(
    rows: pd.DataFrame, defaults: BenefitDefaults, deferral: Floats, retires_in: Floats, problems: Problems
) -> Floats:
    """Return the years of guarantee left: as given, or else what remains of a period that runs from retirement."""
    period = np.where(has_status(rows, "dependant"), 0, filled(rows["guarantee_period"], defaults.guarantee, 0))
    has_years_left = rows["guarantee"].notna().to_numpy()
    has_own_period = rows["guarantee_period"].notna().to_numpy()
    is_in_payment = _is_in_payment(rows, deferral)
    years_retired = np.where(is_in_payment, np.fmax(-retires_in, 0), 0)

    has_started = is_in_payment & ~has_years_left & (period > 0)
    has_no_start = has_started & np.isnan(retires_in)
    if (has_no_start & ~has_own_period).any():
        note(
            "No retirement age says when the pension started, so the whole guarantee is still to run for "
            f"{problems.examples(has_no_start)}."
        )
    start_is_unknown = (has_started & (retires_in > 0)) | (has_no_start & has_own_period)
    if start_is_unknown.any():
        note_serious(
            "Some pensions are in payment, but the list does not say when they started, so the whole guarantee is "
            f"taken as still to run: {problems.examples(start_is_unknown)}. Add their dates of retirement to the list.",
            "guarantee-start-unknown",
        )
    return np.where(has_years_left, rows["guarantee"], np.maximum(period - years_retired, 0))


def _from_next_payment(guarantee: Floats, rows: pd.DataFrame, retires_in: Floats, first_payment: Floats) -> Floats:
    """Where a row's next payment is known, the years from then to the end of its guarantee, in calendar months."""
    from_retirement = np.where(retires_in <= 0, rows["retirement_offset"], 0)
    offset = np.where(rows["guarantee"].notna(), rows["guarantee_offset"], from_retirement)
    in_months = np.where(guarantee > 0, guarantee + offset - first_payment, -1)
    return np.where(np.isnan(first_payment), guarantee, in_months)


def _in_whole_payments(guarantee: Floats, frequency: Floats, in_advance: Flags, is_from_payment: Flags) -> Floats:
    """Round a guarantee, in years, to the payments due before it ends (or on its last day, if in arrears)."""
    periods = guarantee * frequency
    payments = np.where(in_advance, np.ceil(periods - _ROUNDING_IN_PERIODS), np.floor(periods + _ROUNDING_IN_PERIODS))
    payments += is_from_payment & ~in_advance  # the payment from which it is counted
    return np.maximum(payments, 0) / np.maximum(frequency, 1)


def _increases(rows: pd.DataFrame, increases: Increases, deferral: Floats, problems: Problems) -> dict[str, Objects]:
    """Return each row's escalation and revaluation, its own or the default, within any floor and cap that it gives."""
    escalation = _with_own_limits(_or_default(rows["escalation"], increases.escalation), rows, problems)
    revaluation = _or_default(rows["revaluation"], increases.revaluation)
    revaluation[~(deferral > 0)] = Increase()
    is_level = (deferral > 0) & rows[["revaluation", "deferral"]].isna().all(axis=1).to_numpy()
    if is_level.any() and increases.revaluation is None:
        note("No revaluation is given, so pensions do not rise between now and retirement.")

    in_use = list(dict.fromkeys([*distinct_objects(escalation), *distinct_objects(revaluation)]))
    for increase in in_use:
        if lack := lack_of_inflation(increase, increases.inflation):
            problems.add((escalation == increase) | (revaluation == increase), f"it {lack}")
    note_indices(in_use, increases.inflation)
    note_volatility(distinct_objects(escalation), increases.inflation)
    return {"escalation": escalation, "revaluation": revaluation}


def _with_own_limits(escalation: Objects, rows: pd.DataFrame, problems: Problems) -> Objects:
    """Apply each row's own floor and cap to its escalation, in place of any that the escalation has."""
    floors, caps = rows["floor"].fillna(-np.inf).to_numpy(), rows["cap"].fillna(np.inf).to_numpy()
    has_own_increase = rows["escalation"].notna().to_numpy()
    is_crossed, is_contradicted = floors > caps, np.zeros(len(rows), dtype=bool)
    with_limits = cache(Increase.with_limits)
    for row in np.flatnonzero(np.isfinite(floors) | np.isfinite(caps)):
        given = escalation[row]
        escalation[row] = limited = with_limits(given, floors[row], caps[row])
        is_crossed[row] |= limited.floor > limited.cap
        states_limits = has_own_increase[row] and given.index != LPI
        loses_limit = given.floor not in (-np.inf, limited.floor) or given.cap not in (np.inf, limited.cap)
        is_contradicted[row] = given.rate != limited.rate or (states_limits and loses_limit)
    problems.add(is_crossed, "the floor is above the cap.")
    if is_contradicted.any():
        note_serious(
            "The row's floor or cap is used where it contradicts the increase, in "
            f"{problems.examples(is_contradicted)}. "
            "If such a pension follows an index, name the index as its escalation.",
            "limit-contradicts-increase",
        )
    return escalation


def _or_default(given: pd.Series, default: Increase | None) -> Objects:
    increases = given.to_numpy(dtype=object, copy=True)
    increases[given.isna().to_numpy()] = default or Increase()
    return increases


def distinct_objects(column: Objects | pd.Series) -> list[Any]:
    """Each different value of a column in which most rows share a few objects."""
    return list(dict.fromkeys({id(each): each for each in column.tolist()}.values()))


def _with_forms(rows: pd.DataFrame, is_in_payment: Flags, problems: Problems) -> pd.DataFrame:
    """Fill in a missing spouse's share or guarantee from the row's form of payment."""
    has_form = rows["form"].notna().to_numpy()
    if not has_form.any():
        return rows
    shares, guarantees = (
        rows["form"].map(attrgetter(name), na_action="ignore").astype(float) for name in ("survivor", "guarantee")
    )
    differs = ((rows["survivor"] - shares).abs() > _SAME_SHARE).to_numpy()
    if differs.any():
        note_serious(
            f"The spouse's share is used where it differs from the form of payment, in {problems.examples(differs)}.",
            "form-contradicted",
        )
    of_dependant = has_status(rows, "dependant") & (guarantees > 0).to_numpy() & rows["end_date"].isna().to_numpy()
    if of_dependant.any():
        note_serious(
            f"A dependant with a certain and life form is valued for life, in {problems.examples(of_dependant)}. If "
            "only the rest of the certain period is due, give its end date.",
            "dependant-for-life",
        )
    has_elected = is_in_payment & (shares > 0)  # so there was a spouse when the pension started
    return rows.assign(
        survivor=rows["survivor"].fillna(shares),
        guarantee_period=rows["guarantee_period"].fillna(guarantees),
        married=rows["married"].mask(has_elected & rows["married"].isna(), 1.0),
    )


def _years_to(given: pd.Series, default: np.datetime64 | None, members: MemberData) -> Floats:
    """The time to each row's own date, or to the default one."""
    if default is None or members.valuation_date is None:
        return given.to_numpy(dtype=float)
    return filled(given, float(years_by_months(default, members.valuation_date.day)))


def _first_payments(
    members: MemberData, defaults: BenefitDefaults, frequency: Floats, is_in_payment: Flags, problems: Problems
) -> Floats:
    """The time to the next payment of each pension in payment whose date is known, and otherwise NaN."""
    own_times = members.rows["next_payment"].to_numpy()
    if (has_passed := is_in_payment & (own_times < 0)).any():
        note(f"A next payment that has passed is moved on by whole periods, in {problems.examples(has_passed)}.")
    if (is_ignored := ~is_in_payment & ~np.isnan(own_times)).any():
        rows_named = problems.examples(is_ignored)
        note(f"A pension that is not yet paid starts at retirement, and not at its next payment, in {rows_named}.")
    times = _years_to(members.rows["next_payment"], defaults.next_payment, members)
    if (is_dummy := is_in_payment & (times > MAX_AGE)).any():
        rows_named = problems.examples(is_dummy)
        note_serious(f"A next payment that is beyond any lifetime is not used, in {rows_named}.", "dummy-next-payment")
    times = np.where(is_dummy, np.nan, times)
    return np.where(is_in_payment, next_occurrence(times, np.maximum(frequency, 1)), np.nan)


def _until_end_dates(end_times: Floats, first_times: Floats, frequency: Floats, problems: Problems) -> Floats:
    """The years of payments that fall due on or before each end date. A dummy date far ahead is no end."""
    payments = np.maximum(np.floor((end_times - first_times) * frequency + _ROUNDING_IN_PERIODS) + 1, 0)
    if (payments == 0).any():
        note_serious(
            f"The end date is before the next payment, so nothing is valued in {problems.examples(payments == 0)}.",
            "ended-before-payment",
        )
    return np.where(end_times <= MAX_AGE, payments / np.maximum(frequency, 1), np.inf)


def _next_increases(
    members: MemberData, defaults: BenefitDefaults, rises: Flags, first_payments: Floats, is_in_payment: Flags
) -> Floats:
    """The time to each rising pension's next increase date; or NaN if it rises on its anniversaries."""
    default = None if defaults.increase_date is None else defaults.increase_date.date
    times = next_occurrence(_years_to(members.rows["increase_date"], default, members), 1)
    if members.valuation_date and (rises & is_in_payment & np.isnan(times)).any():
        note(
            "No increase date is given, so the next increase of each pension in payment is taken to be a year away. "
            f"Give {argument('increase_date')} if it is sooner."
        )
    if (rises & is_in_payment & (times == 0)).any():
        note(
            "An increase falls on the valuation date, and is added to the pensions in the list. If they include it "
            "already, give the full date of the next increase."
        )
    times = np.where(np.isnan(times) & ~np.isnan(first_payments), 1, times)
    return np.where(rises, times, np.nan)


def _query_late_dates(first_payment: Floats, wait_for_increase: Floats, frequency: Floats, problems: Problems) -> None:
    """Warn if the next payment or increase is unusually far off, since nothing is paid or increased before it."""
    if (is_late := first_payment > 1 / np.maximum(frequency, 1) + _A_MONTH).any():
        note_serious(
            "The next payment is more than one period away, and nothing is valued before it, in "
            f"{problems.examples(is_late)}. Check its date and the frequency.",
            "next-payment-late",
        )
    if (is_late := wait_for_increase > 1 + _A_MONTH).any():
        note_serious(
            f"The pension is paid for more than a year before its next increase, in {problems.examples(is_late)}. "
            "Check the increase date.",
            "next-increase-late",
        )


def _cash_at_retirement(
    rows: pd.DataFrame, defaults: BenefitDefaults, is_in_payment: Flags, problems: Problems
) -> dict[str, Floats]:
    """Any separate lump sum and any commutation, in money before revaluation. Pensioners have had theirs."""
    amounts = rows["amount"].to_numpy()
    is_due = ~is_in_payment & ~has_status(rows, "dependant")
    multiples = filled(rows["lump_sum_multiple"], defaults.lump_sum_multiple, 0)
    separate = np.where(rows["lump_sum"].notna(), rows["lump_sum"], multiples * amounts)
    is_past = ~is_due & (rows[["lump_sum", "lump_sum_multiple", "commutation"]] > 0).any(axis=1).to_numpy()
    if is_past.any():
        note(f"The lump sum of a pension in payment is taken to have been paid, in {problems.examples(is_past)}.")

    commuted = np.where(is_due, filled(rows["commutation"], defaults.commutation, 0), 0)
    factors = filled(rows["commutation_factor"], defaults.commutation_factor)
    has_no_factor = (commuted > 0) & np.isnan(factors)
    if has_no_factor.any():
        note_serious(
            f"There is no commutation factor, so nothing is commuted in {problems.examples(has_no_factor)}. Give "
            f"{argument('commutation_factor')}.",
            "no-commutation-factor",
            "commutation_factor",
        )
    elif not commuted.any() and (is_due & ~np.isnan(factors)).any():
        note(f"The commutation factor changes nothing, because no share is commuted. Give {argument('commutation')}.")
    commuted = np.where(has_no_factor, 0, commuted)
    return {
        "commutation": commuted,
        "separate_lump_sum": np.where(is_due, separate, 0),
        "commuted_cash": commuted * np.nan_to_num(factors) * amounts,
    }


def people_of(benefits: pd.DataFrame) -> Ints:
    """Number each row's member. Rows with the same id, sex and age are tranches of one life, and die together."""
    people = benefits.groupby(["id", "sex", "age"], sort=False).ngroup().to_numpy()
    return np.where(benefits["id"] == "", len(benefits) + np.arange(len(benefits)), people)


def lives_by_group(benefits: pd.DataFrame, groups: list[pd.Series]) -> pd.Series:
    """The number of lives in each group. A member's tranches count once, and a row may stand for many lives."""
    person = pd.Series(people_of(benefits), benefits.index)
    of_each_person = benefits["count"].groupby([*groups, person], observed=True).max()
    lives = of_each_person.groupby(level=list(range(len(groups))), observed=True).sum()
    return lives.astype(int) if (lives % 1 == 0).all() else lives
