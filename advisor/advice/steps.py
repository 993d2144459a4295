"""The steps of the advice, in order. What they return has figures and statements, and no sentences yet."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..contract.run import Progress
from ..covariates.ceilings import covariate_advice
from ..covariates.equivalence import equivalent_groups, model_relations
from ..errors import blaming_plugin
from ..results.advice import Advice, Recommendation, TrialWithinLimits
from ..results.costs import CostOption
from ..results.planned_trial import GoalSummary, ResponseSummary
from ..results.precision import ModelAdvice
from ..stats.inference.hypotheses import Alternative
from ..stats.least_squares.rejection_rates.draws import FINE
from ..stats.levels import SUBJECT, SUBSAMPLE, UNIT
from ..study.design.models import NamedModel
from ..study.goals.goal import MARGIN_TESTS
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from ..study.shown_models import shown_by_cells
from ..study.summary import design_summary
from ..text.statements import Caution, Statement
from .costs.cost_search import cost_advice
from .costs.within_limits import best_option, study_of, worth_measuring
from .covariate_choice.covariate_worth import site_covariates, with_shares_to_pay
from .covariate_choice.starting_values import starting_values
from .details import EVERY_DETAIL, EveryDetail
from .figures.curve_advice import curve_advice
from .figures.effects_and_contrasts import with_comparison_sizes
from .figures.key_figures import key_figures
from .figures.natural_figures import natural_figures
from .figures.other_summaries import other_summaries
from .figures.planned_analysis import PlannedAnalysis, as_run, planned
from .figures.precision_and_power import model_advice, model_structure
from .figures.selection import selection
from .figures.ways_out import ways_out
from .recommendation import recommend, with_larger_trial
from .uncertainty.pilot_uncertainty import pilot_advice
from .warnings import advice_warnings


def advise_on(study: Study, progress: Progress | None = None, details: EveryDetail = EVERY_DETAIL) -> Advice:
    """The advice by the core's algebra."""
    resizer, done = Resizer(study), itertools.count(1)

    def step() -> None:
        if progress:
            progress(next(done), len(study.models) + 3)

    models = details.models(study, resizer, step)
    chosen = recommend(study, models, resizer)
    # Each effect and contrast takes a search of its own, so only the plain and the recommended analysis get them.
    plain = planned(study, study.randomised(()))
    models[plain.model.name] = details.with_sizes(models[plain.model.name], plain, resizer)
    if chosen.expected:
        analysis = as_run(study, chosen.expected._terms.covariates)
        expected = with_comparison_sizes(chosen.expected, analysis, resizer)
        chosen = replace(chosen, expected=expected)
        models |= {analysis.model.name: expected} if analysis.model in study.models and not analysis.as_run else {}
    step()
    advice = assembled(study, models, chosen, resizer, details)
    step()
    other = _other_trial(study, advice)
    if chosen.expected and study.variances is not None:
        advice = details.with_other_design(_with_key_figures(advice, analysis, resizer), analysis)
        if other is None or details.is_all_of_planned_trial:
            advice = replace(advice, recommendation=with_larger_trial(advice.recommendation, analysis, resizer))
            cost = _if_it_can_grow(study, advice, advice.costs.planned_cost if advice.costs else None)
            advice = _with_what_may_change_it(advice, analysis, resizer, cost, details)
        advice = replace(
            advice,
            starting_values=tuple(starting_values(analysis)),
            site_covariates=site_covariates(analysis, resizer),
            summaries=other_summaries(analysis),
            ways_out=ways_out(analysis, chosen.expected),
        )
    step()
    advice = _with_remarks(study, replace(advice, warnings=tuple(advice_warnings(study, advice))))
    return replace(advice, within_limits=_within_limits(study, advice, other, details) if other else None)


def _if_it_can_grow(study: Study, advice: Advice, cost: float | None) -> float | None:
    """A trial's cost; or None where only its units are limited, and too few, so that money saved would buy nothing."""
    costs, found = study.spec.costs, advice.costs
    if costs is None or costs.budget or not costs.max_units or found is None or found.cheapest is None:
        return cost
    return cost if any(costs.allows(one.cost, one.units) for one in found.cheapest.options) else None


