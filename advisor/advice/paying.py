"""The share of a level's variance at which one more covariate leaves the power as it is."""

from dataclasses import replace
from functools import cache

import numpy as np

from ..linear.cells import CELL, UNIT, Column
from ..linear.critical import f_critical
from ..linear.draws import ROUGH
from ..linear.exact import Figure, SphericalTests
from ..linear.solve import crossing, rising_root
from .analysis import Analysis

Need = tuple[float | None, bool]  # the share, or None if none is enough; and whether it is exact


def shares_to_pay(before: Analysis) -> dict[str, Need]:
    """For each level whose noise the model leaves, and where the answer can be had."""
    noisy = [
        level for level, variance in before.variances.items() if variance > 0 and level not in before.model.factors
    ]
    found = {level: _need(before, level) for level in sorted(noisy, key=lambda level: (level != UNIT, level != CELL))}
    return {level: need for level, need in found.items() if need is not None}


def _need(before: Analysis, level: str) -> Need | None:
    study = before.study
    shares = {name: before.share_explained(name) for name in before.variances}
    columns, spaces = (*before.columns, len(study.spaces.columns)), study.spaces.plus(Column(level))
    after = replace(before, columns=columns, shares=shares, resized=spaces, effort=ROUGH)
    if not after.testable or after.error_dfs == before.error_dfs or before.detectable is None:
        return None, True
    effect = before.telling_effect
    target, most = replace(before, effect=effect).goal_power, 1 - shares[level]

    @cache
    def power(share: float) -> Figure:
        return replace(after, shares=shares | {level: shares[level] + share}, effect=effect).goal_power

    if target.error is not None or power(0).error is not None:
        # A simulation's error would swamp the small cost of one df.
        share = _approximately(before, after, level, target.value)
        return None if share is None else (share if share <= most else None, False)
    if power(most).value <= target.value + 1e-9:  # as when the weakest test is in another stratum
        return None, True
    if power(0).value >= target.value:
        return 0.0, True
    return crossing(lambda share: power(share).value - target.value, 0, most, 1e-6, near=1e-7), True


def _approximately(before: Analysis, after: Analysis, level: str, target: float) -> float | None:
    """As if the model's error were spherical. That holds only for a level that reaches all of the error."""
    study, test = before.study, before.test
    if before.model.in_strata or (level != UNIT and not (level == CELL and not before.spaces.cells.replicated)):
        return None
    df = max((study.questions.hypotheses[name].df for name in before.aims), default=before.fit.treatments - 1)

    def size_needed(analysis: Analysis, added: int) -> float | None:
        tests = SphericalTests(1, np.ones(1), df, analysis.error_df, added, analysis.error_df)
        if analysis.aims or test == "overall":
            rate, critical = tests.overall, f_critical(study.spec.goal.alpha, df, analysis.error_df)
        else:
            rate, critical = tests.contrast, analysis.power.critical(test)
        return rising_root(lambda size: rate(0, size, critical).value - target, 3)

    without, with_it = size_needed(before, 0), size_needed(after, 1)
    if without is None or with_it is None or study.variances is None:
        return None
    per_observation = float(np.mean(1 / study.cells.counts)) if before.model.on_cell_means and level == UNIT else 1
    return (1 - (without / with_it) ** 2) * before.fit.expected_mse.value / (study.variances[level] * per_observation)
