"""How a trial was laid out: its units, what groups them, and where each treatment factor went."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from ..stats.arrays import Integers, joint
from ..stats.structure.orthogonality import is_nested
from .term import Term


class Role(Enum):
    """What a factor of the units is to the analysis."""

    BLOCKING = "blocking"  # fixed: treatments are compared within its classes
    ENVIRONMENT = "environment"  # fixed, and a sample of other sites or years, in which treatments may act differently
    RANDOM = "random"  # its classes are replicates of some treatments, or hold only a few of them
    ADJUSTMENT = "adjustment"  # fixed, and no place or animal: carry-over moves with the treatments


@dataclass(frozen=True, eq=False)
class Layout:
    """A trial's factors. What lies within what, and what got which treatment, are read from their `classes`.

    `classes` has each factor's class, from 0, in each of some rows. A row may stand for several observations. A factor
    in `dividing` then splits every row further, as times do, or the units of a cell.
    """

    effects: tuple[Term, ...]  # of the treatments, with the main effects first
    groupings: Mapping[Term, Role]  # all that lies above the unit
    unit: Term  # what got a treatment as one
    observation: Term  # what one value of the response is of: a unit or a subsample, at any time
    classes: Mapping[str, Integers]
    dividing: frozenset[str] = frozenset()
    time: str | None = None
    _codes: dict[Term, Integers] = field(default_factory=dict, init=False, repr=False)
    _is_nested: dict[tuple[Term, Term], bool] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def treatments(self) -> Term:
        """All the treatment factors together."""
        return Term(*(factor for effect in self.effects for factor in effect))

    @property
    def occasion(self) -> Term:
        """A unit at one time."""
        return self.unit if self.time is None else self.unit.crossed(self.time)

    def having(self, *roles: Role) -> list[Term]:
        """The groupings that have one of these roles."""
        return [term for term, role in self.groupings.items() if role in roles]

    def codes(self, term: Term) -> Integers:
        """Each row's class of a term, from 0."""
        if term not in self._codes:
            rows = len(next(iter(self.classes.values())))
            own = [self.classes[factor] for factor in term if factor in self.classes]
            self._codes[term] = joint(*own) if own else np.zeros(rows, dtype=np.int64)
        return self._codes[term]

    def lies_within(self, fine: Term, coarse: Term) -> bool:
        """Whether each class of one term is inside one class of another."""
        if (fine, coarse) not in self._is_nested:
            self._is_nested[fine, coarse] = self._lies_within(fine, coarse)
        return self._is_nested[fine, coarse]

    def _lies_within(self, fine: Term, coarse: Term) -> bool:
        if any(factor in self.dividing and factor not in fine for factor in coarse):
            return False
        return all(factor in fine for factor in coarse) or is_nested(self.codes(fine), self.codes(coarse))

    def coincide(self, first: Term, second: Term) -> bool:
        """Whether two terms have the very same classes."""
        return self.lies_within(first, second) and self.lies_within(second, first)

    def distinct(self, terms: list[Term]) -> list[Term]:
        """Some terms, without any that coincides with an earlier one."""
        found: list[Term] = []
        for term in terms:
            if not any(self.coincide(term, other) for other in found):
                found.append(term)
        return found

    def from_coarsest(self, terms: list[Term]) -> list[Term]:
        """Some terms, each after all those that it lies within. Those that change with time come last."""

        def fineness(term: Term) -> tuple[bool, int, int]:
            has_time = self.time is not None and self.lies_within(term, Term(self.time))
            return has_time, sum(factor in self.dividing for factor in term), int(self.codes(term).max())

        return sorted(terms, key=fineness)
