"""Generalised least squares at given variances, and the restricted likelihood's slope and curvature there."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Integers
from .covariances import Blocks, Covariance

_LARGE_BLOCK = 48  # from here on, LAPACK's symmetric inverse repays a call for each block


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
    def _blocks_of_p(self) -> Blocks:
        left, stacks = self.weighted @ self.unadjusted, zip(self.covariance.rows, self.inverse, strict=True)
        return [inverse - left[rows] @ self.weighted[rows].swapaxes(1, 2) for rows, inverse in stacks]

    def diagonal(self) -> Floats:
        """P's diagonal (n,): the variance of each weighted residual."""
        found = np.empty(len(self.design))
        for rows, stack in zip(self.covariance.rows, self._blocks_of_p, strict=True):
            found[rows] = stack.diagonal(axis1=1, axis2=2)
        return found

    def among(self, observations: Integers) -> Floats:
        """P's entries (k, k) among some observations."""
        picks = np.equal.outer(np.arange(len(self.design)), observations).astype(float)
        return self.residuals(picks)[observations]

    def score_and_information(self, response: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's gradient ½(y'PGPy - tr PG), for G each of ∂V; and the average information ½ y'PGPG'Py.

        After Gilmour, Thompson and Cullis (1995).
        """
        residuals = self.residuals(response[:, None])
        working = np.hstack([self.covariance.times(one, residuals) for one in self.derivatives])
        traces = np.array([sum(map(np.vdot, one, self._blocks_of_p)) for one in self.derivatives])
        return (residuals[:, 0] @ working - traces) / 2, working.T @ self.residuals(working) / 2


def _inverted(stack: Floats) -> tuple[Floats, float]:
    """Each symmetric matrix's inverse, and the sum of their log |determinants|."""
    if stack.shape[1] >= _LARGE_BLOCK:
        roots = [lapack.dpotrf(matrix, lower=True) for matrix in stack]
        if not any(failed for _, failed in roots):  # with a negative variance component, one may be indefinite
            lower = np.array([lapack.dpotri(root, lower=True)[0] for root, _ in roots])
            log_determinant = sum(2 * np.log(root.diagonal()).sum() for root, _ in roots)
            return lower + np.tril(lower, -1).swapaxes(1, 2), float(log_determinant)
    return np.asarray(np.linalg.inv(stack), dtype=float), float(np.linalg.slogdet(stack)[1].sum())


def scaled_inverse(information: Floats) -> Floats:
    """An information matrix's pseudo-inverse, whatever its parameters' units. One that has no information gets 0."""
    diagonal = np.abs(information.diagonal())
    scales = np.outer(*[np.where(diagonal > 0, diagonal, np.inf) ** -0.5] * 2)
    return np.asarray(np.linalg.pinv(information * scales, 1e-10, hermitian=True) * scales)
