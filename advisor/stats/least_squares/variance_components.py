"""Variance components from a measured trial, by Henderson's method 3; and the shares that covariates explain."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ...variation_levels import TREATMENT, UNIT
from ..structure.covariance import Noise
from ..structure.ranks import Spaces
from ..structure.standardising import RANK_TOLERANCE
from ..structure.terms import Terms
from .expected_fit import ExpectedFit
from .observed_fit import ObservedFit


def variance_components(spaces: Spaces, levels: Sequence[str], columns: Sequence[int] = ()) -> dict[str, float] | None:
    """The unbiased variance at each level, after these covariates. One may come out below 0.

    `levels` run from the coarsest to UNIT. None if the covariates leave some level no df.
    """
    fits = [ObservedFit(spaces, Terms(tuple(levels[:count]), tuple(columns))) for count in range(len(levels))]
    if np.any(np.diff([*(fit.error_df for fit in fits), 0]) >= 0):
        return None
    found: dict[str, float] = {}
    for level, fit in reversed(list(zip(levels, fits, strict=True))):
        finer = sum(variance * _weight(fit, name) for name, variance in found.items())
        found[level] = (fit.sse - finer) / _weight(fit, level)
    return found


def _weight(fit: ObservedFit, level: str) -> float:
    """What noise of variance 1 at this level adds to the error sum of squares."""
    if level == UNIT:
        return fit.error_df
    return ExpectedFit(fit.spaces, fit.terms, Noise.of({level: 1.0})).expected_mse.value * fit.error_df


def unblocked_variance(spaces: Spaces, variances: Mapping[str, float], factors: Iterable[str]) -> float:
    """The mean variance of a difference, had the same units been randomised with no regard to these factors.

    A factor with classes of m units then adds its variance × (n - Σm²/n) / (n - 1) to that between units.
    """
    left, n = dict(variances), spaces.cells.n
    for name in factors:
        sizes = spaces.cells.units(name)
        left[UNIT] += left.pop(name, 0) * (n - float(sizes @ sizes) / n) / (n - 1)
    return spaces.projections.estimator(Terms()).covariance(Noise.of(left)).mean()


def explained_shares(
    spaces: Spaces, levels: Sequence[str], level: str, columns: Sequence[int]
) -> dict[int, float] | None:
    """Each covariate's share of a level's variance, over those before it. None if together they leave the level no df.

    The shares add up to the adjusted R² of them all, so choosing the best first does not inflate the total.
    """
    total, after_all = variance_components(spaces, levels), variance_components(spaces, levels, columns)
    if total is None or after_all is None:
        return None
    shares = dict.fromkeys(columns, 0.0)
    if total[level] <= 0:
        return shares
    ceiling = float(np.clip(1 - after_all[level] / total[level], 0, 1))
    held = levels[: levels.index(level)]
    order, reached = _best_first(spaces, [TREATMENT, *held], columns), [0.0]
    for count in range(1, len(order) + 1):
        left = variance_components(spaces, levels, order[:count]) if reached[-1] < ceiling else after_all
        assert left is not None
        reached.append(float(np.clip(1 - left[level] / total[level], reached[-1], ceiling)))
    return shares | dict(zip(order, _falling(np.diff(reached).tolist()), strict=True))


def _best_first(spaces: Spaces, factors: Sequence[str], columns: Sequence[int]) -> list[int]:
    """Forward selection. Covariates that repeat earlier ones are left out."""
    left, order = spaces.residuals(factors, [*columns, len(spaces.columns) - 1]), []
    while (is_new := (norms := np.linalg.norm(left[:, :-1], axis=0)) > RANK_TOLERANCE).any():
        gains = np.where(is_new, np.abs(left[:, -1] @ left[:, :-1]) / np.maximum(norms, RANK_TOLERANCE), -1)
        best = int(np.argmax(gains >= gains.max() - 1e-9))
        direction = left[:, best] / norms[best]
        left = left - np.outer(direction, direction @ left)
        order.append(columns[best])
    return order


def _falling(gains: list[float]) -> list[float]:
    """Covariates that gain more together than apart share their gain, so that none seems to do it alone."""
    runs: list[list[float]] = []
    for gain in gains:
        runs.append([gain])
        while len(runs) > 1 and np.mean(runs[-1]) > np.mean(runs[-2]):
            runs[-2:] = [runs[-2] + runs[-1]]
    return [float(np.mean(run)) for run in runs for _ in run]
