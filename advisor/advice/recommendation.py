"""The recommendation, and its reason in plain words."""

from collections.abc import Mapping

import numpy as np

from ..design import BLOCK
from ..linear.cells import TREATMENT
from ..study import Study
from . import words
from .analysis import TYPE_I_LIMIT, Analysis
from .choice import Candidate, Choice, choose
from .figures import model_advice
from .resizing import Resizer
from .results import LargerTrial, ModelAdvice, Recommendation
from .sizes import size_needed

_WORTH_CHANGING = 0.9  # another analysis is named if it needs at most this share of the size


def recommend(study: Study, models: Mapping[str, ModelAdvice], resizer: Resizer) -> Recommendation:
    if study.variances is None:
        return _from_structure(study, models[study.baseline.name])
    choice = choose(study)
    if choice.chosen is None:
        return Recommendation(model=None, covariates=(), reason=_why_none(study, models[study.baseline.name]))
    analysis = Analysis.of(study, choice.chosen.model, choice.chosen.columns)
    is_whole = analysis.terms == study.terms(analysis.model)
    expected = models[analysis.model.name] if is_whole else model_advice(analysis, resizer)
    has_costs = any(study.covariates[index].cost is not None for index in analysis.columns)
    return Recommendation(
        model=analysis.model.name,
        covariates=study.names(analysis.columns),
        reason=" ".join(_reasons(study, choice, models)),
        cost=study.cost(analysis.columns) if has_costs else None,
        expected=expected,
        exhaustive=choice.exhaustive,
        larger_trial=_larger_trial(analysis, expected, models, resizer),
    )


def _larger_trial(
    chosen: Analysis, expected: ModelAdvice, models: Mapping[str, ModelAdvice], resizer: Resizer
) -> LargerTrial | None:
    """A small trial cannot spare df for blocks or covariates. Once it has to grow, they may save much of that."""
    study = chosen.study
    if expected.goal_power is None or expected.goal_power >= study.spec.goal.power or not expected.sizes:
        return None
    name, size = next(iter(expected.sizes.items()))
    if size.needed is None:
        return None
    worthwhile = _WORTH_CHANGING * size.needed
    left = [i for i in study.every_covariate if i not in chosen.columns and study.covariates[i].explains]
    unused = not study.spaces.lies_in(chosen.terms.all_factors, left)
    if not unused and all((model.sizes[name].needed or size.needed) > worthwhile for model in models.values()):
        return None
    other = choose(study, resizer.spaces(name, size.needed), resizer.design(name, size.needed)).chosen
    if other is None or (other.model, other.columns) == (chosen.model, chosen.columns):
        return None
    found = size_needed(Analysis(study, other.model, other.columns), resizer, name)
    if not found.holds_alpha or (found.needed or size.needed) > worthwhile:
        return None
    return LargerTrial(model=other.model.name, covariates=study.names(other.columns), size=found)


def _from_structure(study: Study, baseline: ModelAdvice) -> Recommendation:
    if not baseline.contrasts_estimable or not study.has_error_df(study.baseline):
        return Recommendation(model=None, covariates=(), reason=_why_none(study, baseline))
    reason = "It is this design's usual model, and it estimates every treatment difference."
    if study.covariates and study.spaces.lies_in(study.terms(study.baseline).all_factors, study.every_covariate):
        reason += " It already holds everything that the covariates could explain."
    elif study.covariates:
        reason += " To judge the covariates, give assume.sigma and the share that each explains."
    return Recommendation(model=study.baseline.name, covariates=(), reason=reason, expected=baseline)


