"""Before a trial: how well its curve will place a dose, by simulating the interval that the analysis will give."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ..arrays import Floats
from ..inference.critical_values import t_critical
from ..monte_carlo import SEED
from .delta_method import linear_weights, standard_errors
from .dose_curve import Estimand, Parameters, means_at, parameter_count
from .profile import CurveGrid, Profiles

TRIALS = 1000
_USUAL_DF = 20
_RUNG = 1.3  # the ratio of two standard errors that are simulated; the half-width is interpolated between them
_NEARLY_LINEAR = 0.01  # a standard error, over the landmark


@dataclass(frozen=True)
class Outlook:
    """What to expect of an estimate's interval."""

    half_width: float  # its median; infinite if most intervals are open
    chance_of_none: (
        float  # that it is open, that the estimate is outside the doses, or that the curve goes the wrong way
    )
    coverage: float


@lru_cache(maxsize=16)
def _draws(count: int) -> tuple[Floats, Floats]:
    """The means' errors (trials, count), in opposite pairs; and the quantile of each trial's error mean square."""
    rng = np.random.default_rng(SEED)
    half = rng.standard_normal((TRIALS // 2, count))
    half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T  # with the exact covariance
    return np.vstack([half, -half]), rng.permutation((np.arange(TRIALS) + 0.5) / TRIALS)


@dataclass(frozen=True, eq=False)
class ExpectedCurve:
    """A guessed curve at some `doses` (k,), whose means' variances are in the ratios of `variances`."""

    estimand: Estimand
    parameters: Parameters
    doses: Floats
    variances: Floats
    alpha: float
    _rungs: dict[int, float] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def value(self) -> float:
        """The dose that is to be estimated."""
        return self.estimand.of(self.parameters)

    def weights(self, covariance: Floats) -> Floats | None:
        """Those (k,) of the means in the estimate, to the first order. None if these doses cannot give it."""
        found = linear_weights(self.estimand.curve, self.parameters, self.doses, covariance, self.estimand.of)
        return None if found is None else found[0]

    def standard_error(self, covariance: Floats) -> float:
        """That of the estimate by the delta method, where the means have this covariance."""
        weights = self.weights(covariance)
        return math.inf if weights is None else float(standard_errors(weights[None], covariance)[0])

    def outlook(self, covariance: Floats, df: float) -> Outlook:
        """From simulated trials whose means have this covariance, and whose error has these df."""
        curve, (errors, quantiles) = self.estimand.curve, _draws(len(self.doses))
        means = means_at(curve, self.parameters, self.doses) + errors @ np.linalg.cholesky(covariance).T
        grid = CurveGrid(curve, self.doses, covariance, self.parameters)
        fits = Profiles(grid, means, _chi_squares(round(df, 1))[np.argsort(quantiles)], df, self.alpha)
        values, (lower, upper) = fits.values(self.estimand), fits.limits(self.estimand)
        is_found = (self.doses.min() < values) & (values < self.doses.max()) & np.isfinite(upper - lower)
        is_found &= fits.signs == np.sign(self.parameters.change)
        return Outlook(
            half_width=float(np.median(upper - lower)) / 2,
            chance_of_none=1 - float(is_found.mean()),
            coverage=float(np.mean((lower <= self.value) & (self.value <= upper))),
        )

    def half_width(self, standard_error: float, df: float) -> float:
        """The interval's median half-width, in any trial in which the delta method gives this standard error.

        Its ratio to the delta method's own is smooth in that, and so a search simulates only a few trials' worth.
        """
        by_delta = standard_error * self._multiplier(df)
        if not 0 < by_delta < math.inf:
            return math.inf
        place = math.log(max(by_delta / abs(self.parameters.landmark), _NEARLY_LINEAR), _RUNG)
        below, share = math.floor(place), place % 1
        ratio = self._ratio(below)
        ratio = ratio and (1 - share) * ratio + share * self._ratio(below + 1)
        return by_delta / ratio if ratio else math.inf

    def _multiplier(self, error_df: float) -> float:
        """The critical t, times the median of an estimated standard error over the true one."""
        df = error_df + len(self.doses) - parameter_count(self.estimand.curve)
        return t_critical(self.alpha, df) * math.sqrt(special.chdtri(df, 0.5) / df)

    def _ratio(self, rung: int) -> float:
        if rung not in self._rungs:
            by_delta, shape = abs(self.parameters.landmark) * _RUNG**rung, np.diag(self.variances)
            scale = by_delta / self._multiplier(_USUAL_DF) / (self.standard_error(shape) or math.inf)
            self._rungs[rung] = by_delta / self.outlook(shape * scale**2, _USUAL_DF).half_width if scale else 0
        return self._rungs[rung]


@lru_cache(maxsize=16)
def _chi_squares(df: float) -> Floats:
    return np.asarray(special.chdtri(df, (np.arange(TRIALS) + 0.5) / TRIALS))
