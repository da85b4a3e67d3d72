"""A scheme's longevity risk, on the basis that it was valued on."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
import pandas as pd

from mortxl.analysis.priced_range import horizon_for, require_fit_by_year
from mortxl.analysis.risk import (
    DEFAULT_PATHS,
    DEFAULT_REFITS,
    SOLVENCY_LEVEL,
    TrendRisk,
    capital_table,
    read_level,
    worse_stress,
)
from mortxl.base.arguments import choice
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, note
from mortxl.base.tasks import run_tasks
from mortxl.models.fit import Fit
from mortxl.models.projection.simulation import DEFAULT_RISKS, Risk, for_one_price
from mortxl.schemes.batches import Batch, in_batches
from mortxl.schemes.benefits import people_of
from mortxl.schemes.mortality import Role
from mortxl.schemes.scenarios import ScenarioTotals
from mortxl.schemes.scheme import Scheme
from mortxl.schemes.valuation import Valuation, scheme_of
from mortxl.tables.adjustments import adjust
from mortxl.tables.improvement import improved
from mortxl.tables.paths import Mortality, Paths, with_departures
from mortxl.tables.sexes import EVERYONE, are_opposite
from mortxl.tables.table import Table, title_of

_YEARS_BEFORE_DATA_ARE_OLD = 3
_MOST_LIFETIMES = 50_000_000
_FEWEST_PATHS = 500
_MOST_LIVES_DRAWN_IN_A_ROW = 20


def scheme_risk(
    valuation: Valuation,
    fit: Fit | Mapping[str, Fit],
    paths: int = DEFAULT_PATHS,
    refits: int = DEFAULT_REFITS,
    seed: int = 1,
    *,
    level: float = SOLVENCY_LEVEL,
    risks: str | Sequence[Risk] = DEFAULT_RISKS,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """The longevity risk in a valuation, on its own basis, with the scheme's own deaths apart from the trend.

    On each path, every rate of the basis is multiplied by the model's simulated rate over its central one.

    Parameters
    ----------
    valuation : Valuation
        From `value_portfolio`, on any basis.
    fit : Fit, or a dict of them by sex
        A model fitted to a nation's history, which gives the departures from trend.
    paths, refits, seed, level, risks, executor
        As in `longevity_risk`. The paths are those behind each run-off figure.

    Returns
    -------
    DataFrame
        The rows and columns of `longevity_risk`, whose values at risk are of the trend alone. Then 'own deaths VaR',
        the run-off risk in when these members die if the basis is right; and 'combined VaR', of that and the trend.
        Its `attrs` record the level, the paths, the refits and the models, from which a report defines each figure.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> men = mx.project(mx.read("soa:3534"), mx.read_scale("soa:3610"), horizon=70)
    >>> valuation = mx.value_portfolio(pd.DataFrame({"age": [70] * 50, "amount": 1000}), men, 0.03, year=2013)
    >>> fit = mx.fit(mx.sample(sex="male").select(ages=(60, 95), years=(1983, 2012)), "CBD")
    >>> list(mx.scheme_risk(valuation, fit, paths=1000, refits=0).index)
    ['best estimate', 'stress', 'run-off VaR', 'own deaths VaR', 'combined VaR']
    """
    as_valued = scheme_of(valuation)
    fits = _fits_by_sex(fit, as_valued)
    scheme = _until_all_are_dead(_by_year(as_valued, fits))
    _note_old_data(scheme, fits)
    last_year = max(table.years[-1] for _, _, table in scheme.mortality.each_table())
    horizon = max(last_year - min(each.data.years[-1] for each in fits.values()), 1)
    price_on = _TotalOnPaths(scheme, valuation.total)
    trend = TrendRisk(fits, price_on, horizon, paths, refits, seed, read_level(level), risks, executor)

    def total_at(multiplier: float) -> float:
        stressed = as_valued.mortality.changed(lambda _role, _sex, table: adjust(table, multiplier))
        return replace(as_valued, mortality=stressed).total()

    run_off = trend.run_off_prices
    values = {"best estimate": valuation.total, "stress": worse_stress(total_at)}
    values["run-off VaR"] = trend.quantile("run-off VaR", run_off)
    if refits:
        values["one-year VaR"] = trend.one_year_var(valuation.total)
    own = own_deaths(as_valued, valuation.total, len(run_off), seed)
    values["own deaths VaR"] = float(np.quantile(own, trend.level))
    values["combined VaR"] = float(np.quantile(run_off * own / (valuation.total or 1), trend.level))
    table = capital_table(values)
    table.attrs = {"level": trend.level, "paths": len(run_off), "refits": refits, "models": _models_in_words(fits)}
    return table


def _models_in_words(fits: Mapping[str, Fit]) -> str:
    """Describe the fitted models, as in 'LC, fitted to Denmark, male (ages 55-98, 1978-2012)'."""
    data_by_model: dict[str, list[str]] = {}
    for fit in fits.values():
        data = fit.data
        extent = f"ages {data.axis.extent}, {data.years[0]}-{data.years[-1]}"
        data_by_model.setdefault(fit.model, []).append(f"{title_of(data)} ({extent})")
    return "; and ".join(f"{model}, fitted to {' and '.join(data)}" for model, data in data_by_model.items())


def _fits_by_sex(fit: Fit | Mapping[str, Fit], scheme: Scheme) -> dict[str, Fit]:
    """Check and return the fits: one for everyone, or one for each sex that the basis has."""
    if not isinstance(fit, Mapping):
        return {EVERYONE: require_fit_by_year(fit)}
    fits = {}
    for name, each in fit.items():
        sex = choice("A fit's sex", name, ("female", "male")) if name else EVERYONE
        if are_opposite(sex, require_fit_by_year(each).data.sex):
            raise MortxlError(
                f"The fit given for {sex} lives is to {each.data.sex} data. Check whether they are swapped."
            )
        fits[sex] = each
    for _, sex, _ in scheme.mortality.each_table():
        if sex not in fits and EVERYONE not in fits:
            raise MortxlError(
                f"The basis has a table for {sex or 'all'} lives, so give a fit for them, or one fit for everyone."
            )
    return fits


def _by_year(scheme: Scheme, fits: Mapping[str, Fit]) -> Scheme:
    """Repeat any static table for each future year, so that the simulated rates can differ by year."""
    year = scheme.mortality.year or scheme.mortality.year_given
    if year is None:
        year = max(each.data.years[-1] for each in fits.values()) + 1

    def repeated(_role: Role, _sex: str, table: Table) -> Table:
        if len(table.years) > 1:
            return table
        return improved(table, year, np.zeros((len(table.ages), horizon_for(table.ages[0]) + 1)))

    return replace(scheme, mortality=replace(scheme.mortality.changed(repeated), year=year))


def _until_all_are_dead(scheme: Scheme) -> Scheme:
    """Drop the tables' years after all lives have died. That leaves the paths in earlier years unchanged."""
    with collect_notes():  # the valuation has given them
        benefits, pricer = scheme.prepared
    youngest = benefits[["age", "spouse_age"]].min().min()
    last_year = (scheme.mortality.year or 0) + max(lookup.longest_life(youngest) for lookup in pricer.lookups) + 1

    def shortened(_role: Role, _sex: str, table: Table) -> Table:
        return table.select(years=(table.years[0], last_year)) if last_year in table.years else table

    return replace(scheme, mortality=scheme.mortality.changed(shortened))


