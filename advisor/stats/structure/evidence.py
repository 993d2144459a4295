"""How well a set of groupings accounts for a response: a marginal likelihood, from its sequential ANOVA."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from ..arrays import Floats, class_means
from .partitions import Partitions

_MOST_SWEEPS, _SETTLED, _LEAST_VARIANCE = 25, 1e-4, 1e-5
# What a stratum's variance may be, as a multiple of the largest within it. Half the weight is on its adding nothing.
_RATIOS = np.geomspace(1, 1e5, 70)
_WEIGHTS = _RATIOS**-0.45 / np.sum(_RATIOS**-0.45) / 2 + (_RATIOS == 1) / 2
_STEPS = np.linspace(-4, 4, 21)  # of the log of the residual variance, in its standard errors


class Evidence:
    """For a response (n,) whose `treatments` are fitted first, whatever else is."""

    def __init__(self, partitions: Partitions, treatments: int, response: Floats) -> None:
        self.partitions, self.treatments = partitions, treatments
        self.response = (response - response.mean()) / (response.std() or 1)
        self._left = cache(self._sum_of_squares_left)

    def _sum_of_squares_left(self, groupings: tuple[int, ...]) -> float:
        """By taking out each grouping's means in turn, until that gains nothing."""
        left, before = self.response, np.inf
        for _ in range(_MOST_SWEEPS):
            for codes in map(self.partitions.codes.__getitem__, groupings):
                left = left - class_means(codes, left)[codes]
            if (found := float(left @ left)) >= before * (1 - _SETTLED) or len(groupings) == 1:
                break
            before = found
        return found

    def of(self, groupings: Iterable[int]) -> float:
        """The log-likelihood, with each grouping's variance integrated out."""
        parts, fitted = self.partitions, tuple[int, ...]([self.treatments])
        strata: dict[int, tuple[float, int]] = {}
        for one in [*sorted(set(groupings) - {parts.rows}, key=lambda own: (parts.sizes[own], own)), parts.rows]:
            more = parts.finest([*fitted, one])
            df = min(parts.rank(more), len(self.response)) - parts.rank(fitted)
            if df > 0:
                strata[one], fitted = (max(self._left(fitted) - self._left(more), _LEAST_VARIANCE * df), df), more
        if not strata:
            return 0.0
        _, (squares, df) = strata.popitem()
        step = (2 / df) ** 0.5
        residual = squares / df * np.exp(step * _STEPS)
        found = _log_density(squares, df, residual)
        for one, (squares, df) in strata.items():
            within = [
                own / count for other, (own, count) in strata.items() if other != one and parts.lies_within(other, one)
            ]
            variances = np.maximum(residual, max(within, default=0))[:, None] * _RATIOS
            found = found + np.logaddexp.reduce(_log_density(squares, df, variances) + np.log(_WEIGHTS), axis=1)
        return float(np.logaddexp.reduce(found) + np.log(step))


def _log_density(squares: float, df: int, variances: Floats) -> Floats:
    return np.asarray(-(df * np.log(variances) + squares / variances) / 2)
