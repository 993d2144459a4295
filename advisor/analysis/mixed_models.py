"""The models of a trial with random terms or several fixed factors: their tests, means and variance components."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import FieldError
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.counts.quasi_fits import Observed
from ..stats.levels import CELL, TREATMENT, UNIT
from ..stats.mixed.covariances import Covariance, RandomTerm, Scaled
from ..stats.mixed.error_strata import ErrorStrata
from ..stats.mixed.fixed_terms import FixedTerms, fixed_terms
from ..stats.mixed.mixed_fit import MixedFit
from ..stats.mixed.pseudo_likelihood import WorkingValues, with_scaled_errors, working_response
from ..stats.mixed.reml import least_squares_residuals
from ..stats.mixed.sparse_design import SparseDesign, in_full
from ..stats.mixed.strata import distinct_terms
from ..study.design.models import NamedModel
from ..study.measured.structured_trial import StructuredTrial
from ..tables.counted import SIZE
from ..tables.problems import refuse
from ..text.statements import Caution, Statement, warning
from .fitted_model import FittedModel
from .mixed_engines import check_size, in_best_form, may_be_sparse
from .mixed_results import KenwardRogerResults, MixedResults, SatterthwaiteResults
from .random_terms import RESIDUAL, SPATIAL, RandomParts, random_parts, spatial_parts

_UNASKED_SPATIAL_PLOTS = 40  # fewer say little of two correlations
_UNASKED_SPATIAL_WORK = 1e9  # a field of 1,000 plots
_FEW_DF = 4


class MixedModels:
    """Fits a structured trial's models, and notes what the reader must know of each fit."""

    def __init__(self, trial: StructuredTrial, request: AnalysisRequest, control: int | None) -> None:
        self.trial, self.request, self.control = trial, request, control
        check_size(trial, request)
        _check(trial)
        self.baseline = self._fixed(trial.baseline)[0]
        self.random = random_parts(trial, request, self.baseline)
        self.warnings: list[Caution] = list(self.random.warnings)
        self.notes: list[Statement] = list(self.random.notes)

    def fitted(self, models: Sequence[NamedModel], main: str) -> dict[str, FittedModel]:
        """Those of the models that can be fitted. The `main` one must be."""
        found = {
            model.name: self._fitted(model, self.random, model.name == main, model == self.trial.baseline)
            for model in models
        }
        return {name: one for name, one in found.items() if one is not None}

    def spatial(self, usual: NamedModel, is_main: bool) -> dict[str, FittedModel]:
        """The spatial alternative to the `usual` model, if there is one."""
        if (random := spatial_parts(self.trial, self.request, self.random)) is None:
            if is_main:
                fix = "It needs at least three rows and three columns, no times, and one variance."
                raise FieldError("This table has no spatial model.", key="model", fix=fix)
            return {}
        if not is_main and self.trial.cells.n < _UNASKED_SPATIAL_PLOTS:
            return {}
        if not is_main and random.covariance.work > _UNASKED_SPATIAL_WORK:
            self.notes.append(Statement("analysis.spatial_not_fitted"))
            return {}
        found = self._fitted(replace(usual, name=SPATIAL, title="the spatial model"), random, is_main)
        return {SPATIAL: found} if found else {}

    def balance(self) -> dict[str, float | None]:
        """The p-value of each covariate's differences between treatments, as for a response. None if it has no test."""
        trial, found = self.trial, {}
        for index, covariate in enumerate(trial.covariates):
            fit = None
            if covariate.column.level in (UNIT, CELL) and not trial.holds(trial.baseline, [index]):
                as_response = replace(trial, response=trial.by_unit(index))
                fit = self._results(as_response, self.baseline, (), self.random)
            found[covariate.name] = float(fit.overall.p_value) if fit and fit.is_sound else None
        return found

    def _fitted(
        self, model: NamedModel, random: RandomParts, is_main: bool, is_baseline: bool = False
    ) -> FittedModel | None:
        covariance, trial = random.covariance, self.trial
        fixed, fitted = self._fixed(model) if model.terms != trial.baseline.terms else (self.baseline, ())
        terms = [part for part in covariance.parts if isinstance(part, RandomTerm) and not part.is_residual]
        has_errors = not fitted or all(distinct_terms(fixed.design, terms))
        fit = self._fit(fixed, fitted, random) if has_errors else None
        if fit is None or not fit.is_sound:
            if is_main or is_baseline:
                raise refuse(trial.units.source, *_why_unsound(fit, has_times=bool(self.request.time)))
            no_df = warning("no_error_df.in_a_stratum", models=[model.name])
            self.warnings.append(warning("not_converged", model=model.name) if fit else no_df)
            return None
        self.warnings += fit.warnings() if is_main else []
        result = fit.result(model, self.request, self.control)
        if is_main and not result._has_exact_tests and result.method != "least_squares":
            few = [name for name, test in result.effects.items() if test.error_df < _FEW_DF]
            self.warnings += [warning("few_error_df", names=few)] if few else []
        anova = partial(fit.anova, self.request)
        linked_means = fit.linked_means if isinstance(fit, KenwardRogerResults) else None
        return FittedModel(
            result, fit.estimates, anova, fit.residuals, fit.trial.response, linked_means, fit.unexplained
        )

    def fit_many(self, model: NamedModel, responses: Floats) -> MixedFit:
        """A model's fit to each of many responses (trials, n), in place of the trial's own."""
        design = in_full(self._fixed(model)[0].design)
        return _fit_unless_exact(design, self.random.covariance, responses, self.random.strata)

    def _fit(self, fixed: FixedTerms, fitted: Sequence[int], random: RandomParts) -> MixedResults:
        return self._results(self.trial, fixed, fitted, random)

    def _results(
        self, trial: StructuredTrial, fixed: FixedTerms, fitted: Sequence[int], random: RandomParts
    ) -> MixedResults:
        design = in_best_form(trial, fixed, random.covariance)
        has_many = isinstance(design, SparseDesign) and design.absorbs_treatments
        return (SatterthwaiteResults if has_many else KenwardRogerResults)(
            trial, replace(fixed, design=design), fitted, random
        )

    def _fixed(self, model: NamedModel) -> tuple[FixedTerms, tuple[int, ...]]:
        """A model's design matrix, and the covariates in it: those that add to its other terms."""
        trial = self.trial
        fitted = trial.spaces.independent(model.terms.all_factors, model.terms.covariates)
        values = [trial.by_unit(index) for index in fitted]
        return fixed_terms(trial.cells, model.terms.fixed, values, may_be_sparse(trial, self.request)), fitted


