"""A rate card as blocks, sentences and checks, which are the same in its report, its template and its command."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortxl.analysis.checks import Check, with_warnings
from mortxl.analysis.rate_card import RateCard, policy_of
from mortxl.base.arguments import squashed
from mortxl.base.errors import MortxlError, counted
from mortxl.pricing.contracts import how_often
from mortxl.pricing.interest import Discount
from mortxl.pricing.policy import Policy
from mortxl.reports.blocks import RATE, TEXT, Block
from mortxl.tables.lookup import Lookup
from mortxl.tables.recipe import percent
from mortxl.tables.sexes import other_sex, sex_or_everyone

INCOME = "#,##0.00"
SIGNED_PERCENT = "+0.00;-0.00;0.00"
_USUAL_AGE = 65
_MOST_AGES_SHOWN = 11
_SPECIMEN_AGES = range(25, 106, 10)
_YEARS_AHEAD = 20
_ROUNDING = 1e-9
_PEOPLE = {"male": "Men", "female": "Women"}


class TableUsed(NamedTuple):
    """A table on which some of a card's lives are priced."""

    whose: str
    lookup: Lookup


def leading_age(card: RateCard) -> float:
    """Return the age that is quoted in headlines: 65, or the card's nearest age to it."""
    ages: list[float] = sorted(card.factors.index.tolist())
    return min(ages, key=lambda age: abs(age - _USUAL_AGE))


def ages_in_short(card: RateCard) -> list[float]:
    """Return the ages to show: all of a short card's, or else the first, last, leading and round ages."""
    ages: list[float] = sorted(card.factors.index.tolist())
    shown = ages
    step = 5
    while len(shown) > _MOST_AGES_SHOWN:
        shown = [age for age in ages if age % step == 0 or age in (ages[0], ages[-1], leading_age(card))]
        step *= 2
    return shown


def headline(card: RateCard) -> list[str]:
    """Return sentences on the income that the purchase price buys, what the card covers, and its loadings."""
    age = leading_age(card)
    incomes = card.incomes.loc[[age]].iloc[0]
    incomes = incomes[incomes > 0]
    buys = f"At age {age:g}, a purchase price of {money(card.loadings.purchase_price)} buys"
    if incomes.empty:
        answer = f"{buys} no income."
    elif f"{incomes.min():.0f}" == f"{incomes.max():.0f}":
        answer = f"{buys} an income of {incomes.max():,.0f} a year ({', '.join(incomes.index)})."
    else:
        answer = (
            f"{buys} an income of between {incomes.min():,.0f} a year ({incomes.idxmin()}) "
            f"and {incomes.max():,.0f} a year ({incomes.idxmax()})."
        )
    return [answer, extent(card), loadings_in_words(card)]


def extent(card: RateCard) -> str:
    """A sentence on the products, the ages, the year and the interest."""
    ages = card.factors.index
    at_ages = f"{len(ages)} ages from {ages.min():g} to {ages.max():g}" if len(ages) > 1 else f"age {ages[0]:g}"
    years = _years(tables_used(card))
    when = f" at the start of {years}" if years else ""
    covers = f"The card prices {counted(len(card.products), 'product')} at {at_ages}{when}"
    return f"{covers}, with interest at {Discount.read(card.interest).text}."


def comparison_in_words(card: RateCard, against: RateCard) -> list[str]:
    """Return a sentence on how far the incomes on a second basis are from the card's, if any can be compared."""
    changes = difference(card, against).to_numpy()
    if np.isnan(changes).all():
        return []
    return [
        f"On the second basis, the incomes would change by between {np.nanmin(changes):+.2f}% and "
        f"{np.nanmax(changes):+.2f}%. The Comparison sheet gives each change, and the Basis sheet describes both bases."
    ]


def money(amount: float) -> str:
    """An amount as it was given, with decimals only if it has any."""
    return f"{amount:,.2f}".removesuffix(".00")


def loadings_in_words(card: RateCard) -> str:
    """The margin and the expenses, as one sentence."""
    loadings = card.loadings
    if not (loadings.margin or loadings.initial_expense or loadings.yearly_expense):
        return "The incomes allow for no margin and no expenses."
    return (
        f"The incomes allow for a margin of {percent(loadings.margin)} of the purchase price, an initial expense of "
        f"{money(loadings.initial_expense)} and a yearly expense of {money(loadings.yearly_expense)}."
    )


