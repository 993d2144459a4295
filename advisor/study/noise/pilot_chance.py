"""The part of a pilot's variance that came of chance alone. The new trial will have its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...stats.arrays import Floats
from ...stats.counts.scales import Scale
from ...stats.counts.stabilised_variance import SIGMAS, CountedUnits
from .natural_scale import NO_SIGMA

_TRACE = 1e-4  # of a variance, which is kept where chance alone would explain it all


@dataclass(frozen=True, eq=False)
class PilotChance:
    """The part of the variance between a pilot's units that comes of chance alone. A measurement has none."""

    variance: float = 0
    subsample_sd: float | None = None  # beyond chance, where each unit's rows were added up

    def extra(self, variance: Any) -> Any:
        """What is left of some variances between the units' values, once chance is taken out."""
        return np.maximum(variance - self.variance, _TRACE * variance)

    def beyond(self, variance: float) -> float:
        """The units' own variance, on the scale of the analysis, where their values have this one."""
        return float(self.extra(variance))

    def within_groupings(self, variance: float) -> Self:
        """The same, once it is known that the pilot's blocks and other groupings have this variance."""
        return self

    def of_whole_units(self) -> Self:
        """The same, for a plan that has no subsamples: whatever the pilot's added stays in the units' variance."""
        return self

    @property
    def shows_extra(self) -> bool:
        """Whether the units can vary by more than chance."""
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class ChanceOfEvents(PilotChance):
    """That of a time by which some of a unit's individuals had an event."""

    times: Floats
    course: Floats  # the mean share to date, at each of the times


@dataclass(frozen=True, eq=False, kw_only=True)
class ChanceOnLink(PilotChance):
    """That of counts, proportions or scores, by the formula for large counts."""

    scale: Scale
    mean: float
    share_of_extra: float

    def extra(self, variance: Any) -> Any:
        """The variance between the units' own means, in the link's units at the pilot's mean."""
        return np.maximum(variance - self.variance, 0) / (self.share_of_extra or np.inf)

    def beyond(self, variance: float) -> float:
        """The variance between units on the link's scale, once chance is taken out of that of their values."""
        return max(self.scale.sigma(float(self.extra(variance)), self.mean), NO_SIGMA) ** 2

    @property
    def shows_extra(self) -> bool:
        """Whether the units can vary by more than chance, as a single yes or no cannot."""
        return self.share_of_extra > 0


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedChance(ChanceOnLink):
    """That of counts or proportions, however small. The values are their roots or angles, over a `slope`."""

    units: CountedUnits
    slope: float
    of_subsamples: float = 0  # the part of the units' variance that the plan gives to its subsamples

    @cached_property
    def _variances(self) -> Floats:
        """Those of the values, where the units have each of the SIGMAS."""
        return self.units.variances() / self.slope**2

    def _own(self, variance: Any) -> Any:
        if not self.shows_extra:
            return 0 * variance
        return np.maximum(np.interp(variance, self._variances, SIGMAS**2) - self.of_subsamples, 0)

    def extra(self, variance: Any) -> Any:
        """The variance between the units' own means, in the link's units at the pilot's mean."""
        return np.interp(self._own(variance), SIGMAS**2, [self.scale.extra(one, self.mean) for one in SIGMAS])

    def beyond(self, variance: float) -> float:
        """The variance between units on the link's scale that gives their values this one."""
        return max(float(self._own(variance)), NO_SIGMA**2)

    def within_groupings(self, variance: float) -> Self:
        """The same, with units whose means are spread by groupings of this variance."""
        return replace(self, units=replace(self.units, shared=min(variance**0.5, SIGMAS[-1])))

    def of_whole_units(self) -> Self:
        """The same, with what the pilot's subsamples added left in the units' variance."""
        return replace(self, subsample_sd=None, of_subsamples=0)
