"""The paper's Corollary 1, turned to face forward: when does ANCOVA match the model that contains it?"""

from dataclasses import replace
from functools import cache

from ..design import BLOCK
from ..linear.cells import CELL, TREATMENT, UNIT
from ..linear.power import Effect, Power
from ..linear.solve import crossing
from ..study import Study
from . import words
from .analysis import TYPE_I_LIMIT, Analysis
from .figures import chance_below_baseline
from .results import BreakEven, LargeSample


def _plain_ancova(study: Study) -> Analysis | None:
    return next((Analysis.of(study, m) for m in study.models if m.covariates and not m.factors), None)


def break_even(study: Study) -> BreakEven | None:
    """For the covariates that blocks hold. If those equal the blocks, for the best one alone."""
    ancova, baseline, spaces = _plain_ancova(study), Analysis.of(study, study.baseline), study.spaces
    if ancova is None or list(study.baseline.factors) != [BLOCK] or not baseline.testable:
        return None
    inside = [i for i in study.preferred_order if spaces.lies_in(baseline.terms.all_factors, [i])]
    inside.sort(key=lambda index: -study.covariates[index].explains)
    columns = spaces.independent([TREATMENT], inside)
    if len(columns) == spaces.model_rank(baseline.terms) - study.cells.size(TREATMENT):
        columns = tuple(index for index in inside if index in columns)[:1]
    ancova = Analysis.of(study, ancova.model, sorted(columns))
    if not columns or ancova.error_df == baseline.error_df:
        return None
    found = BreakEven(
        covariates=study.names(ancova.columns),
        error_df=ancova.error_df,
        sse_ratio=ancova.error_df / baseline.error_df,
        assumed_share=ancova.share_explained(BLOCK),
    )
    if study.variances is not None:
        found = _with_figures(found, ancova, baseline)
    return replace(found, explanation=_explanation(found, study, baseline))


def _with_figures(found: BreakEven, ancova: Analysis, baseline: Analysis) -> BreakEven:
    study, goal = ancova.study, ancova.study.spec.goal
    effect = study.effect
    if effect is None or baseline.goal_power.value > 0.999:  # two certainties cannot be told apart
        effect = Effect(difference=baseline.detectable.value if baseline.detectable else 0)
    target = Power(baseline.fit, goal.alpha, effect, study.control).power(goal.test)

    def explaining(share: float) -> Analysis:
        return replace(ancova, shares={level: ancova.share_explained(level) for level in (CELL, UNIT)} | {BLOCK: share})

    @cache
    def power(share: float) -> Power:
        return Power(explaining(share).fit, goal.alpha, effect, study.control)

    def lead(share: float) -> float:
        return power(share).power(goal.test).value - target.value

    simulated = power(0).power(goal.test).error is not None
    share = (
        0.0 if lead(0) >= 0 else None if lead(1) < 0 else crossing(lead, 0, 1, 5e-3 if simulated else 1e-7, near=1e-7)
    )
    assumed, at_best = chance_below_baseline(ancova), chance_below_baseline(explaining(1))
    assert assumed is not None
    assert at_best is not None
    return replace(
        found,
        share=share,
        type_i_error_at_share=None if share is None else power(share).type_i_error().value,
        prob_mse_smaller=assumed.value,
        prob_mse_smaller_if_all_explained=at_best.value,
        simulated=simulated or assumed.error is not None,
    )


def _explanation(found: BreakEven, study: Study, baseline: Analysis) -> str:
    title, alpha = baseline.model.title, study.spec.goal.alpha
    sentences = [
        f"ANCOVA on {words.listed(found.covariates)} has {found.error_df:,} error df, against {baseline.error_df:,} "
        f"for {title}, so its MSE is the smaller only if its error sum of squares is less than "
        f"{words.figure(100 * (found.sse_ratio - 1))}% larger (Corollary 1)."
    ]
    if found.prob_mse_smaller is None or found.prob_mse_smaller_if_all_explained is None:
        return sentences[0]
    assumed = f"the spec assumes {words.share(found.assumed_share)}"
    if found.share is None:
        sentences.append("It cannot match blocks in power, even if it explains all of the block variation.")
    elif found.share == 0:
        sentences.append("It matches blocks in power even if it explains none of the block variation.")
    else:
        needed = words.percent(found.share, 1).replace(">", "over ").replace("<", "under ")
        sentences.append(f"To match blocks in power it must explain {needed} of the block variation; {assumed}.")
    if (found.type_i_error_at_share or 0) > TYPE_I_LIMIT * alpha:
        rate = words.rate(found.type_i_error_at_share or 0, alpha)
        sentences.append(f"That is no fair match, though: its type I error is then {rate}.")
    sentences.append(
        f"Its MSE comes out smaller in {words.percent(found.prob_mse_smaller)} of trials, and would in "
        f"{words.percent(found.prob_mse_smaller_if_all_explained)} if it left no block variation. That is "
        "chance, so a smaller MSE is no reason to pick a model after seeing the data."
    )
    return " ".join(sentences + ["These figures are simulated."] * found.simulated)


def large_sample(study: Study) -> tuple[LargeSample, ...]:
    """ANCOVA against the smallest model without covariates that strictly contains it (Corollary 1, part 2)."""
    ancova, spaces = _plain_ancova(study), study.spaces
    if ancova is None:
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
