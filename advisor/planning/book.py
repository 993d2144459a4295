"""The steps of a plan, in order, and the book's columns."""

import secrets
from collections.abc import Iterator, Sequence

import numpy as np

from .. import limits
from ..advice.words import listed, plural
from ..design import BLOCK
from ..errors import FieldError
from ..linear.cells import CELL, TREATMENT
from ..spec.tables import TableSpec
from ..study import Study
from ..study.book_columns import apart, book_names
from ..tables.header import column_key
from ..tables.writing import Cell
from . import allocation, wording
from .places import plot_numbers, within_groups
from .plots import Plots, is_crossed, is_within_blocks, own_places, plots_of
from .randomise import Shuffler
from .results import Balance, FieldBook, LeftOver, Place


def make_book(study: Study) -> FieldBook:
    plan, herd, cells = study.spec.plan, study.herd, study.cells
    _check(study)
    seed = secrets.randbelow(10**9) if plan.seed is None else plan.seed
    shares = study.has_cell_noise or any(covariate.column.level == CELL for covariate in study.covariates)
    together = cells.replicated and bool(study.design.factors) and (shares if plan.together is None else plan.together)
    plots = plots_of(study, Shuffler(seed), together)
    columns = _columns(study, plots, seed)
    blocks = within_groups(plots.block_sizes)[0]
    balance: tuple[Balance, ...] = ()
    left_over: tuple[LeftOver, ...] = ()
    if herd is not None and plots.units is not None:
        balance = allocation.balance(herd, plots.units, blocks, plots.treatments, study.design.treatment.labels)
        left_over = allocation.left_over(herd, plots.units)
    within = [found.within_blocks for found in balance if found.within_blocks is not None and blocks.any()]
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
    return wording.with_words(book, study, plots, together)


def _check(study: Study) -> None:
    if study.herd and not is_within_blocks(study) and (is_crossed(study.cells) or own_places(study.herd) is not None):
        factors = listed([*map(plural, study.design.factors)])
        message = f"Units at hand can be formed into blocks, but not into this design's {factors}."
        raise FieldError(message, key="units", fix=f"Remove this key, and match the units to the book's {factors}.")
    if study.cells.n > limits.BOOK_PLOTS:
        message = f"{study.cells.n:,} plots is over a field book's limit of {limits.BOOK_PLOTS:,}."
        raise FieldError(message, key="design", fix="Plan the trial in parts.")
    taken = [
        "plot",
        BLOCK,
        "treatment",
        "row",
        "column",
        "seed",
        *study.design.factors,
        *study.names(study.every_covariate),
    ]
    if column_key(study.spec.plan.response) in map(column_key, taken):
        message = f"The book already has a column called '{study.spec.plan.response}'."
        raise FieldError(message, key=("plan", "response"), fix="Give the response another name.")


def _columns(study: Study, plots: Plots, seed: int) -> dict[str, Sequence[Cell]]:
    plan, herd, design, names = study.spec.plan, study.herd, study.design, book_names(study)
    columns: dict[str, Sequence[Cell]] = {"plot": plot_numbers(plots.sizes, plan).tolist()}
    for name, factor in design.factors.items():
        columns[name] = [factor.labels[code] for code in study.cells.codes(name)[plots.cells]]
    labels = {TREATMENT: design.treatment.labels}
    labels |= {column: design.factorial.levels_of(name) for name, column in names.factors.items() if design.factorial}
    columns |= {name: [own[code] for code in plots.treatments] for name, own in labels.items()}
    further = dict(_covariate_columns(study, plots)) | dict(plots.known)
    if herd is None or own_places(herd) is None:
        columns |= {names.row: plots.places[:, 0].tolist(), names.column: plots.places[:, 1].tolist()}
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
    users = known | further
    return columns | {new: users[name] for name, new in apart(users, [*columns, *last], "unit_").items()} | last


def _covariate_columns(study: Study, plots: Plots) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Blank until measured."""
    for covariate in study.covariates:
        level, values = covariate.column.level, covariate.column.values
        if values is None or level in wording.moving_levels(study):
            yield covariate.name, [None] * len(plots.cells)
        else:
            yield (
                covariate.name,
                values[plots.treatments if level == TREATMENT else study.cells.codes(level)[plots.cells]].tolist(),
            )
