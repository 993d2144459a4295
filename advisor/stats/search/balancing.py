"""A randomisation that is restricted, so that groups of units are as alike as they can be in several ways at once.

The units start in seats that were drawn at random, and pairs within a block then change seats while that makes the
groups more even. Nothing tells two groups of one size apart, so each unit is as likely to end in one as in the other.
All the arithmetic is in whole numbers, so that a seed gives the same seats on any machine.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, indicators
from ..shuffling import Shuffler
from .forming_blocks import standardised

# What one unit of a class counts for, and one SD of a quantity. So the classes come first.
_CLASS, _QUANTITY = 1000, 100
_FIRST_GROUPING = 4  # times what each of the others counts for
_MOST_PAIRS = 60_000  # that may change seats; past this, each unit gets some partners at random
_MOST_RESTARTS, _WORK_OF_RESTARTS = 300, 400_000  # the second is in pairs
_SHAKEN = 4  # pairs that change seats at random, before a restart


def balanced_order(
    classes: Sequence[Integers], quantities: Floats, blocks: Integers, groupings: Sequence[Integers], shuffler: Shuffler
) -> Integers:
    """For each seat, the one whose unit moves to it. Every array has a row for each seat, as the units sit at first.

    The seats are in the order of their `blocks`, which no unit leaves. `groupings` give each seat's group, such as its
    treatment and its pen; the first counts most.
    """
    members = [indicators(np.unique(codes, return_inverse=True)[1]) for codes in classes]
    centred = [_CLASS * (one - one.mean(axis=0)) for one in members]
    features = np.hstack([*centred, _QUANTITY * standardised(quantities)]).round().astype(np.int64)
    search = _Search(features, _pairs(blocks, shuffler), groupings)
    seats = search.descended(np.arange(len(blocks)))
    for _ in range(min(_MOST_RESTARTS, _WORK_OF_RESTARTS // max(len(search.first), 1)) * bool(len(search.first))):
        if all(is_even(codes, groupings[0][seats]) for codes in classes):
            break
        shaken = seats.copy()
        for pair in shuffler.shuffle(len(search.first))[:_SHAKEN]:
            search.swap(shaken, pair)
        seats = min(search.descended(shaken), seats, key=search.unevenness)
    return np.argsort(seats)


def is_even(classes: Integers, groups: Integers) -> bool:
    """Whether each group has its fair share of each class, to within less than one unit."""
    counts = np.zeros((classes.max() + 1, groups.max() + 1), dtype=np.int64)
    np.add.at(counts, (classes, groups), 1)
    fair = np.outer(counts.sum(axis=1), counts.sum(axis=0))
    return bool((np.abs(counts * len(classes) - fair) < len(classes)).all())


def _pairs(blocks: Integers, shuffler: Shuffler) -> tuple[Integers, Integers]:
    """The pairs of units that may change seats, in a random order, which breaks any ties."""
    order = shuffler.order(blocks)
    steps = range(1, min(np.bincount(blocks).max(), 2 + _MOST_PAIRS // len(blocks)))
    found = [np.column_stack([order[:-step], order[step:]]) for step in steps]
    pairs = np.vstack([np.zeros((0, 2), dtype=np.int64), *found])
    pairs = pairs[blocks[pairs[:, 0]] == blocks[pairs[:, 1]]]
    first, second = pairs[shuffler.shuffle(len(pairs))].T
    return first, second


class _Search:
    """Steepest descent on the squares of the groups' totals of the centred `features`. `seats` are by unit."""

    def __init__(self, features: Integers, pairs: tuple[Integers, Integers], groupings: Sequence[Integers]) -> None:
        self.features = features
        self.first, self.second = pairs
        self.distances = np.sum((features[self.first] - features[self.second]) ** 2, axis=1)
        self.groupings = [(1 if at else _FIRST_GROUPING, groups) for at, groups in enumerate(groupings)]

    def _totals(self, groups: Integers) -> Integers:
        totals = np.zeros((groups.max() + 1, self.features.shape[1]), dtype=np.int64)
        np.add.at(totals, groups, self.features)
        return totals

    def unevenness(self, seats: Integers) -> int:
        return sum(weight * int(np.sum(self._totals(groups[seats]) ** 2)) for weight, groups in self.groupings)

    def swap(self, seats: Integers, pair: int) -> None:
        units = [self.first[pair], self.second[pair]]
        seats[units] = seats[units[::-1]]

    def descended(self, seats: Integers) -> Integers:
        first, second = self.first, self.second
        # Each unit's inner product with each group's total.
        pulls = [self.features @ self._totals(groups[seats]).T for _, groups in self.groupings]
        while len(first):
            changes = np.zeros(len(first), dtype=np.int64)
            for (weight, groups), pull in zip(self.groupings, pulls, strict=True):
                ours, theirs = groups[seats[first]], groups[seats[second]]
                moved = pull[second, ours] - pull[first, ours] + pull[first, theirs] - pull[second, theirs]
                changes += weight * (moved + self.distances) * (ours != theirs)
            if changes[best := int(changes.argmin())] >= 0:
                break
            step = self.features @ (self.features[second[best]] - self.features[first[best]])
            for (_, groups), pull in zip(self.groupings, pulls, strict=True):
                pull[:, groups[seats[first[best]]]] += step
                pull[:, groups[seats[second[best]]]] -= step
            self.swap(seats, best)
        return seats
