"""The book's columns at one site, and its rows: one for each measurement."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..contract.design import Design
from ..study.book_columns import apart, book_names
from ..study.planned_trial import Study
from ..study.randomised_trial import is_within_blocks
from ..study.structure import Structure
from ..study.units_at_hand import UnitsAtHand
from ..tables.header import column_key
from ..tables.writing import Cell
from ..variation_levels import CELL, TIME, TREATMENT, UNIT
from .map_and_plot_numbers import plot_numbers
from .plots import Plots, own_places

Columns = dict[str, Sequence[Cell]]


def plot_columns(study: Study, environment: int, at_hand: UnitsAtHand | None, plots: Plots, seed: int) -> Columns:
    """A value for each plot of one site and year, which is given by its place among them all."""
    plan, design, structure, names = study.spec.plan, study.base, study.structure, book_names(study)
    count, numbers = len(plots.cells), plot_numbers(plots.sizes, plan)
    if structure.repeated_over:  # so that no two plots of the trial share a number
        step = 10 ** len(str(numbers.max()))
        numbers = numbers + (environment * count if plan.numbering == "sequential" else (environment + 1) * step)
    columns: Columns = {"plot": numbers.tolist()}
    for name, label in zip(structure.repeated_over, structure.environments[environment], strict=True):
        columns[name] = [label] * count
    for name, factor in design.factors.items():
        columns[name] = [factor.labels[code] for code in np.asarray(factor.codes)[plots.cells]]
    labels = {TREATMENT: design.treatment.labels}
    labels |= {column: design.factorial.levels_of(name) for name, column in names.factors.items() if design.factorial}
    columns |= {name: [own[code] for code in plots.treatments] for name, own in labels.items()}

    further = dict(_covariate_columns(study, environment, plots)) | dict(plots.known)
    if at_hand is None or own_places(at_hand) is None:
        columns |= {names.row: plots.places[:, 0].tolist(), names.column: plots.places[:, 1].tolist()}
    known: Columns = {}
    own_names = columns["plot"]
    if at_hand is not None and plots.units is not None:
        known = {name: [cells[unit] for unit in plots.units] for name, cells in at_hand.columns.items()}
        own_names = known[at_hand.id_column]
        if column_key(at_hand.id_column) == "plot":  # plots that have numbers keep them
            columns["plot"] = own_names
        repeated = [*structure.repeated_over, *{"plot", column_key(names.unit)} & {column_key(at_hand.id_column)}]
        known = {name: cells for name, cells in known.items() if column_key(name) not in repeated}
        further = {name: cells for name, cells in further.items() if column_key(name) not in map(column_key, known)}
    columns |= {name: own_names if name == names.unit else [None] * count for name in names.repeats}
    # A seed of many digits would be rounded as a spreadsheet's number.
    last: Columns = {plan.response: [None] * count, "seed": [seed if seed < 10**15 else str(seed)] * count}
    users = known | further
    return columns | {new: users[name] for name, new in apart(users, [*columns, *last], "unit_").items()} | last


def moving_levels(design: Design) -> set[str]:
    """The levels whose values were given for one allocation, and which a fresh randomisation parts from it."""
    return {UNIT, *design.strata} if is_within_blocks(design) else {UNIT, CELL, *design.strata}


def _covariate_columns(study: Study, environment: int, plots: Plots) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Blank until measured."""
    first = environment * np.size(study.base.counts)
    for index, covariate in enumerate(study.covariates):
        level, values = covariate.column.level, covariate.column.values
        if values is None or level in moving_levels(study.base):
            yield covariate.name, [None] * len(plots.cells)
        else:
            cells = first + (plots.planned_cells if index in study.at_places else plots.cells)
            classes = plots.treatments if level == TREATMENT else study.cells.codes(level)[cells]
            yield covariate.name, values[classes].tolist()


def measurement_rows(columns: Columns, structure: Structure) -> list[dict[str, Cell]]:
    """Every plot at the first time, with a row for each of its subsamples; then at the next."""
    plots = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    times: list[dict[str, Cell]] = [{TIME: label} for label in structure.times]
    subsamples: list[dict[str, Cell]] = [{structure.subsample_name: at + 1} for at in range(structure.subsamples or 0)]
    if not times and not subsamples:
        return plots
    return [plot | subsample | time for time in times or [{}] for plot in plots for subsample in subsamples or [{}]]
