"""The models of a trial with random terms or several fixed factors: their tests, means and variance components."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..errors import FieldError
from ..results.analysis import AnovaRow, EffectTest, ModelFit
from ..spec import limits
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.counts.quasi_fits import Observed
from ..stats.inference.estimates import Interval
from ..stats.inference.residual_checks import Residuals
from ..stats.levels import CELL, TREATMENT, UNIT
from ..stats.mixed.covariances import ByGroup, Covariance, RandomTerm, Scaled
from ..stats.mixed.error_strata import ErrorStrata
from ..stats.mixed.fixed_terms import FixedTerms, fixed_terms
from ..stats.mixed.kenward_roger import WaldTest
from ..stats.mixed.mixed_fit import MixedFit
from ..stats.mixed.pseudo_likelihood import WorkingValues, with_scaled_errors, working_response
from ..stats.mixed.reml import least_squares_residuals
from ..stats.mixed.strata import distinct_terms
from ..study.design.models import NamedModel
from ..study.measured.structured_trial import StructuredTrial
from ..tables.counted import SIZE
from ..tables.problems import refuse
from ..text.statements import Caution, Statement, warning
from .comparisons import differences, estimate, family_of
from .fitted_model import FittedModel
from .random_terms import RESIDUAL, SPATIAL, RandomParts, effect_contrasts, random_parts, spatial_parts, variance_groups

_UNASKED_SPATIAL_PLOTS = 40  # fewer say little of two correlations
_UNASKED_SPATIAL_WORK = 1e9  # a field of 1,000 plots
_FEW_DF = 4
_NO_VARIANCE = 1e-4  # of the average


class MixedModels:
    """Fits a structured trial's models, and notes what the reader must know of each fit."""

    def __init__(self, trial: StructuredTrial, request: AnalysisRequest, control: int | None) -> None:
        self.trial, self.request, self.control = trial, request, control
        _check(trial)
        self.baseline = _fixed(trial, trial.baseline)[0]
        self.random = random_parts(trial, request, self.baseline.design)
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
                fit = _Fit(as_response, self.baseline, (), self.random)
            found[covariate.name] = float(fit.overall.p_value) if fit and fit.is_sound else None
        return found

    def _fitted(
        self, model: NamedModel, random: RandomParts, is_main: bool, is_baseline: bool = False
    ) -> FittedModel | None:
        covariance, trial = random.covariance, self.trial
        if covariance.work > limits.LINKED_UNITS**3:
            message = (
                f"The random terms link too many rows together: the limit is {limits.LINKED_UNITS:,} in one group."
            )
            raise refuse(
                trial.units.source, message, "Name the sites or blocks that they lie within, or analyse in parts."
            )
        fixed, fitted = _fixed(trial, model) if model.terms != trial.baseline.terms else (self.baseline, ())
        terms = [part for part in covariance.parts if isinstance(part, RandomTerm) and not part.is_residual]
        has_errors = not fitted or all(distinct_terms(fixed.design, terms))
        fit = self._fit(fixed, fitted, random) if has_errors else None
        if fit is None or not fit.is_sound:
            if is_main or is_baseline:
                raise refuse(trial.units.source, *_why_unsound(fit))
            no_df = warning("no_error_df.in_a_stratum", models=[model.name])
            self.warnings.append(warning("not_converged", model=model.name) if fit else no_df)
            return None
        self.warnings += fit.warnings() if is_main else []
        result = fit.result(model, self.request, self.control)
        if is_main and not result._has_exact_tests and result.method != "least_squares":
            few = [name for name, test in result.effects.items() if test.error_df < _FEW_DF]
            self.warnings += [warning("few_error_df", names=few)] if few else []
        return FittedModel(result, fit.estimates, lambda: fit.anova(self.request), fit.residuals, fit.trial.response)

    def fit_many(self, model: NamedModel, responses: Floats) -> MixedFit:
        """A model's fit to each of many responses (trials, n), in place of the trial's own."""
        fixed, covariance = _fixed(self.trial, model)[0], self.random.covariance
        strata = self.random.strata
        if not self.request.is_counted:
            return _fit_unless_exact(fixed.design, covariance, responses, strata)
        working = self._working_values(fixed, self.random, responses)
        covariance = with_scaled_errors(covariance, working.variances)
        return MixedFit(fixed.design, covariance, working.values, strata, working.carried)

    def _working_values(self, fixed: FixedTerms, random: RandomParts, counts: Floats) -> WorkingValues:
        scale, trial = self.request.response_family, self.trial
        factors = [trial.cells.by_unit(name) for name in (TREATMENT, *fixed.factors)]
        observed = Observed.of(scale, counts, trial.units.values[SIZE], factors)
        return working_response(scale, fixed.design, observed, random.covariance)

    def _fit(self, fixed: FixedTerms, fitted: Sequence[int], random: RandomParts) -> "_Fit":
        """Counts are fitted as their working values, whose errors have variances of their own."""
        trial = self.trial
        if not self.request.is_counted:
            return _Fit(trial, fixed, fitted, random)
        working = self._working_values(fixed, random, trial.response[None]).of_trial(0)
        errors = Scaled(random.parts[RESIDUAL], np.sqrt(working.variances))
        random = replace(random, parts=random.parts | {RESIDUAL: errors})
        return _Fit(replace(trial, response=working.values), fixed, fitted, random, working=working)


