"""The recommendation: the chosen analysis with its figures, and the grounds for it."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..results.advice import LargerTrial, ModelAdvice, Recommendation
from ..statements import Statement, paragraph
from ..stats.choice import TYPE_I_LIMIT
from ..study.models import NamedModel
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from ..variation_levels import BLOCK, TREATMENT
from .model_choice import Choice, choose_model, is_unjustified
from .planned_analysis import PlannedAnalysis
from .precision_and_power import model_advice
from .sample_size import size_needed

_WORTH_CHANGING = 0.9  # another analysis is named if it needs at most this share of the size


def recommend(study: Study, models: Mapping[str, ModelAdvice], resizer: Resizer) -> Recommendation:
    """The analysis to use, given each model's figures with all the covariates. Without sigma, the usual one."""
    baseline = models[study.baseline.name]
    if study.variances is None and study.ranks(study.baseline).testable:
        reasons = [Statement("reason.usual")]
        if study.covariates:
            is_held = study.holds(study.baseline, study.every_covariate)
            reasons.append(Statement("reason.usual_holds_covariates" if is_held else "reason.needs_sigma"))
        return Recommendation(model=study.baseline.name, covariates=(), reason=paragraph(reasons), expected=baseline)
    choice = None if study.variances is None else choose_model(study)
    if choice is None:
        return Recommendation(model=None, covariates=(), reason=_why_none(study, baseline))
    model = choice.chosen.subject
    analysis, covariates = PlannedAnalysis(study, model), model.terms.covariates
    expected = models[model.name] if model in study.models else model_advice(analysis, resizer)
    return Recommendation(
        model=model.name,
        covariates=study.names(covariates),
        reason=paragraph(_reasons(study, choice, baseline)),
        cost=study.cost(covariates) if any(study.covariates[i].cost is not None for i in covariates) else None,
        expected=expected,
        exhaustive=choice.exhaustive,
        larger_trial=_larger_trial(analysis, expected, models, resizer),
    )


def _larger_trial(
    chosen: PlannedAnalysis, expected: ModelAdvice, models: Mapping[str, ModelAdvice], resizer: Resizer
) -> LargerTrial | None:
    """A small trial cannot spare df for blocks or covariates. Once it has to grow, they may save much of that."""
    study = chosen.study
    if expected.goal_power is None or expected.goal_power >= study.spec.goal.power or not expected.sizes:
        return None
    name, size = next(iter(expected.sizes.items()))
    if size.needed is None:
        return None
    worthwhile = _WORTH_CHANGING * size.needed
    left = [i for i in study.every_covariate if i not in chosen.model.terms.covariates and study.covariates[i].explains]
    none_is_smaller = all((model.sizes[name].needed or size.needed) > worthwhile for model in models.values())
    if none_is_smaller and study.holds(chosen.model, left):
        return None
    choice = choose_model(study, resizer.trial(name, size.needed))
    if choice is None or (other := choice.chosen.subject) == chosen.model:
        return None
    found = size_needed(PlannedAnalysis(study, other), resizer, name)
    if not found.holds_alpha or (found.needed or size.needed) > worthwhile:
        return None
    return LargerTrial(model=other.name, covariates=study.names(other.terms.covariates), size=found)


def _why_none(study: Study, baseline: ModelAdvice) -> Statement:
    if not baseline.contrasts_estimable:
        return Statement("no_model.disconnected")
    if not study.ranks(study.baseline).has_error_df:
        more: list[str] = [size.noun for size in study.design.sizes.values()]
        more = [Statement("units_or_blocks")] if BLOCK in study.design.factors or not more else more
        strata = [Statement("between", factor=name) for name, one in baseline.strata.items() if not one.error_df]
        key = "no_model.no_error_df_in_strata" if strata else "no_model.no_error_df"
        return Statement(key, title=baseline.title, strata=strata, more=more)
    if study.has_cell_noise and not study.design.factors:
        return Statement("no_model.one_group_each")
    key = "no_model.unequal_cells" if np.ptp(study.cells.counts) else "no_model.missing_error"
    return Statement(key, limit=TYPE_I_LIMIT * study.spec.goal.alpha)


def _score(power: float | None, detectable: float | None) -> Statement:
    return Statement("score.detectable" if power is None else "score.power", power=power, difference=detectable or 0)


def _reasons(study: Study, choice: Choice, baseline: ModelAdvice) -> Iterator[Statement]:
    chosen, best, alpha = choice.chosen.subject, choice.best.subject, study.spec.goal.alpha
    score, best_score = (_score(one.power, one.width) for one in (choice.chosen, choice.best))
    rival = Statement("model_on", title=best.title, names=study.names(best.terms.covariates))
    rival_name = rival if best.terms.covariates else best.title
    yield Statement("reason.score", score=score, best_score=best_score, best=rival_name, alpha=alpha)
    if baseline.holds_alpha is False and baseline.type_i_error is not None:
        yield Statement("reason.usual_ruled_out", title=baseline.title, rate=(baseline.type_i_error, alpha))
    elif baseline.holds_alpha and study.baseline not in (chosen, best):
        usual = _score(baseline.goal_power, baseline.detectable_difference)
        yield Statement("reason.usual_score", title=baseline.title, score=usual)
    yield from _about_covariates(study, chosen)
    if not baseline.contrasts_estimable:
        yield Statement("reason.blocks_must_not_differ")
    if study.unstated and any(is_unjustified(study, model, study.design) for model in study.models):
        yield Statement("reason.sd_not_stated", keys=[f"{name}_sd" for name in study.unstated], factors=study.unstated)
    if not choice.exhaustive:
        yield Statement("reason.not_exhaustive")


def _about_covariates(study: Study, chosen: NamedModel) -> Iterator[Statement]:
    """Why each covariate that is left out is."""
    grounds: dict[str, list[str]] = {"held": [], "aliased": [], "no_share": [], "no_gain": []}
    for index, covariate in enumerate(study.covariates):
        if index in chosen.terms.covariates:
            continue
        if study.holds(chosen, [index]):
            is_aliased = index not in study.constant and study.spaces.lies_in([TREATMENT], [index])
            grounds["aliased" if is_aliased else "held"].append(covariate.name)
        else:
            grounds["no_gain" if covariate.explains else "no_share"].append(covariate.name)
    if len(grounds["held"]) == len(study.covariates) > 1:
        grounds["held"] = [Statement("the_covariates")]
    terms = [TREATMENT, *chosen.terms.fixed]
    return (Statement(f"reason.{ground}", names=names, terms=terms) for ground, names in grounds.items() if names)
