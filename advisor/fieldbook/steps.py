"""The steps of a plan, in order, and the book's columns."""

import secrets
from collections.abc import Iterator, Sequence

import numpy as np

from ..results.fieldbook import Balance, FieldBook, LeftOver, Place
from ..spec.tables import TableSpec
from ..study.book_columns import apart, book_names
from ..study.models import NamedModel
from ..study.planned_trial import Study
from ..tables.header import column_key
from ..tables.writing import Cell
from ..variation_levels import TREATMENT
from . import blocking_units
from .map_and_plot_numbers import plot_numbers, within_groups
from .notes import moving_levels, with_notes
from .planned_roles import description, keeps_cells_together, planned_roles
from .plots import Plots, own_places, plots_of
from .randomisation import Shuffler


def make_book(study: Study, recommended: NamedModel | None = None) -> FieldBook:
    """Randomise and lay out the trial. The book tells how to run the `recommended` analysis, if one is given."""
    plan, at_hand = study.spec.plan, study.at_hand
    seed = secrets.randbelow(10**9) if plan.seed is None else plan.seed
    plots = plots_of(study, Shuffler(seed), keeps_cells_together(study))
    columns = _columns(study, plots, seed)
    blocks = within_groups(plots.block_sizes)[0]
    balance: tuple[Balance, ...] = ()
    left_over: tuple[LeftOver, ...] = ()
    if at_hand is not None and plots.units is not None:
        balance = blocking_units.balance(at_hand, plots.units, blocks, plots.treatments, study.design.treatment.labels)
        left_over = blocking_units.left_over(at_hand, plots.units)
    within = [found.within_blocks for found in balance if found.within_blocks is not None and blocks.any()]
    places = zip(columns["plot"], columns["treatment"], plots.places.tolist(), strict=True)
    tables = study.spec.units, study.spec.assume.pilot, study.keys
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
        _inputs=tuple(table.data for table in tables if isinstance(table, TableSpec)),
        _description=description(study, recommended),
    )
    return with_notes(book, study, plots, planned_roles(study, recommended))


def _columns(study: Study, plots: Plots, seed: int) -> dict[str, Sequence[Cell]]:
    plan, at_hand, design, names = study.spec.plan, study.at_hand, study.design, book_names(study)
    columns: dict[str, Sequence[Cell]] = {"plot": plot_numbers(plots.sizes, plan).tolist()}
    for name, factor in design.factors.items():
        columns[name] = [factor.labels[code] for code in study.cells.codes(name)[plots.cells]]
    labels = {TREATMENT: design.treatment.labels}
    labels |= {column: design.factorial.levels_of(name) for name, column in names.factors.items() if design.factorial}
    columns |= {name: [own[code] for code in plots.treatments] for name, own in labels.items()}
    further = dict(_covariate_columns(study, plots)) | dict(plots.known)
    if at_hand is None or own_places(at_hand) is None:
        columns |= {names.row: plots.places[:, 0].tolist(), names.column: plots.places[:, 1].tolist()}
    known: dict[str, Sequence[Cell]] = {}
    if at_hand is not None and plots.units is not None:
        known = {name: [cells[unit] for unit in plots.units] for name, cells in at_hand.columns.items()}
        if column_key(at_hand.id_column) == "plot":  # plots that have numbers keep them
            columns["plot"] = known.pop(at_hand.id_column)
        further = {name: cells for name, cells in further.items() if column_key(name) not in map(column_key, known)}
    # A seed of many digits would be rounded as a spreadsheet's number.
    shown_seed, count = seed if seed < 10**15 else str(seed), len(plots.cells)
    last: dict[str, Sequence[Cell]] = {plan.response: [None] * count, "seed": [shown_seed] * count}
    users = known | further
    return columns | {new: users[name] for name, new in apart(users, [*columns, *last], "unit_").items()} | last


def _covariate_columns(study: Study, plots: Plots) -> Iterator[tuple[str, Sequence[Cell]]]:
    """Blank until measured."""
    for covariate in study.covariates:
        level, values = covariate.column.level, covariate.column.values
        if values is None or level in moving_levels(study):
            yield covariate.name, [None] * len(plots.cells)
        else:
            classes = plots.treatments if level == TREATMENT else study.cells.codes(level)[plots.cells]
            yield covariate.name, values[classes].tolist()
