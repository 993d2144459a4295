"""Tests on any fit's residuals: for outliers, and for unequal variances."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats, Integers, two_way_means

_SUSPECTS, _MOST_OUTLIERS = 20, 10


@dataclass(frozen=True, eq=False)
class Residuals:
    """A fit's residuals (n,). `weighted` is Py, whose covariance is P times an error variance."""

    plain: Floats  # the response, less its fitted and predicted parts
    weighted: Floats
    diagonal: Floats  # of P, roughly
    among: Callable[[Integers], Floats]  # P's entries among some observations
    sse: float  # y'Py, which is on n - p df
    df: float
    spent: float = 0  # of those df, how many go to random terms and not to the errors

    @property
    def error_df(self) -> float:
        """The df of the errors' own variance."""
        return self.df - self.spent


def outliers(residuals: Residuals, alpha: float) -> list[tuple[int, float]]:
    """The observations that the others cannot account for, each with its p-value by Bonferroni's rule.

    The largest externally studentised residual is tested on t; if it fails, it is swept out and the next is tested.
    """
    sizes = np.abs(residuals.weighted) / np.sqrt(np.maximum(residuals.diagonal, 1e-9 * residuals.diagonal.max()))
    suspects = np.argsort(-sizes)[:_SUSPECTS]
    values, among = residuals.weighted[suspects], residuals.among(suspects)
    sse, df, floor = residuals.sse, residuals.df, 1e-8 * among.diagonal().max()
    found: list[tuple[int, float]] = []
    while df - residuals.spent >= 3 and sse > 1e-12 * residuals.sse and len(found) < _MOST_OUTLIERS:
        squares = np.where(among.diagonal() > floor, values**2 / np.maximum(among.diagonal(), floor), 0)
        worst = int(squares.argmax())
        sse, df = max(sse - squares[worst], 1e-15 * sse), df - 1
        p_value = len(sizes) * float(special.fdtrc(1, df - residuals.spent, squares[worst] / (sse / df)))
        if p_value >= alpha:
            break
        # With two replicates, say, either could be the faulty one.
        found += [(int(at), p_value) for at in suspects[np.isclose(squares, squares[worst], rtol=1e-7, atol=0)]]
        lean = among[worst] / among[worst, worst]
        values, among = values - lean * values[worst], among - np.outer(lean, among[worst])
    return found


def unequal_variances(values: Floats, expected: Floats, groups: Integers, df: float) -> tuple[float, Floats] | None:
    """Bartlett's test that residuals (n,) on `df` have one variance in all groups; and each group's SD, relatively.

    `expected` (n,) is each one's variance if so, up to a factor. Groups with under 1.5 df are left out, and have NaN.
    None if fewer than two are left.
    """
    totals = np.bincount(groups, expected)
    dfs, squares = df * totals / totals.sum(), np.bincount(groups, values**2)
    if (used := dfs >= 1.5).sum() < 2 or not squares[used].any():
        return None
    # Rounded values can all be the same by chance, so no variance is taken to be under a thousandth of the mean.
    variances, dfs = squares[used] / totals[used], dfs[used]
    variances = np.maximum(variances / np.average(variances, weights=dfs), 1e-3)
    correction = 1 + (np.sum(1 / dfs) - 1 / dfs.sum()) / (3 * (len(dfs) - 1))
    sds = np.full(len(used), np.nan)
    sds[used] = np.sqrt(variances)
    return float(special.chdtrc(len(dfs) - 1, max(-dfs @ np.log(variances) / correction, 0))), sds


def changing_spread(values: Floats, units: Integers, places: Integers) -> tuple[float, Floats] | None:
    """The test that units spread apart, or draw together, as time goes on; and their SD at each time.

    `values` (n,) are what the fixed terms leave, and `places` number the times in order. Each unit gives one slope, of
    its distance from the mean, so the t test of those holds whatever the correlations. None with under 4 such units.
    """
    means, is_known = two_way_means(units, places, values)
    distances = np.abs(means)
    sds = np.sqrt(np.sum(distances**2, axis=0) / is_known.sum(axis=0))
    is_followed = is_known.sum(axis=1) > 1
    is_known, distances, times = is_known[is_followed], distances[is_followed], np.arange(len(sds))
    centred = is_known * (times - (is_known @ times / is_known.sum(axis=1))[:, None])
    slopes = np.sum(centred * distances, axis=1)
    if len(slopes) < 4 or not slopes.std():
        return None
    t = slopes.mean() / slopes.std(ddof=1) * len(slopes) ** 0.5
    return float(2 * special.stdtr(len(slopes) - 1, -abs(t))), sds
