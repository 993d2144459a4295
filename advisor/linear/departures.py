"""Fits that test a model's form: a slope for each treatment, and Tukey's term for non-additivity."""

from collections.abc import Sequence

import numpy as np

from .cells import CELL, TREATMENT, Column, Floats, Integers, Terms
from .columns import RANK_TOLERANCE
from .observed import FTest, Observed
from .spaces import Spaces

_MOST_ENTRIES = 30_000_000
_MOST_CLASSES = 3_000
_MOST_WORK = 1e9


def non_additivity(additive: Observed, factor: str) -> FTest:
    """Tukey's one df: the product of the treatment and block effects, as a further covariate."""
    spaces, cells = additive.spaces, additive.spaces.cells
    effects = (additive.effects - additive.effects.mean())[cells.codes(TREATMENT)] / additive.norm
    rest = (spaces.cell_means([additive.response])[:, 0] - effects) * cells.counts
    others = (np.bincount(cells.codes(factor), rest) / cells.units(factor))[cells.codes(factor)]
    # Effects at the level of rounding must not be scaled up into a term.
    is_real = min(np.ptp(effects), np.ptp(others)) * cells.n**0.5 > RANK_TOLERANCE
    with_product = Spaces(cells, [Column(CELL, effects * others * is_real), spaces.columns[-1]])
    return FTest.between(additive.error, Observed(with_product, Terms(additive.terms.factors, (0,))).error)


def equal_slopes(common: Observed) -> FTest | None:
    """Against a slope of every covariate in every treatment. None if that model is too large to fit."""
    spaces, cells = common.spaces, common.spaces.cells
    columns = spaces.independent([TREATMENT], common.terms.columns)
    treatments, width = cells.size(TREATMENT), len(columns) + 1
    classes = max((cells.size(factor) for factor in common.terms.factors), default=1)
    sides = classes, treatments * width
    if min(sides) > _MOST_CLASSES or sides[0] * sides[1] > _MOST_ENTRIES or cells.n * width**2 > _MOST_WORK:
        return None
    lines = _Lines(np.repeat(cells.codes(TREATMENT), cells.counts), [_by_unit(spaces, index) for index in columns])
    left, rank = lines.residual(_by_unit(spaces, common.response)), lines.rank
    for factor in common.terms.factors:
        left, rank = _after_factor(lines, np.repeat(cells.codes(factor), cells.counts), left)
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


def _after_factor(lines: _Lines, codes: Integers, left: Floats) -> tuple[Floats, int]:
    """The residual and the rank once a factor joins the lines, from the angles between their two spans."""
    treatments, roots = int(lines.codes.max()) + 1, np.sqrt(np.bincount(codes))
    pairs, shape = codes * treatments + lines.codes, (len(roots), treatments)
    overlap = np.hstack([np.bincount(pairs, v, shape[0] * shape[1]).reshape(shape) for v in lines.vectors])
    directions, cosines, _ = np.linalg.svd(overlap / roots[:, None], full_matrices=False)
    is_shared = 1 - cosines**2 < 1e-11
    gains = np.where(is_shared, 0, 1 / np.where(is_shared, 1, 1 - cosines**2))
    sums = np.bincount(codes, left) / roots
    effects = sums + directions @ ((gains - 1) * (directions.T @ sums))
    return left - lines.residual((effects / roots)[codes]), lines.rank + len(roots) - int(is_shared.sum())
