"""Ages as publishers write them."""

import re
from functools import lru_cache
from html import unescape
from typing import NamedTuple

from mortxl.base.arguments import MAX_AGE
from mortxl.readers.formats.grid import tidy
from mortxl.readers.languages import fold, spellings

_LONGEST = 60


def _alone(words: str) -> str:
    return f"(?<![a-z])(?:{words})(?![a-z])"


def _and(key: str) -> str:
    """A pattern for 'and over' or 'and younger' in any language. East Asian languages need no 'and'."""
    words = spellings("age", key)
    return f"(?:{spellings('age', 'and')}) ?(?:{words})|(?![a-z])(?:{words})"


_FILLER = re.compile(_alone(spellings("age", "filler")) + "_?")
_AND_OVER = re.compile(_alone(rf"\+|plus|{_and('over')}"))
_AND_UNDER = re.compile(_alone(_and("younger")))
_UNDER = f"<|{spellings('age', 'under')}"
_ONE_AGE = re.compile(r"x?([0-9]+)(?:[.,]0*)?\*?")
_OPEN_GROUP = re.compile(r"(?:>=|\u2265|_?ge|ab) ?([0-9]+)|x?([0-9]+) ?[-+~]")
_UP_TO = re.compile(r"(?:<=|\u2264) ?([0-9]+)|([0-9]+) ?\u2264")
_BELOW = re.compile(f"(?:{_UNDER}) ?([0-9]+)|([0-9]+) ?(?![a-z<])(?:{_UNDER})")
_FIRST_TO_LAST = re.compile(rf"\[?([0-9]+) ?(?:[-~]|{spellings('age', 'to')}) ?([0-9]+)\)?")
_FIRST_TO_NEXT = re.compile(rf"\[?([0-9]+) ?(?:{spellings('age', 'to under')}|, ?(?=[0-9]+\))) ?([0-9]+)\)?")
_PART_OF_YEAR = re.compile(f"[0-9]{{1,3}}(?: ?[-~] ?[0-9]{{1,3}})? ?(?:{spellings('age', 'part of year')})")
_ALL_AGES = re.compile(rf"(?:{spellings('age', 'all')})\b")
_NO_AGE = re.compile(f"(?:age |alter )?(?:{spellings('age', 'unknown')})$")


class Age(NamedTuple):
    """A row of ages. `width` is 0 for a bare number, which may yet prove to start a group."""

    start: int
    width: int = 0
    is_open: bool = False
    and_under: bool = False
    """Whether the row also covers all younger ages, as '20 and under' does in an improvement scale."""

    def __str__(self) -> str:
        if self.is_open:
            return f"{self.start}+"
        if self.width:
            return f"{self.start}-{self.start + self.width - 1}"
        return str(self.start)


def age_of(cell: object) -> Age | None:
    """The age in 65, '65 years', '<1', '1-4', '110+', 'Y_GE85' and the like."""
    text = cell if isinstance(cell, str) else tidy(cell)
    return _age(text) if len(text) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _age(text: str) -> Age | None:
    # The ends are marked first, as "y mas" and "und alter" are made of words that would otherwise be dropped.
    marked = _AND_UNDER.sub("\u2264", _AND_OVER.sub("+", _label(tidy(text))))
    age = _parsed(" ".join(_FILLER.sub(" ", marked).split()))
    if age is None or age.start + max(age.width - 1, 0) > MAX_AGE:
        return None
    return age


def _parsed(bare: str) -> Age | None:
    if match := _ONE_AGE.fullmatch(bare):
        return Age(int(match[1]))
    if match := _OPEN_GROUP.fullmatch(bare):
        return Age(int(match[1] or match[2]), is_open=True)
    if match := _UP_TO.fullmatch(bare):
        return Age(int(match[1] or match[2]), and_under=True)
    if match := _BELOW.fullmatch(bare):
        return group_of(0, int(match[1] or match[2]))
    if match := _FIRST_TO_NEXT.fullmatch(bare):
        return group_of(int(match[1]), int(match[2]))
    if match := _FIRST_TO_LAST.fullmatch(bare):
        return group_of(int(match[1]), int(match[2]) + 1)
    return None


def group_of(first: int, following: int) -> Age | None:
    """The ages from `first` to just under `following`."""
    width = following - first
    if width < 1:
        return None
    return Age(first) if width == 1 else Age(first, width)


def _label(text: str) -> str:
    """Remove an age label's leader dots or preamble, as in Statistics Canada's 'Age at time of death, 65 years'."""
    text = re.sub(r"^age[a-z ]*, |(?: ?\.){3,}$", "", fold(unescape(text)))
    text = re.sub(r"^\[(.*)\]$", r"\1", text)
    return re.sub("(?<=[0-9])_", " ", re.sub("(?<=[0-9])_(?=[0-9])", "-", text))


def is_part_of_year(label: str) -> bool:
    """Whether an age is in days, weeks or months, as in the first rows of some life tables."""
    return len(label) <= _LONGEST and bool(_PART_OF_YEAR.fullmatch(fold(label)))


def is_total(cell: object) -> bool:
    """Whether a label stands for a sum over the other rows or columns."""
    return isinstance(cell, str) and bool(_ALL_AGES.match(_label(cell)))


def is_unknown_age(cell: object) -> bool:
    """Whether a label stands for lives that cannot be placed at any age."""
    return isinstance(cell, str) and bool(_NO_AGE.match(_label(cell)))
