"""When an analysis warns."""

from collections.abc import Iterator

from ..results.analysis import TrialAnalysis
from ..spec.analysis_request import AnalysisRequest
from ..study.measured.measured_trial import MeasuredTrial
from ..study.noise.pilot_balance import differing
from ..study.warnings import about_balance
from ..tables.selection import TREND
from ..text.statements import Caution, Statement, warning
from .ancova_against_blocks import largest_subset

_FAR_FROM_ALIKE = 0.005  # a p-value; what randomisation often leaves is too little to matter


def analysis_warnings(trial: MeasuredTrial, found: TrialAnalysis, request: AnalysisRequest) -> Iterator[Caution]:
    """The warnings that follow from the models' results, in the report's order."""
    measured = {
        name: p for name, p in found.covariate_balance.items() if not (request.trend and name.startswith(TREND))
    }
    yield from about_balance(measured, found.alpha)
    if found.models[found.main_model]._is_marginal and (uneven := differing(measured, _FAR_FROM_ALIKE)):
        yield warning("straight_adjustment", names=list(uneven))
    if request.takes_mixed_engine:
        yield from [warning("no_subsets.mixed")] if request.subsets else []
        return
    if names := [name for name, model in found.models.items() if model.error_df and not model.sse]:
        yield warning("exact_fit", models=names)
    yield from _about_form(trial, found)
    if request.subsets and not trial.covariates:
        yield warning("no_subsets")
    if request.subsets and (largest := largest_subset(len(trial.covariates))) < len(trial.covariates):
        yield warning("subsets_limited", size=largest)


def about_outliers(found: TrialAnalysis) -> Iterator[Caution]:
    """The outlying rows, and how the result would change without them."""
    if not found.outliers:
        return
    rows = [Statement("outlier_row", row=one.row, value=one.value, expected=one.expected) for one in found.outliers]
    change, main = Statement("without_outliers.no_test"), found.models[found.main_model]
    if (without := found.without_outliers) is not None and without.sed and main.sed:
        pairs = [(name, main.effects[name].p_value, test.p_value) for name, test in without.effects.items()]
        pairs = [pair for pair in pairs if max(pair[1] or 0, pair[2] or 0) >= 0.001]
        tests = [
            Statement("without_outliers.test", name=name, before=before, after=after) for name, before, after in pairs
        ]
        tests = tests or [Statement("without_outliers.still_clear")]
        change = Statement("without_outliers", count=len(rows), tests=tests, before=main.sed, after=without.sed)
    yield warning("outlier", count=len(rows), rows=rows, change=change)


def _about_form(trial: MeasuredTrial, found: TrialAnalysis) -> Iterator[Caution]:
    failed = {name: t.p_value for name, t in found.tests.items() if t.p_value is not None and t.p_value < found.alpha}
    adjusted = trial.all_models[found.main_model].takes_covariates and "interaction_after_covariates" in found.tests
    if (p := failed.get("interaction_after_covariates" if adjusted else "interaction")) is not None:
        name = "cell_means_ancova" if adjusted and "cell_means_ancova" in found.models else "cell_means"
        on_means = found.models[name].p_value
        yield warning("interaction.untested" if on_means is None else "interaction", p=p, model=name, on_means=on_means)
    slopes = "equal_slopes_with_blocks" if found.design.blocks else "equal_slopes"
    if (p := failed.get("non_additivity")) is not None:
        yield warning("non_additivity", p=p)
    if (p := failed.get("lack_of_fit", failed.get("lack_of_fit_cells"))) is not None:
        yield warning("lack_of_fit", p=p)
    if (p := failed.get(slopes)) is not None:
        yield warning("unequal_slopes", p=p)
