"""What a t test is to show, and how a contrast's estimate and standard error fall over repeated trials."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from ..arrays import Floats
from ..monte_carlo import Figure, even_average


@dataclass(frozen=True)
class Claim:
    """By default, that a contrast is not 0. Non-inferiority is one-sided, with the margin as the value to detect."""

    one_sided: bool = False
    equivalence: bool = False  # that it lies within ± a margin, by two one-sided tests (Schuirmann 1987)
    against: float = 0  # the true difference that uses up part of a margin
    sign: int = 0  # of the values that a one-sided test can find, where means are given; 0 for that of the effect

    def size_of(self, value: float) -> float:
        """How far a contrast's true value lies towards the claim. It is negative if a one-sided test faces away."""
        return self.sign * value if self.sign else abs(value)


DIFFERENCE = Claim()


@dataclass(frozen=True, eq=False)
class Outcomes:
    """In each trial the estimate's error is normal, with a `centre` and an `sd`, and is reported with an `se` on `df`.

    The trials are draws, or the nodes of a grid with these `weights`.
    """

    se: Floats
    df: Floats | float
    centre: Floats | float
    sd: Floats | float
    weights: Floats | None = None

    def rate(self, critical: Callable[[float], float], claim: Claim = DIFFERENCE) -> Callable[[float], Figure]:
        """How often the claim is made, by the true value or the margin. `critical` gives the critical t for a df."""
        needed = at_dfs(critical, self.df) * self.se
        # The error must be over `upper` for a claim in one direction, or under `lower` for one in the other.
        upper, lower = (needed - self.centre) / self.sd, (-needed - self.centre) / self.sd

        def rate(value: float) -> Figure:
            chances = special.ndtr((value - claim.against) / self.sd - upper)
            if claim.equivalence:
                chances = np.maximum(chances - special.ndtr((-value - claim.against) / self.sd - lower), 0)
            elif not claim.one_sided:
                chances += special.ndtr(lower - value / self.sd)
            return even_average(chances) if self.weights is None else Figure(min(1.0, float(chances @ self.weights)))

        return rate


def at_dfs(critical: Callable[[float], float], dfs: Floats | float) -> Floats | float:
    """A critical value at many df. Its log is nearly a line in 1/df, so a few values of it serve for all."""
    low, high = float(np.min(dfs)), float(np.max(dfs))
    if high - low <= 1e-6 * high:
        return critical(round(low, 6))
    degree = 10 if 1 / low - 1 / high > 0.1 else 3
    curve = Chebyshev.interpolate(lambda points: np.log([critical(1 / x) for x in points]), degree, [1 / high, 1 / low])
    return np.asarray(np.exp(curve(1 / dfs)))
