"""A test before the trial, by any engine: its type I error, its power, and the difference that it can detect."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from scipy import special

from ..arrays import Floats
from ..inference.critical_values import t_critical
from ..inference.hypotheses import Alternative, Contrast, EqualMeans, pair_contrast
from ..inference.multiplicity import Family
from ..inference.outcomes import DIFFERENCE, Claim
from ..monte_carlo import Figure
from ..root_finding import size_for_power
from ..structure.treatment_covariance import Pair, TreatmentCovariance

Rate = Callable[[float], Figure]
Critical = Callable[[float], float]  # a t test's critical value, by df


@dataclass(frozen=True, eq=False)
class PlannedTest:
    """One hypothesis, as one model will test it."""

    at_difference: Rate  # the rejection rate, where a difference of that size is hardest to see
    at_means: Rate  # and at that multiple of the alternative's means
    type_i_error: Callable[[], Figure]  # before any adjustment, which would hide it
    guess: Callable[[], float]  # the detectable difference, roughly
    critical: Critical | None = None  # if it is a t test
    pair: Pair | None = None  # the treatments at stake in the test of one pair
    error_df: float | None = None  # in a mixed model, where each test has its own: the median
    is_pooled: bool = False  # over strata, on Satterthwaite's df
    at_goal: Callable[[], Figure] | None = None  # its power at the alternative itself, where that is better known
    _detectable: dict[float, Figure | None] = field(default_factory=dict)  # by power

    def power(self, alternative: Alternative, scale: float = 1.0) -> Figure:
        """The rejection rate at a multiple of the alternative."""
        if self.at_goal is not None and scale == 1:
            return self.at_goal()
        difference = alternative.difference
        return self.at_means(scale) if difference is None else self.at_difference(scale * difference)

    def detectable(self, power: float) -> Figure | None:
        """The difference that the test finds with this power wherever it falls; None if alpha alone is past that."""
        if power not in self._detectable:
            self._detectable[power] = self._solve(power)
        return self._detectable[power]

    def _solve(self, power: float) -> Figure | None:
        rate, guess = self.at_difference, self.guess()
        if self.type_i_error().value >= power:
            return None
        is_exact = rate(guess).error is None
        found = size_for_power(lambda difference: rate(difference).value, power, guess, 1e-5 if is_exact else 3e-3)
        if found is None or is_exact:
            return None if found is None else Figure(found)
        # On the probit scale power is nearly a line, which rises by about 3 from no difference to the one found.
        slope = 3 * math.exp(-(special.ndtri(power) ** 2) / 2) / math.sqrt(2 * math.pi) / found
        return Figure(found, rate(guess).margin() / slope)


def t_test(
    contrast: Contrast,
    rates: Callable[[Critical, Claim], Rate],
    alpha: float,
    covariance: Callable[[], TreatmentCovariance],
    means: Floats | None,
    variance: Callable[[], float],
) -> PlannedTest:
    """A contrast's test, from its rejection `rates`, the treatments' `covariance`, and its `variance`, roughly."""
    critical, claim = cache(contrast.family.critical_t(alpha, covariance)), contrast.family.claim
    made = cache(lambda: cache(rates(critical, claim)))
    value = 0 if means is None else claim.size_of(float((means - means.mean()) @ contrast.contrasts[:, 0]))
    return PlannedTest(
        at_difference=lambda difference: made()(difference * contrast.per_difference),
        at_means=lambda scale: made()(scale * value),
        type_i_error=cache(lambda: rates(partial(t_critical, alpha), DIFFERENCE)(0)),
        guess=lambda: (3 * math.sqrt(variance()) + claim.against) / contrast.per_difference,
        critical=critical,
    )


def telling_pair(
    hypothesis: EqualMeans, covariance: TreatmentCovariance, means: Floats | None, control: int
) -> tuple[Pair, Contrast]:
    """The pair that a test of pairs is judged by: the farthest apart of any `means` (T,), or else the least precise."""
    assert hypothesis.adjustment is not None
    count, is_dunnett = len(covariance.diagonal), hypothesis.adjustment == "dunnett"
    if means is None:
        pair = covariance.worst_against(control) if is_dunnett or hypothesis.against_control else covariance.worst()
    elif hypothesis.claim.sign:  # the analysis tests each treatment less the control
        gains = hypothesis.claim.sign * (means - means[control])
        pair = int(np.where(np.arange(count) == control, -np.inf, gains).argmax()), control
    elif is_dunnett:
        pair = control, int(np.abs(means - means[control]).argmax())
    else:
        pair = int(means.argmin()), int(means.argmax())
    family = Family.of_pairs(hypothesis.adjustment, count, control if is_dunnett else None, hypothesis.claim)
    return pair, Contrast(pair_contrast(count, pair), family)
