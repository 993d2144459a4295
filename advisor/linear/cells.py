"""A design as numbers: its cells, and the covariate columns over them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# A level is what a covariate or a noise term is constant within: one of these, or a factor's name.
TREATMENT = "treatment"
CELL = "cell"
UNIT = "unit"

# Variance of the independent noise drawn for each class of a level.
Variances = Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Cells:
    """The groups of units that share every factor. No cell, and no class of a factor, is empty."""

    counts: Integers
    factors: Mapping[str, Integers]  # each cell's class, from 0; includes TREATMENT

    @cached_property
    def n(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def replicated(self) -> bool:
        return self.n > len(self.counts)

    @cached_property
    def _sizes(self) -> dict[str, int]:
        sizes = {name: int(codes.max()) + 1 for name, codes in self.factors.items()}
        return sizes | {CELL: len(self.counts), UNIT: self.n}

    def size(self, level: str) -> int:
        """The number of classes of a level."""
        return self._sizes[level]

    def codes(self, level: str) -> Integers:
        return np.arange(len(self.counts)) if level == CELL else self.factors[level]

    def units(self, level: str) -> Floats:
        """The number of units in each class of a level."""
        return np.bincount(self.codes(level), self.counts).astype(float)

    @cached_property
    def balanced(self) -> bool:
        """Whether cells are equal, and any two factors meet equally often in every combination."""
        if np.ptp(self.counts) > 0:
            return False
        for first, second in combinations(self.factors, 2):
            combined = self.size(first) * self.size(second)
            if len(self.counts) % combined:
                return False
            codes = self.factors[first] * self.size(second) + self.factors[second]
            if np.ptp(np.bincount(codes, minlength=combined)) > 0:
                return False
        return len(self.factors) > 1 or len(self.counts) == self.size(TREATMENT)

    def complete(self, factors: Iterable[str]) -> bool:
        """Whether every treatment has the same number of cells in each class of these factors."""
        if self.balanced:
            return True
        treatments = self.size(TREATMENT)
        for name in factors:
            codes = self.factors[name] * treatments + self.factors[TREATMENT]
            table = np.bincount(codes, minlength=self.size(name) * treatments).reshape(-1, treatments)
            if np.ptp(table, axis=1).any():
                return False
        return True

    def connected_groups(self, factor: str) -> list[list[int]]:
        """The treatments, in groups that are linked through the classes of a factor."""
        from scipy.sparse import coo_array, csgraph

        treatments = self.size(TREATMENT)
        nodes = treatments + self.size(factor)
        edges = (self.factors[TREATMENT], treatments + self.factors[factor])
        graph = coo_array((np.ones(len(self.counts)), edges), shape=(nodes, nodes))
        count, group = csgraph.connected_components(graph, directed=False)
        return [np.flatnonzero(group[:treatments] == index).tolist() for index in range(count)]


@dataclass(frozen=True, eq=False)
class Column:
    """A covariate: one value per class of its level (units in cell order), or None if not measured yet."""

    level: str
    values: Floats | None = None


@dataclass(frozen=True)
class Terms:
    """What a model fits besides the treatments."""

    factors: frozenset[str] = frozenset()
    columns: tuple[int, ...] = ()
    interaction: bool = False  # a mean for every cell; treatments are compared on their plain average

    @property
    def all_factors(self) -> frozenset[str]:
        return self.factors | ({TREATMENT, CELL} if self.interaction else {TREATMENT})


def class_sums(codes: Integers, size: int, matrix: Floats) -> Floats:
    """Column sums within each class."""
    if matrix.shape[1] <= 8:
        sums = np.zeros((size, matrix.shape[1]))
        for index, column in enumerate(matrix.T):
            sums[:, index] = np.bincount(codes, column, size)
        return sums
    from scipy.sparse import csr_array  # slow to import, and only wide matrices repay it

    rows = len(codes)
    return np.asarray(csr_array((np.ones(rows), (codes, np.arange(rows))), shape=(size, rows)) @ matrix)
