"""Measured covariates, centred and scaled so that nothing depends on their origin or unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..arrays import Floats, class_sums
from ..levels import CELL, UNIT
from .cells import Cells, Column

# A column is dropped when this share of its norm is all that is new. R's lm uses the same figure.
RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Standardised:
    """p columns of norm 1 (0 if constant), split into their parts between cells (cells, p) and within them."""

    between: Floats  # cell means, times the root of the cell's count
    within: Floats  # a few rows with the same cross-products as the deviations from cell means
    means: Floats  # of the raw columns
    norms: Floats  # of their deviations from those means; above 0 even for a constant


def standardise(cells: Cells, columns: Sequence[Column]) -> Standardised:
    """Standardise columns that all have values."""
    between = np.zeros((len(cells.counts), len(columns)))
    centres, norms = np.zeros((2, len(columns)))
    deviations = {}
    for index, column in enumerate(columns):
        assert column.values is not None
        values, origin, step = _rescale(column.values)
        spread = 0.0
        if column.level == UNIT:
            cell_of_unit = np.repeat(cells.codes(CELL), cells.counts)
            means = class_sums(cell_of_unit, len(cells.counts), values[:, None])[:, 0] / cells.counts
            deviation = values - means[cell_of_unit]
            spread = float(deviation @ deviation)
        else:
            means = values[cells.codes(column.level)]
        mean = means @ cells.counts / cells.n
        centred = (means - mean) * np.sqrt(cells.counts)
        norm = np.sqrt(centred @ centred + spread) or 1.0
        between[:, index] = centred / norm
        centres[index], norms[index] = origin + step * mean, step * norm
        if spread > 0:
            deviations[index] = deviation / norm
    within = np.zeros((0, len(columns)))
    if deviations:
        rows = compress(np.column_stack(list(deviations.values())))
        within = np.zeros((len(rows), len(columns)))
        within[:, list(deviations)] = rows
    return Standardised(between, within, centres, norms)


def _rescale(values: Floats) -> tuple[Floats, float, float]:
    """Values moved to start at 0 and span about 1, with the origin and the step that give them back."""
    largest = float(np.abs(values).max())
    spread = float(np.ptp(values))
    if spread <= 4 * np.finfo(float).eps * largest:
        return np.zeros_like(values), values[0], largest or 1.0
    if largest < 1e5 * spread:
        return (values - values[0]) / spread, values[0], spread
    # Binary rounding of 1700000000.1 is large enough to pass for new information: subtract as typed.
    typed = [Decimal(repr(value)) for value in values.tolist()]
    return np.array([float(value - typed[0]) for value in typed]) / spread, values[0], spread


def compress(matrix: Floats) -> Floats:
    """The fewest rows with the same cross-products, for columns of norm 1 at most."""
    if matrix.size == 0:
        return np.zeros((0, matrix.shape[1]))
    _, lengths, directions = np.linalg.svd(np.linalg.qr(matrix, mode="r"), full_matrices=False)
    keep = lengths > 1e-11
    return np.asarray(lengths[keep, None] * directions[keep])


def new_shares(matrix: Floats) -> Floats:
    """Each column's norm outside the span of those before it; 0 where that is under the tolerance."""
    basis = np.zeros((min(matrix.shape), len(matrix)))
    shares = np.zeros(matrix.shape[1])
    rank = 0
    for index, column in enumerate(matrix.T):
        for _ in range(2):  # one pass loses orthogonality on nearly dependent columns
            column = column - (basis[:rank] @ column) @ basis[:rank]
        norm = float(np.linalg.norm(column))
        if norm > RANK_TOLERANCE and rank < len(basis):
            basis[rank], shares[index] = column / norm, norm
            rank += 1
    return shares
