"""Block shapes on a grid of plots, and their exact expected MSE."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..gaussian_fields import Floats, Integers

_FEWEST_PATCHES = 5


@dataclass(frozen=True, eq=False)
class Tiling:
    """Whole blocks of one shape, laid from the field's first row and column."""

    rows: int
    columns: int
    plots: Integers  # by block
    variances: Floats  # of the response within each block
    unblocked_mse: float  # the variance of these same plots

    @property
    def expected_mse(self) -> float:
        """Over randomisations, the two-way MSE averages to the variance within blocks, whatever the values."""
        return float(self.variances.mean())

    @property
    def name(self) -> str:
        """The shape in words."""
        rows = "1 row" if self.rows == 1 else f"{self.rows} rows"
        return f"{rows} × 1 column" if self.columns == 1 else f"{rows} × {self.columns} columns"


def tile(places: Integers, response: Floats, rows: int, columns: int) -> Tiling:
    """The whole blocks of one shape, for `places` (plots, 2) from 0. One with a gap, or off the field, is left out."""
    tiles = places[:, 0] // rows * (places[:, 1].max() + 1) + places[:, 1] // columns
    _, block, sizes = np.unique(tiles, return_inverse=True, return_counts=True)
    order = np.argsort(block, kind="stable")
    plots = order[sizes[block[order]] == rows * columns].reshape(-1, rows * columns)
    unblocked = float(response[plots].var(ddof=1)) if plots.size else 0.0
    return Tiling(rows, columns, plots, response[plots].var(axis=1, ddof=1), unblocked)


def best_of(ranked: Sequence[Tiling]) -> Tiling:
    """The first shape, unless it leads only by leaving out patchy plots: another then gains clearly more on its own."""

    def left(tiling: Tiling) -> float:
        return tiling.expected_mse / (tiling.unblocked_mse or 1)

    fuller = [tiling for tiling in ranked if tiling.plots.size > ranked[0].plots.size]
    return next((tiling for tiling in fuller if left(tiling) < 0.95 * left(ranked[0])), ranked[0])


def lead_is_noise(places: Integers, best: Tiling, rival: Tiling) -> bool:
    """Whether another such field could well reverse the two. They are compared patch by patch, if possible."""
    patch = np.array([math.lcm(best.rows, rival.rows), math.lcm(best.columns, rival.columns)])
    corners = np.concatenate([places[tiling.plots[:, 0]] // patch for tiling in (best, rival)])
    patches = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
    pulls = [(tiling.variances - tiling.expected_mse) / len(tiling.plots) for tiling in (best, rival)]
    paired = np.bincount(patches, np.concatenate([pulls[0], -pulls[1]])).astype(float)
    parts = [paired] if len(paired) >= _FEWEST_PATCHES else pulls
    error = math.sqrt(sum(part @ part * len(part) / (len(part) - 1) for part in parts))
    return bool(rival.expected_mse - best.expected_mse <= special.stdtrit(min(map(len, parts)) - 1, 0.975) * error)
