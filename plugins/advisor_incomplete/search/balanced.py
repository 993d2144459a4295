"""Balanced incomplete block designs, in which every two treatments meet equally often."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .algebra import groups_of_order
from .draws import Integers
from .lattices import lattice

_MOST_TREATMENTS, _MOST_TRIES = 100, 40_000  # for a difference family
_MOST_BASE_BLOCKS = 12


def fewest_for_balance(count: int, size: int) -> int:
    """The blocks of which a balanced design's must be a multiple, so that its counts are whole."""
    pairs, in_a_block = math.comb(count, 2), math.comb(size, 2)
    return math.lcm(count // math.gcd(count, size), pairs // math.gcd(pairs, in_a_block))


def balanced(count: int, blocks: int, size: int) -> Integers | None:
    """The treatments (blocks, size); None if no construction gives such a design."""
    fewest = fewest_for_balance(count, size)
    for own in range(fewest, blocks + 1, fewest) if blocks % fewest == 0 else ():
        # Fisher's inequality rules out fewer blocks than treatments.
        if blocks % own == 0 and own >= count and (found := _constructed(count, own, size)) is not None:
            return np.tile(found, (blocks // own, 1))
    return None


def _constructed(count: int, blocks: int, size: int) -> Integers | None:
    if blocks == math.comb(count, size):
        return np.array(list(combinations(range(count), size)))
    if 2 * size > count and count - size > 1:
        left_out = _constructed(count, blocks, count - size)
        return None if left_out is None else np.array([np.setdiff1d(np.arange(count), one) for one in left_out])
    if blocks == size**2 + size and count == size**2 and (affine := lattice(count, size + 1, size)) is not None:
        return affine.reshape(blocks, size)
    if blocks == count == size**2 - size + 1 and (affine := lattice((size - 1) ** 2, size, size - 1)) is not None:
        new = np.arange((size - 1) ** 2, count)  # the projective plane has one more point for each replicate
        return np.vstack([np.column_stack([affine.reshape(-1, size - 1), new.repeat(size - 1)]), new])
    if count > _MOST_TREATMENTS or blocks > _MOST_BASE_BLOCKS * count:
        return None
    meetings = blocks * math.comb(size, 2) // math.comb(count, 2)
    found = (_developed(sums, count, size, meetings) for order in (count, count - 1) for sums in groups_of_order(order))
    return next((one for one in found if one is not None), None)


def _developed(sums: Integers, count: int, size: int, meetings: int) -> Integers | None:
    """By Bose's method: all the shifts of a few base blocks, whose differences hold each element `meetings` times.

    If the group has one element fewer than there are treatments, the last treatment stays put under every shift.
    """
    order, has_fixed = len(sums), count > len(sums)
    for subgroup in [[0], *_subgroups(sums, size - has_fixed)]:
        # A subgroup as a base block has only its cosets for shifts, and gives each of its own differences once.
        is_short = len(subgroup) > 1
        with_fixed, rest = divmod((meetings - is_short) * has_fixed, size - 1)
        wanted = [meetings - (element in subgroup) for element in range(order)]
        whole, over = divmod(sum(wanted[1:]) - with_fixed * (size - 1) * (size - 2), size * (size - 1))
        if rest or over or whole < 0:
            continue
        if (bases := _Family(sums, wanted, [size] * whole + [size - 1] * with_fixed).found()) is not None:
            shifts = [own for base in bases for own in sums[:, base].tolist()]
            shifts += sorted(map(list, {tuple(sorted(own)) for own in sums[:, subgroup].tolist()})) * is_short
            return np.array([own + [order] * (size - len(own)) for own in shifts])
    return None


def _subgroups(sums: Integers, size: int) -> Iterator[list[int]]:
    """The first cyclic one of this size, if there is one."""
    for element in range(1, len(sums)):
        members = [element]
        while members[-1]:
            members.append(int(sums[members[-1], element]))
        if len(members) == size:
            yield members
            return


class _Family:
    """A search with backtracking for base blocks of these `sizes`, which have each difference as often as `wanted`."""

    def __init__(self, sums: Integers, wanted: list[int], sizes: list[int]) -> None:
        self.less = sums[:, (sums == 0).argmax(axis=1)].tolist()
        self.wanted, self.sizes, self.tries = wanted, sizes, _MOST_TRIES
        self.bases: list[list[int]] = [[0] for _ in sizes]

    def found(self) -> list[list[int]] | None:
        return self.bases if self._filled(0) else None

    def _filled(self, at: int) -> bool:
        if at == len(self.sizes):
            return True
        base, wanted = self.bases[at], self.wanted
        if len(base) == self.sizes[at]:
            return self._filled(at + 1)
        elements = [one for one in range(base[-1] + 1 if len(base) > 2 else 1, len(wanted)) if wanted[one] > 0]
        # Some block must have the first difference that is still wanted, and can be shifted to start with it.
        is_forced = len(base) == 1 and self.sizes[at] == self.sizes[-1]
        for element in [one for one in elements[: 1 if is_forced else None] if one not in base]:
            if (tries := self.tries) == 0:
                return False
            self.tries = tries - 1
            differences = [one for other in base for one in (self.less[element][other], self.less[other][element])]
            for one in differences:
                wanted[one] -= 1
            base.append(element)
            if all(wanted[one] >= 0 for one in differences) and self._filled(at):
                return True
            base.pop()
            for one in differences:
                wanted[one] += 1
        return False