def _with_key_figures(advice: Advice, chosen: PlannedAnalysis, resizer: Resizer) -> Advice:
    """The advice with all that its verdict and its key figures rest on."""
    assert advice.recommendation.expected is not None
    return replace(
        advice,
        key_figures=key_figures(chosen, advice.recommendation.expected, resizer),
        selection=selection(chosen),
        natural=natural_figures(chosen),
        curve=curve_advice(chosen.study, chosen, advice.recommendation.expected),
    )


def _with_what_may_change_it(
    advice: Advice, chosen: PlannedAnalysis, resizer: Resizer, cost: float | None, details: EveryDetail
) -> Advice:
    """The advice with other values of each guessed noise, and the share at which each covariate pays."""
    guesses = details.of_guesses(chosen, resizer)
    return replace(advice, unstated_noise=guesses, covariates=with_shares_to_pay(advice.covariates, chosen, cost))


@dataclass(frozen=True, eq=False)
class _OtherTrial:
    option: CostOption
    study: Study
    covariates: Sequence[int]  # those that are worth measuring in it


def _other_trial(study: Study, advice: Advice) -> _OtherTrial | None:
    """The best trial within the budget or `max_units`, unless that is the one planned."""
    option = best_option(study, advice.costs)
    if option is None or advice.recommendation.expected is None:
        return None
    own = study_of(option, study)
    columns = worth_measuring(
        option, own, is_needed=(option.power or 0) >= study.spec.goal.power or bool(option.half_width)
    )
    is_same_size = all(count == study.design.sizes[name].current for name, count in option.sizes.items())
    if is_same_size and own.names(columns) == advice.recommendation.covariates:
        return None
    return _OtherTrial(option, own, columns)


def _within_limits(study: Study, advice: Advice, other: _OtherTrial, details: EveryDetail) -> TrialWithinLimits:
    """The figures of the `other` trial."""
    option, own, columns = other.option, other.study, other.covariates
    resizer, analysis = Resizer(own), as_run(own, columns, FINE)
    expected = model_advice(analysis, resizer)
    if dropped := [at for at, one in enumerate(own.covariates) if one.name in option.covariates and at not in columns]:
        option = replace(option, covariates=own.names(columns), model=analysis.model.name, title=analysis.model.title)
        option = replace(option, cost=option.cost - own.cost(dropped), power=expected.goal_power)
    chosen = Recommendation(model=analysis.model.name, covariates=option.covariates, reason="", expected=expected)
    # It starts afresh, so that nothing which is true only of the planned size is said of this one.
    unpriced = replace(own, spec=own.spec.model_copy(update={"costs": None}))
    models = {one.name: model_structure(planned(own, one)) for one in own.models} | {analysis.model.name: expected}
    found = _with_key_figures(assembled(unpriced, models, chosen, resizer, details), analysis, resizer)
    found = _with_what_may_change_it(found, analysis, resizer, _if_it_can_grow(study, advice, option.cost), details)
    found = replace(found, warnings=advice.warnings, _is_best_within_limits=True)
    return TrialWithinLimits(option=option, expected=expected, key_figures=found.key_figures, _advice=found, _study=own)


def _with_remarks(study: Study, advice: Advice) -> Advice:
    """The advice with what its design type adds."""
    expected, sds, sed = advice.recommendation.expected, {}, None
    if expected and study.variances is not None:
        sds = {level: variance**0.5 for level, variance in as_run(study, expected._terms.covariates).noise.components}
        sed = None if study.structure.repeated_over else expected.sed
    with blaming_plugin(study.design_type):
        if (found := study.keys.remarks(sds, sed)) is None:
            return advice
        warnings = (*advice.warnings, *(Caution(*pair) for pair in found.warnings))
        return replace(advice, warnings=warnings, data=found.data, _remarks=found)


