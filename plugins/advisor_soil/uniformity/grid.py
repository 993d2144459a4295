"""A table of plots as a grid, with every block shape that it can hold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.plugin_api import Design, FieldError, block_design, read_plots, usual_models

from ..gaussian_fields import Floats, Integers, independent_rows
from .block_shapes import Tiling, best_of, tile
from .keys import FieldKeys

MOST_PLOTS, MOST_TREATMENTS, MOST_COVARIATES = 200_000, 500, 20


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
    points: Floats | None  # in each plot, if the table is a map of points
    is_degrees: bool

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
    plots = read_plots(keys, names)
    places, response = plots.places, plots.values[0]
    if not 2 * size <= len(places) <= MOST_PLOTS:
        message = f"The table has {len(places):,} plots. Two blocks need {2 * size}, and the limit is {MOST_PLOTS:,}."
        raise FieldError(message, key="data", fix="Check the table, and the number of treatments.")
    shapes = [(count, size // count) for count in range(size, 0, -1) if size % count == 0]
    tilings = [tile(places, response, *shape) for shape in shapes]
    enough = sorted((found for found in tilings if len(found.plots) >= 2), key=lambda found: found.expected_mse)
    if not enough:
        field = f"{plots.extent[0]} rows by {plots.extent[1]} columns"
        message = f"No rectangle of {size} plots fits twice, without gaps, in {field}."
        raise FieldError(message, key="treatments", fix="Try one treatment more or fewer, or check for missing values.")
    best = best_of(enough)
    kept = _independent(plots.values[1:][:, best.plots.ravel()], response[best.plots], keys)
    axes = zip([keys.row, keys.column], plots.coordinates, (places + plots.origin).T, strict=True)
    return Grid(
        keys=keys,
        places=places,
        origin=plots.origin,
        extent=plots.extent,
        response=response,
        covariates=plots.values[1:][kept],
        names=[names[index] for index in kept],
        dropped=[name for index, name in enumerate(names) if index not in kept],
        incomplete=plots.incomplete,
        points=plots.points,
        is_degrees=plots.is_degrees,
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
