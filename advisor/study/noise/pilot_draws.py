"""The variances that a pilot leaves possible: generalised pivots (Weerahandi 1993) of its mean squares.

Each mean square is divided by χ²/df. For one alone, that gives the chi-square interval. A variance that is a difference
of two keeps the uncertainty of both, even where its estimate is 0.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from ...stats.arrays import Floats
from ...stats.monte_carlo import SEED
from .carried_pilot import CarriedPilot

_DRAWS = 4020  # evenly spread, so that the 101st from each end is the 2.5% point
_NEIGHBOURS = 50


def _pivots(dfs: Iterable[float]) -> Floats:
    """For each of some mean squares, draws (squares, draws) of its expectation over its value."""
    rng = np.random.default_rng(SEED)
    tails = (np.arange(_DRAWS) + 0.5) / _DRAWS
    return np.array([rng.permutation(df / special.chdtri(df, tails)) for df in dfs])


@dataclass(frozen=True, eq=False)
class PossibleVariances:
    """Draws of the variance at each of the new design's levels."""

    draws: Mapping[str, Floats]

    @classmethod
    def of_pilot(cls, pilot: CarriedPilot) -> Self:
        """From a pilot's table."""
        squares = pilot.fit.squares
        own = np.maximum(squares.solver @ (squares.of_response[:, None] * _pivots(squares.dfs)), 0)
        homes = np.array([pilot.homes[level] or "" for level in squares.levels])
        return cls({level: own[homes == level].sum(axis=0) for level in pilot.variances})

    @classmethod
    def of_one_mean_square(cls, variances: Mapping[str, float], df: int) -> Self:
        """Where all these variances were worked out from one mean square on so many df."""
        return cls({level: variance * _pivots([df])[0] for level, variance in variances.items()})

    def times(self, ratios: Mapping[str, float]) -> Self:
        """The draws with some levels' multiplied."""
        return replace(self, draws={level: one * ratios.get(level, 1) for level, one in self.draws.items()})

    def _sums(self, weights: Mapping[str, float]) -> Floats:
        return np.asarray(sum(weight * self.draws[level] for level, weight in weights.items()))

    def quantiles(self, weights: Mapping[str, float], chances: Floats) -> Floats:
        """Those of a sum of the variances, with these weights."""
        return np.asarray(np.quantile(self._sums(weights), chances, method="hazen"))

    def typical(self, weights: Mapping[str, float], chance: float) -> dict[str, float]:
        """The variances that go with that sum's being at a quantile."""
        middle = round(chance * _DRAWS - 0.5)
        order = np.argsort(sums := self._sums(weights))
        near = order[middle - _NEIGHBOURS : middle + _NEIGHBOURS + 1]
        found = {level: float(np.median(self.draws[level][near])) for level in weights}
        scale = float(sums[order[middle]]) / (sum(weights[level] * found[level] for level in weights) or 1)
        return {level: variance * scale for level, variance in found.items()}
