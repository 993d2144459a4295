"""The soil reports' pictures."""

from collections.abc import Sequence

import numpy as np

from advisor.plugin_api import Chart, HeatMap, Run, Series

from ..gaussian_fields import Floats, Integers
from ..resolved_spec import Setting
from ..results import Result

TITLES = {"two_way": "the two-way ANOVA", "ancova": "ANCOVA", "two_way_ancova": "ANCOVA with blocks"}
_MOST_MAPS = 6


def on_grid(places: Integers, values: Floats) -> list[list[float]]:
    """Values by row and column, with NaN where there is no plot. `places` (plots, 2) counts from 0."""
    grid = np.full(places.max(axis=0) + 1, np.nan)
    grid[tuple(places.T)] = values
    return [list(row) for row in grid.tolist()]


def soil_maps(setting: Setting, blocks: int, run: Run) -> HeatMap:
    """One simulated field, variable by variable."""
    soil = setting.field(blocks).draw(np.random.default_rng(run.seed), 1)[0]
    places, (x, y) = np.asarray(setting.design(blocks).places) - 1, setting.plot_size
    maps = {variable.name: on_grid(places, soil[at]) for at, variable in enumerate(setting.variables[:_MOST_MAPS])}
    caption = f"One simulated field with {blocks} blocks, plot by plot, with x to the right and y downwards."
    return HeatMap(caption=caption, maps=maps, aspect=y / x)


def mse_against_missing(found: Sequence[Result]) -> list[Chart]:
    """The chart of each model's MSE as samples go missing, if several shares were run."""
    shares, series = sorted({100 * result.row.missing for result in found}), []
    for model, title in TITLES.items():
        mses = [result["mse_mean"] for result in found if result.row.model == model]
        name = title[0].upper() + title[1:]
        if model == "two_way":
            series.append(Series(f"{name}, which needs no samples", [shares[0], shares[-1]], [mses[0].value] * 2))
        elif mses:
            series.append(Series(name, shares, [mse.value for mse in mses], [mse.margin(2) for mse in mses]))
    size = f"with {found[0].blocks} blocks" if found[0].blocks else "pooled over the numbers of blocks"
    caption = f"The mean square error as soil samples go missing, {size}. Bars are two Monte Carlo standard errors."
    limits = 0, 1.05 * max(max(one.y) + max(one.errors, default=0) for one in series)
    chart = Chart(caption=caption, x_label="Plots not sampled, %", y_label="MSE", series=series, y_limits=limits)
    return [chart] if len(shares) > 1 else []
