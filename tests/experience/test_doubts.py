"""Records that can be read, and would give a wrong ratio if nothing were said."""

import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.base.notes import Serious

LIVES = {"birth": ["1950-01-01"] * 3, "entry": "2010-01-01"}
ONE_DIES = LIVES | {"death_date": ["2022-01-01", None, None]}


def study(records, **named):
    return mx.experience(pd.DataFrame(records), "2020-01-01", "2025-01-01", **named)


def totals(found):
    return found.exposure([])[["exposure", "actual"]].iloc[0].tolist()


def doubts(found):
    return " ".join(text for text in found.notes if isinstance(text, Serious))


@pytest.mark.parametrize("heading", ["Date transferred out", "Uitgetreden per"])
def test_a_column_that_could_hold_exits_is_queried_until_it_is_mapped(heading):
    records = ONE_DIES | {heading: [None, "2021-01-01", None]}
    assert f"takes no account of {heading} (dates)" in doubts(study(records))
    mapped = study(records, columns={heading: "exit"})
    assert (totals(mapped), doubts(mapped)) == ([approx(2 + 1 + 5), 1], "")
    assert doubts(study(records, columns={heading: None})) == ""


@pytest.mark.parametrize(
    "column",
    [
        {"Spouse date of birth": [None, "1952-03-04", None]},
        {"Pension at leaving": [1, 2, None]},
        {"Lump sum": [None, 25000, 31000]},
        {"Extract date": "2025-02-01"},
    ],
    ids=lambda column: next(iter(column)),
)
def test_any_other_column_of_figures_is_queried_until_all_are_dismissed(column):
    assert f"takes no account of {next(iter(column))}" in doubts(study(ONE_DIES | column))
    assert doubts(study(ONE_DIES | column, columns={"*": None})) == ""


def test_categories_and_empty_columns_are_only_shown():
    found = study(ONE_DIES | {"Date transferred out": [None] * 3, "Region": ["North", "South", "North"]})
    assert doubts(found) == ""
    assert found.reading.set_index("name").loc["Region"].tolist() == ["column", "Not used in the calculation.", 3]


@pytest.mark.parametrize("word", ["Transferred out", "Left"])
def test_a_leaver_with_no_date_is_named(word):
    records = ONE_DIES | {"Status": ["Deceased", word, "Pensioner"]}
    assert "have no date of exit. They are observed to the end" in doubts(study(records))
    assert "1 row (row 1)" in doubts(study(records))
    assert doubts(study(records | {"exit": [None, "2021-01-01", None]})) == ""


def test_a_death_that_only_the_status_shows_is_named_unless_it_is_on_another_record_of_the_life():
    records = LIVES | {"exit": ["2022-01-01", "2021-01-01", None], "Exit reason": ["Death", None, None]}
    records["Status"] = ["Deceased", "Deceased", "Pensioner"]
    assert "Status says that some lives are dead" in doubts(study(records))
    one_life = records | {"id": ["A", "A", "B"], "entry": ["2021-01-01", "2010-01-01", "2010-01-01"]}
    assert doubts(study(one_life)) == ""


def test_a_code_for_death_is_added_to_the_plain_words():
    records = LIVES | {"exit": ["2022-01-01", "2021-01-01", None], "Status": ["D", "Deceased", "P"]}
    assert totals(study(records, dead="D")) == [approx(8), 2]


def test_a_pension_set_to_nothing_at_death_is_named():
    assert "Some lives who died have an amount of 0" in doubts(study(ONE_DIES | {"amount": [0, 10, 10]}))
    assert doubts(study(ONE_DIES | {"amount": [10, 0, 10]})) == ""


def test_an_exit_by_death_counts_at_the_date_of_death():
    records = ONE_DIES | {"exit": ["2021-12-01", None, None], "Exit reason": ["Death", None, None]}
    assert totals(study(records)) == [approx(12), 1]


def test_the_last_day_of_9999_is_no_death():
    assert totals(study(LIVES | {"death_date": ["2022-01-01", "9999-12-31", None]})) == [approx(12), 1]


def test_a_liability_on_some_ages_says_so():
    found = mx.experience(mx.sample_records(500), "2016-01-01", "2026-01-01", ages=(70, 90))
    with pytest.warns(mx.MortxlWarning, match="covers only the survivors aged 70-90"):
        found.recommend({sex: mx.read("soa:Pri-2012 Retiree", sex=sex) for sex in ("female", "male")}, 0.03)