class CountModels(MixedModels):
    """The models of counts. They are fitted to working values, whose errors have variances of their own."""

    def fit_many(self, model: NamedModel, responses: Floats) -> MixedFit:
        """A model's fit to each of many sets of counts (trials, n), in place of the trial's own."""
        fixed = self._fixed(model)[0]
        working = self._working_values(fixed, self.random, responses)
        covariance = with_scaled_errors(self.random.covariance, working.variances)
        return MixedFit(fixed.design, covariance, working.values, self.random.strata, working.carried)

    def _fit(self, fixed: FixedTerms, fitted: Sequence[int], random: RandomParts) -> MixedResults:
        trial = self.trial
        in_best_form(trial, fixed, random.covariance)  # to refuse one that is too large
        working = self._working_values(fixed, random, trial.response[None]).of_trial(0)
        errors = Scaled(random.parts[RESIDUAL], np.sqrt(working.variances))
        random = replace(random, parts=random.parts | {RESIDUAL: errors})
        return KenwardRogerResults(replace(trial, response=working.values), fixed, fitted, random, working=working)

    def _working_values(self, fixed: FixedTerms, random: RandomParts, counts: Floats) -> WorkingValues:
        scale, trial = self.request.response_family, self.trial
        factors = [trial.cells.by_unit(name) for name in (TREATMENT, *fixed.factors)]
        observed = Observed.of(scale, counts, trial.units.values[SIZE], factors, len(random.parts) > 1)
        return working_response(scale, in_full(fixed.design), observed, random.covariance)


def _why_unsound(fit: MixedResults | None, has_times: bool) -> tuple[str, str]:
    """The cause and the remedy, where the main model has no result."""
    fewer = "Check the columns' roles, or name fewer of them."
    if fit is None:
        return "The covariates leave a random term no df.", fewer
    if has_times and not fit.working:
        fix = "Or analyse one summary of each unit's times, such as its slope or mean. In a terminal, add --summary."
        return "The model's fit did not converge, or the rows cannot tell its variances apart.", f"{fewer} {fix}"
    if len(fit.group_variances):
        fix = "Let it go by fewer groups, such as a column that marks the noisy treatments; or leave it out."
        return "The rows are too few to tell each group's own variance from the rest of the model.", fix
    if fit.working and fit.working.carried.has_diverged:
        message = "The model's fit did not converge: too many of the values lie at an end of their scale."
        return message, "Leave out a covariate, or the times or groups that never vary; or analyse one summary of them."
    return "The model's fit did not converge, or the rows cannot tell its variances apart.", fewer


def _check(trial: StructuredTrial) -> None:
    """Refuse a trial that has no test."""
    source = trial.units.source
    if not trial.ranks(trial.baseline).estimable:
        fix = "Check the columns' roles. Blocks that hold only a few treatments may be incomplete blocks, or units."
        raise refuse(source, "Some treatments share no site or block with the others, and cannot be compared.", fix)
    if not trial.ranks(trial.baseline).has_error_df or not (
        trial.fit(trial.baseline).sse or SIZE in trial.units.values
    ):
        message = "The fixed terms fit every row exactly, so no error is left to test the treatments against."
        raise refuse(source, message, "Check the response and the columns' roles.")


def _fit_unless_exact(design: Floats, covariance: Covariance, responses: Floats, strata: ErrorStrata) -> MixedFit:
    """Scores can be fitted exactly. Such a trial has no variance, so another stands in, and its fit is not sound."""
    left = least_squares_residuals(design, responses)
    is_exact = np.sum(left**2, axis=-1) <= 1e-18 * np.sum(responses**2, axis=-1)
    stand_in = np.sin(np.arange(len(design)) ** 2)
    fit = MixedFit(design, covariance, np.where(is_exact[:, None], stand_in, responses), strata)
    fit.converged &= ~is_exact
    return fit