def _note_old_data(scheme: Scheme, fits: Mapping[str, Fit]) -> None:
    last_observed = min(each.data.years[-1] for each in fits.values())
    years_since = (scheme.mortality.year or 0) - last_observed - 1
    if years_since >= _YEARS_BEFORE_DATA_ARE_OLD:
        note(
            f"The model's data end in {last_observed}, so the trend risk includes {years_since} years that have "
            "passed. Newer data would narrow it."
        )


class _TotalOnPaths:
    """A scheme's total on any paths around its basis. Its payments are the same on all, so are collected once."""

    def __init__(self, scheme: Scheme, best_estimate: float) -> None:
        self._scheme = scheme
        self._best_estimate = best_estimate
        self._payments: ScenarioTotals | None = None

    def __call__(self, futures: Mapping[str, Mortality]) -> Floats:
        """Return the total liability on each path. Central forecasts give only the best estimate."""
        simulated = {sex: for_one_price(paths) for sex, paths in futures.items() if isinstance(paths, Paths)}
        if not simulated:
            return np.array([self._best_estimate])

        def departed(_role: Role, sex: str, table: Table) -> Paths:
            return with_departures(table, simulated[sex if sex in simulated else EVERYONE])

        on_paths = replace(self._scheme, mortality=self._scheme.mortality.changed(departed))
        with collect_notes():  # the valuation has given them
            _, pricer = on_paths.prepared
            if self._payments is None:
                self._payments = on_paths.value_rows().scenarios
        assert self._payments is not None
        return self._payments.values(pricer.lookups)


