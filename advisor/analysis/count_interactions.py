"""Testing an interaction of counts, where some combinations have no counts or no failures.

Such a mean is fitted with half a count, but its true value on the link's scale may lie anywhere beyond that. Two means
that are both 0 would otherwise claim a ratio of 1, and so an interaction wherever that ratio is other elsewhere. So
each is moved outwards as far as brings the means nearest to having no interaction, as a likelihood ratio test does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..model.treatments import effects_of
from ..results.analysis import AnovaRow, EffectTest
from ..stats.arrays import Floats
from ..stats.inference.estimates import Estimates
from .fitted_model import FittedModel


def nearest_to_none(estimates: Estimates, contrasts: Floats, ends: Floats) -> Estimates:
    """The estimates, with the means at an end moved to where some contrasts (T, q) have their least sum of squares.

    `ends` (T,) has -1 for a mean with no counts, 1 for one with no failures, and else 0.
    """
    from scipy.optimize import nnls  # it is slow to load

    whiten = np.linalg.inv(np.linalg.cholesky(estimates.unscaled.among(contrasts).dense()))
    ways = np.diag(ends)[:, ends != 0]
    moves = nnls(whiten @ contrasts.T @ ways, -whiten @ contrasts.T @ estimates.effects)[0]
    return replace(estimates, effects=estimates.effects + ways @ moves)


def with_open_ends(model: FittedModel, labels: Sequence[str], ends: Floats) -> FittedModel:
    """The model with each interaction's test at the means that are `nearest_to_none` of it."""
    tests, estimates = dict(model.result.effects), model.estimates
    interactions = {name: one for name, one in effects_of(labels).items() if len(one.factors) > 1 and name in tests}
    for name, effect in interactions.items():
        if before := estimates.sum_of_squares(effect.contrasts):
            after = nearest_to_none(estimates, effect.contrasts, ends).sum_of_squares(effect.contrasts)
            tests[name] = _scaled(tests[name], after / before)
    retested = {name: tests[name] for name in interactions}
    result = replace(model.result, effects=tests)
    return replace(model, result=result, anova=lambda: [_row(one, retested) for one in model.anova()])


def _scaled(test: EffectTest, share: float) -> EffectTest:
    f = (test.f or 0) * share
    return replace(test, f=f, p_value=float(special.fdtrc(test.quasi_df or test.df, test.error_df, f)))


def _row(row: AnovaRow, tests: Mapping[str, EffectTest]) -> AnovaRow:
    test = tests.get(row.source)
    return row if test is None else replace(row, f=test.f, p_value=test.p_value)
