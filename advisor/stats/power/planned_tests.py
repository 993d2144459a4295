"""From a hypothesis to its test: the true type I error, the power, and the difference that it can detect."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import numpy as np

from ..arrays import Floats
from ..inference.critical_values import f_critical, t_critical
from ..inference.hypotheses import Alternative, Contrast, FactorialEffect, Hypothesis
from ..inference.multiplicity import Adjustment, Family
from ..least_squares.expected_fit import ExpectedFit
from ..least_squares.many_trials import DrawnFit
from ..least_squares.rejection_rates.power_by_formula import RejectionRates, noncentral_f_above
from ..least_squares.stratified_fit import StratifiedFit
from ..monte_carlo import Figure
from ..root_finding import size_for_power
from ..structure.treatment_covariance import Pair
from .across_strata import PooledRates

Rate = Callable[[float], Figure]
# The directions that the usual tests are asked along: two patterns of means, then the weights of four differences.
_TEXTBOOK, _MEANS, _WORST, _WORST_CONTROL, _GOAL, _GOAL_CONTROL = range(6)


@dataclass(frozen=True, eq=False)
class PlannedTest:
    """One hypothesis, as one model will test it."""

    at_difference: Rate  # the rejection rate, where a difference of that size is hardest to see
    at_means: Rate  # and at that multiple of the alternative's means
    type_i_error: Callable[[], Figure]  # before any adjustment, which would hide it
    guess: Callable[[], float]  # the detectable difference, roughly
    critical: Callable[[float], float] | None = None  # a t test's critical value, by df
    pair: Pair | None = None  # the treatments at stake in the test of one pair
    is_pooled: bool = False  # over strata, on Satterthwaite's df
    _detectable: dict[float, Figure | None] = field(default_factory=dict)  # by power

    def power(self, alternative: Alternative, scale: float = 1.0) -> Figure:
        """The rejection rate at a multiple of the alternative."""
        difference = alternative.difference
        return self.at_means(scale) if difference is None else self.at_difference(scale * difference)

    def detectable(self, power: float) -> Figure | None:
        """The difference that the test finds with this power wherever it falls; None if alpha alone is past that."""
        if power not in self._detectable:
            self._detectable[power] = self._solve(power)
        return self._detectable[power]

    def _solve(self, power: float) -> Figure | None:
        rate, guess = self.at_difference, self.guess()
        if rate(0).value >= power:
            return None
        is_exact = rate(guess).error is None
        found = size_for_power(lambda difference: rate(difference).value, power, guess, 1e-7 if is_exact else 1e-4)
        if found is None or is_exact:
            return None if found is None else Figure(found)
        slope = (rate(1.1 * found).value - rate(0.9 * found).value) / (0.2 * found)
        return Figure(found, rate(found).margin() / max(slope, 0.01 / found))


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
                contrasts[self.fit.holding(hypothesis.contrasts)].append(hypothesis)
            elif isinstance(hypothesis, FactorialEffect):
                self._made[hypothesis] = self._of_effect(hypothesis)
            else:
                self._made[hypothesis] = self.usual.test(hypothesis.adjustment)
        for fits, members in contrasts.items():
            columns = np.hstack([contrast.contrasts for contrast in members])
            rates = PooledRates(fits, columns) if len(fits) > 1 else fits[0].rates(fits[0].weights(columns))
            self._made |= {one: self._of_contrast(one, fits, rates, at) for at, one in enumerate(members)}
        return [self._made[hypothesis] for hypothesis in hypotheses]

    @cached_property
    def usual(self) -> "UsualTests":
        """The tests of all treatments and of one pair, which equivalent models share. A model in strata has none."""
        assert isinstance(self.fit, StratifiedFit)
        fit, key = self.fit.finest, (self.alpha, None if self.means is None else self.means.tobytes(), self.control)
        if key not in fit.remembered:
            fit.remembered[key] = UsualTests(fit, self.alpha, self.means, self.control)
        found: UsualTests = fit.remembered[key]
        return found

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

    def _of_contrast(
        self, contrast: Contrast, fits: Sequence[ExpectedFit | DrawnFit], rates: RejectionRates | PooledRates, at: int
    ) -> PlannedTest:
        def by_value(critical: Callable[[float], float]) -> Rate:
            if isinstance(rates, PooledRates):
                made = cache(partial(rates.rate, at, critical))
                return cache(lambda value: made()(value))
            return cache(lambda value: rates.t_test(at, value, critical(fits[0].error_df)))

        critical, column = cache(contrast.family.critical_t(self.alpha, self.fit.covariance)), contrast.contrasts
        adjusted = by_value(critical)
        value = 0 if self.means is None else float((self.means - self.means.mean()) @ column[:, 0])
        return PlannedTest(
            at_difference=lambda difference: adjusted(difference * contrast.per_difference),
            at_means=lambda scale: adjusted(scale * value),
            type_i_error=partial(by_value(partial(t_critical, self.alpha)), 0),
            guess=lambda: 3 * math.sqrt(sum(fit.rough_variance(column) for fit in fits)) / contrast.per_difference,
            critical=critical,
            is_pooled=len(fits) > 1,
        )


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
        rate = partial(self.rates.f_test, critical=f_critical(self.alpha, fit.treatments - 1, fit.error_df))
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
