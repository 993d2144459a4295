"""Running means and covariances, and the Monte Carlo error of any smooth function of the means."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from advisor.plugin_api import Figure

from .gaussian_fields import Floats


@dataclass(frozen=True, eq=False)
class Moments:
    """The means and cross-products of some scores, for each of several rows. Its size ignores the number of runs."""

    count: int
    means: Floats
    products: Floats  # of the deviations from the means

    @classmethod
    def of(cls, scores: Floats) -> "Moments":
        """The moments of some scores (rows, runs, scores)."""
        means = scores.mean(axis=1)
        deviations = scores - means[:, None]
        return cls(scores.shape[1], means, deviations.swapaxes(1, 2) @ deviations)

    def __add__(self, other: "Moments") -> "Moments":
        count, shift = self.count + other.count, other.means - self.means
        between = shift[:, :, None] * shift[:, None] * (self.count * other.count / count)
        return Moments(count, self.means + shift * other.count / count, self.products + other.products + between)


def estimate(strata: Sequence[Moments], row: int, scores: Sequence[int], function: Callable[..., Any]) -> Figure:
    """A function of these scores' means, with the strata pooled equally. Its error is by the delta method."""
    means = np.mean([stratum.means[row, scores] for stratum in strata], axis=0)
    covariance = sum(s.products[row][np.ix_(scores, scores)] / (s.count * (s.count - 1)) for s in strata)
    # A tiny imaginary step gives a derivative with no cancellation.
    steps = 1e-20 * np.where(means == 0, 1, np.abs(means))
    gradient = np.imag(function(*(means[:, None] + 1j * np.diag(steps)))) / steps
    return Figure(float(function(*means)), float(np.sqrt(max(gradient @ covariance @ gradient, 0))) / len(strata))
