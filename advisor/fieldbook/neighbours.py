"""A restricted randomisation, in which no treatment touches itself across the border of two blocks."""

from dataclasses import replace

import numpy as np

from ..errors import FieldError
from ..stats.arrays import Integers
from ..stats.levels import CELL, TREATMENT
from ..stats.shuffling import Shuffler
from ..study.design.randomised_trial import is_crossed, is_within_blocks
from ..study.planned_trial import Study
from .map_and_plot_numbers import within_groups
from .plots import Plots
from .randomisation import cells_by_plot, moved_units

_TRIES, _STARTS = 1_000, 10  # of one block; and of the whole field, as earlier blocks may leave a later one no way
_KEY = ("plan", "avoid_neighbours")


def without_neighbours(study: Study, plots: Plots, shuffler: Shuffler) -> Plots:
    """Each block in turn is drawn again, until none of its plots has the treatment of one beside it in an earlier."""
    design = study.design
    if not design.factors or next(iter(design.factors)) in design.strata or is_crossed(design):
        fix = "Leave it out. In a Latin square, no treatment touches itself in any case."
        raise FieldError(
            "Treatments can be kept apart only across blocks, and this design has none.", key=_KEY, fix=fix
        )
    blocks = within_groups(plots.sizes)[0]
    earlier, later = _across_borders(plots.places, blocks)
    for start in range(_STARTS):
        found = replace(plots, cells=plots.cells.copy(), treatments=plots.treatments.copy())
        for block, end in enumerate(np.cumsum(plots.sizes)):
            own, border = np.arange(end - plots.sizes[block], end), blocks[later] == block
            for tried in range(_TRIES):
                if start or tried:
                    _redraw(study, found, own, shuffler)
                if (found.treatments[earlier[border]] != found.treatments[later[border]]).all():
                    break
            else:
                break
        else:
            return found
    message = "No arrangement was found in which every treatment is kept from touching itself."
    raise FieldError(message, key=_KEY, fix="Leave it out, or give the blocks a shape with a shorter border.")


def _across_borders(places: Integers, blocks: Integers) -> tuple[Integers, Integers]:
    """The pairs of plots that share a side and no block, with that of the earlier block first."""
    at = {(row, column): plot for plot, (row, column) in enumerate(places.tolist())}
    beside = [
        (plot, at.get(other)) for (row, column), plot in at.items() for other in ((row + 1, column), (row, column + 1))
    ]
    pairs = [sorted([one, other]) for one, other in beside if other is not None and blocks[one] != blocks[other]]
    earlier, later = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return earlier, later


def _redraw(study: Study, plots: Plots, own: Integers, shuffler: Shuffler) -> None:
    """Randomise one block's plots afresh, in place."""
    if is_within_blocks(study.design):
        cells, counts = np.unique(plots.cells[own], return_counts=True)
        plots.cells[own] = cells[cells_by_plot(shuffler, 0 * cells, counts, plots.together)]
        plots.treatments[own] = study.cells.factors[TREATMENT][plots.cells[own]]
        return
    classes = {name: study.cells.factors[name][plots.cells[own]] for name in study.design.factors}
    classes |= {CELL: plots.cells[own]} if plots.together else {}
    codes = {name: np.unique(one, return_inverse=True)[1] for name, one in classes.items()}
    plots.treatments[own] = plots.treatments[own][moved_units(shuffler, codes)]
