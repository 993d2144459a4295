"""Counts and proportions with random terms, as a mixed model of their working values (Wolfinger and O'Connell 1993).

The errors have the variances of quasi_fits.py, and with no random term the result is that module's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..counts.quasi_fits import Observed, quasi_fits, usable_df, working_values
from ..counts.scales import Scale
from .covariances import Covariance, Part, RandomTerm, Scaled
from .reml import fit_covariance

_MOST_ROUNDS, _SETTLED, _LONGEST_STEP = 30, 2e-4, 2.0


@dataclass(frozen=True, eq=False)
class WorkingValues:
    """What the linear model is fitted to."""

    values: Floats
    variances: Floats  # of their errors, up to one factor
    extra: float  # κ
    inflation: float  # of the estimates' covariance, for the df that say nothing of the variance


def working_response(scale: Scale, design: Floats, observed: Observed, parts: Sequence[Part]) -> WorkingValues:
    """For one trial. The last of the `parts` is the errors'."""
    fit, counts, sizes = quasi_fits(scale, design, observed), observed.counts[0], observed.sizes
    linear, extra, shares = design @ fit.coefficients[0], float(fit.extra[0]), scale.share_of_extra(sizes)
    inflation, is_alone = fit.df / float(usable_df(fit.df, observed.idle)[0]), isinstance(parts[0], RandomTerm)
    for turn in range(0 if len(parts) == 1 and is_alone else _MOST_ROUNDS):
        values, sampling = working_values(scale, counts, sizes, linear)
        variances = sampling + extra * shares
        covariance = Covariance([*parts[:-1], Scaled(parts[-1], np.sqrt(variances))])
        found = fit_covariance(design, covariance, values, strata=False).fit
        errors, residuals = covariance.variances[-1], found.residuals(values[:, None])
        dispersion = found.parameters[errors]
        move = values - dispersion * covariance.times(found.derivatives[errors], residuals)[:, 0] - linear
        pace, typical = 1 if turn < _MOST_ROUNDS // 3 else 0.5, np.sum(variances**-1) / np.sum(variances**-2)
        before, extra = extra, max(extra + pace * (min(dispersion * inflation, 4) - 1) * typical, 0) * shares.any()
        linear = linear + pace * np.clip(move, -_LONGEST_STEP, _LONGEST_STEP)
        if max(np.abs(move).max(), abs(extra - before)) < _SETTLED:
            break
    values, sampling = working_values(scale, counts, sizes, linear)
    return WorkingValues(values, sampling + extra * shares, float(extra), inflation)
