"""A basis and some products as a user would type them, and their prices by the slow pricer on the published rates."""

from functools import cache

import mortxl as mx
from tests import slow_pricer as slow

BASIS = ("soa:2582", "soa:2584", 2027, "multiplier=90%", "soa:2581", "soa:2583")
PRODUCTS = [
    [None, "Level", "Rising", None, "Joint", "Deferred"],
    ["Sex", "Male", "female", None, "female", "male"],
    ["Guarantee (years)", None, 5.0, None, 10.0, 0.0],
    ["Escalation", None, 0.03, None, None, "2%"],
    ["Deferral (years)", None, None, None, None, 5.0],
    ["Spouse's share", None, 0.0, None, "2/3", None],
    ["Age gap (years)", None, 3.0, None, 3.0, None],
    ["Payments a year", None, "quarterly", None, 2.0, None],
    ["Timing", None, "advance", None, None, None],
    ["Term (years)", None, None, None, None, 15.0],
]


@cache
def life(sex, age):
    """On 90% of 2012 IAM Basic, improved by G2, in 2027."""
    table, scale = {"male": (2581, 2583), "female": (2582, 2584)}[sex]
    q = mx.read(f"soa:{table}").q.iloc[:, 0].to_dict()
    fall = mx.read_scale(f"soa:{scale}").rates.iloc[:, 0].to_dict()
    rates = slow.Rates(lambda x, year: 0.9 * q[x] * (1 - fall[min(x, 105)]) ** (year - 2012), 120)
    return slow.Life(rates, age, 2027)


def card_row(age, interest):
    man, woman = life("male", age), life("female", age)
    return [
        slow.Policy(man).value(interest),
        slow.Policy(woman, guarantee=5, escalation=0.03, frequency=4, timing="advance").value(interest),
        "",
        slow.Policy(woman, guarantee=10, frequency=2, spouse=life("male", age + 3), survivor=2 / 3).value(interest),
        slow.Policy(man, term=15, deferral=5, escalation=0.02).value(interest),
    ]


def survivor_factor(age, share):
    joint = slow.Policy(life("male", age), spouse=life("female", age - 3), survivor=share)
    return slow.Policy(life("male", age)).value(0.05) / joint.value(0.05)


def early_retirement_factor(age):
    deferred, now = (slow.Policy(life("male", age), timing="advance", deferral=wait) for wait in (65 - age, 0))
    return deferred.value(0.05) / now.value(0.05)
