"""The text that names a model."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortxl as mx
from mortxl.models.catalogue import parse_model, parse_models


@pytest.mark.parametrize(
    ("written", "text"),
    [
        (" lee-carter ( METHOD = Poisson ) + coale kisker ", "LC(method=poisson)+CK"),
        ("LC(method=svd)", "LC"),
        ("cbd+G(transition=85.0; blend=10)", "CBD+Gompertz(transition=85, blend=10)"),
        ("LC(index=ARIMA(0, 1, 1), adjust='life_expectancy')", "LC(index=arima(0,1,1), adjust=life expectancy)"),
        ("LC(weights={2020-2021: 0, 2022: 50%})", "LC(weights={2020:0, 2021:0, 2022:0.5})"),
    ],
)
def test_spellings(written, text):
    assert parse_model(written).text == text


def test_keywords_go_to_the_part_that_has_them():
    options = {"method": "poisson", "transition": 85}
    assert parse_model("LC+Gompertz", options) == parse_model("LC(method=poisson)+Gompertz(transition=85)")


def test_a_list_of_models():
    assert [model.text for model in parse_models("LC(terms=2, clip=1), CBD; cbd")] == ["LC(terms=2, clip=1)", "CBD"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("LC+Gompretz", "Did you mean Gompertz"),
        ("LC(metod=poisson)", "Did you mean method"),
        ("LC(method=poison)", "Did you mean poisson"),
        ("LC(poisson)", "name=value"),
        ("LC(terms=2, terms=3)", "twice"),
        ("LC(weights={2020:0, 2020:1})", "same key twice"),
        ("LC(index=arma)", "arima"),
        ("Whittaker(smoothing=-1)", "at least 0"),
        ("LC(weights={2020:2})", "at most 1"),
        ("LC(method=poisson", "brackets"),
        ("LC+CBD", "no law called"),
        ("LC+CK+CK", "more than one"),
        ("__import__('os').getcwd()", "no model called|Cannot read"),
        (None, "named by text"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(mx.MortxlError, match=message):
        parse_model(text)


PIECES = "LC CBD AA RH CK Gompertz ( ) { } + , ; = : - % 0 1 2020 0.5 1e999 nan terms weights scale index arima blend"


@pytest.mark.slow
@settings(max_examples=400)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES.split()), max_size=12).map("".join), st.booleans())
def test_any_text_is_a_model_or_a_clear_error(text, as_options):
    try:
        model = parse_model(f"AA({text})" if as_options else text)
    except mx.MortxlError:
        return
    assert parse_model(model.text) == model


def test_weights_may_be_a_series():
    assert parse_model("LC", {"weights": pd.Series({2021: 0.5, 2020: 0})}).text == "LC(weights={2020:0, 2021:0.5})"
