"""Picking a trial's main model and its engine, and fitting every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import FieldError, shown
from ..model.analysis_model import AnalysisModel
from ..spec.analysis_request import AnalysisRequest
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial, with_models
from ..text.did_you_mean import choose_from
from ..text.statements import Caution, Statement
from .comparisons import MOST_FOR_ALL_PAIRS
from .fitted_model import FittedModel
from .least_squares_models import least_squares_models
from .observations import observations_of
from .planned_tests import compared_control
from .random_terms import SPATIAL


@dataclass(frozen=True, eq=False)
class Fits:
    """A trial's fitted models, and what the reader must know of them."""

    trial: MeasuredTrial  # with only the models that could be fitted
    models: Mapping[str, FittedModel]
    main: str
    control: int | None
    balance: Mapping[str, float | None]
    warnings: Sequence[Caution] = ()
    notes: Sequence[Statement] = ()
    estimable: AnalysisModel | None = None  # a structured trial's model, with the random terms that could be fitted


def fit_models(trial: MeasuredTrial, request: AnalysisRequest, only_main: bool = False) -> Fits:
    """Fit a trial's models: by least squares for treatments and blocks alone, and else as mixed models."""
    fits = _fits(trial, request, only_main)
    models = observations_of(request).retested(
        fits.models, fits.main, trial, lambda one: _fits(one, request, only_main).models
    )
    return replace(fits, models=models)


def _fits(trial: MeasuredTrial, request: AnalysisRequest, only_main: bool) -> Fits:
    control, is_spatial = _control(trial, request), request.is_structured and _asked(request) == SPATIAL
    main = main_model(trial, None if is_spatial else request.model)
    models = [model for model in trial.models if model.name == main or not only_main]
    if not isinstance(trial, StructuredTrial):
        return Fits(trial, least_squares_models(trial, models, request, control), main, control, {})
    engine, usual = observations_of(request).mixed_models(trial, request, control), trial.all_models[main]
    if not trial.ranks(usual).testable:
        raise FieldError("In this model the treatments cannot be tested.", key="model", fix="Name another, or none.")
    main = SPATIAL if is_spatial else main
    fitted = engine.fitted([model for model in models if trial.ranks(model).testable], main)
    trial = trial if only_main or len(fitted) == len(models) else with_models(trial, list(fitted))
    fitted |= engine.spatial(usual, is_spatial) if is_spatial or not only_main else {}
    balance = {} if only_main else engine.balance()
    return Fits(trial, fitted, main, control, balance, engine.warnings, engine.notes, engine.random.model)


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
