"""Premiums and reviews draw on a reference, and on the other sex, as `fit` does; and never see their future."""

from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import mortxl as mx
from mortxl.analysis.review import Review, Settings
from mortxl.base.notes import Serious, collect_notes
from mortxl.models.population import Population, doubt_references
from tests.made_up_populations import NATION, SCHEME

MEN = SCHEME["male"]


def premium_on(fitted):
    return mx.annuity(fitted.forecast(10), 65, 0.02, 5)


def in_years(tables, first, last):
    return {sex: table.select(years=(first, last)) for sex, table in tables.items()}


def test_premiums_use_the_reference_where_the_model_can():
    with collect_notes() as notes:
        grid = mx.premiums(MEN, "Auto, LC", 65, term=5, reference=NATION["male"])
    expected = [premium_on(mx.fit(MEN, reference=NATION["male"])), premium_on(mx.fit(MEN, "LC"))]
    assert_allclose(grid["premium"], expected, rtol=1e-12)
    assert expected[0] != approx(premium_on(mx.fit(MEN)), rel=1e-5)
    assert "The reference is used by Auto. The other models cannot use one." in notes
    with pytest.raises(mx.MortxlError, match="None of these models can use a reference"):
        mx.premiums(MEN, "LC", 65, reference=NATION["male"])


def test_past_premiums_see_no_later_year_of_any_population():
    grid = mx.premiums(MEN, "Auto", 65, term=5, year=2014, reference=NATION, together_with=SCHEME["female"])
    then = mx.fit(in_years(SCHEME, 2005, 2013), reference=in_years(NATION, 1995, 2013))
    assert grid["premium"].item() == approx(premium_on(then["male"]), rel=1e-12)


def test_hindsight_keeps_the_reference_to_twenty_years_too():
    review = Review(Population(MEN, (NATION["male"],)), Settings(models="Auto", term=2, premium_ages=[65]))
    then = mx.fit(MEN.select(years=(2005, 2017)), reference=NATION["male"].select(years=(1998, 2017)))
    assert review.hindsight["premium"].item() == approx(mx.annuity(then.forecast(5), 65, 0.02, 2), rel=1e-12)


def test_only_its_own_forecasts_are_scored_when_it_is_backtested_together():
    own = mx.backtest(Population.of(MEN, NATION, SCHEME["female"]), "Auto", paths=19).errors
    both = mx.backtest(SCHEME, "Auto", paths=19, reference=NATION, together=True).errors
    pd.testing.assert_frame_equal(own, both[both["population"] == "male"].reset_index(drop=True))


def test_each_sex_gets_its_part_of_one_joint_simulation():
    both = mx.fit(SCHEME, "LC")
    for sex, other in (("male", "female"), ("female", "male")):
        paths = Population.of(SCHEME[sex], None, SCHEME[other]).fit("LC").simulate(5, 20)
        assert_allclose(paths.quantile(0.9).q, both[sex].simulate(5, 20).quantile(0.9).q)


def test_a_doubt_about_the_other_population_is_passed_on():
    women = SCHEME["female"]
    deaths = women.deaths.copy()
    deaths[2019] *= 0.5
    with collect_notes() as notes:
        Population.of(MEN, None, replace(mx.Table.from_counts(deaths, women.exposures), sex="female")).fit("LC")
    assert isinstance(notes[0], Serious)
    assert notes[0].startswith("female, which is fitted together with it:")


@pytest.mark.parametrize(
    ("of_women", "of_men", "doubts"),
    [("female", "male", []), ("male", "male", ["same figures"]), ("male", "female", ["swapped"])],
)
def test_references_for_the_wrong_sex_show_in_their_rates(of_women, of_men, doubts):
    with collect_notes() as notes:
        doubt_references(Population(SCHEME["female"], (NATION[of_women],)), Population(MEN, (NATION[of_men],)))
    for text, words in zip(notes, doubts, strict=True):
        assert words in text


def test_a_population_is_not_fitted_together_with_itself():
    with pytest.raises(mx.MortxlError, match="are the same"):
        mx.premiums(MEN, "LC", 65, together_with=MEN)
