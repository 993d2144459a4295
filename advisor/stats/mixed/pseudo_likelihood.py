"""Counts and proportions with random terms, as a mixed model of their working values (Wolfinger and O'Connell 1993).

The errors have the variances of quasi_fits.py, and with no random term the result is that module's.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..counts.quasi_fits import FURTHEST, Marginal, Observed, has_diverged, quasi_fits
from ..counts.scales import Scale
from .covariances import Covariance, RandomTerm, Scaled
from .generalised_fit import GeneralisedFit
from .mixed_fit import FromCounts
from .reml import reml

_MOST_ROUNDS, _SETTLED, _LONGEST_STEP = 30, 2e-4, 2.0
_SETTLED_IN_A_ROUND = 1e-7  # the fall in deviance that one more step of REML promises


@dataclass(frozen=True, eq=False)
class WorkingValues:
    """What the linear model is fitted to, in each trial."""

    values: Floats  # (trials, n)
    variances: Floats  # (trials, n) of their errors, up to one factor
    extra: Floats  # (trials,) κ
    carried: FromCounts
    marginal: Marginal | None
    shows_extra: bool  # whether a unit can vary by more than chance, as a single yes or no cannot

    def of_trial(self, trial: int) -> "WorkingValues":
        """One trial's, with no axis for the trials."""
        own = {name: value[trial] for name, value in vars(self.carried).items() if value is not None}
        carried = replace(self.carried, **own)
        return replace(
            self, values=self.values[trial], variances=self.variances[trial], extra=self.extra[trial], carried=carried
        )


def with_scaled_errors(covariance: Covariance, variances: Floats) -> Covariance:
    """The covariance with its last part, the errors, multiplied by these `variances` (..., n)."""
    return covariance.with_errors(Scaled(covariance.parts[-1], np.sqrt(variances)))


def working_response(
    scale: Scale, design: Floats, observed: Observed, covariance: Covariance, settled: float = _SETTLED
) -> WorkingValues:
    """The working values at which each trial's fit has settled. The last of the covariance's parts is the errors'."""
    fit, counts, sizes = quasi_fits(scale, design, observed), observed.counts, observed.sizes
    marginal = observed.marginal
    linear = marginal.adjusted(design, fit.coefficients) if marginal else fit.coefficients @ design.T
    linear = np.clip(linear, -FURTHEST, FURTHEST) if scale.is_share else linear  # a fit may have run off
    extra = fit.extra.copy()
    shares = scale.share_of_extra(sizes)
    inflation, last_step = fit.inflation, np.zeros(len(counts))
    has_only_errors = len(covariance.parts) == 1 and isinstance(covariance.parts[0], RandomTerm)
    parameters = None if has_only_errors else np.zeros((len(counts), covariance.places[-1].stop))
    going, errors = np.arange(len(counts)), covariance.variances[-1]
    for turn in range(_MOST_ROUNDS):
        if parameters is None or not len(going):
            break
        values, sampling = observed.working_values(scale, linear[going], going)
        variances = sampling + extra[going, None] * shares
        scaled = with_scaled_errors(covariance, variances)
        start = parameters[going] if turn else None
        parameters[going] = reml(design, scaled, values, start, _SETTLED_IN_A_ROUND).parameters
        found = GeneralisedFit(design, scaled, parameters[going])
        dispersion = parameters[going, errors]
        if marginal:
            move = marginal.adjusted(design, found.coefficients(values)) - linear[going]
        else:
            own_errors = scaled.times(found.derivatives[errors], found.residuals(values[..., None]))[..., 0]
            move = values - dispersion[:, None] * own_errors - linear[going]

        # Late steps are shortened, as κ and the means can otherwise chase each other for ever.
        pace = 1 if turn < _MOST_ROUNDS // 3 else 0.5
        typical = np.sum(variances**-1, axis=1) / np.sum(variances**-2, axis=1)
        excess = np.minimum(dispersion * inflation[going], 4) - 1
        next_extra = np.maximum(extra[going] + pace * excess * typical, 0) * shares.any()
        change = np.maximum(np.abs(move).max(axis=1), np.abs(next_extra - extra[going]))
        extra[going], last_step[going] = next_extra, np.abs(move).max(axis=1)
        linear[going] += pace * np.clip(move, -_LONGEST_STEP, _LONGEST_STEP)
        going = going[change >= settled]
    values, sampling = observed.working_values(scale, linear)
    diverged = fit.has_diverged if parameters is None else has_diverged(linear, extra, last_step)
    shows_no_variance = np.asarray(observed.is_idle.all(axis=1) & has_only_errors)
    inflation = np.where(shows_no_variance, 1.0, inflation)
    carried = FromCounts(parameters, inflation, fit.df / (len(design) - design.shape[1]), diverged, shows_no_variance)
    return WorkingValues(values, sampling + extra[:, None] * shares, extra, carried, marginal, bool(shares.any()))
