"""What a test gains or loses, on average, when lots decide the treatments' places in a design.

A gain is a factor on the true differences. Treatments change places only within their `groups`.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers
from ..monte_carlo import SEED
from ..structure.treatment_covariance import Pair, TreatmentCovariance

Groups = Sequence[Sequence[int] | Integers]
_PLACES_TRIED, _SHUFFLES = 50, 200
_MOST_TREATMENTS = 150  # with more, any one draw of the places is as good as the average


def pair_at_any_places(covariance: TreatmentCovariance, pair: Pair, groups: Groups) -> float:
    """The standard error of a pair's difference, over the root of its mean variance at any places."""
    first, second = (next((list(group) for group in groups if at in group), [at]) for at in pair)
    some = first[:: math.ceil(len(first) / _PLACES_TRIED)]
    mean = np.mean([covariance.against(at)[[one for one in second if one != at]].mean() for at in some])
    return math.sqrt(covariance.of(pair) / mean)


def means_at_any_places(covariance: TreatmentCovariance, means: Floats, groups: Groups) -> float:
    """The root of the F test's mean noncentrality at any places, over that with the `means` (T,) where they are."""
    count = len(means)
    if count > _MOST_TREATMENTS or not np.ptp(means):
        return 1.0
    own, *others = _noncentralities(covariance, np.vstack([means, means[_shuffles(count, groups)]]))
    return math.sqrt(np.mean(others) / own)


def typical_places(covariance: TreatmentCovariance, means: Floats, groups: Groups) -> Integers:
    """The treatment (T,) to put in each place, so that a simulation of that one layout stands for them all.

    Both the F test and that of the two extreme `means` (T,) then have about their average noncentrality.
    """
    shuffles = _shuffles(len(means), groups)
    places = np.argsort(shuffles, axis=1)[:, [means.argmin(), means.argmax()]]
    of_pair = [1 / covariance.of((first, second)) for first, second in places]
    strengths = np.array([_noncentralities(covariance, means[shuffles]), of_pair])
    misses = np.sum((strengths / strengths.mean(axis=1, keepdims=True) - 1) ** 2, axis=0)
    return np.asarray(shuffles[misses.argmin()])


def _shuffles(count: int, groups: Groups) -> Integers:
    found, rng = np.tile(np.arange(count), (_SHUFFLES, 1)), np.random.default_rng(SEED)
    for group in map(list, groups):
        found[:, group] = rng.permuted(found[:, group], axis=1)
    return found


def _noncentralities(covariance: TreatmentCovariance, means: Floats) -> Floats:
    """The F test's, for each row of `means` (·, T)."""
    count = means.shape[1]
    contrasts = np.eye(count, count - 1) - np.eye(count, count - 1, -1)
    values = means @ contrasts
    return np.asarray(np.vecdot(values, np.linalg.solve(covariance.among(contrasts).dense(), values.T).T))
