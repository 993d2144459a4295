"""A measured trial with more than treatments and blocks: its fixed factors, random terms and correlated errors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..contract.design import Design, Factor, Model
from ..errors import shown
from ..spec.roles import TableRoles
from ..stats.arrays import Floats, Integers, class_means
from ..stats.structure.cells import Cells
from ..stats.structure.orthogonality import is_nested
from ..tables import Units
from ..tables.experimental_units import combined
from ..tables.problems import refuse
from ..tables.table import Labelled
from ..variation_levels import BLOCK, CELL, SITE, TREATMENT, UNIT
from .design_from_table import at_coarsest_level
from .effects import effects_of
from .measured_trial import MeasuredTrial, checked_response
from .models import AS_RANDOMISED, WITH_COVARIATES, WITHOUT_BLOCKS
from .times import label_values, time_steps
from .trial import Covariate

ROW, COLUMN, EXPERIMENTAL_UNIT = "row", "column", "experimental_unit"


@dataclass(frozen=True, eq=False)
class Grouping:
    """A fixed factor or a random term."""

    name: str  # in the user's words: rep:block
    level: str | None  # its name among the design's factors; None if it is no grouping of plots on the ground
    classes: Labelled  # with a code for each observation
    is_fixed: bool = False


@dataclass(frozen=True, eq=False)
class StructuredTrial(MeasuredTrial):
    """Its design's models have only the fixed terms. The random ones are the same in all, and so are kept here."""

    groupings: Sequence[Grouping]
    times: Floats | None  # (n,) in steps of the usual gap

    def grouping(self, level: str) -> Grouping | None:
        """The grouping that is this factor of the design, if there is one."""
        return next((one for one in self.groupings if one.level == level), None)

    def in_time_order(self, column: str) -> list[str]:
        """The labels of the column of times, from the earliest."""
        assert self.times is not None
        found = self.units.labels[column]
        return [found.labels[code] for code in found.codes[np.unique(self.times, return_index=True)[1]]]


def structured_trial(units: Units, request: TableRoles, response: str, covariates: Sequence[str]) -> StructuredTrial:
    """The trial that the roles describe. `units` must have been read with every grouping, and with no blocks."""
    checked_response(units, response, covariates)
    groupings, treatment = list(groupings_of(units, request)), np.repeat(units.treatment.codes, units.counts)
    on_ground = {one.level: one.classes for one in groupings if one.level}
    every = np.array([treatment, *(classes.codes for classes in on_ground.values())])
    # The rows are sorted by these very labels, so each cell's are together.
    starts = np.flatnonzero(np.any(np.diff(every, prepend=-1), axis=0))
    factors = {level: Factor(classes.labels, classes.codes[starts]) for level, classes in on_ground.items()}
    design = Design(
        treatment=Factor(units.treatment.labels, treatment[starts]),
        factors=factors,
        counts=np.diff(starts, append=len(treatment)),
        models=_models([one.level for one in groupings if one.is_fixed and one.level], groupings),
        baseline=AS_RANDOMISED,
        units=units,
    )
    applied = [units.labels[name].codes for name in request.treatment]
    strata = [level for level, classes in on_ground.items() if any(is_nested(classes.codes, one) for one in applied)]
    codes = dict(zip([TREATMENT, *on_ground], every[:, starts], strict=True))
    cells = Cells(np.asarray(design.counts), codes, tuple(sorted(strata, key=lambda name: len(factors[name].labels))))
    found = [Covariate(name, at_coarsest_level(cells, units.values[name])) for name in covariates]
    times = None if request.time is None else _times(units, request.time, on_ground[EXPERIMENTAL_UNIT].codes)
    return StructuredTrial("table", design, cells, found, units, units.values[response], groupings, times)


def with_models(trial: StructuredTrial, names: Sequence[str]) -> StructuredTrial:
    """The trial with only these of its models."""
    return replace(trial, design=replace(trial.design, models=[m for m in trial.design.models if m.name in names]))


