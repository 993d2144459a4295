"""The steps of an analysis, in order."""

from dataclasses import replace

from ..advice.assemble import design_summary
from ..advice.covariates import covariate_advice
from ..advice.relations import equivalent_groups, model_relations
from ..advice.structure_cautions import about_structure
from ..advice.table_cautions import about_balance
from ..errors import FieldError, choose_from, shown
from ..study import Measured, control_position, measured_trial
from ..tables import read_units
from . import wording
from .checks import checks
from .corollary import subset_fits, verdict
from .fits import MOST_FOR_ALL_PAIRS, model_fits
from .request import Request
from .results import TrialAnalysis


def analyze_table(request: Request) -> TrialAnalysis:
    units = read_units(request, request.treatment, request.block, [request.response, *request.covariates])
    trial = measured_trial(units, request.response, {name: name for name in request.covariates})
    main, control = _main_model(trial, request.model), _control(trial, request.control)
    covariates, relations = covariate_advice(trial), model_relations(trial)
    models = model_fits(trial, request.alpha, control)
    found = TrialAnalysis(
        response=request.response,
        summary=(),
        warnings=(*about_structure(trial, covariates), *about_balance(trial.balance, request.alpha)),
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
        assumptions=(),
    )
    return replace(
        found,
        summary=wording.summary(found),
        warnings=(*found.warnings, *wording.cautions(found, request)),
        assumptions=tuple(wording.assumptions(found, request)),
    )


def _main_model(trial: Measured, name: str | None) -> str:
    """Unless one is named: the design's own, with the covariates if they add to it and leave it a test."""
    names = [model.name for model in trial.models]
    if name is not None:
        if name.strip().lower() not in names:
            raise FieldError(f"This table has no model {shown(name)}.", key="model", fix=choose_from(name, names))
        return name.strip().lower()
    for model in trial.models:
        if model.covariates and model.factors == trial.baseline.factors and not model.on_cell_means:
            fit = trial.fit(model)
            if fit.estimable and 0 < fit.error_df < trial.fit(trial.baseline).error_df:
                return model.name
    return trial.baseline.name


def _control(trial: Measured, label: str | None) -> int | None:
    """None if all pairs are compared."""
    if label is None:
        return 0 if len(trial.design.treatment.labels) > MOST_FOR_ALL_PAIRS else None
    return control_position(label, trial.design)
