"""Committed workbooks and reference pages are what tools/generate.py writes today, and are sound."""

import re

import pytest
from oletools.olevba import VBA_Parser

from mortxl.reports.package import unpack
from tests.marks import slow
from tests.structure import assert_sound
from tools.generate import FILES, ROOT

NUMBER = re.compile(r"(?<=[>\"])(-?\d+\.\d+(?:[eE][-+]?\d+)?|-?\d+[eE][-+]?\d+)(?=[<\"])")


def comparable(content):
    """Each part as text and numbers, since the last digits of a fit differ between machines."""
    parts = unpack(content)
    del parts["docProps/core.xml"], parts["docProps/app.xml"]
    if parts.pop("xl/vbaProject.bin", None):
        parts["vba"] = "".join(code for *_, code in VBA_Parser("book.xlsm", content).extract_macros()).encode()
    return {name: NUMBER.split(data.decode()) for name, data in parts.items()}


@pytest.mark.parametrize("name", [slow(name) if name.startswith("workbooks/") else name for name in FILES])
def test_it_is_up_to_date(name):
    committed, fresh = (ROOT / name).read_bytes(), FILES[name]()
    stale = f"{name} is stale. Run: python tools/generate.py"
    if name.endswith(".md"):
        assert committed == fresh, stale
        return
    assert_sound(committed)
    old, new = comparable(committed), comparable(fresh)
    assert old.keys() == new.keys(), stale
    for part, pieces in new.items():
        same_text = old[part][::2] == pieces[::2]
        assert same_text, f"{part}: {stale}"
        assert list(map(float, old[part][1::2])) == pytest.approx(list(map(float, pieces[1::2])), rel=1e-5, abs=1e-7), (
            stale
        )
