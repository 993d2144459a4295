"""The steps of the advice, in order. What they return has figures and statements, and no sentences yet."""

from collections.abc import Mapping
from dataclasses import replace

from ..covariates.ceilings import covariate_advice
from ..covariates.equivalence import equivalent_groups, model_relations
from ..results.advice import Advice, GoalSummary, ModelAdvice, Recommendation
from ..statements import Statement
from ..stats.inference.hypotheses import Alternative
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from ..study.summary import design_summary
from .break_even import break_even, large_sample
from .cost_search import cost_advice
from .covariate_budget import covariate_budget
from .effects_and_contrasts import with_comparison_sizes
from .pilot_uncertainty import pilot_advice
from .planned_analysis import PlannedAnalysis
from .precision_and_power import model_advice
from .recommendation import recommend
from .sample_size import power_curves
from .warnings import advice_warnings


def advise_on(study: Study) -> Advice:
    """The advice by the core's algebra."""
    resizer = Resizer(study)
    models = every_model(study, resizer)
    chosen = recommend(study, models, resizer)
    # Each effect and contrast takes a search of its own, so only the usual and the recommended analysis get them.
    usual = study.baseline.name
    models[usual] = with_comparison_sizes(models[usual], PlannedAnalysis(study, study.baseline), resizer)
    if chosen.model and chosen.expected:
        model, expected = study.model(chosen.model, chosen.covariates), models[usual]
        if model != study.baseline:
            expected = with_comparison_sizes(chosen.expected, PlannedAnalysis(study, model), resizer)
        chosen = replace(chosen, expected=expected)
        models |= {model.name: expected} if model in study.models else {}
    advice = assembled(study, models, chosen, resizer)
    return replace(advice, warnings=tuple(advice_warnings(study, advice)))


def every_model(study: Study, resizer: Resizer) -> dict[str, ModelAdvice]:
    """Each candidate model's figures, with all the covariates, by name."""
    return {model.name: model_advice(PlannedAnalysis(study, model), resizer) for model in study.models}


def assembled(study: Study, models: Mapping[str, ModelAdvice], chosen: Recommendation, resizer: Resizer) -> Advice:
    """All that follows once the models have their figures and one is recommended, but for the warnings."""
    covariates, relations = covariate_advice(study), model_relations(study)
    evens = [found for level in study.baseline.terms.fixed if (found := break_even(study, level))]
    model = study.all_models.get(chosen.model or "", study.baseline)
    return Advice(
        name=study.spec.name,
        summary=(),
        recommendation=chosen,
        warnings=(),
        design=design_summary(study),
        goal=_goal_summary(study),
        pilot=pilot_advice(study, chosen, resizer),
        covariates=covariates,
        covariate_budget=covariate_budget(study, covariates.max_useful, chosen),
        costs=cost_advice(study, resizer),
        baseline=study.baseline.name,
        models=models,
        equivalent=equivalent_groups(study, relations),
        relations=relations,
        break_even=next(iter(evens), None),
        other_break_evens=tuple(evens[1:]),
        large_sample=large_sample(study),
        assumptions=(),
        power_curves=tuple(power_curves(study, chosen, resizer)),
        _spare_dfs=study.ranks(model.using(())).error_dfs,
    )


def _goal_summary(study: Study) -> GoalSummary:
    goal, alternative, questions = study.spec.goal, study.alternative or Alternative(), study.questions
    kind = "effect" if questions.test in questions.effects else "contrast" if questions.test in questions.aims else None
    return GoalSummary(
        alpha=goal.alpha,
        power=goal.power,
        test=questions.test,
        difference=alternative.difference,
        treatment_means=None if alternative.means is None else tuple(alternative.means.tolist()),
        control=study.design.treatment.labels[study.control],
        description=Statement(f"test.{kind or questions.test}", name=questions.test, factors=questions.test.split(":")),
        aims=questions.aims,
    )
