"""Which treatment each plot gets."""

import numpy as np

from ..linear.cells import Integers


class Shuffler:
    """Sorts by PCG64's raw numbers. NumPy keeps those the same in every version, which it does not for shuffles."""

    def __init__(self, seed: int) -> None:
        self.source = np.random.PCG64(seed)

    def order(self, groups: Integers) -> Integers:
        """The positions, sorted by group and at random within each."""
        return np.lexsort([self.source.random_raw(len(groups)), groups])


def cells_by_plot(shuffler: Shuffler, blocks: Integers, counts: Integers, together: bool) -> Integers:
    """Each plot's cell, with the plots in the order of their blocks. `blocks` and `counts` are by cell."""
    if together:
        cells = shuffler.order(blocks)
        return np.repeat(cells, counts[cells])
    cells = np.repeat(np.arange(len(counts)), counts)
    return np.asarray(cells[shuffler.order(blocks[cells])])
