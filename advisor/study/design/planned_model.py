"""A planned design as a layout, and the model that the rule derives from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...contract.design import Design
from ...model.analysis_model import AnalysisModel, analysis_model
from ...model.layout import Layout, Role
from ...model.term import Term, factorial_effects
from ...stats.arrays import Floats, Integers
from ...stats.inference.hypotheses import FactorialEffect
from ...stats.levels import CARRY_OVER, CELL, SUBSAMPLE, TIME, TREATMENT, UNIT, drift_of
from ...stats.mixed.error_strata import ErrorStrata
from ...stats.structure.cells import Cells
from ...stats.structure.terms import Terms
from .structure import interactions_with


@dataclass(frozen=True, eq=False)
class PlannedModel:
    """A design's model. The design, its noise and its covariates know each lasting term by the name in `levels`."""

    model: AnalysisModel
    levels: Mapping[Term, str]
    factors: Mapping[str, int]  # the number of levels of each treatment factor, and last of any times

    def level_of(self, term: Term) -> str:
        """The level whose classes a term has, apart from the times."""
        return self.levels[term.without([TIME])]

    def noise_of(self, term: Term) -> str:
        """The name of a term's variance: whole_plot, or whole_plot:time."""
        return drift_of(self.level_of(term)) if TIME in term else self.level_of(term)

    @cached_property
    def contrasts(self) -> dict[Term, Floats]:
        """Each effect's contrasts (T × times, q), with the treatments changing fastest."""
        names, sizes = list(self.factors), tuple(self.factors.values())
        return {one: FactorialEffect(sizes, tuple(map(names.index, one))).contrasts for one in self.model.effects}

    @cached_property
    def error_strata(self) -> ErrorStrata:
        """The model's, for those contrasts."""
        return self.model.error_strata(self.contrasts)


def planned_model(design: Design, cells: Cells, terms: Terms, times: int) -> PlannedModel:
    """The model of a design whose groupings are fixed or random as in these `terms`."""
    treatments, sizes = _treatment_factors(design, cells)
    effects = factorial_effects(list(treatments))
    groupings = {Term(name): _role(name, design, terms) for name in terms.fixed}
    levels = {Term(name): name for name in (*terms.fixed, terms.observed)}
    for environment in [name for name in terms.fixed if groupings[Term(name)] is Role.ENVIRONMENT]:
        names = interactions_with(environment, design)
        levels |= {Term(environment, *effect): name for effect, name in zip(effects, names, strict=True)}
    for name in [name for name in terms.random if name not in levels.values()]:
        term = Term(*(one for factor in Term.named(name) for one in (treatments if factor == TREATMENT else [factor])))
        groupings[term], levels[term] = Role.RANDOM, name

    unit = Term(terms.observed)
    within_units = [TIME] if terms.over_times else [SUBSAMPLE] if terms.subsampled else []
    if terms.subsampled:
        levels[unit.crossed(SUBSAMPLE)] = SUBSAMPLE
    dividing = [*within_units, UNIT] if cells.replicated else within_units
    classes = {name: cells.codes(name) for name in design.factors} | treatments
    layout = Layout(
        effects,
        groupings,
        unit,
        observation=unit.crossed(*within_units),
        classes=classes | {terms.observed: np.arange(len(cells.counts))},
        dividing=frozenset(dividing),
        time=TIME if terms.over_times else None,
    )
    if not terms.over_times:
        return PlannedModel(analysis_model(layout), levels, sizes)
    return PlannedModel(analysis_model(layout, times), levels, sizes | {TIME: times})


def _role(name: str, design: Design, terms: Terms) -> Role:
    if name == CARRY_OVER:
        return Role.ADJUSTMENT
    varies = set(interactions_with(name, design)) <= set(terms.random)
    return Role.ENVIRONMENT if varies else Role.BLOCKING


def _treatment_factors(design: Design, cells: Cells) -> tuple[dict[str, Integers], dict[str, int]]:
    """Each treatment factor's class in each cell, and its number of levels."""
    if design.factorial is None:
        sizes = {TREATMENT: cells.size(TREATMENT)}
    else:
        # A treatment factor may have the name of one of the units' own, as a sowing time might.
        taken = {*design.factors, UNIT, SUBSAMPLE, CELL, TIME, TREATMENT}
        factors = design.factorial.factors.items()
        sizes = {f"{TREATMENT}_{name}" if name in taken else name: len(levels) for name, levels in factors}
    codes = np.unravel_index(cells.codes(TREATMENT), list(sizes.values()), order="F")
    return dict(zip(sizes, codes, strict=True)), sizes
