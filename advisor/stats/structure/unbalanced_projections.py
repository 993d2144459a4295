"""The projections of any design: one row per cell, with the largest factor absorbed by its means."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ..arrays import Floats, Integers, class_sums
from ..levels import CELL, TREATMENT, UNIT
from .cells import Cells
from .class_ranks import rank_of
from .covariance import Noise
from .projections import Projections, Subspace
from .standardising import Standardised
from .terms import Factors, Terms
from .treatment_covariance import TreatmentCovariance

_FEW_CLASSES = 100  # besides the absorbed ones. With more, a rank is not worth a whole basis.


@dataclass(frozen=True, eq=False)
class _Classes:
    """One vector per class of a factor, with the given entries on the class's cells."""

    codes: Integers
    entries: Floats

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1

    def scaled(self, power: float) -> "_Classes":
        """Each vector divided by its squared norm to this power."""
        norms = np.bincount(self.codes, self.entries**2)
        return _Classes(self.codes, self.entries / norms[self.codes] ** power)

    def inner(self, vectors: Floats) -> Floats:
        return class_sums(self.codes, self.size, vectors[: len(self.codes)] * self.entries[:, None])

    def combine(self, coefficients: Floats) -> Floats:
        return np.asarray(coefficients[self.codes] * self.entries[:, None])

    def cross(self, other: "_Classes") -> Floats:
        codes = self.codes * other.size + other.codes
        sums = np.bincount(codes, self.entries * other.entries, self.size * other.size)
        return np.asarray(sums, dtype=float).reshape(self.size, other.size)

    def dense(self) -> Floats:
        matrix = np.zeros((len(self.codes), self.size))
        matrix[np.arange(len(self.codes)), self.codes] = self.entries
        return matrix


@dataclass(frozen=True, eq=False)
class _Span:
    """An orthonormal basis for some factors: the absorbed factor's classes, and further columns for the rest."""

    absorbed_name: str | None
    absorbed: _Classes
    # The further columns are combinations of classes, so that applying them costs only a pass over the cells.
    parts: tuple[tuple[_Classes, Floats], ...] = ()
    treatment_slopes: Floats | None = None  # how the treatment estimates depend on the further columns

    @property
    def width(self) -> int:
        return len(self.parts[0][1].T) if self.parts else 0

    def inner(self, vectors: Floats) -> Floats:
        products = (coefficients.T @ classes.inner(vectors) for classes, coefficients in self.parts)
        return sum(products, np.zeros((self.width, vectors.shape[1])))

    def combine(self, amounts: Floats) -> Floats:
        columns = (classes.combine(coefficients @ amounts) for classes, coefficients in self.parts)
        return sum(columns, np.zeros((len(self.absorbed.codes), amounts.shape[1])))

    @cached_property
    def basis(self) -> Floats:
        """The further columns in full. Only figures under assumed noise need them."""
        return self.combine(np.eye(self.width))


