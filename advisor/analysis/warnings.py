"""When an analysis warns."""

from collections.abc import Iterator

from ..covariates.warnings import about_structure
from ..results.analysis import TrialAnalysis
from ..statements import Caution, warning
from ..study.measured_trial import MeasuredTrial
from ..study.warnings import about_balance
from .ancova_against_blocks import largest_subset


def analysis_warnings(trial: MeasuredTrial, found: TrialAnalysis, subsets: bool) -> Iterator[Caution]:
    """Every warning on an analysis, in the report's order. `subsets` is whether they were asked for."""
    yield from about_structure(trial, found.covariates)
    yield from about_balance(trial.balance, found.alpha)
    if names := [name for name, model in found.models.items() if model.error_df and not model.sse]:
        yield warning("exact_fit", models=names)
    yield from _about_form(trial, found)
    if subsets and not trial.covariates:
        yield warning("no_subsets")
    if subsets and (largest := largest_subset(len(trial.covariates))) < len(trial.covariates):
        yield warning("subsets_limited", size=largest)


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