def _why_unsound(fit: "_Fit | None") -> tuple[str, str]:
    """The cause and the remedy, where the main model has no result."""
    fewer = "Check the columns' roles, or name fewer of them."
    if fit is None:
        return "The covariates leave a random term no df.", fewer
    if fit.found.counts.has_diverged:
        message = "The model's fit did not converge: too many of the values lie at an end of their scale."
        return message, "Leave out a covariate, or the times or groups that never vary; or analyse one summary of them."
    return "The model's fit did not converge.", fewer


def _check(trial: StructuredTrial) -> None:
    """Refuse at once what is too large, and then what has no test."""
    cells, source = trial.cells, trial.units.source
    columns = (
        len(trial.design.treatment.labels) + sum(map(cells.size, trial.baseline.terms.fixed)) + len(trial.covariates)
    )
    if columns > limits.MIXED_COLUMNS or columns * cells.n > limits.MIXED_ENTRIES:
        message = (
            f"{cells.n:,} rows with {columns:,} treatments, fixed classes and covariates is over a mixed model's "
            f"limit: {limits.MIXED_COLUMNS:,} of those, and {limits.MIXED_ENTRIES:,} for their product with the rows."
        )
        raise refuse(source, message, "Analyse the means of the subsamples, or the trial in parts.")
    if not trial.ranks(trial.baseline).estimable:
        fix = "Check the columns' roles. Blocks that hold only a few treatments may be incomplete blocks, or units."
        raise refuse(source, "Some treatments share no site or block with the others, and cannot be compared.", fix)
    if not trial.ranks(trial.baseline).has_error_df or not (
        trial.fit(trial.baseline).sse or SIZE in trial.units.values
    ):
        message = "The fixed terms fit every row exactly, so no error is left to test the treatments against."
        raise refuse(source, message, "Check the response and the columns' roles.")


def _fixed(trial: StructuredTrial, model: NamedModel) -> tuple[FixedTerms, tuple[int, ...]]:
    """A model's design matrix, and the covariates in it: those that add to its other terms."""
    fitted = trial.spaces.independent(model.terms.all_factors, model.terms.covariates)
    return fixed_terms(trial.cells, model.terms.fixed, [trial.by_unit(index) for index in fitted]), fitted


