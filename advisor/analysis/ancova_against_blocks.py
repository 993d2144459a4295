"""The paper's Corollary 1 on measured data, for all the covariates and for their subsets."""

import math
from functools import partial
from itertools import accumulate, combinations

from ..covariates.equivalence import smallest_container
from ..results.analysis import SubsetFit, Verdict
from ..stats.least_squares.observed_fit import ObservedFit
from ..stats.levels import UNIT
from ..study.measured.measured_trial import MeasuredTrial
from ..text.statements import Statement
from .least_squares_models import anova

MOST_SUBSETS = 1023


def _favours(ancova: ObservedFit, other: ObservedFit, name: str) -> str | None:
    if ancova.error_df == other.error_df or not other.error_df or not other.sse:
        return None
    return name if other.sse * ancova.error_df <= ancova.sse * other.error_df else "ancova"


def verdict(trial: MeasuredTrial) -> Verdict | None:
    """Whether ANCOVA on all the covariates has a smaller MSE than the model of blocks that contains it."""
    if not trial.covariates or not trial.design.factors:
        return None
    ancova = trial.fit(trial.all_models["ancova"])
    model = smallest_container(trial, ancova.terms)
    if model is None:
        explanation = Statement("corollary.not_nested", title=trial.baseline.title)
        return Verdict(other=trial.baseline.name, explanation=explanation)
    other, with_other = trial.fit(model), partial(Verdict, other=model.name)
    if ancova.error_df == other.error_df:
        return with_other(sse_ratio=1.0, df_ratio=1.0, explanation=Statement("corollary.same", title=model.title))
    if (favours := _favours(ancova, other, model.name)) is None:
        return with_other(explanation=Statement("corollary.no_error", title=model.title))
    sse_ratio, df_ratio = ancova.sse / other.sse, ancova.error_df / other.error_df
    winner, loser = (ancova, other) if favours == "ancova" else (other, ancova)
    facts = {"smaller": winner.mse, "larger": loser.mse, "sse": 100 * (sse_ratio - 1), "df": 100 * (df_ratio - 1)}
    name = "ANCOVA" if winner is ancova else model.title
    explanation = Statement("corollary.favours", winner=name, title=model.title, **facts)
    return with_other(sse_ratio=sse_ratio, df_ratio=df_ratio, favours=favours, explanation=explanation)


def largest_subset(count: int) -> int:
    """Subsets are tried up to this size, and then all the covariates together."""
    totals = accumulate(math.comb(count, size) for size in range(1, count + 1))
    return sum(total <= MOST_SUBSETS for total in totals)


def subset_fits(trial: MeasuredTrial) -> tuple[SubsetFit, ...]:
    """Each model with covariates, fitted to every subset of them that adds to its factors."""
    every, found = trial.every_covariate, []
    sizes = sorted({*range(1, largest_subset(len(every)) + 1), len(every)})
    plain = {model.name: trial.fit(model) for model in trial.models if model.is_plain}
    for model in [model for model in trial.models if model.takes_covariates and model.terms.observed == UNIT]:
        for columns in (columns for size in sizes for columns in combinations(every, size)):
            if model.terms.fixed and trial.holds(model, columns):
                continue
            fit = trial.fit(model.using(columns))
            same = next((name for name, one in plain.items() if trial.spaces.equivalent(one.terms, fit.terms)), None)
            other = None if model.terms.fixed else smallest_container(trial, fit.terms)
            favours = _favours(fit, plain[other.name], other.name) if other else None
            subset = partial(SubsetFit, **vars(anova(fit)), model=model.name, covariates=trial.names(columns))
            found.append(subset(same_as=same, favours=favours))
    return tuple(found)
