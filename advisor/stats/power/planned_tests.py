"""From a hypothesis to its test by least squares."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import cast

import numpy as np

from ..arrays import Floats
from ..inference.critical_values import f_critical, t_critical
from ..inference.hypotheses import Contrast, EqualMeans, FactorialEffect, Hypothesis
from ..inference.multiplicity import Adjustment, Family
from ..inference.outcomes import DIFFERENCE, Claim
from ..least_squares.expected_fit import ExpectedFit
from ..least_squares.many_trials import DrawnFit
from ..least_squares.rejection_rates.power_by_formula import noncentral_f_above
from ..least_squares.stratified_fit import StratifiedFit
from ..monte_carlo import Figure
from .across_strata import pooled_outcomes
from .planned_test import Critical, PlannedTest, Rate, t_test, telling_pair

# The directions that the usual tests are asked along: two patterns of means, then the weights of four differences.
_TEXTBOOK, _MEANS, _WORST, _WORST_CONTROL, _GOAL, _GOAL_CONTROL = range(6)


class PlannedTests:
    """The tests of one model, made as they are asked for. `means` (T,) are the alternative's, if it has any."""

    def __init__(self, fit: StratifiedFit | DrawnFit, alpha: float, means: Floats | None, control: int) -> None:
        self.fit, self.alpha, self.means, self.control = fit, alpha, means, control
        self._made: dict[Hypothesis, PlannedTest] = {}

    def of(self, hypotheses: Sequence[Hypothesis]) -> list[PlannedTest]:
        """Each one's test. New contrasts that lie in the same strata share their draws, if they need any."""
        contrasts = defaultdict(list)
        for hypothesis in [one for one in hypotheses if one not in self._made]:
            if isinstance(hypothesis, Contrast):
                contrasts[self.fit.holding(hypothesis.contrasts), hypothesis.family.claim].append(hypothesis)
            elif isinstance(hypothesis, FactorialEffect):
                self._made[hypothesis] = self._of_effect(hypothesis)
            else:
                self._made[hypothesis] = self._of_all(hypothesis)
        for (fits, claim), members in contrasts.items():
            columns = np.hstack([contrast.contrasts for contrast in members])
            rates = _t_rates(fits, columns, claim)
            for at, one in enumerate(members):
                variance = partial(_rough_variance, fits, one.contrasts)
                test = t_test(one, partial(rates, at), self.alpha, self.fit.covariance, self.means, variance)
                self._made[one] = replace(test, is_pooled=len(fits) > 1)
        return [self._made[hypothesis] for hypothesis in hypotheses]

    def _of_all(self, hypothesis: EqualMeans) -> PlannedTest:
        fit = self.fit
        assert isinstance(fit, StratifiedFit)
        if len(fit.fits) > 1 or hypothesis.claim != DIFFERENCE:
            pair, contrast = telling_pair(hypothesis, fit.covariance(), self.means, self.control)
            return replace(self.of([contrast])[0], pair=pair)
        # Equivalent models share their fit, and with it these tests.
        key = self.alpha, None if self.means is None else self.means.tobytes(), self.control
        usual = fit.finest.memo.get(key, lambda: UsualTests(fit.finest, self.alpha, self.means, self.control))
        return usual.test(hypothesis.adjustment)

    def _of_effect(self, effect: FactorialEffect) -> PlannedTest:
        # Of all means in which one contrast has a given value, those along its weights give the least noncentrality.
        fit = self.fit.holding(effect.contrasts)[0]
        worst, critical = fit.least_precise(effect), f_critical(self.alpha, effect.df, fit.error_df)
        directions = [fit.weights(worst), *([] if self.means is None else [fit.treatment_vectors(self.means[:, None])])]
        rates, unscaled = fit.rates(np.hstack(directions), effect.contrasts), float(np.sum(directions[0] ** 2))
        at_difference = cache(lambda difference: rates.f_test(0, difference / unscaled, critical))
        at_means = cache(lambda scale: rates.f_test(1, scale, critical))
        guess = partial(fit.rough_variance, worst, effect.contrasts)
        return PlannedTest(at_difference, at_means, partial(at_difference, 0), lambda: 3 * math.sqrt(guess()))


def _rough_variance(fits: Sequence[ExpectedFit | DrawnFit], contrast: Floats) -> float:
    return sum(fit.rough_variance(contrast) for fit in fits)


