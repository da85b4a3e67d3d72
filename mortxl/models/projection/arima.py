"""ARIMA models of indices by exact likelihood, and the automatic choice of Hyndman and Khandakar (2008)."""

import warnings
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from statsmodels.tsa.arima.model import ARIMA, ARIMAResults
from statsmodels.tsa.stattools import kpss

from mortxl.base.arrays import Floats
from mortxl.base.errors import MortxlError
from mortxl.base.notes import note
from mortxl.models.options import arima_order
from mortxl.models.projection.future import Future
from mortxl.models.projection.indices import covariance_root, fill_missing_years, years_seen, years_unseen_at_end

Order = tuple[int, int, int]
_MAX_TERMS = 5
_LEAST_STABLE_ROOT = 1.01
# The changes in p and q that the stepwise search tries, in its order.
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))


@dataclass(frozen=True)
class Arima:
    """An ARIMA model of one index. It is fitted to (index - origin) / unit, which keeps the optimiser well scaled."""

    order: Order
    constant: bool
    results: ARIMAResults
    origin: float
    unit: float
    count: int
    """Observations left after differencing."""

    @classmethod
    def fit(cls, series: Floats, order: Order, constant: bool) -> "Arima":
        """Fit an ARIMA of the given order. The constant is a mean if d = 0, and a drift if d = 1."""
        _, d, _ = order
        seen = series[~np.isnan(series)]
        level_is_free = d > 0 or constant
        origin = float(seen[0]) if level_is_free else 0.0
        unit = float(np.diff(seen, d).std()) or 1.0
        trend = "n"  # in statsmodels' letters: none, a constant, or a line in time
        if constant:
            trend = "c" if d == 0 else "t"
        # With the variance left to the optimiser, it can collapse to zero and score a false maximum.
        model = ARIMA((series - origin) / unit, order=order, trend=trend, concentrate_scale=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about starting values; the optimiser recovers from them
            if model.k_params == 0:
                results = model.filter([])
            else:
                results = model.fit(cov_type="none", method_kwargs={"maxiter": 200, "pgtol": 1e-7, "factr": 1e4})
        return cls(order, constant, results, origin, unit, count=len(seen) - d)

    @property
    def d(self) -> int:
        """How many times the index is differenced."""
        return self.order[1]

    @property
    def text(self) -> str:
        """The model's name, such as 'ARIMA(0,1,1) with drift'."""
        p, d, q = self.order
        name = f"ARIMA({p},{d},{q})"
        if not self.constant:
            return name
        return f"{name} with a mean" if d == 0 else f"{name} with drift"

    @property
    def aicc(self) -> float:
        """-2 loglik + 2 k n / (n - k - 1), of Hurvich and Tsai (1989).

        Infinite for a model with a root so near the unit circle that its forecasts are unstable.
        """
        results = self.results
        roots = np.concatenate([np.roots(results.polynomial_ar[::-1]), np.roots(results.polynomial_ma[::-1])])
        if not np.isfinite(results.llf) or (np.abs(roots) < _LEAST_STABLE_ROOT).any():
            return np.inf
        n = self.count
        k = len(results.params) + 1  # and the variance
        loglik = results.llf - n * np.log(self.unit)
        return float(-2 * loglik + 2 * k * n / (n - k - 1))

    @property
    def deviation(self) -> float:
        """The standard deviation of a shock, allowing for the coefficients estimated."""
        freedom = self.count - len(self.results.params)
        return float(self.unit * np.sqrt(self.results.scale * self.count / freedom))

    def project(self, shocks: Floats, drift_errors: Floats, gap: int) -> Floats:
        """Paths from standard normal shocks (paths, gap + horizon) and drift errors (paths, 1)."""
        results = self.results
        steps = shocks.shape[1]
        with np.errstate(invalid="ignore"):  # it tries to estimate a variance from the empty future
            mean = self.origin + self.unit * np.asarray(results.forecast(steps - gap))
        # Each shock moves its own year, and each later one, by the impulse response at that lag.
        response = np.asarray(results.impulse_responses(steps)).ravel()[:steps]
        noise = shocks @ np.triu(toeplitz(response))
        if self.constant and self.d == 1:
            # The drift is a mean of the steps, so its standard error is their long-run deviation over root n.
            long_run = abs(results.polynomial_ma.sum() / results.polynomial_ar.sum())
            yearly_error = drift_errors * long_run / np.sqrt(self.count)
            noise = noise + yearly_error * np.arange(1, steps + 1)
        return mean + self.deviation * noise[:, gap:]


@dataclass(frozen=True)
class Arimas:
    """An ARIMA for each index, with shocks correlated as their residuals are."""

    models: tuple[Arima, ...]
    root: Floats
    """root @ root.T is the correlation of one year's shocks."""
    gap: int
    """Years at the end of the data that had no weight."""

    @classmethod
    def fit(cls, indices: Floats, index: str) -> "Arimas":
        """Fit an ARIMA to each row of (indices, years), which is NaN in years that do not count."""
        seen = years_seen(indices)
        order = arima_order(index)
        if order is None:
            models = tuple(choose_arima(series) for series in indices)
            note(f"These models were chosen for the indices by AICc: {'; '.join(model.text for model in models)}.")
        else:
            p, d, q = order
            needed = p + d + q + 3
            if len(seen) < needed:
                raise MortxlError(
                    f"{index} needs at least {needed} values of the index, and there are {len(seen)}. Fit more years, "
                    "or choose a simpler model such as rwd, a random walk with drift."
                )
            models = tuple(Arima.fit(series, order, constant=d < 2) for series in indices)
        lost_to_differences = max(model.d for model in models)
        residuals = np.array([np.asarray(model.results.resid)[seen[lost_to_differences:]] for model in models])
        residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
        return cls(models, covariance_root(residuals, freedom=1), years_unseen_at_end(indices))

    def project(self, future: Future) -> Floats:
        width = self.root.shape[1]
        shocks = self.root @ future.shocks(width, self.gap + future.horizon)
        errors = self.root @ future.drift_errors(width)
        paths = [model.project(shocks[:, i], errors[:, i], self.gap) for i, model in enumerate(self.models)]
        return np.stack(paths, axis=1)


class _Candidate(NamedTuple):
    """A model that the search may try, once d is known."""

    p: int
    q: int
    constant: bool

    def neighbours(self) -> list["_Candidate"]:
        moved = [_Candidate(self.p + more_p, self.q + more_q, self.constant) for more_p, more_q in _MOVES]
        return [*moved, _Candidate(self.p, self.q, not self.constant)]

    def suits(self, years: int, d: int) -> bool:
        """Whether it is within the search's limits, and leaves two observations to spare."""
        most = min(_MAX_TERMS, years // 3)
        if not (0 <= self.p <= most and 0 <= self.q <= most and self.p + self.q <= _MAX_TERMS):
            return False
        parameters = self.p + self.q + 1  # and the variance
        if self.constant:
            if d == 2:
                return False
            parameters += 1
        return years - d - parameters >= 2


def choose_arima(series: Floats) -> Arima:
    """Choose d by KPSS tests at 5%, and then p, q and the constant by a stepwise search on AICc."""
    years = int(np.count_nonzero(~np.isnan(series)))
    d = _differences(fill_missing_years(series[None])[0])

    @cache
    def fitted(candidate: _Candidate) -> Arima | None:
        if not candidate.suits(years, d):
            return None
        try:
            return Arima.fit(series, (candidate.p, d, candidate.q), candidate.constant)
        except np.linalg.LinAlgError:
            return None

    @cache
    def aicc(candidate: _Candidate) -> float:
        model = fitted(candidate)
        return np.inf if model is None else model.aicc

    starts = [_Candidate(p, q, constant=d < 2) for p, q in ((2, 2), (0, 0), (1, 0), (0, 1))]
    best = min([*starts, _Candidate(0, 0, constant=False)], key=aicc)
    while True:
        for neighbour in best.neighbours():
            if aicc(neighbour) < aicc(best):
                best = neighbour
                break
        else:  # no neighbour is better
            break
    model = fitted(best)
    if model is None:
        raise MortxlError(
            f"{years} years are too few to choose an ARIMA. Fit more years, or use the model option index=rwd."
        )
    return model


def _differences(series: Floats) -> int:
    """How many times to difference the series, at most twice, for it to be stationary."""
    for d in (0, 1):
        if _is_stationary(np.diff(series, d)):
            return d
    return 2


def _is_stationary(values: Floats) -> bool:
    """Test for stationarity (Kwiatkowski, Phillips, Schmidt and Shin, 1992), with the lags of R's forecast package."""
    is_constant = np.ptp(values) <= 1e-12 * np.abs(values).max()
    if is_constant:
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the p-value lies outside its table; we use the statistic
        statistic, _, _, critical = kpss(values, nlags=int(3 * np.sqrt(len(values)) / 13))
    return bool(statistic <= critical["5%"])
