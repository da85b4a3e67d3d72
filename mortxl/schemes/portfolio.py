"""A scheme's members, or a portfolio of annuitants, valued life by life and in total."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from mortxl.analysis.basis.basis import Basis, TableOption
from mortxl.analysis.priced_range import MAX_AGE_PRICED, PricedRange
from mortxl.base.arguments import MAX_AGE, checked_keywords
from mortxl.base.errors import MortxlError
from mortxl.base.notes import collect_notes, for_each_of, note, replay
from mortxl.pricing.contracts import is_woolhouse
from mortxl.pricing.increases import InflationByIndex, Volatility
from mortxl.pricing.interest import Discount, Growth, Interest
from mortxl.pricing.terms import Fractional, Timing
from mortxl.readers.lists.dates import DateLike, DateOrder, one_date, valuation_date_of
from mortxl.readers.lists.headings import Columns
from mortxl.readers.lists.records import Lives
from mortxl.schemes.defaults import BenefitDefaults, Increases
from mortxl.schemes.members import MemberData, read_members
from mortxl.schemes.mortality import MortalityBySex, SchemeMortality, TablesByRole
from mortxl.schemes.scheme import Scheme
from mortxl.schemes.valuation import Valuation, valuation_of
from mortxl.tables.lookup import Direction
from mortxl.tables.rates import UNIFORM
from mortxl.tables.sexes import EVERYONE, other_sex
from mortxl.tables.table import Table


@checked_keywords
def value_portfolio(
    lives: Lives | MemberData,
    table: MortalityBySex | Basis,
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
    inflation: InflationByIndex | None = None,
    survivor: float | str | None = None,
    married: float | str | Mapping[str, float | str] | None = None,
    age_gap: float | None = None,
    fractional: Fractional = "uniform",
    assume_spouse: Literal["all", "non-pensioners"] | None = None,
    inflation_volatility: Volatility | None = None,
    increase_date: DateLike | None = None,
    next_payment: DateLike | None = None,
    end_date: DateLike | None = None,
    form: str | None = None,
    lump_sum_multiple: float | None = None,
    commutation: float | str | None = None,
    commutation_factor: float | None = None,
    interest_before_retirement: Interest | None = None,
) -> Valuation:
    """Value a scheme's members, or a list of annuitants. If any row is bad, they are named and nothing is valued.

    The terms of the benefits, from `frequency` on, are for the rows that give none of their own.

    Parameters
    ----------
    lives : path or DataFrame
        A row for each pension, with an age or a date of birth, and an amount a year. It may also have id, status,
        sex, retirement_age, retirement_date, deferral, term, timing, frequency, escalation, revaluation, guarantee
        (the years left), guarantee_end, guarantee_period (the years from retirement), spouse_age, spouse_birth,
        spouse_sex, survivor, spouse_amount, married, multiplier, loading, age_rating, count, cap, floor,
        increase_date, next_payment, end_date, form, lump_sum, lump_sum_multiple, commutation and commutation_factor.
        With `date`, usual headings are recognised. Rows with one id are tranches of one pension.
    table : Basis; or Table, Paths, or a dict of them by sex
        A basis, one table for everyone, or {"male": ..., "female": ...}.
    interest : float, str, spot rates by term, or segment rates
        Effective and yearly, as 0.03 or "3%"; or a yield curve; or `segment_rates`.
    year : int, optional
        Without `date`, the year at whose start the lives have their ages. By default the basis's, or the table's first.
    basis, limit_age, fractional
        As in `annuity`.
    sheet : str, optional
        The sheet that holds the list, in a workbook with several.
    date : str or date, optional
        The valuation date, as "2026-03-31". It is the start of that day, except that 31 December is its close.
    columns : dict, optional
        What your own headings hold, as {"Pension p.a.": "amount"}. Several may be amounts, one for each tranche.
        None dismisses a column, and {"*": None} all that are not used.
        A code is explained under its heading, as {"Status:D": "deferred"}.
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
        The yearly rise of a pension in payment: a rate; or an index with any margin, floor and cap, as in "CPI",
        "RPI + 1%", "CPI min 0% max 2.5%" or "LPI 5%"; or a curve of inflation.
    revaluation : float, str or curve, optional
        Likewise, the yearly rise until a pension starts. Its floor and cap apply to that whole period.
    inflation : float, str, curve, or a dict of them by index, optional
        For the increases that follow an index, as 0.03 or {"RPI": 0.032, "CPI": 0.025}.
    survivor : float or str, optional
        The share of the pension that continues to a spouse, as 0.5 or "50%".
    married : float, str, or a dict by the member's sex, optional
        The proportion married, among those with no spouse recorded. By default all.
    age_gap : float, optional
        The years by which a husband is older than his wife, where no spouse is recorded.
    assume_spouse : {"all", "non-pensioners"}, optional
        Who takes `survivor` when a row gives neither a share nor a spouse. By default all do.
    inflation_volatility : float, or a dict by index, optional
        The standard deviation of a year's inflation, which gives floors and caps in payment their expected effect.
    increase_date : str or date, optional
        The day on which pensions rise, as "1 April". By default the next increase is a year away.
    next_payment, end_date : str or date, optional
        The date of the next payment of a pension in payment, and the date after which nothing is paid.
    form : str, optional
        A form of payment, such as "single life", "50% J&S" or "10 C&L", in place of `survivor` and `guarantee`.
    lump_sum_multiple : float, optional
        A separate lump sum at retirement, as a multiple of the pension a year.
    commutation : float or str, optional
        The share of the member's pension that is given up for cash at retirement.
    commutation_factor : float, optional
        The cash for each 1 a year that is given up.
    interest_before_retirement : float, str or curve, optional
        The interest until each pension starts. By default `interest`.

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
        valuation_date = None if date is None else valuation_date_of(one_date("date", date))
        if isinstance(lives, MemberData):
            members = lives
        else:
            members = read_members(
                lives, valuation_date, sheet, columns, dates, needs_sexes=isinstance(table, Mapping | Basis)
            )
        woolhouse = is_woolhouse(fractional)
        defaults = BenefitDefaults.read(locals(), is_dated=members.valuation_date is not None)
        tables = _by_role(table, before_retirement, spouse_table)
        tables_for = None
        if isinstance(table, Basis):
            if before_retirement is not None or spouse_table is not None:
                raise MortxlError("With a Basis, give before_retirement and spouse_table to the Basis itself.")
            year_valued = table.year_of_valuation(members.valuation_date.year if members.valuation_date else year)
            year = year if members.valuation_date else year_valued
            tables_for = partial(_tables_of_basis, table, year_valued)
            tables = tables_for(members, defaults, 0)
        mortality = SchemeMortality.read(
            tables,
            year,
            members.valuation_date,
            basis,
            limit_age,
            UNIFORM if woolhouse else fractional,
            table.adjusts_after if isinstance(table, Basis) else lambda _sex: False,
        )
        scheme = Scheme(
            members=members,
            mortality=mortality,
            discount=Discount.read(interest),
            defaults=defaults,
            increases=Increases.read(escalation, revaluation, inflation, inflation_volatility),
            woolhouse=woolhouse,
            tables_for=tables_for,
            discount_before_retirement=None
            if interest_before_retirement is None
            else Discount.read(interest_before_retirement, "interest_before_retirement"),
        )
        valuation = valuation_of(scheme)
    replay(notes)
    return replace(valuation, notes=tuple(notes))


