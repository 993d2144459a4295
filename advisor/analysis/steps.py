"""The steps of an analysis, in order."""

from collections.abc import Iterator
from dataclasses import replace

from ..covariates.ceilings import covariate_advice
from ..covariates.equivalence import equivalent_groups, model_relations
from ..did_you_mean import choose_from
from ..errors import FieldError, shown
from ..results.analysis import TrialAnalysis
from ..spec.keys import AnalysisRequest
from ..statements import Statement
from ..study.goal import control_position
from ..study.measured_trial import MeasuredTrial, measured_trial
from ..study.summary import design_summary
from ..tables import read_units
from .ancova_against_blocks import subset_fits, verdict
from .anova_and_means import MOST_FOR_ALL_PAIRS, model_fits
from .model_f_tests import checks
from .warnings import analysis_warnings


def analyze_table(request: AnalysisRequest) -> TrialAnalysis:
    """Read the table and fit every model. What this returns has figures and statements, and no sentences yet."""
    units = read_units(request, request.treatment, request.block, [request.response, *request.covariates])
    trial = measured_trial(units, request.response, {name: name for name in request.covariates})
    main, control = _main_model(trial, request.model), _control(trial, request.control)
    covariates, relations = covariate_advice(trial), model_relations(trial)
    models = model_fits(trial, request.alpha, control)
    found = TrialAnalysis(
        response=request.response,
        summary=(),
        warnings=(),
        alpha=request.alpha,
        design=design_summary(trial),
        left_out=units.left_out,
        covariates=covariates,
        covariate_balance=trial.balance,
        baseline=trial.baseline.name,
        main_model=main,
        models=models,
        equivalent=equivalent_groups(trial, relations),
        relations=relations,
        corollary_1=verdict(trial),
        tests=checks(trial, request.alpha),
        blocking_efficiency=models[trial.baseline.name].efficiency if request.block else None,
        subsets=subset_fits(trial) if request.subsets else (),
        assumptions=tuple(_assumptions(trial, request, main, control)),
    )
    return replace(found, warnings=tuple(analysis_warnings(trial, found, request.subsets)))


def _assumptions(trial: MeasuredTrial, request: AnalysisRequest, main: str, control: int | None) -> Iterator[Statement]:
    yield Statement("analysis.errors")
    if trial.covariates:
        yield Statement("analysis.covariates")
    if len(request.block) > 1:
        yield Statement("analysis.combined_blocks", columns=request.block)
    yield Statement("alpha" if "alpha" in request.model_fields_set else "alpha.default", alpha=request.alpha)
    if request.model is None:
        yield Statement("analysis.main_model", model=main)
    if request.control is None and control is not None:
        yield Statement("analysis.first_is_control", most=MOST_FOR_ALL_PAIRS, label=trial.design.treatment.labels[0])


def _main_model(trial: MeasuredTrial, name: str | None) -> str:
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


def _control(trial: MeasuredTrial, label: str | None) -> int | None:
    """None if all pairs are compared."""
    if label is None:
        return 0 if len(trial.design.treatment.labels) > MOST_FOR_ALL_PAIRS else None
    return control_position(label, trial.design)
