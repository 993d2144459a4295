"""The paper's Corollary 1, turned to face forward: when does ANCOVA match the model that contains it?"""

from dataclasses import replace
from functools import cache

from ..design import BLOCK
from ..linear.cells import CELL, TREATMENT, UNIT
from ..linear.solve import crossing
from ..study import Study
from . import words
from .analysis import TYPE_I_LIMIT, Analysis
from .figures import chance_below_baseline
from .results import BreakEven, LargeSample


def _ancova(study: Study, factors: set[str]) -> Analysis | None:
    """The usual model's form, with these factors and the covariates."""
    form = factors, True, False, study.baseline.in_strata
    found = (m for m in study.models if (set(m.factors), m.covariates, m.on_cell_means, m.in_strata) == form)
    return next((Analysis.of(study, model) for model in found), None)


def break_evens(study: Study) -> list[BreakEven]:
    return [found for level in study.baseline.factors if (found := _break_even(study, level))]


def _break_even(study: Study, level: str) -> BreakEven | None:
    """For the covariates that a factor holds, in its place. If those equal the factor, for the best one alone."""
    others = set(study.baseline.factors) - {level}
    ancova, baseline, spaces = _ancova(study, others), Analysis.of(study, study.baseline), study.spaces
    if ancova is None or not baseline.testable:
        return None
    inside = [i for i in study.preferred_order if spaces.lies_in([TREATMENT, level], [i])]
    inside.sort(key=lambda index: -study.covariates[index].explains)
    columns = spaces.independent([TREATMENT, *others], inside)
    if spaces.rank([TREATMENT, *others], columns) == spaces.model_rank(baseline.terms):
        columns = tuple(index for index in inside if index in columns)[:1]
    ancova = Analysis.of(study, ancova.model, sorted(columns))
    stratum = next((name for name, df in ancova.error_dfs.items() if df != baseline.error_dfs[name]), None)
    if not columns or stratum is None or not ancova.testable:
        return None
    found = BreakEven(
        level=level,
        covariates=study.names(ancova.columns),
        error_df=ancova.error_dfs[stratum],
        sse_ratio=ancova.error_dfs[stratum] / baseline.error_dfs[stratum],
        assumed_share=ancova.share_explained(level),
    )
    if study.variances is not None:
        found = _with_figures(found, ancova, baseline, stratum)
    return replace(found, explanation=_explanation(found, study, baseline, stratum))


def _with_figures(found: BreakEven, ancova: Analysis, baseline: Analysis, stratum: str) -> BreakEven:
    effect = baseline.telling_effect
    target = replace(baseline, effect=effect).goal_power

    @cache
    def explaining(share: float) -> Analysis:
        shares = {level: ancova.share_explained(level) for level in ancova.variances} | {found.level: share}
        return replace(ancova, shares=shares, effect=effect)

    def lead(share: float) -> float:
        return explaining(share).goal_power.value - target.value

    simulated = explaining(0).goal_power.error is not None
    share = (
        0.0 if lead(0) >= 0 else None if lead(1) < 0 else crossing(lead, 0, 1, 5e-3 if simulated else 1e-7, near=1e-7)
    )
    assumed, at_best = chance_below_baseline(ancova, stratum), chance_below_baseline(explaining(1), stratum)
    assert assumed is not None
    assert at_best is not None
    return replace(
        found,
        share=share,
        type_i_error_at_share=None if share is None else explaining(share).type_i_errors[0].value,
        prob_mse_smaller=assumed.value,
        prob_mse_smaller_if_all_explained=at_best.value,
        simulated=simulated or assumed.error is not None,
    )


def _explanation(found: BreakEven, study: Study, baseline: Analysis, stratum: str) -> str:
    title, alpha = baseline.model.title, study.spec.goal.alpha
    classes, variation = words.plural(found.level), f"{words.noun(found.level)} variation"
    subject = f"ANCOVA on {words.listed(found.covariates)}" + f", in place of {classes}," * (
        len(study.design.factors) > 1
    )
    where = f" between {words.plural(stratum)}" * (stratum != UNIT)
    sentences = [
        f"{subject} has {found.error_df:,} error df{where}, against {baseline.error_dfs[stratum]:,} "
        f"for {title}, so its MSE is the smaller only if its error sum of squares is less than "
        f"{words.figure(100 * (found.sse_ratio - 1))}% larger (Corollary 1)."
    ]
    if found.prob_mse_smaller is None or found.prob_mse_smaller_if_all_explained is None:
        return sentences[0]
    assumed = f"the spec assumes {words.share(found.assumed_share)}"
    if found.share is None:
        sentences.append(f"It cannot match {classes} in power, even if it explains all of the {variation}.")
    elif found.share == 0:
        sentences.append(f"It matches {classes} in power even if it explains none of the {variation}.")
    else:
        needed = words.percent(found.share, 1).replace(">", "over ").replace("<", "under ")
        sentences.append(f"To match {classes} in power it must explain {needed} of the {variation}; {assumed}.")
    if (found.type_i_error_at_share or 0) > TYPE_I_LIMIT * alpha:
        rate = words.rate(found.type_i_error_at_share or 0, alpha)
        sentences.append(f"That is no fair match, though: its type I error is then {rate}.")
    sentences.append(
        f"Its MSE comes out smaller in {words.percent(found.prob_mse_smaller)} of trials, and would in "
        f"{words.percent(found.prob_mse_smaller_if_all_explained)} if it left no {variation}. That is "
        "chance, so a smaller MSE is no reason to pick a model after seeing the data."
    )
    return " ".join(sentences + ["These figures are simulated."] * found.simulated)


def large_sample(study: Study) -> tuple[LargeSample, ...]:
    """ANCOVA against the smallest model without covariates that strictly contains it (Corollary 1, part 2)."""
    ancova, spaces = _ancova(study, set()), study.spaces
    if ancova is None or set(study.design.factors) != {BLOCK}:  # only there can cells grow without end
        return ()
    plain = [model for model in study.models if model.factors and not model.covariates and not model.on_cell_means]
    holders = [model for model in plain if spaces.contains(study.terms(model), ancova.terms)]
    if not holders:
        return ()
    other = min(holders, key=lambda model: spaces.model_rank(study.terms(model)))
    names = {"model": ancova.model.name, "other": other.name}
    if spaces.equivalent(study.terms(other), ancova.terms):
        text = f"ANCOVA on all the covariates and {other.title} have the same MSE, however many units a cell has."
        return (LargeSample(**names, verdict="same_precision", explanation=text),)
    levels = [*other.factors, *[CELL] * other.interaction]
    variation = f"{' and '.join(levels)} variation"
    cite = "(Corollary 1, part 2)"
    start = "With ever more units per cell,"
    if study.variances is None:
        text = f"{start} ANCOVA equals {other.title} in MSE if it explains all the {variation}, and else loses {cite}."
        return (LargeSample(**names, verdict="depends", explanation=text),)
    missed = [
        name for name in levels if not spaces.contains(ancova.terms, replace(ancova.terms, factors=frozenset([name])))
    ]
    if any(ancova.variances.get(level, 0) > 0 for level in missed):
        text = f"{start} {other.title} has the smaller MSE, as ANCOVA leaves some {variation} in its error {cite}."
        return (LargeSample(**names, verdict="other_more_precise", explanation=text),)
    text = f"{start} ANCOVA and {other.title} reach the same MSE, as the spec leaves no {variation} unexplained {cite}."
    return (LargeSample(**names, verdict="same_precision", explanation=text),)