def _t_rates(
    fits: Sequence[ExpectedFit | DrawnFit], contrasts: Floats, claim: Claim
) -> Callable[[int, Critical, Claim], Rate]:
    """From a contrast's place, a critical value and a claim, to its rejection rate."""
    if len(fits) > 1 or claim != DIFFERENCE:
        outcomes = cache(pooled_outcomes(cast(Sequence[ExpectedFit], fits), contrasts))
        return lambda at, critical, claim: outcomes(at).rate(critical, claim)
    rates = fits[0].t_rates(contrasts)
    return lambda at, critical, _: lambda value: rates.t_test(at, value, critical(fits[0].error_df))


class UsualTests:
    """The F test of all treatments, and the t tests of one pair. They share their draws, if they need any."""

    def __init__(self, fit: ExpectedFit, alpha: float, means: Floats | None, control: int) -> None:
        self.fit, self.alpha, self.control, self.test = fit, alpha, control, cache(self._test)
        self.pairs = [fit.unscaled.worst(), fit.unscaled.worst_against(control)] * 2  # from _WORST on
        self.means = np.zeros((fit.treatments, 2))
        self.means[:2] = [[-0.5], [0.5]]  # the textbook pattern: two treatments apart, and the others midway
        if means is not None:
            self.means[:, _MEANS], farthest = means, int(np.abs(means - means[control]).argmax())
            self.pairs[2:] = (int(means.argmin()), int(means.argmax())), (control, farthest)
        if (basis := fit.spaces.cells.treatment_basis) is not None:  # the nearest pattern that the model has
            self.means[:, _TEXTBOOK] = basis @ np.linalg.pinv(basis[:2]) @ [-0.5, 0.5]
        self.rates = fit.rates(np.hstack([fit.treatment_vectors(self.means), fit.pair_weights(*self.pairs)]))

    def _guess(self) -> float:
        return 3 * math.sqrt(self.fit.true_covariance.of(self.pairs[0]))

    def _test(self, adjustment: Adjustment | None) -> PlannedTest:
        fit, rates, is_dunnett = self.fit, self.rates, adjustment == "dunnett"
        if adjustment is None:
            return self._f_test()
        family = Family.of_pairs(adjustment, fit.treatments, self.control if is_dunnett else None)
        critical = cache(family.critical_t(self.alpha, lambda: fit.unscaled))
        worst, goal = (_WORST_CONTROL, _GOAL_CONTROL) if is_dunnett else (_WORST, _GOAL)
        pair = self.pairs[goal - _WORST]
        apart = float(np.ptp(self.means[list(pair), _MEANS]))
        return PlannedTest(
            at_difference=cache(lambda difference: rates.t_test(worst, difference, critical(fit.error_df))),
            at_means=lambda scale: rates.t_test(goal, scale * apart, critical(fit.error_df)),
            type_i_error=lambda: rates.t_test(_WORST, 0, t_critical(self.alpha, fit.error_df)),
            guess=self._guess,
            critical=critical,
            pair=pair,
        )

    def _f_test(self) -> PlannedTest:
        fit, unscaled = self.fit, self.fit.unscaled.of(self.pairs[0])
        critical = f_critical(self.alpha, fit.spaces.tested_df(fit.terms), fit.error_df)
        rate = partial(self.rates.f_test, critical=critical)
        pairs_are_alike = fit.spaces.orthogonal and not fit.unscaled.left.any() and self.pairs[0] == (0, 1)

        @cache
        def at_difference(difference: float) -> Figure:
            # Of all means in which a pair differs this much, those along its weights give the least noncentrality.
            # Where errors are correlated, the textbook pattern can still come out lower.
            least = rate(_WORST, difference / unscaled)
            return least if pairs_are_alike else min(rate(_TEXTBOOK, difference), least, key=lambda power: power.value)

        return PlannedTest(at_difference, cache(partial(rate, _MEANS)), cache(partial(rate, _MEANS, 0)), self._guess)


def f_test_power(noncentrality: float, df: int, error_df: int, alpha: float) -> float:
    """The power of an F test on these df, where errors are independent and have one variance."""
    return noncentral_f_above(f_critical(alpha, df, error_df), df, error_df, noncentrality)
