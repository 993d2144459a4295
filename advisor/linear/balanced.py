"""The geometry of a balanced design: orthogonal subspaces, in each of which all noise is spherical.

Its cost does not grow with the number of units, and hardly with the number of blocks.
"""

from dataclasses import dataclass

import numpy as np

from .cells import CELL, TREATMENT, UNIT, Cells, Floats, Integers, Terms, Variances, class_sums, outside
from .columns import Standardised, compress
from .geometry import Piece
from .pairs import PairCovariance


@dataclass(frozen=True, eq=False)
class _Subspace:
    rows: slice
    dimension: int
    scales: dict[str, float]  # only the levels whose span holds this subspace
    fitted_by: frozenset[str]  # those levels, and the term that leaves out its stratum
    classes: Integers | None  # if it is part of the treatments' span: the class of each treatment

    def variance(self, variances: Variances) -> float:
        return sum(variances.get(level, 0) * scale for level, scale in self.scales.items())

    def project(self, vectors: Floats) -> Floats:
        projected = np.zeros_like(vectors)
        projected[self.rows] = vectors[self.rows]
        return projected

    def piece(self, is_error: bool) -> Piece:
        return Piece(self.project, self.dimension, is_error, self.scales)


class Balanced:
    """A subspace of the treatments has a row per treatment; the others keep only what covariates touch."""

    def __init__(self, cells: Cells, columns: Standardised, unit_scale: float = 1.0) -> None:
        assert cells.partitions is not None
        self.treatments = cells.size(TREATMENT)
        self.replication = cells.n / self.treatments
        self.subspaces: list[_Subspace] = []
        measured: list[Floats] = []

        def add(rows: Floats, dimension: int, scales: dict[str, float], classes: Integers | None = None) -> None:
            start, own = sum(map(len, measured)), cells.stratum_of(scales)
            others = {outside(name) for name in [*cells.strata, UNIT] if name != own}
            place = slice(start, start + len(rows))
            self.subspaces.append(_Subspace(place, dimension, scales, frozenset({*scales, *others}), classes))
            measured.append(rows)

        every_cell, left = {UNIT: unit_scale, CELL: float(cells.counts[0])}, columns.between
        for part in cells.partitions:
            root = np.sqrt(len(part.codes) / part.size)
            rows = class_sums(part.codes, part.size, left) / root
            left = left - rows[part.codes] / root
            scales = every_cell | {name: cells.n / cells.size(name) for name in cells.factors if name in part.within}
            if TREATMENT in scales:
                classes = np.zeros(self.treatments, dtype=np.int64)
                classes[cells.factors[TREATMENT]] = part.codes
                add(rows[classes] * np.sqrt(part.size / self.treatments), part.dimension, scales, classes)
            else:
                add(compress(rows), part.dimension, scales)
        add(compress(left), cells.size(CELL) - 1 - sum(part.dimension for part in cells.partitions), every_cell)
        add(columns.within, cells.n - cells.size(CELL), {UNIT: unit_scale})
        self.measured = np.vstack(measured)
        self.of_treatments = [subspace for subspace in self.subspaces if subspace.classes is not None]

    def _outside(self, factors: frozenset[str]) -> list[_Subspace]:
        return [subspace for subspace in self.subspaces if factors.isdisjoint(subspace.fitted_by)]

    def rank(self, factors: frozenset[str]) -> int:
        return 1 + sum(subspace.dimension for subspace in self.subspaces if factors & subspace.fitted_by)

    def residual(self, factors: frozenset[str], vectors: Floats) -> Floats:
        return sum((subspace.project(vectors) for subspace in self._outside(factors)), np.zeros_like(vectors))

    def residual_trace(self, factors: frozenset[str], variances: Variances) -> float:
        return sum(subspace.dimension * subspace.variance(variances) for subspace in self._outside(factors))

    def covary(self, variances: Variances, vectors: Floats) -> Floats:
        return np.vstack([vectors[subspace.rows] * subspace.variance(variances) for subspace in self.subspaces])

    def treatment_vectors(self, means: Floats) -> Floats:
        vectors = np.zeros((len(self.measured), means.shape[1]))
        left = (means - means.mean(axis=0)) * np.sqrt(self.replication)
        *coarser, finest = self.of_treatments
        for subspace in coarser:
            assert subspace.classes is not None
            size = int(subspace.classes.max()) + 1
            vectors[subspace.rows] = class_sums(subspace.classes, size, left)[subspace.classes] * size / len(left)
            left = left - vectors[subspace.rows]
        vectors[finest.rows] = left
        return vectors

    def estimator(self, terms: Terms) -> "_PlainMeans":
        tested = [subspace for subspace in self._outside(terms.factors) if subspace in self.of_treatments]
        return _PlainMeans(self, tested, [subspace.piece(True) for subspace in self._outside(terms.all_factors)])

    def pieces(self, small: frozenset[str], large: frozenset[str]) -> list[Piece]:
        return [subspace.piece(large.isdisjoint(subspace.fitted_by)) for subspace in self._outside(small)]

    def loading_count(self, level: str) -> int:
        return 0

    def loadings(self, level: str) -> tuple[Floats, Floats]:
        return np.zeros((len(self.measured), 0)), np.zeros(0)


@dataclass(frozen=True)
class _PlainMeans:
    """A treatment is estimated by the mean of its units: in one stratum, by the part of it that lies there."""

    geometry: Balanced
    tested: list[_Subspace]
    error: list[Piece]

    def estimates(self, vectors: Floats) -> Floats:
        nothing = np.zeros((self.geometry.treatments, vectors.shape[1]))
        return np.asarray(sum((vectors[one.rows] for one in self.tested), nothing) / np.sqrt(self.geometry.replication))

    def weights(self, contrasts: Floats) -> Floats:
        vectors = self.geometry.treatment_vectors(contrasts) / self.geometry.replication
        return sum((subspace.project(vectors) for subspace in self.tested), np.zeros_like(vectors))

    def unscaled(self) -> PairCovariance:
        return self._covariance([1.0] * len(self.geometry.of_treatments))

    def covariance(self, variances: Variances) -> PairCovariance:
        return self._covariance([subspace.variance(variances) for subspace in self.geometry.of_treatments])

    def _covariance(self, variances: list[float]) -> PairCovariance:
        """The finest subspace's variance throughout, with a correction in each coarser one."""
        geometry = self.geometry
        pairs = zip(geometry.of_treatments, variances, strict=True)
        *coarser, (_, finest) = ((one, v * (one in self.tested) / geometry.replication) for one, v in pairs)
        covariance = PairCovariance.independent(np.full(geometry.treatments, finest))
        for subspace, variance in coarser:
            assert subspace.classes is not None
            members = np.eye(subspace.classes.max() + 1)[subspace.classes]
            root = geometry.treatment_vectors(members)[subspace.rows] / np.sqrt(geometry.replication * members.sum(0))
            covariance = covariance.plus((variance - finest) * root, root)
        return covariance

    def pieces(self) -> list[Piece]:
        return [*(subspace.piece(False) for subspace in self.tested), *self.error]
