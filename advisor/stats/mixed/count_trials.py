"""Many trials of counts or proportions with random terms, drawn and then fitted by the code that `analyze` uses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..counts.margins import LinkedMeans, MarginClaim
from ..counts.quasi_fits import Observed
from ..counts.scales import CountScale
from ..inference.outcomes import DIFFERENCE, Claim, at_dfs
from ..monte_carlo import SEED, Figure, even_normals, share_of, sharpened
from .covariances import Covariance, RandomTerm
from .error_strata import ErrorStrata
from .kenward_roger import WaldTest
from .mixed_fit import MixedFit
from .pseudo_likelihood import with_scaled_errors, working_response
from .quick_f import quick_f

_SETTLED = 5e-3  # on the link's scale: closer fits would change no decision
_DRAWN_PER_FIT = 12


@dataclass(frozen=True, eq=False)
class MixedCountTrials:
    """Trials of n rows. `noise` (n, n) is their true covariance on the link's scale, before chance."""

    scale: CountScale
    design: Floats  # (n, p), with a column for each mean first
    factors: Sequence[Integers]  # each row's mean, and then its class of each fixed factor
    covariance: Covariance  # as the analysis takes it
    errors: ErrorStrata
    noise: Floats
    sizes: Floats  # each row's exposure or total
    means: Floats  # on the natural scale
    draws: int
    _rates: dict[object, Figure] = field(default_factory=dict, init=False)

    @cached_property
    def _drawn(self) -> Floats:
        """Many more trials' counts than can be fitted."""
        rng = np.random.default_rng(SEED)
        values, vectors = np.linalg.eigh(self.noise)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        spread = float(self.noise.diagonal().mean()) ** 0.5
        scale = self.scale.within(spread)
        centres = scale.centre(self.means, spread)
        linear = centres[self.factors[0]] + even_normals(rng, _DRAWN_PER_FIT * self.draws, len(root)) @ root
        return np.asarray(scale.draw(rng, scale.natural(linear), self.sizes), dtype=float)

    @property
    def counts(self) -> Floats:
        """The counts (draws, n) of the trials that are fitted."""
        return self._drawn[: self.draws]

    def _quick_f(self, contrasts: Floats) -> Floats:
        """Of every trial that was drawn."""
        values = self.scale.stabilised(self._drawn / self.sizes)
        if not self.scale.is_tested_on_link:
            values = self._drawn / self.sizes
        chance = np.diag(self.scale.sampling(self.means.mean(), self.sizes))
        classes = [part.codes for part in self.covariance.parts if isinstance(part, RandomTerm)]
        terms = [np.eye(len(chance)), *(1.0 * (codes[:, None] == codes) for codes in classes)]
        return quick_f(values, self.design, self.noise + chance, terms, contrasts)

    @cached_property
    def _observed(self) -> Observed:
        return Observed.of(self.scale, self.counts, self.sizes, self.factors, has_random_terms=True)

    @cached_property
    def _fit(self) -> MixedFit:
        if not self.scale.is_tested_on_link:
            return MixedFit(self.design, self.covariance, self.counts / self.sizes, self.errors)
        working = working_response(self.scale, self.design, self._observed, self.covariance, _SETTLED)
        covariance = with_scaled_errors(self.covariance, working.variances)
        return MixedFit(self.design, covariance, working.values, self.errors, working.carried)

    def rate(
        self,
        contrasts: Floats,
        alpha: float,
        critical_t: Callable[[float], float] | None = None,
        claim: Claim = DIFFERENCE,
    ) -> Figure:
        """How often some contrasts (means, q) are found not to be 0. A trial that cannot be fitted finds nothing."""
        # A search asks again at every size. One value tells its critical t from another's.
        key = contrasts.tobytes(), alpha, critical_t and round(critical_t(10.0), 3), claim
        if key not in self._rates:
            self._rates[key] = self._rate(contrasts, alpha, critical_t, claim)
        return self._rates[key]

    def _rate(
        self, contrasts: Floats, alpha: float, critical_t: Callable[[float], float] | None, claim: Claim
    ) -> Figure:
        fit = self._fit
        if critical_t is None:
            found = fit.test(contrasts).p_value < alpha
        else:
            test = fit.plain_test(contrasts)
            found = test.f > np.square(_at_own_df(critical_t, test))
        if claim.one_sided:
            values = fit.coefficients[:, : len(contrasts)] @ contrasts[:, 0]
            found &= values * (claim.sign or self.scale.link(self.means) @ contrasts[:, 0]) > 0
        return sharpened(found & fit.is_sound(), self._quick_f(contrasts))

    def rate_of_claim(self, claim: MarginClaim, weights: Floats, critical_t: Callable[[float], float]) -> Figure:
        """How often a treatment is shown to lie inside a margin. The `weights` (means,) take the control from it."""
        key = weights.tobytes(), claim
        if key not in self._rates:
            fit, count = self._fit, len(weights)
            is_at_an_end = self._observed.treatments_at_an_end(self.factors[0])
            own = fit.coefficients[:, :count], fit.inference.adjusted[:, :count, :count], is_at_an_end
            means = LinkedMeans.of(*own, self.design[:, count:], fit.coefficients, self._observed.marginal)
            with np.errstate(invalid="ignore"):  # a fit that is not sound may have a variance below 0
                found = claim.is_shown(means, weights, _at_own_df(critical_t, fit.plain_test(weights[:, None])))
            self._rates[key] = share_of(found & fit.is_sound())
        return self._rates[key]


def _at_own_df(critical_t: Callable[[float], float], test: WaldTest) -> Floats | float:
    """Each trial's critical t."""
    return at_dfs(critical_t, np.clip(np.nan_to_num(test.error_df), 1, 1e4))
