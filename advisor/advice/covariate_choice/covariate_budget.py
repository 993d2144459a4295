"""The covariate budget: power against the number of covariates, and what one more must explain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ...results.advice import Recommendation
from ...results.covariates import BudgetStep, CovariateBudget
from ...stats.choice import Candidate, best_candidate
from ...stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ...stats.levels import CELL, SUBSAMPLE, UNIT
from ...study.design.models import NamedModel
from ...study.planned_trial import Study
from ..figures.planned_analysis import PlannedAnalysis, as_run, planned
from .model_choice import sparse_counts
from .one_more_covariate import shares_to_pay

_EVERY_COUNT = 20  # past this many covariates, counts are tried on a grid and then around the best
_FEW = 8  # with more covariates, a simulated step gets few draws


def covariate_budget(study: Study, ceiling: int, recommendation: Recommendation) -> CovariateBudget | None:
    """Each count of covariates, best first, in the recommended model's form. None if no count gives a valid test."""
    if study.variances is None or (model := _model(study, recommendation)) is None:
        return None
    order, sigma = _best_first(study, model, recommendation), planned(study, study.baseline).noise.at(UNIT) ** 0.5
    is_randomised = set(model.terms.fixed) == set(study.baseline.terms.fixed)
    effort = FINE if len(order) <= _FEW else ROUGH

    @cache
    def at(count: int) -> PlannedAnalysis:
        covariates = sorted(order[:count])
        return as_run(study, covariates, effort) if is_randomised else planned(study, model.using(covariates), effort)

    def candidate(count: int) -> Candidate[NamedModel]:
        found = at(count).candidate()
        return replace(found, width=round(found.width / sigma, 9))  # so that rounding error decides no tie

    counts = set(range(len(order) + 1) if len(order) <= _EVERY_COUNT else sparse_counts(len(order)))
    for part in (4, 12, 36) if len(order) > _EVERY_COUNT else ():
        best = max(sorted(counts), key=lambda count: candidate(count).merit)
        counts |= {min(max(best + side * max(1, best // part), 0), len(order)) for side in (-1, 1)}
    candidates = {count: candidate(count) for count in sorted(counts)}
    if (best_one := best_candidate(candidates.values())) is None:
        return None
    peak = len(best_one.subject.terms.covariates)
    needs = shares_to_pay(at(peak))
    return CovariateBudget(
        model=model.name,
        peak=peak,
        ceiling=ceiling,
        one_more={level: share for level, (share, _) in needs.items()},
        one_more_is_exact=all(exact for _, exact in needs.values()),
        every_count=len(counts) == len(order) + 1,
        steps=tuple(_step(at(count), found, study.names(order[:count])) for count, found in candidates.items()),
    )


def _model(study: Study, recommendation: Recommendation) -> NamedModel | None:
    """The recommended model's form with covariates; without some factor, if its factors hold every covariate."""
    if recommendation.model is None:
        return None
    chosen = study.model(recommendation.model, recommendation.covariates)
    models = [m for m in study.all_models.values() if m.takes_covariates and m.terms.has_errors_of(chosen.terms)]
    factors, variances = set(chosen.terms.fixed), study.variances or {}

    def holds_all(model: NamedModel) -> bool:
        return bool(study.covariates) and study.holds(model, study.every_covariate)

    if holds_all(chosen) and chosen.terms.observed == UNIT and not chosen.terms.over_times:
        fewer = [m for m in models if set(m.terms.fixed) <= factors and not (m.terms.fixed and holds_all(m))]
        noise = {m: sum(variances.get(name, 0) for name in m.terms.fixed) for m in fewer}
        return max(fewer, key=lambda m: (len(m.terms.fixed), noise[m]), default=None)
    own = study.randomised(study.every_covariate)
    return own if study.covariates else next((model for model in models if set(model.terms.fixed) == factors), own)


def _best_first(study: Study, model: NamedModel, recommendation: Recommendation) -> list[int]:
    """Those recommended, and then by the noise that each takes from a cell's mean. Each adds to those before it."""
    spaces, factors, variances = study.ranks(model).spaces, model.terms.all_factors, study.variances or {}

    def worth(index: int) -> tuple[bool, float]:
        covariate = study.covariates[index]
        level = covariate.level
        weight = study.cells.n / study.count_of(level if level in (UNIT, SUBSAMPLE, *study.cells.strata) else CELL)
        share = 0 if index in study.powerless else covariate.explains
        return covariate.name in recommendation.covariates, share * variances.get(level, 0) * weight

    ranked = sorted(study.safe_covariates, key=worth, reverse=True)
    if len(spaces.independent(factors, ranked)) == len(ranked):
        return ranked
    order: list[int] = []
    for index in ranked:
        if spaces.rank(factors, [*order, index]) > spaces.rank(factors, order):
            order.append(index)
    return order


def _step(analysis: PlannedAnalysis, found: Candidate[NamedModel], names: Sequence[str]) -> BudgetStep:
    error_df = min(analysis.ranks.error_dfs.values())
    step = BudgetStep(count=len(names), last=names[-1] if names else None, error_df=error_df)
    if not analysis.testable:
        return step
    return replace(
        step,
        power=found.power,
        detectable_difference=analysis.detectable.value if analysis.detectable else None,
        type_i_error=analysis.type_i_errors[0].value,
        holds_alpha=found.valid,
        simulated=bool(analysis.detectable and analysis.detectable.error is not None),
    )
