"""What each declared covariate takes to measure, and the share that it must explain to repay that."""

from dataclasses import replace
from functools import cache

from ...results.covariates import CovariateAdvice, SiteCovariates
from ...stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ...stats.levels import SITE
from ...study.planned_trial import Study
from ...study.resizing import Resizer
from ..figures.planned_analysis import PlannedAnalysis, as_run
from ..figures.variance_weights import variance_weights
from .one_more_covariate import share_to_pay

_FEW_CHOSEN = 4  # with more, those of one level are all given the share of the first
_SHARE_OF_SITES = 0.5  # of the treatments' variation from site to site, for an example
_FEWEST_SITES = 4


def with_shares_to_pay(found: CovariateAdvice, chosen: PlannedAnalysis, trial_cost: float | None) -> CovariateAdvice:
    """The covariates, each with its share to pay beside the `chosen` analysis's others."""
    study, used = chosen.study, chosen.model.terms.covariates
    firsts: dict[object, int] = {}

    @cache
    def for_its_df(index: int) -> float | None:
        return share_to_pay(_without(chosen, index), index)

    def share(index: int) -> float | None:
        covariate = study.covariates[index]
        if covariate.is_affected or index in study.powerless or study.holds(chosen.model, [index]):
            return None
        if index in study.baselines_of_a_change:  # it has no share of its own
            return None
        is_apart = covariate.column.values is not None or (index in used and len(used) <= _FEW_CHOSEN)
        needed = for_its_df(firsts.setdefault(index if is_apart else (covariate.level, index in used), index))
        if needed is not None and trial_cost and covariate.cost:
            needed = _with_cost(_without(chosen, index), index, needed, trial_cost)
        return None if needed is None or needed > covariate.reliability else needed / covariate.reliability

    return replace(found, declared=tuple(replace(one, share_to_pay=share(at)) for at, one in enumerate(found.declared)))


def _without(chosen: PlannedAnalysis, index: int) -> PlannedAnalysis:
    used = chosen.model.terms.covariates
    return as_run(chosen.study, [other for other in used if other != index], ROUGH) if index in used else chosen


def _with_cost(before: PlannedAnalysis, index: int, for_its_df: float, trial_cost: float) -> float | None:
    """The share at which a covariate also gains as much as its cost would, if that were spent on a larger trial."""
    study, level = before.study, before.study.covariates[index].level
    weights, most = variance_weights(study, before), 1 - before.explained[level]
    whole = before.noise.in_subspace(weights)
    left = replace(before, shares={**before.explained, level: 1.0}).noise.in_subspace(weights)
    per_share = (1 - left / whole) / most  # of the variance of the goal's comparison
    if per_share <= 0:
        return None
    cost = study.cost([index])
    needed = for_its_df + (1 - for_its_df * per_share) * cost / (trial_cost + cost) / per_share
    return needed if needed <= most else None


def site_covariates(chosen: PlannedAnalysis, resizer: Resizer) -> SiteCovariates | None:
    """What a covariate of the sites would gain, if each treatment had a slope on it: a factorial regression."""
    study = chosen.study
    names = [one.name for one in study.covariates if one.level == SITE and not one.is_affected]
    sites = len(study.structure.sites)
    if (
        not names
        or not chosen.has_power
        or sites < _FEWEST_SITES
        or (fewer := resizer.trial("sites", sites - 1)) is None
    ):
        return None
    explained = study.with_variances({level: (1 - _SHARE_OF_SITES) * one for level, one in _by_site(study).items()})
    # The slopes take the error df of one site, and none of the precision of the treatments' means.
    analysis = as_run(explained, chosen.model.terms.covariates, FINE).at(fewer, FINE)
    power = analysis.power_at((sites / (sites - 1)) ** 0.5).value
    return SiteCovariates(names=tuple(names), share=_SHARE_OF_SITES, power=power)


def _by_site(study: Study) -> dict[str, float]:
    """The variances of how the treatments' effects change from site to site."""
    terms = study.planned_model(study.randomised(()).terms)
    treatments = terms.model.layout.treatments
    levels = [
        terms.noise_of(one) for one in terms.model.noises if SITE in one and any(name in one for name in treatments)
    ]
    return {level: (study.variances or {}).get(level, 0.0) for level in levels}
