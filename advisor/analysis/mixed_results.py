"""One fitted mixed model, as its tests, means, variance components and residuals."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..results.analysis import AnovaRow, EffectTest, ModelFit
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Flags, Floats
from ..stats.counts.margins import LinkedMeans
from ..stats.inference.estimates import Interval
from ..stats.inference.residual_checks import Residuals
from ..stats.levels import TREATMENT
from ..stats.mixed.covariances import ByGroup, RandomTerm
from ..stats.mixed.fixed_terms import FixedTerms
from ..stats.mixed.kenward_roger import WaldTest
from ..stats.mixed.many_entries_fit import ManyEntriesFit
from ..stats.mixed.mixed_fit import MixedFit
from ..stats.mixed.pseudo_likelihood import WorkingValues
from ..stats.mixed.sparse_design import SparseDesign, in_full
from ..study.design.models import NamedModel
from ..study.measured.structured_trial import StructuredTrial
from ..text.statements import Caution, Statement, warning
from .comparisons import differences, estimate, family_of
from .random_terms import RESIDUAL, SPATIAL, RandomParts, effect_contrasts, variance_groups

_NO_VARIANCE = 1e-4  # of the average

_FEW_DISCORDANT, _LOW_DISPERSION = 4.5, 0.5


class MixedResults(ABC):
    """One mixed model, fitted to the trial's response. Each engine has a subclass, which gives its tests."""

    is_exact = False  # the variances are from orthogonal strata
    has_exact_tests = False
    has_satterthwaites_df = False

    def __init__(
        self,
        trial: StructuredTrial,
        fixed: FixedTerms,
        fitted: Sequence[int],
        random: RandomParts,
        found: MixedFit | ManyEntriesFit,
        working: WorkingValues | None = None,
    ) -> None:
        self.trial, self.fixed, self.random = trial, fixed, random
        self.covariance = parts = random.covariance
        self.covariates = dict(zip(trial.names(fitted), fixed.covariates, strict=True))
        self.labels = trial.design.treatment.labels
        self.working = working
        self.marginal = working.marginal if working else None
        self.fit, self.at_bound = found.fit, found.at_bound
        self.centred, self.coefficients = found.centred, found.coefficients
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

    @property
    @abstractmethod
    def overall(self) -> WaldTest:
        """The test that all the treatments are equal."""

    @abstractmethod
    def anova(self, request: AnalysisRequest) -> list[AnovaRow]:
        """Each fixed term's test."""

    @abstractmethod
    def _tests(self, request: AnalysisRequest) -> dict[str, WaldTest]:
        """That of each of the treatments' effects."""

    @abstractmethod
    def _coefficient(self, at: int) -> Interval: ...

    @abstractmethod
    def _uncertainty(self) -> Floats:
        """The covariance of the variances' estimates."""

    def _is_scaled(self) -> bool:
        return False

    def _mean(self, treatment: int) -> Interval:
        return self._coefficient(treatment)

    def _other_terms(self) -> list[tuple[str, range]]:
        """The name and the columns of each fixed factor and each covariate."""
        names = {one.level: one.name for one in self.trial.groupings}
        factors = [(names[level], own) for level, own in self.fixed.factors.items() if own]
        return [*factors, *((name, range(at, at + 1)) for name, at in self.covariates.items())]

    def _has_few_that_differ(self) -> bool:
        """Whether single yeses and noes nearly always agree within their blocks, and so understate their variance."""
        if not (self.working and self.marginal):
            return False
        dispersion = self.variances[RESIDUAL]
        discordant = dispersion * np.sum(1 / self.working.variances)  # in matched pairs, just the number of those
        return bool(dispersion < _LOW_DISPERSION and discordant < _FEW_DISCORDANT)

    def warnings(self) -> Iterator[Caution]:
        """Of estimates at an end of their range."""
        places = dict(zip(self.variances, self.covariance.variances, strict=True))
        if self._has_few_that_differ():
            yield warning("few_discordant")
        elif self.has_no_residual:
            yield warning("variance_at_zero.residual")
        if self.has_no_residual:
            del places[RESIDUAL]
        if names := [name for name, at in places.items() if self.at_bound[at]]:
            yield warning("variance_at_zero.own_errors" if self._is_scaled() else "variance_at_zero", names=names)
        if names := [name for name, variance in self.variances.items() if variance < 0]:
            yield warning("variance_at_zero.negative", names=names)
        if len(self.group_variances) and self.group_variances.min() < _NO_VARIANCE * self.variances[RESIDUAL]:
            is_uneven = any(np.ptp(self.trial.cells.units(name)) for name in (TREATMENT, *self.fixed.factors))
            has_gaps = bool(self.fixed.factors) and is_uneven
            yield warning("variance_at_zero.of_a_group_with_gaps" if has_gaps else "variance_at_zero.of_a_group")
        if self.at_bound[self.covariance.correlations].any():
            yield warning("correlation_at_bound")

    def _by_group(self, request: AnalysisRequest) -> dict[str, float]:
        """The residual variance in each class of the column that it goes by, if there is one."""
        if request.variance_by is None:
            return {}
        return dict(zip(variance_groups(self.trial, request).labels, self.group_variances.tolist(), strict=True))

    def result(self, model: NamedModel, request: AnalysisRequest, control: int | None) -> ModelFit:
        """The model as it is reported. The means are compared with any `control`."""
        alpha, parameters, coefficients = request.alpha, self.fit.parameters, self.coefficients
        tests = {name: _effect_test(test) for name, test in self._tests(request).items()}
        overall = _effect_test(self.overall) if len(tests) > 1 else next(iter(tests.values()))
        means = {label: self._mean(at) for at, label in enumerate(self.labels)}
        slopes = dict.fromkeys(self.trial.names(model.terms.covariates), Interval(None, None, 1))
        for (name, at), scale in zip(self.covariates.items(), self.fixed.scales, strict=True):
            slope = self._coefficient(at)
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
            aic=float(self.fit.deviance(self.centred)) + 2 * (len(parameters) - bool(request.variance_by)),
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
            method="least_squares" if len(parameters) == 1 else "strata" if self.is_exact else "reml",
            variance_components=self.variances,
            correlations=dict(zip(self.random.axes, correlations, strict=True)),
            residual_variances=self._by_group(request),
            _terms=model.terms,
            _is_marginal=self.marginal is not None,
            _shows_extra=self.working is None or self.working.shows_extra,
            _has_exact_tests=self.has_exact_tests,
            _has_satterthwaites_df=self.has_satterthwaites_df,
        )

    def unexplained(self) -> Floats:
        """What the fixed terms leave."""
        return np.asarray(self.trial.response - self.fixed.design @ self.coefficients)

    def residuals(self) -> Residuals:
        """What the fixed terms and the predicted random effects leave."""
        fit, parts = self.fit, self.random.parts
        weighted = fit.residuals(self.centred[:, None])
        plain = self.unexplained()
        for name, part in parts.items():
            if isinstance(part, RandomTerm) and name != RESIDUAL:
                # In exact strata the residuals are the finest one's: a negative variance predicts nothing.
                means = part.times(plain[:, None]) / np.bincount(part.codes)[0]
                plain = plain - (means if self.is_exact else self.variances[name] * part.times(weighted))[:, 0]
        df, spent = float(len(plain) - len(self.coefficients)), 0.0
        if len(fit.parameters) == len(parts):  # Satterthwaite's, of the residual
            spent = max(0, df - 2 * self.variances[RESIDUAL] ** 2 / self._uncertainty()[-1, -1])
        return Residuals(plain, weighted[:, 0], fit.diagonal(), fit.among, 0 if self.has_no_residual else df, df, spent)


