"""One step of Newton's method: information @ step = score, under the constraints that identify the model.

The parameters are of two kinds: each age's own (a, b and b0, in that order), and the indices (each k, then g).
Parameters of different ages never share a cell, so their block of the information is a stack of tiny matrices.
It is eliminated, which leaves one system in the indices alone. The blocks are sums over rows, columns and diagonals
of the table; no design matrix is ever formed.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv, dposv

from mortxl.base.arrays import Floats, Ints
from mortxl.models.estimation.factors import Factors
from mortxl.models.estimation.families import Family
from mortxl.models.estimation.structure import Structure, predictor


class Point(NamedTuple):
    """Terms, their log-likelihood, and its first and minus its second derivative by each cell's predictor."""

    terms: Factors
    loglik: float
    score: Floats
    information: Floats


class NewtonStep(NamedTuple):
    """Where a step leads."""

    terms: Factors
    gain: float
    """The rise in the log-likelihood that it is expected to bring."""
    move: float
    """The largest change in an index, as a share of the largest index."""


class _AgeEquations(NamedTuple):
    """Newton's equations in each age's own parameters, with ages on the first axis."""

    weighted_regressors: Floats
    inverse_information: Floats
    score: Floats

    def step(self) -> Floats:
        """The step in (ages, parameters) if the indices stay as they are."""
        return (self.inverse_information @ self.score)[..., 0]


def evaluate(family: Family, structure: Structure, terms: Factors) -> Point:
    """The likelihood at `terms`."""
    loglik, score, information = family.evaluate(predictor(structure, terms))
    return Point(terms, loglik, score, information)


def free_parameters(structure: Structure, terms: Factors) -> int:
    """The parameters estimated, less the constraints on them."""
    of_ages = len(terms.a) * len(_age_regressors(structure, terms))
    return of_ages + len(_indices(terms)) - len(_constraints(structure, terms))


def normal_equations(family: Family, structure: Structure, terms: Factors) -> tuple[Floats, Floats]:
    """The information and score of a, k and g together, for a structure whose b and b0 are fixed."""
    point = evaluate(family, structure, terms)
    index_information, index_score = _index_equations(structure, point)
    age_information = np.diag(point.information.sum(axis=1))
    age_score = point.score.sum(axis=1)
    cross = _cross_information(structure, point, point.information[:, None, :])[:, 0]
    information = np.block([[age_information, cross], [cross.T, index_information]])
    return information, np.concatenate([age_score, index_score])


def refit_ages(structure: Structure, point: Point, share: float = 1.0) -> Factors:
    """The terms after this share of Newton's step in the ages' parameters alone."""
    return _move_ages(structure, point.terms, share * _age_equations(structure, point).step())


class NewtonSystem:
    """Newton's equations at one point, with the ages' parameters eliminated.

    With A the information of the ages' parameters, D that of the indices and B that between them, the indices solve
    (D - B' A^-1 B) step = index score - B' A^-1 age score. The ages then move by A^-1 (age score - B step).
    """

    def __init__(self, structure: Structure, point: Point) -> None:
        self.structure = structure
        self.terms = point.terms
        information, score = _index_equations(structure, point)
        self.scale = np.maximum(np.diagonal(information), 1e-100)

        ages = _age_equations(structure, point)
        cross = _cross_information(structure, point, ages.weighted_regressors)
        self.age_step = ages.step()  # A^-1 age score
        self.age_response = ages.inverse_information @ cross  # A^-1 B
        self.age_gain = float(np.vdot(self.age_step, ages.score))

        cross = cross.reshape(-1, len(information))
        information -= cross.T @ self.age_response.reshape(cross.shape)
        self.score = score - cross.T @ self.age_step.ravel()

        # Adding C'C changes no step that obeys the constraints C, and makes the matrix positive definite.
        self.constraints = _constraints(structure, point.terms)
        stiffness = self.constraints**2 @ self.scale
        self.information = information + (self.constraints.T * stiffness) @ self.constraints

    def solve(self, damping: float) -> NewtonStep | None:
        """The step with this share added to the diagonal; None if the point is not below a peak."""
        index_step = self._index_step(damping)
        if index_step is None:
            return None
        moved = _move_ages(self.structure, self.terms, self.age_step - self.age_response @ index_step)
        moved = _move_indices(moved, index_step)
        gain = float(index_step @ self.score + self.age_gain) / 2
        largest_index = max(np.abs(_indices(self.terms)).max(), 1e-3)
        return NewtonStep(moved, gain, move=float(np.abs(index_step).max() / largest_index))

    def _index_step(self, damping: float) -> Floats | None:
        """The free step, brought back to the constraints by Lagrange multipliers."""
        information = self.information
        if damping > 0:
            information = information + np.diag(damping * self.scale)
        _, solved, failed = dposv(information, np.concatenate([self.score[None], self.constraints]).T)
        if failed or not np.isfinite(solved).all():
            return None
        free_step = solved[:, 0]
        if len(self.constraints) == 0:
            return free_step
        responses = solved[:, 1:]
        coupling = self.constraints @ responses + 1e-300 * np.eye(len(self.constraints))
        _, _, multipliers, failed = dgesv(coupling, self.constraints @ free_step)
        if failed:
            raise np.linalg.LinAlgError("The constraints are not independent.")
        return free_step - responses @ multipliers


