"""Ways to group the same rows, each known by a number, with what lies within what."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from ..arrays import Integers, joint, linked


class Partitions:
    """Groupings that have the same classes get the same number, so that nothing is worked out twice."""

    def __init__(self, rows: int) -> None:
        self.codes: list[Integers] = []
        self.sizes: list[int] = []
        self._numbers: dict[bytes, int] = {}
        self.crossed, self.shared, self.rank = cache(self._crossed), cache(self._shared), cache(self._rank)
        self.whole, self.rows = self.number(np.zeros(rows, dtype=np.int64)), self.number(np.arange(rows))

    def number(self, codes: Integers) -> int:
        """That of the grouping which gives the rows these classes (n,)."""
        _, first, inverse = np.unique(codes, return_index=True, return_inverse=True)
        own = np.argsort(np.argsort(first))[inverse]
        found = self._numbers.setdefault(own.tobytes(), len(self.codes))
        if found == len(self.codes):
            self.codes.append(own)
            self.sizes.append(len(first))
        return found

    def _crossed(self, first: int, second: int) -> int:
        """The combinations of two groupings' classes."""
        if first > second:
            return self.crossed(second, first)
        return second if first in (self.whole, second) else self.number(joint(self.codes[first], self.codes[second]))

    def lies_within(self, fine: int, coarse: int) -> bool:
        """Whether each class of one grouping is inside one class of another."""
        return self.sizes[fine] >= self.sizes[coarse] and self.crossed(fine, coarse) == fine

    def finest(self, numbers: Iterable[int]) -> tuple[int, ...]:
        """Those of some groupings that have none of the others within them."""
        every = sorted(set(numbers))
        return tuple(one for one in every if not any(own != one and self.lies_within(own, one) for own in every))

    def _shared(self, first: int, second: int) -> int:
        """The finest grouping that both lie within."""
        if self.lies_within(first, second) or self.lies_within(second, first):
            return min(first, second, key=self.sizes.__getitem__)
        return self.number(linked([self.codes[first], self.codes[second]]))

    def _rank(self, numbers: tuple[int, ...]) -> int:
        """Of a model with these groupings. It is exact for two, or for orthogonal ones; and else an upper bound."""
        if len(numbers) < 2:
            return sum(self.sizes[one] for one in numbers)
        *others, last = numbers
        overlap = self.finest(self.shared(last, one) for one in others)
        return self.rank(tuple(others)) + self.sizes[last] - self.rank(overlap)
