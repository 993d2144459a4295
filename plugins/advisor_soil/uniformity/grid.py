"""A table of plots as a grid, with every block shape that it can hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor import Design, FieldError, block_design, read_columns, usual_models

from ..gaussian_fields import Floats, Integers, independent_rows
from .binning import Bins, binned
from .block_shapes import Tiling, best_of, tile
from .keys import FieldKeys

MOST_PLOTS, MOST_TREATMENTS, MOST_COVARIATES = 200_000, 500, 20
_NO_GRID = "To put a GPS yield map on a grid, give a plot's size in metres, such as 'plot_size: [10, 5]'."


@dataclass(frozen=True, eq=False)
class Grid:
    """A real field's usable plots, covariates and block shapes."""

    keys: FieldKeys
    places: Integers  # each usable plot's row and column, from 0
    origin: Integers  # the table's own numbers for the first row and column
    extent: tuple[int, int]
    response: Floats
    covariates: Floats  # by covariate and plot
    names: Sequence[str]
    dropped: Sequence[str]  # covariates that are constant, or follow from others
    incomplete: int  # rows of the table that lack a value
    tilings: Sequence[Tiling]  # by their expected MSE
    best: Tiling
    coordinates: Mapping[str, Floats]  # the table's own, where they are not the plots' numbers
    too_few: Sequence[Tiling]  # shapes that give under two whole blocks
    bins: Bins | None  # if the table is a map of points

    @property
    def missing(self) -> int:
        """The plots of the grid that the table has no usable row for."""
        return self.extent[0] * self.extent[1] - len(self.response)

    def design(self) -> Design:
        """Complete blocks of the best shape, on the field's own plots."""
        plots = self.best.plots
        known = {**self.coordinates, **dict(zip(self.names, self.covariates, strict=True))}
        return replace(
            block_design(self.keys.treatments, len(plots), self.keys.replicates),
            models=usual_models(blocks=True, replicated=False),  # a cell's plots are not side by side
            covariates=dict.fromkeys(self.names, "unit"),
            places=self.places[plots.ravel()] + self.origin,
            at_places={name: values[plots.ravel()] for name, values in known.items()},
        )


