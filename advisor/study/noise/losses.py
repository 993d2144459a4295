"""The units, and the subsamples within them, that a trial is expected to lose."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...stats.arrays import Floats

_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Losses:
    """The chance that a unit is lost whole, and that each subsample of any other is. False if nothing is lost."""

    units: float = 0
    subsamples: float = 0

    def __bool__(self) -> bool:
        return bool(self.units or self.subsamples)

    def of_units(self, subsamples: int) -> float:
        """The chance that a unit with so many subsamples gives no value: it is lost, or all of them are."""
        emptied = self.subsamples**subsamples
        return self.units + (1 - self.units) * emptied * (emptied > _NEGLIGIBLE)

    def subsamples_worth(self, subsamples: int, between: float, within: float, are_weighted: bool) -> float:
        """How many subsamples in every unit would be as precise as the uneven numbers that are left.

        `between` and `within` are the variances of units and of their subsamples. Where the subsamples are fitted one
        by one, the units' means `are_weighted` by their precision, which loses less than taking them as equal.
        """
        if not self.subsamples:
            return subsamples
        left, chances = survivors(subsamples, self.subsamples)
        if are_weighted and within:
            return within / (1 / float(chances @ (1 / (between + within / left))) - between)
        return 1 / float(chances @ (1 / left))


def survivors(count: int, loss: float) -> tuple[Floats, Floats]:
    """The numbers that may be left of a `count`, from 1 up, and the chance of each, given that any is left."""
    chances = np.diff(special.bdtr(np.arange(count + 1), count, 1 - loss))
    return np.arange(1.0, count + 1), chances / chances.sum()
