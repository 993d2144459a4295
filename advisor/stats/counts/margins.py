"""Holding a difference between means that were fitted on a link's scale against a margin.

In a shape, "..." stands for many trials, and is absent for one alone.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .quasi_fits import Marginal
from .scales import Scale

_HALVINGS = 40


@dataclass(frozen=True, eq=False)
class LinkedMeans:
    """Some fitted means (..., k) on the link's scale, at the average block, and their covariance (..., k, k)."""

    values: Floats
    covariance: Floats
    is_at_an_end: Flags  # (..., k) the means with no successes or no failures, which were fitted with half a count
    offsets: Floats  # (..., n) what each unit's block, site and covariates add to any mean
    matched: Floats | None  # (k,) in a marginal fit, how many individuals are behind each mean

    @classmethod
    def of(
        cls,
        values: Floats,
        covariance: Floats,
        is_at_an_end: Flags,
        others: Floats,
        fitted: Floats,
        marginal: Marginal | None,
    ) -> "LinkedMeans":
        """From a fit's coefficients, `fitted` (..., p), of which the last are those of the design's `others` (n, q).

        If there are none, or if the means are averages over the units already, one unit with no offset stands for all.
        """
        if marginal or not others.shape[1]:
            offsets = np.zeros((*fitted.shape[:-1], 1))
        else:
            offsets = fitted[..., -others.shape[1] :] @ others.T
        return cls(values, covariance, is_at_an_end, offsets, marginal.totals if marginal else None)

    def only(self, is_kept: Flags) -> "LinkedMeans":
        """Those of the means that a mask (k,) picks."""
        covariance = self.covariance[..., is_kept, :][..., is_kept]
        matched = None if self.matched is None else self.matched[is_kept]
        return LinkedMeans(
            self.values[..., is_kept], covariance, self.is_at_an_end[..., is_kept], self.offsets, matched
        )


@dataclass(frozen=True)
class Margin:
    """The largest difference on the link's scale that would not matter. It is the logarithm of a ratio."""

    size: float

    def estimate(self, means: LinkedMeans, weights: Floats) -> Floats:
        """The contrast (...) with these `weights` (k,), on the margin's own scale."""
        return np.asarray(means.values @ weights)

    def lower_limit(self, means: LinkedMeans, weights: Floats, t: Floats | float) -> Floats:
        """The contrast's one-sided confidence limit (...), at a critical `t`. For the upper, negate the weights."""
        return np.asarray(self.estimate(means, weights) - t * np.sqrt(means.covariance @ weights @ weights))


@dataclass(frozen=True)
class MarginInPoints(Margin):
    """The largest difference between two proportions that would not matter: 0.1 for ten percentage points."""

    scale: Scale

    def _over_the_units(self, values: Floats, means: LinkedMeans) -> Floats:
        """Averages (..., k) over all the units. At the average block, proportions would differ by fewer points."""
        return np.asarray(self.scale.natural(values[..., None] + means.offsets[..., None, :]).mean(axis=-1))

    def _proportions(self, means: LinkedMeans) -> Floats:
        fitted = self._over_the_units(means.values, means)
        return np.where(means.is_at_an_end, fitted.round(), fitted)

    def estimate(self, means: LinkedMeans, weights: Floats) -> Floats:
        """The contrast (...) of the proportions that has these `weights` (k,)."""
        return np.asarray(self._proportions(means) @ weights)

    def lower_limit(self, means: LinkedMeans, weights: Floats, t: Floats | float) -> Floats:
        """The contrast's one-sided confidence limit (...), from each proportion's own limit at a critical `t`.

        This is the method of variance estimates recovery (Newcombe 1998; Zou and Donner 2008). Unlike the estimate
        less t standard errors, it keeps its level near 0 and 100%, where a proportion's interval is lopsided.
        """
        errors = np.sqrt(means.covariance.diagonal(axis1=-2, axis2=-1))
        correlations = means.covariance / errors[..., None] / errors[..., None, :]
        limits = self._over_the_units(means.values - np.sign(weights) * np.asarray(t)[..., None] * errors, means)
        distances = np.sign(weights) * np.maximum(weights * (self._proportions(means) - limits), 0)
        reach = np.sqrt(np.vecdot(distances, (correlations @ distances[..., None])[..., 0]))
        estimate = self.estimate(means, weights)
        if means.matched is None:
            return np.asarray(estimate - reach)
        # Individuals that nearly always agree within their blocks show a variance that is too small at the limit.
        gradient = weights * self.scale.slope(self.scale.natural(means.values))
        variance = np.vecdot(gradient, (means.covariance @ gradient[..., None])[..., 0])
        pairs = 2 / float(np.sum(weights**2 / means.matched))
        return np.asarray(np.minimum(estimate - reach, _tangos_limit(estimate, variance, pairs, t)))


def _tangos_limit(difference: Floats, variance: Floats, pairs: float, t: Floats | float) -> Floats:
    """Tango's (1998) lower score limit for matched proportions, at the discordance that the variance implies."""
    discordant = np.clip(pairs * variance + difference**2, np.abs(difference), 1)
    losses = (discordant - difference) / 2  # the share of the pairs in which only the control has a yes
    low, high = np.full(np.shape(difference + t), -1.0), np.asarray(difference)
    for _ in range(_HALVINGS):
        limit = (low + high) / 2
        linear = (2 - difference) * limit - discordant
        likeliest = (np.sqrt(np.maximum(linear**2 + 8 * losses * limit * (1 - limit), 0)) - linear) / 4
        is_rejected = pairs * (difference - limit) ** 2 > t**2 * (2 * likeliest + limit * (1 - limit))
        low, high = np.where(is_rejected, limit, low), np.where(is_rejected, high, limit)
    return high


@dataclass(frozen=True)
class MarginClaim:
    """That a treatment lies inside a margin of the control."""

    margin: Margin
    sides: tuple[int, ...]  # 1 for showing that it is not far below the control, and -1 for not far above

    def is_shown(self, means: LinkedMeans, weights: Floats, t: Floats | float) -> Flags:
        """Whether each trial (...) shows it, for the `weights` (k,) of the treatment less the control."""
        own = means.only(weights != 0)
        limits = [self.margin.lower_limit(own, side * weights[weights != 0], t) for side in self.sides]
        return np.asarray(np.min(limits, axis=0) > -self.margin.size)
