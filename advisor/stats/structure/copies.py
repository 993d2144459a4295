"""A large trial as many copies of a small one, so that its figures cost no more than the small one's.

The copies' mean is a trial like the small one, in which each copy's own noise has been averaged. The differences
between the copies have only that own noise, and tell nothing of the treatments: they only add df.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations


@dataclass(frozen=True)
class Repetition:
    """One way in which a trial is repeated, such as at more sites. The `count` need not be whole."""

    count: float
    shared: frozenset[str]  # the levels whose classes are the same in every copy, as the treatments are


@dataclass(frozen=True)
class Copies:
    """All the ways in which it is repeated. With none, the trial is itself."""

    ways: Sequence[Repetition] = ()

    @property
    def count(self) -> float:
        """Of the copies."""
        return math.prod(way.count for way in self.ways)

    def sharing(self, level: str) -> float:
        """How many of the copies share one class of a level."""
        return math.prod(way.count for way in self.ways if level in way.shared)

    def growth(self, level: str) -> float:
        """How many times as many classes the whole trial has of a level."""
        return self.count / self.sharing(level)

    def differences(self) -> Iterator[tuple[float, frozenset[str]]]:
        """Each kind of difference between copies: how many there are, and the levels that cancel in it."""
        for size in range(1, len(self.ways) + 1):
            for ways in combinations(self.ways, size):
                yield math.prod(way.count - 1 for way in ways), frozenset().union(*(way.shared for way in ways))


ONE_COPY = Copies()
