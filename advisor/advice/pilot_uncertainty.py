"""What the pilot supplied, and how far the advice moves within the confidence interval of its sigma."""

from dataclasses import replace

from scipy import special

from ..results.advice import PilotAdvice, Recommendation, SigmaEnd
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from ..variation_levels import BLOCK, CELL, UNIT
from .planned_analysis import PlannedAnalysis
from .sample_size import size_needed

CONFIDENCE = 0.95


def pilot_advice(study: Study, recommendation: Recommendation, resizer: Resizer) -> PilotAdvice | None:
    """The pilot's estimates, and the advice at each end of sigma's chi-square interval; None with no pilot."""
    fit = study.pilot
    if fit is None:
        return None
    sds = {level: variance**0.5 for level, variance in fit.variances.items()}
    tail = (1 - CONFIDENCE) / 2
    low, high = (sds[UNIT] * float(fit.sigma_df / special.chdtri(fit.sigma_df, p)) ** 0.5 for p in (tail, 1 - tail))
    ends = [_at(study, sigma, recommendation, resizer) for sigma in (low, high) if "sigma" in study.from_pilot]
    return PilotAdvice(
        n=int(fit.units.counts.sum()),
        left_out=fit.units.left_out,
        mean=fit.mean,
        sigma=sds[UNIT],
        sigma_df=fit.sigma_df,
        sigma_interval=(low, high),
        block_sd=sds.get(BLOCK),
        cell_sd=sds.get(CELL),
        explains=fit.shares,
        supplied=tuple(study.from_pilot),
        ends=tuple(ends),
    )


def _at(study: Study, sigma: float, recommendation: Recommendation, resizer: Resizer) -> SigmaEnd:
    assert study.variances is not None
    moved = replace(study, variances={**study.variances, UNIT: sigma**2})

    def power(analysis: PlannedAnalysis) -> float | None:
        return analysis.goal_power.value if study.alternative and analysis.ranks.testable else None

    powers = {model.name: power(PlannedAnalysis(moved, model)) for model in moved.models}
    if recommendation.model is None:
        return SigmaEnd(sigma=sigma, powers=powers)
    chosen = PlannedAnalysis(moved, moved.model(recommendation.model, recommendation.covariates))
    return SigmaEnd(
        sigma=sigma,
        powers=powers,
        power=power(chosen),
        detectable_difference=chosen.detectable.value if chosen.detectable else None,
        sizes={name: size_needed(chosen, resizer, name) for name in study.design.sizes if study.alternative},
    )
