"""Where the plots lie, in designs that are made of rectangles."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def side_by_side(rectangle: Integers, row: Integers, column: Integers, across: int) -> Integers:
    """Each plot's row and column in the field (plots, 2), from those within its rectangle. So many stand `across`."""
    below, beside = np.divmod(rectangle, across)
    return np.column_stack([below * (row.max() + 1) + row + 1, beside * (column.max() + 1) + column + 1])
