"""The age-period-cohort-improvement model, fitted by penalised Poisson likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, null_space

from mortxl.base.arrays import Floats, Ints
from mortxl.models.estimation.goodness import poisson_deviance
from mortxl.models.estimation.observations import Observations

_MOST_STEPS = 100
_MOST_HALVINGS = 40
_HIGHEST_LOG_RATE = 10


class ApciTerms(NamedTuple):
    """ln m = alpha(x) + beta(x) (t - mean t) + kappa(t) + gamma(t - x). Cohorts are single years, from the oldest."""

    alpha: Floats
    beta: Floats
    kappa: Floats
    gamma: Floats


class ApciFit(NamedTuple):
    """The terms of least penalised deviance."""

    terms: ApciTerms
    log_m: Floats
    penalty: float
    effective_parameters: float
    converged: bool


def cohort_numbers(data: Observations) -> Ints:
    """Return each cell's cohort number, from 0 for the oldest. An age group counts as its middle age."""
    ages = np.floor(data.x).astype(int)
    return np.arange(len(data.years)) - ages[:, None] + ages[-1]


def fit_apci(data: Observations, smoothing: tuple[float, float, float, float]) -> ApciFit:
    """Fit APCI by Newton's method. Each term's penalty is 10^smoothing times its squared differences."""
    design = _design(data)
    sizes = [len(data.x), len(data.x), len(data.years), int(cohort_numbers(data).max()) + 1]
    root = block_diag(*_penalty_roots(sizes, smoothing, max(data.axis.widths)))
    free = _free_directions(sizes)
    deaths = data.died.ravel()
    exposures = data.lived.ravel()
    weights = data.weights.ravel()
    penalty = (root @ free).T @ (root @ free)

    def expected_at(parameters: Floats) -> Floats:
        return exposures * np.exp(np.minimum(design @ parameters, _HIGHEST_LOG_RATE))

    def objective(parameters: Floats) -> float:
        return float(weights @ poisson_deviance(deaths, expected_at(parameters)) + np.sum((root @ parameters) ** 2))

    parameters = np.zeros(sum(sizes))
    parameters[: len(data.x)] = _first_alpha(data)
    converged = False
    for _ in range(_MOST_STEPS):
        expected = expected_at(parameters)
        information = free.T @ (design.T @ sparse.diags_array(weights * expected) @ design).toarray() @ free
        score = design.T @ (weights * (deaths - expected)) - root.T @ (root @ parameters)
        step = free @ np.linalg.solve(information + penalty, free.T @ score)
        if np.abs(design @ step).max() < 1e-8:
            converged = True
            break
        allowed = objective(parameters) * (1 + 1e-9) + 1e-12 * deaths.sum()  # rounding apart
        for _ in range(_MOST_HALVINGS):
            if objective(parameters + step) <= allowed:
                break
            step /= 2
        parameters = parameters + step

    terms = ApciTerms(*np.split(parameters, np.cumsum(sizes[:-1])))
    return ApciFit(
        terms=terms,
        log_m=(design @ parameters).reshape(data.m.shape),
        penalty=float(np.sum((root @ parameters) ** 2)),
        effective_parameters=float(np.trace(np.linalg.solve(information + penalty, information))),
        converged=converged,
    )


def _design(data: Observations) -> sparse.csr_array:
    """A row for each cell, and a column for each of alpha, beta, kappa and gamma in turn."""
    rows, columns = np.mgrid[: len(data.x), : len(data.years)]
    time = sparse.diags_array((columns - columns.mean()).ravel())
    parts = [_indicators(rows), time @ _indicators(rows), _indicators(columns), _indicators(cohort_numbers(data))]
    return sparse.hstack(parts, format="csr")


def _indicators(numbers: Ints) -> sparse.csr_array:
    return sparse.csr_array((np.ones(numbers.size), (np.arange(numbers.size), numbers.ravel())))


def _penalty_roots(sizes: list[int], smoothing: tuple[float, ...], age_width: int) -> list[Floats]:
    """For each term, R such that its penalty is |R term|^2: third differences, but second for kappa.

    Over groups of w ages a third difference is w^3 times as large, and there are a w-th as many.
    """
    orders = (3, 3, 2, 3)
    spacings = (age_width, age_width, 1, 1)
    roots = []
    for size, power, order, spacing in zip(sizes, smoothing, orders, spacings, strict=True):
        strength = 10**power / spacing ** (2 * order - 1)
        roots.append(np.sqrt(strength) * np.diff(np.eye(size), order, axis=0))
    return roots


def _free_directions(sizes: list[int]) -> Floats:
    """A basis in which kappa has no level or slope, and gamma no level, slope or curve."""
    ages, _, years, cohorts = sizes
    kappa = null_space(np.vander(np.linspace(-1, 1, years), 2).T)
    gamma = null_space(np.vander(np.linspace(-1, 1, cohorts), 3).T)
    return block_diag(np.eye(2 * ages), kappa, gamma)


def _first_alpha(data: Observations) -> Floats:
    """A straight line through each age's pooled log rate, weighted by its deaths."""
    died = data.died.sum(axis=1)
    seen = died > 0
    pooled = np.log(died[seen] / data.lived.sum(axis=1)[seen])
    slope, level = np.polyfit(data.x[seen], pooled, 1, w=np.sqrt(died[seen]))
    return level + slope * data.x
