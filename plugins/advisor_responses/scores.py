"""Scores in ordered classes, under proportional odds (McCullagh 1980).

A class's value is its mid-rank among all the scores, scaled to run from 0 to 1. That is the efficient score for a small
shift in the odds, so a unit's mean rank holds all that it says of one. The link takes a mean rank to the shift that
gives it.
"""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from advisor.plugin_api import OrderedFamily, hookimpl

PLUGIN_API = 3
Floats = NDArray[np.float64]
_SHIFTS = np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(60))  # at which the link is tabled: closest near 0
_STEPS = 60
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(31)
_HALF = 0.5  # of a score, spread as all the scores are: without it, a treatment in one end class has no finite shift


class Score(OrderedFamily):
    """A treatment multiplies the odds of a higher class by one ratio, wherever the line between classes is drawn."""

    description = "A score in ordered classes, such as 1 to 5"
    scale = "logit"
    ratio = "odds ratio"
    distribution = "multinomial"
    stabiliser = "ranks"
    assumption = (
        "The response is a score in ordered classes. A treatment multiplies the odds of a higher score by the same "
        "ratio at every class. Means and their intervals are mean scores."
    )
    _over_all_units: "Score | None" = None  # the family that this one is `within` a unit of

    def __init__(self, labels: Sequence[str] = ("1", "2")) -> None:
        self._set(labels, np.full(len(labels), 1 / len(labels)))

    def _set(self, labels: Sequence[str], shares: Floats, thresholds: Floats | None = None) -> None:
        self.labels = tuple(labels)
        self._used = np.flatnonzero(shares)  # a class that nothing is in has no threshold
        ranks = np.cumsum(shares) - shares / 2
        self.values = np.clip((ranks - ranks[self._used[0]]) / np.ptp(ranks[self._used]), 0, 1)
        self.usual = float(shares @ self.values)
        self._shares = shares[self._used]
        self._thresholds = special.logit(np.cumsum(self._shares)[:-1]) if thresholds is None else thresholds
        self._steps = np.diff(self.values[self._used])
        self._scores = _scores_of(labels)[self._used]
        vars(self).pop("_table", None)

    def with_shares(self, labels: Sequence[str], shares: Floats) -> Self:
        found = copy.copy(self)
        found._set(labels, shares / shares.sum())
        return found

    def fitted_to(self, labels: Sequence[str], counts: Floats) -> Self:
        """Each treatment gets its own mean rank, and all together the right share over each threshold."""
        shares = counts.sum(axis=0) / counts.sum()
        found = self.with_shares(labels, shares)
        counts = counts + _HALF * shares
        sizes = counts.sum(axis=1)
        means, above = counts @ found.values / sizes, 1 - np.cumsum(found._shares)[:-1]
        shifts, thresholds = np.zeros(len(counts)), found._thresholds
        for _ in range(_STEPS):
            shifts = shifts + special.logit(means) - special.logit(_above(shifts, thresholds) @ found._steps)
            fitted = sizes @ _above(shifts, thresholds) / sizes.sum()
            thresholds = np.sort(thresholds + special.logit(fitted) - special.logit(above))
        found._set(labels, shares, thresholds)
        return found

    def within(self, sigma: float) -> Self:
        """The shares are of all the units' scores together. One unit's are less spread, so its thresholds are wider."""
        found, thresholds = copy.copy(self), self._thresholds
        for _ in range(_STEPS):
            above = _WEIGHTS @ _above(sigma * _NODES, thresholds) / _WEIGHTS.sum()
            thresholds = thresholds + self._thresholds + special.logit(above)
        found._thresholds = thresholds
        found._over_all_units = self
        vars(found).pop("_table", None)
        return found

    def centre(self, mean: ArrayLike, sigma: float) -> Any:
        """Where units with this SD lie, if their mean score is that which a plan shows for the `mean` rank."""
        whole = self._over_all_units or self
        wanted = found = whole.link(mean)
        for _ in range(_STEPS):
            above = _WEIGHTS @ _above(found[..., None] + sigma * _NODES, self._thresholds) / _WEIGHTS.sum()
            found = found + wanted - whole.link(whole.from_shown(self._scores[0] + above @ np.diff(self._scores)))
        return found

    def natural(self, value: ArrayLike) -> Any:
        return _above(value, self._thresholds) @ self._steps

    @cached_property
    def _table(self) -> dict[str, Floats]:
        """Functions of the mean rank m at each of the _SHIFTS, in forms that are nearly straight lines in its logit."""
        above, below = _above(_SHIFTS, self._thresholds), _above(-_SHIFTS, -self._thresholds)
        mean, rest = above @ self._steps, below @ self._steps
        # Being above a threshold implies being above every lower one.
        order = np.arange(len(self._steps))
        shared = above[:, np.maximum.outer(order, order)] * below[:, np.minimum.outer(order, order)]
        slope, variance = (above * below) @ self._steps, shared @ self._steps @ self._steps
        gains = slope / (2 * np.sqrt(variance))
        return {
            "logit": np.log(mean / rest),
            "shift": _SHIFTS,
            "slope": slope / (mean * rest),
            "variance": variance / (mean * rest),
            "stabilised": np.append(0, np.cumsum(np.diff(_SHIFTS) * (gains[1:] + gains[:-1]) / 2)),
            "score": self._scores[0] + above @ np.diff(self._scores),
        }

    def _at(self, name: str, mean: ArrayLike) -> Any:
        return np.interp(special.logit(np.clip(mean, 0, 1)), self._table["logit"], self._table[name])

    def _mean_at(self, name: str, value: ArrayLike) -> Any:
        return special.expit(np.interp(np.asarray(value, dtype=float), self._table[name], self._table["logit"]))

    def link(self, mean: ArrayLike) -> Any:
        return self._at("shift", mean)

    def slope(self, mean: Any) -> Any:
        return self._at("slope", mean) * mean * (1 - mean)

    def variance(self, mean: Any) -> Any:
        return self._at("variance", mean) * mean * (1 - mean)

    def stabilised(self, means: ArrayLike) -> Floats:
        return np.asarray(self._at("stabilised", means))

    def from_stabilised(self, values: ArrayLike) -> Floats:
        return np.asarray(self._mean_at("stabilised", values))

    def shown(self, mean: Any) -> Any:
        """The mean score of units that have this mean rank."""
        return np.round(self._at("score", mean), 12)  # the table's ends are a trace short of the scale's

    def from_shown(self, value: Any) -> Any:
        """The mean rank of units that have this mean score. It is 0 or 1 at an end of the scale, or past it."""
        inside = np.clip(self._mean_at("score", value), 1e-9, 1 - 1e-9)
        return np.where(value <= self._scores[0], 0.0, np.where(value >= self._scores[-1], 1.0, inside))

    def draw(self, rng: np.random.Generator, means: Floats, sizes: Floats) -> ArrayLike:
        return self.draw_twice(rng, means, sizes)[0]

    def draw_twice(self, rng: np.random.Generator, means: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """Each unit's sum of its own trial's ranks, and its mean score."""
        chances = -np.diff(_above(self.link(means), self._thresholds), prepend=1, append=0)
        counts = rng.multinomial(sizes.astype(np.int64), np.maximum(chances, 0) * (1 - 1e-12))
        shares = counts.sum(axis=-2) / sizes.sum()
        ranks = np.cumsum(shares, axis=-1) - shares / 2
        return np.einsum("...nk,...k->...n", counts, ranks), counts @ self._scores / sizes

    def efficiency_of_mean_scores(self) -> float:
        """The squared correlation between a score and its rank."""
        covariance = np.cov(self._scores, self.values[self._used], aweights=self._shares, ddof=0)
        return float(covariance[0, 1] ** 2 / (covariance[0, 0] * covariance[1, 1]))


def _above(shifts: ArrayLike, thresholds: Floats) -> Floats:
    """The chance (..., thresholds) of a score above each threshold."""
    return np.asarray(special.expit(np.asarray(shifts)[..., None] - thresholds))


def _scores_of(labels: Sequence[str]) -> Floats:
    """The classes' own numbers, if they are numbers that rise; and else 1, 2, 3 and so on."""
    try:
        numbers = np.array([float(label.replace(",", ".")) for label in labels])
    except ValueError:
        numbers = np.zeros(len(labels))
    return numbers if np.all(np.diff(numbers) > 0) else np.arange(1.0, len(labels) + 1)


@hookimpl
def advisor_response_families() -> dict[str, OrderedFamily]:
    """The family score."""
    return {"score": Score()}
