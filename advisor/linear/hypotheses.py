"""Questions about the treatment means: a factorial's effects, and single contrasts."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from .cells import Floats

Adjustment = Literal["none", "bonferroni", "tukey", "dunnett"]


def over_treatments(by_factor: list[Floats]) -> Floats:
    """From a matrix per factor, with a row per level. The first factor changes fastest."""
    return np.asarray(reduce(lambda slow, fast: np.asarray(np.kron(slow, fast)), reversed(by_factor)))


def _helmert(size: int) -> Floats:
    """Orthonormal contrasts, in columns."""
    matrix = np.triu(np.ones((size, size - 1))) - np.eye(size, size - 1, -1) * np.arange(1, size)
    return np.asarray(matrix / np.linalg.norm(matrix, axis=0))


@dataclass(frozen=True, eq=False)
class Term:
    """A main effect or an interaction, with the other factors' levels weighted equally.

    Its plainest contrasts are the differences between two levels, or for an interaction the differences of those.
    """

    levels: tuple[int, ...]  # the number of them, for every factor
    factors: tuple[int, ...]

    @property
    def df(self) -> int:
        return math.prod(self.levels[factor] - 1 for factor in self.factors)

    def _product(self, own: dict[int, Floats]) -> Floats:
        return over_treatments([own.get(at, np.full((size, 1), 1 / size)) for at, size in enumerate(self.levels)])

    @cached_property
    def contrasts(self) -> Floats:
        """An orthogonal basis, scaled so that its mean variance is that of the plainest contrasts."""
        return self._product({factor: np.sqrt(2) * _helmert(self.levels[factor]) for factor in self.factors})

    @cached_property
    def simple_contrasts(self) -> Floats:
        """Likewise, at each combination of the other factors in place of their average."""
        by_factor = [np.sqrt(2) * _helmert(n) if at in self.factors else np.eye(n) for at, n in enumerate(self.levels)]
        return over_treatments(by_factor)

    def least_precise(self, uneven: Floats) -> Floats:
        """The plainest contrast with the largest variance.

        All have one length, so only what the covariance of `contrasts` has beyond a sphere can tell them apart. That
        is `uneven` times its transpose.
        """
        root = self.contrasts @ uneven
        pairs = {factor: np.triu_indices(self.levels[factor], 1) for factor in self.factors}
        others = tuple(at for at in range(len(self.levels)) if at not in pairs)
        variances = np.zeros([len(first) for first, _ in pairs.values()])
        for column in root.T:
            table = column.reshape(self.levels, order="F").mean(axis=others)
            for axis, (first, second) in enumerate(pairs.values()):
                table = table.take(first, axis) - table.take(second, axis)
            variances += table**2
        worst, own = np.unravel_index(variances.argmax(), variances.shape), {}
        for (factor, (first, second)), at in zip(pairs.items(), worst, strict=True):
            own[factor] = np.zeros((self.levels[factor], 1))
            own[factor][[first[at], second[at]], 0] = 1, -1
        return self._product(own)


@dataclass(frozen=True, eq=False)
class Family:
    """Contrasts that share an alpha."""

    adjustment: Adjustment = "none"
    size: int = 1  # the contrasts; for Tukey's, the means
    contrasts: Floats | None = None  # for Dunnett's, which needs their correlations


@dataclass(frozen=True, eq=False)
class Contrast:
    contrasts: Floats  # one column
    family: Family
    is_trend: bool = False
    per_difference: float = 1  # its value, where the goal's difference is 1

    @property
    def df(self) -> int:
        return 1


Hypothesis = Term | Contrast


def holds(hypothesis: Hypothesis, means: Floats) -> bool:
    """Whether these means make it zero, but for rounding."""
    sizes = np.abs((means - means.mean()) @ hypothesis.contrasts) / np.abs(hypothesis.contrasts).sum(axis=0)
    return bool(sizes.max() <= 1e-9 * np.ptp(means) + 4 * np.finfo(float).eps * np.abs(means).max())
