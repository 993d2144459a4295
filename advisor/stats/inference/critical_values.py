"""Critical values of |t| for one difference, alone or within a family of comparisons.

scipy.stats has Tukey's and Dunnett's, but is slow to import and to evaluate; the tests compare with it.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats
from ..root_finding import crossing


def normal_grid(points: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a smooth function of a standard normal variable."""
    nodes = np.linspace(-7.5, 7.5, points)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


@lru_cache(maxsize=256)
def f_critical(alpha: float, numerator_df: int, error_df: int) -> float:
    """The value that F exceeds with the chance alpha."""
    return float(special.fdtri(numerator_df, error_df, 1 - alpha))


def t_critical(alpha: float, error_df: float, comparisons: int = 1) -> float:
    """The two-sided critical |t|, with Bonferroni's correction for this many comparisons."""
    return -float(special.stdtrit(error_df, alpha / (2 * comparisons)))


@lru_cache(maxsize=256)
def tukey_critical(alpha: float, error_df: float, treatments: int) -> float:
    """The studentised range over √2. T normal means have a range under w with chance T ∫ φ(z)[Φ(z) - Φ(z - w)]ᵀ⁻¹."""
    nodes, weights = normal_grid(151)

    def coverage(bounds: Floats) -> Floats:
        inside = special.ndtr(nodes) - special.ndtr(nodes - np.sqrt(2) * bounds[:, None])
        return np.asarray(treatments * inside ** (treatments - 1) @ weights)

    return _family_critical(coverage, alpha, error_df, treatments * (treatments - 1) // 2)


def dunnett_critical(alpha: float, error_df: float, loadings: Floats) -> float:
    """Dunnett's (1955) two-sided critical |t|, where correlations are products of these `loadings` (comparisons,)."""
    # Thousands of near-equal loadings are pooled, so that the cost does not grow with their number.
    bins = np.unique(np.round(np.arctanh(np.minimum(np.abs(loadings), 0.9999)) * 50), return_inverse=True)[1]
    counts = np.bincount(bins)
    pooled = np.minimum(np.bincount(bins, np.abs(loadings)) / counts, 0.9999)
    return _dunnett_critical(alpha, error_df, tuple(pooled.round(12).tolist()), tuple(counts.tolist()))


@lru_cache(maxsize=256)
def _dunnett_critical(alpha: float, error_df: float, pooled: tuple[float, ...], counts: tuple[int, ...]) -> float:
    nodes, weights = normal_grid(121 if max(pooled) < 0.95 else 801)

    def coverage(bounds: Floats) -> Floats:
        inside = np.ones((len(bounds), len(nodes)))
        for loading, count in zip(pooled, counts, strict=True):
            centre, width = np.array([loading * nodes]), bounds[:, None]
            own = np.sqrt(1 - loading**2)
            inside *= (special.ndtr((centre + width) / own) - special.ndtr((centre - width) / own)) ** count
        return np.asarray(inside @ weights)

    return _family_critical(coverage, alpha, error_df, sum(counts))


def _family_critical(coverage: Callable[[Floats], Floats], alpha: float, df: float, comparisons: int) -> float:
    """`coverage` gives the chance that all of the family's z statistics stay within each bound."""
    if comparisons == 1:
        return t_critical(alpha, df)
    nodes, weights = normal_grid(41 if df >= 30 else 121 if df >= 5 else 601)
    sds = np.sqrt(special.chdtri(df, special.ndtr(nodes)) / df)
    low, high = t_critical(alpha, df), 1.001 * t_critical(alpha, df, comparisons)
    return crossing(lambda bound: float(coverage(bound * sds) @ weights) - (1 - alpha), low, high, 1e-8)