def _models(fixed: Sequence[str], groupings: Sequence[Grouping]) -> list[Model]:
    title = "the fixed-effects model" if all(one.is_fixed for one in groupings) else "the mixed model"
    models = [
        Model(name=AS_RANDOMISED, title=title, factors=fixed),
        Model(name=WITH_COVARIATES, title=f"{title} with covariates", factors=fixed, covariates=True),
    ]
    without = Model(name=WITHOUT_BLOCKS, title=f"{title} with covariates in place of its blocking", covariates=True)
    return [*models, without] if fixed else models


def groupings_of(units: Units, request: TableRoles) -> Iterator[Grouping]:
    """The fixed ones first, from the coarsest. Labels may restart within whatever a grouping lies in."""
    site, block, taken = request.site, (*request.site, *request.block), {TREATMENT, CELL, UNIT}

    def grouping(level: str | None, columns: Sequence[str], is_fixed: bool = False) -> Grouping:
        columns = list(dict.fromkeys(columns))
        while level in taken:
            level = f"{level}_group"
        taken.update([level] if level else [])
        classes = combined([units.labels[one] for one in columns], np.arange(len(units.rows)))
        return Grouping(":".join(columns), level, classes, is_fixed)

    if site:
        if len((sites := grouping(SITE, site, is_fixed=True)).classes.labels) < 2:
            message = f"Every usable row is at the site {shown(sites.classes.labels[0])}."
            raise refuse(units.source, message, "Leave the site out.", column=site[0])
        yield sites
    if request.block:
        yield grouping(BLOCK, block, is_fixed=True)
    fixed = [grouping(name, [*site, name], is_fixed=True) for name in request.fixed]
    yield from sorted(fixed, key=lambda one: len(one.classes.labels))
    for effect in (effects_of(units.treatment.labels) if len(request.crossed) > 1 else [None]) if site else ():
        yield grouping(None, [*site, *(request.crossed if effect is None else effect.split(":"))])
    within_blocks = {"incomplete_block": request.incomplete_block, "whole_plot": request.whole_plot}
    within_blocks |= {level: (name,) for level, name in ((ROW, request.row), (COLUMN, request.column)) if name}
    yield from (grouping(level, [*block, *columns]) for level, columns in within_blocks.items() if columns)
    if request.unit:
        unit = grouping(EXPERIMENTAL_UNIT, [*block, *request.treatment, *request.unit])
        yield from _with_own_labels(
            unit, grouping(None, request.unit), [units.labels[one] for one in request.treatment]
        )
    for term in request.random_terms:
        yield grouping(":".join(term), [*(site if set(term) & set(request.block) else ()), *term])


def _with_own_labels(unit: Grouping, labels: Grouping, factors: Sequence[Labelled]) -> list[Grouping]:
    """The `unit` is its `labels` within each block and treatment, as they may restart there.

    But a label that keeps to one level of a treatment factor is one pen, though it spans blocks or another factor.
    """
    count = len(labels.classes.labels)
    if count == len(unit.classes.labels):
        return [replace(unit, name=labels.name)]
    is_pen = any(is_nested(labels.classes.codes, one.codes) and count > len(one.labels) for one in factors)
    return [replace(labels, level=f"whole_{EXPERIMENTAL_UNIT}"), unit] if is_pen else [unit]


def _times(units: Units, name: str, subjects: Integers) -> Floats:
    """By their numbers or ISO dates; or else a step apart, in the order that the `subjects`' rows mostly have."""
    column, order, counts = units.labels[name], np.lexsort([units.positions, subjects]), np.bincount(subjects)
    shares = (np.arange(len(order)) - (np.cumsum(counts) - counts)[subjects[order]] + 0.5) / counts[subjects[order]]
    return np.asarray(time_steps(column.labels, class_means(column.codes[order], shares))[column.codes])


def field_places(labels: Mapping[str, Labelled], row: str, column: str) -> Integers:
    """Each observation's row and column (2, n), from 0. Whole numbers keep their gaps; other labels go in order."""
    places = []
    for found in (labels[row], labels[column]):
        values = label_values(found.labels)
        is_whole = values is not None and np.array_equal(values, values.round())
        numbers = values.astype(np.int64) if values is not None and is_whole else np.arange(len(found.labels))
        numbers -= numbers.min()
        places.append((numbers // max(np.gcd.reduce(numbers), 1))[found.codes])
    return np.array(places)
