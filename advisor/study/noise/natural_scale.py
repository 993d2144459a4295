"""What is expected of a count, a proportion, a score or a skewed measurement, on its own scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...model.family import ResponseFamily
from ...stats.arrays import Floats
from ..design.structure import Structure

GUESSED_SIGMAS = 0.2, 0.4, 0.8
NO_SIGMA = 1e-3  # stands for none, as a variance of 0 cannot be divided by


@lru_cache(maxsize=256)
def _extra(family: ResponseFamily, sigma: float, mean: float) -> float:
    return family.extra(sigma, mean)


@dataclass(frozen=True, eq=False)
class NaturalScale:
    """What is expected of the response, on its own scale."""

    family: ResponseFamily
    exposure: float = 1
    mean: float | None = None  # at which the noise is described
    means: Floats | None = None  # the goal's: each treatment's, or the two that differ
    in_goal: Sequence[int] | None = None  # those of them whose variances count; None for the F test
    is_guessed: bool = False  # its sigma
    is_sigma_given: bool = False  # as such, on the link's scale
    takes_subsamples_as_alike: bool = False  # but for chance, as the spec is silent
    limit: float | None = None  # the mean that lies a margin, or a half-width, from the usual one

    def size(self, structure: Structure) -> float:
        """The exposure or the total of one unit, at one time."""
        return (structure.out_of or self.exposure) * structure.per_unit

    def extra(self, variance: float, size: float) -> float:
        """What units that have this variance on the link's scale add to the variance of one's measurement there."""
        return float(_extra(self.family, variance**0.5, self.mean or 1) * self.family.share_of_extra(size))

    def attenuation(self, variance: float) -> float:
        """What noise with this variance in all multiplies each of its parts by, on the scale of the tests."""
        return self.family.attenuation(variance, self.mean or 1)

    def sampling(self, extra: float, size: float) -> float:
        """The one variance from chance that gives the goal's test the noncentrality that the means' own give it."""
        means = np.array([self.mean]) if self.means is None else self.means
        own = self.family.sampling_among(means, size, self.in_goal or range(len(means)))
        if self.in_goal is not None or len(means) < 3 or not self.family.is_counted:
            return float(own[list(self.in_goal or range(len(means)))].mean())
        linked, weights = self.family.link(means), 1 / (own + extra)
        noncentrality = weights @ (linked - np.average(linked, weights=weights)) ** 2
        return max(float(len(means) * linked.var() / noncentrality - extra), float(own.min()))

    def variances_at(self, means: Floats, variance: float, size: float) -> Floats:
        """Those of a unit on the response's own scale, at these means, where units have this variance on the link's."""
        on_link = self.extra(variance, size) + self.family.sampling(means, size)
        return np.asarray(on_link * self.family.slope(means) ** 2)

    def dispersion(self, sigma: float, size: float) -> float:
        """A unit's variance, over that which chance alone would give it."""
        return 1 + self.extra(sigma**2, size) / float(self.family.sampling(self.mean, size))
