"""Laws of mortality as curves in age, fitted to many years or paths at once.

Age enters as z, in decades from the last age of the data, which keeps the equations well conditioned.
Arrays have ages, or coefficients, on their last axis.
"""

from dataclasses import dataclass

import numpy as np

from mortxl.base.arrays import Floats, Ints
from mortxl.models.estimation.links import LOG_M, LinkFunction

_ITERATIONS = 60
_HALVINGS = 30
_HIGHEST_LOG = 40


def decades(x: Floats, last: float) -> Floats:
    """Convert ages x to z, the number of decades from age `last`."""
    return (x - last) / 10


@dataclass(frozen=True)
class AgeCurve:
    """A polynomial in age on the scale of `link`, with `size` coefficients."""

    link: LinkFunction
    size: int = 2

    def fit(self, z: Floats, values: Floats, weights: Floats) -> Floats:
        """Weighted least squares on values that are already on the link's scale."""
        powers = self._powers(z)
        weighted_powers = powers * weights[..., None, :]
        projector = np.linalg.solve(weighted_powers @ powers.T, weighted_powers)  # (X'WX)^-1 X'W
        return np.einsum("...pa,...a->...p", projector, values)

    def predictor(self, coefficients: Floats, z: Floats) -> Floats:
        """The curve on the link's scale; `z` broadcasts against all but the last axis of `coefficients`."""
        value = coefficients[..., -1]
        for power in reversed(range(self.size - 1)):  # Horner's rule
            value = value * z + coefficients[..., power]
        return value

    def rise(self, coefficients: Floats, z: Floats) -> Floats:
        """How far the curve has climbed by z > 0 since z = 0, held level from wherever it would turn down."""
        slope = coefficients[..., 1]
        if self.size == 2:
            return np.maximum(slope, 0) * z
        bend = coefficients[..., 2]
        peak = np.maximum(slope, 0) / np.maximum(-2 * bend, 1e-300)
        z = np.where(bend < 0, np.minimum(z, peak), z)
        return np.maximum((slope + bend * z) * z, 0)

    def fit_poisson(self, z: Floats, deaths: Floats, exposures: Floats) -> tuple[Floats, bool]:
        """Maximum likelihood for a curve of m, and whether it converged. It starts from least squares."""
        crude_m = np.minimum((deaths + 0.1) / (exposures + 0.2), 0.9)
        start = self.fit(z, self.link.transform(crude_m), weights=deaths + 1e-6)
        return self._fisher_scoring(start, z, deaths, exposures)

    def _powers(self, z: Floats) -> Floats:
        """1, z, z^2 and so on: (coefficients, ages)."""
        return z ** np.arange(self.size)[:, None]

    def _log_m(self, coefficients: Floats, z: Floats) -> tuple[Floats, Floats]:
        """ln m, and its gradient with coefficients before ages."""
        value = self.predictor(coefficients[..., None, :], z)
        if not self.link.logit:
            return value, self._powers(z)
        log_m = -np.logaddexp(0, -value)
        one_less_m = np.exp(-np.logaddexp(0, value))
        return log_m, self._powers(z) * one_less_m[..., None, :]

    def _fisher_scoring(self, start: Floats, z: Floats, deaths: Floats, exposures: Floats) -> tuple[Floats, bool]:
        """Maximise each curve's likelihood by Fisher scoring. A curve drops out of the batch once it converges."""
        best = start.reshape(-1, self.size).copy()
        deaths = deaths.reshape(len(best), -1)
        exposures = exposures.reshape(len(best), -1)
        moving = np.arange(len(best))
        for _ in range(_ITERATIONS):
            step, unsettled = self._scoring_step(best[moving], z, deaths[moving], exposures[moving])
            best[moving] += step
            moving = moving[unsettled]
            if len(moving) == 0:
                return best.reshape(start.shape), True
        return best.reshape(start.shape), False

    def _scoring_step(self, here: Floats, z: Floats, deaths: Floats, exposures: Floats) -> tuple[Floats, Ints]:
        """information^-1 score for each curve, halved until it climbs; and the curves that have more to gain."""
        log_m, gradient = self._log_m(here, z)
        expected = exposures * np.exp(np.minimum(log_m, _HIGHEST_LOG))
        information = (gradient * expected[:, None, :]) @ np.swapaxes(gradient, -1, -2)
        information += (1e-13 * information + 1e-30) * np.eye(self.size)  # so that it can always be inverted
        score = gradient @ (deaths - expected)[..., None]
        step = np.linalg.solve(information, score)[..., 0]
        gain = (step * score[..., 0]).sum(axis=-1)
        unsettled = np.flatnonzero(gain > 1e-13 * deaths.sum(axis=-1))

        reached = _poisson_kernel(log_m, deaths, exposures)
        too_long = unsettled
        for _ in range(_HALVINGS):
            trial_log_m, _ = self._log_m(here[too_long] + step[too_long], z)
            trial = _poisson_kernel(trial_log_m, deaths[too_long], exposures[too_long])
            too_long = too_long[trial < reached[too_long]]
            if len(too_long) == 0:
                break
            step[too_long] /= 2
        step[too_long] = 0
        return step, unsettled


