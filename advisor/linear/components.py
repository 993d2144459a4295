"""Variance components, by equating error sums of squares to their expectations (Henderson's method 3)."""

from collections.abc import Sequence

import numpy as np

from .cells import UNIT, Terms
from .fit import Fit
from .observed import Observed
from .spaces import Spaces


def components(spaces: Spaces, levels: Sequence[str], columns: Sequence[int] = ()) -> dict[str, float] | None:
    """The unbiased variance at each level, after these covariates. One may come out below 0.

    `levels` run from the coarsest to UNIT. None if the covariates leave some level no df.
    """
    fits = [Observed(spaces, Terms(frozenset(levels[:count]), tuple(columns))) for count in range(len(levels))]
    if np.any(np.diff([*(fit.error_df for fit in fits), 0]) >= 0):
        return None
    found: dict[str, float] = {}
    for level, fit in reversed(list(zip(levels, fits, strict=True))):
        finer = sum(variance * _weight(fit, name) for name, variance in found.items())
        found[level] = (fit.sse - finer) / _weight(fit, level)
    return found


def _weight(fit: Observed, level: str) -> float:
    """What noise of variance 1 at this level adds to the error sum of squares."""
    if level == UNIT:
        return fit.error_df
    return Fit(fit.spaces, fit.terms, {level: 1.0}).expected_mse.value * fit.error_df


def between_share(spaces: Spaces, factor: str) -> float:
    """How much of a factor's variance becomes noise between units, if they are randomised regardless of it."""
    sizes, n = spaces.cells.units(factor), spaces.cells.n
    return (n - float(sizes @ sizes) / n) / (n - 1)
