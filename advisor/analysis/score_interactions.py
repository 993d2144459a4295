"""Testing an interaction of scores on the scale of their odds.

Two factors that each multiply the odds by their own ratio do not add up in ranks, which cannot pass the end classes.
So the plain test of ranks finds an interaction wherever both factors have large effects. Here the cells' mean ranks are
held against those of the nearest model that has no such interaction in the odds, which is Rao's score test.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ..model.family import OrderedFamily
from ..model.treatments import effects_of
from ..results.analysis import AnovaRow, ModelFit
from ..stats.arrays import Floats
from ..stats.inference.estimates import Estimates
from ..stats.levels import TREATMENT
from ..study.measured.measured_trial import MeasuredTrial
from .fitted_model import FittedModel
from .odds_ratios import ScaledRanks

Fit = Callable[[MeasuredTrial], Mapping[str, FittedModel]]
_STEPS, _LONGEST_STEP = 40, 1.0
_LEAST_RANK = 1e-6  # and so far from 1: a cell that is all in one end class has no finite odds


def with_interactions_in_odds(
    models: Mapping[str, FittedModel], main: str, trial: MeasuredTrial, family: OrderedFamily, fit: Fit
) -> dict[str, FittedModel]:
    """The `models` of a trial's ranks, with each interaction's test from a `fit` of its own."""
    found, labels, scale = dict(models), trial.design.treatment.labels, ScaledRanks(family)
    means = [models[main].result.means[label] for label in labels]
    interactions = {name: one for name, one in effects_of(labels).items() if len(one.factors) > 1}
    for name, effect in interactions.items() if None not in means else ():
        # A cell's rows all move together, so no error changes.
        moves = _moves(family, scale.rank(np.array(means)), effect.contrasts) / scale.tangent
        moved = fit(replace(trial, response=trial.response + moves[trial.cells.by_unit(TREATMENT)]))
        found = {model: _with_test(one, name, moved.get(model, one)) for model, one in found.items()}
    return found


def for_a_contrast(estimates: Estimates, main: ModelFit, weights: Floats, family: OrderedFamily) -> Estimates:
    """Estimates in which a contrast (T, 1) that is part of an interaction has its value on the scale of the odds."""
    means, scale = [*main.means.values()], ScaledRanks(family)
    if None in means:
        return estimates
    moves = _moves(family, scale.rank(np.array(means)), weights) / scale.tangent
    return replace(estimates, effects=estimates.effects + moves)


def _moves(family: OrderedFamily, ranks: Floats, contrasts: Floats) -> Floats:
    """What to add to the mean ranks (T,), so that some contrasts' sum of squares is their lack of fit in odds."""
    inside = np.clip(ranks, _LEAST_RANK, 1 - _LEAST_RANK)
    fitted = _without(family, inside, contrasts)
    variances = family.variance(fitted)
    # The one error is the average of the cells' variances.
    lack_of_fit = np.sum((inside - fitted) ** 2 / variances) * variances.mean()
    basis = np.linalg.qr(contrasts)[0]
    along = basis @ (basis.T @ (inside - fitted))
    return np.asarray(along * np.sqrt(lack_of_fit / max(along @ along, 1e-300)) - basis @ (basis.T @ ranks))


def _without(family: OrderedFamily, ranks: Floats, contrasts: Floats) -> Floats:
    """The mean ranks (T,) that fit best, by quasi-likelihood, among those whose log odds have these contrasts at 0."""
    shifts = np.full(len(ranks), family.link(ranks.mean()))
    for _ in range(_STEPS):
        fitted = family.natural(shifts)
        working = shifts + (ranks - fitted) / family.slope(fitted)
        spread = family.sampling(fitted, 1)[:, None] * contrasts
        step = working - spread @ np.linalg.solve(contrasts.T @ spread, contrasts.T @ working) - shifts
        shifts = shifts + step * min(1, _LONGEST_STEP / max(np.abs(step).max(), 1e-300))
    return np.asarray(family.natural(shifts))


def _with_test(model: FittedModel, effect: str, source: FittedModel) -> FittedModel:
    """The model with one effect's test, and its row of the ANOVA, from another fit."""
    if effect not in source.result.effects:
        return model

    def anova() -> list[AnovaRow]:
        own = {row.source: row for row in source.anova() if row.source == effect}
        return [own.get(row.source, row) for row in model.anova()]

    effects = {**model.result.effects, effect: source.result.effects[effect]}
    return replace(model, result=replace(model.result, effects=effects), anova=anova)
