"""Paths that are a few known tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mortxl.tables import paths
from tests.analysis.by_hand import spy_on
from tests.tables.messages import refusal
from tests.tables_for_tests import paths_of, ragged

CENTRAL, *TABLES = (ragged((70, 73), (2020, 2022), seed)[0] for seed in range(6))
PATHS = paths_of(CENTRAL, TABLES)


def test_one_cell_of_every_path():
    assert PATHS.q_at(71, 2022).tolist() == [table.q.loc[71, 2022] for table in TABLES]
    assert "the table has 70-73" in refusal(PATHS.q_at, 74, 2022)
    assert "the table has no 2023" in refusal(PATHS.q_at, 71, 2023)


@pytest.mark.parametrize(("probability", "rank"), [(0, 0), (0.25, 1), (0.5, 2), (1, 4)])
def test_a_quantile_is_each_cells_own(probability, rank):
    ordered = np.sort([table.q for table in TABLES], axis=0)
    quantile = PATHS.quantile(probability)
    assert (quantile.ages, quantile.years) == (CENTRAL.ages, CENTRAL.years)
    assert_allclose(quantile.q, ordered[rank], rtol=1e-14)


@pytest.mark.parametrize(("cells_at_once", "years_at_once"), [(61, [3]), (31, [2, 1]), (1, [1, 1, 1])])
def test_quantiles_of_many_cells_are_taken_a_few_years_at_a_time(monkeypatch, cells_at_once, years_at_once):
    """Each of the three years has 20 cells."""
    monkeypatch.setattr(paths, "_CELLS_AT_ONCE", cells_at_once)
    pieces = spy_on(monkeypatch, paths, "cells_of")
    assert_allclose(PATHS.quantile(0.5).q, np.median([table.q for table in TABLES], axis=0), rtol=1e-14)
    assert [len(piece.columns) for piece in pieces] == years_at_once


def test_the_latest_ways_through_the_paths_are_drawn_once(monkeypatch):
    simulated = paths_of(CENTRAL, TABLES)
    drawn = spy_on(monkeypatch, paths, "cells_of")
    for row, column in [(0, 0), (1, 0), (0, 0), (0, 1), (1, 1), (1, 0), (2, 0), (0, 0)]:
        q = paths.along_one_life(simulated, np.array([row, row + 1]), np.array([column, column + 1]))
        assert q.tolist() == [[table.q.iloc[row, column], table.q.iloc[row + 1, column + 1]] for table in TABLES]
    assert len(drawn) == 6  # five ways, of which the first was by then forgotten


def test_a_probability_is_from_0_to_1():
    assert refusal(PATHS.quantile, 1.5).startswith("probability must be at most 1")
    assert refusal(PATHS.quantile, -0.5).startswith("probability must be at least 0")


def test_how_they_show():
    assert repr(PATHS) == "<Paths: 5 around <Table: ages 70-73, years 2020-2022, rates>>"
