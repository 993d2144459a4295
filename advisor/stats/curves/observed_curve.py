"""One curve, fitted to the means of a trial that has been run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which imports optimize only when it is first used
from scipy import special

from ..arrays import Floats
from ..inference.critical_values import t_critical
from .delta_method import linear_weights, standard_errors
from .dose_curve import DoseCurve, Estimand, Parameters, means_at, parameter_count
from .profile import SLOPES, CurveGrid, Profiles

_FINENESS = 12


@dataclass(frozen=True, eq=False)
class ObservedCurve:
    """A curve through `means` (k,) at `doses`. Their `covariance` was estimated on `error_df`.

    With no error df the covariance is known only up to a multiple, and the lack of fit is all the error.
    """

    curve: DoseCurve
    doses: Floats
    means: Floats
    covariance: Floats
    error_df: float
    alpha: float

    def _profile_around(self, around: Parameters | None) -> Profiles:
        grid = CurveGrid(self.curve, self.doses, self.covariance, around, _FINENESS)
        return Profiles(grid, self.means[None], np.array([self.error_df]), self.error_df, self.alpha)

    @cached_property
    def parameters(self) -> Parameters:
        """The best of the grid, made exact."""
        profile = self._profile_around(None)
        grid, ((row,), (column,)) = profile.grid, profile.best
        start = np.array([grid.landmarks[column], grid.slopes[row]])
        free = 1 + self.curve.has_slope

        def moved(logs: Floats) -> Floats:
            found = start * np.exp(np.pad(logs, (0, 2 - free)))
            return np.asarray(np.clip(found, [grid.landmarks[0], SLOPES[0]], [grid.landmarks[-1], SLOPES[1]]))

        options = {"xatol": 1e-9, "fatol": np.inf, "initial_simplex": np.vstack([np.zeros(free), np.eye(free) / 200])}
        best = scipy.optimize.minimize(
            lambda logs: grid.fit_at(self.means, *moved(logs))[1], np.zeros(free), method="Nelder-Mead", options=options
        )
        landmark, slope = moved(best.x).tolist()
        found = Parameters(0, grid.fit_at(self.means, landmark, slope)[0], landmark, slope)
        weights = np.linalg.solve(self.covariance, np.ones(len(self.means)))
        return found._replace(start=float(weights @ (self.means - self.at(self.doses, found)) / weights.sum()))

    def at(self, doses: Floats, parameters: Parameters | None = None) -> Floats:
        """The fitted means at some doses."""
        with np.errstate(over="ignore"):
            return means_at(self.curve, parameters or self.parameters, doses)

    @cached_property
    def _profile(self) -> Profiles:
        return self._profile_around(self.parameters)

    @cached_property
    def is_determined(self) -> bool:
        """Whether one curve fits best: the doses tell its parameters apart, and none of those has run off."""
        found, landmarks = self.parameters, self._profile.grid.landmarks
        is_inside = landmarks[1] < found.landmark < landmarks[-1] / 20 and found.change != 0
        if not is_inside or not SLOPES[0] < found.slope < SLOPES[1]:
            return False
        return linear_weights(self.curve, found, self.doses, self.covariance, lambda one: one.start) is not None

    @property
    def pooled_covariance(self) -> Floats:
        """That of the means, at the variance of the error and the lack of fit together."""
        return np.asarray(self.covariance * self._profile.variances[0])

    @property
    def df(self) -> float:
        """Those of the pooled variance."""
        return self._profile.df

    def weights(self, estimand: Estimand) -> Floats | None:
        """Those (k,) by which the means' errors make the estimate's, to the first order."""
        if not self.is_determined:
            return None
        found = linear_weights(self.curve, self.parameters, self.doses, self.covariance, estimand.of)
        return None if found is None else found[0]

    def standard_error(self, estimand: Estimand) -> float | None:
        """That of an estimate, by the delta method."""
        weights = self.weights(estimand)
        return None if weights is None else float(standard_errors(weights[None], self.pooled_covariance)[0])

    def limits(self, estimand: Estimand) -> tuple[float | None, float | None]:
        """An estimate's profile interval. A limit is None where the trial sets none."""
        lower, upper = (float(one[0]) for one in self._profile.limits(estimand))
        return (lower if np.isfinite(lower) else None), (upper if np.isfinite(upper) else None)

    def band(self, doses: Floats) -> Floats | None:
        """The half-width of the fitted mean's interval at each of some doses."""
        if not self.is_determined:
            return None
        weights = linear_weights(
            self.curve, self.parameters, self.doses, self.covariance, lambda one: self.at(doses, one)
        )
        assert weights is not None
        return t_critical(self.alpha, self.df) * standard_errors(weights, self.pooled_covariance)

    def lack_of_fit(self) -> tuple[int, float | None, float | None]:
        """Its df, F and p-value. It has no test if the curve has a parameter for every dose, or the trial no error."""
        df = len(self.doses) - parameter_count(self.curve)
        if not df or not self.error_df:
            return df, None, None
        f = self._profile.grid.fit_at(self.means, *self.parameters[2:])[1] / df
        return df, f, float(special.fdtrc(df, self.error_df, f))


def combined_limits(first: Floats, second: Floats, correlation: float) -> tuple[float, float]:
    """The limits of one estimate less another, each given as (value, lower, upper). They may be skewed or infinite.

    This is the method of variance estimates recovery (Zou and Donner 2008).
    """

    def reach(one: float, other: float) -> float:
        return np.inf if np.isinf(one + other) else float(np.sqrt(one**2 + other**2 - 2 * correlation * one * other))

    difference = float(first[0] - second[0])
    below = reach(first[0] - first[1], second[2] - second[0])
    return difference - below, difference + reach(first[2] - first[0], second[0] - second[1])
