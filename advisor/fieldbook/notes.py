"""What a field book says of itself: its opening, its warnings and its assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..results.fieldbook import FieldBook
from ..spec.planning import UNNAMED
from ..stats.levels import BLOCK, SUBJECT, TREATMENT, UNIT, groupings
from ..study.design.randomised_trial import has_small_blocks, is_within_blocks
from ..study.planned_trial import Study
from ..study.randomisation_statements import how_balanced, how_randomised
from ..tables.formats.level_sheets import AT_PLOT, NUMBER
from ..text.statements import Caution, Statement, paragraph, warning
from .blocking_units import NOT_NEEDED
from .columns import moving_levels
from .map_and_plot_numbers import split_blocks
from .plots import Plots

_FEW_TREATMENTS = 4


def with_notes(book: FieldBook, study: Study, site: Study, plots: Plots, roles: Mapping[str, Any]) -> FieldBook:
    """The book with its statements. `site` and `plots` are its first site's, and `roles` are for its analysis."""
    warnings = (*_warnings(book, study), *_about_the_map(book, site, plots))
    first = [one.message for one in warnings if one.code == "random_blocks"]
    summary = (*first, *_what_was_done(book, study, plots), *_options(book, study), *_how_to_analyse(study, roles))
    assumptions = [
        *(one for one in how_randomised(study) if one not in summary),
        *_assumptions(book, site, plots),
    ]
    assumptions += [Statement("book.values_at_places", names=study.names(study.at_places))] if study.at_places else []
    return replace(book, summary=summary, warnings=warnings, assumptions=tuple(assumptions))


def _what_was_done(book: FieldBook, study: Study, plots: Plots) -> Iterator[Statement]:
    count, structure = len(plots.cells), study.structure
    factors = {name: len(study.base.factors[name].labels) for name in groupings(study.base.factors)}
    factors = {
        structure.subject_name if name == SUBJECT and structure.subject_name else name: n for name, n in factors.items()
    }
    key = "no_blocks" if not factors else "within" if is_within_blocks(study.base) else "in"
    noun = (
        TREATMENT if study.base.classifying else structure.treatment_name
    )  # two diets in two breeds are no four diets
    treatments = {noun: len(study.base.treatment.labels)}
    unit = "plot" if structure.unit_name == UNIT else structure.unit_name
    yield Statement(
        f"book.randomised_{key}", treatments=treatments, plots={unit: count}, factors=factors, seed=book.seed
    )
    if book.efficiency_factor is not None:
        key = "book.efficiency" if book.efficiency_bound is None else "book.efficiency_with_bound"
        yield Statement(key, factor=book.efficiency_factor, bound=book.efficiency_bound)
    if study.base.units is not None:
        yield Statement("book.layout_replaced")
    if structure.repeated_over:
        yield Statement("book.repeated", over={name: len(labels) for name, labels in structure.repeated_over.items()})
    if study.rows > study.cells.n:
        each = [one.noun for one in structure.within_units]
        yield Statement("book.rows", each=each, unit=unit, rows=study.rows)
    if study.at_hand and study.at_hand.per_unit > 1 and not study.balanced_in:
        key = "book.grouped_within" if study.blocks_formed_on else "book.grouped"
        yield Statement(key, subsample=structure.subsample_name, unit=unit)
    count *= study.at_hand.per_unit if study.at_hand else 1
    if book.within_blocks is not None:
        names, by_chance = [found.covariate for found in book.balance], (count - len(plots.block_sizes)) / (count - 1)
        yield Statement("book.blocks_formed", names=names, left=book.within_blocks, by_chance=by_chance)
    if study.at_hand and study.at_hand.block_within:
        yield Statement("book.blocks_within", names=study.at_hand.block_within)
    if book.left_over:
        yield Statement("book.left_over", names=[unit.id for unit in book.left_over])


def _options(book: FieldBook, study: Study) -> Iterator[Statement]:
    yield from how_randomised(study) if study.spec.plan.avoid_neighbours else how_balanced(study)
    yield from _land(book)
    if book.fillers:
        yield Statement("book.fillers", count=len(book.fillers))
    if book.key:
        yield Statement("book.coded")
    if book.key and study.spec.plan.coded_as is None:
        yield Statement("book.codes_by_name", name=book.name or UNNAMED)
    for sheet in book.level_sheets:
        key = "book.level_sheet.marked" if sheet.places[0][AT_PLOT] else "book.level_sheet"
        first, last = (place[NUMBER] for place in (sheet.places[0], sheet.places[-1]))
        yield Statement(key, names=sheet.covariates, title=sheet.title, count=len(sheet.places), first=first, last=last)


