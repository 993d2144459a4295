"""The share of a level's variance at which one more covariate leaves the power as it is."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from ...stats.inference.critical_values import f_critical
from ...stats.least_squares.rejection_rates.draws import AT_KNOWN_VARIANCES, ROUGH
from ...stats.least_squares.rejection_rates.power_by_formula import SphericalRates
from ...stats.least_squares.stratified_fit import StratifiedFit
from ...stats.levels import CELL, SUBSAMPLE, UNIT
from ...stats.monte_carlo import Figure
from ...stats.root_finding import crossing, rising_root
from ..figures.planned_analysis import PlannedAnalysis

Need = tuple[float | None, bool]  # the share, or None if none is enough; and whether it is exact
_LEAST_RISE = 0.01  # in power on the probit scale, were a covariate to explain all of its level


def shares_to_pay(before: PlannedAnalysis) -> dict[str, Need]:
    """What a further covariate must explain, for each level whose noise the model leaves, where that can be had."""
    levels = [name for name in before.noise.without(before.model.terms.fixed).levels if ":" not in name]
    noisy = sorted(levels, key=lambda name: (name != UNIT, name != CELL))
    return {level: need for level in noisy if (need := _generic_need(before, level))}


def share_to_pay(before: PlannedAnalysis, index: int) -> float | None:
    """What one of the study's covariates must explain at its level, to repay its df. None if no share would."""
    covariate, level = before.trial.covariates[index], before.study.covariates[index].level
    if not (before.study.variances or {}).get(level) or not before.testable or before.explained[level] >= 1:
        return None
    model = before.study.randomised(sorted([*before.model.terms.covariates, index]))
    after = replace(before, model=model, shares=before.explained, effort=ROUGH)
    is_generic = covariate.column.values is None and level != SUBSAMPLE
    need = _generic_need(before, level) if is_generic else _need(before, after, level)
    return (need or _at_known_variances(before, after, level))[0]


def _generic_need(before: PlannedAnalysis, level: str) -> Need | None:
    """For a covariate that has no values. It is kept, as the budget and the declared covariates both ask."""

    def work_out() -> Need | None:
        return _need(before, replace(before, shares=before.explained, further=level, effort=ROUGH), level)

    return before.study.spaces.memo.get((_generic_need, before, level), work_out)


def _need(before: PlannedAnalysis, after: PlannedAnalysis, level: str) -> Need | None:
    """`after` has one more covariate at this level, which as yet explains nothing."""
    shares = before.explained
    if after.is_simulated:
        # That engine charges every covariate what one at the units' level costs.
        is_rough = level != UNIT and before.trial.has_many_treatments(before.terms)
        return None if is_rough else _at_known_variances(before, after, level)
    if not after.ranks.testable or after.ranks.error_dfs == before.ranks.error_dfs or before.detectable is None:
        return None, True
    alternative = before.telling_alternative
    target = (before if alternative is before.alternative else replace(before, to_detect=alternative)).goal_power
    most = 1 - shares[level]

    @cache
    def power(share: float) -> Figure:
        return replace(after, shares={**shares, level: shares[level] + share}, to_detect=alternative).goal_power

    if target.error is not None or power(0).error is not None:
        # A simulation's error would swamp the small cost of one df.
        share = _approximately(before, after, level, target.value)
        return None if share is None else (share if share <= most else None, False)
    if power(most).value <= target.value + 1e-9:  # as when the weakest test is in another stratum
        return None, True
    if power(0).value >= target.value:
        return 0.0, True
    return crossing(lambda share: power(share).value - target.value, 0, most, 1e-6, near=1e-7), True


def _at_known_variances(before: PlannedAnalysis, after: PlannedAnalysis, level: str) -> Need:
    """Both powers are taken at known variances, as a simulation's error would swamp the small cost of a covariate."""
    shares = before.explained
    without = replace(before, shares=shares, to_detect=before.telling_alternative, effort=AT_KNOWN_VARIANCES)
    added = replace(after, to_detect=without.to_detect, effort=AT_KNOWN_VARIANCES)
    most = 1 - shares[level]
    if before.detectable is None or not added.testable:
        return None, True

    def gain(share: float) -> float:
        with_it = replace(added, shares={**shares, level: shares[level] + share})
        return float(special.ndtri(with_it.goal_power.value) - special.ndtri(without.goal_power.value))

    # On the probit scale the gain is nearly a line in the share, so two secants find where it is 0.
    at_nothing = gain(0)
    share = most / 4
    for _ in range(2):
        rise = gain(share) - at_nothing
        if rise < _LEAST_RISE * share:  # as when the weakest test is in another stratum
            return None, False
        if at_nothing >= 0:
            return 0.0, False
        share = min(-at_nothing * share / rise, most)
    return (share if share < most else None), False


def _approximately(before: PlannedAnalysis, after: PlannedAnalysis, level: str, target: float) -> float | None:
    """As if the model's error were spherical. That holds only for a level that reaches all of the error."""
    assert isinstance(before.fit, StratifiedFit)
    study, terms, fit = before.study, before.model.terms, before.fit.finest
    if terms.random or (level != UNIT and (level != CELL or fit.spaces.cells.replicated)):
        return None
    df = max((before.questions.comparisons[name].df for name in before.questions.aims), default=fit.treatments - 1)

    def size_needed(analysis: PlannedAnalysis, added: int) -> float | None:
        error_df, test = analysis.ranks.error_df, analysis.tests(analysis.goal)[0]
        rates = SphericalRates(1, np.ones(1), df, error_df, added, error_df)
        rate, critical = rates.f_test, f_critical(study.spec.goal.alpha, df, error_df)
        if test.pair and test.critical:
            rate, critical = rates.t_test, test.critical(error_df)
        return rising_root(lambda size: rate(0, size, critical).value - target, 3)

    without, with_it = size_needed(before, 0), size_needed(after, 1)
    if without is None or with_it is None or not (study.variances or {}).get(level):
        return None
    per_observation = float(np.mean(1 / study.cells.counts)) if terms.observed == CELL and level == UNIT else 1
    return (1 - (without / with_it) ** 2) * fit.expected_mse.value / ((study.variances or {})[level] * per_observation)
