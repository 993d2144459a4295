"""How much the covariates must explain for ANCOVA to match the model that contains it (the paper's Corollary 1)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Literal

from ...covariates.equivalence import smallest_container
from ...results.covariates import BreakEven, LargeSample
from ...stats.choice import holds_alpha
from ...stats.levels import BLOCK, CELL, SITE, TREATMENT, UNIT, YEAR
from ...stats.monte_carlo import Figure
from ...stats.root_finding import crossing
from ...study.design.models import NamedModel
from ...study.planned_trial import Study
from ...text.statements import Statement, paragraph
from ..figures.planned_analysis import PlannedAnalysis, planned
from ..figures.precision_and_power import chance_below_baseline


def _ancova(study: Study, factors: set[str]) -> NamedModel | None:
    """The model with the usual one's errors, these factors and the covariates."""
    alike = (m for m in study.models if m.takes_covariates and m.terms.has_errors_of(study.baseline.terms))
    return next((model for model in alike if set(model.terms.fixed) == factors), None)


def break_even(study: Study, level: str) -> BreakEven | None:
    """What the covariates that a factor holds must explain, to match it. If they equal it, the best one alone."""
    others, spaces = set(study.baseline.terms.fixed) - {level}, study.spaces
    others = set() if level == SITE or (level == YEAR and SITE not in others) else others  # the blocks lie within those
    model, baseline = _ancova(study, others), planned(study, study.baseline)
    if model is None or not baseline.ranks.testable:
        return None
    inside = [i for i in study.safe_covariates if spaces.lies_in([TREATMENT, level], [i])]
    inside.sort(key=lambda index: -study.covariates[index].explains)
    columns = spaces.independent([TREATMENT, *others], inside)
    if spaces.rank([TREATMENT, *others], columns) == spaces.rank([TREATMENT, *others, level]):
        columns = tuple(index for index in inside if index in columns)[:1]
    ancova, usual_dfs = PlannedAnalysis(study, model.using(sorted(columns))), baseline.ranks.error_dfs
    stratum = next((name for name, df in ancova.ranks.error_dfs.items() if df != usual_dfs.get(name, df)), None)
    if not columns or stratum is None or not ancova.ranks.testable:
        return None
    df, names = ancova.ranks.error_dfs[stratum], study.names(sorted(columns))
    ratio, assumed = df / usual_dfs[stratum], ancova.explained[level]
    found = BreakEven(level=level, covariates=names, error_df=df, sse_ratio=ratio, assumed_share=assumed)
    corollary = Statement(
        "break_even.corollary",
        ancova=Statement("ancova_in_place" if len(study.design.factors) > 1 else "ancova_on", names=names, level=level),
        error_df=Statement("error_df" if stratum == UNIT else "error_df_between", df=df, stratum=stratum),
        usual_df=usual_dfs[stratum],
        title=baseline.model.title,
        excess=100 * (found.sse_ratio - 1),
    )
    if study.variances is None or ancova.is_simulated or baseline.is_simulated:
        return replace(found, explanation=corollary)
    found = _with_figures(found, ancova, baseline, stratum)
    return replace(found, explanation=paragraph([corollary, *_verdict(found, study.spec.goal.alpha)]))


def _with_figures(found: BreakEven, ancova: PlannedAnalysis, baseline: PlannedAnalysis, stratum: str) -> BreakEven:
    alternative = baseline.telling_alternative
    target = replace(baseline, to_detect=alternative).goal_power

    @cache
    def explaining(share: float) -> PlannedAnalysis:
        return replace(ancova, shares={**ancova.explained, found.level: share}, to_detect=alternative)

    def lead(share: float) -> float:
        return explaining(share).goal_power.value - target.value

    simulated = explaining(0).goal_power.error is not None
    tolerance = 5e-3 if simulated else 1e-7
    share = 0.0 if lead(0) >= 0 else None if lead(1) < 0 else crossing(lead, 0, 1, tolerance, near=1e-7)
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


def _verdict(found: BreakEven, alpha: float) -> Iterator[Statement]:
    key = "never" if found.share is None else "share" if found.share else "always"
    yield Statement(f"break_even.{key}", level=found.level, share=found.share, assumed=found.assumed_share)
    if not holds_alpha(Figure(found.type_i_error_at_share or 0), alpha):
        yield Statement("break_even.unfair", rate=(found.type_i_error_at_share, alpha))
    chances = {"chance": found.prob_mse_smaller, "at_best": found.prob_mse_smaller_if_all_explained}
    yield Statement("break_even.smaller_mse", level=found.level, **chances)
    if found.simulated:
        yield Statement("break_even.simulated")


def large_sample(study: Study) -> tuple[LargeSample, ...]:
    """ANCOVA against the smallest model without covariates that contains it, as cells grow (Corollary 1, part 2)."""
    ancova, spaces = _ancova(study, set()), study.spaces
    # Only in plain blocks can cells grow without end.
    other = smallest_container(study, ancova.terms) if ancova and set(study.design.factors) == {BLOCK} else None
    if ancova is None or other is None:
        return ()
    levels = [*other.terms.fixed, CELL] if other.terms.interaction else list(other.terms.fixed)
    missed = [name for name in levels if not spaces.contains(ancova.terms, ancova.terms.plus(name))]
    verdict: Literal["same_precision", "other_more_precise", "depends"] = "same_precision"
    if not (is_same := spaces.equivalent(other.terms, ancova.terms)):
        if study.variances is None:
            verdict = "depends"
        elif any(map(PlannedAnalysis(study, ancova).noise.at, missed)):
            verdict = "other_more_precise"
    explanation = Statement(f"large_sample.{'same_model' if is_same else verdict}", title=other.title, levels=levels)
    return (LargeSample(model=ancova.name, other=other.name, verdict=verdict, explanation=explanation),)
