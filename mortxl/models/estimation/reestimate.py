"""The second stage of Lee-Carter: each year's k solved again, with a and b fixed, and not centred again."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mortxl.base.arrays import Flags, Floats
from mortxl.base.notes import note
from mortxl.models.estimation.factors import Factors
from mortxl.models.estimation.observations import Observations

# Coale and Demeny's share of the year lived by infants who die: level + slope m, or a constant once m is high.
_INFANT_RULES = {"female": (0.053, 2.8, 0.35), "male": (0.045, 2.684, 0.33)}
_INFANT_RULE_FOR_BOTH = (0.049, 2.742, 0.34)
_HIGH_INFANT_M = 0.107


def reestimate(target: str, terms: Factors, data: Observations) -> Factors:
    """Terms whose first k meets a target in each year.

    "deaths" matches the total deaths (Lee and Carter, 1992), "poisson" maximises the Poisson likelihood (Booth,
    Maindonald and Smith, 2002), and "life expectancy" matches that at the first age (Lee and Miller, 2001).
    """
    b = terms.b[:, :1]
    fitted_k = terms.k[0]
    other_terms = terms.a[:, None] + terms.b[:, 1:] @ terms.k[1:]
    deaths = data.died[:, data.active]
    exposures = data.lived[:, data.active]
    if target == "life expectancy":
        observed_m = data.positive_m[:, data.active]
        fitted_m = np.exp(other_terms + b * fitted_k)
        observed_expectancy = _period_expectancy(np.where(np.isnan(observed_m), fitted_m, observed_m), data)
    else:
        data.require_exposures(f"Re-estimating k on {target}", "LC")

    def mismatch(k: Floats) -> Floats:
        m = np.exp(np.minimum(other_terms + b * k, 20))
        if target == "life expectancy":
            return _period_expectancy(m, data) - observed_expectancy
        excess_deaths = exposures * m - deaths
        if target == "deaths":
            return excess_deaths.sum(axis=0)
        return (b * excess_deaths).sum(axis=0)

    # No step moves any rate by more than a factor of e.
    k, settled = _find_zeros(mismatch, fitted_k, longest_step=1 / np.abs(b).max())
    if not settled.all():
        note(
            f"No value of k matches the {target} in {np.count_nonzero(~settled)} of the years. In those years k is "
            "left as it was first fitted."
        )
    return replace(terms, k=np.vstack([np.where(settled, k, fitted_k), terms.k[1:]]))


def _find_zeros(function: Callable[[Floats], Floats], start: Floats, longest_step: float) -> tuple[Floats, Flags]:
    """Each year's zero by Newton's method with a numerical slope, and whether it settled."""
    nudge = 1e-6 * longest_step
    k = start
    for _ in range(50):
        value = function(k)
        slope = (function(k + nudge) - value) / nudge
        slope = np.where(slope == 0, 1e-100, slope)
        step = np.clip(value / slope, -longest_step, longest_step)
        k = k - step
        settled = np.abs(step) < 1e-9 * longest_step
        if settled.all():
            break
    return k, settled


def _period_expectancy(m: Floats, data: Observations) -> Floats:
    """At the first age in each year, with the last row taken as open (Preston, Heuveline and Guillot, 2001, ch. 3)."""
    widths = np.array(data.axis.widths, dtype=float)[:, None]
    lived_by_dying = np.broadcast_to(widths / 2, m.shape).copy()
    if data.axis.starts[0] == 0 and widths[0] == 1:
        level, slope, when_high = _INFANT_RULES.get(data.sex or "", _INFANT_RULE_FOR_BOTH)
        lived_by_dying[0] = np.where(m[0] < _HIGH_INFANT_M, level + slope * m[0], when_high)
    lost_by_dying = widths - lived_by_dying
    q = np.minimum(widths * m / (1 + lost_by_dying * m), 1)
    alive = np.vstack([np.ones_like(m[:1]), np.cumprod(1 - q[:-1], axis=0)])
    years_lived = alive * (widths - q * lost_by_dying)
    years_in_open_group = alive[-1] / m[-1]
    return years_lived[:-1].sum(axis=0) + years_in_open_group
