"""What an analysis takes for granted."""

from collections.abc import Iterator

from ..results.analysis import ModelFit
from ..spec.analysis_request import AnalysisRequest
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial
from ..text.statements import Statement
from .comparisons import MOST_FOR_ALL_PAIRS
from .fitting import Fits
from .observations import observations_of
from .planned_tests import compared_control


def assumptions(trial: MeasuredTrial, request: AnalysisRequest, main: ModelFit, fits: Fits) -> Iterator[Statement]:
    """What the `main` model's results rest on, in the order of the report."""
    yield from _about_errors(request, main)
    yield from [Statement("analysis.variance_by", column=request.variance_by)] if request.variance_by else []
    yield from [Statement("analysis.curve")] if request.curve else []
    if request.site:
        yield Statement("analysis.sites", columns=request.site)
    # With a term for how a treatment's effect lasts across one of the columns, the sites are not unrelated.
    if len(request.site) > 1 and not any(
        set(term) & set(request.site) and set(term) & set(request.treatment) for term in request.random_terms
    ):
        yield Statement(
            "analysis.combined_sites", columns=request.site, term=f"{request.site[-1]}:{request.treatment[0]}"
        )
    if main.correlations and request.time and isinstance(trial, StructuredTrial):
        yield Statement("analysis.times", column=request.time, labels=trial.in_time_order(request.time))
    if trial.covariates:
        yield Statement("analysis.covariates")
    if request.baselines and (offset := request.response_family.baseline_offset) is not None:
        key = "analysis.baselines.plus_half" if offset else "analysis.baselines"
        yield Statement(key, names=request.baselines, scale=request.response_family.scale)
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
