"""The steps of a plan, in order, and the book's columns."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..design import BLOCK
from ..errors import FieldError
from ..linear.cells import CELL, TREATMENT, UNIT, Integers
from ..spec.fields import inside
from ..spec.tables import TableSpec
from ..study import Study
from ..study.herd import Herd
from ..tables.header import column_key
from ..tables.writing import Cell
from . import allocation, wording
from .places import in_walking_order, lay_out, plot_numbers
from .randomise import Shuffler, cells_by_plot
from .results import Balance, FieldBook, LeftOver, Place

_FIELD_KEYS = ("rows", "columns", "block_shape")


@dataclass(frozen=True, eq=False)
class Plots:
    """Arrays by plot, in the book's order."""

    sizes: Integers  # of the blocks
    cells: Integers
    places: Integers
    units: Integers | None
    known: Mapping[str, Sequence[Cell]]  # what the design knows of each place
    has_own_places: bool  # they come from the design or the units' table


def make_book(study: Study) -> FieldBook:
    plan, herd, cells = study.spec.plan, study.herd, study.cells
    _check(study)
    seed = secrets.randbelow(10**9) if plan.seed is None else plan.seed
    shares = study.has_cell_noise or any(covariate.column.level == CELL for covariate in study.covariates)
    together = cells.replicated and BLOCK in cells.factors and (shares if plan.together is None else plan.together)
    plots = _plots(study, Shuffler(seed), together)
    columns = _columns(study, plots, seed)
    blocks, treatments = np.repeat(np.arange(len(plots.sizes)), plots.sizes), cells.codes(TREATMENT)[plots.cells]
    balance: tuple[Balance, ...] = ()
    left_over: tuple[LeftOver, ...] = ()
    if herd is not None and plots.units is not None:
        balance = allocation.balance(herd, plots.units, blocks, treatments, study.design.treatment.labels)
        left_over = allocation.left_over(herd, plots.units)
    within = [found.within_blocks for found in balance if found.within_blocks is not None and len(plots.sizes) > 1]
    places = zip(columns["plot"], columns["treatment"], plots.places.tolist(), strict=True)
    book = FieldBook(
        name=study.spec.name,
        summary=(),
        warnings=(),
        seed=seed,
        plots=tuple(dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)),
        map=tuple(Place(plot=str(plot), treatment=str(t), row=row, column=column) for plot, t, (row, column) in places),
        within_blocks=float(np.mean(within)) if within else None,
        balance=balance,
        left_over=left_over,
        assumptions=(),
        _inputs=tuple(
            table.data
            for table in (study.spec.units, study.spec.assume.pilot, study.keys)
            if isinstance(table, TableSpec)
        ),
    )
    return wording.with_words(book, study, plots.sizes, plots.has_own_places, together)


def _check(study: Study) -> None:
    if others := [name for name in study.design.factors if name != BLOCK]:
        message = f"A field book is randomised within blocks, but type {study.design_type} has {others[0]}s."
        raise FieldError(message, key=("design", "type"), fix="Use a block design.")
    if study.cells.n > limits.BOOK_PLOTS:
        message = f"{study.cells.n:,} plots is over a field book's limit of {limits.BOOK_PLOTS:,}."
        raise FieldError(message, key="design", fix="Plan the trial in parts.")
    taken = {"plot", "block", "treatment", "row", "column", "seed"} | {column_key(c.name) for c in study.covariates}
    if column_key(study.spec.plan.response) in taken:
        message = f"The book already has a column called '{study.spec.plan.response}'."
        raise FieldError(message, key=("plan", "response"), fix="Give the response another name.")


