"""Families of responses: how effects add up in each, how its values vary, and the words for it."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..stats.arrays import Floats
from ..stats.counts.scales import CountScale, Scale


class ResponseFamily(Scale):
    """A measurement that is analysed as it stands, or after the transformation `link`.

    For a transformation, override `link`, `natural` and `slope`, and name the `scale`. A difference on that scale must
    be the logarithm of some `ratio`, as reports give it so.
    """

    description = "A measurement, such as a yield or a weight"  # for the page's list
    scale: str | None = None  # the link's name, as R has it
    ratio = "ratio"  # what exp(difference) is called
    assumption = ""  # a sentence for an analysis: what its means and differences are
    is_counted = False
    labels: Sequence[str] = ()  # of a score's classes, from the lowest

    @property
    def size_key(self) -> str | None:
        """The key of `response`, and the argument of `analyze`, that gives a count's size."""
        return None

    @property
    def is_proportion(self) -> bool:
        """Whether a value is so many out of a total, so that its means are written as percentages."""
        return self.size_key == "out_of"

    @property
    def baseline_offset(self) -> float | None:
        """What is added to the response's value from before the treatments, to take it to the link's scale.

        None if it is fitted as it stands.
        """
        return None if self.scale is None else 0.0

    def shown(self, mean: Any) -> Any:
        """Some means as a user reads and writes them. Only a score's are not as they stand."""
        return mean

    def from_shown(self, value: Any) -> Any:
        """The means that are `shown` so."""
        return value


class CountedFamily(CountScale, ResponseFamily):
    """Something that is counted, and that may vary more than by chance alone. It is fitted by quasi-likelihood.

    With `is_share`, each count is out of a total. Without, it is made over an exposure, and the link must be the log.
    """

    distribution: str  # of chance alone: Poisson, or binomial
    stabiliser: str  # what the `stabilised` values are called
    is_counted = True

    @property
    def size_key(self) -> str | None:
        """The key of `response`, and the argument of `analyze`, that gives a count's size."""
        return "out_of" if self.is_share else "exposure"

    @property
    def baseline_offset(self) -> float | None:
        """Half a count, as a baseline may be 0. A share's is fitted as it stands, since its total is not known."""
        return None if self.is_share else 0.5


class OrderedFamily(CountedFamily):
    """A score in ordered classes. Each class has a value from 0 to 1, such as its rank.

    Those values are tested as a measurement is, since tests on the link's scale are far too cautious with few scores.
    The link then turns two means into their ratio.

    The link depends on how the scores are spread over the classes. So a plan uses `with_shares`, and an analysis
    `fitted_to`; each gives a family that has its `labels`, `values` and link.
    """

    is_share = True
    is_tested_on_link = False
    usual: float  # the mean of the values, over all the scores
    values: Floats  # (classes,)

    @property
    def size_key(self) -> None:
        """None: a unit's size is the number of its subsamples."""

    def sampling_among(self, means: Floats, size: float, compared: Sequence[int]) -> Floats:
        """One variance for all, as the error is pooled, over the squared slope of a line through those `compared`."""
        own = means[list(compared)]
        slope = np.std(own) / np.std(self.link(own)) if np.ptp(own) > 1e-9 else self.slope(own[0])
        return np.full(len(means), np.mean(self.variance(means)) / slope**2 / size)

    def attenuation(self, variance: float, mean: float) -> float:
        """The share of a score's variance that is left to its own chance, within noise of this variance.

        The classes' shares are over all the noise, and so are the effects. Within a unit, those are larger.
        """
        within = self.within(variance**0.5)
        means, chances = within.spread_about([mean], variance**0.5)
        return float(within.variance(means[0]) @ chances / self.variance(mean))

    def shrinkage(self, means: Floats, variance: float) -> float:
        """1, as ranks are over all the blocks, and the `attenuation` allows for that."""
        return 1.0

    def uneven_chance(self, means: Floats, variance: float, size: float, others: float, doubt: float) -> float:
        """1, as ranks are not weighted."""
        return 1.0

    @abstractmethod
    def with_shares(self, labels: Sequence[str], shares: Floats) -> Self:
        """The family in which a unit that lies at 0 on the link's scale has these shares (classes,)."""

    @abstractmethod
    def fitted_to(self, labels: Sequence[str], counts: Floats) -> Self:
        """The family that fits a trial's counts (treatments, classes)."""

    @abstractmethod
    def efficiency_of_mean_scores(self) -> float:
        """The share of the information on a small difference that an ANOVA of the plain scores would use."""


NORMAL = ResponseFamily()
