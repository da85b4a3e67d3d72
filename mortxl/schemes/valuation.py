"""A valuation's results, and the further figures that can be asked of it, such as its sensitivities."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, number, several, squashed, whole, yearly_rate
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError, counted, suggest
from mortxl.base.notes import note, note_serious
from mortxl.base.showing import SummaryText, in_brief, plot_of, summary_of
from mortxl.pricing.checks import DEFERRAL_IS_YEARS, NEXT_TO_NOBODY, looks_like_an_age
from mortxl.schemes.account import details_of, reading_of
from mortxl.schemes.benefits import lives_by_group
from mortxl.schemes.cash_flows import CashFlows
from mortxl.schemes.changes import steps_between
from mortxl.schemes.mortality import expectancies_on
from mortxl.schemes.roll_forward import movement
from mortxl.schemes.scheme import Scheme
from mortxl.schemes.sensitivities import changes_in_total

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AGE_BAND = 5
NOT_GIVEN = "(none)"


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """What `value_portfolio` gives. `totals`, `life_expectancies`, `sensitivities` and others give more.

    Attributes
    ----------
    lives : DataFrame
        id, sex, age, amount, the annuity `factor` and the `value` of each row, in the order given. If the list gives
        statuses, then also `status` and `deferral`.
    total : float
        The sum of the values.
    cash_flows : DataFrame
        Expected payments and their present values, by the year from now in which they fall.
    scenarios : array or None
        On simulated paths, the total on each; all else is then on the central forecast.
    notes : tuple of str
        What was assumed.
    year : int or None
        The calendar year of the valuation; None on tables with one set of rates.
    duration : float
        The mean time of the payments in years, weighted by their present values.
    basis : Series
        Each assumption in words.
    details : DataFrame
        Each row's `member_value`, `spouse_value` and `lump_sum_value`, and all the terms that it was valued on.
    reading : DataFrame
        How the list was read: what each column was taken for, where each tranche's terms came from, and how many
        rows took each default.

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}))
    >>> mx.value_portfolio(pd.DataFrame({"age": [98], "amount": [1000]}), table, 0).cash_flows
          payments  present_value
    year
    1        500.0          500.0
    2        250.0          250.0
    """

    lives: pd.DataFrame
    total: float
    cash_flows: pd.DataFrame
    scenarios: Floats | None
    notes: tuple[str, ...]
    year: int | None = None
    duration: float = np.nan
    _scheme: Scheme | None = field(default=None, repr=False)
    _timed_values: Floats | None = field(default=None, repr=False)
    _parts: pd.DataFrame | None = field(default=None, repr=False)
    _payments: CashFlows | None = field(default=None, repr=False)

    @property
    def basis(self) -> pd.Series:
        """Each assumption in words."""
        return pd.Series(scheme_of(self).in_words(), name="basis").rename_axis("assumption")

    @property
    def details(self) -> pd.DataFrame:
        """Each row's value for the member and for the spouse, and its terms."""
        scheme = scheme_of(self)
        assert self._parts is not None
        return details_of(scheme, self.lives["value"], self._parts)

    @property
    def reading(self) -> pd.DataFrame:
        """How the list was read."""
        return reading_of(scheme_of(self))

    def totals(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """The results by group.

        Parameters
        ----------
        by : str or list of str
            "status", "sex", "age band", or the heading of any column that the valuation does not use.
            By default, all in one.

        Returns
        -------
        DataFrame
            Each group's `members` (tranches count once), `amount` a year, `value` and `duration`.

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> table = mx.Table.from_q(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}))
        >>> lives = pd.DataFrame({"age": [98, 99, 99], "amount": 1000, "Plant": ["A", "B", "B"]})
        >>> mx.value_portfolio(lives, table, 0).totals("Plant")["value"].to_dict()
        {'A': 750.0, 'B': 1000.0}
        """
        names: list[str] = several(by)
        groups = [self._labels(name) for name in names] or [pd.Series("all", self.lives.index, name="group")]
        figures = self.lives[["amount", "value"]].assign(timed=self._timed_values)
        sums = figures.groupby(groups, observed=True).sum()
        sums.insert(0, "members", lives_by_group(scheme_of(self).benefits, groups))
        return sums.assign(duration=sums["timed"] / sums["value"].replace(0, np.nan)).drop(columns="timed")

    def life_expectancies(self, age: int = 65, years_ahead: int = 20) -> pd.DataFrame:
        """Complete life expectancies on the tables after retirement, as accounts disclose them.

        Parameters
        ----------
        age : int
            The age from which they run.
        years_ahead : int
            The second column is for a life who reaches `age` this long after the valuation.

        Returns
        -------
        DataFrame
            A row for each sex.

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> men = mx.project(mx.read("soa:3534"), mx.read_scale("soa:3610"), horizon=100)
        >>> lives = pd.DataFrame({"age": [70], "amount": 1000})
        >>> list(mx.value_portfolio(lives, men, 0.04, date="2026-01-01").life_expectancies())
        ['at 65 now', 'at 65 in 20 years']
        """
        age = whole("age", age, 0, MAX_AGE)
        return expectancies_on(scheme_of(self).mortality, age, whole("years_ahead", years_ahead, 0, MAX_AGE))

    def sensitivities(
        self,
        *,
        interest: float | str = 0.005,
        inflation: float | str = 0.005,
        multiplier: float = 0.1,
        long_term_rate: float | str = 0.0025,
    ) -> pd.DataFrame:
        """The total with each assumption moved down and up, and with everyone rated a year younger and older.

        Parameters
        ----------
        interest : float or str
            The step in every rate of interest.
        inflation : float or str
            The step in every index, which increases follow as far as their floors and caps allow. It is also the step,
            in rows of their own, in the fixed increases that are not 0.
        multiplier : float
            The step in mortality: 0.1 is 90% and 110% of every table.
        long_term_rate : float or str
            The step in the long-term rate of improvement. Left out on tables with one set of rates.

        Returns
        -------
        DataFrame
            Each `value`, its `change` from the total, and that in `percent`.

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> table = mx.Table.from_q(pd.Series({99: 0.5, 100: 1.0}))
        >>> valuation = mx.value_portfolio(pd.DataFrame({"age": [99], "amount": 1000}), table, 0)
        >>> float(valuation.sensitivities().loc["mortality +10%", "value"].round(6))  # 1000 x (1 - 0.55)
        450.0
        """
        scheme = scheme_of(self)
        interest = abs(yearly_rate("interest", interest))
        inflation = abs(yearly_rate("inflation", inflation))
        multiplier = number("multiplier", multiplier, 0, 0.9)
        long_term_rate = abs(yearly_rate("long_term_rate", long_term_rate))
        changes = changes_in_total(scheme, interest, inflation, multiplier, long_term_rate)
        change = pd.concat([pd.Series({"as valued": 0.0}), changes])
        values = self.total + change
        frame = pd.DataFrame({"value": values, "change": change, "percent": 100 * change / (self.total or np.nan)})
        return frame.rename_axis("assumption")

    def change_to(self, other: "Valuation") -> pd.DataFrame:
        """The change from this valuation to another, step by step.

        The steps are members, date and terms; interest; inflation and increases; mortality now; and future
        improvements. Each keeps those before it, and one that changes nothing is left out.

        Parameters
        ----------
        other : Valuation
            The one on the new basis.

        Returns
        -------
        DataFrame
            The `value` after each step, its `change`, and that in `percent` of this total.

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> table = mx.Table.from_q(pd.Series({99: 0.5, 100: 1.0}))
        >>> lives = pd.DataFrame({"age": [99], "amount": 1000})
        >>> old, new = mx.value_portfolio(lives, table, "25%"), mx.value_portfolio(lives, mx.adjust(table, 0.8), 0)
        >>> old.change_to(new)["change"].round(6).to_dict()
        {'old basis': 0.0, 'interest': 100.0, 'mortality now': 100.0, 'new basis': 200.0}
        """
        return steps_between(scheme_of(self), self.total, scheme_of(other))

    def roll_forward(self, later: "Valuation") -> pd.DataFrame:
        """The movement from this valuation to a later one, with members matched by their ids.

        The steps are interest and the expected payments; experience of increases, of deaths and of other changes to
        members; and then any change in the terms, in the financial assumptions and in the demographic ones.

        Parameters
        ----------
        later : Valuation
            The one at the closing date, on that date's own list of members.

        Returns
        -------
        DataFrame
            The `value` after each step, its `change`, and that in `percent` of this total. The last row is the closing
            liability, with the whole change.

        Examples
        --------
        >>> import mortxl as mx, pandas as pd
        >>> table = mx.Table.from_q(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}))
        >>> lives = pd.DataFrame({"id": ["A", "B"], "birth": "1927-01-01", "amount": 1000})
        >>> opening = mx.value_portfolio(lives, table, 0, date="2025-01-01")
        >>> closing = mx.value_portfolio(lives, table, 0, date="2026-01-01")  # one death was expected, and none came
        >>> opening.roll_forward(closing)["change"][["expected payments", "deaths"]].tolist()
        [-1000.0, 500.0]
        """
        return movement(scheme_of(self), self.total, scheme_of(later), later.total)

    def summary(self) -> SummaryText:
        """The liability, its split by status and sex, the basis, any failed checks, and the notes.

        Returns
        -------
        str
            It shows as text at a prompt, and as tables in a notebook. Serious notes come first.

        Examples
        --------
        >>> import mortxl as mx
        >>> import pandas as pd
        >>> valuation = mx.value_portfolio(pd.DataFrame({"age": [70], "amount": 1000}), mx.read("soa:3534"), 0.04)
        >>> valuation.summary().splitlines()[0]
        'Valuation'
        """
        return summary_of(self)

    def plot(self, kind: Literal["cash flows", "ages", "sensitivities"] = "cash flows") -> "Figure":
        """Draw the valuation. It needs matplotlib.

        Parameters
        ----------
        kind : {"cash flows", "ages", "sensitivities"}
            The expected payments in each calendar year, by status; the liability by age; or the changes that
            `sensitivities` gives.

        Returns
        -------
        matplotlib.figure.Figure
            Use its `savefig` or `show`. A notebook displays it.

        Examples
        --------
        >>> import mortxl as mx
        >>> import pandas as pd
        >>> valuation = mx.value_portfolio(pd.DataFrame({"age": [70], "amount": 1000}), mx.read("soa:3534"), 0.04)
        >>> figure = valuation.plot()
        """
        return plot_of(self, kind)

    def __repr__(self) -> str:
        text = f"{counted(len(self.lives), 'row')}, liability {self.total:,.0f}, duration {self.duration:.1f} years"
        return in_brief("Valuation", text, self.notes)

    def _repr_html_(self) -> str:
        return self.summary().html

    def _labels(self, name: str) -> pd.Series:
        scheme = scheme_of(self)
        band = (self.lives["age"] // _AGE_BAND * _AGE_BAND).astype(int)
        names = {first: f"{first}-{first + _AGE_BAND - 1}" for first in sorted(band.unique())}
        bands = pd.Series(pd.Categorical(band.map(names), list(names.values())))
        columns = {"status": scheme.benefits["status"], "sex": self.lives["sex"], "id": self.lives["id"]}
        columns |= {str(heading): cells for heading, cells in scheme.members.others.items()}
        if squashed(str(name)) == "ageband" and name not in columns:
            return bands.rename("age band")
        for heading, cells in columns.items():
            if squashed(heading) == squashed(str(name)):
                return cells.astype(object).fillna("").astype(str).replace("", NOT_GIVEN).rename(heading)
        choices = ["age band", *columns]
        raise MortxlError(
            f"Totals cannot be given by {name!r}. They can be given by {', '.join(choices)}."
            f"{suggest(str(name), choices)}"
        )


def scheme_of(valuation: object) -> Scheme:
    """What was valued, on the central forecast."""
    if not isinstance(valuation, Valuation) or valuation._scheme is None:
        raise MortxlError(f"A valuation comes from value_portfolio, but a {type(valuation).__name__} was given.")
    return valuation._scheme


def calendar_cash_flows(valuation: Valuation) -> pd.DataFrame:
    """The expected payments by calendar year, in all and for each status."""
    assert valuation._payments is not None
    return valuation._payments.by_calendar_year()


def valuation_of(scheme: Scheme) -> Valuation:
    """Value a scheme. Notes go to whoever is collecting them."""
    payments = scheme.empty_cash_flows()
    totals = scheme.value_rows(payments)
    benefits = scheme.benefits
    _query_late_starts(scheme, totals.factors + totals.lump_sum_values)
    amounts = benefits["amount"].to_numpy()
    factors = totals.factors + totals.lump_sum_values / np.where(amounts > 0, amounts, np.inf)
    lives = benefits[["id", "sex", "age", "amount"]].assign(
        factor=factors, value=totals.factors * amounts + totals.lump_sum_values
    )
    if (benefits["status"] != "").any():
        lives = lives.assign(status=benefits["status"], deferral=benefits["deferral"])
    cash_flows = payments.by_year_from_valuation()
    scheme.discount.note_reach(len(cash_flows))
    if scheme.increases.inflation:
        scheme.increases.inflation.note_reach(len(cash_flows))
    has_dates = benefits[["first_payment", "next_increase"]].notna().any(axis=1).to_numpy()
    if scheme.woolhouse and has_dates.any():
        rows = scheme.members.problems.examples(has_dates)
        note(f"Woolhouse's rule is not used where payments or increases have dates of their own: {rows}.")
    total = float(lives["value"].sum())
    timed_values = totals.timed_factors * amounts + totals.lump_sum_values * benefits["deferral"].to_numpy()
    duration = float(timed_values.sum() / (total or np.nan))
    scenarios = None
    if totals.scenarios:
        scenarios = totals.scenarios.values(totals.pricer.lookups)
        scheme = replace(scheme, mortality=scheme.mortality.changed(lambda _role, _sex, central: central))
    parts = pd.DataFrame({"spouse_value": totals.spouses_factors * amounts, "lump_sum_value": totals.lump_sum_values})
    year = scheme.mortality.year
    return Valuation(lives, total, cash_flows, scenarios, (), year, duration, scheme, timed_values, parts, payments)


def _query_late_starts(scheme: Scheme, factors: Floats) -> None:
    """One note for all the rows whose deferral looks like an age, or leaves the pension worth next to nothing."""
    ages = scheme.benefits["age"].to_numpy(dtype=float)
    deferrals = scheme.benefits["deferral"].to_numpy(dtype=float)
    worthless = (deferrals > 0) & (factors < NEXT_TO_NOBODY)
    doubtful = np.flatnonzero(worthless | looks_like_an_age(deferrals, ages))
    if len(doubtful):
        first = int(doubtful[0])
        others = f" (and {counted(len(doubtful) - 1, 'more row')})" if len(doubtful) > 1 else ""
        place = scheme.members.problems.place_of(first)
        start = ages[first] + deferrals[first]
        note_serious(
            f"{place}{others}: the pension starts only at age {start:g}. {DEFERRAL_IS_YEARS}.",
            "unlikely-contract",
            "deferral",
        )
