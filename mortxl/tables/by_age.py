"""A figure that varies by age, given at some ages: a straight line between them, and level beyond."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortxl.base.arguments import MAX_AGE, number
from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.tables.recipe import percent

ByAge = pd.Series | Mapping[int, float] | Mapping[float, float] | Mapping[int, str]
"""Figures at some ages, as {60: 0.9, 90: 1.0}."""
_MOST_SPELT_OUT = 4


@dataclass(frozen=True)
class Knots:
    """The ages given, in order, and the figure at each."""

    ages: Floats
    figures: Floats

    @classmethod
    def read(cls, name: str, given: ByAge, read_figure: Callable[[str, object], float]) -> "Knots":
        """Read and check the figures by age in the user's argument called `name`."""
        points = []
        for age, figure in given.items():
            points.append((number(f"An age of {name}", age, 0, MAX_AGE), read_figure(f"{name} at age {age}", figure)))
        if not points or len(dict(points)) < len(points):
            raise MortxlError(f"{name} by age needs one figure for each of its ages, and no age twice.")
        ages, figures = np.transpose(sorted(points))
        return cls(ages, figures)

    def at(self, ages: Floats) -> Floats:
        """The figure at each of these ages."""
        return np.interp(ages, self.ages, self.figures)

    @property
    def text(self) -> str:
        """The figures as percentages at their ages, for a table's description."""
        points = [f"{percent(figure)} at {age:g}" for age, figure in zip(self.ages, self.figures, strict=True)]
        if len(points) > _MOST_SPELT_OUT:
            return f"{points[0]} to {points[-1]}, by age"
        return ", ".join(points)
