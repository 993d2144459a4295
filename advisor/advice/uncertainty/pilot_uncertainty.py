"""What the pilot supplied, and how far the advice moves with what it leaves uncertain."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from ...results.advice import Recommendation
from ...results.uncertainty import PilotAdvice, SigmaEnd
from ...stats.inference.critical_values import normal_grid
from ...stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ...stats.levels import BLOCK, CELL, OF_A_UNIT, UNIT
from ...study.noise.assumed_noise import sd_key
from ...study.noise.pilot_chance import ChanceOnLink, PilotChance
from ...study.noise.pilot_draws import PossibleVariances
from ...study.planned_trial import Study
from ...study.resizing import Resizer
from ..figures.planned_analysis import PlannedAnalysis, as_run, planned
from ..figures.sample_size import size_needed
from ..figures.variance_weights import variance_weights

_TAILS = 0.025, 0.975
_NODES = 41


def pilot_advice(study: Study, recommendation: Recommendation, resizer: Resizer) -> PilotAdvice | None:
    """The pilot's estimates; and the advice at each end of their interval, and averaged over it. None with no pilot."""
    pilot, expected = study.pilot, recommendation.expected
    chosen = None if expected is None else as_run(study, expected._terms.covariates)
    if pilot is None:
        return _from_a_paper(study, chosen, resizer)
    sds = {level: variance**0.5 for level, variance in pilot.variances.items()}
    as_found = PossibleVariances.of_pilot(pilot)
    # Blocks that are formed from the units at hand take their part of whatever the units' true variance is.
    # So do a crossover's subjects, by their repeatability.
    blocked = {
        level: (study.variances or {})[level] / sds[level] ** 2
        for level in sds
        if level in OF_A_UNIT
        and sds[level]
        and (study.within_blocks or study.spec.assume.repeatability)
        and "sigma" in study.from_pilot
    }
    possible = as_found.times(blocked)
    weights = variance_weights(study, chosen)
    uncertain = {level: weights[level] for level in sds if weights.get(level) and _key(level) in study.from_pilot}
    if not pilot.fit.chance.shows_extra:  # a single yes or no, or score, has no SD of its own to be unsure of
        uncertain.pop(UNIT, None)
    ends = [_at(study, possible.typical(uncertain, tail), chosen, resizer) for tail in _TAILS if uncertain]
    estimates = {_key(level): sd for level, sd in reversed(sds.items())}
    if pilot.fit.chance.subsample_sd is not None:
        estimates["subsample_sd"] = pilot.fit.chance.subsample_sd
    if pilot.fit.correlations:
        estimates |= dict(zip(("time_correlation", "lasting_correlation"), pilot.fit.correlations, strict=True))
    intervals = {level: np.sqrt(as_found.quantiles({level: 1}, np.array(_TAILS))).tolist() for level in sds}
    intervals[UNIT] = [pilot.fit.chance.beyond(sd**2) ** 0.5 for sd in intervals[UNIT]]
    return PilotAdvice(
        n=pilot.fit.trial.cells.n,
        left_out=pilot.fit.trial.units.left_out,
        mean=pilot.fit.mean,
        sigma=sds[UNIT],
        sigma_df=max(round(min(pilot.df_of({UNIT: 1}), pilot.fit.squares.dfs.sum())), 1),
        sigma_interval=tuple(intervals[UNIT]),
        block_sd=sds.get(BLOCK),
        cell_sd=sds.get(CELL),
        estimates=estimates,
        explains={
            name: shares if shares is None else shares[pilot.level(name)] for name, shares in pilot.shares.items()
        },
        supplied=tuple(study.from_pilot),
        _sigma_as_run=sds[UNIT] * blocked.get(UNIT, 1) ** 0.5,
        noise_df=pilot.df_of(uncertain) if ends else None,
        assurance=_assurance(chosen, possible, weights, uncertain) if ends and chosen and chosen.has_power else None,
        ends=tuple(ends),
        _zero_up_to={_key(level): intervals[level][1] for level in uncertain if not sds[level]},
    )


