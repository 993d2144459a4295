"""The error of a weighted sum of means, from how that very sum varies between sites or years.

A mixed model takes site × treatment as independent noise in each treatment. But a site that responds more, or whose
optimum is higher, moves all its treatments together. The pooled error then understates that of a trend, or of a dose.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Integers, two_way_means
from .critical_values import t_critical

_LEVEL_TO_POOL = 0.25  # Bancroft's (1964): a usual test would often miss a difference that matters


class OwnError(NamedTuple):
    """A standard error, with its df."""

    se: float
    df: int


@dataclass(frozen=True, eq=False)
class SiteDepartures:
    """What each site adds to the error of each mean (sites, means). The columns add up to 0."""

    values: Floats

    @classmethod
    def of(cls, residuals: Floats, sites: Integers, means: Integers, levels: Floats) -> "SiteDepartures":
        """From what the fixed terms leave of each row (n,), with each row's site and the mean that it belongs to.

        Each site's own level (sites,) adds to all the means alike, and so to no contrast.
        """
        averages, is_filled = two_way_means(sites, means, residuals)
        shares = is_filled / np.maximum(is_filled.sum(axis=0), 1)
        return cls(
            shares * (averages - np.sum(shares * averages, axis=0)) + (levels - levels.mean())[:, None] / len(levels)
        )

    def error_of(self, weights: Floats) -> OwnError:
        """That of the means' sum with these `weights` (means,), on one df fewer than there are sites."""
        sites = len(self.values)
        return OwnError(float(np.sqrt(np.sum((self.values @ weights) ** 2) * sites / (sites - 1))), sites - 1)


def own_error(
    departures: Sequence[SiteDepartures], weights: Floats, pooled_se: float, pooled_df: float, alpha: float
) -> OwnError | None:
    """A sum's error between sites or years, whichever gives the wider interval; None if the pooled error will do."""

    def is_too_large(error: OwnError) -> bool:
        # Its sum of squares is a part of the pooled one, so by chance alone their ratio has a beta distribution.
        share = min(error.df * error.se**2 / (pooled_df * pooled_se**2), 1)
        others = pooled_df - error.df
        return (
            error.se > pooled_se
            if others < 1
            else bool(special.betaincc(error.df / 2, others / 2, share) < _LEVEL_TO_POOL)
        )

    errors = [one.error_of(weights) for one in departures]
    return max(filter(is_too_large, errors), key=lambda one: one.se * t_critical(alpha, one.df), default=None)
