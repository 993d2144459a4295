"""The tests of a factorial's effects and of planned contrasts, each in the strata that it belongs to."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .cells import Floats
from .critical import dunnett_critical, f_critical, t_critical, tukey_critical
from .exact import Figure, Tests
from .fit import Fit
from .hypotheses import Contrast, Family, Hypothesis, Term
from .pairs import PairCovariance
from .power import Effect, detectable
from .satterthwaite import PooledTests
from .strata import strata_of

Rate = Callable[[float], Figure]


@dataclass(frozen=True, eq=False)
class Comparison:
    """One hypothesis, tested by one model."""

    at_difference: Rate
    at_means: Rate | None  # by the multiple of the goal's means
    unadjusted: Rate  # for the type I error, which a family's adjustment would hide
    guess: float  # of the detectable difference
    is_pooled: bool = False

    def power(self, effect: Effect, scale: float = 1.0) -> Figure:
        if effect.difference is not None:
            return self.at_difference(scale * effect.difference)
        assert self.at_means is not None
        return self.at_means(scale)

    def type_i_error(self) -> Figure:
        return self.unadjusted(0)

    def detectable(self, power: float) -> Figure | None:
        return detectable(self.at_difference, power, self.guess)


def comparisons(
    fits: Mapping[str, Fit], hypotheses: Sequence[Hypothesis], alpha: float, means: Floats | None
) -> dict[Hypothesis, Comparison]:
    """`fits` is by stratum. Contrasts in the same strata share their draws, if they need any."""
    found: dict[Hypothesis, Comparison] = {}
    groups: dict[tuple[Fit, ...], list[Contrast]] = defaultdict(list)
    spaces = next(iter(fits.values())).spaces
    for hypothesis in hypotheses:
        own = tuple(fits[name] for name in (strata_of(spaces, hypothesis.contrasts) if len(fits) > 1 else fits))
        if isinstance(hypothesis, Term):
            found[hypothesis] = _of_term(own[0], hypothesis, alpha, means)
        else:
            groups[own].append(hypothesis)
    for own, contrasts in groups.items():
        columns = np.hstack([contrast.contrasts for contrast in contrasts])
        tests = PooledTests(own, columns) if len(own) > 1 else own[0].tests(own[0].weights(columns))
        for probe, contrast in enumerate(contrasts):
            adjusted, plain = (critical_t(fits, family, alpha) for family in (contrast.family, Family()))
            rates = (_rate(tests, probe, critical, own[0].error_df) for critical in (adjusted, plain))
            found[contrast] = _of_contrast(own, contrast, means, *rates)
    return found


def _of_term(fit: Fit, term: Term, alpha: float, means: Floats | None) -> Comparison:
    # Of all means in which one contrast has a given value, those along its weights give the least noncentrality.
    worst = term.least_precise(_uneven(fit, term))
    probes = [fit.weights(worst), *([] if means is None else [fit.geometry.treatment_vectors(means[:, None])])]
    tests, unscaled = fit.tests(np.hstack(probes), term.contrasts), float(np.sum(probes[0] ** 2))
    critical = f_critical(alpha, term.df, fit.error_df)
    at_difference = cache(lambda difference: tests.overall(0, difference / unscaled, critical))
    at_means = None if means is None else cache(lambda scale: tests.overall(1, scale, critical))
    return Comparison(at_difference, at_means, at_difference, 3 * _sd([fit], worst))


def _uneven(fit: Fit, term: Term) -> Floats:
    if fit.spaces.orthogonal:
        return np.asarray(term.contrasts.T @ fit.slopes)
    weights = fit.weights(term.contrasts)
    values, vectors = np.linalg.eigh(weights.T @ weights)
    return np.asarray((vectors * np.sqrt(values - values[0]))[:, values - values[0] > 1e-9 * values[-1]])


def _sd(fits: Sequence[Fit], contrast: Floats) -> float:
    return float(np.sqrt(sum(fit.covariance.of_contrasts(contrast)[0] for fit in fits)))


def _rate(tests: Tests | PooledTests, probe: int, critical: Callable[[float], float], df: int) -> Rate:
    if isinstance(tests, PooledTests):
        made = cache(partial(tests.rate, probe, critical))
        return cache(lambda value: made()(value))
    bound = critical(df)
    return cache(lambda value: tests.contrast(probe, value, bound))


def _of_contrast(fits: Sequence[Fit], contrast: Contrast, means: Floats | None, rate: Rate, plain: Rate) -> Comparison:
    value = None if means is None else float((means - means.mean()) @ contrast.contrasts[:, 0])
    return Comparison(
        lambda difference: rate(difference * contrast.per_difference),
        None if value is None else lambda scale: rate(scale * value),
        plain,
        3 * _sd(fits, contrast.contrasts) / contrast.per_difference,
        is_pooled=len(fits) > 1,
    )


def critical_t(fits: Mapping[str, Fit], family: Family, alpha: float) -> Callable[[float], float]:
    """As a function of the error df."""
    if family.contrasts is None:
        return family_critical(family, alpha, np.zeros(0))
    members = np.pad(family.contrasts, ((0, 0), (1, 0)))  # as if treatments, the first being the control
    root = np.vstack([fit.weights(members) * np.sqrt(fit.expected_mse.value) for fit in fits.values()]).T
    return family_critical(family, alpha, root)


def family_critical(family: Family, alpha: float, root: Floats) -> Callable[[float], float]:
    """For Dunnett's, `root` times its transpose is the covariance of a zero and then the family's contrasts."""
    if family.adjustment == "tukey":
        return lambda df: tukey_critical(alpha, df, family.size)
    if family.adjustment == "dunnett" and family.size > 1:
        loadings = PairCovariance(np.zeros(len(root)), root, root).control_loadings(0)
        return lambda df: dunnett_critical(alpha, df, loadings)
    return lambda df: t_critical(alpha, df, family.size)