def assembled(
    study: Study,
    models: Mapping[str, ModelAdvice],
    chosen: Recommendation,
    resizer: Resizer,
    details: EveryDetail = EVERY_DETAIL,
) -> Advice:
    """All that follows once the models have their figures and one is recommended, but for the warnings."""
    covariates, relations = covariate_advice(study), model_relations(study)
    model = study.all_models.get(chosen.model or "", study.baseline)
    structure = study.structure
    names = {UNIT: structure.unit_name, SUBSAMPLE: structure.subsample_name}
    names |= {SUBJECT: structure.subject_name} if structure.subject_name else {}
    shown = shown_by_cells(study, _chosen_model(study, chosen), names)
    advice = Advice(
        skeleton=shown.skeleton(),
        _unit_factors=tuple(shown.unit_factors()),
        name=study.spec.name,
        summary=(),
        recommendation=chosen,
        warnings=(),
        design=design_summary(study),
        response=_response_summary(study),
        goal=_goal_summary(study),
        pilot=pilot_advice(study, chosen, resizer),
        covariates=covariates,
        costs=cost_advice(study, resizer, chosen),
        baseline=study.baseline.name,
        models=models,
        equivalent=equivalent_groups(study, relations),
        relations=relations,
        curve=curve_advice(study, None, None),
        assumptions=(),
        covariate_budget=None,
        break_even=None,
        other_break_evens=(),
        large_sample=(),
        _spare_dfs=study.ranks(model.using(())).error_dfs,
        _blocks_formed_on=study.blocks_formed_on,
        _is_split=study.is_split,
        _fitted_for_balance=tuple(name for names in study.fitted_for_balance for name in names),
    )
    return details.added_to(advice, study, chosen, resizer)


def _chosen_model(study: Study, chosen: Recommendation) -> NamedModel:
    """The recommended model; or if the design lists none by that name, the one that the randomisation calls for."""
    own = study.randomised(index for index, one in enumerate(study.covariates) if one.name in chosen.covariates)
    is_listed = chosen.model is not None and chosen.model in study.all_models
    return study.model(chosen.model or "", chosen.covariates) if is_listed else own


def _response_summary(study: Study) -> ResponseSummary:
    response, structure = study.spec.response, study.structure
    return ResponseSummary(
        name=response.name,
        unit=response.unit,
        mean=study.mean,
        type=response.type,
        out_of=structure.out_of,
        exposure=response.exposure,
        levels=tuple(structure.family.labels) or None,
        cumulative=response.cumulative,
        summary=structure.summary.rule.name if structure.summary else None,
        _shares=tuple(study.spec.assume.shares or ()),
        _family=structure.family,
    )


def _goal_summary(study: Study) -> GoalSummary:
    goal, alternative, questions = study.spec.goal, study.alternative or Alternative(), study.questions
    kind = "effect" if questions.test in questions.effects else "contrast" if questions.test in questions.aims else None
    has_margin, control = questions.test in MARGIN_TESTS, study.control_label
    test = Statement(f"test.{kind or questions.test}", name=questions.test, factors=questions.test.split(":"))
    means, own, limit = alternative.means, study.natural.means, study.natural.limit
    shown = study.structure.family.shown
    own = None if own is None else shown(own)
    between = (float(own[0]), float(own[1])) if own is not None and alternative.difference else None
    means = means if own is None or means is None else own
    return GoalSummary(
        _between=between,
        _seeks_a_fall=goal.one_sided and questions.side == "lower",
        _limit=limit and float(shown(limit)),
        alpha=goal.alpha,
        power=goal.power,
        test=questions.test,
        difference=None if has_margin else abs(between[1] - between[0]) if between else alternative.difference,
        margin=alternative.difference if has_margin else None,
        half_width=questions.half_width,
        one_sided=questions.claim.one_sided,
        treatment_means=None if means is None else tuple(means.tolist()),
        control=control,
        description=Statement("test.one_sided", test=test) if questions.claim.one_sided and not has_margin else test,
        aims=questions.aims,
        _treatments=questions.treatments,
    )
