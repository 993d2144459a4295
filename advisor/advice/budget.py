"""The covariate budget: power against the number of covariates, and what one more must explain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..design import Model
from ..linear.cells import CELL, UNIT
from ..linear.draws import FINE, ROUGH
from ..study import Study
from .analysis import Analysis
from .paying import shares_to_pay
from .results import BudgetStep, CovariateAdvice, CovariateBudget, Recommendation

_EVERY_COUNT = 20  # past this many covariates, counts are tried on a grid and then around the best
_FEW = 8  # with more covariates, a simulated step gets few draws


def covariate_budget(
    study: Study, covariates: CovariateAdvice, recommendation: Recommendation
) -> CovariateBudget | None:
    model = _model(study, recommendation)
    if study.variances is None or model is None:
        return None
    order = _best_first(study, model, recommendation)

    @cache
    def at(count: int) -> Analysis:
        return Analysis(study, model, tuple(sorted(order[:count])), FINE if len(order) <= _FEW else ROUGH)

    def merit(count: int) -> tuple[bool, float, float]:
        found = at(count)
        if not found.testable:
            return False, -1, 0
        power = round(found.goal_power.value, 6) if study.effect else 0
        return _is_valid(found), power, -round(found.detectable.value / sigma, 9) if found.detectable else -1e300

    sigma = study.variances[UNIT] ** 0.5
    counts = set(range(min(len(order), _EVERY_COUNT) + 1))
    if len(order) > _EVERY_COUNT:
        counts = {0, len(order), *(round(1.5**power) for power in range(16) if 1.5**power < len(order))}
        for part in (4, 12, 36):
            best = max(sorted(counts), key=merit)
            counts |= {min(max(best + side * max(1, best // part), 0), len(order)) for side in (-1, 1)}
    peak = max(sorted(counts), key=merit)
    if not at(peak).testable or not _is_valid(at(peak)):
        return None
    needs = shares_to_pay(at(peak))
    return CovariateBudget(
        model=model.name,
        peak=peak,
        ceiling=covariates.max_useful,
        one_more={level: share for level, (share, _) in needs.items()},
        one_more_is_exact=all(exact for _, exact in needs.values()),
        every_count=len(counts) == len(order) + 1,
        steps=tuple(_step(at(count), order[:count]) for count in sorted(counts)),
    )


def _is_valid(analysis: Analysis) -> bool:
    return analysis.holds_alpha(2 if analysis.effort is FINE else -2)


def _model(study: Study, recommendation: Recommendation) -> Model | None:
    """The recommended model's form with covariates; without some factor, if its factors hold every covariate."""
    if recommendation.model is None:
        return None
    chosen, models = study.model(recommendation.model), [model for model in study.design.models if model.covariates]
    models = [m for m in models if (m.on_cell_means, m.in_strata) == (chosen.on_cell_means, chosen.in_strata)]

    def holds_all(model: Model) -> bool:
        return bool(study.covariates) and study.spaces.lies_in(study.terms(model).all_factors, study.every_covariate)

    if holds_all(chosen) and not chosen.on_cell_means:
        fewer = [m for m in models if set(m.factors) <= set(chosen.factors) and not (m.factors and holds_all(m))]
        noise = study.variances or {}
        return max(fewer, key=lambda m: (len(m.factors), sum(noise.get(name, 0) for name in m.factors)), default=None)
    return next((model for model in models if set(model.factors) == set(chosen.factors)), None)


def _best_first(study: Study, model: Model, recommendation: Recommendation) -> list[int]:
    """Those recommended, and then by the noise that each takes from a cell's mean. Each adds to those before it."""
    spaces, factors, variances = study.spaces_of(model), study.terms(model).all_factors, study.variances or {}

    def worth(index: int) -> tuple[bool, float]:
        covariate = study.covariates[index]
        level = covariate.column.level
        weight = study.cells.n / study.cells.size(level if level in (UNIT, *study.cells.strata) else CELL)
        share = 0 if index in study.powerless else covariate.explains
        return covariate.name in recommendation.covariates, share * variances.get(level, 0) * weight

    ranked = sorted(study.preferred_order, key=worth, reverse=True)
    if len(spaces.independent(factors, ranked)) == len(ranked):
        return ranked
    order: list[int] = []
    for index in ranked:
        if spaces.rank(factors, [*order, index]) > spaces.rank(factors, order):
            order.append(index)
    return order


def _step(analysis: Analysis, order: Sequence[int]) -> BudgetStep:
    study = analysis.study
    last = study.names(order)[-1] if order else None
    step = BudgetStep(count=len(order), last=last, error_df=min(analysis.error_dfs.values()))
    if not analysis.testable:
        return step
    power, detectable = analysis.goal_power if study.effect else None, analysis.detectable
    return replace(
        step,
        power=power.value if power else None,
        detectable_difference=detectable.value if detectable else None,
        type_i_error=analysis.type_i_errors[0].value,
        holds_alpha=_is_valid(analysis),
        simulated=bool(detectable and detectable.error is not None),
    )
