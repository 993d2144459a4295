"""The chance that a weighted sum of noncentral chi-squares is positive (Imhof 1961)."""

import numpy as np

from ...arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NEGLIGIBLE = 1e-12
_EDGES = np.concatenate([[0.0], 2.0 ** np.arange(-2, 90)])


def chance_positive(weights: Floats, dfs: Floats, noncentralities: Floats) -> float:
    """P(sum of weight * chi-square(df, noncentrality) > 0), to about 1e-9."""
    keep = (weights != 0) & (dfs > 0)
    weights, dfs, noncentralities = weights[keep], dfs[keep], noncentralities[keep]
    if not np.any(weights > 0) or not np.any(weights < 0):
        return float(np.any(weights > 0))
    weights = weights / np.sqrt(weights**2 @ (dfs + 2 * noncentralities))
    # Far in a tail the integrand swings very many times, and a bound settles the matter sooner.
    mean = float(weights @ (dfs + noncentralities))
    if abs(mean) > 3 and _chernoff_bound(-np.sign(mean) * weights, dfs, noncentralities) < _NEGLIGIBLE:
        return float(mean > 0)

    def polar(points: Floats) -> tuple[Floats, Floats]:
        """The characteristic function's angle and modulus."""
        scaled = points[:, None] * weights
        damped = scaled / (1 + scaled**2)
        angle = (np.arctan(scaled) @ dfs + damped @ noncentralities) / 2
        return angle, np.exp(-np.log1p(scaled**2) @ dfs / 4 - (scaled * damped) @ noncentralities / 2)

    # Panels double in width until the modulus is gone, and are cut so that none holds over half a swing.
    angles, moduli = polar(_EDGES)
    end = min(int(np.count_nonzero(moduli > _NEGLIGIBLE)) + 1, len(_EDGES))
    cuts = 1 + np.ceil(np.abs(np.diff(angles[:end])) / np.pi).astype(int)
    widths = np.repeat(np.diff(_EDGES[:end]) / cuts, cuts)
    starts = np.cumsum(widths) - widths
    total = 0.0
    step = max(1, 50_000 // len(weights))
    for first in range(0, len(widths), step):
        width = widths[first : first + step, None]
        points = (starts[first : first + step, None] + width * (_NODES + 1) / 2).ravel()
        angle, modulus = polar(points)
        total += float((width * _WEIGHTS / 2).ravel() @ (np.sin(angle) * modulus / points))
    return min(1.0, max(0.0, 0.5 + total / np.pi))


def _chernoff_bound(weights: Floats, dfs: Floats, noncentralities: Floats) -> float:
    scaled = 0.9 * 0.5 ** np.arange(80)[:, None] * weights / weights.max()
    logs = -np.log1p(-scaled) @ dfs / 2 + scaled / (1 - scaled) @ noncentralities / 2
    return float(np.exp(min(0.0, logs.min())))