def _poisson_kernel(log_m: Floats, deaths: Floats, exposures: Floats) -> Floats:
    """The sum over ages of D ln m - E m: the log-likelihood, up to a constant."""
    log_m = np.minimum(log_m, _HIGHEST_LOG)
    return (deaths * log_m - exposures * np.exp(log_m)).sum(axis=-1)


@dataclass(frozen=True)
class MakehamCurve(AgeCurve):
    """m = exp(c0 + c1 z) + c2, with the constant c2 kept at zero or above."""

    size: int = 3

    def fit(self, z: Floats, values: Floats, weights: Floats) -> Floats:
        """Fit by likelihood, with the weights as exposures, since Makeham's curve is not linear on any scale."""
        deaths = weights * np.exp(values)
        coefficients, _ = self.fit_poisson(z, deaths, np.broadcast_to(weights, deaths.shape))
        return coefficients

    def predictor(self, coefficients: Floats, z: Floats) -> Floats:
        log_ageing = np.clip(coefficients[..., 0] + coefficients[..., 1] * z, -_HIGHEST_LOG, _HIGHEST_LOG)
        constant = np.maximum(coefficients[..., 2], 0)
        return np.log(np.exp(log_ageing) + constant)

    def rise(self, coefficients: Floats, z: Floats) -> Floats:
        at_last_age = self.predictor(coefficients, np.zeros_like(z))
        return np.maximum(self.predictor(coefficients, z) - at_last_age, 0)

    def fit_poisson(self, z: Floats, deaths: Floats, exposures: Floats) -> tuple[Floats, bool]:
        """Fit by likelihood, starting from Gompertz's fit. The constant is above zero only if that fits better."""
        gompertz, converged = AgeCurve(LOG_M).fit_poisson(z, deaths, exposures)
        no_constant = np.zeros_like(gompertz[..., :1])
        best = np.concatenate([gompertz, no_constant], axis=-1)
        m = np.exp(self.predictor(best[..., None, :], z))
        score_of_constant = (deaths / m - exposures).sum(axis=-1)
        free = score_of_constant > 1e-9 * exposures.sum(axis=-1)
        if not free.any():
            return best, converged
        with_constant, settled = self._fisher_scoring(best[free], z, deaths[free], exposures[free])
        best[free] = with_constant
        return best, converged and settled

    def _log_m(self, coefficients: Floats, z: Floats) -> tuple[Floats, Floats]:
        log_m = self.predictor(coefficients[..., None, :], z)
        one_over_m = np.exp(-log_m)
        ageing_share = 1 - np.maximum(coefficients[..., 2:], 0) * one_over_m
        return log_m, np.stack([ageing_share, ageing_share * z, one_over_m], axis=-2)


@dataclass(frozen=True)
class ClosedCurve(AgeCurve):
    """Coale and Kisker's (1990) quadratic in ln m: through its first two ages, and a set rate at 110."""

    size: int = 3
    z_110: float = 0.0
    m_110: float = 1.0

    def fit(self, z: Floats, values: Floats, weights: Floats) -> Floats:
        powers = np.vander([z[0], z[1], self.z_110], 3, increasing=True)
        at_110 = np.full_like(values[..., :1], np.log(self.m_110))
        three_points = np.concatenate([values[..., :2], at_110], axis=-1)
        return three_points @ np.linalg.inv(powers).T
