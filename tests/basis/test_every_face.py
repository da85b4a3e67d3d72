"""Every option of a basis gives the same price on every face, and that price is the one worked out by hand here."""

import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx

import mortxl as mx
from mortxl.base.options import BASIS_OPTIONS
from mortxl.cli import cli
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.templates.buttons import press
from mortxl.worksheet.templates.saved_books import sheets_of
from mortxl.worksheet.templates.settings import SETTINGS
from tests.marks import slow

TEMPLATES = Path(__file__).parents[2] / "templates"
YEAR = 2026
LIBRARY = {
    "soa:Pri-2012 Retiree": {"male": "soa:3534", "female": "soa:3533"},
    "soa:Pri-2012 Employee": {"male": "soa:3532", "female": "soa:3531"},
    "soa:Pri-2012 Contingent Survivor": {"male": "soa:3536", "female": "soa:3535"},
    "soa:MP-2020": {"male": "soa:3610", "female": "soa:3609"},
}
RETIREE, EMPLOYEE, SURVIVOR, MP_2020 = LIBRARY
USUAL = {"table": RETIREE, "scale": MP_2020, "adjust": "before"}
CASES = {
    "table": {"table": SURVIVOR, "scale": None},
    "scale": {"scale": 0.0125},
    "before_retirement": {"before_retirement": EMPLOYEE},
    "multiplier": {"multiplier": {"male": 0.9, "female": 1.1}},
    "age_rating": {"age_rating": 3},
    "adjust": {"age_rating": -2, "adjust": "after"},
    "spouse_table": {"spouse_table": SURVIVOR},
    "spouse_multiplier": {"multiplier": 0.9, "spouse_multiplier": 1.2},
    "spouse_age_rating": {"age_rating": 2, "spouse_age_rating": 0},
    "base_year": {"base_year": 2015},
    "long_term_rate": {"long_term_rate": 0.015},
    "over": {"long_term_rate": 0.015, "over": 7},
    "taper": {"long_term_rate": 0.015, "taper": "80-105", "age_rating": 1, "adjust": "after"},
    "converge_from": {"long_term_rate": 0.015, "converge_from": 2019},
}
# A man of 60 is paid 1 a year in arrears from 65, and half of that goes to his widow, who is now 57.
MEMBERS = [["sex", "age", "amount", "deferral", "spouse_age", "survivor"], ["male", 60, 1, 5, 57, 0.5]]


@cache
def standard(name, sex):
    return mx.read(LIBRARY[name][sex]).q.iloc[:, 0]


@cache
def mp_2020(sex):
    return mx.read_scale(LIBRARY[MP_2020][sex]).rates


def of_life(options, sex, is_spouse):
    """One life's options, with the spouse's own in place of the member's."""
    own = {name: value[sex] if isinstance(value, dict) else value for name, value in options.items()}
    for name in ("table", "multiplier", "age_rating"):
        if is_spouse and own.get(f"spouse_{name}") is not None:
            own[name] = own[f"spouse_{name}"]
    return own


def alive_by_hand(options, sex, age, is_spouse=False):
    """The chance of being alive after 1, 2 ... 70 years."""
    own = of_life(options, sex, is_spouse)
    rating = own.get("age_rating", 0)

    def improvements(at_age, years):
        if own["scale"] == MP_2020:
            rates = mp_2020(sex).loc[min(at_age, 120)].loc[np.minimum(years, 2036)].to_numpy()
        else:
            rates = np.full(len(years), own["scale"] or 0.0)
        if "long_term_rate" not in own:
            return rates
        reached = np.clip((years - own.get("converge_from", YEAR)) / own.get("over", 20), 0, 1)
        kept = np.interp(at_age, [80, 105], [1, 0]) if "taper" in own else 1
        return (1 - reached) * rates + reached * kept * own["long_term_rate"]

    q = []
    for t in range(70):
        is_employed = not is_spouse and "before_retirement" in own and age + t < 65
        base = standard(own["before_retirement"] if is_employed else own["table"], sex).get(age + t + rating, 1.0)
        years = np.arange(own.get("base_year", 2012), YEAR + t) + 1
        falls = improvements(age + t + (rating if own["adjust"] == "after" else 0), years)
        q.append(1.0 if base == 1 else own.get("multiplier", 1) * base * np.prod(1 - falls))
    return np.cumprod(1 - np.array(q))


def price_by_hand(options):
    man = alive_by_hand(options, "male", 60)
    widow = alive_by_hand(options, "female", 57, is_spouse=True) * (1 - man)
    times = np.arange(1, 71)
    return np.sum((times > 5) * (man + 0.5 * widow) / 1.03**times)


