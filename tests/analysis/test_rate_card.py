"""Rate cards against the slow pricer, and the ways of stating ages and terms that they brought to every price."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from tests.slow_pricer import Life, Policy
from tests.tables.messages import notes, refusal
from tests.tables_for_tests import ragged, static

MEN, MENS_RATES = ragged((55, 75), (2020, 2050), seed=1, ending="q = 1")
WOMEN, WOMENS_RATES = ragged((55, 75), (2020, 2050), seed=2, ending="q = 1")
RATES = {"male": MENS_RATES, "female": WOMENS_RATES}
BASIS = mx.Basis({"male": MEN, "female": WOMEN}, year=2023)
CURVE = {0.5: 0.01, 2: 0.045, 6: 0.03}

CONTRACTS = st.fixed_dictionaries(
    {},
    optional={
        "deferral": st.sampled_from([0.4, 1, 2.5]),
        "escalation": st.sampled_from([0.07, -0.02]),
        "frequency": st.sampled_from([1, 2, 4, 12]),
        "timing": st.sampled_from(["advance", "arrears"]),
        "guarantee": st.sampled_from([1, 5]),
        "term": st.sampled_from([5, 9]),
    },
)
PRODUCTS = st.tuples(
    st.sampled_from(["male", "female"]),
    CONTRACTS,
    st.sampled_from([0.5, None, 1, "joint", "last"]),
    st.sampled_from([3, -2, 0, 1.5]),
)


def slowly(age, interest, sex, contract, survivor, gap):
    spouse = None
    if survivor:
        spouse = Life(WOMENS_RATES, age - gap, 2023) if sex == "male" else Life(MENS_RATES, age + gap, 2023)
    return Policy(Life(RATES[sex], age, 2023), spouse=spouse, survivor=survivor, **contract).value(interest)


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from([58, 60, 61.25, 64, 67]), min_size=1, max_size=3, unique=True),
    st.sampled_from([CURVE, 0.04, -0.01]),
    st.lists(PRODUCTS, min_size=1, max_size=3),
    st.booleans(),
)
def test_random_cards_agree_with_the_slow_pricer(ages, interest, drawn, as_text):
    products = {}
    for number, (sex, contract, survivor, gap) in enumerate(drawn):
        terms = {"sex": sex, **contract, **({"survivor": survivor, "age_gap": gap} if survivor else {})}
        products[f"P{number}"] = ", ".join(f"{name}={value}" for name, value in terms.items()) if as_text else terms
    card = mx.rate_card(
        BASIS, ages, interest, products, purchase_price=50_000, margin="3%", initial_expense=400, yearly_expense=25
    )
    expected = np.array([[slowly(age, interest, *each) for each in drawn] for age in ages])
    assert (list(card.factors.index), list(card.factors)) == (ages, list(products))
    assert card.factors.to_numpy() == approx(expected, rel=1e-10)
    assert card.incomes.to_numpy() == approx((48_500 - 400) / expected - 25, rel=1e-10)


def test_an_income_by_hand():
    loadings = {"purchase_price": 1000, "margin": 0.1, "initial_expense": 150, "yearly_expense": 20}
    card = mx.rate_card(static([0.5, 0.5, 1], 98), "98-99", 0, {"Life": {}}, **loadings)
    assert card.incomes["Life"].to_dict() == approx({98: 750 / 0.75 - 20, 99: 750 / 0.5 - 20})


def test_a_product_that_is_worth_nothing_has_no_income():
    card = mx.rate_card(static([0.5, 0.5, 1], 98), [99, 100], 0, {"Life": {}})
    assert np.isnan(card.incomes["Life"][100])
    assert [note.code for note in card.notes if note.severity == "serious"] == ["no-income"]


@pytest.mark.parametrize(
    ("text", "ages"),
    [("58-61", [58, 59, 60, 61]), ("60, 65; 62.5", [60, 65, 62.5]), ("58 to 59, 58", [58, 59]), (60, [60])],
)
def test_ages_in_text(text, ages):
    assert list(mx.rate_card(MEN, text, 0.03, {"Life": {}}).factors.index) == ages


@pytest.mark.parametrize("ages", [[60, 62.5], range(60, 62), np.array([61, 60])], ids=["list", "range", "array"])
def test_every_price_takes_a_list_of_ages(ages):
    def policy(age, *kind, **terms):
        return Policy(Life(WOMENS_RATES, float(age), 2023), *kind, **terms)

    found_and_expected = [
        (mx.annuity(BASIS, ages, 0.04, sex="female"), [policy(age).value(0.04) for age in ages]),
        (mx.annuity(WOMEN, ages, 0.04, year=2023), [policy(age).value(0.04) for age in ages]),
        (mx.insurance(BASIS, ages, 0.04, sex="female"), [policy(age, "death").value(0.04) for age in ages]),
        (mx.duration(BASIS, ages, 0.04, sex="female"), [policy(age).duration(0.04) for age in ages]),
        (
            mx.net_premium(BASIS, ages, 0.04, "endowment", term=5, sex="female"),
            [policy(age, "endowment", term=5).net_premium(0.04) for age in ages],
        ),
    ]
    for found, expected in found_and_expected:
        assert isinstance(found, pd.Series)
        assert list(found.index) == list(ages)
        assert list(found) == approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("written", "share"), [("2/3", 2 / 3), ("66 2/3%", 2 / 3), ("50%", 0.5), (0, None), ("0%", None)]
)
def test_shares(written, share):
    price = mx.annuity(BASIS, 62, 0.04, sex="male", survivor=written, age_gap=3)
    assert price == approx(slowly(62, 0.04, "male", {}, share, 3))


def test_a_share_of_nothing_needs_no_spouse():
    assert mx.annuity(MEN, 62, 0.04, survivor=0) == mx.annuity(MEN, 62, 0.04)


@pytest.mark.parametrize(
    ("word", "count"), [("yearly", 1), ("half-yearly", 2), ("quarterly", 4), ("Monthly", 12), ("weekly", 52)]
)
def test_words_for_frequency(word, count):
    price = mx.annuity(BASIS, 70, 0.04, sex="male", frequency=word)
    assert price == approx(slowly(70, 0.04, "male", {"frequency": count}, None, 0))


def test_a_guarantee_in_months_is_priced_as_given_and_queried():
    products = {"Slip": "sex=male, guarantee=120", "Long": "sex=male, guarantee=30"}
    card = mx.rate_card(BASIS, [60, 61], 0.04, products)
    assert card.factors["Slip"][60] == approx((1 - 1.04**-120) / 0.04)
    [query] = [note for note in card.notes if note.severity == "serious"]
    assert query.startswith("Slip: ") and "for 120 months give 10" in query
    assert query in notes(mx.rate_card, BASIS, [60, 61], 0.04, products)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"products": {}}, "products is a dict"),
        ({"products": {"A": 5}}, "must be a dict or a line of text"),
        ({"products": {"A": {"sex": "male", "garantee": 5}}}, "A: There is no term called 'garantee'"),
        ({"products": {"A": "sex=male, kind=death"}}, "A: This product is an insurance"),
        ({"products": {"A": {}}}, "A: The basis differs for men and women"),
        ({"products": {"A": "sex=male, survivor=50%"}}, "A: A contract on two lives needs the spouse's age"),
        ({"products": {"A": "sex=male, survivor=50, age_gap=3"}}, "For 50%, write 0.5"),
        ({"ages": []}, "empty list"),
        ({"ages": "sixty"}, "must be a range such as 55-85"),
        ({"ages": [50, 60]}, "the table covers ages 55-75"),
        ({"interest": 4}, "interest"),
        ({"margin": 2}, "margin is a share of the purchase price"),
        ({"initial_expense": 100_000}, "Nothing is left"),
        ({"yearly_expense": -1}, "yearly_expense"),
    ],
)
def test_refusals(change, message):
    arguments = {"basis": BASIS, "ages": [60], "interest": 0.04, "products": {"A": {"sex": "male"}}} | change
    assert message in refusal(mx.rate_card, **arguments)
