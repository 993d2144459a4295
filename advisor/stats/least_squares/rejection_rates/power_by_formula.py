"""Power and type I error by formula: the noncentral F, what unmeasured covariates cost, and quadratic forms."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from ...arrays import Floats
from ...inference.critical_values import normal_grid
from ...monte_carlo import Figure
from ...structure.covariance import Noise
from .imhof import ChiSquareSum, chance_positive
from .reduced_test import ReducedTest

_SMALL_CORE = 50
_HUGE = 1e7  # scipy's series is slow for a noncentrality past this, and gives NaN far in the tails


class RejectionRates(Protocol):
    """A model's F and t rates. `direction` is the index of one of the vectors that the rates were built with."""

    def f_test(self, direction: int, size: float, critical: float) -> Figure:
        """P(F > critical), when the response's mean is `size` times the direction."""

    def t_test(self, direction: int, size: float, critical: float) -> Figure:
        """P(|t| > critical) for the contrast that the direction estimates, when its true value is `size`."""


@dataclass(frozen=True, eq=False)
class SphericalRates(RejectionRates):
    """Noncentral F rates, where the noise has one variance throughout a test's numerator and error.

    With p `unmeasured` covariates that leave v df, a test on k df has its noncentrality multiplied by a
    Beta((v + k)/2, p/2) variable, and a contrast's variance grows on average by 1 + p/(v - 1).
    """

    variance: float
    squared_norms: Floats
    tested_df: int
    error_df: int
    unmeasured: int = 0
    covariate_df: int = 0  # error df at the covariates' own level, after them

    @property
    def inflation(self) -> float:
        """The factor by which the covariates raise a contrast's variance, on average."""
        if not self.unmeasured:
            return 1.0
        return 1 + self.unmeasured / (self.covariate_df - 1) if self.covariate_df > 1 else np.inf

    def f_test(self, direction: int, size: float, critical: float) -> Figure:
        return self._rate(self.tested_df, size**2 * self.squared_norms[direction] / self.variance, critical)

    def t_test(self, direction: int, size: float, critical: float) -> Figure:
        return self._rate(1, size**2 / self.squared_norms[direction] / self.variance, critical**2)

    def _rate(self, df: int, noncentrality: float, critical: float) -> Figure:
        if noncentrality == 0 or not self.unmeasured:
            return Figure(noncentral_f_above(critical, df, self.error_df, noncentrality))
        kept, weights = _information_kept(self.covariate_df + df, self.unmeasured)
        noncentralities = noncentrality * kept
        rates = 1 - special.ncfdtr(df, self.error_df, np.where(noncentralities < _HUGE, noncentralities, 0), critical)
        for index in np.flatnonzero(np.isnan(rates) | (noncentralities >= _HUGE)):
            is_sure = index > 0 and rates[index - 1] == 1  # the noncentralities ascend
            rates[index] = 1 if is_sure else noncentral_f_above(critical, df, self.error_df, noncentralities[index])
        return Figure(min(1.0, float(rates @ weights)))


def noncentral_f_above(critical: float, df: int, error_df: int, noncentrality: float) -> float:
    """P(F > critical), for a noncentral F on these df."""
    if noncentrality == 0:
        return float(special.fdtrc(df, error_df, critical))
    missed = float(special.ncfdtr(df, error_df, noncentrality, critical)) if noncentrality < _HUGE else math.nan
    if not math.isnan(missed):
        return 1 - missed
    dfs = np.array([df, error_df], dtype=float)
    return chance_positive([1, -critical] / dfs, dfs, np.array([noncentrality, 0]))


@lru_cache(maxsize=256)
def _information_kept(df: int, unmeasured: int) -> tuple[Floats, Floats]:
    """Nodes and weights for the Beta variable that multiplies a noncentrality."""
    nodes, weights = normal_grid(61)
    return special.betaincinv(df / 2, unmeasured / 2, special.ndtr(nodes)), weights


class QuadraticFormRates(RejectionRates):
    """Rates under any noise: F > c exactly when y'(A/k - cB/df)y > 0, for numerator and error projectors A and B."""

    def __init__(self, reduced: ReducedTest, noise: Noise, directions: Floats, tested_df: int, error_df: int) -> None:
        self.reduced, self.noise, self.directions = reduced, noise, directions
        self.tested_df, self.error_df = tested_df, error_df
        self.tested, self.error = reduced.bases()
        self.covariance = reduced.covariance(noise)
        self._forms: dict[tuple[int, bool, float], QuadraticForm] = {}

    def f_test(self, direction: int, size: float, critical: float) -> Figure:
        if (key := (direction, True, critical)) not in self._forms:
            self._forms[key] = self._form(self.tested, self.directions[:, direction], self.tested_df, critical, True)
        return self._forms[key].chance_positive(size)

    def t_test(self, direction: int, size: float, critical: float) -> Figure:
        key = (direction, False, critical)
        if key not in self._forms:
            weights = self.directions[:, direction]
            norm = np.linalg.norm(weights)
            self._forms[key] = self._form(weights[:, None] / norm, weights / norm**2, 1, critical**2, False)
        return self._forms[key].chance_positive(size)

    def _form(self, tested: Floats, mean: Floats, df: int, critical: float, whole: bool) -> "QuadraticForm":
        above, below = whole / df, -critical / self.error_df
        basis = np.hstack([tested, self.error])
        signs = np.repeat([1 / df, below], [tested.shape[1], self.error.shape[1]])
        spare = [below if part.subspace.is_error else above for part in self.reduced.parts]
        covariance = basis.T @ self.covariance @ basis
        return QuadraticForm.build(np.diag(signs), covariance, basis.T @ mean, self.reduced, self.noise, spare)


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """A Gaussian quadratic form, as a weighted sum of independent noncentral chi-squares."""

    weights: Floats
    dfs: Floats
    noncentralities: Floats

    @classmethod
    def build(
        cls, matrix: Floats, covariance: Floats, mean: Floats, reduced: ReducedTest, noise: Noise, spare: list[float]
    ) -> "QuadraticForm":
        """y'My on the core, for y of this covariance and mean; plus each subspace's `spare` squares, so weighted."""
        root, standardised = _whitened(covariance, mean)
        weights, rotation = np.linalg.eigh(root.T @ matrix @ root)
        shifts = rotation.T @ standardised
        return cls(
            np.concatenate([weights, np.multiply(spare, [part.variance(noise) for part in reduced.parts])]),
            np.concatenate([np.ones(len(weights)), [part.spare_df for part in reduced.parts]]),
            np.concatenate([shifts**2, np.zeros(len(spare))]),
        )

    def chance_positive(self, size: float = 1.0) -> Figure:
        """The chance that the form is above 0, with its mean multiplied by `size`."""
        return Figure(self._sum.chance_positive(size**2))

    @cached_property
    def _sum(self) -> ChiSquareSum:
        return ChiSquareSum(self.weights, self.dfs, self.noncentralities)


def _whitened(covariance: Floats, mean: Floats) -> tuple[Floats, Floats]:
    """A root R of a covariance, which is RR', and R⁻¹ times a mean."""
    if len(covariance) > _SMALL_CORE:  # Cholesky's is many times as quick, but needs a covariance of full rank
        with suppress(np.linalg.LinAlgError):
            root = np.linalg.cholesky(covariance)
            if root.diagonal().min() > 1e-4 * root.diagonal().max():
                return np.asarray(root, dtype=float), np.linalg.solve(root, mean)
    values, vectors = np.linalg.eigh(covariance)
    sds = np.sqrt(np.maximum(values, 1e-15 * values.max(initial=0)))
    return vectors * sds, vectors.T @ mean / sds
