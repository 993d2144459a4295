"""The projections of a balanced design: orthogonal eigenspaces, in each of which all noise is spherical (Tjur 1984).

Their cost does not grow with the number of units, and hardly with the number of blocks.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, class_sums
from ..levels import CELL, TREATMENT, UNIT
from .cells import Cells
from .covariance import Noise
from .projections import Projections, Subspace
from .standardising import Standardised, compress
from .terms import Factors, OtherStrata, Terms
from .treatment_covariance import TreatmentCovariance


@dataclass(frozen=True, eq=False)
class _Eigenspace:
    rows: slice
    dimension: int
    scales: dict[str, float]  # only the levels whose span holds this space
    fitted_by: Factors  # those levels, and the term that leaves out its stratum
    classes: Integers | None  # if it is part of the treatments' span: the class of each treatment

    def project(self, vectors: Floats) -> Floats:
        projected = np.zeros_like(vectors)
        projected[self.rows] = vectors[self.rows]
        return projected

    def subspace(self, is_error: bool) -> Subspace:
        return Subspace(self.project, self.dimension, is_error, self.scales)


class BalancedProjections(Projections):
    """Projections with a row per treatment in each of their eigenspaces; the others keep only what covariates touch."""

    def __init__(self, cells: Cells, columns: Standardised, unit_scale: float = 1.0) -> None:
        assert cells.partitions is not None
        self.treatments = cells.size(TREATMENT)
        self.replication = cells.n / self.treatments
        self.eigenspaces: list[_Eigenspace] = []
        measured: list[Floats] = []

        def add(rows: Floats, dimension: int, scales: dict[str, float], classes: Integers | None = None) -> None:
            start, own = sum(map(len, measured)), next((name for name in cells.strata if name in scales), UNIT)
            others = {OtherStrata(name) for name in [*cells.strata, UNIT] if name != own}
            place = slice(start, start + len(rows))
            self.eigenspaces.append(_Eigenspace(place, dimension, scales, frozenset({*scales, *others}), classes))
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
        self.of_treatments = [space for space in self.eigenspaces if space.classes is not None]

    def _outside(self, factors: Factors) -> list[_Eigenspace]:
        return [space for space in self.eigenspaces if factors.isdisjoint(space.fitted_by)]

    def rank(self, factors: Factors) -> int:
        return 1 + sum(space.dimension for space in self.eigenspaces if factors & space.fitted_by)

    def residual(self, factors: Factors, vectors: Floats) -> Floats:
        return sum((space.project(vectors) for space in self._outside(factors)), np.zeros_like(vectors))

    def residual_trace(self, factors: Factors, noise: Noise) -> float:
        return sum(space.dimension * noise.in_subspace(space.scales) for space in self._outside(factors))

    def covary(self, noise: Noise, vectors: Floats) -> Floats:
        return np.vstack([vectors[space.rows] * noise.in_subspace(space.scales) for space in self.eigenspaces])

    def treatment_vectors(self, means: Floats) -> Floats:
        vectors = np.zeros((len(self.measured), means.shape[1]))
        left = (means - means.mean(axis=0)) * np.sqrt(self.replication)
        *coarser, finest = self.of_treatments
        for space in coarser:
            assert space.classes is not None
            size = int(space.classes.max()) + 1
            vectors[space.rows] = class_sums(space.classes, size, left)[space.classes] * size / len(left)
            left = left - vectors[space.rows]
        vectors[finest.rows] = left
        return vectors

    def estimator(self, terms: Terms) -> "_PlainMeans":
        tested = [space for space in self._outside(terms.nuisance) if space in self.of_treatments]
        return _PlainMeans(self, tested, [space.subspace(True) for space in self._outside(terms.all_factors)])

    def subspaces(self, small: Factors, large: Factors) -> list[Subspace]:
        return [space.subspace(large.isdisjoint(space.fitted_by)) for space in self._outside(small)]

    def loading_count(self, level: str) -> int:
        return 0

    def loadings(self, level: str) -> tuple[Floats, Floats]:
        return np.zeros((len(self.measured), 0)), np.zeros(0)


@dataclass(frozen=True)
class _PlainMeans:
    """A treatment is estimated by the mean of its units: in one stratum, by the part of it that lies there."""

    projections: BalancedProjections
    tested: list[_Eigenspace]
    error: list[Subspace]

    def estimates(self, vectors: Floats) -> Floats:
        nothing = np.zeros((self.projections.treatments, vectors.shape[1]))
        total = sum((vectors[one.rows] for one in self.tested), nothing)
        return np.asarray(total / np.sqrt(self.projections.replication))

    def weights(self, contrasts: Floats) -> Floats:
        vectors = self.projections.treatment_vectors(contrasts) / self.projections.replication
        return sum((space.project(vectors) for space in self.tested), np.zeros_like(vectors))

    def unscaled(self) -> TreatmentCovariance:
        return self._covariance([1.0] * len(self.projections.of_treatments))

    def covariance(self, noise: Noise) -> TreatmentCovariance:
        return self._covariance([noise.in_subspace(space.scales) for space in self.projections.of_treatments])

    def _covariance(self, variances: list[float]) -> TreatmentCovariance:
        """The finest space's variance throughout, with a correction in each coarser one."""
        projections = self.projections
        pairs = zip(projections.of_treatments, variances, strict=True)
        *coarser, (_, finest) = ((one, v * (one in self.tested) / projections.replication) for one, v in pairs)
        covariance = TreatmentCovariance.independent(np.full(projections.treatments, finest))
        for space, variance in coarser:
            assert space.classes is not None
            members = np.eye(space.classes.max() + 1)[space.classes]
            norms = np.sqrt(projections.replication * members.sum(axis=0))
            root = projections.treatment_vectors(members)[space.rows] / norms
            covariance = covariance.plus((variance - finest) * root, root)
        return covariance

    def subspaces(self) -> list[Subspace]:
        return [*(space.subspace(False) for space in self.tested), *self.error]
