"""The true rejection rate of a t test whose standard error pools several strata, on Satterthwaite's df."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from ..arrays import Floats
from ..inference.critical_values import normal_grid
from ..inference.estimates import satterthwaite_df
from ..least_squares.expected_fit import ExpectedFit
from ..least_squares.rejection_rates.power_by_draws import SimulatedRates, either_sign
from ..least_squares.rejection_rates.power_by_formula import SphericalRates
from ..monte_carlo import Figure

_MOST_INTEGRATED = 3  # strata; the grid grows as a power of their number


@dataclass(frozen=True, eq=False)
class _Outcomes:
    """What the test needs of an estimate to reject, at the nodes of a grid or in simulated trials."""

    needed: Floats
    weights: Floats | None = None
    sd: float = 0
    errors: Floats | None = None

    def rate(self, value: float) -> Figure:
        if self.errors is not None:
            return either_sign(self.errors**2 + value**2 - self.needed**2, 2 * value * self.errors)
        chances = special.ndtr((value - self.needed) / self.sd) + special.ndtr((-value - self.needed) / self.sd)
        return Figure(min(1.0, float(chances @ self.weights)))


class PooledRates:
    """The t tests of some contrasts (T, k), each with a part in every one of these fits' strata."""

    def __init__(self, fits: Sequence[ExpectedFit], contrasts: Floats) -> None:
        self.dfs = [fit.error_df for fit in fits]
        directions = [fit.weights(contrasts) for fit in fits]
        found = [fit.rates(weights) for fit, weights in zip(fits, directions, strict=True)]
        self.spherical = [rates for rates in found if isinstance(rates, SphericalRates) and not rates.unmeasured]
        self.simulated: list[SimulatedRates] = []
        if not len(self.spherical) == len(fits) <= _MOST_INTEGRATED:
            self.simulated = [
                rates if isinstance(rates, SimulatedRates) else cast(SimulatedRates, fit.rates(weights, by_draws=True))
                for fit, weights, rates in zip(fits, directions, found, strict=True)
            ]

    def rate(self, direction: int, critical: Callable[[float], float]) -> Callable[[float], Figure]:
        """Contrast number `direction`'s rejection rate by its true value. `critical` gives the critical t for a df."""
        if self.simulated:
            # Every stratum is drawn from one seed. Shifting the draws makes them independent, as strata are.
            count = min(len(rates.sse) for rates in self.simulated)
            shifted = [(rates, np.roll(np.arange(count), 97 * at)) for at, rates in enumerate(self.simulated)]
            reported = [rates.unscaled[rows, direction] * rates.sse[rows] / rates.error_df for rates, rows in shifted]
            errors = np.sum([rates.adjusted[rows, direction] for rates, rows in shifted], axis=0)
            return _Outcomes(self._needed(reported, critical), errors=errors).rate
        nodes, weights = normal_grid(41 if len(self.dfs) > 2 else 61 if min(self.dfs) >= 5 else 241)
        variances = [rates.variance * rates.squared_norms[direction] for rates in self.spherical]
        axes = [v * special.chdtri(df, special.ndtr(nodes)) / df for v, df in zip(variances, self.dfs, strict=True)]
        reported = [axis.ravel() for axis in np.meshgrid(*axes)]
        grid = np.prod(np.meshgrid(*[weights] * len(axes)), axis=0).ravel()
        return _Outcomes(self._needed(reported, critical), grid, np.sqrt(sum(variances))).rate

    def _needed(self, reported: Sequence[Floats], critical: Callable[[float], float]) -> Floats:
        # The log of a critical value is nearly a line in 1/df, so a few values of it serve for all.
        span = [1 / sum(self.dfs), 1 / min(self.dfs)]
        curve = Chebyshev.interpolate(lambda points: np.log([critical(1 / x) for x in points]), 10, span)
        return np.asarray(np.exp(curve(1 / satterthwaite_df(reported, self.dfs))) * np.sqrt(sum(reported)))
