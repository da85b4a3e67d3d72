"""A rate card: the price of each of some annuities at each of some ages, and the income that a sum would buy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, cast

import pandas as pd

from mortxl.analysis.basis.basis import Basis
from mortxl.base.arguments import ages_listed, checked_keywords, number, share
from mortxl.base.errors import MortxlError, counted
from mortxl.base.notes import collect_notes, for_each_of, note_serious, replay
from mortxl.base.showing import SummaryText, in_brief, plot_of, summary_of
from mortxl.models.fit import Fit
from mortxl.pricing.interest import Interest
from mortxl.pricing.life import Life
from mortxl.pricing.policy import Policy
from mortxl.pricing.prices import priced
from mortxl.pricing.products import Products, named_terms, terms_in_text
from mortxl.pricing.terms import Terms
from mortxl.tables.adjustments import adjust
from mortxl.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_PURCHASE_PRICE = 100_000
_STEP_IN_INTEREST = 0.005
_STEP_IN_MORTALITY = 0.1


@dataclass(frozen=True)
class Loadings:
    """What turns an annuity factor into the income that a customer is quoted."""

    purchase_price: float
    margin: float
    initial_expense: float
    yearly_expense: float

    @classmethod
    def read(
        cls, purchase_price: object, margin: object, initial_expense: object, yearly_expense: object
    ) -> "Loadings":
        """From a user's arguments."""
        try:
            kept = share("margin", margin)
        except MortxlError as error:
            message = f"The margin is a share of the purchase price, such as 0.02 or 2%, and not {margin!r}."
            raise error.reworded(message) from None
        loadings = cls(
            number("purchase_price", purchase_price, 0),
            kept,
            number("initial_expense", initial_expense, 0),
            number("yearly_expense", yearly_expense, 0),
        )
        if loadings.left_to_invest <= 0:
            raise MortxlError("Nothing is left of the purchase price after the margin and the initial expense.")
        return loadings

    @property
    def left_to_invest(self) -> float:
        """The purchase price, less the margin and the initial expense."""
        return self.purchase_price * (1 - self.margin) - self.initial_expense

    def incomes(self, factors: pd.DataFrame) -> pd.DataFrame:
        """The first year's incomes. The yearly expense is paid with the income, and so rises as it does."""
        return self.left_to_invest / factors.where(factors > 0) - self.yearly_expense


@dataclass(frozen=True, eq=False, repr=False)
class RateCard:
    """What `rate_card` gives.

    Attributes
    ----------
    factors : DataFrame
        The value of an annuity of 1 a year, with ages down and products across.
    incomes : DataFrame
        The income a year that the purchase price buys, at the start of payments.
    basis : Basis
        The mortality on which it was priced.
    notes : tuple of str
        What was assumed.

    Examples
    --------
    >>> import mortxl as mx
    >>> mx.rate_card(mx.Basis("soa:3534"), range(60, 71), 0.04, {"Level": {}, "Rising": {"escalation": 0.03}})
    <RateCard: 11 ages by 2 products>
    """

    factors: pd.DataFrame
    incomes: pd.DataFrame
    basis: Basis
    notes: tuple[str, ...]
    interest: Interest
    products: Products
    loadings: Loadings

    def summary(self) -> SummaryText:
        """The incomes at specimen ages, what they are priced on, any failed checks, and the notes.

        Returns
        -------
        str
            It shows as text at a prompt, and as tables in a notebook. Serious notes come first.

        Examples
        --------
        >>> import mortxl as mx
        >>> card = mx.rate_card(mx.Basis("soa:3534"), range(60, 71), 0.04, {"Level": {}})
        >>> card.summary().splitlines()[0]
        'Rate card'
        """
        return summary_of(self)

    def plot(self, kind: Literal["incomes", "factors"] = "incomes") -> "Figure":
        """Draw a line by age for each product. It needs matplotlib.

        Parameters
        ----------
        kind : {"incomes", "factors"}
            Which of the card's figures to draw.

        Returns
        -------
        matplotlib.figure.Figure
            Use its `savefig` or `show`. A notebook displays it.

        Examples
        --------
        >>> import mortxl as mx
        >>> card = mx.rate_card(mx.Basis("soa:3534"), range(60, 71), 0.04, {"Level": {}})
        >>> figure = card.plot()
        """
        return plot_of(self, kind)

    def __repr__(self) -> str:
        text = f"{counted(len(self.factors), 'age')} by {counted(len(self.products), 'product')}"
        return in_brief("RateCard", text, self.notes)

    def _repr_html_(self) -> str:
        return self.summary().html


