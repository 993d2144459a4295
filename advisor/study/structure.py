"""A design with its covariates: all that ranks depend on, before the trial or after it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..design import Design, Model
from ..linear.cells import CELL, TREATMENT, UNIT, Cells, Column, Terms, outside
from ..linear.dependence import Dependence, dependences
from ..linear.spaces import Spaces
from ..linear.strata import strata_of
from .questions import effects_of


def cells_of(design: Design) -> Cells:
    factors = {TREATMENT: design.treatment, **design.factors}
    codes = {name: np.asarray(factor.codes, dtype=np.int64) for name, factor in factors.items()}
    strata = sorted(design.strata, key=lambda name: len(design.factors[name].labels))
    return Cells(np.asarray(design.counts, dtype=np.int64), codes, tuple(strata))


def check_strata(design: Design, cells: Cells) -> None:
    """Each effect must have one error to be tested against."""
    if not design.strata:
        return
    if not cells.balanced:
        raise ValueError("a design with strata needs equal cells, and factors that are nested or evenly crossed")
    spaces = Spaces(cells, [])
    for name, term in effects_of(design.treatment.labels).items():
        if len(strata_of(spaces, term.contrasts)) > 1:
            raise ValueError(f"the effect {name} lies in more than one stratum. Does the first factor change fastest?")


def dense_entries(cells: Cells) -> int:
    """The size of the largest matrix that the factors need: none, in a balanced design."""
    sizes = [cells.size(name) for name in cells.factors]
    return 0 if cells.balanced else len(cells.counts) * (sum(sizes) - max(sizes))


@dataclass(frozen=True)
class Covariate:
    name: str
    column: Column
    explains: float = 0
    cost: float | None = None


@dataclass(frozen=True, eq=False)
class Structure:
    design_type: str
    design: Design
    cells: Cells
    covariates: Sequence[Covariate]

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

    def too_coarse(self, spaces: Spaces) -> set[int]:
        """The covariates whose values do not vary at their own level, and so can explain none of its noise."""
        found = set(self.constant)
        for index in spaces.measured(self.every_covariate):
            level = self.covariates[index].column.level
            coarser = [CELL] if level == UNIT and spaces.cells.replicated else self.cells.factors
            if level in self.cells.factors:
                coarser = [*self.cells.coarser(level), *[TREATMENT] * (level in self.cells.strata)]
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
        """Those of them that have a share."""
        return [index for index in self.interchangeable if self.covariates[index].explains]

    def measurements(self, columns: Iterable[int]) -> int:
        return sum(self.cells.size(self.covariates[index].column.level) for index in columns)

    def cost(self, columns: Iterable[int]) -> float:
        """Of measuring these covariates throughout the trial, counting those with no cost as free."""
        return sum((self.covariates[index].cost or 0.0) * self.measurements([index]) for index in columns)

    @property
    def models(self) -> list[Model]:
        return [model for model in self.design.models if not model.covariates or self._has_use_for(model)]

    def _has_use_for(self, model: Model) -> bool:
        if not model.on_cell_means:
            return bool(self.covariates)
        return not self.spaces.lies_in(self.terms(model).all_factors, self.every_covariate)

    def spaces_of(self, model: Model) -> Spaces:
        return self.spaces.of_cell_means if model.on_cell_means else self.spaces

    @property
    def baseline(self) -> Model:
        return self.model(self.design.baseline)

    def model(self, name: str) -> Model:
        return next(model for model in self.design.models if model.name == name)

    def terms(self, model: Model, columns: Iterable[int] | None = None) -> Terms:
        """A model's terms, with all declared covariates unless others are given."""
        chosen = self.every_covariate if columns is None else tuple(columns)
        return Terms(frozenset(model.factors), chosen if model.covariates else (), model.interaction)

    def strata_terms(self, model: Model, columns: Iterable[int] | None = None) -> dict[str, Terms]:
        """The terms of each analysis that the model makes: one, or one per stratum that has treatments to test."""
        terms = self.terms(model, columns)
        if not model.in_strata:
            return {UNIT: terms}
        tested = [name for name in self.cells.every_stratum if self.spaces.tested_df(Terms(frozenset({outside(name)})))]
        return {name: replace(terms, factors=terms.factors | {outside(name)}) for name in tested}

    def is_estimable(self, model: Model) -> bool:
        return all(map(self.spaces_of(model).estimable, self.strata_terms(model).values()))

    def has_error_df(self, model: Model) -> bool:
        return all(map(self.spaces_of(model).error_df, self.strata_terms(model).values()))

    def positions(self, names: Sequence[str]) -> list[int]:
        return [index for index, covariate in enumerate(self.covariates) if covariate.name in names]

    def names(self, columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.covariates[index].name for index in columns)
