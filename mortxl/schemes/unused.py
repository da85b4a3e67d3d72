"""The columns of a member list that the valuation does not use, and those of them that it perhaps should."""

from collections.abc import Sequence

import pandas as pd

from mortxl.base.notes import Serious, note
from mortxl.readers.formats.grid import argument, is_missing, tidy
from mortxl.readers.lists import cells
from mortxl.readers.lists.headings import recognised, says
from mortxl.readers.lists.records import Records

_SAMPLED_CELLS = 200
_LABELS = {"id", "sex", "age", "birth"}
"""A second column for one of these only says the same again."""


def note_unused(records: Records, others: pd.DataFrame, fields: Sequence[str], has_deferreds: bool) -> None:
    """One that the user has mapped to nothing is not queried."""
    headings = [str(heading) for heading in others.columns]
    if not headings:
        return
    note(f"These columns are not used in the valuation: {', '.join(headings)}.")
    unexplained = [heading for heading in headings if heading not in records.dismissed]
    doubtful = [heading for heading in unexplained if _could_matter(heading, others[heading], fields)]
    if doubtful:
        note(
            Serious(
                f"The liability takes no account of {', '.join(doubtful)}, which could change it. Map each to a "
                f"field with {argument('columns')}; or to nothing, as '{doubtful[0]}=', if it does not matter."
            )
        )
    if has_deferreds and any(says(heading, "at leaving") for heading in unexplained):
        note("Deferred pensions are taken to include their revaluation from leaving to the valuation date.")


def _could_matter(heading: str, column: pd.Series, fields: Sequence[str]) -> bool:
    distinct = [tidy(cell) for cell in column.dropna().unique()[:_SAMPLED_CELLS]]
    entries = [text for text in distinct if not _is_nothing(text)]
    if says(heading, "currency"):
        return len(entries) > 1
    has_telling_word = says(heading, "changes the value") and not says(heading, "harmless")
    is_like_a_field = bool(recognised([heading], fields, {}) - _LABELS)
    return bool(entries) and (has_telling_word or is_like_a_field)


def _is_nothing(text: str) -> bool:
    """Blank, 0 or no."""
    return is_missing(text) or not text.strip("0.,/-% ") or cells.word_for("married", ["no"], text) is not None
