"""A pension in several columns, and which column of each term belongs to which of those tranches."""

import re
from typing import NamedTuple

from mortxl.base.errors import MortxlError
from mortxl.base.notes import note_serious
from mortxl.readers.layout.words import words_of
from mortxl.readers.lists.headings import says
from mortxl.readers.lists.records import Records

BY_TRANCHE = ("escalation", "revaluation", "retirement_age", "survivor", "cap", "floor", "commutation")
"""The terms that may have a column for each tranche."""


class Tranche(NamedTuple):
    """One column of amounts, with the columns of its terms."""

    number: int
    """The tranche's position among the columns of amounts, counting from 0."""
    name: str
    columns: dict[str, int | None]
    """For each term, its place among that term's columns; or None if the tranche takes the default."""

    def in_words(self, records: Records) -> str:
        """Describe where each of the tranche's terms comes from."""
        parts = [
            f"{field} from {records.heading(field, which)}" if which is not None else f"{field} by default"
            for field, which in self.columns.items()
            if field in records or field == "escalation"
        ]
        return "; ".join(parts)


def tranches_of(records: Records) -> list[Tranche]:
    """Return a tranche for each column of amounts. A term's column goes to the tranche that its heading names."""
    names = [records.headings[position] for position in records.positions.get("amount", ())] or ["pension"]
    for field, positions in records.positions.items():
        if len(positions) > (len(names) if field in ("amount", *BY_TRANCHE) else 1):
            raise _too_many(field, len(positions))
    paired = {field: _paired(records, field, names) for field in BY_TRANCHE}
    return [
        Tranche(number, name, {field: paired[field][number] for field in BY_TRANCHE})
        for number, name in enumerate(names)
    ]


def _too_many(field: str, count: int) -> MortxlError:
    return MortxlError(
        f"{count} columns are mapped to {field}. Several columns may be mapped to amount, one for each tranche. Each "
        f"of these may then have one column, or one for each tranche: {', '.join(BY_TRANCHE)}."
    )


def _paired(records: Records, field: str, names: list[str]) -> list[int | None]:
    """For each tranche, which of a term's columns is its own."""
    positions = records.positions.get(field, [])
    if len(names) == 1:
        return [0 if positions else None]
    headings = [records.headings[position] for position in positions]
    paired: list[int | None] = [None] * len(names)
    unnamed = []
    for which, heading in enumerate(headings):
        named = _tranches_named(heading, names)
        if named and all(paired[number] is None for number in named):
            for number in named:
                paired[number] = which
        else:
            unnamed.append(which)

    left = [number for number, which in enumerate(paired) if which is None]
    if len(unnamed) == 1 and left:
        return [unnamed[0] if which is None else which for which in paired]
    if unnamed and len(unnamed) != len(left):
        raise _too_many(field, len(headings))
    for number, which in zip(left, unnamed, strict=False):
        paired[number] = which
    amounts_in_file = [records.positions["amount"][number] for number in left]
    terms_in_file = [positions[which] for which in unnamed]
    if unnamed and _order_of(amounts_in_file) != _order_of(terms_in_file):
        pairs = "; ".join(f"{names[each]} with {headings[which]}" for each, which in zip(left, unnamed, strict=True))
        note_serious(
            f"The tranches take their {field} in the order in which the columns were mapped, which is not their "
            f"order in the list: {pairs}. To settle it, put each tranche's name in the heading of its {field}.",
            "tranche-order",
            "columns",
        )
    return paired


def _order_of(positions: list[int]) -> list[int]:
    return sorted(range(len(positions)), key=positions.__getitem__)


def _tranches_named(heading: str, names: list[str]) -> list[int]:
    """The tranches whose names are in a heading, but for one whose name is only a part of another's."""
    found = {number: words for number, name in enumerate(names) if (words := _words(name)) and words <= _words(heading)}
    return [number for number, words in found.items() if not any(words < other for other in found.values())]


def _words(heading: str) -> set[str]:
    """Return the words that identify a tranche, so that 'Pre-1997 pension' and 'Pre97' give the same words."""
    words = re.findall(r"[^\W0-9]+|[0-9]+", words_of(heading))
    telling = [word for word in words if not says(word, "of any tranche")]
    return {word[-2:] if re.fullmatch("(?:19|20)[0-9]{2}", word) else word for word in telling}
