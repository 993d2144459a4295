"""A number that may have been simulated."""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Floats

SEED = 20260101  # of every simulation but a design type's own
MOST_DRAWS = 62_500  # these keep the standard error of any chance within 0.002


@dataclass(frozen=True)
class Figure:
    """A number, with its Monte Carlo standard error if it was simulated."""

    value: float
    error: float | None = None

    def margin(self, standard_errors: float = 1) -> float:
        """The Monte Carlo error times this many; 0 for an exact figure."""
        return standard_errors * (self.error or 0)


def average(draws: Floats) -> Figure:
    """The mean of independent draws (draws,), with its standard error."""
    return Figure(float(draws.mean()), float(draws.std() / np.sqrt(len(draws))))


def square_root(variance: Figure, times: float = 1) -> Figure:
    """A multiple of a variance's root. Its error is by the delta method."""
    sd = math.sqrt(max(variance.value, 0))
    return Figure(times * sd, None if variance.error is None or not sd else times * variance.error / (2 * sd))
