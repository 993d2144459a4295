"""The chance that the best of many entries is among those that do best in a trial."""

from collections.abc import Sequence

import numpy as np
from scipy import special

_BEST, _ERROR, _OTHERS = 40, 24, 160  # nodes


def chances_among_top(entries: int, tops: Sequence[int], error: float) -> list[float]:
    """For true means that are standard normal, each estimated with an independent error of this SD.

    Given the best one's true mean and its estimate, each other entry passes it independently, with one chance.
    """
    best = special.ndtri(((np.arange(_BEST) + 0.5) / _BEST) ** (1 / entries))
    nodes, weights = np.polynomial.hermite_e.hermegauss(_ERROR)
    # The others' distances below the best are closer together near it, where they matter.
    edges = np.linspace(0, 1, _OTHERS + 1) ** 2 * (best[:, None] + 6)
    masses = -np.diff(special.ndtr(best[:, None] - edges)) / special.ndtr(best)[:, None]
    gaps = (edges[:, 1:] + edges[:, :-1]) / 2
    passing = np.einsum("bo,beo->be", masses, special.ndtr(-gaps[:, None] / error - nodes[:, None]))
    passing = np.clip(passing, 0, 1)
    return [float(special.bdtr(top - 1, entries - 1, passing).mean(axis=0) @ weights / weights.sum()) for top in tops]


def intensity(entries: int, top: int) -> float:
    """The expected mean of the `top` largest of so many standard normal values, by Blom's scores."""
    return float(special.ndtri((entries - np.arange(top) - 0.375) / (entries + 0.25)).mean())
