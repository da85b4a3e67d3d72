"""Whatever comes in, the outcome is the right table or a MortxlError."""

import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortxl as mx
from mortxl.readers.formats.grid import Grid
from mortxl.readers.reading import table_from_rates

TITLES = st.sampled_from([[], [["Fund 7"]], [["Table 1.1"], []], [["Run", "2020-01-04"], []], [["Study, by age"]]])
CELLS = st.one_of(
    st.sampled_from([None, "", "age", "year", "sex", "q", "mx", "deaths", "exposure", "male", "f", "Total", "#N/A"]),
    st.sampled_from([0, 1, 5, 60, 61, "62+", "1-4", 2000, 2001, "2000-2002", 0.01, "0,5", True, "1e999", 10**400]),
    st.floats(),
    st.text(max_size=4),
)


@st.composite
def tables(draw):
    """Ages, years, q and the rows of one of the three usual layouts."""
    first_age, first_year = draw(st.integers(0, 110)), draw(st.integers(1750, 2100))
    ages = range(first_age, first_age + draw(st.integers(2, 5)))
    years = range(first_year, first_year + draw(st.integers(2, 4)))
    q = np.random.default_rng(draw(st.integers(0, 999))).uniform(0.001, 0.9, (len(ages), len(years))).round(5)
    rows = [["q", *years], *([age, *row] for age, row in zip(ages, q.tolist(), strict=True))]
    layout = draw(st.sampled_from(["down", "across", "long"]))
    if layout == "across":
        rows = [list(row) for row in zip(*rows, strict=True)]
    elif layout == "long":
        order = draw(st.permutations(range(3)))
        cells = [(year, row[0], value) for row in rows[1:] for year, value in zip(years, row[1:], strict=True)]
        rows = [[row[i] for i in order] for row in [("Year", "Age", "q"), *cells]]
    return tuple(ages), tuple(years), q, [rows[0], *draw(st.permutations(rows[1:]))]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.txt"


def save(path, rows, separator, decimal="."):
    stream = io.StringIO()
    cells = ([str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows)
    csv.writer(stream, delimiter=separator).writerows(cells)
    path.write_bytes(stream.getvalue().encode())


@pytest.mark.slow
@settings(max_examples=150)
@given(tables(), TITLES, st.sampled_from(",;\t| "), st.sampled_from(".,"))
def test_any_usual_layout_reads_back(path, table, title, separator, decimal):
    ages, years, q, rows = table
    save(path, title + rows, separator, decimal)
    found = mx.read(path)
    assert (found.ages, found.years, found.q.to_numpy().tolist()) == (ages, years, q.tolist())


@pytest.mark.slow
@settings(max_examples=200)
@given(tables(), st.sampled_from(",; "), st.data())
def test_a_lost_or_surplus_field_never_shifts_a_figure(path, table, separator, data):
    ages, years, q, rows = table
    row = data.draw(st.sampled_from(rows[1:]))
    position = data.draw(st.integers(0, len(row) - 1))
    row[position : position + 1] = data.draw(
        st.sampled_from([[], [""], ["oops"], ["", row[position]], [row[position], 0.5]])
    )
    save(path, rows, separator)
    with suppress(mx.MortxlError):
        found = mx.read(path)
        for (age, year), value in found.q.stack().dropna().items():
            assert value == q[ages.index(age), years.index(year)]
        assert found.notes or found.q.shape == q.shape


@settings(max_examples=200)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=6))
def test_any_cells_give_a_table_or_a_refusal(rows):
    with suppress(mx.MortxlError):
        q = table_from_rates(Grid(rows)).arrays.q
        assert 0 <= np.nanmin(q) <= np.nanmax(q) <= 1


@settings(max_examples=150)
@given(st.binary(max_size=6), st.integers(0, 60), st.integers(0, 6))
def test_any_damage_gives_a_table_or_a_refusal(path, noise, start, length):
    good = b"year,age,deaths,exposure\n2000,60,1,100\n2000,61,2,200\n2001,60,3,300\n2001,61,4,400\n"
    path.write_bytes(good[:start] + noise + good[start + length :])
    with suppress(mx.MortxlError):
        assert mx.read(path).deaths.iloc[-1, -1] == 4
