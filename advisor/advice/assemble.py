"""The steps of the advice, in order."""

from ..design import BLOCK
from ..study import Structure, Study
from .analysis import Analysis
from .assumptions import assumptions
from .budget import covariate_budget
from .cautions import cautions
from .corollary import break_even, large_sample
from .costs import cost_advice
from .covariates import covariate_advice
from .figures import model_advice
from .pilot import pilot_advice
from .recommendation import recommend
from .relations import equivalent_groups, model_relations
from .resizing import Resizer
from .results import Advice, DesignSummary, GoalSummary
from .summary import summary


def advise_on(study: Study) -> Advice:
    covariates = covariate_advice(study)
    relations = model_relations(study)
    resizer = Resizer(study)
    models = {model.name: model_advice(Analysis.of(study, model), resizer) for model in study.models}
    recommendation = recommend(study, models, resizer)
    pilot = pilot_advice(study, recommendation, resizer)
    costs = cost_advice(study, resizer)
    simulated = any(
        model.monte_carlo_error or any(size.power_error is not None for size in model.sizes.values())
        for model in [*models.values(), recommendation.expected]
        if model
    )
    return Advice(
        name=study.spec.name,
        summary=summary(study, covariates, models, recommendation, pilot, costs),
        recommendation=recommendation,
        warnings=cautions(study, covariates, models, recommendation),
        design=design_summary(study),
        goal=_goal_summary(study),
        pilot=pilot,
        covariates=covariates,
        covariate_budget=covariate_budget(study, covariates, recommendation),
        costs=costs,
        baseline=study.baseline.name,
        models=models,
        equivalent=equivalent_groups(study, relations),
        relations=relations,
        break_even=break_even(study),
        large_sample=large_sample(study),
        assumptions=assumptions(study, simulated),
    )


def design_summary(study: Structure) -> DesignSummary:
    cells, blocks = study.cells, study.design.factors.get(BLOCK)
    return DesignSummary(
        type=study.design_type,
        n=cells.n,
        treatments=tuple(study.design.treatment.labels),
        blocks=None if blocks is None else tuple(blocks.labels),
        cells=len(cells.counts),
        min_replicates=int(cells.counts.min()),
        max_replicates=int(cells.counts.max()),
        balanced=cells.balanced,
        connected=study.spaces.estimable(study.terms(study.baseline)),
    )


def _goal_summary(study: Study) -> GoalSummary:
    goal, effect = study.spec.goal, study.effect
    return GoalSummary(
        alpha=goal.alpha,
        power=goal.power,
        test=goal.test,
        difference=effect.difference if effect else None,
        treatment_means=None if goal.treatment_means is None else tuple(goal.treatment_means),
        control=study.design.treatment.labels[study.control],
    )
