"""Each option is declared once. Python's signatures are written by hand, so they are compared with the declarations."""

from inspect import signature

import pytest

import mortxl as mx
from mortxl.base.options import BASIS_OPTIONS, CONTRACT_OPTIONS, SCHEME_OPTIONS
from mortxl.cli import cli
from mortxl.pricing.terms import Terms
from mortxl.worksheet.functions.listing import FUNCTIONS
from mortxl.worksheet.templates.kinds import TEMPLATES, template_of
from mortxl.worksheet.templates.settings import SETTINGS

NOT_OPTIONS = {"table", "age", "interest", "premium_term", "premium_frequency"}
OF_THE_LIST = {"lives", "table", "interest", "year", "basis", "sheet", "date", "columns", "dates"}


def flags_of(command):
    return {each.name for each in cli.commands[command].params}


def test_a_basis_has_the_declared_keywords():
    assert signature(mx.Basis).parameters.keys() == {*BASIS_OPTIONS, "year"}


@pytest.mark.parametrize(
    ("price", "left_out"),
    [
        (mx.annuity, {"kind"}),
        (mx.insurance, {"timing", "guarantee"}),
        (mx.net_premium, set()),
        (mx.cash_flows, set()),
        (mx.duration, set()),
    ],
)
def test_a_price_has_the_declared_keywords_and_defaults(price, left_out):
    parameters = signature(price).parameters
    assert parameters.keys() - NOT_OPTIONS == CONTRACT_OPTIONS.keys() - left_out
    for name, option in CONTRACT_OPTIONS.items():
        if option.default is not None and name not in left_out:
            assert parameters[name].default == option.default
    assert Terms.__annotations__.keys() == CONTRACT_OPTIONS.keys()


def test_a_valuation_has_the_declared_keywords():
    keywords = signature(mx.value_portfolio).parameters.keys() - OF_THE_LIST - {"before_retirement", "spouse_table"}
    assert keywords == SCHEME_OPTIONS.keys()


def test_each_option_has_its_own_name_as_a_flag_and_as_an_argument_in_cells():
    assert flags_of("value") >= {*BASIS_OPTIONS, *SCHEME_OPTIONS}
    assert flags_of("price") >= {*BASIS_OPTIONS, *CONTRACT_OPTIONS} - {"table", "spouse"}
    assert flags_of("portfolio") >= BASIS_OPTIONS.keys() - {"table"}
    assert set(FUNCTIONS["MORT_PREMIUM"].parameters) >= CONTRACT_OPTIONS.keys()
    assert set(FUNCTIONS["MORT_VALUE"].parameters) >= SCHEME_OPTIONS.keys()


def test_a_setting_is_in_the_formats_from_its_own_on():
    labels = {
        SETTINGS[key].label.partition(": ")[2].capitalize() or SETTINGS[key].label
        for key in TEMPLATES["valuation"].settings
    }
    assert labels >= {option.label for option in (*BASIS_OPTIONS.values(), *SCHEME_OPTIONS.values())} - {""}
    assert set(template_of("valuation", 4).settings) - set(template_of("valuation", 3).settings) == {
        name for name, option in (BASIS_OPTIONS | SCHEME_OPTIONS).items() if option.since_format == 4
    } | {"sensitivities"}
