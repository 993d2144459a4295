"""The usual kinds of response: a measurement, a count, a proportion, and a skewed measurement."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from advisor.plugin_api import CountedFamily, ResponseFamily, hookimpl

PLUGIN_API = 3
Floats = NDArray[np.float64]
_LARGEST_LOG = 700  # past this, exp overflows
_LARGEST_MEAN = 1e15  # of a Poisson draw


class Log(ResponseFamily):
    """A positive measurement whose SD grows with its mean, so that its logarithm is analysed."""

    description = "A skewed measurement, with a few very large values"
    scale = "log"
    assumption = (
        "The response's logarithm is analysed. Means and their intervals are taken back, and so are geometric means; "
        "variances, slopes and SEDs are on the log scale."
    )

    def link(self, mean: ArrayLike) -> Any:
        return np.log(mean)

    def natural(self, value: ArrayLike) -> Any:
        return np.exp(np.minimum(value, _LARGEST_LOG))

    def slope(self, mean: Any) -> Any:
        return mean


class Count(CountedFamily, Log):
    """Poisson counts about means that are log-normal."""

    description = "A count, such as weeds or insects"
    distribution = "Poisson"
    stabiliser = "square roots"
    assumption = (
        "The response is a count, whose effects multiply. Means and their intervals are per unit of any exposure; "
        "variances, slopes and SEDs are on the log scale."
    )

    def variance(self, mean: Any) -> Any:
        return mean

    def draw(self, rng: np.random.Generator, means: Floats, sizes: Floats) -> ArrayLike:
        return rng.poisson(np.minimum(means * sizes, _LARGEST_MEAN))

    def stabilised(self, means: ArrayLike) -> Floats:
        return np.asarray(np.sqrt(means))

    def from_stabilised(self, values: ArrayLike) -> Floats:
        return np.asarray(np.maximum(values, 0) ** 2)

    # The log-normal's moments are known, so these two need no quadrature.

    def centre(self, mean: ArrayLike, sigma: float) -> Any:
        return np.log(mean) - sigma**2 / 2

    def extra(self, sigma: float, mean: float) -> float:
        return float(np.expm1(sigma**2))


class Proportion(CountedFamily):
    """Binomial counts about chances whose logits are normal."""

    description = "So many out of a total, or a yes or no"
    scale = "logit"
    ratio = "odds ratio"
    is_share = True
    distribution = "binomial"
    stabiliser = "angles (arcsine roots)"
    assumption = (
        "The response is a proportion, whose effects multiply its odds. Means and their intervals are proportions; "
        "variances, slopes and SEDs are on the logit scale."
    )

    def link(self, mean: ArrayLike) -> Any:
        return special.logit(mean)

    def natural(self, value: ArrayLike) -> Any:
        return special.expit(value)

    def slope(self, mean: Any) -> Any:
        return mean * (1 - mean)

    def variance(self, mean: Any) -> Any:
        return mean * (1 - mean)

    def draw(self, rng: np.random.Generator, means: Floats, sizes: Floats) -> ArrayLike:
        return rng.binomial(sizes.astype(np.int64), means)

    def stabilised(self, means: ArrayLike) -> Floats:
        return np.asarray(np.arcsin(np.sqrt(means)))

    def from_stabilised(self, values: ArrayLike) -> Floats:
        return np.asarray(np.sin(np.clip(values, 0, np.pi / 2)) ** 2)


@hookimpl
def advisor_response_families() -> dict[str, ResponseFamily]:
    return {"normal": ResponseFamily(), "count": Count(), "proportion": Proportion(), "log": Log()}
