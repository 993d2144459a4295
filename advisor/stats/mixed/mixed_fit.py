"""A mixed model as it is fitted to a trial's response, or to those of many trials of one layout at once.

In a shape, "..." stands for the trials, and is absent for one alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..inference.estimates import Estimates
from ..inference.hypotheses import FactorialEffect
from ..inference.quasi_f import MeanSquare, QuasiF
from ..structure.treatment_covariance import TreatmentCovariance
from .covariances import Covariance, RandomTerm
from .error_strata import AS_FIXED, EffectError, ErrorStrata, FittedStrata
from .kenward_roger import KenwardRoger, WaldTest
from .reml import fit_at, least_squares_residuals, reml
from .sparse_design import DesignMatrix, SparseDesign, in_full
from .strata import error_strata, has_orthogonal_strata, stratum_variances

_MOST_ALLOWANCE = 1000  # times the estimates' plain variance


@dataclass(frozen=True, eq=False)
class FromCounts:
    """What the rounds that gave some counts their working values pass on to the last fit, for each trial (...)."""

    parameters: Floats | None  # (..., r) those of the last round, if there was one
    inflation: Floats  # of the estimates' covariance, as the units of a class with no counts show no variance
    share_of_df: Floats  # that is left of the error's, without those units
    has_diverged: Flags
    shows_no_variance: Flags  # every treatment has none or all, so the variance of chance is all there is to go by


class MixedFit:
    """The fit of a `design` (n, p), whose first T columns are the treatments', to a response (..., n).

    `errors` has each effect that is to be tested, with its error. In orthogonal strata the variances come
    from the mean squares, and may be negative. Otherwise they are REML's.
    """

    def __init__(
        self,
        design: DesignMatrix,
        covariance: Covariance,
        response: Floats,
        errors: ErrorStrata,
        counts: FromCounts | None = None,
    ) -> None:
        self.design, self.covariance, self.errors = design, covariance, errors
        self.treatments = len(errors.effects[0].contrasts)
        self.mean = response.mean(axis=-1, keepdims=True)
        self.centred = response - self.mean
        ones = np.ones(response.shape[:-1])
        self.counts = counts or FromCounts(None, ones, ones, ones < 0, ones < 0)

        shape = (*response.shape[:-1], covariance.places[-1].stop)
        self.parameters, self.at_bound = np.zeros(shape), np.zeros(shape, dtype=bool)
        self.converged = np.ones(shape[:-1], dtype=bool)
        self.is_exact = np.zeros(shape[:-1], dtype=bool)  # the variances are from the strata's mean squares
        self._estimate_variances()
        self.strata = FittedStrata(errors, self.at_bound[..., covariance.variances], self._absorbing)
        self._quasi_f = cache(self._quasi_f_of)
        if self.strata.is_scaled:
            self._scale_to_own_errors()

    def _estimate_variances(self) -> None:
        if self.counts.shows_no_variance.all():
            self.parameters[...] = 1
            self._infer()
            return
        if not isinstance(self.design, SparseDesign) and has_orthogonal_strata(self.design, self.covariance):
            self._from_mean_squares()
        if not self.is_exact.all():
            self._by_reml(self.counts.parameters)

    def _from_mean_squares(self) -> None:
        residuals = least_squares_residuals(self.design, self.centred)
        variances, is_usable = stratum_variances(in_full(self.design), self._terms, residuals)
        self.parameters = np.where(is_usable[..., None], variances, 1.0)
        self._infer()
        # Negative components can leave a contrast no error at all, or a mix of mean squares next to no df.
        is_negative = (self.parameters < 0).any(axis=-1)
        self.is_exact = is_usable & self.is_sound() & (~is_negative | self.has_exact_tests())

    def _by_reml(self, start: Floats | None) -> None:
        if self.is_exact.any():  # so there are many trials, and they share their covariance
            rest = ~self.is_exact
            found = reml(self.design, self.covariance, self.centred[rest])
            self.parameters[rest], self.at_bound[rest], self.converged[rest] = (
                found.parameters,
                found.at_bound,
                found.converged,
            )
        else:
            found = reml(self.design, self.covariance, self.centred, start)
            self.parameters, self.at_bound, self.converged = found.parameters, found.at_bound, found.converged
        self._infer()

    def _infer(self) -> None:
        self.fit = fit_at(self.design, self.covariance, self.parameters)
        self.coefficients = self.fit.coefficients(self.centred)
        self.coefficients[..., : self.treatments] += self.mean
        self.inference = KenwardRoger(self.fit, self.is_stuck)
        self.inference.adjusted *= self.counts.inflation[..., None, None]
        self.inference.uncertainty /= self.counts.share_of_df[..., None, None]

    def _absorbing(self, terms: Flags) -> tuple[Floats, float]:
        """With these random terms as good as fixed, the weighted residual sum of squares (...) and its df."""
        places = self.covariance.variances
        parameters = self.parameters.copy()
        parameters[..., places[terms]] = AS_FIXED * np.abs(parameters[..., places]).sum(axis=-1, keepdims=True)
        fit = fit_at(self.design, self.covariance, parameters)
        return fit.sum_of_squares(self.centred), float(np.median(fit.df_left(self.parameters)))

    def _scale_to_own_errors(self) -> None:
        """Stretch the estimates' covariance along each effect, by what its own error's mean square calls for."""
        every = np.eye(self.design.shape[1])
        stretch = np.broadcast_to(every, self.inference.adjusted.shape).copy()
        count = self.treatments
        for effect in self.errors.effects:
            change = np.sqrt(self.strata.scale(effect))[..., None, None] - 1
            stretch[..., :count, :count] += change * effect.part_of(every[:count, :count])
        self.inference.adjusted = stretch @ self.inference.adjusted @ stretch

    def _quasi_f_of(self, effect: EffectError) -> QuasiF | None:
        places = self.covariance.variances
        traces = np.trace(self.inference.sensitivities(self.padded(effect.contrasts)), axis1=-2, axis2=-1)
        return self.strata.quasi_f(effect, (self.parameters * traces)[..., places] / effect.contrasts.shape[1])

    def _effect_of(self, contrasts: Floats) -> EffectError | None:
        """The effect whose own error some contrasts (p, q) are tested against; None if the usual test serves."""
        if not self.strata.changes_tests or contrasts[self.treatments :].any():
            return None
        return self.errors.sharing(contrasts[: self.treatments])

    def _error_df(self, contrasts: Floats, usual: Floats) -> Floats:
        """The error df (...) of some contrasts, which would have the `usual` ones in a plain mixed model."""
        if (effect := self._effect_of(contrasts)) is None:
            return usual
        quasi = self._quasi_f(effect)
        return self.strata.error_df(effect, usual) if quasi is None else quasi.error_df

    @property
    def is_stuck(self) -> Flags:
        """The correlations (..., r) at an end of their range, which are then taken as known.

        A variance at 0 still counts as estimated, so that its stratum keeps its few df.
        """
        return self.at_bound & np.isin(np.arange(self.at_bound.shape[-1]), self.covariance.correlations)

    @property
    def _terms(self) -> list[RandomTerm]:
        return [part for part in self.covariance.parts if isinstance(part, RandomTerm)]

    def padded(self, contrasts: Floats) -> Floats:
        """Contrasts of the treatments (T, q), as contrasts of all the coefficients (p, q)."""
        return np.pad(contrasts, ((0, self.design.shape[1] - len(contrasts)), (0, 0)))

    @cached_property
    def differences(self) -> Floats:
        """A basis (T, T - 1) for every difference between the treatments."""
        return FactorialEffect((self.treatments,), (0,)).contrasts

    def test(self, contrasts: Floats) -> WaldTest:
        """The test that some contrasts of the treatments (T, q), or of all the coefficients (p, q), are all 0."""
        contrasts, q = self.padded(contrasts), contrasts.shape[1]
        effect = self._effect_of(contrasts)
        quasi = None if effect is None else self._quasi_f(effect)
        if quasi is None:
            return self.plain_test(contrasts)
        f, df = quasi.statistic(MeanSquare(self.inference.mean_square(self.coefficients, contrasts), q))
        return WaldTest(f, q, quasi.error_df, df)

    def plain_test(self, contrasts: Floats) -> WaldTest:
        """The test with nothing added above the line. For one contrast, it is the t test that its interval has."""
        contrasts = self.padded(contrasts)
        found = self.inference.test(self.coefficients, contrasts)
        return replace(found, error_df=self._error_df(contrasts, found.error_df))

    def estimates(self) -> Estimates:
        """In one trial, the treatments' means. A contrast within an effect has the df of that effect's error."""
        count = self.treatments

        def df(weights: Mapping[int, float]) -> float:
            if not self.strata.changes_tests:
                return self.inference.df(weights)
            contrast = np.zeros((count, 1))
            contrast[list(weights), 0] = list(weights.values())
            return float(self._error_df(contrast, np.array(self.inference.df(weights))))

        nothing = TreatmentCovariance.independent(np.zeros(count))
        covariance = nothing.plus(self.inference.adjusted[:count, :count], np.eye(count))
        return Estimates(self.coefficients[:count], covariance, 1.0, np.zeros((count, 0)), df)

    def is_sound(self) -> Flags:
        """Whether each fit converged, and every estimate and every variance has a variance above 0.

        Where the rows can hardly tell the variances apart, the allowance for estimating them swamps all else.
        """
        uncertainty = self.inference.uncertainty.diagonal(axis1=-2, axis2=-1)
        contrasts = self.padded(self.differences)
        least = np.linalg.eigvalsh(contrasts.T @ self.inference.adjusted @ contrasts)[..., 0]
        adjusted, plain = (
            np.sum(contrasts * (one @ contrasts), axis=(-2, -1))
            for one in (self.inference.adjusted, self.inference.unadjusted)
        )
        has_variances = (uncertainty >= 0).all(axis=-1) & (least > 0) & (adjusted < _MOST_ALLOWANCE * np.abs(plain))
        return np.asarray(self.converged & ~self.counts.has_diverged & has_variances)

    def error_strata(self) -> list[tuple[float, int]]:
        """In one trial with orthogonal strata, the error sum of squares and the df of each."""
        return error_strata(in_full(self.design), self._terms, self.centred)

    def has_exact_tests(self) -> Flags:
        """In orthogonal strata, whether each effect has an error of its own, and not a mix of several."""
        dfs = [df for _, df in error_strata(in_full(self.design), self._terms, np.zeros(len(self.design)))]
        tests = [self.inference.test(self.coefficients, self.padded(one.contrasts)) for one in self.errors.effects]
        has_own = np.all([np.isin(test.error_df, dfs) for test in tests], axis=0)
        return np.asarray(has_own & (not self.errors.has_crossed_errors))
