"""A table's values at the rows and columns of a field."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import FieldError
from ...spec.tables import FieldTable
from ...stats.arrays import Floats, Integers
from ..reading import read_table
from ..selection import rows_where
from .yield_map import binned

_NO_GRID = "To put a GPS yield map on a grid, give a plot's size in metres, such as 'plot_size: [10, 5]'."


@dataclass(frozen=True, eq=False)
class FieldPlots:
    """The plots that have every value, row by row."""

    places: Integers  # (plots, 2): each one's row and column, from 0
    values: Floats  # (columns, plots): the response, and then the others that were asked for
    origin: Integers  # the table's own numbers for the first row and column
    extent: tuple[int, int]  # the field's rows and columns
    coordinates: Floats  # (2, plots), as the table has them
    incomplete: int  # rows of the table that lack a value
    points: Floats | None  # how many of a map's points each plot has
    is_degrees: bool


def read_plots(
    table: FieldTable, numbers: Sequence[str] = (), labels: Sequence[str] = (), *, is_sparse: bool = False
) -> FieldPlots:
    """The response and these further columns, on a grid. A column of `labels` is given as its classes' codes.

    With a `plot_size`, each plot gets the mean of its points. A survey `is_sparse`: most plots may have none.
    """
    if len({name.casefold() for name in (table.row, table.column, table.response)}) < 3:
        raise FieldError("Row, column and response must be three columns.", key="response", fix="Check their names.")
    columns = _columns(table, [table.row, table.column, table.response, *numbers], labels)
    bins = binned(columns, table, is_sparse) if table.plot_size else None
    placed = bins.table if bins else columns[:, ~np.isnan(columns[:2]).any(axis=0)]
    if not placed.size:
        raise FieldError("No plot has both a row and a column.", key="data", fix="Check the columns.")
    placed = placed[:, np.lexsort(placed[1::-1])]
    if len(twice := np.flatnonzero((np.diff(placed[:2]) == 0).all(axis=0))):
        message = f"The plot at row {placed[0, twice[0]]:g}, column {placed[1, twice[0]]:g} is there more than once."
        fix = "If the table holds several fields or years, choose one with 'where'. " + _NO_GRID
        raise FieldError(message, key="data", fix=fix)
    if bins and is_sparse:
        (rows, across), origin = (placed[:2] - 1).astype(np.int64), [1, 1]
    else:
        (rows, first_row), (across, first_column) = _steps(placed[0], "row"), _steps(placed[1], "column")
        origin = [first_row, first_column]
    if (rows.max() + 1) * (across.max() + 1) > 20 * len(rows) and not (bins and is_sparse):
        raise FieldError("These positions are scattered points, and not a grid of plots.", key="data", fix=_NO_GRID)
    usable = ~np.isnan(placed).any(axis=0)
    return FieldPlots(
        places=np.column_stack([rows, across])[usable],
        values=placed[2:, usable],
        origin=np.array(origin),
        extent=(int(rows.max()) + 1, int(across.max()) + 1),
        coordinates=bins.centres if bins else placed[:2, usable],
        incomplete=columns.shape[1] - int(bins.points.sum() if bins else usable.sum()),
        points=bins.points if bins else None,
        is_degrees=bool(bins and bins.is_degrees),
    )


def _columns(spec: FieldTable, numbers: Sequence[str], labels: Sequence[str]) -> Floats:
    """(columns, rows of the table that `where` picks), with NaN where missing."""
    where, distinct = spec.where or {}, list(dict.fromkeys(numbers))
    table = read_table(spec, [*distinct, *labels, *where], where=[*labels, *where])
    values, codes = table.numbers(distinct), [table.labels(name).codes for name in labels]
    columns = [*(values[name] for name in numbers), *(np.where(one < 0, np.nan, one) for one in codes)]
    return np.asarray(np.array(columns)[:, rows_where(table, where)])


def _steps(positions: Floats, key: str) -> tuple[Integers, int]:
    """Positions as whole steps from the first, whether they are numbers or distances; and the first one's number."""
    distinct = np.unique(positions)
    steps = (positions - distinct[0]) / (np.diff(distinct).min() if len(distinct) > 1 else 1)
    if np.abs(steps - steps.round()).max() > 0.1 or steps.max() > 10 * len(distinct):
        message = "These positions are not evenly spaced, so they are not on a grid."
        raise FieldError(message, key=key, fix=f"Number the plots' rows and columns. {_NO_GRID}")
    is_numbered = np.array_equal(positions, steps + round(distinct[0]))
    return steps.round().astype(np.int64), round(distinct[0]) if is_numbered else 1
