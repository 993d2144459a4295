"""Filling unsampled plots by ordinary kriging, with a variogram fitted anew to each set of sampled ones."""

from collections.abc import Sequence

import numpy as np

from .gaussian_fields import Floats, Integers, distances
from .variogram import BINS, CUTOFF, Fitted, Sample, bin_of, fit

LONGEST_RANGE = 10  # times the cutoff; by then the model is a straight line
OUTCOMES = ("fell_back", "without_nugget", "range_at_limit")
_SLICE = 150_000  # matrix entries at a time, to stay in the processor's cache


def krige(between: Floats, values: Floats, spatial: Floats, ranges: Floats) -> Floats:
    """Ordinary kriging's predictions (sets, targets), from many sets of known `values` (sets, known) at once.

    `between` (sets, known, known + targets) has the distances, and `spatial` the partial sill's share of the sill.
    """
    known = values.shape[1]
    covariance = between * (-1 / ranges)[:, None, None]
    np.exp(covariance, out=covariance)
    # Dividing through by the spatial share leaves the nugget on the diagonal alone.
    covariance[:, range(known), range(known)] = 1 / spatial[:, None]
    solved = np.linalg.solve(covariance[:, :, :known], np.stack([values, np.ones_like(values)], axis=2))
    mean = solved[:, :, 0].sum(axis=1, keepdims=True) / solved[:, :, 1].sum(axis=1, keepdims=True)
    weights = solved[:, :, 0] - mean * solved[:, :, 1]
    return np.asarray(mean + (weights[:, None] @ covariance[:, :, known:])[:, 0])


class Kriger:
    """Kriges one field's plots, sampled in some order, so that a smaller sample is the start of a larger one."""

    def __init__(self, plots: Floats, sampled: Sequence[int]) -> None:
        self.plots, self.sampled = plots, np.array(sorted(sampled))
        self.distances = distances(plots, plots)
        cutoff = CUTOFF * float(np.hypot(*np.ptp(plots, axis=0)))
        self.first, self.second = np.nonzero(np.triu(bin_of(self.distances, cutoff) < BINS, 1))
        apart = self.distances[self.first, self.second]
        # Plots stand on a grid, so their many pairs have few distinct distances.
        _, examples, self.lag_of = np.unique(np.round(apart / cutoff, 10), return_index=True, return_inverse=True)
        self.lags = apart[examples]

    def fill(self, values: Floats, order: Integers) -> tuple[Floats, Floats]:
        """Each row of `values` has its plots sampled in that row of `order`.

        Returns the filled values, and each of the OUTCOMES as 0 or 1, by sample size and then row.
        """
        shape = len(self.sampled), len(values)
        fitted = fit(*self.variograms(values, order))
        spatial = (fitted.partial_sill / np.maximum(fitted.partial_sill + fitted.nugget, 1e-300)).reshape(shape)
        ranges, in_order = fitted.range.reshape(shape), np.take_along_axis(values, order, axis=1)
        filled = np.repeat(in_order[None], len(self.sampled), axis=0)
        for rows in _slices(len(values), self.distances.size):
            between = self.distances.take(order[rows, : self.sampled[-1], None] * len(self.plots) + order[rows, None])
            for level, known in enumerate(self.sampled):
                seen, usable = in_order[rows, :known], np.flatnonzero(spatial[level, rows])
                target = filled[level, rows, known:]
                target[:] = seen.mean(axis=1, keepdims=True)
                model = spatial[level, rows][usable], ranges[level, rows][usable]
                target[usable] = krige(between[usable, :known], seen[usable], *model)
        by_plot = np.take_along_axis(filled, np.argsort(order, axis=1)[None], axis=2)
        return by_plot, _outcomes(fitted).reshape(*shape, -1)

    def variograms(self, values: Floats, order: Integers) -> tuple[Sample, Floats]:
        """The sample variograms, by sample size and then row, and the longest range to allow each."""
        levels, lags = len(self.sampled), len(self.lags)
        pairs, squares = np.zeros((2, levels, len(values), lags))
        # A pair is counted at the smallest sample that has both of its plots, and then in all larger ones.
        joins = np.searchsorted(self.sampled, np.argsort(order, axis=1), side="right")
        for rows in _slices(len(values), len(self.first)):
            own, count = values[rows], len(values[rows])
            joined = np.maximum(joins[rows][:, self.first], joins[rows][:, self.second])
            places = ((joined * count + np.arange(count)[:, None]) * lags + self.lag_of).ravel()
            for sums, weights in [(pairs, None), (squares, ((own[:, self.first] - own[:, self.second]) ** 2).ravel())]:
                found = np.bincount(places, weights, (levels + 1) * count * lags).reshape(levels + 1, count, lags)
                sums[:, rows] = found[:-1].cumsum(axis=0)
        points = self.plots.T[:, order]
        sides = np.maximum.accumulate(points, axis=2) - np.minimum.accumulate(points, axis=2)
        cutoffs = CUTOFF * np.hypot(*sides[:, :, self.sampled - 1]).T.reshape(-1, 1)
        bins = (bin_of(self.lags, cutoffs) * len(cutoffs) + np.arange(len(cutoffs))[:, None]).ravel()
        binned = (np.bincount(bins, x.ravel(), (BINS + 1) * len(cutoffs)) for x in (pairs, pairs * self.lags, squares))
        return Sample(*(x.reshape(BINS + 1, -1)[:BINS].astype(float) for x in binned)), LONGEST_RANGE * cutoffs[:, 0]


def _slices(rows: int, entries: int) -> list[slice]:
    step = max(1, _SLICE // entries)
    return [slice(start, start + step) for start in range(0, rows, step)]


def _outcomes(fitted: Fitted) -> Floats:
    return np.column_stack([fitted.partial_sill == 0, fitted.too_few_bins, fitted.at_limit]).astype(float)
