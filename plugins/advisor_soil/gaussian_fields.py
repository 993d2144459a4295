"""Plots, and Gaussian soil variables over them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def plot_centres(blocks: int, rows: int, columns: int, across: int, size: tuple[float, float]) -> Floats:
    """x and y of each plot, block by block."""
    block, column, row = (index.ravel() for index in np.indices((blocks, columns, rows)))
    return np.column_stack([(block % across * columns + column) * size[0], (block // across * rows + row) * size[1]])


def distances(first: Floats, second: Floats) -> Floats:
    """The distances (n, m) between two sets of points, (n, 2) and (m, 2)."""
    return np.asarray(np.sqrt((first[:, :1] - second[:, 0]) ** 2 + (first[:, 1:] - second[:, 1]) ** 2))


@dataclass(frozen=True)
class Matern:
    """Correlation (h/a)^v K_v(h/a) / (2^(v-1) Gamma(v)), for range a and smoothness v: gstat's "Mat"."""

    range: float
    smoothness: float = 0.5
    nugget: float = 0  # a share of the variance

    def correlation(self, distance: Floats) -> Floats:
        """The correlation at each distance."""
        scaled, v = np.clip(distance / self.range, 1e-12, 600), self.smoothness
        smooth = np.exp(-scaled) if v == 0.5 else scaled**v * special.kv(v, scaled) / (2 ** (v - 1) * special.gamma(v))
        return np.where(distance == 0, 1.0, (1 - self.nugget) * smooth)


def root(covariance: Floats) -> Floats:
    """The symmetric square root, which a singular covariance has too."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)


def independent_rows(rows: Floats, candidates: Iterable[int], tolerance: float) -> list[int]:
    """The candidates that each add to those kept before them, whatever their scale."""
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    kept: list[int] = []
    for index in candidates:
        if np.linalg.matrix_rank(rows[[*kept, index]], tol=tolerance) > len(kept):
            kept.append(index)
    return kept


def conditioned(model: Matern, points: Floats, values: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Ordinary kriging: the targets' means, and their covariance for a sill of 1, given the values at the points."""
    system = np.pad(model.correlation(distances(points, points)), (0, 1), constant_values=1)
    system[-1, -1] = 0
    sides = np.pad(model.correlation(distances(points, targets)), ((0, 1), (0, 0)), constant_values=1)
    weights = np.linalg.lstsq(system, sides, rcond=1e-12)[0]
    return values @ weights[:-1], model.correlation(distances(targets, targets)) - sides.T @ weights


@dataclass(frozen=True, eq=False)
class SoilField:
    """Gaussian soil variables over a field's plots."""

    means: Floats  # by variable and plot
    sds: Floats
    roots: Sequence[Floats]  # of each variable's correlations between plots
    mixing: Floats  # the root of the correlations between variables

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Some fields (count, variables, plots)."""
        noise = self.mixing @ rng.standard_normal((count, *self.means.shape))
        patterns = np.stack([noise[:, index] @ root for index, root in enumerate(self.roots)], axis=1)
        return np.asarray(self.means + self.sds[:, None] * patterns)
