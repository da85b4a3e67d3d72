"""Advice from the core is given in the words of the user's face, with no Python keyword or flag left in it."""

import re

import pandas as pd
import pytest

import mortxl as mx
from mortxl.base.errors import with_remedies

STATIC = mx.Table.from_q(pd.Series({60: 0.01, 61: 0.02, 62: 1.0}))
TWO_YEARS = mx.Table.from_q(pd.DataFrame({2020: STATIC.q.squeeze(), 2021: STATIC.q.squeeze()}))


@pytest.mark.parametrize(
    ("key", "work"),
    [
        ("base_year", lambda: mx.project(STATIC, 0.01, 5)),
        ("limit_age", lambda: mx.annuity(STATIC, 61, 0.02, limit_age=61)),
        ("select_age", lambda: mx.annuity(STATIC, 60, 0.02, select_age=60)),
        ("needs-period-basis", lambda: mx.annuity(TWO_YEARS, 60, 0.02, year=2021, limit_age=63)),
        ("search-library", lambda: mx.read("soa:no such table")),
    ],
)
def test_a_face_replaces_the_python_words(key, work):
    with with_remedies({key: "THE CELL", "needs-history": "show the history"}), pytest.raises(mx.MortxlError) as raised:
        work()
    assert "THE CELL" in str(raised.value)
    assert not re.search(r"\w_\w|\w=|--\w|mx\.", str(raised.value))
