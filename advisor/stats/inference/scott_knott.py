"""Scott and Knott's (1974) groups of means, which unlike other letters never overlap."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..arrays import Floats


def scott_knott_groups(means: Sequence[float], variance: float, df: float, alpha: float) -> list[int]:
    """Each mean's group, from 0, for means in rank order. `variance` is that of one mean, estimated on `df`."""

    def sizes(values: Floats) -> list[int]:
        count, centred = len(values), values - values.mean()
        if count < 2:
            return [count]
        before = np.arange(1, count)
        between = np.cumsum(centred)[:-1] ** 2 * count / (before * (count - before))
        pooled = (centred @ centred + df * variance) / (count + df)
        statistic = np.pi / (2 * (np.pi - 2)) * between.max() / pooled
        if special.chdtrc(count / (np.pi - 2), statistic) >= alpha:
            return [count]
        cut = int(between.argmax()) + 1
        return sizes(values[:cut]) + sizes(values[cut:])

    return [group for group, size in enumerate(sizes(np.array(means))) for _ in range(size)]
