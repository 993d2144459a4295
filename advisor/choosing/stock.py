"""What a field and a herd have in common: units that vary, and ways to put a design on them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..contract.design import Design
from ..fieldbook.plots import in_book_order
from ..results.choice import RuledOut
from ..stats.arrays import Floats, Integers
from ..stats.levels import groupings
from ..stats.material.screening import IdealDesign
from ..stats.material.variation import Groupings
from ..stats.structure.orthogonality import is_nested
from ..text.statements import Caution, Statement


@dataclass(frozen=True, eq=False)
class Frame:
    """A design's units, in the order of its field book."""

    design: Design

    def _by_unit(self, codes: object) -> Integers:
        by_cell = np.asarray(codes, dtype=np.int64)
        return by_cell.repeat(np.asarray(self.design.counts))[in_book_order(self.design)]

    @cached_property
    def treatments(self) -> Integers:
        """Each unit's, before the randomisation."""
        return self._by_unit(self.design.treatment.codes)

    @property
    def size(self) -> int:
        """The number of units."""
        return len(self.treatments)

    @cached_property
    def factors(self) -> dict[str, Integers]:
        """Each unit's class of each grouping on the ground."""
        return {name: self._by_unit(self.design.factors[name].codes) for name in groupings(self.design.factors)}

    @cached_property
    def nested(self) -> list[str]:
        """The factors that cross no other, from the coarsest: replicates and blocks, but not rows."""
        every = self.factors.values()
        found = [
            name
            for name, own in self.factors.items()
            if all(is_nested(own, other) or is_nested(other, own) for other in every)
        ]
        return sorted(found, key=lambda name: self.factors[name].max())

    @cached_property
    def largest_block(self) -> int:
        """The most units in a class of any factor that holds no finer one. Whole plots are no blocks."""
        blocks = [codes for name, codes in self.factors.items() if name not in self.design.strata]
        finest = [own for own in blocks if not any(other is not own and is_nested(other, own) for other in blocks)]
        return (
            0 if self.design.previous is not None else max((int(np.bincount(one).max()) for one in finest), default=0)
        )

    @cached_property
    def groupings(self) -> Groupings:
        """All its factors."""
        return Groupings(self.factors, self.size)

    @cached_property
    def fixed(self) -> Sequence[str]:
        """The factors that its usual analysis takes as fixed."""
        return next(model.factors for model in self.design.models if model.name == self.design.baseline)

    @cached_property
    def ideal(self) -> IdealDesign:
        """What screens it."""
        return IdealDesign(self.treatments, self.factors, self.fixed, self.design.strata)


@dataclass(frozen=True, eq=False)
class Placing:
    """A design on some of the units at hand."""

    keys: Mapping[str, Any]  # of a spec, which put it there
    variances: Mapping[str, Floats]  # by level: what a variance of 1 from each source gives it (sources,)
    places: Integers | None = None  # each plot's row and column (units, 2), from 0


class Arrangement(Protocol):
    """One way to make blocks: of neighbouring plots, of litter mates, or of animals that weigh alike."""

    @property
    def how(self) -> Statement | None:
        """How its blocks are made, for a design's title."""

    @property
    def groups(self) -> Sequence[int]:
        """The units that it can use, in each group that no block may span."""

    @property
    def measures(self) -> Sequence[int]:
        """The covariates that must be known to make its blocks."""

    def placings(self, frame: Frame, is_thorough: bool) -> Iterator[Placing]:
        """Every way to put a design on the units that is worth a look; if `is_thorough`, unlikely ones too."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Stock:
    """A field or a herd."""

    arrangements: Sequence[Arrangement]
    # (1 + covariates, sources): the variance from each source that no covariate explains, and then that each does.
    variances: Floats
    sigma: float  # among all these units
    is_pattern: Sequence[bool]  # by source: whether a design could take it out
    shares: Mapping[str, float]  # of the variance, by the source's name
    extent: tuple[int, int] | None = None  # a field's rows and columns
    correlations: tuple[float, float] | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)  # that every design's spec has
    mean: float | None = None  # a table's
    assumptions: Sequence[Statement] = ()
    warnings: Sequence[Caution] = ()
    ruled_out: Sequence[RuledOut] = ()

    @property
    def units(self) -> int:
        """The most plots, pens or animals that a trial can have."""
        return max(sum(one.groups) for one in self.arrangements)

    @property
    def has_pattern(self) -> bool:
        """Whether any design could take some of the variation out."""
        return bool(self.variances[:, np.array(self.is_pattern)].any())

    def at(self, strength: float) -> Floats:
        """The `variances`, were the SD of all that has a pattern so many times as large."""
        return np.asarray(self.variances * np.where(self.is_pattern, strength**2, 1))
