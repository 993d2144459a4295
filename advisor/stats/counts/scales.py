"""The scale on which a response's effects add up, and the variance that a measurement has there."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats
from ..root_finding import crossing

Kind = Literal["count", "proportion", "log"]
MOST_SIGMA = 3.0
FEW_COUNTS = 8  # in all the units of a treatment: with fewer, no test is reliable
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(31)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Scale:
    """The log of a count or a skewed measurement, or the logit of a proportion. A `size` is an exposure, or a total."""

    kind: Kind

    @property
    def name(self) -> str:
        """log or logit."""
        return "logit" if self.kind == "proportion" else "log"

    def link(self, mean: ArrayLike) -> Any:
        """From the natural scale."""
        return special.logit(mean) if self.kind == "proportion" else np.log(mean)

    def natural(self, value: ArrayLike) -> Any:
        """Back to it."""
        return special.expit(value) if self.kind == "proportion" else np.exp(np.minimum(value, 700))

    def slope(self, mean: Any) -> Any:
        """Of the natural scale against the link's, which is also the variance of one count, or of one yes or no."""
        return mean * (1 - mean) if self.kind == "proportion" else mean

    def sampling(self, mean: Any, size: Any) -> Any:
        """The variance on the link's scale that Poisson or binomial chance alone gives."""
        return 0.0 * mean if self.kind == "log" else 1 / (size * self.slope(mean))

    def share_of_extra(self, size: Any) -> Any:
        """How much of the extra variance shows. A single yes or no can have none."""
        return 1 - 1 / size if self.kind == "proportion" else 1.0 + 0 * size

    def centre(self, mean: ArrayLike, sigma: float) -> Any:
        """Where on the link's scale units with this SD lie, if their average on the natural one is `mean`."""
        found = np.asarray(self.link(mean), dtype=float)
        if self.kind != "proportion":
            return found - sigma**2 / 2 * (self.kind == "count")
        for _ in range(30):
            found = found + self.link(mean) - self.link(special.expit(found[..., None] + sigma * _NODES) @ _WEIGHTS)
        return found

    def extra(self, sigma: float, mean: float) -> float:
        """The variance between units' own means, over the slope squared. For a small sigma, that is sigma²."""
        if self.kind != "proportion":
            return float(np.expm1(sigma**2)) if self.kind == "count" else sigma**2
        shares = special.expit(self.centre(mean, sigma) + sigma * _NODES)
        return float((shares - mean) ** 2 @ _WEIGHTS / self.slope(mean) ** 2)

    def sigma(self, extra: float, mean: float) -> float:
        """The SD that gives this `extra`, up to the most that is allowed."""
        if extra >= self.extra(MOST_SIGMA, mean):
            return MOST_SIGMA
        return crossing(lambda sd: self.extra(sd, mean) - extra, 0, MOST_SIGMA, 1e-9) if extra > 1e-9 else 0.0

    def stabilised(self, values: ArrayLike) -> Floats:
        """The root, or the angle, whose variance from chance alone is 1 / (4 × size) whatever the mean."""
        roots = np.sqrt(values)
        return np.asarray(np.arcsin(roots) if self.kind == "proportion" else roots)

    def from_stabilised(self, values: ArrayLike) -> Floats:
        """Back from that."""
        is_share = self.kind == "proportion"
        return np.asarray((np.sin(np.clip(values, 0, np.pi / 2)) if is_share else np.maximum(values, 0)) ** 2)
