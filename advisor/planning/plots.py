"""Each plot's treatment, unit and place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import FieldError, blaming_plugin
from ..linear.cells import CELL, TREATMENT, Cells, Integers
from ..linear.partitions import is_nested
from ..spec.fields import inside
from ..study import Study
from ..study.herd import Herd
from ..tables.header import column_key
from ..tables.writing import Cell
from . import allocation
from .places import in_walking_order, lay_out, within_groups
from .randomise import Shuffler, cells_by_plot, moved_units

_FIELD_KEYS = ("rows", "columns", "block_shape")


@dataclass(frozen=True, eq=False)
class Plots:
    """Arrays by plot, in the book's order: that of the first factor's classes."""

    sizes: Integers  # of those classes
    block_sizes: Integers  # of the groups that units at hand are formed into
    cells: Integers  # which give the plot its class of every factor
    treatments: Integers
    places: Integers
    units: Integers | None
    known: Mapping[str, Sequence[Cell]]  # what the design knows of each place
    has_own_places: bool  # they come from the design or the units' table


def is_within_blocks(study: Study) -> bool:
    """Whether all there is to randomise is the order within the classes of one factor, or of none."""
    return len(study.design.factors) <= 1 and not study.design.strata and study.design.randomise is None


def is_crossed(cells: Cells) -> bool:
    """As rows and columns are."""
    first, *others = [codes for name, codes in cells.factors.items() if name != TREATMENT] or [cells.counts]
    return not all(is_nested(codes, first) for codes in others)


def plots_of(study: Study, shuffler: Shuffler, together: bool) -> Plots:
    plan, cells, herd, design = study.spec.plan, study.cells, study.herd, study.design
    first = next(iter(design.factors), None)
    groups = np.zeros_like(cells.counts) if first is None else cells.factors[first]
    sizes = np.bincount(groups, cells.counts).astype(np.int64)
    block_sizes = np.array([cells.n]) if first in design.strata else sizes
    by_unit = np.repeat(cells.codes(CELL), cells.counts)
    in_order = np.lexsort([cells.factors[name][by_unit] for name in reversed([*design.factors])] or [0 * by_unit])
    if is_within_blocks(study):
        chosen = cells_by_plot(shuffler, groups, cells.counts, together)
        treatments = cells.factors[TREATMENT][chosen]
    else:
        chosen, treatments = by_unit[in_order], _treatments(study, shuffler, together)[in_order]
    units = None if herd is None else allocation.units_by_plot(herd, block_sizes, shuffler)
    places, known = None, {}
    if herd is not None and units is not None and (own := own_places(herd)) is not None:
        places = own[units]
    elif design.places is not None:
        places = _given_places(study)[in_order]
        known = {name: np.asarray(values)[in_order] for name, values in design.at_places.items()}
    elif is_crossed(cells):
        places = np.column_stack(within_groups(sizes)) + 1
    if units is not None and places is None:  # else the table's order would decide which units share a cell
        units = units[shuffler.order(within_groups(block_sizes)[0])]
    with inside("plan"):
        if places is None:
            return Plots(sizes, block_sizes, chosen, treatments, lay_out(sizes, plan), units, {}, has_own_places=False)
        if given := [key for key in _FIELD_KEYS if getattr(plan, key) is not None]:
            raise FieldError("These plots already have their places.", key=given[0], fix="Leave this out.")
    order = in_walking_order(places, groups[chosen], plan)
    if not is_within_blocks(study):  # there a treatment belongs to its place, and not to a step of the walk
        chosen, treatments = chosen[order], treatments[order]
    walked = {name: values[order].tolist() for name, values in known.items()}
    units = None if units is None else units[order]
    return Plots(sizes, block_sizes, chosen, treatments, places[order], units, walked, has_own_places=True)


def _given_places(study: Study) -> Integers:
    with blaming_plugin(study.design_type):
        places = np.asarray(study.design.places, dtype=np.int64)
        if places.shape != (study.cells.n, 2) or len(np.unique(places, axis=0)) < len(places):
            raise ValueError("places must give each unit a row and a column, and no two units the same")
    return places


def _treatments(study: Study, shuffler: Shuffler, together: bool) -> Integers:
    """By unit, in the order of the cells."""
    cells, randomise = study.cells, study.design.randomise
    planned = np.repeat(cells.factors[TREATMENT], cells.counts)
    with blaming_plugin(study.design_type):
        if randomise is None:
            levels = [*study.design.factors, *[CELL] * together]
            return planned[moved_units(shuffler, {name: np.repeat(cells.codes(name), cells.counts) for name in levels})]
        found = np.asarray(randomise(shuffler.shuffle))
        if found.shape != planned.shape or not np.isin(found, planned).all():
            raise ValueError(
                f"randomise must give a flat list of {len(planned):,} treatments, by their positions from 0"
            )
        return found.astype(np.int64)


def own_places(herd: Herd) -> Integers | None:
    """If the units are plots, with a row and a column each."""
    by_key = {column_key(name): cells for name, cells in herd.columns.items()}
    places = list(zip(by_key.get("row", ()), by_key.get("column") or by_key.get("col", ()), strict=False))
    is_whole = all(isinstance(value, int | float) and value == int(value) for place in places for value in place)
    return np.array(places, dtype=np.int64) if places and is_whole and len(set(places)) == len(places) else None
