"""The geometry of a balanced design: orthogonal strata, in each of which all noise is spherical.

Its cost does not grow with the number of units, and hardly with the number of blocks.
"""

from dataclasses import dataclass

import numpy as np

from .cells import CELL, TREATMENT, UNIT, Cells, Floats, Terms, Variances, class_sums
from .columns import Standardised, compress
from .geometry import Piece
from .pairs import PairCovariance


@dataclass(frozen=True)
class _Stratum:
    rows: slice
    dimension: int
    scales: dict[str, float]  # only the levels whose span holds this stratum

    def variance(self, variances: Variances) -> float:
        return sum(variances.get(level, 0) * scale for level, scale in self.scales.items())

    def project(self, vectors: Floats) -> Floats:
        projected = np.zeros_like(vectors)
        projected[self.rows] = vectors[self.rows]
        return projected

    def piece(self, is_error: bool) -> Piece:
        return Piece(self.project, self.dimension, is_error, self.scales)


class Balanced:
    """The first rows are the treatments' centred means; other strata keep only what covariates touch."""

    def __init__(self, cells: Cells, columns: Standardised, unit_scale: float = 1.0) -> None:
        self.replication = cells.n / cells.size(TREATMENT)
        every_cell = {UNIT: unit_scale, CELL: float(cells.counts[0])}
        parts: list[tuple[Floats, int, dict[str, float]]] = []
        left = columns.between
        for name in sorted(cells.factors, key=lambda name: name != TREATMENT):
            size, codes = cells.size(name), cells.factors[name]
            root = np.sqrt(len(codes) / size)
            rows = class_sums(codes, size, left) / root
            left = left - rows[codes] / root
            scales = every_cell | {name: cells.n / size}
            parts.append((rows if name == TREATMENT else compress(rows), size - 1, scales))
        parts.append((compress(left), cells.size(CELL) - 1 - sum(part[1] for part in parts), every_cell))
        parts.append((columns.within, cells.n - cells.size(CELL), {UNIT: unit_scale}))

        self.measured = np.vstack([rows for rows, _, _ in parts])
        self.strata, start = [], 0
        for rows, dimension, scales in parts:
            self.strata.append(_Stratum(slice(start, start + len(rows)), dimension, scales))
            start += len(rows)

    def _outside(self, factors: frozenset[str]) -> list[_Stratum]:
        return [stratum for stratum in self.strata if factors.isdisjoint(stratum.scales)]

    def rank(self, factors: frozenset[str]) -> int:
        return 1 + sum(stratum.dimension for stratum in self.strata if factors & stratum.scales.keys())

    def residual(self, factors: frozenset[str], vectors: Floats) -> Floats:
        return sum((stratum.project(vectors) for stratum in self._outside(factors)), np.zeros_like(vectors))

    def residual_trace(self, factors: frozenset[str], variances: Variances) -> float:
        return sum(stratum.dimension * stratum.variance(variances) for stratum in self._outside(factors))

    def covary(self, variances: Variances, vectors: Floats) -> Floats:
        return np.vstack([vectors[stratum.rows] * stratum.variance(variances) for stratum in self.strata])

    def treatment_vectors(self, means: Floats) -> Floats:
        vectors = np.zeros((len(self.measured), means.shape[1]))
        vectors[: len(means)] = (means - means.mean(axis=0)) * np.sqrt(self.replication)
        return vectors

    def estimator(self, terms: Terms) -> "_PlainMeans":
        return _PlainMeans(self, [stratum.piece(True) for stratum in self._outside(terms.all_factors)])

    def pieces(self, small: frozenset[str], large: frozenset[str]) -> list[Piece]:
        return [stratum.piece(large.isdisjoint(stratum.scales)) for stratum in self._outside(small)]

    def loading_count(self, level: str) -> int:
        return 0

    def loadings(self, level: str) -> tuple[Floats, Floats]:
        return np.zeros((len(self.measured), 0)), np.zeros(0)


@dataclass(frozen=True)
class _PlainMeans:
    """In a balanced design every model estimates a treatment by the mean of its units."""

    geometry: Balanced
    error: list[Piece]

    @property
    def _treatments(self) -> _Stratum:
        return self.geometry.strata[0]

    def estimates(self, vectors: Floats) -> Floats:
        return np.asarray(vectors[self._treatments.rows] / np.sqrt(self.geometry.replication))

    def weights(self, contrasts: Floats) -> Floats:
        return self.geometry.treatment_vectors(contrasts) / self.geometry.replication

    def unscaled(self) -> PairCovariance:
        count = self._treatments.dimension + 1
        return PairCovariance.independent(np.full(count, 1 / self.geometry.replication))

    def covariance(self, variances: Variances) -> PairCovariance:
        return PairCovariance.independent(self.unscaled().diagonal * self._treatments.variance(variances))

    def pieces(self) -> list[Piece]:
        return [self._treatments.piece(False), *self.error]
