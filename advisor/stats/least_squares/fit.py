"""What a least-squares fit has before it sees any response: the weights and covariance of its estimates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..levels import TREATMENT
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from ..structure.treatment_covariance import Pair, TreatmentCovariance


class LeastSquaresFit:
    """Treatment means adjusted for a model's factors, and then for its covariates that have values.

    With e the estimator under the factors alone, and QR what they leave of the covariates X, the adjusted means are
    e(y) - e(X) R⁻¹ Q'y: the Frisch-Waugh-Lovell theorem. `slopes` (T, p) is -e(X) R⁻¹, and `basis` is Q.
    """

    def __init__(self, spaces: Spaces, terms: Terms, fitted: Sequence[int]) -> None:
        """`fitted` are those of the model's covariates that have values, and that each add to the others."""
        self.spaces, self.projections, self.terms, self.fitted = spaces, spaces.projections, terms, fitted
        self.treatments, self.error_df = spaces.cells.size(TREATMENT), spaces.error_df(terms)
        self.covariates, self.estimator = spaces.vectors(fitted), self.projections.estimator(terms)
        self.basis: NDArray[Any] = self.covariates
        self.triangle: NDArray[Any] = np.zeros((0, 0))
        self.slopes: Floats = np.zeros((self.treatments, 0))
        if self.covariates.size:
            self.basis, self.triangle = np.linalg.qr(self.projections.residual(terms.all_factors, self.covariates))
            self.slopes = -np.linalg.solve(self.triangle.T, self.estimator.estimates(self.covariates).T).T

    def effects_of(self, vectors: Floats) -> Floats:
        """The adjusted treatment means (T, k) of k responses, up to a constant."""
        return np.asarray(self.estimator.estimates(vectors) + self.slopes @ (self.basis.T @ vectors))

    @cached_property
    def unscaled(self) -> TreatmentCovariance:
        """The adjusted means' covariance, if errors were independent with variance 1."""
        return self.estimator.unscaled().plus(self.slopes, self.slopes)

    def weights(self, contrasts: Floats) -> Floats:
        """The k vectors whose inner products with the response estimate these contrasts (T, k)."""
        return np.asarray(self.estimator.weights(contrasts) + self.basis @ (self.slopes.T @ contrasts))

    def pair_weights(self, *pairs: Pair) -> Floats:
        """The weights of each pair's second mean less its first."""
        contrasts = np.zeros((self.treatments, len(pairs)))
        for column, (first, second) in enumerate(pairs):
            contrasts[first, column], contrasts[second, column] = -1, 1
        return self.weights(contrasts)
