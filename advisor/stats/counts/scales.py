"""The scale on which a response's effects add up, and the variance that a measurement has there."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..root_finding import crossing

MOST_SIGMA = 3.0
FEW_COUNTS = 8  # in all the units of a treatment: with fewer, no test is reliable
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(31)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_STEPS_TO_A_CENTRE = 30
_LEAST_PRECISION = 1e-6  # of the average, so that it has a logarithm


class Scale:
    """A link between a response's own scale and that of its analysis. Here the two are the same."""

    is_share = False  # a mean is a share of a total, and so lies between 0 and 1

    @property
    def highest(self) -> float:
        """The end that a mean must stay under."""
        return 1.0 if self.is_share else math.inf

    def rarer(self, counts: Any, sizes: Any) -> Any:
        """Some counts of these sizes; or for shares, their failures if those are fewer."""
        return np.minimum(counts, self.highest * sizes - counts)

    def link(self, mean: ArrayLike) -> Any:
        """Some means on the link's scale."""
        return np.asarray(mean)

    def natural(self, value: ArrayLike) -> Any:
        """The means, on the response's own scale, that some values on the link's stand for."""
        return np.asarray(value)

    def slope(self, mean: Any) -> Any:
        """The derivative of `natural`, at these means."""
        return 1.0 + 0 * mean

    def sampling(self, mean: Any, size: Any) -> Any:
        """The variance on the link's scale that chance alone gives. A measurement has none."""
        return 0.0 * mean

    def sampling_among(self, means: Floats, size: float, compared: Sequence[int]) -> Floats:
        """Each of a trial's means' `sampling` variance, as it bears on the test of those that are `compared`."""
        return np.asarray(self.sampling(means, size))

    def share_of_extra(self, size: Any) -> Any:
        """How much of the variance between units shows in one value. A single yes or no can show none."""
        return 1 - 1 / size if self.is_share else 1.0 + 0 * size

    def extra(self, sigma: float, mean: float) -> float:
        """What units with this SD on the link's scale add to the variance of a value there."""
        return sigma**2

    def attenuation(self, variance: float, mean: float) -> float:
        """What noise with this variance multiplies a squared effect by, on the scale on which it is tested."""
        return 1.0

    def shrinkage(self, means: Floats, variance: float) -> float:
        """The squared effect between some averages over blocks with this `variance`, over that within a block."""
        return 1.0

    def uneven_chance(self, means: Floats, variance: float, size: float, others: float, doubt: float) -> float:
        """What blocks with this `variance` multiply that of chance by.

        `others` is the rest of the variance. `doubt`, from 0 to 1, is how badly the blocks' weights will be estimated.
        """
        return 1.0

    def sigma(self, extra: float, mean: float) -> float:
        """The SD that gives this `extra` variance, up to the most that is allowed."""
        if extra >= self.extra(MOST_SIGMA, mean):
            return MOST_SIGMA
        return crossing(lambda sd: self.extra(sd, mean) - extra, 0, MOST_SIGMA, 1e-9) if extra > 1e-9 else 0.0


class CountScale(Scale, ABC):
    """The scale of something that is counted. A `size` is an exposure, or a total, and a mean is per 1 of it."""

    is_tested_on_link = True  # by quasi-likelihood; or else each unit's mean is tested as a measurement is

    @abstractmethod
    def variance(self, mean: Any) -> Any:
        """The variance from chance alone of a count whose size is 1."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, means: Floats, sizes: Floats) -> ArrayLike:
        """A random count for each of some means (trials, n), with these sizes (n,)."""

    def within(self, sigma: float) -> Self:
        """The scale within one unit, where units have this SD. Only a score's is not that over them all."""
        return self

    def draw_twice(self, rng: np.random.Generator, means: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Random counts, as `draw` gives them; and the same units' values as a plain ANOVA would take them."""
        counts = np.asarray(self.draw(rng, means, sizes), dtype=float)
        return counts, counts / sizes

    @abstractmethod
    def stabilised(self, means: ArrayLike) -> Floats:
        """The transformation, such as a root, after which chance gives the variance 1 / (4 × size) at any mean."""

    @abstractmethod
    def from_stabilised(self, values: ArrayLike) -> Floats:
        """The means whose `stabilised` values these are."""

    def sampling(self, mean: Any, size: Any) -> Any:
        """The variance on the link's scale that chance alone gives a count of this size."""
        slope = self.slope(mean)
        return self.variance(mean) / slope / (size * slope)

    def centre(self, mean: ArrayLike, sigma: float) -> Any:
        """Where on the link's scale units with this SD lie, if their average on the natural one is `mean`."""
        found = np.asarray(self.link(mean), dtype=float)
        for _ in range(_STEPS_TO_A_CENTRE):
            found = found + self.link(mean) - self.link(self.natural(found[..., None] + sigma * _NODES) @ _WEIGHTS)
        return found

    def spread_about(self, means: ArrayLike, sigma: float) -> tuple[Floats, Floats]:
        """The means (·, nodes) of classes that have this SD about each of some averages, and each node's chance."""
        return self.natural(self.centre(means, sigma)[..., None] + sigma * _NODES), _WEIGHTS

    def shrinkage(self, means: Floats, variance: float) -> float:
        """It is 1 on the log scale. On the logit scale, averages over blocks lie nearer to each other."""
        return float(np.var(self.link(means)) / np.var(self.centre(means, variance**0.5)))

    def uneven_chance(self, means: Floats, variance: float, size: float, others: float, doubt: float) -> float:
        """A block with few counts varies more by chance, and each block counts by its own precision.

        The best weights give the harmonic mean of the blocks' variances. In simulated trials at a few sites, where the
        weights rest on badly estimated variances, the tests did only as well as with their geometric mean.
        """
        in_blocks, chances = self.spread_about(means, variance**0.5)
        with np.errstate(divide="ignore", invalid="ignore"):  # far out, a block has no counts and so no weight
            precisions = np.nan_to_num(1 / (others + self.sampling(in_blocks, size).mean(axis=0)))
        harmonic = 1 / float(precisions @ chances)
        geometric = np.exp(-np.log(np.maximum(precisions, _LEAST_PRECISION / harmonic)) @ chances)
        return float(harmonic ** (1 - doubt) * geometric**doubt - others) / float(np.mean(self.sampling(means, size)))

    def extra(self, sigma: float, mean: float) -> float:
        """The variance between units' own means, over the slope squared. For a small sigma, that is sigma²."""
        means = self.natural(self.centre(mean, sigma) + sigma * _NODES)
        return float((means - mean) ** 2 @ _WEIGHTS / self.slope(mean) ** 2)
