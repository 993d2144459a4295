"""From a hypothesis to its test in a mixed model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..arrays import Floats
from ..inference.hypotheses import Contrast, FactorialEffect, Hypothesis, pair_contrast
from ..inference.outcomes import Claim
from ..structure.treatment_covariance import TreatmentCovariance
from .planned_test import Critical, PlannedTest, Rate, t_test, telling_pair
from .simulated_fit import SimulatedFit


class SimulatedTests:
    """The tests of one simulated fit. `means` (T × times,) are the alternative's, if it has any."""

    def __init__(self, fit: SimulatedFit, alpha: float, means: Floats | None, control: int) -> None:
        self.fit, self.alpha, self.means, self.control = fit, alpha, means, control
        self._test = cache(self._made)

    def of(self, hypotheses: Sequence[Hypothesis]) -> list[PlannedTest]:
        """Each one's test."""
        return [self._test(one) for one in hypotheses]

    def t_rate(self, contrast: Floats, critical: Critical, claim: Claim) -> Rate:
        """How often the claim is made, by the contrast's true value or by the margin."""
        return self.fit.of(contrast).outcomes().rate(critical, claim)

    def f_rate(self, contrasts: Floats, values: Floats) -> Rate:
        """How often the F test rejects, where the contrasts are a multiple of these `values` (q,)."""
        return self.fit.of(contrasts).f_rate(values, self.alpha)

    def _made(self, hypothesis: Hypothesis) -> PlannedTest:
        fit = self.fit
        if isinstance(hypothesis, FactorialEffect):
            return self._f_test(hypothesis, hypothesis.contrasts, self.means)
        if isinstance(hypothesis, Contrast):
            return self._t_test(hypothesis)
        if hypothesis.adjustment is None:
            effect, textbook = FactorialEffect((fit.treatments,), (0,)), pair_contrast(fit.treatments, (0, 1)) / 2
            means = np.tile(textbook[:, 0], fit.trial.times) if self.means is None else self.means
            return self._f_test(effect, fit.averaged(effect.contrasts), means)
        on_average = None if self.means is None else self.means.reshape(-1, fit.treatments).mean(axis=0)
        pair, contrast = telling_pair(hypothesis, fit.covariance(), on_average, self.control)
        return replace(self._t_test(replace(contrast, contrasts=fit.averaged(contrast.contrasts))), pair=pair)

    def _t_test(self, contrast: Contrast) -> PlannedTest:
        found, family = self.fit.of(contrast.contrasts), contrast.family.contrasts
        covariance = self.fit.covariance
        if family is not None:  # Dunnett's, of contrasts that may involve the times
            weights = np.linalg.pinv(family).T.astype(float)
            nothing = TreatmentCovariance.independent(np.zeros(len(family)))
            covariance = partial(nothing.plus, weights @ self.fit.expected(family), weights)
        rates = partial(self.t_rate, contrast.contrasts)
        variance = found.variance()
        test = t_test(contrast, rates, self.alpha, covariance, self.means, lambda: variance.true.value)
        return replace(test, error_df=variance.df)

    def _f_test(self, effect: FactorialEffect, contrasts: Floats, means: Floats | None) -> PlannedTest:
        """`contrasts` are the effect's own, or their averages over the times."""
        found, expected = self.fit.of(contrasts), self.fit.expected(contrasts)
        # Of all means in which one contrast has a given value, these give the least noncentrality.
        worst = (
            effect.contrasts.T @ self.fit.least_precise(effect, contrasts)[:, 0] / np.sum(effect.contrasts[:, 0] ** 2)
        )
        variance = float(worst @ expected @ worst)
        at_difference = cache(self.f_rate(contrasts, expected @ worst / variance))
        at_means = at_difference if means is None else cache(self.f_rate(contrasts, (means - means.mean()) @ contrasts))
        test = PlannedTest(at_difference, at_means, partial(at_difference, 0), lambda: 3 * math.sqrt(variance))
        return replace(test, error_df=round(float(np.median(found.error_df)), 6))
