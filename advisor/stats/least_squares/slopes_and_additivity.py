"""Fits that test a model's form: a slope for each treatment, and Tukey's term for non-additivity."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Floats, Integers
from ..inference.f_tests import FTest
from ..levels import CELL, TREATMENT
from ..structure.cells import Column
from ..structure.ranks import Spaces
from ..structure.standardising import RANK_TOLERANCE
from ..structure.terms import Terms
from .observed_fit import ObservedFit

_MOST_ENTRIES = 30_000_000
_MOST_CLASSES = 3_000
_MOST_WORK = 1e9


def non_additivity(additive: ObservedFit, factor: str) -> FTest:
    """Tukey's (1949) one df for non-additivity: the product of treatment and block effects, as a further covariate."""
    spaces, cells = additive.spaces, additive.spaces.cells
    effects = (additive.estimates.effects - additive.estimates.effects.mean())[cells.codes(TREATMENT)] / additive.norm
    rest = (spaces.cell_means([additive.response])[:, 0] - effects) * cells.counts
    others = (np.bincount(cells.codes(factor), rest) / cells.units(factor))[cells.codes(factor)]
    # Effects at the level of rounding must not be scaled up into a term.
    is_real = min(np.ptp(effects), np.ptp(others)) * cells.n**0.5 > RANK_TOLERANCE
    with_product = Spaces(cells, [Column(CELL, effects * others * is_real), spaces.columns[-1]])
    return FTest.between(additive.error, ObservedFit(with_product, Terms(additive.terms.fixed, (0,))).error)


def equal_slopes(common: ObservedFit) -> FTest | None:
    """The F test of common slopes against a slope of every covariate in every treatment; None if that is too large."""
    spaces, cells = common.spaces, common.spaces.cells
    columns = spaces.independent([TREATMENT], common.terms.covariates)
    treatments, width = cells.size(TREATMENT), len(columns) + 1
    classes = sum(map(cells.size, common.terms.fixed)) or 1
    sides = classes, treatments * width
    if min(sides) > _MOST_CLASSES or sides[0] * sides[1] > _MOST_ENTRIES or cells.n * width**2 > _MOST_WORK:
        return None
    lines = _Lines(np.repeat(cells.codes(TREATMENT), cells.counts), [_by_unit(spaces, index) for index in columns])
    left, rank = lines.residual(_by_unit(spaces, common.response)), lines.rank
    if factors := [np.repeat(cells.codes(factor), cells.counts) for factor in common.terms.fixed]:
        left, rank = _after_factors(lines, factors, left)
    sse = float(left @ left)
    return FTest.between(common.error, (sse * common.norm**2 if sse > 1e-20 else 0.0, cells.n - rank))


def _by_unit(spaces: Spaces, index: int) -> Floats:
    column, (centre, norm) = spaces.columns[index], spaces.scale(index)
    assert column.values is not None
    if len(column.values) == spaces.cells.n and column.level not in spaces.cells.factors:
        return (column.values - centre) / norm
    return np.repeat(spaces.cell_means([index])[:, 0], spaces.cells.counts)


class _Lines:
    """An orthonormal basis for a regression within each treatment. One array holds a vector of every treatment."""

    def __init__(self, codes: Integers, columns: Sequence[Floats]) -> None:
        self.codes, self.rank = codes, 0
        self.vectors: list[Floats] = []
        for column in [np.ones(len(codes)), *columns]:
            left = self.residual(self.residual(column))  # twice, to stay orthogonal
            norms = np.sqrt(np.bincount(codes, left**2))
            is_new = norms > RANK_TOLERANCE
            self.vectors.append(left * (is_new / np.where(is_new, norms, 1))[codes])
            self.rank += int(is_new.sum())

    def residual(self, column: Floats) -> Floats:
        for vector in self.vectors:
            column = column - vector * np.bincount(self.codes, vector * column)[self.codes]
        return column


def _after_factors(lines: _Lines, factors: Sequence[Integers], left: Floats) -> tuple[Floats, int]:
    """The residual and the rank once some factors join the lines, from the angles between the two spans."""

    def crossed(other: Integers, values: Floats | None) -> Floats:
        """Sums by the class of every factor (rows) and of another (columns)."""
        size = int(other.max()) + 1
        sums = [np.bincount(codes * size + other, values, (codes.max() + 1) * size) for codes in factors]
        return np.concatenate(sums, dtype=float).reshape(-1, size)

    # With Z the factors' indicators, `whiten` multiplies by the inverse root of Z'Z.
    whiten, rank = partial(np.multiply, np.bincount(factors[0])[:, None] ** -0.5), int(factors[0].max()) + 1
    if len(factors) > 1:
        values, vectors = np.linalg.eigh(np.hstack([crossed(codes, None) for codes in factors]))
        vectors, values = vectors[:, values > 1e-9], values[values > 1e-9]
        whiten, rank = partial(np.matmul, vectors / np.sqrt(values) @ vectors.T), len(values)
    overlap = whiten(np.hstack([crossed(lines.codes, vector) for vector in lines.vectors]))
    directions, cosines, _ = np.linalg.svd(overlap, full_matrices=False)
    is_shared = 1 - cosines**2 < 1e-11
    gains = np.where(is_shared, 0, 1 / np.where(is_shared, 1, 1 - cosines**2))
    sums = whiten(crossed(0 * lines.codes, left))
    effects = whiten(sums + directions @ ((gains[:, None] - 1) * (directions.T @ sums)))[:, 0]
    starts = np.cumsum([0, *(codes.max() + 1 for codes in factors)])
    fitted = np.sum([effects[start + codes] for start, codes in zip(starts, factors, strict=False)], axis=0)
    return left - lines.residual(fitted), lines.rank + rank - int(is_shared.sum())
