"""An administrator's own codes, such as a status of D. The user says what each means, beside the headings."""

from collections.abc import Sequence

import pandas as pd

from mortxl.base.arguments import squashed
from mortxl.readers.formats.grid import argument, tidy
from mortxl.readers.lists.headings import Columns

Codes = dict[int, dict[str, str | None]]
"""For the position of a column, the meaning of each code in it. None empties the cell."""


def headings_and_codes(columns: Columns, headings: Sequence[str]) -> tuple[Columns, Codes]:
    """A key such as 'Status:D' is a code under a heading. Any other key is a heading."""
    positions = {squashed(heading): position for position, heading in enumerate(headings)}
    of_headings = {}
    codes: Codes = {}
    for key, meaning in columns.items():
        heading, colon, code = str(key).partition(":")
        if colon and squashed(heading) in positions and squashed(key) not in positions:
            codes.setdefault(positions[squashed(heading)], {})[code.strip().casefold()] = meaning
        else:
            of_headings[str(key)] = meaning
    return of_headings, codes


def decoded(cells: pd.Series, meanings: dict[str, str | None]) -> pd.Series:
    """The cells, with each code replaced by its meaning."""
    cells = cells.astype(object).where(cells.notna(), None)
    return pd.Series([meanings.get(tidy(cell).casefold(), cell) for cell in cells], dtype=object)


def how_to_explain(heading: str, code: object) -> str:
    """The end of a refusal."""
    return f"If it is a code, say what it means with {argument('columns')}, as '{heading}:{tidy(code)}=MEANING'."
