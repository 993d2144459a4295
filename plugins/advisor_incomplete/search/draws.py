"""The search's random choices and its ties, made so that neither NumPy's version nor the BLAS changes a design."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
TIE = 1e-9  # far above rounding error, and below any difference that matters


class Draws:
    """Random choices from PCG64's raw numbers."""

    def __init__(self, seed: int) -> None:
        self.source = np.random.PCG64(seed)

    def order(self, *shape: int) -> Integers:
        """Random orders of 0, 1, ... along the last axis."""
        return np.argsort(self.source.random_raw(shape), axis=-1, kind="stable")

    def below(self, limit: int, *shape: int) -> Integers:
        """Whole numbers from 0 to limit - 1."""
        return (self.source.random_raw(shape) % np.uint64(limit)).astype(np.int64)


def first_lowest(values: Floats) -> int:
    """The flat position of the first value that ties with the lowest."""
    return int((values <= values.min() + TIE).argmax())
