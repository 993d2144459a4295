"""One analysis's figures for a factorial's effects and for planned contrasts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ...model.term import Term
from ...model.treatments import structure_in
from ...results.precision import ContrastAdvice, EffectAdvice, ModelAdvice
from ...stats.inference.critical_values import t_critical
from ...stats.inference.hypotheses import Alternative, FactorialEffect
from ...stats.least_squares.many_trials import DrawnFit
from ...stats.least_squares.stratified_fit import StratifiedFit
from ...stats.levels import TIME
from ...stats.monte_carlo import square_root
from ...stats.power.many_treatments import ManyTreatmentsFit
from ...stats.power.planned_test import PlannedTest
from ...stats.power.planned_tests import PlannedTests
from ...stats.power.simulated_fit import SimulatedFit
from ...study.goals.goal import Questions
from ...study.planned_trial import Study
from ...study.resizing import Resizer
from .false_positives import type_i_error
from .monte_carlo_errors import Figures
from .planned_analysis import PlannedAnalysis
from .sample_size import size_needed

_MOST_TIMES_TO_SIZE = 100  # with more, a test over the times takes seconds at each size
Record = TypeVar("Record", EffectAdvice, ContrastAdvice)
Comparisons = tuple[dict[str, EffectAdvice], dict[str, ContrastAdvice]]


def comparison_advice(analysis: PlannedAnalysis) -> Comparisons:
    """The figures of every effect and contrast, by the core's algebra."""
    study, questions, ranks, found = analysis.study, analysis.questions, analysis.ranks, {}
    if not analysis.testable:
        return {}, {}
    has_strata = len(ranks.strata) > 1 and ranks.spaces.orthogonal and not analysis.model.terms.over_times
    for name, comparison in questions.comparisons.items():
        strata = ranks.spaces.strata_holding(comparison.contrasts) if has_strata else []
        if len(strata) == 1 and strata[0] in ranks.error_dfs:
            found[name] = Figures(stratum=strata[0], error_df=ranks.error_dfs[strata[0]])
        else:
            found[name] = Figures(error_df=None if strata or ranks.is_mixed else ranks.error_df)
    if study.variances is not None and found:
        _add_figures(study, questions, found, analysis.fit, analysis.tests(questions.comparisons.values()))
        for name, comparison in questions.comparisons.items() if analysis.counts else ():
            found[name].add(type_i_error=type_i_error(analysis, comparison))
    return _records(questions, found)


def drawn_comparison_advice(study: Study, fit: DrawnFit) -> Comparisons:
    """The figures of every effect and contrast, from the trials that a design type draws."""
    comparisons, means = study.questions.comparisons, study.alternative.means if study.alternative else None
    found = {name: Figures(error_df=fit.error_df) for name in comparisons}
    tests = PlannedTests(fit, study.spec.goal.alpha, means, 0).of([*comparisons.values()])
    _add_figures(study, study.questions, found, fit, tests)
    return _records(study.questions, found)


def _add_figures(
    study: Study,
    questions: Questions,
    found: Mapping[str, Figures],
    fit: StratifiedFit | SimulatedFit | ManyTreatmentsFit | DrawnFit,
    tests: list[PlannedTest],
) -> None:
    main = {name: effect for name, effect in questions.effects.items() if len(effect.factors) == 1}
    groups = [one.contrasts for one in questions.comparisons.values()]
    variances = list(fit.variances(groups + [effect.simple_contrasts for effect in main.values()]))
    at_one_level = dict(zip(main, variances[len(found) :], strict=True))
    for (name, figures), test, variance in zip(found.items(), tests, variances, strict=False):
        if test.critical is None:
            within = square_root(at_one_level[name].true) if name in main else None
            half_width = square_root(variance.reported, t_critical(study.spec.goal.alpha, variance.df))
            figures.add(sed=square_root(variance.true), sed_within=within, half_width=half_width)
            figures.fields |= {"error_df": test.error_df} if test.error_df else {}
        else:
            critical = test.critical(variance.df)
            figures.add(se=square_root(variance.true), se_reported=square_root(variance.reported))
            figures.add(half_width=square_root(variance.reported, critical))
            figures.fields |= {"error_df": variance.df, "critical_t": critical}
        power, goal = test.power(questions.alternative) if questions.alternative else None, study.spec.goal.power
        figures.add(type_i_error=test.type_i_error(), power=power, detectable_difference=test.detectable(goal))


def _records(questions: Questions, found: Mapping[str, Figures]) -> Comparisons:
    alternative, effects, contrasts = questions.alternative or Alternative(), {}, {}
    names = structure_in(questions.treatments).effect_factors
    for name, one in questions.comparisons.items():
        fields: dict[str, Any] = found[name].fields | {"is_zero": alternative.lacks(one)}
        if isinstance(one, FactorialEffect):
            effects[name] = EffectAdvice(factors=tuple(names[at] for at in one.factors), df=one.df, **fields)
            continue
        weights, means = one.contrasts[:, 0] + 0.0, alternative.means
        value = alternative.difference and alternative.difference * one.per_difference
        if means is not None:
            value = 0.0 if alternative.lacks(one) else float((means - means.mean()) @ weights)
        fields |= {"value": value, "adjust": one.family.adjustment}
        contrasts[name] = ContrastAdvice(coefficients=tuple(weights.tolist()), **fields)
    return effects, contrasts


def with_comparison_sizes(advice: ModelAdvice, analysis: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
    """Adds the size that each effect and contrast needs on its own, along the design's first way to grow."""
    study = analysis.study
    if study.variances is None or not analysis.has_power or not study.design.sizes:
        return advice
    way = next(iter(study.design.sizes))

    def sized(name: str, record: Record) -> Record:
        if record.is_zero:
            return record
        size = advice.sizes[way]
        if analysis.questions.aims != (name,):
            if analysis.is_simulated and TIME in Term.named(name) and len(study.structure.times) > _MOST_TIMES_TO_SIZE:
                return record
            # The model with no covariates may be the recommended one too.
            search = partial(size_needed, analysis, resizer, way, analysis.questions.comparisons[name])
            size = study.spaces.memo.get((with_comparison_sizes, analysis, name), search)
        return replace(record, size=size, blocks_needed=size.needed if way == "blocks" else None)

    effects = {name: sized(name, record) for name, record in advice.effects.items()}
    contrasts = {name: sized(name, record) for name, record in advice.contrasts.items()}
    return replace(advice, effects=effects, contrasts=contrasts)
