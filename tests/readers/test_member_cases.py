"""Two member lists that have more, or other, columns than a list of annuitants."""

from pytest import approx

from tests.members.valuing import BY_SEX, annuity, value


def test_columns_that_only_resemble_a_spouse_a_term_or_a_total(case):
    valuation = value(case("members_extra_columns.csv"))
    assert valuation.lives["value"].tolist() == approx([100 * annuity(70), 200 * annuity(72)])
    assert valuation.notes == ("These columns have no effect on the values: Spouse name, Team, employer.",)


def test_dates_of_birth(case):
    valuation = value(case("members_birth_dates.csv"), BY_SEX)
    older = 74 + 184 / 365
    assert valuation.lives["age"].tolist() == approx([70, older])
    assert valuation.lives["value"].tolist() == approx([8000 * annuity(70, BY_SEX["female"]), 6000 * annuity(older)])
