"""Random orders that a seed fixes for good."""

from collections.abc import Sequence

import numpy as np

from .arrays import Integers


class Shuffler:
    """A book's random orders. It sorts by PCG64's raw numbers, which unlike shuffles no NumPy version changes."""

    def __init__(self, seed: int) -> None:
        self.source = np.random.PCG64(seed)

    def order(self, groups: Integers) -> Integers:
        """The positions, sorted by group and at random within each."""
        return np.lexsort([self.source.random_raw(len(groups)), groups])

    def shuffle(self, count: int) -> Integers:
        """0 to count - 1, in a random order."""
        return self.order(np.zeros(count, dtype=np.int64))


def drawn_names(shuffler: Shuffler, count: int, groups: Sequence[Sequence[int] | Integers]) -> Integers:
    """For each of a design's treatments, the one that takes its places: any of its own group."""
    names = np.arange(count)
    for group in [np.asarray(group, dtype=np.int64) for group in groups]:
        names[group] = group[shuffler.shuffle(len(group))]
    return names
