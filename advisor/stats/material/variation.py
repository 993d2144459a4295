"""The kinds of variation among the units at hand, and the variances that each gives a design's factors.

Over a design's randomisation, any variation acts as independent effects of its factors would (Nelder 1965). Their
variances are those that give each factor's classes the same expected sum of squares.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..arrays import Floats, Integers, class_sums
from ..levels import UNIT


class Source(Protocol):
    """Variation with the variance 1, over all the N units at hand."""

    def class_squares(self, units: Integers, codes: Integers) -> float:
        """The expected Σ total² / size, over the classes `codes` (n,) of some of the `units` (n,)."""


@dataclass(frozen=True)
class Independent:
    """Each unit's own."""

    def class_squares(self, units: Integers, codes: Integers) -> float:
        """Each class adds 1."""
        return float(codes.max() + 1)


@dataclass(frozen=True, eq=False)
class Shared:
    """One effect for each group of units, such as a litter or a row of the field."""

    groups: Integers  # (N,)

    def class_squares(self, units: Integers, codes: Integers) -> float:
        """Each class adds the squares of its counts from each group, over its size."""
        width = int(self.groups.max()) + 1
        pairs, counts = np.unique(codes * width + self.groups[units], return_counts=True)
        return float(np.sum(counts**2 / np.bincount(codes)[pairs // width]))


@dataclass(frozen=True, eq=False)
class Known:
    """Values that are known, such as a gradient or the animals' weights; or several draws of them."""

    values: Floats  # (N, draws)

    @classmethod
    def of(cls, values: Floats) -> Source:
        """From values (N,) on any scale. One that is missing is taken as their mean.

        If they do not vary, the variation that they were to account for is each unit's own.
        """
        given = values[~np.isnan(values)]
        if len(given) < 2 or not np.ptp(given):
            return Independent()
        return cls(np.nan_to_num(values - given.mean())[:, None] / given.std(ddof=1))

    def class_squares(self, units: Integers, codes: Integers) -> float:
        """The mean over the draws."""
        sizes = np.bincount(codes)
        return float(np.sum(np.mean(class_sums(codes, len(sizes), self.values[units]) ** 2, axis=1) / sizes))


@dataclass(frozen=True, eq=False)
class Patches:
    """Plots i rows and j columns apart have the correlation ρ₁^i × ρ₂^j."""

    places: Integers  # (N, 2)
    correlations: tuple[float, float]

    def class_squares(self, units: Integers, codes: Integers) -> float:
        """With M a class's 0/1 map, and R and C the correlations along its sides, it adds the sum of RMC ∘ M."""
        sizes, places = np.bincount(codes), self.places[units]
        corners = np.full((len(sizes), 2), places.max())
        np.minimum.at(corners, codes, places)
        within = places - corners[codes]
        maps = np.zeros((len(sizes), *(within.max(axis=0) + 1)))
        maps[codes, within[:, 0], within[:, 1]] = 1
        down, across = (
            rho ** np.abs(np.subtract.outer(np.arange(side), np.arange(side)))
            for rho, side in zip(self.correlations, maps.shape[1:], strict=True)
        )
        return float(np.sum(np.sum(down @ maps @ across * maps, axis=(1, 2)) / sizes))


@dataclass(frozen=True, eq=False)
class Groupings:
    """Some factors of a design with `size` units, as each unit's class."""

    factors: Mapping[str, Integers]
    size: int

    @cached_property
    def _codes(self) -> list[Integers]:
        """The general mean's, the factors', and the units' own."""
        return [np.zeros(self.size, dtype=np.int64), *self.factors.values(), np.arange(self.size)]

    @cached_property
    def _solver(self) -> Floats:
        every = self._codes[-1]
        expected = [[Shared(effect).class_squares(every, codes) for effect in self._codes] for codes in self._codes]
        return np.asarray(np.linalg.pinv(expected, 1e-10))

    def variances(self, sources: Sequence[Source], units: Integers) -> dict[str, Floats]:
        """At each factor's level and the units': each source's variance (sources,), if the design has these `units`.

        This is Henderson's first method. A variance is negative where a class's units are less alike than others.
        """
        squares = np.array([[source.class_squares(units, codes) for source in sources] for codes in self._codes])
        found = self._solver @ squares
        return dict(zip([*self.factors, UNIT], np.where(np.abs(found) < 1e-9, 0, found)[1:], strict=True))
