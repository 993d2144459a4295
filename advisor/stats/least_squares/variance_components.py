"""Variance components from a measured trial, by Henderson's method 3; and the shares that covariates explain."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..inference.critical_values import f_critical
from ..levels import TREATMENT, UNIT
from ..structure.covariance import Noise
from ..structure.ranks import Spaces
from ..structure.standardising import RANK_TOLERANCE
from ..structure.terms import Terms
from .expected_fit import ExpectedFit
from .observed_fit import ObservedFit

_LUCK = 0.1  # the chance that any of some useless covariates gets credit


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


@dataclass(frozen=True, eq=False)
class MeanSquares:
    """A measured trial's strata, each after the treatments and those before it. The `levels` end with UNIT."""

    levels: Sequence[str]
    dfs: Floats
    products: Sequence[Floats]  # each stratum's cross-products of the standardised covariates and, last, the response
    scale: float  # the square of what the response was divided by
    solver: Floats  # from the strata's mean squares to the levels' variances

    @classmethod
    def of(cls, spaces: Spaces, factors: Sequence[str]) -> "MeanSquares":
        """For some factors, from the coarsest. One that adds no df, or leaves none, is left out."""
        kept, n = [TREATMENT], spaces.cells.n
        for name in factors:
            kept += [name] if spaces.rank(kept) < spaces.rank([*kept, name]) < n else []
        fitted, levels = [frozenset(kept[: at + 1]) for at in range(len(kept))], [*kept[1:], UNIT]

        def steps(values: Sequence[Any]) -> Floats:
            return np.asarray(-np.diff([*values, 0 * values[0]], axis=0), dtype=float)

        left = [spaces.residuals(one, range(len(spaces.columns))) for one in fitted]
        dfs = steps([n - spaces.rank(one) for one in fitted])
        traces = [
            [spaces.projections.residual_trace(one, Noise.of({level: 1.0})) for level in levels] for one in fitted
        ]
        expected = np.triu(steps(np.array(traces))) / np.maximum(dfs, 1)[:, None]  # type: ignore[arg-type]
        scale = spaces.scale(len(spaces.columns) - 1)[1] ** 2
        return cls(
            levels, dfs, list(steps([one.T @ one for one in left])), scale, np.linalg.pinv(expected).astype(float)
        )

    @property
    def of_response(self) -> Floats:
        """Each stratum's mean square."""
        return np.asarray([max(one[-1, -1], 0) * self.scale for one in self.products] / self.dfs)

    def variances(self, mean_squares: Floats) -> dict[str, float]:
        """Each level's variance at these mean squares. One that comes out below 0 is taken as 0."""
        return dict(zip(self.levels, np.maximum(self.solver @ mean_squares, 0).tolist(), strict=True))

    def varies(self, level: str, column: int) -> bool:
        """Whether a covariate varies in a level's stratum."""
        return bool(self.products[self.levels.index(level)][column, column] > RANK_TOLERANCE)

    def credited(self, level: str, columns: Sequence[int]) -> dict[int, float] | None:
        """What each covariate can be trusted to take from a stratum's mean square. None if they leave it no df.

        The best goes first. With c the F that the best of so many useless ones would pass only once in ten times, one
        whose F is under c gets nothing. Another gets F - 1 - (c - 1)c/F error mean squares: with strong evidence, that
        is the adjusted R².
        """
        at = self.levels.index(level)
        order, gains, left = _best_first(self.products[at], columns)
        if (df := self.dfs[at] - len(order)) < 1:
            return None
        error, c = max(left / df, 1e-15), f_critical(_LUCK / max(len(order), 1), 1, int(df))
        ratios = np.maximum(np.array(_falling(gains)) / error, c)
        credits = (
            np.maximum(ratios - 1 - (c - 1) * c / ratios, 0) * (ratios > c) * error * self.scale / self.dfs[at]
        ).tolist()
        return dict.fromkeys(columns, 0.0) | dict(zip(order, credits, strict=True))


def _best_first(products: Floats, columns: Sequence[int]) -> tuple[list[int], list[float], float]:
    """Forward selection: the covariates, each one's gain, and what is left. One that repeats others is left out."""
    order, gains = list[int](), list[float]()
    while new := [at for at in columns if products[at, at] > 1e-12]:
        each = products[new, -1] ** 2 / products[new, new]
        best = new[int(np.argmax(each >= each.max() * (1 - 1e-9)))]
        products = products - np.outer(products[best], products[best]) / products[best, best]
        order.append(best)
        gains.append(float(each.max()))
    return order, gains, max(float(products[-1, -1]), 0)


def _falling(gains: list[float]) -> list[float]:
    """Covariates that gain more together than apart share their gain, so that none seems to do it alone."""
    runs: list[list[float]] = []
    for gain in gains:
        runs.append([gain])
        while len(runs) > 1 and np.mean(runs[-1]) > np.mean(runs[-2]):
            runs[-2:] = [runs[-2] + runs[-1]]
    return [float(np.mean(run)) for run in runs for _ in run]
