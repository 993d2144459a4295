"""What the pilot supplied, and how far the advice moves with what it leaves uncertain."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..results.advice import PilotAdvice, Recommendation, SigmaEnd
from ..stats.inference.critical_values import chi_square_nodes, normal_grid
from ..stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ..stats.structure.covariance import Noise
from ..study.assumed_noise import noisy_levels, sd_key
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from ..variation_levels import BLOCK, CELL, SUBSAMPLE, UNIT
from .planned_analysis import PlannedAnalysis, as_run, planned
from .sample_size import size_needed

CONFIDENCE = 0.95
_NODES = 21


def pilot_advice(study: Study, recommendation: Recommendation, resizer: Resizer) -> PilotAdvice | None:
    """The pilot's estimates; and the advice at each end of their interval, and averaged over it. None with no pilot."""
    pilot = study.pilot
    if pilot is None:
        return None
    sds = {level: variance**0.5 for level, variance in pilot.variances.items()}
    sigma_df, expected = min(pilot.df_of({UNIT: 1}), pilot.fit.squares.dfs.sum()), recommendation.expected
    chosen = None if expected is None else as_run(study, expected._terms.covariates)
    weights = _weights(study, chosen)
    uncertain = [level for level in sds if weights.get(level) and _key(level) in study.from_pilot]
    stated = sum(
        weights.get(level, 0) * value for level, value in (study.variances or {}).items() if level not in uncertain
    )
    own = {level: weights[level] for level in uncertain}
    df, estimates = pilot.df_of(own), {_key(level): sd for level, sd in reversed(sds.items())}
    ends = [_at(study, uncertain, times, chosen, resizer) for times in _interval(df)] if math.isfinite(df) else []
    if pilot.fit.correlations:
        estimates |= dict(zip(("time_correlation", "lasting_correlation"), pilot.fit.correlations, strict=True))
    low, high = (sds[UNIT] * times for times in _interval(sigma_df))
    return PilotAdvice(
        n=pilot.fit.trial.cells.n,
        left_out=pilot.fit.trial.units.left_out,
        mean=float(pilot.fit.trial.response.mean()),
        sigma=sds[UNIT],
        sigma_df=max(round(sigma_df), 1),
        sigma_interval=(low, high),
        block_sd=sds.get(BLOCK),
        cell_sd=sds.get(CELL),
        estimates=estimates,
        explains={
            name: shares if shares is None else shares[pilot.level(name)] for name, shares in pilot.shares.items()
        },
        supplied=tuple(study.from_pilot),
        noise_df=df if ends else None,
        assurance=_assurance(chosen, pilot.df_of(own, stated)) if ends and chosen and chosen.has_power else None,
        ends=tuple(ends),
    )


def _key(level: str) -> str:
    return "sigma" if level == UNIT else sd_key(level)


def _weights(study: Study, chosen: PlannedAnalysis | None) -> dict[str, float]:
    """What each level's variance adds to that of the goal's least precise comparison, by least squares."""
    terms, questions = study.baseline.terms, study.questions_on_means
    estimator = study.spaces.projections.estimator(replace(terms, random=()))
    covariances = {
        level: estimator.covariance(Noise.of({level: 1.0})) for level in [*noisy_levels(study.cells), CELL, UNIT]
    }
    aims = [questions.effects[name].contrasts for name in questions.aims]
    each = [{level: float(one.of_contrasts(aim).mean()) for level, one in covariances.items()} for aim in aims]
    each = each or [{level: one.mean() for level, one in covariances.items()}]
    left = chosen.noise if chosen else Noise.of({UNIT: 1})
    found = max(each, key=left.in_subspace)
    found = {level: weight for level, weight in found.items() if weight > 1e-9 * found[UNIT]}
    return found | {SUBSAMPLE: found[UNIT] / (study.structure.subsamples or 1)}


def _interval(df: float) -> list[float]:
    """The ends of an SD's chi-square interval, as multiples of its estimate."""
    tail = (1 - CONFIDENCE) / 2
    return [float(max(df, 1) / special.chdtri(max(df, 1), p)) ** 0.5 for p in (tail, 1 - tail)]


def _assurance(chosen: PlannedAnalysis, df: float) -> float:
    """Power, averaged over the true variance: the estimate × df / χ². A larger SD acts as a smaller difference."""
    scales, weights = np.sqrt(chi_square_nodes(max(df, 1), _NODES)), normal_grid(_NODES)[1]
    return sum(weight * chosen.power_at(scale).value for scale, weight in zip(scales, weights.tolist(), strict=True))


def _at(
    study: Study, levels: Sequence[str], times: float, chosen: PlannedAnalysis | None, resizer: Resizer
) -> SigmaEnd:
    """With the SDs at these levels multiplied by `times`."""
    assert study.variances is not None
    variances = {level: value * times**2 if level in levels else value for level, value in study.variances.items()}
    moved, sigma = replace(study, variances=variances), times * study.pilot.variances[UNIT] ** 0.5 if study.pilot else 0

    def power(analysis: PlannedAnalysis) -> float | None:
        return analysis.goal_power.value if analysis.has_power and analysis.testable else None

    powers = {model.name: power(planned(moved, model, ROUGH)) for model in moved.models}
    if chosen is None:
        return SigmaEnd(sigma=sigma, powers=powers)
    analysis = as_run(moved, chosen.model.terms.covariates, FINE)
    return SigmaEnd(
        sigma=sigma,
        powers=powers,
        power=power(analysis),
        detectable_difference=analysis.detectable.value if analysis.detectable else None,
        sizes={name: size_needed(analysis, resizer, name) for name in study.design.sizes if study.has_goal},
    )
