"""Questions about the treatment means: a factorial's effects, and single contrasts."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from ..arrays import Floats
from .multiplicity import Adjustment, Family
from .outcomes import DIFFERENCE, Claim


def over_treatments(by_factor: list[Floats]) -> Floats:
    """The Kronecker product (T, k) of a matrix per factor, with a row per level. The first factor changes fastest."""
    return np.asarray(reduce(lambda slow, fast: np.asarray(np.kron(slow, fast)), reversed(by_factor)))


def pair_contrast(treatments: int, pair: tuple[int, int]) -> Floats:
    """The first of a pair less the second (T, 1)."""
    contrast = np.zeros((treatments, 1))
    contrast[list(pair), 0] = 1, -1
    return contrast


def averaged_over(times: int, contrasts: Floats) -> Floats:
    """Contrasts of the treatments (T, k), as those of their averages over so many times (T × times, k)."""
    return np.tile(contrasts, (times, 1)) / times


def helmert(size: int) -> Floats:
    """Orthonormal contrasts, in columns."""
    matrix = np.triu(np.ones((size, size - 1))) - np.eye(size, size - 1, -1) * np.arange(1, size)
    return np.asarray(matrix / np.linalg.norm(matrix, axis=0))


@dataclass(frozen=True, eq=False)
class FactorialEffect:
    """A main effect or an interaction, with the other factors' levels weighted equally.

    Its plainest contrasts are the differences between two levels, or for an interaction the differences of those.
    """

    levels: tuple[int, ...]  # the number of them, for every factor
    factors: tuple[int, ...]

    @property
    def df(self) -> int:
        """The product, over the effect's factors, of their levels less 1."""
        return math.prod(self.levels[factor] - 1 for factor in self.factors)

    def _product(self, own: dict[int, Floats]) -> Floats:
        return over_treatments([own.get(at, np.full((size, 1), 1 / size)) for at, size in enumerate(self.levels)])

    @cached_property
    def contrasts(self) -> Floats:
        """An orthogonal basis (T, df) of the effect, whose mean variance is that of the plainest contrasts."""
        return self._product({factor: np.sqrt(2) * helmert(self.levels[factor]) for factor in self.factors})

    @cached_property
    def simple_contrasts(self) -> Floats:
        """The effect's contrasts at each combination of the other factors, in place of their average."""
        by_factor = [np.sqrt(2) * helmert(n) if at in self.factors else np.eye(n) for at, n in enumerate(self.levels)]
        return over_treatments(by_factor)

    @property
    def averaging(self) -> Floats | None:
        """The weights (T, classes) of the mean of each combination of the effect's own factors, if all have one."""
        return self._product({factor: np.eye(self.levels[factor]) for factor in self.factors})

    @property
    def plainest(self) -> Floats:
        """All the plainest contrasts (T, k)."""
        pairs = {factor: combinations(range(self.levels[factor]), 2) for factor in self.factors}
        own = {
            factor: np.hstack([pair_contrast(self.levels[factor], one) for one in pairs[factor]]) for factor in pairs
        }
        return self._product(own)

    def least_precise(self, uneven: Floats) -> Floats:
        """The plainest contrast with the largest variance.

        All have one length, so only what the covariance of `contrasts` has beyond a sphere can tell them apart. That
        is `uneven` times its transpose.
        """
        pairs = {factor: np.triu_indices(self.levels[factor], 1) for factor in self.factors}
        others = tuple(at for at in range(len(self.levels)) if at not in pairs)
        roots = (self.contrasts @ uneven).reshape(*self.levels, uneven.shape[1], order="F").mean(axis=others)
        longest = int(np.argmax(roots.shape[:-1]))
        for axis, (first, second) in enumerate(pairs.values()):
            if axis != longest:
                roots = roots.take(first, axis) - roots.take(second, axis)
        # The pairs of the factor with the most levels are too many to write out, so cross-products give theirs.
        roots = np.moveaxis(roots, longest, -2)
        products, (first, second) = roots @ roots.mT, [*pairs.values()][longest]
        variances = products[..., first, first] + products[..., second, second] - 2 * products[..., first, second]
        variances = np.moveaxis(variances, -1, longest)
        worst, own = np.unravel_index(variances.argmax(), variances.shape), {}
        for (factor, (first, second)), at in zip(pairs.items(), worst, strict=True):
            own[factor] = np.zeros((self.levels[factor], 1))
            own[factor][[first[at], second[at]], 0] = 1, -1
        return self._product(own)


