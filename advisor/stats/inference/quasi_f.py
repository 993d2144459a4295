"""Satterthwaite's (1946) test for an effect whose error is a sum of mean squares, less some others.

Those others are added to the effect's own, so that neither side of the ratio can be negative.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..monte_carlo import HYPERCUBE, SEED, even_chi_squares
from .critical_values import many_f_criticals

_MOST_STEPS, _SETTLED = 30, 1e-3
_SETS = 8


class MeanSquare(NamedTuple):
    """A mean square's value (...) in each of some trials, and its df."""

    value: Floats
    df: float


def _summed(squares: Sequence[MeanSquare]) -> tuple[Floats, Floats]:
    """The sum of some mean squares, and Satterthwaite's df for it."""
    total = np.asarray(sum(one.value for one in squares))
    return total, np.asarray(total**2 / np.maximum(sum(one.value**2 / one.df for one in squares), 1e-300))


@dataclass(frozen=True, eq=False)
class QuasiF:
    """(effect + Σ above) / Σ below. All the mean squares are on one scale."""

    above: Sequence[MeanSquare]
    below: Sequence[MeanSquare]

    @cached_property
    def error_df(self) -> Floats:
        """The df (...) of the sum below."""
        return _summed(self.below)[1]

    def statistic(self, effect: MeanSquare) -> tuple[Floats, Floats]:
        """The ratio (...) for an effect's mean square, and the df of its numerator."""
        numerator, df = _summed([effect, *self.above])
        return numerator / _summed(self.below)[0], df

    def drawn(self) -> "QuasiF":
        """The test in many trials (sets, HYPERCUBE), whose mean squares have these values as their expectations."""
        rng = np.random.default_rng(SEED)

        def varied(square: MeanSquare) -> MeanSquare:
            ratios = even_chi_squares(rng, _SETS * HYPERCUBE, round(square.df)) / round(square.df)
            return MeanSquare(square.value * ratios.reshape(_SETS, HYPERCUBE), square.df)

        return QuasiF([*map(varied, self.above)], [*map(varied, self.below)])

    def critical(self, alpha: float, df: int) -> Floats:
        """The least mean square (...) with which an effect that has these df is significant."""
        error = _summed(self.below)[0]
        added = sum(one.value for one in self.above)
        # The numerator's df fall towards the effect's own as that grows, so the steps come down from above.
        needed = np.asarray(error * many_f_criticals(alpha, np.array(df), self.error_df))
        for _ in range(_MOST_STEPS):
            numerator_df = self.statistic(MeanSquare(needed, df))[1]
            before = needed
            needed = np.maximum(error * many_f_criticals(alpha, numerator_df, self.error_df) - added, 1e-9 * error)
            if np.quantile(np.abs(needed - before) / error, 0.98) < _SETTLED:
                break
        return needed
