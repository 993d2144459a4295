"""Estimating a covariance's parameters: from the strata's mean squares where those are exact, and else by REML."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .covariances import Autoregressive, Covariance, Part, RandomTerm, Scaled
from .generalised_fit import GeneralisedFit, scaled_inverse
from .strata import stratum_variances

_LEAST_ERROR, _MOST_VARIANCE = 1e-6, 1e3  # times the whole variance: past these, V could not be inverted
_MOST_STEPS, _MOST_HALVINGS = 200, 25
_SETTLED, _NEARLY_SETTLED = 1e-9, 1e-4  # the fall in deviance that one more step promises
_STARTING_CORRELATIONS = (0.3, 0.85)  # the likelihood of correlated errors can have two peaks


@dataclass(frozen=True, eq=False)
class FittedCovariance:
    """The fit at the estimated parameters, and how they were found."""

    fit: GeneralisedFit
    deviance: float
    is_exact: bool = False  # from the strata's mean squares; a variance component may then be negative
    converged: bool = True
    at_bound: tuple[int, ...] = ()  # the parameters that ended at an end of their range


def fit_covariance(
    design: Floats, covariance: Covariance, response: Floats, *, strata: bool = True
) -> FittedCovariance:
    """Fit V to a response (n,), which the `design` (n, p) must not fit exactly. Without `strata`, always by REML."""
    left = response - design @ np.linalg.solve(design.T @ design, design.T @ response)
    if strata and (exact := stratum_variances(design, covariance, left)) is not None:
        return FittedCovariance(exact, exact.deviance(left), is_exact=True)
    variance = float(left @ left) / (len(left) - design.shape[1])
    is_correlated = any(isinstance(part, Autoregressive) for part in covariance.parts)
    starts = _STARTING_CORRELATIONS[: 1 + is_correlated]
    fits = [_climb(design, covariance, left, variance, correlation) for correlation in starts]
    return min(fits, key=lambda one: (not one.converged, one.deviance))


def _climb(design: Floats, covariance: Covariance, y: Floats, variance: float, correlation: float) -> FittedCovariance:
    """Newton's method on the average information, within the parameters' ranges. A step is halved until it gains."""
    ranges = []
    for part in covariance.parts:
        is_error = not isinstance(part, RandomTerm) or part.is_residual
        own = _start_of(part, variance)
        ranges += [(_LEAST_ERROR * own if is_error else 0, _MOST_VARIANCE * own), *part.bounds]
    low, high = np.array(ranges).T
    start = np.full(len(low), correlation)
    start[covariance.variances] = [_start_of(part, variance) / len(covariance.parts) for part in covariance.parts]
    fit = GeneralisedFit(design, covariance, start)
    deviance, promised = fit.deviance(y), np.inf
    for _ in range(_MOST_STEPS):
        step, promised = _step(fit.parameters, *fit.score_and_information(y), low, high)
        if promised < _SETTLED:
            break
        for halvings in range(_MOST_HALVINGS):
            tried = GeneralisedFit(design, covariance, np.clip(fit.parameters + step / 2**halvings, low, high))
            if (lower := tried.deviance(y)) < deviance:
                fit, deviance = tried, lower
                break
        else:
            break  # rounding hides any further gain
    at_bound = np.flatnonzero((fit.parameters <= low) | (fit.parameters >= high))
    return FittedCovariance(
        fit, deviance, converged=bool(promised < _NEARLY_SETTLED), at_bound=tuple(at_bound.tolist())
    )


def _start_of(part: Part, variance: float) -> float:
    """Errors that have SDs of their own are multiplied by about 1."""
    return 1.0 if isinstance(part, Scaled) else variance


def _step(at: Floats, score: Floats, information: Floats, low: Floats, high: Floats) -> tuple[Floats, float]:
    """Newton's step in the parameters that are free to move, and the fall in deviance that it promises."""

    def leaves(direction: Floats) -> Floats:
        return np.asarray(((at <= low) & (direction < 0)) | ((at >= high) & (direction > 0)))

    free = np.logical_not(leaves(score))
    while True:
        step = np.zeros(len(at))
        step[free] = scaled_inverse(information[np.ix_(free, free)]) @ score[free]
        if not leaves(step).any():
            return step, float(step @ score)
        free &= np.logical_not(leaves(step))
