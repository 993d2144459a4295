"""Estimating a covariance's parameters: from the strata's mean squares where those are exact, and else by REML.

In a shape, "..." stands for many trials of one layout, and is absent for one alone.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from .absorbed_fit import AbsorbedFit
from .covariances import Autoregressive, Covariance, RandomTerm, Scaled
from .generalised_fit import GeneralisedFit, scaled_inverse
from .sparse_design import DesignMatrix, SparseDesign

_LEAST_ERROR, _MOST_VARIANCE = 1e-6, 1e3  # times the whole variance: past these, V could not be inverted
_ROUNDING = 1e-12  # of the response
_MOST_STEPS, _MOST_HALVINGS = 200, 25
SETTLED, _NEARLY_SETTLED = 1e-9, 1e-4  # the fall in deviance that one more step promises
_STARTING_CORRELATIONS = (0.3, 0.85)  # the likelihood of correlated errors can have two peaks


@dataclass(frozen=True, eq=False)
class RemlEstimates:
    """The parameters (..., r) at which the restricted likelihood is highest, with no variance below 0."""

    parameters: Floats
    deviance: Floats  # (...)
    converged: Flags  # (...)
    at_bound: Flags  # (..., r) those that ended at an end of their range


def fit_at(design: DesignMatrix, covariance: Covariance, parameters: Floats) -> GeneralisedFit | AbsorbedFit:
    """Generalised least squares at some parameters, by the engine that suits the design's form."""
    if isinstance(design, SparseDesign):
        return AbsorbedFit(design, covariance, parameters)
    return GeneralisedFit(design, covariance, parameters)


def least_squares_residuals(design: DesignMatrix, response: Floats) -> Floats:
    """What the `design` (n, p) leaves of a response (..., n). The likelihood depends on nothing else."""
    if isinstance(design, SparseDesign):
        return design.residuals(response[:, None])[:, 0]
    return np.asarray(response - np.linalg.solve(design.T @ design, design.T @ response.T).T @ design.T)


def reml(
    design: DesignMatrix,
    covariance: Covariance,
    response: Floats,
    start: Floats | None = None,
    settled: float = SETTLED,
) -> RemlEstimates:
    """Fit V to a response (..., n), with the fixed terms of a `design` (n, p). `start` is a guess (..., r)."""
    left = np.atleast_2d(least_squares_residuals(design, response))
    # Among many simulated trials of scores, one may be fitted exactly. It gets a stand-in, and counts as unsettled.
    has_error = np.abs(left).max(axis=1) > _ROUNDING * np.abs(np.atleast_2d(response)).max(axis=1)
    has_error |= isinstance(covariance.parts[-1], Scaled)  # counts have the variance of chance to fall back on
    if not has_error.all():
        left = np.where(has_error[:, None], left, least_squares_residuals(design, np.sin(np.arange(len(design)))))
    scales = _scales(design, covariance, left)
    if start is not None:
        starts = [np.atleast_2d(start)]
    else:
        is_correlated = any(isinstance(part, Autoregressive) for part in covariance.parts)
        starts = [_start(covariance, scales, one) for one in _STARTING_CORRELATIONS[: 1 + is_correlated]]
    low, high = _ranges(covariance, scales)
    climbs = [_climb(design, covariance, left, np.clip(one, low, high), low, high, settled) for one in starts]
    parameters, deviance, converged = (np.array(one) for one in zip(*climbs, strict=True))
    best = np.lexsort([deviance, ~converged], axis=0)[0], np.arange(len(left))
    at_bound = (parameters[best] <= low) | (parameters[best] >= high)
    trials = response.shape[:-1]
    return RemlEstimates(
        parameters[best].reshape(*trials, -1),
        deviance[best].reshape(trials),
        (converged[best] & has_error).reshape(trials),
        at_bound.reshape(*trials, -1),
    )


def _scales(design: DesignMatrix, covariance: Covariance, left: Floats) -> Floats:
    """The rough size (trials, parts) of each part's variance. That of errors with SDs of their own is about 1."""
    variance = np.vecdot(left, left) / (len(design) - design.shape[1])
    return np.where([isinstance(part, Scaled) for part in covariance.parts], 1.0, variance[:, None])


def _start(covariance: Covariance, scales: Floats, correlation: float) -> Floats:
    start = np.full((len(scales), covariance.places[-1].stop), correlation)
    start[:, covariance.variances] = scales / len(covariance.parts)
    return start


def _ranges(covariance: Covariance, scales: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value (trials, r) of each parameter."""
    low, high = np.zeros((2, len(scales), covariance.places[-1].stop))
    for part, own, scale in zip(covariance.parts, covariance.places, scales.T, strict=True):
        is_error = not isinstance(part, RandomTerm) or part.is_residual
        low[:, own.start] = _LEAST_ERROR * scale if is_error else 0
        high[:, own.start] = _MOST_VARIANCE * scale
        for at, ends in enumerate(part.bounds, own.start + 1):
            low[:, at], high[:, at] = ends
    return low, high


def _climb(
    design: DesignMatrix, covariance: Covariance, y: Floats, start: Floats, low: Floats, high: Floats, settled: float
) -> tuple[Floats, Floats, Flags]:
    """Newton's method on the average information. A step is halved until it gains.

    It gives each trial's parameters and deviance, and whether they settled.
    """
    best, steps = start.copy(), np.zeros(start.shape)
    deviance, promised = np.full((2, len(y)), np.inf)
    halvings = np.zeros(len(y), dtype=np.int64)
    going = np.arange(len(y))
    for _ in range(_MOST_STEPS):
        tried = np.clip(best[going] + steps[going], low[going], high[going])
        fit = fit_at(design, covariance.of_trials(going), tried)
        found = fit.deviance(y[going])
        gains = found < deviance[going]
        steps[going] /= 2
        halvings[going] = np.where(gains, 0, halvings[going] + 1)
        if gains.any():
            score, information = fit.score_and_information(y[going])
            step = newton_step(tried, score, information, low[going], high[going])
            moved = going[gains]
            best[moved], deviance[moved] = tried[gains], found[gains]
            steps[moved], promised[moved] = step[gains], np.vecdot(step, score)[gains]
        del fit  # a large trial has no room for two
        # After so many halvings, rounding hides any further gain.
        going = going[(promised[going] >= settled) & (halvings[going] < _MOST_HALVINGS)]
        if not len(going):
            break
    return best, deviance, promised < max(settled, _NEARLY_SETTLED)


def newton_step(at: Floats, score: Floats, information: Floats, low: Floats, high: Floats) -> Floats:
    """Newton's step (trials, r) in the parameters that are free to move: those that it keeps within their ranges."""

    def leaves(direction: Floats) -> Flags:
        return np.asarray(((at <= low) & (direction < 0)) | ((at >= high) & (direction > 0)))

    free = ~leaves(score)
    while True:
        step = np.asarray(scaled_inverse(information, free) @ score[..., None])[..., 0]
        if not leaves(step).any():
            return step
        free &= ~leaves(step)
