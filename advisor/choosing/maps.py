"""The shapes of a placed design's blocks, and its map."""

import numpy as np

from ..fieldbook.map_and_plot_numbers import within_groups
from ..results.choice import BlockLayout, Grid
from ..stats.arrays import Integers
from .stock import Frame


def _sides(places: Integers, codes: Integers) -> Integers:
    """The rows and the columns (classes, 2) that each class stretches over."""
    low, high = np.full((codes.max() + 1, 2), places.max()), np.zeros((codes.max() + 1, 2), dtype=np.int64)
    np.minimum.at(low, codes, places)
    np.maximum.at(high, codes, places)
    return np.asarray(high - low + 1)


def is_rectangular(places: Integers, codes: Integers) -> bool:
    """Whether each class of plots fills a rectangle."""
    return bool(np.array_equal(_sides(places, codes).prod(axis=1), np.bincount(codes)))


def _shape(places: Integers | None, codes: Integers) -> tuple[int, int] | tuple[None, None]:
    if places is None or not is_rectangular(places, codes) or np.ptp(sides := _sides(places, codes), axis=0).any():
        return None, None
    return int(sides[0, 0]), int(sides[0, 1])


def block_layouts(frame: Frame, places: Integers | None) -> tuple[BlockLayout, ...]:
    """Each factor's classes, from the coarsest. They have a shape if they are all the same rectangle."""
    found = []
    for name, codes in sorted(frame.factors.items(), key=lambda one: (one[0] not in frame.nested, one[1].max())):
        rows, columns = _shape(places, codes)
        sizes = np.bincount(codes)
        found.append(
            BlockLayout(name, len(sizes), int(sizes.max()), rows, columns, int(sizes.min()), name in frame.nested)
        )
    return tuple(found)


def field_map(frame: Frame, places: Integers, extent: tuple[int, int]) -> tuple[Grid, Grid]:
    """Each plot's class of the finest nested factor, and of the coarsest. With none, all are in one class."""
    codes = [frame.factors[name] for name in frame.nested] or [np.zeros(frame.size, dtype=np.int64)]
    return _grid(codes[-1], places, extent), _grid(codes[0], places, extent)


def animal_map(frame: Frame) -> tuple[Grid, Grid]:
    """Each unit's treatment before the randomisation, and its row: a block, a subject, or else a treatment."""
    rows = frame.factors[frame.nested[-1]] if frame.nested else next(iter(frame.factors.values()), frame.treatments)
    places = np.column_stack(within_groups(np.bincount(rows)))
    order, extent = np.argsort(rows, kind="stable"), places.max(axis=0) + 1
    return _grid(frame.treatments[order], places, extent), _grid(rows[order], places, extent)


def _grid(codes: Integers, places: Integers, extent: Integers | tuple[int, int]) -> Grid:
    """From 1, with None where there is no unit."""
    grid = np.zeros(extent, dtype=np.int64)
    grid[tuple(places.T)] = codes + 1
    return tuple(tuple(code or None for code in row) for row in grid.tolist())
