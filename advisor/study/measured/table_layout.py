"""A table's columns and their roles as a layout, from which the rule derives its model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import shown
from ...model.analysis_model import AnalysisModel, analysis_model
from ...model.layout import Layout, Role
from ...model.partial_factorial import CONTROLS, PartialFactorial
from ...model.term import Term, factorial_effects
from ...spec.roles import TableRoles
from ...spec.treatments import applied_in
from ...stats.levels import BLOCK, CARRY_OVER, CELL, SITE, TREATMENT, UNIT
from ...stats.structure.orthogonality import is_nested
from ...tables import Units
from ...tables.experimental_units import combined
from ...tables.problems import refuse
from ...tables.table import Labelled

ROW, COLUMN, EXPERIMENTAL_UNIT = "row", "column", "experimental_unit"
EACH_ROW = Term(" row")  # no column's name starts with a space


@dataclass(frozen=True, eq=False)
class Grouping:
    """A fixed factor or a random term."""

    term: Term  # of columns
    name: str  # in the user's words: rep:block
    level: str | None  # its name among the design's factors; None if the rule adds it, as it does site × treatment
    classes: Labelled  # with a code for each observation
    role: Role = Role.RANDOM

    @property
    def is_fixed(self) -> bool:
        """Whether each of its classes has a mean of its own."""
        return self.role is not Role.RANDOM


def _grouping(units: Units, term: Term, level: str | None, role: Role = Role.RANDOM) -> Grouping:
    classes = combined([units.labels[column] for column in term], np.arange(len(units.rows)))
    return Grouping(term, term.name, level, classes, role)


def groupings_of(units: Units, roles: TableRoles) -> Iterator[Grouping]:
    """Those that the roles name, with the fixed ones first. Labels may restart within whatever a grouping lies in."""
    site, block = roles.site, (*roles.site, *roles.block)
    taken = {TREATMENT, CELL, UNIT}

    def grouping(level: str, columns: Sequence[str], role: Role = Role.RANDOM) -> Grouping:
        while level in taken:
            level = f"{level}_group"
        taken.add(level)
        return _grouping(units, Term(*columns), level, role)

    if site:
        sites = grouping(SITE, site, Role.ENVIRONMENT)
        if len(sites.classes.labels) < 2:
            message = f"Every usable row is at the site {shown(sites.classes.labels[0])}."
            raise refuse(
                units.source,
                message,
                "Leave the site out; or choose that one alone: in a terminal, by --where.",
                column=site[0],
            )
        yield sites
    if roles.block:
        yield grouping(BLOCK, block, Role.BLOCKING)
    fixed = [
        grouping(one, [*site, one], Role.ADJUSTMENT if one == CARRY_OVER else Role.BLOCKING) for one in roles.fixed
    ]
    yield from sorted(fixed, key=lambda one: len(one.classes.labels))
    within_blocks = {"incomplete_block": roles.incomplete_block, "whole_plot": roles.whole_plot}
    within_blocks |= {level: (name,) for level, name in ((ROW, roles.row), (COLUMN, roles.column)) if name}
    yield from (grouping(level, [*block, *columns]) for level, columns in within_blocks.items() if columns)
    if roles.unit:
        unit = grouping(EXPERIMENTAL_UNIT, [*block, *roles.treatment, *roles.unit])
        factors = [units.labels[one] for one in roles.treatment]
        yield from _with_own_labels(unit, _grouping(units, Term(*roles.unit), None), factors)
    for term in roles.random_terms:
        is_within_sites = any(column in roles.block for column in term)
        yield grouping(term.name, [*(site if is_within_sites else ()), *term])


def _with_own_labels(unit: Grouping, labels: Grouping, factors: Sequence[Labelled]) -> list[Grouping]:
    """The `unit` is its `labels` within each block and treatment, as they may restart there.

    But a label that keeps to one level of a treatment factor is one pen, though it spans blocks or another factor.
    """
    count = len(labels.classes.labels)
    if count == len(unit.classes.labels):
        return [replace(unit, name=labels.name)]
    is_pen = any(is_nested(labels.classes.codes, one.codes) and count > len(one.labels) for one in factors)
    return [replace(labels, level=f"whole_{EXPERIMENTAL_UNIT}"), unit] if is_pen else [unit]


def table_model(units: Units, roles: TableRoles, groupings: Sequence[Grouping]) -> AnalysisModel:
    """The model of a table whose rows have these groupings."""
    above: dict[Term, Role] = {}
    unit = EACH_ROW
    for one in groupings:
        if one.level == EXPERIMENTAL_UNIT:
            unit = one.term
        else:
            above.setdefault(one.term, one.role)
    classes = {column: labelled.codes for column, labelled in units.labels.items()}
    layout = Layout(
        effects=_effects(units, roles),
        groupings=above,
        unit=unit,
        observation=EACH_ROW,
        classes=classes | {EACH_ROW.name: np.arange(len(units.rows))},
        time=roles.time,
    )
    model = analysis_model(layout, len(units.labels[roles.time].labels) if roles.time else 1)
    stored = roles.planned_noises
    # A column's name that has a colon in it cannot be read back from a term's.
    if stored is None or not all(factor in classes for term in stored for factor in term):
        return model
    return model.with_noises(stored)


def _effects(units: Units, roles: TableRoles) -> tuple[Term, ...]:
    """Those of the treatment columns. A control is a level of its own in each, and so needs no term."""
    applied = applied_in(units.treatment.labels, roles.time)
    if not isinstance(applied, PartialFactorial):
        return factorial_effects(roles.treatment)
    fitted = [Term.named(name) for name in applied.effects if name != CONTROLS]
    return tuple(dict.fromkeys([*map(Term, roles.treatment), *fitted]))


def implied_groupings(units: Units, model: AnalysisModel, named: Sequence[Grouping]) -> Iterator[Grouping]:
    """The random terms that the rule adds to those that are `named`, but for the unit at each time."""
    names = {one.term: one.name for one in named}
    for term in model.noises:
        if term not in names and term not in (EACH_ROW, model.layout.occasion):
            lasting = term.without([model.layout.time])
            name = f"{names[lasting]}:{model.layout.time}" if lasting in names else term.name
            yield replace(_grouping(units, term, None), name=name)