@dataclass(frozen=True, eq=False)
class SpannedEffect(FactorialEffect):
    """An effect among treatments that are not just all the combinations, given by contrasts (T, k) that span it.

    Where they are the plainest ones, a difference means what it does in a whole factorial.
    """

    spanning: Floats
    means: Floats | None = None  # its `averaging`

    @cached_property
    def contrasts(self) -> Floats:
        """An orthogonal basis (T, df), whose columns are as long as the spanning contrasts are on average."""
        return orthonormal(self.spanning) * math.sqrt(np.mean(np.sum(self.spanning**2, axis=0)))

    @property
    def df(self) -> int:
        """The dimension of the effect."""
        return len(self.contrasts.T)

    @cached_property
    def simple_contrasts(self) -> Floats:
        """The difference between two single treatments."""
        return pair_contrast(len(self.spanning), (0, 1))

    @property
    def averaging(self) -> Floats | None:
        """The weights (T, classes) of its means; None if some cannot be estimated."""
        return self.means

    @property
    def plainest(self) -> Floats:
        """The spanning contrasts."""
        return self.spanning

    def least_precise(self, uneven: Floats) -> Floats:
        """The spanning contrast with the largest variance."""
        excess = np.sum(((self.contrasts @ uneven).T @ self.spanning) ** 2, axis=0)
        return self.spanning[:, [int(excess.argmax())]]


def orthonormal(columns: Floats, size: float | None = None) -> Floats:
    """A basis for some columns. What is next to nothing beside `size`, or beside the largest, does not count."""
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, values > 1e-8 * (size or values.max(initial=0))])


@dataclass(frozen=True)
class EqualMeans:
    """The hypothesis that no treatments differ: tested by F or, given an adjustment, by the t test of one pair."""

    adjustment: Adjustment | None = None
    claim: Claim = DIFFERENCE
    against_control: bool = False  # only pairs with the control count, as they do in Dunnett's test


@dataclass(frozen=True, eq=False)
class Contrast:
    """The hypothesis that one weighted sum of the treatment means is 0."""

    contrasts: Floats  # (T, 1)
    family: Family
    is_trend: bool = False
    per_difference: float = 1  # its value, where the goal's difference is 1
    df: int = 1
    is_pair: bool = False  # one level less another
    is_curvature: bool = False  # a trend beyond the linear one, whose sign says nothing of better or worse


def with_claim(contrasts: Mapping[str, Contrast], claim: Claim) -> dict[str, Contrast]:
    """Some contrasts, each tested for a claim that has a direction. Any curvature keeps its two sides."""
    families = {one.family: replace(one.family, claim=claim) for one in contrasts.values()}
    return {
        name: one if one.is_curvature else replace(one, family=families[one.family]) for name, one in contrasts.items()
    }


Comparison = FactorialEffect | Contrast
Hypothesis = Comparison | EqualMeans
OVERALL = EqualMeans()
_ADJUSTED: tuple[Adjustment, ...] = ("tukey", "dunnett", "bonferroni")
PAIR_TESTS = {"pair": EqualMeans("none"), **{str(name): EqualMeans(name) for name in _ADJUSTED}}
USUAL_TESTS = {"overall": OVERALL, **PAIR_TESTS}  # by the name that a goal gives


@dataclass(frozen=True, eq=False)
class Alternative:
    """What is to be detected: one difference between any two treatments, or these very means (T,)."""

    difference: float | None = None
    means: Floats | None = None

    def pattern(self, treatments: int) -> tuple[float, ...]:
        """The means; for a difference, the first two treatments that far apart and the others midway."""
        half = (self.difference or 0) / 2
        return (-half, half, *[0.0] * (treatments - 2)) if self.means is None else tuple(self.means.tolist())

    def lacks(self, comparison: Comparison) -> bool:
        """Whether the means are given and, but for rounding, make this effect or contrast zero."""
        if (means := self.means) is None:
            return False
        sizes = np.abs((means - means.mean()) @ comparison.contrasts) / np.abs(comparison.contrasts).sum(axis=0)
        return bool(sizes.max() <= 1e-9 * np.ptp(means) + 4 * np.finfo(float).eps * np.abs(means).max())


def is_interaction(contrasts: Floats, effects: Iterable[FactorialEffect]) -> bool:
    """Whether some contrasts (T, q) have no part in any main effect of a factorial that has these `effects`."""
    main = [one.contrasts for one in effects if len(one.factors) == 1]
    return len(main) > 1 and np.allclose(np.hstack(main).T @ contrasts, 0)
