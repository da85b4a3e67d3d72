"""The improvements of a forecast or a scale, led to a long-term rate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeVar, cast, get_args

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_HORIZON, Span, choice, keyword, number, share, span, whole, yearly_rate
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, in_order, note, note_serious, replay
from mortxl.tables.by_age import ByAge, Knots
from mortxl.tables.checks import DOUBTFUL_FORECAST, reasons_to_doubt
from mortxl.tables.improvement import Improvement, improved, improvement_rates, improvements, name_of, sources_of
from mortxl.tables.joining import after_history
from mortxl.tables.long_term import USUAL_YEARS, LongTermRate, SoaMethod, StraightLine, rates_in_text
from mortxl.tables.paths import Paths, with_departures
from mortxl.tables.recipe import percent
from mortxl.tables.scale import Scale
from mortxl.tables.table import Table

Method = Literal["linear", "MP", "MP-2020", "MP-2019"]
METHODS: tuple[Method, ...] = get_args(Method)
Converged = TypeVar("Converged", bound=Table | Paths | Scale)
_AGE_OF_NO_IMPROVEMENT = 110
_MOST_CREDIBLE_FALL = 0.25
_MOST_CREDIBLE_RATE = 0.004
"""The highest credible yearly improvement at ages 110 and over. It lowers q by a quarter in about 70 years."""
_ROUNDING = 1e-4
"""The tolerance for rounding in published scales, which have four decimal places."""
_TAPER_ADVICE = " Let the rate fall to zero at the highest ages, with a taper of 85-110."


def converge(
    table: Converged,
    long_term_rate: Improvement | ByAge,
    years: int = USUAL_YEARS,
    *,
    taper: Span | None = None,
    start: int | None = None,
    method: Method = "linear",
    horizontal_years: int | None = None,
    diagonal_weight: float | None = None,
) -> Converged:
    """A forecast or a scale whose improvements move from its own to a long-term rate.

    Parameters
    ----------
    table : Table, Paths or Scale
        The forecast, or a scale by age and year. Paths keep their departures from the forecast.
    long_term_rate : float, str, dict, Series, DataFrame or Scale
        One yearly rate, as 0.0125 or "1.25%"; or rates at some ages, with straight lines between, as a dict or as
        "85:1%, 110:0". The linear method also takes a scale.
    years : int
        How long after `start` the long-term rate is reached. In the SOA's method, that is along each cohort.
    taper : (first age, last age), optional
        The long-term rate falls to nothing between these ages, as in (85, 110).
    start : int, optional
        The last year that is kept as it is. A scale needs it, and so does the SOA's method. Otherwise it is by default
        the forecast's first.
    method : {"linear", "MP", "MP-2020", "MP-2019"}
        "linear" gives each year's own improvement less weight, in a straight line. The others are the SOA's: cubic
        curves from the improvements of `start`, at each age and along each cohort. Above age 95, "MP-2019" tapers the
        rate at 95, and "MP-2020" treats those ages as any other. "MP" does whichever the scale itself did.
    horizontal_years : int, optional
        In the SOA's method, the years to converge at each age. By default half of `years`.
    diagonal_weight : float, optional
        In the SOA's method, the weight of the convergence along cohorts. By default 0.5.

    Returns
    -------
    Table, Paths or Scale
        The same kind as `table`. A forecast keeps its ages and years, and a scale runs on until it has converged.
        Notes say if the result is doubtful.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> forecast = mx.project(mx.Table.from_q(pd.Series({65: 0.01})), "3%", horizon=3, base_year=2020)
    >>> mx.improvements(mx.converge(forecast, "1%", years=2)).rates.loc[65].round(4).to_dict()
    {2021: 0.02, 2022: 0.01, 2023: 0.01}
    >>> scale = mx.converge(mx.read_scale("soa:3610"), {85: 0.01, 95: 0.0085, 115: 0}, method="MP", start=2016)
    >>> scale.rates.loc[65, [2016, 2036]].round(4).tolist()
    [-0.0055, 0.01]
    """
    if isinstance(table, Paths):
        central = converge(
            table.central, long_term_rate, years, taper=taper, start=start, method=method,
            horizontal_years=horizontal_years, diagonal_weight=diagonal_weight,
        )  # fmt: skip
        return cast(Converged, with_departures(central, table))
    method = choice("method", method, METHODS)
    own = _by_year(table) if isinstance(table, Scale) else improvements(table)
    start = _start_of(table, own, start, method)
    way = _read_method(method, whole("years", years, 1, MAX_HORIZON), horizontal_years, diagonal_weight)
    if method == "MP" and isinstance(way, SoaMethod) and _tapers_from_95(own, start):
        note(
            "Above age 95 the rates taper from the rate at 95, as in the scale that was given. To use the rule of "
            "MP-2020 instead, choose the method MP-2020."
        )
        way = replace(way, tapers_from_95=True)
    plan = _Plan.read(start, way, long_term_rate, _read_taper(taper))
    if own.convergence is not None and isinstance(way, StraightLine):
        note(
            "These improvements already converge to a long-term rate, and the new rate is applied on top of that. To "
            "replace the long-term rate of MP or APCI, give it as the model's option, as in APCI(long_term_rate=1%)."
        )
    if isinstance(table, Scale):
        return cast(Converged, _converged_scale(table, plan))
    return cast(Converged, _converged_table(table, own, plan))


@dataclass(frozen=True)
class _Plan:
    """A plan of convergence: its start year, its method and its long-term rate."""

    start: int
    way: StraightLine | SoaMethod
    rate: LongTermRate
    scale: Improvement | None = None
    """A long-term rate by age and year. `rate` is then 1, and holds only the taper."""

    @classmethod
    def read(
        cls, start: int, way: StraightLine | SoaMethod, given: Improvement | ByAge, taper: tuple[int, int] | None
    ) -> "_Plan":
        if isinstance(given, str) and ":" in given:
            given = rates_in_text(given)
        if isinstance(given, Mapping) or (isinstance(given, pd.Series) and isinstance(way, SoaMethod)):
            return cls(start, way, LongTermRate.by_age(given, taper))
        if not isinstance(given, Scale | pd.Series | pd.DataFrame):
            return cls(start, way, LongTermRate.flat(yearly_rate("The improvement rate", given), taper))
        if isinstance(way, SoaMethod):
            raise MortxlError(
                "The SOA's method takes one long-term rate, or rates at some ages. It cannot take a whole scale."
            )
        return cls(start, way, LongTermRate.flat(1, taper), given)

    def rates(self, own: Scale, years: Ints) -> Floats:
        """Return improvements at the ages of `own`, in `years` after the start. Its last year serves for later ones."""
        ages = own.axis.centres if isinstance(self.way, SoaMethod) else np.array(own.axis.starts, dtype=float)
        steps = years - self.start
        if isinstance(self.way, SoaMethod):
            initial = Knots(ages, _rates_at_start(own, self.start)).at
            return self.way.rates(initial, self.rate.at, ages, steps)
        long_term = self.rate.at(ages)[:, None]
        if self.scale is not None:
            long_term = long_term * improvement_rates(self.scale, own, years)
        own_rates = own.values[:, np.minimum(years, own.years[-1]) - own.years[0]]
        reached = self.way.reached(steps)
        return (1 - reached) * own_rates + reached * long_term

    @property
    def text(self) -> str:
        rate = self.rate.text if self.scale is None else name_of(self.scale)
        how = f"over {self.way.years} years"
        if isinstance(self.way, SoaMethod):
            how = f"by {self.way.text}"
        return f"converging to {rate} {how} from {self.start}{self.rate.taper_text}"


def _converged_table(table: Table, own: Scale, plan: _Plan) -> Table:
    converged = _from_year(table, plan.start, plan.rates(own, np.arange(plan.start, table.years[-1]) + 1))
    with collect_notes() as doubts:
        _doubt(table, converged, plan)
    replay(doubts)
    convergence = plan.way.convergence(plan.start, plan.rate)
    return replace(
        converged,
        sources=sources_of(table, plan.scale),
        notes=in_order([*table.notes, *doubts]),
        recipe=replace(table.recipe, text=f"{table.description}, {plan.text}", convergence=convergence),
    )


def _converged_scale(scale: Scale, plan: _Plan) -> Scale:
    last_year = max(scale.years[-1], plan.start + plan.way.years)
    if isinstance(plan.scale, Scale | pd.DataFrame):
        long_term = plan.scale if isinstance(plan.scale, Scale) else Scale.from_rates(plan.scale)
        last_year = max([last_year, *long_term.years])
    kept = scale.values[:, : scale.years.index(plan.start) + 1]
    later = plan.rates(scale, np.arange(plan.start, last_year) + 1)
    _doubt_lasting_rates(scale, later[:, -1], plan)
    return replace(
        scale,
        values=np.hstack([kept, later]),
        years=tuple(range(scale.years[0], last_year + 1)),
        name=f"{name_of(scale)}, {plan.text}",
        sources=sources_of(scale, plan.scale),
        convergence=plan.way.convergence(plan.start, plan.rate),
    )


def _by_year(scale: Scale) -> Scale:
    if not scale.years:
        raise MortxlError(
            "This scale has no years to converge over. Project a table with it first, and apply the long-term rate "
            "to that table."
        )
    if scale.years != tuple(range(scale.years[0], scale.years[-1] + 1)):
        raise MortxlError("To converge, a scale needs consecutive years, with none left out.")
    return scale


def _read_method(
    method: Method, years: int, horizontal_years: int | None, diagonal_weight: float | None
) -> StraightLine | SoaMethod:
    if method == "linear":
        if horizontal_years is not None or diagonal_weight is not None:
            raise MortxlError(
                f"{keyword('horizontal_years')} and {keyword('diagonal_weight')} belong to the method MP. Choose that "
                "method, or leave them out."
            )
        return StraightLine(years)
    if horizontal_years is None:
        horizontal_years = max(years // 2, 1)
    if diagonal_weight is None:
        diagonal_weight = SoaMethod.diagonal_weight
    if isinstance(diagonal_weight, str):  # in Calc, 0 has to be written as '0%'
        diagonal_weight = share("diagonal_weight", diagonal_weight)
    return SoaMethod(
        horizontal_years=whole("horizontal_years", horizontal_years, 1, MAX_HORIZON),
        diagonal_years=years,
        diagonal_weight=number("diagonal_weight", diagonal_weight, 0, 1),
        tapers_from_95=method == "MP-2019",
    )


def _tapers_from_95(own: Scale, start: int) -> bool:
    """Whether the scale tapers each projected rate at 95 to zero at 115. This needs ages to 115 and changing rates."""
    first, last = SoaMethod.TAPER
    ages = np.array(own.axis.starts)
    if own.axis.grouped or not {first, last} <= set(own.axis.starts):
        return False
    rates = own.values[(ages >= first) & (ages <= last)][:, np.array(own.years) > start]
    if rates.size == 0 or np.ptp(rates[0]) <= _ROUNDING:
        return False
    tapered = np.linspace(1, 0, len(rates))[:, None] * rates[0]
    return bool(np.abs(rates - tapered).max() <= _ROUNDING)


def _rates_at_start(own: Scale, start: int) -> Floats:
    rates = own.values[:, own.years.index(start)]
    if np.isnan(rates).any():
        age = own.axis.starts[int(np.isnan(rates).argmax())]
        raise MortxlError(f"There is no improvement at age {age} in {start}, from which the SOA's method starts.")
    if own.axis.starts[0] > SoaMethod.FIRST_AGE:
        note(
            f"The scale starts at age {own.axis.starts[0]}, so cohorts that are younger in {start} start from the "
            "improvement at that age."
        )
    return rates


def _from_year(table: Table, start: int, rates: Floats) -> Table:
    """The table up to `start`, and then improved at these rates."""
    later = improved(table.select(years=start), start, rates)
    if start == table.years[0]:
        return later
    whole_table = after_history(table.select(years=(table.years[0], start - 1)), later)
    return replace(whole_table, forecast_from=table.forecast_from)


def _start_of(table: Table | Scale, own: Scale, start: int | None, method: Method) -> int:
    if isinstance(table, Table) and method == "linear":
        if start is not None:
            return whole("start", start, table.years[0], table.years[-2])
        if table.forecast_from is not None and table.forecast_from in table.years[:-1]:
            return table.forecast_from
        return table.years[0]
    if start is None:
        raise MortxlError(
            f"Give {keyword('start')}, the last year whose improvements are kept. For Scales MP-2016 to MP-2020 it is "
            "four years before the year in the name, such as 2016 for MP-2020."
        )
    latest = table.years[-1] if isinstance(table, Scale) else table.years[-2]
    return whole("start", start, own.years[0], latest)


def _read_taper(taper: Span | None) -> tuple[int, int] | None:
    if taper is None:
        return None
    first, last = span("taper", taper)
    if first == last:
        raise MortxlError(
            "The taper must be the two ages between which the long-term rate falls to zero, such as 85-110."
        )
    return first, last


def _doubt(before: Table, converged: Table, plan: _Plan) -> None:
    """Note any doubts about the converged forecast that did not apply before convergence."""
    years = (plan.start, converged.years[-1])
    forecast = converged.select(years=years)
    known = reasons_to_doubt(before.select(years=years))
    reasons = [reason for kind, reason in reasons_to_doubt(forecast).items() if kind not in known]
    reasons += _fall_at_highest_ages(forecast, before.arrays.q[:, -1])
    if reasons:
        _note_doubt("; ".join(reasons), plan)


def _doubt_lasting_rates(before: Scale, last_rates: Floats, plan: _Plan) -> None:
    """Warn if the scale's last year, which applies for ever, now improves too fast at ages 110 and over."""
    is_too_high = last_rates > np.maximum(before.values[:, -1], _MOST_CREDIBLE_RATE)
    rows = np.flatnonzero(is_too_high & (np.array(before.axis.starts) >= _AGE_OF_NO_IMPROVEMENT))
    if len(rows):
        age = before.axis.starts[rows[-1]]
        _note_doubt(f"q at age {age} falls by {percent(last_rates[rows[-1]])} a year for ever", plan)


def _note_doubt(reason: str, plan: _Plan) -> None:
    remedy = "" if plan.rate.taper else _TAPER_ADVICE
    note_serious(f"Doubtful forecast from the long-term rate: {reason}.{remedy}", DOUBTFUL_FORECAST)


def _fall_at_highest_ages(forecast: Table, last_q_before: Floats) -> list[str]:
    """Report a large fall in q at ages 110 and over, where no improvement has been measured."""
    q = forecast.arrays.q
    has_fallen = q[:, -1] < (1 - _MOST_CREDIBLE_FALL) * np.minimum(q[:, 0], last_q_before)
    rows = np.flatnonzero(has_fallen & (np.array(forecast.ages) >= _AGE_OF_NO_IMPROVEMENT))
    if not len(rows):
        return []
    row = rows[-1]
    return [f"q at age {forecast.ages[row]} falls from {q[row, 0]:.2f} to {q[row, -1]:.2f} by {forecast.years[-1]}"]