def own_deaths(scheme: Scheme, total: float, paths: int, seed: int) -> Floats:
    """The present value of what is paid, on each of some draws of every member's and spouse's lifetime."""
    drawn = min(paths, max(_MOST_LIFETIMES // len(scheme.benefits), _FEWEST_PATHS))
    totals = _simulated(scheme, drawn, seed)
    if drawn == paths:
        return totals
    note(
        "The list is too long to simulate every lifetime on every path. Individual longevity risk is therefore taken "
        f"from a normal distribution, with the standard deviation of {drawn:,} simulations."
    )
    spread = np.sqrt(np.mean((totals - total) ** 2))
    return np.random.default_rng(seed).normal(total, spread, paths)


def _simulated(scheme: Scheme, paths: int, seed: int) -> Floats:
    benefits, pricer = scheme.prepared
    people = people_of(benefits)
    totals = np.zeros(paths)

    def add(batch: Batch) -> None:
        priced = pricer.price(batch)
        paid = np.cumsum(batch.column("amount") * priced.value_if_paid, axis=1)
        value_of_first = np.pad(paid, ((0, 0), (1, 0)))  # column n: the value of the first n payments
        member_alive = priced.members.survival.at(priced.schedule.must_be_alive_at)
        spouse_alive = priced.spouses.survival.at(priced.schedule.times) if priced.spouses else None
        means = batch.column("amount")[:, 0] * np.vecdot(priced.value_if_paid, priced.payments.chances)
        survivor, married, counts = (batch.column(name)[:, 0] for name in ("survivor", "married", "count"))
        kept = 1 - batch.column("commutation")[:, 0]
        reaches_retirement = priced.members.survival.at(batch.column("deferral"))[:, 0]
        lump_sums = (
            np.zeros(len(kept)) if priced.lump_sum_value_if_paid is None else priced.lump_sum_value_if_paid[:, 0]
        )
        means += lump_sums * reaches_retirement

        def paid_to_one_life(row: int, luck: np.random.Generator) -> Floats:
            members_luck = luck.random(paths)
            retires = members_luck < reaches_retirement[row]
            while_member_lives = value_of_first[row, _payments_lived_for(member_alive[row], members_luck)]
            to_member = kept[row] * while_member_lives + lump_sums[row] * retires
            if spouse_alive is None:
                return to_member
            while_spouse_lives = value_of_first[row, _payments_lived_for(spouse_alive[row], luck.random(paths))]
            is_due = (luck.random(paths) < married[row]) & (retires | (not priced.contract.spouse_needs_start))
            return to_member + is_due * survivor[row] * np.maximum(while_spouse_lives - while_member_lives, 0)

        for row, person in enumerate(people[batch.rows]):
            drawn = min(max(math.ceil(counts[row]), 1), _MOST_LIVES_DRAWN_IN_A_ROW)
            lucks = (np.random.default_rng([seed, person, life]) for life in range(drawn))  # the same in each tranche
            paid_in_all = sum(paid_to_one_life(row, luck) for luck in lucks) / drawn
            # The spread of the mean of n independent lives falls as the square root of n.
            totals[:] += means[row] + (paid_in_all - means[row]) * math.sqrt(drawn / (counts[row] or 1))

    run_tasks("Simulating deaths", add, in_batches(benefits))
    return totals


def _payments_lived_for(alive: Floats, luck: Floats) -> Ints:
    """Count the payments lived for in each draw. A life is alive while its survival chance exceeds its uniform `luck`.

    With the draws in order of luck, each payment is made on the first so many. That is quicker than placing each draw.
    """
    luckiest_first = np.argsort(luck)
    draws_alive = np.searchsorted(luck[luckiest_first], alive, side="left")
    payments_missed = np.cumsum(np.bincount(draws_alive, minlength=len(luck) + 1))[:-1]
    lived_for = np.empty(len(luck), dtype=int)
    lived_for[luckiest_first] = len(alive) - payments_missed
    return lived_for
