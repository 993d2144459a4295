"""The geometry of any design: one row per cell, with the largest factor absorbed by its means."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from .cells import CELL, TREATMENT, UNIT, Cells, Floats, Integers, Terms, Variances, class_sums
from .columns import Standardised
from .geometry import Piece
from .pairs import PairCovariance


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


class Unbalanced:
    """Rows are cells (scaled by the root of their count), then what covariates touch within cells."""

    def __init__(self, cells: Cells, columns: Standardised, unit_scales: Floats | None = None) -> None:
        self.cells = cells
        self.measured = np.vstack([columns.between, columns.within])
        self.count = len(cells.counts)
        self.diagonals = {
            UNIT: np.ones(self.count) if unit_scales is None else unit_scales,
            CELL: cells.counts.astype(float),
        }
        self.span = cache(self._span)

    def classes(self, level: str) -> _Classes:
        return _Classes(self.cells.codes(level), np.sqrt(self.cells.counts))

    def padded(self, on_cells: Floats) -> Floats:
        within = len(self.measured) - self.count
        return np.pad(on_cells, ((0, within), (0, 0))) if within else on_cells

    def _span(self, factors: frozenset[str]) -> _Span:
        if not factors:
            constant = _Classes(np.zeros(self.count, dtype=np.int64), np.sqrt(self.cells.counts))
            return _Span(None, constant.scaled(0.5))
        if CELL in factors:
            return _Span(CELL, self.classes(CELL).scaled(0.5))
        largest, *rest = sorted(factors, key=lambda name: (-self.cells.size(name), name != TREATMENT, name))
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

    def rank(self, factors: frozenset[str]) -> int:
        if UNIT in factors:
            return self.cells.n
        span = self.span(factors)
        return span.absorbed.size + span.width

    def residual(self, factors: frozenset[str], vectors: Floats) -> Floats:
        left = vectors.copy()
        if factors & {UNIT, CELL}:
            left[: None if UNIT in factors else self.count] = 0
            return left
        span, on_cells = self.span(factors), left[: self.count]
        on_cells -= span.absorbed.combine(span.absorbed.inner(on_cells))
        if span.width:
            on_cells -= span.combine(span.inner(on_cells))
        return left

    def diagonal(self, variances: Variances) -> Floats:
        parts = (variances.get(level, 0) * scales for level, scales in self.diagonals.items())
        return sum(parts, np.zeros(self.count))

    def shared(self, variances: Variances) -> list[tuple[_Classes, float]]:
        """The noise terms that cells share."""
        return [(self.classes(name), value) for name, value in variances.items() if name in self.cells.factors]

    def residual_trace(self, factors: frozenset[str], variances: Variances) -> float:
        within = (self.cells.n - self.count) * variances.get(UNIT, 0)
        if CELL in factors:
            return within
        span = self.span(factors)
        leverages = span.absorbed.entries**2 + np.einsum("ij,ij->i", span.basis, span.basis)
        trace = within + float(self.diagonal(variances) @ (1 - leverages))
        for classes, variance in self.shared({k: v for k, v in variances.items() if k not in factors}):
            fitted = np.sum(classes.cross(span.absorbed) ** 2) + np.sum(classes.inner(span.basis) ** 2)
            trace += variance * (self.cells.n - float(fitted))
        return trace

    def covary(self, variances: Variances, vectors: Floats) -> Floats:
        product = vectors * variances.get(UNIT, 0)
        product[: self.count] = vectors[: self.count] * self.diagonal(variances)[:, None]
        for classes, variance in self.shared(variances):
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

    def error_pieces(self, factors: frozenset[str]) -> list[Piece]:
        within = partial(self.residual, frozenset({CELL}))

        def between(vectors: Floats) -> Floats:
            return self.residual(factors, vectors) - within(vectors)

        return [
            Piece(between, self.count - self.rank(factors), True, self.usual_scales),
            Piece(within, self.cells.n - self.count, True, {UNIT: 1.0}),
        ]

    def pieces(self, small: frozenset[str], large: frozenset[str]) -> list[Piece]:
        def added(vectors: Floats) -> Floats:
            return self.residual(small, vectors) - self.residual(large, vectors)

        tested = Piece(added, self.rank(large) - self.rank(small), False, self.usual_scales)
        return [tested, *self.error_pieces(large)]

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

    def noise(self, variances: Variances, rng: np.random.Generator, draws: int) -> Floats:
        """Draws of the noise, on the cells' rows."""
        noise = rng.standard_normal((self.count, draws)) * np.sqrt(self.diagonal(variances))[:, None]
        for classes, variance in self.shared(variances):
            noise += classes.combine(np.sqrt(variance) * rng.standard_normal((classes.size, draws)))
        return noise


class _AdjustedMeans:
    """Each estimate is a weighted mean of the treatment's own cells, plus slopes on the further columns."""

    def __init__(self, geometry: Unbalanced, terms: Terms) -> None:
        self.geometry, self.terms = geometry, terms
        self.span = span = geometry.span(terms.all_factors)
        own = geometry.classes(TREATMENT).scaled(1)
        if terms.interaction:
            own = _Classes(own.codes, 1 / np.sqrt(geometry.cells.counts) / np.bincount(own.codes)[own.codes])
        elif span.absorbed_name != TREATMENT:
            own = _Classes(own.codes, np.zeros_like(own.entries))
        self.own = own
        self.slopes = np.zeros((own.size, 0)) if span.treatment_slopes is None else span.treatment_slopes

    def estimates(self, vectors: Floats) -> Floats:
        return self.own.inner(vectors) + self.slopes @ self.span.inner(vectors)

    def weights(self, contrasts: Floats) -> Floats:
        return self.geometry.padded(self.own.combine(contrasts) + self.span.combine(self.slopes.T @ contrasts))

    def _own_variances(self, scales: Floats | float) -> PairCovariance:
        return PairCovariance.independent(np.bincount(self.own.codes, self.own.entries**2 * scales).astype(float))

    def unscaled(self) -> PairCovariance:
        return self._own_variances(1.0).plus(self.slopes, self.slopes)

    def covariance(self, variances: Variances) -> PairCovariance:
        covariance = self._own_variances(self.geometry.diagonal(variances))
        for classes, variance in self.geometry.shared(variances):
            leak = self.own.cross(classes)
            covariance = covariance.plus(variance * leak, leak)
        product = self.geometry.covary(variances, self.geometry.padded(self.span.basis))
        return covariance.adjusted(self.slopes, self.own.inner(product), self.span.inner(product))

    def pieces(self) -> list[Piece]:
        if not self.terms.interaction:
            return self.geometry.pieces(self.terms.factors, self.terms.all_factors)
        precisions = 1 / self.unscaled().diagonal

        def contrasts(vectors: Floats) -> Floats:
            means = self.own.inner(vectors)
            centred = means - precisions @ means / precisions.sum()
            return self.weights(centred * precisions[:, None])

        tested = Piece(contrasts, self.own.size - 1, False, self.geometry.usual_scales)
        return [tested, *self.geometry.error_pieces(self.terms.all_factors)]
