"""Reading records: every way to say who died, and an account of everything that is not used as it came."""

from collections import Counter
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mortxl as mx
from tests.scheme.test_against_slow_pricer import birthday
from tests.tables.messages import refusal

TWO = {"birth": ["1950-01-01"] * 2, "entry": "2010-01-01"}


def study(columns, **named):
    return mx.experience(pd.DataFrame(columns), **({"start": "2020-01-01", "end": "2025-01-01"} | named))


def totals(found):
    return found.exposure([])[["exposure", "actual"]].iloc[0].tolist()


BIRTHS = st.one_of(st.dates(date(1930, 1, 1), date(1960, 1, 1)), st.sampled_from([date(1948, 2, 29), date(1950, 1, 1)]))
LIFE = st.tuples(BIRTHS, st.integers(0, 900), st.integers(1, 900), st.booleans(), st.integers(1, 9))


def assert_exposure_is_the_sum_of_days(lives, first, last):
    def day(number):
        return date(2019, 6, 1) + timedelta(number)

    lives = [*lives, (date(1940, 12, 31), 0, 579, True, 1)]  # who dies on a birthday, and on 31 December
    exposure, deaths = Counter(), Counter()
    for born, entry, length, died, amount in lives:
        for number in range(max(entry, first), min(entry + length, last)):
            today = day(number)
            age = today.year - born.year - (today < birthday(born, today.year))
            days = (birthday(born, born.year + age + 1) - birthday(born, born.year + age)).days
            exposure[age, today.year] += amount / days
            deaths[age, today.year] += amount * (died and number == entry + length - 1)
    rows = [(born, day(entry), day(entry + length), died, amount) for born, entry, length, died, amount in lives]
    found = mx.experience(
        pd.DataFrame(rows, columns=["birth", "entry", "exit", "died", "amount"]), day(first), day(last)
    )
    cells = found.exposure(["age", "year"])
    assert cells["exposure_amount"].to_dict() == approx(dict(exposure))
    assert cells["actual_amount"].to_dict() == dict(deaths)
    assert found.reconciliation[:-1].sum().tolist() == found.reconciliation.loc["records used"].tolist()


def test_exposure_is_the_sum_of_every_day_lived_round_leap_days_and_new_years():
    births = [date(1948, 2, 29), date(1950, 1, 1), date(1951, 2, 28), date(1951, 3, 1), date(1952, 3, 1)]
    spells = [(0, 900, False), (214, 366, True), (273, 1, True), (600, 900, True), (900, 50, False)]
    lives = [(born, *spell, 1 + n) for n, born in enumerate(births) for spell in spells]
    assert_exposure_is_the_sum_of_days(lives, 100, 1200)


@pytest.mark.slow
@given(st.lists(LIFE, max_size=4), st.integers(0, 200), st.integers(700, 1400))
def test_exposure_is_the_sum_of_every_day_lived(lives, first, last):
    assert_exposure_is_the_sum_of_days(lives, first, last)


@pytest.mark.parametrize(
    "death",
    [
        {"Date of death": ["2022-01-01", None]},
        {"Died": ["1 Jan 2022", ""]},
        {"exit": ["2022-01-01", "9999-12-31"], "died": [True, False]},
        {"exit": ["2022-01-01", None], "Death": ["Y", None]},
        {"exit": ["2022-01-01", None], "status": [1, 0]},
        {"Date left": ["2022-01-01", None], "Status": ["Deceased", "Pensioner"]},
        {"Date left": ["2022-01-01", None], "Status": "Pensioner", "Exit reason": ["Death", None]},
        {"Austritt": ["01.01.2022", None], "Status": ["verstorben", "lebend"]},
        {"Status": ["X", "Y"], "DOD": ["2022-01-01", "2026-03-03"]},
    ],
    ids=lambda death: ",".join(death),
)
def test_death_as_a_flag_a_status_or_a_date(death):
    assert totals(study(TWO | death)) == [approx(7), 1]


def test_a_code_that_could_mean_death_is_asked_about():
    coded = TWO | {"exit": ["2022-01-01", None], "status": ["D", "P"]}
    assert "The column status holds 'D', 'P'. Say which mean death, with dead=" in refusal(study, coded)
    assert totals(study(coded, dead="d")) == [approx(7), 1]
    assert "No record is marked 'M'" in refusal(study, coded, dead="M")
    assert "Say which mean death" in refusal(study, coded | {"status": [2, 1]})
    unknown = study(TWO | {"exit": "2022-01-01", "status": ["dead", "gone"]})
    assert "The status 'gone' is taken as alive" in unknown.notes[0]