def _indices(terms: Factors) -> Floats:
    """Each k and then g, in one row."""
    if terms.g is None:
        return terms.k.ravel()
    return np.concatenate([terms.k.ravel(), terms.g])


def _move_indices(terms: Factors, step: Floats) -> Factors:
    k = terms.k + step[: terms.k.size].reshape(terms.k.shape)
    g = None if terms.g is None else terms.g + step[terms.k.size :]
    return Factors(terms.a, terms.b, k, terms.b0, g)


def _position_of_b(structure: Structure) -> int:
    """Among an age's own parameters, the first b comes after a, if a is estimated."""
    return 1 if structure.a else 0


def _move_ages(structure: Structure, terms: Factors, step: Floats) -> Factors:
    a = terms.a
    b = terms.b
    b0 = terms.b0
    if structure.a:
        a = a + step[:, 0]
    if structure.b:
        first = _position_of_b(structure)
        b = b + step[:, first : first + len(terms.k)]
    if structure.b0 and b0 is not None:
        b0 = b0 + step[:, -1]
    return Factors(a, b, terms.k, b0, terms.g)


def _period_regressors(structure: Structure, terms: Factors) -> list[Floats]:
    """What a and each b multiply in each year, where they are estimated: 1, and each k."""
    regressors: list[Floats] = []
    if structure.a:
        regressors.append(np.ones(terms.k.shape[1]))
    if structure.b:
        regressors.extend(terms.k)
    return regressors


def _age_regressors(structure: Structure, terms: Factors) -> Floats:
    """What each age's own parameters multiply: (parameters, ages or 1, years)."""
    by_year = _period_regressors(structure, terms)
    shared = np.array(by_year).reshape(len(by_year), 1, terms.k.shape[1])
    if not structure.b0 or terms.g is None:
        return shared
    cohort_effects = terms.g[structure.cohorts]
    at_every_age = np.broadcast_to(shared, (len(by_year), *cohort_effects.shape))
    return np.concatenate([at_every_age, cohort_effects[None]])


def _constraints(structure: Structure, terms: Factors) -> Floats:
    """Rows C such that a step in the indices must satisfy C @ step = 0.

    An index may not move in a way that the ages' parameters could undo: this fixes each level and scale.
    """
    periods, years = terms.k.shape
    forbidden = []  # where an index starts, and a direction in which it may not move
    regressors = _period_regressors(structure, terms)
    for term in range(periods):
        forbidden += [(term * years, regressor) for regressor in regressors]
    if terms.g is not None:
        if structure.cohort_rules is not None:
            forbidden += [(terms.k.size, rule) for rule in structure.cohort_rules]
        if structure.b0:
            forbidden.append((terms.k.size, terms.g))

    rows = np.zeros((len(forbidden), len(_indices(terms))))
    for row, (first, direction) in zip(rows, forbidden, strict=True):
        length = np.sqrt(direction @ direction)
        if length != 0:
            row[first : first + len(direction)] = direction / length
    return rows


