"""The recommendation: the chosen analysis with its figures, and the grounds for it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..results.advice import LargerTrial, Recommendation
from ..results.precision import ModelAdvice
from ..stats.choice import Candidate
from ..stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ..stats.levels import BLOCK, SITE, TREATMENT, YEAR, groupings
from ..study.design.models import NamedModel
from ..study.design.own_sizes import WITHIN_UNITS
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from ..text.statements import Statement, paragraph
from .covariate_choice.model_choice import TIED_DIFFERENCE, Choice, choose_covariates, promising
from .figures.planned_analysis import PlannedAnalysis, as_run
from .figures.precision_and_power import model_advice
from .figures.sample_size import size_needed

_WORTH_A_MENTION = 0.03  # of power


def recommend(study: Study, models: Mapping[str, ModelAdvice], resizer: Resizer) -> Recommendation:
    """The analysis to use, given each model's figures with all the covariates. Without sigma, it has no covariate."""
    plain = as_run(study, ())
    choice = choose_covariates(study) if study.variances is not None else None
    analysis = as_run(study, choice.chosen.subject.terms.covariates) if choice else plain
    if not plain.testable or (choice and not analysis.is_tolerable):
        return Recommendation(model=None, covariates=(), reason=_why_none(plain))
    model, covariates = analysis.model, analysis.model.terms.covariates
    expected = model_advice(analysis, resizer)
    return Recommendation(
        model=model.name,
        covariates=study.names(covariates),
        reason=paragraph([*_as_randomised(study, models), *_reasons(study, choice, plain), *_on_means(analysis)]),
        cost=study.cost(covariates) if any(study.covariates[i].cost is not None for i in covariates) else None,
        expected=expected,
        exhaustive=choice is None or choice.exhaustive,
    )


def with_larger_trial(chosen: Recommendation, analysis: PlannedAnalysis, resizer: Resizer) -> Recommendation:
    """The recommendation of this `analysis`, with any other that would serve better once the trial has grown."""
    if chosen.expected is None or (other := _at_size_needed(analysis, chosen.expected, resizer)) is None:
        return chosen
    return replace(
        chosen,
        larger_trial=_larger_trial(other, chosen.expected, resizer),
        covariates_at_size_needed=analysis.study.names(other.model.terms.covariates),
    )


def _at_size_needed(chosen: PlannedAnalysis, expected: ModelAdvice, resizer: Resizer) -> PlannedAnalysis | None:
    """The analysis to choose once the trial has grown, if it is another. A small trial has no df to spare."""
    study = chosen.study
    name, size = next(iter(expected.sizes.items()), ("", None))
    if size is None or size.needed is None or chosen.attained.value >= study.target:
        return None
    # Even if they cost no df, the covariates that were left out may take too little of the noise to matter.
    useful = as_run(study, sorted({i for group in promising(study, chosen.model.terms) for i in group}), ROUGH)
    ours, theirs = (replace(as_run(study, (), ROUGH), shares=one.explained, effort=ROUGH) for one in (chosen, useful))
    if useful.model == chosen.model or theirs.candidate().width * (1 + TIED_DIFFERENCE / 2) > ours.candidate().width:
        return None
    choice = choose_covariates(study, chosen.trial_at(resizer, name, size.needed))
    if choice is None or (covariates := choice.chosen.subject.terms.covariates) == chosen.model.terms.covariates:
        return None
    return as_run(study, covariates, FINE)


def _larger_trial(other: PlannedAnalysis, expected: ModelAdvice, resizer: Resizer) -> LargerTrial | None:
    """The size that the `other` analysis needs, if that is less."""
    name, size = next(iter(expected.sizes.items()))
    found = size_needed(other, resizer, name)
    if not found.needed or found.needed >= (size.needed or 0):
        return None
    return LargerTrial(model=other.model.name, covariates=other.study.names(other.model.terms.covariates), size=found)


def _as_randomised(study: Study, models: Mapping[str, ModelAdvice]) -> Iterator[Statement]:
    """Why the model has the terms that it has."""
    structure, usual, alpha = study.structure, models[study.baseline.name], study.spec.goal.alpha
    factors = [name for name in groupings(study.base.factors) if name not in (SITE, YEAR)]
    yield Statement("reason.as_randomised", factors=factors) if factors else Statement("reason.no_blocks")
    if study.on_cell_means:
        yield Statement("reason.cells_as_one", unit=structure.unit_name)
        if usual.holds_alpha is False and usual.type_i_error is not None:
            yield Statement("reason.usual_ruled_out", title=usual.title, rate=(usual.type_i_error, alpha))
    yield from (one.statement("reason", structure.unit_name) for one in structure.within_units)
    if study.site_factor:
        yield Statement("reason.sites", factors=[*structure.repeated_over] or [study.site_factor])


