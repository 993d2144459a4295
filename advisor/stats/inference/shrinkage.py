"""Heritability and shrunken means, where the treatments are a sample of many entries."""

import numpy as np

from ..arrays import Floats


def shrunken_means(means: Floats, covariance: Floats) -> tuple[float, Floats]:
    """Cullis's heritability, and the best linear predictions (T,), from adjusted means (T,) and their covariance.

    The entries' variance g is the REML estimate, given that covariance. Along its eigenvectors, with eigenvalues λ,
    the means are shrunk by g / (g + λ), and the heritability is the average of that.
    """
    centring = np.eye(len(means)) - 1 / len(means)
    errors, directions = np.linalg.eigh(centring @ covariance @ centring)
    errors, directions = errors[1:], directions[:, 1:]  # the first is the constant
    scores = means @ directions
    # The likelihood can have several peaks, so it is searched on grids that close in on the highest.
    low, high = 0.0, float(np.max(scores**2))
    for _ in range(6):
        grid = np.linspace(low, high, 101)
        best = int(np.sum(np.log(grid[:, None] + errors) + scores**2 / (grid[:, None] + errors), axis=1).argmin())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 100)]
    kept = grid[best] / (grid[best] + errors)
    return float(kept.mean()), means.mean() + directions @ (kept * scores)