def read_grid(keys: FieldKeys) -> Grid:
    """Read and check the table, and tile it with every shape of block."""
    names, size = list(keys.covariate_names), len(keys.treatments) * keys.replicates
    _check_keys(keys, names)
    numbers = read_columns(keys, list(dict.fromkeys([keys.row, keys.column, keys.response, *names])), keys.where)
    table = np.array([numbers[name] for name in [keys.row, keys.column, keys.response, *names]])
    bins = binned(table, keys) if keys.plot_size else None
    placed = bins.table if bins else table[:, ~np.isnan(table[:2]).any(axis=0)]
    placed = placed[:, np.lexsort(placed[1::-1])]
    if not 2 * size <= placed.shape[1] <= MOST_PLOTS:
        message = f"The table has {len(placed.T):,} plots. Two blocks need {2 * size}, and the limit is {MOST_PLOTS:,}."
        raise FieldError(message, key="data", fix="Check the table, and the number of treatments.")
    if len(twice := np.flatnonzero((np.diff(placed[:2]) == 0).all(axis=0))):
        message = f"The plot at row {placed[0, twice[0]]:g}, column {placed[1, twice[0]]:g} is there more than once."
        fix = "If the table holds several fields or years, choose one with 'where'. " + _NO_GRID
        raise FieldError(message, key="data", fix=fix)
    (rows, first_row), (columns, first_column) = _steps(placed[0], "row"), _steps(placed[1], "column")
    if (rows.max() + 1) * (columns.max() + 1) > 20 * len(rows):
        raise FieldError("These positions are scattered points, and not a grid of plots.", key="data", fix=_NO_GRID)
    usable = ~np.isnan(placed).any(axis=0)
    places, response = np.column_stack([rows, columns])[usable], placed[2, usable]
    shapes = [(count, size // count) for count in range(size, 0, -1) if size % count == 0]
    tilings = [tile(places, response, *shape) for shape in shapes] if usable.any() else []
    enough = sorted((found for found in tilings if len(found.plots) >= 2), key=lambda found: found.expected_mse)
    if not enough:
        field = f"{rows.max() + 1} rows by {columns.max() + 1} columns"
        message = f"No rectangle of {size} plots fits twice, without gaps, in {field}."
        raise FieldError(message, key="treatments", fix="Try one treatment more or fewer, or check for missing values.")
    best = best_of(enough)
    kept = _independent(placed[3:, usable][:, best.plots.ravel()], response[best.plots], keys)
    own = bins.centres if bins else placed[:2, usable]
    axes = zip([keys.row, keys.column], own, np.add(places, [first_row, first_column]).T, strict=True)
    return Grid(
        keys=keys,
        places=places,
        origin=np.array([first_row, first_column]),
        extent=(int(rows.max()) + 1, int(columns.max()) + 1),
        response=response,
        covariates=placed[3:, usable][kept],
        names=[names[index] for index in kept],
        dropped=[name for index, name in enumerate(names) if index not in kept],
        incomplete=table.shape[1] - (int(bins.points.sum()) if bins else len(response)),
        bins=bins,
        tilings=enough,
        best=best,
        coordinates={name: own for name, own, numbered in axes if not np.array_equal(own, numbered)},
        too_few=[found for found in tilings if len(found.plots) < 2],
    )


def _check_keys(keys: FieldKeys, names: Sequence[str]) -> None:
    if keys.replicates < 1:
        raise FieldError("This must be at least 1.", key="replicates", fix="Check the number.")
    if len(keys.treatments) > MOST_TREATMENTS or len(names) > MOST_COVARIATES:
        message = f"A field may have {MOST_TREATMENTS} treatments and {MOST_COVARIATES} covariates."
        raise FieldError(message, key="treatments", fix="Use fewer.")
    if len({name.casefold() for name in (keys.row, keys.column, keys.response)}) < 3:
        raise FieldError("Row, column and response must be three columns.", key="response", fix="Check their names.")


def _steps(positions: Floats, key: str) -> tuple[Integers, int]:
    """Positions as whole steps from the first, whether they are numbers or distances; and the first one's number."""
    distinct = np.unique(positions)
    steps = (positions - distinct[0]) / (np.diff(distinct).min() if len(distinct) > 1 else 1)
    if np.abs(steps - steps.round()).max() > 0.1 or steps.max() > 10 * len(distinct):
        message = "These positions are not evenly spaced, so they are not on a grid."
        raise FieldError(message, key=key, fix=f"Number the plots' rows and columns. {_NO_GRID}")
    is_numbered = np.array_equal(positions, steps + round(distinct[0]))
    return steps.round().astype(np.int64), round(distinct[0]) if is_numbered else 1


def _independent(covariates: Floats, response: Floats, keys: FieldKeys) -> list[int]:
    """The covariates that each add to those before them. `response` is by block."""
    if not np.ptp(response, axis=1).any():
        raise FieldError("The response does not vary within blocks.", key="response", fix="Check the column.")
    columns = np.vstack([covariates, response.ravel()])
    columns = (columns - columns.mean(axis=1, keepdims=True)) * (np.ptp(columns, axis=1, keepdims=True) > 0)
    kept = independent_rows(columns, range(len(columns)), 1e-7)
    if kept.pop() != len(covariates):
        raise FieldError("The covariates give the response exactly.", key="response", fix="Leave out any made from it.")
    if response.size - len(response) - len(keys.treatments) + 1 - len(kept) < 1:
        raise FieldError(f"{len(kept)} covariates leave no error df.", key="treatments", fix="Name fewer covariates.")
    return kept
