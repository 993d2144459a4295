"""The steps of an analysis, in order."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..covariates.ceilings import covariate_advice
from ..covariates.equivalence import equivalent_groups, model_relations
from ..covariates.warnings import about_structure
from ..errors import FieldError, InputError, shown
from ..model.analysis_model import AnalysisModel
from ..results.analysis import ModelFit, Outlier, TrialAnalysis, WithoutOutliers
from ..spec.analysis_request import AnalysisRequest
from ..stats.levels import BLOCK, TREATMENT
from ..study.design.partial_factorials import about_the_effects, terms_assumed
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial, with_models
from ..study.measured.table_trial import table_for, trial_of, units_for
from ..study.shown_models import shown_by_cells, shown_by_rows
from ..study.skeleton import ShownModel
from ..study.summary import design_summary
from ..tables import Table
from ..tables.noting import unit_notes
from ..tables.selection import carried_over_times, only_rows, with_indicators, with_trends
from ..text.did_you_mean import choose_from
from ..text.statements import Caution, Statement
from .ancova_against_blocks import subset_fits, verdict
from .comparisons import MOST_FOR_ALL_PAIRS
from .curves import about_the_fit, curve_analysis, trends
from .fitted_model import FittedModel
from .least_squares_models import least_squares_models
from .mean_tables import adjusted_course, heritability, mean_tables
from .mixed_models import MixedModels
from .model_f_tests import checks
from .observations import observations_of
from .planned_tests import compared_control, planned_tests
from .random_terms import SPATIAL
from .residual_checks import about_variances, outlying_rows, residual_pictures
from .warnings import about_outliers, analysis_warnings


def table_to_analyse(request: AnalysisRequest) -> Table:
    """The rows that are asked for, with every column."""
    return with_carried_values(table_for(request, [*request.response, *request.covariates], key=request.key), request)


def with_carried_values(table: Table, request: AnalysisRequest) -> Table:
    """The table, with any covariate that is written at one time only given to its unit at the others."""
    if request.time and request.unit and request.covariates:
        unit = [name for name in request.labelled if name != request.time]
        return carried_over_times(table, request.covariates, unit, request.time)
    return table


def measured(request: AnalysisRequest, table: Table, response: str) -> MeasuredTrial:
    """The trial that the roles describe, with this column as its response."""
    table, covariates = with_indicators(table, request.covariates, but=[*request.crossed, *request.groupings])
    table, trends = with_trends(table, request.trend)
    covariates += trends
    numeric = [response, *covariates, *observations_of(request).further_columns]
    return trial_of(request, units_for(request, table, numeric), response, covariates)


def as_observed(request: AnalysisRequest, table: Table, response: str) -> tuple[AnalysisRequest, Table]:
    """With `average`, the rows that share all their labels become one. So do the counts of one unit, as their total."""
    request = observations_of(request).fitted_to(table, response)
    observations = observations_of(request)
    table = observations.prepared(table, response)
    if not request.combines_rows:
        return request, table
    table, covariates = with_indicators(table, request.covariates, but=[*request.crossed, *request.groupings])
    table = observations.combined(table, response, covariates)
    return request.model_copy(update={"covariates": tuple(covariates)}), table


def analyze_table(request: AnalysisRequest, table: Table, response: str) -> TrialAnalysis:
    """Fit every model to one response. What this returns has figures and statements, and no sentences yet."""
    units = {name: unit for name in (response, *request.covariates) if (unit := table.unit_of(name))}
    notes = [*table.notes, *unit_notes(table, list(units))]
    as_read = table = observations_of(request).informative(table, response)
    request, table = as_observed(request, table, response)
    whole = measured(request, table, response)
    planned = planned_tests(whole.design.treatment.labels, request)
    fits = _fit(whole, request)
    trial, main, labels = fits.trial, fits.models[fits.main], whole.design.treatment.labels
    covariates, relations, residuals = covariate_advice(trial), model_relations(trial), main.residuals()
    observations = observations_of(request)
    trial = observations.as_fitted(trial, main)
    is_plain = not request.takes_mixed_engine
    has_error = bool(main.result.mse) and residuals.sse > 0 and residuals.df > 0
    is_checked = has_error and observations.has_plain_residuals
    outliers, (share, shrunken) = outlying_rows(trial, residuals) if is_checked else (), heritability(main, labels)
    without = _without(outliers, trial, request, table, response, fits.main)
    shown = _shown(fits, request)
    times = trial.in_time_order(request.time) if request.time and isinstance(trial, StructuredTrial) else []
    found = TrialAnalysis(
        response=response,
        summary=(),
        warnings=(),
        alpha=request.alpha,
        design=design_summary(trial),
        left_out=trial.units.left_out,
        covariates=covariates,
        covariate_balance=trial.balance if is_plain else fits.balance,
        baseline=trial.baseline.name,
        main_model=fits.main,
        models={
            name: replace(model.result, contrasts=planned.contrast_tests(model.estimates))
            for name, model in fits.models.items()
        },
        equivalent=equivalent_groups(trial, relations),
        relations=relations,
        corollary_1=verdict(trial) if is_plain else None,
        tests=checks(trial, request.alpha) if is_plain and trial.cells.treatment_basis is None else {},
        blocking_efficiency=fits.models[trial.baseline.name].result.efficiency if request.block else None,
        subsets=subset_fits(trial) if request.subsets and is_plain else (),
        assumptions=(
            *_assumptions(trial, request, main.result, fits),
            *terms_assumed(labels),
            *planned.notes,
            *fits.notes,
            *notes,
        ),
        measured_in=units,
        margin_tests=planned.margin_tests(main.estimates),
        anova=tuple(main.anova()),
        cv=_cv(trial, main.result) if has_error else None,
        mean_tables=tuple(mean_tables(main, labels, request, times)),
        heritability=share,
        shrunken_means=shrunken,
        outliers=outliers,
        without_outliers=_tests_of(without.models[fits.main].result) if without else None,
        skeleton=shown.skeleton(),
        curve=curve_analysis(main, labels, request),
        trends=trends(main, labels, request),
        scores=observations.in_classes(as_read, response),
        _unit_factors=tuple(shown.unit_factors()),
        _residuals=residual_pictures(trial, residuals, table, request) if has_error else None,
    )
    found, of_kind = observations.on_own_scale(found, whole)
    found = replace(found, course=adjusted_course(found, request.time, times)) if request.time else found
    warnings = [*of_kind, *table.warnings, *about_the_effects(labels), *about_structure(whole, covariates)]
    warnings += [*fits.warnings, *analysis_warnings(trial, found, request), *about_outliers(found)]
    warnings += about_the_fit(found.curve, request.alpha) if found.curve else ()
    # One wild value would pass for a variable treatment.
    if is_checked and not request.variance_by and (without or not outliers):
        # So would noise that a cell's units share, and then only what varies within the cells is looked at.
        by_cell = fits.models.get("two_way_interaction") if "interaction" in [one.code for one in warnings] else None
        checked = (without.trial, without.models[fits.main]) if without else (trial, by_cell or main)
        warnings += about_variances(checked[0], residuals if checked[1] is main else checked[1].residuals(), request)
    return replace(found, warnings=tuple(warnings))


@dataclass(frozen=True, eq=False)
class _Fits:
    trial: MeasuredTrial  # with only the models that could be fitted
    models: Mapping[str, FittedModel]
    main: str
    control: int | None
    balance: Mapping[str, float | None]
    warnings: Sequence[Caution] = ()
    notes: Sequence[Statement] = ()
    estimable: AnalysisModel | None = None  # a structured trial's model, with the random terms that could be fitted


def _shown(fits: _Fits, request: AnalysisRequest) -> ShownModel:
    """The main model, for its skeleton and diagram. A spatial model has those of the design's own."""
    trial, terms = fits.trial, fits.models[fits.main].result._terms
    model = next(one for one in trial.all_models.values() if one.terms == terms)
    if isinstance(trial, StructuredTrial) and fits.estimable:
        return shown_by_rows(trial, model, fits.estimable)
    return shown_by_cells(trial, model, {TREATMENT: request.treatment[0], BLOCK: ":".join(request.block)})


