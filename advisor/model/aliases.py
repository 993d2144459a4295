"""What a regular fraction of a two-level factorial cannot tell apart."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..stats.arrays import Floats, Integers
from .partial_factorial import PartialFactorial
from .term import Term

_LONGEST_LISTED = 3  # factors in an alias


def word_lengths(runs: Integers) -> Floats:
    """How many words (..., factors + 1) of each length define regular fractions, given as runs (..., N, factors).

    It follows from how far each run is from the first, by MacWilliams's identities (Xu and Wu 2001).
    """
    count = runs.shape[-1]
    krawtchouk = [
        [
            sum((-1) ** j * math.comb(far, j) * math.comb(count - far, length - j) for j in range(length + 1))
            for length in range(count + 1)
        ]
        for far in range(count + 1)
    ]
    return np.asarray(np.array(krawtchouk)[(runs != runs[..., :1, :]).sum(axis=-1)].mean(axis=-2))


def _regular_runs(treatments: Sequence[str]) -> Integers | None:
    """Those of a fraction in which the sum of any three runs is a run."""
    if not isinstance(treatments, PartialFactorial) or any(len(one) != 2 for one in treatments.factors.values()):
        return None
    runs = treatments.combinations
    moves = (runs != runs[0]) @ 2 ** np.arange(runs.shape[1])
    is_closed = np.isin(moves[:, None] ^ moves, moves).all()
    return runs if is_closed and len(runs) < 2 ** runs.shape[1] else None


def resolution_of(treatments: Sequence[str]) -> int | None:
    """The length of a regular fraction's shortest word. None for any other treatments."""
    runs = _regular_runs(treatments)
    return None if runs is None else int(np.flatnonzero(word_lengths(runs)[1:] > 0.5)[0]) + 1


def aliases_of(treatments: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """For each effect of one or two factors, the later effects of up to three that it is mixed up with."""
    if (runs := _regular_runs(treatments)) is None:
        return {}
    assert isinstance(treatments, PartialFactorial)
    names, chains = list(treatments.factors), defaultdict(list)
    for size in range(1, _LONGEST_LISTED + 1):
        for some in combinations(range(len(names)), size):
            signs = runs[:, some].sum(axis=1)
            chains[((signs - signs[0]) % 2).tobytes()].append(Term(*(names[at] for at in some)))
    return {first.name: tuple(one.name for one in rest) for first, *rest in chains.values() if rest and len(first) <= 2}