def _from_a_paper(study: Study, chosen: PlannedAnalysis | None, resizer: Resizer) -> PilotAdvice | None:
    """A paper's figure is one mean square, which holds the variance of a unit's mean."""
    published, variances = study.spec.assume.published, study.variances
    if published is None or variances is None:
        return None
    assert published.df is not None
    own = {level: variances[level] for level in OF_A_UNIT if variances.get(level)}
    possible = PossibleVariances.of_one_mean_square(own, published.df)
    weights = variance_weights(study, chosen)
    uncertain = {level: weights[level] for level in own}
    low, high = published.sd * np.sqrt(published.df / special.chdtri(published.df, _TAILS))
    return PilotAdvice(
        n=published.n or 0,
        left_out=(),
        mean=study.spec.assume.mean,
        sigma=published.sd,
        sigma_df=published.df,
        sigma_interval=(float(low), float(high)),
        block_sd=None,
        cell_sd=None,
        estimates={_key(level): variance**0.5 for level, variance in own.items()},
        explains={},
        supplied=("sigma",),
        _sigma_as_run=variances[UNIT] ** 0.5,
        noise_df=float(published.df),
        assurance=_assurance(chosen, possible, weights, uncertain) if chosen and chosen.has_power else None,
        ends=tuple(_at(study, possible.typical(uncertain, tail), chosen, resizer) for tail in _TAILS),
        published=published.figure,
    )


def _assurance(
    chosen: PlannedAnalysis, possible: PossibleVariances, weights: Mapping[str, float], uncertain: Mapping[str, float]
) -> float:
    """Power, averaged over the true variances. A larger SD acts as a smaller difference."""
    variances, (nodes, chances) = chosen.study.variances or {}, normal_grid(_NODES)
    left = {level: weight * max(1 - chosen.explained.get(level, 0), 1e-9) for level, weight in weights.items()}
    estimate = sum(weight * variances.get(level, 0) for level, weight in left.items())
    stated = sum(weight * variances.get(level, 0) for level, weight in left.items() if level not in uncertain)
    # The pilot's own chance variation gives way to the new trial's.
    study = chosen.study
    natural, chance = study.natural, study.structure.chance_of_summary
    of_pilot = study.pilot.fit.chance if study.pilot else PilotChance()
    share = 1.0
    if isinstance(of_pilot, ChanceOnLink):
        size = natural.size(study.structure)
        extra, share = natural.extra(variances[UNIT], size), natural.family.share_of_extra(size)
        chance = natural.sampling(extra, size)
        estimate += left[UNIT] * (extra - variances[UNIT])
    if UNIT in uncertain:
        possible = replace(possible, draws={**possible.draws, UNIT: share * of_pilot.extra(possible.draws[UNIT])})
    true = stated + possible.quantiles({level: left[level] for level in uncertain}, special.ndtr(nodes))
    true += weights[UNIT] * chance
    estimate += weights[UNIT] * chance
    scales = np.sqrt(estimate / np.maximum(true, 1e-6 * estimate))
    # A true difference that uses up part of a margin shrinks with it.
    used = chosen.questions.claim.against / (chosen.alternative.difference or 1)
    powers = np.array([chosen.power_at(used + scale * (1 - used)).value for scale in (*scales, 1 + 1e-9)])
    # Counts are simulated only at the goal itself. The formulas' error there is carried to the rest, in probits.
    *probits, by_formula, at_goal = special.ndtri(np.clip([*powers, chosen.goal_power.value], 1e-12, 1 - 1e-12))
    return float(chances @ special.ndtr(np.array(probits) + at_goal - by_formula))


def _at(study: Study, variances: Mapping[str, float], chosen: PlannedAnalysis | None, resizer: Resizer) -> SigmaEnd:
    """With these variances in place of the pilot's estimates."""
    assert study.variances is not None
    if study.pilot and UNIT in variances:
        variances = {**variances, UNIT: study.pilot.fit.chance.beyond(variances[UNIT])}
    moved = study.with_variances(variances)
    sigma = variances.get(UNIT, study.variances[UNIT]) ** 0.5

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
        estimates={_key(level): variance**0.5 for level, variance in variances.items()},
        half_width=analysis.half_width.value if study.questions.half_width else None,
        detectable_difference=analysis.detectable.value if analysis.detectable else None,
        sizes={name: size_needed(analysis, resizer, name) for name in study.design.sizes if study.has_goal},
    )


def _key(level: str) -> str:
    return "sigma" if level == UNIT else sd_key(level)