def _by_role(table: Any, before_retirement: Any, spouse_table: Any) -> TablesByRole:
    return {"retired": table, "before retirement": before_retirement, "spouses": spouse_table}


def _tables_of_basis(
    basis: Basis, year: int | None, members: MemberData, defaults: BenefitDefaults, years_later: int
) -> TablesByRole:
    priced = PricedRange(youngest_life(members, defaults.age_gap), start=year).with_room_for_disclosures()
    priced = replace(priced, spare_years=priced.spare_years + years_later)
    return _by_role(**tables_for_members(basis, priced, *sexes_in(members, has_default_share=bool(defaults.survivor))))


def tables_for_members(
    basis: Basis, priced: PricedRange, members_sexes: set[str], spouses_sexes: set[str]
) -> dict[str, Any]:
    """The tables that lives of these sexes need from a basis, as the keywords of `value_portfolio`."""
    sexes = sorted(members_sexes | spouses_sexes)
    if sexes == [EVERYONE] and basis.differs_by_sex:
        raise MortxlError(
            "The member list gives no sexes, but the basis differs for men and women. Add a column for the sex, or "
            "give both sexes the same basis."
        )
    spouses_differ = any(map(basis.spouses_differ, sexes))
    tables: dict[TableOption, dict[str, Table]] = {"table": {}, "before_retirement": {}, "spouse_table": {}}

    def add_tables(sex: str) -> None:
        is_needed: dict[TableOption, bool] = {
            "table": sex in members_sexes or not spouses_differ or not members_sexes,
            "before_retirement": basis.states("before_retirement", sex),
            "spouse_table": spouses_differ and sex in spouses_sexes,
        }
        for option in tables:
            if is_needed[option]:
                tables[option][sex] = basis.table_for(sex, option, priced)

    for_each_of({sex: sex.title() for sex in sexes}, add_tables)
    if len(tables["table"]) > 1 and len({table.fingerprint for table in tables["table"].values()}) == 1:
        note("Men and women are valued on the same rates.")
    return {option: by_sex or None for option, by_sex in tables.items()}


def sexes_in(members: MemberData, has_default_share: bool) -> tuple[set[str], set[str]]:
    """The sexes of the members, and those of their spouses and dependants; or only '', if the list gives none."""
    rows = members.rows
    if (rows["sex"] == "").all():
        return {EVERYONE}, {EVERYONE}
    is_dependant = rows["status"] == "dependant"
    shares = rows["survivor"].fillna(rows["form"].map(attrgetter("survivor"), na_action="ignore").astype(float))
    has_spouse = shares.gt(0) | (shares.isna() & has_default_share)
    has_spouse &= ~is_dependant | rows["spouse_age"].notna()
    spouses = rows["spouse_sex"].where(rows["spouse_sex"] != "", rows["sex"].map(other_sex))[has_spouse]
    of_members = set(rows["sex"][~is_dependant].unique())
    return of_members - {""}, {*spouses.unique(), *rows["sex"][is_dependant].unique()} - {""}


def youngest_life(members: MemberData, age_gap: float | None) -> int:
    """The whole age of the youngest member or spouse. Impossible ages are left for the valuation to refuse."""
    rows = members.rows
    assumed_spouses = rows["age"] - abs(age_gap or 0)
    ages = np.array([rows["age"] + rows["age_rating"], assumed_spouses, rows["spouse_age"]], dtype=float)
    return int(max(ages[ages <= MAX_AGE].min(initial=MAX_AGE_PRICED), 0))
