"""What the rest of the package needs to know about a design's factors.

A vector over the units is held as a short column of coordinates that keeps inner products. Directions
that no factor or measured covariate touches have no coordinate; they are only counted.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from .cells import Floats, Terms, Variances
from .pairs import PairCovariance


@dataclass(frozen=True, eq=False)
class Piece:
    """A subspace that lies wholly in a test's numerator, or wholly in its error."""

    project: Callable[[Floats], Floats]
    dimension: int
    is_error: bool
    scales: Mapping[str, float]  # the variance that unit noise at each level has here, but for its loadings


class Estimator(Protocol):
    """Least-squares treatment means under a model's factors, with no covariates."""

    def estimates(self, vectors: Floats) -> Floats:
        """The treatment means of each column, up to a constant."""

    def weights(self, contrasts: Floats) -> Floats:
        """The vectors whose inner products with the response estimate these contrasts."""

    def unscaled(self) -> PairCovariance:
        """The estimates' covariance if errors were independent with variance 1."""

    def covariance(self, variances: Variances) -> PairCovariance:
        """The estimates' true covariance."""

    def pieces(self) -> list[Piece]:
        """The numerator and the error of the test of treatments."""


class Geometry(Protocol):
    measured: Floats  # the standardised covariates that have values

    def rank(self, factors: frozenset[str]) -> int:
        """The rank of these factors and the constant."""

    def residual(self, factors: frozenset[str], vectors: Floats) -> Floats:
        """What these factors and the constant leave of each column."""

    def residual_trace(self, factors: frozenset[str], variances: Variances) -> float:
        """The expected sum of squares of that residual, for pure noise."""

    def covary(self, variances: Variances, vectors: Floats) -> Floats:
        """The noise's covariance matrix times each column."""

    def treatment_vectors(self, means: Floats) -> Floats:
        """The noiseless response, for each column of treatment means."""

    def estimator(self, terms: Terms) -> Estimator: ...

    def pieces(self, small: frozenset[str], large: frozenset[str]) -> list[Piece]:
        """What the large set of factors adds to the small one, and the large one's error."""

    def loading_count(self, level: str) -> int: ...

    def loadings(self, level: str) -> tuple[Floats, Floats]:
        """U and w such that the level's covariance is the pieces' scales plus U diag(w) U'."""
