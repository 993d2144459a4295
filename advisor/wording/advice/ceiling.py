"""The opening's sentence on how many covariates can be useful."""

from collections.abc import Mapping

from ...results.advice import Advice
from ...results.covariates import CovariateAdvice
from ...stats.levels import BLOCK, SUBSAMPLE
from ...text.nouns import noun, plural
from ..words import counted, listed, plurals
from .phrases import factor_noun


def ceiling_sentence(advice: Advice) -> str:
    """The ceiling, and what that many covariates are the same as."""
    covariates, factors = advice.covariates, list(advice.design.factors)
    ceiling, steps = covariates.max_useful, covariates.by_count
    at_most = f"at most {counted(ceiling, 'covariate is', 'covariates are')} useful"
    unit = advice.design.unit_name
    nouns = {name: factor_noun(advice.design, name) for name in covariates.constant_within}
    is_of_a_stratum = covariates.condition != "CH1" and set(covariates.constant_within) & set(advice._spare_dfs)
    if advice.design.strata and (covariates.condition is None or is_of_a_stratum):
        return _in_strata(covariates, advice._spare_dfs)
    if covariates.condition is None and not factors:
        return "Each covariate costs an error df."
    if covariates.condition is None:
        return (
            f"Any covariates that are measured once per {noun(factors[0])} would add nothing to "
            f"{plural(factors[0])}, and at most {covariates.ceilings[factors[0]]:,} could be of use in their place."
        )
    if covariates.condition == "CH1" and factors != [BLOCK]:
        return _of_several_factors(covariates, nouns)
    model = advice.recommendation.expected or advice.models[advice.baseline]
    is_averaged = advice.design.times or advice.response._family.is_counted  # a unit's subsamples become one value
    useful = [one for one in covariates.declared if one.adds_to_baseline]
    if useful and all(one.level == SUBSAMPLE for one in useful) and not is_averaged:
        parts = plural(advice.design.subsample_name or SUBSAMPLE)
        return (
            f"A covariate that varies between the {parts} of a {unit} takes one of the many degrees of freedom between "
            "them, so it costs little, and any that explain real variation are useful."
        )
    same_as = steps[-1].same_as if steps else None
    if model._terms.random and (covariates.condition == "unit" or same_as is None):
        return (
            "Each covariate has one slope, and costs about one degree of freedom (df) for error; "
            "only those that explain real variation repay it."
        )
    if same_as is None:
        beside = max([*advice._spare_dfs.values()][-1] - 1, 0)
        most = (
            f"this analysis has room for at most {beside:,}"
            if beside < ceiling
            else f"at most {ceiling:,} can be fitted"
        )
        return (
            f"Each covariate that varies between {plural(unit)} costs one degree of freedom (df) for error, so "
            f"{most}, and only those that explain real variation repay it."
        )
    same = f"{advice.models[same_as].title} ({steps[-1].error_df:,} error df)"
    if covariates.condition == "CH2":
        return (
            f"With one value per cell, {at_most}, and that many equal {same}; but each costs precision by "
            "differing between treatments, so the best number is far lower."
        )
    if ceiling == 1:
        return f"With one value per block, {at_most}: any one that differs between the blocks equals {same}."
    both = f"any {ceiling:,} independent ones equal {same}, and 1 leaves {steps[0].error_df:,}"
    return f"With one value per block, {at_most}: {both}."


def _of_several_factors(covariates: CovariateAdvice, nouns: Mapping[str, str]) -> str:
    """Under CH1, in a design that has more than blocks."""
    levels = covariates.constant_within
    if len(levels) == 1 and 0 < covariates.max_in_analysis < covariates.max_useful:
        return (
            f"At most {counted(covariates.max_in_analysis, 'covariate')} with one value per "
            f"{noun(nouns[levels[0]])} can "
            f"add to this analysis: with its other terms, that many are the same as fixed {plural(nouns[levels[0]])}."
        )
    each = [
        f"{counted(covariates.ceilings[name], 'covariate')} with one value per {noun(nouns[name])}" for name in levels
    ]
    return f"At most {listed(each)} can be useful: that many are the same as fitting {plurals([*nouns.values()])}."


def _in_strata(covariates: CovariateAdvice, dfs: Mapping[str, int]) -> str:
    """About the stratum that the covariates are constant within, or else the one with the fewest df to spare."""
    stratum = next((name for name in covariates.constant_within if name in dfs), min(dfs, key=dfs.__getitem__))
    limit = f"at most {dfs[stratum] - 1:,} can be fitted, and only those that explain real variation repay it"
    return (
        f"Each covariate that varies between {plural(stratum)} takes one of their degrees of freedom (df) for "
        "error; they "
        f"have {dfs[stratum]:,}, so {limit if dfs[stratum] > 1 else 'none can be fitted'}."
    )
