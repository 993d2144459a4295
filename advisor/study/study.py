"""A planned experiment, with every name resolved and every default filled in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..design import Design, Model
from ..linear.cells import TREATMENT, Cells, Column, Terms
from ..linear.dependence import Dependence, dependences
from ..linear.power import Effect
from ..linear.spaces import Spaces
from ..spec.models import Spec


def cells_of(design: Design) -> Cells:
    factors = {TREATMENT: design.treatment, **design.factors}
    codes = {name: np.asarray(factor.codes, dtype=np.int64) for name, factor in factors.items()}
    return Cells(np.asarray(design.counts, dtype=np.int64), codes)


def dense_entries(cells: Cells) -> int:
    """The size of the largest matrix that the factors need: none, in a balanced design."""
    sizes = [cells.size(name) for name in cells.factors]
    return 0 if cells.balanced else len(cells.counts) * (sum(sizes) - max(sizes))


@dataclass(frozen=True)
class Covariate:
    name: str
    column: Column
    explains: float
    cost: float | None


@dataclass(frozen=True, eq=False)
class Study:
    spec: Spec
    design_type: str
    design_defaults: Mapping[str, object]  # the design's keys that the spec left out
    design: Design
    cells: Cells
    covariates: Sequence[Covariate]
    variances: Mapping[str, float] | None  # by level, for the SDs that the spec gives; None without sigma
    effect: Effect | None
    control: int
    plugin_problems: Sequence[str]

    @cached_property
    def spaces(self) -> Spaces:
        return Spaces(self.cells, [covariate.column for covariate in self.covariates])

    @property
    def every_covariate(self) -> tuple[int, ...]:
        return tuple(range(len(self.covariates)))

    @cached_property
    def preferred_order(self) -> list[int]:
        """Of covariates that can replace each other, the earlier in this order is kept: the cheaper."""
        return sorted(self.every_covariate, key=lambda index: self.cost([index]))

    @cached_property
    def dependences(self) -> dict[int, Dependence]:
        return dependences(self.spaces, self.preferred_order)

    @cached_property
    def constant(self) -> set[int]:
        return {index for index in self.dependences if self.spaces.lies_in((), [index])}

    @cached_property
    def interchangeable(self) -> tuple[int, ...]:
        """The covariates with values that some others can reproduce exactly."""
        exact = {other for index, found in self.dependences.items() if found.exact for other in (index, *found.on)}
        return self.spaces.measured(sorted(exact))

    @cached_property
    def entangled(self) -> list[int]:
        """Those of them that have a share."""
        return [index for index in self.interchangeable if self.covariates[index].explains]

    def measurements(self, columns: Iterable[int]) -> int:
        return sum(self.cells.size(self.covariates[index].column.level) for index in columns)

    def cost(self, columns: Iterable[int]) -> float:
        """Of measuring these covariates throughout the trial, counting those with no cost as free."""
        return sum((self.covariates[index].cost or 0.0) * self.measurements([index]) for index in columns)

    @property
    def models(self) -> list[Model]:
        return [model for model in self.design.models if self.covariates or not model.covariates]

    @property
    def baseline(self) -> Model:
        return next(model for model in self.design.models if model.name == self.design.baseline)

    def terms(self, model: Model, columns: Iterable[int] | None = None) -> Terms:
        """A model's terms, with all declared covariates unless others are given."""
        chosen = self.every_covariate if columns is None else tuple(columns)
        return Terms(frozenset(model.factors), chosen if model.covariates else (), model.interaction)

    def names(self, columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.covariates[index].name for index in columns)
