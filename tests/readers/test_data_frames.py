"""A DataFrame is read as a file is, and its row numbers are never taken silently for ages."""

import numpy as np
import pandas as pd
import pytest

import mortxl as mx
from mortxl.base.errors import MortxlError

AGES, YEARS = pd.Index(range(60, 66), name="age"), pd.Index(range(2000, 2004), name="year")
DEATHS = pd.DataFrame(100.0 + 10 * np.arange(6)[:, None] - np.arange(4), AGES, YEARS)
EXPOSURES = DEATHS + 10_000
LONG = pd.DataFrame({"deaths": DEATHS.stack(), "exposure": EXPOSURES.stack()}).reset_index()


@pytest.mark.parametrize(
    ("source", "exposures"),
    [
        (DEATHS, EXPOSURES),
        (DEATHS.T, EXPOSURES),
        (DEATHS.reset_index(), EXPOSURES.T.reset_index()),
        (LONG, None),
        (LONG.convert_dtypes(), None),
        (LONG.sample(frac=1, random_state=1), None),
        (LONG.set_index(["year", "age"]), None),
        (LONG.set_index("age"), None),
        (LONG.pivot(index="age", columns="year"), None),
        (LONG.drop(columns="exposure"), LONG.drop(columns="deaths")),
    ],
)
def test_every_layout_gives_the_same_counts(source, exposures):
    table = mx.read(source, exposures=exposures)
    assert (table.ages, table.years, table.sources, table.name) == (tuple(AGES), tuple(YEARS), (), "")
    np.testing.assert_array_equal(table.deaths, DEATHS)
    np.testing.assert_array_equal(table.exposures, EXPOSURES)


def test_a_file_can_have_its_exposures_in_a_frame(tmp_path):
    DEATHS.to_csv(path := tmp_path / "deaths.csv")
    np.testing.assert_array_equal(mx.read(path, exposures=EXPOSURES).exposures, EXPOSURES)


def test_nan_is_missing():
    q = DEATHS / EXPOSURES
    q.loc[62, 2001] = np.nan
    with pytest.warns(Warning, match="age 62 in 2001"):
        table = mx.read(q.melt(value_name="q", ignore_index=False).reset_index())
    np.testing.assert_allclose(table.q, q, rtol=1e-14)


@pytest.mark.parametrize(
    "frame", [DEATHS.reset_index(drop=True), DEATHS.reset_index(drop=True).T, LONG.drop(columns="age")]
)
def test_default_labels_are_not_ages(frame):
    with pytest.raises(MortxlError, match="rename_axis"):
        mx.read(frame, exposures=EXPOSURES)


def test_an_index_with_no_name_is_ages_only_with_a_note():
    with pytest.warns(Warning, match="taken to hold the ages"):
        assert mx.read(DEATHS.rename_axis(None), exposures=EXPOSURES).ages == tuple(AGES)


def test_a_bad_cell_is_placed():
    frame = LONG.astype(object)
    frame.loc[5, "deaths"] = "many"
    with pytest.raises(MortxlError, match=r"row iloc\[5\].*'many'"):
        mx.read(frame)
