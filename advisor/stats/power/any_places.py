"""What a test gains or loses, on average, when lots decide the treatments' places in a design.

Each result is a factor on the true differences. Treatments change places only within their `groups`.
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
    shuffled, rng = np.tile(means, (_SHUFFLES, 1)), np.random.default_rng(SEED)
    for group in map(list, groups):
        shuffled[:, group] = rng.permuted(shuffled[:, group], axis=1)
    contrasts = np.eye(count, count - 1) - np.eye(count, count - 1, -1)
    values = np.vstack([means, shuffled]) @ contrasts
    own, *others = np.vecdot(values, np.linalg.solve(covariance.among(contrasts).dense(), values.T).T)
    return math.sqrt(np.mean(others) / own)
