"""Which treatment each plot gets."""

from collections.abc import Mapping

import numpy as np

from ..stats.arrays import Integers, joint
from ..stats.shuffling import Shuffler
from ..stats.structure.orthogonality import is_nested, orthogonal_partitions


def cells_by_plot(shuffler: Shuffler, blocks: Integers, counts: Integers, together: bool) -> Integers:
    """Each plot's cell, with the plots in the order of their blocks. `blocks` and `counts` are by cell."""
    if together:
        cells = shuffler.order(blocks)
        return np.repeat(cells, counts[cells])
    cells = np.repeat(np.arange(len(counts)), counts)
    return np.asarray(cells[shuffler.order(blocks[cells])])


def moved_units(shuffler: Shuffler, factors: Mapping[str, Integers]) -> Integers:
    """For each unit, the one whose treatment it takes. The factors give each unit's class.

    Each factor's classes are shuffled whole, within those that it is nested in, and last the units. Every
    rearrangement that keeps the factors' classes together is then equally likely (Nelder's randomisation).
    """
    units = np.arange(len(next(iter(factors.values()))))
    levels = [*(part.codes for part in orthogonal_partitions(factors) or ()), units]
    before, after, combinations = 0 * units, 0 * units, 1
    for index, codes in enumerate(levels):
        parents = np.zeros(codes.max() + 1, dtype=np.int64)
        parents[codes] = joint(0 * units, *(coarser for coarser in levels[:index] if is_nested(codes, coarser)))
        each = len(parents) // (parents.max() + 1)
        before = before * each + (np.argsort(np.argsort(parents, kind="stable")) % each)[codes]
        after = after * each + (np.argsort(shuffler.order(parents)) % each)[codes]
        combinations *= int(each) * (np.ptp(np.bincount(parents)) == 0)
    if len(levels) > 1 and combinations == len(units):
        return np.asarray(np.argsort(after)[before])
    finest = joint(*factors.values())
    if finest.max() > max(codes.max() for codes in factors.values()):
        raise ValueError("its factors cross unevenly, so its Design needs a randomise function")
    moved = np.empty_like(units)  # unequal classes cannot change places
    moved[np.argsort(finest, kind="stable")] = shuffler.order(finest)
    return moved
