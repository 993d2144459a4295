"""A design, and its covariates, from a table with a row per unit."""

import numpy as np

from ...contract.design import Design, Factor, usual_models
from ...stats.arrays import Floats
from ...stats.levels import BLOCK, CELL, TREATMENT, UNIT
from ...stats.structure.cells import Cells, Column
from ...tables import Units


def design_of(units: Units) -> Design:
    """The design of a table's units, with the usual models."""
    factors = {} if units.block is None else {BLOCK: Factor(units.block.labels, units.block.codes)}
    return Design(
        treatment=Factor(units.treatment.labels, units.treatment.codes),
        factors=factors,
        counts=units.counts,
        models=usual_models(blocks=bool(factors), replicated=bool(units.counts.max() > 1)),
        baseline="two_way" if factors else "one_way",
        units=units,
    )


def at_coarsest_level(cells: Cells, values: Floats) -> Column:
    """A column of the units, at the coarsest level that it is constant within."""
    factors = sorted(
        (name for name in cells.factors if not name.endswith(f":{TREATMENT}")), key=lambda name: name == TREATMENT
    )
    found = (at_level(cells, values, level) for level in [*factors, *[CELL] * cells.replicated])
    return next(filter(None, found), Column(UNIT, values))


def at_level(cells: Cells, values: Floats, level: str) -> Column | None:
    """A column of the units, as one value per class of a level; None if it varies within them by more than rounding."""
    if level == UNIT:
        return Column(UNIT, values)
    codes = np.repeat(cells.codes(level), cells.counts)
    first = values[np.unique(codes, return_index=True)[1]]
    rounding = 1e-12 * np.ptp(values) + 4 * np.finfo(float).eps * np.abs(values).max()
    return Column(level, first) if np.abs(values - first[codes]).max() <= rounding else None
