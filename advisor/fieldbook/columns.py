"""The book's columns at one site, and its rows: one for each measurement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..book_files.book import BookColumns, Trait
from ..contract.design import Design
from ..errors import FieldError, shown
from ..model.family import OrderedFamily
from ..model.treatments import structure_in
from ..stats.levels import CARRY_OVER, CELL, TIME, TREATMENT, UNIT, groupings
from ..study.book_columns import apart, book_names, size_column, size_columns
from ..study.design.randomised_trial import is_within_blocks
from ..study.design.structure import Structure
from ..study.material.units_at_hand import UnitsAtHand
from ..study.planned_trial import Study
from ..tables.formats.writing import Cell
from ..tables.shapes.header import column_key
from ..text.did_you_mean import choose_from
from .map_and_plot_numbers import plot_numbers
from .plots import Plots, own_places

Values = dict[str, Sequence[Cell]]  # by column


def plot_columns(study: Study, environment: int, at_hand: UnitsAtHand | None, plots: Plots, seed: int) -> Values:
    """A value for each plot, or each subsample, of one site and year, which is given by its place among them all."""
    plan, design, structure, names = study.spec.plan, study.base, study.structure, book_names(study)
    count, numbers = len(plots.cells), plot_numbers(plots.sizes, plan)
    if structure.repeated_over:  # so that no two plots of the trial share a number
        step = 10 ** len(str(numbers.max()))
        numbers = numbers + (environment * count if plan.numbering == "sequential" else (environment + 1) * step)
    columns: Values = {"plot": numbers.tolist()}
    for name, label in zip(structure.repeated_over, structure.environments[environment], strict=True):
        columns[name] = [label] * count
    for name, factor in design.factors.items():
        columns[name] = [factor.labels[code] for code in np.asarray(factor.codes)[plots.cells]]
    labels = {TREATMENT: study.design.treatment.labels}
    labels |= {column: structure_in(labels[TREATMENT]).levels_of(name) for name, column in names.factors.items()}
    columns |= {name: [own[code] for code in plots.treatments] for name, own in labels.items()}
    if design.previous is not None:
        columns.pop(CARRY_OVER, None)
        columns[CARRY_OVER] = _carried_over(study, plots)

    further = dict(_covariate_columns(study, environment, plots)) | dict(plots.known)
    if at_hand is None or own_places(at_hand) is None:
        columns |= {names.row: plots.places[:, 0].tolist(), names.column: plots.places[:, 1].tolist()}
    known: Values = {}
    own_names = columns["plot"]
    subsample_names: Sequence[Cell] = [*range(1, structure.per_unit + 1)] * count
    if at_hand is not None and plots.units is not None:
        known = {name: [cells[unit] for unit in plots.units] for name, cells in at_hand.columns.items()}
        if at_hand.per_unit > 1:
            held_by = {column_key(structure.subsample_name)}
            subsample_names = known[at_hand.id_column] if column_key(at_hand.id_column) in held_by else subsample_names
        else:
            own_names, held_by = known[at_hand.id_column], {"plot", column_key(names.unit)}
        if column_key(at_hand.id_column) == "plot" and at_hand.per_unit == 1:  # plots that have numbers keep them
            columns["plot"] = own_names
        repeated = [*structure.repeated_over, *held_by & {column_key(at_hand.id_column)}]
        known = {name: cells for name, cells in known.items() if column_key(name) not in repeated}
        further = {name: cells for name, cells in further.items() if column_key(name) not in map(column_key, known)}
    repeats = {names.unit: own_names, structure.subsample_name: subsample_names}
    columns |= {name: repeats.get(name, [None] * count) for name in names.repeats}
    # A seed of many digits would be rounded as a spreadsheet's number.
    last: Values = dict.fromkeys(study.spec.columns_to_fill, [None] * count)
    last |= {name: [value] * count for name, value in size_columns(study).items()}
    last["seed"] = [seed if seed < 10**15 else str(seed)] * count
    users = known | further
    return columns | {new: users[name] for name, new in apart(users, [*columns, *last], "unit_").items()} | last


def _carried_over(study: Study, plots: Plots) -> list[Cell]:
    """What each plot's subject got in the period before. Its own group is no part of that."""
    design, by_cell = study.base, np.zeros_like(plots.treatments)
    labels = list(design.treatment.labels)
    if design.factorial and design.strata:
        given = [name for name in design.factorial.factors if name not in study.applied_to(design.strata[0])]
        labels = [" + ".join(levels) for levels in zip(*map(design.factorial.levels_of, given), strict=True)]
    by_cell[plots.cells] = plots.treatments
    first = "none" if "none" not in map(str.lower, labels) else "(first period)"
    return [labels[by_cell[cell]] if cell >= 0 else first for cell in np.asarray(design.previous)[plots.cells]]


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


def measurement_rows(columns: Values, structure: Structure) -> list[dict[str, Cell]]:
    """Every plot at the first time, with a row for each of its subsamples; then at the next."""
    count = len(columns["plot"]) * structure.per_unit
    spread = [[cell for cell in cells for _ in range(count // len(cells))] for cells in columns.values()]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*spread, strict=True)]
    return [row | {TIME: label} for label in structure.visits for row in rows] or rows


def column_purposes(study: Study, rows: Sequence[Mapping[str, Cell]]) -> BookColumns:
    """What the printed book and the app need to know of the columns."""
    names, structure, at_hand = book_names(study), study.structure, study.at_hand
    unit, subsample = names.unit, structure.subsample_name if structure.subsamples else None
    if at_hand and at_hand.id_column in rows[0]:  # they have names of their own, such as ear tags
        unit, subsample = (unit, at_hand.id_column) if at_hand.per_unit > 1 else (at_hand.id_column, subsample)
    own = [name for name in (unit, subsample) if name and any(row[name] != row["plot"] for row in rows)]
    covariates = [name for name in names.covariates.values() if all(row.get(name, "") is None for row in rows)]
    return BookColumns(
        unit_name="plot" if structure.unit_name == UNIT else structure.unit_name,
        outer=list(structure.repeated_over),
        groups=groupings(study.base.factors),
        names=own,
        subsample=subsample,
        time=TIME if structure.visits else None,
        covariates=covariates,
        traits=_traits(study, [*covariates, *study.spec.columns_to_fill]),
        responses=study.spec.columns_to_fill,
        units={
            name: unit for one in (study, *study.responses.values()) for name, unit in one.spec.response_units.items()
        },
    )


def _traits(study: Study, blank: Sequence[str]) -> dict[str, Trait]:
    """The kind of each response, and any range that the plan gives a blank column."""
    found: dict[str, Trait] = {}
    for one in study.responses.values() or [study]:
        is_named = one.spec.response.name in blank  # otherwise, the book's columns stand in its place
        found |= dict.fromkeys([one.spec.response.name] if is_named else one.spec.columns_to_fill, _kind(one))
    for name, (least, most) in study.spec.plan.ranges.items():
        if name not in blank:
            message = f"The book has no column {shown(name)} to fill in."
            raise FieldError(message, key=("plan", "ranges", name), fix=choose_from(name, blank))
        found[name] = replace(found.get(name, Trait()), least=least, most=most, total_column=None)
    return found


def _kind(study: Study) -> Trait:
    family, total = study.structure.family, study.spec.response.out_of
    if isinstance(family, OrderedFamily):
        return Trait(classes=family.labels)
    if family.is_counted:
        return Trait(is_whole=True, least=0, most=total, total_column=size_column(study) if total else None)
    return Trait(least=0 if family.scale == "log" else None)
