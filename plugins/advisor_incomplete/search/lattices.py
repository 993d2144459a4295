"""Yates's square lattices and lattice squares, and Harshbarger's rectangular lattices."""

import numpy as np

from .algebra import finite_field
from .draws import Integers


def _net(side: int, count: int) -> Integers | None:
    """`count` groupings of side² points (count, side²), in which two classes of different groupings share one point."""
    row, column = np.indices((side, side)).reshape(2, -1)
    if count <= 3:
        return np.array([row, column, _latin_square(side).ravel()])[:count]
    if count > side + 1 or (field := finite_field(side)) is None:
        return None
    sums, products = field
    return np.array([row, *(sums[products[slope, row], column] for slope in range(count - 1))])


def _latin_square(side: int) -> Integers:
    """Unless the side is 2, its diagonal has every symbol."""
    odd = side - 1 + side % 2
    row, column = np.indices((odd, odd))
    square = (row + column) % odd
    if odd == side:
        return np.asarray(square)
    # The cells beside the diagonal give their symbols to a new row and column, and take a new one.
    at, grown = np.arange(odd), np.pad(square, (0, 1), constant_values=odd)
    beside = at, (at + 1) % odd
    grown[at, odd] = grown[odd, beside[1]] = square[beside]
    grown[beside] = odd
    return grown


def lattice(count: int, replicates: int, blocks: int) -> Integers | None:
    """Each replicate's treatments, block after block (replicates, count); None if there is no lattice of this size."""
    if count % blocks**2 == 0:  # with several treatments at each point, it is still affine, and so optimal
        net = _net(blocks, replicates)
        classes = None if net is None else np.tile(net, count // blocks**2)
    elif count == blocks * (blocks - 1) and blocks > 2:
        # The points that are left out have one in each block.
        net = _net(blocks, replicates + (replicates > 3))
        left_out = np.eye(blocks, dtype=bool).ravel() if replicates <= 3 or net is None else net[-1] == 0
        classes = None if net is None else net[:replicates, ~left_out]
    else:
        return None
    return None if classes is None else np.argsort(classes, axis=1, kind="stable")


def lattice_square(side: int, replicates: int) -> Integers | None:
    """Each replicate's treatments, row after row, where no two share a row or a column twice."""
    net = _net(side, 2 * replicates)
    return None if net is None else np.argsort(net[0::2] * side + net[1::2], axis=1, kind="stable")
