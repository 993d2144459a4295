"""How much each level's noise counts in the goal's comparison."""

from dataclasses import replace

from ...stats.levels import CELL, SUBSAMPLE, UNIT
from ...stats.structure.covariance import Noise
from ...study.noise.assumed_noise import noisy_levels
from ...study.planned_trial import Study
from .planned_analysis import PlannedAnalysis


def variance_weights(study: Study, chosen: PlannedAnalysis | None) -> dict[str, float]:
    """What each level's variance adds to that of the goal's least precise comparison, by least squares."""
    terms, questions = study.baseline.terms, study.questions_on_means
    estimator = study.spaces.projections.estimator(replace(terms, random=()))
    covariances = {
        level: estimator.covariance(Noise.of({level: 1.0})) for level in [*noisy_levels(study.cells), CELL, UNIT]
    }
    aims = [questions.comparisons[name].contrasts for name in questions.aims]
    each = [{level: float(one.of_contrasts(aim).mean()) for level, one in covariances.items()} for aim in aims]
    each = each or [{level: one.mean() for level, one in covariances.items()}]
    left = chosen.noise if chosen else Noise.of({UNIT: 1})
    found = max(each, key=left.in_subspace)
    found = {level: weight for level, weight in found.items() if weight > 1e-9 * found[UNIT]}
    of_mean = float(study.drift_correlations.mean())
    found |= {name: found[level] * of_mean for name, level in study.drifting.items() if level in found}
    return found | {SUBSAMPLE: found[UNIT] / study.structure.per_unit}
