"""What lost units do to a test, over the many ways in which they can fall.

A `SimulatedFit` allows for the average loss, spread evenly. In a small trial it matters how many units go, and which:
the test of a pair suffers most when its own plots do. So each likely number of lost units gets a fit with its own
error df, and each pattern of losses weakens an effect by what it takes from that effect's precision, and from
the df of its own error.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import hypot

import numpy as np
from scipy import special

from ..arrays import Flags, Floats
from ..inference.outcomes import Claim
from ..monte_carlo import HYPERCUBE, Figure
from .loss_patterns import LossPatterns
from .planned_test import Critical, Rate
from .simulated_fit import SimulatedFit
from .simulated_tests import SimulatedTests

MOST_UNITS = 300  # in a larger trial the losses even out, and their average will do
_FEW_DF = 12  # with more for error, one df more or less hardly changes a test
_RAREST_CASE = 0.08  # a number of lost units that is less likely than this is taken with its neighbour
_FEWEST_DRAWS_FOR_CASES = 1024


@dataclass(frozen=True, eq=False)
class _Case:
    """Some of the patterns, which lose about as many units, and the fit of a trial that loses so many."""

    patterns: Flags
    fit: SimulatedFit


class TestsWithLosses(SimulatedTests):
    """The tests of a fit whose units are each lost with the chance that its noise gives."""

    @cached_property
    def _patterns(self) -> LossPatterns:
        return LossPatterns(self.fit)

    @cached_property
    def _cases(self) -> list[_Case]:
        fit, finest_df = self.fit, self.fit.trial.finest_df
        counts = self._patterns.is_lost.sum(axis=1)
        if not 0 < finest_df <= _FEW_DF or fit.draws < _FEWEST_DRAWS_FOR_CASES:
            return [_Case(counts >= 0, fit)]
        merged = np.clip(counts, *np.quantile(counts, [_RAREST_CASE, 1 - _RAREST_CASE], method="nearest"))
        most = max(finest_df - len(fit.trial.terms.covariates) - 1, 0)  # without error df a variance counts as known
        found = []
        for patterns in merged == np.unique(merged)[:, None]:
            draws = HYPERCUBE * int(np.ceil(fit.draws * patterns.mean() / HYPERCUBE))
            found.append(_Case(patterns, fit.losing(min(float(counts[patterns].mean()), most), draws)))
        return found

    def t_rate(self, contrast: Floats, critical: Critical, claim: Claim) -> Rate:
        """How often the claim is made, by the contrast's true value or by the margin."""

        def rate_in(fit: SimulatedFit, strength: float) -> Rate:
            return fit.of(contrast).outcomes().rate(critical, replace(claim, against=claim.against * strength))

        return self._averaged(contrast, np.ones(1), rate_in)

    def f_rate(self, contrasts: Floats, values: Floats) -> Rate:
        """How often the F test rejects, where the contrasts are a multiple of these `values` (q,)."""
        if not values.any():
            return super().f_rate(contrasts, values)
        rate_in = cache(lambda fit: cache(fit.of(contrasts).f_rate(values, self.alpha)))
        return self._averaged(contrasts, values, lambda fit, _: rate_in(fit))

    def _averaged(self, contrasts: Floats, values: Floats, rate_in: Callable[[SimulatedFit, float], Rate]) -> Rate:
        """A test's rate over all the patterns. `rate_in` gives that of a fit, for an effect that has some strength.

        A strength is what a pattern multiplies the effect by, beyond the even loss that its case's fit allows for.
        """
        kept = self._patterns.kept(contrasts, values) * self._kept_by_df(contrasts)
        cases = []
        for case in self._cases:
            allowed = self._patterns.kept_evenly(contrasts, values, case.fit.trial.inflation)
            points = _two_points(np.sqrt(kept[case.patterns] / allowed))
            cases.append([(case.patterns.mean() * chance, one, rate_in(case.fit, one)) for one, chance in points])

        def rate(size: float) -> Figure:
            figures = [[(chance, own(size * strength)) for chance, strength, own in case] for case in cases]
            value = float(sum(chance * figure.value for case in figures for chance, figure in case))
            # Each case has draws of its own, and so an independent error.
            error = hypot(*(sum(chance * figure.margin() for chance, figure in case) for case in figures))
            is_simulated = any(figure.error is not None for _, figure in figures[0])
            return Figure(min(value, 1.0), error if is_simulated else None)

        return rate

    def _kept_by_df(self, contrasts: Floats) -> Floats | float:
        """The share (patterns,) of its noncentrality that an effect is left with, for the error df that it loses."""
        dfs = self._patterns.error_dfs(contrasts)
        if dfs is None:
            return 1.0
        critical = special.fdtri(contrasts.shape[1], np.maximum(dfs, 1), 1 - self.alpha)
        return np.asarray(critical[0] / critical[1:])


def _two_points(values: Floats) -> list[tuple[float, float]]:
    """Two values, each with its chance, that have the mean, variance and skewness of these: Gauss's quadrature."""
    mean, sd = float(values.mean()), float(values.std())
    if sd < 1e-6:
        return [(mean, 1.0)]
    half_skew = float(np.mean((values - mean) ** 3)) / sd**3 / 2
    low, high = half_skew - hypot(half_skew, 1), half_skew + hypot(half_skew, 1)
    return [(mean + sd * low, high / (high - low)), (mean + sd * high, low / (low - high))]
