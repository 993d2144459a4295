"""Many trials of counts or proportions, drawn and then analysed as `analyze` would, for a model of fixed terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, indicators
from ..inference.critical_values import f_critical
from ..inference.outcomes import DIFFERENCE, Claim, at_dfs
from ..monte_carlo import SEED, Figure, share_of, sharpened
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
    quick_draws: int = 0  # if more, so many are drawn, and the further ones are analysed only by ANOVA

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
        """The counts (draws, units) of the trials that are fitted."""
        return self._drawn[0][: self.draws]

    @cached_property
    def _drawn(self) -> tuple[Floats, Floats]:
        rng, (treatments, *others) = np.random.default_rng(SEED), self.factors
        spread = float(np.linalg.norm([self.sigma, *self.sds]))
        scale = self.scale.within(spread)
        centres = scale.centre(self.means, spread)
        draws = max(self.draws, self.quick_draws)
        linear = centres[treatments] + self.sigma * rng.standard_normal((draws, len(treatments)))
        for codes, sd in zip(others, self.sds, strict=True):
            linear += sd * rng.standard_normal((draws, codes.max() + 1))[:, codes]
        return scale.draw_twice(rng, scale.natural(linear), self.sizes)

    @cached_property
    def _observed(self) -> Observed:
        return Observed.of(self.scale, self.counts, self.sizes, self.factors)

    @cached_property
    def _fits(self) -> QuasiFits:
        return quasi_fits(self.scale, self._design, self._observed, _SETTLED)

    def _by_anova(self, values: Floats, contrasts: Floats) -> tuple[Floats, Floats]:
        """For some values (trials, units): each trial's F, and its estimate of the first of the contrasts."""
        unscaled, count = np.linalg.inv(self._design.T @ self._design), len(self.means)
        coefficients = values @ self._design @ unscaled
        variances = np.sum((values - coefficients @ self._design.T) ** 2, axis=1) / self.df
        estimates, precision = (
            coefficients[:, :count] @ contrasts,
            np.linalg.inv(contrasts.T @ unscaled[:count, :count] @ contrasts),
        )
        squares = np.sum(estimates @ precision * estimates, axis=1) / len(precision)
        return squares / np.maximum(variances, 1e-24), estimates[:, 0]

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
        side = (claim.sign or self.scale.link(self.means) @ contrasts[:, 0]) if claim.one_sided else 0

        def critical(df: float) -> float:
            return f_critical(alpha, len(contrasts.T), df) if critical_t is None else critical_t(df) ** 2

        def on_its_side(f: Floats, estimates: Floats) -> Floats:
            return np.where(estimates * side < 0, -f, f)

        counts, plain = self._drawn
        if analysis != "quasi" or not self.scale.is_tested_on_link:
            values = plain if analysis == "plain" else counts / self.sizes
            values = self.scale.stabilised(values) if analysis == "transformed" else values
            return share_of(on_its_side(*self._by_anova(values, contrasts)) > critical(float(self.df)))
        distinct, places = np.unique(self._fits.df, return_inverse=True)
        needed = np.array([*map(critical, distinct.tolist())])[places]
        found = ~self._fits.has_diverged & (on_its_side(*self._by_quasi_likelihood(contrasts)) > needed)
        if len(counts) == len(found):
            return share_of(found)
        linked = self.scale.link((counts + 0.5) / (self.sizes + self.scale.is_share))
        return sharpened(found, on_its_side(*self._by_anova(linked, contrasts)))

    def _by_quasi_likelihood(self, contrasts: Floats) -> tuple[Floats, Floats]:
        """Each fitted trial's F, and its estimate of the first of the contrasts."""
        count = len(self.means)
        estimates = self._fits.coefficients[:, :count] @ contrasts
        solved = np.linalg.solve(contrasts.T @ self._fits.covariance(count) @ contrasts, estimates[..., None])[..., 0]
        return np.sum(estimates * solved, axis=1) / len(contrasts.T), estimates[:, 0]

    def rate_of_claim(self, claim: MarginClaim, weights: Floats, critical_t: Callable[[float], float]) -> Figure:
        """How often a treatment is shown to lie inside a margin. The `weights` (T,) take the control from it."""
        fits, count = self._fits, len(self.means)
        is_at_an_end = self._observed.treatments_at_an_end(self.factors[0])
        own = fits.coefficients[:, :count], fits.covariance(count), is_at_an_end
        means = LinkedMeans.of(*own, self._design[:, count:], fits.coefficients, self._observed.marginal)
        return share_of(claim.is_shown(means, weights, at_dfs(critical_t, fits.df)) & ~fits.has_diverged)
