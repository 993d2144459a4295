"""Where in a new design each source of a pilot's variation would lie."""

from dataclasses import dataclass
from functools import cached_property

from ...contract.design import Design
from ...model.term import Term
from ...stats.levels import (
    BLOCK,
    CELL,
    INCOMPLETE_BLOCK,
    REPLICATE,
    SITE,
    SITE_YEAR,
    SUBJECT,
    SUBSAMPLE,
    TIME,
    TREATMENT,
    UNIT,
    YEAR,
    drift_of,
)
from ...stats.structure.cells import Cells
from ..design.structure import Structure
from ..measured.structured_layout import factor_name
from ..measured.table_layout import EXPERIMENTAL_UNIT
from .pilot import PilotFit

ENVIRONMENTS = SITE, YEAR, SITE_YEAR
_PERIOD = "period"


@dataclass(frozen=True, eq=False)
class Homes:
    """A pilot beside a new design."""

    fit: PilotFit
    design: Design
    cells: Cells
    structure: Structure

    def of(self, level: str) -> str | None:
        """The new design's level for one of the pilot's; None if that variation is not in the new trial."""
        term = Term.named(level)
        if level in self._of_a_crossover:
            return self._of_a_crossover[level]
        if level in self.fit.unit_levels:
            return UNIT
        if level == UNIT:
            return SUBSAMPLE if self.structure.subsamples else None
        if self.fit.request.time and TIME in term and len(term) > 1:
            # In a trial that is measured once, a grouping's drift is part of its own noise.
            lasting = self.of(term.without([TIME]).name)
            return drift_of(lasting) if self.structure.times and lasting and lasting != UNIT else lasting
        return self._of_environments(term) if term.factors[0] in ENVIRONMENTS else self._of_a_grouping(level)

    def _of_environments(self, term: Term) -> str | None:
        """Sites may stand for years, or years for sites, unless the pilot tells the two apart."""
        kind, *effect = term.factors
        if kind not in self.design.factors:
            outer = next((name for name in (SITE, YEAR) if name in self.design.factors), SITE)
            has_its_own = any(level.startswith(f"{outer}:") for level in self.fit.squares.levels)
            if effect and kind != SITE_YEAR and has_its_own:
                return None
            kind = outer
        names = Term(kind, *effect).name, f"{kind}:{TREATMENT}"
        return next((name for name in names if name in self.cells.factors), None)

    def _of_a_grouping(self, level: str) -> str | None:
        factors = self.design.factors
        if level == CELL:
            return CELL if BLOCK in factors else UNIT
        if BLOCK in self.cells.strata:  # the pilot's complete blocks are then replicates, and its small ones blocks
            if factor_name(level) == BLOCK and REPLICATE in factors:
                return REPLICATE
            if factor_name(level) == INCOMPLETE_BLOCK:
                return BLOCK
        for name in (factor_name(level), self._names[level]):
            if name in factors:
                return name
        if level != BLOCK:
            return UNIT
        # Other factors may take up what the pilot's blocks did. With none, the largest plots differ by that much more.
        has_others = bool(factors.keys() - {*ENVIRONMENTS, *self.design.strata})
        return None if has_others else next((name for name in self.cells.strata if name in self.design.strata), UNIT)

    @cached_property
    def _names(self) -> dict[str, str]:
        """Each of the pilot's groupings by the name of its own column: its rows may be cows."""
        request = self.fit.request
        columns = {BLOCK: ":".join(request.block), "row": request.row, "column": request.column}
        return {level: factor_name(columns.get(level) or level) for level in self.fit.squares.levels}

    @property
    def periods(self) -> list[str]:
        """The pilot's levels that are a crossover's periods, by their names."""
        return [level for level, name in self._names.items() if name == _PERIOD]

    @cached_property
    def _of_a_crossover(self) -> dict[str, str | None]:
        """The home of the pilot's subjects, which had several treatments or times; and that of their periods.

        In a crossover, subjects are subjects again. In any other design, each is a unit, and all are in one period.
        """
        request, names, structure = self.fit.request, self._names, self.structure
        is_crossover = structure.subject_name is not None
        if request.time and not request.summary:
            return {EXPERIMENTAL_UNIT: SUBJECT} if is_crossover else {}
        levels = [level for level in names if level not in (UNIT, CELL, *self.fit.unit_levels)]
        periods = self.periods
        nouns = SUBJECT, factor_name(structure.subject_name or structure.unit_name)
        named = [level for level in levels if names[level] in nouns]
        others = [level for level in levels if level not in periods and names[level] not in self.design.factors]
        is_the_other = len(others) == 1 < len(levels) and (is_crossover or bool(periods))
        subjects = named[:1] or (others if is_the_other else [])
        if is_crossover:
            return dict.fromkeys(subjects, SUBJECT)
        if any(names[level] in self.design.factors for level in (*subjects, *periods)):
            return {}
        if periods and {"row", "column"} <= self.design.factors.keys():  # a Latin square may well be of the same kind
            return {}
        return dict.fromkeys(subjects, UNIT) | dict.fromkeys(periods if subjects else (), None)
