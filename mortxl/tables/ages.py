"""The age axis of a table: single ages or groups, perhaps with an open group last."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mortxl.base.arguments import MAX_AGE, whole
from mortxl.base.arrays import Floats, Ints
from mortxl.base.errors import MortxlError

ENDS_FROM = 110
"""A table that reaches this age ends: whoever outlives its last age dies in the year after."""
_LABEL = re.compile(r"\s*(?P<first>[0-9]{1,4})(?:\.0*)?\s*(?:(?P<plus>\+)|-\s*(?P<last>[0-9]{1,4}))?\s*")


class AgeLabel(NamedTuple):
    """What a label such as 65, '1-4' or '110+' says."""

    start: int
    width: int | None = None
    """The years of age covered, if the label states them."""
    is_open: bool = False


@dataclass(frozen=True)
class AgeAxis:
    """Row i covers `widths[i]` years of age from `starts[i]`; an open last row covers all higher ages."""

    starts: tuple[int, ...]
    widths: tuple[int, ...]
    open_ended: bool = False

    @classmethod
    def single(cls, first: int, last: int) -> "AgeAxis":
        """Every single age from `first` to `last`."""
        return cls(tuple(range(first, last + 1)), (1,) * (last - first + 1))

    @classmethod
    def from_labels(cls, labels: Iterable[object]) -> "AgeAxis":
        """Build the axis from ascending labels such as 65, '1-4' and '110+'.

        Bare numbers that step as 0, 1, 5, 10 or as 65, 70, 75 are the starts of groups. Any other
        jump is a gap, and is refused.
        """
        parsed = [parse_label(label) for label in labels]
        starts = [label.start for label in parsed]
        steps = [later - earlier for earlier, later in pairwise(starts)]
        if 0 in steps:
            raise MortxlError(f"Age {starts[steps.index(0)]} appears twice. Keep one row for each age.")
        if any(label.is_open for label in parsed[:-1]):
            raise MortxlError("An open age group such as 100+ must be the highest age of the table.")
        steps_after_infancy = steps[2:] if starts[:3] == [0, 1, 5] else steps
        bare_numbers = not any(label.width for label in parsed)
        if bare_numbers and set(steps_after_infancy) in ({5}, {10}):
            widths = [*steps, steps[-1]]
        else:
            widths = [label.width or 1 for label in parsed]
        for start, width, following in zip(starts, widths, starts[1:], strict=False):
            if start + width < following:
                raise MortxlError(
                    f"Age {start + width} is missing: the ages jump from {start} to {following}. "
                    "Add the row, with empty cells if there are no figures."
                )
            if start + width > following:
                raise MortxlError(
                    f"The age group {start}-{start + width - 1} overlaps age {following}. Keep one row for each age."
                )
        open_ended = parsed[-1].is_open
        if open_ended:
            widths[-1] = 1
        return cls(tuple(starts), tuple(widths), open_ended)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def grouped(self) -> bool:
        """Whether any closed row is wider than one year."""
        return max(self.widths) > 1

    @property
    def ends(self) -> Ints:
        """The last whole age in each row."""
        return np.add(self.starts, self.widths) - 1

    @property
    def centres(self) -> Floats:
        """The mean whole age in each row: the x of a formula in age."""
        return (np.array(self.starts) + self.ends) / 2

    @property
    def labels(self) -> list[int | str]:
        """Headings that `from_labels` reads back: 65, '1-4', '110+'."""
        labels: list[int | str] = [
            start if width == 1 else f"{start}-{start + width - 1}"
            for start, width in zip(self.starts, self.widths, strict=True)
        ]
        if self.open_ended:
            labels[-1] = f"{self.starts[-1]}+"
        return labels

    @property
    def extent(self) -> str:
        """The ages covered, for messages: '65-99' or '0-110+'."""
        return f"{self.starts[0]}-{self.ends[-1]}{'+' if self.open_ended else ''}"

    def cut(self, rows: slice) -> "AgeAxis":
        """The axis of some consecutive rows."""
        starts = self.starts[rows]
        return AgeAxis(starts, self.widths[rows], self.open_ended and starts[-1] == self.starts[-1])

    def extended(self, last: int) -> "AgeAxis":
        """A closed axis continued, in rows as wide as its last, until it holds age `last`."""
        width = self.widths[-1]
        more = tuple(range(self.starts[-1] + width, last + 1, width))
        return AgeAxis(self.starts + more, self.widths + (width,) * len(more))


def parse_label(label: object) -> AgeLabel:
    """Parse an age label such as 65, '1-4' or '110+'."""
    if not isinstance(label, str):
        return AgeLabel(whole("An age", label, 0, MAX_AGE))
    match = _LABEL.fullmatch(label)
    if not match or (match["last"] and int(match["last"]) < int(match["first"])):
        raise MortxlError(f"{label!r} is not an age. Write ages as 65, 1-4 or 110+.")
    first = whole("An age", int(match["first"]), 0, MAX_AGE)
    if match["last"]:
        last = whole("An age", int(match["last"]), 0, MAX_AGE)
        return AgeLabel(first, width=last - first + 1)
    return AgeLabel(first, is_open=bool(match["plus"]))
