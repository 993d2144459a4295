"""Many trials of counts or proportions, drawn and then analysed as `analyze` would, for a model of fixed terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, indicators
from ..inference.critical_values import f_critical
from ..inference.outcomes import DIFFERENCE, Claim, at_dfs
from ..monte_carlo import SEED, Figure, share_of
from .margins import LinkedMeans, MarginClaim
from .quasi_fits import Observed, QuasiFits, quasi_fits
from .scales import CountScale

_SETTLED = 3e-3  # on the link's scale: closer fits would change no decision


@dataclass(frozen=True, eq=False)
class CountTrials:
    """`factors` has each unit's treatment, and then its class of each fixed factor, whose effects have the `sds`."""

    scale: CountScale
    factors: Sequence[Integers]
    sds: Sequence[float]
    sizes: Floats  # each unit's exposure or total
    sigma: float
    means: Floats  # of the treatments, on the natural scale
    draws: int

    @cached_property
    def _design(self) -> Floats:
        """The treatments' indicators, and a basis for what the other factors add to them."""
        own, *others = map(indicators, self.factors)
        rest = np.hstack([own[:, :0], *others])
        _, values, vectors = np.linalg.svd(rest - own @ np.linalg.lstsq(own, rest, rcond=None)[0], full_matrices=False)
        kept = rest @ vectors[values > 1e-8].T
        return np.hstack([own, kept - kept.mean(axis=0)])

    @property
    def counts(self) -> Floats:
        """The counts (draws, units)."""
        return self._drawn[0]

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats]:
        rng, (treatments, *others) = np.random.default_rng(SEED), self.factors
        spread = float(np.linalg.norm([self.sigma, *self.sds]))
        scale = self.scale.within(spread)
        centres = scale.centre(self.means, spread)
        linear = centres[treatments] + self.sigma * rng.standard_normal((self.draws, len(treatments)))
        for codes, sd in zip(others, self.sds, strict=True):
            linear += sd * rng.standard_normal((self.draws, codes.max() + 1))[:, codes]
        return scale.draw_twice(rng, scale.natural(linear), self.sizes)

    @cached_property
    def _observed(self) -> Observed:
        return Observed.of(self.scale, self.counts, self.sizes, self.factors)

    @cached_property
    def _fits(self) -> QuasiFits:
        return quasi_fits(self.scale, self._design, self._observed, _SETTLED)

    def _by_anova(self, values: Floats) -> tuple[Floats, Floats]:
        unscaled, count = np.linalg.inv(self._design.T @ self._design), len(self.means)
        coefficients = values @ self._design @ unscaled
        variances = np.sum((values - coefficients @ self._design.T) ** 2, axis=1) / self.df
        return coefficients[:, :count], np.maximum(variances, 1e-24)[:, None, None] * unscaled[:count, :count]

    @property
    def df(self) -> int:
        """Of the error."""
        return len(self._design) - len(self._design.T)

    def rate(
        self,
        contrasts: Floats,
        alpha: float,
        critical_t: Callable[[float], float] | None = None,
        claim: Claim = DIFFERENCE,
        analysis: str = "quasi",
    ) -> Figure:
        """How often some contrasts (T, q) are found not to be 0: by our analysis, or a plain or transformed ANOVA."""
        dfs, is_sound = np.full(self.draws, float(self.df)), np.ones(self.draws, dtype=bool)
        if analysis == "quasi" and self.scale.is_tested_on_link:
            fits, count = self._fits, len(self.means)
            estimates, covariance = fits.coefficients[:, :count], fits.covariance(count)
            dfs, is_sound = fits.df, ~fits.has_diverged
        else:
            values = self._drawn[1] if analysis == "plain" else self.counts / self.sizes
            values = self.scale.stabilised(values) if analysis == "transformed" else values
            estimates, covariance = self._by_anova(values)
        values, q = estimates @ contrasts, len(contrasts.T)
        f = (
            np.sum(values * np.linalg.solve(contrasts.T @ covariance @ contrasts, values[..., None])[..., 0], axis=1)
            / q
        )
        distinct, places = np.unique(dfs, return_inverse=True)
        critical = [f_critical(alpha, q, df) if critical_t is None else critical_t(df) ** 2 for df in distinct.tolist()]
        found = is_sound & (f > np.array(critical)[places])
        if claim.one_sided:
            found &= values[:, 0] * (claim.sign or self.scale.link(self.means) @ contrasts[:, 0]) > 0
        return share_of(found)

    def rate_of_claim(self, claim: MarginClaim, weights: Floats, critical_t: Callable[[float], float]) -> Figure:
        """How often a treatment is shown to lie inside a margin. The `weights` (T,) take the control from it."""
        fits, count = self._fits, len(self.means)
        is_at_an_end = self._observed.treatments_at_an_end(self.factors[0])
        own = fits.coefficients[:, :count], fits.covariance(count), is_at_an_end
        means = LinkedMeans.of(*own, self._design[:, count:], fits.coefficients, self._observed.marginal)
        return share_of(claim.is_shown(means, weights, at_dfs(critical_t, fits.df)) & ~fits.has_diverged)