def _reasons(study: Study, choice: Choice | None, plain: PlannedAnalysis) -> Iterator[Statement]:
    """Why it has the covariates that it has."""
    if not study.covariates:
        return
    if choice is None:
        is_held = study.holds(study.baseline, study.every_covariate)
        yield Statement("reason.usual_holds_covariates" if is_held else "reason.needs_sigma")
        return
    chosen, best = choice.chosen.subject, choice.best.subject
    if chosen.terms.covariates:
        scores = {"score": _score(study, choice.chosen), "without": _score(study, plain.candidate())}
        yield Statement("reason.covariates_pay", names=study.names(chosen.terms.covariates), **scores)
    if best != chosen and best.terms.covariates:
        yield Statement("reason.small_gain", names=study.names(best.terms.covariates), score=_score(study, choice.best))
    yield from _about_covariates(study, chosen, told=best.terms.covariates)
    if not choice.exhaustive:
        yield Statement("reason.not_exhaustive")


def _on_means(chosen: PlannedAnalysis) -> Iterator[Statement]:
    """With few units, the correlations over the times are estimated badly, and a test that needs none does better."""
    study, terms = chosen.study, chosen.model.terms
    is_of_averages = study.questions.test in ("pair", TREATMENT) and not study.is_split and not study.site_factor
    if terms.over_times and is_of_averages and study.variances and study.questions_on_means.alternative:
        on_means = replace(chosen, model=replace(chosen.model, terms=replace(terms, over_times=False)), effort=FINE)
        if on_means.testable and on_means.goal_power.value > chosen.goal_power.value + _WORTH_A_MENTION:
            yield Statement("reason.means_do_better", unit=study.structure.unit_name, power=on_means.goal_power.value)


def _why_none(plain: PlannedAnalysis) -> Statement:
    study, ranks = plain.study, plain.ranks
    if not ranks.estimable:
        return Statement("no_model.disconnected")
    if not ranks.has_error_df and study.questions_on_means.effects and study.cells.n == study.cells.size(TREATMENT):
        return Statement("no_model.one_of_each")
    if not plain.testable:
        more: list[str] = [size.noun for name, size in study.design.sizes.items() if name not in WITHIN_UNITS]
        more = [Statement("units_or_blocks")] if BLOCK in study.design.factors or not more else more
        strata = [
            Statement("between", factor=name) for name, df in ranks.error_dfs.items() if not df and plain.terms.random
        ]
        key = "no_error_df_in_strata" if strata else "all_lost" if ranks.has_error_df else "no_error_df"
        return Statement(f"no_model.{key}", title=plain.model.title, strata=strata, more=more)
    if study.has_cell_noise and not study.design.factors:
        return Statement("no_model.one_group_each")
    key = "no_model.unequal_cells" if np.ptp(study.cells.counts) else "no_model.missing_error"
    return Statement(key, rate=(plain.type_i_errors[0].value, study.spec.goal.alpha), title=plain.model.title)


def _score(study: Study, found: Candidate[NamedModel]) -> Statement:
    key = "power" if found.power is not None else "half_width" if study.questions.half_width else "detectable"
    return Statement(f"score.{key}", power=found.power, width=found.width)


def _about_covariates(study: Study, chosen: NamedModel, told: Sequence[int]) -> Iterator[Statement]:
    """Why each covariate that is left out is, but for those whose grounds have been `told`."""
    grounds: dict[str, list[str]] = {
        ground: [] for ground in ("affected", "held", "aliased", "in_the_blocks", "not_in_pilot", "no_share", "no_gain")
    }
    for index, covariate in enumerate(study.covariates):
        if index in chosen.terms.covariates or index in told:
            continue
        if covariate.is_affected:
            grounds["affected"].append(covariate.name)
        elif study.holds(chosen, [index]):
            is_aliased = index not in study.constant and study.spaces.lies_in([TREATMENT], [index])
            grounds["aliased" if is_aliased else "held"].append(covariate.name)
        elif covariate.explains:
            grounds["in_the_blocks" if covariate.name in study.within_blocks else "no_gain"].append(covariate.name)
        else:
            is_estimated = study.pilot is not None and covariate.name in study.pilot.shares
            grounds["not_in_pilot" if is_estimated else "no_share"].append(covariate.name)
    if len(grounds["held"]) == len(study.covariates) > 1:
        grounds["held"] = [Statement("the_covariates")]
    terms = [TREATMENT, *chosen.terms.fixed]
    return (Statement(f"reason.{ground}", names=names, terms=terms) for ground, names in grounds.items() if names)
