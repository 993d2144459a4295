"""A design as numbers: its cells, and the covariate columns over them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, indicators
from ..levels import CELL, TREATMENT, UNIT
from .orthogonality import Partition, is_nested, orthogonal_partitions


@dataclass(frozen=True)
class Evened:
    """Columns in which the treatments will be balanced, and which the analysis will therefore fit.

    They are taken to be orthogonal to the treatments, so all that a plan needs to know of each is its df.
    """

    dfs: Mapping[str, int] = field(default_factory=dict)
    in_subsamples: bool = False  # they are fitted within the units, and cost those no df

    @property
    def of_units(self) -> int:
        """The df that they take from the units' error."""
        return 0 if self.in_subsamples else sum(self.dfs.values())


@dataclass(frozen=True, eq=False)
class Cells:
    """The groups of units that share every factor. No cell, and no class of a factor, is empty."""

    counts: Integers
    factors: Mapping[str, Integers]  # each cell's class, from 0; includes TREATMENT
    strata: tuple[str, ...] = ()  # the random factors, such as those that get some treatments whole; the coarsest first
    treatment_basis: Floats | None = None  # (T, p) the patterns of means that are fitted, if those are not all
    evened: Evened = field(default_factory=Evened)

    @cached_property
    def n(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @cached_property
    def replicated(self) -> bool:
        """Whether some cell has more than one unit."""
        return self.n > len(self.counts)

    @cached_property
    def _sizes(self) -> dict[str, int]:
        sizes = {name: int(codes.max()) + 1 for name, codes in self.factors.items()}
        return sizes | {CELL: len(self.counts), UNIT: self.n}

    def size(self, level: str) -> int:
        """The number of classes of a level."""
        return self._sizes[level]

    def codes(self, level: str) -> Integers:
        """Each cell's class of a factor (cells,), or the cell's own number."""
        return np.arange(len(self.counts)) if level == CELL else self.factors[level]

    def by_unit(self, level: str) -> Integers:
        """Each unit's class of a level (n,), with units in the order of the cells."""
        return np.arange(self.n) if level == UNIT else np.repeat(self.codes(level), self.counts)

    def units(self, level: str) -> Floats:
        """The number of units in each class of a level."""
        return np.bincount(self.codes(level), self.counts).astype(float)

    @cached_property
    def partitions(self) -> list[Partition] | None:
        """The orthogonal groupings of a balanced design; None for any other."""
        count, treatments = len(self.counts), self.size(TREATMENT)
        if self.treatment_basis is not None:
            return None
        if np.ptp(self.counts) > 0 or (len(self.factors) == 1 and count > treatments):
            return None
        for name in self.factors.keys() - {TREATMENT, *self.strata}:
            combined = self.size(name) * treatments
            pairs = self.factors[name] * treatments + self.factors[TREATMENT]
            if count % combined or np.ptp(np.bincount(pairs, minlength=combined)):
                return None
        return orthogonal_partitions(self.factors)

    @property
    def balanced(self) -> bool:
        """Whether cells are equal, factors nested or evenly crossed, and treatments crossed with all but the strata."""
        return self.partitions is not None

    @property
    def dense_columns(self) -> int:
        """The width of the largest matrix over the cells that the factors need: none, in a balanced design."""
        sizes = [self.size(name) for name in self.factors]
        return 0 if self.balanced else sum(sizes) - max(sizes)

    def applied(self, stratum: str) -> Integers:
        """For each class of a stratum, which of the sets of treatments it holds."""
        lowest = np.full(self.size(stratum), self.size(TREATMENT))
        np.minimum.at(lowest, self.factors[stratum], self.factors[TREATMENT])
        return np.unique(lowest, return_inverse=True)[1]

    def coarser(self, factor: str) -> list[str]:
        """The factors, with fewer classes, that this one is nested in."""
        fewer = [name for name in self.factors if self.size(name) < self.size(factor)]
        return [name for name in fewer if is_nested(self.factors[factor], self.factors[name])]

    def equal_weights(self, factors: Sequence[str]) -> Floats:
        """Weights (cells,) in the factors' span that give all classes of a factor the same total; NaN if none do.

        With the factors' indicators Z and the counts N, they are NZb, where Z'NZb holds 1/classes for every class.
        """
        factors = [name for name in factors if not any(name in self.coarser(other) for other in factors)]
        if not factors:
            return self.counts / self.n
        if len(factors) == 1:
            return self.counts / self.units(factors[0])[self.codes(factors[0])] / self.size(factors[0])
        classes = np.hstack([indicators(self.codes(name)) for name in factors])
        wanted = np.concatenate([np.full(self.size(name), 1 / self.size(name)) for name in factors])
        weights = self.counts * (classes @ np.linalg.lstsq(classes.T * self.counts @ classes, wanted, rcond=1e-10)[0])
        return np.asarray(weights if np.allclose(weights @ classes, wanted) else weights * np.nan)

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
    in_subsamples: bool = False  # it varies within units too, where these are their means
