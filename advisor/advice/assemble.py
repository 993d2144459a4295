"""The steps of the advice, in order."""

from dataclasses import replace

import numpy as np

from ..design import BLOCK
from ..linear.cells import TREATMENT
from ..study import Structure, Study
from . import words
from .analysis import Analysis
from .assumptions import assumptions, test_in_words
from .budget import covariate_budget
from .cautions import cautions
from .comparisons import with_sizes
from .corollary import break_evens, large_sample
from .costs import cost_advice
from .covariates import covariate_advice
from .curves import power_curves
from .figures import model_advice
from .pilot import pilot_advice
from .protocol import protocol
from .r_code import r_code
from .recommendation import recommend
from .relations import equivalent_groups, model_relations
from .resizing import Resizer
from .results import Advice, DesignSummary, GoalSummary, ModelAdvice, Recommendation
from .summary import summary

_PICTURED = 12  # blocks, and treatments


def advise_on(study: Study) -> Advice:
    covariates = covariate_advice(study)
    relations = model_relations(study)
    resizer = Resizer(study)
    models = {model.name: model_advice(Analysis.of(study, model), resizer) for model in study.models}
    recommendation = recommend(study, models, resizer)
    if study.questions.hypotheses:
        models, recommendation = _with_comparison_sizes(study, models, recommendation, resizer)
    evens = break_evens(study)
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
        break_even=next(iter(evens), None),
        other_break_evens=tuple(evens[1:]),
        large_sample=large_sample(study),
        assumptions=assumptions(study, simulated),
        power_curves=power_curves(study, recommendation, resizer),
    )
    return with_protocol(study, advice)


def _with_comparison_sizes(
    study: Study, models: dict[str, ModelAdvice], chosen: Recommendation, resizer: Resizer
) -> tuple[dict[str, ModelAdvice], Recommendation]:
    """For the usual and the recommended analysis only, as each effect and contrast takes a search of its own."""
    usual = study.baseline.name
    found = models | {usual: with_sizes(models[usual], Analysis.of(study, study.baseline), resizer)}
    if chosen.model is None or chosen.expected is None:
        return found, chosen
    if chosen.model == usual:
        return found, replace(chosen, expected=found[usual])
    analysis = Analysis.of(study, study.model(chosen.model), study.positions(chosen.covariates))
    expected = with_sizes(chosen.expected, analysis, resizer)
    return found | ({chosen.model: expected} if chosen.expected is models[chosen.model] else {}), replace(
        chosen, expected=expected
    )


def with_protocol(study: Study, advice: Advice) -> Advice:
    chosen = advice.recommendation
    if chosen.model is None:
        return replace(advice, protocol=None, r_code=None)
    model = next((model for model in study.design.models if model.name == chosen.model), study.baseline)
    code = r_code(study, model, chosen.covariates * model.covariates)
    return replace(advice, protocol=protocol(study, advice), r_code=code)


def _picture(study: Structure) -> dict[str, tuple[tuple[str, str] | None, ...]]:
    """A row per class of the first factor. With no other, a box per treatment; else a box per cell."""
    cells, labels, names = study.cells, study.design.treatment.labels, list(study.design.factors)
    rows, treatments = cells.factors[names[0]] if names else 0 * cells.counts, cells.factors[TREATMENT]
    picture: dict[str, tuple[tuple[str, str] | None, ...]] = {}
    for row, title in enumerate(study.design.factors[names[0]].labels[:_PICTURED] if names else [""]):
        own = np.flatnonzero(rows == row)
        if len(names) > 1 or cells.strata:
            own, last = own[np.lexsort([cells.factors[name][own] for name in reversed(names)])], names[-1]
            classes, codes = study.design.factors[last].labels, cells.factors[last]
            picture[title] = tuple((classes[codes[cell]], labels[treatments[cell]]) for cell in own[:_PICTURED])
        else:
            boxes = {
                treatments[cell]: (words.counted(int(cells.counts[cell]), "unit"), labels[treatments[cell]])
                for cell in own[treatments[own] < _PICTURED]
            }
            picture[title] = tuple(map(boxes.get, range(min(len(labels), _PICTURED))))
    return picture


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
        factors={name: cells.size(name) for name in study.design.factors},
        strata=cells.strata,
        treatment_factors=study.design.factorial.factors if study.design.factorial else None,
        _picture=_picture(study),
    )


def _goal_summary(study: Study) -> GoalSummary:
    goal, effect = study.spec.goal, study.effect
    return GoalSummary(
        alpha=goal.alpha,
        power=goal.power,
        test=study.questions.test,
        difference=effect.difference if effect else None,
        treatment_means=None if effect is None or effect.means is None else tuple(effect.means.tolist()),
        control=study.design.treatment.labels[study.control],
        description=test_in_words(study),
        aims=study.questions.aims,
    )
