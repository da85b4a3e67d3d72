"""A scheme's members, or a portfolio of annuitants, valued life by life and in total."""

from collections.abc import Mapping
from dataclasses import replace

from mortxl.base.arguments import checked_keywords
from mortxl.base.notes import collect_notes, replay
from mortxl.members.calendar import valuation_moment
from mortxl.members.dates import DateLike, DateOrder, one_date
from mortxl.members.headings import Columns
from mortxl.members.records import Lives
from mortxl.members.roll import Roll, read_roll
from mortxl.pricing.contracts import is_woolhouse
from mortxl.pricing.interest import Discount, Growth, Interest
from mortxl.pricing.scheme.defaults import Defaults, Increases
from mortxl.pricing.scheme.mortality import MortalityBySex, SchemeMortality
from mortxl.pricing.scheme.scheme import Scheme
from mortxl.pricing.scheme.valuation import Valuation, valuation_of
from mortxl.pricing.terms import Fractional, Timing
from mortxl.tables.lookup import Direction
from mortxl.tables.rates import UNIFORM


@checked_keywords
def value_portfolio(
    lives: Lives | Roll,
    table: MortalityBySex,
    interest: Interest,
    year: int | None = None,
    basis: Direction = "cohort",
    *,
    limit_age: int | None = None,
    sheet: str | None = None,
    date: DateLike | None = None,
    columns: Columns | None = None,
    dates: DateOrder | None = None,
    before_retirement: MortalityBySex | None = None,
    spouse_table: MortalityBySex | None = None,
    frequency: int | None = None,
    timing: Timing | None = None,
    retirement_age: float | None = None,
    guarantee: float | None = None,
    escalation: Growth | None = None,
    revaluation: Growth | None = None,
    inflation: Growth | None = None,
    survivor: float | str | None = None,
    married: float | str | None = None,
    age_gap: float | None = None,
    fractional: Fractional = "uniform",
) -> Valuation:
    """Value a scheme's members, or a list of annuitants. If any row is bad, they are named and nothing is valued.

    The terms from `frequency` to `age_gap` are for the rows that give none of their own.

    Parameters
    ----------
    lives : path or DataFrame
        A row for each pension, with an age or a date of birth, and an amount a year. It may also have id, status,
        sex, retirement_age, retirement_date, deferral, term, timing, frequency, escalation, revaluation, guarantee
        (the years left), guarantee_end, spouse_age, spouse_birth, spouse_sex, survivor, spouse_amount, married and
        multiplier. With `date`, usual headings are recognised. Rows with one id are tranches of one pension.
    table : Table, Paths, or a dict of them by sex
        One table for everyone, or {"male": ..., "female": ...}.
    interest : float, str, spot rates by term, or segment rates
        Effective and yearly, as 0.03 or "3%"; or a yield curve; or `segment_rates`.
    year : int, optional
        Without `date`, the year at whose start the lives have their ages. By default the table's first.
    basis : {"cohort", "period"}
        Follow each life down the table's diagonal, or keep to that one year's rates.
    limit_age : int, optional
        The age that nobody reaches, for a table that does not end.
    sheet : str, optional
        The sheet that holds the list, in a workbook with several.
    date : str or date, optional
        The valuation date, as "2026-03-31". It is the start of that day, except that 31 December is its close.
    columns : dict, optional
        What your own headings hold, as {"Pension p.a.": "amount"}. Several may be amounts, one for each tranche.
        None leaves a column alone. A code is explained under its heading, as {"Status:D": "deferred"}.
    dates : {"dmy", "mdy"}, optional
        Whether the list's dates have the day or the month first, if none of them shows which.
    before_retirement : Table, or a dict of them by sex, optional
        The mortality of members until the birthday on or before their retirement. By default `table`.
    spouse_table : Table, Paths, or a dict of them by the spouse's sex, optional
        The mortality of spouses and dependants. By default `table`.
    frequency : int, optional
        Payments a year. By default 1.
    timing : {"arrears", "advance"}, optional
        Whether each payment is at the end of its period, as by default, or at the start.
    retirement_age : float, optional
        When the pensions of deferred and active members start.
    guarantee : float, optional
        The years from retirement that are paid regardless.
    escalation : float, str or curve, optional
        The rise at each anniversary of a pension in payment: a rate, "inflation", or a curve of inflation.
    revaluation : float, str or curve, optional
        Likewise, the yearly rise until a pension starts.
    inflation : float, str or curve, optional
        For the increases that are given as "inflation", "CPI" or "RPI".
    survivor : float or str, optional
        The share of the pension that continues to a spouse, as 0.5 or "50%".
    married : float or str, optional
        The proportion married, among those with no spouse recorded. By default all.
    age_gap : float, optional
        The years by which a husband is older than his wife, where no spouse is recorded.
    fractional : {"uniform", "constant force", "woolhouse"}
        How deaths fall within a year of age. "woolhouse" is the two-term rule: for monthly payments, 11/24.

    Returns
    -------
    Valuation

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}))
    >>> lives = pd.DataFrame({"Date of birth": ["1928-01-01", "1927-01-01"], "Pension": [1000, 2000]})
    >>> mx.value_portfolio(lives, table, interest=0, date="2025-12-31").total  # 1000 x (0.5 + 0.25) + 2000 x 0.5
    1750.0
    """
    with collect_notes() as notes:
        moment = None if date is None else valuation_moment(one_date("date", date))
        if isinstance(lives, Roll):
            roll = lives
        else:
            roll = read_roll(lives, moment, sheet, columns, dates, needs_sexes=isinstance(table, Mapping))
        woolhouse = is_woolhouse(fractional)
        mortality = SchemeMortality.read(
            {"retired": table, "before retirement": before_retirement, "spouses": spouse_table},
            year,
            roll.moment,
            basis,
            limit_age,
            UNIFORM if woolhouse else fractional,
        )
        scheme = Scheme(
            roll=roll,
            mortality=mortality,
            discount=Discount.read(interest),
            defaults=Defaults.read(frequency, timing, guarantee, retirement_age, survivor, married, age_gap),
            increases=Increases.read(escalation, revaluation, inflation),
            woolhouse=woolhouse,
        )
        valuation = valuation_of(scheme)
    replay(notes)
    return replace(valuation, notes=tuple(notes))
