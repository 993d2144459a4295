"""A mixed model as it is fitted to a trial's response, or to those of many trials of one layout at once.

In a shape, "..." stands for the trials, and is absent for one alone.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..inference.hypotheses import FactorialEffect
from .covariances import Covariance, RandomTerm
from .generalised_fit import GeneralisedFit
from .kenward_roger import KenwardRoger, WaldTest
from .reml import least_squares_residuals, reml
from .strata import error_strata, has_orthogonal_strata, stratum_variances


class MixedFit:
    """The fit of a `design` (n, p), whose first T columns are the treatments', to a response (..., n).

    `effects` has the contrasts (T, q) of each effect that is to be tested. In orthogonal strata the variances come
    from the mean squares, and may be negative. Otherwise they are REML's, from any `start`. The estimates' covariance
    is multiplied by `inflation` (...).
    """

    def __init__(
        self,
        design: Floats,
        covariance: Covariance,
        response: Floats,
        effects: Sequence[Floats],
        start: Floats | None = None,
        inflation: Floats | None = None,
    ) -> None:
        self.design, self.covariance, self.effects = design, covariance, effects
        self.treatments = len(effects[0])
        self.mean = response.mean(axis=-1, keepdims=True)
        self.centred = response - self.mean
        self.inflation = np.ones(response.shape[:-1]) if inflation is None else inflation

        shape = (*response.shape[:-1], covariance.places[-1].stop)
        self.parameters, self.at_bound = np.zeros(shape), np.zeros(shape, dtype=bool)
        self.converged = np.ones(shape[:-1], dtype=bool)
        self.is_exact = np.zeros(shape[:-1], dtype=bool)  # the variances are from the strata's mean squares
        if has_orthogonal_strata(design, covariance):
            self._from_mean_squares()
        if not self.is_exact.all():
            self._by_reml(start)

    def _from_mean_squares(self) -> None:
        residuals = least_squares_residuals(self.design, self.centred)
        variances, is_usable = stratum_variances(self.design, self._terms, residuals)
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
        self.fit = GeneralisedFit(self.design, self.covariance, self.parameters)
        self.coefficients = self.fit.coefficients(self.centred)
        self.coefficients[..., : self.treatments] += self.mean
        self.inference = KenwardRoger(self.fit, self.is_stuck)
        self.inference.adjusted *= self.inflation[..., None, None]

    @property
    def is_stuck(self) -> Flags:
        """The correlations (..., r) at an end of their range, which are then taken as known.

        A variance at 0 still counts as estimated, so that its stratum keeps its few df.
        """
        return self.at_bound & ~np.isin(np.arange(self.at_bound.shape[-1]), self.covariance.variances)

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
        return self.inference.test(self.coefficients, self.padded(contrasts))

    def is_sound(self) -> Flags:
        """Whether each fit converged, and rounding has left every estimate and every variance a variance above 0."""
        uncertainty = self.inference.uncertainty.diagonal(axis1=-2, axis2=-1)
        contrasts = self.padded(self.differences)
        least = np.linalg.eigvalsh(contrasts.T @ self.inference.adjusted @ contrasts)[..., 0]
        return np.asarray(self.converged & (uncertainty >= 0).all(axis=-1) & (least > 0))

    def error_strata(self) -> list[tuple[float, int]]:
        """In one trial with orthogonal strata, the error sum of squares and the df of each."""
        return error_strata(self.design, self._terms, self.centred)

    def has_exact_tests(self) -> Flags:
        """In orthogonal strata, whether each effect has an error of its own, and not a mix of several."""
        dfs = [df for _, df in error_strata(self.design, self._terms, np.zeros(len(self.design)))]
        has_own = [np.isin(self.test(one).error_df, dfs) for one in self.effects]
        return np.asarray(np.all(has_own, axis=0))
