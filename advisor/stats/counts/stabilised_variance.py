"""The variance of counts' roots or angles, by simulation.

The usual 1 / (4 × size) holds only for large counts. At a mean of 0.75 a root has three fifths of it, so taking the
usual value from a pilot's variance would leave the units no SD of their own.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..monte_carlo import SEED, even_normals
from .scales import MOST_SIGMA, CountScale

SIGMAS = MOST_SIGMA * np.linspace(0, 1, 14) ** 1.5  # closer together where most are
_PAIRS = 32_768


def anscombes(scale: CountScale, counts: Floats, sizes: Floats) -> Floats:
    """Anscombe's (1948) roots or angles, whose 3/8 keeps the variance of chance even down to counts of about 3."""
    return scale.stabilised((counts + 3 / 8) / (sizes + 3 / 4 * scale.is_share))


@dataclass(frozen=True, eq=False)
class CountedUnits:
    """Some units, each with its treatment's mean (n,) and its size (n,). Their groupings have the SD `shared`."""

    scale: CountScale
    means: Floats
    sizes: Floats
    shared: float = 0

    def _pairs(self, sigma: float, apart: float = 0) -> Floats:
        """The differences (pairs,) between two units of one grouping, set so far `apart` on the link's scale."""
        rng, scale = np.random.default_rng(SEED), self.scale
        in_order = np.lexsort([self.sizes, self.means])  # so that the order of a table's rows changes nothing
        units = in_order[np.arange(_PAIRS) * len(in_order) // _PAIRS]
        distinct, places = np.unique(self.means, return_inverse=True)
        centres = scale.centre(distinct, float(np.hypot(sigma, self.shared)))[places[units]]
        of_groupings, *of_units = even_normals(rng, _PAIRS, 3).T
        linear = centres + self.shared * of_groupings + sigma * np.array(of_units) + [[apart / 2], [-apart / 2]]
        counts = np.asarray(scale.draw(rng, scale.natural(linear), self.sizes[units]), dtype=float)
        first, second = anscombes(scale, counts, self.sizes[units])
        return np.asarray(first - second)

    def slope(self) -> float:
        """How fast the expected root or angle rises along the link's scale."""
        return float(self._pairs(0, apart=1).mean())

    def variances(self) -> Floats:
        """That of a root or an angle within its grouping, where the units have each of the `SIGMAS`. It never falls."""
        return np.maximum.accumulate([np.mean(self._pairs(sigma) ** 2) / 2 for sigma in SIGMAS])
