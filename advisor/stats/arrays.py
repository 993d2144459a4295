"""The array types, and sums within the classes of a factor."""

from collections.abc import Sequence

import numpy as np
import scipy  # which imports sparse only when it is first used
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
_MOST_DENSE = 50_000  # entries of an indicator matrix


def class_sums(codes: Integers, size: int, matrix: Floats) -> Floats:
    """The sums (size, k) of a matrix (rows, k) within each class. `codes` (rows,) gives each row's class, from 0."""
    if matrix.shape[1] <= 8:
        sums = np.zeros((size, matrix.shape[1]))
        for index, column in enumerate(matrix.T):
            sums[:, index] = np.bincount(codes, column, size)
        return sums
    if size * len(codes) <= _MOST_DENSE:
        return np.asarray((np.arange(size)[:, None] == codes).astype(float) @ matrix)
    from scipy.sparse import csr_array  # slow to import, and only wide matrices repay it

    rows = len(codes)
    return np.asarray(csr_array((np.ones(rows), (codes, np.arange(rows))), shape=(size, rows)) @ matrix)


def indicators(codes: Integers) -> Floats:
    """A factor's 0/1 matrix (rows, classes)."""
    found = np.zeros((len(codes), codes.max() + 1))
    found[np.arange(len(codes)), codes] = 1
    return found


def sparse_indicators(codes: Integers) -> "scipy.sparse.csr_array":
    """The same, as a sparse matrix."""
    return scipy.sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def linked(groupings: Sequence[Integers]) -> Integers:
    """Each row's group, from 0, where two that share a class of any grouping share a group."""
    groups = np.arange(len(groupings[0]))
    while True:
        before = groups
        for codes in groupings:
            lowest = np.full(int(codes.max()) + 1, len(codes))
            np.minimum.at(lowest, codes, groups)
            groups = groups[lowest[codes]]
        if np.array_equal(groups, before):
            return np.unique(groups, return_inverse=True)[1]


def class_means(codes: Integers, values: Floats) -> Floats:
    """The mean (classes,) of some values (rows,) within each class. No class may be empty."""
    return np.asarray(np.bincount(codes, values) / np.bincount(codes))


def two_way_means(first: Integers, second: Integers, values: Floats) -> tuple[Floats, Flags]:
    """The means (first, second) of some values by two groupings, with 0 in an empty cell; and which are filled."""
    totals, rows = np.zeros((2, first.max() + 1, second.max() + 1))
    np.add.at(totals, (first, second), values)
    np.add.at(rows, (first, second), 1)
    return totals / np.maximum(rows, 1), rows > 0


def joint(*groupings: Integers) -> Integers:
    """Each row's class (rows,) among the combinations of these groupings that occur."""
    codes = groupings[0]
    for other in groupings[1:]:
        codes = np.unique(codes * (int(other.max()) + 1) + other, return_inverse=True)[1]
    return codes
