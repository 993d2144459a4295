"""The steps of a plan, in order."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..results.fieldbook import Balance, FieldBook, LeftOver, Place
from ..spec.tables import TableSpec
from ..study.models import NamedModel
from ..study.planned_trial import Study
from ..study.trial import cells_of
from ..study.units_at_hand import UnitsAtHand, by_environment
from ..tables.writing import Cell
from ..variation_levels import TREATMENT
from .blocking_units import balance, left_over
from .columns import measurement_rows, plot_columns
from .map_and_plot_numbers import within_groups
from .notes import with_notes
from .planned_roles import description, keeps_cells_together, planned_roles
from .plots import Plots, plots_of
from .randomisation import Shuffler


def make_book(study: Study, recommended: NamedModel | None = None) -> FieldBook:
    """Randomise and lay out the trial. The book tells how to run the `recommended` analysis, if one is given."""
    plan, structure = study.spec.plan, study.structure
    seed = secrets.randbelow(10**9) if plan.seed is None else plan.seed
    shuffler, together = Shuffler(seed), keeps_cells_together(study)
    groups = by_environment(study.at_hand, structure) if study.at_hand else [None] * len(structure.environments)
    cells = cells_of(study.base)
    sites = [replace(study, design=study.base, cells=cells, at_hand=at_hand) for at_hand in groups]
    laid_out = [plots_of(site, shuffler, together) for site in sites]

    rows: list[dict[str, Cell]] = []
    places: list[Place] = []
    for index, (labels, at_hand, plots) in enumerate(zip(structure.environments, groups, laid_out, strict=True)):
        columns = plot_columns(study, index, at_hand, plots, seed)
        rows += measurement_rows(columns, structure)
        for plot, treatment, (row, column) in zip(
            columns["plot"], columns[TREATMENT], plots.places.tolist(), strict=True
        ):
            site = ", ".join(f"{name} {label}" for name, label in zip(structure.repeated_over, labels, strict=True))
            places.append(Place(plot=str(plot), treatment=str(treatment), row=row, column=column, site=site or None))

    matched, spare = _of_units(study, groups, laid_out)
    within = [
        one.within_blocks for one in matched if one.within_blocks is not None and len(laid_out[0].block_sizes) > 1
    ]
    tables = study.spec.units, study.spec.assume.pilot, study.keys
    book = FieldBook(
        name=study.spec.name,
        summary=(),
        warnings=(),
        seed=seed,
        plots=tuple(rows),
        map=tuple(places),
        within_blocks=float(np.mean(within)) if within else None,
        balance=matched,
        left_over=spare,
        assumptions=(),
        _inputs=tuple(table.data for table in tables if isinstance(table, TableSpec)),
        _description=description(study, recommended),
    )
    return with_notes(book, study, sites[0], laid_out[0], planned_roles(study, recommended))


def _of_units(
    study: Study, groups: Sequence[UnitsAtHand | None], laid_out: Sequence[Plots]
) -> tuple[tuple[Balance, ...], tuple[LeftOver, ...]]:
    """How well the units at hand are balanced, and those that got no plot, over all the sites."""
    if study.at_hand is None:
        return (), ()
    place, units = {name: at for at, name in enumerate(study.at_hand.names)}, []
    for group, plots in zip(groups, laid_out, strict=True):
        assert group is not None and plots.units is not None  # noqa: PT018 (both are for the type checker)
        units += [place[group.names[unit]] for unit in plots.units]
    blocks = within_groups(np.concatenate([plots.block_sizes for plots in laid_out]))[0]
    treatments, labels = np.concatenate([plots.treatments for plots in laid_out]), study.design.treatment.labels
    return balance(study.at_hand, np.array(units), blocks, treatments, labels), left_over(
        study.at_hand, np.array(units)
    )
