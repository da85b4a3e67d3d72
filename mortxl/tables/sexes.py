"""The labels that say which sex a table is for."""

from typing import Literal

Sex = Literal["female", "male", "total"]
"""'total' is both sexes together: a whole population, or a unisex or blended table."""
SEXES: tuple[Sex, ...] = ("female", "male", "total")
TWO_SEXES = ("female", "male")
EVERYONE = ""
"""The label used in place of a sex for a table that serves all lives."""


def are_opposite(one: str | None, other: str | None) -> bool:
    """Whether two labels contradict each other. 'total', or no label, contradicts nothing."""
    return {one, other} == {"female", "male"}


def other_sex(sex: str) -> str:
    """The opposite sex. Lives of no stated sex have none."""
    return {"female": "male", "male": "female"}.get(sex, EVERYONE)


def sex_or_everyone(label: str | None) -> str:
    """Return a table's label if it is 'female' or 'male', and otherwise EVERYONE."""
    return label if label is not None and label in TWO_SEXES else EVERYONE