def command(line, options, column):
    flags = []
    for name, value in options.items():
        by_sex = {f"{sex}=": each for sex, each in value.items()} if isinstance(value, dict) else {"": value}
        flags += [f"--{name.replace('_', '-')}={whom}{each}" for whom, each in by_sex.items() if each is not None]
    result = CliRunner().invoke(cli, [*shlex.split(line), *flags, "-i", "3%", "-o", "out.csv"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return pd.read_csv("out.csv")[column].item()


def table_in_cells(options, sex, is_spouse=False, which="table"):
    own = of_life(options, sex, is_spouse)
    adjustments = (own.get("multiplier"), own.get("age_rating"))
    table = LIBRARY[own[which]][sex]
    if own["adjust"] == "before":
        table = FUNCTIONS["MORT_ADJUST"](table, *adjustments)
    if own["scale"]:
        scale = LIBRARY[MP_2020][sex] if own["scale"] == MP_2020 else own["scale"]
        table = FUNCTIONS["MORT_PROJECT"](table, scale, 85, own.get("base_year"))
    if "long_term_rate" in own:
        start = own.get("converge_from", YEAR)
        table = FUNCTIONS["MORT_CONVERGE"](table, own["long_term_rate"], own.get("over"), own.get("taper"), start)
    return FUNCTIONS["MORT_ADJUST"](table, *adjustments) if own["adjust"] == "after" else table


def price_in_cells(options):
    man = table_in_cells(options, "male")
    if "before_retirement" in options:
        man = FUNCTIONS["MORT_JOIN"](table_in_cells(options, "male", which="before_retirement"), man, 65)
    widow = table_in_cells(options, "female", is_spouse=True)
    return FUNCTIONS["MORT_ANNUITY"](man, 60, 0.03, None, 5, None, None, None, None, YEAR, None, 57, 0.5, widow)


@cache
def blank_sheets(kind):
    return sheets_of(TEMPLATES / f"{kind}.xlsm")


def first_row_of(sheet, kind, button, settings, **sheets):
    """What a button writes under the headings of an output sheet."""
    values = {SETTINGS[key].label: value for key, value in settings.items()}
    rows = [[row[0], values[row[0]]] if row and row[0] in values else row for row in blank_sheets(kind)["Settings"]]
    writes = press(button, {**blank_sheets(kind), "Settings": rows, **sheets}, live=False).writes
    headings, first, *_ = next(write.cells for write in writes if write.sheet == sheet and write.clear)
    return dict(zip(headings, first, strict=True))


def settings_for(options):
    settings = {"discount": 0.03, "taper": None}
    for sex in ("male", "female"):
        for name, value in of_life(options, sex, is_spouse=False).items():
            settings[f"{sex}_{name}" if BASIS_OPTIONS[name].setting_for_each_sex else name] = value
    return settings


def price_in_valuation_template(options):
    settings = settings_for(options) | {"date": f"{YEAR}-01-01", "payments": 1, "paid_in": "arrears"}
    return first_row_of("Member values", "valuation", "value", settings, Members=[[], [], [], *MEMBERS])["Liability"]


def price_in_pricing_template(options):
    settings = settings_for(options) | {"year": YEAR, "premium_ages": 60}
    products = [["sex", "male"], ["deferral", 5], ["survivor", 0.5], ["age_gap", 3]]
    return first_row_of("Factors", "pricing", "price", settings, Products=products)["Product 1"]


def test_every_option_has_a_case():
    assert CASES.keys() == BASIS_OPTIONS.keys()


@pytest.mark.parametrize("option", [each if each in ("table", "multiplier", "scale") else slow(each) for each in CASES])
def test_the_faces_agree(option, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(MEMBERS).to_csv("members.csv", header=False, index=False)
    options = USUAL | CASES[option]
    source = shlex.quote(options["table"])
    but_table = {name: value for name, value in options.items() if name != "table"}
    basis = mx.Basis(year=YEAR, **options)
    contract = f"--year {YEAR} --sex male --age 60 --deferral 5 --survivor 50% --age-gap 3"
    prices = {
        "annuity": mx.annuity(basis, 60, 0.03, deferral=5, sex="male", survivor=0.5, age_gap=3),
        "value_portfolio": mx.value_portfolio("members.csv", basis, 0.03).total,
        "price": command(f"price {source} {contract}", but_table, "Price"),
        "portfolio": command(f"portfolio members.csv {source} --year {YEAR}", but_table, "Value"),
        "value": command(f"value members.csv --date {YEAR}-01-01", options, "Liability"),
        "worksheet functions": price_in_cells(options),
        "pricing template": price_in_pricing_template(options),
        "valuation template": price_in_valuation_template(options),
    }
    assert prices == approx(dict.fromkeys(prices, price_by_hand(options)), rel=1e-11)
    assert price_by_hand(options) != approx(price_by_hand(USUAL), rel=1e-4)
