"""Each plot's treatment, unit and place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..contract.design import Design
from ..errors import FieldError, blaming_plugin
from ..spec.fields import inside
from ..stats.arrays import Integers
from ..stats.levels import CELL, TREATMENT
from ..stats.shuffling import Shuffler
from ..study.design.randomised_trial import has_small_blocks, is_crossed, is_within_blocks
from ..study.material.balancing import balanced
from ..study.material.formed_blocks import block_sizes
from ..study.material.units_at_hand import UnitsAtHand
from ..study.planned_trial import Study
from ..tables.formats.writing import Cell
from ..tables.shapes.header import column_key
from .blocking_units import units_by_plot
from .map_and_plot_numbers import SHAPE_KEYS, in_walking_order, lay_out, within_groups
from .randomisation import cells_by_plot, moved_units

FIELD_KEYS = ("rows", "columns", *SHAPE_KEYS)


@dataclass(frozen=True, eq=False)
class Plots:
    """Arrays by plot, in the book's order: that of the first factor's classes."""

    sizes: Integers  # of those classes
    block_sizes: Integers  # of the groups that units at hand are formed into
    cells: Integers  # which give the plot its class of every factor
    treatments: Integers
    places: Integers
    units: Integers | None  # rows of the table at hand; if those are subsamples, all of one plot's and then the next's
    known: Mapping[str, Sequence[Cell]]  # what the design knows of each place
    together: bool  # a cell's units are adjacent, and were randomised as one
    has_own_places: bool  # they come from the design or the units' table

    @property
    def planned_cells(self) -> Integers:
        """The cell that each plot's place was before the treatments were shuffled within blocks."""
        blocks, starts = within_groups(self.sizes)[0], np.diff(self.cells, prepend=-1) != 0
        if not self.together:
            return self.cells[np.lexsort([self.cells, blocks])]
        runs = self.cells[starts]
        return np.asarray(runs[np.lexsort([runs, blocks[starts]])][np.cumsum(starts) - 1])


def plots_of(study: Study, shuffler: Shuffler, together: bool, fits_balance: bool = False) -> Plots:
    """Randomise the treatments, and give each plot its unit and its place.

    With `fits_balance`, the analysis will fit whatever the units at hand are balanced in.
    """
    plan, cells, at_hand, design = study.spec.plan, study.cells, study.at_hand, study.design
    first = next(iter(design.factors), None)
    groups = np.zeros_like(cells.counts) if first is None else cells.factors[first]
    sizes = np.bincount(groups, cells.counts).astype(np.int64)
    formed = block_sizes(design)
    by_unit, in_order = cells.by_unit(CELL), in_book_order(design)
    if is_within_blocks(design):
        chosen = cells_by_plot(shuffler, groups, cells.counts, together)
        treatments = cells.factors[TREATMENT][chosen]
    else:
        chosen, treatments = by_unit[in_order], _treatments(study, shuffler, together)[in_order]
    units = None if at_hand is None else units_by_plot(at_hand, formed, shuffler)
    places, known = None, {}
    if at_hand is not None and units is not None and (own := own_places(at_hand)) is not None:
        places = own[units]
    else:
        with blaming_plugin(study.design_type):
            places = fixed_places(design)
        known = {name: np.asarray(values)[in_order] for name, values in design.at_places.items()}
    if units is not None and places is None:  # else the table's order would decide which units share a cell
        units = units[shuffler.order(within_groups(formed * (len(units) // cells.n))[0])]
    if at_hand is not None and units is not None and at_hand.balance is not None:
        replicates = chosen if study.on_cell_means else np.arange(len(chosen))
        # Where the analysis cannot fit what is balanced, the treatments must play no part in the balancing.
        groupings = [treatments] * fits_balance + [replicates] * (at_hand.per_unit > 1 or not fits_balance)
        units = _balanced(at_hand, units, formed, groupings, shuffler)
    with inside("plan"):
        if places is None:
            by_row = formed if has_small_blocks(design) and plan.block_shape is None else sizes
            return Plots(sizes, formed, chosen, treatments, lay_out(by_row, plan), units, {}, together, False)
        if given := [key for key in FIELD_KEYS if getattr(plan, key) is not None]:
            raise FieldError("These plots already have their places.", key=given[0], fix="Leave this out.")
    order = in_walking_order(places, groups[chosen], plan)
    if not is_within_blocks(design):  # there a treatment belongs to its place, and not to a step of the walk
        chosen, treatments = chosen[order], treatments[order]
    walked = {name: values[order].tolist() for name, values in known.items()}
    units = None if units is None else units.reshape(cells.n, -1)[order].ravel()
    return Plots(sizes, formed, chosen, treatments, places[order], units, walked, together, True)


def _balanced(
    at_hand: UnitsAtHand, units: Integers, sizes: Integers, groupings: Sequence[Integers], shuffler: Shuffler
) -> Integers:
    """The units, moved within blocks of these `sizes` so that some `groupings` of the plots are even."""
    if own_places(at_hand) is not None:
        fix = "Remove this key; or the table's rows and columns, if the units can be moved."
        raise FieldError("Plots that have their own places cannot be balanced.", key=("units", "balance"), fix=fix)
    blocks = within_groups(sizes * at_hand.per_unit)[0]
    return balanced(at_hand, units, blocks, [one.repeat(at_hand.per_unit) for one in groupings], shuffler)


def in_book_order(design: Design) -> Integers:
    """The units, by their positions in the order of the cells: class by class of each factor in turn."""
    codes = [np.repeat(factor.codes, np.asarray(design.counts)) for factor in design.factors.values()]
    return np.lexsort(codes[::-1]) if codes else np.arange(np.sum(design.counts))


def fixed_places(design: Design) -> Integers | None:
    """Each unit's row and column (units, 2) in that order, if the design gives them or its factors cross."""
    if design.places is None:
        if not is_crossed(design):
            return None
        sizes = np.bincount(np.asarray(next(iter(design.factors.values())).codes), np.asarray(design.counts))
        return np.column_stack(within_groups(sizes.astype(np.int64))) + 1
    places = np.asarray(design.places, dtype=np.int64)
    if places.shape != (np.sum(design.counts), 2) or len(np.unique(places, axis=0)) < len(places):
        raise ValueError("places must give each unit a row and a column, and no two units the same")
    return places[in_book_order(design)]


def _treatments(study: Study, shuffler: Shuffler, together: bool) -> Integers:
    """By unit, in the order of the cells."""
    cells, randomise = study.cells, study.design.randomise
    planned = cells.by_unit(TREATMENT)
    with blaming_plugin(study.design_type):
        if randomise is None:
            levels = [*study.design.factors, *[CELL] * together]
            return planned[moved_units(shuffler, {name: cells.by_unit(name) for name in levels})]
        found = np.asarray(randomise(shuffler.shuffle))
        if found.shape != planned.shape or not np.isin(found, planned).all():
            message = f"randomise must give a flat list of {len(planned):,} treatments, by their positions from 0"
            raise ValueError(message)
        return found.astype(np.int64)


def own_places(at_hand: UnitsAtHand) -> Integers | None:
    """Each unit's row and column (units, 2), if the units at hand are plots that have them."""
    by_key = {column_key(name): cells for name, cells in at_hand.columns.items() if at_hand.per_unit == 1}
    places = list(zip(by_key.get("row", ()), by_key.get("column") or by_key.get("col", ()), strict=False))
    is_whole = all(isinstance(value, int | float) and value == int(value) for place in places for value in place)
    return np.array(places, dtype=np.int64) if places and is_whole and len(set(places)) == len(places) else None