def _why_none(study: Study, baseline: ModelAdvice) -> str:
    if not baseline.contrasts_estimable:
        return (
            "The design is disconnected: some treatment differences cannot be told from block differences. "
            "Put a treatment from each group into a block of another."
        )
    if not study.has_error_df(study.baseline):
        more = " or ".join(size.noun for size in study.design.sizes.values())
        more = "units or blocks" if BLOCK in study.design.factors or not more else more
        where = " or".join(
            f" between {words.plural(name)}" for name, one in baseline.strata.items() if not one.error_df
        )
        tests = "not every" if baseline.strata else "no"
        return f"{words.capital(baseline.title)} has no error df{where}, so {tests} test can be made. Add {more}."
    if study.has_cell_noise and not study.design.factors:
        return (
            "All the units of a treatment share noise (cell_sd), which cannot be told from the treatment's effect. "
            "Give each treatment several groups, and count each group as one unit."
        )
    limit = words.share(TYPE_I_LIMIT * study.spec.goal.alpha)
    remedy = "Give every cell the same number of units."
    if not np.ptp(study.cells.counts):
        remedy = "Each leaves out noise that falls on the treatment differences, and needs an error of its own."
    return f"No model can be shown to keep its type I error within {limit}. {remedy}"


def _named(study: Study, candidate: Candidate) -> str:
    return candidate.model.title + (f" on {words.listed(study.names(candidate.columns), 4)}" * bool(candidate.columns))


def _score(study: Study, power: float | None, detectable: float | None) -> str:
    if power is not None:
        return f"{words.percent(power, 1)} power"
    return f"a detectable difference of {words.figure(detectable or 0)}"


def _reasons(study: Study, choice: Choice, models: Mapping[str, ModelAdvice]) -> list[str]:
    chosen, best = choice.chosen, choice.best
    baseline, alpha = models[study.baseline.name], study.spec.goal.alpha
    assert chosen is not None
    assert best is not None
    score, best_score = (_score(study, one.power, one.detectable) for one in (chosen, best))
    if score == best_score:
        reasons = [f"It has {score}, the best among the analyses that keep false positives near {words.share(alpha)}."]
    else:
        reasons = [
            f"It has {score}. {words.capital(_named(study, best))} has {best_score}, "
            "which is too small a gain to repay its extra measurements or terms."
        ]
    if baseline.holds_alpha is False and baseline.type_i_error is not None:
        reasons.append(
            f"The usual model, {baseline.title}, is ruled out: where treatments do not differ, its F test would "
            f"still find a difference in {words.rate(baseline.type_i_error, alpha)} of trials."
        )
    elif baseline.holds_alpha and study.baseline not in (chosen.model, best.model):
        usual = _score(study, baseline.goal_power, baseline.detectable_difference)
        reasons.append(f"The usual model, {baseline.title}, has {usual}.")
    reasons += _about_covariates(study, chosen)
    if not baseline.contrasts_estimable:
        reasons.append("It is valid only because the spec says that blocks do not differ at all.")
    if choice.passed_over and study.unstated:
        missing = [f"{name}_sd" for name in study.unstated]
        without = words.listed([*map(words.plural, study.unstated)])
        reasons.append(
            f"The spec itself states no {words.listed(missing)}, so no model without {without} is considered."
        )
    if not choice.exhaustive:
        reasons.append("Covariates were tried in the order of their shares, not in every combination.")
    return reasons


def _about_covariates(study: Study, chosen: Candidate) -> list[str]:
    factors = study.terms(chosen.model).all_factors
    left = [index for index in study.every_covariate if index not in chosen.columns]
    inside = [index for index in left if study.spaces.lies_in(factors, [index])]
    aliased = [i for i in inside if i not in study.constant and study.spaces.lies_in([TREATMENT], [i])]
    held = [index for index in inside if index not in aliased]
    idle = [index for index in left if index not in inside and not study.covariates[index].explains]
    others = [index for index in left if index not in inside and index not in idle]
    terms = words.listed(["Treatments", *map(words.plural, chosen.model.factors)])
    reasons = []
    if held:
        names = "the covariates" if len(held) == len(study.covariates) > 1 else words.listed(study.names(held))
        reasons.append(f"{terms} already account for whatever {names} could explain.")
    if aliased:
        reasons.append(f"What {words.listed(study.names(aliased))} might do cannot be told from the treatments.")
    if idle:
        reasons.append(f"The spec gives no share ('explains') for {words.listed(study.names(idle))}.")
    if others:
        reasons.append(f"Adding {words.listed(study.names(others))} gives no valid test that is clearly better.")
    return reasons
