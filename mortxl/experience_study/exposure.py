"""Exact exposure and deaths by group, age and calendar year (Atkinson and McGarry, 2016)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.experience_study.spells import Spells

_LIVES_AT_ONCE = 32_768
_AGES = 126
"""More than any life reaches."""


@dataclass(frozen=True)
class Cube:
    """Each array is (weight, group, age, year). The weights are 1, and with amounts, each amount and its square."""

    deaths: Floats
    central: Floats
    """Years lived."""
    after_death: Floats
    """From each death to the next birthday. With the years lived, this is the initial exposure."""
    ages: Ints
    years: tuple[int, ...]
    """Empty if the records have no dates, when there is one column."""


class _Stretch(NamedTuple):
    """For each of some spells, its part of one calendar year at one age. Most are empty."""

    column: int
    ages: Ints
    begins: Floats
    ends: Floats
    next_birthday: Floats
    year_of_age: Floats
    """The time from the birthday before to the next."""


def exposure_of(spells: Spells, groups: Ints, group_count: int) -> Cube:
    """`groups` numbers each spell's group from 0."""
    day_count = spells.day_count
    first_year, last_year = day_count.year_at(
        np.array([spells.entries.min(), np.nextafter(spells.exits.max(), -np.inf)])
    )
    if day_count.new_year(last_year) >= spells.exits.max():
        last_year -= 1
    years = range(first_year, last_year + 1)
    shape = (1 if spells.amounts is None else 3, len(years) if day_count.has_years else 1, group_count * _AGES)
    deaths, central, after_death = np.zeros((3, *shape))

    for first in range(0, len(spells), _LIVES_AT_ONCE):
        some = slice(first, first + _LIVES_AT_ONCE)
        lives = spells.of(some)
        for stretch in _stretches(lives, years):
            lived = np.maximum(stretch.ends - stretch.begins, 0) / stretch.year_of_age
            _add(central, stretch, groups[some], lives.amounts, lived)

    dead = np.flatnonzero(spells.died)
    lives = spells.of(dead)
    for stretch in _stretches(lives, years):
        dies_here = (stretch.ends == lives.exits) & (stretch.begins < stretch.ends)
        rest_of_year = (stretch.next_birthday - lives.exits) / stretch.year_of_age
        _add(deaths, stretch, groups[dead], lives.amounts, dies_here.astype(float))
        _add(after_death, stretch, groups[dead], lives.amounts, np.where(dies_here, rest_of_year, 0))

    by_age = [
        np.moveaxis(each.reshape(*shape[:2], group_count, _AGES), 1, -1) for each in (deaths, central, after_death)
    ]
    lived_at = np.flatnonzero(by_age[1][0].any(axis=(0, 2)))
    ages = np.arange(lived_at[0], lived_at[-1] + 1)
    deaths, central, after_death = (each[:, :, ages] for each in by_age)
    return Cube(deaths, central, after_death, ages, tuple(years) if day_count.has_years else ())


def _stretches(spells: Spells, years: range) -> Iterator[_Stretch]:
    day_count = spells.day_count
    offsets = day_count.ages_in_a_year
    for year in years:
        enters = np.maximum(spells.entries, day_count.new_year(year))
        leaves = np.minimum(spells.exits, day_count.new_year(year + 1))
        birthday = day_count.birthdays(year + offsets[0])
        for offset in offsets:
            next_birthday = day_count.birthdays(year + offset + 1)
            yield _Stretch(
                column=year - years[0] if day_count.has_years else 0,
                ages=np.clip(year + offset - day_count.birth_years, 0, _AGES - 1),
                begins=np.maximum(enters, birthday),
                ends=np.minimum(leaves, next_birthday),
                next_birthday=next_birthday,
                year_of_age=next_birthday - birthday,
            )
            birthday = next_birthday


def _add(totals: Floats, stretch: _Stretch, groups: Ints, amounts: Floats | None, figures: Floats) -> None:
    cells = groups * _AGES + stretch.ages
    for by_weight in totals:
        by_weight[stretch.column] += np.bincount(cells, figures, by_weight.shape[1])
        if amounts is not None:
            figures = figures * amounts
