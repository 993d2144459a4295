"""One model's table: its ANOVA, adjusted means, slopes and differences."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Literal

import numpy as np
from scipy import special

from ..advice.figures import terms_in_words
from ..design import Model
from ..linear.cells import TREATMENT, UNIT
from ..linear.components import between_share, components
from ..linear.critical import dunnett_critical, t_critical, tukey_critical
from ..linear.observed import Observed
from ..study import Measured
from .results import Anova, Difference, Estimate, ModelFit

MOST_FOR_ALL_PAIRS = 50  # treatments
Family = Literal["tukey", "dunnett", "bonferroni"]


def anova(fit: Observed) -> Anova:
    n, test = fit.spaces.cells.n, fit.treatment_test
    return Anova(
        rank=n - fit.error_df,
        error_df=fit.error_df,
        contrasts_estimable=fit.estimable,
        sse=fit.sse,
        mse=fit.mse,
        ml_variance=fit.sse / n,
        aic=fit.criterion(2),
        bic=fit.criterion(math.log(n)),
        treatment_df=test.df if test else None,
        treatment_ss=test.ss if test else None,
        treatment_ms=test.ss / test.df if test and test.df else None,
        f=test.f if test else None,
        p_value=test.p_value if test else None,
    )


def model_fits(trial: Measured, alpha: float, control: int | None) -> dict[str, ModelFit]:
    unblocked = _unblocked_variance(trial)
    return {model.name: _model_fit(trial, model, alpha, control, unblocked) for model in trial.models}


def _model_fit(trial: Measured, model: Model, alpha: float, control: int | None, unblocked: float | None) -> ModelFit:
    fit, labels = trial.fit(model), trial.design.treatment.labels
    means = {label: _estimate(fit, alpha, *found) for label, *found in zip(labels, *fit.means(), strict=True)}
    slopes = fit.slopes()
    variance = fit.mse * fit.estimates.unscaled.mean() if fit.mse is not None and fit.estimable else None
    family: Family = "tukey" if control is None else "dunnett" if fit.estimable else "bonferroni"
    return ModelFit(
        **vars(anova(fit)),
        title=model.title,
        terms=terms_in_words(trial, model),
        observations=fit.spaces.cells.n,
        sed=None if variance is None else math.sqrt(variance),
        efficiency=unblocked / variance if variance and unblocked else None,
        means={label: found.estimate for label, found in means.items()},
        mean_intervals=means,
        slopes={
            trial.covariates[index].name: _estimate(fit, alpha, *slopes.get(index, (math.nan, math.nan)))
            for index in fit.terms.columns
        },
        family=family,
        differences=tuple(_differences(trial, fit, alpha, family, control)),
    )


def _unblocked_variance(trial: Measured) -> float | None:
    """Of a difference, had the same units been randomised with no regard to blocks, and no covariates used."""
    found = components(trial.spaces, [*trial.design.factors, UNIT])
    if found is None:
        return None
    variance = found[UNIT] + sum(found[name] * between_share(trial.spaces, name) for name in trial.design.factors)
    return 2 * variance * float(np.mean(1 / trial.cells.units(TREATMENT))) if variance > 0 else None


def _estimate(fit: Observed, alpha: float, value: float, unscaled: float) -> Estimate:
    if math.isnan(value):
        return Estimate(estimate=None)
    value = float(value)
    if fit.mse is None:
        return Estimate(estimate=value)
    se = math.sqrt(fit.mse * unscaled)
    margin = se * t_critical(alpha, fit.error_df)
    return Estimate(estimate=value, se=se, lower=value - margin, upper=value + margin)


def _family_critical(fit: Observed, alpha: float, family: Family, control: int | None) -> float:
    treatments = fit.estimates.treatments
    if control is None:
        return tukey_critical(alpha, fit.error_df, treatments)
    if family == "bonferroni":
        return t_critical(alpha, fit.error_df, treatments - 1)
    return dunnett_critical(alpha, fit.error_df, fit.estimates.unscaled.control_loadings(control))


def _differences(
    trial: Measured, fit: Observed, alpha: float, family: Family, control: int | None
) -> Iterator[Difference]:
    labels = trial.design.treatment.labels
    every = range(len(labels))
    pairs = combinations(every, 2) if control is None else ((other, control) for other in every if other != control)
    variances = {base: fit.estimates.unscaled.against(base) for base in (every if control is None else [control])}
    critical = _family_critical(fit, alpha, family, control) if fit.error_df else math.nan
    for first, second in pairs:
        value = fit.effects[first] - fit.effects[second] if fit.comparable((first, second)) else math.nan
        found = _estimate(fit, alpha, value, variances[second][first])
        if found.estimate is None or not found.se:
            yield Difference(**vars(found), first=labels[first], second=labels[second])
            continue
        yield Difference(
            **vars(found),
            first=labels[first],
            second=labels[second],
            p_value=2 * float(special.stdtr(fit.error_df, -abs(found.estimate) / found.se)),
            family_lower=found.estimate - critical * found.se,
            family_upper=found.estimate + critical * found.se,
        )
