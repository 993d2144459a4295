"""The steps of an analysis, in order."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..covariates.ceilings import covariate_advice
from ..covariates.equivalence import equivalent_groups, model_relations
from ..covariates.warnings import about_structure
from ..errors import FieldError, InputError
from ..results.analysis import ModelFit, Outlier, TrialAnalysis, WithoutOutliers
from ..spec.analysis_request import AnalysisRequest
from ..stats.counts.margins import MarginInPoints
from ..stats.levels import BLOCK, TREATMENT
from ..study.design.partial_factorials import about_the_effects, terms_assumed
from ..study.goals.doses import about_commas
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial
from ..study.measured.table_trial import table_for, trial_of, units_for
from ..study.shown_models import shown_by_cells, shown_by_rows
from ..study.skeleton import ShownModel
from ..study.summary import design_summary
from ..tables import Table
from ..tables.counted import with_linked_baselines
from ..tables.noting import unit_notes
from ..tables.selection import carried_over_times, only_rows, with_indicators, with_trends
from .ancova_against_blocks import subset_fits, verdict
from .assumptions import assumptions
from .at_sites import about_contrasts_at_sites
from .curves import about_the_fit, curve_analysis, trends
from .fitted_model import FittedModel
from .fitting import Fits, fit_models
from .margins import margin_asked, margin_tests
from .mean_tables import adjusted_course, heritability, mean_tables
from .model_f_tests import checks
from .observations import observations_of
from .planned_tests import applied_treatments, planned_tests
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
    table = with_linked_baselines(observations.prepared(table, response), request.baselines, request.response_family)
    if not request.combines_rows:
        return request, table
    table, covariates = with_indicators(table, request.covariates, but=[*request.crossed, *request.groupings])
    table = observations.combined(table, response, covariates)
    return request.model_copy(update={"covariates": tuple(covariates)}), table


def analyze_table(request: AnalysisRequest, table: Table, response: str) -> TrialAnalysis:
    """Fit every model to one response. What this returns has figures and statements, and no sentences yet."""
    units = {name: unit for name in (response, *request.covariates) if (unit := table.unit_of(name))}
    notes = [*table.notes, *unit_notes(table, list(units))]
    margin = margin_asked(request)
    as_asked = request, table
    as_read = table = observations_of(request).informative(table, response)
    request, table = as_observed(request, table, response)
    whole = measured(request, table, response)
    planned = planned_tests(whole.design.treatment.labels, request)
    fits = fit_models(whole, request)
    against_margin = whole, fits.models[fits.main]
    if isinstance(margin, MarginInPoints) and as_read is not as_asked[1]:
        against_margin = _with_every_block(*as_asked, response)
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
            name: replace(
                model.result,
                contrasts=planned.contrast_tests(
                    model.estimates, partial(observations.for_an_interaction, whole, model)
                ),
            )
            for name, model in fits.models.items()
        },
        equivalent=equivalent_groups(trial, relations),
        relations=relations,
        corollary_1=verdict(trial) if is_plain else None,
        tests=checks(trial, request.alpha) if is_plain and trial.cells.treatment_basis is None else {},
        blocking_efficiency=fits.models[trial.baseline.name].result.efficiency if request.block else None,
        subsets=subset_fits(trial) if request.subsets and is_plain else (),
        assumptions=(
            *assumptions(trial, request, main.result, fits),
            *terms_assumed(labels),
            *planned.notes,
            *fits.notes,
            *notes,
        ),
        measured_in=units,
        margin_tests=tuple(margin_tests(margin, *against_margin, request)) if margin else (),
        anova=tuple(main.anova()),
        cv=_cv(trial, main.result) if has_error else None,
        mean_tables=tuple(mean_tables(main, labels, request, times)),
        heritability=share,
        shrunken_means=shrunken,
        outliers=outliers,
        without_outliers=_tests_of(without.models[fits.main].result) if without else None,
        skeleton=shown.skeleton(),
        curve=curve_analysis(main, whole, request),
        trends=trends(main, labels, request),
        scores=observations.in_classes(as_read, response),
        _is_against_control=planned.is_two_sided_dunnett and main.result.family == "dunnett",
        _unit_factors=tuple(shown.unit_factors()),
        _residuals=residual_pictures(trial, residuals, table, request) if has_error else None,
    )
    found, of_kind = observations.on_own_scale(found, whole)
    found = replace(found, course=adjusted_course(found, request.time, times)) if request.time else found
    warnings = [*of_kind, *table.warnings, *about_the_effects(labels), *about_structure(whole, covariates)]
    warnings += [*planned.warnings, *fits.warnings, *analysis_warnings(trial, found, request), *about_outliers(found)]
    warnings += about_the_fit(found.curve, request.alpha) if found.curve else ()
    if found.curve and request.decimal != "comma":
        warnings += about_commas(applied_treatments(labels, request), found.curve.dose)
    warnings += about_contrasts_at_sites({**found.models[fits.main].contrasts, **found.trends}, main, whole, request)
    # One wild value would pass for a variable treatment.
    if is_checked and (without or not outliers):
        # So would noise that a cell's units share, and then only what varies within the cells is looked at.
        by_cell = fits.models.get("two_way_interaction") if "interaction" in [one.code for one in warnings] else None
        checked = (without.trial, without.models[fits.main]) if without else (trial, by_cell or main)
        warnings += about_variances(*checked, residuals if checked[1] is main else checked[1].residuals(), request)
    return replace(found, warnings=tuple(warnings))


def _with_every_block(request: AnalysisRequest, table: Table, response: str) -> tuple[MeasuredTrial, FittedModel]:
    """A trial and its main model. A block with no events says nothing of odds, but much of a difference in points."""
    request, table = as_observed(request, table, response)
    trial = measured(request, table, response)
    fits = fit_models(trial, request, only_main=True)
    return trial, fits.models[fits.main]


def _shown(fits: Fits, request: AnalysisRequest) -> ShownModel:
    """The main model, for its skeleton and diagram. A spatial model has those of the design's own."""
    trial, terms = fits.trial, fits.models[fits.main].result._terms
    model = next(one for one in trial.all_models.values() if one.terms == terms)
    if isinstance(trial, StructuredTrial) and fits.estimable:
        return shown_by_rows(trial, model, fits.estimable)
    return shown_by_cells(trial, model, {TREATMENT: request.treatment[0], BLOCK: ":".join(request.block)})


def _without(
    outliers: Sequence[Outlier], trial: MeasuredTrial, request: AnalysisRequest, table: Table, response: str, main: str
) -> Fits | None:
    """The main model with these rows left out; None if there are none, or if it then has no test."""
    if not outliers:
        return None
    # In a wide table, several values share a row's number.
    found = np.any([(trial.units.rows == one.row) & (trial.response == one.value) for one in outliers], axis=0)
    is_outlier = np.isin(np.arange(len(table.rows)), trial.units.positions[found])
    table, request = only_rows(table, ~is_outlier), request.model_copy(update={"model": main})
    try:
        fits = fit_models(measured(request, table, response), request, only_main=True)
    except (InputError, FieldError):
        return None
    return None if fits.models[main].result.p_value is None else fits


def _tests_of(fit: ModelFit) -> WithoutOutliers:
    return WithoutOutliers(effects=fit.effects, sed=fit.sed, means=fit.means)


def _cv(trial: MeasuredTrial, main: ModelFit) -> float | None:
    """It means nothing for a response that can be negative."""
    return math.sqrt(main.mse) / float(trial.response.mean()) if main.mse and trial.response.min() >= 0 else None
