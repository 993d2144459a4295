"""The chance that a weighted sum of noncentral chi-squares is positive (Imhof 1961)."""

from functools import cached_property

import numpy as np

from ...arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NEGLIGIBLE = 1e-11
_EDGES = np.concatenate([[0.0], 2.0 ** np.arange(-4, 86)])
_KEPT_POINTS = 2_000  # a longer grid is for a far tail, and is seldom wanted again


class ChiSquareSum:
    """Σ weight × χ²(df, noncentrality). A search asks about many multiples of one set of noncentralities."""

    def __init__(self, weights: Floats, dfs: Floats, noncentralities: Floats) -> None:
        keep = (weights != 0) & (dfs > 0)
        self.weights, self.dfs, self.noncentralities = weights[keep], dfs[keep], noncentralities[keep]
        self.weights = self.weights / (np.sqrt(self.weights**2 @ (self.dfs + 2 * self.noncentralities)) or 1)
        self._grids: dict[bytes, tuple[Floats, Floats]] = {}

    def _logs(self, points: Floats) -> Floats:
        """The characteristic function's angle and log modulus, each as its central part and the rest (2, 2, points)."""
        scaled = points[:, None] * self.weights
        squares = scaled**2
        damped = scaled / (1 + squares)
        angles = np.arctan(scaled) @ self.dfs / 2, damped @ self.noncentralities / 2
        moduli = -np.log1p(squares) @ self.dfs / 4, -(scaled * damped) @ self.noncentralities / 2
        return np.array([angles, moduli])

    @cached_property
    def _at_edges(self) -> Floats:
        return self._logs(_EDGES)

    def _grid(self, cuts: Floats) -> tuple[Floats, Floats]:
        """The weights of the points, and `_logs` there, where each panel is cut into this many."""
        if (found := self._grids.get(cuts.tobytes())) is None:
            widths = np.repeat(np.diff(_EDGES[: len(cuts) + 1]) / cuts, cuts.astype(int))[:, None]
            points = (np.cumsum(widths, axis=0) - widths + widths * (_NODES + 1) / 2).ravel()
            step = max(10, 500_000 // len(self.weights))
            logs = np.concatenate([self._logs(points[at : at + step]) for at in range(0, len(points), step)], axis=2)
            found = (widths * _WEIGHTS / 2).ravel() / points, logs
            self._grids |= {cuts.tobytes(): found} if len(points) <= _KEPT_POINTS else {}
        return found

    def chance_positive(self, times: float = 1) -> float:
        """With the noncentralities multiplied by `times`; to about 1e-9."""
        weights, dfs, noncentralities = self.weights, self.dfs, self.noncentralities * times
        if not np.any(weights > 0) or not np.any(weights < 0):
            return float(np.any(weights > 0))
        sd, mean = np.sqrt(weights**2 @ (dfs + 2 * noncentralities)), float(weights @ (dfs + noncentralities))
        if not 0.1 < sd < 8:  # the panels are made for an SD near 1
            return ChiSquareSum(weights, dfs, noncentralities).chance_positive()
        # Far in a tail the integrand swings very many times, and a bound settles the matter sooner.
        if abs(mean) > 3 * sd and _chernoff_bound(-np.sign(mean) * weights, dfs, noncentralities) < _NEGLIGIBLE:
            return float(mean > 0)
        # Panels double in width until the modulus is gone, and are cut so that none holds over half a swing.
        angles, moduli = self._at_edges[:, 0] + times * self._at_edges[:, 1]
        end = min(int(np.count_nonzero(moduli > np.log(_NEGLIGIBLE))) + 1, len(_EDGES))
        shares, logs = self._grid(1 + np.floor(np.abs(np.diff(angles[:end])) / np.pi + 0.5))
        angle, modulus = logs[:, 0] + times * logs[:, 1]
        return min(1.0, max(0.0, 0.5 + float(shares @ (np.sin(angle) * np.exp(modulus))) / np.pi))


def chance_positive(weights: Floats, dfs: Floats, noncentralities: Floats) -> float:
    """P(sum of weight * chi-square(df, noncentrality) > 0)."""
    return ChiSquareSum(weights, dfs, noncentralities).chance_positive()


def _chernoff_bound(weights: Floats, dfs: Floats, noncentralities: Floats) -> float:
    scaled = 0.9 * 0.5 ** np.arange(80)[:, None] * weights / weights.max()
    logs = -np.log1p(-scaled) @ dfs / 2 + scaled / (1 - scaled) @ noncentralities / 2
    return float(np.exp(min(0.0, logs.min())))
