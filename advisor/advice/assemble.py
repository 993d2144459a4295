"""The steps of the advice, in order."""

from dataclasses import replace

import numpy as np

from ..design import BLOCK
from ..linear.cells import TREATMENT
from ..study import Structure, Study
from .analysis import Analysis
from .assumptions import assumptions
from .budget import covariate_budget
from .cautions import cautions
from .corollary import break_even, large_sample
from .costs import cost_advice
from .covariates import covariate_advice
from .curves import power_curves
from .figures import model_advice
from .pilot import pilot_advice
from .protocol import protocol, r_code
from .recommendation import recommend
from .relations import equivalent_groups, model_relations
from .resizing import Resizer
from .results import Advice, DesignSummary, GoalSummary
from .summary import summary

_PICTURED = 12  # blocks, and treatments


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
    advice = Advice(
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
        power_curves=power_curves(study, recommendation, resizer),
    )
    return with_protocol(study, advice)


def with_protocol(study: Study, advice: Advice) -> Advice:
    chosen = advice.recommendation
    if chosen.model is None:
        return replace(advice, protocol=None, r_code=None)
    model = next((model for model in study.design.models if model.name == chosen.model), study.baseline)
    code = r_code(model, chosen.covariates * model.covariates, advice.goal, study.spec.plan.response)
    return replace(advice, protocol=protocol(study, advice), r_code=code)


def _first_blocks(study: Structure) -> tuple[tuple[int, ...], ...]:
    cells = study.cells
    if set(study.design.factors) - {BLOCK}:
        return ()
    blocks, treatments = cells.factors.get(BLOCK, 0 * cells.counts), cells.factors[TREATMENT]
    shown = (blocks < _PICTURED) & (treatments < _PICTURED)
    table = np.zeros((min(blocks.max() + 1, _PICTURED), min(treatments.max() + 1, _PICTURED)), dtype=int)
    table[blocks[shown], treatments[shown]] = cells.counts[shown]
    return tuple(map(tuple, table.tolist())) if shown.any() else ()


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
        _first_blocks=_first_blocks(study),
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