class UnbalancedProjections(Projections):
    """Projections with a row per cell, scaled by the root of its count; then rows for what varies within cells."""

    def __init__(self, cells: Cells, columns: Standardised, unit_scales: Floats | None = None) -> None:
        self.cells = cells
        self.measured = np.vstack([columns.between, columns.within])
        self.count = len(cells.counts)
        unit_scales = np.ones(self.count) if unit_scales is None else unit_scales
        self.diagonals = {UNIT: unit_scales, CELL: cells.counts.astype(float)}
        self.span = cache(self._span)

    def classes(self, level: str) -> _Classes:
        """A level's indicators, as vectors."""
        return _Classes(self.cells.codes(level), np.sqrt(self.cells.counts))

    def padded(self, on_cells: Floats) -> Floats:
        """Vectors that are constant within cells, with their zero rows for what lies within."""
        within = len(self.measured) - self.count
        return np.pad(on_cells, ((0, within), (0, 0))) if within else on_cells

    def _span(self, factors: Factors) -> _Span:
        if not factors:
            constant = _Classes(np.zeros(self.count, dtype=np.int64), np.sqrt(self.cells.counts))
            return _Span(None, constant.scaled(0.5))
        if CELL in factors:
            return _Span(CELL, self.classes(CELL).scaled(0.5))
        names = [name for name in self.cells.factors if name in factors]
        assert len(names) == len(factors), "only a balanced design has strata"
        if TREATMENT in factors and self.cells.treatment_basis is not None:
            return self._with_some_effects(self.span(factors - {TREATMENT}), self.cells.treatment_basis)
        largest, *rest = sorted(names, key=lambda name: (-self.cells.size(name), name != TREATMENT, name))
        absorbed = self.classes(largest).scaled(0.5)
        if not rest:
            return _Span(largest, absorbed)
        others = [self.classes(name).scaled(0.5) for name in rest]
        overlap = np.hstack([absorbed.cross(classes) for classes in others])
        products = np.block([[first.cross(second) for second in others] for first in others])
        eigenvalues, vectors = np.linalg.eigh(products - overlap.T @ overlap)
        keep = eigenvalues > 1e-11
        whiten = vectors[:, keep] / np.sqrt(eigenvalues[keep])
        coefficients = [-overlap @ whiten, *np.split(whiten, np.cumsum([classes.size for classes in others])[:-1])]
        slopes = None
        if TREATMENT in factors:
            slopes = coefficients[[largest, *rest].index(TREATMENT)] / np.sqrt(self.cells.units(TREATMENT))[:, None]
        return _Span(largest, absorbed, tuple(zip([absorbed, *others], coefficients, strict=True)), slopes)

    def _with_some_effects(self, before: _Span, basis: Floats) -> _Span:
        """The span of the other factors, and of only these patterns of treatment means."""
        treatments = self.classes(TREATMENT)
        columns = treatments.combine(basis)
        absorbed, further = before.absorbed.inner(columns), before.inner(columns)
        eigenvalues, vectors = np.linalg.eigh(columns.T @ columns - absorbed.T @ absorbed - further.T @ further)
        keep = eigenvalues > 1e-11 * self.cells.n
        whiten = vectors[:, keep] / np.sqrt(eigenvalues[keep])
        parts = [(classes, np.hstack([own, -own @ further @ whiten])) for classes, own in before.parts]
        new = [(before.absorbed, -absorbed @ whiten), (treatments, basis @ whiten)]
        parts += [(classes, np.pad(own, ((0, 0), (before.width, 0)))) for classes, own in new]
        return _Span(before.absorbed_name, before.absorbed, tuple(parts), parts[-1][1])

    def rank(self, factors: Factors) -> int:
        if UNIT in factors:
            return self.cells.n
        names = [name for name in self.cells.factors if name in factors]
        sizes = sorted(map(self.cells.size, names))
        if sum(sizes[:-1]) > _FEW_CLASSES and CELL not in factors and self.cells.treatment_basis is None:
            return rank_of([self.cells.codes(name) for name in names])
        span = self.span(factors)
        return span.absorbed.size + span.width

    def residual(self, factors: Factors, vectors: Floats) -> Floats:
        left = vectors.copy()
        if factors & {UNIT, CELL}:
            left[: None if UNIT in factors else self.count] = 0
            return left
        span, on_cells = self.span(factors), left[: self.count]
        on_cells -= span.absorbed.combine(span.absorbed.inner(on_cells))
        if span.width:
            on_cells -= span.combine(span.inner(on_cells))
        return left

    def diagonal(self, noise: Noise) -> Floats:
        """The variance (cells,) of each cell's own noise."""
        parts = (noise.at(level) * scales for level, scales in self.diagonals.items())
        return sum(parts, np.zeros(self.count))

    def shared(self, noise: Noise) -> list[tuple[_Classes, float]]:
        """The noise terms that cells share."""
        return [(self.classes(name), value) for name, value in noise.components if name in self.cells.factors]

    def residual_trace(self, factors: Factors, noise: Noise) -> float:
        within = (self.cells.n - self.count) * noise.at(UNIT)
        if CELL in factors:
            return within
        span = self.span(factors)
        leverages = span.absorbed.entries**2 + np.einsum("ij,ij->i", span.basis, span.basis)
        trace = within + float(self.diagonal(noise) @ (1 - leverages))
        for classes, variance in self.shared(noise.without(factors)):
            fitted = np.sum(classes.cross(span.absorbed) ** 2) + np.sum(classes.inner(span.basis) ** 2)
            trace += variance * (self.cells.n - float(fitted))
        return trace

    def covary(self, noise: Noise, vectors: Floats) -> Floats:
        product = vectors * noise.at(UNIT)
        product[: self.count] = vectors[: self.count] * self.diagonal(noise)[:, None]
        for classes, variance in self.shared(noise):
            product[: self.count] += classes.combine(variance * classes.inner(vectors))
        return product

    def treatment_vectors(self, means: Floats) -> Floats:
        return self.padded(self.classes(TREATMENT).combine(means - means.mean(axis=0)))

    def estimator(self, terms: Terms) -> "_AdjustedMeans":
        return _AdjustedMeans(self, terms)

    @property
    def usual_scales(self) -> dict[str, float]:
        """The commonest variance of a cell, so that only the other cells need a loading."""
        tables = {level: np.unique(scales, return_counts=True) for level, scales in self.diagonals.items()}
        return {level: float(values[counts.argmax()]) for level, (values, counts) in tables.items()}

    def error_subspaces(self, factors: Factors) -> list[Subspace]:
        """A model's error, as its parts between and within cells."""
        within = partial(self.residual, frozenset({CELL}))

        def between(vectors: Floats) -> Floats:
            return self.residual(factors, vectors) - within(vectors)

        return [
            Subspace(between, self.count - self.rank(factors), True, self.usual_scales),
            Subspace(within, self.cells.n - self.count, True, {UNIT: 1.0}),
        ]

    def subspaces(self, small: Factors, large: Factors) -> list[Subspace]:
        def added(vectors: Floats) -> Floats:
            return self.residual(small, vectors) - self.residual(large, vectors)

        tested = Subspace(added, self.rank(large) - self.rank(small), False, self.usual_scales)
        return [tested, *self.error_subspaces(large)]

    def loading_count(self, level: str) -> int:
        if level in self.diagonals:
            return int(np.count_nonzero(self.diagonals[level] != self.usual_scales[level]))
        return self.cells.size(level)

    def loadings(self, level: str) -> tuple[Floats, Floats]:
        if level not in self.diagonals:
            return self.padded(self.classes(level).scaled(0.5).dense()), self.cells.units(level)
        excess = self.diagonals[level] - self.usual_scales[level]
        unusual = np.flatnonzero(excess)
        vectors = np.zeros((len(self.measured), len(unusual)))
        vectors[unusual, np.arange(len(unusual))] = 1
        return vectors, excess[unusual]

    def draw(self, noise: Noise, rng: np.random.Generator, draws: int) -> Floats:
        """Draws of the noise, on the cells' rows."""
        drawn = rng.standard_normal((self.count, draws)) * np.sqrt(self.diagonal(noise))[:, None]
        for classes, variance in self.shared(noise):
            drawn += classes.combine(np.sqrt(variance) * rng.standard_normal((classes.size, draws)))
        return drawn


