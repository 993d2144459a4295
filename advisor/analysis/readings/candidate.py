"""One way in which a trial may have been run, as the roles of its columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from ...model.analysis_model import AnalysisModel, analysis_model
from ...model.layout import Layout, Role
from ...model.term import Term, factorial_effects
from ...spec.roles import TableRoles
from ...study.measured.table_layout import EACH_ROW
from .columns import ClassColumns

Columns = tuple[str, ...]


@dataclass(frozen=True)
class Candidate:
    """Labels may restart within the sites and blocks, and a unit's within the treatments too."""

    treatment: Columns
    site: Columns = ()
    block: Columns = ()
    time: Columns = ()
    unit: Columns = ()  # a treatment column, if a block's rows of one treatment are one unit
    within_blocks: Columns = ()  # small blocks; or rows and columns
    across_blocks: Columns = ()  # a square's other side, or a crossover's subjects
    larger_plots: tuple[Columns, ...] = ()  # each a grouping that got some of the factors whole
    has_crossed_sites: bool = False  # the treatments' effects may change with each column, as with sites and years
    carry_over: Columns = ()  # each unit's treatment in the period before
    trait: Columns = ()  # its classes are different things that were measured

    @classmethod
    def named_by(cls, roles: TableRoles) -> Self:
        """What the user said."""
        outer = (*roles.site, *roles.block)
        further = [term.factors for term in roles.random_terms]
        larger = [(*roles.site, *one) if set(one) & set(roles.block) else one for one in further if len(one) > 1]
        return cls(
            roles.treatment,
            roles.site,
            roles.block,
            (roles.time,) if roles.time else (),
            roles.unit,
            (*roles.incomplete_block, *filter(None, [roles.row, roles.column])),
            (*roles.fixed, *(one[0] for one in further if len(one) == 1)),
            (*([(*outer, *roles.whole_plot)] if roles.whole_plot else []), *larger),
        )

    @property
    def outer(self) -> Columns:
        """The columns of the sites and the blocks."""
        return (*self.site, *self.block)

    @property
    def each_unit(self) -> Columns:
        """The columns that together name a unit, if it has several rows."""
        return (*self.outer, *self.treatment, *self.unit) if self.unit else ()

    @property
    def roles(self) -> Iterator[tuple[str, str]]:
        """Each column that groups the rows, with the field that has it."""
        for role in ("site", "block", "time", "unit", "within_blocks", "across_blocks", "trait"):
            yield from ((name, role) for name in getattr(self, role) if name not in self.treatment)

    @property
    def used(self) -> set[str]:
        """Every column that has a role."""
        return {
            *self.treatment,
            *self.carry_over,
            *dict(self.roles),
            *(name for term in self.larger_plots for name in term),
        }

    def model(self, columns: ClassColumns) -> AnalysisModel:
        """What the one rule makes of it. Traits are taken as times are."""
        effects, time = factorial_effects(self.treatment), (*self.time, *self.trait)
        groupings = {Term(*self.site): Role.ENVIRONMENT} if self.site else {}
        if len(self.site) > 1:
            groupings |= dict.fromkeys(
                map(Term, self.site), Role.ENVIRONMENT if self.has_crossed_sites else Role.BLOCKING
            )
        groupings |= {Term(*self.outer): Role.BLOCKING} if self.block else {}
        groupings |= {Term(*self.site, *self.carry_over): Role.ADJUSTMENT} if self.carry_over else {}
        random = [
            *((*self.outer, one) for one in self.within_blocks),
            *((*self.site, one) for one in self.across_blocks),
        ]
        if self.unit and any(columns.lies_within(self.unit, [one]) and one not in self.unit for one in self.treatment):
            random.append(self.unit)
        groupings = {Term(*one): Role.RANDOM for one in (*random, *self.larger_plots)} | groupings
        parts = columns.partitions
        classes = {name: parts.codes[columns.of([name])] for name in self.used} | {
            EACH_ROW.name: parts.codes[parts.rows]
        }
        unit = Term(*self.each_unit) if self.unit else EACH_ROW
        return analysis_model(Layout(effects, groupings, unit, EACH_ROW, classes, time=time[0] if time else None))

    def arguments(self, columns: ClassColumns) -> dict[str, Any]:
        """Those of `analyze`, with a value for every role."""
        if self.trait:
            (name,) = self.trait
            is_single = not columns.has_repeats(self.each_unit, self.trait)
            found = replace(self, trait=(), unit=() if is_single else self.unit).arguments(columns)
            return found | {"where": [*columns.request.options["where"], f"{name}={columns.labels[name][0]}"]}
        block, inside, across = self.block, self.within_blocks, self.across_blocks
        if len(across) == len(block) == 1 and not inside and self._is_a_square(columns):
            block, inside, across = (), (*block, *across), ()
        whole = [
            [name for name in one if name in self.treatment] for one in self.larger_plots[:1] if self._is_in_blocks(one)
        ]
        random = [*((*self.site, one) for one in across), *self.larger_plots[len(whole) :]]
        random += [(*self.outer, one) for one in inside[2:]]
        if self.has_crossed_sites:
            random += [(name, *effect) for name in self.site for effect in factorial_effects(self.treatment)]
            random += [(name, *self.time) for name in self.site if self.time]
        return {
            "treatment": [*self.treatment],
            "block": [*block],
            "site": [*self.site],
            "fixed": [*self.carry_over],
            "incomplete_block": [*inside] if len(inside) == 1 else [],
            "row": inside[0] if len(inside) > 1 else None,
            "column": inside[1] if len(inside) > 1 else None,
            "whole_plot": whole[0] if whole else [],
            "unit": [*self.unit],
            "time": self.time[0] if self.time else None,
            "random": [":".join(one) for one in random],
            "average": bool(self.time) and columns.has_repeats(self.each_unit, self.time),
        }

    def _is_a_square(self, columns: ClassColumns) -> bool:
        return columns.size(self.site, self.across_blocks) == columns.size(self.outer)

    def _is_in_blocks(self, term: Columns) -> bool:
        """Whether larger plots are known by their block and their treatment alone."""
        return bool(self.outer) and set(term) - set(self.treatment) == set(self.outer)
