"""The true rejection rate of a t test whose standard error pools several strata, on Satterthwaite's df."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from .cells import Floats
from .critical import normal_grid
from .exact import Figure, SphericalTests
from .fit import Fit
from .simulated import SimulatedTests, either_sign

_MOST_INTEGRATED = 3  # strata; the grid grows as a power of their number


def pooled_df(variances: Sequence[float] | Sequence[Floats], dfs: Sequence[int]) -> Floats:
    shares = np.asarray(variances) / np.sum(variances, axis=0)
    return np.asarray(1 / (1 / np.array(dfs) @ shares**2))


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


class PooledTests:
    """For some contrasts, each with a part in every one of these strata."""

    def __init__(self, fits: Sequence[Fit], contrasts: Floats) -> None:
        self.dfs = [fit.error_df for fit in fits]
        probes = [fit.weights(contrasts) for fit in fits]
        found = [fit.tests(weights) for fit, weights in zip(fits, probes, strict=True)]
        self.spherical = [tests for tests in found if isinstance(tests, SphericalTests) and not tests.unmeasured]
        self.simulated: list[SimulatedTests] = []
        if not len(self.spherical) == len(fits) <= _MOST_INTEGRATED:
            self.simulated = [
                tests if isinstance(tests, SimulatedTests) else fit.simulated(weights)
                for fit, weights, tests in zip(fits, probes, found, strict=True)
            ]

    def rate(self, probe: int, critical: Callable[[float], float]) -> Callable[[float], Figure]:
        """As a function of the contrast's true value. `critical` gives the critical t for a df."""
        if self.simulated:
            # Every stratum is drawn from one seed. Shifting the draws makes them independent, as strata are.
            count = min(len(tests.sse) for tests in self.simulated)
            shifted = [(tests, np.roll(np.arange(count), 97 * at)) for at, tests in enumerate(self.simulated)]
            reported = [tests.unscaled[rows, probe] * tests.sse[rows] / tests.error_df for tests, rows in shifted]
            errors = np.sum([tests.adjusted[rows, probe] for tests, rows in shifted], axis=0)
            return _Outcomes(self._needed(reported, critical), errors=errors).rate
        nodes, weights = normal_grid(41 if len(self.dfs) > 2 else 61 if min(self.dfs) >= 5 else 241)
        variances = [tests.variance * tests.squared_norms[probe] for tests in self.spherical]
        axes = [v * special.chdtri(df, special.ndtr(nodes)) / df for v, df in zip(variances, self.dfs, strict=True)]
        reported = [axis.ravel() for axis in np.meshgrid(*axes)]
        grid = np.prod(np.meshgrid(*[weights] * len(axes)), axis=0).ravel()
        return _Outcomes(self._needed(reported, critical), grid, np.sqrt(sum(variances))).rate

    def _needed(self, reported: Sequence[Floats], critical: Callable[[float], float]) -> Floats:
        # The log of a critical value is nearly a line in 1/df, so a few values of it serve for all.
        span = [1 / sum(self.dfs), 1 / min(self.dfs)]
        curve = Chebyshev.interpolate(lambda points: np.log([critical(1 / x) for x in points]), 10, span)
        return np.asarray(np.exp(curve(1 / pooled_df(reported, self.dfs))) * np.sqrt(sum(reported)))