def _fit(trial: MeasuredTrial, request: AnalysisRequest, only_main: bool = False) -> _Fits:
    """This is where the engine is picked: least squares for treatments and blocks, and else the mixed model."""
    control, is_spatial = _control(trial, request), request.is_structured and _asked(request) == SPATIAL
    main = main_model(trial, None if is_spatial else request.model)
    models = [model for model in trial.models if model.name == main or not only_main]
    if not isinstance(trial, StructuredTrial):
        return _Fits(trial, least_squares_models(trial, models, request, control), main, control, {})
    engine, usual = MixedModels(trial, request, control), trial.all_models[main]
    if not trial.ranks(usual).testable:
        raise FieldError("In this model the treatments cannot be tested.", key="model", fix="Name another, or none.")
    main = SPATIAL if is_spatial else main
    fitted = engine.fitted([model for model in models if trial.ranks(model).testable], main)
    trial = trial if only_main or len(fitted) == len(models) else with_models(trial, list(fitted))
    fitted |= engine.spatial(usual, is_spatial) if is_spatial or not only_main else {}
    balance = {} if only_main else engine.balance()
    return _Fits(trial, fitted, main, control, balance, engine.warnings, engine.notes, engine.random.model)


def _without(
    outliers: Sequence[Outlier], trial: MeasuredTrial, request: AnalysisRequest, table: Table, response: str, main: str
) -> _Fits | None:
    """The main model with these rows left out; None if there are none, or if it then has no test."""
    if not outliers:
        return None
    # In a wide table, several values share a row's number.
    found = np.any([(trial.units.rows == one.row) & (trial.response == one.value) for one in outliers], axis=0)
    is_outlier = np.isin(np.arange(len(table.rows)), trial.units.positions[found])
    table, request = only_rows(table, ~is_outlier), request.model_copy(update={"model": main})
    try:
        fits = _fit(measured(request, table, response), request, only_main=True)
    except (InputError, FieldError):
        return None
    return None if fits.models[main].result.p_value is None else fits


