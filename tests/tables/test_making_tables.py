"""Making a Table: its ages, its years, its rates, and the numbers that it refuses."""

import hashlib
import math
import struct
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl as mx
from mortxl.tables.ages import AgeAxis
from mortxl.tables.table import title_of
from tests.tables.messages import notes, refusal


def frame(values, ages=(70, 71), years=(2000, 2001)):
    return pd.DataFrame(values, index=list(ages), columns=list(years))


def with_ages(*labels):
    return mx.Table.from_q(pd.Series(0.1, index=list(labels)))


@pytest.mark.parametrize(
    ("named", "conversion", "q"),
    [({}, "uniform", 0.4 / 1.2), ({"conversion": "Constant Force"}, "constant force", 1 - math.exp(-0.4))],
)
def test_three_ways_to_the_same_rates(named, conversion, q):
    for table in (
        mx.Table.from_counts(frame(0.2), frame(0.5), name="Here", **named),
        mx.Table.from_m(frame(0.4), name="Here", **named),
        mx.Table.from_q(frame(q), name="Here", **named),
    ):
        pd.testing.assert_frame_equal(table.q, frame(q).rename_axis(index="age", columns="year"), rtol=1e-14)
        assert table.m.to_numpy() == approx(0.4, rel=1e-14)
        assert (table.ages, table.years, table.name, table.conversion) == ((70, 71), (2000, 2001), "Here", conversion)


def test_rates_at_the_extremes():
    m = pd.Series({100: 0, 101: 0.1, 102: 2, 103: 5})
    assert mx.Table.from_m(m).q["all years"].tolist() == approx([0, 0.1 / 1.05, 1, 1])
    certain = mx.Table.from_q(pd.Series({100: 1.0}), conversion="constant force")
    assert 30 < certain.m.iloc[0, 0] < 40


def test_counts_are_kept_and_rates_have_none():
    table = mx.Table.from_counts(frame([[1, 2], [3, 4]]), frame([[10, 20], [30, 50]]))
    assert table.deaths.to_numpy().tolist() == [[1, 2], [3, 4]]
    assert table.exposures.to_numpy().tolist() == [[10, 20], [30, 50]]
    rates = mx.Table.from_m(table.m)
    assert rates.deaths is None
    assert rates.exposures is None


def test_labels_and_cells_as_a_spreadsheet_gives_them():
    cells = np.array([[0.4, None, 0.3], [0, 0.2, 0.1]], dtype=object)
    table = mx.Table.from_q(frame(cells, ages=(" 100.0", "99"), years=(" 2002", 2000.0, "2001")))
    assert (table.ages, table.years) == ((99, 100), (2000, 2001, 2002))
    np.testing.assert_array_equal(table.q, [[0.2, 0.1, 0], [np.nan, 0.3, 0.4]])


@pytest.mark.parametrize(
    ("labels", "starts", "extent"),
    [
        ((0,), (0,), "0-0"),
        ((149, 150), (149, 150), "149-150"),
        (("150-150",), (150,), "150-150"),
        ((0, 1, 5, 10, 15), (0, 1, 5, 10, 15), "0-19"),
        ((0, 1, 5, 10), (0, 1, 5, 10), "0-14"),
        ((60, 70, 80), (60, 70, 80), "60-89"),
        ((65, 70, "75+"), (65, 70, 75), "65-75+"),
        (("0", "1-4", "5 - 6", "7+"), (0, 1, 5, 7), "0-7+"),
        (("0-0", "1-2"), (0, 1), "0-2"),
        (("60-64", "65-66"), (60, 65), "60-66"),
    ],
)
def test_ages_and_groups(labels, starts, extent):
    table = with_ages(*labels)
    assert table.ages == starts
    assert repr(table) == f"<Table: ages {extent}, static, rates>"


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ((69, 70, 71, 71), "Age 71 appears twice."),
        ((98, "99+", 100), "must be the highest age"),
        ((60, 61, 63), "Age 62 is missing: the ages jump from 61 to 63."),
        ((60, 65, 75), "Age 61 is missing"),
        (("60-62", 65), "Age 63 is missing"),
        (("60-65", "65-69"), "The age group 60-65 overlaps age 65."),
        (("old",), "'old' is not an age."),
        (("64-60",), "'64-60' is not an age."),
        ((60.5,), "An age must be a whole number"),
        ((-1,), "An age must be at least 0"),
        ((150, 151), "An age must be at most 150"),
        (("151",), "An age must be at most 150"),
        (("150-151",), "An age must be at most 150"),
        ((151,), "The rates have years down the side."),
    ],
)
def test_refused_ages(labels, message):
    assert message in refusal(with_ages, *labels)


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ([0.1], "The rates must be a DataFrame with ages down and years across, or a Series by age, not a list."),
        (pd.DataFrame(), "The rates are empty."),
        (frame(np.nan), "The rates hold no numbers."),
        (frame([[0.1, 0.1], ["x", "y"]]), "The rates hold 'x' at age 71 in 2000 (and 1 more cell), which is not a"),
        (pd.Series({70: 0.1, 71: True}), "The rates hold True at age 71, which is not a number."),
        (frame([[0.1, -1], [-2, -3]]), "hold -1 at age 70 in 2001 (and 2 more cells). They cannot be negative or inf"),
        (pd.Series({"70-74": np.inf}), "The rates hold inf at age 70-74. "),
        (frame(0.1, years=(2000, 2001, 2001)), "The year 2001 appears twice in the rates."),
        (frame(0.1, years=("male", "female")), "A year of the rates must be a number"),
        (frame(0.1, years=(-1,)), "A year of the rates must be at least 0"),
        (frame(0.1, years=(10_000,)), "A year of the rates must be at most 9,999"),
        (frame(0.1, years=range(3001)), "The rates have 3,001 years; the limit is 3,000."),
    ],
)
@pytest.mark.parametrize("make", [mx.Table.from_q, mx.Table.from_m])
def test_refused_cells(make, rates, message):
    assert message in refusal(make, rates)


