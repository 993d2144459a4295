"""Least-squares treatment estimates under a model's factors and its covariates that have values."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cells import TREATMENT, Floats, Terms
from .pairs import Pair, PairCovariance
from .spaces import Spaces


class Estimates:
    """The covariates in `terms` must each add to its factors."""

    def __init__(self, spaces: Spaces, terms: Terms) -> None:
        self.spaces, self.geometry, self.terms = spaces, spaces.geometry, terms
        self.treatments = spaces.cells.size(TREATMENT)
        self.covariates = spaces.vectors(spaces.measured(terms.columns))
        self.estimator = self.geometry.estimator(terms)
        self.basis: NDArray[Any] = self.covariates
        self.triangle: NDArray[Any] = np.zeros((0, 0))
        self.slopes: Floats = np.zeros((self.treatments, 0))
        if self.covariates.size:
            self.basis, self.triangle = np.linalg.qr(self.geometry.residual(terms.all_factors, self.covariates))
            # How each estimate moves with the response's coordinates on that basis.
            self.slopes = -np.linalg.solve(self.triangle.T, self.estimator.estimates(self.covariates).T).T

    def of(self, vectors: Floats) -> Floats:
        """The adjusted treatment means of each column, up to a constant."""
        return np.asarray(self.estimator.estimates(vectors) + self.slopes @ (self.basis.T @ vectors))

    @cached_property
    def unscaled(self) -> PairCovariance:
        """Their covariance if errors were independent with variance 1."""
        return self.estimator.unscaled().plus(self.slopes, self.slopes)

    def weights(self, contrasts: Floats) -> Floats:
        return np.asarray(self.estimator.weights(contrasts) + self.basis @ (self.slopes.T @ contrasts))

    def pair_weights(self, *pairs: Pair) -> Floats:
        contrasts = np.zeros((self.treatments, len(pairs)))
        for column, (first, second) in enumerate(pairs):
            contrasts[first, column], contrasts[second, column] = -1, 1
        return self.weights(contrasts)
