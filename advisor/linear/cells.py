"""A design as numbers: its cells, and the covariate columns over them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .partitions import Partition, is_nested, orthogonal_partitions

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# A level is what a covariate or a noise term is constant within: one of these, or a factor's name.
TREATMENT = "treatment"
CELL = "cell"
UNIT = "unit"

# Variance of the independent noise drawn for each class of a level.
Variances = Mapping[str, float]
_OUTSIDE = "outside "


def outside(stratum: str) -> str:
    """A term that fits every other stratum in full. A model with it is an analysis within this stratum alone."""
    return _OUTSIDE + stratum


def is_outside(term: str) -> bool:
    return term.startswith(_OUTSIDE)


@dataclass(frozen=True, eq=False)
class Cells:
    """The groups of units that share every factor. No cell, and no class of a factor, is empty."""

    counts: Integers
    factors: Mapping[str, Integers]  # each cell's class, from 0; includes TREATMENT
    strata: tuple[str, ...] = ()  # the factors whose classes get some treatments whole; the coarsest first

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
    def partitions(self) -> list[Partition] | None:
        """None unless the design is balanced."""
        count, treatments = len(self.counts), self.size(TREATMENT)
        if np.ptp(self.counts) > 0 or (len(self.factors) == 1 and count > treatments):
            return None
        for name in self.factors.keys() - {TREATMENT, *self.strata}:
            combined = self.size(name) * treatments
            if count % combined or np.ptp(
                np.bincount(self.factors[name] * treatments + self.factors[TREATMENT], minlength=combined)
            ):
                return None
        return orthogonal_partitions(self.factors)

    @property
    def balanced(self) -> bool:
        """Whether cells are equal, factors nested or evenly crossed, and treatments crossed with all but the strata."""
        return self.partitions is not None

    @property
    def every_stratum(self) -> tuple[str, ...]:
        return (*self.strata, UNIT)

    def stratum_of(self, levels: Iterable[str]) -> str:
        """That of a subspace which the spans of these levels hold."""
        return next((name for name in self.strata if name in levels), UNIT)

    def applied(self, stratum: str) -> Integers:
        """For each class of a stratum, which of the sets of treatments it holds."""
        lowest = np.full(self.size(stratum), self.size(TREATMENT))
        np.minimum.at(lowest, self.factors[stratum], self.factors[TREATMENT])
        return np.unique(lowest, return_inverse=True)[1]

    def coarser(self, factor: str) -> list[str]:
        """The factors, with fewer classes, that this one is nested in."""
        fewer = [name for name in self.factors if self.size(name) < self.size(factor)]
        return [name for name in fewer if is_nested(self.factors[factor], self.factors[name])]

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