@checked_keywords
def rate_card(
    basis: Basis | Table | Fit | Mapping[str, Table | Fit],
    ages: Iterable[float] | float | str,
    interest: Interest,
    products: Mapping[str, Mapping[str, Any] | str],
    *,
    purchase_price: float = USUAL_PURCHASE_PRICE,
    margin: float | str = 0,
    initial_expense: float = 0,
    yearly_expense: float = 0,
) -> RateCard:
    """Price some annuities at some ages, and give the income that a purchase price buys.

    The income is (purchase_price x (1 - margin) - initial_expense) / factor - yearly_expense.

    Parameters
    ----------
    basis : Basis; or a Table, a Fit, or a dict of them by sex
        The mortality.
    ages : list, range or str
        The ages down the card, such as range(55, 86) or "55-85".
    interest : float, str, or spot rates by term
        Effective and yearly, as 0.03 or "3%"; or a yield curve; or `segment_rates`.
    products : dict
        Each product's name, and its terms: a dict of the keywords of `annuity`, or text as "sex=male, term=5".
    purchase_price : float
        The single premium.
    margin : float or str
        The share of the purchase price that is kept, as 0.02 or "2%".
    initial_expense : float
        The expense at the outset.
    yearly_expense : float
        The expense in each year of payment. It rises with the income, and stops with it.

    Returns
    -------
    RateCard

    Examples
    --------
    >>> import mortxl as mx, pandas as pd
    >>> table = mx.Table.from_q(pd.Series({98: 0.5, 99: 0.5, 100: 1.0}))
    >>> card = mx.rate_card(table, [98, 99], 0, {"Life": {}}, purchase_price=1500)
    >>> card.factors["Life"].to_dict(), card.incomes["Life"].to_dict()
    ({98: 0.75, 99: 0.5}, {98: 2000.0, 99: 3000.0})
    """
    loadings = Loadings.read(purchase_price, margin, initial_expense, yearly_expense)
    mortality = basis if isinstance(basis, Basis) else Basis(basis)
    listed = ages_listed(ages)
    terms = _read_products(products)

    def factors_of(name: str) -> pd.Series:
        try:
            return cast(pd.Series, priced(Policy.value, mortality, listed, interest, cast(Terms, terms[name])))
        except MortxlError as error:
            raise error.reworded(f"{name}: {error}") from None

    with collect_notes() as notes:
        factors = pd.DataFrame(for_each_of({name: name for name in terms}, factors_of)).rename_axis(columns="product")
        incomes = loadings.incomes(factors)
        if not (incomes > 0).all(axis=None):
            note_serious(
                "At some ages a product gives no income, because it is worth nothing or its expenses take it all.",
                "no-income",
            )
    replay(notes)
    return RateCard(factors, incomes, mortality, tuple(notes), interest, terms, loadings)


def policy_of(card: RateCard, product: str, age: float) -> Policy:
    """The contract, lives and interest behind one of a card's figures. The card already has its notes."""
    with collect_notes():
        basis = card.basis.for_ages(card.factors.index.tolist())
        return Policy.read(basis, age, card.interest, cast(Terms, card.products[product]))


def sensitivities_of(card: RateCard, ages: Sequence[float]) -> dict[str, pd.DataFrame]:
    """The incomes at some of a card's ages, with every rate of interest, and then every q, moved down and up."""
    scaled = cache(adjust)

    def with_mortality(life: Life, multiplier: float) -> Life:
        table = scaled(life.lookup.table, multiplier=multiplier)
        return replace(life, lookup=replace(life.lookup, mortality=table, table=table))

    factors: dict[str, dict[str, dict[float, float]]] = {}
    with collect_notes():  # they repeat the card's own
        for product in card.products:
            for age in ages:
                policy = policy_of(card, product, age)
                variants = {}
                for step in (-_STEP_IN_INTEREST, _STEP_IN_INTEREST):
                    variants[f"Interest {step:+.1%}"] = replace(policy, discount=policy.discount.shifted(step))
                for step in (-_STEP_IN_MORTALITY, _STEP_IN_MORTALITY):
                    member = with_mortality(policy.member, 1 + step)
                    spouse = policy.spouse and with_mortality(policy.spouse, 1 + step)
                    variants[f"Mortality {step:+.0%}"] = replace(policy, member=member, spouse=spouse)
                for name, variant in variants.items():
                    factors.setdefault(name, {}).setdefault(product, {})[age] = variant.value().item()
    return {name: card.loadings.incomes(pd.DataFrame(each)) for name, each in factors.items()}


def _read_products(products: object) -> Products:
    if not isinstance(products, Mapping) or not products:
        raise MortxlError("products is a dict of each product's name and terms, such as {'Men': {'sex': 'male'}}.")
    read = {}
    for name, given in products.items():
        if not isinstance(given, str | Mapping):
            raise MortxlError(f"The terms of the product {name!r} must be a dict or a line of text, not {given!r}.")
        try:
            read[str(name)] = terms_in_text(given) if isinstance(given, str) else named_terms(given.items())
        except MortxlError as error:
            raise error.reworded(f"{name}: {error}") from None
        if read[str(name)].get("kind", "annuity") != "annuity":
            raise MortxlError(f"{name}: This product is an insurance, but a rate card prices only annuities.")
    return read
