"""The parts of the advice that only a full report shows. In a mixed model they can take most of the time."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from ..results.advice import Advice, Recommendation
from ..results.precision import ModelAdvice
from ..results.uncertainty import UnstatedNoise
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from .covariate_choice.break_even import break_even, large_sample
from .covariate_choice.covariate_budget import covariate_budget
from .covariate_choice.without_blocks import without_blocks
from .figures.effects_and_contrasts import with_comparison_sizes
from .figures.planned_analysis import PlannedAnalysis, planned
from .figures.power_curves import power_curves
from .figures.precision_and_power import model_advice, model_figures, model_structure
from .uncertainty.noise_ranges import noise_ranges


class EveryDetail:
    """Every model's figures, the covariate budget, the break-evens and the power curves."""

    is_all_of_planned_trial = True  # even where the advice is for another, which keeps within the limits

    def models(self, study: Study, resizer: Resizer, step: Callable[[], None] = lambda: None) -> dict[str, ModelAdvice]:
        """Each candidate model's figures, with all the covariates, by name. `step` is called after each."""
        models = {}
        for model in study.models:
            models[model.name] = self._model(planned(study, model), resizer)
            step()
        return models

    def _model(self, analysis: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
        return model_advice(analysis, resizer)

    def with_sizes(self, model: ModelAdvice, plain: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
        """The model with no covariates, with the size that each of its effects needs."""
        return with_comparison_sizes(model, plain, resizer)

    def added_to(self, advice: Advice, study: Study, chosen: Recommendation, resizer: Resizer) -> Advice:
        """The advice with what it says of other covariates and other sizes."""
        evens = [found for level in study.baseline.terms.fixed if (found := break_even(study, level))]
        return replace(
            advice,
            covariate_budget=covariate_budget(study, advice.covariates.max_useful, chosen),
            break_even=next(iter(evens), None),
            other_break_evens=tuple(evens[1:]),
            large_sample=large_sample(study),
            power_curves=tuple(power_curves(study, chosen, resizer)),
        )

    def with_other_design(self, advice: Advice, chosen: PlannedAnalysis) -> Advice:
        """The advice with what covariates could do in place of the blocks."""
        return replace(advice, without_blocks=without_blocks(chosen))

    def of_guesses(self, chosen: PlannedAnalysis, resizer: Resizer) -> tuple[UnstatedNoise, ...]:
        """The figures, and the sizes needed, at other values of each noise that was guessed."""
        return tuple(noise_ranges(chosen, resizer))


class BriefOnly(EveryDetail):
    """No more than the brief report shows. Such an advice must never reach a user or a plugin as a result."""

    is_all_of_planned_trial = False

    def _model(self, analysis: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
        """The usual model is warned against if it fails, so that needs its figures unless it is the right one."""
        study = analysis.study
        may_fail = analysis.model == study.baseline and not analysis.is_randomised
        return model_figures(analysis) if may_fail else model_structure(analysis)

    def with_sizes(self, model: ModelAdvice, plain: PlannedAnalysis, resizer: Resizer) -> ModelAdvice:
        """The model as it is."""
        return model

    def added_to(self, advice: Advice, study: Study, chosen: Recommendation, resizer: Resizer) -> Advice:
        """The advice with the power at the sizes next to that which is needed."""
        return replace(advice, power_curves=tuple(islice(power_curves(study, chosen, resizer, is_spread=False), 1)))

    def with_other_design(self, advice: Advice, chosen: PlannedAnalysis) -> Advice:
        """The advice as it is."""
        return advice

    def of_guesses(self, chosen: PlannedAnalysis, resizer: Resizer) -> tuple[UnstatedNoise, ...]:
        """The figures alone, at other values of each noise that was guessed."""
        return tuple(noise_ranges(chosen, None))


EVERY_DETAIL, BRIEF_ONLY = EveryDetail(), BriefOnly()