def checks(card: RateCard) -> list[Check]:
    """Return the checks of a card's plausibility, including a failed check if there are serious notes."""
    incomes = card.incomes.sort_index()
    least = float(np.min(incomes.to_numpy()))
    lacking = _where(~(incomes > 0))
    falling = _where(incomes.diff() < -_ROUNDING * incomes.abs())
    alike = [
        f"{one} and {other}"
        for one, other in combinations(card.products, 2)
        if np.allclose(card.factors[one], card.factors[other], rtol=_ROUNDING, atol=0)
    ]
    static = [name for name, policy in _policies(card).items() if not all(x.lookup.by_cohort for x in policy.lives)]
    found = [
        Check(
            "Ages with no income",
            not lacking,
            f"There is no income for {lacking}."
            if lacking
            else f"Every product gives an income at every age. The least is {least:,.2f} a year.",
            [text for text in card.notes if getattr(text, "code", "") == "no-income"],
        ),
        Check(
            "Incomes that fall with age",
            not falling,
            f"The income is less than at the age before for {falling}." if falling else "No income falls with age.",
        ),
        Check(
            "Products with the same prices",
            not alike,
            f"These products have the same prices: {'; '.join(alike)}. Check their terms and their tables."
            if alike
            else "No two products have the same prices.",
        ),
        Check(
            "Future improvements in mortality",
            not static,
            f"These products are priced with no future improvements in mortality: {'; '.join(static)}. If mortality "
            "improves, their incomes are too high."
            if static
            else "Every product is priced on mortality rates that change with the calendar year.",
        ),
    ]
    return with_warnings(found, card.notes)


def _where(found: pd.DataFrame) -> str:
    """The products and ages at which something is true, in words."""
    places = []
    for product in found:
        ages = found.index[found[product]]
        if len(ages):
            more = f" and {counted(len(ages) - 1, 'other age')}" if len(ages) > 1 else ""
            places.append(f"{product} at age {ages[0]:g}{more}")
    return "; ".join(places)


def by_age(figures: pd.DataFrame, number_format: str) -> Block:
    """Return a block with ages down and products across, under their names exactly as they were given."""
    rows = [[age, *row] for age, row in zip(figures.index.tolist(), figures.to_numpy().tolist(), strict=True)]
    return Block.of(["Age", *figures.columns], rows, [TEXT, number_format])


def percent_change(incomes: pd.DataFrame, card: RateCard) -> pd.DataFrame:
    """How far some other incomes are above the card's, in percent, wherever the card gives an income."""
    own = card.incomes.loc[incomes.index]
    return 100 * (incomes / own.where(own > 0) - 1)


def difference(card: RateCard, against: RateCard) -> pd.DataFrame:
    """How far the incomes on a second basis are above the card's, in percent."""
    if set(against.products) != set(card.products) or set(against.incomes.index) != set(card.incomes.index):
        raise MortxlError("Two rate cards can be compared only if they have the same ages and the same products.")
    return percent_change(against.incomes.loc[card.incomes.index, card.incomes.columns], card)


def _policies(card: RateCard) -> dict[str, Policy]:
    """Return each product's policy at the youngest age, which needs the widest range of rates from the basis."""
    youngest = min(card.factors.index.tolist())
    return {product: policy_of(card, product, youngest) for product in card.products}


def tables_used(card: RateCard) -> list[TableUsed]:
    """Return each table on which a life is priced, once for each valuation year, with the spouses' tables last."""
    first_lives, spouses = [], []
    for product, policy in _policies(card).items():
        sex, spouses_sex = _sexes(policy, card.products[product])
        first_lives.append((product, sex, "", policy.member.lookup))
        if policy.spouse:
            spouses.append((product, spouses_sex, " as spouses", policy.spouse.lookup))
    used: list[tuple[str, TableUsed]] = []
    for product, sex, role, lookup in [*first_lives, *spouses]:
        if any(sex == its_sex and _is_same(lookup, each.lookup) for its_sex, each in used):
            continue
        whose = _PEOPLE.get(sex, "All lives") + role
        if any(each.whose == whose for _, each in used):
            whose += f" ({product})"
        used.append((sex, TableUsed(whose, lookup)))
    return [each for _, each in used]


def _is_same(one: Lookup, other: Lookup) -> bool:
    """Return whether two lookups have the same description, year and first-year rates at the ages they share. One table
    may be cut to different ages, and two unnamed tables may share a description.
    """
    if (one.table.description, one.year) != (other.table.description, other.year):
        return False
    own, others = one.table.q.iloc[:, one.first_column].align(other.table.q.iloc[:, other.first_column], "inner")
    return own.equals(others)


def _sexes(policy: Policy, given: dict[str, object]) -> tuple[str, str]:
    """The sexes of the first life and of any spouse: as they are given, or else as their tables are labelled."""
    sex = squashed(str(given.get("sex") or sex_or_everyone(policy.member.lookup.table.sex)))
    labelled = sex_or_everyone(policy.spouse.lookup.table.sex) if policy.spouse else ""
    return sex, squashed(str(given.get("spouse_sex") or labelled or other_sex(sex)))


