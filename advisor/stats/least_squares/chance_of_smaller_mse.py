"""The chance that one model's mean square error comes out below another's on the same data."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..monte_carlo import Figure, even_average
from ..structure.covariance import Noise
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from .rejection_rates.draws import FULL, batches, gram, whiten
from .rejection_rates.power_by_formula import QuadraticForm
from .rejection_rates.reduced_test import ReducedTest, place_covariates, reduce_test

_ERROR = 0.003  # the standard error at which drawing stops: the chance is shown as a whole percentage


def chance_mse_below(
    spaces: Spaces,
    terms: Terms,
    baseline: Terms,
    left: Noise,
    explained: Mapping[int, float],
    at_several_levels: Mapping[int, Noise],
) -> Figure | None:
    """P(y'(B/df_B - A/df_A)y > 0), for the error projectors A of the model and B of a baseline with no covariates.

    `left` is the noise after the model's covariates, and `explained` the variance that each takes away. One that has
    no values and varies `at_several_levels` is given there instead, with what it takes from each. The result is None
    if neither model's factors include the other's.
    """
    model = spaces.simplest(terms)
    small, large = sorted([model.all_factors, baseline.all_factors], key=len)
    if not small <= large:
        return None
    is_large = model.all_factors == large
    # What a covariate explains is noise to the baseline, unless the baseline's factors hold it.
    seen = {i: part for i, part in explained.items() if part > 0 and not spaces.lies_in(baseline.all_factors, [i])}
    noise = dict(left.without(small).components)
    unmeasured = [index for index in spaces.unmeasured(model.covariates) if index not in at_several_levels]
    spreads = [at_several_levels[index] for index in model.covariates if index in at_several_levels]
    effects: dict[str, float] = {}
    for index in spaces.unmeasured(seen):
        # A covariate that the model holds through others, or through a factor, acts as noise does.
        level, totals = spaces.columns[index].level, effects if index in unmeasured else noise
        totals[level] = totals.get(level, 0) + seen[index]
    levels = [spaces.columns[index].level for index in unmeasured]
    subspaces = spaces.projections.subspaces(small, large)
    covariates = spaces.vectors(spaces.measured(model.covariates))
    signal = _measured_signal(spaces, seen)
    every_level = list(dict.fromkeys([*noise, *levels, *(level for spread in spreads for level in spread.levels)]))
    reduced = reduce_test(spaces.projections, subspaces, covariates, signal, every_level, FULL.largest_core)
    if not effects and not spreads:
        reduced, levels = place_covariates(reduced, levels)
    own, other = _ErrorSpace(reduced, is_large, True), _ErrorSpace(reduced, not is_large, False)
    dfs = spaces.error_df(model), spaces.error_df(baseline)
    if reduced.loadings is not None and not levels and not spreads:
        matrix = other.basis @ other.basis.T / dfs[1] - own.basis @ own.basis.T / dfs[0]
        spare = [
            1 / dfs[1] - 1 / dfs[0] if part.subspace.is_error else other.has_added / dfs[1] - own.has_added / dfs[0]
            for part in reduced.parts
        ]
        covariance, signal = reduced.covariance(Noise.of(noise)), reduced.directions[:, 0]
        return QuadraticForm.build(matrix, covariance, signal, reduced, Noise.of(noise), spare).chance_positive()

    # Rotated among themselves, a level's covariates have their whole effect in one of them.
    response = np.sqrt([*effects.values(), *(1 for _ in spreads), 1])
    idle = list((Counter(levels) - Counter(effects.keys())).elements())
    below = []
    tracked = [*(Noise.of({level: 1.0}) for level in effects), *spreads, Noise.of(noise)]
    for batch in batches(spaces.projections, reduced, idle, tracked, FULL):
        batch.core[:, :, -1] += reduced.directions[:, 0]
        ours, theirs = (gram(s.basis.T @ batch.core) + batch.error + s.has_added * batch.tested for s in (own, other))
        sse = ours[:, -1, -1] - np.sum(whiten(ours[:, :-1, :-1], ours[:, :-1, -1:]) ** 2, axis=(1, 2))
        below.append(sse / dfs[0] < theirs[:, -len(response) :, -len(response) :] @ response @ response / dfs[1])
        if len(below) > 1 and (found := even_average(np.concatenate(below).astype(float))).margin() < _ERROR:
            return found
    return even_average(np.concatenate(below).astype(float))


class _ErrorSpace:
    """One model's error within a reduced test whose numerator is what the larger set of factors adds."""

    def __init__(self, reduced: ReducedTest, is_large: bool, has_covariates: bool) -> None:
        self.has_added = not is_large
        rows = np.eye(len(reduced.covariates))[:, (reduced.is_error > 0) | self.has_added]
        covariates = rows.T @ reduced.covariates[:, : None if has_covariates else 0]
        self.basis = rows @ np.linalg.qr(covariates, mode="complete")[0][:, covariates.shape[1] :]


def _measured_signal(spaces: Spaces, explained: Mapping[int, float]) -> Floats:
    """The measured covariates' effect: positive slopes, sized to give each level its explained variance."""
    signal = np.zeros((len(spaces.projections.measured), 1))
    measured = spaces.measured(explained)
    for level in {spaces.columns[index].level for index in measured}:
        columns = [index for index in measured if spaces.columns[index].level == level]
        variances = np.array([explained[index] for index in columns])
        direction = spaces.vectors(columns) @ np.sqrt(variances)
        if np.linalg.norm(direction) < 1e-6 * np.sqrt(variances.sum()):  # mirror images cancel
            direction = spaces.vectors(columns)[:, 0]
        squares = variances.sum() * spaces.cells.n * (1 - 1 / spaces.cells.size(level))
        signal[:, 0] += direction * np.sqrt(squares) / np.linalg.norm(direction)
    return signal