def _land(book: FieldBook) -> Iterator[Statement]:
    if (land := book.land) is None:
        return
    key = "book.land" if book.map[0].site is None else "book.land_at_sites"
    sizes = {"down": land.length, "across": land.width, "area": land.area}
    yield Statement(key, length=land.plot_length, width=land.plot_width, **sizes)
    area = land.net_area
    net = [Statement("book.net_plot", length=land.net_length, width=land.net_width, area=area, factor=10 / area)]
    if land.net_rows != land.crop_rows:
        net.append(Statement("book.net_rows", count=land.net_rows, rows=land.crop_rows))
    if area < land.plot_length * land.plot_width:
        net.append(Statement("book.guards"))
    yield paragraph(net)


def _how_to_analyse(study: Study, roles: Mapping[str, Any]) -> Iterator[Statement]:
    options = dict(roles)
    if options.pop("contrasts", None) or study.responses:  # they are too long for a command
        options = {"spec": "SPEC"}
    if "levels" in options:
        options["levels"] = ",".join(options["levels"])
    if study.spec.plan.blind:  # the book names no treatment
        options |= {"key": "KEY"} | ({"control": "CONTROL"} if "control" in options else {})
    every = study.responses.values() or [study]
    by_column = {one.spec.columns_to_fill[0] if one is study else one.spec.response.name: one for one in every}
    for name, one in by_column.items():
        yield from [Statement("book.yes_or_no", name=name)] if one.structure.out_of == 1 else []
        yield from [Statement("book.running_totals", name=name)] if one.spec.response.cumulative else []
    yield Statement("book.analyse", responses=study.spec.columns_to_fill, options=options)


def _warnings(book: FieldBook, study: Study) -> Iterator[Caution]:
    yield from study.loading_warnings
    if not study.ranks(study.baseline).estimable:
        yield warning("disconnected.book")
    if not study.ranks(study.randomised(())).has_error_df:
        yield warning("no_error_df.book")
    if lacking := [f"{unit.id} ({unit.reason})" for unit in book.left_over if unit.reason != NOT_NEEDED]:
        yield warning("units_lack_values", units=lacking)
    if study.spec.plan.avoid_neighbours and study.cells.size(TREATMENT) < _FEW_TREATMENTS:
        yield warning("nearly_systematic")
    if book.key and np.ptp(study.cells.units(TREATMENT)):
        yield warning("codes_told_by_number")
    moving = moving_levels(study.base)
    valued = [one.name for one in study.covariates if one.column.level in moving and one.column.values is not None]
    if names := [name for name in valued if study.at_hand is None or name not in study.at_hand.columns]:
        key = "unit_values_dropped" if is_within_blocks(study.base) else "unit_values_dropped.enter_anew"
        yield warning(key, names=names)


def _about_the_map(book: FieldBook, study: Study, plots: Plots) -> Iterator[Caution]:
    if study.spec.plan.fillers and not book.fillers:
        yield warning("no_fillers")
    places, shape = plots.places, (plan := study.spec.plan).block_shape
    for index, name in enumerate(
        () if plots.has_own_places or plan.band_rows or plan.band_columns else study.design.factors
    ):
        if name != BLOCK and has_small_blocks(study.design):  # a replicate may take several rows, and part of one
            continue
        sizes = np.diff(np.flatnonzero(np.diff(study.cells.codes(name)[plots.cells], prepend=-1, append=-1)))
        if (index or shape is None) and (count := split_blocks(places, sizes, shape.columns if shape else None)):
            key = "remedy.whole_rows" if name in study.design.strata else "remedy.other_layout"
            yield warning("split_blocks", count=count, factor=name, remedy=Statement(key, size=sizes[0]))


def _assumptions(book: FieldBook, study: Study, plots: Plots) -> Iterator[Statement]:
    plan, factors = study.spec.plan, [*study.design.factors]
    yield Statement("book.seed_drawn" if plan.seed is None else "book.seed", seed=book.seed)
    path = Statement("path.bands" if plan.band_rows or plan.band_columns else f"path.{plan.order}")
    order = Statement("book.order_by_factor" if factors else "book.order", factor="".join(factors[:1]), path=path)
    origin = (
        "book.by_period"
        if study.design.previous is not None
        else "book.own_places"
        if plots.has_own_places
        else "book.origin"
    )
    yield paragraph([Statement(origin), order])
    if book.within_blocks is not None:
        yield Statement("book.standardised")