class KenwardRogerResults(MixedResults):
    """Those of any trial but one with thousands of treatments."""

    def __init__(
        self,
        trial: StructuredTrial,
        fixed: FixedTerms,
        fitted: Sequence[int],
        random: RandomParts,
        working: WorkingValues | None = None,
    ) -> None:
        carried = working.carried if working else None
        self.found = found = MixedFit(fixed.design, random.covariance, trial.response, random.strata, carried)
        self.inference, self.is_exact = found.inference, bool(found.is_exact)
        self.has_exact_tests = self.is_exact and bool(found.has_exact_tests())
        self._effect_tests: dict[str, dict[str, WaldTest]] = {}  # by the name of the treatments' column
        super().__init__(trial, fixed, fitted, random, found, working)

    @cached_property
    def overall(self) -> WaldTest:
        """The test that all the treatments are equal."""
        return self.found.test(self.found.differences)

    def _effects(self, request: AnalysisRequest) -> dict[str, Floats]:
        return {
            name: self.found.padded(one) for name, one in effect_contrasts(self.labels, request.treatment[0]).items()
        }

    def _tests(self, request: AnalysisRequest) -> dict[str, WaldTest]:
        if request.treatment[0] not in self._effect_tests:
            tests = {name: self.found.test(one) for name, one in self._effects(request).items()}
            self._effect_tests[request.treatment[0]] = tests
        return self._effect_tests[request.treatment[0]]

    def _coefficient(self, at: int) -> Interval:
        return self.inference.coefficient(self.coefficients, at)

    def _uncertainty(self) -> Floats:
        return self.inference.uncertainty

    def _is_scaled(self) -> bool:
        return self.found.strata.is_scaled

    def linked_means(self, is_at_an_end: Flags) -> LinkedMeans:
        """The treatments' means with their whole covariance, where `estimates` has only that of their contrasts."""
        weights = self.found.padded(np.eye(len(self.labels)) if self.basis is None else self.basis.T)
        covariance = weights.T @ self.inference.adjusted @ weights
        values = self.coefficients @ weights
        return LinkedMeans.of(values, covariance, is_at_an_end, self.fixed.others, self.coefficients, self.marginal)

    def _mean(self, treatment: int) -> Interval:
        if self.basis is None:
            return self._coefficient(treatment)
        weights = self.found.padded(self.basis[[treatment]].T)[:, 0]
        se = math.sqrt(weights @ self.inference.adjusted @ weights)
        return Interval(
            float(weights @ self.coefficients), se, self.inference.df(dict(enumerate(self.basis[treatment])))
        )

    def anova(self, request: AnalysisRequest) -> list[AnovaRow]:
        """Each fixed term's test. Orthogonal strata have sums of squares too, and each an error under its tests."""
        every = np.eye(len(self.coefficients))
        hypotheses = [(name, every[:, own]) for name, own in self._other_terms()]
        rows = [_tested(name, self.found.test(one)) for name, one in hypotheses]
        rows += [_tested(*one) for one in self._tests(request).items()]
        if not self.is_exact:
            return rows
        hypotheses += self._effects(request).items()
        design = in_full(self.fixed.design)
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


class SatterthwaiteResults(MixedResults):
    """Those of a trial with thousands of treatments, which are a plain list."""

    has_satterthwaites_df = True

    def __init__(self, trial: StructuredTrial, fixed: FixedTerms, fitted: Sequence[int], random: RandomParts) -> None:
        assert isinstance(fixed.design, SparseDesign)
        self.found = ManyEntriesFit(fixed.design, random.covariance, trial.response)
        super().__init__(trial, fixed, fitted, random, self.found)

    @cached_property
    def overall(self) -> WaldTest:
        """The test that all the treatments are equal."""
        return self.found.of_treatments()

    def _tests(self, request: AnalysisRequest) -> dict[str, WaldTest]:
        return {request.treatment[0]: self.overall}

    def _coefficient(self, at: int) -> Interval:
        return self.found.coefficient(at)

    def _uncertainty(self) -> Floats:
        return self.found.uncertainty

    def anova(self, request: AnalysisRequest) -> list[AnovaRow]:
        """Each fixed term's test."""
        tests = [(name, self.found.of_coefficients(own)) for name, own in self._other_terms()]
        return [_tested(*one) for one in (*tests, *self._tests(request).items())]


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
