"""Generalised least squares at given variances, and the restricted likelihood's slope and curvature there."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from .covariances import Blocks, Covariance, RandomTerm

_LARGE_BLOCK = 40


class GeneralisedFit:
    """The model y ~ N(Xβ, V), for a `design` X (n, p) of full rank, at some values of V's parameters.

    With W = V⁻¹X (`weighted`), the estimates have the covariance Φ = (X'W)⁻¹ (`unadjusted`). P = V⁻¹ - WΦW' takes y to
    its weighted residuals. No response is needed for these, so they serve before a trial too.
    """

    def __init__(self, design: Floats, covariance: Covariance, parameters: Floats) -> None:
        self.design, self.covariance, self.parameters = design, covariance, parameters
        self.derivatives = covariance.derivatives(parameters)
        self.inverse: Blocks = []
        self.log_determinant = 0.0  # of V, and of X'V⁻¹X
        for size in range(len(covariance.rows)):
            stack = sum(parameters[at] * self.derivatives[at][size] for at in covariance.variances)
            inverse, log_determinant = _inverted(np.asarray(stack))
            self.inverse.append(inverse)
            self.log_determinant += log_determinant
        self.weighted = covariance.times(self.inverse, design)
        (self.unadjusted,), log_determinant = _inverted((design.T @ self.weighted)[None])
        self.log_determinant += log_determinant

    def coefficients(self, response: Floats) -> Floats:
        """The estimate ΦW'y of β."""
        return np.asarray(self.unadjusted @ (self.weighted.T @ response))

    def residuals(self, vectors: Floats) -> Floats:
        """P times some vectors (n, k)."""
        return self.covariance.times(self.inverse, vectors) - self.weighted @ self.coefficients(vectors)

    def deviance(self, response: Floats) -> float:
        """-2 × the restricted log-likelihood: log|V| + log|X'V⁻¹X| + y'Py + (n - p) log 2π."""
        constant = (len(response) - len(self.unadjusted)) * np.log(2 * np.pi)
        return float(self.log_determinant + response @ self.residuals(response[:, None])[:, 0] + constant)

    @cached_property
    def _estimator(self) -> Floats:
        return np.asarray(self.weighted @ self.unadjusted)

    def by_derivatives(self, vectors: Floats) -> Iterator[Floats]:
        """∂V times some vectors (n, k), for each parameter in turn."""
        for part, own in zip(self.covariance.parts, self.covariance.places, strict=True):
            if isinstance(part, RandomTerm):
                yield part.times(vectors)
            else:
                yield from (self.covariance.times(one, vectors) for one in self.derivatives[own])

    def diagonal(self) -> Floats:
        """P's diagonal (n,): the variance of each weighted residual."""
        found = -np.einsum("ij,ij->i", self._estimator, self.weighted)
        for rows, stack in zip(self.covariance.rows, self.inverse, strict=True):
            found[rows] += stack.diagonal(axis1=1, axis2=2)
        return np.asarray(found)

    def among(self, observations: Integers) -> Floats:
        """P's entries (k, k) among some observations."""
        picks = np.equal.outer(np.arange(len(self.design)), observations).astype(float)
        return self.residuals(picks)[observations]

    def score_and_information(self, response: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's gradient ½(y'PGPy - tr PG), for G each of ∂V; and the average information ½ y'PGPG'Py.

        After Gilmour, Thompson and Cullis (1995).
        """
        residuals = self.residuals(response[:, None])
        working = np.hstack([*self.by_derivatives(residuals)])
        traces = np.array([sum(map(np.vdot, one, self.inverse)) for one in self.derivatives])
        traces -= [np.vdot(one, self._estimator) for one in self.by_derivatives(self.weighted)]
        # Ties can leave a stratum no sum of squares, and so no average information. A little is added.
        information = working.T @ self.residuals(working) + np.diag(1e-3 * traces**2 / len(response))
        return (residuals[:, 0] @ working - traces) / 2, information / 2


def _inverted(stack: Floats) -> tuple[Floats, float]:
    """Each symmetric matrix's inverse, and the sum of their log |determinants|."""
    try:
        root = np.linalg.cholesky(stack)
    except np.linalg.LinAlgError:  # with a negative variance component, one may be indefinite
        return np.asarray(np.linalg.inv(stack), dtype=float), float(np.linalg.slogdet(stack)[1].sum())
    inverse = _triangular_inverse(root.astype(float, copy=False))
    return inverse.swapaxes(1, 2) @ inverse, 2 * float(np.log(root.diagonal(axis1=1, axis2=2)).sum())


def _triangular_inverse(lower: Floats) -> Floats:
    """By halves, which is all products. SciPy's is as fast, but the threads of its BLAS fight those of NumPy's."""
    if (half := lower.shape[1] // 2) < _LARGE_BLOCK / 2:
        return np.asarray(np.linalg.inv(lower), dtype=float)
    first, last = _triangular_inverse(lower[:, :half, :half]), _triangular_inverse(lower[:, half:, half:])
    inverse = np.zeros(lower.shape)
    inverse[:, :half, :half], inverse[:, half:, half:] = first, last
    inverse[:, half:, :half] = -last @ (lower[:, half:, :half] @ first)
    return inverse


def scaled_inverse(information: Floats) -> Floats:
    """An information matrix's pseudo-inverse, whatever its parameters' units. One that has no information gets 0."""
    diagonal = np.abs(information.diagonal())
    scales = np.outer(*[np.where(diagonal > 0, diagonal, np.inf) ** -0.5] * 2)
    return np.asarray(np.linalg.pinv(information * scales, 1e-10, hermitian=True) * scales)