class _Fit:
    """One mixed model, fitted to the trial's response."""

    def __init__(
        self,
        trial: StructuredTrial,
        fixed: FixedTerms,
        fitted: Sequence[int],
        random: RandomParts,
        working: WorkingValues | None = None,
    ) -> None:
        self.trial, self.fixed, self.random = trial, fixed, random
        self.covariance = parts = random.covariance
        self.covariates = dict(zip(trial.names(fitted), fixed.covariates, strict=True))
        self.labels = trial.design.treatment.labels
        self.working = working
        carried = working.carried if working else None
        self.found = found = MixedFit(fixed.design, parts, trial.response, random.strata, carried)
        self.centred, self.coefficients, self.inference = found.centred, found.coefficients, found.inference
        self.variances = dict(zip(random.parts, found.parameters[parts.variances].tolist(), strict=True))
        self.group_variances = np.zeros(0)
        if isinstance(errors := parts.parts[-1], ByGroup):  # the one figure for the residual is then its rows' average
            multipliers = errors.multipliers(found.parameters[parts.places[-1]])
            self.group_variances = self.variances[RESIDUAL] * multipliers
            self.variances[RESIDUAL] = float(self.group_variances[errors.groups].mean())
        is_independent = len(parts.variances) == len(found.parameters)
        self.has_no_residual = is_independent and found.at_bound[parts.variances[-1]]
        self.basis = trial.cells.treatment_basis
        self.estimates = found.estimates() if self.basis is None else found.estimates().margin(self.basis.T)
        self.is_sound = bool(found.is_sound())

    def warnings(self) -> Iterator[Caution]:
        places = dict(zip(self.variances, self.covariance.variances, strict=True))
        if self.has_no_residual:
            yield warning("variance_at_zero.residual")
            del places[RESIDUAL]
        if names := [name for name, at in places.items() if self.found.at_bound[at]]:
            yield warning(
                "variance_at_zero.own_errors" if self.found.strata.is_scaled else "variance_at_zero", names=names
            )
        if names := [name for name, variance in self.variances.items() if variance < 0]:
            yield warning("variance_at_zero.negative", names=names)
        if len(self.group_variances) and self.group_variances.min() < _NO_VARIANCE * self.variances[RESIDUAL]:
            yield warning("variance_at_zero.of_a_group")
        if self.found.is_stuck.any():
            yield warning("correlation_at_bound")

    @cached_property
    def overall(self) -> WaldTest:
        return self.found.test(self.found.differences)

    def _effects(self, request: AnalysisRequest) -> dict[str, Floats]:
        return {
            name: self.found.padded(one) for name, one in effect_contrasts(self.labels, request.treatment[0]).items()
        }

    def _by_group(self, request: AnalysisRequest) -> dict[str, float]:
        """The residual variance in each class of the column that it goes by, if there is one."""
        if request.variance_by is None:
            return {}
        return dict(zip(variance_groups(self.trial, request).labels, self.group_variances.tolist(), strict=True))

    def _mean(self, treatment: int) -> Interval:
        if self.basis is None:
            return self.inference.coefficient(self.coefficients, treatment)
        weights = self.found.padded(self.basis[[treatment]].T)[:, 0]
        se = math.sqrt(weights @ self.inference.adjusted @ weights)
        return Interval(
            float(weights @ self.coefficients), se, self.inference.df(dict(enumerate(self.basis[treatment])))
        )

    def result(self, model: NamedModel, request: AnalysisRequest, control: int | None) -> ModelFit:
        alpha, parameters, coefficients = request.alpha, self.found.fit.parameters, self.coefficients
        tests = {name: _effect_test(self.found.test(one)) for name, one in self._effects(request).items()}
        overall = _effect_test(self.overall) if len(tests) > 1 else next(iter(tests.values()))
        means = {label: self._mean(at) for at, label in enumerate(self.labels)}
        slopes = dict.fromkeys(self.trial.names(model.terms.covariates), Interval(None, None, 1))
        for (name, at), scale in zip(self.covariates.items(), self.fixed.scales, strict=True):
            slope = self.inference.coefficient(coefficients, at)
            slopes[name] = Interval(coefficients[at] / scale, slope.se and slope.se / scale, slope.df)
        family, groupings = family_of(len(self.labels), control), self.trial.groupings
        fixed = [one.name for one in groupings if one.is_fixed and one.level in model.terms.fixed]
        fixed += [":".join(request.crossed).replace(":", " × "), *slopes]
        correlations = parameters[self.covariance.correlations].tolist()
        random = [name for name, part in self.random.parts.items() if isinstance(part, RandomTerm) and name != RESIDUAL]
        return ModelFit(
            rank=len(coefficients),
            error_df=round(max(test.error_df for test in tests.values())),
            contrasts_estimable=True,
            sse=None,
            mse=self.variances[RESIDUAL] + self.variances.get(SPATIAL, 0),
            ml_variance=None,
            aic=float(self.found.fit.deviance(self.centred)) + 2 * (len(parameters) - bool(request.variance_by)),
            bic=None,
            treatment_df=overall.df,
            treatment_ss=None,
            treatment_ms=None,
            f=overall.f,
            p_value=overall.p_value,
            title=model.title,
            extra_sd=None if self.working is None else float(self.working.extra) ** 0.5,
            terms=Statement("mixed_terms", fixed=fixed, random=random, axes=self.random.axes),
            observations=self.trial.cells.n,
            sed=math.sqrt(self.estimates.covariance.mean()),
            efficiency=None,
            means={label: mean.value for label, mean in means.items()},
            mean_intervals={label: estimate(mean, alpha) for label, mean in means.items()},
            slopes={name: estimate(slope, alpha) for name, slope in slopes.items()},
            family=family.adjustment,
            differences=differences(self.estimates, self.labels, alpha, family),
            effects=tests,
            method="least_squares" if len(parameters) == 1 else "strata" if self.found.is_exact else "reml",
            variance_components=self.variances,
            correlations=dict(zip(self.random.axes, correlations, strict=True)),
            residual_variances=self._by_group(request),
            _terms=model.terms,
            _has_exact_tests=bool(self.found.is_exact and self.found.has_exact_tests()),
        )

    def anova(self, request: AnalysisRequest) -> list[AnovaRow]:
        """Each fixed term's test. Orthogonal strata have sums of squares too, and each an error under its tests."""
        every, names = np.eye(len(self.coefficients)), {one.level: one.name for one in self.trial.groupings}
        hypotheses = [(names[level], every[:, own]) for level, own in self.fixed.factors.items() if own]
        hypotheses += [(name, every[:, [at]]) for name, at in self.covariates.items()]
        hypotheses += self._effects(request).items()
        rows = [_tested(name, self.found.test(one)) for name, one in hypotheses]
        if not self.found.is_exact:
            return rows
        design = self.fixed.design
        unscaled = np.linalg.inv(design.T @ design)
        for at, (_, contrasts) in enumerate(hypotheses):
            values = self.coefficients @ contrasts
            ss = float(values @ np.linalg.solve(contrasts.T @ unscaled @ contrasts, values))
            rows[at] = replace(rows[at], ss=ss, ms=ss / rows[at].df)
        table: list[AnovaRow] = []
        for name, (ss, df) in zip(self.variances, self.found.error_strata(), strict=True):
            own = [
                row
                for row in rows
                if row.error_df == df and math.isclose(row.ms or 0, (row.f or 0) * ss / df, rel_tol=1e-6)
            ]
            source = Statement("anova.error") if name == RESIDUAL else Statement("anova.stratum_error", name=name)
            table += [*own, AnovaRow(source=source, kind="error", df=df, ss=ss, ms=ss / df)]
            rows = [row for row in rows if row not in own]
        # A factor with no error of its own, as sites often are, would need a sum of mean squares that can be negative.
        effects = self._effects(request)
        rows = [row if row.source in effects else replace(row, error_df=None, f=None, p_value=None) for row in rows]
        total = float(self.centred @ self.centred)
        return [*rows, *table, AnovaRow(source=Statement("anova.total"), kind="total", df=len(design) - 1, ss=total)]

    def residuals(self) -> Residuals:
        fit, parts = self.found.fit, self.random.parts
        weighted = fit.residuals(self.centred[:, None])
        plain = self.trial.response - self.fixed.design @ self.coefficients
        for name, part in parts.items():
            if isinstance(part, RandomTerm) and name != RESIDUAL:
                # In exact strata the residuals are the finest one's: a negative variance predicts nothing.
                means = part.times(plain[:, None]) / np.bincount(part.codes)[0]
                plain = plain - (means if self.found.is_exact else self.variances[name] * part.times(weighted))[:, 0]
        df, spent = float(len(plain) - len(self.coefficients)), 0.0
        if len(fit.parameters) == len(parts):  # Satterthwaite's, of the residual
            spent = max(0, df - 2 * self.variances[RESIDUAL] ** 2 / self.inference.uncertainty[-1, -1])
        return Residuals(plain, weighted[:, 0], fit.diagonal(), fit.among, 0 if self.has_no_residual else df, df, spent)


def _effect_test(test: WaldTest) -> EffectTest:
    return EffectTest(
        df=test.df,
        error_df=float(test.error_df),
        f=float(test.f),
        p_value=float(test.p_value),
        quasi_df=None if test.quasi_df is None else float(test.quasi_df),
    )


def _tested(source: str, test: WaldTest) -> AnovaRow:
    return AnovaRow(source=source, kind="term", **vars(_effect_test(test)))


def _fit_unless_exact(design: Floats, covariance: Covariance, responses: Floats, strata: ErrorStrata) -> MixedFit:
    """Scores can be fitted exactly. Such a trial has no variance, so another stands in, and its fit is not sound."""
    left = least_squares_residuals(design, responses)
    is_exact = np.sum(left**2, axis=-1) <= 1e-18 * np.sum(responses**2, axis=-1)
    stand_in = np.sin(np.arange(len(design)) ** 2)
    fit = MixedFit(design, covariance, np.where(is_exact[:, None], stand_in, responses), strata)
    fit.converged &= ~is_exact
    return fit
