"""Generalised least squares in a large trial, by Henderson's equations. It does for one trial what GeneralisedFit does.

The errors and the finest random terms are absorbed: their covariance has small blocks, and the inverse W. The other
random terms' indicators Z join the fixed columns in K = [X Z]. With Λ the inverse of each column's variance, and 0 for
X, the equations have the inverse S = (K'WK + Λ)⁻¹, and P = W - WKSK'W. So no matrix is larger than K has columns.

Where the treatments are too many even for that, they are absorbed too, and X has only the other fixed columns.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy  # which imports sparse only when it is first used

from ..arrays import Floats, Integers, class_sums, sparse_indicators
from ..structure.treatment_covariance import TreatmentCovariance
from .covariances import Blocks, Covariance
from .equations import equations_of
from .generalised_fit import Curvature, inverted_symmetric, sum_of_products
from .sparse_design import SparseDesign

_LEAST_VARIANCE = 1e-8  # of the largest
_FEW_ENTRIES = 0.04  # the share that is not 0, under which a sparse product is the quicker


class AbsorbedFit:
    """The model y ~ N(Xβ, V) at some `parameters` of V. A shape may start with a 1, for the one trial."""

    def __init__(self, design: SparseDesign, covariance: Covariance, parameters: Floats) -> None:
        self.design, self.covariance, self.parameters = design, covariance, parameters
        self.equations = equations = equations_of(design, covariance)
        values, absorbed = parameters.ravel(), equations.absorbed
        own = values[equations.absorbed_parameters]
        self.derivatives = absorbed.derivatives(own)
        self.inverse: Blocks = []
        self.log_determinant = 0.0  # of V, and of X'V⁻¹X
        for size in range(len(absorbed.rows)):
            terms = (own[at] * self.derivatives[at][size] for at in absorbed.variances)
            inverse, logs = inverted_symmetric(np.asarray(sum(terms)))
            self.inverse.append(inverse)
            self.log_determinant += float(logs.sum())
        self.totals = absorbed.times(self.inverse, np.ones((len(design), 1)))[:, 0]  # of W's rows
        for inverse, rows in zip(self.inverse, absorbed.rows, strict=True) if equations.absorbs_treatments else ():
            precisions = self.totals[rows].sum(axis=1)
            inverse -= self.totals[rows][:, :, None] * self.totals[rows][:, None] / precisions[:, None, None]
            self.log_determinant += float(np.log(precisions).sum())
        least = _LEAST_VARIANCE * values[covariance.variances].max()
        self.variances = np.repeat(np.maximum(values[equations.column_parameters], least), equations.sizes)
        self.solver = self._solved(equations.between(self.inverse))

    def _solved(self, products: Floats) -> Floats:
        """S, from K'WK. The random terms' groups are inverted one by one, and then the fixed columns."""
        fixed = self.equations.fixed
        links, slopes, inverses = products[fixed:, :fixed], np.empty((len(products) - fixed, fixed)), []
        for group in self.equations.groups:
            sds = np.sqrt(self.variances[group])
            scales = np.outer(sds, sds)
            inverse, log = inverted_symmetric(
                products[np.ix_(fixed + group, fixed + group)] * scales + np.eye(len(sds))
            )
            inverses.append(inverse * scales)
            slopes[group] = inverses[-1] @ links[group]
            self.log_determinant += float(log)
        unadjusted, log = inverted_symmetric(products[:fixed, :fixed] - links.T @ slopes)
        self.log_determinant += float(log)
        solver = products  # its memory is free now
        solver[:fixed, :fixed], solver[fixed:, :fixed] = unadjusted, -slopes @ unadjusted
        solver[:fixed, fixed:], solver[fixed:, fixed:] = solver[fixed:, :fixed].T, -solver[fixed:, :fixed] @ slopes.T
        for group, inverse in zip(self.equations.groups, inverses, strict=True):
            solver[np.ix_(fixed + group, fixed + group)] += inverse
        return solver

    def _weighted(self, vectors: Floats) -> Floats:
        return self.equations.absorbed.times(self.inverse, vectors)

    def _solution(self, vectors: Floats) -> Floats:
        return np.asarray(self.solver @ self.equations.inner(self._weighted(vectors)))

    @property
    def unadjusted(self) -> Floats:
        """The covariance Φ of the fixed columns' estimates."""
        return self.solver[: self.equations.fixed, : self.equations.fixed]

    def coefficients(self, response: Floats) -> Floats:
        """The estimate (p,) of β."""
        solution, treatments = self._solution(response[:, None]), self.design.treatments
        if not self.equations.absorbs_treatments:
            return solution[: self.equations.fixed, 0].copy()
        left = response - self.equations.combined(solution)[:, 0]
        means = np.bincount(treatments, self.totals * left) / np.bincount(treatments, self.totals)
        return np.append(means, solution[: self.equations.fixed])

    def of_absorbed_treatments(self) -> TreatmentCovariance:
        """The covariance of their means."""
        precisions = np.bincount(self.design.treatments, self.totals)
        weights = scipy.sparse.diags_array(self.totals) @ sparse_indicators(self.design.treatments)
        slopes = (self.equations.inner(weights) / precisions).T
        return TreatmentCovariance(1 / precisions, slopes @ self.solver, slopes)

    def residuals(self, vectors: Floats) -> Floats:
        """P times some vectors (n, k)."""
        return self._weighted(vectors - self.equations.combined(self._solution(vectors)))

    def sum_of_squares(self, response: Floats) -> Floats:
        """The weighted residual sum of squares y'Py."""
        return np.asarray(response @ self.residuals(response.reshape(-1, 1))[:, 0])

    def deviance(self, response: Floats) -> Floats:
        """-2 × the restricted log-likelihood."""
        rows, columns = self.design.shape
        return np.asarray(self.log_determinant + self.sum_of_squares(response) + (rows - columns) * np.log(2 * np.pi))

    @cached_property
    def _ratios(self) -> list[Blocks]:
        """WG for each parameter of the absorbed parts, where G is ∂V."""
        return [list(map(np.matmul, self.inverse, one)) for one in self.derivatives]

    def _between(self, blocks: Blocks) -> "Floats | scipy.sparse.csr_array":
        """K'AWK, for a block-diagonal A."""
        found = self.equations.between(list(map(np.matmul, blocks, self.inverse)))
        return scipy.sparse.csr_array(found) if np.count_nonzero(found) < _FEW_ENTRIES * found.size else found

    @cached_property
    def _within_blocks(self) -> Blocks:
        """P's entries within the absorbed blocks."""
        return [one - one @ fitted @ one for one, fitted in zip(self.inverse, self._fitted, strict=True)]

    @cached_property
    def _fitted(self) -> Blocks:
        """Those of KSK'."""
        return self.equations.within_blocks(self.solver)

    def _traces(self) -> Floats:
        """tr(PG) (r,), for G each of ∂V."""
        equations, found = self.equations, np.zeros(self.parameters.size)
        recovered = (1 - self.solver.diagonal()[equations.fixed :] / self.variances) / self.variances
        for at, own in equations.columns.items():
            found[at] = recovered[own.start - equations.fixed : own.stop - equations.fixed].sum()
        found[equations.absorbed_parameters] = [sum_of_products(one, self._within_blocks) for one in self.derivatives]
        return found

    def df_left(self, parameters: Floats) -> Floats:
        """tr(PV'), for the V' of some smaller variances (r,). It counts the df that V has not absorbed."""
        return np.asarray((self._traces() * parameters)[self.covariance.variances].sum())

    def _by_derivatives(self, vectors: Floats) -> Iterator[tuple[int, Floats]]:
        equations = self.equations
        for part, at in zip(equations.in_columns, equations.column_parameters, strict=True):
            codes = self.covariance.parts[part].codes
            yield at, class_sums(codes, int(codes.max()) + 1, vectors)[codes]
        for at, one in zip(equations.absorbed_parameters, self.derivatives, strict=True):
            yield at, equations.absorbed.times(one, vectors)

    def score_and_information(self, response: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood's gradient (1, r), and the average information (1, r, r)."""
        residuals, traces = self.residuals(response.reshape(-1, 1)), self._traces()
        working = np.hstack([one for _, one in sorted(self._by_derivatives(residuals), key=lambda pair: pair[0])])
        ridge = np.diag(1e-3 * traces**2 / len(self.design))
        return (residuals.T @ working - traces) / 2, (working.T @ self.residuals(working) + ridge)[None] / 2

    def diagonal(self) -> Floats:
        """P's diagonal (n,): the variance of each weighted residual."""
        found = np.empty(len(self.design))
        for rows, stack in zip(self.equations.absorbed.rows, self._within_blocks, strict=True):
            found[rows] = stack.diagonal(axis1=1, axis2=2)
        return found

    def among(self, observations: Integers) -> Floats:
        """P's entries (k, k) among some observations."""
        return self.residuals(np.equal.outer(np.arange(len(self.design)), observations).astype(float))[observations]

    def curvature(self) -> Curvature:
        """With F = SΛ and H = S's fixed columns, PZ is WKF, and the estimates' weights E are WKH."""
        equations, solver, fixed, count = self.equations, self.solver, self.equations.fixed, self.parameters.size
        of_fixed, of_random = solver[:, :fixed], solver[:, fixed:] / self.variances
        own = {at: slice(one.start - fixed, one.stop - fixed) for at, one in equations.columns.items()}
        among = np.diag(1 / self.variances) - of_random[fixed:] / self.variances[:, None]  # Z'PZ
        in_random = -of_random[:fixed].T  # Z'E
        ratios = dict(zip(equations.absorbed_parameters, self._ratios, strict=True))
        through = {at: self._between(ratio) @ solver for at, ratio in ratios.items()}  # K'WGWKS
        information, slopes = np.zeros((count, count)), np.zeros((count, fixed, fixed))
        for at, columns in own.items():
            slopes[at] = in_random[columns].T @ in_random[columns]
            for other, others in own.items():
                information[at, other] = np.sum(among[columns, others] ** 2)
        for at, ratio in ratios.items():
            slopes[at] = of_fixed.T @ through[at][:, :fixed]
            by_column = np.einsum("ij,ij->j", of_random, through[at][:, fixed:]) / self.variances
            for other, columns in own.items():
                information[at, other] = information[other, at] = by_column[columns].sum()
            pairs = zip(ratio, self.inverse, self._fitted, strict=True)
            moved = [(one - 2 * inverse @ fitted @ one).mT for one, inverse, fitted in pairs]
            for other in [one for one in ratios if one <= at]:
                total = sum_of_products(moved, ratios[other]) + np.einsum("ij,ji->", through[at], through[other])
                information[at, other] = information[other, at] = total

        def added(unsure: Floats) -> Floats:
            """Σ U_ij E'G_iPG_jE, with each j summed first."""
            found = np.zeros((fixed, fixed))
            for at in range(count):
                of_classes = in_random * np.repeat(unsure[at, list(own)], equations.sizes)[:, None]
                moved = np.asarray(sum(unsure[at, other] * one[:, :fixed] for other, one in through.items()))
                if at in own:
                    found += in_random[own[at]].T @ (among[own[at]] @ of_classes + of_random[:, own[at]].T @ moved)
                    continue
                mixtures = [
                    sum(map(np.multiply, unsure[at, list(ratios)], one)) for one in zip(*ratios.values(), strict=True)
                ]
                twice = of_fixed.T @ (self._between(list(map(np.matmul, ratios[at], mixtures))) @ of_fixed)
                found += twice + through[at][:, :fixed].T @ (of_random @ of_classes - solver @ moved)
            return found

        return Curvature(information / 2, slopes, added)