def test_the_widest_years():
    assert mx.Table.from_q(frame(0.1, years=(0, 9999))).years == (0, 9999)
    assert len(mx.Table.from_q(frame(0.1, years=range(3000))).years) == 3000


def test_an_unknown_conversion():
    message = "conversion must be one of uniform, constant force"
    assert message in refusal(mx.Table.from_q, frame(0.1), conversion="linear")
    assert message in refusal(mx.Table.from_m, frame(0.1), conversion="linear")
    assert message in refusal(mx.Table.from_counts, frame(1), frame(10), conversion="linear")


@pytest.mark.parametrize(
    ("deaths", "exposures", "message"),
    [
        (frame(-1), frame(10), "The deaths hold -1"),
        (frame(1), frame(-10), "The exposures hold -10"),
        (
            frame(1, years=(2000, 2001, 2002)),
            frame(10, years=(2000, 2002, 2003)),
            "deaths 2000-2002, exposures 2000-2003; 2001 is in only one",
        ),
        (frame(1)[2000], frame(10), "deaths no year, exposures 2000-2001"),
        (frame(1), frame(10, ages=(70, 71, 72)), "deaths 70-71 in 2 rows, exposures 70-72 in 3."),
        (frame([[1, np.nan]] * 2), frame([[0, 10]] * 2), "No cell has both deaths and an exposure above zero."),
        (frame([[5, 6], [np.nan] * 2]), frame([[5, 6], [np.nan] * 2]), "one of them was given twice"),
        (frame(101, ages=(99, 100)), frame(100, ages=(99, 100)), "Deaths (404 in all) exceed exposures (400)."),
        (frame(151, ages=(100, 101)), frame(100, ages=(100, 101)), "They look swapped"),
    ],
)
def test_refused_counts(deaths, exposures, message):
    assert message in refusal(mx.Table.from_counts, deaths, exposures)


@pytest.mark.parametrize(
    ("deaths", "exposures", "m"),
    [({70: 5}, {70: 5}, 1), ({70: 4, 71: 6}, {70: 5, 71: 5}, 0.8), ({100: 150}, {100: 100}, 1.5)],
)
def test_counts_that_are_just_believable(deaths, exposures, m):
    assert mx.Table.from_counts(pd.Series(deaths), pd.Series(exposures)).m.iloc[0, 0] == m


def test_a_probability_is_at_most_1():
    assert refusal(mx.Table.from_q, frame([[1, 1.01], [0.1, 1.5]])).startswith("q is 1.01 at age 70 in 2001 (and 1 ")


def test_m_may_pass_1_in_a_tenth_of_the_cells_under_age_90():
    m = pd.Series(1.0, index=range(79, 92))
    m[[79, 89, 90, 91]] = [np.nan, 1.1, 1.5, 1.5]
    assert mx.Table.from_m(m).m.loc[89].item() == 1.1
    m[80] = np.nan
    assert refusal(mx.Table.from_m, m).startswith("m is 1.1 at age 89 (and 2 more cells), which is too high")


def test_the_median_m_is_at_most_2():
    assert mx.Table.from_m(pd.Series({100: 0.5, 101: 2, 102: 9})).m.loc[102].item() == 9
    assert refusal(mx.Table.from_m, pd.Series({100: 0.5, 101: 2.1, 102: 9, 103: np.nan})).startswith("m is 2.1 at")


