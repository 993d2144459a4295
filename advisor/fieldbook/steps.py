"""The steps of a plan, in order."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..book_files.book import Filler, Place, maps_of
from ..results.fieldbook import Balance, ClassCount, FieldBook, LeftOver
from ..spec.tables import TableSpec
from ..stats.levels import TREATMENT
from ..stats.shuffling import Shuffler, drawn_names
from ..study.design.randomised_trial import is_crossed
from ..study.design.site_designs import positions_in
from ..study.design.trial import cells_of
from ..study.material.units_at_hand import UnitsAtHand, by_environment
from ..study.planned_trial import Study
from ..tables.formats.writing import Cell
from ..tables.table import natural
from ..text.nouns import noun
from .blinding import coded
from .blocking_units import balance, class_counts, left_over
from .columns import Values, column_purposes, measurement_rows, plot_columns
from .land import land_needed
from .map_and_plot_numbers import empty_places, within_groups
from .measuring_places import with_level_sheets
from .neighbours import without_neighbours
from .notes import with_notes
from .planned_roles import Recommended, description, planned_roles
from .plots import Plots, plots_of


def make_book(study: Study, recommended: Recommended = lambda study: None) -> FieldBook:
    """Randomise and lay out the trial. The book tells how to run any analysis that is `recommended` for a response."""
    plan, structure = study.spec.plan, study.structure
    seed = secrets.randbelow(10**9) if plan.seed is None else plan.seed
    shuffler = Shuffler(seed)
    groups = by_environment(study.at_hand, structure) if study.at_hand else [None] * len(structure.environments)
    own = zip(study.site_designs, groups, strict=True)
    sites = [replace(study, design=design, cells=cells_of(design), at_hand=at_hand) for design, at_hand in own]
    is_fitted = bool(study.cells.evened.dfs)
    names = drawn_names(shuffler, len(study.design.treatment.labels), study.design.exchangeable)
    laid_out = [plots_of(site, shuffler, study.keeps_cells_together, is_fitted) for site in sites]
    if plan.avoid_neighbours:
        laid_out = [without_neighbours(site, plots, shuffler) for site, plots in zip(sites, laid_out, strict=True)]
    laid_out = [
        replace(plots, treatments=names[positions_in(study.design, site.design)[plots.treatments]])
        for site, plots in zip(sites, laid_out, strict=True)
    ]

    rows: list[dict[str, Cell]] = []
    places, fillers = list[Place](), list[Filler]()
    for index, (labels, at_hand, plots) in enumerate(zip(structure.environments, groups, laid_out, strict=True)):
        columns = plot_columns(study, index, at_hand, plots, seed)
        site = ", ".join(f"{name} {label}" for name, label in zip(structure.repeated_over, labels, strict=True)) or None
        rows += measurement_rows(columns, structure)
        places += _places(study, at_hand, columns, plots, site)
        empty = empty_places(plots.places, plan) if plan.fillers else []
        fillers += [Filler(row=row, column=column, site=site) for row, column in empty]

    matched, counted, spare = _of_units(study, groups, laid_out)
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
        class_counts=counted,
        left_over=spare,
        land=land_needed(plan.plot, maps_of(places, fillers)) if plan.plot else None,
        assumptions=(),
        fillers=tuple(fillers),
        efficiency_factor=study.design.efficiency_factor,
        efficiency_bound=study.design.efficiency_bound,
        _columns=column_purposes(study, rows),
        _inputs=tuple(table.data for table in tables if isinstance(table, TableSpec)),
        _description=description(study, recommended),
    )
    book = with_level_sheets(coded(book, study) if plan.blind else book, study)
    return with_notes(book, study, sites[0], laid_out[0], planned_roles(study, recommended(study)))


def _places(
    study: Study, at_hand: UnitsAtHand | None, columns: Values, plots: Plots, site: str | None
) -> Iterator[Place]:
    """The map draws lines around groups of plots, as far as the groups are nested."""
    factors = list(study.base.factors)
    if is_crossed(study.base):  # a Latin square's rows are plain to see
        factors = factors[: study.base.places is not None or study.base.previous is not None]
    tags = np.zeros((len(plots.cells), 0), dtype=str)
    if at_hand is not None and plots.units is not None:
        tags = np.array(at_hand.names)[plots.units].reshape(len(tags), -1)
    for at, (row, column) in enumerate(plots.places.tolist()):
        groups = tuple(_class_name(name, str(columns[name][at])) for name in factors)
        plot, treatment = str(columns["plot"][at]), str(columns[TREATMENT][at])
        units = tuple(sorted(tags[at].tolist(), key=natural))
        yield Place(plot=plot, treatment=treatment, row=row, column=column, site=site, units=units, _groups=groups)


def _class_name(factor: str, label: str) -> str:
    return f"{noun(factor)} {label}" if label.isdigit() else label


def _of_units(
    study: Study, groups: Sequence[UnitsAtHand | None], laid_out: Sequence[Plots]
) -> tuple[tuple[Balance, ...], tuple[ClassCount, ...], tuple[LeftOver, ...]]:
    """How well the units at hand are balanced, and those that got no plot, over all the sites."""
    if study.at_hand is None:
        return (), (), ()
    place, units = {name: at for at, name in enumerate(study.at_hand.names)}, []
    for group, plots in zip(groups, laid_out, strict=True):
        assert group is not None and plots.units is not None  # noqa: PT018 (both are for the type checker)
        units += [place[group.names[unit]] for unit in plots.units]
    at_hand, rows, labels = study.at_hand, np.array(units), study.design.treatment.labels
    blocks = within_groups(np.concatenate([plots.block_sizes for plots in laid_out]) * at_hand.per_unit)[0]
    treatments = np.concatenate([plots.treatments for plots in laid_out]).repeat(at_hand.per_unit)
    counted = tuple(class_counts(at_hand, rows, treatments, labels))
    return balance(at_hand, rows, blocks, treatments, labels), counted, left_over(at_hand, rows)
