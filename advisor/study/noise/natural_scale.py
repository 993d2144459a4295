"""What is expected of a response on its own scale. For a plain measurement, that is the scale of the analysis too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...model.family import ResponseFamily
from ...stats.arrays import Floats
from ...stats.counts.margins import Margin
from ..design.structure import Structure

GUESSED_SIGMAS = 0.2, 0.4, 0.8
_FEW_CLASSES = 36  # of site × treatment: with more, the sites' weights are estimated ever better
NO_SIGMA = 1e-3  # stands for none, as a variance of 0 cannot be divided by


@lru_cache(maxsize=1024)
def _remembered(integral: Callable[..., float], *arguments: float | tuple[float, ...]) -> float:
    """One of a family's integrals, which a search asks for again at every size. A tuple stands for an array."""
    return integral(*(np.array(one) if isinstance(one, tuple) else one for one in arguments))


class UnitNoise(NamedTuple):
    """A unit's variances on the link's scale."""

    whole: float  # that is correlated over the times, before any covariate
    rest: float  # what the covariates leave of that
    fresh: float  # that is new at each time


class GroupingNoise(NamedTuple):
    """The variances, on the link's scale, of all that lies above the units."""

    total: float
    fixed: float  # of the blocks and sites that treatments are compared within
    in_error: float  # what such terms as site × treatment add to a treatment's mean, on the scale of one unit
    classes_in_error: float  # of the smallest such term; infinite if the model has none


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
    is_odds_ratio_given: bool = False  # as the goal
    takes_subsamples_as_alike: bool = False  # but for chance, as the spec is silent
    limit: float | None = None  # the mean that lies a margin, or a half-width, from the usual one
    margin: Margin | None = None  # the goal's, on the scale on which the analysis will test it

    @property
    def has_link(self) -> bool:
        """Whether the analysis is on another scale, to which the spec's noise and goal have been taken."""
        return self.family.scale is not None

    @property
    def expected_means(self) -> Floats:
        """The goal's means; or with no goal, the usual one alone."""
        return np.array([self.mean or 1]) if self.means is None else self.means

    def size(self, structure: Structure) -> float:
        """The exposure or the total of one unit, at one time."""
        return (structure.out_of or self.exposure) * structure.per_unit

    def extra(self, variance: float, size: float) -> float:
        """What units that have this variance on the link's scale add to the variance of one's measurement there."""
        return float(_remembered(self.family.extra, variance**0.5, self.mean or 1) * self.family.share_of_extra(size))

    def as_tested(self, unit: UnitNoise, groupings: GroupingNoise, size: float) -> tuple[UnitNoise, float]:
        """A unit's variances as its test meets them, with chance among the fresh; and a factor on every variance.

        That factor takes the variances to the scale on which the goal's effects are given.
        """
        own, family, mean = unit.whole + unit.fresh, self.family, self.mean or 1
        whole, rest, fresh = (self.extra(one, size) for one in unit)
        chance = self.sampling(rest + fresh, size)
        # A single yes or no is fitted about its treatment's proportion, so its random blocks count as fixed ones do.
        if between := groupings.fixed if family.share_of_extra(size) else groupings.total:
            others = rest + fresh + groupings.in_error
            doubt = min(_FEW_CLASSES / groupings.classes_in_error, 1) ** 0.5
            chance *= _remembered(family.uneven_chance, self._compared, between, size, others, doubt)
        in_extra = _remembered(family.attenuation, own, mean)  # `extra` has allowed for the units' own noise
        factor = _remembered(family.attenuation, own + groupings.total, mean) * self.shrinkage(groupings.total)
        return UnitNoise(whole / in_extra, rest / in_extra, (fresh + chance) / in_extra), factor

    def shrinkage(self, variance: float) -> float:
        """The goal's squared effect, over what it is within groupings that have this variance.

        A margin or a half-width is held against the effect within them, and so has no shrinkage.
        """
        if self.limit is not None or self.means is None or not variance or not np.ptp(self._compared):
            return 1.0
        return _remembered(self.family.shrinkage, self._compared, variance)

    @property
    def _compared(self) -> tuple[float, ...]:
        means = self.expected_means
        return tuple(means[list(self.in_goal or range(len(means)))].tolist())

    def sampling(self, extra: float, size: float) -> float:
        """The one variance from chance that gives the goal's test the noncentrality that the means' own give it."""
        means = self.expected_means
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
