"""Projections onto a design's factors: all that the rest of the package needs to know of them.

A vector over the units is held as a short column of coordinates that keeps inner products. Directions
that no factor or measured covariate touches have no coordinate; they are only counted.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from ..arrays import Floats
from .covariance import Noise
from .terms import Factors, Terms
from .treatment_covariance import TreatmentCovariance


@dataclass(frozen=True, eq=False)
class Subspace:
    """A subspace that lies wholly in a test's numerator, or wholly in its error."""

    project: Callable[[Floats], Floats]
    dimension: int
    is_error: bool
    scales: Mapping[str, float]  # the variance that unit noise at each level has here, but for its loadings


class MeansEstimator(Protocol):
    """Least-squares treatment means under a model's factors, with no covariates."""

    def estimates(self, vectors: Floats) -> Floats:
        """The treatment means of each column, up to a constant."""

    def weights(self, contrasts: Floats) -> Floats:
        """The vectors whose inner products with the response estimate these contrasts."""

    def unscaled(self) -> TreatmentCovariance:
        """The estimates' covariance if errors were independent with variance 1."""

    def covariance(self, noise: Noise) -> TreatmentCovariance:
        """The estimates' true covariance."""

    def subspaces(self) -> list[Subspace]:
        """The numerator and the error of the test of treatments."""


class Projections(Protocol):
    """A design's factors as linear operators on `vectors` (rows, k). One kind is for balanced designs, one for any."""

    measured: Floats  # the standardised covariates that have values

    def rank(self, factors: Factors) -> int:
        """The rank of these factors and the constant."""

    def residual(self, factors: Factors, vectors: Floats) -> Floats:
        """What these factors and the constant leave of each column."""

    def residual_trace(self, factors: Factors, noise: Noise) -> float:
        """The expected sum of squares of that residual, for pure noise."""

    def covary(self, noise: Noise, vectors: Floats) -> Floats:
        """The noise's covariance matrix times each column."""

    def treatment_vectors(self, means: Floats) -> Floats:
        """The noiseless response, for each column of treatment means."""

    def estimator(self, terms: Terms) -> MeansEstimator:
        """The estimator of the treatment means under a model's factors."""

    def subspaces(self, small: Factors, large: Factors) -> list[Subspace]:
        """What the large set of factors adds to the small one, and the large one's error."""

    def loading_count(self, level: str) -> int:
        """The number of columns that `loadings` would have."""

    def loadings(self, level: str) -> tuple[Floats, Floats]:
        """U and w such that the level's covariance is the subspaces' scales plus U diag(w) U'."""
