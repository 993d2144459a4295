"""A trial that has been run, as its table shows it, for a design type to recognise."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Grouping:
    """One way in which its units were grouped, such as into blocks."""

    name: str  # of its column
    count: int  # of its classes
    size: int  # the units in the largest
    is_complete: bool  # some class has every treatment
    applied_whole: tuple[str, ...]  # the treatment factors that have only one level in a class


@dataclass(frozen=True, kw_only=True)
class EarlierTrial:
    """One site of it."""

    factors: Mapping[str, Sequence[str]]  # the levels of each column of treatments
    replicates: int  # the units of the treatment that has the most
    groupings: Sequence[Grouping]  # those with the largest classes first

    @property
    def treatment_count(self) -> int:
        """The combinations of the factors' levels."""
        return math.prod(map(len, self.factors.values()))

    @property
    def treatments(self) -> list[str] | dict[str, list[str]]:
        """As a spec has them: their labels, or the levels of each factor."""
        levels = self.levels_of(self.factors)
        return levels if len(levels) > 1 else next(iter(levels.values()))

    def levels_of(self, names: Iterable[str]) -> dict[str, list[str]]:
        """Some of the factors, as a spec has them."""
        return {name: [*self.factors[name]] for name in names}

    def has_groupings(self, complete: int, incomplete: int = 0, given_a_factor: int = 0) -> bool:
        """Whether it has just so many of each kind. The last are those whose classes got a factor whole."""
        kinds = [2 if one.applied_whole else 0 if one.is_complete else 1 for one in self.groupings]
        return [*map(kinds.count, range(3))] == [complete, incomplete, given_a_factor]
