"""How a least-squares contrast comes out, where its standard error may pool several strata on Satterthwaite's df."""

import math
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from ..arrays import Floats
from ..inference.critical_values import chi_square_nodes, normal_grid
from ..inference.estimates import satterthwaite_df
from ..inference.outcomes import Outcomes
from ..least_squares.expected_fit import ExpectedFit
from ..least_squares.rejection_rates.power_by_draws import SimulatedRates
from ..least_squares.rejection_rates.power_by_formula import SphericalRates

_MOST_INTEGRATED = 3  # strata; the grid grows as a power of their number


def pooled_outcomes(fits: Sequence[ExpectedFit], contrasts: Floats) -> Callable[[int], Outcomes]:
    """The outcomes of each of some contrasts (T, k), by its place. Each has a part in all these fits' strata."""
    dfs, found = [fit.error_df for fit in fits], [fit.t_rates(contrasts) for fit in fits]
    spherical = [rates for rates in found if isinstance(rates, SphericalRates) and not rates.unmeasured]
    if len(spherical) == len(fits) <= _MOST_INTEGRATED:
        return lambda at: _on_a_grid([rates.variance * rates.squared_norms[at] for rates in spherical], dfs)
    simulated = [
        rates if isinstance(rates, SimulatedRates) else cast(SimulatedRates, fit.t_rates(contrasts, by_draws=True))
        for fit, rates in zip(fits, found, strict=True)
    ]
    return lambda at: _from_draws([rates.outcomes(at) for rates in simulated], dfs)


def _on_a_grid(variances: Sequence[float], dfs: Sequence[int]) -> Outcomes:
    # The power to show equivalence has a kink, which takes a fine grid.
    points = {1: 2001, 2: 61 if min(dfs) >= 5 else 241}.get(len(dfs), 41)
    weights = normal_grid(points)[1]
    axes = [variance * chi_square_nodes(df, points) for variance, df in zip(variances, dfs, strict=True)]
    reported = [axis.ravel() for axis in np.meshgrid(*axes)]
    grid = np.prod(np.meshgrid(*[weights] * len(axes)), axis=0).ravel()
    return Outcomes(np.sqrt(sum(reported)), satterthwaite_df(reported, dfs), 0.0, math.sqrt(sum(variances)), grid)


def _from_draws(parts: Sequence[Outcomes], dfs: Sequence[int]) -> Outcomes:
    # Every stratum is drawn from one seed. Shifting the draws makes them independent, as strata are.
    count = min(len(part.se) for part in parts)
    shifted = [(part, np.roll(np.arange(count), at * (count // 8))) for at, part in enumerate(parts)]
    reported = [part.se[rows] ** 2 for part, rows in shifted]
    centre = np.sum([np.asarray(part.centre)[rows] for part, rows in shifted], axis=0)
    sd = math.sqrt(sum(float(part.sd) ** 2 for part in parts))
    return Outcomes(np.sqrt(sum(reported)), satterthwaite_df(reported, dfs), centre, sd)
