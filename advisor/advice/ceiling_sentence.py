"""The summary's sentence on how many covariates can be useful."""

from collections.abc import Mapping

from ..design import BLOCK, Model
from ..linear.cells import CELL, UNIT
from ..study import Study
from .levels import spare_dfs
from .results import CovariateAdvice, ModelAdvice, Recommendation
from .words import counted, listed, noun, plural


def ceiling_sentence(
    study: Study, covariates: CovariateAdvice, models: Mapping[str, ModelAdvice], recommendation: Recommendation
) -> str:
    ceiling, steps = covariates.max_useful, covariates.by_count
    at_most = f"at most {counted(ceiling, 'covariate is', 'covariates are')} useful"
    model = study.model(recommendation.model) if recommendation.model else study.baseline
    if study.cells.strata and covariates.condition != "CH1":
        return _in_strata(study, covariates, model)
    if covariates.condition is None:
        factors = [name for name in covariates.ceilings if name not in (CELL, UNIT)]
        if not factors:
            return f"No covariates are declared; {at_most}, and each costs an error df."
        return (
            f"No covariates are declared; any that are measured once per {noun(factors[0])} would add nothing to "
            f"{plural(factors[0])}, and at most {covariates.ceilings[factors[0]]:,} could be of use in their place."
        )
    if covariates.condition == "CH1" and set(study.design.factors) != {BLOCK}:
        each = [
            f"{counted(covariates.ceilings[level], 'covariate')} with one value per {noun(level)}"
            for level in covariates.constant_within
        ]
        classes = listed([*map(plural, covariates.constant_within)])
        return f"At most {listed(each)} can be useful: that many are the same as fitting {classes}."
    if not steps or steps[-1].same_as is None:
        beside = max(spare_dfs(study, model)[UNIT] - 1, 0)
        fewer = f" ({beside:,} beside {listed([*map(plural, model.factors)])})" * (
            bool(model.factors) and beside < ceiling
        )
        return (
            f"Each covariate that varies between units costs one degree of freedom (df) for error, so at most "
            f"{ceiling:,} can be fitted{fewer}, and only those that explain real variation repay it."
        )
    same = f"{models[steps[-1].same_as].title} ({steps[-1].error_df:,} error df)"
    if covariates.condition == "CH2":
        return (
            f"With one value per cell, {at_most}, and that many equal {same}; but each costs precision by "
            "differing between treatments, so the best number is far lower."
        )
    if ceiling == 1:
        return f"With one value per block, {at_most}: any one that differs between the blocks equals {same}."
    return (
        f"With one value per block, {at_most}: any {ceiling:,} independent ones equal {same}, "
        f"and 1 leaves {steps[0].error_df:,}."
    )


def _in_strata(study: Study, covariates: CovariateAdvice, model: Model) -> str:
    """About the stratum that the covariates are constant within, or else the one with the fewest df to spare."""
    dfs = spare_dfs(study, model)
    stratum = next((name for name in covariates.constant_within if name in dfs), min(dfs, key=dfs.__getitem__))
    lead = "Each covariate" if study.covariates else "No covariates are declared; each"
    limit = f"at most {dfs[stratum] - 1:,} can be fitted, and only those that explain real variation repay it"
    return (
        f"{lead} that varies between {plural(stratum)} takes one of their degrees of freedom (df) for error; they have "
        f"{dfs[stratum]:,}, so {limit if dfs[stratum] > 1 else 'none can be fitted'}."
    )
