"""Critical values of |t| for one difference, alone or within a family of comparisons.

scipy.stats has Tukey's and Dunnett's, but is slow to import and to evaluate; the tests compare with it.
"""

import math
from collections.abc import Callable, Collection
from functools import cache, lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats
from ..root_finding import crossing

_F_STEPS = 64


def normal_grid(points: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a smooth function of a standard normal variable."""
    nodes = np.linspace(-7.5, 7.5, points)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


@lru_cache(maxsize=256)
def f_critical(alpha: float, numerator_df: int, error_df: int) -> float:
    """The value that F exceeds with the chance alpha."""
    return float(special.fdtri(numerator_df, error_df, 1 - alpha))


def many_f_criticals(alpha: float, numerator_dfs: Floats, error_dfs: Floats) -> Floats:
    """The same for arrays of df from 1 up, to about 1e-3. Its logarithm is nearly a plane in their inverse roots."""
    table = _f_table(alpha)
    places = [np.clip(np.maximum(dfs, 1) ** -0.5 * _F_STEPS, 0, _F_STEPS - 1e-9) for dfs in (numerator_dfs, error_dfs)]
    (row, down), (column, across) = ((one.astype(np.int64), one % 1) for one in places)
    upper, lower = (table[at, column] * (1 - across) + table[at, column + 1] * across for at in (row, row + 1))
    return np.asarray(np.exp(upper * (1 - down) + lower * down))


@lru_cache(maxsize=4)
def _f_table(alpha: float) -> Floats:
    dfs = np.maximum(np.linspace(0, 1, _F_STEPS + 1), 1e-3) ** -2
    return np.asarray(np.log(special.fdtri(dfs[:, None], dfs, 1 - alpha)))


@lru_cache(maxsize=256)
def t_critical(alpha: float, error_df: float, comparisons: int = 1) -> float:
    """The two-sided critical |t|, with Bonferroni's correction for this many comparisons."""
    return -float(special.stdtrit(error_df, alpha / (2 * comparisons)))


@lru_cache(maxsize=256)
def tukey_critical(alpha: float, error_df: float, treatments: int) -> float:
    """The studentised range over √2."""
    bounds, beyond = _range_table(treatments)
    return _family_critical(lambda at: 1 - np.interp(at, bounds, beyond), alpha, error_df, math.comb(treatments, 2))


@lru_cache(maxsize=8)
def _range_table(treatments: int) -> tuple[Floats, Floats]:
    """The chance that some pair's z statistic is past each bound, to about 1e-7.

    T normal means have a range under w with the chance T ∫ φ(z)[Φ(z) - Φ(z - w)]ᵀ⁻¹.
    """
    nodes, weights = normal_grid(151)

    def coverage(bounds: Floats) -> Floats:
        inside = special.ndtr(nodes) - special.ndtr(nodes - np.sqrt(2) * bounds[:, None])
        return np.asarray(treatments * inside ** (treatments - 1) @ weights)

    return _table(coverage, treatments)


def _table(coverage: Callable[[Floats], Floats], means: int) -> tuple[Floats, Floats]:
    """Many bounds, and 1 less the `coverage` at each. That is smooth, so a few of its values give the rest."""
    bounds, degree = np.linspace(0, 10, 12_001), 60 if means <= 20 else 160
    return bounds, np.clip(1 - np.polynomial.Chebyshev.interpolate(coverage, degree, (0, 10))(bounds), 0, 1)


def tukey_p_value(t: float, error_df: float, treatments: int) -> float:
    """The chance that the largest |t| among all pairs is past this one, to about 1e-5."""
    sds, weights = _error_sds(error_df)
    alone, pairs = 2 * float(special.stdtr(error_df, -abs(t))), treatments * (treatments - 1) // 2
    found = float(np.interp(abs(t) * sds, *_range_table(treatments)) @ weights)
    return min(max(found, alone), pairs * alone, 1.0)  # these bounds keep a very small one in scale


@lru_cache(maxsize=256)
def chi_square_nodes(df: float, points: int) -> Floats:
    """A mean square on these df over its expectation, at the nodes of `normal_grid`."""
    return np.asarray(special.chdtri(df, special.ndtr(normal_grid(points)[0])) / df)


@lru_cache(maxsize=256)
def _error_sds(df: float) -> tuple[Floats, Floats]:
    """Nodes and weights for an error SD's estimate on these df, over its true value."""
    points = 41 if df >= 30 else 121 if df >= 5 else 601
    return np.sqrt(chi_square_nodes(df, points)), normal_grid(points)[1]


def dunnett_critical(alpha: float, error_df: float, loadings: Floats, one_sided: bool = False) -> float:
    """Dunnett's (1955) critical t, where correlations are products of these `loadings` (comparisons,)."""
    # Thousands of near-equal loadings are pooled, so that the cost does not grow with their number.
    bins = np.unique(np.round(np.arctanh(np.minimum(np.abs(loadings), 0.9999)) * 50), return_inverse=True)[1]
    counts = np.bincount(bins)
    pooled = np.minimum(np.bincount(bins, np.abs(loadings)) / counts, 0.9999)
    return _dunnett_critical(alpha, error_df, tuple(pooled.round(6).tolist()), tuple(counts.tolist()), one_sided)


@lru_cache(maxsize=256)
def _dunnett_critical(
    alpha: float, error_df: float, pooled: tuple[float, ...], counts: tuple[int, ...], one_sided: bool
) -> float:
    bounds, beyond = _dunnett_table(pooled, counts, one_sided)
    return _family_critical(lambda at: 1 - np.interp(at, bounds, beyond), alpha, error_df, sum(counts), one_sided)


@lru_cache(maxsize=32)
def _dunnett_table(pooled: tuple[float, ...], counts: tuple[int, ...], one_sided: bool) -> tuple[Floats, Floats]:
    """The chance that some comparison's z statistic is past each bound."""
    nodes, weights = normal_grid(121 if max(pooled) < 0.95 else 801)

    def coverage(bounds: Floats) -> Floats:
        inside = np.ones((len(bounds), len(nodes)))
        for loading, count in zip(pooled, counts, strict=True):
            centre, width = np.array([loading * nodes]), bounds[:, None]
            under = special.ndtr((centre + width) / np.sqrt(1 - loading**2))
            # The nodes are symmetric, so the other tail is this one's mirror image.
            inside *= (under if one_sided else under + under[:, ::-1] - 1) ** count
        return np.asarray(inside @ weights)

    return _table(coverage, sum(counts) + 1)


def over_dfs(critical: Callable[[float], float], alpha: float, dfs: Collection[float]) -> Callable[[float], float]:
    """A family's critical value, made quick for these df. Each search is slow, and a mixed model has many df.

    Its ratio to the plain t is so smooth in 1/df that a few values give the others to about 1e-4.
    """
    points = 3 if max(dfs) < 1.5 * min(dfs) else 7
    if len(dfs) <= points:
        return cache(critical)

    def ratios(inverses: Floats) -> Floats:
        return np.array([critical(df) / t_critical(alpha, df) for df in 1 / inverses])

    curve = np.polynomial.Chebyshev.interpolate(ratios, points - 1, (1 / max(dfs), 1 / min(dfs)))
    return lambda df: float(curve(1 / df)) * t_critical(alpha, df)


def _family_critical(
    coverage: Callable[[Floats], Floats], alpha: float, df: float, comparisons: int, one_sided: bool = False
) -> float:
    """`coverage` gives the chance that all of the family's z statistics stay within each bound."""
    both_tails = 2 * alpha if one_sided else alpha
    if comparisons == 1:
        return t_critical(both_tails, df)
    sds, weights = _error_sds(df)
    low, high = t_critical(both_tails, df), 1.001 * t_critical(both_tails, df, comparisons)
    return crossing(lambda bound: float(coverage(bound * sds) @ weights) - (1 - alpha), low, high, 1e-8)
