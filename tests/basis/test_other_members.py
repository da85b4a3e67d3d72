"""A basis is projected only as far as it is needed, which must not show when other lives are valued on it."""

import pandas as pd
import pytest

import mortxl as mx

pytestmark = pytest.mark.filterwarnings("ignore::mortxl.MortxlWarning")
RETIREES = "soa:Pri-2012 Retiree"
EMPLOYEES = "soa:Pri-2012 Employee"
YOUNGER = pd.DataFrame({"sex": ["male", "female"], "age": [52, 55], "amount": 1000})


@pytest.mark.parametrize("before_retirement", [None, EMPLOYEES])
@pytest.mark.parametrize("year", [2027, 2040])
def test_new_members_may_be_younger_and_of_another_sex(before_retirement, year):
    basis = mx.Basis(RETIREES, scale=0.01, before_retirement=before_retirement)
    old = mx.value_portfolio(pd.DataFrame({"sex": ["male"], "age": [70], "amount": 1000}), basis, 0.03, 2026)
    new = mx.value_portfolio(YOUNGER, basis, 0.03, year)
    steps = old.change_to(new)["value"]
    assert list(steps.index) == ["old basis", "members, date and terms", "new basis"]
    assert steps["members, date and terms"] == pytest.approx(new.total, rel=1e-12)


@pytest.mark.parametrize("before_retirement", [None, EMPLOYEES])
def test_a_recommendation_covers_members_who_are_younger_than_those_studied(before_retirement):
    basis = mx.Basis(RETIREES, scale=0.01, before_retirement=before_retirement)
    study = mx.experience(mx.sample_records(), "2016-01-01", "2026-01-01", ages=(70, 95))
    valuation = mx.value_portfolio(YOUNGER, basis, 0.03, 2026)
    liability = study.recommend(basis, valuation=valuation).liability["value"]
    assert liability["standard basis"] == pytest.approx(valuation.total, rel=1e-12)