def _years(tables: Iterable[TableUsed]) -> str:
    return " or ".join(map(str, sorted({each.lookup.year for each in tables if each.lookup.year is not None})))


def mortality_in_words(card: RateCard) -> list[str]:
    """A sentence for each table that is used."""
    lines = [f"{whose}: {lookup.table.description}." for whose, lookup in tables_used(card)]
    if card.basis.states("before_retirement"):
        lines.append(
            "A table before retirement applies until the birthday on or before payments start. The tables are "
            f"described here as they apply to a life aged {card.factors.index.min():g}."
        )
    return lines


def year_in_words(card: RateCard) -> str:
    """Return a sentence on the date at which ages are exact, or one saying that the rates are the same every year."""
    years = _years(tables_used(card))
    return (
        f"Ages are exact ages at the start of {years}."
        if years
        else "The same mortality rates apply in every calendar year."
    )


def specimen_rates(card: RateCard) -> Block:
    """Each table's q at some ages, in the year of the valuation and, if the rates change, some years later."""
    youngest = int(card.factors.index.min())
    ages = [youngest, *(age for age in _SPECIMEN_AGES if age > youngest)]
    rows = []
    for whose, lookup in tables_used(card):
        q = lookup.table.q
        columns = [lookup.first_column]
        if lookup.by_cohort and lookup.first_column + _YEARS_AHEAD < q.shape[1]:
            columns.append(lookup.first_column + _YEARS_AHEAD)
        for column in columns:
            label = f"{whose}, {q.columns[column]}" if lookup.year else whose
            rows.append([label, *(q.iloc[:, column].get(age, np.nan) for age in ages)])
    return Block.of(["Table", *(f"Age {age}" for age in ages)], rows, [TEXT, RATE])


def rates_by_term(curve: Discount) -> Block:
    """The spot rates of a curve, or the three segment rates."""
    if curve.by_segment:
        first, second, _ = curve.terms
        due = [f"In under {first:g} years", f"In {first:g} to under {second:g} years", f"In {second:g} years or more"]
        return Block.of(["Payments due", "Rate"], list(zip(due, curve.rates, strict=True)), [TEXT, "0.000%"])
    return Block.of(["Term (years)", "Spot rate"], list(zip(curve.terms, curve.rates, strict=True)), [TEXT, "0.000%"])


def product_terms(card: RateCard) -> Block:
    """The terms on which each product is priced, with the defaults filled in. A term that none has is left out."""
    columns = [_terms_in_words(policy, card.products[name]) for name, policy in _policies(card).items()]
    rows = [
        [term, *(column[term] or "none" for column in columns)]
        for term in columns[0]
        if any(column[term] for column in columns)
    ]
    return Block.of(["Term", *card.products], rows)


def _terms_in_words(policy: Policy, given: dict[str, object]) -> dict[str, str]:
    contract, lookup, spouse = policy.contract, policy.member.lookup, policy.spouse
    sex, spouses_sex = _sexes(policy, given)

    def years(count: object) -> str:
        return f"{count:g} year{'' if count == 1 else 's'}" if count else ""

    escalation = f"{contract.escalation.text} a year" if contract.escalation else ""
    on_two_lives = spouse_age = ""
    if spouse:
        statuses = {"joint": "while both live", "last": "while either lives"}
        on_two_lives = statuses.get(contract.status or "", f"{100 * contract.spouse_share:.4g}% to the spouse")
        gap = spouse.age - policy.member.age
        spouse_age = f"{years(abs(gap))} {'older' if gap > 0 else 'younger'}" if gap else "the same"
        if given.get("spouse_age") is not None:
            spouse_age = f"{spouse.age:g}"
    within_a_year = "constant force" if lookup.constant_force else "uniform deaths"
    return {
        "Sex": sex or "either",
        "Payments": f"{how_often(contract.frequency)} in {'advance' if contract.in_advance else 'arrears'}",
        "Paid for": "life" if np.isinf(contract.term) else f"up to {years(contract.term) or '0 years'}",
        "Deferral": years(contract.deferral),
        "Guarantee": years(contract.guarantee),
        "Escalation": f"{contract.escalation.text}, on {contract.inflation.text}" if contract.inflation else escalation,
        "Simple increase": f"{percent(float(contract.increase))} a year" if contract.increase else "",
        "On two lives": on_two_lives,
        "Spouse's sex": (spouses_sex or "either") if spouse else "",
        "Spouse's age": spouse_age,
        "Year": str(lookup.year or ""),
        "Mortality rates": "by cohort" if lookup.by_cohort else "of one year",
        "Within a year of age": "Woolhouse's rule" if contract.woolhouse else within_a_year,
        "Age at selection": "" if lookup.select_age is None else str(lookup.select_age),
        "Age that nobody reaches": str(lookup.limit_age or ""),
    }
