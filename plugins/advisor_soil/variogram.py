"""Sample variograms in gstat's default bins, and exponential models fitted to many of them at once."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .gaussian_fields import Floats, Integers

BINS = 15
CUTOFF = 0.33333  # of the bounding box's diagonal; gstat's own figure for a third
_GRID, _REFINEMENTS = 12, 16
_GOLDEN = (5**0.5 - 1) / 2


def bin_of(distance: Floats, cutoff: Floats | float) -> Integers:
    """A bin holds its upper edge. Distances past the cutoff get the number BINS."""
    return np.asarray(np.clip(np.ceil(distance * (BINS / cutoff) - 1e-9) - 1, 0, BINS), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Sample:
    """Sums over the pairs in each bin. Bins run down the first axis, and variograms along the second."""

    pairs: Floats
    distances: Floats
    squares: Floats  # of the pairs' differences


@dataclass(frozen=True, eq=False)
class Fitted:
    """nugget + partial_sill * (1 - exp(-h / range)), for each variogram."""

    nugget: Floats
    partial_sill: Floats  # 0 where the fit fell back to no spatial pattern
    range: Floats
    too_few_bins: NDArray[np.bool_]  # under three, so the nugget was held at 0
    at_limit: NDArray[np.bool_]  # the variogram rises with no sill in sight


class _Profile:
    """Least squares with weights N/h². Given the range it is linear, so only the range needs a search."""

    def __init__(self, sample: Sample) -> None:
        filled = sample.pairs > 0
        self.bins = filled.sum(axis=0)
        # Filled bins go first, so that the rows which are empty throughout can be dropped.
        order = np.argsort(~filled, axis=0, kind="stable")[: max(int(self.bins.max()), 1)]
        pairs, distances, squares = (np.take_along_axis(sums, order, 0) for sums in vars(sample).values())
        self.lags = np.where(pairs > 0, distances / np.maximum(pairs, 1), 1.0)
        gammas, weights = squares / (2 * np.maximum(pairs, 1)), pairs / self.lags**2
        self.weights = weights / np.maximum(weights.sum(axis=0), 1e-300)
        self.level = np.sum(self.weights * gammas, axis=0)
        self.deviations = self.weights * (gammas - self.level)

    def at(self, log_range: Floats) -> tuple[Floats, Floats, Floats]:
        """The best nugget and partial sill that are not negative, and their gain over a flat line."""
        decay = np.exp(self.lags * -np.exp(-log_range))
        weighted = self.weights * decay
        mean = weighted.sum(axis=0)
        spread = np.maximum(np.einsum("ij,ij->j", weighted, decay) - mean**2, 1e-30)
        cross, rise = -np.einsum("ij,ij->j", self.deviations, decay), 1 - mean
        sill = cross / spread
        free = (self.level >= sill * rise) & (self.bins > 2)
        through_zero = cross + rise * self.level
        sill = np.where(free, np.maximum(sill, 0), through_zero / (spread + rise**2))
        gain = np.where(free, sill * cross, sill * through_zero - self.level**2)
        return np.where(free, self.level - sill * rise, 0), sill, gain


def fit(sample: Sample, longest: Floats) -> Fitted:
    """The range is sought from a fifth of the shortest lag up to `longest`: on a grid, then by golden section."""
    profile = _Profile(sample)
    top = np.log(longest)
    bottom = np.minimum(np.log(profile.lags[0] / 5), top)
    step = (top - bottom) / (_GRID - 1)
    best = np.argmax([profile.at(bottom + index * step)[2] for index in range(_GRID)], axis=0)
    # The bracket runs from `far` to `near`, and `inner` is the best point so far, at its golden section.
    near, far = (bottom + np.clip(best + side, 0, _GRID - 1) * step for side in (-1, 1))
    inner = far + _GOLDEN * (near - far)
    gain = profile.at(inner)[2]
    for _ in range(_REFINEMENTS):
        trial = near + _GOLDEN * (far - near)
        trial_gain = profile.at(trial)[2]
        better = trial_gain > gain
        near, far = np.where(better, inner, trial), np.where(better, far, near)
        inner, gain = np.where(better, trial, inner), np.maximum(trial_gain, gain)
    nugget, sill, gain = profile.at(inner)
    flat = (gain <= 1e-9 * profile.level**2) | (profile.bins < 2)
    return Fitted(
        nugget=np.where(flat, profile.level, nugget),
        partial_sill=np.where(flat, 0, sill),
        range=np.exp(inner),
        too_few_bins=~flat & (profile.bins < 3),
        at_limit=~flat & (top - inner < 0.01),
    )
