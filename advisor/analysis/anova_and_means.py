"""One model's table: its ANOVA, adjusted means, slopes and differences."""

import math
from functools import cache, partial
from itertools import combinations

from ..results.analysis import Anova, Difference, Estimate, ModelFit
from ..statements import Statement
from ..stats.inference.critical_values import t_critical
from ..stats.inference.estimates import Interval
from ..stats.inference.f_tests import aic_and_bic
from ..stats.inference.multiplicity import Adjustment, Family
from ..stats.least_squares.observed_fit import ObservedFit
from ..stats.least_squares.variance_components import unblocked_variance, variance_components
from ..stats.structure.treatment_covariance import Pair
from ..study.measured_trial import MeasuredTrial
from ..study.models import NamedModel
from ..variation_levels import UNIT

MOST_FOR_ALL_PAIRS = 50  # treatments


def anova(fit: ObservedFit) -> Anova:
    """A fit's error, information criteria and test of treatments."""
    n, test = fit.spaces.cells.n, fit.treatment_test
    aic, bic = map(float, aic_and_bic(fit.sse, fit.error_df, n)) if fit.sse and fit.error_df else (None, None)
    return Anova(
        rank=n - fit.error_df,
        error_df=fit.error_df,
        contrasts_estimable=fit.estimable,
        sse=fit.sse,
        mse=fit.mse,
        ml_variance=fit.sse / n,
        aic=aic,
        bic=bic,
        treatment_df=test.df if test else None,
        treatment_ss=test.ss if test else None,
        treatment_ms=test.ss / test.df if test and test.df else None,
        f=test.f if test else None,
        p_value=test.p_value if test else None,
    )


def model_fits(trial: MeasuredTrial, alpha: float, control: int | None) -> dict[str, ModelFit]:
    """Every model's results, by name. Treatments are compared with the `control`, or in all pairs if it is None."""
    found = variance_components(trial.spaces, [*trial.design.factors, UNIT])
    unblocked = unblocked_variance(trial.spaces, found, trial.design.factors) if found else 0
    return {model.name: _model_fit(trial, model, alpha, control, unblocked) for model in trial.models}


def _model_fit(
    trial: MeasuredTrial, model: NamedModel, alpha: float, control: int | None, unblocked: float
) -> ModelFit:
    fit, labels = trial.fit(model), trial.design.treatment.labels
    variance = fit.estimates.covariance.mean() if fit.mse is not None and fit.estimable else None
    adjustment: Adjustment = "tukey" if control is None else "dunnett" if fit.estimable else "bonferroni"
    family = Family.of_pairs(adjustment, len(labels), control)
    alone, together = cache(partial(t_critical, alpha)), cache(family.critical_t(alpha, lambda: fit.estimates.unscaled))

    def estimate(found: Interval) -> Estimate:
        lower, upper = found.limits(alone)
        return Estimate(estimate=found.value, se=found.se, lower=lower, upper=upper)

    def difference(pair: Pair, found: Interval) -> Difference:
        named = partial(Difference, **vars(estimate(found)), first=labels[pair[0]], second=labels[pair[1]])
        lower, upper = found.limits(together) if found.se else (None, None)
        return named(p_value=found.p_value, family_lower=lower, family_upper=upper)

    every, means = range(len(labels)), dict(zip(labels, map(estimate, fit.means()), strict=True))
    pairs = list(combinations(every, 2)) if control is None else [(one, control) for one in every if one != control]
    return ModelFit(
        **vars(anova(fit)),
        title=model.title,
        terms=Statement("terms", terms=model.terms),
        observations=fit.spaces.cells.n,
        sed=None if variance is None else math.sqrt(variance),
        efficiency=unblocked / variance if variance and unblocked else None,
        means={label: found.estimate for label, found in means.items()},
        mean_intervals=means,
        slopes={trial.covariates[index].name: estimate(slope) for index, slope in fit.slopes().items()},
        family=family.adjustment,
        differences=tuple(map(difference, pairs, fit.estimates.differences(pairs))),
        _terms=model.terms,
    )
