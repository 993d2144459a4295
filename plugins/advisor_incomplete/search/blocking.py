"""The plots of a design, and the efficiency of an allocation to them.

The canonical efficiency factors that are below 1 are also eigenvalues of a matrix M with a row for each block, row or
column. There are far fewer of those than treatments, so all the work is on M.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .draws import Floats, Integers


@dataclass(frozen=True, eq=False)
class Blocking:
    """Each plot's classes. Several factors must cross evenly within each group, as rows and columns do."""

    factors: tuple[Integers, ...]
    groups: Integers  # (groups, plots): a treatment may change places only within one of these
    apart: Integers | None = None  # classes that may hold a treatment only once

    @cached_property
    def classes(self) -> Integers:
        """(plots, factors), numbered through all the factors."""
        starts = np.cumsum([0, *(codes.max() + 1 for codes in self.factors[:-1])])
        return np.asarray(np.column_stack(self.factors) + starts)

    @cached_property
    def sizes(self) -> Integers:
        """The plots in each class."""
        return np.bincount(self.classes.ravel())

    @cached_property
    def weights(self) -> Floats:
        """(plots, factors): what scales each class's indicator to the length 1."""
        return np.asarray(1 / np.sqrt(self.sizes)[self.classes])

    def totals(self, treatments: Integers) -> Floats:
        """(treatments, classes): the sum of those indicators over each treatment's plots."""
        count, width = int(treatments.max()) + 1, len(self.sizes)
        places = treatments[:, None] * width + self.classes
        return np.bincount(places.ravel(), self.weights.ravel(), count * width).astype(float).reshape(count, width)

    def information(self, treatments: Integers) -> Floats:
        """M, with the eigenvalue of the general mean set to 1."""
        totals = self.totals(treatments) / np.sqrt(np.bincount(treatments))[:, None]
        mean = np.sqrt(self.sizes / len(treatments))
        return np.asarray(np.eye(len(mean)) - totals.T @ totals + np.outer(mean, mean))

    def efficiency_of(self, trace: float, count: int) -> float:
        """The efficiency factor of `count` treatments, from the trace of M's inverse."""
        return (count - 1) / (count - 1 + trace - len(self.sizes))

    def efficiency(self, treatments: Integers) -> float:
        """The harmonic mean of the canonical efficiency factors; 0 if some treatments cannot be compared."""
        factors = np.linalg.eigvalsh(self.information(treatments))
        return self.efficiency_of(float(np.sum(1 / factors)), int(treatments.max()) + 1) if factors[0] > 1e-9 else 0.0
