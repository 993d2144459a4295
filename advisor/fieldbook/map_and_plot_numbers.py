"""Where each plot is, and its number. Plots come in the order of their blocks."""

import math
from itertools import product

import numpy as np

from ..errors import FieldError
from ..spec.planning import Plan, Shape
from ..stats.arrays import Integers

SHAPE_KEYS = ("block_shape", "band_rows", "band_columns")
_MOST_FILLED = 10  # times the plots


def within_groups(sizes: Integers) -> tuple[Integers, Integers]:
    """Each plot's block, and its place in that block."""
    blocks = np.repeat(np.arange(len(sizes)), sizes)
    return blocks, np.arange(len(blocks)) - (np.cumsum(sizes) - sizes)[blocks]


def plot_numbers(sizes: Integers, plan: Plan) -> Integers:
    """Each plot's number: 1, 2, ..., or 101, 102, ... by block. `sizes` are the blocks'."""
    blocks, places = within_groups(sizes)
    if plan.numbering == "sequential":
        return np.arange(1, len(blocks) + 1)
    return np.asarray((blocks + 1) * 10 ** max(2, len(str(sizes.max()))) + places + 1)


def _walk(steps: Integers, width: int, plan: Plan) -> Integers:
    rows, columns = np.divmod(steps, width)
    if plan.order == "serpentine":
        columns = np.where(rows % 2, width - 1 - columns, columns)
    return np.column_stack([rows, columns])


def lay_out(sizes: Integers, plan: Plan) -> Integers:
    """Each plot's row and column, from 1."""
    (blocks, places), plots = within_groups(sizes), int(sizes.sum())
    ways = [key for key in SHAPE_KEYS if getattr(plan, key) is not None]
    if len(ways) > 1:
        raise FieldError(f"Both {ways[0]} and {ways[1]} are given.", key=ways[1], fix="Keep one of the two.")
    if plan.block_shape is not None:
        return _tiled(sizes, plan.block_shape, plan)
    if ways and (plan.rows is None or plan.columns is None):
        raise FieldError("Bands need the field's size.", key=ways[0], fix="Add its rows and columns.")
    if plan.rows is None and plan.columns is None and len(sizes) > 1:
        return _walk(blocks * sizes.max() + places, int(sizes.max()), plan) + 1
    columns = plan.columns or math.ceil(plots / (plan.rows or math.isqrt(plots)))
    if plan.rows is not None and plan.rows * columns < plots:
        message = f"{plan.rows} rows by {columns} columns is {plan.rows * columns:,} plots, but {plots:,} are needed."
        raise FieldError(message, key="rows", fix="Give a larger field, or only one of rows and columns.")
    if plan.band_rows:
        return _in_bands(plots, plan.rows or 0, columns, plan.band_rows) + 1
    if plan.band_columns:
        return _in_bands(plots, columns, plan.rows or 0, plan.band_columns)[:, ::-1] + 1
    return _walk(np.arange(plots), columns, plan) + 1


def _in_bands(plots: int, rows: int, columns: int, depth: int) -> Integers:
    """The first places of a path that goes back and forth along bands of rows, and up and down within each.

    Any run of it is compact, and one of `depth` × k plots is a rectangle if k divides the columns.
    """
    band, step = np.divmod(np.arange(plots), depth * columns)
    deep = np.minimum(depth, rows - band * depth)  # the last band may be shallower
    along, down = np.divmod(step, deep)
    down = np.where((columns - along) % 2, down, deep - 1 - down)  # so that each band ends beside the next
    return np.column_stack([band * depth + down, np.where(band % 2, columns - 1 - along, along)])


def _tiled(sizes: Integers, shape: Shape, plan: Plan) -> Integers:
    (blocks, places), area = within_groups(sizes), shape.rows * shape.columns
    if area < sizes.max():
        message = f"{shape.rows} rows by {shape.columns} columns is {area} plots, but a block has {sizes.max()}."
        raise FieldError(message, key="block_shape", fix="Give a shape that holds a block.")
    down = None if plan.rows is None else plan.rows // shape.rows
    if plan.columns is not None:
        across = plan.columns // shape.columns
    else:  # as near to square as whole blocks allow
        across = math.ceil(len(sizes) / (down or max(1, round((len(sizes) * shape.columns / shape.rows) ** 0.5))))
    if across * (len(sizes) if down is None else down) < len(sizes):
        message = f"The field holds only {across * (down or 0)} blocks of this shape, but {len(sizes)} are needed."
        raise FieldError(message, key="block_shape", fix="Give a larger field, or another shape.")
    corners = _walk(blocks, across, plan) * [shape.rows, shape.columns]
    return np.asarray(corners + _walk(places, shape.columns, plan) + 1)


def in_walking_order(places: Integers, blocks: Integers, plan: Plan) -> Integers:
    """For plots whose places are fixed: the order that goes block by block, and along the rows of each."""
    turn = np.where(places[:, 0] % 2 == 0, -1, 1) if plan.order == "serpentine" else 1
    return np.lexsort([places[:, 1] * turn, places[:, 0], blocks])


def split_blocks(places: Integers, sizes: Integers, width: int | None = None) -> int:
    """How many blocks have a break in them, between one plot and the next row's."""
    blocks, width = within_groups(sizes)[0], width or places[:, 1].max()
    breaks = (np.diff(blocks) == 0) & (np.abs(np.diff(places, axis=0)).sum(axis=1) > 1)
    return len(set(blocks[1:][breaks & (sizes[blocks[1:]] % width > 0)].tolist()))


def empty_places(places: Integers, plan: Plan) -> list[tuple[int, int]]:
    """The rows and columns that have no plot, in the field as it is given or else in the rectangle around the plots."""
    (top, left), (bottom, right) = places.min(axis=0).tolist(), places.max(axis=0).tolist()
    rows, columns = range(top, (plan.rows or bottom) + 1), range(left, (plan.columns or right) + 1)
    if len(rows) * len(columns) > _MOST_FILLED * len(places):
        fix = "Give the field's true rows and columns, or leave the fillers out."
        raise FieldError("Nearly all of this field would be fillers.", key=("plan", "fillers"), fix=fix)
    used = set(map(tuple, places.tolist()))
    return [place for place in product(rows, columns) if place not in used]
