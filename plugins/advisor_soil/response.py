"""The response's parts: the soil's effect, the treatment means and the error. The constants are the paper's."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from .gaussian_fields import Floats, Integers

PAPER_MEAN, PAPER_SD = 20, 10  # the scale of soil variables that the curves were chosen for
MEANS_VARIANCE, ERROR_VARIANCE = (3, 2), (2.7, 1.6)  # Gamma distributions, by shape and scale


@dataclass(frozen=True, eq=False)
class Response:
    """How each soil variable acts on the response: by a slope, or through one of the paper's curves."""

    slopes: Floats  # by variable; NaN for a curve
    origins: Floats  # a curve acts on origin + scale * variable
    scales: Floats
    height: tuple[float, float]
    rate: tuple[float, float]

    def draw(self, rng: np.random.Generator, soil: Floats) -> Floats:
        """The soil's effect on each plot. Each run draws one curve of each kind, and a kind for each variable."""
        heights, rates = (rng.uniform(*limits, (len(soil), 2)) for limits in (self.height, self.rate))
        kinds, curved = rng.integers(2, size=soil.shape[:2]), np.isnan(self.slopes)
        heights, rates = (np.take_along_axis(x, kinds[:, curved], axis=1)[:, :, None] for x in (heights, rates))
        decay = np.exp(-rates * (self.origins[curved, None] + self.scales[curved, None] * soil[:, curved]))
        curves = heights * np.where(kinds[:, curved, None] == 0, np.exp(-decay), 1 - decay)  # Gompertz, Mitscherlich
        return np.asarray(curves.sum(axis=1) + self.slopes[~curved] @ soil[:, ~curved])


def error_sds(rng: np.random.Generator, count: int) -> Floats:
    """The error's SD in each of `count` runs."""
    return np.sqrt(rng.gamma(*ERROR_VARIANCE, count))


def random_means(rng: np.random.Generator, count: int, centres: Floats) -> Floats:
    """The treatments fall at random into 1 to T groups, and a group's mean is drawn around its own centre."""
    treatments = len(centres)
    groups = random_partitions(rng, rng.integers(1, treatments + 1, count), treatments)
    sds = np.sqrt(rng.gamma(*MEANS_VARIANCE, (count, 1)))
    return np.take_along_axis(centres + sds * rng.standard_normal((count, treatments)), groups, axis=1)


def random_partitions(rng: np.random.Generator, sizes: Integers, items: int) -> Integers:
    """For each size, the items' groups. Every way of leaving no group empty is equally likely."""
    opened, groups = np.zeros_like(sizes), np.empty((len(sizes), items), dtype=np.int64)
    ways = _completions(items)
    for item in range(items):
        left, empty = items - item, sizes - opened
        chance = empty * ways[left - 1, sizes, np.maximum(empty - 1, 0)] / ways[left, sizes, empty]
        opens = rng.random(len(sizes)) < chance
        groups[:, item] = np.where(opens, opened, rng.integers(np.maximum(opened, 1)))
        opened += opens
    names = np.argsort(rng.random((len(sizes), items)) + (np.arange(items) >= sizes[:, None]), axis=1)
    return np.take_along_axis(names, groups, axis=1)


@cache
def _completions(items: int) -> Floats:
    """By items left, groups, and groups still empty: the ways to place the items so that none stays empty."""
    ways = np.zeros((items + 1,) * 3)
    ways[0, :, 0] = 1
    groups, empty = np.indices(ways.shape[1:])
    for left in range(1, items + 1):
        ways[left] = np.maximum(groups - empty, 0) * ways[left - 1] + empty * np.roll(ways[left - 1], 1, axis=1)
    return ways
