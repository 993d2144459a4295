"""From any fit's estimates to intervals and differences."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

from ..results.analysis import Difference, Estimate
from ..stats.inference.critical_values import over_dfs, t_critical, tukey_p_value
from ..stats.inference.estimates import Estimates, Interval
from ..stats.inference.multiplicity import Family
from ..stats.structure.treatment_covariance import Pair

MOST_FOR_ALL_PAIRS = 50  # treatments


def estimate(found: Interval, alpha: float) -> Estimate:
    """An estimate with its confidence limits."""
    lower, upper = found.limits(partial(t_critical, alpha))
    return Estimate(estimate=found.value, se=found.se, lower=lower, upper=upper)


def family_of(count: int, control: int | None, estimable: bool = True) -> Family:
    """All pairs of so many means by Tukey's method, or each with a `control` by Dunnett's."""
    return Family.of_pairs("tukey" if control is None else "dunnett" if estimable else "bonferroni", count, control)


def differences(estimates: Estimates, labels: Sequence[str], alpha: float, family: Family) -> tuple[Difference, ...]:
    """The family's differences, each alone and with all the others."""
    is_tukey, every, control = family.adjustment == "tukey", range(len(labels)), family.control
    pairs = list(combinations(every, 2)) if is_tukey else [(one, control) for one in every if one != control]
    intervals = list(estimates.differences(pairs))
    critical = over_dfs(family.critical_t(alpha, lambda: estimates.unscaled), alpha, {one.df for one in intervals})

    def difference(pair: Pair, found: Interval) -> Difference:
        named = partial(Difference, **vars(estimate(found, alpha)), first=labels[pair[0]], second=labels[pair[1]])
        if not found.se:
            return named()
        lower, upper = found.limits(critical)
        adjusted = tukey_p_value((found.value or 0) / found.se, round(found.df, 2), len(labels)) if is_tukey else None
        return named(p_value=found.p_value, family_lower=lower, family_upper=upper, family_p_value=adjusted)

    return tuple(map(difference, pairs, intervals))
