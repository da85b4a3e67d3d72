"""Convert between the central death rate m and the probability of death q."""

from typing import Final, Literal

import numpy as np

from mortxl.base.arrays import Floats

Conversion = Literal["uniform", "constant force"]
"""How deaths fall within a year of age: evenly, or at a constant force of mortality."""
UNIFORM: Final = "uniform"
CONSTANT_FORCE: Final = "constant force"
CONVERSIONS: tuple[Conversion, ...] = (UNIFORM, CONSTANT_FORCE)
CERTAIN_M = 2.0
"""With uniform deaths, this central rate is q = 1."""


def q_from_m(m: Floats, conversion: str) -> Floats:
    """q = m / (1 + m/2), capped at 1, when deaths are uniform over the year; else q = 1 - exp(-m)."""
    if conversion == UNIFORM:
        q = np.minimum(m, CERTAIN_M)
        q /= 1 + 0.5 * q
        return q
    return -np.expm1(-m)


def m_from_q(q: Floats, conversion: str) -> Floats:
    """The inverse of `q_from_m`. Under a constant force, q = 1 gives a large but finite m."""
    if conversion == UNIFORM:
        return q / (1 - q / 2)
    return force_from_q(q)


def force_from_q(q: Floats) -> Floats:
    """-ln p, the force of mortality summed over the year of age; finite even at q = 1."""
    return -np.log1p(-np.minimum(q, 1 - 1e-16))