def _age_equations(structure: Structure, point: Point) -> _AgeEquations:
    """For each age, with X its regressors and W its cells' information: X'W, (X'WX)^-1 and X' score."""
    regressors = _age_regressors(structure, point.terms).transpose(1, 0, 2)
    weighted = regressors * point.information[:, None, :]
    information = weighted @ regressors.transpose(0, 2, 1)
    # A trace more on the diagonal lets an age with no information be inverted too.
    diagonals = np.einsum("xii->xi", information)  # a view, which writes through
    diagonals *= 1 + 1e-12
    diagonals += 1e-100
    return _AgeEquations(weighted, np.linalg.inv(information), regressors @ point.score[:, :, None])


def _index_equations(structure: Structure, point: Point) -> tuple[Floats, Floats]:
    """The information and score of k and g."""
    terms = point.terms
    periods, years = terms.k.shape
    size = len(_indices(terms))
    t = np.arange(years)
    information = np.zeros((size, size))

    # ki(t) and kj(t) share the cells of year t.
    for i in range(periods):
        for j in range(periods):
            information[i * years + t, j * years + t] = (terms.b[:, i] * terms.b[:, j]) @ point.information
    period_score = (terms.b.T @ point.score).ravel()
    if terms.b0 is None or terms.g is None or structure.cohorts is None:
        return information, period_score

    # ki(t) and g(c) share the cells of year t that belong to cohort c.
    cohorts = len(terms.g)
    b0 = terms.b0[:, None]
    of_k = slice(0, terms.k.size)
    of_g = slice(terms.k.size, size)
    year_and_cohort = t * cohorts + structure.cohorts
    for i in range(periods):
        shared = _sum_by(year_and_cohort, point.information * b0 * terms.b[:, i, None], years * cohorts)
        information[i * years : (i + 1) * years, of_g] = shared.reshape(years, cohorts)
    information[of_g, of_k] = information[of_k, of_g].T

    # No two cohorts share a cell.
    information[of_g, of_g] = np.diag(_sum_by(structure.cohorts, point.information * b0**2, cohorts))
    cohort_score = _sum_by(structure.cohorts, point.score * b0, cohorts)
    return information, np.concatenate([period_score, cohort_score])


def _cross_information(structure: Structure, point: Point, weighted_regressors: Floats) -> Floats:
    """Minus the second derivatives between the ages' parameters and the indices: (ages, parameters, indices).

    Where the two multiply each other, as b(x) and k(t) do, the cell's score enters as well as its information.
    """
    terms = point.terms
    ages, parameters, _ = weighted_regressors.shape
    with_k = weighted_regressors[:, :, None, :] * terms.b[:, None, :, None]
    if structure.b:
        for term in range(len(terms.k)):
            with_k[:, _position_of_b(structure) + term, term] -= point.score
    with_k = with_k.reshape(ages, parameters, terms.k.size)
    if terms.b0 is None or terms.g is None or structure.cohorts is None:
        return with_k

    cohorts = len(terms.g)
    by_cell = weighted_regressors * terms.b0[:, None, None]
    if structure.b0:
        by_cell[:, -1] -= point.score
    parameter_numbers = np.arange(ages * parameters).reshape(ages, parameters, 1)
    parameter_and_cohort = parameter_numbers * cohorts + structure.cohorts[:, None, :]
    with_g = _sum_by(parameter_and_cohort, by_cell, ages * parameters * cohorts)
    return np.concatenate([with_k, with_g.reshape(ages, parameters, cohorts)], axis=2)


def _sum_by(groups: Ints, values: Floats, size: int) -> Floats:
    """The total of the values in each of the groups 0 to `size` - 1."""
    return np.asarray(np.bincount(groups.ravel(), values.ravel(), size), dtype=float)
