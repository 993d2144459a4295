"""Regular fractions of two-level factorials that have minimum aberration."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from advisor.plugin_api import word_lengths

_KEPT = 300  # fractions of each number of factors, from which the next are made


@cache
def minimum_aberration(factors: int, runs: int) -> NDArray[np.int64]:
    """The levels (runs, factors), 0 or 1, of the fraction with the fewest short words (Fries and Hunter 1980).

    Each factor past the basic ones is an interaction of those. They are added one at a time, and the best few patterns
    of word lengths are kept each time, as the best fraction need not extend the best smaller one.
    """
    basic = runs.bit_length() - 1
    bits = (np.arange(runs)[:, None] >> np.arange(basic)) & 1
    columns = bits @ bits.T % 2  # each interaction, by the number whose bits name its factors
    kept = np.array([2 ** np.arange(basic)])
    for _ in range(factors - basic):
        tried = np.array([[*one, new] for one in kept.tolist() for new in range(1, runs) if new not in one])
        patterns = word_lengths(columns[:, tried].transpose(1, 0, 2)).round()
        kept = tried[np.unique(patterns, axis=0, return_index=True)[1][:_KEPT]]
    return np.asarray(columns[:, kept[0]])
