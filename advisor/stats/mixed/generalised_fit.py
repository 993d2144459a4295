"""Generalised least squares at given variances, and the restricted likelihood's slope and curvature there.

In a shape, "..." stands for many trials of one layout, and is absent for one alone.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Integers
from .covariances import Blocks, Covariance, RandomTerm

_LARGE_BLOCK, _MANY_BLOCKS = 40, 64


class Curvature(NamedTuple):
    """How a fit's results change with V's parameters, as Kenward and Roger's tests need to know."""

    information: Floats  # (..., r, r) the expected one, ½ tr(PG_iPG_j), for G_i = ∂V by parameter i
    slopes: Floats  # (..., r, p, p) ∂Φ
    added: Callable[[Floats], Floats]  # from the parameters' covariance, to what estimating them adds to Φ


class GeneralisedFit:
    """The model y ~ N(Xβ, V), for a `design` X (n, p) of full rank, at some values (..., r) of V's parameters.

    With W = V⁻¹X (`weighted`), the estimates have the covariance Φ = (X'W)⁻¹ (`unadjusted`). P = V⁻¹ - WΦW' takes y to
    its weighted residuals. No response is needed for these, so they serve before a trial too.
    """

    def __init__(self, design: Floats, covariance: Covariance, parameters: Floats) -> None:
        self.design, self.covariance, self.parameters = design, covariance, parameters
        self.derivatives = covariance.derivatives(parameters)
        self.inverse: Blocks = []
        self.log_determinant = np.zeros(parameters.shape[:-1])  # of V, and of X'V⁻¹X
        for size in range(len(covariance.rows)):
            terms = (parameters[..., at, None, None, None] * self.derivatives[at][size] for at in covariance.variances)
            inverse, log_determinants = inverted_symmetric(np.asarray(sum(terms)))
            self.inverse.append(inverse)
            self.log_determinant += log_determinants.sum(axis=-1)
        self.weighted = covariance.times(self.inverse, design)
        self.unadjusted, log_determinant = inverted_symmetric(design.T @ self.weighted)
        self.log_determinant += log_determinant

    def coefficients(self, response: Floats) -> Floats:
        """The estimate ΦW'y (..., p) of β, for a response (..., n)."""
        return np.asarray(self.unadjusted @ (self.weighted.mT @ response[..., None]))[..., 0]

    def residuals(self, vectors: Floats) -> Floats:
        """P times some vectors (..., n, k)."""
        fitted = self.weighted @ (self.unadjusted @ (self.weighted.mT @ vectors))
        return np.asarray(self.covariance.times(self.inverse, vectors) - fitted)

    def sum_of_squares(self, response: Floats) -> Floats:
        """The weighted residual sum of squares y'Py (...)."""
        return np.asarray(np.vecdot(response, self.residuals(response[..., None])[..., 0]))

    def deviance(self, response: Floats) -> Floats:
        """-2 × the restricted log-likelihood (...): log|V| + log|X'V⁻¹X| + y'Py + (n - p) log 2π."""
        rows, columns = self.design.shape
        return np.asarray(self.log_determinant + self.sum_of_squares(response) + (rows - columns) * np.log(2 * np.pi))

    def df_left(self, parameters: Floats) -> Floats:
        """tr(PV') (...), for the V' of some smaller variances (..., r). It counts the df that V has not absorbed."""
        return np.asarray((self._traces() * parameters)[..., self.covariance.variances].sum(axis=-1))

    def _traces(self) -> Floats:
        """tr(PG) (..., r), for G each of ∂V. P is V⁻¹ - WΦW', but only its entries within V's blocks meet G's."""
        within_blocks = [
            stack - self._estimator[..., rows, :] @ self.weighted[..., rows, :].mT
            for rows, stack in zip(self.covariance.rows, self.inverse, strict=True)
        ]
        return np.stack([sum_of_products(one, within_blocks) for one in self.derivatives], axis=-1)

    @cached_property
    def _estimator(self) -> Floats:
        return np.asarray(self.weighted @ self.unadjusted)

    def by_derivatives(self, vectors: Floats) -> Iterator[Floats]:
        """∂V times some vectors (..., n, k), for each parameter in turn."""
        for part, own in zip(self.covariance.parts, self.covariance.places, strict=True):
            if isinstance(part, RandomTerm):
                yield part.times(vectors)
            else:
                yield from (self.covariance.times(one, vectors) for one in self.derivatives[own])

    def diagonal(self) -> Floats:
        """P's diagonal (n,) in one trial: the variance of each weighted residual."""
        found = -np.vecdot(self._estimator, self.weighted)
        for rows, stack in zip(self.covariance.rows, self.inverse, strict=True):
            found[rows] += stack.diagonal(axis1=1, axis2=2)
        return np.asarray(found)

    def among(self, observations: Integers) -> Floats:
        """P's entries (k, k) among some observations of one trial."""
        picks = np.equal.outer(np.arange(len(self.design)), observations).astype(float)
        return self.residuals(picks)[observations]

    def score_and_information(self, response: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's gradient ½(y'PGPy - tr PG), for G each of ∂V; and the average information ½ y'PGPG'Py.

        After Gilmour, Thompson and Cullis (1995).
        """
        residuals = self.residuals(response[..., None])
        working = np.concatenate([*self.by_derivatives(residuals)], axis=-1)
        traces = self._traces()
        # Ties can leave a stratum no sum of squares, and so no average information. A little is added.
        ridge = 1e-3 * traces[..., None] ** 2 / len(self.design) * np.eye(traces.shape[-1])
        score = (residuals.mT @ working)[..., 0, :] - traces
        return score / 2, (working.mT @ self.residuals(working) + ridge) / 2

    def curvature(self) -> Curvature:
        """With P_i = W'G_iW and Q_ij = W'G_iV⁻¹G_jW, ∂Φ is ΦP_iΦ; and what is added is Φ Σ U_ij (Q_ij - P_iΦP_j) Φ."""
        phi, count = self.unadjusted, self.parameters.shape[-1]
        moved = np.stack([*self.by_derivatives(self.weighted)], axis=-3)
        weighted = np.stack([self.covariance.times(self.inverse, moved[..., at, :, :]) for at in range(count)], axis=-3)
        products = self.weighted.mT[..., None, :, :] @ moved
        through = phi[..., None, :, :] @ products

        information = flattened(through) @ flattened(through.mT).mT
        information -= 2 * flattened(moved @ phi[..., None, :, :]) @ flattened(weighted).mT
        ratios = [list(map(np.matmul, self.inverse, one)) for one in self.derivatives]
        for i, first in enumerate(ratios):
            transposed = [np.ascontiguousarray(stack.mT) for stack in first]
            information[..., i, :] += np.stack([sum_of_products(transposed, other) for other in ratios], axis=-1)

        def added(unsure: Floats) -> Floats:
            def mixed(matrices: Floats) -> Floats:
                return np.asarray(unsure @ flattened(matrices)).reshape(matrices.shape)

            return np.asarray(phi @ np.sum(moved.mT @ mixed(weighted) - products @ mixed(through), axis=-3) @ phi)

        return Curvature(information / 2, through @ phi[..., None, :, :], added)


def flattened(matrices: Floats) -> Floats:
    """A stack of matrices (..., a, b), with each as one row."""
    return matrices.reshape(*matrices.shape[:-2], -1)


def sum_of_products(first: Blocks, second: Blocks) -> Floats:
    """The sum (...) of the products of two block-diagonal matrices' entries: tr(AB'), for the matrices A and B."""
    flat = [[stack.reshape(*stack.shape[:-3], -1) for stack in matrix] for matrix in (first, second)]
    return np.asarray(sum(map(np.vecdot, *flat)))


def inverted_symmetric(stack: Floats) -> tuple[Floats, Floats]:
    """The inverse of each symmetric matrix in a stack, and the log of its absolute determinant."""
    try:
        root = np.linalg.cholesky(stack)
    except np.linalg.LinAlgError:  # with a negative variance component, one may be indefinite
        signs, logs = np.linalg.slogdet(stack)
        # Among many simulated trials, one whose means have run off may be singular. It gets no likelihood.
        is_singular = (signs == 0)[..., None, None]
        inverse = np.linalg.inv(np.where(is_singular, np.eye(stack.shape[-1]), stack))
        return np.asarray(inverse, dtype=float), np.where(signs == 0, np.inf, logs)
    inverse = _triangular_inverse(root.astype(float, copy=False))
    return inverse.mT @ inverse, 2 * np.log(root.diagonal(axis1=-2, axis2=-1)).sum(axis=-1)


def _triangular_inverse(lower: Floats) -> Floats:
    """By halves, which is all products. SciPy's is as fast, but the threads of its BLAS fight those of NumPy's."""
    if lower.shape[-1] < _LARGE_BLOCK:
        is_one_of_many = lower[..., 0, 0].size >= _MANY_BLOCKS
        return _by_substitution(lower) if is_one_of_many else np.asarray(np.linalg.inv(lower), dtype=float)
    half = lower.shape[-1] // 2
    first, last = _triangular_inverse(lower[..., :half, :half]), _triangular_inverse(lower[..., half:, half:])
    inverse = np.zeros(lower.shape)
    inverse[..., :half, :half] = first
    inverse[..., half:, half:] = last
    inverse[..., half:, :half] = -last @ (lower[..., half:, :half] @ first)
    return inverse


def _by_substitution(lower: Floats) -> Floats:
    """The inverses of many small triangular matrices, a row at a time. NumPy would take each for a full matrix."""
    reciprocals = 1 / lower.diagonal(axis1=-2, axis2=-1)
    scaled, inverse = -lower * reciprocals[..., None], np.zeros(lower.shape)
    np.einsum("...ii->...i", inverse)[:] = reciprocals
    for row in range(1, lower.shape[-1]):
        inverse[..., row : row + 1, :row] = scaled[..., row : row + 1, :row] @ inverse[..., :row, :row]
    return inverse


def scaled_inverse(information: Floats, free: Flags) -> Floats:
    """The pseudo-inverse of information matrices (..., r, r), whatever their parameters' units.

    A parameter that is not `free` (..., r), or that has no information, gets 0.
    """
    diagonal = np.abs(information.diagonal(axis1=-2, axis2=-1))
    scales = np.where(free & (diagonal > 0), diagonal, np.inf) ** -0.5
    scales = scales[..., :, None] * scales[..., None, :]
    return np.asarray(np.linalg.pinv(information * scales, 1e-10, hermitian=True) * scales)