def test_every_fault_is_named_by_row_and_the_records_reconcile():
    rows = [
        ("A", "1950-01-01", "2010-01-01", "2022-01-01", 1, 10),
        ("A", "1950-01-01", "2010-01-01", "2022-01-01", 1, 10),
        ("A", "1950-01-01", "2010-01-01", "2022-01-01", 1, 5),
        ("A", "1950-01-01", "2023-01-01", "2024-01-01", 0, 10),
        ("B", "1940-01-01", "2020-01-01", "2022-01-01", 0, 10),
        ("B", "1940-01-01", "2021-01-01", "2023-01-01", 1, 20),
        ("B", "1940-01-01", "2020-06-01", "2021-01-01", 0, 20),
        ("C", "1950-01-01", "2021-01-01", "2020-01-01", 1, 10),
        ("D", "1950-02-30", "2010-01-01", "2022-01-01", 0, 10),
        ("E", "1950-01-01", "2021-01-01", "2021-01-01", 1, 10),
        ("F", "1950-01-01", "2001-01-01", "2009-01-01", 1, 10),
        ("G", "1950-01-01", "2024-01-01", "2026-01-01", 1, 10),
        ("G", "1951-01-01", "2024-01-01", None, 0, 10),
        ("H", "1950-01-01", "2024-01-01", None, 1, 10),
    ]
    found = study(pd.DataFrame(rows, columns=["id", "birth", "entry", "exit", "died", "amount"]))
    not_heaped = found.problems[~found.problems["problem"].str.contains("1 January")]
    assert not_heaped.set_index("place")["action"].to_dict() == {
        "row 1": "left out",
        "row 2": "added to the first",
        "row 3": "left out",
        "row 5": "the time counts once",
        "row 6": "left out",
        "row 7": "left out",
        "row 8": "left out",
        "row 9": "left out",
        "row 12": "kept apart",
        "row 13": "left out",
    }
    assert {line: tuple(row) for line, row in found.reconciliation.iterrows()} == {
        "records read": (14, 9),
        "unreadable or impossible": (-3, -2),
        "duplicates": (-1, -1),
        "further pensions of a life": (-1, -1),
        "after the life's death": (-1, 0),
        "inside another record": (-1, 0),
        "of no length": (-1, -1),
        "outside the study's dates": (-1, -2),
        "records used": (5, 2),
    }
    assert found.lives == 4
    sums = found.exposure([]).iloc[0]
    assert sums[["exposure", "exposure_amount", "actual_amount"]].tolist() == approx([7, 30 + 40 + 20, 15 + 20])
    assert found.notes[0].startswith("3 records were left out. The first is row 7: it ends before it starts.")


def test_a_death_on_an_inner_record_ends_the_life():
    records = {"id": "A", "birth": "1950-01-01", "entry": ["2020-01-01", "2021-01-01"], "exit": [None, "2022-01-01"]}
    found = study(records | {"died": [0, 1]})
    assert totals(found) == [approx(2), 1]
    assert found.problems.query("action == 'ended at the death'")["place"].tolist() == ["row 0"]


def test_records_with_no_id_are_each_a_life_of_their_own():
    records = {"id": ["A", "B", "", ""], "birth": "1950-01-01", "entry": "2010-01-01"}
    found = study(records | {"death_date": ["2022-01-01", None, None, None]})
    assert (found.lives, totals(found)) == (4, [approx(2 + 3 * 5), 1])


def test_only_the_living_are_doubted_at_110():
    found = study({"birth": "1910-03-01", "entry": "2010-01-01", "death_date": ["2022-01-01", None]})
    assert found.problems.to_numpy().tolist() == [["row 1", "it is alive at 110 or more.", "kept"]]


def test_ages_with_a_date_of_birth_fall_in_calendar_years():
    """Born half way through a leap year, whose number has two digits."""
    records = pd.DataFrame({"birth": ["2 Jul 48"], "entry_age": 70.25, "exit_age": 71.75, "died": 1})
    assert mx.experience(records).exposure("year")["exposure"].to_dict() == approx({2018: 0.25, 2019: 1, 2020: 0.25})


def test_the_sheet_that_is_named_is_the_one_studied(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "records.xlsx") as book:
        for sheet, year in {"Staff": 2022, "Works": 2023}.items():
            pd.DataFrame(TWO | {"death_date": [f"{year}-01-01", None]}).to_excel(book, sheet_name=sheet, index=False)
    assert totals(mx.experience(path, "2020-01-01", "2025-01-01", sheet="Works")) == [approx(3 + 5), 1]


def test_heaped_birthdays_are_reported_and_kept():
    records = mx.sample_records(1000)
    assert mx.experience(records, "2016-01-01", "2026-01-01").problems.empty
    records.loc[:19, "Date of birth"] = records["Date of birth"].str[:4] + "-07-01"
    found = mx.experience(records, "2016-01-01", "2026-01-01")
    assert {f"row {row}" for row in range(20)} <= set(found.problems["place"])
    assert "lives were born on 1 July" in found.problems["problem"][0]
    assert set(found.problems["action"]) == {"kept"}


def test_what_is_assumed_of_entries_and_late_deaths():
    assert "no dates of entry" in study({"birth": ["1950-01-01"], "death_date": "2022-01-01"}).notes[0]
    late = study(TWO | {"exit": ["2021-01-01", None], "death_date": "2022-01-01"})
    assert totals(late) == [approx(3), 1]
    assert "A death after the date of exit does not count" in late.notes[0]
    by_entry_age = study({"entry_age": [70.0], "entry": "2020-01-01", "death_date": "2022-01-01"})
    assert by_entry_age.table().ages[-1] in (71, 72)
    assert totals(by_entry_age) == [approx(2, abs=0.01), 1]


@pytest.mark.parametrize(
    ("columns", "named", "message"),
    [
        (TWO | {"death_date": ["2022-01-01", None]}, {"end": None}, "the study needs an end"),
        (TWO | {"death_date": "2022-01-01"}, {"end": "2019-01-01"}, "not after its start"),
        (TWO | {"death_date": "2027-01-01"}, {}, "Nobody dies within"),
        (TWO | {"death_date": "2015-01-01"}, {}, "No record has any time within"),
        (TWO | {"died": 1}, {}, "does not say when anyone died or left"),
        (TWO | {"death_date": "03/04/2022"}, {}, "whether the day or the month comes first"),
        (TWO | {"death_date": "1949-01-01"}, {}, "2 rows cannot be studied"),
        ({"entry_age": [60.5], "exit_age": 61, "died": 1}, {}, "ages but no dates"),
        (TWO, {}, "needs a row of headings"),
    ],
)
def test_refusals(columns, named, message):
    assert message in refusal(study, columns, **named)
