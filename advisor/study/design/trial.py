"""A trial's design, covariates and models: the one description that advice, book, analysis and pilot share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from ...contract.design import Design, factors_by_level
from ...model.term import Term
from ...model.treatments import structure_in
from ...stats.arrays import Integers, joint
from ...stats.levels import CELL, OF_A_UNIT, SUBSAMPLE, TREATMENT, UNIT
from ...stats.structure.cells import Cells, Column
from ...stats.structure.collinearity import Dependence, dependences
from ...stats.structure.model_ranks import ModelRanks
from ...stats.structure.ranks import Spaces
from .models import NamedModel, named_model


def cells_of(design: Design) -> Cells:
    """A plugin's design as numbers. Each random interaction is one more factor."""
    factors = {TREATMENT: design.treatment, **design.factors}
    codes = {name: np.asarray(factor.codes, dtype=np.int64) for name, factor in factors.items()}

    def codes_of(name: str) -> Integers:
        if name in factors or design.factorial is None:
            return codes[name]
        return np.asarray(
            np.unique(design.factorial.levels_of(factors_by_level(design)[name]), return_inverse=True)[1][
                codes[TREATMENT]
            ]
        )

    random = dict.fromkeys([*design.strata, *(term for model in design.models for term in model.random)])
    for term in [term for term in random if term not in codes]:
        first, *others = Term.named(term)
        codes[term] = joint(codes[first], *map(codes_of, others))
    strata = sorted(random, key=lambda name: codes[name].max())
    basis = structure_in(design.treatment.labels).model_basis
    return Cells(np.asarray(design.counts, dtype=np.int64), codes, tuple(strata), basis)


@dataclass(frozen=True)
class Covariate:
    """A covariate's level and values, the share of that level's variance that it explains, and its cost."""

    name: str
    column: Column
    explains: float = 0
    cost: float | None = None
    by_level: Mapping[str, float] = field(default_factory=dict)  # its shares, if not only at its column's level
    is_baseline: bool = False  # the response itself, before the treatment
    reliability: float = 1  # its shares allow for this already
    is_affected: bool = False  # the treatments can change it, so it is given no share

    @property
    def level(self) -> str:
        """What it is measured once for."""
        return SUBSAMPLE if self.column.in_subsamples else self.column.level

    @property
    def shares(self) -> Mapping[str, float]:
        """Its share of each level's variance. `explains` is the largest."""
        return self.by_level or {self.level: self.explains}


@dataclass(frozen=True, eq=False)
class Trial:
    """All that ranks depend on, before the trial or after it. A covariate is known by its place in `covariates`."""

    design_type: str
    design: Design
    cells: Cells
    covariates: Sequence[Covariate]

    @cached_property
    def spaces(self) -> Spaces:
        """The column spaces of the design and its covariates."""
        return Spaces(self.cells, [covariate.column for covariate in self.covariates])

    @property
    def levels(self) -> tuple[str, ...]:
        """All those at which there can be noise, or a covariate."""
        return (*self.cells.factors, CELL, *OF_A_UNIT)

    @property
    def whole_plots(self) -> tuple[str, ...]:
        """The factors whose classes get some of the treatment factors whole, from the coarsest."""
        return self.cells.strata

    @property
    def every_covariate(self) -> tuple[int, ...]:
        """The places of all the covariates."""
        return tuple(range(len(self.covariates)))

    @cached_property
    def preferred_order(self) -> list[int]:
        """The covariates, cheapest first. Of those that can replace each other, the earlier here is kept."""
        return sorted(self.every_covariate, key=lambda index: self.cost([index]))

    @cached_property
    def dependences(self) -> dict[int, Dependence]:
        """The covariates that others, or the treatments, reproduce or nearly so."""
        return dependences(self.spaces, self.preferred_order)

    @cached_property
    def constant(self) -> set[int]:
        """The covariates that have one value throughout."""
        return {index for index in self.dependences if self.spaces.lies_in((), [index])}

    def too_coarse(self, spaces: Spaces) -> set[int]:
        """The covariates whose values do not vary at their own level, and so can explain none of its noise."""
        found = set(self.constant)
        for index in spaces.measured(self.every_covariate):
            level = self.covariates[index].column.level
            coarser = [CELL] if level == UNIT and spaces.cells.replicated else [TREATMENT, *self.design.factors]
            if level in self.cells.factors:
                coarser = [*self.cells.coarser(level), *[TREATMENT] * (level in self.whole_plots)]
            if spaces.lies_in(coarser, [index]):
                found.add(index)
        return found

    @cached_property
    def interchangeable(self) -> tuple[int, ...]:
        """The covariates with values that some others can reproduce exactly."""
        exact = {other for index, found in self.dependences.items() if found.exact for other in (index, *found.on)}
        return self.spaces.measured(sorted(exact))

    @cached_property
    def entangled(self) -> list[int]:
        """The covariates that have a share, and that some others can reproduce exactly."""
        return [index for index in self.interchangeable if self.covariates[index].explains]

    def measurements(self, columns: Iterable[int]) -> int:
        """How many measurements these covariates take, in the whole trial."""
        return sum(self.cells.size(self.covariates[index].column.level) for index in columns)

    def cost(self, columns: Iterable[int]) -> float:
        """The cost of measuring these covariates throughout the trial. One with no cost counts as free."""
        return sum((self.covariates[index].cost or 0.0) * self.measurements([index]) for index in columns)

    @cached_property
    def all_models(self) -> dict[str, NamedModel]:
        """Every model that the design lists, by name. Those that take covariates have them all."""
        return {
            m.name: named_model(m, self.whole_plots if self.design.strata else (), self.every_covariate)
            for m in self.design.models
        }

    @cached_property
    def models(self) -> list[NamedModel]:
        """The models worth comparing: one that takes covariates is left out if it has no use for them."""
        return [model for model in self.all_models.values() if not model.takes_covariates or self._has_use_for(model)]

    @cached_property
    def ranks(self) -> Callable[[NamedModel], ModelRanks]:
        """A model's strata, error df and estimability in this trial."""
        spaces = self.spaces
        return cache(lambda model: ModelRanks(spaces, model.terms))

    def holds(self, model: NamedModel, covariates: Sequence[int]) -> bool:
        """Whether a model's factors already span these covariates."""
        return self.spaces.lies_in(model.terms.all_factors, covariates)

    def _has_use_for(self, model: NamedModel) -> bool:
        return bool(self.covariates) if model.terms.observed == UNIT else not self.holds(model, self.every_covariate)

    @property
    def baseline(self) -> NamedModel:
        """The design's usual model."""
        return self.all_models[self.design.baseline]

    def model(self, name: str, covariates: Sequence[str]) -> NamedModel:
        """A model by its name, with only the covariates named."""
        return self.all_models[name].using(i for i, one in enumerate(self.covariates) if one.name in covariates)

    def names(self, columns: Iterable[int]) -> tuple[str, ...]:
        """These covariates' names."""
        return tuple(self.covariates[index].name for index in columns)
