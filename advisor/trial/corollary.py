"""The paper's Corollary 1 on measured data, for all the covariates and for their subsets."""

import math
from itertools import accumulate, combinations

from ..advice import words
from ..design import Model
from ..linear.cells import Terms
from ..linear.observed import Observed
from ..study import Measured
from .fits import anova
from .results import SubsetFit, Verdict

MOST_SUBSETS = 1023


def _plain_models(trial: Measured) -> list[Model]:
    return [model for model in trial.models if not model.covariates and not model.on_cell_means]


def _holder(trial: Measured, terms: Terms) -> Model | None:
    """The smallest model with blocks and no covariates that contains this one."""
    blocked = (model for model in _plain_models(trial) if model.factors)
    return next((model for model in blocked if trial.spaces.contains(trial.terms(model), terms)), None)


def _favours(ancova: Observed, other: Observed, name: str) -> str | None:
    if ancova.error_df == other.error_df or not other.error_df or not other.sse:
        return None
    return name if other.sse * ancova.error_df <= ancova.sse * other.error_df else "ancova"


def verdict(trial: Measured) -> Verdict | None:
    if not trial.covariates or not trial.design.factors:
        return None
    ancova = trial.fit(trial.model("ancova"))
    model = _holder(trial, ancova.terms)
    if model is None:
        text = "Corollary 1 does not apply: the covariates vary in ways that blocks do not, so neither ANCOVA nor "
        return Verdict(other=trial.baseline.name, explanation=text + f"{trial.baseline.title} contains the other.")
    other = trial.fit(model)
    if ancova.error_df == other.error_df:
        text = f"ANCOVA on these covariates is the same model as {model.title}, so their MSEs are equal."
        return Verdict(other=model.name, sse_ratio=1.0, df_ratio=1.0, explanation=text)
    favours = _favours(ancova, other, model.name)
    if favours is None:
        return Verdict(other=model.name, explanation=f"Corollary 1 does not apply: {model.title} leaves no error.")
    sse_ratio, df_ratio = ancova.sse / other.sse, ancova.error_df / other.error_df
    winner, loser = (ancova, other) if favours == "ancova" else (other, ancova)
    text = (
        f"Corollary 1 favours {'ANCOVA' if favours == 'ancova' else model.title}, whose MSE is "
        f"{words.figure(winner.mse or 0, 4)} against {words.figure(loser.mse or 0, 4)}: ANCOVA's error sum of squares "
        f"is {words.figure(100 * (sse_ratio - 1))}% larger than that of {model.title}, and it has "
        f"{words.figure(100 * (df_ratio - 1))}% more error df."
    )
    return Verdict(other=model.name, sse_ratio=sse_ratio, df_ratio=df_ratio, favours=favours, explanation=text)


def largest_subset(count: int) -> int:
    """Subsets are tried up to this size, and then all the covariates together."""
    totals = accumulate(math.comb(count, size) for size in range(1, count + 1))
    return sum(total <= MOST_SUBSETS for total in totals)


def subset_fits(trial: Measured) -> tuple[SubsetFit, ...]:
    every, spaces = trial.every_covariate, trial.spaces
    sizes = sorted({*range(1, largest_subset(len(every)) + 1), len(every)})
    plain, found = {model.name: trial.fit(model) for model in _plain_models(trial)}, []
    for model in [model for model in trial.models if model.covariates and not model.on_cell_means]:
        for columns in (columns for size in sizes for columns in combinations(every, size)):
            fit = trial.fit(model, columns)
            if model.factors and spaces.lies_in(fit.terms.all_factors, columns):
                continue
            same = (name for name, other in plain.items() if spaces.equivalent(other.terms, fit.terms))
            holder = None if model.factors else _holder(trial, fit.terms)
            found.append(
                SubsetFit(
                    **vars(anova(fit)),
                    model=model.name,
                    covariates=trial.names(columns),
                    same_as=next(same, None),
                    favours=_favours(fit, plain[holder.name], holder.name) if holder else None,
                )
            )
    return tuple(found)