def _plots(study: Study, shuffler: Shuffler, together: bool) -> Plots:
    plan, cells, herd = study.spec.plan, study.cells, study.herd
    blocks = cells.factors.get(BLOCK, np.zeros_like(cells.counts))
    sizes = np.bincount(blocks, cells.counts).astype(np.int64)
    chosen = cells_by_plot(shuffler, blocks, cells.counts, together)
    units = None if herd is None else allocation.units_by_plot(herd, sizes, shuffler)
    places, by_plot, known = None, blocks[chosen], {}
    if herd is not None and units is not None and (own := _own_places(herd)) is not None:
        places = own[units]
    elif study.design.places is not None:
        by_block = np.argsort(np.repeat(blocks, cells.counts), kind="stable")
        places = np.asarray(study.design.places, dtype=np.int64)[by_block]
        known = {name: np.asarray(values)[by_block] for name, values in study.design.at_places.items()}
    if units is not None and places is None:
        units = units[shuffler.order(by_plot)]  # else the table's order would decide which units share a cell
    with inside("plan"):
        if places is None:
            return Plots(sizes, chosen, lay_out(sizes, plan), units, {}, has_own_places=False)
        if given := [key for key in _FIELD_KEYS if getattr(plan, key) is not None]:
            raise FieldError("These plots already have their places.", key=given[0], fix="Leave this out.")
    order = in_walking_order(places, by_plot, plan)
    in_order = {name: values[order].tolist() for name, values in known.items()}
    return Plots(sizes, chosen, places[order], None if units is None else units[order], in_order, has_own_places=True)


def _own_places(herd: Herd) -> Integers | None:
    """If the units are plots, with a row and a column each."""
    by_key = {column_key(name): cells for name, cells in herd.columns.items()}
    places = list(zip(by_key.get("row", ()), by_key.get("column") or by_key.get("col", ()), strict=False))
    is_whole = all(isinstance(value, int | float) and value == int(value) for place in places for value in place)
    return np.array(places, dtype=np.int64) if places and is_whole and len(set(places)) == len(places) else None


def _columns(study: Study, plots: Plots, seed: int) -> dict[str, Sequence[Cell]]:
    plan, herd, factors = study.spec.plan, study.herd, {**study.design.factors, TREATMENT: study.design.treatment}
    columns: dict[str, Sequence[Cell]] = {"plot": plot_numbers(plots.sizes, plan).tolist()}
    columns |= {name: [f.labels[code] for code in study.cells.codes(name)[plots.cells]] for name, f in factors.items()}
    further = dict(_covariate_columns(study, plots.cells)) | dict(plots.known)
    if herd is None or _own_places(herd) is None:
        columns |= {"row": plots.places[:, 0].tolist(), "column": plots.places[:, 1].tolist()}
    known: dict[str, Sequence[Cell]] = {}
    if herd is not None and plots.units is not None:
        known = {name: [cells[unit] for unit in plots.units] for name, cells in herd.columns.items()}
        if column_key(herd.id_column) == "plot":  # plots that have numbers keep them
            columns["plot"] = known.pop(herd.id_column)
        further = {name: cells for name, cells in further.items() if column_key(name) not in map(column_key, known)}
    # A seed of many digits would be rounded as a spreadsheet's number.
    last: dict[str, Sequence[Cell]] = {
        plan.response: [None] * len(plots.cells),
        "seed": [seed if seed < 10**15 else str(seed)] * len(plots.cells),
    }
    return _joined(columns, known | further, last)


def _covariate_columns(study: Study, cells: Integers) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Blank until measured. A unit's value belongs to that unit, which a fresh randomisation may move."""
    for covariate in study.covariates:
        level, values = covariate.column.level, covariate.column.values
        if values is None or level == UNIT:
            yield covariate.name, [None] * len(cells)
        else:
            yield covariate.name, values[study.cells.codes(level)[cells]].tolist()


def _joined(
    first: Mapping[str, Sequence[Cell]], users: Mapping[str, Sequence[Cell]], last: Mapping[str, Sequence[Cell]]
) -> dict[str, Sequence[Cell]]:
    """A user's column that has the name of one of the book's own is renamed, so that nothing is lost."""
    columns, taken = dict(first), {column_key(name) for name in [*first, *last]}
    for name, cells in users.items():
        while column_key(name) in taken:
            name = f"unit_{name}"
        columns[name] = cells
        taken.add(column_key(name))
    return columns | dict(last)