class _AdjustedMeans:
    """Each estimate is a weighted mean of the treatment's own cells, plus slopes on the further columns."""

    def __init__(self, projections: UnbalancedProjections, terms: Terms) -> None:
        self.projections, self.terms = projections, terms
        self.span = span = projections.span(terms.all_factors)
        own = projections.classes(TREATMENT).scaled(1)
        if terms.interaction:
            own = _Classes(own.codes, 1 / np.sqrt(projections.cells.counts) / np.bincount(own.codes)[own.codes])
        elif span.absorbed_name != TREATMENT:
            own = _Classes(own.codes, np.zeros_like(own.entries))
        self.own = own
        self.slopes = np.zeros((own.size, 0)) if span.treatment_slopes is None else span.treatment_slopes

    def estimates(self, vectors: Floats) -> Floats:
        return self.own.inner(vectors) + self.slopes @ self.span.inner(vectors)

    def weights(self, contrasts: Floats) -> Floats:
        return self.projections.padded(self.own.combine(contrasts) + self.span.combine(self.slopes.T @ contrasts))

    def _own_variances(self, scales: Floats | float) -> TreatmentCovariance:
        return TreatmentCovariance.independent(np.bincount(self.own.codes, self.own.entries**2 * scales).astype(float))

    def unscaled(self) -> TreatmentCovariance:
        return self._own_variances(1.0).plus(self.slopes, self.slopes)

    def covariance(self, noise: Noise) -> TreatmentCovariance:
        covariance = self._own_variances(self.projections.diagonal(noise))
        for classes, variance in self.projections.shared(noise):
            leak = self.own.cross(classes)
            covariance = covariance.plus(variance * leak, leak)
        product = self.projections.covary(noise, self.projections.padded(self.span.basis))
        return covariance.adjusted(self.slopes, self.own.inner(product), self.span.inner(product))

    def subspaces(self) -> list[Subspace]:
        if not self.terms.interaction:
            return self.projections.subspaces(self.terms.nuisance, self.terms.all_factors)
        precisions = 1 / self.unscaled().diagonal

        def contrasts(vectors: Floats) -> Floats:
            means = self.own.inner(vectors)
            centred = means - precisions @ means / precisions.sum()
            return self.weights(centred * precisions[:, None])

        tested = Subspace(contrasts, self.own.size - 1, False, self.projections.usual_scales)
        return [tested, *self.projections.error_subspaces(self.terms.all_factors)]
