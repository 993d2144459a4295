"""The models of a trial with treatments and at most one factor of blocks: ANOVA, means, slopes and differences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

from ..model.treatments import effects_of
from ..results.analysis import Anova, AnovaRow, EffectTest, ModelFit
from ..spec.analysis_request import AnalysisRequest
from ..stats.inference.f_tests import FTest, aic_and_bic
from ..stats.inference.residual_checks import Residuals
from ..stats.least_squares.observed_fit import ObservedFit
from ..stats.least_squares.unit_residuals import unit_residuals
from ..stats.least_squares.variance_components import unblocked_variance, variance_components
from ..stats.levels import CELL, UNIT
from ..stats.structure.terms import Terms
from ..study.design.models import NamedModel
from ..study.measured.measured_trial import MeasuredTrial
from ..text.statements import Statement
from .comparisons import differences, estimate, family_of
from .fitted_model import FittedModel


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


def least_squares_models(
    trial: MeasuredTrial, models: Sequence[NamedModel], request: AnalysisRequest, control: int | None
) -> dict[str, FittedModel]:
    """These models, by name. Treatments are compared with the `control`, or in all pairs if it is None."""
    found = variance_components(trial.spaces, [*trial.design.factors, UNIT])
    unblocked = unblocked_variance(trial.spaces, found, trial.design.factors) if found else 0
    return {model.name: _fitted(trial, model, request, control, unblocked) for model in models}


def _fitted(
    trial: MeasuredTrial, model: NamedModel, request: AnalysisRequest, control: int | None, unblocked: float
) -> FittedModel:
    fit, labels, alpha = trial.fit(model), trial.design.treatment.labels, request.alpha
    variance = fit.estimates.covariance.mean() if fit.mse is not None and fit.estimable else None
    family, tests = family_of(len(labels), control, fit.estimable), _effect_tests(fit, labels, request.treatment[0])
    means = {label: estimate(mean, alpha) for label, mean in zip(labels, fit.means(), strict=True)}
    effects = {n: EffectTest(df=t.df, error_df=t.error_df, f=t.f, p_value=t.p_value) for n, t in tests.items()}
    result = ModelFit(
        **vars(anova(fit)),
        title=model.title,
        terms=Statement("terms", terms=model.terms),
        observations=fit.spaces.cells.n,
        sed=None if variance is None else math.sqrt(variance),
        efficiency=unblocked / variance if variance and unblocked else None,
        means={label: found.estimate for label, found in means.items()},
        mean_intervals=means,
        slopes={trial.covariates[index].name: estimate(slope, alpha) for index, slope in fit.slopes().items()},
        family=family.adjustment,
        differences=differences(fit.estimates, labels, alpha, family),
        effects=effects,
        _terms=model.terms,
    )
    rows = partial(_whole_anova, trial, fit, ":".join(request.block), tests)
    return FittedModel(result, fit.estimates, lambda: list(rows()), partial(_residuals, trial, model.terms))


def _effect_tests(fit: ObservedFit, labels: Sequence[str], column: str) -> dict[str, FTest]:
    """A factorial's type III tests; or that of a single treatment factor, under its column's name."""
    if not (effects := effects_of(labels)):
        return {} if fit.treatment_test is None else {column: fit.treatment_test}
    estimable = effects.items() if fit.estimable else ()
    return {name: FTest(fit.estimates.sum_of_squares(one.contrasts), one.df, *fit.error) for name, one in estimable}


def _whole_anova(trial: MeasuredTrial, fit: ObservedFit, blocks: str, tests: Mapping[str, FTest]) -> Iterator[AnovaRow]:
    """Each term is adjusted for all the others, but for an interaction that contains it."""

    def row(source: str, test: FTest) -> Iterator[AnovaRow]:
        if test.df:
            figures = partial(AnovaRow, source=source, kind="term", df=test.df, ss=test.ss, ms=test.ss / test.df)
            yield figures(error_df=test.error_df, f=test.f, p_value=test.p_value)

    def added(small: Terms, large: Terms) -> FTest:
        test = FTest.between(ObservedFit(fit.spaces, small).error, ObservedFit(fit.spaces, large).error)
        return FTest(test.ss, test.df, *fit.error)

    additive = replace(fit.terms, interaction=False)
    yield from row(blocks, added(replace(additive, fixed=()), additive))
    for index in additive.covariates if len(additive.covariates) <= 20 else ():
        others = tuple(other for other in additive.covariates if other != index)
        yield from row(trial.covariates[index].name, added(replace(additive, covariates=others), additive))
    if len(additive.covariates) > 20:
        yield from row(Statement("the_covariates"), added(replace(additive, covariates=()), additive))
    for name, test in tests.items():
        yield from row(name, test)
    yield from row(Statement("anova.interaction"), added(additive, fit.terms))
    yield AnovaRow(source=Statement("anova.error"), kind="error", df=fit.error_df, ss=fit.sse, ms=fit.mse)
    yield AnovaRow(source=Statement("anova.total"), kind="total", df=fit.spaces.cells.n - 1, ss=fit.norm**2)


def _residuals(trial: MeasuredTrial, terms: Terms) -> Residuals:
    """For a model of cell means, those within the cells."""
    terms = replace(terms, observed=UNIT).plus(CELL) if terms.observed == CELL else terms
    fitted = trial.spaces.independent(terms.all_factors, terms.covariates)
    return unit_residuals(trial.spaces, terms, [trial.by_unit(index) for index in fitted], trial.response)