def _tests_of(fit: ModelFit) -> WithoutOutliers:
    return WithoutOutliers(effects=fit.effects, sed=fit.sed, means=fit.means)


def _cv(trial: MeasuredTrial, main: ModelFit) -> float | None:
    """It means nothing for a response that can be negative."""
    return math.sqrt(main.mse) / float(trial.response.mean()) if main.mse and trial.response.min() >= 0 else None


def _assumptions(trial: MeasuredTrial, request: AnalysisRequest, main: ModelFit, fits: _Fits) -> Iterator[Statement]:
    yield from _about_errors(request, main)
    yield from [Statement("analysis.variance_by", column=request.variance_by)] if request.variance_by else []
    yield from [Statement("analysis.curve")] if request.curve else []
    if request.site:
        yield Statement("analysis.sites", columns=request.site)
    if len(request.site) > 1:
        yield Statement(
            "analysis.combined_sites", columns=request.site, term=f"{request.site[-1]}:{request.treatment[0]}"
        )
    if main.correlations and request.time and isinstance(trial, StructuredTrial):
        yield Statement("analysis.times", column=request.time, labels=trial.in_time_order(request.time))
    if trial.covariates:
        yield Statement("analysis.covariates")
    if classes := [name for name in request.covariates if name not in trial.names(trial.every_covariate)]:
        yield Statement("analysis.classes", names=classes)
    if len(request.block) > 1:
        yield Statement("analysis.combined_blocks", columns=request.block)
    yield from _about_rows(request)
    of_alpha = "alpha" if "alpha" in request.model_fields_set else "alpha.default"
    yield Statement("alpha.one_sided" if request.one_sided else of_alpha, alpha=request.alpha)
    if request.model is None:
        yield Statement("analysis.main_model", model=fits.main)
    if fits.control is not None and compared_control(trial.design.treatment.labels, request) is None:
        yield Statement("analysis.first_is_control", most=MOST_FOR_ALL_PAIRS, label=trial.design.treatment.labels[0])


def _about_errors(request: AnalysisRequest, main: ModelFit) -> Iterator[Statement]:
    if request.response_family.assumption:
        yield Statement("paragraph", parts=[request.response_family.assumption])
    yield from observations_of(request).about_errors(main)


def _about_rows(request: AnalysisRequest) -> Iterator[Statement]:
    if request.combines_rows:
        yield Statement(observations_of(request).when_combined, columns=request.labelled)


def _asked(request: AnalysisRequest) -> str:
    return (request.model or "").strip().lower()


def main_model(trial: MeasuredTrial, name: str | None) -> str:
    """Unless one is named: the design's own, with the covariates if they add to it and leave it a test."""
    names, usual = [model.name for model in trial.models], trial.baseline
    if name is not None:
        if name.strip().lower() not in names:
            raise FieldError(f"This table has no model {shown(name)}.", key="model", fix=choose_from(name, names))
        return name.strip().lower()
    for model in [model for model in trial.models if replace(model.terms, covariates=()) == usual.terms]:
        if trial.ranks(model).testable and trial.ranks(model).error_df < trial.ranks(usual).error_df:
            return model.name
    return usual.name


def _control(trial: MeasuredTrial, request: AnalysisRequest) -> int | None:
    """The mean that every other is compared with; None if all pairs are compared."""
    labels = trial.design.treatment.labels
    found = compared_control(labels, request)
    return 0 if found is None and len(labels) > MOST_FOR_ALL_PAIRS else found
