"""Sequences of treatments for a crossover, in sets that have each treatment once in each period."""

from functools import lru_cache

import numpy as np

from .algebra import addition, finite_field
from .draws import Draws, Integers

_STARTS, _MOST_SETS = 6, 12


def williams(count: int, periods: int) -> Integers:
    """Williams's (1949) one square, or two for an odd count (sets, count, periods): each follows each equally often.

    Further periods go back through the sequence, so that one more is Lucas's (1957) extra period.
    """
    steps = np.arange(count)
    first = np.where(steps % 2, (steps + 1) // 2, -steps // 2)
    there_and_back = np.resize([*steps, *steps[::-1]], periods)
    leads = np.array([first, -first] if count % 2 else [first])[:, there_and_back]
    return np.asarray((leads[:, None] + steps[:, None]) % count)


def switchback(count: int, periods: int) -> Integers:
    """ABA for every ordered pair of treatments."""
    leads = np.outer(np.arange(1, count), np.arange(periods) % 2)
    return np.asarray((leads[:, None] + np.arange(count)[:, None]) % count)


@lru_cache(maxsize=64)
def shortened(count: int, periods: int, sets: int) -> Integers:
    """With fewer periods than treatments: up to `sets` sets, as near to Patterson's (1952) balance as they can be."""
    field = finite_field(count)
    if field and sets >= count - 1:  # every multiple of one sequence is balanced
        sums, leads = field[0], field[1][1:, :periods]
    else:
        sums, sets = field[0] if field else addition((count,)), min(sets, _MOST_SETS, 2 * (count - 1))
        less = sums[:, (sums == 0).argmax(axis=1)]
        found = [_evened(Draws(seed).order(sets, count)[:, :periods], less) for seed in range(_STARTS)]
        leads = min(found, key=lambda one: int(_unevenness(one[None], less)[0]))
    return np.asarray(sums[np.arange(count)[:, None], leads[:, None]])


def _unevenness(leads: Integers, less: Integers) -> Integers:
    """Of each candidate (n, sets, periods), in how often treatments share a subject and follow each other."""
    first, second = np.triu_indices(leads.shape[2], 1)
    sharing = np.dstack([less[leads[..., first], leads[..., second]], less[leads[..., second], leads[..., first]]])
    following = less[leads[..., 1:], leads[..., :-1]]
    counts = [(one[..., None] == np.arange(len(less))).sum(axis=(1, 2)) for one in (sharing, following)]
    repeats = counts[0][:, 0]
    return np.asarray(sum(np.sum(one**2, axis=1) for one in counts) + 10**6 * repeats)


def _evened(leads: Integers, less: Integers) -> Integers:
    """One entry at a time takes its best value, and trades places if its sequence has that, until none gains."""
    count, before = len(less), None
    while (now := int(_unevenness(leads[None], less)[0])) != before:
        before = now
        for row, period in np.ndindex(leads.shape):
            tried, values = np.tile(leads, (count, 1, 1)), np.arange(count)
            tried[:, row] = np.where(leads[row] == values[:, None], leads[row, period], leads[row])
            tried[:, row, period] = values
            leads = tried[_unevenness(tried, less).argmin()]
    return leads