def test_selecting():
    deaths = frame(np.arange(12).reshape(4, 3), ages=(70, 71, 72, "73+"), years=(2000, 2001, 2002))
    table = mx.Table.from_counts(deaths, deaths + 100, name="Here")
    part = table.select(ages=(71, 72), years="2001-2002")
    assert part.deaths.to_numpy().tolist() == [[4, 5], [7, 8]]
    for name in ("exposures", "m", "q"):
        assert getattr(part, name).equals(getattr(table, name).loc[71:72, 2001:2002])
    assert repr(part) == "<Table: Here, ages 71-72, years 2001-2002, deaths and exposures>"
    assert repr(table.select(ages=(71, 73))) == "<Table: Here, ages 71-73+, years 2000-2002, deaths and exposures>"
    assert table.select(years=2001).deaths.to_numpy().tolist() == [[1], [4], [7], [10]]
    assert notes(table.select, ages=(70, 73)) == []


def test_selecting_groups():
    table = with_ages(60, 65, 70, 75)
    assert table.select(ages=(65, 74)).ages == table.select(ages=(65, 70)).ages == (65, 70)
    assert notes(table.select, ages=(65, 74)) == []
    assert notes(table.select, ages=(65, 70)) == [
        "Age 70 is in the group 70-74, so the whole of that group is selected."
    ]
    assert "would split an age group" in refusal(table.select, ages=(65, 72))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ({"ages": (69, 71)}, "Ages 69-71 were asked for, but the table has 70-71."),
        ({"ages": (70, 72)}, "Ages 70-72 were asked for"),
        ({"ages": (71, 70)}, "ages runs backwards"),
        ({"years": (2001, 2000)}, "years runs backwards"),
        ({"years": (2000, 2003)}, "Years 2000-2003 were asked for, but the table has no 2003: it covers 2000-2002."),
    ],
)
def test_refused_selections(part, message):
    assert message in refusal(mx.Table.from_q(frame(0.1, years=(2000, 2001, 2002))).select, **part)


def test_a_static_table_has_no_years():
    assert "no years to select" in refusal(with_ages(70).select, years=2000)


def test_the_fingerprint_is_the_sha_256_of_the_labels_and_figures():
    """Saved workbooks and reports quote it, so the recipe must not change."""

    def digest(*figures):
        labels = b"([70, '71-74', '75+'], (2000,), 'uniform')"
        return hashlib.sha256(labels + struct.pack(f"<{len(figures)}d", *figures)).hexdigest()

    def column(*figures):
        return frame(figures, ages=(70, "71-74", "75+"), years=(2000,))

    assert mx.Table.from_q(column(0.1, np.nan, 0.3), name="Here").fingerprint == digest(0.1, -1, 0.3)
    assert mx.Table.from_counts(column(1, 2, 3), column(10, 20, 30)).fingerprint == digest(1, 2, 3, 10, 20, 30)


def test_the_centre_of_a_group_is_its_mean_whole_age():
    assert AgeAxis.from_labels([0, "1-4", "5-9"]).centres.tolist() == [0, 2.5, 7]


@pytest.mark.parametrize(("last", "more"), [(14, []), (15, ["15-19"]), (24, ["15-19", "20-24"])])
def test_an_axis_is_extended_in_rows_as_wide_as_its_last(last, more):
    labels = [0, "1-2", "3-9", "10-14"]
    assert AgeAxis.from_labels(labels).extended(last).labels == labels + more


def test_pandas_own_missing_value_is_a_missing_cell():
    table = mx.Table.from_q(pd.Series({70: 0.1, 71: pd.NA}))
    np.testing.assert_array_equal(table.q, [[0.1], [np.nan]])


def test_improvements_remember_the_files_that_no_output_may_overwrite():
    table = replace(mx.Table.from_q(frame(0.1)), sources=("men.csv",))
    assert mx.improvements(table).sources == ("men.csv",)


def test_a_title_has_whatever_is_known_of_name_and_sex():
    table = with_ages(70)
    assert title_of(table) == "Population"
    assert title_of(replace(table, sex="male")) == "male"
    assert title_of(replace(table, name="Here", sex="male")) == "Here, male"


def test_a_scale_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        mx.Scale.from_rates(frame(0.01)).values[0, 0] = 0


def test_an_open_group_printed_with_a_q_of_1_keeps_it_while_its_m_changes():
    """National life tables print q = 1 beside the open group's real death rate."""
    table = mx.Table.from_m(pd.Series({97: 0.2, 98: 0.3, 99: 0.4, "100+": 0.5}))
    q = table.arrays.q.copy()
    q[-1] = 1
    lighter = mx.adjust(replace(table, arrays=table.arrays._replace(q=q)), 0.8)
    assert lighter.q.loc[100].item() == 1
    assert lighter.m.loc[100].item() == approx(0.4)
