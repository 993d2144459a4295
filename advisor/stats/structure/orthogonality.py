"""Factors that are crossed evenly or nested, and the coarser groupings that they share (Tjur's orthogonal designs)."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Integers

_MANY_CELLS, _FIRST_CELLS = 2000, 250  # the first few nearly always show that two factors cross


@dataclass(frozen=True, eq=False)
class Partition:
    """A grouping of the cells: a factor, or what two factors have in common."""

    codes: Integers
    size: int
    dimension: int  # what it adds to the coarser ones
    within: frozenset[str]  # the factors whose span holds it: those at least as fine


def shared_classes(first: Integers, second: Integers) -> Integers | None:
    """The finest grouping that both are nested in; None unless they are crossed evenly within each of its classes."""
    across, down = int(first.max()) + 1, int(second.max()) + 1
    pairs = first * down + second
    if len(pairs) % (across * down) == 0 and np.ptp(np.bincount(pairs, minlength=across * down)) == 0:
        return np.zeros_like(first)
    lowest = np.full(down, across)
    np.minimum.at(lowest, second, first)
    codes = np.unique(lowest, return_inverse=True)[1][second]
    by_first = np.zeros(across, dtype=np.int64)
    by_first[first] = codes
    if (by_first[first] != codes).any() or np.ptp(np.bincount(codes)):
        return None
    meetings = np.unique(pairs, return_counts=True)[1]
    return None if np.ptp(meetings) or len(meetings) * (codes.max() + 1) != across * down else codes


def is_nested(fine: Integers, coarse: Integers) -> bool:
    """Whether each class of `fine` lies within one class of `coarse`."""
    if len(fine) > _MANY_CELLS and not is_nested(fine[:_FIRST_CELLS], coarse[:_FIRST_CELLS]):
        return False
    by_fine = np.zeros(fine.max() + 1, dtype=np.int64)
    by_fine[fine] = coarse
    return bool((by_fine[fine] == coarse).all())


def orthogonal_partitions(factors: Mapping[str, Integers]) -> list[Partition] | None:
    """The factors and all that they share, from the coarsest to the finest. None if some two are not orthogonal."""
    found: list[Integers] = []
    sizes: list[int] = []
    waiting = list(factors.values())
    while waiting:
        codes = waiting.pop(0)
        size = codes.max()
        if not size or any(
            other_size == size and is_nested(codes, other) for other, other_size in zip(found, sizes, strict=True)
        ):
            continue
        for other in found:
            if (shared := shared_classes(codes, other)) is None:
                return None
            waiting.append(shared)
        found.append(codes)
        sizes.append(size)
    found.sort(key=np.max)
    dimensions = [int(codes.max()) for codes in found]
    for coarse, fine in combinations(range(len(found)), 2):
        dimensions[fine] -= dimensions[coarse] * is_nested(found[fine], found[coarse])
    within = [frozenset(name for name, f in factors.items() if f is codes or is_nested(f, codes)) for codes in found]
    return list(map(Partition, found, [int(codes.max()) + 1 for codes in found], dimensions, within))
